"""The Galerkin equations at one frequency on one mesh, and the error that each element leaves.

With lengths in the section's unit, the trace of A/μ₀ and the constants cₖ satisfy

    Σ ⟨S₀ A, A′⟩ + Σ ⟨S_κ (A - cₖ), A′ - c′ₖ⟩ / μ = Σ Iₖ c′ₖ,

where the first sum is over the faces of air and the second over the metal. The matrix is complex
symmetric with definite real and imaginary parts, so Cholesky's method needs no pivoting.

The result Z / jωμ₀ is then a sum of squares, one for each unknown. Those of an element's highest
modes are what the result would lose without them, and they estimate the error.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..._types import Array, Indices, Mask, Reals
from ...native import compiled
from ...parallel.communicator import Communicator
from ...parallel.memory import shortage
from .faces import FaceForm, face_form
from .mesh import EddyMesh
from .regions import AIR
from .section import NONE, MetalSection
from .sheets import admittance, sheet_form
from .unknowns import TIERS, TraceNumbers, number_traces

_BYTES = 56  # at the peak, over the square of the unknowns: the matrix, and a face with its fluxes


@dataclass(frozen=True, eq=False)
class Media:
    """By part, at one frequency and in the section's unit: κ², μ, and t or inf."""

    kappa2: Array
    permeability: Reals
    thickness: Reals

    @classmethod
    def of(cls, section: MetalSection, frequency: float, metres: float) -> Media:
        """Those of a section's metals; a perfect one has an infinite κ²."""
        metals = section.metals
        return cls(
            np.array(
                [np.inf if m.perfect else m.kappa2(frequency) * metres**2 for m in metals], complex
            ),
            np.array([m.permeability for m in metals]),
            np.array([(m.thickness or np.inf) / metres for m in metals]),
        )

    def admittance(self, part: int, thickness: float) -> float:
        """|κ tanh(κt)| / μ of a layer of that part's metal."""
        return float(abs(admittance(self.kappa2[[part]], thickness)[0]) / self.permeability[part])


@dataclass(frozen=True, eq=False)
class EddyField:
    """The solution for a unit current in each of n signals.

    Attributes:
        inductance: (n, n) Z / jωμ₀.
        tails: (2, n, E, TIERS) what the highest modes of each element add to the real and to the
            imaginary part of the diagonal, without their signs.
        escaping: (n,) about the energy that lies beyond the enclosure.
        unknowns: the number of traces.
    """

    inductance: Array
    tails: Reals
    escaping: Array
    unknowns: int


@dataclass(frozen=True, eq=False)
class _FluxTail:
    """What is kept of a face for the estimate; see `FaceForm`."""

    places: Indices
    factor: Array
    tail: Indices
    weight: float
    pivots: Array

    @classmethod
    def of(cls, form: FaceForm, weight: float) -> _FluxTail:
        fluxes = len(form.matrix) - len(form.places)
        pivots = form.matrix.diagonal()[fluxes - len(form.tail) : fluxes].copy()
        return cls(form.places, form.tail_factor(), form.tail, weight, pivots)


def solve_field(mesh: EddyMesh, media: Media, currents: Reals, digits: float) -> EddyField:
    """Solve for the `currents` (conductors, n), each of which sums to zero.

    The integrals err by about exp(-digits). Raises MemoryError if the matrices would not fit, and
    FloatingPointError if rounding spoils them.
    """
    section = mesh.section
    traces = number_traces(mesh)
    count = traces.count
    size = count + len(currents)
    need = _BYTES * size**2
    if lack := shortage(need, need, Communicator()):
        raise MemoryError(f"it has {size:,} unknowns and {lack}")
    matrix = np.zeros((size, size), complex, order="F")
    screening = _screening(section, media, len(currents))
    # The unknowns beside a conductor that screens are those of e = A - c, which is small there.
    # Elsewhere they are those of A, and the metal's form takes -c as one more unknown.
    lift = (traces.hat_conductor[:, None] == np.arange(len(currents))) & screening
    sign = np.where(screening, 1.0, -1.0)
    constant = np.where(screening, NONE, count + np.arange(len(currents)))[section.conductor]

    flux_tails = []
    for face in np.flatnonzero(section.face_part == AIR).tolist():
        form = face_form(mesh, traces, face, digits)
        compiled.add_complement(matrix, form.matrix, form.places, -1)
        flux_tails.append(_FluxTail.of(form, 1.0))
    air_faces = len(flux_tails)
    if section.outside == NONE or section.face_part[section.outside] != AIR:
        # Nothing else fixes the level of A. No net current flows, so this spring bears no load.
        anchor = traces.numbers[:, :, :2][section.beside[mesh.edge] != NONE][0, 0]
        matrix[anchor, anchor] += 1
    _substitute(matrix, lift, count)

    for face in np.flatnonzero(section.face_part != AIR).tolist():
        part = section.face_part[face]
        form = face_form(mesh, traces, face, digits, media.kappa2[part], constant[part])
        weight = 1 / media.permeability[part]
        compiled.add_complement(matrix, form.matrix, form.places, -weight)
        flux_tails.append(_FluxTail.of(form, weight))
    for part, elements in _sheet_groups(mesh):
        layer = media.kappa2[part], media.thickness[part], constant[part]
        places, energy = sheet_form(mesh, traces, elements, *layer)
        weight = 1 / media.permeability[part]
        compiled.add_complement(matrix, np.asfortranarray(energy), places, weight)

    compiled.eliminate_symmetric(matrix, count)
    loads = sign[:, None] * currents
    constants = _solve_symmetric(matrix[count:, count:], loads)
    reduced = np.zeros((size, currents.shape[1]), complex)
    reduced[:count] = -matrix[count:, :count].T @ constants
    matrix[count:, :count], matrix[count:, count:] = 0, np.eye(len(currents))
    solution = solve_triangular(matrix, reduced, trans="T", lower=True, check_finite=False)
    solution[count:] = constants
    potential = solution.copy()
    potential[: len(lift)] += lift @ constants

    tail = slice(count - len(traces.tail), count)
    squares = [(traces.tail, reduced[tail] ** 2, matrix.diagonal()[tail])]
    for k, flux in enumerate(flux_tails):
        values = (potential if k < air_faces else solution)[flux.places]
        squares.append((flux.tail, flux.weight * (flux.factor @ values) ** 2, flux.pivots))
    inductance = loads.T @ constants
    return EddyField(
        inductance=(inductance + inductance.T) / 2,
        tails=_by_element(squares, len(mesh)),
        escaping=_escaping(mesh, traces, potential),
        unknowns=count,
    )


