"""The discretisation that a caller asks for: a tolerance, or a fixed mesh."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Indices, Mask, Reals
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..parallel.memory import node_memory
from ..spaces.mesh import Mesh
from ..spaces.meshing import SAME_KNOT, knot_mesh, uniform_mesh
from ..spaces.splines import HIGHEST_DEGREE
from ..validation import as_array, as_integer, as_positive

DEFAULT_TOLERANCE = 1e-8
FINEST_AIM = 1e-12  # that the package sets by itself; below it most solves meet rounding
_DEFAULT_DEGREE = 2  # on a fixed mesh, as in most of the paper's examples
_BYTES_PER_ELEMENT = 400  # that every rank needs, whatever the operator
_SURELY_FITS = 1e7  # elements, up to which the memory is not asked for


@dataclass(frozen=True)
class Request:
    """The checked arguments of `solve` with these names. `tolerance` is None for a fixed mesh.

    The mesh is refined toward the `aim`, but a solve has converged if it meets the `tolerance`.
    """

    tolerance: float | None
    degree: int | None = None
    elements: Any = None
    knots: Any = None
    aim: float | None = None

    @classmethod
    def of(cls, tolerance: Any, degree: Any, elements: Any, knots: Any, assembly: str) -> Request:
        """From the user's arguments. Raises InputError if they contradict each other."""
        degree = None if degree is None else as_integer(degree, "degree", 0, HIGHEST_DEGREE)
        if elements is not None or knots is not None:
            if tolerance is not None:
                raise InputError("give either a tolerance or a mesh (elements or knots), not both")
            elements = list(elements) if isinstance(elements, Iterator) else elements
            return cls(None, degree, elements, knots)
        if assembly != "symmetric":
            raise InputError(f'assembly="{assembly}" needs a fixed mesh: give elements or knots')
        tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
        return cls(as_positive(tolerance, "tolerance", 1), degree)

    def aiming_at(self, aim: Any) -> Request:
        """The same with the user's `aim`, which may be None. Raises InputError if it is no use."""
        if aim is None:
            return self
        if self.tolerance is None:
            raise InputError("a fixed mesh is not refined; leave out aim, or elements and knots")
        if (aim := as_positive(aim, "aim", 1)) > self.tolerance:
            raise InputError(f"aim must not exceed the tolerance {self.tolerance:g}; got {aim:g}")
        return replace(self, aim=aim)

    @property
    def aimed(self) -> Request:
        """The request whose tolerance is the aim."""
        return replace(self, tolerance=self.aim or self.tolerance, aim=None)

    @property
    def fixed_degree(self) -> int:
        """The degree of the density on a fixed mesh."""
        return _DEFAULT_DEGREE if self.degree is None else self.degree


def fixed_mesh(
    boundary: Arrangement,
    degree: int,
    elements: Any,
    knots: Any,
    traces: Mask | bool = False,
    curves: int | None = None,
) -> Mesh:
    """The mesh for the user's `elements` or `knots`; with neither, one element a span.

    Args:
        boundary: the curves to be meshed.
        degree: of the density.
        elements, knots: as the user gave them to `solve`; they are checked here.
        traces: (S,) the spans whose unknown is the trace, which needs less smoothness.
        curves: how many of the boundary's curves have conditions, if others outline materials.
            Those take the largest of the counts, unless `elements` goes on to list theirs.
    """
    if knots is None:
        counts = _checked_counts(elements, len(boundary.names), curves)
        return uniform_mesh(boundary, degree, counts, traces)
    if elements is not None:
        raise InputError("give either elements or knots, not both")
    return knot_mesh(boundary, degree, _checked_knots(boundary, knots), traces)


def _checked_counts(elements: Any, total: int, curves: int | None) -> Indices:
    """The number of elements (total,) on each of the boundary's `total` curves.

    `elements` and `curves` are as in `fixed_mesh`. Raises InputError for unusable counts.
    """
    curves = curves or total
    elements = list(elements) if isinstance(elements, Iterator) else elements
    try:
        counts = np.asarray(1 if elements is None else elements)
    except ValueError:  # rows of unequal length
        counts = np.zeros(0)
    fits = counts.shape in ((), (curves,), (total,))
    if counts.dtype.kind not in "iu" or not fits or counts.min() < 1:
        raise InputError(
            f"elements must be a positive whole number, or one for each of the {curves} "
            f"curve(s); got {elements!r:.80}"
        )
    counts = np.append(counts, np.full(total - counts.size, counts.max()))
    count = counts.sum(dtype=float)
    if count > _SURELY_FITS and count * _BYTES_PER_ELEMENT > node_memory():
        raise InputError(f"{count:,.0f} elements do not fit in memory; ask for fewer")
    return counts


def _checked_knots(boundary: Arrangement, given: Any) -> Reals:
    """The user's knots as an array, which must ascend over the whole of the one curve."""
    if boundary.curve.any():
        raise InputError("knots describe one curve; for several, give elements or a tolerance")
    if (boundary.two_sided & (boundary.side != 0)).any():
        raise InputError("knots cannot describe a curve between two faces; give elements")
    knots = as_array(given, "knots")
    if knots.ndim != 1 or len(knots) < 2 or not np.isfinite(knots).all():
        raise InputError("knots must be a flat list of two or more finite numbers")
    if (np.diff(knots) < 0).any():
        i = int(np.argmax(np.diff(knots) < 0))
        raise InputError(
            f"knots must not decrease, but knot {i + 1} ({knots[i + 1]:g}) is below knot {i} "
            f"({knots[i]:g}); sort them"
        )
    low = boundary.parameters.min()
    high = boundary.parameters.max()
    if np.abs(knots[:, None] - [low, high]).min(axis=0).max() > SAME_KNOT * (high - low):
        raise InputError(
            f"the knots must include both ends of the curve's interval [{low:g}, {high:g}], "
            f"but they run from {knots[0]:g} to {knots[-1]:g}"
        )
    return knots
