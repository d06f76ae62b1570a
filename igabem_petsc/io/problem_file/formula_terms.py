"""The constants, operators and functions of formulas. Truth is 1 or 0, and NaN stays NaN."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ..._types import Array

Function = Callable[..., Array]


@dataclass(frozen=True)
class Operation:
    """A function of the last `count` values computed."""

    function: Function
    count: int


def fold(function: Function, count: int) -> Operation:
    """A function of two values, extended to `count` of them."""
    return Operation(partial(_fold, function), count)


def chain(comparisons: list[Function]) -> Operation:
    """Comparisons in a row, as in 0 < x <= 1."""
    return Operation(partial(_chain, comparisons), len(comparisons) + 1)


def _fold(function: Function, *values: Array) -> Array:
    return reduce(function, values)


def _chain(comparisons: list[Function], *values: Array) -> Array:
    pairs = zip(comparisons, values, values[1:], strict=False)
    return reduce(_and, (np.where(np.isnan(a) | np.isnan(b), np.nan, f(a, b)) for f, a, b in pairs))


def _where(condition: Array, chosen: Array | float, other: Array | float) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, chosen, other))


def _and(a: Array, b: Array) -> Array:
    return _where(a, _where(b, 1.0, 0.0), 0.0)


def _or(a: Array, b: Array) -> Array:
    return _where(a, 1.0, _where(b, 1.0, 0.0))


def _not(a: Array) -> Array:
    return _where(a, 0.0, 1.0)


def _erf(a: Array) -> Array:
    from scipy.special import erf

    return np.asarray(erf(a))


CONSTANTS = {"pi": np.pi, "e": np.e}

OPERATORS: dict[type[ast.AST], Function] = {
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: _and,
    ast.Or: _or,
    ast.Not: _not,
}

_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_PLAIN = ("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "cbrt", "abs", "sign")

FUNCTIONS = {
    **{name: Operation(getattr(np, name), 1) for name in (*_TRIGONOMETRIC, *_PLAIN)},
    **{
        prefix + name: Operation(getattr(np, "arc" + name), 1)
        for prefix in ("a", "arc")
        for name in _TRIGONOMETRIC
    },
    "ln": Operation(np.log, 1),
    "floor": Operation(np.floor, 1),
    "ceil": Operation(np.ceil, 1),
    "erf": Operation(_erf, 1),
    "atan2": Operation(np.arctan2, 2),
    "arctan2": Operation(np.arctan2, 2),
    "hypot": Operation(np.hypot, 2),
    "pow": Operation(np.power, 2),
    "mod": Operation(np.mod, 2),
    "min": Operation(np.minimum, 2),
    "max": Operation(np.maximum, 2),
    "where": Operation(_where, 3),
}
