"""Cross-sections for the comparison with finite elements, in both codes' terms."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from igabem_petsc._types import Array

Points = list[tuple[float, float]]


class Edges(NamedTuple):
    """A polyline between two regions, which count from 1; 0 is outside the domain."""

    points: Points
    left: int
    right: int
    condition: str = "interface"


@dataclass
class Section:
    """Polygons and `dielectrics` in a grounded `box`; and the same as `paths` for a mesher."""

    box: Points
    signals: list[Points]
    corners: Points
    paths: list[Edges]
    permittivities: list[float] = field(default_factory=lambda: [1.0])
    dielectrics: list[tuple[Points, float]] = field(default_factory=list)
    axisymmetric: bool = False


class Problem(NamedTuple):
    """`settings` are the cheapest found for NGSolve at each tolerance, with the answer known."""

    section: Section
    exact: Callable[[], Array]
    settings: dict[float, tuple[int, int, float, float, float]]


def rectangle(left: float, bottom: float, right: float, top: float) -> Points:
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def in_vacuum(box: Points, signals: list[Points]) -> Section:
    paths = [Edges([*s, s[0]], 0, 1, f"c{k}") for k, s in enumerate(signals)]
    paths.append(Edges([*box, box[0]], 1, 0, "ground"))
    return Section(box, signals, [p for signal in signals for p in signal], paths)


def _stored(name: str) -> Callable[[], Array]:
    return lambda: np.loadtxt(Path(__file__).with_name(name), ndmin=2)


def _irregular() -> Section:
    """Four polygons in which no two angles or edges are alike."""
    random, signals = np.random.default_rng(0), []
    for k, count in enumerate((3, 4, 5, 6)):
        angles = (np.arange(count) + random.uniform(-0.25, 0.25, count)) * 2 * np.pi / count
        z = 2.5 * k + random.uniform(0.6, 1, count) * np.exp(1j * angles)
        signals.append([(round(p.real, 3), round(p.imag, 3)) for p in z])
    return in_vacuum(rectangle(-2, -1.5, 10, 3), signals)


def _microstrip() -> Section:
    strip, slab = rectangle(-1, 1, 1, 1.1), rectangle(-5, 0, 5, 1)
    paths = [
        Edges([(-5, 1), (-5, 0), (5, 0), (5, 1)], 1, 0, "ground"),
        Edges([(5, 1), (5, 5), (-5, 5), (-5, 1)], 2, 0, "ground"),
        Edges([(-5, 1), (-1, 1)], 2, 1),
        Edges([(1, 1), (5, 1)], 2, 1),
        Edges(strip[:2], 0, 1, "c0"),
        Edges([*strip[1:], strip[0]], 0, 2, "c0"),
    ]
    return Section(rectangle(-5, 0, 5, 5), [strip], strip, paths, [4.4, 1], [(slab, 4.4)])


def _masked_pair() -> Section:
    """Two etched traces on a substrate, under solder mask."""

    def mirrored(points: Points) -> Points:
        return [(-x, y) for x, y in reversed(points)]

    right: Points = [(75, 100), (85, 135), (215, 135), (225, 100)]
    hump: Points = [(60, 120), (70, 155), (230, 155), (240, 120)]
    traces, humps = [mirrored(right), right], mirrored(hump) + hump
    paths = [
        Edges([(-1000, 100), (-1000, 0), (1000, 0), (1000, 100)], 1, 0, "ground"),
        Edges([(1000, 100), (1000, 120)], 2, 0, "ground"),
        Edges([(-1000, 120), (-1000, 100)], 2, 0, "ground"),
        Edges([(1000, 120), (1000, 800), (-1000, 800), (-1000, 120)], 3, 0, "ground"),
        Edges([(-1000, 120), *humps, (1000, 120)], 3, 2),
        *(Edges([(a, 100), (b, 100)], 2, 1) for a, b in ((-1000, -225), (-75, 75), (225, 1000))),
    ]
    for k, trace in enumerate(traces):
        paths += [Edges([trace[0], trace[3]], 0, 1, f"c{k}"), Edges(trace, 2, 0, f"c{k}")]
    mask: Points = [(1000, 100), (-1000, 100), (-1000, 120), *humps, (1000, 120)]
    dielectrics = [(rectangle(-1000, 0, 1000, 100), 4.2), (mask, 3.5)]
    box, corners = rectangle(-1000, 0, 1000, 800), traces[0] + traces[1] + humps
    return Section(box, traces, corners, paths, [4.2, 3.5, 1], dielectrics)


PROBLEMS = {
    "Square in a square": Problem(
        in_vacuum(rectangle(-1, -1, 1, 1), [rectangle(-0.5, -0.5, 0.5, 0.5)]),
        lambda: np.array([[10.23409256936805]]),
        {1e-6: (6, 4, 0.17, 0.5, 0.7), 1e-10: (9, 11, 0.27, 0.3, 0.9)},
    ),
    "16 bars in a box": Problem(
        in_vacuum(rectangle(-5, 0, 37, 10), [rectangle(x, 1, x + 1, 1.3) for x in range(0, 32, 2)]),
        _stored("bars.txt"),
        {1e-3: (4, 1, 0.17, 1, 0.5), 1e-6: (8, 4, 0.17, 1, 0.5)},
    ),
    "Four irregular polygons": Problem(
        _irregular(),
        _stored("irregular.txt"),
        {1e-6: (6, 7, 0.27, 1, 0.5), 1e-10: (13, 8, 0.17, 0.3, 0.4)},
    ),
    "Thick microstrip": Problem(
        _microstrip(),
        lambda: np.array([[14.580722611052]]),
        {1e-6: (5, 5, 0.27, 1, 0.5), 1e-10: (9, 11, 0.27, 1, 0.5)},
    ),
    "Masked pair": Problem(
        _masked_pair(),
        lambda: np.array([[13.314936412832, -1.152444480932], [-1.152444480932, 13.314936412832]]),
        {1e-6: (6, 4, 0.17, 1, 0.5), 1e-10: (9, 11, 0.27, 1, 0.5)},
    ),
}
