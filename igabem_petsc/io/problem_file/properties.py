"""The properties in a [[material]] table, and which of them a physics takes."""

from __future__ import annotations

from typing import Any

from ...errors import InputError
from ...problem.physics.quantities import MAGNETIC_PROPERTIES
from .values import Table

_COEFFICIENTS = ("permittivity", "conductivity", "coefficient")
_OF_SOME_PHYSICS = (*_COEFFICIENTS, *MAGNETIC_PROPERTIES)
PROPERTY_KEYS = (*_OF_SOME_PHYSICS, "source")

# The keys that each physics can use, apart from `source`. With none, the first that is given is k.
_USED: dict[str | None, tuple[str, ...]] = {
    None: _COEFFICIENTS,
    "electrostatics": ("permittivity", "coefficient"),
    "heat": ("conductivity", "coefficient"),
    "current": ("conductivity", "coefficient"),
    "magnetostatics": MAGNETIC_PROPERTIES,
}


def read_coefficients(table: Table, physics: str | None) -> dict[str, Any]:
    """By key, the table's permittivity, conductivity or coefficient: each a number or a tensor."""
    given = [key for key in _COEFFICIENTS if key in table]
    if len(given) > 1 and "coefficient" in given:
        raise InputError(f"`{given[0]}` and `coefficient` both mean its coefficient; keep one")
    electric = physics != "heat"  # a thermal conductivity cannot be in S/m
    return {
        key: _tensor(table, key, key if key == "conductivity" and electric else "number")
        for key in given
    }


def material_arguments(
    table: Table, coefficients: dict[str, Any], physics: str | None, shaped: bool
) -> dict[str, Any]:
    """The arguments of `Material` but its shape and name, from a table and its `coefficients`.

    Raises InputError if the table lacks what the physics needs. `shaped` is False for the
    background.
    """
    used = [key for key in _USED[physics] if key in table]
    unused = unused_keys(table, physics)
    wanted = f"`{_USED[physics][0]}`" if physics else "`permittivity` or `conductivity`"
    if unused and physics is None:
        raise InputError(
            f'`{unused[0]}` needs physics = "magnetostatics" at the top of the file; write that, '
            "or remove the key"
        )
    if unused and (not used or "coefficient" in unused):
        raise InputError(f'physics = "{physics}" cannot use `{unused[0]}`; give {wanted} instead')
    if not used and (physics in ("heat", "current") or (shaped and "source" not in table)):
        raise InputError(f"it has no coefficient; give {wanted}")
    arguments = {"source": table.number("source") or 0.0}
    if physics != "magnetostatics":
        return arguments | {"coefficient": coefficients[used[0]] if used else 1.0}
    return arguments | {
        "permeability": _tensor(table, "permeability", "number"),
        "current": table.number("current", "current"),
        "remanence": table.pair("remanence", "flux_density"),
    }


def unused_keys(table: Table, physics: str | None) -> list[str]:
    """The table's properties that the physics has no use for."""
    return [key for key in _OF_SOME_PHYSICS if key in table and key not in _USED[physics]]


def _tensor(table: Table, key: str, kind: str) -> Any:
    """A positive number, or nested lists of numbers that `Material` checks; None if absent."""
    if not isinstance(table.values.get(key), list):
        return table.number(key, kind, above=0)

    def entries(written: Any, depth: int) -> Any:
        if isinstance(written, list) and depth:
            return [entries(item, depth - 1) for item in written]
        return table.inner({key: written}, (key,)).number(key, kind)

    return entries(table.values[key], 2)
