"""The TOML problem file, read and checked as a whole before any long work."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...errors import FileError, InputError
from ...problem.physics.physics import KINDS
from ..limits import MAX_CURVES
from ..text import decode, read_bytes
from ..units import metres_in, unit_name
from .checks import REPORTS, check_data, checked
from .curves import CURVE_KEYS, read_entry
from .parameters import read_parameters
from .problem import ProblemFile
from .regions import read_material, read_source
from .spelling import shown
from .syntax import parse_toml, without_comments
from .values import Table

_SETTINGS = (
    "domain",
    "infinity",
    "points",
    "report",
    "permittivity",
    "physics",
    "units",
    "axisymmetric",
    "applied_gradient",
    "derivatives",
)
_TABLES = ("discretization", "parameters", "curve", "material", "source")
_MESH = ("tolerance", "degree", "elements")
_ELSEWHERE = {
    **dict.fromkeys(CURVE_KEYS, "it belongs under a [[curve]]"),
    **dict.fromkeys(_SETTINGS, "it belongs at the top of the file, above the first [table]"),
    **dict.fromkeys(_MESH, "it belongs under [discretization]"),
}


def read_problem(
    path: str | os.PathLike[str],
    settings: Mapping[str, float | str] | None = None,
    keys: Mapping[str, Any] | None = None,
) -> ProblemFile:
    """The problem in a TOML file, with `settings` for some of its parameters.

    `keys` has values for `physics`, `units` and `axisymmetric`, as flags give them, or None.
    Every error starts with the file's path.
    """
    text, doubt = problem_text(Path(path))
    return parse_problem(text, Path(path), settings or {}, doubt, keys)


def problem_text(path: Path) -> tuple[str, str | None]:
    """The file's text, and a doubt about its encoding if there is one."""
    if path.suffix.lower() in (".dxf", ".svg"):
        raise InputError(
            f"{path} is a drawing, not a problem file; use the `capacitance` command, or name it "
            f"in a problem file with file = {shown(path.name)}"
        )
    text, guessed = decode(read_bytes(path), str(path))
    return text, _code_page_doubt(text) if guessed else None


def parse_problem(
    text: str,
    path: Path,
    settings: Mapping[str, float | str],
    doubt: str | None = None,
    keys: Mapping[str, Any] | None = None,
) -> ProblemFile:
    """Read and check a problem file from its TOML `text`. Raises InputError with its `path`.

    `path` also locates the drawings that it names. `settings` replace some of its parameters, and
    `keys` its `physics`, `units` or `axisymmetric`. `doubt` is the warning on its encoding that
    `problem_text` gives, which the result keeps and an error repeats.
    """
    try:
        given = {key: value for key, value in (keys or {}).items() if value is not None}
        problem = checked(_problem(path, text, settings, doubt, given))
    except InputError as error:
        text = str(error) if isinstance(error, FileError) else f"{path}: {error}"
        raise InputError(text + (f" ({doubt})" if doubt else "")) from None
    check_data(problem)  # its messages have the path already
    return problem


def with_settings(problem: ProblemFile, settings: Mapping[str, float | str]) -> ProblemFile:
    """The same file, with other values for some more of its parameters."""
    kept = {name.lower(): value for name, value in problem.settings.items()}
    return parse_problem(
        problem.text, problem.path, kept | dict(settings), problem.doubt, problem.keys
    )


def with_keys(problem: ProblemFile, keys: Mapping[str, Any]) -> ProblemFile:
    """The same file, with more of the `keys` of `read_problem`."""
    given = problem.keys | dict(keys)
    return parse_problem(problem.text, problem.path, problem.settings, problem.doubt, given)


def _code_page_doubt(text: str) -> str | None:
    """A warning if a guessed code page matters, which in comments it does not."""
    for number, line in enumerate(without_comments(text).split("\n"), 1):
        if not line.isascii():
            return f"line {number} is not UTF-8 and is read as Windows-1252; save the file as UTF-8"
    return None


