"""The axis x = 0 of a body of revolution, which closes the curves that end on it.

While the faces are found, the axis is drawn. A straight *lid* joins the *feet* of each outline,
which are its ends on the axis, and so makes it a loop. One more line parts the faces along all the
rest of it. The axis has no surface, so all spans there are then dropped.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._arrays import components
from ..._types import Indices, Mask, Points, Reals
from ...errors import InputError
from .. import measures
from ..curves import bezier
from ..curves.curve import Curve
from ..curves.unbounded import Unbounded
from ..noding.extraction import end_spans, extract
from ..noding.joining import weld_ends
from ..noding.spans import Spans
from .loops import end_nodes, find_loops

_MOST_SHARE = 0.01  # of a curve's size, by which snapping to the axis may move it
_HALVINGS = 24  # of a span, after which its control points are on it to rounding


def in_half_plane(curves: Sequence[Curve], names: Sequence[str]) -> list[Curve]:
    """The curves, with the points that miss the axis by no more than a weld moved onto it.

    Raises InputError for a curve that reaches a negative radius.
    """
    finite = [_finite_points(curve) for curve in curves]
    every = np.concatenate(finite)
    weld = measures.WELD * (measures.extent(every) if len(every) else 0.0)
    found: list[Curve] = []
    for curve, name, z in zip(curves, names, finite, strict=True):
        if isinstance(curve, Unbounded):
            corners = curve.corners.copy()
            corners[np.abs(corners[:, 0]) <= weld, 0] = 0
            least = corners[:, 0].min()
            curve = Unbounded(corners, curve.closed, curve.name)
        else:
            reach = min(weld, _MOST_SHARE * measures.extent(z))
            missing = (np.abs(z.real) <= reach) & (z.real != 0)
            if missing.any():
                points = np.column_stack([z.real * ~missing, z.imag])
                curve = Curve(
                    curve.degree, curve.knots, points, curve.weights, curve.closed, curve.name
                )
            least = _least_radius(curve, reach) if z.real.min() < -reach else 0.0
        if least < 0:
            raise InputError(
                f"{name!r} reaches x = {least:.6g}, but in an axisymmetric problem x is the radius "
                "and cannot be negative; draw only the half with x ≥ 0, ending on the axis x = 0"
            )
        found.append(curve)
    return found


def _finite_points(curve: Curve) -> Points:
    points = curve.corners if isinstance(curve, Unbounded) else curve.control_points
    return measures.as_complex(points[np.isfinite(points).all(axis=1)])


def _least_radius(curve: Curve, reach: float) -> float:
    """The least x on a curve, or 0 if that is no further below zero than `reach`."""
    spans = extract([curve])[0]
    points, weights = spans.points, spans.weights
    least = 0.0
    for _ in range(_HALVINGS):
        least = min(least, points[:, [0, -1]].real.min(initial=0))
        lower = points.real.min(axis=1) < least - reach
        if not lower.any():
            break
        points, weights = bezier.subdivide(points[lower], weights[lower])
    return float(least) if least < -reach else 0.0


def on_axis(spans: Spans) -> Mask:
    """(S,) the spans that run along the axis."""
    return np.count_nonzero(spans.points.real, axis=1) == 0


def loops_on_axis(
    curves: Sequence[Curve], role: Indices, closable: Mask
) -> tuple[list[list[int]], list[tuple[Curve, int]]]:
    """The loops of open curves, as they would be with their mirror images; and their lids.

    Only `closable` (N,) curves form a loop, and only those of one `role` (N,): the boundary, or one
    material's outline. A curve that lies wholly on the axis takes no part. An outline with more
    than two feet on the axis is closed between the outer two, and what is left inside it may form
    further loops.

    Returns:
        The curves of each loop, among which the lids are numbered from N on; and each lid, with a
        curve that it closes.
    """
    left = np.flatnonzero(closable & [not c.closed and not along_axis(c) for c in curves])
    loops: list[list[int]] = []
    lids: list[tuple[Curve, int]] = []
    while len(left):
        own = [curves[k] for k in left.tolist()]
        nodes, may_close, new_lids = _outlines(own, role[left])
        spans, scales = extract([*own, *(lid for lid, _ in new_lids)])
        found = find_loops(weld_ends(spans, scales), scales, nodes, np.flatnonzero(may_close))
        if not found:
            break
        number = np.append(left, len(curves) + len(lids) + np.arange(len(new_lids)))
        loops += [number[loop].tolist() for loop in found]
        lids += [(lid, int(left[closed])) for lid, closed in new_lids]
        may_close[np.concatenate(found)] = False
        left = left[may_close[: len(left)]]
    return loops, lids


def _outlines(
    curves: Sequence[Curve], role: Indices
) -> tuple[Indices, Mask, list[tuple[Curve, int]]]:
    """The graph of N open curves and of a lid for each outline, in which outlines do not meet.

    An *outline* is what hangs together off the axis. Returns the nodes (N + L, 2) at the ends of
    the curves and the lids, which of those (N + L,) may be in a loop, and the L lids, each with a
    curve of its outline.
    """
    spans, scales = extract(curves)
    spans = weld_ends(spans, scales)
    first, last = end_spans(spans)
    ends = np.column_stack([spans.points[first, 0], spans.points[last, -1]])
    welded = end_nodes(spans, role)
    footed = ends.real == 0
    # With each foot as a node of its own, prune the curves that dangle, and group the rest.
    parted = welded.copy()
    parted[footed] = welded.max() + 1 + np.arange(footed.sum())
    may_close = welded[:, 0] != welded[:, 1]
    while True:
        valence = np.bincount(parted[may_close].ravel(), minlength=parted.max() + 1)
        dangling = may_close & ((valence[parted] == 1) & ~footed).any(axis=1)
        if not dangling.any():
            break
        may_close &= ~dangling
    outline = components(parted.max() + 1, *parted[may_close].T)[parted[:, 0]]
    # Feet at one point are one node again, but only within an outline.
    by_outline = welded + outline[:, None] * (welded.max() + 1)
    nodes = np.unique(by_outline, return_inverse=True)[1].reshape(-1, 2)

    lids, lid_nodes = [], []
    for number in np.unique(outline[may_close]):
        feet = footed & (may_close & (outline == number))[:, None]
        heights = ends[feet].imag
        if len(heights) and np.ptp(heights) > 0:
            lids.append((_between(heights), int(feet.any(axis=1).argmax())))
            lid_nodes.append(nodes[feet][[heights.argmin(), heights.argmax()]])
    return np.vstack([nodes, *lid_nodes]), np.append(may_close, np.ones(len(lids), bool)), lids


def axis_line(curves: Sequence[Curve]) -> list[Curve]:
    """The line along the axis between the outermost points where the curves meet it, if any."""
    vertices = extract(curves)[0].points[:, [0, -1]]
    heights = vertices[vertices.real == 0].imag
    return [_between(heights)] if len(heights) and np.ptp(heights) > 0 else []


def along_axis(curve: Curve) -> bool:
    """Whether all of a finite curve lies on the axis."""
    return not curve.control_points[:, 0].any()


def _between(heights: Reals) -> Curve:
    return Curve(1, [0, 0, 1, 1], [(0, heights.min()), (0, heights.max())])


def parted_on_axis(spans: Spans) -> Spans:
    """The spans with a vertex of its own for each end on the axis, where no trace is tied."""
    footed = spans.points[:, [0, -1]].real == 0
    vertices = spans.vertices.copy()
    vertices[footed] = vertices.max() + 1 + np.arange(footed.sum())
    return replace(spans, vertices=vertices)
