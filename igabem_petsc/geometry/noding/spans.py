"""Curves as flat arrays of rational Bézier spans, the form in which they are split and joined."""

from __future__ import annotations

from dataclasses import dataclass

from ..._types import Indices, Points, Reals

SMOOTH = 99  # the continuity between two spans of one analytic piece


@dataclass(frozen=True, eq=False)
class Spans:
    """S spans of one common degree g, ordered along chains.

    Points of the plane are complex numbers. Within a chain each span starts where the one
    before it ends, and spans that share a vertex have bit-identical end points.

    Attributes:
        points: (S, g + 1) control points.
        weights: (S, g + 1) positive weights.
        vertices: (S, 2) numbers of the start and end points, equal where spans meet.
        continuity: (S,) parametric continuity of the curve at the span's start; -1 at a
            corner, a junction, a change of curve or the start of a slit, and where the
            speed vanishes; `SMOOTH` at a knot that could be removed.
        curve: (S,) index of the curve that the span comes from.
        parameters: (S, 2) that curve's parameter at the span's start and end; decreasing
            where the chain runs against the curve.
        chain: (S,) index of the chain, non-decreasing.
        names: the name of each curve.
    """

    points: Points
    weights: Reals
    vertices: Indices
    continuity: Indices
    curve: Indices
    parameters: Reals
    chain: Indices
    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.points)
