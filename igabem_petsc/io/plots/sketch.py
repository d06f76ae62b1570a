"""Curves and materials as they are given, before any joining or check."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from ..._types import Array
from ...geometry.curves.curve import Curve
from ...geometry.curves.unbounded import Unbounded, finite_box
from ...problem.materials import Material, Medium
from ...problem.physics.physics import Physics
from ...problem.physics.quantities import MAGNETIC_PROPERTIES
from ..drawings.fills import signed_area, winding
from ..labels import material_labels
from ..outline import Box, box_of
from .names import MOST_MATERIALS, Names
from .shading import material_colour
from .view import CURVE, INTERFACE, View, legend

_POINTS = 200  # along a curve, at least
_MARGIN = 0.25  # of the finite parts' size, for the infinite ones


def sketch(
    axes: Any,
    curves: Mapping[str, Sequence[Curve]],
    materials: Sequence[Material],
    window: Box | None,
    units: str | None,
    named: bool,
    axisymmetric: bool,
) -> None:
    """Draw the `curves` under their names, of which "" is none."""
    every = [c for own in (*curves.values(), *(m.shape for m in materials)) for c in own]
    low, high = core = finite_box(every, np.array(window or (), complex))

    def along(curve: Curve) -> Array:
        curve = curve.within(core) if isinstance(curve, Unbounded) else curve
        knots = np.unique(curve.knots.clip(*curve.interval))
        s = np.linspace(knots[:-1], knots[1:], max(_POINTS // len(knots), 8), endpoint=False)
        return curve(np.append(s.T, knots[-1])) @ [1, 1j]

    lines = {name: [along(curve) for curve in own] for name, own in curves.items()}
    endless = any(isinstance(curve, Unbounded) for curve in every)
    if not endless:
        low, high = box_of(np.concatenate([along(curve) for curve in every]))
    room = abs(high - low) * (_MARGIN if endless else 0.06) * (1 + 1j)
    view = View(window or (low - room, high + room), units, axisymmetric)
    view.frame(axes)
    labels, fills = material_labels(_as_stated(materials)), {}
    given = [line for own in lines.values() for line in own]
    drawn = list(given)
    for number, material in enumerate(m for m in materials if m.shape):
        outlines = [along(curve) for curve in material.shape]
        loops = _oriented(_closed_loops(outlines))
        region = Path.make_compound_path(*(Path(view(loop), closed=True) for loop in loops))
        fills[labels[number]] = material_colour(labels, number)
        axes.add_artist(PathPatch(region, facecolor=fills[labels[number]], edgecolor="none"))
        drawn += outlines
        view.lines(axes, outlines, zorder=1, **INTERFACE)
    view.lines(axes, given, zorder=3, **CURVE)
    if named:
        Names(axes, view, drawn).curves({name: own for name, own in lines.items() if name})
    if 0 < len(fills) <= MOST_MATERIALS:
        handles = [Patch(color=colour) for colour in fills.values()]
        legend(axes, handles, list(fills), loc="upper left", bbox_to_anchor=(1.03, 1))


def _as_stated(materials: Sequence[Material]) -> Medium:
    """The medium of the user's materials, which is magnetic if any of their properties is.

    Like a domain's medium it has its currents in the solver's units, as `material_labels` expects.
    """
    magnetic = any(getattr(m, key) is not None for m in materials for key in MAGNETIC_PROPERTIES)
    physics = Physics("magnetostatics" if magnetic else None)
    medium = Medium.of(tuple(materials), physics)
    currents = {m: amperes / physics.factor("flux") for m, amperes in medium.currents.items()}
    return replace(medium, currents=currents)


def _closed_loops(lines: list[Array]) -> list[Array]:
    """Polylines joined end to start into loops."""
    leaving: dict[complex, list[Array]] = {}
    for line in lines:
        leaving.setdefault(line[0], []).append(line)
    loops = []
    for start, waiting in leaving.items():
        while waiting:
            loop = [waiting.pop()]
            while loop[-1][-1] != start and leaving.get(loop[-1][-1]):
                loop.append(leaving[loop[-1][-1]].pop())
            loops.append(np.concatenate(loop))
    return loops


def _oriented(loops: list[Array]) -> list[Array]:
    """Anticlockwise, but for the holes."""
    turned = []
    for loop in loops:
        marks = loop[:: len(loop) // 8 + 1]
        depth = sum(winding(other, marks).all() for other in loops if other is not loop)
        turned.append(loop if (signed_area(loop) > 0) == (depth % 2 == 0) else loop[::-1])
    return turned
