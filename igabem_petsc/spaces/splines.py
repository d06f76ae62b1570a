"""B-splines on a mesh: one knot sequence a run of spans, for densities and for traces.

Densities have degree d. Traces have degree d + 1 on the same knots, so they are continuous
along a run and their derivatives are densities. Trace j lies between densities j - 1 and j.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from .._types import Array
from .mesh import Mesh


class Sequence:
    """The knots of degree `degree` on `mesh`, in runs.

    A run ends with its chain, and before each span flagged in `cuts` (S,).

    Attributes:
        run: (E,) the run of each element.
        heads: (R + 1,) each run's first element, then E.
        ends: (R, 2) the vertices where each run starts and ends.
        closed: (R,) whether a run is a whole loop.
        multiplicity: (E,) of the knot at each element's start.
        counts: (R,) densities in each run.
        offset: (E,) the number within its run of the first function alive on each element.
    """

    def __init__(self, mesh: Mesh, degree: int, cuts: Array | None = None) -> None:
        boundary = mesh.boundary
        self.mesh, self.degree = mesh, degree
        cuts = np.zeros(len(boundary), bool) if cuts is None else cuts
        starts = cuts | (np.diff(boundary.chain, prepend=-1) != 0)
        self.run = (np.cumsum(starts) - 1)[mesh.span]
        self.heads = np.append(mesh.first[:-1][starts], len(mesh))
        head, tail = self.heads[:-1], self.heads[1:] - 1
        first, last = mesh.span[head], mesh.span[tail]
        self.ends = np.stack([boundary.vertices[first, 0], boundary.vertices[last, 1]], 1)
        self.closed = (self.ends[:, 0] == self.ends[:, 1]) & ~cuts[first]
        self.multiplicity = degree - np.minimum(mesh.continuity, degree - 1)
        self.multiplicity[head[~self.closed]] = degree + 1
        total = np.cumsum(self.multiplicity)
        self.offset = total - total[head][self.run]
        self.counts = np.add.reduceat(self.multiplicity, head)
        self._starts = [np.append(0, np.cumsum(self.counts + k * ~self.closed)) for k in (0, 1)]

    def starts(self, trace: bool) -> Array:
        """(R + 1,) the number of each run's first function, then the count of all."""
        return self._starts[trace]

    def numbers(self, element: Array, steps: Array, trace: bool) -> Array:
        """The numbers (K, len(steps)) of the functions `steps` after an element's first."""
        starts, run = self.starts(trace), self.run[element]
        first = starts[run, None]
        return first + (self.offset[element, None] + steps) % (starts[run + 1, None] - first)

    def values(self, element: Array, place: Array, trace: bool, slope: bool = False) -> Array:
        """The functions alive on elements (K,) at fractions `place` (K, n) of them: (K, n, w).

        With `slope`, their derivatives by that fraction.
        """
        degree = self.degree + trace
        gaps = self._gaps[self.numbers(element, np.arange(-degree, degree + 1), False)].T
        gaps = gaps / gaps[degree]
        # Distances from the element's start to the knots on each side, in element widths.
        ahead = np.cumsum(gaps[degree:], axis=0)
        gaps[degree] = 0
        behind = np.cumsum(gaps[degree::-1], axis=0)
        x = np.ascontiguousarray(place.T)
        values = np.ones((1, *x.shape))
        for k in range(1, degree + 1):
            left, right = behind[k - 1 :: -1, None], ahead[:k, None]
            values /= left + right
            raised = np.zeros((k + 1, *x.shape))
            if slope and k == degree:
                raised[:-1] = -k * values
                raised[1:] += k * values
            else:
                raised[:-1] = values * (right - x)
                raised[1:] += values * (left + x)
            values = raised
        return values.T

    @cached_property
    def regular(self) -> Array:
        """(E,) elements whose functions, densities and traces, are those of uniform knots."""
        mesh, reach = self.mesh, self.degree
        same = np.abs(np.diff(mesh.width)) <= mesh.rounding[1:]
        same &= (self.multiplicity[1:] == 1) & (np.diff(mesh.span) == 0)
        breaks = np.cumsum(np.concatenate([[0], np.ones(reach), ~same, np.ones(reach)]))
        return breaks[2 * reach :] == breaks[: len(mesh)]

    def selection(self, runs: Array) -> sparse.csr_matrix:
        """The matrix that places the densities of the flagged runs (R,) among all."""
        starts = np.append(0, np.cumsum(np.repeat(runs, self.counts)))
        count = starts[-1]
        return sparse.csr_matrix(
            (np.ones(count), np.arange(count), starts), (len(starts) - 1, count)
        )

    def gluing(self, runs: Array) -> sparse.csr_matrix:
        """The matrix whose columns span the admissible traces on the flagged runs (R,).

        A trace is the jump of a potential, so its signed values at a vertex sum to zero: it is
        continuous through a corner and vanishes at a free end.
        """
        free = self.free(runs)
        number, _, sign, leader = self.run_ends(runs)
        column = np.cumsum(free) - 1
        led = leader != np.arange(len(leader))
        rows = np.concatenate([np.flatnonzero(free), number[leader[led]]])
        columns = np.concatenate([column[free], column[number[led]]])
        data = np.concatenate([np.ones(free.sum()), -(sign * sign[leader])[led]])
        return sparse.csr_matrix((data, (rows, columns)), (len(free), free.sum()))

    def free(self, runs: Array) -> Array:
        """Which traces are the columns of `gluing`."""
        free = np.repeat(runs, np.diff(self.starts(True)))
        number, _, _, leader = self.run_ends(runs)
        free[number[leader]] = False
        return free

    def run_ends(self, runs: Array) -> tuple[Array, Array, Array, Array]:
        """The ends of the flagged open runs.

        Returns each one's trace number, its vertex, its sign (+1 arriving, -1 leaving), and the
        index of the one end at that vertex whose value the others determine.
        """
        starts, chosen = self.starts(True), np.flatnonzero(runs & ~self.closed)
        number = np.stack([starts[chosen], starts[chosen + 1] - 1], 1).ravel()
        vertex = self.ends[chosen].ravel()
        _, first, inverse = np.unique(vertex, return_index=True, return_inverse=True)
        return number, vertex, np.tile([-1.0, 1.0], len(chosen)), first[inverse]

    def spread(self, per_element: Array) -> Array:
        """An amount on each element (E,), as one entry for each gap between knots."""
        gaps = np.zeros(self.counts.sum())
        gaps[self.starts(False)[self.run] + self.offset] = per_element
        return gaps

    @cached_property
    def _gaps(self) -> Array:
        mesh = self.mesh
        lengths = np.abs(np.diff(mesh.boundary.parameters, axis=1))[:, 0]
        return self.spread(mesh.width * lengths[mesh.span])
