"""An adaptive mesh: elements with a degree each, and corner maps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Indices, Mask, Reals
from ..problem.domain import Domain
from ..spaces.cells import Cells
from ..spaces.mesh import Mesh
from ..spaces.modal import ModalBasis
from ..system.accuracy import Accuracy
from .corners import Corners
from .cutoff import graded_outward
from .disc_grading import graded_from_discs
from .proximity import graded_by_proximity

_MOST_CELLS = 4  # of a first element, which then turns by about a right angle at most
# A map squeezes the smooth terms, so each power beyond the free ones takes this many degrees.
_DEGREES_A_POWER = 1.5
_FREE_POWERS = 3
_NARROW = 2.01  # an element whose ends' distances from a corner differ by less needs no map
_STALLED = 0.3  # of a span: the element at an end where its speed vanishes
_LEAST_SHARE = 0.15  # of the first degree, far out on an infinite line
_JOINED_LAYERS = 3  # at a regular corner; under the map they then span a ratio of 27 in t
_INNER_SHARE = 0.65  # of the outermost layer's degree, which the smooth terms need only there
_FEW_SPANS = 10  # on a curve of up to this many, each takes the full first degree


@dataclass(frozen=True, eq=False)
class HpMesh:
    """A mesh and the degrees (E,) of its densities."""

    mesh: Mesh
    degrees: Indices
    corners: Corners

    @classmethod
    def first(
        cls, domain: Domain, spans: Cells, corners: Corners, accuracy: Accuracy, smooth: Mask
    ) -> HpMesh:
        """The first mesh of a solve, from `spans`, the resolved cells of the whole spans.

        It is not graded toward the ends (S, 2) of spans at which the potential is `smooth`.
        """
        cells = _graded_cells(domain, spans, corners, smooth)
        pieces = cells.pieces
        power = np.ones(len(pieces), int)
        mapped = corners.power > 1
        power[pieces.span_ends[mapped]] = corners.power[mapped]
        groups = -(-pieces.counts // _MOST_CELLS)
        heads = _element_heads(pieces, spans, groups, power > 1)
        heads, power = _joined_at_stalls(pieces, corners, heads, power)
        mesh = _joined(replace(pieces, power=power), np.flatnonzero(heads))

        ungraded = (mesh.counts == groups)[mesh.span]
        shares = np.where(ungraded, _smoothness(spans)[mesh.span], 1)
        if domain.cutoff:
            shares = shares * _far_shares(domain, cells, heads, accuracy)
        if accuracy.first_degree == accuracy.highest_degree:  # the caller's choice
            shares = np.ones(len(mesh))
        for_maps = _DEGREES_A_POWER * np.maximum(mesh.power - _FREE_POWERS, 0)
        degrees = np.ceil(accuracy.first_degree * shares + for_maps)
        degrees = np.minimum(degrees, accuracy.highest_degree).astype(int)
        return cls(mesh, mesh.alike(degrees), corners)

    def following(self, coarse: Cells, fine: Cells) -> HpMesh:
        """This mesh, with the `fine` cells as elements where the data needed more than `coarse`."""
        if len(fine) == len(coarse):
            return self
        heads = (np.bincount(fine.element) > np.bincount(coarse.element))[fine.element]
        heads[fine.heads] = True
        mesh = unmapped_where_narrow(_joined(fine.pieces, np.flatnonzero(heads)))
        return replace(self, mesh=mesh, degrees=self.degrees[fine.element[heads]])

    def with_joined_layers(self, before: HpMesh) -> HpMesh:
        """This mesh, with its new layers at regular corners joined into fewer elements.

        `before` is the mesh that was refined into this one; it shows which layers are new. A layer
        is one of the elements that shrink geometrically toward a corner.

        Inside the outermost layer the smooth terms have faded, and the roughest is t⁶ ln t under
        the map. One polynomial of a lower degree follows that across several layers. Layers at a
        knot stay as they are, since they are mostly cut for some other feature close by.
        """
        mesh = self.mesh
        regular = self.corners.regular & mesh.boundary.corners[mesh.boundary.vertices]
        if mesh is before.mesh or not regular.any():
            return self
        ends = np.abs([mesh.start, mesh.end])
        toward = mesh.span, ends.argmin(axis=0)
        # The outermost layer starts in the middle of the element that was cut.
        inside = ends.max(axis=0) < before.mesh.width[before.mesh.span_ends][toward] / 4
        layer = regular[toward] & inside & (mesh.power > 1)
        follows = layer & np.roll(layer, 1) & (toward[1] == np.roll(toward[1], 1))
        number = np.arange(len(mesh))
        place = number - np.maximum.accumulate(number * ~follows)
        heads = np.flatnonzero(mesh.alike(place % _JOINED_LAYERS == 0))
        degrees = np.where(layer, np.ceil(_INNER_SHARE * self.degrees), self.degrees).astype(int)
        return replace(self, mesh=_joined(mesh, heads), degrees=mesh.alike(degrees)[heads])

    def basis(self, cuts: Mask) -> ModalBasis:
        """The basis, in patches that start at the spans flagged in `cuts` (S,)."""
        return ModalBasis(self.mesh, self.degrees, self.orders, cuts)

    @cached_property
    def orders(self) -> Indices:
        """(E,) the m with which the charge vanishes at a corner; negative at an element's end."""
        mesh = self.mesh
        at_start = (mesh.start == 0).astype(int)
        at_end = (mesh.end == 0).astype(int)
        orders = np.minimum(self.corners.orders(mesh.span, at_end, mesh.power), self.degrees)
        return orders * (at_start - at_end)


