"""The scalar unknowns that border the linear system, each found from one more right-hand side.

    the constant c of the unbounded face     fixed by the behaviour at infinity
    a floating conductor's potential         fixed by its charge
    A, on an enclosure with u = A ln r       fixed by the flux there, which is that of A ln r

The *unit potential* of each is the solution with that unknown at 1 and all other data at 0. Those
are solved for together with the user's problems, and then superposed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._types import Mask, Points, Reals
from ..problem.infinite import far_units
from ..problem.parts import Parts
from .discs import disc_fluxes
from .infinity import constant_at_infinity
from .nodes import BoundaryNodes
from .solved import Solved


class Borders:
    """The b bordering unknowns of the domain of `nodes`, which has these `parts`.

    Attributes:
        data, constant: the boundary data (b, C, n) and the c (b,) of the unit potentials. If c is
            an unknown, its potential comes first.
    """

    def __init__(self, nodes: BoundaryNodes, parts: Parts) -> None:
        domain = nodes.domain
        self._nodes = nodes
        # With no given potential, a bounded u vanishes at infinity.
        self._outside_is_free = bool(parts.free[parts.of_face[domain.boundary.outside]])
        self._has_constant = domain.has_constant_at_infinity and (
            domain.logarithmic or not self._outside_is_free
        )
        self._data = [np.zeros((len(nodes.face), nodes.rule.n))] if self._has_constant else []
        self._cells: list[Mask] = []
        self._charges: list[float] = []
        self._rates: list[float] = []
        self._add_floating_conductors(parts)
        if domain.logarithmic:
            self._add_enclosures(parts)
        self.data = np.array(self._data).reshape(-1, len(nodes.face), nodes.rule.n)
        self.constant = np.zeros(len(self.data))
        if self._has_constant:
            self.constant[0] = 1.0

    def _add(self, data: Reals, cells: Mask, charge: float, rate: float) -> None:
        """Add an unknown x whose unit potential has the boundary `data`.

        Its equation is that the flux through the `cells` (C,) equals `charge` + `rate` · x.
        """
        self._data.append(np.broadcast_to(data, (len(cells), self._nodes.rule.n)))
        self._cells.append(cells)
        self._charges.append(charge)
        self._rates.append(rate)

    def _add_floating_conductors(self, parts: Parts) -> None:
        """Add the potential of each floating conductor as an unknown.

        The level of u in a bounded free part is arbitrary, so its first conductor stays at 0.
        """
        nodes = self._nodes
        may_choose = parts.free & ~parts.unbounded
        for conductor in nodes.domain.floating:
            cells = np.isin(nodes.curve, conductor.curves)
            part = parts.of_face[nodes.face[cells][0]]
            if may_choose[part]:
                may_choose[part] = False
            else:
                self._add(cells[:, None].astype(float), cells, charge=conductor.charge, rate=0.0)

    def _add_enclosures(self, parts: Parts) -> None:
        """Add an unknown A for each part that has a stretch of a grounded enclosure.

        The flux of A ln r through that stretch is A times Σ k θ, for the angles θ that its cells
        subtend at the centre. Both r and θ are those in the mapped planes.
        """
        nodes = self._nodes
        boundary = nodes.domain.boundary
        part = parts.of_face[nodes.face]
        grounded = nodes.potential_data[:, 0] & (nodes.curve == boundary.enclosure)
        for number in np.unique(part[grounded]):
            cells = grounded & (part == number)
            drawn = nodes.drawn.points - boundary.centre
            offset: Points = np.where(cells[:, None], boundary.mapped(drawn, nodes.face), 1)
            angles = nodes.integrals(nodes.side * nodes.along_normal(np.divide(1, offset.conj())))
            rate = angles[cells] @ nodes.coefficient[cells, 0]
            unit = far_units(nodes.domain, parts.of_face == number)[nodes.face, None]
            unit = unit / nodes.domain.medium.physics.metres
            self._add(np.log(np.abs(offset) / unit) * cells[:, None], cells, charge=0.0, rate=rate)

    def eliminated(self, solved: Solved) -> Solved:
        """The user's potentials with the right multiples of the unit ones added.

        The last b potentials of `solved` are the unit ones; the result has only the others.
        """
        if self._charges:
            solved = self._with_charges(solved)
        return self._with_constant(solved) if self._has_constant else solved

    def _with_charges(self, solved: Solved) -> Solved:
        """Give each floating conductor its charge, and each enclosure the flux of its A ln r.

        The last potentials of `solved` are the unit ones of those unknowns. The result has the
        others, each plus the combination of those that meets the equations of `_add`.
        """
        nodes = self._nodes
        count = len(self._charges)
        fluxes = nodes.surface_integrals(solved.charge) * nodes.coefficient.T
        fluxes += disc_fluxes(nodes.disc_maps, solved.data, solved.dipole)
        fluxes = fluxes @ np.array(self._cells).T
        missing = -fluxes[:-count]
        charged = len(missing) - self._has_constant  # the unit potential of c has no charges
        missing[:charged] += self._charges
        if solved.failure:
            return solved.superposed(np.full(missing.shape, np.nan))
        matrix = fluxes[-count:] - np.diag(self._rates)
        weights = np.linalg.solve(matrix.T, missing.T).T
        return solved.superposed(np.asarray(weights, float))

    def _with_constant(self, solved: Solved) -> Solved:
        """Give each potential the constant c that its behaviour at infinity asks for.

        The last potential of `solved` is that of c = 1. The result has the others, each plus c
        times that one.
        """
        nodes = self._nodes
        domain = nodes.domain
        outside = domain.boundary.outside
        sources = domain.excitation.strengths[domain.excitation.faces == outside].sum()
        net = nodes.surface_integrals(solved.charge) @ nodes.outside[:, 0]
        net[:-1] += sources / domain.face_coefficient[outside]
        response = 0.0 if self._outside_is_free else -float(net[-1])
        constant = constant_at_infinity(domain, net[:-1], response)
        return replace(solved.superposed(constant[:, None]), response=response)
