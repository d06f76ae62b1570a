"""A fast multipole method for any kernel, by skeletons on the tree of panels.

This is Martinsson and Rokhlin's method. The field that a box's nodes make outside a circle around
it is fixed by its values on that circle. So an interpolative decomposition of the kernel between
*proxy* points on the circle and the nodes picks a few of them, the box's *skeleton*, with a matrix
T that moves the strengths of all onto those. A parent picks among its children's skeletons. Two
admissible boxes then interact by the kernel between their skeletons, and Tᵀ takes a field back
down. Only the kernel's values are needed.

About an axis the circle is cut off at x = 0, where it closes a surface of revolution.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._arrays import chunks, ragged
from .._types import Array, Indices, Points, Reals
from ..kernels.pde import LOG_FACTOR, BoxPairs, Expansions, Kernel, Layer, Pde, PointPairs
from ..native import compiled
from ..parallel.communicator import Communicator
from ..quadrature.far_nodes import BATCH_VALUES
from ..quadrature.panels import Panels

_PROXY_RADIUS = 2.6  # box radii; admissible boxes begin at 2.8
_SPARE_PROXIES = 10  # beyond two for each harmonic that reaches the circle
_MARGIN = 0.1  # a decomposition's tolerance over the accuracy, since errors add up over the levels
_LEAST_TOLERANCE = 2e-15  # below it, a skeleton would take in nodes for the rounding of the kernel
_BATCH_BOXES = 64  # whose kernels are evaluated at once, and stay in cache
# `Multipole` parts large boxes further, by a factor that it takes from the number of terms. A
# skeleton's error falls with the distance about as that of so many powers does.
_LEAST_TERMS = 24


def expansions_for(
    kernel: Kernel, panels: Panels, accuracy: float, communicator: Communicator
) -> Expansions:
    """The equation's own expansions, or else skeletons of this relative `accuracy`. Collective."""
    return kernel.pde.expansions or Skeletons(kernel, panels, accuracy, communicator)


@dataclass(frozen=True, eq=False)
class DenseTranslations:
    """The `pde.Translation` by K dense blocks, which lie row by row in `data`.

    Attributes:
        starts, heights, widths: (K,) where each begins, and its shape.
    """

    data: Reals
    starts: Indices
    heights: Indices
    widths: Indices
    transposed: bool = False

    def __len__(self) -> int:
        return len(self.starts)

    def taken(self, index: Indices, transposed: bool) -> DenseTranslations:
        """Some of the blocks, or their transposes."""
        shapes = self.starts[index], self.heights[index], self.widths[index]
        return DenseTranslations(self.data, *shapes, transposed)

    def apply(self, pairs: tuple[Indices, Indices], given: Array, out: Array) -> None:
        """A complex array holds two real strengths in each of its numbers."""
        shapes = self.starts, self.heights, self.widths
        compiled.add_ragged_products(
            self.data, *shapes, self.transposed, *pairs, given.view(float), out.view(float)
        )


