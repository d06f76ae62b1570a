"""A fast direct solver for many right-hand sides: recursive skeletonisation from random products.

The m variables in a box of the plane act on all others through only r combinations, their
*skeleton*. After a rotation the other m - r are coupled within the box alone, and are eliminated
there. The skeletons of two boxes join into the next, up a binary tree.

All that this needs comes from the products Y = A Ω with s > m + r random vectors, as in the
randomised compression of hierarchically block separable (HBS) matrices. In a box's rows, the part
of Y that is orthogonal to the box's own rows of Ω spans its coupling to the rest, and what is left
gives its diagonal block. Along curves, r hardly grows with the box, so the factors take O(N).

All ranks share the products, and rank 0 does the rest.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..._types import Array, Indices, Reals
from ...parallel.communicator import Communicator
from ...parallel.memory import shortage
from ..operator import Operator

_SPARE = 12  # random vectors beyond the rank, with which a miss is all but impossible
_AT_ONCE = 12  # random vectors in one product
_FIRST_RANK = 0.5  # of a box's variables: the rank that it is first sampled for
_RANK_STEP = 0.25  # of them: how much more is tried each time that this was too little
_LEAST_GAIN = 0.15  # a box that can eliminate less of its variables hands them all to its parent
_LEAST_PIVOT = 0.02  # of its coupling to the skeleton; a smaller one stays, as A may be indefinite
# What a level drops is noise to the next, which must not take it for a coupling. So the
# threshold grows by this factor a level, nearly as the boxes do.
_LOOSENING = 1.9


class _Step(NamedTuple):
    """The congruence M A M' on some `variables`, which leaves ±1 on the diagonal of the first."""

    variables: Indices
    matrix: Reals


class _Update(NamedTuple):
    """What a step does to the samples: the `kept` rows of Ω become R Ω, and of Y, R Y - H Ω."""

    variables: Indices
    kept: Indices
    rotation: Reals
    local: Reals

    def __call__(self, probes: Reals, products: Reals) -> tuple[Reals, Reals]:
        return self.rotation @ probes, self.rotation @ products - self.local @ probes


class SkeletonFactors:
    """Approximate factors of a nonsingular symmetric `operator`. Collective.

    The tolerance is absolute, so the caller must scale the entries to about 1.

    Args:
        boxes: the tree, with children before parents and the root last. A leaf is the array of its
            variables, and any other box the pair of its children's places in this list.
        tolerance: the size of the couplings that the largest boxes may drop.
        most_products: how many may be spent.

    Attributes:
        complete: False if that or the memory was not enough, and there are no factors.
    """

    def __init__(
        self,
        operator: Operator,
        communicator: Communicator,
        boxes: Sequence[Indices | tuple[int, int]],
        tolerance: float,
        most_products: int,
    ) -> None:
        self._communicator = communicator
        self._mine = communicator.place(operator.local_shape[0])[0]
        size = operator.shape[0]
        self._steps: list[_Step] = []
        self._signs = np.ones((size, 1))
        with communicator.event("IgaBemFactor"):
            self.complete = self._factorise(operator, boxes, tolerance, most_products)
        # Scattered among the samples' arrays, the steps would keep their memory from any other use.
        with communicator.together():
            self._steps = _gathered(self._steps) if self.complete else []

    def _factorise(
        self,
        operator: Operator,
        boxes: Sequence[Indices | tuple[int, int]],
        tolerance: float,
        most_products: int,
    ) -> bool:
        """Give `_compress` the products that it asks for; False if they are too many."""
        communicator = self._communicator
        size = operator.shape[0]
        samples = _Samples(size)
        requests = self._compress(boxes, samples, tolerance)
        random = np.random.default_rng(0)
        spent = 0
        with closing(requests):
            while wanted := communicator.on_root(lambda: next(requests, 0)):
                needed = 2 * 8 * size * (wanted - spent)  # for the new columns of Ω and Y, at most
                mine = needed * (communicator.rank == 0)
                if wanted > most_products or shortage(mine, needed, communicator):
                    return False
                while spent < wanted:
                    probes = random.standard_normal((size, _AT_ONCE))
                    products = communicator.concatenate(operator.apply(probes[self._mine]))
                    with communicator.together():
                        if communicator.rank == 0:
                            samples.add(probes, products)
                    spent += _AT_ONCE
        return True

    def _compress(
        self, boxes: Sequence[Indices | tuple[int, int]], samples: _Samples, tolerance: float
    ) -> Generator[int, None, None]:
        """Make the steps. Whenever it needs more `samples`, it yields their number in all."""
        left: dict[int, Indices] = {}
        heights: list[int] = []
        for box in boxes:
            heights.append(1 + max(heights[k] for k in box) if isinstance(box, tuple) else 0)
        thresholds = tolerance * _LOOSENING ** (np.array(heights) + 1.0 - heights[-1])
        thresholds[-1] = np.inf  # nothing lies outside the root
        for number, (box, threshold) in enumerate(zip(boxes, thresholds, strict=True)):
            variables = (
                np.concatenate([left.pop(child) for child in box])
                if isinstance(box, tuple)
                else box
            )
            size = len(variables)
            wanted = size + int(_FIRST_RANK * size) + _SPARE
            while size:
                if samples.count < wanted:
                    yield wanted
                probes, products = samples.rows(variables, wanted)
                block, rotation, rank = _split(probes, products, threshold)
                if size + rank + _SPARE <= wanted:
                    if rank <= (1 - _LEAST_GAIN) * size:
                        variables = self._eliminate(variables, block, rotation, rank, samples)
                    break
                wanted = min(wanted + int(_RANK_STEP * size) + 1, 2 * size + _SPARE)
            left[number] = variables

    def _eliminate(
        self, variables: Indices, block: Reals, rotation: Reals, rank: int, samples: _Samples
    ) -> Indices:
        """Add the step for the results of `_split`, and return the variables that it leaves."""
        skeleton, inner = rotation[:rank], rotation[rank:]
        own = inner @ block @ inner.T
        pivots, vectors = np.linalg.eigh((own + own.T) / 2)
        inner = vectors.T @ inner
        stable = np.abs(pivots) >= _LEAST_PIVOT * np.linalg.norm(inner @ block @ skeleton.T, axis=1)
        skeleton = np.vstack([skeleton, inner[~stable]])
        inner, pivots = inner[stable], pivots[stable, None]
        coupling = inner @ block @ skeleton.T
        solved = coupling / pivots
        matrix = np.vstack([inner / np.sqrt(np.abs(pivots)), skeleton - solved.T @ inner])
        self._steps.append(_Step(variables, matrix))
        self._signs[variables[: len(pivots)]] = np.sign(pivots)
        kept = variables[len(pivots) :]
        samples.update(_Update(variables, kept, skeleton, coupling.T @ (inner + solved @ skeleton)))
        return kept

    def strengthen(self) -> bool:
        """There is no more stable method."""
        return False

    def solve(self, b: Array) -> Array:
        """This rank's entries of the solution for its entries b (n,) or (n, k)."""
        whole = self._communicator.concatenate(b)
        return self._communicator.on_root(lambda: self._solve_whole(whole))[self._mine]

    def _solve_whole(self, b: Array) -> Array:
        x = np.array(b.reshape(len(b), -1), order="C")
        for variables, matrix in self._steps:
            x[variables] = matrix @ x[variables]
        x *= self._signs
        for variables, matrix in reversed(self._steps):
            x[variables] = matrix.T @ x[variables]
        return x.reshape(b.shape)


