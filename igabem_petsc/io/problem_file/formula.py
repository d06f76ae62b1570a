"""Boundary data typed as text: formulas that cannot run code and cannot hang."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...errors import InputError
from ..units import KINDS
from .dimensions import Dimension, described, dimension_of
from .formula_parser import HIDDEN, Step, parse_steps
from .formula_terms import Operation
from .scope import Scope, lone_kind, power_of, quantities_in
from .spelling import shown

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


def parse_formula(
    text: str,
    *,
    normal: bool = False,
    place: str = "the formula",
    scope: Scope | None = None,
    kind: str = "number",
) -> Data:
    """A number if `text` is constant, f(x, y, nx, ny) if it uses the normal, else f(x, y).

    `normal` allows nx and ny; `place` says in messages where the text comes from. `kind` is the
    kind of quantity that the formula must give, a key of `units.KINDS`.
    """
    label = f"{place} {shown(text)}"
    variables = ("x", "y", "nx", "ny") if normal else ("x", "y")
    steps, _ = _steps(text, variables, scope or Scope(), kind, label)
    used = {step for step in steps if isinstance(step, str)}
    if not used:
        return float(_evaluate(_Formula(label, steps)))
    return (_NormalFormula if used & {"nx", "ny"} else _Formula)(label, steps)


def constant(text: str, scope: Scope, kind: str | None, place: str) -> tuple[float, Dimension]:
    """The value and the dimension of a formula in the parameters alone, of any `kind` if None."""
    label = f"{place} {shown(text)}"
    steps, dimension = _steps(text, (), scope, kind, label)
    return float(_evaluate(_Formula(label, steps))), dimension


def names_in(text: str, names: tuple[str, ...], units: str | None, place: str) -> set[str]:
    """Which of `names` a parameter's formula in those alone uses."""
    steps, _ = _steps(text, names, Scope(units), None, f"{place} {shown(text)}")
    return {step for step in steps if isinstance(step, str)}


def _steps(
    text: str, variables: tuple[str, ...], scope: Scope, kind: str | None, label: str
) -> tuple[tuple[Step, ...], Dimension]:
    """A formula's steps, with numbers for its parameters and its quantities; and its dimension."""
    names = (*variables, *scope.values)
    try:
        if lone := lone_kind(text, kind, names):
            return (scope.value(text, lone),), {} if lone == "number" else {lone: 1}
        # Each number with a unit becomes one more name, which no parameter can have.
        values, dimensions = dict(scope.values), dict(scope.dimensions)
        for match, own in reversed(quantities_in(text, kind, names)):
            name = f"{HIDDEN}{match.start()}"
            power = power_of(match)
            first, unit = (scope.value(n + match["unit"], own) for n in (match["number"], "1"))
            values[name], dimensions[name] = first * unit ** (power - 1), {own: power}
            text = f"{text[: match.start()]}{name}{text[match.end() :]}"
        steps = parse_steps(text, (*variables, *values))
        dimension = dimension_of(steps, dimensions)
        if kind and dimension and dimension != {kind: 1}:
            raise InputError(f"it is {described(dimension)}, and not {KINDS[kind].name}")
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    return tuple(values.get(s, s) if isinstance(s, str) else s for s in steps), dimension


def _evaluate(formula: _Formula | _NormalFormula, **given: Array) -> Array:
    """A formula's values for the `given` variables. Raises InputError unless finite."""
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
