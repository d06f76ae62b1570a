"""The multifrontal factorisation of a sum of dense saddle point blocks.

    [  V  -B ]      V is positive definite, and its variables lie in this block alone.
    [ -B' -W ]      Eliminating them leaves -S = -(W + B'V⁻¹B) on the variables that blocks share.

The sum of the S is positive definite but for its null space, and as sparse as the graph of the
blocks. Its Cholesky factors come from the minimum degree rule: sum the few blocks that hold some
variable into a *front*, eliminate all that no other block holds, and put what is left back as a new
block. A chain of blocks takes linear time.

Each rank eliminates the variables that only its own blocks hold, and rank 0 does the rest.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from ..._arrays import ragged
from ..._types import Array, Indices, Mask, Reals
from ...native import compiled
from ...parallel.memory import shortage
from ..block_sum import BlockSum

_MOST_PIVOTED = 12_000  # variables; LU then takes 2.3 GB and a minute


class FrontalFactors:
    """Factors of the blocks of a `matrix`. All is collective; a singular one solves to NaN.

    Args:
        leading: for each of this rank's blocks, how many of its first variables are V's.
        grounded: variables whose diagonal entry of S is raised by 1. With one for each null vector,
            the solution for a right-hand side in the range changes only by a null vector.
    """

    def __init__(self, matrix: BlockSum, leading: Sequence[int], grounded: Indices) -> None:
        self._matrix = matrix
        self._communicator = communicator = matrix.communicator
        size = matrix.shape[0]
        self._place = np.empty(size, np.intp)
        self._grounded = np.zeros(size, bool)
        self._grounded[grounded] = True
        held = np.zeros(size, bool)
        for block in matrix.blocks:
            held[block.variables] = True
        holders = communicator.sum(held)
        self._private = held & (holders == 1)
        self._shared = np.flatnonzero(holders > 1)
        self._pivoted = False
        with communicator.event("IgaBemFactor"):
            self._local_fronts: list[compiled.Front] = []
            self._root_fronts: list[compiled.Front] = []
            with communicator.together():
                reduced = self._without_leading(leading)
                left = self._eliminate(reduced, self._private, self._local_fronts)
            if communicator.size > 1:
                left = self._on_root(left)
                with communicator.together():
                    self._eliminate(left, np.ones(size, bool), self._root_fronts)

    def _without_leading(self, leading: Sequence[int]) -> list[compiled.Block]:
        """The blocks -S, after a front for each V."""
        reduced = []
        for block, count in zip(self._matrix.blocks, leading, strict=True):
            if count:
                self._local_fronts.append(compiled.Front(block, count, 1))
            reduced.append(self._local_fronts[-1].take_complement() if count else block)
        return [block for block in reduced if len(block.variables)]

    def _eliminate(
        self, blocks: list[compiled.Block], free: Mask, fronts: list[compiled.Front]
    ) -> list[compiled.Block]:
        """Add the `fronts` for the `free` (N,) variables of `blocks`, and return what is left.

        The list `blocks` is emptied, so that each is released once it has been summed.
        """
        steps = minimum_degree([block.variables for block in blocks], free)
        left = dict(enumerate(blocks))
        first_new = len(blocks)
        blocks.clear()
        for number, (merged, variables, pivots) in enumerate(steps, first_new):
            fronts.append(self._front([left.pop(k) for k in merged], variables, pivots, -1))
            left[number] = fronts[-1].take_complement()
        return [block for block in left.values() if len(block.variables)]

    def _front(
        self, blocks: list[compiled.Block], variables: Indices, pivots: int, sign: int
    ) -> compiled.Front:
        total = compiled.summed_blocks(blocks, variables, self._place)
        grounded = np.flatnonzero(self._grounded[variables[:pivots]])
        total.matrix[grounded, grounded] -= 1
        return compiled.Front(total, pivots, sign)

    def _on_root(self, blocks: list[compiled.Block]) -> list[compiled.Block]:
        """All ranks' blocks on rank 0, and none on the others."""
        return [block for part in self._communicator.gather(blocks) for block in part]

    def strengthen(self) -> bool:
        """Factorise again as one front, by LU; False if that is done already or is too large."""
        communicator = self._communicator
        size = self._matrix.shape[0]
        if self._pivoted or size > _MOST_PIVOTED:
            return False
        needed = 3 * 8 * size**2  # the blocks, their sum and its factors
        if shortage(needed * (communicator.rank == 0), needed, communicator):
            return False
        self._pivoted = True
        self._local_fronts, self._root_fronts = [], []
        self._private[:] = False
        self._shared = np.arange(size)
        with communicator.event("IgaBemFactor"):
            blocks = self._on_root(self._matrix.blocks)
            with communicator.together():
                if blocks:
                    self._root_fronts = [self._front(blocks, np.arange(size), size, 0)]
        return True

    def solve(self, b: Array) -> Array:
        """This rank's entries of the solution for its entries b (n,) or (n, k)."""
        communicator = self._communicator
        whole = self._matrix.whole(b)
        shared = self._shared
        x = np.where(self._private[:, None], whole, 0.0)
        compiled.substitute_forward(self._local_fronts, x)
        x[shared] = communicator.sum(x[shared]) + whole[shared]
        if communicator.size > 1 or self._root_fronts:
            x[shared] = communicator.on_root(lambda: self._solve_last(x)[shared])
        compiled.substitute_back(self._local_fronts, x)
        if communicator.rank:
            x[shared] = 0
        return communicator.sum(x)[self._matrix.mine].reshape(b.shape)

    def _solve_last(self, x: Reals) -> Reals:
        compiled.substitute_forward(self._root_fronts, x)
        compiled.substitute_back(self._root_fronts, x)
        return x


