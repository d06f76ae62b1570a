"""Typed access to the tables of a problem file, with messages that name the mend."""

from __future__ import annotations

import re
import sys
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import InputError
from ..units import unit_name
from .formula import constant
from .scope import Scope
from .spelling import nearest, plain, shown


class Table:
    """A TOML table that holds only `keys`. A getter returns None for an absent key.

    `elsewhere` gives the advice for keys that are known to be wrong here. Any number may be a
    formula in the parameters of the `scope`, and may have a unit of the `kind` that its getter
    names, a key of `units.KINDS`. Lengths come back in the file's units, and other kinds in SI.
    """

    def __init__(
        self,
        raw: object,
        keys: Collection[str],
        elsewhere: Mapping[str, str] | None = None,
        scope: Scope | None = None,
    ) -> None:
        self.scope = scope or Scope()
        if not isinstance(raw, dict):
            raise InputError(f"expected a table with the keys {', '.join(keys)}, not {shown(raw)}")
        self.values: dict[str, Any] = {}
        for written, value in raw.items():
            key = plain(written)
            if key not in keys:
                advice = (elsewhere or {}).get(key) or nearest(key, keys)
                raise InputError(f"unknown key {shown(written)}; {advice}")
            if key in self.values:
                raise InputError(f"`{key}` is given twice; keep one")
            self.values[key] = value

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def inner(
        self, raw: object, keys: Collection[str], elsewhere: Mapping[str, str] | None = None
    ) -> Table:
        """Another table, with the same scope."""
        return Table(raw, keys, elsewhere, self.scope)

    def tables(self, key: str) -> list[Any]:
        """The raw tables of an array such as [[curve]]."""
        return self._items(key)

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self:
                raise InputError(f"`{key}` is missing; give {', '.join(keys)}")

    def given(self, **values: Any) -> dict[str, Any]:
        """Those of `values` whose key is in the table, so that absent ones keep their default."""
        return {key: value for key, value in values.items() if key in self}

    def text(self, key: str) -> Any:
        return _text(key, self.values[key]) if key in self else None

    def texts(self, key: str) -> list[str]:
        return [_text(key, item) for item in self._items(key)]

    def flag(self, key: str) -> Any:
        value = self.values.get(key)
        if key in self and not isinstance(value, bool):
            raise _wrong(key, "true or false, without quotes", value)
        return value

    def choice(self, key: str, valid: Collection[str]) -> Any:
        return _choice(key, self.values[key], valid) if key in self else None

    def unit(self, key: str) -> str | None:
        """A unit of length, in its usual spelling."""
        text = self.text(key)
        try:
            return text and unit_name(text)
        except InputError as error:
            raise InputError(f"`{key}`: {error}") from None

    def choices(self, key: str, valid: Collection[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_choice(key, item, valid) for item in self._items(key)))

    def number(
        self, key: str, kind: str = "number", *, above: float = -np.inf, below: float = np.inf
    ) -> Any:
        if key not in self:
            return None
        value = self._number(key, self.values[key], kind)
        if not above < value < below:
            limits = f"above {above:g}" + (f" and below {below:g}" if below < np.inf else "")
            raise _wrong(key, limits, self.values[key])
        return value

    def integer(self, key: str, *, least: int) -> Any:
        return self._integer(key, self.values[key], least) if key in self else None

    def integers(self, key: str, *, least: int) -> tuple[int, ...]:
        return tuple(self._integer(key, item, least) for item in self._items(key))

    def numbers(self, key: str, kind: str = "number") -> Any:
        if key not in self:
            return None
        if not isinstance(self.values[key], list):
            raise _wrong(key, "a list of numbers", self.values[key])
        return np.array([self._number(key, item, kind) for item in self.values[key]])

    def pair(self, key: str, kind: str = "number") -> Any:
        return self._pair(key, self.values[key], kind) if key in self else None

    def points(self, key: str, endless: bool = False) -> Array:
        """Shape (n, 2), and n = 0 if the key is absent. If `endless`, inf is allowed."""
        value = self.values.get(key, [])
        if not isinstance(value, list) or (value and not isinstance(value[0], list)):
            raise _wrong(key, "a list of points, as in [[0, 0], [1, 0.5]]", value)
        return np.array([self._pair(key, item, "length", endless) for item in value]).reshape(-1, 2)

    def _items(self, key: str) -> list[Any]:
        """A list, of which a single item may be written without the brackets."""
        value = self.values.get(key, [])
        return value if isinstance(value, list) else [value]

    def _number(self, key: str, value: object, kind: str, endless: bool = False) -> float:
        if isinstance(value, str):
            if endless and re.fullmatch(r"[-+]?inf", value.strip().lower()):
                return float(value)
            return constant(value, self.scope, kind, f"`{key}` needs a number where it has")[0]
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"`{key}` needs a number where it has {shown(value)}")
        if not (abs(value) <= sys.float_info.max or (endless and abs(value) == np.inf)):
            raise InputError(f"`{key}` needs a finite number where it has {shown(value)}")
        return float(value)

    def _integer(self, key: str, value: object, least: int) -> int:
        number = self._number(key, value, "number")
        if number < least or not number.is_integer():
            raise _wrong(key, f"a whole number, at least {least}", value)
        return int(number)

    def _pair(
        self, key: str, value: object, kind: str, endless: bool = False
    ) -> tuple[float, float]:
        if not isinstance(value, list) or len(value) != 2:
            many = isinstance(value, list) and len(value) > 2
            advice = "; problems are plane, and decimals take a point, as in 1.5" * many
            raise InputError(f"`{key}` needs a pair of numbers where it has {shown(value)}{advice}")
        x, y = (self._number(key, item, kind, endless) for item in value)
        return x, y


def _wrong(key: str, expected: str, value: object) -> InputError:
    return InputError(f"`{key}` must be {expected}, not {shown(value)}")


def _text(key: str, value: object) -> str:
    if type(value) is int and abs(value) < 2**63:  # layers are often called 0, 1, 2
        return str(value)
    if not (isinstance(value, str) and value.strip()):
        raise _wrong(key, "text in quotes", value)
    return value


def _choice(key: str, value: object, valid: Collection[str]) -> str:
    if not isinstance(value, str):
        raise _wrong(key, " or ".join(map(shown, valid)), value)
    if plain(value) not in valid:
        raise InputError(f"`{key}` cannot be {shown(value)}; {nearest(plain(value), valid)}")
    return plain(value)
