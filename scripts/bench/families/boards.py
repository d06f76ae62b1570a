"""Sections of circuit boards as a CAD program leaves them: turned, and with rounded coordinates."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ellipj, ellipk, ellipkm1

import igabem_petsc as ig

from .checks import ROUNDING, Check, Random, Settings, check, matrix_check
from .scene import phase, xy

Draw = Callable[..., ig.Curve]  # a polygon from the corners of a box, or a line if that is flat
_FINER = 0.01  # of the tolerance, for the solve of the board as it was meant


def board(random: Random, settings: Settings) -> list[Check]:
    """Up to 3 traces on 2 or 3 layers in a box, some under a mask, against the exact drawing."""
    count = random.integers(1, 4)
    tops = 0.05 * random.integers(3, 11, random.integers(2, 4)).cumsum()
    edges = 0.05 * random.integers(2, 11, 2 * count + 1).cumsum()
    width = edges[-1]
    metal = [(0j, complex(width, tops[-1] + 0.05 * random.integers(6, 16)))]
    layers = [(1j * low, complex(width, high)) for low, high in zip([0, *tops], tops, strict=False)]
    for left, right in edges[:-1].reshape(-1, 2):
        base = random.choice(tops)
        metal.append((complex(left, base), complex(right, base + random.choice([0, 0.05, 0.1]))))
        if base == tops[-1] and random.random() < 0.5:
            layers.append((metal[-1][0] - 0.05, metal[-1][1] + 0.05 + 0.05j))
    k = random.uniform(2, 10, len(layers))

    def solved(draw: Draw, **options: Any) -> ig.Capacitance:
        materials = [ig.Material(draw(*box), value) for box, value in zip(layers, k, strict=True)]
        return ig.capacitance([draw(*box) for box in metal], materials=materials, **options)

    draw, step = _exported(random)
    result = solved(draw, **settings)
    meant = solved(_drawing(lambda z: z), tolerance=_FINER * settings["tolerance"])
    root = np.sqrt(meant.matrix.diagonal())
    return [
        check(
            "capacitance",
            (result.matrix - meant.matrix) / np.outer(root, root),
            rounding=_moved(step, k.max(), gap=0.1) + meant.error_estimate,
            estimate=result.error_estimate,
            bound=settings["tolerance"],
        )
    ]


def stripline(random: Random, settings: Settings) -> list[Check]:
    """A thin strip between two layers in the middle of a box. sn maps each half to a half plane."""
    m = random.uniform(0.3, 0.999)
    half_width = 0.5 * ellipk(m) / ellipkm1(m)  # for a half height of 0.5
    fraction = random.uniform(0.1, 0.9)
    k = random.uniform(1, 10, 2)
    modulus = ellipj(fraction * ellipk(m), m)[0]
    known = 2 * k.sum() * ellipk(modulus**2) / ellipkm1(modulus**2)

    draw, step = _exported(random)
    corner = complex(half_width, 0.5)
    strip = complex(fraction * half_width)
    materials = [
        ig.Material(draw(-corner, complex(half_width)), k[0]),
        ig.Material(draw(complex(-half_width), corner), k[1]),
    ]
    conductors = [draw(-strip, strip), draw(-corner, corner)]
    result = ig.capacitance(conductors, materials=materials, **settings)
    rounding = _moved(step, k.max(), gap=min(fraction, 1 - fraction) * half_width)
    return [matrix_check(result, known * (2 * np.eye(2) - 1), settings["tolerance"], rounding)]


def _exported(random: Random) -> tuple[Draw, float]:
    """A way to draw boxes, and the most that it moves a coordinate: from 1e-6 to 1e-13.

    Either the board is turned and then rounded, or each side of each box is off by itself.
    """
    digits = random.integers(6, 14)
    step = 10.0**-digits
    if random.random() < 0.7:
        turn = phase(random)
        return _drawing(lambda z: np.round(turn * z, digits)), step / 2
    exact = _drawing(lambda z: z)

    def draw(low: complex, high: complex) -> ig.Curve:
        offsets = step * random.uniform(-1, 1, (2, 2))
        if low.imag == high.imag:
            offsets[1, 1] = offsets[0, 1]
        return exact(low + complex(*offsets[0]), high + complex(*offsets[1]))

    return draw, step


def _drawing(place: Callable[[Any], Any]) -> Draw:
    def draw(low: complex, high: complex) -> ig.Curve:
        if low.imag == high.imag:
            return ig.polyline(xy(place(np.array([low, high]))))
        corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
        return ig.polygon(xy(place(np.array(corners))))

    return draw


def _moved(step: float, k: float, gap: float) -> float:
    """How far rounding can move a true capacitance: as a film of air in a `gap` filled with k."""
    return ROUNDING + 4 * step * k / gap
