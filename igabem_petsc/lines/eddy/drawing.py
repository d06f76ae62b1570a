"""From the user's curves and metals to the section in which the field is solved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...api.arguments import optional_curves
from ...geometry.arrangement.refusals import refuse_clashes, refuse_self_contacts
from ...geometry.arrangement.subdivision import subdivide
from ...geometry.curves.curve import Curve
from ...problem.materials import Medium
from ...problem.statement import Statement
from .metal import Metal
from .section import MetalSection, metal_section
from .shields import outer_face
from .walls import missing_walls

Body = Sequence[tuple[Curve, Metal]]


@dataclass(frozen=True)
class MetalDrawing:
    """A line's conductors and the walls around them.

    Attributes:
        conductors: each one's name and curves; the signals first, and the ground last.
        signals: how many of those there are.
        insulators, periodic, domain: as for `capacitance`.
    """

    conductors: tuple[tuple[str, Body], ...]
    signals: int
    insulators: Any = ()
    periodic: Any = ()
    domain: str | None = None

    def section(self, metres: float) -> MetalSection:
        """Split the curves where they meet, and fill the faces. `metres` is their unit."""
        named = [(name, [curve for curve, _ in body]) for name, body in self.conductors]
        metals = [metal for _, body in self.conductors for _, metal in body]
        walls, sides = optional_curves(self.insulators), optional_curves(self.periodic)
        statement = Statement.of_conductors(named, walls, sides, domain=self.domain)
        conductor = statement.conductors[: len(metals)]
        plane = subdivide(statement.layout(Medium.of(())))
        refuse_self_contacts(plane)
        refuse_clashes(plane)
        cut, closing = missing_walls(plane, metals)
        if closing:
            closed = Statement.of_conductors(named, [*walls, *closing], sides, domain=self.domain)
            layout = closed.layout(Medium.of(()))
            # The new walls bound the domain in place of those curves.
            plane = subdivide(replace(layout, sheet=np.isin(np.arange(len(layout.curves)), cut)))
        shield, outer = outer_face(plane, metals, metres)
        if not outer:
            return metal_section(plane, metals, conductor, self.signals)

        tube = replace(metals[shield[0]], thickness=None)
        bodies: list[list[tuple[Curve, Metal]]] = [[] for _ in named]
        for k, metal in enumerate(metals):
            bodies[conductor[k]].append((statement.curves[k], tube if k in shield else metal))
        bodies[conductor[shield[0]]] += [(curve, tube) for curve in outer]
        conductors = tuple((name, body) for (name, _), body in zip(named, bodies, strict=True))
        return replace(self, conductors=conductors).section(metres)
