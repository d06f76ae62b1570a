"""B-splines on a mesh, and the spline spaces that a constraint matrix makes of them.

A patch is a row of spans with one knot vector. Values come from the Cox–de Boor recurrence.
Densities have degree d. Traces have degree d + 1 on the same knots, so they are continuous
along a patch and their derivatives are densities. Trace j lies between densities j - 1 and j.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._types import Array
from ..native import compiled
from .mesh import Mesh

HIGHEST_DEGREE = 8  # that a user may ask for; beyond it B-splines are too ill-conditioned


def from_entries(
    rows: Array, columns: Array, values: Array, shape: tuple[int, int]
) -> sparse.csr_matrix:
    """The matrix that sums these entries. SciPy's own way costs as much as a small assembly."""
    matrix = sparse.csr_matrix(compiled.sparse_rows(shape[0], rows, columns, values), shape)
    matrix.sum_duplicates()
    return matrix


class SplineBasis:
    """The knots of degree `degree` on `mesh`, in patches.

    A patch ends with its chain, and before each span flagged in `cuts` (S,).

    Attributes:
        patch: (E,) the patch of each element.
        heads: (R + 1,) each patch's first element, then E.
        ends: (R, 2) the vertices where each patch starts and ends.
        closed: (R,) whether a patch is a whole loop.
        multiplicity: (E,) of the knot at each element's start.
        counts: (R,) densities in each patch.
        offset: (E,) the number within its patch of the first function alive on each element.
    """

    # Whether a density is a charge per unit of its element's parameter, not per unit length.
    parametric = False

    def __init__(self, mesh: Mesh, degree: int, cuts: Array | None = None) -> None:
        boundary = mesh.boundary
        self.mesh, self.degree = mesh, degree
        cuts = np.zeros(len(boundary), bool) if cuts is None else cuts
        starts = np.ones(len(boundary), bool)
        starts[1:] = cuts[1:] | (boundary.chain[1:] != boundary.chain[:-1])
        self.patch = (starts.cumsum(dtype=np.int32) - 1)[mesh.span]
        self.heads = np.concatenate([mesh.first[:-1][starts], [len(mesh)]])
        head, tail = self.heads[:-1], self.heads[1:] - 1
        first, last = mesh.span[head], mesh.span[tail]
        self.ends = np.array([boundary.vertices[first, 0], boundary.vertices[last, 1]]).T
        self.closed = (self.ends[:, 0] == self.ends[:, 1]) & ~cuts[first]
        self.multiplicity = degree - np.minimum(mesh.continuity, degree - 1).astype(np.int32)
        self.multiplicity[head[~self.closed]] = degree + 1
        self.offset = self.multiplicity.cumsum(dtype=int)
        self.offset -= self.offset[head][self.patch]
        self.counts = np.add.reduceat(self.multiplicity, head, dtype=int)
        self._starts = np.zeros((2, len(head) + 1), int)
        self._starts[:, 1:] = self.counts.cumsum(), (self.counts + ~self.closed).cumsum()

    def starts(self, trace: bool) -> Array:
        """(R + 1,) the number of each patch's first function, then the count of all."""
        return self._starts[int(trace)]

    def numbers(self, element: Array, steps: Array, trace: bool) -> Array:
        """The numbers (K, len(steps)) of the functions `steps` after an element's first."""
        starts, patch = self.starts(trace), self.patch[element]
        first = starts[patch, None]
        return first + (self.offset[element, None] + steps) % (starts[patch + 1, None] - first)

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
        same = (self.multiplicity[1:] == 1) & (mesh.span[1:] == mesh.span[:-1]) & mesh.as_wide()
        same, regular = np.pad(same, reach), np.ones(len(mesh), bool)
        for step in range(2 * reach):
            regular &= same[step : step + len(mesh)]
        return regular

    def used(self, patches: Array, trace: bool) -> Array:
        """Which of all the densities or traces a space on the flagged patches (R,) takes."""
        starts = self.starts(trace)
        return patches.repeat(starts[1:] - starts[:-1])

    def unity(self) -> Array:
        """The coefficients of the constant trace 1."""
        return np.ones(self.starts(True)[-1])

    def selection(self, patches: Array) -> sparse.csr_matrix:
        """The matrix that places the densities of the flagged patches (R,) among all."""
        starts = np.zeros(self.starts(False)[-1] + 1, np.int32)
        np.cumsum(self.used(patches, False), out=starts[1:])
        entries = np.ones(starts[-1]), np.arange(starts[-1], dtype=np.int32), starts
        return sparse.csr_matrix(entries, (len(starts) - 1, int(starts[-1])))

    def trace_constraints(self, patches: Array) -> sparse.csr_matrix:
        """The matrix whose columns span the admissible traces on the flagged patches (R,).

        A trace is the jump of a potential, so its signed values at a vertex sum to zero: it is
        continuous through a corner and vanishes at a free end.
        """
        free = self.free(patches)
        number, _, sign, leader = self.patch_ends(patches)
        column = free.cumsum() - 1
        led = leader != np.arange(len(leader))
        unknowns = free.nonzero()[0]
        rows = np.concatenate([unknowns, number[leader[led]]])
        columns = np.concatenate([column[free], column[number[led]]])
        data = np.concatenate([np.ones(len(unknowns)), -(sign * sign[leader])[led]])
        return from_entries(rows, columns, data, (len(free), len(unknowns)))

    def free(self, patches: Array) -> Array:
        """Which traces are the columns of `trace_constraints`."""
        free = self.used(patches, True)
        number, _, _, leader = self.patch_ends(patches)
        free[number[leader]] = False
        return free

    def patch_ends(self, patches: Array) -> tuple[Array, Array, Array, Array]:
        """The ends of the flagged open patches.

        Returns each one's trace number, its vertex, its sign (+1 arriving, -1 leaving), and the
        index of the one end at that vertex whose value the others determine.
        """
        starts = self.starts(True)
        patch = (patches & ~self.closed).nonzero()[0].repeat(2)
        arriving = np.arange(len(patch)) % 2
        vertex = self.ends[patch, arriving]
        if self.mesh.boundary.axisymmetric:  # a trace is free on the axis
            tied = ~np.isin(vertex, self.mesh.boundary.axis_vertices)
            patch, arriving, vertex = patch[tied], arriving[tied], vertex[tied]
        order = vertex.argsort(kind="stable")
        leader = order[vertex[order].searchsorted(vertex)]
        return starts[patch + arriving] - arriving, vertex, 2.0 * arriving - 1, leader

    def spread(self, per_element: Array) -> Array:
        """An amount on each element (E,), as one entry for each gap between knots."""
        gaps = np.zeros(self.counts.sum())
        gaps[self.starts(False)[self.patch] + self.offset] = per_element
        return gaps

    @cached_property
    def _gaps(self) -> Array:
        mesh = self.mesh
        lengths = np.abs(np.diff(mesh.boundary.parameters, axis=1))[:, 0]
        return self.spread(mesh.width * lengths[mesh.span])


