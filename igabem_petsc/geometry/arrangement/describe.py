"""A boundary as plain data, for people who want to see how their curves were understood."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Array
from .. import measures
from ..curves import bezier
from .arrangement import Arrangement

_STRAIGHT = 1e-9  # radians


def describe(boundary: Arrangement) -> dict[str, Any]:
    """Lists, numbers and text only, ready for JSON. Angles are in degrees.

    Keys:
        domain: "interior" or "exterior".
        spans: their number.
        bounds: [[x, y], [x, y]], the corners of a box around the control points.
        loops, holes, slits: the chains with the domain inside, outside and on both sides. Each
            has `chain` (its index), `curves` (indices, in its order), `names`, `spans`, `start`,
            `end`, `closed`, `length`, `inside` (the `chain` of the innermost loop around it, or
            None) and `corners`. A corner has `position` and `angle`, which is measured through
            the domain; on a slit, on its left.
        junctions: where three or more spans meet, each with `position`, `names` and `branches`.
    """
    heads = np.searchsorted(boundary.chain, np.arange(len(boundary.sides) + 1))
    first, last = heads[:-1], heads[1:] - 1
    lengths = np.add.reduceat(_lengths(boundary), first)
    result: dict[str, Any] = {
        "domain": "exterior" if boundary.exterior else "interior",
        "spans": len(boundary),
        "bounds": [
            [float(pick(boundary.points.real)), float(pick(boundary.points.imag))]
            for pick in (np.min, np.max)
        ],
        "loops": [],
        "holes": [],
        "slits": [],
        "junctions": junctions(boundary),
    }
    corners = _corners(boundary, first, last)
    outer: list[bool] = _encloses_domain(boundary)
    for k, (i, j) in enumerate(zip(first.tolist(), last.tolist(), strict=True)):
        curves = list(dict.fromkeys(boundary.curve[i : j + 1].tolist()))
        parent = int(boundary.parents[k])
        result["slits" if not boundary.sides[k] else "loops" if outer[k] else "holes"].append(
            {
                "chain": k,
                "curves": curves,
                "names": [boundary.names[c] for c in curves],
                "spans": j + 1 - i,
                "start": _pair(boundary.points[i, 0]),
                "end": _pair(boundary.points[j, -1]),
                "closed": bool(boundary.vertices[i, 0] == boundary.vertices[j, 1]),
                "length": float(lengths[k]),
                "inside": parent if parent >= 0 else None,
                "corners": corners[k],
            }
        )
    return result


def _pair(z: complex) -> list[float]:
    return [float(z.real), float(z.imag)]


def _encloses_domain(boundary: Arrangement) -> list[bool]:
    """For each chain, whether the domain lies just inside it, were it a loop."""
    inside, around = np.full(len(boundary.sides), not boundary.exterior), boundary.parents
    while (around >= 0).any():
        inside ^= around >= 0
        around = np.where(around >= 0, boundary.parents[around], -1)
    return list(inside.tolist())


def _lengths(boundary: Arrangement) -> Array:
    """The spans' lengths by Gauss's rule, shape (S,)."""
    local, total = boundary.points - boundary.points[:, :1], np.zeros(len(boundary))
    for node, weight in zip(*np.polynomial.legendre.leggauss(24), strict=True):
        t = np.full(len(boundary), (node + 1) / 2)
        total += weight / 2 * np.abs(bezier.evaluate(local, boundary.weights, t)[1])
    return total


def _corners(boundary: Arrangement, first: Array, last: Array) -> list[list[dict[str, Any]]]:
    """For each chain, the vertices at which its tangent turns."""
    previous = np.arange(len(boundary)) - 1
    previous[first] = last
    handles, z = bezier.handles(boundary.points), boundary.points[:, 0]
    leaving, arriving = handles[:, 0], -handles[previous, 1]
    turn = np.angle(leaving * arriving.conj())
    rounding = 2 * measures.ULPS * np.abs(z) / np.minimum(np.abs(leaving), np.abs(arriving))
    joined = boundary.vertices[:, 0] == boundary.vertices[previous, 1]
    angle = 180 - np.degrees(np.where(boundary.side < 0, -turn, turn))
    corners: list[list[dict[str, Any]]] = [[] for _ in first]
    for i in np.flatnonzero(
        joined & (boundary.continuity < 0) & (abs(turn) > _STRAIGHT + rounding)
    ):
        corners[boundary.chain[i]].append({"position": _pair(z[i]), "angle": float(angle[i])})
    return corners


def junctions(boundary: Arrangement) -> list[dict[str, Any]]:
    """Where three or more spans meet."""
    valence = np.bincount(boundary.vertices.ravel())
    found: dict[int, dict[str, Any]] = {}
    for span, end in np.argwhere(valence[boundary.vertices] > 2):
        vertex, name = boundary.vertices[span, end], boundary.names[boundary.curve[span]]
        position, branches = _pair(boundary.points[span, -end]), int(valence[vertex])
        junction = found.setdefault(
            vertex, {"position": position, "names": [], "branches": branches}
        )
        if name not in junction["names"]:
            junction["names"].append(name)
    return list(found.values())
