"""The [[material]] and [[source]] tables of a problem file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...problem.materials import Material
from ...problem.sources import Source
from .shapes import INNER, SHAPE_KEYS, NamedCurves, place_of, read_shape
from .values import Table

# Each key with its kind of quantity.
_COEFFICIENT = {"permittivity": "number", "conductivity": "conductivity", "coefficient": "number"}
MATERIAL_KEYS = ("name", *SHAPE_KEYS, *_COEFFICIENT, "loss_tangent", "source")


@dataclass(frozen=True)
class Filling:
    """A [[material]]; its `shape` is None for the background.

    `properties` has those of the keys `permittivity`, `conductivity` and `coefficient` that the
    table gives. The first of them is the coefficient of `material`.
    """

    material: Material
    properties: dict[str, float]
    loss_tangent: float
    shape: NamedCurves | None


def read_material(
    raw: object, number: int, path: Path, top: Table, elsewhere: Mapping[str, str]
) -> Filling:
    """The `number`-th, counted from 1."""
    try:
        table = top.inner(raw, MATERIAL_KEYS, {**INNER, **elsewhere})
        shaped = any(key in table for key in SHAPE_KEYS)
        shape = read_shape(table, f"material {number}", path) if shaped else None
        given = [key for key in _COEFFICIENT if key in table]
        if len(given) > 1 and "coefficient" in given:
            raise InputError(f"`{given[0]}` and `coefficient` both mean its coefficient; keep one")
        if not given and shaped and "source" not in table:
            raise InputError("it has no coefficient; give `permittivity` or `conductivity`")
        loss = table.number("loss_tangent") or 0.0
        if loss < 0:
            raise InputError(f"`loss_tangent` must not be negative, not {loss:g}")
        properties = {key: table.number(key, _COEFFICIENT[key], above=0) for key in given}
        material = Material(
            shape.curves if shape else None,
            properties[given[0]] if given else 1.0,
            source=table.number("source") or 0.0,
            name=shape.name if shape else table.text("name"),
        )
        return Filling(material, properties, loss, shape)
    except InputError as error:
        raise InputError(f"{place_of('material', number, raw)}: {error}") from None


def read_source(raw: object, number: int, top: Table) -> Source:
    """The `number`-th, counted from 1."""
    try:
        table = top.inner(raw, ("point", "strength"))
        table.require("point", "strength")
        return Source(table.pair("point", "length"), table.number("strength"))
    except InputError as error:
        raise InputError(f"source {number}: {error}") from None
