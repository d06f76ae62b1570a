"""The [parameters] of a problem file: named numbers, or formulas in each other."""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from ...errors import InputError
from .formula import constant, names_in
from .formula_parser import HIDDEN
from .formula_terms import CONSTANTS, FUNCTIONS
from .scope import Scope
from .spelling import nearest, shown

_RESERVED = {"x", "y", "nx", "ny", "inf", *CONSTANTS, *FUNCTIONS, *keyword.kwlist}


def read_parameters(raw: object, settings: Mapping[str, float | str], units: str | None) -> Scope:
    """The scope of a file in these `units`, with names in lower case and in the file's order.

    `settings` replace some parameters, by numbers or by texts such as "120um".
    """
    if not isinstance(raw, dict):
        raise InputError(f"expected lines such as w = 150, not {shown(raw)}")
    written: dict[str, object] = {}
    for name, value in raw.items():
        if (
            not re.fullmatch(rf"(?!{HIDDEN})[a-z_][a-z0-9_]*", name.lower())
            or name.lower() in _RESERVED
        ):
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
        written[name.lower()] = value if isinstance(value, str) else float(value)

    needs = {
        name: names_in(str(value), tuple(written), units, f"`{name}` =")
        for name, value in written.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = " needs ".join(reversed(error.args[1]))
        raise InputError(f"the formulas form a cycle: {cycle}; give one of them a number") from None
    scope = Scope(units, dict.fromkeys(written, math.nan))
    for name in order:
        scope.values[name], dimension = constant(str(written[name]), scope, None, f"`{name}` =")
        scope.dimensions[name] = dimension or None  # a bare number may be a length
    return scope
