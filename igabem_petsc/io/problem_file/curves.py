"""One [[curve]] table of a problem file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...problem.conditions.condition import Condition
from ...problem.conditions.dirichlet import Dirichlet
from ...problem.conditions.floating import Floating
from ...problem.conditions.flux import Flux
from ...problem.conditions.neumann import Neumann
from ...problem.conditions.robin import Robin
from ...problem.conditions.transmission import Periodic
from .formula import Data, parse_formula
from .shapes import INNER, SHAPE_KEYS, Shape, place_of, read_shape
from .spelling import shown
from .values import Table

_WITH_DATA = {"dirichlet": Dirichlet, "neumann": Neumann, "flux": Flux}
_CONDITIONS = (*_WITH_DATA, "robin", "floating", "periodic")
CURVE_KEYS = ("name", *SHAPE_KEYS, *_CONDITIONS, "ground", "conductivity")


@dataclass(frozen=True)
class Entry:
    """The shape of one table, and its condition with the key `kind`, if it has one."""

    shape: Shape
    kind: str | None
    written: object  # the condition as the file has it
    condition: Condition | None
    ground: bool
    conductivity: float | None

    @property
    def name(self) -> str:
        return self.shape.name

    @property
    def curves(self) -> tuple[Curve, ...]:
        return self.shape.curves

    @property
    def conducts(self) -> bool:
        """Whether it is a conductor in a capacitance."""
        return self.kind in (None, "dirichlet", "floating")


def read_entry(
    raw: object, number: int, path: Path, top: Table, elsewhere: Mapping[str, str]
) -> Entry:
    """The `number`-th [[curve]] of the problem file at `path`, counted from 1."""
    place = place_of("curve", number, raw)
    try:
        table = top.inner(raw, CURVE_KEYS, {**INNER, **elsewhere})
        given = [k for k in _CONDITIONS if k in table and (k != "periodic" or table.flag(k))]
        if len(given) > 1:
            raise InputError(
                f"it has both `{given[0]}` and `{given[1]}`; keep one, or split the curve in two"
            )
        shape, kind = read_shape(table, f"curve {number}", path), given[0] if given else None
        condition = _condition(table, kind, shape.curves, f"{path}: {place}") if kind else None
        perfect = table.values.get("conductivity") == math.inf
        conductivity = math.inf if perfect else table.number("conductivity", above=0)
        metal = bool(table.flag("ground")), conductivity
        return Entry(shape, kind, table.values.get(kind or ""), condition, *metal)
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix(f'{path}: {place}: ')}") from None


def _condition(table: Table, kind: str, curves: tuple[Curve, ...], place: str) -> Condition:
    if kind == "periodic":
        return Periodic(curves)
    if kind == "floating":
        if isinstance(table.values[kind], bool):
            raise InputError("`floating` takes the conductor's charge; write floating = 0 for none")
        return Floating(curves, table.number(kind))
    if kind == "robin":
        part = table.inner(table.values[kind], ("coefficient", "ambient"))
        part.require("coefficient")
        ambient = _data(part, "ambient", place) if "ambient" in part else 0.0
        return Robin(curves, part.number("coefficient", above=0), ambient)
    return _WITH_DATA[kind](curves, _data(table, kind, place))


def _data(table: Table, key: str, place: str) -> Data:
    written = table.values[key]
    if isinstance(written, str):
        return parse_formula(
            written,
            normal=key != "dirichlet",
            place=f"{place}: {key} =",
            parameters=table.parameters,
        )
    if type(written) not in (int, float):
        raise InputError(f"`{key}` must be a number or a formula in quotes, not {shown(written)}")
    return float(table.number(key))
