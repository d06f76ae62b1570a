"""Field lines: level lines of a flow's stream function, followed from triangle to triangle.

The stream function has many values around a charged body, so no one set of levels fits everywhere.
Instead the flux is divided into *tubes*, each from one stretch of the rim where it enters to one
where it leaves. Every tube gets lines in proportion to its flux, and evenly across it. So no flux
is missed, the picture is as symmetric as the field, and lines keep off the stagnation points
between tubes. The rim is as `flow` defines it, so a line ends only at a wall, a source, a junction
or the window's edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import ragged
from ..._types import Indices, Mask, Points, Reals
from ..triangulation import following
from .flow import ConservedFlow

_LINES_ACROSS = 34  # the picture, if they all were as far apart as they typically are
_FEWEST, _MOST = 28, 400  # lines, as far as that distance decides their number
_FOR_EACH_BODY = 6  # lines at least, on average
_WIDE = 8  # lines in a tube, from which one more or less hardly changes their spacing
_PROBES = 16  # trial lines for each one that is drawn, by which the tubes are found
_LEAST_PROBES = 1200
_MOST_STEPS = 20_000  # triangles along a line; ten times those across the longest window
_TINY = np.finfo(float).tiny
_OFF_CORNERS = 1e-9  # of a side, so that a line always has one side to leave by


class _Rim(NamedTuple):
    """The R sides of the rim, in N stretches. Along each, flux only enters, or only leaves.

    Attributes:
        sides: (R,) in order along the rim, with each stretch in one piece.
        stretch: (R,) ascending.
        closed: (N,) whether a stretch is a whole loop.
    """

    sides: Indices
    stretch: Indices
    closed: Mask


def field_lines(flow: ConservedFlow, size: float) -> list[Points]:
    """Polylines from high to low potential, with about equal flux between neighbours.

    They are spaced for a picture whose longer side is `size`.
    """
    rim = _stretches(flow)
    inflow = flow.inflow[rim.sides]
    if not (inflow > 0).any():
        return []
    # A line is known by its level: the flux that enters along the rim before the line does.
    passed = np.append(0, np.cumsum(np.maximum(inflow, 0)))
    spacing = passed[-1] / _count(flow, np.bincount(rim.stretch, inflow).astype(float), size)

    def entries(levels: Reals) -> tuple[Indices, Reals]:
        place = np.searchsorted(passed, levels.clip(1e-12 * spacing, passed[-1])) - 1
        return rim.sides[place], (levels - passed[place]) / inflow[place]

    # Follow many probes from each stretch, and note the stretch by which each leaves.
    bounds = passed[np.searchsorted(rim.stretch, np.arange(len(rim.closed) + 1))]
    widths = np.diff(bounds)
    probes = np.ceil(widths * max(_PROBES / spacing, _LEAST_PROBES / passed[-1])).astype(int)
    source, place = ragged(probes)
    share = widths[source] / probes[source]
    starts = bounds[source] + place * share
    stretch_of = np.full(len(flow.inflow), -1)
    stretch_of[rim.sides] = rim.stretch
    sink = stretch_of[_follow(flow, *entries(starts + share / 2))[0]]

    # A tube ends where the next probe leaves by another stretch. Each is divided evenly.
    levels = []
    for own in np.split(np.arange(len(source)), np.flatnonzero(np.diff(source)) + 1):
        stretch = source[own[0]]
        low, width = bounds[stretch], widths[stretch]
        cuts = starts[own][sink[own] != np.roll(sink[own], 1)]
        if not rim.closed[stretch]:
            cuts = np.union1d(cuts, low)
        if len(cuts):
            found = _across_tubes(np.append(cuts, cuts[0] + width), spacing)
        else:
            found = low + _around_loop(flow, rim.sides[rim.stretch == stretch], spacing)
        levels.append(low + (found - low) % width)
    first, fraction = entries(np.concatenate(levels))
    last, lines = _follow(flow, first, fraction, record=True)
    # A line goes on from the rim of a hole to the point that was cut out.
    whole = map(np.hstack, zip(flow.apex[first], lines, flow.apex[last], strict=True))
    return [line[~np.isnan(line)] for line in whole]


def _count(flow: ConservedFlow, fluxes: Reals, size: float) -> float:
    """How many lines to draw, given the `fluxes` (N,) that enter by the stretches.

    Lines with the flux q between them are q / density apart. The typical density is the median
    along all lines, and there `_LINES_ACROSS` of those distances make up the picture's `size`.
    """
    order = np.argsort(flow.density)
    ink = np.cumsum((flow.density * flow.mesh.areas)[order])  # as the length of line in each
    typical = flow.density[order[np.searchsorted(ink, ink[-1] / 2)]]
    entering = fluxes[fluxes > 0].sum()
    shares = fluxes / entering
    # 1 / Σ share² is the number of equal sources or sinks, and hardly counts weak ones.
    bodies = 1 / min((shares[shares > 0] ** 2).sum(), (shares[shares < 0] ** 2).sum() or 1)
    by_distance = np.clip(entering * _LINES_ACROSS / (typical * size), _FEWEST, _MOST)
    return float(max(by_distance, _FOR_EACH_BODY * bodies))


def _across_tubes(cuts: Reals, spacing: float) -> Reals:
    """Levels about `spacing` apart, in the middles of equal parts of the tubes between `cuts`."""
    widths = np.diff(cuts)
    # An even number keeps lines off a tube's line of symmetry, which may run into a body head on.
    pairs = np.where(widths > _WIDE * spacing, 2, 1)
    counts = pairs * np.round(widths / (pairs * spacing)).astype(int)
    tube, place = ragged(counts)
    return cuts[tube] + (place + 0.5) * widths[tube] / counts[tube]


def _around_loop(flow: ConservedFlow, sides: Indices, spacing: float) -> Reals:
    """Levels for one tube that starts all around the loop of these `sides`.

    They share any mirror symmetry in x or y: their number is a multiple of four, and they are
    counted from the level at which the first Fourier mode of the loop's points is real.
    """
    flux = flow.inflow[sides]
    points = flow.mesh.points[flow.mesh.ends[:, sides]].mean(axis=0)
    phases = np.exp(2j * np.pi * (np.cumsum(flux) - flux / 2) / flux.sum())
    offsets = (points - points.mean()) * flux
    mode = max(offsets @ phases, offsets.conj() @ phases, key=abs)  # whichever way it runs
    count = round(flux.sum() / spacing)
    count = 4 * round(count / 4) or count
    return flux.sum() * (np.angle(mode) / (2 * np.pi) + (np.arange(count) + 0.5) / max(count, 1))


def _stretches(flow: ConservedFlow) -> _Rim:
    """Walk along the rim. A stretch also ends where a curve meets the window's edge."""
    sides = np.flatnonzero(flow.onward < 0)
    after = following(sides)
    while (inner := flow.onward[after] >= 0).any():  # turn about the side's end
        after[inner] = following(flow.onward[after[inner]])
    after = np.searchsorted(sides, after)
    kind = 2 * np.sign(flow.inflow[sides]) + (flow.mesh.chord[sides] >= 0)
    first = np.zeros(len(sides), bool)
    first[after] = kind[after] != kind

    order, stretch, closed = [], [], []
    todo, is_first, following_side = [True] * len(sides), first.tolist(), after.tolist()
    for side in np.argsort(~first, kind="stable").tolist():
        if todo[side]:
            closed.append(not is_first[side])
        while todo[side]:
            todo[side] = False
            order.append(side)
            stretch.append(len(closed) - 1)
            side = following_side[side]
            if is_first[side]:
                break
    return _Rim(sides[order], np.array(stretch), np.array(closed))


