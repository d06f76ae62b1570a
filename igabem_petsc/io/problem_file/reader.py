"""The TOML problem file, read and checked as a whole before any long work."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..._types import Array
from ...errors import InputError
from ...geometry.curve import Curve
from ..limits import MAX_CURVES
from ..text import decode, read_bytes
from .curves import CURVE_KEYS, Entry, read_entry
from .syntax import parse_toml, without_comments
from .values import Table, shown

if TYPE_CHECKING:
    from ..drawings import Drawing

REPORTS = ("energy", "capacitance", "logarithmic_capacity")

_SETTINGS = ("domain", "infinity", "points", "report", "permittivity")
_MESH = ("tolerance", "degree", "elements")
_ELSEWHERE = {
    **dict.fromkeys(CURVE_KEYS, "it belongs under a [[curve]]"),
    **dict.fromkeys(_SETTINGS, "it belongs at the top of the file, above the first [table]"),
    **dict.fromkeys(_MESH, "it belongs under [discretization]"),
}


@dataclass(frozen=True)
class Problem:
    """What a problem file says; None stands for a key left out. `points` has shape (n, 2)."""

    path: Path
    doubt: str | None  # on the spelling of names
    entries: tuple[Entry, ...]
    domain: str | None
    infinity: str | None
    points: Array
    report: tuple[str, ...]
    permittivity: float | None
    tolerance: float | None
    degree: int | None
    elements: tuple[int, ...] | None  # for each entry

    @property
    def curves(self) -> list[Curve]:
        return [curve for entry in self.entries for curve in entry.curves]

    @property
    def has_data(self) -> bool:
        return all(entry.condition for entry in self.entries)

    @property
    def conductors(self) -> dict[str, list[Curve]]:
        return {e.name: list(e.curves) for e in self.entries if e.condition != "neumann"}

    @property
    def insulators(self) -> list[Curve]:
        return [curve for e in self.entries if e.condition == "neumann" for curve in e.curves]

    @property
    def drawings(self) -> list[tuple[Path, Drawing]]:
        return [(e.source, e.drawing) for e in self.entries if e.source and e.drawing]

    @property
    def files(self) -> list[Path]:
        """The problem file and the drawings that it reads."""
        return [self.path, *(source for source, _ in self.drawings)]

    def elements_by_curve(self, insulators_last: bool = False) -> list[int] | None:
        """A count for each of `curves`, or for each of `conductors` and then of `insulators`."""
        if self.elements is None:
            return None
        pairs = list(zip(self.entries, self.elements, strict=True))
        pairs.sort(key=lambda pair: insulators_last and pair[0].condition == "neumann")
        return [count for entry, count in pairs for _ in entry.curves]

    def require_data(self, need: str, way_out: str) -> None:
        """Raise InputError, saying what needs them, if a curve has no boundary data."""
        for number, entry in enumerate(self.entries, 1):
            if not entry.condition:
                named = "" if entry.name == f"curve {number}" else f" ({shown(entry.name)})"
                raise InputError(
                    f"{self.path}: curve {number}{named} has no boundary data, which {need}; "
                    f"give it `dirichlet` or `neumann`, {way_out}"
                )


def read_problem(path: str | os.PathLike[str]) -> Problem:
    """The problem in a TOML file. Every error starts with the file's path."""
    path = Path(path)
    if path.suffix.lower() in (".dxf", ".svg"):
        raise InputError(
            f"{path} is a drawing, not a problem file; use the `capacitance` command, or name it "
            f"in a problem file with file = {shown(path.name)}"
        )
    text, guessed = decode(read_bytes(path), str(path))
    doubt = _code_page_doubt(text) if guessed else None
    try:
        problem = _problem(path, text, doubt)
        _check_domain(problem)
        _check_drawings(problem)
        if "capacitance" in problem.report:
            _check_conductors(problem)
    except InputError as error:
        raise InputError(f"{path}: {error}" + (f" ({doubt})" if doubt else "")) from None
    if len(problem.points):
        problem.require_data("`points` need", "or remove `points`")
    if "energy" in problem.report:
        problem.require_data('"energy" needs', "or remove that from `report`")
    return problem


def _code_page_doubt(text: str) -> str | None:
    """A warning if a guessed code page matters, which in comments it does not."""
    for number, line in enumerate(without_comments(text).split("\n"), 1):
        if not line.isascii():
            return f"line {number} is not UTF-8 and is read as Windows-1252; save the file as UTF-8"
    return None


def _problem(path: Path, text: str, doubt: str | None) -> Problem:
    top = Table(parse_toml(text), (*_SETTINGS, "discretization", "curve"), _ELSEWHERE)
    try:
        mesh = Table(top.values.get("discretization", {}), _MESH, _ELSEWHERE)
    except InputError as error:
        raise InputError(f"[discretization]: {error}") from None
    if "tolerance" in mesh and "elements" in mesh:
        raise InputError(
            "[discretization] has both `tolerance` (an adaptive mesh) and `elements` (a fixed "
            "one); keep one"
        )
    tables = top.values.get("curve", [])
    tables = tables if isinstance(tables, list) else [tables]
    if not tables:
        raise InputError("there is no [[curve]]; give at least one")
    if len(tables) > MAX_CURVES:
        raise InputError(f"there are more than the limit of {MAX_CURVES:,} curves")
    return Problem(
        path,
        doubt=doubt,
        domain=top.choice("domain", ("interior", "exterior")),
        infinity=top.choice("infinity", ("bounded", "logarithmic")),
        points=top.points("points"),
        report=top.choices("report", REPORTS),
        permittivity=top.number("permittivity", above=0),
        tolerance=mesh.number("tolerance", above=0, below=1),
        degree=mesh.integer("degree", least=0),
        elements=_elements(mesh, len(tables)),
        entries=tuple(read_entry(raw, k, path, _ELSEWHERE) for k, raw in enumerate(tables, 1)),
    )


def _elements(mesh: Table, count: int) -> tuple[int, ...] | None:
    if "elements" not in mesh:
        return None
    numbers = mesh.integers("elements", least=1)
    if len(numbers) not in (1, count):
        raise InputError(f"`elements` needs one number, or one for each of the {count} [[curve]]")
    return numbers * (count // len(numbers))


def _check_domain(problem: Problem) -> None:
    if problem.domain is None and (problem.has_data or problem.insulators):
        raise InputError(
            '`domain` is missing; write domain = "interior" or "exterior" at the top of the file'
        )
    if problem.infinity == "logarithmic" and problem.domain == "interior":
        raise InputError('`infinity` applies to domain = "exterior" only; remove it')


def _check_drawings(problem: Problem) -> None:
    if problem.domain == "interior":
        for _, drawing in problem.drawings:
            drawing.require_closed()
    units = {drawing.units: source for source, drawing in problem.drawings if drawing.units}
    if len(units) > 1:
        each = " and ".join(f"{source} is in {unit}" for unit, source in units.items())
        raise InputError(f"{each}; coordinates are not converted, so save them in one unit")


def _check_conductors(problem: Problem) -> None:
    names = Counter(entry.name for entry in problem.entries if entry.condition != "neumann")
    if names.total() < 2:
        raise InputError(
            '"capacitance" needs two conductors or more: in 2D a single one has none. Each '
            "[[curve]] without `neumann` is one conductor, a whole `file` too, so add the return "
            'conductor, take a drawing apart by `layer` or `id`, or report "logarithmic_capacity"'
        )
    name, count = names.most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} conductors are called {shown(name)}; give each [[curve]] its own `name`"
        )
