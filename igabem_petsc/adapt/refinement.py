"""Where to insert knots, so that few rounds reach a tolerance.

An element's excess is its error over the target. Inside a span the error falls like h^(d+2),
which tells into how many parts to cut. At a vertex it falls like h^α, with an α that is
measured from round to round, and that tells how many times to halve toward the vertex.
"""

from __future__ import annotations

import numpy as np

from .._arrays import ragged
from .._types import Array
from ..geometry.arrangement import SMOOTH, Arrangement
from ..model.domain import corners
from ..spaces.mesh import Mesh

_MOST_PARTS = 6
_LAYER = 0.37  # an order: the error of an element [h, 2h] over that of [0, h]
_SPILL = 0.3  # the part of the last element's error that shows beside it
_SIZE_RATIO = 3.0  # between neighbours
_SHORTEST = 1e-28  # of a span, at its ends


class Refiner:
    """Refines meshes of one boundary, remembering how the error at each vertex fell.

    Below the size `reach`, an element's error counts in proportion to its size. Cuts aim
    below the target by the factor `margin`, to save a round.
    """

    def __init__(self, boundary: Arrangement, degree: int, reach: float, margin: float = 4) -> None:
        self.degree, self._order = degree, degree + 2
        self._reach, self._margin = max(reach, 1e-300), margin
        rough = np.ones(boundary.vertices.max() + 1, bool)
        rough[boundary.vertices[boundary.continuity >= SMOOTH, 0]] = False
        # All for the spans' ends (S, 2): α, and the halvings to make and to trust α for.
        self._rate = np.full((len(boundary), 2), float(self._order))
        self._least = 2 * corners(boundary)[boundary.vertices]
        self._most = 4 * rough[boundary.vertices]
        self._before: tuple[Array, Array] | None = None

    def refine(self, mesh: Mesh, size: Array, residual: Array, excess: Array) -> Mesh:
        """A finer mesh, from each element's arc length, residual and excess, all (E,)."""
        ends = np.stack([mesh.first[:-1], mesh.first[1:] - 1], 1)
        self._measure(size[ends], residual[ends])
        halvings = self._halvings(size[ends], excess[ends])
        layers = np.zeros((len(mesh), 2), int)
        layers[ends, [0, 1]] = halvings
        finer, parent = _graded(mesh, layers)
        share = finer.width / mesh.width[parent]
        length, predicted = size[parent] * share, excess[parent] * share**self._order

        # Toward a graded end, a model stands in for the errors that the end's own one hides.
        side = np.signbit(finer.start) * 1
        end = (finer.span, side)
        last, rate, graded = ends[end], self._rate[end], halvings[end] > 0
        near = np.abs(np.where(side, finer.end, finer.start))
        distance = (near + finer.width / 2) / mesh.width[last]  # in old last elements
        model = excess[last] * distance**rate * _LAYER ** np.maximum(self._order - 1 - rate, 0)
        model *= np.minimum(1.5 * finer.width / (near + finer.width / 2), 1) ** self._order
        model *= self._weight(length) / self._weight(size[last])
        hidden = residual[parent] < _SPILL * residual[last] * distance ** -np.minimum(rate, 1)
        predicted = np.where(graded & hidden, np.minimum(predicted, model), predicted)
        predicted = np.where(graded & (parent == last), np.maximum(predicted, model), predicted)

        cut = (predicted > 1) & ~(graded & (near == 0)) & _divisible(finer)
        parts = np.minimum(np.ceil((self._margin * predicted) ** (1 / self._order)), _MOST_PARTS)
        parts = np.where(cut, parts, 1).astype(int)
        finest, part_of = finer.divide(parts)
        return balanced(finest, (length / parts)[part_of])

    def _weight(self, size: Array) -> Array:
        return np.minimum(size, self._reach) / self._reach

    def _measure(self, size: Array, residual: Array) -> None:
        if self._before is not None:
            halved = np.round(np.log2(self._before[0] / size))
            fell = np.log2((self._before[1] + 1e-300) / (residual + 1e-300))
            rate = np.clip(fell / np.maximum(halved, 1), 0.02, self._order)
            self._rate = np.where(halved > 0, rate, self._rate)
            self._most = np.maximum(self._most, 8 * halved * (self._most > 0))
            self._least = 0 * self._least
        self._before = size, residual

    def _halvings(self, size: Array, excess: Array) -> Array:
        needed, rate = np.log2(np.maximum(self._margin * excess, 1)), self._rate
        above = np.maximum(np.log2(size) - np.log2(self._reach), 0)
        halvings = np.minimum(needed / rate, above + (needed - rate * above) / (rate + 1))
        return (np.clip(np.ceil(halvings), self._least, self._most) * (excess > 1)).astype(int)


def balanced(mesh: Mesh, size: Array) -> Mesh:
    """Grade elements (with arc lengths `size`) toward any much smaller neighbour."""
    for _ in range(8):
        vertices = mesh.vertices
        smallest = np.full(vertices.max() + 1, np.inf)
        np.minimum.at(smallest, vertices.ravel(), np.repeat(size, 2))
        ratio = size[:, None] / smallest[vertices]
        layers = np.maximum(np.ceil(np.log2(ratio / _SIZE_RATIO)), 0).astype(int)
        finer, parent = _graded(mesh, layers)
        if len(finer) == len(mesh):
            break
        mesh, size = finer, size[parent] * finer.width / mesh.width[parent]
    return mesh


def _graded(mesh: Mesh, layers: Array) -> tuple[Mesh, Array]:
    """Halve elements `layers` (E, 2) times toward their starts and their ends."""
    room = mesh.width[:, None] / _finest(np.stack([mesh.start, mesh.end], 1))
    front, back = np.minimum(layers, np.log2(np.maximum(room, 1)).astype(int)).T
    both = (front > 0) & (back > 0)  # then the two share the cut in the middle
    element, place = ragged(front + back - both)
    ahead = place - front[element]
    fraction = np.where(
        ahead < 0, 2.0 ** np.minimum(ahead, 0), -(0.5 ** (np.abs(ahead) + 1 + both[element]))
    )
    return mesh.insert(element, fraction)


def _finest(position: Array) -> Array:
    """The shortest element that signed positions can hold at these places."""
    return np.maximum(np.abs(position) * 2.0**-48, _SHORTEST)


def _divisible(mesh: Mesh) -> Array:
    return mesh.width > _MOST_PARTS * np.maximum(_finest(mesh.start), _finest(mesh.end))
