"""The shape of a [[curve]] or a [[material]]."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError
from ...geometry.curves import shapes
from ...geometry.curves.curve import Curve
from .spelling import shown
from .values import Table

if TYPE_CHECKING:
    from ..drawings import Drawing

_PARTS = {  # the required and the optional keys of each inline table
    "circle": (("center", "radius"), ()),
    "ellipse": (("center", "radii"), ("angle",)),
    "arc": (("center", "radius", "start", "end"), ()),
    "spline": (("degree", "knots", "control_points"), ("weights", "closed")),
}
_KINDS = ("polygon", "polyline", "rectangle", *_PARTS, "through", "file")
_COMPANIONS = {
    "closed": ("through", "file"),
    **dict.fromkeys(
        ("layer", "id", "gap", "smooth", "encoding", "widths", "all_outlines", "drawing_units"),
        ("file",),
    ),
}
SHAPE_KEYS = (*_KINDS, *_COMPANIONS)
INNER = {
    key: f"it belongs inside the braces of a shape, as in {kind} = {{ {key} = ... }}"
    for kind, (required, optional) in reversed(_PARTS.items())
    for key in required + optional
}
_OUTER = dict.fromkeys(
    ("name", "dirichlet", "neumann"),
    "it belongs directly under [[curve]], outside the shape's table",
)


@dataclass(frozen=True)
class NamedCurves:
    """Named curves; and the file and the drawing that they come from, if they do."""

    name: str
    curves: tuple[Curve, ...]
    source: Path | None = None
    drawing: Drawing | None = None


def place_of(kind: str, number: int, raw: object) -> str:
    """A table, for messages."""
    named = isinstance(raw, dict) and "name" in raw
    return f"{kind} {number}" + (
        f" ({shown(raw['name'])})" if isinstance(raw, dict) and named else ""
    )


def read_shape(table: Table, default_name: str, path: Path) -> NamedCurves:
    """That of a table of the problem file at `path`."""
    kind, name = _kind(table), table.text("name")
    if kind != "file":
        return NamedCurves(name or default_name, (_shape(table, kind).named(name or default_name),))
    source = _locate(table.text("file"), path.parent)
    drawing = _drawing(table, source)
    curves = tuple(curve.named(name or curve.name or source.stem) for curve in drawing.curves)
    name = name or " + ".join(table.texts("id") or table.texts("layer") or [source.stem])
    return NamedCurves(name, curves, source, drawing)


def _kind(table: Table) -> str:
    """The key that gives a table's shape. Raises InputError for none, two, or a stray option."""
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


def _shape(table: Table, kind: str) -> Curve:
    """The curve under the key `kind` of a table, for any kind but "file"."""
    if kind == "polygon":
        return shapes.polygon(table.points(kind))
    if kind == "polyline":
        return shapes.polyline(table.points(kind, endless=True))
    if kind == "rectangle":
        if len(corners := table.points(kind, endless=True)) != 2:
            raise InputError("a `rectangle` takes two opposite corners, as in [[0, 0], [2, 1]]")
        return shapes.rectangle(*corners)
    if kind == "through":
        return shapes.through(table.points(kind), closed=bool(table.flag("closed")))
    required, optional = _PARTS[kind]
    try:
        part = table.inner(table.values[kind], required + optional, _OUTER)
        part.require(*required)
        center, radius = part.pair("center", "length"), part.number("radius", "length", above=0)
        if kind == "circle":
            return shapes.circle(center, radius)
        if kind == "ellipse":
            angle = part.number("angle", "angle") or 0
            return shapes.ellipse(center, part.pair("radii", "length"), angle)
        if kind == "arc":
            start, end = part.number("start", "angle"), part.number("end", "angle")
            return shapes.arc(center, radius, start, end)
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
    """The drawing in the file `source`, read with the options that the `table` has beside it."""
    from ..drawings import read_drawing

    options = table.given(
        layer=table.texts("layer"),
        id=table.texts("id"),
        gap=table.number("gap", "length"),
        closed=table.flag("closed"),
        smooth=table.flag("smooth"),
        encoding=table.text("encoding"),
        widths=table.flag("widths"),
        all_outlines=table.flag("all_outlines"),
        drawing_units=table.unit("drawing_units"),
    )
    return read_drawing(source, axisymmetric=table.scope.axisymmetric, **options)
