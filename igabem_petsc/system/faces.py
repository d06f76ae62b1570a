"""The boundary integral equations of the faces, as matrix terms and as values at the nodes.

In each face the potential is u = S σ - D μ + c, plus what sources add, with the kernels of the
face's own `Pde`. On a *wall* the face lies on one side, and u is taken as zero on the other; on a
*slit* it lies on both. So σ is the sum of the outward derivatives on a curve's two sides, and μ is
u on its left less u on its right. A density that is unknown has an equation:

    for the flux σ:     V σ - K μ + c = the mean of u over the two sides
    for the trace μ:    K' σ + W μ    = the mean of ∂u/∂ν

W is taken in Maue's form: its main term is -d/ds V dμ/ds, and the slope moves to the test function.
About an axis both equations are multiplied by the girth 2πr, which makes them symmetric.
Faces do not see each other, so all those with one `Pde` are handled at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields

import numpy as np

from .._types import Mask, Reals
from ..kernels.pde import Kernel, Pde
from ..linalg.block_system import Term
from ..linalg.operator import Operator
from ..operators.functions import FormSpace
from ..operators.nodal import layer_on_cells
from ..parallel.communicator import Communicator
from ..problem.domain import Domain
from ..problem.incident import incident, remanent
from .nodes import BoundaryNodes
from .wall_sources import held_particular, singular_reaction

Values = Reals | float  # a block (k, C, n), or 0.0 where it would hold only zeros
OperatorMaker = Callable[[Kernel, FormSpace, FormSpace], Operator]


@dataclass(frozen=True, eq=False)
class LayerValues:
    """The terms on the left of both equations at the nodes, for a block of densities.

    Attributes:
        single, double: V σ and -K μ, on the cells whose flux is unknown.
        adjoint: K' σ per unit of τ, on the cells whose trace is unknown.
        stream: there too, V dμ/ds, whose slope is minus the main term of W μ.
        lower: the other terms of W μ, per unit of τ. Laplace's equation has none.
    """

    single: Values = 0.0
    double: Values = 0.0
    adjoint: Values = 0.0
    stream: Values = 0.0
    lower: Values = 0.0

    def __add__(self, other: LayerValues) -> LayerValues:
        return LayerValues(*(a + b for a, b in zip(self._terms(), other._terms(), strict=True)))

    def mapped(self, function: Callable[[Reals], Reals]) -> LayerValues:
        """The values with a linear `function` applied to each block."""
        return LayerValues(*(v if isinstance(v, float) else function(v) for v in self._terms()))

    def _terms(self) -> list[Values]:
        return [getattr(self, term.name) for term in fields(self)]


@dataclass(frozen=True, eq=False)
class Faces:
    """The faces flagged in `chosen` (F,), which all have the equation `pde`."""

    pde: Pde
    chosen: Mask

    @classmethod
    def of(cls, domain: Domain) -> list[Faces]:
        """All faces of a domain, grouped by their equation."""
        return [cls(pde, chosen) for pde, chosen in domain.equations.items()]

    def terms(
        self, flux: FormSpace | None, trace: FormSpace | None, make: OperatorMaker
    ) -> Iterator[Term]:
        """Their blocks V, -K and -W of the Galerkin matrix; W is positive if there is no flux.

        `flux` and `trace` are the unknowns' functions, or None where there are none. `make` turns
        a kernel, a test space and a trial space into an operator.
        """
        flux = flux and flux.on_faces(self.chosen)
        trace = trace and trace.on_faces(self.chosen)
        if flux and flux.active.any():
            yield Term("flux", "flux", 1, make(self.pde.single, flux, flux))
        if trace and trace.active.any():
            for factor, kernel, form in self.pde.hypersingular:
                space = trace.in_form(form)
                sign = -1 if flux else 1
                yield Term("trace", "trace", sign * factor, make(kernel, space, space))
            if flux and flux.active.any():
                yield Term("flux", "trace", -1, make(self.pde.double, flux, trace))

    def layers(
        self,
        nodes: BoundaryNodes,
        densities: tuple[Reals, Reals],
        wanted: tuple[Mask, Mask],
        communicator: Communicator,
    ) -> LayerValues:
        """The values that the blocks σ and μ (k, C, n) give within these faces. Collective.

        `wanted` flags the cells (C,) on which the flux's equation is needed, and the trace's.
        """
        inside = self.chosen[nodes.face]
        charge, dipole = (d if inside.all() else d * inside[:, None] for d in densities)
        for_flux, for_trace = (cells & inside for cells in wanted)

        def layer(kernel: Kernel, density: Reals, cells: Mask) -> Reals:
            return layer_on_cells(
                nodes.panels, kernel, density, cells, communicator, nodes.accuracy
            )

        single = layer(self.pde.single, charge, for_flux)
        double = -layer(self.pde.double, dipole, for_flux) if dipole.any() else 0.0
        if not for_trace.any():
            return LayerValues(single, double)
        main, *others = self.pde.hypersingular
        slopes = np.array([nodes.slope(one) for one in dipole])
        lower: Values = 0.0
        for factor, kernel, form in others:
            normal = {"normal_x": nodes.normals.real, "normal_y": nodes.normals.imag}[form]
            lower = lower + factor * normal * layer(kernel, dipole * normal, for_trace)
        return LayerValues(
            single=single,
            double=double,
            adjoint=layer(self.pde.adjoint, charge, for_trace),
            stream=main.factor * layer(main.kernel, slopes, for_trace),
            lower=lower,
        )


def layer_values(
    nodes: BoundaryNodes,
    charge: Reals,
    dipole: Reals,
    communicator: Communicator,
    *,
    driven: int | None = None,
    wanted: tuple[Mask, Mask] | None = None,
) -> LayerValues:
    """The left sides of the equations in all faces, for blocks σ and μ (k, C, n). Collective.

    The fields of the domain's sources are added to the first `driven` of the block, or to all.
    `wanted` is as in `Faces.layers`; by default, each equation is taken where it holds.
    """
    domain = nodes.domain
    sources = driven != 0 and domain.driven
    wanted = wanted or (nodes.flux_unknown, nodes.trace_unknown)
    if sources:
        particular_charge, particular_dipole = particular_densities(nodes)
        charge = charge.copy()
        dipole = dipole.copy()
        charge[:driven] -= particular_charge
        dipole[:driven] -= particular_dipole
    first, *others = (
        faces.layers(nodes, (charge, dipole), wanted, communicator) for faces in Faces.of(domain)
    )
    values = sum(others, first)
    if not sources:
        return values
    # The particular solution is zero beyond a wall, where the other fields go on.
    share = np.where(nodes.side != 0, 0.5, 1)
    single, adjoint = np.zeros((2, *charge.shape))
    high, low = nodes.cells.arcs.points(nodes.rule.nodes)
    inside = incident(domain, high, nodes.face, low)
    for (value, gradient), factor in ((inside, 1), (held_particular(nodes), share)):
        single[:driven] += factor * value
        adjoint[:driven] += factor * nodes.along_normal(gradient)
    adjoint[:driven] -= singular_reaction(nodes)
    single[:driven] += share * remanent(domain, nodes.points, nodes.face)[0]
    return values + LayerValues(
        single=nodes.times_girth(single), adjoint=nodes.times_girth(adjoint)
    )


def particular_densities(nodes: BoundaryNodes) -> tuple[Reals, Reals]:
    """σ and μ (C, n) that the layers leave out: of the particular solution, and of magnets."""
    value, gradient = held_particular(nodes)
    value = value + remanent(nodes.domain, nodes.points, nodes.face)[0]
    return nodes.side * nodes.along_normal(gradient), nodes.side * value
