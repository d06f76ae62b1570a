"""From the user's curves and metals to the section in which the field is solved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._types import Mask
from ...api.arguments import optional_curves
from ...geometry.arrangement.refusals import refuse_clashes, refuse_self_contacts
from ...geometry.arrangement.subdivision import Subdivision, subdivide
from ...geometry.curves.curve import Curve
from ...problem.materials import Medium
from ...problem.statement import Statement
from .metal import Metal
from .regions import fillings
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

    @property
    def _metals(self) -> list[Metal]:
        """The metal of each of the conductors' curves in turn."""
        return [metal for _, body in self.conductors for _, metal in body]

    def _subdivided(self) -> tuple[Statement, Subdivision]:
        """The problem's statement, and its curves split where they meet."""
        named = [(name, [curve for curve, _ in body]) for name, body in self.conductors]
        walls, sides = optional_curves(self.insulators), optional_curves(self.periodic)
        statement = Statement.of_conductors(named, walls, sides, domain=self.domain)
        plane = subdivide(statement.layout(Medium.of(())))
        refuse_self_contacts(plane)
        refuse_clashes(plane)
        cut, closing = missing_walls(plane, self._metals)
        if closing:
            closed = Statement.of_conductors(named, [*walls, *closing], sides, domain=self.domain)
            layout = closed.layout(Medium.of(()))
            # The new walls bound the domain in place of those curves.
            plane = subdivide(replace(layout, sheet=np.isin(np.arange(len(layout.curves)), cut)))
        return statement, plane

    def solid_curves(self) -> Mask:
        """For each curve in turn, whether all of it outlines a finite body or a face of a tube."""
        metals = self._metals
        plane = self._subdivided()[1]
        is_metal = fillings(plane, metals)[0] >= 0
        infinite = np.arange(plane.face_count) == 0
        infinite[plane.faces[plane.spans.curve == plane.enclosure]] = True
        # With no thickness, the metal behind a shield is infinite, and a body there is its hole.
        walled_in = np.ones(plane.face_count, bool)
        walled_in[plane.faces[~(is_metal & infinite)[plane.faces[:, ::-1]]]] = False
        bare = ~((is_metal | walled_in) & ~infinite)[plane.faces].any(axis=1)
        return ~np.isin(np.arange(len(metals)), plane.spans.curve[bare])

    def section(self, metres: float) -> MetalSection:
        """The faces of air and metal, and the edges between them. `metres` is the curves' unit.

        A shield with a thickness first gets its outer face, where that is exact, and so becomes a
        tube.
        """
        metals = self._metals
        statement, plane = self._subdivided()
        conductor = statement.conductors[: len(metals)]
        shield, outer = outer_face(plane, metals, metres)
        if not outer:
            return metal_section(plane, metals, conductor, self.signals)

        tube = replace(metals[shield[0]], thickness=None)
        bodies: list[list[tuple[Curve, Metal]]] = [[] for _ in self.conductors]
        for k, metal in enumerate(metals):
            bodies[conductor[k]].append((statement.curves[k], tube if k in shield else metal))
        bodies[conductor[shield[0]]] += [(curve, tube) for curve in outer]
        names = [name for name, _ in self.conductors]
        return replace(self, conductors=tuple(zip(names, bodies, strict=True))).section(metres)
