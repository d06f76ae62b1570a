"""Arguments that several functions share: curves, lists of bodies, and the physics."""

from __future__ import annotations

from collections.abc import Iterator, Sized
from typing import Any

import numpy as np

from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves, is_shape
from ..io.units import metres_in, unit_name
from ..problem.physics.physics import KINDS, Physics
from ..validation import as_choice, as_flag


def as_physics(physics: Any, units: Any, axisymmetric: Any = False) -> Physics:
    """What the user's arguments of these names mean. With a physics, lengths default to metres."""
    name = None if units is None else unit_name(units)
    about_axis = as_flag(axisymmetric, "axisymmetric")
    if physics is None:
        return Physics(units=name, axisymmetric=about_axis)
    kind = as_choice(physics, "physics", KINDS)
    return Physics(kind, name or "m", metres_in(name or "m"), about_axis)


def optional_curves(curves: Any) -> tuple[Curve, ...]:
    """The curves of an argument that may also be None or an empty list."""
    if isinstance(curves, Iterator):
        curves = list(curves)
    empty = np.iterable(curves) and isinstance(curves, Sized) and not len(curves)
    return () if curves is None or empty else as_curves(curves)


def as_bodies(bodies: Any) -> list[tuple[Curve, ...]]:
    """The curves of each body, from None, one curve, or a list of curves and of lists of curves."""
    if bodies is None:
        return []
    several = np.iterable(bodies) and not is_shape(bodies)
    return [as_curves(body) for body in (bodies if several else [bodies])]
