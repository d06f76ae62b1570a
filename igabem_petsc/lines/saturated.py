"""A line's shunt admittance far below the rate σ/ε at which its substrate levels a charge.

There the field no longer changes, so one solve at a real s₀ serves. Its conduction K = Σ Cₘ σₘ/εₘ
is split by the eigenvalues λ of K against the whole Y(s₀). A mode with λ near 1 leaks through the
substrate, with the conductance K. One with λ near 0 has the substrate as a small resistance in
series with the insulators' capacitance, which to first order adds K (2 s/s₀ - s²/s₀²).
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.linalg import eigh

from .._types import Array, Reals
from .dielectric import Dielectric


class SaturatedField:
    """Y below a frequency, from the field there.

    Args:
        dielectrics: by the names of the materials.
        parts: by those names, Cₘ (n, n) in F/m at the given permittivities, in the field at `rate`.
        rate: s₀, in 1/s.

    Attributes:
        leaks: how many modes leak. One whose series resistance still rules at s₀ counts too.
        least_contrast: σ/s₀ε of the poorest material whose conduction rules at s₀.
    """

    def __init__(
        self, dielectrics: Mapping[str, Dielectric], parts: Mapping[str, Reals], rate: float
    ) -> None:
        self._rate = rate
        self._materials = [(dielectrics[name], part) for name, part in parts.items()]
        whole = sum(one.admittivity(np.array(rate)).real * part for one, part in self._materials)
        conduction = sum(self._fast(one) * part for one, part in self._materials)
        shares, modes = eigh(conduction, whole)
        currents = whole @ modes
        leaks = shares > 1 / 2
        self.leaks = int(leaks.sum())
        self.least_contrast = min(filter(None, map(self._fast, dielectrics.values()))) / rate
        self._leak, self._series = (
            currents * np.maximum(shares * chosen, 0) @ currents.T for chosen in (leaks, ~leaks)
        )
        self._unsaturated = float(np.abs(shares * (1 - shares)).max())

    def _fast(self, dielectric: Dielectric) -> float:
        """The rate of a material whose conduction rules at s₀; for any other, 0."""
        return dielectric.relaxation if dielectric.relaxation > self._rate else 0.0

    def admittance(self, s: Array) -> Array:
        """Y (F, n, n) at the points s (F,)."""
        ratio = (s / self._rate)[:, None, None]
        terms = (
            (one.admittivity(s) - self._fast(one))[:, None, None] * part
            for one, part in self._materials
        )
        return np.asarray(sum(terms) + self._leak + ratio * (2 - ratio) * self._series)

    def error(self, omega: Reals) -> Reals:
        """(F,) relative to |Y|, at the angular frequencies `omega` (F,).

        The series resistance is right to first order only. Poorer conductors also change the field
        as far as their admittivities part, and Y by the square of that.
        """
        s, at_rate = 1j * omega, np.array(self._rate)
        others = [(one, part) for one, part in self._materials if not self._fast(one)]
        drifts = [
            np.abs(one.admittivity(s) / s * self._rate / one.admittivity(at_rate) - 1)
            for one, _ in others
        ]
        drift = np.minimum(np.max([0 * omega, *drifts], axis=0), 1)
        # A slow mode of little weight hardly shows in λ, and is likelier the less the contrast is.
        hidden = 1 / self.least_contrast
        of_series = self._unsaturated * (self._unsaturated + 2 * drift) + hidden
        energies = np.array([np.trace(part) for _, part in others])
        if not energies.any():
            return np.asarray(of_series)
        shares = energies / energies.sum()
        changes = np.array([1 + one.relaxation / s for one, _ in others])
        return np.asarray(of_series + shares @ np.abs(changes / (shares @ changes) - 1) ** 2)
