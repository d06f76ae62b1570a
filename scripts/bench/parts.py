"""The geometries of problems with many parts, each a function of its size."""

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Array

Box = tuple[float, float, float, float]


def lattice(count: int) -> Array:
    """The complex points of a square lattice of unit spacing, shaken by up to 0.1."""
    place, row = np.arange(count), int(np.ceil(count**0.5))
    shifts = np.random.default_rng(1).uniform(-0.1, 0.1, (count, 2))
    return (np.column_stack([place % row, place // row]) + shifts) @ [1, 1j]


def ellipses(count: int, round_ones: bool) -> tuple[Array, Array, Array]:
    """Centres, semi-axes (count, 2) and angles: of discs, or of ellipses that all differ."""
    if round_ones:
        return lattice(count), np.full((count, 2), 0.3), np.zeros(count)
    random = np.random.default_rng(2)
    axes = random.uniform((0.25, 0.17), (0.35, 0.25), (count, 2))
    return lattice(count), axes, random.uniform(0, np.pi, count)


def stack(count: int) -> tuple[list[ig.Material], Array, Array]:
    """Layers that fill the unit square, with their unequal thicknesses and coefficients."""
    random = np.random.default_rng(1)
    heights = np.append(0, np.cumsum(random.uniform(0.5, 1.5, count)))
    heights /= heights[-1]
    k = 10 ** random.random(count)
    shapes = (ig.rectangle((0, heights[i]), (1, heights[i + 1])) for i in range(count))
    return list(map(ig.Material, shapes, k)), np.diff(heights), k


def bus(count: int) -> tuple[list[ig.Curve], ig.Material]:
    """Traces on a substrate, and last the box around them; and the substrate."""
    traces = [ig.rectangle((2 * i, 1), (2 * i + 1, 1.3)) for i in range(count)]
    east = 2 * count + 1
    return [*traces, ig.rectangle((-2, 0), (east, 4))], ig.Material(
        ig.rectangle((-2, 0), (east, 1)), 4
    )


# A window's sash and frame, in mm: rectangles with their conductivities in W/mK, later ones on top.
_FRAME: list[tuple[float, list[Box]]] = [
    (0.13, [(0, 0, 64, 83), (64, 20, 110, 83)]),  # wood
    (160, [(0, -4, 58, 0), (64, 12, 104, 20)]),  # aluminium cladding
    (0.035, [(8, 10, 30, 34)]),  # foam
    (0.09, [(58, 24, 70, 62), (12, 46, 40, 70)]),  # air in cavities
    (0.25, [(58, 62, 70, 68), (92, 26, 110, 30), (92, 54, 110, 58)]),  # gaskets
    (1.0, [(92, 30, 300, 34), (92, 50, 300, 54)]),  # panes
    (0.034, [(106, 34, 300, 50)]),  # gas between them
    (0.4, [(92, 34, 106, 50)]),  # spacer
]
_OUTSIDE = [(0, -4), (58, -4), (58, 0), (64, 0), (64, 12), (104, 12), (104, 20), (110, 20)]
_OUTSIDE += [(110, 30), (300, 30)]
_INSIDE = [(300, 54), (110, 54), (110, 83), (0, 83)]


def window_frame() -> tuple[list[object], list[ig.Material]]:
    """The conditions and materials of a frame between air at 0 and at 20 degrees, in metres."""

    def line(*points: tuple[float, float], name: str | None = None) -> ig.Curve:
        return ig.polyline(np.array(points) / 1000, name=name)

    conditions = [
        ig.Robin(line(*_OUTSIDE, name="outside"), 25, 0),
        ig.Robin(line(*_INSIDE, name="inside"), 7.7, 20),
        ig.Neumann([line(_OUTSIDE[-1], _INSIDE[0]), line(_INSIDE[-1], _OUTSIDE[0])], 0),
    ]
    materials = [
        ig.Material(ig.rectangle(*np.reshape(box, (2, 2)) / 1000), k)
        for k, boxes in _FRAME
        for box in boxes
    ]
    return conditions, materials
