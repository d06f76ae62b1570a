"""What drives a field apart from the boundary data: point sources and an applied gradient."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._types import Indices, Points, Reals
from ..validation import as_number, as_pair, as_tuple


class Source:
    """A point source, or line charge: f is `strength` times a delta at `point`.

    Close to it u is -strength ln(r) / (2πk).

    Args:
        point: (x, y), in the domain and not on a curve.
        strength: the flux that it sends out.

    Example:
        >>> solution = ig.solve(ig.Dirichlet(ig.circle(), 0), sources=ig.Source((0.5, 0), 2))
        >>> print(f"{solution.flux():.6f}")
        -2.000000
    """

    def __init__(self, point: Any, strength: float = 1.0) -> None:
        self.point = tuple(map(float, as_pair(point, "a source's point")))
        self.strength = as_number(strength, "a source's strength")

    def __repr__(self) -> str:
        return f"Source({self.point}, {self.strength:g})"


@dataclass(frozen=True, eq=False)
class Excitation:
    """The point sources of a domain, and its applied gradient.

    Attributes:
        points, strengths, faces: (Q,) where each source is, its strength, and its face.
        gradient: ∂u/∂x + i ∂u/∂y far away, or on average over a periodic cell.
    """

    points: Points = field(default_factory=lambda: np.zeros(0, complex))
    strengths: Reals = field(default_factory=lambda: np.zeros(0))
    faces: Indices = field(default_factory=lambda: np.zeros(0, int))
    gradient: complex = 0


def as_sources(sources: Any) -> tuple[Source, ...]:
    """The user's argument, which is None, one source or several, as a tuple."""
    return as_tuple(sources, Source, "Source(point, strength) or a list of them")
