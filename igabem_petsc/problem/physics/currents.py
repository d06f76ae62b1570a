"""The currents of magnetostatics, each spread evenly over what the domain has of its material."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._types import Reals
from ...errors import InputError
from ...geometry.arrangement.arrangement import Arrangement
from ...geometry.curves import bezier
from ..conditions.condition import Condition
from ..materials import Medium
from ..sources import Source

_BALANCED = 1e-12  # of all currents: a smaller sum is what rounding leaves of none


def material_areas(boundary: Arrangement, count: int) -> Reals:
    """(count,) the area that each material fills, with the background last; inf if unbounded."""
    material = boundary.face_material[boundary.face] % count
    # Signed areas swept from a point of each face's own boundary keep their digits far from 0.
    first_of_face = np.searchsorted(boundary.face, boundary.face)
    swept = bezier.swept(boundary.points - boundary.points[first_of_face, :1], boundary.weights)
    areas = np.bincount(material, swept * boundary.side, count).astype(float)
    areas[material[boundary.far.any(axis=1) | (boundary.face == boundary.outside)]] = np.inf
    return areas


def with_current_densities(medium: Medium, boundary: Arrangement) -> Medium:
    """The medium in which each current has become the volume source J = I / area."""
    if not medium.currents:
        return medium
    areas = material_areas(boundary, len(medium.names))
    source = medium.source.copy()
    for number, current in medium.currents.items():
        name = medium.names[number]
        if not areas[number] > 0:
            raise InputError(
                f"the material {name!r} carries a current, but it is covered or lies outside the "
                "domain; list it after what covers it, or move it inside"
            )
        if np.isinf(areas[number]):
            raise InputError(
                f"the material {name!r} reaches infinity, so it cannot carry a current; give it "
                "finite ends"
            )
        source[number] = current / areas[number]
    return replace(medium, source=source)


def has_net_current(
    medium: Medium,
    boundary: Arrangement,
    conditions: Iterable[Condition],
    sources: Iterable[Source],
) -> bool:
    """Whether the currents may not sum to zero, so that in open space A grows like ln r.

    They are those of the materials, the line currents, the floating conductors and the walls. The
    last are known only once their data are integrated, so any counts as a net current.
    """
    distinct = set(conditions)
    if any(condition.data and not condition.data_are_potentials for condition in distinct):
        return True
    areas = material_areas(boundary, len(medium.names))
    currents = [
        *(medium.source * np.where(np.isinf(areas), 0, areas)),
        *(source.strength for source in sources),
        *(condition.net_flux() or 0.0 for condition in distinct),
    ]
    return bool(abs(math.fsum(currents)) > _BALANCED * math.fsum(map(abs, currents)))
