"""The error of closing a vertex, for discs of every size; `closure` has the notation.

The series of a disc is that of straight edges, constant data and no sources. With λ for the fan's
exponents and ω for a wedge's angle, the relative errors in the potential are about

    an edge that turns by β inside the disc     β ρ^λ / ω
    a potential that varies along an edge       its change inside the disc
    a given flux, or a reaction r               ρ, and r ε ln(1/ρ) / k ω; at most r ε / k in the
                                                poorest conductor
    a volume source                             ρ²
    the rounding δ of the arcs' coordinates     λ ρ^2λ δ / ε ω
    the rounding of the charges in the disc     1 / λ ω roundings, in the poorest conductor

The disc holds the share ρ^2λ of an energy, spread over 1/λ e-folds of r. So there a bend costs only
λ ρ^2λ β / ω, like the rounding.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._types import Indices, Points, Reals
from ..geometry.arrangement.excision import Sectors, from_vertices
from ..geometry.curves import bezier
from ..problem.conditions.condition import Condition
from ..problem.data.boundary_data import EPSILON
from ..problem.discs import WIDEST_DISC
from ..problem.domain import Domain
from ..problem.fan import Fan, exponents
from ..quadrature.gauss import gauss
from ..quadrature.tree import Tree, near_pairs
from ..spaces.arcs import Discs

Conditions = Sequence[Condition]  # one for each curve
CaseConditions = Sequence[Conditions]  # for each set of boundary data

_RATIOS = WIDEST_DISC * 0.5 ** np.arange(42)  # the ρ that are tried, down to 1e-13
_COARSEST = 1e-3  # of an arc's length: the most that rounding may move it
_GUARD = 16  # roundings: data are not sampled closer to a vertex, where they may jump or blow up
_SOURCE = 4.0  # the amplitude of a source's potential may be this far below f L² / 4k
# Roundings of the opposite charges on a wedge's edges that its potential shows; 15 were seen.
_CANCELLATION = 20
_NEARLY = 1.5  # where the target is out of reach, this many times the least error will do
_MOST_HALVINGS = 40  # of a span, for its distance from a vertex
_SHARP = 0.8  # a lower bound of that distance is used once it is this share of the true one
_INFLOW_NODES = 4  # integrate smooth data inside a disc to rounding


class DiscErrors:
    """The errors for the W wedges between the `darts` (W, 2) of a domain, which make up `fans`.

    `site` (W,) numbers the wedges by the N sets that must have one radius, and `radii` (W,) are
    their `relative_radii` in the mapped planes.

    Attributes:
        clearance: (N,) L.
        longest_neighbour: (W,) the size of the span that comes closest to each wedge's vertex.
    """

    def __init__(
        self, domain: Domain, darts: Indices, site: Indices, fans: Sequence[Fan], radii: Reals
    ) -> None:
        self._radii = radii[:, None]
        self._domain = domain
        self._darts = darts
        self._site = site
        self._fans = fans
        self._centres = domain.boundary.points[:, [0, -1]].ravel()[darts[:, 0]]
        distance, self.longest_neighbour = _clearances(domain, darts, self._centres)
        self.clearance = np.full(site.max() + 1, np.inf)
        np.minimum.at(self.clearance, site, distance)
        self._radius = self.clearance[site, None] * _RATIOS

    def largest_discs(
        self, target: float, order: int, cases: CaseConditions
    ) -> tuple[Reals, Reals]:
        """The largest ρ (N,) that meets the `target`, or else the best; and the errors (N,) there.

        `order` is 1 for the potential and 2 for an energy. `cases` are those of `Closure`.
        """
        errors = np.zeros((len(self.clearance), len(_RATIOS)))
        np.maximum.at(errors, self._site, self._errors(order == 1, cases))
        allowed = np.maximum(_NEARLY * errors.min(axis=1, keepdims=True), target)
        chosen = (errors <= allowed).argmax(axis=1)
        return _RATIOS[chosen], errors[np.arange(len(chosen)), chosen]

    def _errors(self, pointwise: bool, cases: CaseConditions) -> Reals:
        """(W, R) the relative error of the potential or of an energy, for each of the R ratios."""
        domain = self._domain
        boundary = domain.boundary
        counts = [len(fan) for fan in self._fans]
        least = np.repeat([exponents(fan)[0] for fan in self._fans], counts)[:, None]
        shares = [_energy_shares(exponents(fan)) for fan in self._fans]
        share = np.repeat(shares, counts, axis=0)
        narrow = np.minimum(np.concatenate([fan.angles for fan in self._fans]), 1)[:, None]

        darts = self._darts.ravel()
        radius = self._radius.repeat(2, axis=0)
        z, tangent, straight = _along(domain, darts, radius)
        face = boundary.face[darts[::2] // 2]
        stretch = boundary.maps.stretch[face, None] if boundary.maps else 1
        bend = _of_wedges(np.abs(z / straight - 1)) * stretch**2 / narrow
        if boundary.axisymmetric:  # the term uᵣ/r, which the series leaves out, acts like a bend
            bend = bend + self._radius / self._centres.real[:, None]
        spacing = np.spacing(np.abs(self._centres))[:, None]
        rounding = spacing * stretch / (self._radius * self._radii * narrow)
        errors = bend * (_RATIOS**least if pointwise else share) + rounding * share / 2

        spans = darts // 2
        k = np.repeat([min(fan.coefficients) for fan in self._fans], counts).repeat(2)
        reaction = domain.reaction[spans, None]
        # The flux that a reaction passes inside the disc spreads out through its own wedge.
        own = domain.face_coefficient[boundary.face[spans], None] * narrow.repeat(2, axis=0)
        resistance = np.minimum(-np.log(_RATIOS) / own, 1 / k[:, None])
        errors += _of_wedges(reaction * radius * resistance + (reaction > 0) * _RATIOS)
        if pointwise:
            heated = domain.face_source[face, None] != 0
            poorness = k[::2, None] / domain.face_coefficient[face, None]
            errors += _CANCELLATION * EPSILON * poorness / (least * narrow)
            errors += _SOURCE * heated * _RATIOS**2
            # The series leaves out a magnet's linear term, as it does that of a given flux.
            errors += (domain.face_remanence[boundary.face[spans[::2]], None] != 0) * _RATIOS
            of_data = [self._data_errors(conditions, z, tangent) for conditions in cases]
            errors += _of_wedges(np.max(of_data, axis=0))
        return np.where(rounding < _COARSEST, errors, np.inf)

    def _data_errors(self, conditions: Conditions, z: Points, tangent: Points) -> Reals:
        """(2W, R) the errors from the data of the `conditions`, at the points of `_along`."""
        domain = self._domain
        data = _data(domain, conditions, self._darts.ravel(), z, tangent)
        spans = self._darts.ravel() // 2
        errors = np.zeros(data.shape)
        flux = np.flatnonzero(domain.trace_unknown[spans] & data.any(axis=1))
        # The share of the flux along the edge that enters within each radius.
        inflow = np.cumsum((np.abs(data[flux]) * _RATIOS)[:, ::-1], axis=1)[:, ::-1]
        errors[flux] = np.maximum(WIDEST_DISC * inflow / inflow[:, :1], _RATIOS)
        varying = np.flatnonzero(~domain.trace_unknown[spans] & (np.ptp(data, axis=1) > 0))
        if len(varying):
            change = np.abs(data[varying] - data[varying, -1:])
            change = np.maximum.accumulate(change[:, ::-1], axis=1)[:, ::-1]
            errors[varying] = change / max(_half_range(domain, conditions), change.max() / 2)
        return errors


def inflows(domain: Domain, conditions: Conditions, sectors: Sectors, cut: Reals) -> Reals:
    """(W,) the flux that volume sources and given fluxes put into each of the `sectors`.

    `cut` (S, 2) is the share of each span's parameter that lies in them.
    """
    rule = gauss(_INFLOW_NODES)
    darts = sectors.darts.ravel()
    spans = darts // 2
    t = cut.ravel()[darts, None] * (1 + rule.nodes) / 2
    z, tangent = _at_parameters(domain, darts, t)
    data = (_data(domain, conditions, darts, z, tangent) * np.abs(tangent)) @ rule.weights
    factor = domain.flux_factor * domain.normal_sign * ~domain.potential_data
    data *= domain.boundary.end_stretch.ravel()[darts] ** domain.stretch_power[spans]
    on_left = (1 - 2 * (sectors.darts % 2)) * [1, -1]
    edges = (factor[spans] * data * cut.ravel()[darts] / 2).reshape(-1, 2) * on_left
    source = domain.face_source[domain.boundary.face[spans[::2]]]
    return edges.sum(axis=1) + source * sectors.opening * sectors.radius**2 / 2


def _energy_shares(exponent: Reals) -> Reals:
    """(R,) the largest λ ρ^2λ over a fan's exponents."""
    return (exponent[:, None] * _RATIOS ** (2 * exponent[:, None])).max(axis=0)