class Skeletons:
    """The `pde.Expansions` of one `kernel` between the boxes of `panels.tree`. Collective."""

    def __init__(
        self, kernel: Kernel, panels: Panels, accuracy: float, communicator: Communicator
    ) -> None:
        self._kernel = kernel
        self._nodes = _Nodes(panels)
        tolerance = max(_MARGIN * accuracy, _LEAST_TOLERANCE)
        sides = {
            dipole: _Side(self._nodes, kernel.pde, dipole, tolerance, communicator)
            for dipole in sorted({kernel.test_dipole, kernel.trial_dipole})
        }
        self._targets = sides[kernel.test_dipole]
        self._sources = sides[kernel.trial_dipole]

    def terms_for(self, accuracy: float) -> int:
        """Half the size of the largest skeleton, since a complex term holds two strengths.

        It is at least `_LEAST_TERMS`.
        """
        largest = max(self._targets.sizes.max(), self._sources.sizes.max())
        return max(int(largest + 1) // 2, _LEAST_TERMS)

    def p2m(
        self,
        layer: Layer,
        arcs: compiled.ArcTable,
        panels: Indices,
        strengths: Array,
        rows: Indices,
        moments: Points,
    ) -> None:
        blocks = self._sources.of_panels.taken(panels, transposed=False)
        blocks.apply((np.arange(len(panels)), rows), np.ascontiguousarray(strengths), moments)

    def l2p(
        self,
        layer: Layer,
        arcs: compiled.ArcTable,
        panels: Indices,
        rows: Indices,
        fields: Points,
        nodes: int,
    ) -> Reals:
        values = np.zeros((len(panels), fields.shape[1], nodes))
        blocks = self._targets.of_panels.taken(panels, transposed=True)
        blocks.apply((rows, np.arange(len(panels))), fields, values)
        return values

    def m2m(self, pairs: BoxPairs, terms: int) -> DenseTranslations:
        return self._sources.of_children.taken(pairs.boxes, transposed=False)

    def l2l(self, pairs: BoxPairs, terms: int) -> DenseTranslations:
        return self._targets.of_children.taken(pairs.boxes, transposed=True)

    def m2l(self, pairs: BoxPairs, terms: int) -> DenseTranslations:
        heights = self._targets.sizes[pairs.boxes]
        widths = self._sources.sizes[pairs.others]
        starts = np.append(0, np.cumsum(heights * widths))
        data = np.empty(starts[-1])
        nodes = self._nodes
        kernel = self._kernel
        mean_size = starts[-1] // max(len(heights), 1) + 1
        for part in chunks(len(heights), BATCH_VALUES // mean_size):
            x, x_offsets = self._targets.of(pairs.boxes[part])
            y, y_offsets = self._sources.of(pairs.others[part])
            pair = ragged(heights[part])[0]
            row, place = ragged(widths[part][pair])
            column = (np.cumsum(widths[part]) - widths[part])[pair][row] + place
            x_offsets += pairs.step[part][pair]
            between = PointPairs(
                target=nodes.points[x][row],
                apart=y_offsets[column] - x_offsets[row],
                tangent=nodes.tangents[x][row] if kernel.test_dipole else nodes.tangents[y][column],
                source=nodes.points[y][column],
            )
            values = kernel.pde.values(kernel.layer, between)
            data[starts[part.start] : starts[part.stop]] = values / LOG_FACTOR
        return DenseTranslations(data, starts[:-1], heights, widths)


class _Nodes:
    """The q far nodes of all P panels, numbered panel by panel.

    Attributes:
        points, tangents: (P q,) each node, and dz/dσ there.
    """

    def __init__(self, panels: Panels) -> None:
        self.tree = panels.tree
        self.about_axis = panels.cells.mesh.boundary.axisymmetric
        self.nodes_per_panel = panels.far_rule.n
        self._discs = discs = panels.arcs.discs
        offsets = panels.arcs.offsets(panels.far_rule.nodes)
        self._offsets = offsets.ravel()
        self.points = (discs.high[:, None] + (discs.low[:, None] + offsets)).ravel()
        self.tangents = panels.arcs.tangents(panels.far_rule.nodes).ravel()

    def offsets(self, nodes: Indices, boxes: Indices) -> Points:
        """(K,) each of the `nodes` (K,) from the centre of its box (K,)."""
        return (
            self._discs[nodes // self.nodes_per_panel] - self.tree.boxes[boxes]
        ) + self._offsets[nodes]


class _Side:
    """The skeletons of all B boxes, for charges or for dipoles. The ranks share each level.

    Attributes:
        sizes: (B,) of the skeletons.
        of_panels: for each panel, the T of its leaf.
        of_children: for each box, the columns of its parent's T that belong to its skeleton.
    """

    def __init__(
        self, nodes: _Nodes, pde: Pde, dipole: bool, tolerance: float, communicator: Communicator
    ) -> None:
        self._nodes = nodes
        self._kernel = pde.double if dipole else pde.single
        self._tolerance = tolerance
        tree = nodes.tree
        count = len(tree.child)
        skeletons: list[Indices] = [np.zeros(0, int)] * count
        of_panels = [np.zeros((0, 0))] * len(tree.order)
        of_children = [np.zeros((0, 0))] * count
        for first, stop in reversed(list(zip(tree.levels[:-1], tree.levels[1:], strict=True))):
            boxes = np.arange(first, stop)
            mine = boxes[communicator.share(len(boxes))]
            found = []
            for part in chunks(len(mine), _BATCH_BOXES):
                candidates = [
                    np.concatenate(skeletons[child : child + 2])
                    if child >= 0
                    else panel * nodes.nodes_per_panel + np.arange(nodes.nodes_per_panel)
                    for child, panel in zip(
                        tree.child[mine[part]], tree.disc(mine[part]), strict=True
                    )
                ]
                found += self._decomposed(mine[part], candidates)
            everyone = [one for share in communicator.allgather(found) for one in share]
            for box, (skeleton, matrix) in zip(boxes, everyone, strict=True):
                skeletons[box] = skeleton
                if (child := tree.child[box]) < 0:
                    of_panels[tree.order[tree.first[box]]] = matrix
                else:
                    cut = len(skeletons[child])
                    of_children[child : child + 2] = matrix[:, :cut], matrix[:, cut:]
        self.sizes = np.array([len(skeleton) for skeleton in skeletons])
        self._starts = np.cumsum(self.sizes) - self.sizes
        self._skeletons = np.concatenate(skeletons)
        self._offsets = nodes.offsets(self._skeletons, ragged(self.sizes)[0])
        self.of_panels = _packed(of_panels)
        self.of_children = _packed(of_children)

    def of(self, boxes: Indices) -> tuple[Indices, Points]:
        """The skeletons of some boxes, one after another: the nodes, and their `offsets`."""
        box, place = ragged(self.sizes[boxes])
        index = self._starts[boxes][box] + place
        return self._skeletons[index], self._offsets[index]

    def _decomposed(self, boxes: Indices, candidates: list[Indices]) -> list[tuple[Indices, Reals]]:
        """For each of some boxes, its skeleton among its `candidates`, and its matrix T."""
        nodes = self._nodes
        counts = np.array([len(own) for own in candidates])
        every = np.concatenate(candidates)
        box = ragged(counts)[0]
        proxies, offsets = self._proxies(boxes)
        pairs = PointPairs(
            target=proxies[box],
            apart=nodes.offsets(every, boxes[box])[:, None] - offsets[box],
            tangent=nodes.tangents[every, None],
            source=nodes.points[every, None],
        )
        values = self._kernel.pde.values(self._kernel.layer, pairs)
        found = []
        for own, block in zip(candidates, np.split(values, np.cumsum(counts)[:-1]), strict=True):
            kept, matrix = _interpolative(block.T, self._tolerance)
            found.append((own[kept], matrix))
        return found

    def _proxies(self, boxes: Indices) -> tuple[Points, Points]:
        """The proxy points (K, m) of K boxes, and their offsets from the centres."""
        discs = self._nodes.tree.boxes[boxes]
        centre = discs.high + discs.low
        radius = _PROXY_RADIUS * discs.radius
        count = _SPARE_PROXIES + int(-2 * np.log(self._tolerance) / np.log(_PROXY_RADIUS))
        widest = np.full(len(boxes), np.pi)
        if self._nodes.about_axis:
            widest = np.arccos(np.maximum(-centre.real / radius, -1))
        angles = widest[:, None] * ((2 * np.arange(count) + 1) / count - 1)
        offsets = radius[:, None] * np.exp(1j * angles)
        return centre[:, None] + offsets, offsets


def _interpolative(values: Reals, tolerance: float) -> tuple[Indices, Reals]:
    """Some columns of `values` (m, N), and the T with values ≈ values[:, those] @ T.

    Every column is met to the relative `tolerance`, however small it is beside the others, as
    that of a ring close to the axis is. The columns come from a QR factorisation with pivoting.
    """
    tiny = np.finfo(float).tiny
    if not values.size:
        return np.zeros(0, int), np.zeros((0, 0))
    values = values / np.maximum(np.abs(values).max(axis=1, keepdims=True), tiny)
    norms = np.maximum(np.sqrt(np.einsum("mn,mn->n", values, values)), tiny)
    factors, order = lapack.dgeqp3(values / norms, overwrite_a=True)[:2]
    order -= 1
    rank = np.count_nonzero(np.abs(factors.diagonal()) > tolerance)
    matrix = np.zeros((rank, len(order)))
    matrix[np.arange(rank), order[:rank]] = 1
    if 0 < rank < len(order):
        matrix[:, order[rank:]] = lapack.dtrtrs(factors[:rank, :rank], factors[:rank, rank:])[0]
    return order[:rank], matrix * norms / norms[order[:rank], None]


def _packed(matrices: list[Reals]) -> DenseTranslations:
    """The matrices as one array."""
    heights, widths = np.array([matrix.shape for matrix in matrices]).T
    sizes = heights * widths
    data = np.concatenate([matrix.ravel() for matrix in matrices])
    return DenseTranslations(data, np.cumsum(sizes) - sizes, heights, widths)
