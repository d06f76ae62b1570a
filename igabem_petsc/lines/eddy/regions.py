"""Which faces of the plane are metal.

A *region* is a part of the plane that the conductors' outlines and the walls cut out, with bodies
that touch or overlap counted as one. Regions that two conductors reach are air. From there on,
metal and air alternate at each outline. So a loop is a solid body, two nested loops are a tube, and
the metal of a lone shield or plane fills all that is behind it. There are three exceptions:

- Behind curves that have a thickness there is air again, and they are sheets.
- A loop of another metal inside a body is a core of that metal, and no hole.
- Behind curves of several metals nothing is known. They are sheets with one side.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Indices, Mask
from ...geometry.arrangement.nesting import nest
from ...geometry.arrangement.overlay import joined_regions, overlay
from ...geometry.arrangement.subdivision import Subdivision
from .metal import Metal

# What fills a face is the index of the curve whose metal it has, or one of these.
AIR = -1
VOID = -2


@dataclass(frozen=True)
class _Crossing:
    """A step across a conductor's `curve`, between two faces of the subdivision."""

    start: int
    end: int
    curve: int


def fillings(plane: Subdivision, metals: Sequence[Metal]) -> tuple[Indices, Mask]:
    """(F,) what fills each face of a subdivision, whose first curves have these `metals`.

    Also returns (S,) the spans that are lost in a union, and so part nothing.

    It is a breadth-first flood from the air, across the conductors' curves. Each region is filled
    when it is first entered, from the crossings that lead into it.
    """
    nesting = nest(plane)
    domain = overlay(plane, nesting)
    count = plane.face_count
    region, in_union = joined_regions(plane, domain)
    sides = region[plane.faces[domain.edges]]
    inside = set(sides[domain.faces >= 0].tolist())
    loop = nesting.innermost(np.arange(count).repeat(2).reshape(-1, 2))
    level = np.where(loop < 0, 0, nesting.depth[loop] + 1)

    crossings: dict[int, list[_Crossing]] = defaultdict(list)
    spans = np.flatnonzero(plane.spans.curve < len(metals))
    steps = np.column_stack([plane.faces[spans], plane.spans.curve[spans]])
    for left, right, curve in dict.fromkeys(map(tuple, steps.tolist())):
        crossings[region[left]].append(_Crossing(left, right, curve))
        crossings[region[right]].append(_Crossing(right, left, curve))

    if (plane.spans.curve[(plane.faces == 0).any(axis=1)] < len(metals)).all():
        # The flood goes on behind a closed shield, even if walls within it bound the domain.
        inside.add(0)
    filling = np.full(count, VOID)
    front = set(sides[domain.live].tolist())
    filling[np.isin(region, list(front))] = AIR
    waiting = inside - front
    while front:
        entries: dict[int, list[_Crossing]] = defaultdict(list)
        for crossing in (c for own in sorted(front) for c in crossings[own]):
            if region[crossing.end] in waiting and filling[crossing.start] != VOID:
                entries[region[crossing.end]].append(crossing)
        for own, ways in entries.items():
            faces = region == own
            inward = [way for way in ways if level[way.end] > level[way.start]]
            if _is_body(ways, inward, filling, loop, metals):
                filling[faces] = loop[faces]
            else:
                filling[faces] = _behind(ways, filling, metals)
        front = set(entries)
        waiting -= front
    return filling, np.isin(plane.edge, in_union)


def _is_body(
    ways: list[_Crossing],
    inward: list[_Crossing],
    filling: Indices,
    loop: Indices,
    metals: Sequence[Metal],
) -> bool:
    """Whether a region has the metal of the `loop` around each of its faces.

    It is entered by the `ways`, of which the `inward` ones lead into a loop.
    """
    if not all(0 <= loop[way.end] < len(metals) for way in ways):
        return False
    if any(filling[way.start] == loop[way.end] for way in ways):
        return True  # the rest of a body that a plane cuts
    return any(
        filling[way.start] == AIR or metals[filling[way.start]] != metals[way.curve]
        for way in inward
    )


def _behind(ways: list[_Crossing], filling: Indices, metals: Sequence[Metal]) -> int:
    """What fills a region that is no body."""
    from_air = [way.curve for way in ways if filling[way.start] == AIR]
    if not from_air:
        # The region is entered from metal, whose own curve ends it: so it is air, as in a tube. But
        # if a curve of another metal lies on the same line, that starts another layer of a shield.
        ended = {metals[filling[way.start]] for way in ways}
        others = [way.curve for way in ways if metals[way.curve] not in ended]
        return others[0] if 0 < len(others) < len(ways) else AIR
    crossed = {metals[curve] for curve in from_air}
    if len(crossed) == 1 and metals[from_air[0]].thickness is None:
        return from_air[0]
    return AIR if all(metal.thickness or metal.perfect for metal in crossed) else VOID
