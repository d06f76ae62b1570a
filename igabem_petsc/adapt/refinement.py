"""hp-refinement: raise an element's degree while that is enough, and cut it otherwise.

An element's indicator is its error over its target, and four models say what meets the target:

- A degree more multiplies the error by r, where r^(p+1) is the residual over the size of the
  density's own potential.
- Cutting into k parts divides it by k^(p+1).
- At a vertex it falls like h^λ. So the element there is cut into geometric layers, under the corner
  map. λ is the wedge's, or less if the last round shows that the data are more singular.
- At a regular vertex it is the gradient's error, and falls like h^(λ-1). The innermost layer has
  no map.
"""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace

import numpy as np

from .._arrays import ragged
from .._types import Indices, Mask, Reals
from ..problem.regularity import LIPSCHITZ
from ..spaces.mesh import Mesh
from .hp_mesh import HpMesh, unmapped_where_narrow

_MARGIN = 3.0  # each step aims this far below the target, to save a round
_RATES = 0.1, 0.85  # the range in which r is believed
_MOST_PARTS = 6  # of an element in one round; the model is not trusted further
_MOST_LAYERS = 24  # at a vertex in one round, likewise
_LAYER = 1 / 3  # of t; a layer then has the Bernstein ellipse ρ = 3.7
_LOW_DEGREE = 5  # below it, that ellipse is too small for a layer to converge
_LOW_LAYER = 1 / 2  # of t, at those degrees
_SPILL = 0.1  # a residual this far below its neighbour's is the neighbour's, and needs no cut
_SLOWEST = 0.02  # λ, which is 0 where the data jump
_MEASURABLE = 0.5  # the logarithm of the least shrinking from which λ can be measured
_SHORTEST = 1e-28  # of a span, at its ends
_FINEST = 2.0**-48  # of a position: a part this wide still has 16 doubles in it
_TINY = 1e-300  # keeps a quotient of zeros finite


@dataclass(frozen=True, eq=False)
class Indicators:
    """The errors on the elements, or on the cells of a round.

    Attributes:
        ratio: the error over its target, to the first power; 0 where only rounding is left.
        residual: the largest one, as a potential.
        amplitude: the size of the potential of the densities there, in the same unit.
        rounding: the residual that rounding alone would leave.
    """

    ratio: Reals
    residual: Reals
    amplitude: Reals
    rounding: Reals

    @classmethod
    def worst_of(cls, several: list[Indicators]) -> Indicators:
        """In each place, those of the one among `several` that misses its target there by most."""
        table = np.array([astuple(indicators) for indicators in several])
        leading = table[:, 0].argmax(axis=0)
        return cls(*table[leading, :, np.arange(len(leading))].T)

    def by_element(self, heads: Indices) -> Indicators:
        """Those of the elements, from those of the cells, of which `heads` start an element."""
        return Indicators(
            ratio=np.maximum.reduceat(self.ratio, heads),
            residual=np.maximum.reduceat(self.residual, heads),
            amplitude=np.add.reduceat(self.amplitude, heads),
            rounding=np.maximum.reduceat(self.rounding, heads),
        )

    def alike(self, mesh: Mesh) -> Indicators:
        """The larger ones of both copies of each element of an interface."""
        return Indicators(*map(mesh.alike, astuple(self)))