def _of_wedges(of_edges: Reals) -> Reals:
    """The sums (W, R) over both edges of each wedge, from (2W, R)."""
    return of_edges[::2] + of_edges[1::2]


def _at_parameters(domain: Domain, darts: Indices, t: Reals) -> tuple[Points, Points]:
    """The offsets from their vertices and the tangents (K, R) of `darts` (K,) at t (K, R)."""
    points, weights = from_vertices(domain.boundary, darts.repeat(t.shape[1]))
    z, tangent, _ = bezier.evaluate(points, weights, t.ravel())
    return z.reshape(t.shape), tangent.reshape(t.shape)


def _along(domain: Domain, darts: Indices, radius: Reals) -> tuple[Points, Points, Points]:
    """The same at about each `radius` (K, R), and the offsets if the darts kept their velocity."""
    velocity = _at_parameters(domain, darts, np.zeros((len(darts), 1)))[1]
    t = np.minimum(radius / np.abs(velocity), 1)
    return *_at_parameters(domain, darts, t), velocity / np.abs(velocity) * radius


def _data(
    domain: Domain, conditions: Conditions, darts: Indices, z: Points, tangent: Points
) -> Reals:
    """The values (K, R) that the curves' `conditions` give at R points on each of K edges.

    An edge is one of the `darts` (K,), a span as seen from one of its ends. `z` (K, R) holds the
    points' offsets from that end, and `tangent` (K, R) the directions there, away from it.
    """
    boundary = domain.boundary
    spans = darts // 2
    centres = boundary.points[:, [0, -1]].ravel()[darts, None]
    guard = _GUARD * np.spacing(np.abs(centres))
    points = centres + z * np.maximum(guard / np.abs(z), 1)
    sign = (domain.normal_sign[spans] * (1 - 2 * (darts % 2)))[:, None]
    normals = -1j * sign * tangent / np.abs(tangent)
    data = np.empty(z.shape)
    for curve in np.unique(boundary.curve[spans]).tolist():
        rows = boundary.curve[spans] == curve
        values = conditions[curve].values(points[rows].ravel(), normals[rows].ravel())
        data[rows] = values.reshape(-1, z.shape[1])
    return data


