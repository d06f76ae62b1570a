"""The energy ∫ |∇u|² + κ²u² of a face, as a form in the trace of u.

That is the symmetric Steklov–Poincaré form

    S = W + Bᵀ V⁻¹ B,    B = ½ M + K,    ⟨W u, v⟩ = ⟨V uₛ, vₛ⟩ + κ² ⟨V νu, νv⟩,

whose negative is the Schur complement of V in [[V, B], [Bᵀ, -W]].
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._arrays import distinct
from ..._types import Array, Indices, Reals
from ...geometry.measures import extent
from ...native import compiled
from .kernel import bounded_kernel, decaying_kernel, split_kernel
from .mesh import EddyMesh
from .section import NONE
from .unknowns import TraceNumbers, number_modes

_SCALE = 2.0  # ρ over a face's diameter; above its logarithmic capacity, so that V is definite


@dataclass(frozen=True, eq=False)
class FaceForm:
    """One face with its fluxes eliminated.

    Attributes:
        places: the numbers of its traces among all unknowns, ascending.
        matrix: the fluxes and then those traces; the traces' lower triangle holds -S.
        tail: of the fluxes, as in `Numbering`.
    """

    places: Indices
    matrix: Array
    tail: Indices


def face_form(
    mesh: EddyMesh,
    traces: TraceNumbers,
    face: int,
    digits: float,
    kappa2: complex = 0j,
    constant: int = NONE,
) -> FaceForm:
    """Assemble a face of air, or with `kappa2` one of metal, with errors of about exp(-digits).

    In metal the form is that of the traces plus the unknown numbered `constant`, if there is one.
    Raises FloatingPointError if rounding makes V indefinite.
    """
    section = mesh.section
    element, side = np.nonzero(section.faces[mesh.edge] == face)
    degree = mesh.degree[element]
    # The two sides of a slit share one flux, which is their sum.
    first = np.append(True, np.diff(element) > 0)
    fluxes = number_modes(element[first], degree[first], 0, 1)
    flux_rows = fluxes.numbers[np.cumsum(first) - 1]

    # An element of the degree p has one more mode, p + 1, which is the constant 1 of the unknown
    # `constant`. `numbers` and `rows` count that mode; `shapes` and `shape_rows` do not.
    numbers = np.full((len(element), traces.numbers.shape[2] + 1), NONE)
    numbers[:, :-1] = traces.numbers[element, side]
    if kappa2:
        numbers[numbers >= traces.count] = NONE  # e vanishes on a perfect conductor
    shapes = numbers.copy()
    with_constant = np.arange(len(element)), degree + 1
    numbers[with_constant] = constant
    places = distinct(numbers[numbers != NONE])
    rows, shape_rows = (
        np.where(n == NONE, NONE, fluxes.count + places.searchsorted(n)) for n in (numbers, shapes)
    )

    size = fluxes.count + len(places)
    matrix = np.zeros((size, size), complex if kappa2 else float, order="F")
    length = _SCALE * extent(section.points[mesh.edge[element]])
    sides = element.copy(), 1 - 2 * side, np.where(first[:, None], flux_rows, NONE)
    # Air has Laplace's kernel. Metal that is small beside its skin depth has that plus a smooth
    # rest, and Laplace's double layer on the constant is known exactly. Other metal has K₀ whole.
    small = face != section.outside and abs(kappa2) * length**2 < _SCALE**2
    if not kappa2:
        kernel = bounded_kernel(kappa2, length)
    elif small:
        double_layer, kernel = split_kernel(kappa2, length)
        mesh.layers.add(matrix, double_layer, *sides, shape_rows, digits)
    else:
        kernel = decaying_kernel(kappa2)
        if constant != NONE:
            np.add.at(matrix[-1], flux_rows[:, 0], 1)  # ½ M on the constant
            # That and K cancel, but for about κ² times the area.
            digits -= np.log(min(abs(kappa2) * section.areas[face], 1))
    mesh.layers.add(matrix, kernel, *sides, rows, digits)

    shape, flux, mass = _half_mass(flux_rows.shape[1])
    entries = shape_rows[:, shape], flux_rows[:, flux]
    present = (entries[0] != NONE) & (entries[1] != NONE)
    values = np.broadcast_to(mass, present.shape)[present]
    np.add.at(matrix, (entries[0][present], entries[1][present]), values)
    if not compiled.eliminate_symmetric(matrix, fluxes.count):
        raise FloatingPointError("the single layer is not definite")
    return FaceForm(places, matrix, fluxes.tail)


def shape_coefficients(degree: int) -> Reals:
    """(p + 1, p + 1) the Legendre coefficients of the hats and the bubbles, by row."""
    coefficients = np.zeros((degree + 1, degree + 1))
    coefficients[:2, :2] = [[0.5, -0.5], [0.5, 0.5]]
    k = np.arange(2, degree + 1)
    coefficients[k, k], coefficients[k, k - 2] = 1 / (2 * k - 1), -1 / (2 * k - 1)
    return coefficients


@cache
def _half_mass(degree: int) -> tuple[Indices, Indices, Reals]:
    """The entries of ½ M on one element: the trace's mode, the flux's, and the value."""
    mass = shape_coefficients(degree)[:, :-1] / (2 * np.arange(degree) + 1)
    shape, flux = np.nonzero(mass)
    return shape, flux, mass[shape, flux]
