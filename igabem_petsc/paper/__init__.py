"""The paper's assembly, its element-by-element baseline and collocation, on one smooth curve.

In this package a cell is an element, or the part of one between the curve's own knots.
"""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..spaces.basis import Basis
from .assembly import Assembly
from .element import ELEMENT_RULES, ElementAssembly
from .rows import RowOperator
from .weighted_assembly import CollocationAssembly, PaperAssembly

__all__ = [
    "ELEMENT_RULES",
    "Assembly",
    "CollocationAssembly",
    "ElementAssembly",
    "PaperAssembly",
    "RowOperator",
    "make_assembly",
]


def make_assembly(
    name: str,
    curve: Curve,
    basis: Basis,
    *,
    n_ref: int | None = None,
    rules: Any = ELEMENT_RULES,
    scale: float = 1.0,
) -> Assembly:
    """The assembly called `name`; "element" reads `rules`, and the others `n_ref`."""
    if name == "paper":
        return PaperAssembly(curve, basis, n_ref, scale)
    if name == "collocation":
        return CollocationAssembly(curve, basis, n_ref, scale)
    if name == "element":
        return ElementAssembly(curve, basis, rules, scale)
    raise InputError(f'unknown assembly {name!r}; use "paper", "element" or "collocation"')
