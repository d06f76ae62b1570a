"""The paper's assembly (Algorithm 3), and collocation with the same inner rules.

ln r = K₁ + K₂, where K₂ is the logarithm of the chord of a reference curve of length 2: a segment
for an arc and a circle for a loop. K₁ is smooth and takes the weighted rules of Algorithm 1. K₂
takes the singular rules of Algorithm 2.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Array
from ..geometry.curves.curve import Curve
from ..native import compiled
from ..spaces.basis import Basis
from .assembly import Assembly
from .chords import Chords
from .moments import log_moment_function
from .nodes import exactness_basis, place_nodes
from .singular import NodalFit
from .trace import Trace
from .weighted import spline_weights

_LEAST_CELLS = 16


class _NodalAssembly(Assembly):
    """The inner integrals by the paper's rules, tested by them too or at given parameters."""

    def __init__(
        self, curve: Curve, basis: Basis, n_ref: int | None, scale: float, at: Array | None
    ) -> None:
        trace = Trace(curve, basis)
        exact = _exactness(trace, n_ref)
        nodes = place_nodes(exact)
        speeds = sparse.diags(trace.unit * trace.speed(nodes))
        weights = (spline_weights(basis, exact, nodes) @ speeds).tocsr()
        abscissae, test = (nodes, weights) if at is None else (at, sparse.identity(len(at)).tocsr())
        sources, self._weights = nodes, weights
        if np.any(trace.smoothness < 2):
            # The paper assumes a C² curve. On others K₁ is rough, and the weighted rules would
            # hold the order to 3/2, or to 1/2 where the speed jumps.
            cells = trace.graded(trace.cells(_LEAST_CELLS))
            sources, self._weights = trace.tested_rule(cells, basis.degree + 4)

        parameters = np.union1d(sources, abscissae)
        chords, targets = Chords(trace, parameters), np.searchsorted(parameters, abscissae)
        table = np.column_stack([chords.points, chords.low, parameters])
        self._targets, self._sources = (
            table[targets],
            table[np.searchsorted(parameters, sources)].T.copy(),
        )
        half_length = np.ptp(basis.interval) / 2
        self._limits = 2 * np.log(chords.speeds[targets] * half_length)

        self._moments = log_moment_function(exact)
        supports = exact.knots[exact.degree + 1 :] - exact.knots[: -exact.degree - 1]
        # The moments' share of measuring the parameter in half lengths.
        self._rescaling = np.log(half_length) * supports[: exact.size] / (exact.degree + 1)
        # The singular weights μᵀ (B̄ᵀB̄)⁻¹ B̄ᵀ are never formed: their factors act on whole rows.
        self._fit = NodalFit(exact, nodes)
        self._trial = (basis.evaluate(nodes).T @ speeds @ self._fit.values).tocsr()
        super().__init__(trace, scale, abscissae, test, self._weights @ np.ones(len(sources)))

    def _logarithms(self, start: int, stop: int) -> Array:
        used, test = self._functionals(start, stop)
        basis = self._trace.basis
        smooth = np.zeros((stop - start, self._sources.shape[1]))
        kernel = self._targets[used], self._limits[used], self._sources
        compiled.add_stretches(*kernel, basis.interval, basis.periodic, test.tocsc() / 2, smooth)
        moments = np.outer(test @ np.ones(len(used)), -self._rescaling)
        compiled.add_sparse_product(test, self._moments(self._abscissae[used]), moments)
        columns = np.zeros((self.size, stop - start))
        compiled.add_sparse_product(self._weights, compiled.transposed(smooth), columns)
        fitted = self._fit.solve(compiled.transposed(moments))
        compiled.add_sparse_product(self._trial, fitted, columns)
        return columns.T


class PaperAssembly(_NodalAssembly):
    """The Galerkin matrix by the paper's rules. It is not symmetric, and must not be averaged."""

    def __init__(
        self, curve: Curve, basis: Basis, n_ref: int | None = None, scale: float = 1.0
    ) -> None:
        super().__init__(curve, basis, n_ref, scale, None)


class CollocationAssembly(_NodalAssembly):
    """The potentials of the basis functions at the Greville points, by the paper's rules.

    At degree 0 these are the midpoints. Where the basis jumps, two Greville points coincide; each
    moves into its own element, by a third of the element over the degree.
    """

    def __init__(
        self, curve: Curve, basis: Basis, n_ref: int | None = None, scale: float = 1.0
    ) -> None:
        points = basis.greville()
        if basis.degree > 0:
            jumps = basis.multiplicities > basis.degree
            jumps[0] &= basis.periodic
            after = np.flatnonzero(jumps)
            before = after - 1
            inward = basis._widths / (3 * basis.degree)
            points[basis._first[after]] = basis.breaks[:-1][after] + inward[after]
            points[basis._first[after] - 1] = basis.breaks[1:][before] - inward[before]
        super().__init__(curve, basis, n_ref, scale, points)


def _exactness(trace: Trace, n_ref: int | None) -> Basis:
    """The exactness basis, made as rough as J where the curve is not twice differentiable."""
    basis = trace.basis
    if n_ref is None:
        # One part, as for the paper's arc, is enough only on equal elements and from degree 2.
        equal = basis._widths.max() < 1.01 * basis._widths.min()
        n_ref = 1 if equal and basis.degree >= 2 and not basis.periodic else 2
        n_ref += not equal and basis.degree >= 6  # two parts can leave the matrix nearly singular
    rough = trace.smoothness < 2
    knots = trace.snapped(trace.knots[rough], basis.breaks)
    breaks = np.union1d(basis.breaks, knots)
    counts = np.ones(len(breaks) - 1, dtype=int)
    counts[np.searchsorted(breaks, basis.breaks[:-1])] = basis.multiplicities
    np.maximum.at(
        counts, np.searchsorted(breaks, knots), basis.degree + 1 - trace.smoothness[rough]
    )
    return exactness_basis(Basis.from_breaks(basis.degree, breaks, counts, basis.periodic), n_ref)
