"""Elements on the edges of a section, each with a degree of its own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import ragged
from ..._types import Indices, Points, Reals
from ...geometry.curves import bezier
from ...native import compiled
from ...spaces.arcs import RESOLVED, Arcs
from .kernel import log_rules
from .section import MetalSection

LAYER = 4.0  # the ratio of successive layers' distances from a corner
LEAST_DEGREE, MOST_DEGREE = 2, 10
_SHORTEST = 1e-12  # of the distance from an edge's start, below which an element is not divided
PAIRS_AT_ONCE = 2**20  # of an element and a corner, that are held in memory
MOST_HALVINGS = 60  # each of which at least halves the elements that are too long


@dataclass(frozen=True, eq=False)
class EddyMesh:
    """E elements, ordered along the edges of a section.

    Attributes:
        edge: (E,) the edge of each.
        start, end: (E,) that edge's parameter, from 0 to 1.
        degree: (E,) of the trace.
    """

    section: MetalSection
    edge: Indices
    start: Reals
    end: Reals
    degree: Indices

    def __len__(self) -> int:
        return len(self.edge)

    @cached_property
    def arcs(self) -> Arcs:
        """The elements' exact geometry."""
        pieces = self.edge, self.start, self.end
        terms = int(self.section.spans.measure(*pieces)[2].max())
        taylor, high, low = self.section.spans.expand(*pieces, terms)
        return Arcs(taylor, high, low, np.ones(len(self), int), np.ones((len(self), 2)))

    @cached_property
    def bends(self) -> Reals:
        """(E,) the rate at which each element's Taylor coefficients fall."""
        return self.section.spans.measure(self.edge, self.start, self.end)[1]

    @cached_property
    def layers(self) -> compiled.FaceLayers:
        """The integrals between the elements."""
        arcs = self.arcs
        return compiled.FaceLayers(arcs.taylor, arcs.high, arcs.low, self.degree, *log_rules())

    @cached_property
    def twin(self) -> Indices:
        """(E,) each element's translate across a periodic cell, or else the element itself."""
        first = self.edge.searchsorted(np.arange(len(self.section.twin)))
        return np.arange(len(self)) + (first[self.section.twin] - first)[self.edge]

    @cached_property
    def nodes(self) -> Indices:
        """(E, 2) numbers of the elements' ends, which are the section's at its vertices."""
        vertices = self.section.vertices
        inner = vertices.max() + 1 + np.arange(len(self))[:, None] + [0, 1]
        at_vertex = np.column_stack([self.start == 0, self.end == 1])
        return np.where(at_vertex, vertices[self.edge], inner)

    @cached_property
    def ends(self) -> Points:
        """(E, 2) the elements' ends."""
        edge = self.edge.repeat(2)
        places = np.column_stack([self.start, self.end]).ravel()
        section = self.section
        return bezier.evaluate(section.points[edge], section.weights[edge], places)[0].reshape(
            -1, 2
        )

    def with_degree(self, degree: Indices) -> EddyMesh:
        """The same elements with other degrees, as far as those are allowed."""
        degree = np.clip(np.maximum(degree, degree[self.twin]), LEAST_DEGREE, MOST_DEGREE)
        return EddyMesh(self.section, self.edge, self.start, self.end, degree)

    def divided(self, element: Indices, fraction: Reals) -> EddyMesh:
        """Cut each `element` and its twin at a `fraction`; one may be listed several times."""
        element, fraction = np.append(element, self.twin[element]), np.tile(fraction, 2)
        places = self.start[element] + fraction * (self.end - self.start)[element]
        room = np.minimum(places - self.start[element], self.end[element] - places)
        fits = room > _SHORTEST * places
        parent = np.append(np.arange(len(self)), element[fits])
        start = np.append(self.start, places[fits])
        order = np.lexsort((start, parent))
        parent, start = parent[order], start[order]
        new = np.append(True, (np.diff(parent) > 0) | (np.diff(start) > _SHORTEST * start[1:]))
        parent, start = parent[new], start[new]
        end = self.end[parent]
        end[:-1] = np.where(parent[1:] > parent[:-1], end[:-1], start[1:])
        return EddyMesh(self.section, self.edge[parent], start, end, self.degree[parent])


def resolved_mesh(section: MetalSection) -> EddyMesh:
    """The fewest elements that are all nearly straight."""
    count = len(section.points)
    mesh = EddyMesh(
        section, np.arange(count), np.zeros(count), np.ones(count), np.full(count, LEAST_DEGREE)
    )
    for _ in range(MOST_HALVINGS if section.points.shape[1] > 2 else 0):
        parts = np.minimum(np.ceil(mesh.bends / RESOLVED), LAYER).astype(int)
        element, place = ragged(np.maximum(parts - 1, 0))
        finer = mesh.divided(element, (place + 1) / parts[element])
        if len(finer) == len(mesh):
            break
        mesh = finer
    return mesh
