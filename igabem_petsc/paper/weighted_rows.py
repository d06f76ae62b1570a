"""Algorithm 3 of the paper: rows of the matrix from the rules of Algorithms 1 and 2.

ln r = K₁ + K₂, where K₂ is the logarithm of the chord of a reference curve of length 2: a segment
for an arc and a circle for a loop. K₁ is smooth and takes the weighted rules W. K₂ takes the
singular rules, which are never formed: their factors act on the rows one after the other. With the
outer rule T, the moments μ, and the bases B and B̄ at the nodes,

    ∬ B_i J ln r B_j J ≈ (T K₁ Wᵀ + T μ (B̄ᵀB̄)⁻¹ B̄ᵀ J B)_ij.

This module computes the tables, and native/loops/paper.pxi applies them.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Reals
from ..native import compiled
from ..parallel.communicator import Communicator
from ..spaces.basis import Basis
from .assembly import Rules
from .chords import Chords
from .moments import ABSCISSAE_AT_ONCE, Moments
from .sharing import shared_matrix
from .singular import NodalFit
from .supports import in_supports
from .unit_curve import UnitCurve
from .weighted import spline_weights

_LEAST_CELLS = 16  # of the Gauss rule for a rough K₁


class WeightedRules(Rules):
    """The inner integrals by the paper's rules, tested by them too or at `collocation` points.

    The rules are exact for the basis `exact`, on its `nodes`. The constructor is collective.
    """

    def __init__(
        self,
        unit_curve: UnitCurve,
        exact: Basis,
        nodes: Reals,
        collocation: Reals | None,
        communicator: Communicator,
    ) -> None:
        basis = unit_curve.basis
        self._unit_curve = unit_curve
        self._half_length = (basis.interval[1] - basis.interval[0]) / 2

        def weights_on_curve(rows: slice) -> sparse.csr_matrix:
            weights = spline_weights(basis, exact, nodes, rows)
            used = in_supports(basis, rows, nodes)
            speeds = np.empty(len(nodes))
            speeds[used] = unit_curve.unit * unit_curve.speed(nodes[used])
            weights.data *= speeds[weights.indices]
            return weights

        def trial_products(rows: slice) -> sparse.csr_matrix:
            """Rows of Bᵀ J B̄, with the columns in the order of the fit."""
            s = nodes[in_supports(basis, rows, nodes)]
            values = basis.evaluate(s)[:, rows].T.tocsr()
            values.data *= unit_curve.unit * unit_curve.speed(s)[values.indices]
            products = values @ exact.evaluate(s)
            columns = fit.position[products.indices]
            permuted = sparse.csr_matrix((products.data, columns, products.indptr), products.shape)
            return permuted.sorted_indices()  # so that the sums do not depend on the ranks

        self._sources = nodes
        inner = shared_matrix(communicator, (basis.size, len(nodes)), weights_on_curve)
        if collocation is None:
            self.abscissae = nodes
            self.test = inner
        else:
            self.abscissae = collocation
            self.test = sparse.identity(len(collocation), format="csr")
        if np.any(unit_curve.smoothness < 2):
            # The paper assumes a C² curve. On others K₁ is rough, and the weighted rules would
            # hold the order to 3/2, or to 1/2 where the speed jumps.
            cells = unit_curve.graded(unit_curve.cells(_LEAST_CELLS))
            self._sources, inner = unit_curve.tested_rule(cells, basis.degree + 4, communicator)
        self.charges = inner @ np.ones(len(self._sources))

        sources, self._targets = self._points(communicator)
        self._moments = Moments(exact, self._half_length, communicator)
        fit = NodalFit(exact, nodes, communicator)
        self._loops = compiled.PaperRows(
            sources=sources,
            interval=basis.interval,
            loop=basis.periodic,
            inner=inner,
            series=self._moments.series,
            factor=fit.factor,
            position=fit.position,
            trial=shared_matrix(communicator, (basis.size, exact.size), trial_products),
        )

    def fill(self, start: int, stop: int, log_scale: float, out: Reals) -> None:
        step = ABSCISSAE_AT_ONCE // 2  # a row adds two nodes or more
        for first in range(start, stop, step):
            used, test = self.functionals(first, min(first + step, stop))
            s = self.abscissae[used]
            source = np.searchsorted(self._sources, s).clip(max=len(self._sources) - 1)
            targets = compiled.RowTargets(
                outer=test,
                points=self._targets[used],
                same=np.where(self._sources[source] == s, source, -1),
                limits=2 * np.log(self._unit_curve.speed(s) * self._half_length),
                phases=self._moments.phases(s),
                near=self._moments.near(s),
            )
            offsets = log_scale * (test @ np.ones(len(s)))
            self._loops.fill(targets, offsets, self.charges, out, first - start)

    def _points(self, communicator: Communicator) -> tuple[Reals, Reals]:
        """x, y, their rounding errors and the parameter (n, 5) of the sources and the targets."""
        alike = self.abscissae is self._sources
        s = self._sources if alike else np.union1d(self._sources, self.abscissae)
        chords = Chords(self._unit_curve, s, communicator)
        table = np.column_stack([*chords.points.T, *chords.low.T, s])
        if alike:
            return table, table
        return table[np.searchsorted(s, self._sources)], table[np.searchsorted(s, self.abscissae)]
