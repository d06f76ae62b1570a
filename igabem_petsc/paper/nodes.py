"""The exactness space of the paper's rules, and the nodes η that all of them share."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import ragged
from .._types import Reals
from ..errors import InputError
from ..spaces.basis import Basis
from ..validation import as_integer

_UNEVEN = 4.5  # on a support with elements this unequal, the fewest nodes give huge weights


def quadrature_nodes(basis: Basis, n_ref: int = 1) -> Reals:
    """The increasing nodes η of `weighted_rule` and `singular_rule`.

    Each element is cut into `n_ref` equal parts. The nodes are the parts' ends and midpoints,
    with degree + 2 equally spaced ones on the first and the last part of an open basis. Parts
    next to a repeated knot or among very unequal parts get degree + 1 inner nodes, and no node
    lies where the basis jumps.

    Args:
        basis: the B-splines, open or periodic.
        n_ref: the number of parts an element.

    Returns:
        The nodes (N_quad,), as parameters in the basis's interval.

    Example:
        >>> ig.quadrature_nodes(ig.Basis.uniform(1, 3, (0, 3))).tolist()
        [0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0]
    """
    return place_nodes(exactness_basis(basis, n_ref))


def checked_basis(basis: Any) -> Basis:
    """The user's argument `basis`. Raises InputError unless it is a `Basis`."""
    if not isinstance(basis, Basis):
        raise InputError(
            f"expected a Basis, not {type(basis).__name__}; make one with Basis(degree, knots)"
        )
    return basis


def exactness_basis(basis: Basis, n_ref: int) -> Basis:
    """The basis with each element cut into `n_ref` equal parts."""
    basis = checked_basis(basis)
    n_ref = as_integer(n_ref, "n_ref", 1)
    if n_ref == 1:
        return basis
    starts = basis.breaks[:-1, None] + basis._widths[:, None] * (np.arange(n_ref) / n_ref)
    counts = np.ones(starts.shape, dtype=int)
    counts[:, 0] = basis.multiplicities
    breaks = _distinct(np.append(starts, basis.breaks[-1]))
    return Basis.from_breaks(basis.degree, breaks, counts.ravel(), basis.periodic)


def place_nodes(exact: Basis) -> Reals:
    """Nodes that meet the Schoenberg-Whitney conditions of `exact` on every support."""
    degree = exact.degree
    widths = exact._widths
    repeated = exact.multiplicities > 1
    at_start = exact.multiplicities <= degree
    if not exact.periodic:
        repeated[0] = False
        at_start[0] = degree > 0
    reach = (degree + 1) // 2
    padded = np.pad(widths, reach, "wrap") if exact.periodic else np.pad(widths, reach, "edge")
    around = np.array([padded[shift : shift + len(widths)] for shift in range(2 * reach + 1)])
    rich = repeated | np.roll(repeated, -1) | (around.max(axis=0) > _UNEVEN * around.min(axis=0))
    inner = np.ones(len(widths), dtype=int)
    if not exact.periodic:
        inner[[0, -1]] = max(degree, 1) if len(widths) > 1 else degree + 1
    inner[rich] = degree + 1
    elements, step = ragged(inner + 1)
    nodes = exact.breaks[elements] + widths[elements] * (step / (inner[elements] + 1))
    nodes = _distinct(np.append(nodes, exact.breaks[-1]))
    return nodes[np.append((step > 0) | at_start[elements], degree > 0 and not exact.periodic)]


def _distinct(points: Reals) -> Reals:
    """The `points` as they are. Raises InputError unless they increase strictly."""
    crowded = np.flatnonzero(np.diff(points) <= 0)
    if crowded.size:
        raise InputError(
            f"the element at {points[crowded[0]]} is too short to hold distinct nodes; "
            "merge its knots into one repeated knot"
        )
    return points