class Refiner:
    """Refines the meshes of one boundary, up to the degree `highest`.

    Below the size `reach`, an element's error counts in proportion to its size. In its methods, an
    element's `need` is the logarithm of the factor by which its error must still fall.
    """

    def __init__(self, highest: int, reach: float) -> None:
        self._highest = highest
        self._reach = max(reach, _TINY)
        self._before: tuple[Reals, Reals] | None = None

    def refine(self, hp: HpMesh, size: Reals, found: Indicators) -> HpMesh:
        """The next mesh, from the elements' arc lengths (E,); `hp` itself if nothing helps."""
        mesh = hp.mesh
        size = mesh.alike(size)
        found = found.alike(mesh)
        degrees, need = self._raised(hp, found)
        # Within the margin, a degree that has just been raised may well be enough.
        cut = ~_spilled(mesh, found) & (need > np.log(_MARGIN) / 2 * (degrees > hp.degrees))

        ends = mesh.span_ends
        exponent = self._measure_rates(hp, size[ends], found.residual[ends])
        graded = cut[ends] & hp.corners.rough
        depth = self._depth(size[ends], need[ends], exponent)
        # Once r² has brought the residual down to rounding, a smaller element only magnifies that.
        useful = np.log((found.residual + _TINY) / (found.rounding + _TINY))[ends] / LIPSCHITZ
        depth = np.where(hp.corners.regular, np.minimum(depth, useful), depth)
        finer, parent = self._graded(hp, graded, depth)
        cut[ends[graded]] = False
        parts = np.clip(np.ceil(np.exp(need / (degrees + 1))), 2, _MOST_PARTS)
        parts = np.where(cut[parent] & _divisible(finer), parts[parent], 1).astype(int)
        finest, part_of = finer.divide(parts)
        if len(finest) == len(mesh):
            return hp if (degrees == hp.degrees).all() else replace(hp, degrees=degrees)
        return replace(hp, mesh=unmapped_where_narrow(finest), degrees=degrees[parent][part_of])

    def _raised(self, hp: HpMesh, found: Indicators) -> tuple[Indices, Reals]:
        """The degrees (E,) that meet the targets, up to the highest, and the need that is left."""
        need = np.log(np.maximum(_MARGIN * found.ratio, 1)) * (found.ratio > 1)
        modes = hp.degrees + 1 - np.abs(hp.orders)
        decay = (found.residual / (found.amplitude + _TINY)) ** (1 / modes)
        gain = -np.log(np.clip(decay, *_RATES))
        degrees = np.minimum(hp.degrees + np.ceil(need / gain), self._highest).astype(int)
        return degrees, np.maximum(need - (degrees - hp.degrees) * gain, 0)

    def _measure_rates(self, hp: HpMesh, size: Reals, residual: Reals) -> Reals:
        """The rates (S, 2) at the spans' ends, from the `size` and `residual` of elements there.

        Both are remembered for the next round. At a regular vertex the rate is the gradient's.
        """
        exponent = np.minimum(hp.corners.exponent, self._highest + 1)
        if self._before is not None:
            size_before, residual_before = self._before
            shrunk = np.log(size_before / size)
            fell = np.log((residual_before + _TINY) / (residual + _TINY))
            measured = np.maximum(fell / np.maximum(shrunk, _MEASURABLE), _SLOWEST)
            exponent = np.where(shrunk > _MEASURABLE, np.minimum(exponent, measured), exponent)
        self._before = size, residual
        # At these, a slow fall only means that something close by is not resolved yet.
        boundary = hp.mesh.boundary
        smooth = hp.corners.regular | ~boundary.corners[boundary.vertices]
        return np.where(smooth, np.maximum(exponent, LIPSCHITZ), exponent) - hp.corners.regular

    def _depth(self, size: Reals, need: Reals, exponent: Reals) -> Reals:
        """The logarithm of the factor by which an element at a vertex must shrink.

        Its error falls like h^λ down to the size `reach`, and like h^(λ+1) below that.
        """
        above = np.maximum(np.log(size) - np.log(self._reach), 0)
        return np.minimum(need / exponent, above + (need - exponent * above) / (exponent + 1))

    def _graded(self, hp: HpMesh, graded: Mask, depth: Reals) -> tuple[Mesh, Indices]:
        """Halve the elements at the `graded` ends (S, 2), and cut layers into the inner halves.

        Returns the finer mesh and the parent of each of its elements.
        """
        mesh = hp.mesh
        graded = graded & (mesh.width[mesh.span_ends] > 4 * _SHORTEST)
        halved = np.zeros(len(mesh), bool)
        halved[mesh.span_ends[graded]] = True
        # In the span's parameter, since the far part of a mapped element has the fewest nodes.
        halves, parent = replace(mesh, power=np.ones_like(mesh.power)).divide(1 + halved)
        inner = halves.span_ends[graded]
        power = mesh.power[parent]
        newly_mapped = (power[inner] == 1) & (hp.corners.strong[graded] > 1)
        power[inner] = np.where(newly_mapped, hp.corners.strong[graded], power[inner])
        halves = replace(halves, power=power)
        depth = (depth / hp.corners.stall)[graded] - np.log(2)
        regular = hp.corners.regular
        finer, half = self._layered(halves, inner, depth, newly_mapped, regular[graded])
        power = finer.power.copy()
        power[finer.span_ends[regular]] = 1
        return replace(finer, power=power), parent[half]

    def _layered(
        self, mesh: Mesh, inner: Indices, depth: Reals, newly_mapped: Mask, regular: Mask
    ) -> tuple[Mesh, Indices]:
        """Cut geometric layers into the elements `inner` (K,), down to the `depth` (K,).

        At a `regular` vertex they end just there, since its last element magnifies rounding.
        """
        ratio = _LAYER if self._highest >= _LOW_DEGREE else _LOW_LAYER
        step = -mesh.power[inner] * np.log(ratio)
        depth = depth - step * (newly_mapped & ~regular)  # a new map does the work of one layer
        room = np.log(mesh.width[inner] / _SHORTEST) // step
        layers = np.clip(np.ceil(depth / step), 0, np.minimum(room, _MOST_LAYERS)).astype(int)
        end, place = ragged(layers)
        share = np.where(regular[end], np.minimum((depth / step)[end] / layers[end], 1), 1)
        ratios = ratio**share
        at_start = mesh.start[inner[end]] == 0
        fraction = np.where(at_start, ratios ** (layers[end] - place), -(ratios ** (place + 1)))
        return mesh.insert(inner[end], fraction)


def _spilled(mesh: Mesh, found: Indicators) -> Mask:
    """(E,) the elements whose residual is only the tail of that of a neighbour over its target."""
    beside = np.zeros(mesh.vertices.max() + 1)
    np.maximum.at(beside, mesh.vertices, (found.residual * (found.ratio > 1))[:, None])
    return ~(found.residual >= _SPILL * mesh.alike(beside[mesh.vertices].max(axis=1)))


def _divisible(mesh: Mesh) -> Mask:
    """(E,) whether signed positions can hold the parts of an element."""
    finest = np.maximum(np.maximum(np.abs(mesh.start), np.abs(mesh.end)) * _FINEST, _SHORTEST)
    return mesh.width > _MOST_PARTS * finest
