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
    """Anticlockwise polygons in a grounded `box`; and the same as `paths` for a mesher."""

    box: Points
    signals: list[Points]
    corners: Points
    paths: list[Edges]
    permittivities: list[float] = field(default_factory=lambda: [1.0])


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
}
