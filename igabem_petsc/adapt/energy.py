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

import numpy as np

from .._types import Array
from ..parallel.communicator import Communicator
from ..problem.data.boundary_data import EPSILON
from ..problem.data.sampling import Samples
from ..problem.domain import Domain
from ..quadrature.gauss import Gauss
from ..spaces.cells import Cells
from ..system.accuracy import Accuracy, confinement
from ..system.faces import LayerValues
from ..system.reaction import reaction_derivative
from ..system.solved import Solved
from .coordinates import relative_shifts
from .goal import Goal, Verdict, resolved_modes
from .refinement import Indicators
from .welding import energy_changes

# For the modes beyond those that the nodes resolve, and for the coupling between cells. On random
# conductors the true error is then 0.45 of the estimate in the median, and 0.8 at most.
_SAFETY = 2.0
_ROUNDING = 1e-13  # the least error that an entry can be trusted to
_QUADRATURE = 1e-2  # of the tolerance for the layers, and of its root for the matrix
_LAYERS = 0.1  # of the layers' accuracy, which is not squared; a tenth of this is the most seen
_SPARE_DEGREES = 8  # above the first; raising a degree is cheaper than cutting an element


class Energy(Goal[Array]):
    """The charges (n, n) for a unit potential on each conductor.

    `conductor` numbers them curve by curve, with -1 for an insulator. The total charge is zero;
    but one conductor alone gets its charge for the domain's kernel, with no constant.
    """

    def __init__(self, domain: Domain, conductor: Array) -> None:
        self.domain, self._conductor = domain, conductor

    def accuracy(self, tolerance: float) -> Accuracy:
        tolerance = max(tolerance, _ROUNDING)
        digits, residual = -np.log10(tolerance), tolerance**0.5
        # Fitted to random conductors, of which two in three then need one round.
        first = max(round(0.85 * digits + 0.3), 3)
        if self.domain.coupled:  # both densities add to the error
            first = max(round(1.4 * digits - 2.2), first)
        return Accuracy(
            residual=residual,
            layers=_QUADRATURE * tolerance,
            matrix=_QUADRATURE * residual,
            first_degree=first,
            highest_degree=first + _SPARE_DEGREES,
        )

    def prepare(self, adaptive: bool) -> Array:
        return np.ones(len(self.domain.boundary), bool)

    def sample(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        exact = np.zeros(len(cells))
        return Samples(cells, np.repeat(self._data(cells)[..., None], rule.n, 2), exact, exact)

    def _data(self, cells: Cells) -> Array:
        """(k, C) each potential's constant data."""
        owner = np.append(self._conductor, -1).take(self.domain.boundary.curve, mode="clip")
        return 1.0 * (np.arange(self._conductor.max() + 1)[:, None] == owner[cells.span])

    def _sizes(self, matrix: Array) -> Array:
        """What each potential's error is relative to."""
        own = np.maximum(np.abs(matrix.diagonal()), 1e-300)
        return own**2 / (2 * np.pi) if len(own) == 1 else own  # a capacity is exp(-2π/Q)

    @staticmethod
    def _defect(matrix: Array) -> float:
        """How far a computed matrix is from symmetry, zero row sums and the right signs."""
        if len(matrix) == 1:
            return 0.0
        own, mutual = np.abs(matrix.diagonal()) + 1e-300, matrix - np.diag(matrix.diagonal())
        wrong = np.maximum(np.abs(matrix - matrix.T) / 2, mutual) / np.sqrt(np.outer(own, own))
        return float(max(wrong.max(), np.abs(matrix.sum(axis=1) / own).max()))

    def welding_error(self, solved: Solved, result: Array) -> float:
        return float((energy_changes(solved) / self._sizes(result)).max())

    def judge(
        self, solved: Solved, samples: Samples, tolerance: float, communicator: Communicator
    ) -> Verdict[Array]:
        nodes, values = solved.nodes, solved.layer_values(communicator)
        panels, residuals = nodes.panels, solved.residuals(values)
        parts = _stationary(solved, values, residuals[0])
        matrix, k = parts.sum(axis=0), nodes.coefficient
        own = self._sizes(matrix)

        modes = resolved_modes(residuals[0], panels.rule) ** 2
        for other in residuals[1:]:
            modes += resolved_modes(other, panels.rule) ** 2
        modes[:, panels.cells.negligible] = 0
        crowding = confinement(nodes)[:, None] - 2
        weights = k * (np.pi + np.maximum(crowding, 0) / (2 * np.arange(modes.shape[2]) + 1))
        squares = modes.sum(axis=2) * k.T / own[:, None]
        errors = _SAFETY * np.einsum("kcn,cn->kc", modes, weights) / own[:, None]
        # The flux through each cell and the change of u along it, which are alike in the energy.
        charges = np.abs(nodes.integrals(solved.charge)) + np.ptp(solved.dipole, axis=2)
        charges *= np.sqrt(k.T)
        across, along = relative_shifts(nodes)
        coordinates = (
            (charges**2 @ across) / own
            + np.minimum(charges * np.sqrt(k.T) / own[:, None], 1) @ along
        ).max()
        # Each pair of charges is rounded, however well their potentials cancel.
        rounding = max(EPSILON * (charges.sum(axis=1) ** 2 / own).max(), _ROUNDING)
        estimate = max(errors.sum(axis=1).max(), rounding, self._defect(matrix))
        estimate += _LAYERS * nodes.accuracy

        column, cell = squares.argmax(axis=0), np.arange(len(panels.cells))
        amplitude = nodes.integrals(np.abs(solved.charge[column, cell])) / np.pi
        amplitude = (amplitude + np.ptp(solved.dipole[column, cell], axis=1)) * np.sqrt(k[:, 0])
        ratio = _ratios(errors, panels.cells.heads, max(tolerance, rounding))[panels.cells.element]
        found = Indicators(ratio, squares[column, cell] ** 0.5, amplitude / own[column] ** 0.5)
        return Verdict(matrix, float(estimate), found, float(coordinates), parts)


def _stationary(solved: Solved, values: LayerValues, residuals: Array) -> Array:
    """(materials, k, k) each material's part of the matrix."""
    nodes, count, materials = solved.nodes, len(residuals), len(solved.nodes.domain.medium.names)
    parts, material = (
        np.zeros((materials, count, count)),
        nodes.domain.boundary.face_material[nodes.face],
    )

    def add(one: Array, other: Array, cells: Array) -> None:
        weighted = one * (cells[:, None] * nodes.coefficient * nodes.rule.weights)
        for m in np.unique(material):
            own = material == m if materials > 1 else slice(None)
            parts[m] += weighted[:, own].reshape(count, -1) @ other[:, own].reshape(count, -1).T

    add(solved.charge, residuals, nodes.flux_unknown)
    add(
        nodes.mean_trace(solved.data, solved.dipole) - values.double,
        solved.charge,
        nodes.flux_unknown,
    )
    if nodes.trace_unknown.any():
        add(
            values.stream,
            np.array([nodes.slope(one) for one in solved.dipole]),
            nodes.trace_unknown,
        )
    if nodes.domain.reaction.any():
        reacting = -np.asarray(reaction_derivative(nodes, solved.dipole))
        add(reacting, solved.dipole, nodes.trace_unknown)
    return parts


def _ratios(errors: Array, heads: Array, tolerance: float) -> Array:
    """(E,) each element's residual over its target, from the cells' errors (k, C).

    The target is the level at which cutting off the largest errors of a conductor brings their
    sum to half the tolerance.
    """
    errors = np.add.reduceat(errors, heads, axis=1)
    ordered = np.sort(errors, axis=1)
    below = np.cumsum(ordered, axis=1) - ordered
    levels = ((tolerance / 2 - below) / np.arange(errors.shape[1], 0, -1)).max(axis=1)
    over = errors.sum(axis=1) > tolerance
    return np.sqrt((errors[over] / levels[over, None]).max(axis=0, initial=0))
