"""Flat colours: grey for metal, and before a solve a pale one for each material."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import tri

from ..._arrays import components
from ..._types import Mask, Reals
from ...problem.conditions.condition import Unknown
from ...problem.domain import Domain
from ...problem.parts import rims
from ...system.densities import Densities
from ..triangulation import Triangulation
from .view import View

METAL = "#b4b8bf"
_BACKGROUND = "#e3eef7"
_MATERIALS = ("#f6e3b4", "#c9e7c4", "#f3cdd8", "#d9d0ee", "#bfe6e4", "#f7d3b8", "#ece7c9")
COLOURED = len(_MATERIALS) + 1  # materials that a legend can tell apart
SAME_POTENTIAL = 1e-11  # relative; a function that is constant may differ by rounding


def fill(axes: Any, view: View, mesh: Triangulation, chosen: Mask, colour: str) -> Any:
    """Paint the `chosen` triangles (T,) as one shape, so that no seams show."""
    page = tri.Triangulation(*view(mesh.points).T, mesh.triangles[chosen])
    return axes.tricontourf(page, np.zeros(len(mesh.points)), [-1, 1], colors=[colour], zorder=0)


def metal(mesh: Triangulation, with_field: Mask, potentials: Reals) -> Mask:
    """(T,) the regions with no field whose walls are all at one potential.

    `with_field` (T,) flags the other regions, and `potentials` (S,) is NaN on the spans that have
    no constant one. The surroundings of a bounded domain are no body, and do not count.
    """
    boundary = mesh.domain.boundary
    empty = ~with_field.repeat(3)
    wall = mesh.along(~(mesh.domain.tied & boundary.two_sided))
    joined = np.flatnonzero(empty & ~wall & (mesh.across >= 0) & empty[mesh.across])
    region = components(len(with_field), joined // 3, mesh.across[joined] // 3)
    sides = np.flatnonzero(empty & wall)
    owner, potential = region[sides // 3], potentials[mesh.span[mesh.chord[sides]]]
    one = np.full(len(region), np.nan)
    one[owner] = potential
    differs = ~np.isclose(potential, one[owner], rtol=SAME_POTENTIAL, atol=0)
    found = np.isfinite(one) & (np.bincount(owner, differs, len(region)) == 0)
    if boundary.outside < 0 and not boundary.endless:
        rim, outer = rims(boundary)
        span = mesh.span[mesh.chord[sides]]
        found[owner[(mesh.face[sides // 3] < 0) & outer[rim[span]]]] = False
    return found[region] & ~with_field


def given_potentials(domain: Domain) -> Reals:
    """(S,) the constant potential of each conducting span as it is stated, and else NaN."""
    stated = [
        c.data if c.unknown is Unknown.FLUX and not callable(c.data) else np.nan
        for c in domain.conditions
    ]
    return np.array(stated, float)[domain.boundary.curve]


def solved_potentials(densities: Densities) -> Reals:
    """(S,) likewise, by the data of a solution."""
    nodes = densities.nodes
    span = nodes.cells.span
    one = np.zeros(len(nodes.domain.boundary))
    one[span] = densities.data[:, 0]
    constant = np.isclose(densities.data, one[span, None], rtol=SAME_POTENTIAL, atol=0).all(axis=1)
    return np.where(np.bincount(span, ~constant | nodes.trace_unknown) == 0, one, np.nan)


def material_colour(labels: list[str], number: int) -> str:
    """One for each distinct label; the background is -1."""
    distinct = list(dict.fromkeys(labels))
    return (
        _BACKGROUND if number < 0 else _MATERIALS[distinct.index(labels[number]) % len(_MATERIALS)]
    )