def _half_range(domain: Domain, conditions: Conditions) -> float:
    """Half the range of the given potentials, from a few points on each span."""
    darts = 2 * np.flatnonzero(~domain.trace_unknown)
    t = np.tile((1 + gauss(_INFLOW_NODES).nodes) / 2, (len(darts), 1))
    return float(np.ptp(_data(domain, conditions, darts, *_at_parameters(domain, darts, t))) / 2)


def _clearances(domain: Domain, darts: Indices, centres: Points) -> tuple[Reals, Reals]:
    """(W,) the distance from each wedge's vertex to the nearest other feature of its face.

    That is a span that does not end there, the far end of one that does, or a point source. Also
    returns the size of the span in the first case, and else 0.
    """
    boundary = domain.boundary
    points = boundary.points
    face = boundary.face[darts[:, 0] // 2]
    chords = np.abs(points[:, -1] - points[:, 0])
    distance = np.minimum(chords[darts // 2].min(axis=1), boundary.diameter)
    for source, home in zip(domain.excitation.points, domain.excitation.faces, strict=True):
        distance = np.where(face == home, np.minimum(distance, np.abs(centres - source)), distance)

    middles = points.mean(axis=1)
    hulls = Discs(middles, 0 * middles, np.abs(points - middles[:, None]).max(axis=1))
    reaches = Discs(centres, 0 * centres, distance.copy())
    wedge, span = near_pairs(Tree(reaches, groups=face), Tree(hulls, groups=boundary.face))
    offsets = points[span] - centres[wedge, None]
    weights = boundary.weights[span]
    size = bezier.sizes(points)[span]
    neighbour = np.zeros(len(darts))
    for _ in range(_MOST_HALVINGS):
        ends = np.abs(offsets[:, [0, -1]])
        foreign = ends.min(axis=1) > 0
        reached = np.where(foreign, ends.min(axis=1), ends.max(axis=1))
        np.minimum.at(distance, wedge, np.where(reached > 0, reached, np.inf))
        nearest = foreign & (reached == distance[wedge])
        neighbour[wedge[nearest]] = size[nearest]
        bound = bezier.distance_bound(offsets, np.zeros(len(wedge)))
        # That bound, from a box, stays short by up to √2 however small the piece is.
        bound = np.maximum(bound, ends.max(axis=1) - bezier.sizes(offsets))
        unsure = np.flatnonzero(foreign & (bound < _SHARP * distance[wedge]))
        if not len(unsure):
            break
        offsets, weights = bezier.subdivide(offsets[unsure], weights[unsure])
        wedge = np.tile(wedge[unsure], 2)
        size = np.tile(size[unsure], 2)
    return _SHARP * distance, neighbour
