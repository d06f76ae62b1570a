"""The boundary as short chords."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Array, Indices, Reals
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.views import folded, with_enclosure_at
from ..geometry.curves.bezier import evaluate
from ..problem.domain import Domain
from ..spaces.mesh import Mesh, between, unsigned

Box = tuple[complex, complex]  # the lower left and upper right corners
FINEST_CHORD = 1 / 64  # of a step, to which chords are graded at corners
_GROWTH = 0.15  # of its distance from the focus, by which a chord may be longer
_BEYOND = 1.25  # times the reach of a window, where infinite shapes are cut off out of sight
_MANY_CORNERS = 500  # each is then too small a part of the picture to deserve any grading
_GRADED_WIDTHS = 3  # a chord within so many of its own widths of a corner is halved
_MOST_HALVINGS = 40  # of a span; it only guards the loop
# A chord over which the curve turns by more radians is halved, down to this share of a step.
_BENDS = ((0.06, 1 / 4), (0.3, 1 / 4096))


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
        finest = step * np.clip(np.count_nonzero(outline.corners) / _MANY_CORNERS, FINEST_CHORD, 1)
        for _ in range(_MOST_HALVINGS):
            mesh, ends = outline.mesh, outline.ends
            path = np.diff([ends[:, 0], *outline._at(1 / 3, 2 / 3), ends[:, 1]], axis=0)
            length = np.abs(path).sum(axis=0)
            # The two kinks between its thirds hold two thirds of an element's turn.
            turn = 1.5 * np.abs(np.angle(path[1:] * path[:-1].conj())).sum(axis=0)
            if focus:
                distance = np.maximum(distances(ends.mean(axis=1), focus) - length / 2, 0)
                length /= 1 + _GROWTH * distance / step
            split = length > step
            for angle, shortest in _BENDS:
                split |= (turn > angle) & (length > shortest * step)
            if graded:
                spans = outline.corners[boundary.vertices[mesh.span]]
                gaps = np.stack([unsigned(mesh.start), 1 - unsigned(mesh.end)], axis=1)
                near = (spans & (gaps < _GRADED_WIDTHS * mesh.width[:, None])).any(axis=1)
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
    def lengths(self) -> Reals:
        """(E,)."""
        return np.abs(self.ends[:, 1] - self.ends[:, 0])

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


def drawn_once(domain: Domain, window: Box | None = None) -> tuple[Arrangement, Indices]:
    """The boundary with one copy of each curve. Infinite ones end beyond any `window`.

    Also returns, for each of its spans, the domain's copies (S', 2) in the faces to the left and
    to the right. They are -1 outside the domain, and the same on a slit.
    """
    boundary = domain.boundary
    if window and boundary.endless:
        reach = max(np.abs(np.array(window) - boundary.centre).max(), boundary.diameter)
        boundary = replace(with_enclosure_at(boundary, _BEYOND * reach), endless=False)
    once, kept = folded(boundary)
    # The copies of a span share its curve and its middle parameter, which one complex key holds.
    _, edge = np.unique(boundary.curve + 1j * boundary.parameters.mean(axis=1), return_inverse=True)
    copies = np.full((len(boundary), 2), -1)
    span, hand = np.nonzero(boundary.side[:, None] * [1, -1] >= 0)
    copies[edge[span], hand] = span
    return once, copies[edge[kept]]


def in_half_plane(domain: Domain, box: Box) -> Box:
    """The box, but for a body of revolution without its part at negative radii."""
    low, high = box
    return (complex(max(low.real, 0), low.imag), high) if domain.axisymmetric else box


def distances(points: Array, box: Box) -> Array:
    """From complex points to a box."""
    low, high = box
    nearest = points.real.clip(low.real, high.real) + 1j * points.imag.clip(low.imag, high.imag)
    return np.abs(points - nearest)


def as_pairs(points: Array) -> Reals:
    """Complex points (...) as their coordinates (..., 2)."""
    return np.stack([points.real, points.imag], axis=-1)


def box_of(points: Array) -> Box:
    """The smallest box that holds some complex points."""
    return complex(points.real.min(), points.imag.min()), complex(
        points.real.max(), points.imag.max()
    )
