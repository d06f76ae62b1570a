"""What is to be laid out in the plane: boundary curves, and the outlines of materials."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..._types import Indices, Mask, Points
from ...errors import InputError
from ..curves.curve import Curve


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """K boundary curves, which decide the domain, and materials that fill it.

    Attributes:
        curves: the boundary curves.
        names: (K,) their names, for messages.
        owner: (K,) curves of one owner, such as a conductor, may overlap; others may only end on
            each other.
        kind: (K,) the kind of each curve's condition. A chain ends where this changes.
        conducting: (K,) whether a curve carries a potential.
        isolated: (K,) whether it must not touch a conducting curve of another owner.
        periodic: (K,) whether it is a side of a periodic cell.
        sheet: (K,) whether it never bounds the domain, and so does not count in the rule of odd
            loops. It may be open or closed.
        passes_flux: (K,) whether the flux passes through it, as through a contact resistance. Its
            two copies are twins, like those of an interface. Such a curve is also a `sheet`.
        reacts: (K,) whether its condition has a reaction term.
        outlines: the curves of each material, in the order in which they cover each other.
        materials: their names.
        exterior: whether the domain lies outside the outermost loops. With None it does unless a
            curve lies inside a loop.
        is_capacitance: whether this is a capacitance problem. Conducting loops then have the domain
            on both sides, and there is no field where fewer than two conductors reach.
        far_conductor: in a capacitance, whether infinity counts as one more conductor.
        claimed_interior: in a capacitance, whether the user expects no field outside the loops.
        tips_may_touch: whether an isolated curve may still end on another conductor, as in a
            drawing that is only looked at.
        keep_shielded: whether faces without a field stay in the arrangement.
        enclose: whether a box closes the domain where infinite shapes are cut off. Without it,
            infinite lines simply end in an exterior domain.
        marks: points that must lie well inside that box.
        weld: the distance within which the outlines of materials snap to other curves. With None
            it is the usual reach, which alone applies between boundary curves.
        axisymmetric: whether x is the distance from an axis, which closes curves that end on it.
    """

    curves: tuple[Curve, ...]
    names: tuple[str, ...]
    owner: Indices
    kind: Indices
    conducting: Mask
    isolated: Mask
    periodic: Mask
    sheet: Mask
    passes_flux: Mask
    reacts: Mask
    outlines: tuple[tuple[Curve, ...], ...] = ()
    materials: tuple[str, ...] = ()
    exterior: bool | None
    is_capacitance: bool = False
    far_conductor: bool = False
    claimed_interior: bool = False
    tips_may_touch: bool = False
    keep_shielded: bool = True
    enclose: bool = True
    marks: Points = field(default_factory=lambda: np.zeros(0, complex))
    weld: float | None = None
    axisymmetric: bool = False

    @classmethod
    def of_curves(cls, curves: Curve | Iterable[Curve], exterior: bool | None) -> Layout:
        """The layout of curves that all carry one potential, with no materials."""
        listed = tuple(curves) if isinstance(curves, Iterable) else (curves,)
        if not listed:
            raise InputError("there are no curves; give at least one")
        if others := [curve for curve in listed if not isinstance(curve, Curve)]:
            raise InputError(
                f"expected a Curve, such as circle() or polygon(points); got {others[0]!r:.80}"
            )
        none = np.zeros(len(listed), bool)
        return cls(
            curves=listed,
            names=tuple(curve.name or f"curve {k + 1}" for k, curve in enumerate(listed)),
            owner=np.zeros(len(listed), int),
            kind=np.zeros(len(listed), int),
            conducting=~none,
            isolated=none,
            periodic=none,
            sheet=none,
            passes_flux=none,
            reacts=none,
            exterior=exterior,
        )
