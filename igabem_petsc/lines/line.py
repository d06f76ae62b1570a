"""A solved line at any frequency: its losses, waves, S-parameters and circuit models."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Reals
from ..constants import LIGHT
from ..errors import ConvergenceError, InputError
from ..io.files import PathLike
from ..io.units import hertz, metres, quantities, quantity
from ..parallel.communicator import Communicator
from ..parallel.runtime import enter
from ..validation import as_array, as_positive
from . import caveats, export, network
from .band import Immittance
from .lossless import LosslessLine
from .series import SeriesModel, corner_frequency
from .shunt import ShuntModel

_DB = 20 / np.log(10)  # decibels a neper
_USUAL_BAND = 1e10  # Hz, up to which a circuit holds by default
_USUAL_WAVELENGTHS = 30  # in a line, at which that band ends earlier: some 10,000 elements a signal
_NEARLY_DC = 1e-4  # ωL/R, which bounds the relative change of R from DC
_WIDEST_BAND = 1e12  # the ratio of a circuit's highest frequency to its lowest


class Rlgc(NamedTuple):
    """Matrices (..., n, n) in Ω/m, H/m, S/m and F/m; or their relative errors (...)."""

    R: Array
    L: Array
    G: Array
    C: Array


class Line(LosslessLine):
    """The result of `line`: a transmission line of n signal conductors and a ground.

    All values are in SI units per metre of length. The modes are ordered from the fastest to the
    slowest without loss. A frequency is a number of Hz or a text such as "2.4GHz", or an array of
    those in any shape (...). The first call that takes one is collective, and the ranks share its
    solves. Later calls are not, but for `prepare`.

    Attributes:
        conductors: the signals' names.
        C: (n, n) Maxwell's capacitance matrix at the given permittivities, in F/m.
        L: (n, n) the external inductance μ₀ε₀ C₀⁻¹ in H/m, where C₀ is C in vacuum.
        effective_permittivity: (n,) of each mode, relative.
        delay: (n,) of each mode, in s/m.
        modes: (n, n) whose columns are the modes' voltages, with 1 as the largest.
        impedance_matrix: (n, n) the characteristic impedance without loss, in Ω.
        imbalance: (largest - least) / (largest + least) on the diagonal of C or of L.
        near_end_crosstalk: (n, n) the voltage at the near end of line i for a unit step on line j,
            when the lines are long and each ends in its own impedance.
        far_end_crosstalk: (n, n) in s/m. Times the length over the rise time, it is that at the
            far end, as long as it is small.
        energy_share: by material, its share (n,) of the energy with each signal alone at 1 V.
        error_estimate: of all those, relative. For the losses, see `rlgc_estimates`.
        units: of the cross-section's coordinates and parameters.
        parameters: those of the `CrossSection`, if it came from one.
        evaluations: how many cross-sections a search for a target solved.
        dofs, iterations, converged, seconds, ranks: as for a `Solution`.

    Example:
        >>> filling = ig.Material(None, 2.25)
        >>> coax = ig.line(ig.circle(), ig.circle(radius=np.e), units="mm", materials=filling)
        >>> print(f"{1e9 * coax.L[0, 0]:.3f} nH/m")  # μ₀ / 2π
        200.000 nH/m
        >>> print(f"{1e9 * coax.delay[0]:.4f} ns/m")  # √2.25 / c
        5.0035 ns/m
    """

    def __init__(
        self,
        series: SeriesModel,
        shunt: ShuntModel,
        tolerance: float,
        units: str,
        comm: Any,
    ) -> None:
        super().__init__(series.fields, tolerance, units)
        self._series = series
        self._shunt = shunt
        self._comm = comm
        self._prepared = False

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        series = copy(self._series)
        series.fields = state["_fields"]
        return state | {"_series": series, "_comm": None, "_prepared": True}

    @property
    def solves(self) -> int:
        """How many fields have been solved for the losses, in the metal and in a substrate."""
        return self._series.solves + self._shunt.solves

    def prepare(self, frequency: Any) -> None:
        """Make the solves that some frequencies need, shared among the ranks. Collective.

        Args:
            frequency: those of later calls, which then need no solve. Each rank may give its own.
        """
        communicator = enter(self._comm)
        with communicator.together():
            asked = as_frequencies(frequency).ravel()
        self._prepared = True
        for own in communicator.allgather(asked):
            self._at(own, communicator)

    def _solved(self, frequency: Any) -> tuple[Reals, Immittance, Immittance]:
        """The user's frequencies (...) in Hz, and Z and Y at all of them in one row."""
        if not self._prepared:
            self.prepare(frequency)
        f = as_frequencies(frequency)
        return f, *self._at(f.ravel(), Communicator())

    def _at(self, frequencies: Reals, communicator: Communicator) -> tuple[Immittance, Immittance]:
        """Z and Y at the frequencies (F,). If a solve fails, the line is no longer `converged`."""
        try:
            series = self._series.at(frequencies, communicator)
            return series, self._shunt.at(frequencies, communicator)
        except ConvergenceError as error:
            self.converged = False
            raise ConvergenceError(str(error), self) from None

    def rlgc(self, frequency: Any = 1e9) -> Rlgc:
        """The matrices of the telegrapher's equations, with the losses and their dispersion.

        Up to 24 frequencies are each solved for, to the tolerance or to 1e-6. More are read from
        one passive, causal model of their band, to 1e-3.

        Args:
            frequency: from 0 up.

        Returns:
            The named tuple (R, L, G, C) of arrays (..., n, n) in Ω/m, H/m, S/m and F/m. L includes
            the internal inductance. R and L are infinite if a conductor has no thickness.
        """
        f, series, shunt = self._solved(frequency)
        matrices = series.loss, series.storage, shunt.loss, shunt.storage
        return Rlgc(*(matrix.reshape(*f.shape, *self.C.shape) for matrix in matrices))

    def rlgc_estimates(self, frequency: Any = 1e9) -> Rlgc:
        """The estimated errors of `rlgc` in the fields and the band's model.

        They know nothing of the models of roughness and of loss tangents.

        Args:
            frequency: as for `rlgc`.

        Returns:
            The named tuple (R, L, G, C) of arrays (...). Each is the error of an entry, relative
            to the geometric mean of the diagonal entries in its row and its column.
        """
        f, series, shunt = self._solved(frequency)
        errors = series.loss_error, series.storage_error, shunt.loss_error, shunt.storage_error
        return Rlgc(*(error.reshape(f.shape) for error in errors))

    @property
    def resistance_error_estimate(self) -> float:
        """The largest estimate of R at the frequencies asked for so far, or else that at 1 GHz."""
        worst = self._series.worst_error()
        return float(self.rlgc_estimates().R) if worst is None else worst

    def _immittances(self, frequency: Any) -> tuple[Array, Array]:
        """Z and Y (..., n, n)."""
        R, L, G, C = self.rlgc(frequency)
        omega = 2 * np.pi * as_frequencies(frequency)[..., None, None]
        return R + 1j * omega * np.where(omega > 0, L, 0), G + 1j * omega * C

    def _waves(self, frequency: Any) -> tuple[Array, Array]:
        """γ (..., n) and the characteristic impedance (..., n, n)."""
        if not self._series.without_thickness:
            return network.waves(*self._immittances(frequency), self.modes)
        shape = self.rlgc(frequency).R.shape
        return np.full(shape[:-1], complex(np.inf, np.nan)), np.full(shape, complex(np.nan, np.nan))

    def attenuation(self, frequency: Any = 1e9) -> Array:
        """The loss of each mode along the line.

        Args:
            frequency: as for `rlgc`.

        Returns:
            (..., n) in dB/m. It is infinite if a conductor has no thickness.
        """
        return _DB * self._waves(frequency)[0].real

    def effective_permittivity_at(self, frequency: Any = 1e9) -> Array:
        """(β c/ω)² of each mode, with the internal inductance and the dielectrics' dispersion.

        Args:
            frequency: as for `rlgc`.

        Returns:
            (..., n), which is NaN at 0 Hz and if a conductor has no thickness.
        """
        beta = self._waves(frequency)[0].imag
        omega = 2 * np.pi * as_frequencies(frequency)[..., None]
        return (LIGHT * beta / np.where(omega > 0, omega, np.nan)) ** 2

    def impedance_at(self, frequency: Any = 1e9) -> Array:
        """The characteristic impedance, with the losses.

        Args:
            frequency: as for `rlgc`.

        Returns:
            Complex matrices (..., n, n) in Ω. They are NaN where no wave runs, as at 0 Hz.
        """
        return self._waves(frequency)[1]

    def s_parameters(
        self, frequency: Any, length: Any, reference: Any = 50.0, *, mixed_mode: bool = False
    ) -> Array:
        """The scattering matrix of a piece of line.

        Args:
            frequency: as for `rlgc`.
            length: of the piece, in metres or as in "50mm".
            reference: the impedance of every signal's port, in Ω.
            mixed_mode: whether each two successive signals are a pair, with a differential port
                of twice the reference and a common one of half of it.

        Returns:
            Complex matrices (..., 2n, 2n). The first n ports are the signals' near ends, and the
            others their far ends. With mixed modes the first n are differential and the others
            common, each with the near ends first.
        """
        self._require_thickness()
        if mixed_mode:
            network.require_pairs(len(self.C))
        matrices = network.scattering(*self._immittances(frequency), *_piece(length, reference))
        return network.mixed_mode(matrices) if mixed_mode else matrices

    def _require_thickness(self) -> None:
        if sheets := self._series.without_thickness:
            raise InputError(caveats.no_thickness(sheets))

    def warnings(self, frequency: Any = 1e9) -> list[str]:
        """Say where the line's models are weak, and which of its inputs are not used.

        Args:
            frequency: as for `rlgc`.

        Returns:
            At most one message of each kind, which names all that it concerns.
        """
        return distinct_warnings([self], [frequency])

    def write_touchstone(
        self,
        path: PathLike,
        frequencies: Any,
        length: Any,
        reference: Any = 50.0,
        *,
        mixed_mode: bool = False,
    ) -> None:
        """Write the S-parameters of a piece of line: as Touchstone 1, or 2 for mixed modes.

        Args:
            path: of the file, whose suffix is .s2p for one signal, .s4p for two, and so on.
            frequencies: in Hz. They are sorted, and repeats are dropped.
            length, reference, mixed_mode: as for `s_parameters`.
        """
        export.check_touchstone(path, len(self.C))
        f = np.unique(as_frequencies(frequencies))
        matrices = self.s_parameters(f, length, reference, mixed_mode=mixed_mode)
        piece = _piece(length, reference)
        export.write_touchstone(path, self.conductors, f, matrices, *piece, mixed_mode)

    def circuit_band(self, length: Any, frequency: Any = 1e9, highest: Any = None) -> Reals:
        """The frequencies at which `write_spice` matches its circuit to the line.

        Args:
            length, frequency, highest: as for `write_spice`.

        Returns:
            They ascend from 0 to the end of the circuit's band, in Hz.
        """
        from .circuit import circuit_frequencies

        self._require_thickness()
        delay = _piece(length, 1)[0] * self.delay[-1]
        if highest is None:
            usual = min(_USUAL_BAND, float(f"{_USUAL_WAVELENGTHS / delay:.2g}"))
            top = max(usual, hertz(frequency))
        else:
            top = as_positive(hertz(highest, "the highest frequency"), "the highest frequency")
        corner = corner_frequency(self.rlgc(0).R, self.L)
        return circuit_frequencies(
            max(_NEARLY_DC * min(corner, top), top / _WIDEST_BAND), top, delay
        )

    def write_spice(
        self,
        path: PathLike,
        length: Any,
        frequency: Any = 1e9,
        *,
        highest: Any = None,
        reference: Any = 50.0,
    ) -> str:
        """Write a piece of line as the SPICE subcircuit `line`, for DC, AC and transient analysis.

        Its pins are the near ends, their ground, the far ends and theirs.

        Args:
            path: of the file.
            length, reference: as for `s_parameters`, which the circuit matches to 0.01.
            frequency: one that its band includes by default. That band otherwise runs from DC to
                10 GHz, or to where the piece is 30 wavelengths long.
            highest: the end of the band instead.

        Returns:
            A sentence with the band, the number of elements and the deviation.
        """
        from .circuit import design_circuit
        from .spice import subcircuit

        length, reference = _piece(length, reference)
        f = self.circuit_band(length, frequency, highest)
        circuit = design_circuit(f, *self._immittances(f), self.modes, length, reference)
        lines, elements = subcircuit(circuit, self.conductors, reference)
        export.write_lines(path, lines)
        return (
            f"The circuit has {elements:,} elements, and holds from DC to "
            f"{export.frequency_text(f[-1])}, with S-parameters to {circuit.deviation:.1g}."
        )

    def write_rlgc(self, path: PathLike, frequencies: Any) -> None:
        """Write the four matrices of `rlgc` as a table.

        Args:
            path: of the CSV file.
            frequencies: in Hz; the table has a row for each.
        """
        self._require_thickness()
        f = as_frequencies(frequencies).ravel()
        export.write_rlgc(path, f, self.rlgc(f))