def _gathered(steps: list[_Step]) -> list[_Step]:
    """The same steps, with their matrices in one array."""
    entries = np.concatenate([np.zeros(0), *(step.matrix.ravel() for step in steps)])
    parts = np.split(entries, np.cumsum([step.matrix.size for step in steps], dtype=int))
    return [
        _Step(step.variables, part.reshape(step.matrix.shape))
        for step, part in zip(steps, parts[:-1], strict=True)
    ]


def _split(probes: Reals, products: Reals, threshold: float) -> tuple[Reals, Reals, int]:
    """From a box's rows (m, s) of Ω and Y: its block, a rotation (m, m), and a rank r.

    The rotation's first r rows span the couplings to other boxes that exceed the `threshold`. The
    block is exact only in the last m - r rotated rows, which couple to nothing outside.
    """
    from scipy.linalg import cho_factor, cho_solve, qr

    size, count = probes.shape
    gram = cho_factor(probes @ probes.T, check_finite=False)
    block = cho_solve(gram, probes @ products.T, check_finite=False).T
    outer = products - block @ probes
    basis, triangle, _ = qr(outer, mode="economic", pivoting=True, check_finite=False)
    # Each row of the triangle has the norm of a coupling times the root of the free samples.
    sizes = np.linalg.norm(triangle, axis=1) / np.sqrt(count - size)
    return block, basis.T, int(np.flatnonzero(sizes > threshold).max(initial=-1)) + 1


class _Samples:
    """Ω and Y for the Schur complement on the variables that are left, of N at first."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self._updates: list[_Update] = []
        self._alive = np.ones(size, bool)
        self._row = np.arange(size)
        self._parts: list[Reals] = []  # (rows, 2, columns), for Ω and Y

    def add(self, probes: Reals, products: Reals) -> None:
        """Add more columns (N, c), which are products of the whole matrix. It overwrites them."""
        for update in self._updates:
            rows = update.variables
            probes[update.kept], products[update.kept] = update(probes[rows], products[rows])
        alive = np.flatnonzero(self._alive)
        for k, part in enumerate(self._parts):
            if len(part) > len(alive):
                self._parts[k] = part[self._row[alive]]
        self._row[alive] = np.arange(len(alive))
        self._parts.append(np.stack([probes[alive], products[alive]], axis=1))
        self.count += probes.shape[1]

    def rows(self, variables: Indices, count: int) -> tuple[Reals, Reals]:
        """The first `count` columns of Ω and of Y, in the rows of some variables."""
        both = np.concatenate([part[self._row[variables]] for part in self._parts], axis=2)
        return np.ascontiguousarray(both[:, 0, :count]), np.ascontiguousarray(both[:, 1, :count])

    def update(self, update: _Update) -> None:
        """Go on to the Schur complement after one more step."""
        both = np.stack(update(*self.rows(update.variables, self.count)), axis=1)
        for part, new in zip(self._parts, np.split(both, len(self._parts), axis=2), strict=True):
            part[self._row[update.kept]] = new
        self._alive[update.variables] = False
        self._alive[update.kept] = True
        self._updates.append(update)
