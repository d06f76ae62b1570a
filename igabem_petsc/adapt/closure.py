"""Which vertices are closed analytically, at what radius, and what error that leaves.

Where good conductors meet at a point, u - u₀ goes as r^λ with λ ≈ 1/√contrast. No mesh reaches
that: at λ = 0.01, a third of the energy lies within 1e-24 of the vertex. So a disc around it is cut
out, and replaced by the series of `problem.discs`.

Let L be the distance from the vertex to the nearest other curve or source, and ρ = ε/L. The mode
with the exponent λ has the size ρ^λ on the arcs, so the series may end where that is negligible.
With straight edges and constant data it is otherwise exact, and ρ is large. Else ρ is so small that
what the series leaves out is within the tolerance; see `disc_errors`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Reals
from ..geometry.arrangement.excision import Sectors, excised
from ..problem.discs import Closure, Disc, DiscArc
from ..problem.domain import Domain
from ..problem.exponents import CUSP, fans_below, tied_vertices, vertex_wedges
from ..problem.fan import Fan, exponents, modes
from ..spaces.mesh import Mesh
from .disc_errors import CaseConditions, DiscErrors, inflows
from .goal import Goal
from .mapped_discs import relative_radii

# Fans with a lower exponent are closed. Above it, corner maps reach any tolerance.
CLOSED_BELOW = 0.3
_SHARE = 0.1  # of the tolerance, for what the series leaves out
_TRUNCATION = 1e-3  # of the residual that is wanted: the size of the first mode that is dropped
_FINEST = 1e-24  # of a span: the least that the elements at an open vertex are sure to reach
_TOUCHING = 2e-14  # of the coordinates, a little over the narrowest weld
_LONG = 3  # clearances: beside a longer span, a disc must show in the first mesh as a small curve


def with_discs_cut_out(goal: Goal[Any], tolerance: float, residual: float) -> Domain:
    """The goal's domain with discs cut out at its vertices with tiny exponents, if it has any.

    `residual` is the relative error in the potential that meets the `tolerance` for the result.
    """
    domain = goal.domain
    boundary = domain.boundary
    small = fans_below(domain, CLOSED_BELOW)
    if not small or not domain.harmonic:
        return domain
    wedges, following = vertex_wedges(domain)
    # All wedges that share a span or a twin at a vertex are cut at one radius. They form a *site*.
    site = tied_vertices(domain)[boundary.vertices.ravel()]
    error_if_open = np.zeros(site.max() + 1)
    for row, fan in small:
        error_if_open[site[row[0]]] += _unresolved_energy_error(fan, _FINEST)
    in_face = (boundary.side[:, None] * [1, -1] >= 0).ravel()
    # The series needs wedges with an angle, between edges with a tangent.
    unfit = in_face & (wedges.opening <= CUSP) | (boundary.stalls.ravel() > 1)
    unfit |= domain.at_source.ravel()  # and it has no term for a source
    wanted = np.flatnonzero(in_face & (error_if_open[site] > 0) & ~np.isin(site, site[unfit]))

    cases = goal.conditions()
    while len(wanted):
        rows, fans = zip(*wedges.fans(wanted), strict=True)
        first = np.concatenate(rows)
        darts = np.column_stack([first, following[first]])
        sites, number = np.unique(site[first], return_inverse=True)
        radii = relative_radii(boundary, darts, number)
        if np.isnan(radii).any():
            wanted = wanted[~np.isin(site[wanted], site[first[np.isnan(radii)]])]
            continue
        errors = DiscErrors(domain, darts, number, fans, radii)
        ratio, error = errors.largest_discs(_SHARE * tolerance, goal.order, cases)
        better_open = error > np.clip(error_if_open[sites], _SHARE * tolerance, 1)
        if better_open.any():
            wanted = wanted[~np.isin(site[wanted], sites[better_open])]
            continue
        sectors = Sectors(
            darts=darts,
            opening=wedges.opening[first],
            radius=(ratio * errors.clearance)[number] * radii,
            least_spans=1 + (errors.longest_neighbour > _LONG * errors.clearance[number]),
        )
        dropped = _TRUNCATION * residual
        # A mode that is small in a good conductor is larger by √contrast in the poor one beside it.
        highest = np.ceil(np.log(dropped / np.sqrt(domain.contrast)) / np.log(ratio[number]))
        return _without(domain, cases, sectors, fans, highest, error.max() + dropped**goal.order)
    return domain


def _without(
    domain: Domain,
    cases: CaseConditions,
    sectors: Sectors,
    fans: Sequence[Fan],
    highest: Reals,
    error: float,
) -> Domain:
    """The domain without the W `sectors`, which make up the `fans` in their order.

    `highest` (W,) is the exponent at which each one's series ends. The other arguments are as in
    `Closure`.
    """
    excision = excised(domain.boundary, sectors)
    discs = []
    rows = np.arange(0)
    for fan in fans:
        rows = rows.max(initial=-1) + 1 + np.arange(len(fan))
        arcs = len(domain.conditions) + rows
        discs.append(Disc(fan, modes(fan, highest[rows[0]]), sectors.darts[rows], arcs))
    lengths = sectors.opening * sectors.radius
    completed = []
    for conditions in cases:
        fluxes = inflows(domain, conditions, sectors, excision.cut) / lengths
        on_arcs = {flux: DiscArc(flux) for flux in set(fluxes.tolist())}
        completed.append((*conditions, *(on_arcs[flux] for flux in fluxes.tolist())))
    closure = Closure(
        drawn=domain,
        discs=tuple(discs),
        span=excision.span,
        cut=excision.cut,
        cases=tuple(completed),
        error=float(error),
    )
    conditions = domain.conditions + completed[0][len(domain.conditions) :]
    return replace(domain, boundary=excision.boundary, conditions=conditions, closure=closure)


def vertex_error(goal: Goal[Any], fixed: tuple[Mesh, int] | None = None) -> float:
    """The relative error of a goal's result from its tiny exponents, which no residual shows.

    It is that of the closed vertices, and that of the others for the finest mesh there can be.
    `fixed` gives instead a mesh that is not refined, and its degree.
    """
    domain = goal.domain
    error = domain.closure.error if domain.closure else 0.0
    for row, fan in fans_below(domain, CLOSED_BELOW):
        share = _FINEST
        if fixed:
            mesh, degree = fixed
            span, end = np.divmod(row, 2)
            # An element resolves about as much as one for each of its degrees would.
            share = mesh.width[mesh.first[span + end] - end].max() / (degree + 2)
            error = max(error, share ** (goal.order * exponents(fan)[0].real))
        error = max(error, _unresolved_energy_error(fan, share))
    return float(error)


def welded_vertex_error(domain: Domain) -> float:
    """The relative error if the outlines met at a closed vertex only because they were welded.

    As drawn they may leave a gap or a neck, which has no tiny exponent. Outlines that miss each
    other by no more than rounding are taken to touch.
    """
    if domain.closure is None:
        return 0.0
    drawn = domain.closure.drawn.boundary
    error = 0.0
    for disc in domain.closure.discs:
        moved = drawn.moved[disc.darts // 2].max()
        if moved > _TOUCHING * max(abs(drawn.centre), drawn.diameter):
            error = max(error, _unresolved_energy_error(disc.fan, moved / drawn.diameter))
    return error


def _unresolved_energy_error(fan: Fan, share: float) -> float:
    """The relative error in an energy, if a mesh resolves a fan down to that `share` of its edges.

    The mesh shorts out the part x = share^2λ of the vertex's resistance, which gives x / (1 - x).
    """
    return float(1 / np.expm1(-2 * exponents(fan)[0].real * np.log(share)))