def minimum_degree(blocks: list[Indices], free: Mask) -> Iterator[tuple[list[int], Indices, int]]:
    """The fronts that eliminate the `free` (N,) variables of B blocks, given by their variables.

    For each: the numbers of the blocks that it sums, its variables, and how many of the first of
    those it eliminates. What the k-th front leaves is the block number B + k.
    """
    if not blocks:
        return
    members, holders = _supervariables(blocks, free)
    open_groups = {group for group, own in enumerate(members) if free[own[0]]}
    groups: dict[int, set[int]] = {number: set() for number in range(len(blocks))}
    for group, numbers in enumerate(holders):
        for number in numbers:
            groups[number].add(group)
    sizes = [len(variables) for variables in blocks]

    def degree(group: int) -> int:
        return sum(sizes[number] for number in holders[group])  # an upper bound

    queue = [(degree(group), group) for group in open_groups]
    heapq.heapify(queue)
    while queue:
        key, least = heapq.heappop(queue)
        if least not in open_groups or key != degree(least):
            continue
        front = set().union(*(groups[number] for number in holders[least]))
        # Any block within the front joins it for nothing, as all inclusions join their host.
        touching = set().union(*(holders[group] for group in front))
        merged = {number for number in touching if groups[number] <= front}
        done = {group for group in front & open_groups if holders[group] <= merged}
        rest = front - done
        open_groups -= done
        new = len(sizes)
        for number in merged:
            del groups[number]
        groups[new] = rest
        sizes.append(sum(len(members[group]) for group in rest))
        for group in rest:
            holders[group] = holders[group] - merged | {new}
            heapq.heappush(queue, (degree(group), group))
        variables = np.concatenate([members[group] for group in (*sorted(done), *sorted(rest))])
        yield sorted(merged), variables, len(variables) - sizes[new]


def _supervariables(blocks: list[Indices], free: Mask) -> tuple[list[Indices], list[set[int]]]:
    """The groups of variables that share their blocks and are alike `free`; and those blocks."""
    holder = np.repeat(np.arange(len(blocks)), [len(variables) for variables in blocks])
    listed = np.concatenate(blocks)
    order = np.argsort(listed, kind="stable")
    variables, counts = np.unique(listed, return_counts=True)
    table = np.full((counts.max() + 1, len(variables)), -1)
    column, row = ragged(counts)
    table[row, column] = holder[order]
    table[-1] -= free[variables]
    alike = np.lexsort(table)
    bounds = np.flatnonzero(np.diff(table[:, alike]).any(axis=0)) + 1
    first = table[:, alike[np.append(0, bounds)]].T.tolist()
    return np.split(variables[alike], bounds), [{k for k in own if k >= 0} for own in first]


def variables_to_ground(nullspace: Reals) -> Indices:
    """(k,) variables on which the null vectors (N, k) are as independent as pivoting finds them."""
    from scipy.linalg import lapack

    rows = np.arange(len(nullspace))
    if nullspace.shape[1]:
        for k, other in enumerate(lapack.dgetrf(nullspace)[1]):
            rows[[k, other]] = rows[[other, k]]
    return rows[: nullspace.shape[1]]
