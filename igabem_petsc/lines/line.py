"""A solved line: its matrices per metre, its modes, and its losses at any frequency.

With C₀ the capacitance matrix in vacuum, L = μ₀ε₀ C₀⁻¹. The modes solve C v = ε C₀ v. To first
order in the losses, the shunt admittance is jω Σ Cₘ εₘ(f) / εₘ over the materials' parts Cₘ of C.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from .._types import Array
from ..api.capacitance import Capacitance
from ..api.derivatives import Derivative, Parameters, by_parameter, with_parameters
from ..api.solution import Solution, in_units
from ..errors import ConvergenceError, InputError
from ..io.digits import figure, html_table, matrix_cells
from ..io.files import PathLike
from ..io.labels import UNCONVERGED
from ..io.units import metres_in
from ..validation import as_array, as_positive, parameter_name
from . import export
from .constants import EPSILON_0, LIGHT, MU_0
from .derivatives import Spread, absolute_deviations, line_derivatives, spreads
from .dielectric import relative_change
from .metal import Metal
from .network import PAIR, pair_impedances, scattering

_DB = 20 / np.log(10)  # decibels a neper
_LADDER = (1e-6, 1e-9, 1e-12)  # tolerances of the field for the skin's integral
_SKIN = 1e-5  # to which the series at corners holds; the loss model is far coarser
_NEAR_THICKNESS = 1 / 3  # of the metal, from which a skin is no longer thin
_SMALL = 1 / 10  # of the wavelength, up to which a section is taken as quasi-static
_NO_PARAMETERS = "only the line of a CrossSection with parameters has derivatives"


class _Caveat(NamedTuple):
    """A warning that a model is weak."""

    kind: Literal["no thickness", "thick skin", "short wave", "faster than light"]
    text: str


class Rlgc(NamedTuple):
    """Matrices (..., n, n) in Ω/m, H/m, S/m and F/m."""

    R: Array
    L: Array
    G: Array
    C: Array


@dataclass(frozen=True)
class Losses:
    """The conductivities in S/m of each conductor's curves, the ground last, and as in `line`."""

    conductivities: list[Array]
    tangents: Mapping[str, float]
    given_at: float
    roughness: float


