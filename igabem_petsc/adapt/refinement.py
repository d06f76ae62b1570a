"""hp-refinement: raise an element's degree while that is enough, and cut it otherwise.

An element's indicator is its error over its target, and three models say what meets the target:

- A degree more multiplies the error by r, where r^(p+1) is the residual over the size of the
  density's own potential.
- Cutting into k parts divides it by k^(p+1).
- At a vertex it falls like h^λ. So the element there is cut into geometric layers, under the corner
  map. λ is the wedge's, or less if the last round shows that the data are more singular.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import ragged
from .._types import Array
from ..spaces.mesh import Mesh
from .hp_mesh import HpMesh, unmapped_where_narrow

_MARGIN = 3.0  # each step aims this far below the target, to save a round
_RATES = 0.1, 0.85  # the range in which r is believed
_MOST_PARTS = 6
_MOST_LAYERS = 24
_LAYER = 1 / 3  # of t; a layer then has the Bernstein ellipse ρ = 3.7
_LOW_LAYER, _LOW_DEGREE = 1 / 2, 5  # below this degree, layers are no longer than that
_SPILL = 0.1  # a residual this far below its neighbour's is the neighbour's, and needs no cut
_SLOWEST = 0.02  # λ, which is 0 where the data jump
_SHORTEST = 1e-28  # of a span, at its ends


@dataclass(frozen=True, eq=False)
class Indicators:
    """The errors on the elements, or on the cells of a round.

    Attributes:
        ratio: the error over its target, to the first power; 0 where only rounding is left.
        residual: the largest one, as a potential.
        amplitude: the size of the potential of the densities there, in the same unit.
    """

    ratio: Array
    residual: Array
    amplitude: Array

    def by_element(self, heads: Array) -> Indicators:
        """From those of the cells, of which `heads` start an element."""
        ratio, residual = (np.maximum.reduceat(a, heads) for a in (self.ratio, self.residual))
        return Indicators(ratio, residual, np.add.reduceat(self.amplitude, heads))


class Refiner:
    """Refines the meshes of one boundary, up to the degree `highest`.

    Below the size `reach`, an element's error counts in proportion to its size.
    """

    def __init__(self, highest: int, reach: float) -> None:
        self._highest, self._reach = highest, max(reach, 1e-300)
        self._before: tuple[Array, Array] | None = None

    def refine(self, hp: HpMesh, size: Array, found: Indicators) -> HpMesh:
        """The next mesh, from the elements' arc lengths (E,); `hp` itself if nothing helps."""
        mesh, size = hp.mesh, hp.mesh.alike(size)
        found = Indicators(*map(mesh.alike, (found.ratio, found.residual, found.amplitude)))
        wanted = found.ratio > 1
        need = np.log(np.maximum(_MARGIN * found.ratio, 1)) * wanted
        decay = (found.residual / (found.amplitude + 1e-300)) ** (
            1 / (hp.degrees + 1 - np.abs(hp.orders))
        )
        gain = -np.log(np.clip(decay, *_RATES))
        degrees = np.minimum(hp.degrees + np.ceil(need / gain), self._highest).astype(int)
        need = np.maximum(need - (degrees - hp.degrees) * gain, 0)
        beside = np.zeros(mesh.vertices.max() + 1)
        np.maximum.at(beside, mesh.vertices, (found.residual * wanted)[:, None])
        own = found.residual >= _SPILL * mesh.alike(beside[mesh.vertices].max(axis=1))
        # Within the margin, a degree that has just been raised may well be enough.
        cut = own & (need > np.log(_MARGIN) / 2 * (degrees > hp.degrees))

        ends = np.stack([mesh.first[:-1], mesh.first[1:] - 1], 1)
        exponent = self._exponents(hp, size[ends], found.residual[ends])
        graded = cut[ends] & hp.corners.rough
        finer, parent = self._graded(
            hp, ends, graded, self._depth(size[ends], need[ends], exponent)
        )
        cut[ends[graded]] = False
        parts = np.clip(np.ceil(np.exp(need / (degrees + 1))), 2, _MOST_PARTS)
        parts = np.where(cut[parent] & _divisible(finer), parts[parent], 1).astype(int)
        finest, part_of = finer.divide(parts)
        if len(finest) == len(mesh):
            return hp if (degrees == hp.degrees).all() else replace(hp, degrees=degrees)
        return replace(hp, mesh=unmapped_where_narrow(finest), degrees=degrees[parent][part_of])

    def _exponents(self, hp: HpMesh, size: Array, residual: Array) -> Array:
        exponent = np.minimum(hp.corners.exponent, self._highest + 1)
        if self._before is not None:
            shrunk = np.log(self._before[0] / size)
            fell = np.log((self._before[1] + 1e-300) / (residual + 1e-300))
            measured = np.maximum(fell / np.maximum(shrunk, 0.5), _SLOWEST)
            exponent = np.where(shrunk > 0.5, np.minimum(exponent, measured), exponent)
        self._before = size, residual
        return exponent

    def _depth(self, size: Array, need: Array, exponent: Array) -> Array:
        """The logarithm of the factor by which an element at a vertex must shrink."""
        above = np.maximum(np.log(size) - np.log(self._reach), 0)
        return np.minimum(need / exponent, above + (need - exponent * above) / (exponent + 1))

    def _graded(self, hp: HpMesh, ends: Array, graded: Array, depth: Array) -> tuple[Mesh, Array]:
        """Halve the elements at the `graded` ends (S, 2), and cut layers into the inner halves."""
        mesh = hp.mesh
        graded = graded & (mesh.width[ends] > 4 * _SHORTEST)
        halved = np.zeros(len(mesh), bool)
        halved[ends[graded]] = True
        # In the span's own parameter, since the far part of a mapped element has the fewest nodes.
        halves, parent = replace(mesh, power=np.ones_like(mesh.power)).divide(1 + halved)
        ends = np.stack([halves.first[:-1], halves.first[1:] - 1], 1)[graded]
        power = mesh.power[parent]
        power[ends] = np.where(power[ends] > 1, power[ends], hp.corners.strong[graded])
        halves = replace(halves, power=power)

        ratio = _LAYER if self._highest >= _LOW_DEGREE else _LOW_LAYER
        step = -power[ends] * np.log(ratio)
        # A new map does the work of one layer.
        depth = (
            (depth / hp.corners.stall)[graded]
            - np.log(2)
            - step * (power > mesh.power[parent])[ends]
        )
        room = np.log(halves.width[ends] / _SHORTEST) // step
        layers = np.clip(np.ceil(depth / step), 0, np.minimum(room, _MOST_LAYERS)).astype(int)
        end, place = ragged(layers)
        at_start = halves.start[ends[end]] == 0
        fraction = np.where(at_start, ratio ** (layers[end] - place), -(ratio ** (place + 1)))
        finer, half = halves.insert(ends[end], fraction)
        return finer, parent[half]


def _divisible(mesh: Mesh) -> Array:
    """Whether signed positions can hold the parts of an element."""
    finest = np.maximum(np.maximum(np.abs(mesh.start), np.abs(mesh.end)) * 2.0**-48, _SHORTEST)
    return mesh.width > _MOST_PARTS * finest
