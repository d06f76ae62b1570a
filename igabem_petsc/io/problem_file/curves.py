"""One [[curve]] table of a problem file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError
from ...geometry import shapes
from ...geometry.curve import Curve
from .formula import Data, parse_formula
from .values import Table, shown

if TYPE_CHECKING:
    from ..drawings import Drawing

_PARTS = {  # the required and the optional keys of each inline table
    "circle": (("center", "radius"), ()),
    "ellipse": (("center", "radii"), ("angle",)),
    "arc": (("center", "radius", "start", "end"), ()),
    "spline": (("degree", "knots", "control_points"), ("weights", "closed")),
}
_KINDS = ("polygon", "polyline", *_PARTS, "through", "file")
_CONDITIONS = ("dirichlet", "neumann")
_COMPANIONS = {
    "closed": ("through", "file"),
    **dict.fromkeys(("layer", "id", "gap", "smooth", "encoding"), ("file",)),
}
CURVE_KEYS = ("name", *_KINDS, *_CONDITIONS, *_COMPANIONS)
_INNER = {
    key: f"it belongs inside the braces of a shape, as in {kind} = {{ {key} = ... }}"
    for kind, (required, optional) in reversed(_PARTS.items())
    for key in required + optional
}
_OUTER = dict.fromkeys(
    ("name", *_CONDITIONS), "it belongs directly under [[curve]], outside the shape's table"
)


@dataclass(frozen=True)
class Entry:
    """The curves of one table and their condition: "dirichlet", "neumann" or None."""

    name: str
    curves: tuple[Curve, ...]
    condition: str | None
    written: float | str | None  # the data as the file has them
    data: Data | None
    source: Path | None
    drawing: Drawing | None


def read_entry(raw: object, number: int, path: Path, elsewhere: Mapping[str, str]) -> Entry:
    """The `number`-th [[curve]] of the problem file at `path`, counted from 1."""
    place = f"curve {number}"
    if isinstance(raw, dict) and "name" in raw:
        place += f" ({shown(raw['name'])})"
    try:
        table = Table(raw, CURVE_KEYS, {**_INNER, **elsewhere})
        kind = _kind(table)
        condition, written, data = _condition(table, f"{path}: {place}")
        name = table.text("name")
        if kind != "file":
            name = name or f"curve {number}"
            return Entry(
                name, (_shape(table, kind).named(name),), condition, written, data, None, None
            )
        source = _locate(table.text("file"), path.parent)
        drawing = _drawing(table, source)
        curves = tuple(curve.named(name or curve.name or source.stem) for curve in drawing.curves)
        name = name or " + ".join(table.texts("id") or table.texts("layer") or [source.stem])
        return Entry(name, curves, condition, written, data, source, drawing)
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix(f'{path}: {place}: ')}") from None


def _kind(table: Table) -> str:
    kinds = [kind for kind in _KINDS if kind in table]
    if not kinds:
        raise InputError(f"it has no shape; give one of {', '.join(_KINDS)}")
    if len(kinds) > 1:
        raise InputError(f"it has both `{kinds[0]}` and `{kinds[1]}`; give each its own [[curve]]")
    for key, owners in _COMPANIONS.items():
        if key in table and kinds[0] not in owners:
            mend = "remove it"
            if key == "closed" and kinds[0] == "spline":
                mend = "move it inside the braces"
            elif key == "closed" and kinds[0] in ("polygon", "polyline"):
                mend = "remove it: a polygon is closed, and a polyline is open"
            raise InputError(f"`{key}` goes with {' or '.join(owners)}, not {kinds[0]}; {mend}")
    return kinds[0]


def _condition(table: Table, place: str) -> tuple[str | None, float | str | None, Data | None]:
    given = [key for key in _CONDITIONS if key in table]
    if not given:
        return None, None, None
    if len(given) > 1:
        raise InputError(
            "it has both `dirichlet` and `neumann`; keep one, or split the curve in two"
        )
    key, written = given[0], table.values[given[0]]
    if isinstance(written, str):
        return (
            key,
            written,
            parse_formula(written, normal=key == "neumann", place=f"{place}: {key} ="),
        )
    if type(written) not in (int, float):
        raise InputError(f"`{key}` must be a number or a formula in quotes, not {shown(written)}")
    return key, written, table.number(key)


def _shape(table: Table, kind: str) -> Curve:
    if kind == "polygon":
        return shapes.polygon(table.points(kind))
    if kind == "polyline":
        return shapes.polyline(table.points(kind))
    if kind == "through":
        return shapes.through(table.points(kind), closed=bool(table.flag("closed")))
    required, optional = _PARTS[kind]
    try:
        part = Table(table.values[kind], required + optional, _OUTER)
        part.require(*required)
        center, radius = part.pair("center"), part.number("radius", above=0)
        if kind == "circle":
            return shapes.circle(center, radius)
        if kind == "ellipse":
            return shapes.ellipse(center, part.pair("radii"), part.number("angle") or 0)
        if kind == "arc":
            return shapes.arc(center, radius, part.number("start"), part.number("end"))
        return Curve(
            part.integer("degree", least=1),
            part.numbers("knots"),
            part.points("control_points"),
            part.numbers("weights"),
            bool(part.flag("closed")),
        )
    except InputError as error:
        raise InputError(f"{kind}: {error}") from None


def _locate(written: str, folder: Path) -> Path:
    """The file meant, also if its path is spelt as only Windows and macOS would accept it."""
    if any(character < " " for character in written):
        raise InputError(f"`file` has a control character in {shown(written)}; write / for \\")
    exact = folder / os.path.expanduser(written)
    if os.path.exists(exact):
        return exact
    found = folder
    for part in Path(written.strip().replace("\\", "/")).parts:
        try:
            alike = [name for name in os.listdir(found) if name.casefold() == part.casefold()]
        except OSError:
            alike = []
        found /= alike[0] if len(alike) == 1 else part
    return found


def _drawing(table: Table, source: Path) -> Drawing:
    from ..drawings import read_drawing

    options = table.given(
        layer=table.texts("layer"),
        id=table.texts("id"),
        gap=table.number("gap"),
        closed=table.flag("closed"),
        smooth=table.flag("smooth"),
        encoding=table.text("encoding"),
    )
    return read_drawing(source, **options)
