"""A cross-section with parameters, to be solved, swept, or tuned to an impedance."""

from __future__ import annotations

import difflib
import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..adapt.request import DEFAULT_TOLERANCE
from ..errors import InputError
from ..io.problem_file.problem import ProblemFile
from ..io.problem_file.reader import parse_problem, problem_text
from ..io.units import METRES, kinds_of, metres_in, quantity, read_range, split_unit, unit_name
from ..parallel.runtime import enter
from ..validation import as_choice, as_list, as_positive, parameter_name
from . import templates
from .conductors import METAL_PROPERTIES
from .from_file import line_arguments
from .line import Line
from .network import PAIR
from .search import Search
from .solve import line, line_parameters

T = TypeVar("T")
Settings = Mapping[str, Any]
_OF_THE_MODE = ("effective_permittivity", "delay")  # targets that only a single line has
_LINEAR_BELOW = 0.1  # of the least parameter: the first steps of a search that starts at 0


class CrossSection:
    """The cross-section of a transmission line, with parameters that can be swept and tuned.

    Args:
        source: the name of a line, such as "microstrip", "stripline", "coplanar" or "coax"; or the
            path of a problem file.
        units: of lengths that have none. A named line otherwise takes those of its first length.
        parameters: numbers, or lengths such as "35um". A named line has those of the command
            `igabem-petsc line`, such as `width`, `height`, `thickness` and `permittivity`.

    Attributes:
        kind: the line's name, or None for a file.
        units: of the coordinates and the parameters.

    Example:
        >>> coax = ig.CrossSection("coax", inner_diameter="1mm", outer_diameter="3mm")
        >>> tuned = coax.target("impedance", 50, vary="outer_diameter", tolerance=1e-6)
        >>> print(f"{tuned.parameters['outer_diameter']:.3f}")  # exp(2π 50 Ω / √(μ₀/ε₀))
        2.302
    """

    def __init__(
        self, source: str | os.PathLike[str], units: str | None = None, **parameters: Any
    ) -> None:
        name = templates.ALIASES.get(str(source).lower(), str(source).lower())
        self.kind, self._path = name if name in templates.KINDS else None, Path(source)
        self._bare, self._settings = units, dict[str, float]()
        self._has_units = False  # whether it is a file that states them
        if self.kind:
            lengths = (parameters[n] for n in templates.LENGTHS if n in parameters)
            written_units = (split_unit(value, "a length")[1] for value in lengths)
            units = units or next((u for u in written_units if u in METRES and u != "oz"), "m")
        else:
            if not self._path.suffix and not self._path.exists():
                close = difflib.get_close_matches(name, templates.KINDS, 1) or templates.KINDS
                raise InputError(f"there is no file or line {name!r}; try {', '.join(close)}")
            self._text, self._doubt = problem_text(self._path)
            written = parse_problem(self._text, self._path, {}, self._doubt).units
            if written and units and metres_in(units) != metres_in(written):
                raise InputError(f"{self._path} is in {written}, not {units}; leave the units out")
            if not (units := written or units):
                raise InputError(f'{self._path} has no units; write units = "mm" or so at its top')
            self._bare = units
            self._has_units = bool(written)
        self.units = unit_name(units)
        self._settings = self._numbers(parameters)

    def _numbers(self, settings: Settings) -> dict[str, float]:
        """The section's parameters with the `settings` in place of some, in its `units`."""
        numbers = dict(self._settings)
        written: dict[str, Any] = {}
        for key, value in settings.items():
            name = parameter_name(key)
            if isinstance(value, InUnits):
                numbers[name] = float(value)
            else:
                kind = self._kind_of(name, [value])
                units = {"bare": self._bare, "to": self.units} if kind == "length" else {}
                numbers[name] = quantity(value, kind, f"the {name}", **units)
                if isinstance(value, str) and split_unit(value, name)[1]:
                    written[name] = value
        if written and self._has_units:  # the file knows which kind of quantity each key takes
            parse_problem(self._text, self._path, numbers | written, self._doubt)
        return numbers

    def _kind_of(self, name: str, values: Sequence[Any]) -> str:
        """The kind of quantity of a parameter. In a file, the units of its `values` tell."""
        if self.kind:
            return "length" if name in templates.LENGTHS else "number"
        units = filter(None, (split_unit(value, f"the {name}")[1] for value in values))
        return next((kind for unit in units for kind in kinds_of(unit)), "length")

    def steps(self, name: str, text: str) -> list[float]:
        """Read a range of a parameter's values, for `sweep`.

        Args:
            name: of the parameter.
            text: FROM:TO:COUNT, such as "0.1mm:0.3mm:11". A last part ":log" gives equal ratios.

        Returns:
            Floats, which the other methods take to be in `units`.
        """
        ends = text.split(":")[:2]
        kind = self._kind_of(parameter_name(name), ends)
        units: dict[str, Any] = {"bare": self._bare, "to": self.units} if kind == "length" else {}
        values = read_range(text, kind, f"the sweep of {name}", **units)
        if kind != "length":
            self._numbers({name: ends[-1]})  # which refuses a unit of the wrong kind
        return list(map(InUnits, values))

    def in_units(self, name: str, value: Any) -> float:
        """Convert a parameter's value to the section's `units`.

        Args:
            name: of the parameter.
            value: a number, or a length such as "35um".

        Returns:
            A float, which the other methods take to be in `units`.
        """
        return InUnits(self._numbers({name: value})[parameter_name(name)])

    def start(
        self, vary: str | Sequence[str] | None, settings: Settings | None = None
    ) -> dict[str, float]:
        """The parameters from which `target` starts its search.

        Args:
            vary: the name of the parameter to be found, a list of several, or None.
            settings: as for `solve`.

        Returns:
            By name and in `units`, the values given to the constructor and in `settings`. If a
            named line has none for `vary`, a first guess is added.
        """
        given = self._numbers(settings or {})
        for name in as_list(vary):
            if self.kind and name in templates.MEANINGS and name not in given:
                given[name] = templates.first_guess(self.kind, name, given)
        return {name: InUnits(number) for name, number in given.items()}

    def text(self) -> str:
        """Write out a named line as a problem file, to be saved and edited.

        Returns:
            The file's TOML text.
        """
        if not self.kind:
            raise InputError(
                f"{self._path} is a problem file already; only named lines are printed"
            )
        return templates.problem_text(self.kind, self.units, self._settings)

    def problem(self, settings: Settings | None = None) -> ProblemFile:
        """Build the cross-section's curves and materials, without a solve.

        Args:
            settings: as for `solve`.

        Returns:
            What its problem file says: a record with `curves`, `materials` and `parameters`.
        """
        numbers = self._numbers(settings or {})
        if self.kind:
            text = templates.problem_text(self.kind, self.units, numbers)
            return parse_problem(text, Path(self.kind), {})
        return parse_problem(self._text, self._path, numbers, self._doubt)

    def solve(self, settings: Settings | None = None, **options: Any) -> Line:
        """Solve the cross-section. Collective.

        Args:
            settings: other values for some parameters, by name, as numbers or lengths such as
                "35um". They hold for this call only.
            options: arguments of `line`, such as `tolerance`. With `derivatives=True`, or that key
                in the file, the line has derivatives by all parameters.

        Returns:
            The `Line`.
        """
        problem = self.problem(settings)
        stated: dict[str, Any] = line_arguments(problem) | {"units": self.units}
        arguments: dict[str, Any] = stated | options
        for key in (*METAL_PROPERTIES, "loss_tangents", "material_conductivities"):
            if isinstance(options.get(key), Mapping):  # what it leaves out stays as in the file
                arguments[key] = {**stated[key], **options[key]}
        result = line(**arguments)
        statements = None
        if arguments["derivatives"]:
            given = {
                name: InUnits(number) for name, number in self._numbers(settings or {}).items()
            }
            replaced = {key: options[key] for key in options.keys() - {"comm", "progress"}}
            state = partial(self._stated_arguments, given, replaced)
            statements = line_parameters(problem.parameters, state)
        lengths = templates.length_names(self.kind, problem.parameters)
        result._parametrise(problem.parameters, lengths, statements)
        return result

    def _stated_arguments(
        self, settings: Settings, options: dict[str, Any], changed: Mapping[str, float]
    ) -> dict[str, Any]:
        """Those of `line` for the arguments of `solve`, with some parameters `changed`."""
        numbers = {name: InUnits(number) for name, number in changed.items()}
        return line_arguments(self.problem({**settings, **numbers})) | options

    def target(
        self,
        quantity: str | Sequence[str],
        value: float | str | Sequence[float | str],
        vary: str | Sequence[str],
        settings: Settings | None = None,
        **options: Any,
    ) -> Line:
        """Find the parameters that give the line wanted values, by Newton's method. Collective.

        Args:
            quantity: "impedance", "effective_permittivity" or "delay" for a single line. For a
                nearly symmetric pair, "even_impedance", "odd_impedance", "differential_impedance"
                or "common_impedance". Or a list of several.
            value: the one wanted for each, in Ω or s/m, or as in "50ohm" or "150ps/in".
            vary: the name of the parameter to be found, or of as many as there are quantities. The
                search starts from their present values.
            settings, options: as for `solve`.

        Returns:
            The `Line` that has these values, with derivatives. Its `parameters` hold those found.
        """
        quantities = [_target_name(name) for name in as_list(quantity)]
        wanted = as_list(value)
        varied = [parameter_name(name) for name in as_list(vary)]
        if not 0 < len(quantities) == len(wanted) == len(varied):
            raise InputError(
                f"each target needs one value and one parameter to vary; got {len(quantities)} "
                f"target(s), {len(wanted)} value(s) and {len(varied)} parameter(s)"
            )
        wanted = list(map(_wanted_value, quantities, wanted))
        for names in (quantities, varied):
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(f"{twice[0]} is a target or is varied twice; keep one")
        given = self.start(varied, settings)
        problem = self.problem(given)
        parameters = problem.parameters
        if unknown := [name for name in varied if name not in parameters]:
            raise InputError(
                f"there is no parameter {unknown[0]!r} to vary; choose from {list(parameters)}"
            )
        solved: dict[tuple[float, ...], Line] = {}

        def values(x: tuple[float, ...]) -> list[float]:
            trial = given | {name: InUnits(one) for name, one in zip(varied, x, strict=True)}
            solved[x] = self.solve(trial, **options | {"derivatives": True})
            return [_target_value(solved[x], name) for name in quantities]

        def slopes(x: tuple[float, ...]) -> list[list[float]]:
            rates = [solved[x].derivative(name) for name in varied]
            return [[float(np.ravel(one[name].value)[0]) for one in rates] for name in quantities]

        least = min((abs(number) for number in parameters.values() if number), default=1)
        search = Search(
            values,
            slopes,
            targets=dict(zip(quantities, wanted, strict=True)),
            start={name: parameters[name] for name in varied},
            scale=_LINEAR_BELOW * least,
        )
        result = solved[
            search.run(options.get("tolerance") or problem.tolerance or DEFAULT_TOLERANCE)
        ]
        result.seconds = sum(one.seconds for one in solved.values())
        result.evaluations = len(solved)
        return result

    def sweep(self, values: Mapping[str, Iterable[Any]], **options: Any) -> list[Line]:
        """Solve for all combinations of some parameters' values. Collective.

        The ranks share the combinations, and each gets all the results.

        Args:
            values: for each parameter's name, a list of numbers or of lengths such as "35um".
            options: arguments of `line`, such as `tolerance`.

        Returns:
            A `Line` for each combination, with the last parameter changing fastest.
        """
        return shared_cases(
            values,
            lambda case, comm: self.solve(case, **options | {"comm": comm}),
            options.get("comm"),
        )


