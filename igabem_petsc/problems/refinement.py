"""Where to insert knots, so that few rounds reach a tolerance.

An element's excess is its error over the target. Inside a span the error falls like h^(d+2),
which tells into how many parts to cut. At a vertex it falls like h^α, with an α that is
measured from round to round, and that tells how many times to halve toward the vertex.
"""

from __future__ import annotations

import numpy as np

from .._arrays import ragged
from .._types import Array
from ..discretization.mesh import Mesh
from ..geometry.boundary import SMOOTH
from .domain import corners

_MOST_PARTS = 6
_SIZE_RATIO = 3.0  # between neighbours
_SHORTEST = 1e-28  # of a span, at its ends


class Refiner:
    """Refines meshes of one boundary, remembering how the error at each vertex fell."""

    def __init__(self, degree: int, reach: float) -> None:
        self._order, self._reach = degree + 2, reach
        self._before: tuple[Array, Array] | None = None

    def refine(self, mesh: Mesh, size: Array, residual: Array, excess: Array) -> Mesh:
        """A finer mesh, from each element's arc length, residual and excess, all (E,)."""
        boundary, order = mesh.boundary, self._order
        ends = np.stack([mesh.first[:-1], mesh.first[1:] - 1], 1)
        rough = np.ones(boundary.vertices.max() + 1, bool)
        rough[boundary.vertices[boundary.continuity >= SMOOTH, 0]] = False
        rate, most = self._rates(size[ends], residual[ends])
        # Below the reach an error counts in proportion to the size, which adds one to the rate.
        needed = np.log2(np.maximum(excess[ends], 1))
        above = np.maximum(np.log2(size[ends] / self._reach), 0) if self._reach else np.inf
        halvings = (
            np.minimum(needed / rate, above + (needed - rate * above) / (rate + 1))
            if self._reach
            else needed / rate
        )
        least = 2 * ((self._before is None) & corners(boundary)[boundary.vertices])
        halvings = np.clip(np.ceil(halvings), least, most) * (needed > 0) * rough[boundary.vertices]
        self._before = size[ends], residual[ends]
        layers = np.zeros((len(mesh), 2), int)
        layers[ends, [0, 1]] = halvings
        finer, parent = _graded(mesh, layers)
        share = finer.width / mesh.width[parent]
        predicted = excess[parent] * share**order
        # A layer sees the singularity at its own distance, though less than the last element does.
        rates = np.full((len(mesh), 2), float(order))
        rates[ends, [0, 1]] = np.where(halvings > 0, rate, order)
        nearer = (np.abs(finer.start) + np.abs(finer.end) > 0) & np.signbit(finer.start)
        alpha = np.where(
            layers[parent].all(axis=1), rates[parent, nearer * 1], rates[parent].min(axis=1)
        )
        seen = excess[parent] * share**alpha * 0.37 ** np.maximum(order - 1 - alpha, 0)
        if self._reach:
            seen *= np.minimum(size[parent] * share / self._reach, 1) / np.minimum(
                size[parent] / self._reach, 1
            )
        predicted = np.maximum(predicted, seen)
        last = ((finer.start == 0) & (layers[parent, 0] > 0)) | (
            (finer.end == 0) & (layers[parent, 1] > 0)
        )
        parts = np.where((predicted > 1) & ~last, np.ceil((2 * predicted) ** (1 / order)), 1)
        parts = np.where(_divisible(finer), np.minimum(parts, _MOST_PARTS), 1).astype(int)
        finest, part_of = finer.divide(parts)
        return balanced(finest, (size[parent] * share / parts)[part_of])

    def _rates(self, size: Array, residual: Array) -> tuple[Array, Array]:
        """For the elements at the spans' ends (S, 2): α, and the most halvings to trust it for."""
        if self._before is None:
            self._rate = np.full(size.shape, float(self._order))
            self._most = np.full(size.shape, 4)
            return self._rate, self._most
        halved = np.log2(self._before[0] / size)
        fell = np.log2((self._before[1] + 1e-300) / (residual + 1e-300))
        measured = halved > 0.9
        rate = np.clip(fell / np.maximum(halved, 0.9), 0.02, self._order)
        self._rate = np.where(measured, rate, self._rate)
        self._most = np.where(measured, np.maximum(self._most, 8 * np.round(halved)), self._most)
        return self._rate, self._most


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
