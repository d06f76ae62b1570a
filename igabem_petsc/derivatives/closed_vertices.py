"""The part of a shape derivative that lies within the last cell at a vertex with a tiny exponent.

There the densities stand in for r^λ. They keep its charge and its energy, but not its stress; see
`system.reopening`. At λ = 0.01 that cell holds a third of the derivative by the vertex's angles.

So the velocity, less that of the vertex, is cut off across one of the layers [a, b] around it. It
is zero within a, and linear from there to b. For a stress r^(e - 2) and a velocity r, that loses

    m(e) = ∫ (r - the cut velocity) r^(e - 2) dr = a b (b^(e-1) - a^(e-1)) / (e (e - 1) (b - a)).

The exponents e are the sums of two λ. The results of all layers are combined so that these losses
cancel, in the sense of least squares.
"""

from __future__ import annotations

import numpy as np

from .._types import Points, Reals
from ..problem.domain import Domain
from ..problem.exponents import vertex_exponents
from ..quadrature.gauss import gauss
from ..spaces.cells import Cells

_LAST_CELL = 1e-24  # of its span: reopening a disc leaves a shorter one, as may a jump of the data
_DIVERGENT = 0.5  # the λ below which the stress r^(2λ - 2) has no integral, whatever made that cell
_OUTERMOST = 1e-3  # of the span: a layer further out feels too many terms
_NOISE = 1e-12  # of each layer's result, relative to the whole


def extrapolate_to_closed_vertices(domain: Domain, cells: Cells, slope_weights: Points) -> None:
    """Mend the `slope_weights` (C, m, P) of the layers at such vertices, in place."""
    pieces = cells.pieces
    finite = ~np.any(domain.boundary.far, axis=1)
    closed = (pieces.width[pieces.span_ends] < _LAST_CELL) & finite[:, None]
    if not closed.any():
        return
    darts, exponents = vertex_exponents(domain)
    weights = gauss(slope_weights.shape[1]).weights / 2
    for span, end in np.argwhere(closed):
        own = exponents[(darts == 2 * span + end).any(axis=0)]
        if own.real.min(initial=1) >= _DIVERGENT or own.imag.any():
            continue
        cell = np.arange(*pieces.first[span : span + 2])[:: 1 - 2 * end]
        outer = np.cumsum(pieces.width[cell])
        cell, outer = cell[outer < _OUTERMOST], outer[outer < _OUTERMOST]
        shares = np.append(0, _shares(outer, np.append(np.unique(own.real), 1)))
        # A cut velocity has the slope ∫ v' dp / (b - a) on its layer, and none further in.
        width = pieces.width[cell, None]
        of_cuts = shares[:, None] * slope_weights[cell].sum(axis=1) / width
        within = np.cumsum(of_cuts[::-1], axis=0)[::-1] * width
        uncut = np.cumsum(shares) - shares
        slope_weights[cell] = (
            uncut[:, None, None] * slope_weights[cell] + weights[:, None] * within[:, None]
        )


def _shares(radii: Reals, exponents: Reals) -> Reals:
    """The weights (L - 1,), with the sum 1, of the cuts across the layers between `radii` (L,)."""
    from scipy.special import exprel

    a, b = radii[:-1], radii[1:]

    def lost(e: Reals) -> Reals:
        """e m(e), relative to the whole integral, which is about 1/e."""
        ratio = np.log(b / a)
        return a ** e[:, None] * b / (b - a) * ratio * exprel((e[:, None] - 1) * ratio)

    # The stand-in acts on the layers like a misplaced charge: a dipole, and then a quadrupole.
    # Against a term r^λ, the k-th of those has the stress r₀^(k + λ₀) r^(λ - k - 2), for the
    # innermost radius r₀ and the least exponent λ₀.
    least = exponents.min()
    errors = [lost((exponents[:, None] + exponents).ravel()), lost(np.array([2 * least + 1]))]
    errors += [radii[0] ** (k + least) * lost(exponents - k) for k in (1, 2)]
    rows = np.vstack([*errors, _NOISE * np.eye(len(a))])
    # The middle weight is 1 less the others.
    middle = len(a) // 2
    changes = np.delete(rows, middle, axis=1) - rows[:, middle, None]
    others = np.linalg.lstsq(changes, -rows[:, middle], rcond=1e-16)[0]
    return np.insert(others, middle, 1 - others.sum())
