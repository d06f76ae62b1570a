"""The energy of a sheet: a flat layer of thickness t, between the traces on its two sides.

A wave of the number k along it has γ² = κ² + k². The mean m and the jump j of the traces then have
the energy

    2γ tanh(γt/2) m² + ½γ coth(γt/2) j²,

and a sheet with one side has γ tanh(γt) u². At k = 0 those are the usual surface admittances. Here
k² is the operator -d²/ds² on the sheet's elements, so an infinite plane is exact at any frequency.
A sheet's curvature and the shape of its edges are neglected.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg

from ..._arrays import components, distinct, renumbered
from ..._types import Array, Indices, Reals
from ...quadrature.gauss import gauss, legendre
from .faces import shape_coefficients
from .mesh import EddyMesh
from .section import NONE
from .unknowns import TraceNumbers, number_modes

_SPARE_NODES = 5  # for the speed of a curved element
_LEAST_WAVE = 1e-6  # of k², relative to κ² + 1/t²; below it a difference quotient is the derivative
_STIFFEST = 1e8  # a jump's energy over the other terms; it errs by as little as it rounds
_FRACTION_TERMS = 10  # of tanh's continued fraction, which reach rounding for |γt| < 1


def _admittance(gamma2: Array, thickness: float) -> Array:
    """γ tanh(γt), with an accurate real and imaginary part however small γ is."""
    gamma = np.sqrt(gamma2)
    if np.isinf(thickness):
        return gamma
    square = gamma2 * thickness**2
    small = np.abs(square) < 1
    fraction = np.ones_like(square)
    for k in range(_FRACTION_TERMS, -1, -1):
        fraction = 2 * k + 1 + np.where(small, square, 0) / fraction
    decayed = np.exp(-2 * gamma * thickness)
    return np.where(small, gamma2 * thickness / fraction, gamma * (1 - decayed) / (1 + decayed))


def sheet_form(
    mesh: EddyMesh,
    traces: TraceNumbers,
    elements: Indices,
    kappa2: complex,
    thickness: float,
    constant: int,
) -> tuple[Indices, Array]:
    """The unknowns of some `elements` of sheets, ascending, and their form.

    They all have one metal, and all have one side or all two. `constant` is as in `face_form`.
    """
    sheet = _SheetSpace(mesh, elements)
    numbers = traces.numbers[elements]
    numbers = np.where(numbers >= traces.count, NONE, numbers)  # e vanishes on a perfect conductor
    used = np.append(numbers, constant)
    places = distinct(used[used != NONE])
    local = np.where(numbers == NONE, NONE, places.searchsorted(numbers))
    left, right = (sheet.sampled(local[:, side], len(places)) for side in (0, 1))
    mean = (left + right) / 2
    if constant != NONE:
        mean[0, :, -1] = sheet.roots.ravel()
    least = _LEAST_WAVE * (abs(kappa2) + thickness**-2)
    form = partial(sheet.form, kappa2, least)
    if not mesh.section.cut[mesh.edge[elements[0]]]:
        return places, form(mean, lambda gamma2: _admittance(gamma2, thickness))
    even = form(mean, lambda gamma2: 2 * _admittance(gamma2, thickness / 2))

    def across(gamma2: Array) -> Array:
        return gamma2 / (2 * _admittance(gamma2, thickness / 2))

    # On an element far longer than the sheet is thick, the jump's energy only makes the jump
    # vanish. A weaker one does that too, and leaves the other terms their digits.
    at_rest = np.array([kappa2])
    others = 1 / (sheet.roots**2).sum(axis=1) + np.abs(2 * _admittance(at_rest, thickness / 2))
    weakening = np.minimum(_STIFFEST * others / np.abs(across(at_rest)), 1)
    roots = np.sqrt(weakening).repeat(sheet.roots.shape[1])[:, None]
    odd = form((left - right) * sheet.facing * roots, across)
    return places, even + odd


def _strips(nodes: Indices) -> tuple[Indices, Indices]:
    """Part the elements with these `nodes` (n, 2) at junctions, and give each strip one direction.

    Returns their new nodes, and whether each element runs in that direction (1) or against it (-1).
    """
    flat = nodes.ravel()
    paired = np.bincount(flat)[flat] == 2
    darts = np.flatnonzero(paired)[np.argsort(flat[paired])]
    one, other = darts[::2], darts[1::2]
    # An element's two directions are numbered as the ends at which they start.
    way = components(len(flat), np.append(one, one ^ 1), np.append(other ^ 1, other))
    parted = np.where(paired, flat, flat.max() + 1 + np.arange(len(flat)))
    return renumbered(parted).reshape(-1, 2), np.where(way[::2] < way[1::2], 1, -1)


class _SheetSpace:
    """The continuous polynomials on a sheet, with the waves that they can carry.

    Attributes:
        roots: (n, q) the square roots of the weights of a rule by arc length.
        facing: (n q, 1) a sign for each point, with which a jump is continuous along the sheet.
    """

    def __init__(self, mesh: EddyMesh, elements: Indices) -> None:
        degree = mesh.degree[elements]
        self._rule = gauss(int(degree.max()) + 1 + _SPARE_NODES * (mesh.arcs.taylor.shape[1] > 1))
        self._speed = np.abs(mesh.arcs[elements].tangents(self._rule.nodes))
        self.roots = np.sqrt(self._speed * self._rule.weights)
        across_cell = components(
            mesh.nodes.max() + 1, mesh.nodes.ravel(), mesh.nodes[mesh.twin].ravel()
        )
        nodes, facing = _strips(across_cell[mesh.nodes[elements]])
        self.facing = facing.repeat(self._rule.n)[:, None]
        bubbles = number_modes(elements, degree - 1, nodes.max() + 1, 0)
        numbers = np.column_stack([nodes, bubbles.numbers])
        values, slopes = self.sampled(numbers, nodes.max() + 1 + bubbles.count)
        # The singular vectors of d/ds, between orthonormal bases, are the slopes of the waves.
        factor = linalg.cholesky(values.T @ values)
        derivative = linalg.solve_triangular(factor, slopes.T, trans="T").T
        self._slopes, wavenumbers, _ = linalg.svd(derivative, full_matrices=False)
        self._squares = wavenumbers**2

    def sampled(self, numbers: Indices, count: int) -> Reals:
        """(2, n q, count) the values and the slopes of the modes, times the `roots`."""
        modes = min(numbers.shape[1], self._rule.n)
        values = shape_coefficients(modes - 1) @ legendre(self._rule.nodes, modes)
        slopes = values @ self._rule.derivative
        element, mode = np.nonzero(numbers != NONE)
        out = np.zeros((2, len(numbers), self._rule.n, count))
        entries = element[:, None], np.arange(self._rule.n), numbers[element, mode, None]
        np.add.at(out[0], entries, values[mode] * self.roots[element])
        np.add.at(out[1], entries, slopes[mode] * (self.roots / self._speed)[element])
        return out.reshape(2, -1, count)

    def form(
        self, kappa2: complex, least: float, sampled: Reals, symbol: Callable[[Array], Array]
    ) -> Array:
        """⟨f(κ² + k²) u, v⟩ for the `symbol` f, as f(κ²) ⟨u, v⟩ plus a form in the slopes."""
        values, slopes = sampled
        squares = np.maximum(self._squares, least)
        at_rest = symbol(np.array([kappa2]))
        quotient = (symbol(kappa2 + squares) - at_rest) / squares
        waves = self._slopes.T @ slopes
        real, imaginary = (waves.T @ (q[:, None] * waves) for q in (quotient.real, quotient.imag))
        return at_rest * (values.T @ values) + real + 1j * imaginary
