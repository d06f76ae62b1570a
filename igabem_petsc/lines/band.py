"""One passive, causal model of an impedance or an admittance W(s) for a band, from few solves.

The model is the interpolant of the Stieltjes function 1/W. That of W/s meets the same samples, and
on the real axis the two enclose the truth, as a Gauss and a Radau rule do. Their gap is therefore
the error estimate, and each next solve is made where it is widest.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Array, Mask, Reals
from ..parallel.communicator import Communicator
from .stieltjes import Branches, interpolate

BAND_TOLERANCE = 1e-3  # far below what is known of any real metal or dielectric
_PER_DECADE = 20  # frequencies at which the gap is measured and solves may be made
_LEAST_RATIO = 1.3  # of two solves' frequencies; closer ones would mostly differ by their errors
_PATIENCE = 6  # rounds of solves that may fail to halve the gap, before it is taken for their error


class Immittance(NamedTuple):
    """W = loss + jω storage, which are R and L, or G and C, at F frequencies.

    The matrices are (F, n, n). The errors (F,) are those of an entry, relative to the geometric
    mean of the diagonal entries in its row and its column.
    """

    loss: Reals
    storage: Reals
    loss_error: Reals
    storage_error: Reals

    def fill(self, chosen: Mask, part: Immittance) -> None:
        """Set the values at the `chosen` frequencies (F,) to those of a `part`."""
        for target, source in zip(self, part, strict=True):
            target[chosen] = source


@dataclass(frozen=True)
class Sampling:
    """How an immittance can be solved for.

    Attributes:
        solve: gives W (F, n, n) at the points s (F,), and the relative errors (F,). It is
            collective on the communicator that it is given.
        direction: s/ω of those points, which is j unless only real s can be solved for.
        lowest, highest: the frequencies ω/2π between which they may lie.
        least_loss: a loss that is below this share of ω times the storage has its error measured
            against that share, since it may vanish.
    """

    solve: Callable[[Array, Communicator], tuple[Array, Reals]]
    direction: complex
    lowest: float
    highest: float
    least_loss: float


@dataclass(frozen=True)
class BandModel:
    """W = 1/`branches`, with relative errors that hold from `lowest` to `highest`, in Hz."""

    branches: Branches
    lowest: float
    highest: float
    loss_error: float
    storage_error: float

    @property
    def error(self) -> float:
        return max(self.loss_error, self.storage_error)

    def covers(self, frequencies: Reals) -> bool:
        return bool(self.lowest <= frequencies.min() and frequencies.max() <= self.highest)

    def __call__(self, frequencies: Reals) -> Immittance:
        """The model at positive frequencies (F,)."""
        omega = 2 * np.pi * frequencies
        values = np.linalg.inv(self.branches(1j * omega))
        values = (values + values.transpose(0, 2, 1)) / 2
        errors = (np.full(len(omega), error) for error in (self.loss_error, self.storage_error))
        return Immittance(values.real, values.imag / omega[:, None, None], *errors)


def fit_band(
    sampling: Sampling, lowest: float, highest: float, tolerance: float, communicator: Communicator
) -> BandModel:
    """The model for the band between two positive frequencies. Collective.

    It meets the relative `tolerance`, unless the errors of the solves keep it from that. In each
    round, each rank makes one solve.
    """
    band = 2j * np.pi * log_spaced(lowest, highest, _PER_DECADE)
    choices = log_spaced(sampling.lowest, sampling.highest, _PER_DECADE)
    places = 2 * np.pi * sampling.direction * choices
    # A solve outside the band helps the less, the farther off it is.
    weights = np.minimum(1, np.minimum(choices / lowest, highest / choices))
    free = np.ones(len(choices), bool)
    in_band_or_nearest = weights == weights.max()
    chosen = _next_solves(in_band_or_nearest * choices, choices, free, 1)  # the highest of those
    s, samples, errors = np.zeros(0, complex), [], []
    models: list[BandModel] = []
    while chosen:
        values, estimates = sampling.solve(places[chosen], communicator)
        s = np.append(s, places[chosen])
        samples += list(values)
        errors += list(estimates)
        branches = interpolate(s, np.linalg.inv(samples))
        dual = interpolate(s, samples / s[:, None, None])
        in_band, at_places = (
            _differences(at, np.linalg.inv(branches(at)), at[:, None, None] * dual(at), sampling)
            for at in (band, places)
        )
        missed = _differences(s, np.linalg.inv(branches(s)), np.array(samples), sampling)
        gaps = np.maximum(in_band.max(axis=1), missed.max(axis=1))
        models.append(BandModel(branches, lowest, highest, *(gaps + max(errors)).tolist()))
        best = np.minimum.accumulate([model.error for model in models])  # after each round
        stalled = len(models) > _PATIENCE and best[-1] > best[-1 - _PATIENCE] / 2
        # A wide band also stalls at first, while its gaps are large and are filled one by one.
        limited_by_solves = stalled and best[-1] < np.sqrt(tolerance)
        chosen = []
        if gaps.max() > tolerance and not limited_by_solves:
            chosen = _next_solves(weights * at_places.max(axis=0), choices, free, communicator.size)
        chosen = communicator.allgather(chosen)[0]  # rounding must not part the ranks
    return min(models, key=lambda model: model.error)


def log_spaced(lowest: float, highest: float, per_decade: int) -> Reals:
    """Frequencies in equal ratios between two positive ones, which are among them."""
    return np.geomspace(lowest, highest, 1 + int(np.ceil(per_decade * np.log10(highest / lowest))))


def _next_solves(gaps: Reals, frequencies: Reals, free: Array, count: int) -> list[int]:
    """Up to `count` indices of `free` frequencies, each at one of the highest peaks of the `gaps`.

    Those and their close neighbours are struck from `free`.
    """
    offered = np.pad(np.where(free, gaps, -1), 1, constant_values=-1)
    peaks = np.flatnonzero(free & (offered[1:-1] >= offered[:-2]) & (offered[1:-1] > offered[2:]))
    chosen: list[int] = []
    for peak in peaks[np.argsort(-gaps[peaks])]:
        if free[peak] and len(chosen) < count:
            chosen.append(int(peak))
            free &= np.abs(np.log(frequencies / frequencies[peak])) > np.log(_LEAST_RATIO)
    return chosen


def _differences(s: Array, values: Array, others: Array, sampling: Sampling) -> Reals:
    """(2, F) how far two sets of matrices (F, n, n) differ at the points s (F,).

    The rows are relative to the real and to the imaginary parts of the diagonal of `values`. Off
    the real axis the truth may lie as far to the side of two interpolants as they are apart. There
    the difference's modulus counts for both rows, since either part may vanish by chance.
    """
    diagonal = np.einsum("fii->fi", values)
    sizes = np.abs(diagonal.real) + sampling.least_loss * np.abs(diagonal), np.abs(diagonal.imag)
    apart, off_axis = values - others, (s.imag > s.real)[:, None, None]
    parts = (np.abs(np.where(off_axis, apart, part)) for part in (apart.real, apart.imag))
    return np.array(
        [
            (part / np.sqrt(size[:, :, None] * size[:, None])).max(axis=(1, 2))
            for part, size in zip(parts, sizes, strict=True)
        ]
    )
