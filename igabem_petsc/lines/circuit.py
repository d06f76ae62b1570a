"""A lumped, passive circuit with the S-parameters of a piece of line, from DC to some frequency.

Z and Y per metre each become a few branches in parallel, by `interpolate` at the frequencies that
matter most to the S-parameters. The line is cut into equal sections. In each, tanh(γ l/2) is
replaced by the first levels of Lambert's continued fraction,

    tanh x = 1 / (1/x + 1 / (3/x + 1 / (5/x + …))),

which makes its even and its odd half ladders of Z and Y. That is Padé's approximation of the delay,
with the exact characteristic impedance. It needs a tenth of the elements of a uniform ladder.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._types import Array, Reals
from ..errors import ConvergenceError, InputError
from .band import log_spaced
from .network import scattering
from .stieltjes import Branches, interpolate

_SHARE = 1.5e-3  # of the S-parameters' error, for each of Z, Y and the sections
_MOST_DEVIATION = 0.01  # of the S-parameters, as promised; the three shares leave room
_MOST_LEVELS = 4  # such a section still delays what lies three times above its band
_MOST_SECTIONS = 20_000  # already millions of elements
_MOST_SAMPLES = 30  # of Z or Y; five to ten are usual
_PER_DECADE = 10  # frequencies at which the circuit is compared with the line
_PER_RADIAN = 8  # more of those, which resolve the resonances at each end of the band
_RESOLVED = 25  # radians of phase at each end
_NEGLIGIBLE = 1e-9  # of the admittance: a branch that never adds more to either part is left out


class Branch(NamedTuple):
    """The admittance g gᵀ / (resistance + s inductance + elastance / s), with g (n,)."""

    g: Reals
    resistance: float
    inductance: float
    elastance: float


@dataclass(frozen=True)
class Circuit:
    """A piece of line of some `length` in metres, as `sections` with `levels` of the fraction.

    Attributes:
        modes: (n, n) the signals' voltages for a unit one of each mode, by column. The branches
            act on the modes, few of which they couple if the line is symmetric or has no loss.
        series, shunt: the branches whose admittances sum to 1/Z and to Y, for one metre.
        highest: the end of its band, in Hz.
        deviation: the largest difference from the line's S-parameters in that band.
    """

    modes: Reals
    series: list[Branch]
    shunt: list[Branch]
    length: float
    sections: int
    levels: int
    highest: float
    deviation: float


def circuit_frequencies(lowest: float, highest: float, delay: float) -> Reals:
    """0 Hz, and those at which to compare a line of some `delay` in seconds with its circuit."""
    steps = np.arange(1, _PER_RADIAN * _RESOLVED) / (_PER_RADIAN * 2 * np.pi * delay)
    steps = steps[(lowest < steps) & (steps < highest - lowest)]
    return np.unique([0, *log_spaced(lowest, highest, _PER_DECADE), *steps, *(highest - steps)])


def design_circuit(
    frequencies: Reals, series: Array, shunt: Array, modes: Reals, length: float, reference: float
) -> Circuit:
    """The circuit for Z and Y (F, n, n) at the `circuit_frequencies`, with ports of `reference` Ω.

    The second of the frequencies must be so low that R is still that at DC.
    """
    s = 2j * np.pi * frequencies[1:]
    exact = scattering(series[1:], shunt[1:], length, reference)
    inverse = np.linalg.inv(modes)
    leak = modes.T @ shunt[0].real @ modes
    series, shunt = inverse @ series[1:] @ inverse.T, modes.T @ shunt[1:] @ modes

    def deviations(Z: Array, Y: Array, tanh: Callable[[Array], Array] = np.tanh) -> Reals:
        found = scattering(modes @ Z @ modes.T, inverse.T @ Y @ inverse, length, reference, tanh)
        return np.abs(found - exact).max(axis=(1, 2))

    def admittance(branches: Branches) -> Array:
        return leak + s[:, None, None] * branches(s)

    inductive = _reduced(
        s, np.linalg.inv(series), [0, -1], lambda F: deviations(np.linalg.inv(F(s)), shunt)
    )
    capacitive = _reduced(
        s, (shunt - leak) / s[:, None, None], [-1], lambda F: deviations(series, admittance(F))
    )
    phase = length * np.sqrt(np.abs(np.linalg.eigvals(series @ shunt)).max())
    levels, sections = _cheapest_sections(phase)
    while deviations(series, shunt, partial(_tanh, levels, sections)).max() > _SHARE:
        sections += 1 + sections // 16  # reflections magnify an error in the phase
    if sections > _MOST_SECTIONS:
        raise InputError(
            f"at {frequencies[-1]:.3g} Hz the line is {phase / (2 * np.pi):,.0f} wavelengths long, "
            "which is too many for a circuit; lower the top of the band, or write Touchstone"
        )
    models = np.linalg.inv(inductive(s)), admittance(capacitive)
    deviation = float(deviations(*models, partial(_tanh, levels, sections)).max())
    if not deviation <= _MOST_DEVIATION:
        raise ConvergenceError(
            f"the circuit misses the line's S-parameters by {deviation:.2g}; lower the top of the "
            "band, or write Touchstone"
        )
    conductances, directions = np.linalg.eigh(leak)
    leaking = conductances > _NEGLIGIBLE * max(conductances[-1], _NEGLIGIBLE / reference / length)
    return Circuit(
        modes=modes,
        series=[Branch(g, a, b, 0) for a, b, g in zip(*inductive, strict=True)],
        shunt=[Branch(g, b, 0, a) for a, b, g in zip(*capacitive, strict=True)]
        + [Branch(directions[:, k], 1 / conductances[k], 0, 0) for k in np.flatnonzero(leaking)],
        length=length,
        sections=sections,
        levels=levels,
        highest=float(frequencies[-1]),
        deviation=deviation,
    )


def _reduced(
    s: Array, values: Array, first: list[int], deviations: Callable[[Branches], Reals]
) -> Branches:
    """Few branches with nearly the `values` (F, n, n) of a Stieltjes function at the points s (F,).

    They meet those with the indices `first`, and more where the `deviations` (F,) are greatest.
    """
    chosen = [index % len(s) for index in first]
    while True:
        branches = _significant(interpolate(s[chosen], values[chosen]), s, values)
        missed = deviations(branches)
        missed[chosen] = 0
        if missed.max() <= _SHARE or len(chosen) == _MOST_SAMPLES:
            return branches
        chosen.append(int(missed.argmax()))


def _significant(branches: Branches, s: Array, values: Array) -> Branches:
    """Those of the `branches` that add to the `values` (F, n, n) at some of the points s (F,)."""
    a, b, g = branches
    weights = np.einsum("ki,fij,kj->fk", g, np.linalg.inv(values), g)
    kept = np.abs(weights / (a + s[:, None] * b)).max(axis=0) > _NEGLIGIBLE
    return Branches(a[kept], b[kept], g[kept])


def _cheapest_sections(phase: float) -> tuple[int, int]:
    """The levels and the number of sections with the fewest elements, for a line with this |γ l|.

    With m levels, a section with the phase θ errs by θ^(2m+1) m!² / ((2m)! (2m+1)!).
    """
    options = []
    factor = 1.0
    for levels in range(1, _MOST_LEVELS + 1):
        factor /= 4 * (4 * levels**2 - 1)
        sections = int(np.ceil(phase * (factor * phase / _SHARE) ** (1 / (2 * levels))))
        options.append((levels, max(sections, 1)))
    return min(options, key=lambda option: option[0] * option[1])


def _tanh(levels: int, sections: int, x: Array) -> Array:
    """What a chain of such sections has for tanh x."""
    fraction = np.zeros_like(x)
    for level in reversed(range(levels)):
        fraction = 1 / ((2 * level + 1) * sections / x + fraction)
    return np.tanh(sections * np.arctanh(fraction))
