"""The [parameters] of a problem file: named numbers, or formulas in each other."""

from __future__ import annotations

import keyword
import re
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from ...errors import InputError
from .formula import constant, names_in
from .formula_terms import CONSTANTS, FUNCTIONS
from .spelling import nearest, shown

_RESERVED = {"x", "y", "nx", "ny", "inf", *CONSTANTS, *FUNCTIONS, *keyword.kwlist}


def read_parameters(raw: object, settings: Mapping[str, float]) -> dict[str, float]:
    """Their values by name, in lower case and in the file's order; `settings` replace some."""
    if not isinstance(raw, dict):
        raise InputError(f"expected lines such as w = 150, not {shown(raw)}")
    written: dict[str, object] = {}
    for name, value in raw.items():
        if not re.fullmatch(r"[a-z_][a-z0-9_]*", name.lower()) or name.lower() in _RESERVED:
            raise InputError(
                f"{shown(name)} cannot name a parameter; use letters, digits and _, and no name "
                "that formulas have already, such as x, y, e or pi"
            )
        if name.lower() in written:
            raise InputError(f"`{name}` is given twice, since letter case is ignored; rename one")
        if type(value) not in (int, float, str):
            raise InputError(
                f"`{name}` must be a number or a formula in quotes, not {shown(value)}"
            )
        written[name.lower()] = value
    for name, value in settings.items():
        if name.lower() not in written:
            hint = nearest(name.lower(), written) if written else "the file has none"
            raise InputError(f"there is no parameter {shown(name)}; {hint}")
        written[name.lower()] = float(value)

    needs = {name: names_in(str(v), tuple(written), f"`{name}` =") for name, v in written.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = " needs ".join(reversed(error.args[1]))
        raise InputError(f"the formulas form a cycle: {cycle}; give one of them a number") from None
    values: dict[str, float] = {}
    for name in order:
        values[name] = constant(str(written[name]), values, f"`{name}` =")
    return {name: values[name] for name in written}
