"""Corrections for a cell with itself or its neighbour in the same span.

There ln|z(s) - z(t)| is ln|s - t| plus a smooth rest, which is the paper's split. Gauss rules
take the rest, so adding (exact - Gauss) of ln|s - t| mends them; and that difference depends on
nothing but the ratio of the two widths. The logarithm's factor must be constant, so these tables
serve only an equation with a trivial split.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from .._types import Array
from ..kernels.pde import Layer
from ..native import compiled
from ..spaces.arcs import Arcs
from .gauss import gauss

LOG_RATIO = 1.5  # the table covers width ratios up to e^±1.5
_TERMS = 26  # of its Chebyshev series, which is at rounding by then


@cache
def self_correction(n: int) -> Array:
    """(n, n) to add to ln|z(s) - z(t)| on one cell, with ln|z'| on its diagonal."""
    rule = gauss(n)
    k, j = np.arange(n)[:, None], np.arange(n + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        with_q = np.where((k + j) % 2, 2 / ((k - j) * (k + j + 1.0)), 0)  # ∫ P_k Q_j
    moments = np.empty((n, n))
    moments[:, 1:] = 2 * (with_q[:, 2:] - with_q[:, :-2]) / (2 * j[1:n] + 1)
    moments[1:, 0] = moments[0, 1:]
    moments[0, 0] = 4 * np.log(2) - 6
    synthesis = rule.analysis.T / rule.weights
    plain = np.log(np.abs(rule.nodes[:, None] - rule.nodes) + np.eye(n))
    return synthesis.T @ moments @ synthesis - plain


@cache
def neighbour_table(n: int) -> Array:
    """(terms, n, n) to add between a cell (rows) and the next one, which is w times as wide.

    It is a Chebyshev series in ln w / LOG_RATIO.
    """
    rule, places = gauss(n), chebyshev.chebpts1(_TERMS)
    ratio = np.exp(LOG_RATIO * places)[:, None]
    ends = np.vstack([[-2, 0], ratio * [0, 2]]).astype(complex)
    unmapped = np.ones(len(ends), int), np.ones(ends.shape)
    arcs = Arcs(np.diff(ends) / 2, ends, 0 * ends, *unmapped)
    others = 1 + np.arange(_TERMS)
    exact = compiled.PairRule(n)(Layer.SINGLE, arcs.table, 0 * others, others)
    errors = exact - np.log((1 - rule.nodes)[:, None] + (ratio * (1 + rule.nodes))[:, None])
    series = np.linalg.solve(chebyshev.chebvander(places, _TERMS - 1), errors.reshape(_TERMS, -1))
    return np.ascontiguousarray(series).reshape(_TERMS, n, n)
