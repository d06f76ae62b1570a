"""The discretisation that a caller asks for: a tolerance, or a mesh."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..parallel.memory import node_memory
from ..spaces.mesh import Mesh
from ..spaces.meshing import SAME_KNOT, knot_mesh, uniform_mesh
from ..spaces.splines import HIGHEST_DEGREE
from ..validation import as_array, as_integer, as_positive

_BYTES_AN_ELEMENT = 400  # that every rank needs, whatever the operator
DEFAULT_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Request:
    """Checked arguments; `tolerance` is None for a fixed mesh."""

    tolerance: float | None
    degree: int | None
    elements: Any
    knots: Any

    @classmethod
    def of(cls, tolerance: Any, degree: Any, elements: Any, knots: Any, assembly: str) -> Request:
        """Refuses what is contradictory."""
        degree = None if degree is None else as_integer(degree, "degree", 0, HIGHEST_DEGREE)
        if elements is not None or knots is not None:
            if tolerance is not None:
                raise InputError("give either a tolerance or a mesh (elements or knots), not both")
            return cls(None, degree, elements, knots)
        if assembly != "symmetric":
            raise InputError(f'assembly="{assembly}" needs a fixed mesh: give elements or knots')
        tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
        return cls(as_positive(tolerance, "tolerance", 1), degree, None, None)

    @property
    def fixed_degree(self) -> int:
        """The degree on a fixed mesh."""
        return 2 if self.degree is None else self.degree

    def mesh(self, boundary: Arrangement, traces: Array | bool = False) -> Mesh:
        """The fixed mesh; `traces` (S,) flags the spans with Neumann data."""
        return fixed_mesh(boundary, self.fixed_degree, self.elements, self.knots, traces)


def fixed_mesh(
    boundary: Arrangement, degree: int, elements: Any, knots: Any, traces: Array | bool = False
) -> Mesh:
    """The checked mesh; with neither argument, one element a span."""
    curves = len(boundary.names)
    if knots is not None:
        if elements is not None:
            raise InputError("give either elements or knots, not both")
        return knot_mesh(boundary, degree, _checked_knots(boundary, knots), traces)
    elements = list(elements) if isinstance(elements, Iterator) else elements
    try:
        counts = np.asarray(1 if elements is None else elements)
    except ValueError:
        counts = np.zeros(0)
    if counts.dtype.kind not in "iu" or counts.shape not in ((), (curves,)) or counts.min() < 1:
        raise InputError(
            f"elements must be a positive whole number, or one for each of the {curves} "
            f"curve(s); got {elements!r:.80}"
        )
    counts = np.broadcast_to(counts, curves)
    total = counts.sum(dtype=float)
    if total > 1e7 and total * _BYTES_AN_ELEMENT > node_memory():
        raise InputError(f"{total:,.0f} elements do not fit in memory; ask for fewer")
    return uniform_mesh(boundary, degree, counts, traces)


def _checked_knots(boundary: Arrangement, knots: Any) -> Any:
    if len(boundary.names) > 1:
        raise InputError("knots describe one curve; for several, give elements or a tolerance")
    knots = as_array(knots, "knots")
    if knots.ndim != 1 or len(knots) < 2 or not np.isfinite(knots).all():
        raise InputError("knots must be a flat list of two or more finite numbers")
    if (np.diff(knots) < 0).any():
        i = int(np.argmax(np.diff(knots) < 0))
        raise InputError(
            f"knots must not decrease, but knot {i + 1} ({knots[i + 1]:g}) is below knot {i} "
            f"({knots[i]:g}); sort them"
        )
    low, high = boundary.parameters.min(), boundary.parameters.max()
    ends = np.abs(knots[:, None] - [low, high]).min(axis=0)
    if ends.max() > SAME_KNOT * (high - low):
        raise InputError(
            f"the knots must include both ends of the curve's interval [{low:g}, {high:g}], "
            f"but they run from {knots[0]:g} to {knots[-1]:g}"
        )
    return knots
