"""Corrections for a cell with itself or its neighbour in the same span.

There ln|z(s) - z(t)| is ln|s - t| plus a smooth rest, which is the paper's split. Gauss rules
take the rest, so adding (exact - Gauss) of ln|s - t| mends them; and that difference depends on
nothing but the ratio of the two widths.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from .._types import Array
from ..spaces.arcs import Arcs
from .gauss import gauss
from .pair_rule import pair_rule

LOG_RATIO = 1.5  # the table covers width ratios up to e^±1.5
_TERMS = 26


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


def neighbour_corrections(log_ratio: Array, n: int) -> Array:
    """(K, n, n) to add between cells (rows) and the next ones, e^log_ratio times as wide."""
    basis = chebyshev.chebvander(log_ratio / LOG_RATIO, _TERMS - 1)
    return (basis @ _table(n)).reshape(-1, n, n)


@lru_cache(maxsize=64)
def uniform_logs(n: int, cells: int, step: int) -> Array:
    """Effective values (cells n, cells n) of ln (s - t)² between two rows of cells of width 2.

    The second row starts `step` cells after the first.
    """
    nodes, apart = gauss(n).nodes, np.arange(step - cells + 1, step + cells)
    gaps = 2 * apart[:, None, None] + nodes - nodes[:, None]
    blocks = np.log(np.abs(gaps) + (gaps == 0))
    neighbour = neighbour_corrections(np.zeros(1), n)[0]
    for distance, correction in ((0, self_correction(n)), (1, neighbour), (-1, neighbour.T)):
        blocks[apart == distance] += correction
    index = np.arange(cells) - np.arange(cells)[:, None] + cells - 1
    return 2 * blocks[index].transpose(0, 2, 1, 3).reshape(cells * n, -1)


@cache
def _table(n: int) -> Array:
    rule, places = gauss(n), chebyshev.chebpts1(_TERMS)
    ratio = np.exp(LOG_RATIO * places)[:, None] + 0j
    zero = np.zeros((_TERMS, 2), complex)
    first = Arcs(np.ones_like(ratio), zero + np.array([-2, 0]), zero)
    second = Arcs(ratio, ratio * np.array([0, 2]), zero)
    gaps = (1 - rule.nodes)[:, None] + (ratio.real * (1 + rule.nodes))[:, None]
    errors = pair_rule(first, second, rule, False) - np.log(gaps)
    return np.linalg.solve(chebyshev.chebvander(places, _TERMS - 1), errors.reshape(_TERMS, -1))
