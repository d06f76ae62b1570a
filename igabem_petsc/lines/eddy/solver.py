"""R and L at any frequency: solve, estimate, and refine until the tolerance is met."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._types import Reals
from ...constants import MU_0
from ...errors import ConvergenceError, InputError
from ...parallel.communicator import Communicator
from ...validation import as_positive, as_reals
from .drawing import Body, MetalDrawing
from .first_mesh import first_mesh
from .limits import conductances, dc_limit_frequency, spread
from .media import Media
from .neglected import too_thick
from .refinement import element_errors, refined
from .regions import AIR
from .section import NONE, MetalSection
from .system import EddyField, solve_field

# A looser tolerance would leave degrees too low to estimate the error from.
LEAST_TOLERANCE, _MOST_TOLERANCE = 1e-6, 1e-3
# Of the tolerance, for the matrices' entries. An error of ε in those leaves below ε/2 in R and L.
_QUADRATURE_SHARE = 0.1
_ROUGHEST_QUADRATURE = 1e-5  # that keeps the single layer definite
# Of the tolerance, for the field beyond the enclosure: the most, and the first aim. A dipole leaves
# about the square of its size over the distance there.
_CUT_SHARE, _CUT_AIM = 0.25, 0.003
_LEAST_LOSS = 1e-9  # R/ωL; behind a lossless screen, R is nothing but rounding
_WIDEST_SPREAD = 1e12  # over the section's size; rounding hides any layer or gap beyond that
_PATIENCE = 4  # refinements that must halve the estimate, or else it is taken for rounding
_MOST_ROUNDS = 12


class SeriesImpedance(NamedTuple):
    """Z = R + jωL per metre, of n signals against the ground, at F frequencies.

    Attributes:
        R: (F, n, n) in Ω/m.
        L: (F, n, n) in H/m; the whole inductance, outside and inside the metal.
        R_estimate, L_estimate: (F,) the largest error of an entry (i, j), relative to the root of
            the product of the entries (i, i) and (j, j). An R below 1e-9 ωL counts as that there.
    """

    R: Reals
    L: Reals
    R_estimate: Reals
    L_estimate: Reals


class _Sample(NamedTuple):
    """A `SeriesImpedance` at one frequency."""

    R: Reals
    L: Reals
    R_estimate: float
    L_estimate: float


class EddyCurrents:
    """The field in the metal of a line's cross-section, and the series impedance that it gives.

    Args:
        signals: by name, the curves of each, with their metals.
        ground: those of the return conductor.
        floating: those of conductors that carry no net current.
        metres: the length of one unit of the coordinates.
        tolerance: for R and for L. A smaller one than 1e-6 counts as that.
        surroundings: `insulators`, `periodic` and `domain`, as for `capacitance`.

    Nothing is computed or checked before the first call of `impedance`.
    """

    def __init__(
        self,
        signals: Mapping[str, Body],
        ground: Body,
        *,
        floating: Mapping[str, Body] | None = None,
        metres: float,
        tolerance: float,
        **surroundings: Any,
    ) -> None:
        conductors = (*signals.items(), *(floating or {}).items(), ("ground", ground))
        self._drawing = MetalDrawing(conductors, len(signals), **surroundings)
        self._metres = as_positive(metres, "the unit of length")
        self._tolerance = max(as_positive(tolerance, "the tolerance"), LEAST_TOLERANCE)
        self._aim = min(self._tolerance, _MOST_TOLERANCE)
        self._sharers = 1  # ranks that solve at once on this node

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_section"}

    def impedance(
        self, frequencies: Any, communicator: Communicator | None = None
    ) -> SeriesImpedance:
        """Solve for R and L. With a `communicator` it is collective, and the ranks share the work.

        At 0 Hz, an infinite plane or a thick shield has no resistance. Its current spreads without
        bound as the frequency falls, so the entries of L whose loops both close through it are inf.

        Args:
            frequencies: a number or a list, in Hz.
            communicator: the ranks that make this call, or None.

        Raises:
            MissingThicknessError: if a lossy sheet has no thickness.
            InputError: if the section cannot be used, or does not fit in memory.
            ConvergenceError: if an estimate exceeds the tolerance. It holds the `result`.
        """
        wanted = np.ravel(as_reals(frequencies, "the frequencies"))
        if (wanted < 0).any():
            raise InputError(f"a frequency must not be negative; got {wanted.min():g} Hz")
        distinct, inverse = np.unique(wanted, return_inverse=True)
        ranks = communicator or Communicator()
        nodes = ranks.allgather(platform.node())
        self._sharers = max(nodes[: len(distinct)].count(nodes[ranks.rank]), 1)
        solved = ranks.map(self._sample, distinct.tolist())
        samples = [solved[k] for k in inverse]
        matrices = (-1, self._drawing.signals, self._drawing.signals)
        result = SeriesImpedance(
            R=np.reshape([sample.R for sample in samples], matrices),
            L=np.reshape([sample.L for sample in samples], matrices),
            R_estimate=np.array([sample.R_estimate for sample in samples]),
            L_estimate=np.array([sample.L_estimate for sample in samples]),
        )
        worst = np.maximum(result.R_estimate, result.L_estimate)
        if not (worst <= self._tolerance).all():
            raise ConvergenceError(
                f"R and L at {wanted[worst.argmax()]:g} Hz have an estimated error of "
                f"{worst.max():.1e}, above {self._tolerance:g}; loosen the tolerance. Toward DC, "
                "rounding limits L in metal that is many thousand times wider than thick",
                result,
            )
        return result

    def thick_sheets(self, frequencies: Reals) -> list[str]:
        """The conductors with a sheet that is too thick for its model at some frequencies (F,)."""
        numbers = too_thick(self._section, frequencies, self._metres)
        return [self._drawing.conductors[number][0] for number in numbers]

    @cached_property
    def _section(self) -> MetalSection:
        return self._drawing.section(self._metres)

    @cached_property
    def _currents(self) -> Reals:
        """(conductors, n) for a unit current in each signal, which returns through the ground."""
        currents = np.eye(len(self._drawing.conductors), self._drawing.signals)
        currents[-1] = -1
        return currents

    def _sample(self, frequency: float) -> _Sample:
        """R and L with their estimates at one `frequency` from 0 Hz up, on this rank alone.

        Raises InputError if memory runs out, and ConvergenceError if rounding spoils the field.
        """
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                return self._alternating(frequency, self._currents) if frequency else self._direct()
        except MemoryError as error:
            detail = f": {error}" if str(error) else ""
            raise InputError(
                f"the field in the metal at {frequency:g} Hz does not fit in memory{detail}. "
                "Loosen the tolerance, or take fewer conductors or fewer ranks on a node"
            ) from None
        except (ArithmeticError, np.linalg.LinAlgError):
            raise ConvergenceError(
                f"the field in the metal at {frequency:g} Hz is lost in rounding, because a body "
                "or a gap is too thin for the width over which the current spreads; draw such a "
                "body as a sheet with a thickness, or give infinite planes a finite width"
            ) from None

    def _direct(self) -> _Sample:
        """R and L at DC: R from the conductors' areas, and L from a solve close enough to DC."""
        section, currents = self._section, self._currents
        conductance, ideal = conductances(section, self._metres)
        resistance = currents.T @ (currents / conductance[:, None])
        spreading = currents[np.isinf(conductance) & ~ideal]
        endless = spreading.T @ spreading > 0
        if endless.all():
            return _Sample(resistance, np.full(endless.shape, np.inf), 0.0, 0.0)
        outside = section.face_part[section.outside] if section.outside != NONE else AIR
        if (
            outside != AIR
            and section.metals[outside].resistive
            and ideal[section.conductor[outside]]
        ):
            # A thick shield loses its current to a better conductor, but only like 1/ln ω.
            currents = np.pad(currents, [(0, 1), (0, 0)])
        length = self._cut_distance(0.0) if section.core else section.size
        frequency = dc_limit_frequency(section, length * self._metres)
        at_rest = self._alternating(frequency, currents, at_rest=True)
        return _Sample(resistance, np.where(endless, np.inf, at_rest.L), 0.0, at_rest.L_estimate)

    def _cut_distance(self, reach: float) -> float:
        """Where infinite shapes are first cut off, if their current spreads that far."""
        if not reach < _WIDEST_SPREAD * self._section.size:
            raise FloatingPointError("the current spreads too far")
        return float(max(reach, self._section.size) / np.sqrt(_CUT_AIM * self._aim))

    def _alternating(self, frequency: float, currents: Reals, at_rest: bool = False) -> _Sample:
        """R and L with their estimates at a positive `frequency`, by solve, estimate and refine.

        `currents` (conductors, n) has each conductor's current for each of n excitations. The loop
        ends at the tolerance, or where refining no longer helps. With `at_rest` the frequency only
        stands for DC: then the error of L alone counts, and infinite shapes are not cut off further
        out for the current's spread.
        """
        section, tolerance = self._section, self._aim
        media = Media.of(section, frequency, self._metres)
        of_quadrature = min(_QUADRATURE_SHARE * tolerance, _ROUGHEST_QUADRATURE)
        reach = 0.0 if at_rest or section.core is None else spread(section, media)
        distance = self._cut_distance(reach)
        mesh = first_mesh(section.cut_off_at(distance), media, reach, tolerance)
        history: list[float] = []  # of the largest estimate, since the enclosure last moved
        for _ in range(_MOST_ROUNDS):
            field = solve_field(mesh, media, currents, -np.log(of_quadrature), self._sharers)
            tails, of_cut, of_rounding = _relative_errors(field, at_rest)
            errors = element_errors(mesh, tails)
            of_L, of_R = (errors.sum(axis=2) + of_cut + of_rounding).max(axis=1) + of_quadrature
            history.append(np.maximum(of_L, of_R))
            unmet = tolerance < history[-1] < np.inf
            lost_in_rounding = not of_rounding.max() < tolerance
            stalled = len(history) > _PATIENCE and history[-1] >= history[-1 - _PATIENCE] / 2
            if not unmet or lost_in_rounding or stalled:
                break
            if of_cut.max() > _CUT_SHARE * tolerance:
                history.clear()
                distance *= of_cut.max() / (_CUT_AIM * tolerance)
                mesh = first_mesh(section.cut_off_at(distance), media, reach, tolerance)
            else:
                mesh = refined(mesh, tails.max(axis=(0, 1)), errors.max(axis=(0, 1)), tolerance)
        resistance = -2 * np.pi * frequency * MU_0 * field.inductance.imag + 0.0
        return _Sample(resistance, MU_0 * field.inductance.real, of_R, of_L)


def _relative_errors(field: EddyField, at_rest: bool) -> tuple[Reals, Reals, Reals]:
    """The field's `tails`, `escaping` and `rounding`, relative to L and to R along a first axis."""
    diagonal = field.inductance.diagonal()
    scale = np.abs([diagonal.real, diagonal.imag])
    scale[1] = np.inf if at_rest else np.maximum(scale[1], _LEAST_LOSS * scale[0])
    escaping = np.abs([field.escaping, field.escaping.imag])
    rounding = np.outer([1, 0], field.rounding)
    return field.tails / scale[:, :, None, None], escaping / scale, rounding / scale