@dataclass(frozen=True, eq=False)
class SplineSpace:
    """N functions on the flagged `patches`: the basis's densities or traces times `constraints`.

    Attributes:
        constraints: sparse, with a row for each function of the basis and N columns.
    """

    basis: SplineBasis
    trace: bool
    patches: Array
    constraints: sparse.csr_matrix

    @classmethod
    def on(cls, basis: SplineBasis, trace: bool, patches: Array) -> SplineSpace:
        """All densities, or all admissible traces, on the flagged patches (R,)."""
        matrix = basis.trace_constraints(patches) if trace else basis.selection(patches)
        return cls(basis, trace, patches, matrix)

    @property
    def size(self) -> int:
        """N."""
        return int(self.constraints.shape[1])

    @property
    def alive(self) -> int:
        """How many functions of the basis are not zero on an element."""
        return self.basis.degree + self.trace + 1

    @cached_property
    def table(self) -> compiled.SpaceTable:
        """The same, for the compiled loops."""
        basis = self.basis
        return compiled.SpaceTable(
            basis.starts(self.trace), basis.patch, basis.offset, self.constraints.tocsr()
        )

    def numbers(self, element: Array) -> Array:
        """Their numbers (K, alive) in the basis."""
        return self.basis.numbers(element, np.arange(self.alive), self.trace)
