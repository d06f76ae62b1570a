"""The [[material]] and [[source]] tables of a problem file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...problem.materials import Material
from ...problem.sources import Source
from .properties import PROPERTY_KEYS, material_arguments, read_coefficients, unused_keys
from .shapes import INNER, SHAPE_KEYS, NamedCurves, place_of, read_shape
from .values import Table

MATERIAL_KEYS = ("name", *SHAPE_KEYS, *PROPERTY_KEYS, "loss_tangent")


@dataclass(frozen=True)
class Filling:
    """A [[material]]; its `shape` is None for the background.

    `properties` has those of the keys `permittivity`, `conductivity` and `coefficient` that the
    table gives. Each is a number, or a tensor as lists. With no physics the first of them is the
    coefficient of `material`. `unused` has the keys that the file's physics has no use for.
    """

    material: Material
    properties: dict[str, Any]
    loss_tangent: float
    shape: NamedCurves | None
    unused: tuple[str, ...] = ()


def read_material(
    raw: object,
    number: int,
    path: Path,
    top: Table,
    elsewhere: Mapping[str, str],
    physics: str | None,
) -> Filling:
    """The `number`-th [[material]] of the problem file at `path`, counted from 1."""
    try:
        table = top.inner(raw, MATERIAL_KEYS, {**INNER, **elsewhere})
        shaped = any(key in table for key in SHAPE_KEYS)
        shape = read_shape(table, f"material {number}", path) if shaped else None
        properties = read_coefficients(table, physics)
        loss = table.number("loss_tangent") or 0.0
        if loss < 0:
            raise InputError(f"`loss_tangent` must not be negative, not {loss:g}")
        material = Material(
            shape.curves if shape else None,
            name=shape.name if shape else table.text("name"),
            **material_arguments(table, properties, physics, shaped),
        )
        return Filling(material, properties, loss, shape, tuple(unused_keys(table, physics)))
    except InputError as error:
        raise InputError(f"{place_of('material', number, raw)}: {error}") from None


def read_source(raw: object, number: int, top: Table, physics: str | None) -> Source:
    """The `number`-th [[source]] of a problem file, counted from 1."""
    try:
        table = top.inner(raw, ("point", "strength"))
        table.require("point", "strength")
        kind = "current" if physics == "magnetostatics" else "number"
        return Source(table.pair("point", "length"), table.number("strength", kind))
    except InputError as error:
        raise InputError(f"source {number}: {error}") from None
