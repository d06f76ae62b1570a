"""Boundary data typed as text: formulas that cannot run code and cannot hang."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...errors import InputError
from .formula_parser import Step, parse_steps
from .formula_terms import Operation
from .values import shown

Data = float | Callable[..., Array]


@dataclass(frozen=True)
class _Formula:
    """f(x, y), vectorised. `label` names the formula in messages."""

    label: str
    steps: tuple[Step, ...]

    def __call__(self, x: Array, y: Array) -> Array:
        return _evaluate(self, x=x, y=y)


@dataclass(frozen=True)
class _NormalFormula:
    """f(x, y, nx, ny), vectorised."""

    label: str
    steps: tuple[Step, ...]

    def __call__(self, x: Array, y: Array, nx: Array, ny: Array) -> Array:
        return _evaluate(self, x=x, y=y, nx=nx, ny=ny)


def parse_formula(text: str, *, normal: bool = False, place: str = "the formula") -> Data:
    """A number if `text` is constant, f(x, y, nx, ny) if it uses the normal, else f(x, y).

    `normal` allows nx and ny; `place` says in messages where the text comes from.
    """
    label = f"{place} {shown(text)}"
    try:
        steps = parse_steps(text, ("x", "y", "nx", "ny") if normal else ("x", "y"))
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    used = {step for step in steps if isinstance(step, str)}
    if not used:
        return float(_evaluate(_Formula(label, steps)))
    return (_NormalFormula if used & {"nx", "ny"} else _Formula)(label, steps)


def _evaluate(formula: _Formula | _NormalFormula, **given: Array) -> Array:
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
    variables = dict(zip(given, arrays, strict=True))
    stack: list[Array] = []
    # The branch of where() that is not taken may be undefined, so only the result is judged.
    with np.errstate(all="ignore"):
        for step in formula.steps:
            if isinstance(step, Operation):
                stack[-step.count :] = [step.function(*stack[-step.count :])]
            else:
                stack.append(variables[step] if isinstance(step, str) else np.asarray(step))
    values = np.array(stack[0], dtype=float)
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size:
        what = "undefined" if np.isnan(values.flat[bad[0]]) else "infinite"
        if given:
            what += f" at ({arrays[0].flat[bad[0]]:.9g}, {arrays[1].flat[bad[0]]:.9g})"
        raise InputError(f"{formula.label} is {what}; boundary data must be finite on the curve")
    return values