def _problem(
    path: Path,
    text: str,
    settings: Mapping[str, float | str],
    doubt: str | None,
    keys: dict[str, Any],
) -> ProblemFile:
    """The file's tables as a `ProblemFile`, not yet checked against each other.

    The arguments are those of `parse_problem`.
    """
    top = Table(parse_toml(text), (*_SETTINGS, *_TABLES), _ELSEWHERE)
    _replace_keys(top, keys)
    units = top.unit("units")
    physics = top.choice("physics", KINDS)
    try:
        top.scope = read_parameters(top.values.get("parameters", {}), settings, units)
    except InputError as error:
        raise InputError(f"[parameters]: {error}") from None
    top.scope.axisymmetric = bool(top.flag("axisymmetric"))
    try:
        mesh = top.inner(top.values.get("discretization", {}), _MESH, _ELSEWHERE)
    except InputError as error:
        raise InputError(f"[discretization]: {error}") from None
    if "tolerance" in mesh and "elements" in mesh:
        raise InputError(
            "[discretization] has both `tolerance` (an adaptive mesh) and `elements` (a fixed "
            "one); keep one"
        )
    tables, materials, sources = map(top.tables, ("curve", "material", "source"))
    if not tables and not materials:
        raise InputError("there is no [[curve]]; give at least one")
    if len(tables) + len(materials) + len(sources) > MAX_CURVES:
        raise InputError(f"there are more than the limit of {MAX_CURVES:,} curves")
    return ProblemFile(
        path,
        text=text,
        settings=dict(settings),
        keys=keys,
        doubt=doubt,
        parameters=dict(top.scope.values),
        physics=physics,
        units=units,
        axisymmetric=top.scope.axisymmetric,
        applied_gradient=top.pair("applied_gradient"),
        fillings=tuple(
            read_material(raw, k, path, top, _ELSEWHERE, physics)
            for k, raw in enumerate(materials, 1)
        ),
        sources=tuple(read_source(raw, k, top, physics) for k, raw in enumerate(sources, 1)),
        domain=top.choice("domain", ("interior", "exterior")),
        infinity=top.choice("infinity", ("bounded", "logarithmic")),
        points=top.points("points"),
        report=top.choices("report", REPORTS),
        derivatives=_derivatives(top),
        permittivity=top.number("permittivity", above=0),
        tolerance=mesh.number("tolerance", above=0, below=1),
        degree=mesh.integer("degree", least=0),
        elements=_elements(mesh, len(tables)),
        entries=tuple(
            read_entry(raw, k, path, top, _ELSEWHERE, physics) for k, raw in enumerate(tables, 1)
        ),
        converted=top.scope.converted,  # last, when all lengths have been read
    )


def _replace_keys(top: Table, keys: Mapping[str, Any]) -> None:
    """Put `keys` in place of the file's. Raises InputError if they would change its `units`."""
    own = top.unit("units")
    if own and "units" in keys and metres_in(own) != metres_in(keys["units"]):
        raise InputError(
            f"its `units` are {own}, but {unit_name(keys['units'])} were asked for; coordinates "
            "are not converted, so change the file's, or leave the other out"
        )
    top.values.update(keys)


def _derivatives(top: Table) -> tuple[str, ...]:
    """The parameters that the key `derivatives` names, in lower case."""
    names = tuple(dict.fromkeys(name.lower() for name in top.texts("derivatives")))
    if unknown := [name for name in names if name not in top.scope.values]:
        known = ", ".join(top.scope.values)
        raise InputError(
            f"`derivatives` names {shown(unknown[0])}, which is no parameter; "
            + (f"choose from {known}" if known else "add it under [parameters]")
        )
    return names


def _elements(mesh: Table, count: int) -> tuple[int, ...] | None:
    if "elements" not in mesh:
        return None
    numbers = mesh.integers("elements", least=1)
    if len(numbers) not in (1, count):
        raise InputError(f"`elements` needs one number, or one for each of the {count} [[curve]]")
    return numbers * (count // len(numbers) if numbers else 0)
