"""What a line is without its losses: its matrices per metre, its modes, and their derivatives.

With C₀ the capacitance matrix in vacuum, L = μ₀ε₀ C₀⁻¹. The modes solve C v = ε C₀ v.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from copy import copy
from typing import Any

import numpy as np

from ..api.capacitance import Capacitance
from ..api.derivatives import Derivative, Parameters, by_parameter, with_parameters
from ..api.solution import Solution, in_units
from ..constants import LIGHT
from ..errors import InputError
from ..io.digits import figure, html_table, matrix_cells
from ..io.labels import UNCONVERGED
from ..validation import as_array, as_list, parameter_name
from .derivatives import Spread, absolute_deviations, line_derivatives, spreads
from .fields import StaticFields, conductor_voltages, signal_parts, signal_rate
from .network import PAIR, crosstalk, named_impedances

MOST_IMBALANCE = 0.1  # of a pair; its square, 1%, is how far the definitions of its impedances part
_NO_PARAMETERS = "only the line of a CrossSection with parameters has derivatives"
_SAME_DELAY = 10  # tolerances, within which the modes' delays differ only by their errors
_AS_LARGE = 0.999  # of a mode's largest voltage; the first such is made 1, whatever the rounding


class LosslessLine:
    """The part of a `Line` that does not depend on the frequency; see there for its attributes."""

    def __init__(self, fields: StaticFields, tolerance: float, units: str) -> None:
        from scipy.linalg import eigh

        self._fields = fields
        self._lengths: Collection[str] = ()  # the parameters that may be given with a unit
        self._differentiable: tuple[Capacitance, ...] = ()  # with the materials, and in vacuum
        self.units = units
        self.conductors = fields.filled.names[: fields.signals]
        self.parameters: dict[str, float] = {}
        self.evaluations = 1
        self.C = fields.C
        self.L = fields.L
        self.energy_share = {
            name: part.diagonal() / self.C.diagonal()
            for name, part in signal_parts(fields.filled, fields.signals).items()
        }
        self.effective_permittivity, modes = eigh(self.C, fields.empty)
        self.delay = np.sqrt(self.effective_permittivity) / LIGHT
        self.impedance_matrix = modes / (LIGHT**2 * self.delay) @ modes.T
        if np.ptp(self.delay) < _SAME_DELAY * tolerance * self.delay[0]:
            modes = eigh(self.C)[1]  # any would do; these are orthogonal
        leading = (np.abs(modes) > _AS_LARGE * np.abs(modes).max(axis=0)).argmax(axis=0)
        self.modes = modes / modes[leading, np.arange(len(modes))]
        self.near_end_crosstalk, self.far_end_crosstalk = crosstalk(
            self.L, self.C, self.impedance_matrix
        )
        diagonals = self.C.diagonal(), self.L.diagonal()
        self.imbalance = max(float(np.ptp(own) / (own.max() + own.min())) for own in diagonals)
        solves = {id(result): result for result in (fields.filled, fields.vacuum)}.values()
        self.dofs = fields.filled.dofs
        self.ranks = fields.filled.ranks
        self.iterations = max(result.iterations for result in solves)
        self.error_estimate = max(result.error_estimate for result in solves)
        self.seconds = sum(result.seconds for result in solves)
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
            copies = copy(self._fields.filled), copy(self._fields.vacuum)
            filled, vacuum = map(with_parameters, copies, statements)
            vacuum.permittivity = 1.0  # a uniform line has one solve, with its own as the factor
            self._differentiable = filled, vacuum

    def __getstate__(self) -> dict[str, Any]:
        differentiable = tuple(result.detached() for result in self._differentiable)
        return vars(self) | {"_fields": self._fields.detached(), "_differentiable": differentiable}

    def __repr__(self) -> str:
        found = ", ".join(f"{name} {value:.6g} Ω" for name, value in self.impedances().items())
        return f"<Line of {', '.join(self.conductors)}{': ' * bool(found)}{found}>"

    def impedances(self) -> dict[str, float]:
        """Collect the characteristic impedances that this kind of line has, without loss.

        Returns:
            Values in Ω by name: "impedance" for a single signal; "even_impedance", "odd_impedance",
            "differential_impedance" and "common_impedance" for a pair whose `imbalance` is at most
            0.1; and none for any other line.
        """
        if len(self.C) > 2 or self.imbalance > MOST_IMBALANCE:
            return {}
        return {name: float(z) for name, z in named_impedances(self.impedance_matrix).items()}

    def _impedance(self, name: str) -> float:
        if name not in (found := self.impedances()):
            kind = "a nearly symmetric pair" if name in PAIR else "a single line"
            others = " or ".join([*found, "impedance_matrix"])
            lopsided = len(self.C) == 2 and not found
            this = (
                f"this one has an imbalance of {self.imbalance:.0%}" if lopsided else "this is none"
            )
            raise InputError(f"only {kind} has `{name}`, and {this}; use {others}")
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
        filled, vacuum = (
            signal_rate(result, len(self.C), by_parameter(result, name))
            for result in self._differentiable
        )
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
        if isinstance(voltages, Mapping):
            named = {str(name): voltage for name, voltage in voltages.items()}
            if unknown := named.keys() - {*self.conductors, "ground"}:
                raise InputError(
                    f"there is no signal {min(unknown)!r}; the names are {list(self.conductors)}"
                )
            given = [named.get(name, 0) for name in (*self.conductors, "ground")]
        else:
            given = [*as_list(voltages), 0]
        *signals, ground = as_array(given, "voltages")
        if len(signals) != len(self.C):
            raise InputError(f"give one voltage for each of the {len(self.C)} signals")
        filled = self._fields.filled
        others = conductor_voltages(filled, len(self.C)) @ np.subtract(signals, ground) + ground
        return in_units(filled.solution([*others, ground]), self.units)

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
