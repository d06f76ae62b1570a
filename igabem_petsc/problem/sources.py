"""What drives a field apart from the boundary data: point sources and an applied gradient."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..validation import as_number, as_pair


class Source:
    """A point source, or line charge: f is `strength` times a delta at `point`.

    Close to it u is -strength ln(r) / (2πk).
    """

    def __init__(self, point: Any, strength: float = 1.0) -> None:
        self.point = tuple(map(float, as_pair(point, "a source's point")))
        self.strength = as_number(strength, "a source's strength")

    def __repr__(self) -> str:
        return f"Source({self.point}, {self.strength:g})"


@dataclass(frozen=True, eq=False)
class Excitation:
    """Complex `points` with their `strengths` and `faces`, and the complex applied `gradient`."""

    points: Array
    strengths: Array
    faces: Array
    gradient: complex = 0


UNEXCITED = Excitation(np.zeros(0, complex), np.zeros(0), np.zeros(0, int))


def as_sources(sources: Any) -> tuple[Array, Array]:
    """The complex points and the strengths of no source, one or several."""
    listed = [] if sources is None else sources if isinstance(sources, Iterable) else [sources]
    listed = list(listed)
    for source in listed:
        if not isinstance(source, Source):
            raise InputError(
                f"expected Source(point, strength) or a list of them; got {source!r:.80}"
            )
    points = np.array([complex(*source.point) for source in listed], complex)
    return points, np.array([source.strength for source in listed], float)
