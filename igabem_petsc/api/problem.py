"""Problem files from Python, and pictures of a problem before it is solved."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ..derivatives.parameters import ScaledStatement
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..io.files import PathLike, as_path
from ..io.plots import plot_shapes
from ..io.problem_file.checks import check_cell, check_conductors
from ..io.problem_file.problem import ProblemFile
from ..io.problem_file.reader import read_problem, with_keys, with_settings
from ..problem.conditions.condition import Condition
from ..problem.materials import Material
from ..validation import as_array
from .capacitance import Capacitance, capacitance, stated_capacitance
from .derivatives import Differentiable, Parameters, with_parameters
from .effective import EffectiveCoefficient, effective_coefficient, stated_cell
from .inductance import Inductance, inductance
from .solution import Solution
from .solve import field_statement, solve

T = TypeVar("T", bound=Differentiable)


class Problem:
    """A problem file, read and checked, and ready to be solved.

    Args:
        path: of the TOML file.
        parameters: numbers, or texts such as "120um", that replace those of the same names in its
            table `[parameters]`.

    Attributes:
        parameters: the values of all of them, by name.
        curves, conditions, materials: lists of what the file describes, in its order.
        points: (n, 2) at which the file asks for the field.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("coax.toml").write_text('''
        ... parameters = { b = 4 }
        ... [[curve]]
        ... circle = { center = [0, 0], radius = 1 }
        ... [[curve]]
        ... circle = { center = [0, 0], radius = "b" }
        ... ''')
        >>> print(f"{ig.Problem('coax.toml', b=2).capacitance().matrix[0, 0]:.6f}")  # 2π / ln 2
        9.064720
    """

    def __init__(self, path: PathLike, /, **parameters: float | str) -> None:
        values = {
            name: value if isinstance(value, str) else float(as_array(value, name))
            for name, value in parameters.items()
        }
        self._file = file = read_problem(as_path(path), values)
        self.parameters, self.points = file.parameters, file.points
        self.curves, self.conditions, self.materials = file.curves, file.conditions, file.materials

    def __repr__(self) -> str:
        return f"<Problem {self._file.path}: {len(self.curves)} curves>"

    def solve(self, **options: Any) -> Solution:
        """Solve for the field of the file's boundary data. Collective.

        Args:
            options: arguments of `solve`, which replace the file's. A tolerance also replaces the
                file's mesh, and a mesh its tolerance.

        Returns:
            The `Solution`.
        """
        self._file.require_data("a solve needs", "or call capacitance()")
        return solved_file(self._for(options), AS_FIELD, solve, **options)

    def capacitance(self, **options: Any) -> Capacitance:
        """Compute the capacitance matrix of the file's conductors. Collective.

        Args:
            options: arguments of `capacitance`, which replace the file's. A tolerance also replaces
                the file's mesh, and a mesh its tolerance.

        Returns:
            The `Capacitance`.
        """
        file = self._for(options)
        check_conductors(file)
        return solved_file(file, AS_CAPACITANCE, capacitance, **options)

    def effective_coefficient(self, **options: Any) -> EffectiveCoefficient:
        """Compute the tensor of the composite that the file's periodic cell makes. Collective.

        Args:
            options: arguments of `effective_coefficient`, which replace the file's.

        Returns:
            The `EffectiveCoefficient`.
        """
        file = self._for(options)
        check_cell(file)
        return solved_file(file, AS_CELL, effective_coefficient, **options)

    def inductance(self, **options: Any) -> Inductance:
        """Compute the inductance matrix of the file's materials that have a current. Collective.

        Args:
            options: as for `solve`.

        Returns:
            The `Inductance`.
        """
        self._file.require_data("an inductance needs", "or remove it")
        return inductance(**_replaced(self._for(options).field_arguments(), options))

    def _for(self, options: Mapping[str, Any]) -> ProblemFile:
        """The file as it reads with the physics in some `options`. Warns of its unused keys."""
        keys = {key: options[key] for key in ("physics", "units", "axisymmetric") if key in options}
        file = with_keys(self._file, keys) if keys else self._file
        file.require_one_property()
        for text in file.unused:
            warnings.warn(f"{file.path}: {text}", stacklevel=3)
        return file

    def plot(self, path: Any = None, **options: Any) -> Any:
        """Draw the curves with their names, and the materials, without a solve.

        Args:
            path, options: as for the function `plot`. By default `units` and `axisymmetric` are
                the file's.

        Returns:
            matplotlib's figure if there is no `path`, and else None.
        """
        named: dict[str, list[Curve]] = {}
        for entry in self._file.entries:
            named.setdefault(entry.name, []).extend(entry.curves)
        options.setdefault("units", self._file.length_units)
        options.setdefault("axisymmetric", self._file.axisymmetric)
        return plot_shapes(named, self.materials, path, **options)


class Reading(NamedTuple):
    """How a file gives the `arguments` of one solver, and the problem that is `stated` by those."""

    arguments: Callable[[ProblemFile], dict[str, Any]]
    stated: Callable[[Mapping[str, Any]], ScaledStatement]


def solved_file(file: ProblemFile, reading: Reading, solver: Callable[..., T], **options: Any) -> T:
    """The result of a `solver` for a file, with derivatives by the file's parameters. Collective.

    `options` replace the arguments that the `reading` gives.
    """
    result = solver(**_replaced(reading.arguments(file), options))
    replaced = {key: value for key, value in options.items() if key not in ("comm", "progress")}
    state = partial(_stated, file, reading, replaced)
    return with_parameters(result, Parameters(file.parameters, state))


def _replaced(arguments: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """A file's `arguments` with the user's `options`. A tolerance and a mesh replace each other.

    The `units` stay those in which the file was read, since its lengths are already in them.
    """
    if "elements" in arguments and options.keys() & {"tolerance", "elements", "knots"}:
        arguments = arguments | {"tolerance": None, "elements": None}
    return arguments | options | {"units": arguments["units"]}


def _stated(
    file: ProblemFile, reading: Reading, options: dict[str, Any], settings: Mapping[str, float]
) -> ScaledStatement:
    """The problem of `solved_file`, with other `settings` for some parameters."""
    return reading.stated(_replaced(reading.arguments(with_settings(file, settings)), options))


def _stated_field(arguments: Mapping[str, Any]) -> ScaledStatement:
    """The curves and the numbers that some `arguments` of `solve` hold."""
    return ScaledStatement(field_statement(arguments))


AS_FIELD = Reading(ProblemFile.field_arguments, _stated_field)
AS_CAPACITANCE = Reading(ProblemFile.capacitance_arguments, stated_capacitance)
AS_CELL = Reading(ProblemFile.cell_arguments, stated_cell)


def plot(things: Any, path: Any = None, **options: Any) -> Any:
    """Draw curves, conditions and materials as they are given, without a solve.

    Args:
        things: a curve, a condition or a material; a list of them, or a dict by name. Anything that
            has a method `plot`, such as a `Drawing` or a `Solution`, is drawn by that method.
        path: a .png, .svg or .pdf file, or a file object.
        options: `window`, `units`, `labels`, `ax` and `format`, as for `Solution.plot`; and
            `axisymmetric`, as for `solve`.

    Returns:
        matplotlib's figure if there is no `path`, and else None.

    Example:
        >>> coax = [ig.circle(name="core"), ig.Material(ig.circle(radius=2), 4)]
        >>> figure = ig.plot(coax, window=(-3, 3, -2, 2))
        >>> print(*figure.axes[0].get_xlim())
        -3.0 3.0
    """
    if hasattr(things, "plot"):
        return things.plot(path, **options)
    curves, materials = dict[str, list[Curve]](), []
    for name, thing in _flattened(things, ""):
        if isinstance(thing, Material):
            materials.append(thing)
        else:
            curves.setdefault(name or thing.name or "", []).append(thing)
    if not (curves or any(material.shape for material in materials)):
        raise InputError("there is nothing to plot; give a curve, or a material with a shape")
    return plot_shapes(curves, materials, path, **options)


def _flattened(things: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(things, Curve | Material):
        yield name, things
    elif isinstance(things, Mapping):
        for key, member in things.items():
            yield from _flattened(member, str(key))
    elif isinstance(things, Condition | Iterable) and not isinstance(things, str):
        for member in things.curves if isinstance(things, Condition) else things:
            yield from _flattened(member, name)
    else:
        raise InputError(
            f"plot takes curves, conditions, materials, a Drawing or a Problem; got {things!r:.80}"
        )