def distinct_warnings(lines: Sequence[Line], requests: Iterable[Any]) -> list[str]:
    """One warning of each kind for all the lines of a sweep, at several lists of frequencies."""
    found: list[caveats.Caveat] = []
    for frequency in requests:
        for line in lines:
            f, *immittances = line._solved(frequency)
            found += caveats.find(line, line._series, line._shunt, f.ravel(), immittances)
    return caveats.worst_of_each_kind(found)


def warnings_by_frequency(line: Line, frequencies: Sequence[float]) -> list[list[str]]:
    """A line's warnings at each frequency of a sweep, with no solve but those of the whole."""
    f, *immittances = line._solved(frequencies)
    found = []
    for k in range(len(f)):
        own = [Immittance(*(part[k : k + 1] for part in whole)) for whole in immittances]
        listed = caveats.find(line, line._series, line._shunt, f[k : k + 1], own)
        found.append([caveat.text for caveat in listed])
    return found


def as_frequencies(given: Any) -> Reals:
    """The user's frequencies in Hz, in their shape."""
    if any(isinstance(one, str) for one in np.asarray(given, object).flat):
        given = quantities(given, "frequency", "a frequency")
    f = as_array(given, "the frequency")
    if not (np.isfinite(f) & (f >= 0)).all():
        raise InputError(f"a frequency must be a number of Hz from 0 up, not {given!r:.80}")
    return f


def _piece(length: Any, reference: Any) -> tuple[float, float]:
    """The user's length of a piece of line in metres, and its ports' impedance in Ω."""
    return (
        as_positive(metres(length, "m", "the length"), "the length"),
        as_positive(quantity(reference, "impedance", "the reference"), "the reference"),
    )