def unmapped_where_narrow(mesh: Mesh) -> Mesh:
    """The mesh without the maps of elements no longer than their distance from the corner."""
    ends = np.abs(np.stack([mesh.start, mesh.end]))
    wide = ends.max(axis=0) > _NARROW * ends.min(axis=0)
    return replace(mesh, power=np.where(wide, mesh.power, 1))


def _graded_cells(domain: Domain, spans: Cells, corners: Corners, smooth: Mask) -> Cells:
    """The spans' cells, cut toward infinity, toward close curves, and for the corner maps."""
    cells = graded_outward(spans) if domain.cutoff else spans
    cells = graded_from_discs(domain.closure, cells) if domain.closure else cells
    # A mapped element lies in one half of its span.
    halved = (cells.pieces.counts == 1) & (corners.power > 1).any(axis=1)
    cells = cells.divided(1 + halved[cells.span])[0]
    return graded_by_proximity(cells, domain.mapped_excitation, smooth)


def _element_heads(pieces: Mesh, spans: Cells, groups: Indices, mapped: Mask) -> Mask:
    """(C,) the cells that start an element.

    Cells that only the curve's bend asked for are joined again, into `groups` (S,) elements a span.
    The `mapped` ones (C,) stay apart, and so do all in a span that was graded.
    """
    counts = pieces.counts
    place = np.arange(len(pieces)) - pieces.first[pieces.span]
    group = place * groups[pieces.span] // counts[pieces.span]
    apart = mapped | (counts > spans.pieces.counts)[pieces.span]
    heads = apart | (place == 0)
    heads[1:] |= (group[1:] != group[:-1]) | apart[:-1]
    return heads


def _joined_at_stalls(
    pieces: Mesh, corners: Corners, heads: Mask, power: Indices
) -> tuple[Mask, Indices]:
    """The cells' `heads` and `power` (C,), with one element at each zero of a curve's speed.

    Toward such a zero only the cells must shrink, for the charge is smooth in the parameter.
    """
    for end in np.flatnonzero(corners.stall.max(axis=0) > 1):
        follows = np.arange(len(pieces)) > pieces.first[pieces.span]
        reach = pieces.start if end else pieces.end
        zone = (corners.stall[pieces.span, end] > 1) & (np.signbit(reach) == end)
        zone &= (np.abs(reach) <= _STALLED) & (reach != 0)
        inner = zone & np.roll(zone, 1) & follows
        heads = (heads | zone | np.roll(zone, 1)) & ~inner
        power = np.where(zone, corners.power[pieces.span, end], power)
    return heads, power


def _far_shares(domain: Domain, cells: Cells, heads: Mask, accuracy: Accuracy) -> Reals:
    """(E,) the share of the digits that is still needed where the field has decayed far out."""
    assert domain.cutoff
    boundary = cells.mesh.boundary
    ends = cells.drawn.arcs.high[heads] - boundary.centre
    distance = np.maximum(np.abs(ends).min(axis=1) / boundary.diameter, 1)
    if domain.zero_at_infinity:  # a whole flux is the potential times the distance
        distance = np.maximum(distance / max(accuracy.view, 1), 1)
    # A layer between two lines magnifies their residuals by the root of its slenderness.
    rate = min(domain.cutoff.exponent, 1) / (1 + domain.cutoff.layered)
    decayed = rate * np.log(distance) / -np.log(accuracy.residual)
    return np.maximum(1 - decayed, _LEAST_SHARE)


def _smoothness(spans: Cells) -> Reals:
    """(S,) the share of the first degree that a span needs.

    Away from corners a density varies on the scale of its curve, so a span of 1/k of that curve
    has a Bernstein ellipse ρ proportional to k, and needs a degree proportional to 1 / ln ρ.
    """
    boundary = spans.mesh.boundary
    cornered = boundary.corners[boundary.vertices].any(axis=1)
    if cornered.all():
        return np.ones(len(boundary))
    size = np.bincount(spans.span, spans.size)
    parts = np.bincount(boundary.chain, size * ~boundary.far.any(axis=1))[boundary.chain] / size
    share = np.log(_FEW_SPANS) / np.log(np.maximum(parts, _FEW_SPANS))
    return np.where(cornered, 1, share)


def _joined(pieces: Mesh, heads: Indices) -> Mesh:
    """The mesh whose elements run from each piece in `heads` up to the next."""
    tails = np.concatenate([heads[1:], [len(pieces)]]) - 1
    return Mesh(
        boundary=pieces.boundary,
        span=pieces.span[heads],
        start=pieces.start[heads],
        end=pieces.end[tails],
        continuity=pieces.continuity[heads],
        power=pieces.power[heads],
    )