class InUnits(float):
    """A number that is known to be in a section's units, and so is never converted again.

    A plain number is in the `units` that the user gave, and needs a unit if there were none.
    """


def _target_name(given: Any) -> str:
    """The full name of a quantity that can be a target."""
    whole = given in _OF_THE_MODE or str(given).endswith("impedance")
    choices = ("impedance", *PAIR, *_OF_THE_MODE)
    return as_choice(given if whole else f"{given}_impedance", "the target", choices)


def _wanted_value(name: str, given: Any) -> float:
    """The user's value for the target of that name, in SI units."""
    kind = {"effective_permittivity": "number", "delay": "delay"}.get(name, "impedance")
    return as_positive(quantity(given, kind, "the target"), "the target")


def _target_value(solved: Line, name: str) -> float:
    """The value of such a quantity. Raises InputError if this kind of line has none."""
    values = np.ravel(getattr(solved, name))
    if len(values) > 1:
        raise InputError(f"only a single line has one `{name}`; aim at an impedance")
    return float(values[0])


def shared_cases(
    values: Mapping[str, Iterable[Any]], solve: Callable[[Settings, Any], T], comm: Any = None
) -> list[T]:
    """The results of `solve` for all combinations of the `values`, the last changing fastest.

    `solve` takes one combination by name, and the communicator of one rank alone. The ranks of
    `comm` share the combinations, and each gets all the results. Collective.
    """
    combinations = itertools.product(*map(as_list, values.values()))
    communicator = enter(comm)

    def solved(case: Settings) -> T:
        try:
            return solve(case, communicator.alone)
        except InputError as error:
            place = ", ".join(f"{name} = {value}" for name, value in case.items())
            raise InputError(f"with {place}: {error}") from None

    return communicator.map(solved, [dict(zip(values, own, strict=True)) for own in combinations])
