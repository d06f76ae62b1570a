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
from ...parallel.memory import node_memory
from .faces import FaceForm, face_form
from .media import Media
from .mesh import EddyMesh
from .regions import AIR
from .section import NONE, MetalSection
from .sheets import sheet_form
from .unknowns import TIERS, TraceNumbers, number_traces

_ROUNDING = 5e-17  # of the terms that cancel; measured on turned strips with w/t from 1e4 to 1e7
_FEW_BYTES = 2**25  # not worth a look at the system
_BYTES = 56  # at the peak, over the square of the unknowns: the matrix, and a face with its fluxes


@dataclass(frozen=True, eq=False)
class EddyField:
    """The solution for a unit current in each of n signals.

    Attributes:
        inductance: (n, n) Z / jωμ₀.
        tails: (2, n, E, TIERS) what the highest modes of each element add to the real and to the
            imaginary part of the diagonal, without their signs.
        escaping: (n,) about the energy that lies beyond the enclosure.
        rounding: (n,) about the error that rounding leaves in the real part of the diagonal.
    """

    inductance: Array
    tails: Reals
    escaping: Array
    rounding: Reals


class _FluxTail:
    """What the estimate needs of a face's form, which has the factor `weight` in the sum."""

    def __init__(self, form: FaceForm, weight: float) -> None:
        fluxes = len(form.matrix) - len(form.places)
        tail = slice(fluxes - len(form.tail), fluxes)
        self._places = form.places
        self._labels = form.tail
        self._roots = form.matrix.diagonal()[tail].copy()
        self._factor = np.sqrt(weight) * form.matrix[fluxes:, tail].T  # of L⁻¹B, with V = L Lᵀ

    def squares(self, unknowns: Array) -> tuple[Indices, Array, Array]:
        """The highest fluxes' labels, what they add to the result, and their pivots' roots."""
        return self._labels, (self._factor @ unknowns[self._places]) ** 2, self._roots


def solve_field(
    mesh: EddyMesh, media: Media, currents: Reals, digits: float, sharers: int = 1
) -> EddyField:
    """Solve for the `currents` (conductors, n), each of which sums to zero.

    With one more row, the metal that fills the unbounded face is a conductor of its own.
    The integrals err by about exp(-digits). Raises MemoryError if the matrices would not fit on
    each of the `sharers` of this node's memory, and FloatingPointError if rounding spoils them.
    """
    equations = _EddyEquations(mesh, media, len(currents), sharers)
    air = equations.add_air(digits)
    metal = equations.add_metal(digits)
    traces, matrix, count = equations.traces, equations.matrix, equations.traces.count

    # This leaves the Cholesky factor [[L, 0], [B, ·]] of the traces, and in the last block the
    # constants' Schur complement. An unknown constant that stands for -c has the opposite load.
    compiled.eliminate_symmetric(matrix, count)
    loads = np.where(equations.thin_skinned[:, None], currents, -currents)
    constants = _solve_symmetric(matrix[count:, count:], loads)
    inductance = loads.T @ constants
    # Back substitution: `reduced` is Lᵀ times the traces, whose squares sum to the result;
    # `solution` has the traces as they are held, and `potential` those of A.
    reduced = np.concatenate([-matrix[count:, :count].T @ constants, constants])
    matrix[count:, :count], matrix[count:, count:] = 0, np.eye(len(currents))
    solution = solve_triangular(matrix, reduced, trans="T", lower=True, check_finite=False)
    potential = solution.copy()
    potential[: len(equations.lift)] += equations.lift @ constants

    tail = slice(count - len(traces.tail), count)
    squares = [(traces.tail, reduced[tail] ** 2, matrix.diagonal()[tail])]
    squares += [face.squares(potential) for face in air]
    squares += [face.squares(solution) for face in metal]
    return EddyField(
        inductance=(inductance + inductance.T) / 2,
        tails=_by_element(squares, len(mesh)),
        escaping=_escaping(mesh, traces, potential),
        rounding=_rounding(mesh.section, media, constants * ~equations.thin_skinned[:, None]),
    )


