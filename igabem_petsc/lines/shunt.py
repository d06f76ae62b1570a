"""A line's shunt admittance Y = G + jωC per metre, from the fields in its dielectrics.

A field at the permittivities εₘ has the parts Cₘ of its capacitance in the materials. Y is
stationary in the field, so Y(s) = Σ Cₘ s εₘ(s) / εₘ to first order in the change of the field.
That serves for loss tangents, and is exact in a uniform medium. Conduction changes the field
altogether. But at a real s every εₘ(s) is real, so that a capacitance solve gives Y and dY/ds
there, and a `BandModel` continues those to s = jω. Where the contrast would be too large for a
solve, a `SaturatedField` takes over.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np
from scipy.linalg import eigvalsh

from .._types import Array, Reals
from ..errors import ConvergenceError
from ..parallel.communicator import Communicator
from .band import BandModel, Immittance, Sampling, fit_band
from .dielectric import Dielectric
from .saturated import SaturatedField

# Solves the field on this rank alone, with each material's permittivity times a factor and to a
# tolerance. It gives the parts Cₘ (n, n) in F/m by material, and their relative error.
Resolve = Callable[[Mapping[str, float], float], tuple[dict[str, Reals], float]]

_STEP = 1e-20  # Im s / Re s of a sample, whose imaginary part is then the derivative
_REACH = 100  # the ratio by which the real samples of a band may lie outside it
_MOST_CONDUCTION = 1e7  # σ/sε of a sample; a larger contrast costs the field its digits
_LEAST_LOSS = 1e-2  # real samples tell G to a share of |Y|, however small it is itself
_MOST_UNSATURATED = 2e-3  # the relative error of Y below that, at which G has hardly a digit left
_DIRECT_CURRENT = 1e-9  # Hz, which stands for 0 so that Im Y / ω has its limit
# Continuing a sample to s = jω halves its digits. So its tolerance is at most the first of these,
# or for a loose line the square of the line's, up to the second.
_USUAL, _COARSEST = 1e-6, 1e-4
_OF_PARTS = 30  # times a field's error, for its parts, which are not stationary as their sum is
_OF_ROOT = 0.1  # the model's aim, over the root of the samples' tolerance, which they usually beat
_FINEST_AIM = 1e-5  # of the model; beyond it, the parts' errors end the convergence


class ShuntModel:
    """G and C of a line at any frequency.

    Args:
        dielectrics: by the names of the materials.
        parts: by those names, Cₘ (n, n) in F/m at the given permittivities.
        error: of those parts, relative.
        resolve: for further fields; None if conduction cannot change the field.
        tolerance: of those fields.

    Attributes:
        solves: how many further fields have been solved.
    """

    def __init__(
        self,
        dielectrics: Mapping[str, Dielectric],
        parts: Mapping[str, Reals],
        error: float,
        resolve: Resolve | None,
        tolerance: float,
    ) -> None:
        self.dielectrics = dielectrics
        self.solves = 0
        self._parts = parts
        self._error = error
        self._resolve = resolve
        self._tolerance = min(max(min(tolerance, _USUAL), tolerance**2), _COARSEST)
        self._model: BandModel | None = None

    def at(self, frequencies: Reals, communicator: Communicator) -> Immittance:
        """G and C at the frequencies (F,) in Hz. Collective."""
        positive = np.maximum(frequencies, _DIRECT_CURRENT)
        count = len(positive)
        if not (self._resolve and count):
            errors = np.full((2, count), self._error)
            return _parted(partial(self._admittance, parts=self._parts), frequencies, *errors)
        shape = count, *next(iter(self._parts.values())).shape
        found = Immittance(*np.zeros((2, *shape)), *np.zeros((2, count)))
        low = positive < self._floor
        if not low.all():
            found.fill(~low, self._model_for(positive[~low], communicator)(positive[~low]))
        if low.any():
            found.fill(low, self._below_floor(frequencies[low]))
        return found

    def _below_floor(self, frequencies: Reals) -> Immittance:
        """G and C at frequencies (F,) below the `_floor`, from the one field there.

        Raises ConvergenceError if that field does not hold at all of them.
        """
        field, of_parts = self._saturated
        of_field = field.error(2 * np.pi * np.maximum(frequencies, _DIRECT_CURRENT))
        if of_field.max() > _MOST_UNSATURATED or not self._leaks_are_paths:
            raise ConvergenceError(
                f"G and C cannot be found below {self._floor:.2g} Hz, since the materials' "
                "conductivities differ too much; draw the best conductor as metal, or leave "
                "out the conductivity of the poorest"
            )
        errors = of_parts + np.outer([1 / _LEAST_LOSS, 1], of_field)
        return _parted(field.admittance, frequencies, *errors)

    @property
    def _floor(self) -> float:
        """The least frequency in Hz at which the field is solved for."""
        fastest = max(dielectric.relaxation for dielectric in self.dielectrics.values())
        return fastest / (2 * np.pi * _MOST_CONDUCTION)

    @cached_property
    def _saturated(self) -> tuple[SaturatedField, float]:
        """The field at that frequency, and its relative error. Each rank solves for itself."""
        rate = 2 * np.pi * self._floor
        parts, error = self._parts_at(rate)
        self.solves += 1
        return SaturatedField(self.dielectrics, parts, rate), error

    @cached_property
    def _leaks_are_paths(self) -> bool:
        """Whether each mode that leaks in the field at the `_floor` has a path for direct current.

        A resistance in series with a thin insulator may look like a leak there. It does not in a
        further solve, in which all the conducting materials have the highest contrast.
        """
        assert self._resolve
        field, rate = self._saturated[0], 2 * np.pi * self._floor
        if not field.leaks or field.least_contrast > _MOST_CONDUCTION / 2:
            return True
        conducts = {name: one.relaxation > rate for name, one in self.dielectrics.items()}
        factors = {name: _MOST_CONDUCTION if own else 1.0 for name, own in conducts.items()}
        parts, _ = self._resolve(factors, _COARSEST)
        self.solves += 1
        conduction = sum(part for name, part in parts.items() if conducts[name])
        return int((eigvalsh(conduction, sum(parts.values())) > 1 / 2).sum()) == field.leaks

    def _admittance(self, s: Array, parts: Mapping[str, Reals]) -> Array:
        """Y (F, n, n) at the points s (F,), in a field with these parts at the given εₘ."""
        terms = [self.dielectrics[n].admittivity(s)[:, None, None] * p for n, p in parts.items()]
        return np.sum(terms, axis=0)

    def _model_for(self, band: Reals, communicator: Communicator) -> BandModel:
        """A model of Y that holds at the frequencies `band` (F,), in Hz. Collective.

        The last one serves if it covers them; else one is fitted to its band and theirs together.
        """
        if self._model and self._model.covers(band):
            return self._model
        if self._model:
            band = np.append(band, [self._model.lowest, self._model.highest])
        lowest, highest = float(band.min()), float(band.max())
        sampling = Sampling(
            self._solve,
            direction=1 + 1j * _STEP,
            lowest=max(lowest / _REACH, self._floor),
            highest=highest * _REACH,
            least_loss=_LEAST_LOSS,
        )
        aim = max(_OF_ROOT * np.sqrt(self._tolerance), _FINEST_AIM)
        self._model = fit_band(sampling, lowest, highest, aim, communicator)
        return self._model

    def _solve(self, s: Array, communicator: Communicator) -> tuple[Array, Reals]:
        """Y (F, n, n) at nearly real points s (F,), which the ranks share, and its errors (F,)."""
        values, errors = zip(*communicator.map(self._sample, list(s[:, None])), strict=True)
        self.solves += len(s)
        return np.array(values), np.array(errors)

    def _sample(self, point: Array) -> tuple[Array, float]:
        """Y (n, n) at one such `point` (1,), and its error, on this rank alone."""
        parts, error = self._parts_at(float(point[0].real))
        return self._admittance(point, parts)[0], error

    def _parts_at(self, s: float) -> tuple[dict[str, Reals], float]:
        """The parts at the given εₘ in the field at a real s, and their error."""
        assert self._resolve
        factors = {
            n: float(one.admittivity(np.array(s)).real / s) for n, one in self.dielectrics.items()
        }
        parts, error = self._resolve(factors, self._tolerance)
        return {name: part / factors[name] for name, part in parts.items()}, _OF_PARTS * error


def _parted(admittance: Callable[[Array], Array], frequencies: Reals, *errors: Reals) -> Immittance:
    """G and C at the frequencies (F,), from the `admittance` as a function of s."""
    omega = 2 * np.pi * np.maximum(frequencies, _DIRECT_CURRENT)
    storage = admittance(1j * omega).imag / omega[:, None, None]
    return Immittance(admittance(2j * np.pi * frequencies).real, storage, *errors)
