"""An adaptive mesh: elements with a degree each, and corner maps. Here is the first one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Array
from ..problem.domain import Domain
from ..spaces.cells import Cells
from ..spaces.hierarchical import HierarchicalBasis
from ..spaces.mesh import Mesh
from ..system.accuracy import Accuracy
from .corners import Corners
from .cutoff import graded_outward
from .proximity import graded_by_proximity

_MOST_CELLS = 4  # of a first element, which then turns by about a right angle at most
_BY_POWER = 1.5  # degrees for each power of a map beyond 3, which squeezes the smooth terms
_STALLED = 0.3  # of a span: the element at an end where its speed vanishes
_LEAST_SHARE = 0.15  # of the first degree, far out on an infinite line
_FEW_SPANS = 10  # on a curve of up to this many, each takes the full first degree


@dataclass(frozen=True, eq=False)
class HpMesh:
    """A mesh and the degrees (E,) of its densities."""

    mesh: Mesh
    degrees: Array
    corners: Corners

    @classmethod
    def first(cls, domain: Domain, spans: Cells, corners: Corners, accuracy: Accuracy) -> HpMesh:
        """From the resolved cells of whole spans."""
        mapped, cells = corners.power > 1, graded_outward(spans) if domain.cutoff else spans
        # A mapped element lies in one half of its span.
        alone = (np.diff(cells.pieces.first) == 1) & mapped.any(axis=1)
        cells = graded_by_proximity(cells.divided(1 + alone[cells.span])[0], domain.excitation)
        pieces = cells.pieces
        ends = np.stack([pieces.first[:-1], pieces.first[1:] - 1], 1)
        power = np.ones(len(pieces), int)
        power[ends[mapped]] = corners.power[mapped]
        # Cells that only the curve's bend asked for are joined again, a few at a time.
        counts = np.diff(pieces.first)
        place = np.arange(len(pieces)) - pieces.first[pieces.span]
        groups = -(-counts // _MOST_CELLS)
        group = place * groups[pieces.span] // counts[pieces.span]
        apart = (power > 1) | (counts > np.diff(spans.pieces.first))[pieces.span]
        heads = apart | (place == 0) | (group != np.roll(group, 1)) | np.roll(apart, 1)
        for end in np.flatnonzero((corners.stall > 1).any(axis=0)):
            # Toward a zero of the speed only the cells must shrink: the charge is smooth in t.
            reach = (pieces.start, pieces.end)[1 - end]
            zone = (corners.stall[pieces.span, end] > 1) & (np.signbit(reach) == end)
            zone &= (np.abs(reach) <= _STALLED) & (reach != 0)
            inner = zone & np.roll(zone, 1) & (place > 0)
            heads = (heads | zone | np.roll(zone, 1)) & ~inner
            power[zone] = corners.power[pieces.span[zone], end]
        mesh = _joined(replace(pieces, power=power), np.flatnonzero(heads))
        whole = (np.diff(mesh.first) == groups)[mesh.span]
        shares = np.where(whole, _smoothness(spans)[mesh.span], 1)
        if domain.cutoff:  # what has decayed on the way out needs fewer digits
            ends = cells.arcs.high[heads] - mesh.boundary.centre
            distance = np.maximum(np.abs(ends).min(axis=1) / mesh.boundary.diameter, 1)
            # A layer between two lines magnifies their residuals by the root of its slenderness.
            rate = min(domain.cutoff.exponent, 1) / (1 + domain.cutoff.layered)
            decayed = rate * np.log(distance) / -np.log(accuracy.residual)
            shares = shares * np.maximum(1 - decayed, _LEAST_SHARE)
        if accuracy.first_degree == accuracy.highest_degree:  # the caller's choice
            shares = np.ones(len(mesh))
        degrees = np.ceil(
            accuracy.first_degree * shares + _BY_POWER * np.maximum(mesh.power - 3, 0)
        )
        return cls(
            mesh, mesh.alike(np.minimum(degrees, accuracy.highest_degree).astype(int)), corners
        )

    def following(self, coarse: Cells, fine: Cells) -> HpMesh:
        """With the `fine` cells as elements wherever the data needed more than `coarse`."""
        if len(fine) == len(coarse):
            return self
        heads = (np.bincount(fine.element) > np.bincount(coarse.element))[fine.element]
        heads[fine.heads] = True
        mesh = unmapped_where_narrow(_joined(fine.pieces, np.flatnonzero(heads)))
        return replace(self, mesh=mesh, degrees=self.degrees[fine.element[heads]])

    def basis(self, cuts: Array) -> HierarchicalBasis:
        """The basis, in patches that start at the spans flagged in `cuts` (S,)."""
        return HierarchicalBasis(self.mesh, self.degrees, self.orders, cuts)

    @cached_property
    def orders(self) -> Array:
        """(E,) the m with which the charge vanishes at a corner; negative at an element's end."""
        mesh = self.mesh
        at_start, at_end = mesh.start == 0, mesh.end == 0
        orders = np.minimum(self.corners.orders(mesh.span, 1 * at_end, mesh.power), self.degrees)
        return orders * (1 * at_start - at_end)


def unmapped_where_narrow(mesh: Mesh) -> Mesh:
    """Without the maps of elements that are no longer than their distance from the corner."""
    ends = np.abs(np.stack([mesh.start, mesh.end]))
    return replace(mesh, power=np.where(ends.max(axis=0) > 2.01 * ends.min(axis=0), mesh.power, 1))


def _smoothness(spans: Cells) -> Array:
    """(S,) the share of the first degree that a span needs.

    Away from corners a density varies on the scale of its curve, so a span of 1/k of that curve
    has a Bernstein ellipse ρ proportional to k, and needs a degree proportional to 1 / ln ρ.
    """
    boundary, size = spans.mesh.boundary, np.bincount(spans.span, spans.size)
    parts = np.bincount(boundary.chain, size * ~boundary.far.any(axis=1))[boundary.chain] / size
    share = np.log(_FEW_SPANS) / np.log(np.maximum(parts, _FEW_SPANS))
    return np.where(boundary.corners[boundary.vertices].any(axis=1), 1, share)


def _joined(pieces: Mesh, heads: Array) -> Mesh:
    """Each piece in `heads`, together with those up to the next."""
    tails = np.append(heads[1:], len(pieces)) - 1
    span, start = pieces.span[heads], pieces.start[heads]
    return Mesh(
        pieces.boundary,
        span,
        start,
        pieces.end[tails],
        pieces.continuity[heads],
        pieces.power[heads],
    )
