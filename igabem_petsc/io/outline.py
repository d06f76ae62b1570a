"""The boundary as short chords, and the rectangle that shows it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves.bezier import evaluate
from ..spaces.mesh import Mesh, between, unsigned

Box = tuple[complex, complex]  # the lower left and upper right corners
_GROWTH = 0.15


@dataclass(frozen=True, eq=False)
class Outline:
    """E chords, one for each element of `mesh`."""

    mesh: Mesh

    @classmethod
    def of(
        cls, boundary: Arrangement, step: float, graded: bool = False, focus: Box | None = None
    ) -> Outline:
        """Chords up to `step` long; shorter in bends and, if `graded`, toward corners.

        Away from a `focus` they grow with the distance.
        """
        outline = cls(Mesh.of_spans(boundary, boundary.continuity))
        # Many corners are each too small a part of the picture to deserve fine grading.
        finest = step * min(max(np.count_nonzero(outline.corners) / 500, 1 / 16), 1)
        for _ in range(40):
            mesh, ends = outline.mesh, outline.ends
            path = np.diff([ends[:, 0], *outline._at(1 / 3, 2 / 3), ends[:, 1]], axis=0)
            length = np.abs(path).sum(axis=0)
            turn = 1.5 * np.abs(np.angle(path[1:] * path[:-1].conj())).sum(axis=0)
            if focus:
                distance = np.maximum(distances(ends.mean(axis=1), focus) - length / 2, 0)
                length /= 1 + _GROWTH * distance / step
            split = (length > step) | (turn > 0.06) & (length > step / 4)
            split |= (turn > 0.3) & (length > step / 4096)
            if graded:
                spans = outline.corners[boundary.vertices[mesh.span]]
                gaps = np.stack([unsigned(mesh.start), 1 - unsigned(mesh.end)], axis=1)
                near = (spans & (gaps < 3 * mesh.width[:, None])).any(axis=1)
                split |= near & (length > finest)
            if not split.any():
                break
            outline = outline.halved(split)
        return outline

    def halved(self, split: Array) -> Outline:
        """With two chords for each that `split` (E,) marks."""
        return Outline(self.mesh.divide(1 + split)[0])

    @cached_property
    def ends(self) -> Array:
        """(E, 2) complex."""
        mesh = self.mesh
        ends = np.stack([*self._at(0.0), mesh.boundary.points[mesh.span, -1]], axis=1)
        inner = np.flatnonzero(np.diff(mesh.span) == 0)
        ends[inner, 1] = ends[inner + 1, 0]
        return ends

    @cached_property
    def corners(self) -> Array:
        """For each of `mesh.vertices`: whether it is a corner, a tip or a change of curve."""
        boundary = self.mesh.boundary
        corners = np.zeros(self.mesh.vertices.max() + 1, bool)
        corners[: len(boundary.corners)] = boundary.corners
        return corners

    def _at(self, *fractions: float) -> list[Array]:
        """For each fraction, the curve's points (E,) that far along the elements."""
        mesh, boundary = self.mesh, self.mesh.boundary
        points, weights = boundary.points[mesh.span], boundary.weights[mesh.span]
        places = (unsigned(between(mesh.start, mesh.end, f)) for f in fractions)
        origin = points[:, :1]
        return [origin[:, 0] + evaluate(points - origin, weights, t)[0] for t in places]


def distances(points: Array, box: Box) -> Array:
    """From complex points to a box."""
    low, high = box
    nearest = points.real.clip(low.real, high.real) + 1j * points.imag.clip(low.imag, high.imag)
    return np.abs(points - nearest)


def box_of(points: Array) -> Box:
    return complex(points.real.min(), points.imag.min()), complex(
        points.real.max(), points.imag.max()
    )


def window(boundary: Arrangement, roomy: bool) -> tuple[complex, complex]:
    """The lower left and upper right corners of a box around the curves.

    It fits an interior domain. An exterior one gets a narrow margin, or a wide one if `roomy`.
    """
    ends = Outline.of(boundary, boundary.diameter / 64).ends
    low, high = (complex(f(ends.real), f(ends.imag)) for f in (np.min, np.max))
    size = (high - low).real, (high - low).imag
    margin = 0.03 * max(size) * (1 + 1j) * boundary.exterior
    if boundary.exterior and roomy:
        margin = complex(*(max(0.35 * max(size), (1.2 * max(size) - s) / 2) for s in size))
    return low - margin, high + margin