def _follow(
    flow: ConservedFlow, side: Indices, fraction: Reals, record: bool = False
) -> tuple[Indices, list[Points]]:
    """Follow the lines that enter through sides (L,) at fractions (L,) of their lengths.

    Returns the sides (L,) by which they leave, and if asked to `record` them, their points.
    """
    corner, edge = flow.mesh.corners.ravel(), flow.mesh.edges.ravel()
    ahead = following(np.arange(len(corner)))
    line = np.arange(len(side))
    exits = side.copy()
    lines, points = [line], [corner[side] + fraction * edge[side]]
    for _ in range(_MOST_STEPS):
        if not len(line):
            break
        # The flux on each side of the line leaves by the side next to it, as far as that takes it.
        second = ahead[side]
        third = ahead[second]
        before = fraction * flow.inflow[side]
        after = flow.inflow[side] - before
        by_second = (after < -flow.inflow[second]) | (flow.inflow[third] >= 0)
        side = np.where(by_second, second, third)
        beside = np.where(by_second, after, before)
        part = beside / np.maximum(-flow.inflow[side], np.abs(beside) + _TINY)
        fraction = np.where(by_second, part, 1 - part).clip(_OFF_CORNERS, 1 - _OFF_CORNERS)
        exits[line] = side
        if record:
            lines.append(line)
            points.append(corner[side] + fraction * edge[side])
        going = flow.onward[side] >= 0
        line, side, fraction = line[going], flow.onward[side[going]], 1 - fraction[going]
    if not (record and len(exits)):
        return exits, []
    owner = np.concatenate(lines)
    ordered = np.concatenate(points)[np.argsort(owner, kind="stable")]
    return exits, np.split(ordered, np.cumsum(np.bincount(owner))[:-1])
