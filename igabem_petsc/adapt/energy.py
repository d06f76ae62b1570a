"""The goal of a capacitance matrix, with each conductor's error judged by its own capacitance.

The entries come from the functional that the Galerkin equations make stationary,

    Cᵢⱼ = Σ k (⟨σᵢ, rⱼ⟩ + ⟨σⱼ, gᵢ + K μᵢ⟩ + ⟨V μᵢ', μⱼ'⟩),

summed over the faces, where g is the mean trace and r the residual. So every error in the densities
enters squared, whether it comes from the mesh, from a rough matrix or from the linear solver. What
is left in Cᵢᵢ is the energy of the harmonic function with the boundary values rᵢ. By Dirichlet's
principle that is at most the energy of any extension: about π a² for a Legendre mode of size a, and
more where another curve is so close that the mode has no room to decay.
"""

from __future__ import annotations

import math

import numpy as np

from .._types import Indices, Mask, Reals
from ..geometry.curves import bezier
from ..problem.data.boundary_data import EPSILON
from ..problem.data.sampling import Samples
from ..problem.domain import Domain
from ..quadrature.gauss import Gauss
from ..spaces.cells import Cells
from ..system.accuracy import Accuracy, confinement
from ..system.faces import LayerValues
from ..system.nodes import BoundaryNodes
from ..system.reaction import reaction_derivative
from ..system.residual import residuals
from ..system.solved import Solved
from .coordinates import relative_shifts
from .goal import Goal, Verdict, resolved_modes
from .hp_mesh import HpMesh
from .refinement import Indicators
from .welding import energy_changes

# For the modes beyond those that the nodes resolve, and for the coupling between cells. On random
# conductors the true error is then 0.45 of the estimate in the median, and 0.8 at most.
_SAFETY = 2.0
_ROUNDING = 1e-13  # the least error that an entry can be trusted to
_QUADRATURE = 1e-2  # of the tolerance for the layers, and of its root for the matrix
_LAYERS = 0.1  # of the bound in `_layer_error`; about half of this is the most seen
_SPARE_DEGREES = 8  # above the first; raising a degree is cheaper than cutting an element
# The first degree is a × digits + b. These fits (a, b) to random conductors let two in three end in
# one round. Where traces are unknown too, both densities add to the error.
_FIRST_DEGREE = 0.85, 0.3
_FIRST_COUPLED_DEGREE = 1.4, -2.2
# About an axis a round costs as much as six degrees, so the first one aims this many digits higher.
_SPARE_RING_DIGITS = 0.4
_LEAST_DEGREE = 3  # below it, a corner map leaves an element too few modes
_ROOMY = 2  # clearances: the modes of a cell up to this long decay before they reach another curve
_TINY = 1e-300  # keeps a quotient of zeros finite


