"""The element-by-element assembly that the paper compares itself with.

Each pair of elements takes Gauss's rule in both variables. On equal and neighbouring elements
ln|s - t| is split off; it takes a product rule inside and the double-exponential rule outside.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..native import compiled
from ..quadrature.gauss import gauss
from ..spaces.basis import Basis
from ..validation import as_integer
from .assembly import CACHE, Assembly
from .chords import Chords
from .legendre import legendre_log_moments
from .trace import Trace

_MOST_NODES = 256
_BAND = 1 << 19  # element integrals held before they are summed into rows


def double_exponential(count: int) -> tuple[Array, Array]:
    """Nodes and weights (count,) of the tanh-sinh rule on [-1, 1], for a bounded integrand."""
    # The reach balances the sum's error on x ln x against that of cutting it off.
    reach = min(3.3, 0.83 * np.log(count) + 0.03)
    tau = reach * (2 * np.arange(count) + 1 - count) / count
    weights = np.cosh(tau) / np.cosh(np.pi / 2 * np.sinh(tau)) ** 2
    return np.tanh(np.pi / 2 * np.sinh(tau)), 2 * weights / weights.sum()


class ElementAssembly(Assembly):
    """The Galerkin matrix with `rules` = (Gauss, product, double-exponential) nodes an element.

    Elements are cut at the curve's own knots, and none spans more than a quarter of a loop.
    """

    def __init__(
        self, curve: Curve, basis: Basis, rules: Any = (32, 32, 63), scale: float = 1.0
    ) -> None:
        if not isinstance(rules, tuple | list | np.ndarray) or np.shape(rules) != (3,):
            raise InputError(
                "the element rules must be three numbers of nodes (Gauss, product, "
                f"double-exponential), not {rules!r}"
            )
        self._rules = [
            as_integer(count, f"the size of the {name} rule", basis.degree + 1, _MOST_NODES)
            for count, name in zip(rules, ("Gauss", "product", "double-exponential"), strict=True)
        ]
        trace = Trace(curve, basis)
        breaks = trace.cells(4 if basis.periodic else 1)
        self._starts, self._half = breaks[:-1], np.diff(breaks) / 2
        self._parents = basis._locate(self._starts)
        cells = np.arange(len(self._half))
        nodes, weights = gauss(self._rules[0]).nodes, gauss(self._rules[0]).weights
        self._nodes = self._starts[:, None] + self._half[:, None] * (1 + nodes)
        self._chords = Chords(trace, self._nodes.ravel())
        self._gauss = self._shapes(trace, cells, nodes) * weights[:, None]  # (cells, N_G, d+1)
        columns = basis._columns(self._parents).ravel()
        self._scatter = sparse.csr_matrix(
            (np.ones(len(columns)), (columns, np.arange(len(columns))))
        )

        s, test = trace.tested_rule(*trace.data_cells())
        super().__init__(trace, scale, s, test, test @ np.ones(len(s)))

    def _shapes(self, trace: Trace, cells: Array, nodes: Array) -> Array:
        """B J dt/du (n, len(nodes), degree+1) at `nodes` u in [-1, 1] of the cells (n,)."""
        starts, half, parents = (
            self._starts[cells, None],
            self._half[cells, None],
            self._parents[cells],
        )
        offsets = half * (1 + nodes)
        values = trace.basis._pieces(
            parents, offsets + (starts - trace.basis.breaks[parents, None])
        )
        inside = np.minimum(starts + offsets, np.nextafter(starts + 2 * half, -np.inf))
        return values * (trace.unit * half * trace.speed(inside))[..., None]

    def _logarithms(self, start: int, stop: int) -> Array:
        local = self._trace.basis.degree + 1
        gather = self._scatter[start:stop].tocsc()
        wanted = np.flatnonzero(np.diff(gather.indptr[::local]))
        rows = np.zeros((stop - start, self.size))
        step = max(1, min(256, _BAND // (local * self._scatter.shape[1])))
        for cells in np.split(wanted, np.arange(step, len(wanted), step)):
            pairs = self._regular(cells)
            row, neighbours, near = self._singular(cells)
            pairs[neighbours, :, row] = near.transpose(0, 2, 1)
            columns = self._scatter @ pairs.reshape(-1, len(cells) * local)
            share = gather[:, (cells[:, None] * local + np.arange(local)).ravel()]
            touched = slice(share.indices.min(), share.indices.max() + 1)
            rows[touched] += share[touched] @ columns.T
        return rows

    def _regular(self, cells: Array) -> Array:
        """Gauss's rule between all cells and some: (all, degree+1, len(cells), degree+1).

        The entries of equal and neighbouring cells are left for `_singular` to replace.
        """
        from scipy.spatial.distance import cdist

        total, count, local = self._gauss.shape
        points = self._chords.points
        across = min(total, max(1, CACHE // count**2))
        down = max(1, CACHE // (count**2 * across))
        pairs = np.empty((total, local, len(cells), local))
        tested = np.empty((len(cells), local, across * count))
        own = points.reshape(total, count, 2)[cells]
        outer = self._gauss[cells].transpose(0, 2, 1) / 2  # the kernel is ½ ln r²
        with np.errstate(all="ignore"):  # ln 0, on equal cells only
            for j in range(0, total, across):
                sources = points[j * count : (j + across) * count]
                part = tested[..., : len(sources)]
                for cut in (slice(i, i + down) for i in range(0, len(cells), down)):
                    kernel = cdist(own[cut].reshape(-1, 2), sources, "sqeuclidean")
                    compiled.logarithms(kernel.reshape(-1))
                    np.matmul(outer[cut], kernel.reshape(-1, count, len(sources)), out=part[cut])
                part = part.reshape(len(cells) * local, -1, count).transpose(1, 2, 0)
                inner = self._gauss[j : j + across].transpose(0, 2, 1)
                np.matmul(inner, part, out=pairs[j : j + across].reshape(len(part), local, -1))
        return pairs

    def _singular(self, cells: Array) -> tuple[Array, Array, Array]:
        """Each near pair's place in `cells` (p,), other cell (p,) and integrals (p, d+1, d+1)."""
        trace, (total, count, _) = self._trace, self._gauss.shape
        row, side = np.repeat(np.arange(len(cells)), 3), np.tile([-1, 0, 1], len(cells))
        if not trace.basis.periodic:
            exists = (cells[row] + side >= 0) & (cells[row] + side < total)
            row, side = row[exists], side[exists]
        own, other = cells[row], (cells[row] + side) % total

        i = (own[:, None] * count + np.arange(count))[:, :, None]
        j = (other[:, None] * count + np.arange(count))[:, None, :]
        apart = trace.basis._apart(self._nodes.ravel()[i], self._nodes.ravel()[j])
        # The singular part is measured in half lengths of the inner cell.
        stretch = self._chords.stretch(i, j, apart) * self._half[other, None, None] ** 2
        smooth = self._gauss[own].transpose(0, 2, 1) @ np.log(stretch) @ self._gauss[other] / 2

        product = self._rules[1]
        nodes, weights = double_exponential(self._rules[2])
        ratio = (self._half[own] / self._half[other])[:, None]
        x = ratio * (nodes - side[:, None]) - side[:, None]
        # Equal elements share their product rules.
        _, first, kind = np.unique(side + 3j * ratio[:, 0].round(13), True, True)
        inner = legendre_log_moments(x[first], product - 1) @ gauss(product).analysis.T
        distinct, index = np.unique(other, return_inverse=True)
        sources = self._shapes(trace, distinct, gauss(product).nodes)[index]
        outer = (self._shapes(trace, cells, nodes) * weights[:, None]).transpose(0, 2, 1)
        return row, other, smooth + outer[row] @ inner[kind] @ sources