class _EddyEquations:
    """The lower triangle of the `matrix` in the `traces` and one constant for each conductor.

    Beside a conductor that is `thin_skinned`, the traces are those of e = A - c, which is small.
    Beside any other they are those of A, and its constant is -c. Either way nothing large cancels.
    """

    def __init__(self, mesh: EddyMesh, media: Media, conductors: int, sharers: int) -> None:
        self._mesh = mesh
        self._media = media
        self.traces = number_traces(mesh)
        size = self.traces.count + conductors
        need = sharers * _BYTES * size**2
        if need > _FEW_BYTES and need > (free := node_memory()):
            raise MemoryError(
                f"it has {size:,} unknowns and needs {need / 1e9:,.2f} GB on one node, where "
                f"{free / 1e9:,.2f} GB are available"
            )
        self.matrix = np.zeros((size, size), complex, order="F")
        self.thin_skinned = _thin_skinned(mesh.section, media, conductors)
        # On the hats, A is the traces plus this matrix times the constants.
        self.lift = (
            self.traces.hat_conductor[:, None] == np.arange(conductors)
        ) & self.thin_skinned

    def add_air(self, digits: float) -> list[_FluxTail]:
        """Add the faces of air. This must come first, since it changes the unknowns of all."""
        section = self._mesh.section
        faces = np.flatnonzero(section.face_part == AIR).tolist()
        tails = [self._add(face_form(self._mesh, self.traces, f, digits), 1.0) for f in faces]
        if section.outside not in faces:
            # Nothing else fixes the level of A. No net current flows, so this spring bears no load.
            anchor = self.traces.numbers[section.beside[self._mesh.edge] != NONE][0, 0]
            if self.thin_skinned[ground := section.conductor.max()]:
                # A then vanishes far out, where the large entries of a narrow channel would round.
                anchor = self.traces.count + ground
            self.matrix[anchor, anchor] += 1
        _substitute(self.matrix, self.lift, self.traces.count)
        return tails

    def add_metal(self, digits: float) -> list[_FluxTail]:
        """Add the faces of metal and the sheets."""
        mesh, media, traces = self._mesh, self._media, self.traces
        conductor = mesh.section.conductor
        constant = np.where(self.thin_skinned[conductor], NONE, traces.count + conductor)
        tails = []
        for face, part in enumerate(mesh.section.face_part.tolist()):
            if part != AIR:
                apart = (
                    face == mesh.section.outside and len(self.thin_skinned) > conductor.max() + 1
                )
                own = len(self.matrix) - 1 if apart else constant[part]
                form = face_form(mesh, traces, face, digits, media.kappa2[part], own)
                tails.append(self._add(form, 1 / media.permeability[part]))
        for part, elements in _sheet_groups(mesh):
            layer = media.kappa2[part], media.thickness[part], constant[part]
            places, energy = sheet_form(mesh, traces, elements, *layer)
            weight = 1 / media.permeability[part]
            compiled.add_complement(self.matrix, np.asfortranarray(energy), places, weight)
        return tails

    def _add(self, form: FaceForm, weight: float) -> _FluxTail:
        compiled.add_complement(self.matrix, form.matrix, form.places, -weight)
        return _FluxTail(form, weight)


def _thin_skinned(section: MetalSection, media: Media, conductors: int) -> Mask:
    """For each conductor, whether e is small beside A: whether the form of e = 1 exceeds 1."""
    energy = np.zeros(conductors)
    energy[section.conductor[section.beside[section.perfect]]] = np.inf
    for face in np.flatnonzero(section.face_part != AIR):
        part = section.face_part[face]
        perimeter = section.perimeters[face]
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
    """The `tails` of an `EddyField`, from the modes' labels, squares and pivots' roots."""
    label, square, root = (np.concatenate(parts) for parts in zip(*squares, strict=True))
    # The imaginary part of a square may vanish by chance, but not the loss in its mode.
    lossy = np.abs((root**2).imag / root**2)[:, None]
    imaginary = np.maximum(np.abs(square.imag), np.abs(square) * lossy)
    parts = np.concatenate([np.abs(square), imaginary], axis=1).T
    sums = [np.bincount(label, part, TIERS * elements) for part in parts]
    return np.reshape(sums, (2, -1, elements, TIERS))


def _escaping(mesh: EddyMesh, traces: TraceNumbers, potential: Array) -> Array:
    """(n,) the square of the total variation of A along the enclosure, with the phase of A²."""
    hats = potential[traces.numbers[mesh.section.frame[mesh.edge], 0, :2]]
    changes = hats[:, 1] - hats[:, 0]
    return np.abs(changes).sum(axis=0) ** 2 * np.exp(1j * np.angle((changes**2).sum(axis=0)))


def _rounding(section: MetalSection, media: Media, constants: Array) -> Reals:
    """(n,) the error in the real parts, from the `constants` of conductors that do not screen.

    In the form of a constant, the two sides of a body of the width w and the thickness t cancel
    from (κw)⁴ to (κ²wt)². Toward DC, L therefore loses twice the digits of w/t.
    """
    faces = np.flatnonzero(section.face_part != AIR)
    part = section.face_part[faces]
    square = np.abs(media.kappa2[part]) * (section.perimeters[faces] / 2) ** 2
    terms = square**2 / (1 + square) / media.permeability[part]
    return _ROUNDING * terms @ np.abs(constants[section.conductor[part]]) ** 2
