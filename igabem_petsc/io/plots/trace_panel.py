"""Values along the boundary against arc length, one curve after another."""

from __future__ import annotations

from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ..._types import Array, Indices
from ..outline import as_pairs
from .boundary_values import CurveRun, Values
from .view import COLOURS, Unit, View, inches

_CORNER_ZONE = 0.01  # of the panel, within which a peak at a corner may run off it
_UNSEEN = 0.03  # of the panel, which curves shorter than that zone may fill in all
_CHARACTERS = 15  # to an inch of a label
_MOST_MARKS = 24  # curves, past which marks for each would hide the data
_SHORTEST_MARKED = 0.15  # of the picture; an arrowhead would hide a shorter curve
_ARROWHEAD = np.array([1, -0.8 + 0.75j, -0.8 - 0.75j, 1])


def draw_trace(axes: Any, view: View, runs: list[CurveRun], shown: Values, group: Indices) -> None:
    """Plot the values of the runs end to end, each in the colour of its `group`."""
    values = shown.by_run
    lengths = np.array([run.length for run in runs])
    ends = np.cumsum(lengths)
    along = Unit.of(0, ends[-1])
    # A curve too short to be seen, such as the root of a fin, must not set the scale for all.
    curve = [run.curve for run in runs]
    tiny = np.bincount(curve, lengths)[curve] < _CORNER_ZONE * ends[-1]
    tiny &= lengths[tiny].sum() < _UNSEEN * ends[-1]
    clear = []  # for each run, the values that must fit into the panel
    for run, (s, _), unseen in zip(runs, values, tiny, strict=True):
        zones = min(_CORNER_ZONE * ends[-1], run.length / 4) * np.array(run.corners)
        clear.append((s >= zones[0]) & (s <= run.length - zones[1]) & ~unseen)
    low, high = _limits(np.concatenate([y for _, y in values]), np.concatenate(clear))
    unit = Unit.of(low, high)
    lines = [
        # Renderers overflow on a peak that is many powers of ten off the page.
        np.column_stack([along(start + s), unit(np.clip(y, 2 * low - high, 2 * high - low))])
        for start, (s, y) in zip(ends - lengths, values, strict=True)
    ]
    passes = [end for end, run in zip(ends[:-1], runs[1:], strict=True) if run.first]
    few = len(passes) < _MOST_MARKS
    colours = [COLOURS[k] for k in group]
    width = 1.1 if few else 0.5
    axes.add_collection(LineCollection(lines, colors=colours, linewidth=width, capstyle="round"))
    faint = {"color": "0.8", "linewidth": 0.5, "zorder": 0}
    for end in passes if few else ():
        axes.axvline(along(end), **faint)
    if low < 0 < high and not unit.offset:
        axes.axhline(0, **faint)
    axes.set(xlim=(0, along(ends[-1])), ylim=(unit(low), unit(high)))
    axes.set_xlabel(along.label("arc length", view.units))
    axes.set_ylabel(fill(unit.label(shown.name, shown.unit), int(_CHARACTERS * inches(axes)[1])))
    axes.yaxis.set(ticks_position="right", label_position="right")


def mark_starts(axes: Any, view: View, runs: list[CurveRun], group: Indices) -> None:
    """In the plane, an arrowhead a little after the start of each curve, along its direction."""
    starts = np.flatnonzero(np.diff([run.curve for run in runs], prepend=-1))
    if len(starts) > _MOST_MARKS:
        return
    for number in starts:
        run = runs[number]
        whole = sum(other.length for other in runs if other.curve == run.curve)
        if whole > _SHORTEST_MARKED * view.longest and len(run.points) > 1:
            step = min(0.035 * view.longest, run.length / 2)
            after = np.searchsorted(run.arc, step).clip(1, len(run.arc) - 1)
            turn = np.exp(1j * np.angle(run.points[after] - run.points[after - 1]))
            shape = as_pairs(turn * _ARROWHEAD)
            here = view(np.interp(step, run.arc, run.points))
            axes.plot(*here, marker=shape, zorder=5.5, **_mark_style(group[number]))


def key(group: int) -> Line2D:
    """The legend's symbol for a group of curves."""
    shape = as_pairs(_ARROWHEAD)
    return Line2D([], [], marker=shape, linewidth=1.1, **_mark_style(group))


def _mark_style(group: int) -> dict[str, Any]:
    return {"color": COLOURS[group], "markersize": 6.5, "mec": "white", "mew": 0.5}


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
