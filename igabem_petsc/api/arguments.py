"""Arguments that hold curves, or lists of bodies, and may be left empty."""

from __future__ import annotations

from collections.abc import Iterator, Sized
from typing import Any

import numpy as np

from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves, is_shape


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
