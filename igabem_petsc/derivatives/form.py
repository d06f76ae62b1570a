"""The derivatives of an energy form, by the shape and by the numbers that the problem holds.

The error of a derivative is that of the solution times that of the solution's own derivative, in
the energy norm. The mesh serves both about equally well, so it is the relative error of the form
times the rate at which the motion distorts the field. That rate is taken as the sum of the
boundary's strain, weighted by the flux; the relative rate of the form itself; and the speed over
the diameter.

Those are means. But the whole error may lie in one narrow gap, so the steepest change of the
velocity between neighbouring points of the mesh is added; see `shear`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import chunks
from .._types import Indices, Points, Reals
from ..kernels.pde import Variation
from ..problem.conditions.condition import Condition
from ..quadrature.panels import Panels
from ..spaces.arcs import Shape
from ..spaces.cells import Cells
from ..system.nodes import BoundaryNodes
from .anisotropy import anisotropy_rates, rate_by_anisotropy
from .shear import steepest_shear
from .stress import StressSums, VelocityWeights, slope_positions
from .velocities import SpanVelocities

# On the bound in the module's head. The benchmark `derivatives` shows errors against estimates.
_SAFETY = 50.0
_SHEAR_SAFETY = 5.0  # on the steepest shear, which already assumes the worst place for the error
_ROUNDING = 1e-14  # of the sum of the forces' sizes, which may far exceed what is left of them
_STORED = (
    1 << 22
)  # complex numbers of a `VelocityWeights`; more entries are computed block by block


class Rates(NamedTuple):
    """The rates (..., k, k) of a form, and their estimated absolute errors."""

    values: Reals
    errors: Reals


@dataclass(frozen=True, eq=False, kw_only=True)
class EnergyForm:
    """The form (k, k) of k potentials, with all that its derivatives need.

    Attributes:
        nodes: on which no two cells share both ends.
        variation: of the potentials.
        sign: 1 if given potentials drive them, and -1 if given fluxes do.
        add_other_terms: of the shape derivative, for some pairs (2, P) of potentials.
        sizes: (k,) the energies that errors are relative to.
        error: the form's estimated error, relative to those.
        partials: by the name of an array (N,) of the problem's numbers, the derivatives (N, k, k).
        by_strain: (2, 2, k, k) those by the entries of `SpanVelocities.strain`, if periodic.
        work: if potentials are functions, gives the "work" of the `partials` for some conditions.
    """

    nodes: BoundaryNodes
    variation: Variation
    sign: int = 1
    add_other_terms: Callable[[BoundaryNodes, StressSums, Indices], None] | None = None
    sizes: Reals
    error: float
    partials: Mapping[str, Reals]
    by_strain: Reals | None = None
    work: Callable[[Sequence[Condition]], Reals] | None = None
    _kept: dict[tuple[int, ...], VelocityWeights] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the compiled tables of the nodes, which cannot be pickled."""
        cells = self.nodes.cells
        plain = self.nodes.domain, cells.mesh, cells.pieces, cells.element, cells.size
        return vars(self) | {"nodes": (*plain, self.nodes.rule.n), "_kept": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        domain, mesh, pieces, element, size, count = state["nodes"]
        cells = Cells(mesh, Shape(mesh.boundary), pieces, element, size)
        vars(self).update(state, nodes=BoundaryNodes(domain, Panels(cells, count, most=1)))

    @property
    def scale(self) -> Reals:
        """(k, k) the geometric means of the `sizes`."""
        return np.sqrt(np.outer(self.sizes, self.sizes))

    def by_shape(self, velocities: SpanVelocities, entry: Sequence[int] = ()) -> Rates:
        """The rates (D, k, k) for velocities whose slopes are at the `slope_positions`.

        With an `entry` (i, j), only that has a meaning, and the others cost nothing.
        """
        count = len(self.sizes)
        values, gross = np.zeros((2, velocities.slopes.shape[1], count, count))
        for (i, j), stress in self._stresses(np.unique(entry or np.arange(count))):
            slope_weights = stress.slope_weights.reshape(-1, len(i))
            found = (
                velocities.at_vertices.T @ stress.at_vertices + velocities.slopes.T @ slope_weights
            )
            values[:, i, j] = values[:, j, i] = self.sign * found.real
            sizes = abs(velocities.at_vertices).T @ np.abs(stress.at_vertices)
            gross[:, i, j] = gross[:, j, i] = sizes
        if self.by_strain is not None:
            values += np.einsum("abd,abij->dij", velocities.strain, self.by_strain)
        distortion = self._distortion(velocities, values)
        mean = (distortion[:, :, None] + distortion[:, None]) / 2
        # At a closed vertex, rounding grows by the inverse of its exponent λ ≈ 1/√contrast.
        error = max(self.error, _ROUNDING * np.sqrt(self.nodes.domain.contrast))
        shear = steepest_shear(self.nodes.cells, velocities)[:, None, None]
        # Under a face's map A, the velocity's gradient is A ∇v A⁻¹.
        rate = (_SAFETY * mean + _SHEAR_SAFETY * shear) * self.nodes.domain.boundary.stretch**2
        return Rates(values, error * rate * self.scale + _ROUNDING * gross)

    def by_numbers(
        self, rates: Mapping[str, Reals], relative: float, errors: Mapping[str, Reals] | None = None
    ) -> Rates:
        """The rate (k, k) when the problem's numbers have these `rates`, with these `errors`.

        `relative` is the largest rate of a coefficient over that coefficient. The form is
        stationary in the numbers that have no `partials`, or does not depend on them.
        """
        values, inherited = np.zeros((2, *self.scale.shape))
        gross = relative * self.scale
        for name in self.partials.keys() & rates.keys():
            error = errors[name] if errors else np.zeros(len(rates[name]))
            changing = np.flatnonzero((rates[name] != 0) | (error != 0))
            partials = self.partials[name][changing]
            terms = rates[name][changing, None, None] * partials
            values += terms.sum(axis=0)
            gross += np.abs(terms).sum(axis=0)
            inherited += np.tensordot(error[changing], np.abs(partials), 1)
        if errors and (rates["tensor"].any() or errors["tensor"].any()):
            medium = self.nodes.domain.medium
            change = anisotropy_rates(medium, rates["tensor"], errors["tensor"])
            of_shape, doubt = self._by_anisotropy(*change)
            values += of_shape
            gross += np.abs(change[0]).max() * self.scale
            inherited += doubt * self.scale
        return Rates(values, _SAFETY * self.error * gross + inherited)

    def _by_anisotropy(self, rates: Points, errors: Reals) -> tuple[Reals, float]:
        """The rate (k, k) for the results of `anisotropy_rates`, and its relative error."""
        values = np.zeros(self.scale.shape)
        material = self.nodes.domain.boundary.face_material
        if rates[material].any():
            for (i, j), sums in self._sums(np.arange(len(values))):
                found = rate_by_anisotropy(sums.in_own_plane(), rates[material])
                values[i, j] = values[j, i] = self.sign * found
        return values, float(errors[material].max())

    def _stresses(self, potentials: Indices) -> Iterator[tuple[Indices, VelocityWeights]]:
        """Blocks of pairs (2, P) of some `potentials`, each with its `VelocityWeights`.

        If one block holds them all, it is kept for the next motion.
        """
        every = potentials[np.array(np.triu_indices(len(potentials)))]
        key = tuple(potentials)
        if key in self._kept:
            yield every, self._kept[key]
            return
        for pairs, sums in self._sums(potentials):
            stress = sums.stress()
            if pairs.shape == every.shape:
                self._kept.clear()
                self._kept[key] = stress
            yield pairs, stress

    def _sums(self, potentials: Indices) -> Iterator[tuple[Indices, StressSums]]:
        """Blocks of pairs (2, P) of some `potentials`, each with the sums of all its terms."""
        among = np.array(np.triu_indices(len(potentials)))
        variation = self.variation._replace(density=self.variation.density[potentials])
        for block in chunks(among.shape[1], _STORED // slope_positions(self.nodes.cells).size):
            pairs = potentials[among[:, block]]
            sums = StressSums(self.nodes, pairs.shape[1])
            sums.add_form(variation, among[:, block])
            if self.add_other_terms:
                self.add_other_terms(self.nodes, sums, pairs)
            yield pairs, sums

    def _distortion(self, velocities: SpanVelocities, values: Reals) -> Reals:
        """(D, k) the rate of the module's head, for each motion and potential."""
        nodes = self.nodes
        cells = nodes.cells.drawn
        count = velocities.slopes.shape[0] // len(cells)
        fluxes = nodes.surface_integrals(np.abs(self.variation.density)) * nodes.coefficient.T
        fluxes *= ~(nodes.remote | cells.negligible)
        shares = fluxes / np.maximum(fluxes.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        per_slope = shares * (cells.pieces.width / (count * cells.size))
        strain = abs(velocities.slopes).T @ per_slope.T.repeat(count, axis=0)
        speed = sparse.csc_matrix(abs(velocities.at_vertices)).max(axis=0).toarray().T
        sizes = np.maximum(self.sizes, np.finfo(float).tiny)
        relative_rate = np.abs(np.einsum("dii->di", values)) / sizes
        return strain + relative_rate + speed / nodes.domain.boundary.diameter
