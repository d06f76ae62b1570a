"""The element-by-element assembly that the paper compares itself with.

Each pair of elements takes Gauss's rule in both variables. On equal and neighbouring elements
ln|s - t| is split off; it takes a product rule inside and the double-exponential rule outside.
"""

from __future__ import annotations

from collections.abc import Sized
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import chunks
from .._types import Indices, Reals
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..native import compiled
from ..parallel.communicator import Communicator
from ..quadrature.gauss import gauss
from ..spaces.basis import Basis
from ..validation import as_integer
from .assembly import CACHE, Assembly, Rules
from .chords import Chords
from .legendre import legendre_log_moments
from .sharing import shared_table
from .unit_curve import UnitCurve

ELEMENT_RULES = 32, 32, 63  # the paper's Gauss, product and double-exponential nodes
_MOST_NODES = 256  # of each rule; a pair of elements costs the square of this
_BLOCK = 1 << 18  # matrix entries summed at once
_LEAST_ROWS = 16  # in such a block, since the elements that two blocks share are integrated twice
_BAND = 1 << 19  # element integrals held before they are summed into rows
_MOST_CELLS = 256  # whose integrals are held so, however few columns there are
# The tanh-sinh rule ends at a ln(nodes) + b, a fit (a, b) that balances its sum's error on x ln x
# against that of cutting it off. Beyond the longest reach, its nodes round to ±1.
_REACH_FIT = 0.83, 0.03
_LONGEST_REACH = 3.3
_LOOP_CELLS = 4  # at least, so that a cell's two neighbours differ and do not touch
_RATIO_DIGITS = 13  # to which the lengths of equal elements agree


def double_exponential(count: int) -> tuple[Reals, Reals]:
    """Nodes and weights (count,) of the tanh-sinh rule on [-1, 1], for a bounded integrand."""
    reach = min(_LONGEST_REACH, _REACH_FIT[0] * np.log(count) + _REACH_FIT[1])
    tau = reach * (2 * np.arange(count) + 1 - count) / count
    weights = np.cosh(tau) / np.cosh(np.pi / 2 * np.sinh(tau)) ** 2
    return np.tanh(np.pi / 2 * np.sinh(tau)), 2 * weights / weights.sum()


class ElementAssembly(Assembly):
    """The Galerkin matrix with `rules` = (Gauss, product, double-exponential) nodes an element.

    Elements are cut at the curve's own knots, and none spans more than a quarter of a loop.
    """

    def __init__(
        self, curve: Curve, basis: Basis, rules: Any = ELEMENT_RULES, scale: float = 1.0
    ) -> None:
        if not np.iterable(rules) or not isinstance(rules, Sized) or len(rules) != 3:
            raise InputError(
                "the element rules must be three numbers of nodes (Gauss, product, "
                f"double-exponential), not {rules!r}"
            )
        self._counts = [
            as_integer(count, f"the size of the {name} rule", basis.degree + 1, _MOST_NODES)
            for count, name in zip(rules, ("Gauss", "product", "double-exponential"), strict=True)
        ]
        super().__init__(UnitCurve(curve, basis), scale)

    def _make_rules(self, communicator: Communicator) -> Rules:
        return _ElementRules(self._unit_curve, self._counts, communicator)


