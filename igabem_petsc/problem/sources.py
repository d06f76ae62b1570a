"""What drives a field apart from the boundary data: point sources and an applied gradient."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..validation import as_number, as_pair, as_tuple


class Source:
    """A point source, or line charge: f is `strength` times a delta at `point`.

    Close to it u is -strength ln(r) / (ωk), where ω is the angle that the domain fills around it:
    2π inside, and π on a smooth wall.

    Args:
        point: (x, y), in the domain, on an interface, or on a Neumann, Flux or Robin wall.
        strength: the flux that it sends into the domain.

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
        points, strengths, faces: (Q,) where each source is, its strength, and its face. One on an
            interface comes once for each face, with the flux that it sends into that.
        shares: (Q,) the part of the full angle around each that its face fills. If that is below
            1, the point is exactly a vertex of the face.
        gradient: ∂u/∂x + i ∂u/∂y far away, or on average over a periodic cell.
    """

    points: Points = field(default_factory=lambda: np.zeros(0, complex))
    strengths: Reals = field(default_factory=lambda: np.zeros(0))
    faces: Indices = field(default_factory=lambda: np.zeros(0, int))
    gradient: complex = 0
    shares: Reals = field(default_factory=lambda: np.zeros(0))

    @property
    def on_walls(self) -> Mask:
        """(Q,) the sources that lie on a wall of their face, which may be an interface."""
        return self.shares < 1


def as_sources(sources: Any) -> tuple[Source, ...]:
    """The user's argument, which is None, one source or several, as a tuple."""
    return as_tuple(sources, Source, "Source(point, strength) or a list of them")
