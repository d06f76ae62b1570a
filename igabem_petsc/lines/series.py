"""A line's series impedance Z = R + jωL per metre, from the field in its metal.

A few frequencies are each solved for, and many are read from one `BandModel`. Roughness acts only
where the skin is thin, so that the surface current Kᵢ of a unit current in line i is the charge of
the field in vacuum. It adds the excess of the surface impedance times ∮ Kᵢ Kⱼ ds.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._types import Array, Reals
from ..constants import MU_0
from ..errors import ConvergenceError
from ..geometry.curves.curve import Curve
from ..geometry.curves.unbounded import Unbounded
from ..parallel.communicator import Communicator
from .band import BAND_TOLERANCE, BandModel, Immittance, Sampling, fit_band
from .conductors import Metals
from .eddy import LEAST_TOLERANCE, EddyCurrents, Metal
from .fields import StaticFields
from .roughness import Roughness

MOST_SOLVED_SINGLY = 24  # frequencies, which is about the cost of a wide band's model
_DC_LIMIT = 1e-8  # ωL/R, at which the solve at DC serves as a sample of a band
_NARROWEST = 30  # the least ratio of frequencies that samples may span, so that enough of them fit
_LEAST_LOSS = 1e-9  # R/ωL, below which R is rounding; its error is then relative to this


@dataclass(frozen=True)
class Metalwork:
    """What the field in the metal depends on.

    Attributes:
        conductors: by name, the curves with their metals; the signals, the floating conductors, and
            last the ground.
        metres: in a unit of the coordinates.
        surroundings: the walls around them, as arguments of `capacitance`.
    """

    conductors: Metals
    metres: float
    surroundings: Mapping[str, Any]
    roughness: Roughness | None


class SeriesModel:
    """R and L of a line at any frequency.

    Attributes:
        tolerance: of those that are solved for singly.
        solves: how many frequencies have been solved for.
    """

    def __init__(self, metalwork: Metalwork, fields: StaticFields, tolerance: float) -> None:
        self.metalwork = metalwork
        self.fields = fields
        self.tolerance = max(tolerance, LEAST_TOLERANCE)
        self.solves = 0
        self._solved: dict[float, Immittance] = {}  # by frequency, without the axis of frequencies
        self._model: BandModel | None = None

    @cached_property
    def _surfaces(self) -> list[tuple[str, Metal, Reals]]:
        """For each curve that is not perfect: its conductor's name, its metal, and ∮ Kᵢ Kⱼ ds."""
        integrals = self.fields.current_integrals()
        return [
            (name, metal, integral / self.metalwork.metres)
            for name, curves in self.metalwork.conductors.items()
            for (_, metal), integral in zip(curves, integrals[name], strict=True)
            if np.isfinite(metal.conductivity) or metal.penetration_depth
        ]

    @property
    def without_thickness(self) -> list[str]:
        """The conductors with a sheet whose thickness is not given, which makes R infinite."""
        names = (n for n, metal, g in self._surfaces if np.isinf(g).any() and not metal.thickness)
        return list(dict.fromkeys(names))

    @property
    def left_smooth(self) -> list[str]:
        """The conductors with a sheet or a superconductor, to which roughness does not apply."""
        names = (name for name, metal, g in self._surfaces if not _has_skin(metal, g))
        return list(dict.fromkeys(names))

    @property
    def too_rough(self) -> list[str]:
        """The conductors with a body that is no thicker than the roughness of its two sides."""
        if not (roughness := self.metalwork.roughness):
            return []
        least = 2 * roughness.height / self.metalwork.metres
        return [
            name
            for name, curves in self.metalwork.conductors.items()
            if any(_thickness(curve) <= least for curve, _ in curves)
        ]

    @property
    def perfect_but_magnetic(self) -> list[str]:
        """The conductors with a permeability on perfect metal, which no field enters."""
        return [
            name
            for name, curves in self.metalwork.conductors.items()
            if any(metal.perfect and metal.permeability != 1 for _, metal in curves)
        ]

    def thick_sheets(self, frequencies: Reals) -> list[str]:
        """The conductors with a sheet that is too thick for its model at some frequencies (F,)."""
        if self.without_thickness or not any(metal.thickness for _, metal, _ in self._surfaces):
            return []
        return self._single_solver.thick_sheets(frequencies)

    @property
    def is_perfect(self) -> bool:
        """Whether no field enters any of the metal."""
        return not self._surfaces

    def worst_error(self) -> float | None:
        """The largest relative error of R among the frequencies so far; None if there are none."""
        errors = [float(one.loss_error) for one in self._solved.values()]
        return max(errors + ([self._model.loss_error] if self._model else []), default=None)

    def at(self, frequencies: Reals, communicator: Communicator) -> Immittance:
        """R and L at the frequencies (F,) in Hz. Collective."""
        shape = len(frequencies), *self.fields.L.shape
        found = Immittance(np.zeros(shape), np.full(shape, self.fields.L), *np.zeros((2, shape[0])))
        if self.is_perfect:
            found.storage_error[:] = self.fields.vacuum.error_estimate
            return found
        if self.without_thickness:
            found.loss[:] = found.storage[:] = np.inf
            return found
        singly = np.full(len(frequencies), len(np.unique(frequencies)) <= MOST_SOLVED_SINGLY)
        singly |= frequencies == 0
        if singly.any():
            found.fill(singly, self._singly(frequencies[singly], communicator))
        if not singly.all():
            dc_limit = 0.0
            if singly.any():
                dc = self._solved[0.0]
                dc_limit = _DC_LIMIT * corner_frequency(dc.loss, dc.storage)
            found.fill(~singly, self._from_model(frequencies[~singly], communicator, dc_limit))
        if self.metalwork.roughness:
            self._roughen(found, frequencies, self.metalwork.roughness)
        return found

    def _solver(self, tolerance: float) -> EddyCurrents:
        """That of the field in the metal."""
        *others, (_, ground) = self.metalwork.conductors.items()
        return EddyCurrents(
            dict(others[: len(self.fields.L)]),
            ground,
            floating=dict(others[len(self.fields.L) :]),
            metres=self.metalwork.metres,
            tolerance=tolerance,
            **self.metalwork.surroundings,
        )

    @cached_property
    def _single_solver(self) -> EddyCurrents:
        """That for single frequencies. It is kept, so that the section is subdivided once."""
        return self._solver(self.tolerance)

    def _singly(self, frequencies: Reals, communicator: Communicator) -> Immittance:
        """From a solve at each. One that does not converge raises once, and keeps its estimate."""
        if new := sorted(set(frequencies.tolist()) - self._solved.keys()):
            solved, failure = _reached(self._single_solver, np.array(new), communicator)
            self._solved.update(zip(new, _by_frequency(solved), strict=True))
            self.solves += len(new)
            if failure:
                raise ConvergenceError(failure)
        rows = (self._solved[frequency] for frequency in frequencies.tolist())
        return Immittance(*map(np.array, zip(*rows, strict=True)))

    def _from_model(
        self, frequencies: Reals, communicator: Communicator, dc_limit: float
    ) -> Immittance:
        """From the model, which is fitted anew if its band lacks some of the positive frequencies.

        Unless `dc_limit` is 0, the band reaches down to it, where the solve at DC serves.
        """
        if not (self._model and self._model.covers(frequencies)):
            known = [self._model.lowest, self._model.highest] if self._model else []
            band = [*frequencies.tolist(), *known, *[dc_limit] * bool(dc_limit)]
            # Interpolation multiplies an error of L by ωL/R, so samples get all their digits.
            solve = partial(self._sample, self._solver(LEAST_TOLERANCE), dc_limit)
            beyond = max(np.sqrt(_NARROWEST * min(band) / max(band)), 1)
            sampling = Sampling(solve, 1j, min(band) / beyond, max(band) * beyond, _LEAST_LOSS)
            tolerance = max(self.tolerance, BAND_TOLERANCE)
            self._model = fit_band(sampling, min(band), max(band), tolerance, communicator)
        return self._model(frequencies)

    def _sample(
        self, solver: EddyCurrents, dc_limit: float, s: Array, communicator: Communicator
    ) -> tuple[Array, Reals]:
        """Z (F, n, n) at the imaginary points s (F,), and its relative errors (F,)."""
        solved = s.imag > 2 * np.pi * dc_limit * (1 + 1e-9)
        rows = _by_frequency(_reached(solver, s[solved].imag / (2 * np.pi), communicator)[0])
        self.solves += int(solved.sum())
        found = [next(rows) if new else self._solved[0.0] for new in solved]
        R, L, *errors = map(np.array, zip(*found, strict=True))
        return R + s[:, None, None] * L, np.maximum(*errors)

    def _roughen(self, smooth: Immittance, frequencies: Reals, roughness: Roughness) -> None:
        """Add to R and L at these frequencies what the `roughness` does."""
        s = 2j * np.pi * np.maximum(frequencies, 1e-100)  # which gives the limit of L at DC
        for _, metal, integral in self._surfaces:
            if _has_skin(metal, integral):
                kappa = np.sqrt(s * MU_0 * metal.permeability * metal.conductivity)
                excess = kappa / metal.conductivity * roughness.excess(kappa)
                smooth.loss[:] += np.multiply.outer(excess.real * (frequencies > 0), integral)
                smooth.storage[:] += np.multiply.outer(excess.imag / s.imag, integral)


