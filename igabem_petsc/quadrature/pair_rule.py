"""Double integrals over two distinct cells that are close, or share an end.

The inner integral is the point rule's. As a function of the outer point it is analytic except
at the inner cell's two ends, also across a thin gap, so the outer cell is halved toward those.
"""

from __future__ import annotations

import numpy as np

from .._arrays import add_rows, chunks
from .._types import Array
from ..spaces.arcs import Arcs
from ..spaces.mesh import between, unsigned, width
from .gauss import Gauss, gauss
from .point_rule import SEPARATION, point_rule

_END_NODES = 26  # of the rule in u = x^(1/4), which takes x ln x at a shared end to rounding
_MOST_HALVINGS = 60


def pair_rule(outer: Arcs, inner: Arcs, rule: Gauss, cauchy: bool) -> Array:
    """Effective values (A, n, n) of ln|y - x|, or with `cauchy` of Im y'/(y - x).

    x runs over `outer` along the second axis and y over `inner` along the third.
    """
    n = rule.n
    total = np.zeros((len(outer), n * n))
    for pair, position, weight in _outer_rules(outer, inner, n):
        for part in chunks(len(pair), 8192 // position.shape[1]):
            index, place = pair[part], position[part]
            high, low = outer[index].points(place)
            seen = inner[np.repeat(index, place.shape[1])]
            values = point_rule(seen, high.ravel(), low.ravel(), rule, cauchy)
            values = (values.imag if cauchy else values).reshape(*place.shape, n)
            tests = rule.interpolation(2 * unsigned(place) - 1) * weight[part, :, None]
            blocks = tests.transpose(0, 2, 1) @ np.ascontiguousarray(values)
            first, last = index.min(), index.max() + 1
            total[first:last] += add_rows(index - first, blocks.reshape(-1, n * n), last - first)
    return total.reshape(-1, n, n) / rule.weights[:, None]


def _outer_rules(outer: Arcs, inner: Arcs, n: int) -> list[tuple[Array, Array, Array]]:
    """Pairs (I,), signed positions (I, k) and weights (I, k): plain rules, then end rules."""
    apart = (outer.high[:, :, None] - inner.high[:, None]) + (
        outer.low[:, :, None] - inner.low[:, None]
    )
    shared = apart == 0
    pair = np.arange(len(outer))
    start, end = np.zeros(len(pair)), np.full(len(pair), -0.0)
    found = []
    for halvings in range(_MOST_HALVINGS + 1):
        middle, length = between(start, end, 0.5), width(start, end)
        high, low = outer[pair].points(middle[:, None])
        distance = np.abs((inner.high[pair] - high) + (inner.low[pair] - low))
        close = distance < (SEPARATION * length * outer.discs.radius[pair])[:, None]
        at_start = shared[pair, 0] & (start == 0)[:, None]
        at_end = shared[pair, 1] & (end == 0)[:, None]
        toward = at_start.any(axis=1).astype(int) - at_end.any(axis=1)
        done = ~(close & ~at_start & ~at_end).any(axis=1)
        done &= ~(at_start.any(axis=1) & at_end.any(axis=1))
        done |= halvings == _MOST_HALVINGS
        found.append((pair[done], start[done], end[done], toward[done]))
        if done.all():
            break
        pair, middle = np.repeat(pair[~done], 2), middle[~done]
        start = np.stack([start[~done], middle], 1).ravel()
        end = np.stack([middle, end[~done]], 1).ravel()
    pair, start, end, toward = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(pair, kind="stable")
    plain, graded = gauss(n + 2), gauss(_END_NODES)
    u = (1 + graded.nodes) / 2
    rules = []
    for index, fractions, weights in (
        (order[toward[order] == 0], (1 + plain.nodes) / 2, plain.weights),
        (order[toward[order] != 0], u**4, 4 * u**3 * graded.weights),
    ):
        signed = np.where(toward[index, None] < 0, -fractions, fractions)
        a, b = start[index, None], end[index, None]
        rules.append((pair[index], between(a, b, signed), width(a, b) * weights))
    return rules
