"""What is to be laid out in the plane: boundary curves, and the outlines of materials."""

from __future__ import annotations

from dataclasses import dataclass

from ..._types import Array
from ..curves.curve import Curve


@dataclass(frozen=True, eq=False)
class Layout:
    """K boundary curves, which decide the domain, and materials that fill it.

    Attributes:
        names: (K,) of the curves.
        owner: (K,) curves of one owner, such as a conductor, may overlap; others may only end on
            each other.
        conducting: (K,) whether a curve carries a potential.
        isolated: (K,) whether it must not touch a conducting curve of another owner.
        periodic: (K,) whether it is a side of a periodic cell.
        outlines: the curves of each material, in the order in which they cover each other.
        materials: their names.
        exterior: whether the domain lies outside the outermost loops.
        sheets: whether conducting loops have the domain on both sides, as in a capacitance.
        marks: complex points that must lie well inside any enclosure.
    """

    curves: tuple[Curve, ...]
    names: tuple[str, ...]
    owner: Array
    conducting: Array
    isolated: Array
    periodic: Array
    outlines: tuple[tuple[Curve, ...], ...]
    materials: tuple[str, ...]
    exterior: bool
    sheets: bool
    marks: Array
