"""The modal basis of adaptive solves: knots of full multiplicity, and a degree an element.

A density is a polynomial charge per unit of the element's parameter t in [0, 1]. On an element
that starts at a corner the true charge vanishes like t^m, and so do its modes. They are the slopes
of the traces: a hat t^(m + 1), which neighbours share, and with Jacobi's polynomials the bubbles

    t^(m + 1) (t - 1) Pₖ₋₁^(1, 2m + 1)(2t - 1),    k = 1, 2, …

So only σ₀ has a net charge, of 1. Elsewhere m = 0, and σₖ is k + 1 times Legendre's polynomial. The
index 2m + 1 keeps the σₖ nearly orthogonal for any m, and they are scaled to the same norms.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from .._arrays import ragged
from .._types import Array
from ..native import compiled
from .mesh import Mesh
from .splines import SplineBasis, SplineSpace


class ModalBasis(SplineBasis):
    """Numbered as B-splines of the highest degree would be; a space leaves the other modes out.

    Args:
        degrees: (E,) of the densities.
        orders: (E,) m where the corner is at the element's start, and -m where it is at its end.
    """

    parametric = True

    def __init__(self, mesh: Mesh, degrees: Array, orders: Array, cuts: Array) -> None:
        super().__init__(replace(mesh, continuity=np.full(len(mesh), -1)), int(degrees.max()), cuts)
        self._orders, self._modes, self._cuts = orders, degrees - np.abs(orders) + 1, cuts

    def used(self, patches: Array, trace: bool) -> Array:
        return super().used(patches, trace) & self._present[trace]

    @cached_property
    def _present(self) -> list[Array]:
        """Which densities, and which traces, are among the modes of their elements."""
        element, step = ragged(self.degree + 1 - self._modes)
        offset = self.offset[element] + self._modes[element] + step
        present = []
        for starts in self._starts:
            present.append(np.ones(starts[-1], bool))
            present[-1][starts[self.patch[element]] + offset] = False
        return present

    def unity(self) -> Array:
        return 1.0 * self._lowest(True)

    def _lowest(self, trace: bool) -> Array:
        """Which functions are a σ₀, or a hat."""
        lowest, higher = np.ones(self.starts(trace)[-1], bool), np.arange(1, self.degree + 1)
        lowest[self.numbers(np.arange(len(self.mesh)), higher, trace)] = False
        return lowest

    def values(self, element: Array, place: Array, trace: bool, slope: bool = False) -> Array:
        orders = self._orders[element].tolist()
        tables = np.array([_table(self.degree, m, trace, slope) for m in orders])
        nodes = self.degree + 2
        lagrange = compiled.lagrange_values(nodes, 2 * place.ravel() - 1)
        return lagrange.reshape(*place.shape, nodes) @ tables

    @property
    def regular(self) -> Array:  # type: ignore[override]
        return self._orders == 0

    def lowest_order(self, space: SplineSpace) -> tuple[SplineSpace, sparse.csr_matrix | None]:
        """The space of σ₀ alone, and the matrix that places it in `space`.

        For traces: the hats alone, with all the columns of `space`, and None.
        """
        basis, lowest = SplineBasis(self.mesh, 0, self._cuts), self._lowest(space.trace)
        if space.trace:
            return SplineSpace(basis, True, space.patches, space.constraints[lowest]), None
        columns = lowest[self.used(space.patches, False)]
        embedding = sparse.identity(space.size, format="csc")[:, columns].tocsr()
        return SplineSpace.on(basis, False, space.patches), embedding


@cache
def _table(degree: int, order: int, trace: bool, slope: bool) -> Array:
    """The functions (degree + 2, alive) at as many Gauss nodes of the element."""
    nodes, weights = compiled.gauss_legendre(degree + 2)
    m, t, k = abs(order), (1 + nodes[:, None]) / 2, np.arange(1, degree + 1)
    t = 1 - t if order < 0 else t
    shape = _jacobi(degree, 1, 2 * m + 1, 2 * t - 1)
    rise = np.hstack([0 * t, _jacobi(degree, 2, 2 * m + 2, 2 * t - 1)])[:, :degree]
    modes = t**m * (((m + 2) * t - (m + 1)) * shape + t * (t - 1) * (k + 2 * m + 2) * rise)
    factor = (k + 1) / np.sqrt((2 * k + 1) * (weights @ modes**2) / 2)
    if trace and not slope:
        hat, bubbles = t ** (m + 1), factor * t ** (m + 1) * (t - 1) * shape
        return np.hstack([hat, -bubbles, 1 - hat] if order < 0 else [1 - hat, bubbles, hat])
    lowest = (m + 1) * t**m
    return np.hstack([-lowest, factor * modes, lowest] if trace else [lowest, factor * modes])


def _jacobi(count: int, a: int, b: int, x: Array) -> Array:
    """P₀^(a, b) … (N, count) at x (N, 1), by the three-term recurrence."""
    values = [np.ones_like(x), (a + 1) + (a + b + 2) * (x - 1) / 2]
    for n in range(2, count):
        c = 2 * n + a + b
        rising = (c - 1) * (c * (c - 2) * x + a * a - b * b) * values[-1]
        falling = 2 * (n + a - 1) * (n + b - 1) * c * values[-2]
        values.append((rising - falling) / (2 * n * (n + a + b) * (c - 2)))
    return np.hstack(values)[:, :count]
