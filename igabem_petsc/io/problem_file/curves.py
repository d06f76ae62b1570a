"""One [[curve]] table of a problem file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

from ...errors import FileError, InputError
from ...geometry.curves.curve import Curve
from ...problem.conditions import BY_KEY
from ...problem.conditions.condition import Condition, Unknown
from .formula import Data, parse_formula
from .shapes import INNER, SHAPE_KEYS, NamedCurves, place_of, read_shape
from .spelling import shown
from .values import Table

METAL_KEYS = {  # each with its kind of quantity
    "conductivity": "conductivity",
    "permeability": "number",
    "penetration_depth": "length",
    "thickness": "length",
}
CURVE_KEYS = ("name", *SHAPE_KEYS, *BY_KEY, "sheet", "ground", *METAL_KEYS)


@dataclass(frozen=True)
class Entry:
    """The shape of one table, and its condition with the key `kind`, if it has one."""

    shape: NamedCurves
    kind: str | None
    written: object  # the condition as the file has it
    condition: Condition | None
    ground: bool
    metal: dict[str, float]  # those of `METAL_KEYS` that it has, which only a line uses

    @property
    def name(self) -> str:
        return self.shape.name

    @property
    def curves(self) -> tuple[Curve, ...]:
        return self.shape.curves

    @property
    def conducts(self) -> bool:
        """Whether it is a conductor in a capacitance."""
        return self.condition is None or self.condition.unknown is Unknown.FLUX

    @property
    def floats(self) -> bool:
        """Whether it is a conductor whose potential is to be found."""
        return self.condition is not None and self.condition.net_flux() is not None

    @property
    def reacts(self) -> bool:
        """Whether its flux depends on the potential."""
        return self.condition is not None and self.condition.reacts


def read_entry(
    raw: object,
    number: int,
    path: Path,
    top: Table,
    elsewhere: Mapping[str, str],
    physics: str | None,
) -> Entry:
    """The `number`-th [[curve]] of the problem file at `path`, counted from 1."""
    place = place_of("curve", number, raw)
    try:
        table = top.inner(raw, CURVE_KEYS, {**INNER, **elsewhere})
        given = [k for k in BY_KEY if k in table and (_arguments(BY_KEY[k]) or table.flag(k))]
        if len(given) > 1:
            raise InputError(
                f"it has both `{given[0]}` and `{given[1]}`; keep one, or split the curve in two"
            )
        shape, kind = read_shape(table, f"curve {number}", path), given[0] if given else None
        where = f"{path}: {place}"
        condition = _condition(table, kind, shape.curves, where, physics) if kind else None
        if table.flag("sheet") and kind and "sheet" not in signature(BY_KEY[kind]).parameters:
            raise InputError(f"`sheet` has no meaning beside `{kind}`; remove it")
        ground = bool(table.flag("ground"))
        return Entry(shape, kind, table.values.get(kind or ""), condition, ground, _metal(table))
    except FileError:
        raise
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _metal(table: Table) -> dict[str, float]:
    """What the table says of a line's metal, by key. A perfect one has the conductivity inf."""
    perfect = str(table.values.get("conductivity")).strip().lower() == "inf"
    return {
        key: math.inf if perfect and key == "conductivity" else table.number(key, kind, above=0)
        for key, kind in METAL_KEYS.items()
        if key in table
    }


def _arguments(kind: type[Condition]) -> tuple[str, ...]:
    """The names of what a file gives for a condition. With none, its key is a flag."""
    return (*kind.parameters, *filter(None, [kind.data_argument]))


def _condition(
    table: Table, key: str, curves: tuple[Curve, ...], place: str, physics: str | None
) -> Condition:
    """The condition under a `key` of the table; `place` names the table in messages."""
    kind = BY_KEY[key]
    names = _arguments(kind)
    normal = kind.unknown is Unknown.TRACE
    voltages = kind.data_are_potentials and physics in ("electrostatics", "current")
    quantity = "voltage" if voltages else "number"
    values: dict[str, Any] = {}
    if kind.written_bare:
        if kind.parameters and isinstance(table.values[key], bool):
            raise InputError(f"`{key}` takes the conductor's {names[0]}; write {key} = 0 for none")
        values[names[0]] = (
            table.number(key) if kind.parameters else _data(table, key, place, normal, quantity)
        )
    elif names:
        inner = table.inner(table.values[key], names)
        for name in kind.parameters:
            inner.require(name)
            values[name] = inner.number(name, above=0)
        if kind.data_argument and kind.data_argument in inner:
            values[kind.data_argument] = _data(inner, kind.data_argument, place, normal, quantity)
    if table.flag("sheet") and "sheet" in signature(kind).parameters:
        values["sheet"] = True
    return kind(curves, **values)


def _data(table: Table, key: str, place: str, normal: bool, quantity: str) -> Data:
    """The number or the formula under a `key`, which may use the normal if `normal` says so.

    It may have a unit of the kind `quantity`.
    """
    written = table.values[key]
    if isinstance(written, str):
        label = f"{place}: {key} ="
        try:
            return parse_formula(
                written, normal=normal, place=label, scope=table.scope, kind=quantity
            )
        except InputError as error:
            raise FileError(str(error)) from None  # its label names the file and the table
    if type(written) not in (int, float):
        raise InputError(f"`{key}` must be a number or a formula in quotes, not {shown(written)}")
    return float(table.number(key))
