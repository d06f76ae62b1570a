"""All that follows where a constant solves the equation.

- In a *free part*, where no potential is given, u is known only up to a constant. All that flows
  into the part must sum to zero, and the constant is chosen afterwards.
- In a lean face, a constant μ around a hole with no given potential makes no field in the face. It
  is a null vector of W, and is set afterwards so that u = 0 inside the hole.
- A constant that is added to all given potentials is added to the solution. Such a *level* is kept
  out of the layers, where it would only cost digits.

In a face whose `Pde` has no constants, none of this applies.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._types import Indices, Mask, Reals
from ..errors import InputError
from ..parallel.communicator import Communicator
from ..problem.parts import Parts, linked_faces, rims
from .faces import layer_values
from .nodes import BoundaryNodes
from .solved import Solved
from .wall_sources import integrable_singular_trace


class Constants:
    """The free constants of the domain of `nodes`.

    Attributes:
        parts: the domain's.
        has_level: whether adding one constant to all given potentials adds it to the solution.
    """

    def __init__(self, nodes: BoundaryNodes) -> None:
        domain = nodes.domain
        self._nodes = nodes
        self._domain = domain
        self.parts = Parts(domain)
        fixed_at_infinity = domain.logarithmic or domain.layers_alone
        self.has_level = bool(
            domain.face_has_constants.all() and not (self.parts.free.any() or fixed_at_infinity)
        )

    @cached_property
    def null_dipoles(self) -> Reals:
        """(chains, N) the μ of N null vectors of the equations, which is constant on each chain.

        There is one for each insulated hole, and one for each bounded set of faces that has
        neither a given nor a floating potential.
        """
        boundary = self._domain.boundary
        heads = np.flatnonzero(np.diff(boundary.chain, prepend=-1))
        columns = np.stack([self._hole[heads], self._unanchored[heads]])
        columns[1, columns[1] >= 0] += columns[0].max() + 1
        kind, chain = np.nonzero(columns >= 0)
        dipoles = np.zeros((len(heads), columns.max() + 1))
        dipoles[chain, columns[kind, chain]] = boundary.sides[chain]
        return dipoles

    @cached_property
    def _hole(self) -> Indices:
        """(S,) the number of the insulated hole that each span surrounds, or -1."""
        domain = self._domain
        boundary = domain.boundary
        lean_wall = ~domain.flux_unknown & (boundary.side != 0)
        if not lean_wall.any():
            return np.full(len(boundary), -1)
        rim, outer = rims(boundary)
        lean_wall &= domain.face_has_constants[boundary.face]
        insulated = np.bincount(rim[rim >= 0], ~lean_wall[rim >= 0]) == 0
        return _numbered(insulated & ~outer, rim)

    @cached_property
    def _unanchored(self) -> Indices:
        """(S,) the number of the set of linked faces with a free constant, or else -1."""
        domain = self._domain
        boundary = domain.boundary
        if not self.parts.free.any():
            return np.full(len(boundary), -1)
        linked = linked_faces(domain)[boundary.face]
        anchors = domain.potential_data | (boundary.face == boundary.outside)
        anchors |= ~domain.face_has_constants[boundary.face]
        return _numbered(np.bincount(linked, anchors) == 0, linked)

    def check_balance(self, data: Reals, tolerance: float) -> None:
        """Raise InputError unless all that flows into each free part sums to zero.

        `data` are the boundary data (k, C, n). The sum may be
        `tolerance` times that of the absolute values.
        """
        nodes = self._nodes
        domain = self._domain
        closed = self.parts.free & ~(self.parts.unbounded & domain.logarithmic)
        if not closed.any():
            return
        of_face = self.parts.of_face
        floating = [nodes.face[np.isin(nodes.curve, c.curves)][0] for c in domain.floating]
        source_parts = of_face[np.r_[: len(of_face), domain.excitation.faces, floating].astype(int)]
        sources = np.concatenate(
            [
                domain.face_source * nodes.face_volumes,
                domain.excitation.strengths,
                [conductor.charge for conductor in domain.floating],
            ]
        )
        from_sources = np.bincount(source_parts, np.abs(sources))
        for values in data:
            inflow = nodes.given_derivative(values) * nodes.side * nodes.coefficient
            net = np.bincount(of_face[nodes.face], nodes.surface_integrals(inflow))
            net = net + np.bincount(source_parts, sources)
            gross = (
                np.bincount(of_face[nodes.face], nodes.surface_integrals(abs(inflow)))
                + from_sources
            )
            unbalanced = np.flatnonzero(closed & (np.abs(net) > tolerance * gross))
            if len(unbalanced):
                part = unbalanced[0]
                raise self._imbalance(
                    part, net[part] * domain.medium.physics.factor("flux"), from_sources[part] > 0
                )

    def _imbalance(self, part: int, net: float, has_sources: bool) -> InputError:
        """The error for a free part with the net flux `net`."""
        nodes = self._nodes
        curve = nodes.curve[self.parts.of_face[nodes.face] == part].min()
        name = self._domain.boundary.names[curve]
        what = "the sources, charges and given fluxes" if has_sources else "the Neumann data"
        them = "them" if has_sources else "the data"
        physics = self._domain.medium.physics
        amount = f"{physics.name('flux')} of {net:.6g} {physics.unit('flux')}".strip()
        if physics.magnetic:
            what, them = "the currents", "them"
        if (
            self.parts.unbounded[part]
            and not self._domain.axisymmetric
            and self._domain.boundary.exterior
        ):
            return InputError(
                f"{what} have a net {amount}, but a bounded exterior potential needs "
                f'zero: balance {them}, or use infinity="logarithmic"'
            )
        return InputError(
            f"{what} inside {name!r} have a net {amount}, but with no Dirichlet curve it "
            f"must be zero: balance {them}, or give the potential on some curve"
        )

    def level(self, data: Reals) -> Reals:
        """(k,) a typical value of the potentials that the boundary data (k, C, n) give, or 0."""
        nodes = self._nodes
        if not self.has_level:
            return np.zeros(len(data))
        given = np.flatnonzero(nodes.potential_data)
        if nodes.remote[given].any():  # long cells would magnify the rounding of any other level
            given = given[nodes.remote[given]]
        elif not nodes.trace_unknown.all():
            given = np.flatnonzero(~nodes.trace_unknown)
        else:  # an ambient potential may be far from u, but their weighted means agree
            weights = nodes.reaction * nodes.potential_data * nodes.times_girth(nodes.drawn.speed)
            return nodes.integrals(data * weights).sum(axis=1) / nodes.integrals(weights).sum()
        middle = len(given) // 2
        return np.partition(data[:, given, 0], middle)[:, middle]

    def face_levels(self, data: Reals, dipole: Reals) -> Reals:
        """(k, C, 1) for each cell a value of u in its face, from the data and μ (k, C, n).

        Where k is large u varies by little, and the layers of its level would drown that.
        """
        nodes = self._nodes
        # A given potential is the best level, since that leaves exact zeros.
        given_first = np.lexsort((nodes.crack, nodes.trace_unknown, nodes.face))
        cell = given_first[np.searchsorted(nodes.face, nodes.face)]
        traces = dipole[:, cell, 0] * nodes.side[cell, 0]
        levels = np.where(nodes.trace_unknown[cell], traces, data[:, cell, 0])
        return (levels * self._domain.face_has_constants[nodes.face])[..., None]

    def normalised(self, solved: Solved, communicator: Communicator) -> Solved:
        """The solution with the constants of its holes and its free parts chosen. Collective."""
        if self._hole.max() >= 0:
            solved = self._emptied_holes(solved, communicator)
        return self.centred(solved)

    def _emptied_holes(self, solved: Solved, communicator: Communicator) -> Solved:
        """The solution with u = 0 inside each insulated hole, so that μ on its rim is the trace."""
        nodes = self._nodes
        hole = self._hole[nodes.cells.span]
        on_rim = hole >= 0
        wanted = on_rim, np.zeros(len(hole), bool)
        values = layer_values(nodes, solved.charge, solved.dipole, communicator, wanted=wanted)
        layers = (values.single + values.double) / np.maximum(nodes.girth, np.finfo(float).tiny)
        mean = layers + solved.constant[:, None, None] * nodes.outside
        inside = mean - nodes.side * solved.dipole / 2
        shift = _means(nodes, inside, hole, nodes.times_girth(nodes.speed) * on_rim[:, None])
        return replace(solved, dipole=solved.dipole + shift * nodes.side * on_rim[:, None])

    def centred(self, solved: Solved) -> Solved:
        """The solution with a mean of zero over the walls of each bounded free part."""
        free = self.parts.free & ~self.parts.unbounded
        if not free.any():
            return solved
        nodes = self._nodes
        part = self.parts.of_face[nodes.face]
        # Interfaces and contacts lie inside the domain.
        inner = np.array([condition.two_sided for condition in self._domain.conditions])
        walls = (nodes.side[:, 0] != 0) & ~inner[nodes.curve]
        lengths = nodes.times_girth(nodes.drawn.speed) * walls[:, None]
        trace = solved.dipole * nodes.side + integrable_singular_trace(nodes)
        means = _means(nodes, trace, part, lengths)
        shift = means * free[part, None]
        return replace(
            solved,
            data=solved.data - shift * nodes.potential_data,
            dipole=solved.dipole - shift * nodes.side,
        )


def _numbered(chosen: Mask, group: Indices) -> Indices:
    """For each item, the number of its `group` among the `chosen` groups, or else -1."""
    numbers = np.where(chosen, np.cumsum(chosen) - 1, -1)
    return np.append(numbers, -1)[group]


def _means(nodes: BoundaryNodes, values: Reals, group: Indices, weights: Reals) -> Reals:
    """(k, C, 1) for each cell, the mean of `values` (k, C, n) over its `group` (C,) of cells.

    The nodes count by their `weights` (C, n). A group may be numbered -1.
    """
    totals = np.maximum(np.bincount(group + 1, nodes.integrals(weights)), np.finfo(float).tiny)
    sums = np.array([np.bincount(group + 1, row) for row in nodes.integrals(values * weights)])
    return (sums / totals)[:, group + 1, None]
