"""Which loops surround which chains."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ..curves import bezier
from .arrangement import Arrangement
from .rays import surrounding


def nest(boundary: Arrangement, is_loop: Array) -> tuple[Array, Array]:
    """For each chain, the number of loops around it and the innermost of them (or -1).

    Chains do not cross, so a ray from one point of each decides.
    """
    count = len(is_loop)
    depth, parents = np.zeros(count, int), np.full(count, -1)
    if count == 1 or not is_loop.any():
        return depth, parents
    heads = np.searchsorted(boundary.chain, np.arange(count))
    z = bezier.evaluate(boundary.points[heads], boundary.weights[heads], np.full(count, 0.5))[0]
    walls = np.flatnonzero(is_loop[boundary.chain])
    loops = boundary.points[walls], boundary.weights[walls], boundary.chain[walls]
    chain, loop = surrounding(*loops, z, np.arange(count), np.arange(count))
    depth = np.bincount(chain, minlength=count)
    innermost = depth[loop] == depth[chain] - 1
    parents[chain[innermost]] = loop[innermost]
    return depth, parents
