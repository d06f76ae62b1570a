"""hp-refinement by the decay of modes: the error of each element, and the next mesh.

The *worth* wₖ of an element's mode of degree k is what the result would lose without it. The error
that is left at the degree p is the sum of the higher modes' worths, which is estimated as

    rest · wₚ + 0.01 wₚ₋₁.

On a smooth element the worths fall geometrically, and the *rest* is about their ratio. At a corner
they fall like a power of k, and it grows with p. Where they fall fast the degree is raised; where
they fall slowly a corner gets more layers, and any other element is halved.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import chunks, ragged
from ..._types import Reals
from .mesh import LAYER, MOST_DEGREE, PAIRS_AT_ONCE, EddyMesh

DEGREE_GAIN = 10.0  # by which one more degree lowers the error of a layer
_LEAST_REST = 0.25  # of the highest mode's worth, for all higher ones; at that gain they have 0.11
_NEXT_MODE = 0.01  # of the worth of the mode below, since symmetry may remove every other mode
_SETTLED_DEGREE = 4  # below it the worths fall so unevenly that the mode below counts as the top
_AIM = 0.4  # of the tolerance, so that a refined mesh seldom just misses it
_MOST_STEPS = 3  # of the degree, in one refinement
_SLOW = 0.1  # a ratio of successive modes' worths, above which a corner needs layers
_LAYER_GAIN = 4.0  # the least by which one more layer lowers the error at a corner, as at a tip
_MOST_LAYERS = 6  # in one refinement


def _turns(mesh: EddyMesh) -> Reals:
    """(E, 2) the turns of the corners at the elements' ends, or 0."""
    turns = mesh.section.turns
    return np.append(turns, 0)[np.minimum(mesh.nodes, len(turns))]


def _slowest_rest(mesh: EddyMesh) -> Reals:
    """(E,) 1/(ρ² - 1) for the Bernstein ellipse through the nearest corner, but at most p."""
    corners, axes = mesh.section.corners, []
    for rows in chunks(len(mesh), PAIRS_AT_ONCE // (len(corners) + 1)):
        start, end = mesh.ends[rows, :1], mesh.ends[rows, 1:]
        axis = (np.abs(corners - start) + np.abs(corners - end)) / np.abs(end - start)
        axes.append(axis.min(axis=1, initial=DEGREE_GAIN))
    rate = np.arccosh(np.maximum(np.concatenate(axes), 1))
    return 1 / np.maximum(np.expm1(2 * rate), 1 / mesh.degree)


def element_errors(mesh: EddyMesh, tails: Reals) -> Reals:
    """(..., E) the errors that are left, from the worths (..., E, 2) of the two highest modes.

    The higher modes are taken to go on falling in the ratio of those two, but no faster than a
    corner nearby allows. At a corner they fall only like a power of the degree p, and their sum is
    up to p/2 times the highest mode's worth at a right angle, and p times at a tip.
    """
    top, below = tails[..., 0], tails[..., 1]
    ratio = top / np.maximum(below, np.finfo(float).tiny + top)
    turn = _turns(mesh).max(axis=1)
    # A skin makes a right angle nearly smooth, as its modes then show, but never a tip.
    sharpness = np.maximum(turn / np.pi, 0.5)
    # The factor on p · sharpness is twice the ratio, and at a tip always 1.
    algebraic = np.clip(2 * ratio, 2 * sharpness - 1, 1) * mesh.degree * sharpness
    rest = np.where(turn > 0, algebraic, np.maximum(ratio, _slowest_rest(mesh)))
    of_below = np.where(mesh.degree < _SETTLED_DEGREE, 1 / DEGREE_GAIN, _NEXT_MODE)
    return np.maximum(rest, _LEAST_REST) * top + of_below * below


def refined(mesh: EddyMesh, tails: Reals, errors: Reals, tolerance: float) -> EddyMesh:
    """The mesh that should meet the tolerance, from the relative `tails` and `errors` (E,)."""
    # The level to which the largest errors must be cut for the sum to meet the aim. Whole steps
    # overshoot it, by about half.
    ascending = np.sort(errors)
    levels = (_AIM * tolerance - np.cumsum(ascending) + ascending) / np.arange(len(mesh), 0, -1)
    level = 2 * levels[np.argmax(levels < ascending)]
    excess = np.log(np.maximum(errors / level, 1))
    steps = np.minimum(np.ceil(excess / np.log(DEGREE_GAIN)), _MOST_STEPS).astype(int)

    corners = _turns(mesh) > 0
    top, below = tails.T
    layered = corners.any(axis=1) & (steps > 0) & (top > _SLOW * below)
    layers = np.minimum(np.ceil(excess / np.log(_LAYER_GAIN)), _MOST_LAYERS).astype(int)
    element, end = np.nonzero(corners & layered[:, None])
    which, layer = ragged(layers[element])
    fraction = np.abs(end[which] - LAYER ** -(layer + 1.0))
    unresolved = (mesh.degree + steps > MOST_DEGREE) | (
        (steps == _MOST_STEPS) & (top > _SLOW * below)
    )
    halved = np.flatnonzero(unresolved & ~layered)
    steps -= (layered | unresolved) & (steps > 0)
    return mesh.with_degree(mesh.degree + steps).divided(
        np.append(element[which], halved), np.append(fraction, np.full(len(halved), 0.5))
    )