def corner_frequency(R: Reals, L: Reals) -> float:
    """The least frequency in Hz at which a line's ωL equals its R, for those (n, n) at DC."""
    return float((R.diagonal() / L.diagonal()).min() / (2 * np.pi))


def _reached(
    solver: EddyCurrents, frequencies: Reals, communicator: Communicator
) -> tuple[Immittance, str]:
    """What the `solver` reaches, and why it does not converge, or ""."""
    try:
        return Immittance(*solver.impedance(frequencies, communicator)), ""
    except ConvergenceError as error:
        if error.result is None:
            raise
        return Immittance(*error.result), str(error)


def _by_frequency(whole: Immittance) -> Iterator[Immittance]:
    """The values at each of its frequencies in turn."""
    return map(Immittance._make, zip(*whole, strict=True))


def _thickness(curve: Curve) -> float:
    """The shorter side of the box around a finite, closed curve; for any other, infinity."""
    if not curve.closed or isinstance(curve, Unbounded):
        return np.inf
    return float(np.ptp(curve.control_points, axis=0).min())


def _has_skin(metal: Metal, integral: Reals) -> bool:
    """Whether a curve with this ∮ Kᵢ Kⱼ ds is the surface of a normal metal, and no sheet."""
    return bool(np.isfinite(integral).all()) and not metal.penetration_depth