class Energy(Goal[Reals]):
    """The charges (n, n) for a unit potential on each conductor.

    `conductor` numbers them curve by curve, with -1 for an insulator. The total charge is zero;
    but one conductor alone gets its charge for the domain's kernel, with no constant, and around
    bodies of revolution infinity is at 0.
    """

    order = 2

    def __init__(self, domain: Domain, conductor: Indices) -> None:
        domain.require_laplace("a capacitance or an effective coefficient")
        self.domain = domain
        self._conductor = conductor

    def accuracy(self, tolerance: float) -> Accuracy:
        tolerance = max(tolerance, _ROUNDING)
        residual = tolerance**0.5
        first = self._first_degree(tolerance, self.domain.coupled)
        return Accuracy(
            residual=residual,
            layers=_QUADRATURE * tolerance / _trace_length(self.domain),
            matrix=_QUADRATURE * residual,
            first_degree=first,
            highest_degree=first + _SPARE_DEGREES,
        )

    def _first_degree(self, tolerance: float, coupled: bool) -> int:
        """The degree to start with, where traces are `coupled` to the fluxes or not."""
        digits = -math.log10(max(tolerance, _ROUNDING))
        digits += _SPARE_RING_DIGITS * self.domain.axisymmetric
        fits = [_FIRST_DEGREE, _FIRST_COUPLED_DEGREE] if coupled else [_FIRST_DEGREE]
        return max(_LEAST_DEGREE, *(round(a * digits + b) for a, b in fits))

    def lowered_at_conductor_corners(self, hp: HpMesh, tolerance: float) -> Indices:
        """The degrees (E,) of a first mesh, lowered where the flux alone is unknown at a corner."""
        first = self._first_degree(tolerance, self.domain.coupled)
        spared = first - self._first_degree(tolerance, False)
        flux_alone = ~self.domain.trace_unknown[hp.mesh.span] & (hp.mesh.power > 1)
        return np.maximum(hp.degrees - spared * flux_alone, np.minimum(hp.degrees, _LEAST_DEGREE))

    def prepare(self, adaptive: bool) -> Mask:
        return np.ones(len(self.domain.boundary), bool)

    def sample(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        exact = np.zeros(len(cells))
        data = self._data(cells)[..., None]
        return Samples(cells, np.broadcast_to(data, (*data.shape[:2], rule.n)), exact, exact)

    def _data(self, cells: Cells) -> Reals:
        """(k, C) each potential's constant data."""
        owner = np.append(self._conductor, -1).take(self.domain.boundary.curve, mode="clip")
        return 1.0 * (np.arange(self._conductor.max() + 1)[:, None] == owner[cells.span])

    def _sizes(self, matrix: Reals) -> Reals:
        """(k,) what each potential's error is relative to."""
        diagonal = np.maximum(np.abs(matrix.diagonal()), _TINY)
        if len(diagonal) == 1 and not self.domain.axisymmetric:  # a capacity is exp(-2π/Q)
            return diagonal**2 / (2 * np.pi)
        return diagonal

    def _defect(self, matrix: Reals) -> float:
        """How far a computed matrix is from symmetry, zero row sums and the right signs."""
        if len(matrix) == 1:
            return 0.0
        diagonal = np.abs(matrix.diagonal()) + _TINY
        mutual = matrix - np.diag(matrix.diagonal())
        wrong = np.maximum(np.abs(matrix - matrix.T) / 2, mutual)
        wrong /= np.sqrt(np.outer(diagonal, diagonal))
        to_infinity = matrix.sum(axis=1) / diagonal
        lost = -to_infinity if self.domain.zero_at_infinity else np.abs(to_infinity)
        return float(max(wrong.max(), lost.max()))

    def welding_error(self, solved: Solved, result: Reals) -> float:
        changes = np.concatenate([energy_changes(solved.selected(rows)) for rows in solved.batches])
        return float((changes / self._sizes(result)).max())

    def judge(
        self, solved: Solved, values: LayerValues, samples: Samples, tolerance: float
    ) -> Verdict[Reals]:
        nodes = solved.nodes
        defects = solved.defects(values)
        parts = _stationary(solved, values, defects.flux)
        matrix = parts.sum(axis=0)
        sizes = self._sizes(matrix)

        modes = _squared_modes(nodes, residuals(nodes, defects))
        errors = _SAFETY * _extension_energies(solved, modes) / sizes[:, None]
        # The flux through each cell and the change of u along it, which are alike in the energy.
        charges = np.abs(nodes.integrals(solved.charge)) + np.ptp(solved.dipole, axis=2)
        charges *= np.sqrt(nodes.coefficient[:, 0] * nodes.mean_girth * nodes.potential_per_charge)
        # Each pair of charges is rounded, however well their potentials cancel.
        rounding = max(EPSILON * (charges.sum(axis=1) ** 2 / sizes).max(), _ROUNDING)
        estimate = max(errors.sum(axis=1).max(), rounding, self._defect(matrix))
        estimate += _layer_error(solved, charges, sizes)

        ratio = _ratios(errors, nodes.cells.heads, max(tolerance, rounding))[nodes.cells.element]
        return Verdict(
            result=matrix,
            estimate=float(estimate),
            indicators=_indicators(solved, ratio, modes, sizes),
            coordinates=_coordinate_error(nodes, charges, sizes),
            parts=parts,
        )


def _squared_modes(nodes: BoundaryNodes, parts: list[Reals]) -> Reals:
    """The squares (k, C, n - 2) of the Legendre coefficients of the residual's `parts`, summed.

    About an axis they hold the girth, as an energy does.
    """
    if nodes.domain.axisymmetric:
        parts = [part * np.sqrt(nodes.least_girth) for part in parts]
    modes = resolved_modes(parts[0], nodes.rule) ** 2
    for other in parts[1:]:
        modes += resolved_modes(other, nodes.rule) ** 2
    modes[:, nodes.cells.negligible] = 0
    return modes


def _extension_energies(solved: Solved, modes: Reals) -> Reals:
    """(k, C) the energy of extending each cell's residual, from its `_squared_modes`.

    In a gap g it is ∫ r²/g ds. The `confinement` takes g at a cell's middle. Where the gap narrows
    along a conductor, the flux shows that: it is the potential across the gap over g. Around a
    thin wire, the radius acts as such a gap.
    """
    nodes = solved.nodes
    rule = nodes.rule
    potential = np.abs(solved.data).max(axis=(1, 2), keepdims=True) + _TINY
    shown = 2 * np.abs(solved.charge / potential).max(axis=0) * ~nodes.trace_unknown[:, None]
    narrow = np.maximum(confinement(nodes), np.pi * (1 / nodes.potential_per_charge - 1))
    crowding = np.maximum(np.maximum(narrow[:, None], shown) - _ROOMY, 0)
    squares = rule.legendre[: modes.shape[2]] ** 2 * rule.weights / 2
    weights = nodes.coefficient * (np.pi + crowding @ squares.T)
    return np.einsum("kcn,cn->kc", modes, weights)


def _layer_error(solved: Solved, charges: Reals, sizes: Reals) -> float:
    """The relative error from the layers' quadrature, which alone does not enter squared.

    The layers are off by their accuracy times the potential, and the functional weighs that with
    every flux and every change of a trace, whatever their signs. So it grows with the length of
    the interfaces, even of those that change nothing. The arguments are as in `_coordinate_error`.
    """
    nodes = solved.nodes
    gross = charges @ np.sqrt(
        nodes.coefficient[:, 0] * nodes.mean_girth / nodes.potential_per_charge
    )
    potential = np.abs(solved.data).max(axis=(1, 2))
    return float(_LAYERS * nodes.accuracy * (gross * potential / sizes).max())


def _trace_length(domain: Domain) -> float:
    """The length in diameters of the curves with unknown traces, by which `_layer_error` grows.

    It is at least 1.
    """
    boundary = domain.boundary
    if not domain.trace_unknown.any():
        return 1.0
    counted = domain.trace_unknown & ~np.any(boundary.far, axis=1)
    return max(float(bezier.sizes(boundary.points) @ counted / boundary.diameter), 1)


def _coordinate_error(nodes: BoundaryNodes, charges: Reals, sizes: Reals) -> float:
    """The relative error from the rounding of the coordinates, by Hadamard's formula.

    `charges` (k, C) are the cells' fluxes over √k, and `sizes` (k,) the energies.
    """
    across, along = relative_shifts(nodes)
    shares = np.minimum(
        charges * np.sqrt(nodes.coefficient[:, 0] * nodes.mean_girth) / sizes[:, None], 1
    )
    return float(((charges**2 @ across) / sizes + shares @ along).max())


def _indicators(solved: Solved, ratio: Reals, modes: Reals, sizes: Reals) -> Indicators:
    """The cells' indicators, each for the potential whose relative residual is largest there."""
    nodes = solved.nodes
    squares = modes.sum(axis=2) * nodes.coefficient.T / sizes[:, None]
    column = squares.argmax(axis=0)
    worst = column, np.arange(len(column))
    amplitude = nodes.integrals(np.abs(solved.charge[worst])) / np.pi * nodes.potential_per_charge
    amplitude += np.ptp(solved.dipole[worst], axis=1)
    amplitude *= np.sqrt(nodes.coefficient[:, 0] * nodes.mean_girth / sizes[column])
    return Indicators(ratio, np.sqrt(squares[worst]), amplitude, EPSILON * amplitude)


def _stationary(solved: Solved, values: LayerValues, defects: Reals) -> Reals:
    """(materials, k, k) each material's part of the matrix, by the module's formula."""
    nodes = solved.nodes
    count = len(defects)
    materials = len(nodes.domain.medium.names)
    material = nodes.domain.boundary.face_material[nodes.face]
    parts = np.zeros((materials, count, count))

    used = set(material.tolist())
    members = [(m, material == m if len(used) > 1 else slice(None)) for m in used]
    weights = nodes.coefficient * nodes.rule.weights

    def add_products(one: Reals, other: Reals, cells: Mask) -> None:
        weighted = one * (cells[:, None] * weights)
        for m, within in members:
            left = weighted[:, within].reshape(count, -1)
            parts[m] += left @ other[:, within].reshape(count, -1).T

    add_products(solved.charge, defects, nodes.flux_unknown)
    traces = nodes.weighted(nodes.mean_trace(solved.data, solved.dipole)) - values.double
    add_products(traces, solved.charge, nodes.flux_unknown)
    if nodes.trace_unknown.any():
        slopes = np.array([nodes.slope(one) for one in solved.dipole])
        add_products(np.asarray(values.stream), slopes, nodes.trace_unknown)
    if nodes.domain.reaction.any():
        reacting = -nodes.weighted(np.asarray(reaction_derivative(nodes, solved.dipole)))
        add_products(reacting, solved.dipole, nodes.trace_unknown)
    for disc in nodes.disc_maps:
        energies = disc.wedge_energies(disc.series(solved.data, solved.dipole))
        np.add.at(parts, material[disc.edge_cells[:, 0]], energies)
    return parts


def _ratios(errors: Reals, heads: Indices, tolerance: float) -> Reals:
    """(E,) each element's residual over its target, from the cells' errors (k, C).

    The target is the level at which cutting off the largest errors of a conductor brings their
    sum to half the tolerance.
    """
    errors = np.add.reduceat(errors, heads, axis=1)
    errors = errors[errors.sum(axis=1) > tolerance]
    if not len(errors):
        return np.zeros(len(heads))
    ordered = np.sort(errors, axis=1)
    below = np.cumsum(ordered, axis=1) - ordered
    levels = ((tolerance / 2 - below) / np.arange(errors.shape[1], 0, -1)).max(axis=1)
    return np.sqrt((errors / levels[:, None]).max(axis=0))
