"""Dimensional analysis of a formula, so that "2*35um" is a length and "1mm + 2A" is an error.

A number with no unit is a factor in a product, and takes its neighbour's dimension in a sum. A
parameter with no unit may be either a factor or a length, so its dimension is unknown.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import InputError
from ..units import KINDS
from .formula_parser import Step
from .formula_terms import FUNCTIONS, Operation

# The power of each kind of quantity, by its key in `KINDS`; None if it is unknown.
Dimension = Mapping[str, float] | None

_ROOTS = {FUNCTIONS["sqrt"]: 1 / 2, FUNCTIONS["cbrt"]: 1 / 3}
_LIKE_A_SUM = (
    *(np.positive, np.negative, np.add, np.subtract, np.mod),
    *(np.abs, np.hypot, np.minimum, np.maximum),
)


def dimension_of(steps: Sequence[Step], named: Mapping[str, Dimension]) -> Dimension:
    """The dimension of a formula whose `steps` are in postfix order, from those of its names."""
    stack: list[Dimension] = []
    for step in steps:
        if isinstance(step, Operation):
            stack[-step.count :] = [_result(step, stack[-step.count :])]
        else:
            stack.append(named.get(step) if isinstance(step, str) else {})
    return stack[0]


def described(dimension: Mapping[str, float]) -> str:
    """A dimension in words, such as "a length" or "a length to the power -1"."""
    return " times ".join(
        KINDS[kind].name + f" to the power {power:g}" * (power != 1)
        for kind, power in dimension.items()
    )


def _result(operation: Operation, operands: list[Dimension]) -> Dimension:
    """The dimension of an operation's result."""
    if operation.function in _LIKE_A_SUM:
        return _common(operands)
    if operation is FUNCTIONS["where"]:
        return _common(operands[1:])
    known = [operand for operand in operands if operand is not None]
    if len(known) < len(operands):
        return None
    if operation.function is np.multiply or operation.function is np.divide:
        sign = 1 if operation.function is np.multiply else -1
        left, right = known
        powers = {kind: left.get(kind, 0) + sign * right.get(kind, 0) for kind in (*left, *right)}
        return {kind: power for kind, power in powers.items() if power}
    if operation in _ROOTS:
        return {kind: power * _ROOTS[operation] for kind, power in known[0].items()}
    return None if any(known) else {}  # as of a power, whose exponent is not known here


def _common(terms: list[Dimension]) -> Dimension:
    """The one dimension of the terms of a sum. Raises InputError if two of them differ."""
    stated = [term for term in terms if term]
    if odd := [term for term in stated if term != stated[0]]:
        raise InputError(f"it mixes {described(stated[0])} with {described(odd[0])}")
    if stated:
        return stated[0]
    return None if None in terms else {}