def _screening(section: MetalSection, media: Media, conductors: int) -> Mask:
    """For each conductor, whether e is small beside A: whether the form of e = 1 exceeds 1."""
    energy = np.zeros(conductors)
    energy[section.conductor[section.beside[section.perfect]]] = np.inf
    for face in np.flatnonzero(section.face_part != AIR):
        part = section.face_part[face]
        perimeter = section.lengths @ (section.faces == face).sum(axis=1)
        layer = media.admittance(part, section.areas[face] / perimeter)
        energy[section.conductor[part]] += np.inf if face == section.outside else perimeter * layer
    for part in set(section.sheet.tolist()) - {NONE}:
        length = section.lengths[section.sheet == part].sum()
        energy[section.conductor[part]] += length * media.admittance(part, media.thickness[part])
    return energy > 1


def _substitute(matrix: Array, lift: Mask, count: int) -> None:
    """Change a form in A, in a lower triangle, to one in e, where the hats have A = e + lift c."""
    hats = len(lift)
    columns = matrix[:, :hats].real.copy()
    columns[:hats] += np.tril(columns[:hats], -1).T
    coupling = columns @ lift
    matrix[count:, :count] += coupling[:count].T
    matrix[count:, count:] += coupling[count:] + coupling[count:].T + lift.T @ coupling[:hats]


def _sheet_groups(mesh: EddyMesh) -> Iterator[tuple[int, Indices]]:
    """A part and the elements of each set of sheets with one conductor, metal and kind."""
    section = mesh.section
    groups = defaultdict(list)
    for edge in np.flatnonzero(section.sheet != NONE):
        part = section.sheet[edge]
        groups[section.conductor[part], section.metals[part], section.cut[edge]].append(edge)
    for edges in groups.values():
        yield section.sheet[edges[0]], np.flatnonzero(np.isin(mesh.edge, edges))


def _solve_symmetric(lower: Array, loads: Reals) -> Array:
    """Solve with a lower triangle, scaled so that the pivots stay on the diagonal."""
    full = np.tril(lower) + np.tril(lower, -1).T
    scale = np.abs(full.diagonal())[:, None] ** -0.5
    if not np.isfinite(full).all():
        raise FloatingPointError("the matrix is not finite")
    return scale * np.linalg.solve(scale * full * scale.T, scale * loads)


def _by_element(squares: list[tuple[Indices, Array, Array]], elements: int) -> Reals:
    """The `tails` of an `EddyField`, from the modes' labels, their squares and their pivots."""
    label, square, root = (np.concatenate(parts) for parts in zip(*squares, strict=True))
    # The imaginary part of a square may vanish by chance, but not the loss in its mode.
    lossy = np.abs((root**2).imag / root**2)[:, None]
    imaginary = np.maximum(np.abs(square.imag), np.abs(square) * lossy)
    parts = np.concatenate([np.abs(square), imaginary], axis=1).T
    sums = [np.bincount(label, part, TIERS * elements) for part in parts]
    return np.reshape(sums, (2, -1, elements, TIERS))


def _escaping(mesh: EddyMesh, traces: TraceNumbers, potential: Array) -> Array:
    """(n,) twice the sum of the squared changes of A along the elements of the enclosure."""
    hats = potential[traces.numbers[mesh.section.frame[mesh.edge], 0, :2]]
    return 2 * ((hats[:, 1] - hats[:, 0]) ** 2).sum(axis=0)
