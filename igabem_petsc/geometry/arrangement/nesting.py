"""Which loops lie around each face of a subdivision.

Crossing an edge enters or leaves the loops that run along it, so a walk from the unbounded face
finds them all. The *depth* of a loop is the number of others of its role that wholly contain it.
Faces are filled by the depth of their innermost loop. So nested loops give holes and islands, and
loops that merely overlap give their union. A loop that a periodic side cuts counts as lying in the
cell, since its translates bring in what sticks out.

A set of loops is a Python integer with a bit for each, which keeps deep nests cheap.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..._types import Indices, Mask
from .subdivision import BOUNDARY, Subdivision

# A step of the walk: the face entered, the face left, and the loops crossed.
Step = tuple[int, int, list[int]]


@dataclass(frozen=True, eq=False)
class Nesting:
    """The loops around each face. A loop is known by its lowest curve.

    Attributes:
        plane: the subdivision.
        depth: (N,) by loop; 0 for other curves.
        loops: the loop that each bit stands for, in the order of role and then of depth.
        around: the set of loops around each face.
    """

    plane: Subdivision
    depth: Indices
    loops: list[int]
    around: list[int]

    def within(self, loops: Mask) -> Mask:
        """(F,) whether each face lies inside any of the flagged loops (N,)."""
        wanted = _as_set(loops[self.loops])
        return np.array([bool(around & wanted) for around in self.around])

    def innermost(self, faces: Indices) -> Indices:
        """For each two faces (n, 2), the deepest loop of the boundary around both, or -1."""
        wanted = _as_set(self.plane.role[self.loops] == BOUNDARY)
        around = self.around
        bits = [
            (around[one] & around[other] & wanted).bit_length() for one, other in faces.tolist()
        ]
        return np.array([-1, *self.loops])[bits]

    def materials(self) -> Indices:
        """(F,) the last material whose outlines hold each face, or -1."""
        roles = self.plane.role[self.loops].tolist()
        depths = self.depth[self.loops].tolist()
        first_bit = np.searchsorted(roles, roles).tolist()

        def material(around: int) -> int:
            while around and roles[bit := around.bit_length() - 1] >= 0:
                if depths[bit] % 2 == 0:
                    return int(roles[bit])
                around &= (1 << first_bit[bit]) - 1  # in a hole of that material
            return -1

        return np.array([material(around) for around in self.around])

    def holding(self, spans: Indices) -> Mask:
        """(N,) the loops that have any of these spans strictly inside."""
        held = 0
        for left, right in set(map(tuple, self.plane.faces[spans].tolist())):
            held |= self.around[left] & self.around[right]
        flags = np.zeros(len(self.depth), bool)
        flags[self.loops] = [held >> bit & 1 for bit in range(len(self.loops))]
        return flags


def nest(plane: Subdivision) -> Nesting:
    """Find the loops around each face, and their depths."""
    loops = np.flatnonzero(plane.loop == np.arange(len(plane.loop)))
    if not len(loops):
        return Nesting(plane, np.zeros(len(plane.loop), int), [], [0] * plane.face_count)
    crossings = _crossings(plane)
    walk = _walk(crossings)
    depth = _depths(plane, crossings, loops, _sets_around(walk, loops))
    loops = loops[np.lexsort((depth[loops], plane.role[loops]))]
    return Nesting(plane, depth, loops.tolist(), _sets_around(walk, loops))


def _as_set(flags: Mask) -> int:
    """The integer with these bits."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _crossings(plane: Subdivision) -> list[Step]:
    """For each pair of neighbouring faces, both faces and the loops that run between them."""
    left, right = plane.faces.T
    _, first = np.unique(left * plane.face_count + right, return_index=True)
    edges = plane.edge[first[left[first] != right[first]]]
    loops: dict[int, list[int]] = {edge: [] for edge in edges.tolist()}
    chosen = np.zeros(len(left), bool)
    chosen[edges] = True
    loop = plane.loop[plane.spans.curve]
    spans = np.flatnonzero(chosen[plane.edge] & (loop >= 0))
    for edge, crossed in zip(plane.edge[spans].tolist(), loop[spans].tolist(), strict=True):
        loops[edge].append(crossed)
    return list(zip(left[edges].tolist(), right[edges].tolist(), loops.values(), strict=True))


def _walk(crossings: list[Step]) -> list[Step]:
    """Steps that enter each face once, from the unbounded one."""
    neighbours: dict[int, dict[int, list[int]]] = defaultdict(dict)
    for left, right, loops in crossings:
        neighbours[left][right] = neighbours[right][left] = loops
    steps: list[Step] = [(0, 0, [])]
    seen = {0}
    for face, _, _ in steps:
        for other, loops in neighbours[face].items():
            if other not in seen:
                seen.add(other)
                steps.append((other, face, loops))
    return steps


def _sets_around(walk: list[Step], loops: Indices) -> list[int]:
    """The set of loops around each face, with the bits in the order of `loops`."""
    bit = {loop: 1 << k for k, loop in enumerate(loops.tolist())}
    around = [0] * len(walk)
    for face, previous, crossed in walk:
        around[face] = around[previous]
        for loop in crossed:
            around[face] ^= bit[loop]
    return around


def _depths(
    plane: Subdivision, crossings: list[Step], loops: Indices, around: list[int]
) -> Indices:
    """(N,) the depth of each of the `loops`, whose order is that of the bits in `around`.

    A loop contains another if it holds every face just inside that one, and some face just outside.
    """
    bit = {loop: 1 << k for k, loop in enumerate(loops.tolist())}
    role = plane.role[loops]
    of_role = {k: _as_set(role == k) for k in set(role.tolist())}
    just_inside = {loop: of_role[k] for loop, k in zip(bit, role.tolist(), strict=True)}
    just_outside = dict.fromkeys(bit, 0)
    for left, right, crossed in crossings:
        for loop in crossed:
            inner, outer = (left, right) if around[left] & bit[loop] else (right, left)
            just_inside[loop] &= around[inner]
            just_outside[loop] |= around[outer] & ~bit[loop]
    depth = np.zeros(len(plane.loop), int)
    holders = {loop: just_inside[loop] & just_outside[loop] for loop in bit}
    depth[loops] = [holders[loop].bit_count() for loop in bit]
    if len(plane.shifts):
        cell = _as_set(plane.cell[loops])
        at_side = 0
        for face in np.unique(plane.faces[plane.on_cell]).tolist():
            at_side |= around[face] & of_role.get(BOUNDARY, 0) & ~cell
        depth[[loop for loop in bit if bit[loop] & at_side and not holders[loop] & cell]] += 1
    return depth