class _ElementRules(Rules):
    """The three rules, with `counts` nodes, on every cell. The constructor is collective."""

    def __init__(
        self, unit_curve: UnitCurve, counts: list[int], communicator: Communicator
    ) -> None:
        basis = unit_curve.basis
        self._unit_curve = unit_curve
        gauss_count, self._product_count, self._outer_count = counts
        breaks = unit_curve.cells(_LOOP_CELLS if basis.periodic else 1)
        self._starts = breaks[:-1]
        self._half = np.diff(breaks) / 2
        self._parents = basis._locate(self._starts)
        cells = np.arange(len(self._half))
        rule = gauss(gauss_count)
        self._nodes = (self._starts[:, None] + self._half[:, None] * (1 + rule.nodes)).ravel()
        self._chords = Chords(unit_curve, self._nodes, communicator)
        shapes = shared_table(
            communicator, len(cells), lambda share: self._shapes(cells[share], rule.nodes)
        )
        self._gauss = shapes * rule.weights[:, None]  # (cells, N_G, degree+1)
        columns = basis._columns(self._parents).ravel()
        self._scatter = sparse.csr_matrix(
            (np.ones(len(columns)), (columns, np.arange(len(columns))))
        )
        self.abscissae, self.test = unit_curve.tested_rule(*unit_curve.data_cells(), communicator)
        self.charges = self.test @ np.ones(len(self.abscissae))

    def fill(self, start: int, stop: int, log_scale: float, out: Reals) -> None:
        for part in chunks(stop - start, max(_LEAST_ROWS, _BLOCK // len(self.charges))):
            rows = slice(start + part.start, start + part.stop)
            np.outer(log_scale * self.charges, self.charges[rows], out=out[part].T)
            out[part] -= self._logarithms(rows)
            out[part] /= 2 * np.pi

    def _shapes(self, cells: Indices, nodes: Reals) -> Reals:
        """B J dt/du (n, len(nodes), degree+1) at `nodes` u in [-1, 1] of the cells (n,)."""
        unit_curve = self._unit_curve
        starts = self._starts[cells, None]
        half = self._half[cells, None]
        parents = self._parents[cells]
        offsets = half * (1 + nodes)
        shifts = starts - unit_curve.basis.breaks[parents, None]
        values = unit_curve.basis._pieces(parents, offsets + shifts)
        inside = np.minimum(starts + offsets, np.nextafter(starts + 2 * half, -np.inf))
        return values * (unit_curve.unit * half * unit_curve.speed(inside))[..., None]

    def _logarithms(self, rows: slice) -> Reals:
        """Some rows (n, size) for the kernel ln(r/unit)."""
        local = self._unit_curve.basis.degree + 1
        gather = self._scatter[rows].tocsc()
        wanted = np.flatnonzero(np.diff(gather.indptr[::local]))
        out = np.zeros((gather.shape[0], len(self.charges)))
        step = max(1, min(_MOST_CELLS, _BAND // (local * self._scatter.shape[1])))
        for cells in np.split(wanted, np.arange(step, len(wanted), step)):
            pairs = self._regular(cells)
            row, neighbours, near = self._singular(cells)
            pairs[neighbours, :, row] = near.transpose(0, 2, 1)
            columns = self._scatter @ pairs.reshape(-1, len(cells) * local)
            share = gather[:, (cells[:, None] * local + np.arange(local)).ravel()]
            touched = slice(share.indices.min(), share.indices.max() + 1)
            out[touched] += share[touched] @ columns.T
        return out

    def _regular(self, cells: Indices) -> Reals:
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
        targets = points.reshape(total, count, 2)[cells]
        outer = self._gauss[cells].transpose(0, 2, 1) / 2  # the kernel is ½ ln r²
        with np.errstate(all="ignore"):  # ln 0, on equal cells only
            for j in range(0, total, across):
                sources = points[j * count : (j + across) * count]
                part = tested[..., : len(sources)]
                for cut in chunks(len(cells), down):
                    kernel = cdist(targets[cut].reshape(-1, 2), sources, "sqeuclidean")
                    compiled.logarithms(kernel.reshape(-1))
                    np.matmul(outer[cut], kernel.reshape(-1, count, len(sources)), out=part[cut])
                part = part.reshape(len(cells) * local, -1, count).transpose(1, 2, 0)
                inner = self._gauss[j : j + across].transpose(0, 2, 1)
                np.matmul(inner, part, out=pairs[j : j + across].reshape(len(part), local, -1))
        return pairs

    def _singular(self, cells: Indices) -> tuple[Indices, Indices, Reals]:
        """Each near pair's place in `cells` (p,), other cell (p,) and integrals (p, d+1, d+1)."""
        basis = self._unit_curve.basis
        total, count, _ = self._gauss.shape
        row = np.repeat(np.arange(len(cells)), 3)
        side = np.tile([-1, 0, 1], len(cells))
        if not basis.periodic:
            exists = (cells[row] + side >= 0) & (cells[row] + side < total)
            row = row[exists]
            side = side[exists]
        cell = cells[row]
        other = (cell + side) % total

        i = (cell[:, None] * count + np.arange(count))[:, :, None]
        j = (other[:, None] * count + np.arange(count))[:, None, :]
        apart = basis._apart(self._nodes[i], self._nodes[j])
        # The singular part is measured in half lengths of the inner cell.
        stretch = self._chords.stretch(i, j, apart) * self._half[other, None, None] ** 2
        smooth = self._gauss[cell].transpose(0, 2, 1) @ np.log(stretch) @ self._gauss[other] / 2

        product = self._product_count
        nodes, weights = double_exponential(self._outer_count)
        ratio = (self._half[cell] / self._half[other])[:, None]
        x = ratio * (nodes - side[:, None]) - side[:, None]
        # Pairs with the same side and, but for rounding, the same ratio share a product rule.
        _, first, kind = np.unique(
            side + 3j * ratio[:, 0].round(_RATIO_DIGITS), return_index=True, return_inverse=True
        )
        inner = legendre_log_moments(x[first], product - 1) @ gauss(product).analysis.T
        distinct, index = np.unique(other, return_inverse=True)
        sources = self._shapes(distinct, gauss(product).nodes)[index]
        outer = (self._shapes(cells, nodes) * weights[:, None]).transpose(0, 2, 1)
        return row, other, smooth + outer[row] @ inner[kind] @ sources
