"""The first mesh for a frequency, the error of each element, and the next mesh."""

from __future__ import annotations

import numpy as np

from ..._arrays import ragged
from ..._types import Reals
from .mesh import LAYER, MOST_DEGREE, EddyMesh, at_corners, corner_turns, graded, resolved_mesh
from .section import NONE, MetalSection
from .system import Media

import os

_CORNER_DEPTHS = float(
    os.environ.get("CD", 2.0)
)  # the innermost layer at a right angle, in decay lengths 1/|κ|
_GAIN = 10.0  # by which one more degree lowers the error of a layer
_NEXT_MODE = float(os.environ.get("NM", 0.02))
_AIM = 0.4  # of the tolerance, so that a refined mesh seldom just misses it
_MOST_STEPS = 3  # of the degree, in one refinement
_SLOW = 0.1  # a ratio of successive modes' errors, above which a corner needs layers
_LAYER_GAIN = 4.0  # the least by which one more layer lowers the error at a corner, as at a tip
_MOST_LAYERS = 6  # in one refinement


def first_mesh(section: MetalSection, media: Media, tolerance: float) -> EddyMesh:
    """Layers toward each corner down to the skin depth, with degrees that should nearly do."""
    mesh = resolved_mesh(section)
    turns = corner_turns(section)
    places = np.zeros(len(turns), complex)
    places[section.vertices] = section.points[:, [0, -1]]
    shortest = np.full(len(turns), np.inf)
    np.minimum.at(shortest, section.vertices, section.lengths[:, None])
    depths = np.append(np.abs(media.kappa2) ** -0.5, np.inf)[section.beside].min(axis=1)
    depth = np.full(len(turns), np.inf)
    np.minimum.at(depth, section.vertices, depths[:, None])
    corner = turns > 0
    turn, shortest = turns[corner], shortest[corner]
    # At a corner that the field does not enter, an element of length h errs by about h^(2λ).
    exponent = np.pi / (np.pi + turn)
    weakness = np.maximum(np.pi / 2 / turn, 1)
    singular = shortest * (1e3 * tolerance * weakness**2) ** (1 / (2 * exponent))
    floors = np.minimum(
        np.maximum(_CORNER_DEPTHS * depth[corner] * weakness**2, singular),
        shortest * weakness**2 * 0.6,
    )
    # A smooth body is felt by its neighbours as its own elements are.
    curved = section.spans.measure(mesh.edge, mesh.start, mesh.end)[1] > 1e-3
    ends = mesh.ends[curved]
    features = np.append(places[corner], ends[:, 0])
    floors = np.append(floors, LAYER * np.abs(ends[:, 1] - ends[:, 0]))
    if section.core is not None:
        features, floors = (
            np.append(features, sum(section.core) / 2),
            np.append(floors, 2 * section.size),
        )
    mesh = graded(mesh, features, floors)
    degree = np.full(
        len(mesh), float(os.environ.get("P", 5)) + np.log(1e-6 / tolerance) / np.log(_GAIN)
    )
    if section.core is not None:
        remoteness = np.abs(mesh.ends - sum(section.core) / 2).min(axis=1) / section.size
        degree -= np.log(np.maximum(remoteness, 1)) * 2 / np.log(_GAIN)
    return mesh.with_degree(np.round(degree).astype(int))


def element_errors(tails: Reals) -> Reals:
    """The error that is left in an element, from what its highest modes add, along the last axis."""
    return tails[..., 0] + _NEXT_MODE * tails[..., 1]


def refined(mesh: EddyMesh, tails: Reals, tolerance: float) -> EddyMesh:
    """The mesh that should meet the tolerance, given the elements' relative `tails` (E, TIERS)."""
    errors = element_errors(tails)
    # The level to which the largest errors must be cut for the sum to meet the aim.
    ascending = np.sort(errors)
    levels = (_AIM * tolerance - np.cumsum(ascending) + ascending) / np.arange(len(mesh), 0, -1)
    level = levels[np.argmax(levels < ascending)] * 2
    excess = np.log(np.maximum(errors / level, 1))
    steps = np.minimum(np.ceil(excess / np.log(_GAIN)), _MOST_STEPS).astype(int)

    corners = at_corners(mesh)
    layered = corners.any(axis=1) & (steps > 0) & (tails[:, 0] > _SLOW * tails[:, 1])
    layers = np.minimum(np.ceil(excess / np.log(_LAYER_GAIN)), _MOST_LAYERS).astype(int)
    element, end = np.nonzero(corners & layered[:, None])
    which, layer = ragged(layers[element])
    fraction = np.abs(end[which] - LAYER ** -(layer + 1.0))
    rough = (mesh.degree + steps > MOST_DEGREE) | (steps > 1) & (tails[:, 0] > tails[:, 1] / 2)
    halved = np.flatnonzero(rough & ~layered)
    steps -= (layered | rough) & (steps > 0)
    return mesh.with_degree(mesh.degree + steps).divided(
        np.append(element[which], halved), np.append(fraction, np.full(len(halved), 0.5))
    )
