"""Elements with degrees of their own, in layers toward corners and out to the enclosure."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arrays import chunks, ragged
from ..._types import Indices, Mask, Points, Reals
from ...geometry.curves import bezier
from ...native import compiled
from ...spaces.arcs import RESOLVED, Arcs
from .kernel import log_rules
from .section import NONE, MetalSection

LAYER = 4.0  # the ratio of successive layers' distances from a corner
LEAST_DEGREE, MOST_DEGREE = 2, 10
_SHORTEST = 1e-12  # of the distance from an edge's start, below which an element is not divided
_MOST_ROUNDS = 60  # each of which at least halves the elements that are too long
_PAIRS = 2**20  # of an element and a feature, that are held at once
_LEAST_TURN = 1e-3  # radians; a vertex with less is no corner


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
        ones = np.ones((len(self), 2))
        return Arcs(*self.section.spans.expand(*pieces, terms), ones[:, 0].astype(int), ones)

    @cached_property
    def layers(self) -> compiled.FaceLayers:
        """The integrals between the elements."""
        arcs = self.arcs
        return compiled.FaceLayers(arcs.taylor, arcs.high, arcs.low, self.degree, *log_rules())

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
        degree = np.clip(degree, LEAST_DEGREE, MOST_DEGREE)
        return EddyMesh(self.section, self.edge, self.start, self.end, degree)

    def divided(self, element: Indices, fraction: Reals) -> EddyMesh:
        """Cut each `element` at a `fraction` of it; one may be listed several times."""
        places = self.start[element] + fraction * (self.end - self.start)[element]
        room = np.minimum(places - self.start[element], self.end[element] - places)
        fits = room > _SHORTEST * places
        parent = np.append(np.arange(len(self)), element[fits])
        start = np.append(self.start, places[fits])
        order = np.lexsort((start, parent))
        parent, start = parent[order], start[order]
        new = np.append(True, (np.diff(parent) > 0) | (np.diff(start) > 0))
        parent, start = parent[new], start[new]
        end = np.where(np.append(np.diff(parent) > 0, True), self.end[parent], np.roll(start, -1))
        return EddyMesh(self.section, self.edge[parent], start, end, self.degree[parent])


def corner_turns(section: MetalSection) -> Reals:
    """For each vertex, the angle by which its curve turns; π/2 at a junction, and π at a tip.

    It is zero on the enclosure, where the field is too weak to matter.
    """
    vertex = section.vertices.ravel()
    handles = bezier.handles(section.points).ravel()
    handles = handles / np.abs(handles)
    total = np.hypot(np.bincount(vertex, handles.real), np.bincount(vertex, handles.imag))
    darts = np.bincount(vertex)
    turn = np.where(
        darts == 2, 2 * np.arcsin(np.minimum(total / 2, 1)), np.pi / np.minimum(darts, 2)
    )
    # Where the metal changes along a curve, the field is singular too.
    part = section.beside.max(axis=1).repeat(2)
    some = np.zeros(len(darts), int)
    some[vertex] = part
    kinds = np.array([*map(section.metals.index, section.metals), NONE])
    changes = np.bincount(vertex, kinds[part] != kinds[some[vertex]]) > 0
    turn = np.where(changes, np.maximum(turn, np.pi / 2), turn)
    turn[section.vertices[section.far]] = 0
    return np.where(turn > _LEAST_TURN, turn, 0.0)


def resolved_mesh(section: MetalSection) -> EddyMesh:
    """The fewest elements that are all nearly straight."""
    count = len(section.points)
    mesh = EddyMesh(
        section, np.arange(count), np.zeros(count), np.ones(count), np.full(count, LEAST_DEGREE)
    )
    for _ in range(_MOST_ROUNDS if section.points.shape[1] > 2 else 0):
        bend = section.spans.measure(mesh.edge, mesh.start, mesh.end)[1]
        parts = np.minimum(np.ceil(bend / RESOLVED), LAYER).astype(int)
        element, place = ragged(np.maximum(parts - 1, 0))
        finer = mesh.divided(element, (place + 1) / parts[element])
        if len(finer) == len(mesh):
            break
        mesh = finer
    return mesh


def graded(mesh: EddyMesh, features: Points, floors: Reals) -> EddyMesh:
    """Divide the elements until none is much longer than its distance from any of the `features`.

    Beside a feature, elements of the length of its floor will do. The enclosure is left whole.
    """
    for _ in range(_MOST_ROUNDS if len(features) else 0):
        foot, allowed = _most_demanding(mesh.ends, features, floors)
        long = (allowed < 1) & ~mesh.section.frame[mesh.edge]
        if not long.any():
            break
        element, foot, allowed = np.flatnonzero(long), foot[long], allowed[long]
        # The layers start from an end of the element if the foot is near it.
        foot = np.where(np.minimum(foot, 1 - foot) < allowed / 2, np.round(foot), foot)
        cuts = [(element, foot)]
        for length in (-foot, 1 - foot):
            layers = np.log(np.maximum(np.abs(length) / allowed, 1)) / np.log(LAYER)
            which, layer = ragged(np.ceil(layers).astype(int))
            cuts.append((element[which], foot[which] + length[which] / LAYER ** (layer + 1)))
        finer = mesh.divided(*map(np.concatenate, zip(*cuts, strict=True)))
        if len(finer) == len(mesh):
            break
        mesh = finer
    return mesh


def _most_demanding(ends: Points, features: Points, floors: Reals) -> tuple[Reals, Reals]:
    """For each element, the foot of the feature that allows the least length, and that length.

    Both are fractions of the element.
    """
    found = []
    for rows in chunks(len(ends), _PAIRS // len(features)):
        chord = ends[rows, 1:] - ends[rows, :1]
        place = (features - ends[rows, :1]) / chord
        foot = np.clip(place.real, 0, 1)
        # With some slack, so that the layers of one feature also serve its neighbours.
        allowed = np.maximum(LAYER * np.abs(place - foot), floors / np.abs(chord))
        worst = np.arange(len(chord)), allowed.argmin(axis=1)
        found.append((foot[worst], allowed[worst]))
    foot, allowed = map(np.concatenate, zip(*found, strict=True))
    return foot, allowed


def at_corners(mesh: EddyMesh) -> Mask:
    """(E, 2) the ends of elements that lie at corners."""
    turns = corner_turns(mesh.section)
    return np.append(turns, 0)[np.minimum(mesh.nodes, len(turns))] > 0
