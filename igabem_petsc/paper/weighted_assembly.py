"""The paper's assembly (Algorithm 3), and collocation with the same inner rules.

ln r = K₁ + K₂, where K₂ is the logarithm of the chord of a reference curve of length 2: a segment
for an arc and a circle for a loop. K₁ is smooth and takes the weighted rules of Algorithm 1. K₂
takes the singular rules of Algorithm 2.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Array
from ..geometry.curve import Curve
from ..kernels import compiled
from ..spaces.basis import Basis
from .assembly import Assembly
from .chords import Chords
from .moments import log_moment_function
from .nodes import exactness_basis, place_nodes
from .singular import NodalFit
from .trace import Trace
from .weighted import spline_weights

_CLOSE = 0.02  # reference chords below this are worth their exact differences
_LEAST_CELLS = 16
_BAND = 1 << 18  # kernel values held between the inner and the outer rule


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

        self._parameters = np.union1d(sources, abscissae)
        self._sources = np.searchsorted(self._parameters, sources)
        self._targets = np.searchsorted(self._parameters, abscissae)
        self._chords = Chords(trace, self._parameters)
        a, b = basis.interval
        self._half_length = (b - a) / 2
        self._reference = ((self._parameters - a) / self._half_length)[:, None]
        if basis.periodic:
            angles = np.pi * self._reference
            self._reference = np.hstack([np.cos(angles), np.sin(angles)]) / np.pi

        self._moments = log_moment_function(exact)
        supports = exact.knots[exact.degree + 1 :] - exact.knots[: -exact.degree - 1]
        # The moments' share of measuring the parameter in half lengths.
        self._rescaling = np.log(self._half_length) * supports[: exact.size] / (exact.degree + 1)
        # The singular weights μᵀ (B̄ᵀB̄)⁻¹ B̄ᵀ are never formed: their factors act on whole rows.
        self._fit = NodalFit(exact, nodes)
        self._trial = (basis.evaluate(nodes).T @ speeds @ self._fit.values).tocsr()
        super().__init__(trace, scale, abscissae, test, self._weights @ np.ones(len(sources)))

    def _logarithms(self, start: int, stop: int) -> Array:
        used, test = self._functionals(start, stop)
        test = test.tocsc()
        smooth = np.zeros((stop - start, len(self._sources)))
        moments = np.zeros((stop - start, len(self._rescaling)))
        step = max(8, _BAND // len(self._sources))
        for cut in (slice(i, i + step) for i in range(0, len(used), step)):
            outer = test[:, cut]
            rows = slice(outer.indices.min(), outer.indices.max() + 1)
            outer = outer[rows].tocsr()
            smooth[rows] += outer @ self._log_stretch(self._targets[used[cut]])
            moments[rows] += outer @ self._moments(self._abscissae[used[cut]])
        moments -= np.outer(test @ np.ones(len(used)), self._rescaling)
        return (self._weights @ smooth.T / 2 + self._trial @ self._fit.solve(moments.T)).T

    def _log_stretch(self, targets: Array) -> Array:
        """2 K₁ (len(targets), sources) from some of the parameters to the inner nodes."""
        from scipy.spatial.distance import cdist

        points, reference, basis = self._chords.points, self._reference, self._trace.basis
        stretch = cdist(points[targets], points[self._sources], "sqeuclidean")
        chords = cdist(reference[targets], reference[self._sources], "sqeuclidean")
        close = np.flatnonzero(chords < _CLOSE**2)
        np.put(chords, close, 1)
        stretch /= chords
        row, column = np.divmod(close, len(self._sources))
        i, j = targets[row], self._sources[column]
        apart = basis._apart(self._parameters[i], self._parameters[j])
        if basis.periodic:
            apart *= np.sinc(apart / (2 * self._half_length))
        np.put(stretch, close, self._chords.stretch(i, j, apart) * self._half_length**2)
        compiled.logarithms(stretch.reshape(-1))
        return stretch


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
