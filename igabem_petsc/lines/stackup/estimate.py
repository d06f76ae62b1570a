"""A trace's impedance from closed forms, within some per cent. It only guides the search.

Capacitances are per length and in units of ε₀. In vacuum, H. A. Wheeler's formulas for a strip of
width w at a distance h from one plane, or from each of two, share one form:

    C₀ = 4π / ln(1 + x (2x + √(4x² + c))),

with x = 4h/w and c = π² for one plane, and x = 8h/πw and c = 6.27 for two. The strip's thickness
counts as extra width. A strip between planes at unequal distances has the mean of the two values.
A grounded wall at a distance d beside a thin strip, between planes that are b apart, adds
(2/π) ln((1 + coth(πd/b)) / 2) for each plane, by S. B. Cohn. The middle of a pair is such a wall.

The b of a trace over one plane, and the reach of a narrow strip or into a cover, are rough guesses.
They change only how many solves a search takes.
"""

from __future__ import annotations

import numpy as np

from ..._types import Reals
from ...constants import LIGHT, MU_0
from .section import TraceSection, TraceSide


def estimated_impedance(section: TraceSection, widths: Reals) -> Reals:
    """The impedance in Ω at each of the `widths`; the differential one for a pair."""
    widths = widths - section.etch
    metal = section.thickness
    near, far = section.below, section.above
    if not near.plane:
        near, far = far, near
    beside: Reals | float  # the permittivity between the trace and its neighbours
    if far.plane:
        halves = [_wheeler(widths, metal, side.height, planes=2) / 2 for side in (near, far)]
        vacuum = halves[0] + halves[1]
        filled = halves[0] * _permittivity(near) + halves[1] * _permittivity(far)
        beside = (_permittivity(near) + _permittivity(far)) / 2
        span = metal + 4 / (1 / near.height + 1 / far.height)
    else:
        cover = TraceSide((section.mask,)) if section.mask else far
        over = _under_cover(cover, metal, np.minimum(widths, near.height))
        share = (1 + (1 + 10 * near.height / widths) ** -0.5) / 2  # of the substrate, by Schneider
        vacuum = _wheeler(widths, metal, near.height, planes=1)
        filled = vacuum * (share * _permittivity(near) + (1 - share) * over)
        beside = (_permittivity(near) + over) / 2
        span = metal + 3 * near.height
    # Ground beside a trace acts as a wall in the middle of the gap that has half the voltage.
    walls = [(section.spacing / 2, 1.0), (section.gap / 2, 0.5 if section.spacing else 1.0)]
    for distance, weight in walls:
        if distance:
            added = weight * _wall(widths, metal, distance, span)
            vacuum = vacuum + added
            filled = filled + added * beside
    return (2 if section.spacing else 1) * MU_0 * LIGHT / np.sqrt(vacuum * filled)


def _wheeler(widths: Reals, metal: float, height: float, planes: int) -> Reals:
    """C₀ of a strip of thickness `metal`, at a `height` from each of one or two `planes`."""
    edge = np.hypot(planes * metal / height, 1 / (np.pi * (widths / metal + 1.1)))
    widened = widths + metal / np.pi * np.log1p(4 * np.e / edge)
    factor, constant = (4, np.pi**2) if planes == 1 else (8 / np.pi, 6.27)
    x = factor * height / widened
    return 4 * np.pi / np.log1p(x * (2 * x + np.sqrt(4 * x * x + constant)))


def _wall(widths: Reals, metal: float, distance: float, span: float) -> Reals:
    """What a wall adds to C₀. A narrow strip's size bounds its field, as the planes' span does."""
    reach = 1 / (1 / span + 1 / (8 * (widths + metal + distance)))
    angle = np.pi * distance / reach
    return 4 / np.pi * np.log((1 + 1 / np.tanh(angle)) / 2) + metal / distance * np.exp(-angle)


def _permittivity(side: TraceSide) -> float:
    """That of the side's slabs in series."""
    return side.height / sum(slab.thickness / slab.permittivity for slab in side.slabs)


def _under_cover(cover: TraceSide, metal: float, size: Reals) -> Reals:
    """The permittivity that a field of some `size` meets in a `cover` and the air beyond it."""
    if not cover.slabs:
        return np.ones_like(size)
    return 1 - (_permittivity(cover) - 1) * np.expm1(-2 * cover.height / (size + metal))
