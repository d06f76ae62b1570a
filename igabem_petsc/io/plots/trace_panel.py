"""Values along the boundary against arc length, one curve after another."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ..._types import Array
from ...results.traces import Traces
from .view import COLOURS, Unit, View

_CORNER_ZONE = 0.01  # of a curve's length, within which a peak may run off the panel
_MOST_MARKS = 24  # curves, past which marks for each would hide the data


def draw_trace(
    axes: Any, found: Traces, values: Array, name: str, group: Array, corners: Array
) -> None:
    """Plot `values` (K,) in the colour of each curve's `group`; `corners` are complex."""
    lengths = np.bincount(found.curve, found.weight)
    ends = np.cumsum(lengths)
    along = Unit.of(0, ends[-1])
    x = along((ends - lengths)[found.curve] + found.length)
    low, high = _limits(values, _clear_of(corners, found, lengths))
    unit = Unit.of(low, high)
    # Renderers overflow on a peak that is many powers of ten off the page.
    y = unit(np.clip(values, 2 * low - high, 2 * high - low))
    gaps = np.flatnonzero(np.diff(found.curve)) + 1
    x, y, owner = (np.insert(a * 1.0, gaps, np.nan) for a in (x, y, group[found.curve]))
    width = 1.1 if len(ends) <= _MOST_MARKS else 0.5
    for k in np.unique(group):
        axes.plot(x, np.where(owner == k, y, np.nan), color=COLOURS[k], linewidth=width)
    faint = {"color": "0.8", "linewidth": 0.5, "zorder": 0}
    for end in ends[:-1] if len(ends) <= _MOST_MARKS else ():
        axes.axvline(along(end), **faint)
    if low < 0 < high and not unit.offset:
        axes.axhline(0, **faint)
    axes.set(xlim=(0, along(ends[-1])), ylim=(unit(low), unit(high)))
    axes.set(xlabel=along.label("arc length"), ylabel=unit.label(name))
    axes.yaxis.set(ticks_position="right", label_position="right")


def mark_starts(axes: Any, view: View, found: Traces, group: Array) -> None:
    """In the plane, an arrowhead a little after the start of each curve, along its direction."""
    if len(group) > _MOST_MARKS:
        return
    for curve, own in enumerate(group):
        point, length = (a[found.curve == curve] for a in (found.point, found.length))
        if len(length) and length[-1] > 0.08 * view.longest and view.shows(point[:1])[0]:
            step = min(0.035 * view.longest, length[-1] / 4)
            here, ahead = np.interp([step, 1.05 * step], length, point)
            shape = (np.exp(1j * np.angle(ahead - here)) * _ARROWHEAD)[:, None].view(float)
            axes.plot(*view(here), marker=shape, zorder=5, **_mark_style(own))


def key(group: int) -> Line2D:
    """The legend's symbol for a group of curves."""
    shape = _ARROWHEAD[:, None].view(float)
    return Line2D([], [], marker=shape, linewidth=1.1, **_mark_style(group))


_ARROWHEAD = np.array([1, -0.8 + 0.75j, -0.8 - 0.75j, 1])


def _mark_style(group: int) -> dict[str, Any]:
    return {"color": COLOURS[group], "markersize": 7.5, "mec": "white", "mew": 0.5}


def _clear_of(corners: Array, found: Traces, lengths: Array) -> Array:
    """Which samples lie away from all corners; if none does, those that lie furthest."""
    from scipy.spatial import KDTree

    if not len(corners):
        return np.ones(len(found.point), bool)
    distance = KDTree(corners[:, None].view(float)).query(found.point[:, None].view(float))[0]
    return distance >= np.minimum(_CORNER_ZONE * lengths[found.curve], 0.1 * distance.max())


def _limits(values: Array, clear: Array) -> tuple[float, float]:
    """A range for all `clear` values, and for the rest unless they soar as at a singular corner."""
    values, sure = values[np.isfinite(values)], values[np.isfinite(values) & clear]
    if not len(sure):
        return -1.0, 1.0
    low, high = sure.min(), sure.max()
    size = max(abs(low), abs(high))
    if np.ptp(values) <= 1e-4 * size:
        low, high = min(low, 0), max(high, 0)
        margin = 0.25 * size or 1.0
        return float(low - margin * (low < 0 or not size)), float(high + margin * (high >= size))
    room = max(high - low, 0.1 * size)
    low = values.min() if values.min() > low - room else low - 0.3 * room
    high = values.max() if values.max() < high + room else high + 0.3 * room
    return float(low - 0.04 * (high - low)), float(high + 0.04 * (high - low))
