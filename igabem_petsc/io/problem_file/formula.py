"""Boundary data typed as text: formulas that cannot run code and cannot hang."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...errors import InputError
from .formula_parser import Step, parse_steps
from .formula_terms import Operation
from .spelling import shown

Data = float | Callable[..., Array]

_UNIT = r"(?:[kmuµnp]?[VAWCF]|[Vv]olts?|°[CF]?|deg\w*|K|[cmuµn]m|mil)(?:/\S+)?"
_WITH_UNIT = re.compile(rf"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*{_UNIT}\s*")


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


def parse_formula(
    text: str,
    *,
    normal: bool = False,
    place: str = "the formula",
    parameters: Mapping[str, float] | None = None,
) -> Data:
    """A number if `text` is constant, f(x, y, nx, ny) if it uses the normal, else f(x, y).

    `normal` allows nx and ny; `place` says in messages where the text comes from.
    """
    label = f"{place} {shown(text)}"
    steps = _steps(text, ("x", "y", "nx", "ny") if normal else ("x", "y"), parameters or {}, label)
    used = {step for step in steps if isinstance(step, str)}
    if not used:
        return float(_evaluate(_Formula(label, steps)))
    return (_NormalFormula if used & {"nx", "ny"} else _Formula)(label, steps)


def constant(text: str, parameters: Mapping[str, float], place: str) -> float:
    """The value of a formula in the parameters alone."""
    label = f"{place} {shown(text)}"
    return float(_evaluate(_Formula(label, _steps(text, (), parameters, label))))


def names_in(text: str, names: tuple[str, ...], place: str) -> set[str]:
    """Which of `names` a formula in those alone uses."""
    return {
        step for step in _steps(text, names, {}, f"{place} {shown(text)}") if isinstance(step, str)
    }


def _steps(
    text: str, variables: tuple[str, ...], parameters: Mapping[str, float], label: str
) -> tuple[Step, ...]:
    try:
        steps = parse_steps(text, (*variables, *parameters))
    except InputError as error:
        unit = _WITH_UNIT.fullmatch(text)
        cause = f"numbers have no units here; write {unit[1]}" if unit else error
        raise InputError(f"{label}: {cause}") from None
    return tuple(parameters.get(step, step) if isinstance(step, str) else step for step in steps)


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
        rule = "boundary data must be finite on the curve" if given else "it must be finite"
        raise InputError(f"{formula.label} is {what}; {rule}")
    return values