class Line:
    """The result of `line`: a transmission line of n signal conductors and a ground.

    All values are in SI units per metre of length. The modes are ordered from the fastest to the
    slowest.

    Attributes:
        conductors: the signals' names.
        C: (n, n) Maxwell's capacitance matrix at the given permittivities, in F/m.
        L: (n, n) the external inductance μ₀ε₀ C₀⁻¹ in H/m, where C₀ is C in vacuum.
        effective_permittivity: (n,) of each mode, relative.
        delay: (n,) of each mode, in s/m.
        modes: (n, n) whose columns are the modes' voltages, with 1 as the largest.
        impedance_matrix: (n, n) the characteristic impedance without loss, in Ω.
        energy_share: by material, its share (n,) of the energy with each signal alone at 1 V.
        error_estimate: of the field solution, relative. It knows nothing of the loss models.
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
        filled: Capacitance,
        vacuum: Capacitance,
        resolve: Callable[[float], Capacitance],
        tolerance: float,
        units: str,
        losses: Losses,
    ) -> None:
        from scipy.linalg import eigh

        self._filled, self._vacuum, self._resolve = filled, vacuum, resolve
        self._tolerance, self._unit, self._losses = tolerance, metres_in(units), losses
        self.units = units
        self.conductors, self.parameters = filled.names[:-1], dict[str, float]()
        self.evaluations = 1
        self._lengths: Collection[str] = ()  # the parameters that may be given with a unit
        self._differentiable: tuple[Capacitance, ...] = ()  # with the materials, and in vacuum
        self.C, empty = (EPSILON_0 * result.matrix[:-1, :-1] for result in (filled, vacuum))
        parts = filled.material_matrices
        if filled is vacuum:  # of a uniform permittivity, which is the factor
            empty = empty / filled.permittivity
        self._parts = {name: EPSILON_0 * part[:-1, :-1] for name, part in parts.items()}
        self.energy_share = {n: p.diagonal() / self.C.diagonal() for n, p in self._parts.items()}
        self.L = MU_0 * EPSILON_0 * np.linalg.inv(empty)
        self.effective_permittivity, modes = eigh(self.C, empty)
        self.delay = np.sqrt(self.effective_permittivity) / LIGHT
        self.impedance_matrix = modes / (LIGHT**2 * self.delay) @ modes.T
        if (
            np.ptp(self.delay) < 10 * tolerance * self.delay[0]
        ):  # any would do; take orthogonal ones
            modes = eigh(self.C)[1]
        leading = (np.abs(modes) > 0.999 * np.abs(modes).max(axis=0)).argmax(axis=0)
        self.modes = modes / modes[leading, np.arange(len(modes))]
        solves = {id(result): result for result in (filled, vacuum)}.values()
        self.dofs, self.iterations = filled.dofs, max(result.iterations for result in solves)
        self.error_estimate = max(result.error_estimate for result in solves)
        self.seconds, self.ranks = sum(result.seconds for result in solves), filled.ranks
        self.converged = all(result.converged for result in solves)

    def _parametrise(
        self,
        values: dict[str, float],
        lengths: Collection[str],
        statements: tuple[Parameters, Parameters] | None,
    ) -> None:
        """Take the `values` of a `CrossSection`'s parameters, of which some are `lengths`.

        For derivatives, `statements` gives the problems with the materials and in vacuum.
        """
        self.parameters = values
        self._lengths = lengths
        if statements:
            copies = copy(self._filled), copy(self._vacuum)
            filled, vacuum = map(with_parameters, copies, statements)
            vacuum.permittivity = 1.0  # a uniform line has one solve, with its own as the factor
            self._differentiable = filled, vacuum

    def __getstate__(self) -> dict[str, Any]:
        self._metals  # noqa: B018 (a copy on another rank could not refine the field)
        solves = {"_filled": self._filled.detached(), "_vacuum": self._vacuum.detached()}
        differentiable = tuple(result.detached() for result in self._differentiable)
        return vars(self) | solves | {"_resolve": None, "_differentiable": differentiable}

    def __repr__(self) -> str:
        found = ", ".join(f"{name} {value:.6g} Ω" for name, value in self.impedances().items())
        return f"<Line of {', '.join(self.conductors)}{': ' * bool(found)}{found}>"

    def impedances(self) -> dict[str, float]:
        """Collect the characteristic impedances that this kind of line has, without loss.

        Returns:
            Values in Ω by name: "impedance" for a single signal; "even_impedance", "odd_impedance",
            "differential_impedance" and "common_impedance" for a symmetric pair; and none for any
            other line.
        """
        z = self.impedance_matrix
        if len(z) == 1:
            return {"impedance": float(z[0, 0])}
        diagonals = self.C.diagonal(), self.L.diagonal()
        allowed = 4 * self.error_estimate * np.linalg.cond(self.L)
        if len(z) > 2 or any(np.ptp(own) > allowed * own.max() for own in diagonals):
            return {}
        return pair_impedances(z)

    def _impedance(self, name: str) -> float:
        if name not in (found := self.impedances()):
            kind = "a symmetric pair" if name in PAIR else "a single line"
            others = " or ".join([*found, "impedance_matrix"])
            raise InputError(f"only {kind} has `{name}`, and this is none; use {others}")
        return found[name]

    @property
    def impedance(self) -> float:
        """The lossless characteristic impedance in Ω. Only a line with one signal has it."""
        return self._impedance("impedance")

    @property
    def even_impedance(self) -> float:
        """The impedance in Ω of each signal of a symmetric pair, with both at the same voltage."""
        return self._impedance("even_impedance")

    @property
    def odd_impedance(self) -> float:
        """The impedance in Ω of each signal of a symmetric pair, at opposite voltages."""
        return self._impedance("odd_impedance")

    @property
    def differential_impedance(self) -> float:
        """The impedance in Ω between the signals of a symmetric pair: twice `odd_impedance`."""
        return self._impedance("differential_impedance")

    @property
    def common_impedance(self) -> float:
        """The impedance in Ω of a symmetric pair's signals in parallel: half `even_impedance`."""
        return self._impedance("common_impedance")

    def derivative(self, parameter: str) -> dict[str, Derivative]:
        """Differentiate the static results by a parameter, with no further solve.

        The line must come from a `CrossSection`, solved with `derivatives=True` or by `target`.

        Args:
            parameter: its name.

        Returns:
            By name, the pair (`value`, `estimate`) of the derivative and its absolute error, per
            unit of the parameter. They are those of "C", "L", "effective_permittivity", "delay",
            "impedance_matrix" and the `impedances`.
        """
        name = parameter_name(parameter)
        if name not in self.parameters:
            raise InputError(
                f"there is no parameter {parameter!r}; "
                + (f"choose from {list(self.parameters)}" if self.parameters else _NO_PARAMETERS)
            )
        if not self._differentiable:
            raise InputError("this line has no derivatives; solve it with derivatives=True")
        filled, vacuum = (by_parameter(result, name) for result in self._differentiable)
        return line_derivatives(
            self.C,
            self.L,
            self.impedance_matrix,
            self.impedances(),
            self.error_estimate,
            filled,
            vacuum,
        )

    def tolerances(self, deviations: Mapping[str, Any]) -> dict[str, Spread]:
        """How far the static results may stray when parameters do, to first order.

        Args:
            deviations: by the name of each parameter, how far it may be off either way: a number
                in `units`, a length such as "10um", or a share such as "5%".

        Returns:
            For each result of `derivative`, the pair (`worst_case`, `root_sum_of_squares`) of how
            far it may be off either way.
        """
        if not isinstance(deviations, Mapping) or not deviations:
            raise InputError(f'give the tolerances as {{"width": "10um"}}; got {deviations!r:.80}')
        rates = {name: self.derivative(name) for name in deviations}
        sizes = absolute_deviations(deviations, self.parameters, self.units, self._lengths)
        return spreads(list(rates.values()), list(sizes.values()))

    def rlgc(self, frequency: Any = 1e9) -> Rlgc:
        """The matrices of the telegrapher's equations, with the losses and their dispersion.

        The first call refines the field in vacuum, and is collective.

        Args:
            frequency: in Hz, from 0 up, in any shape (...).

        Returns:
            The named tuple (R, L, G, C) of arrays (..., n, n) in Ω/m, H/m, S/m and F/m. L includes
            the internal inductance. R and L are infinite if a conductor has no thickness. Below
            1 Hz, L is that at 1 Hz.
        """
        given = as_array(frequency, "the frequency")
        if not (np.isfinite(given) & (given >= 0)).all():
            raise InputError(f"a frequency must be a number of Hz from 0 up, not {frequency!r:.80}")
        f, losses = given.ravel(), self._losses
        floored, shape = np.maximum(f, 1.0), (len(f), *self.C.shape)
        R, L, G, C = (np.full(shape, value) for value in (0.0, self.L, 0.0, self.C))
        for metal in self._metals[0]:
            R += metal.impedance(f, losses.roughness).real
            L += metal.impedance(floored, 0).imag / (2 * np.pi * floored[:, None, None])
        for name, tangent in losses.tangents.items():
            change = relative_change(f, tangent, losses.given_at)[:, None, None] * self._parts[name]
            C += change.real
            G -= 2 * np.pi * f[:, None, None] * change.imag
        return Rlgc(*(matrix.reshape(*given.shape, *self.C.shape) for matrix in (R, L, G, C)))

    @property
    def resistance_error_estimate(self) -> float:
        """The relative error of the integral behind the skin resistance.

        That integral converges more slowly than C. The first reading is collective, unless `rlgc`
        has been called.
        """
        return self._metals[1]

    def attenuation(self, frequency: Any = 1e9) -> Array:
        """The loss of each mode along the line. The first call is collective, as for `rlgc`.

        Args:
            frequency: in Hz, in any shape (...).

        Returns:
            (..., n) in dB/m, for the modes from the fastest to the slowest. It is infinite if a
            conductor has no thickness.
        """
        series, shunt = self._immittances(frequency)
        if not np.isfinite(series).all():
            return np.full(series.shape[:-1], np.inf)
        gamma = np.sqrt(np.linalg.eigvals(series @ shunt))
        return _DB * np.take_along_axis(gamma.real, np.argsort(np.abs(gamma.imag)), -1)

    def s_parameters(self, frequency: Any, length: float, reference: float = 50.0) -> Array:
        """The scattering matrix of a piece of line. The first call is collective, as for `rlgc`.

        Args:
            frequency: in Hz, in any shape (...).
            length: of the piece, in metres.
            reference: the impedance of every port, in Ω.

        Returns:
            Complex matrices (..., 2n, 2n). The first n ports are the signals' near ends, and the
            others their far ends.
        """
        self._require_thickness()
        sizes = as_positive(length, "the length"), as_positive(reference, "the reference")
        return scattering(*self._immittances(frequency), *sizes)

    def _immittances(self, frequency: Any) -> tuple[Array, Array]:
        R, L, G, C = self.rlgc(frequency)
        omega = 2 * np.pi * np.asarray(frequency, float)[..., None, None]
        with np.errstate(invalid="ignore"):  # of a sheet
            return R + 1j * omega * L, G + 1j * omega * C

    def _require_thickness(self) -> None:
        if sheets := [metal.name for metal in self._metals[0] if not metal.area]:
            raise InputError(_no_thickness(sheets[0]))

    def warnings(self, frequency: Any = 1e9) -> list[str]:
        """Say where the line's models are weak. The first call is collective, as for `rlgc`.

        Args:
            frequency: one or several, in Hz.

        Returns:
            A message for each conductor that has no thickness or whose skin is not thin at some of
            the frequencies, one if the cross-section is not small against the wavelength, and one
            if a mode is faster than light.
        """
        return [caveat.text for caveat in self._caveats(frequency)]

    def _caveats(self, frequency: Any) -> Iterator[_Caveat]:
        f = as_array(frequency, "the frequency").ravel()
        for metal in self._metals[0]:
            if not metal.area:
                yield _Caveat("no thickness", _no_thickness(metal.name))
            elif len(low := f[(f > 0) & (metal.depth(f) > _NEAR_THICKNESS * metal.thickness)]):
                yield _Caveat(
                    "thick skin",
                    f"at {low.max():.3g} Hz the skin depth, {metal.depth(low.max()) * 1e6:.3g} um, "
                    f"is not small against the thickness of {metal.name!r}; R and L there are "
                    "a model between their values at DC and for a thin skin",
                )
        if self.effective_permittivity[0] < 1 - 10 * self.error_estimate:
            yield _Caveat(
                "faster than light",
                f"the effective permittivity is {self.effective_permittivity[0]:.3g}, so a mode is "
                "faster than light; no dielectric has a relative permittivity below 1",
            )
        if (share := self._size * f.max(initial=0) * self.delay[-1]) > _SMALL:
            yield _Caveat(
                "short wave",
                f"at {f.max():.3g} Hz the section measures {share:.2g} wavelengths; above "
                f"{_SMALL:g}, dispersion and higher modes make quasi-static results doubtful",
            )

    @cached_property
    def _size(self) -> float:
        """Across the signals and the nearest ground, in metres."""
        *signals, ground = (surface.points for surface in self._vacuum.surfaces().values())
        points = np.vstack(signals)
        beyond = ground - ground.clip(points.min(axis=0), points.max(axis=0))
        points = np.vstack([points, ground[np.hypot(*beyond.T).argmin()]])
        return float(np.hypot(*np.ptp(points, axis=0))) * self._unit

    @cached_property
    def _metals(self) -> tuple[list[Metal], float]:
        """From ever finer fields until the skin's integral settles, and its last change."""
        metals = self._metals_of(self._vacuum)
        if not metals or not all(metal.area for metal in metals):
            return metals, 0.0
        reached, change = self._vacuum.error_estimate, np.inf
        # Where the field is as fine as it gets, a coarser one shows how far it has settled.
        tolerances = [t for t in _LADDER if t < reached / 10] or [1e3 * reached]
        for tolerance in tolerances:
            try:
                other = self._metals_of(self._resolve(tolerance))
            except ConvergenceError:  # the coordinates allow no more
                break
            old, new = (np.sum([metal.skin for metal in own], axis=0) for own in (metals, other))
            scale = np.sqrt(np.outer(new.diagonal(), new.diagonal()))
            metals, change = (
                other if tolerance < reached else metals,
                np.abs((new - old) / scale).max(),
            )
            if change <= max(self._tolerance, _SKIN):
                break
        return metals, max(float(change), _SKIN)

    def _metals_of(self, vacuum: Capacitance) -> list[Metal]:
        count, unit, metals = len(self.C), self._unit, []
        voltages = np.linalg.inv(vacuum.matrix[:-1, :-1])  # that give each signal a unit charge
        currents = [*np.eye(count), np.ones(count)]
        for (name, surface), sigma, current in zip(
            vacuum.surfaces().items(), self._losses.conductivities, currents, strict=True
        ):
            if (lossy := np.isfinite(sigma)).any():
                products = np.tensordot(sigma[lossy] ** -0.5, surface.products[lossy], 1)
                skin = voltages @ np.nan_to_num(products[:-1, :-1], posinf=0, neginf=0) @ voltages
                sizes = surface.area * unit**2, surface.perimeter * unit
                metals.append(Metal(name, sigma.mean(), *sizes, skin / unit, current))
        return metals

    def solution(self, voltages: Any = None) -> Solution:
        """Solve for the electrostatic field in the cross-section. Collective.

        Args:
            voltages: of the signals against the ground: a list in the order of `conductors`, or a
                dict in which missing names are at 0. By default a pair has 1 and -1, and any other
                line has 1 on its first signal alone.

        Returns:
            A `Solution`, whose lengths are in `units`.
        """
        if voltages is None:
            voltages = [1, -1] if len(self.C) == 2 else np.eye(len(self.C))[0]
        voltages = voltages if isinstance(voltages, Mapping) else [*voltages, 0]
        return in_units(self._filled.solution(voltages), self.units)

    def plot(self, path: Any = None, **options: Any) -> Any:
        """Draw the field for the default voltages of `solution`. Collective.

        Args:
            path, options: as for `Solution.plot`.

        Returns:
            matplotlib's figure if there is no `path`, and else None.
        """
        return self.solution().plot(path, **options)

    def _repr_html_(self) -> str:
        error = self.error_estimate
        rows = [
            [n.replace("_", " "), f"{figure(z, error)} Ω"] for n, z in self.impedances().items()
        ]
        rows += [
            [
                "effective permittivity",
                ", ".join(figure(e, error) for e in self.effective_permittivity),
            ]
        ]
        rows += [["delay", ", ".join(figure(1e9 * t, error) for t in self.delay) + " ns/m"]]
        caption = f"Line, estimated error {error:.1e}" + f", {UNCONVERGED}" * (not self.converged)
        matrices = {"C in pF/m": 1e12 * self.C, "L in nH/m": 1e9 * self.L}
        tables = (
            html_table(n, matrix_cells(self.conductors, m, error)) for n, m in matrices.items()
        )
        return html_table(caption, rows, header=False) + "".join(tables)

    def write_touchstone(
        self, path: PathLike, frequencies: Any, length: float, reference: float = 50.0
    ) -> None:
        """Write the S-parameters of a piece of line, in the format Touchstone 1.

        Args:
            path: of the file, whose suffix is .s2p for one signal, .s4p for two, and so on.
            frequencies: in Hz. They are sorted, and repeats are dropped.
            length, reference: as for `s_parameters`, in metres and Ω.
        """
        f = np.unique(as_array(frequencies, "the frequencies"))
        matrices = self.s_parameters(f, length, reference)
        export.write_touchstone(path, self.conductors, f, matrices, length, reference)

    def write_spice(self, path: PathLike, length: float, frequency: float = 1e9) -> None:
        """Write a piece of line as the ngspice subcircuit `line`.

        Its pins are the near ends, their ground, the far ends and theirs.

        Args:
            path: of the file.
            length: of the piece, in metres.
            frequency: in Hz, at which its constant R, L, G and C are taken.
        """
        self._require_thickness()
        length = as_positive(length, "the length")
        export.write_spice(path, self.conductors, self.rlgc(float(frequency)), length, frequency)

    def write_rlgc(self, path: PathLike, frequencies: Any) -> None:
        """Write the four matrices of `rlgc` as a table.

        Args:
            path: of the CSV file.
            frequencies: in Hz; the table has a row for each.
        """
        self._require_thickness()
        f = as_array(frequencies, "the frequencies").ravel()
        export.write_rlgc(path, f, self.rlgc(f))


def distinct_warnings(lines: Iterable[Line], frequencies: Any) -> list[str]:
    """One warning of each kind for all the lines of a sweep, at these frequencies."""
    caveats = (caveat for line in lines for caveat in line._caveats(frequencies))
    return list({caveat.kind: caveat.text for caveat in caveats}.values())


def _no_thickness(name: str) -> str:
    return (
        f"{name!r} has no thickness, so its resistance is infinite; give it a thickness, or make "
        "the metal perfect with a conductivity of inf"
    )
