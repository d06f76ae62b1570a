"""The first mesh for a frequency, which should usually meet the tolerance.

Polynomials converge on an element at a rate that the nearest singularity of the field sets. So the
elements lie in layers toward each corner, down to the skin depth, and are short near other bodies.
Far from the signals the field is weak, and lower degrees do. An element of the degree p is taken
to err by E w 10⁻ᵖ, where E depends on its kind, and the weight w falls like a power of its distance
from the signals. Each gets the degree at which that is the tolerance.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import chunks, ragged
from ..._types import Points, Reals
from .media import Media
from .mesh import LAYER, MOST_HALVINGS, PAIRS_AT_ONCE, EddyMesh, resolved_mesh
from .refinement import DEGREE_GAIN
from .section import NONE, MetalSection

# These decide only the cost, since the estimate judges the mesh. They gave the least time for
# microstrips, pairs, bars and coplanar lines from 10 kHz to 10 GHz.
_CORNER_DEPTHS = 2.5  # the innermost layer at a right angle, in decay lengths 1/|κ|
_CORNER_SHARE = 2.0  # the same at most, over the shortest edge there
_SINGULAR_ERROR = 0.01  # of an element as long as its edge, at a corner with a thin skin
_LAYER_ERROR = 6.0  # of the layers near a signal, if their degree were 0
_SMOOTH_ERROR = 0.01  # the same for curved elements, which are short for the sake of their shape
_FALL = 1.4  # the power of the distance from the signals with which those errors fall
_WEAK_CORNER = 0.3  # the power of a corner's error with which its innermost layer shrinks
_BESIDE = 1.3  # the longest element beside a singularity, over its distance
_SLACK = 1.6  # on those lengths, so that the layers of one corner also serve its neighbours
_STRAIGHT, _CURVED = 1e-6, 0.02  # bends: the most of a straight element, and the least of those


def first_mesh(section: MetalSection, media: Media, reach: float, tolerance: float) -> EddyMesh:
    """The mesh for metals with these `media`, whose return current spreads as far as `reach`."""
    mesh = resolved_mesh(section)
    centres, radii = _surroundings(mesh, reach)

    def weight(z: Points) -> Reals:
        """How much an error at some points counts, against one near the signals."""
        return (radii / np.maximum(np.abs(z[..., None] - centres), radii)).max(axis=-1) ** _FALL

    corners, floors = _corners(section, media, tolerance)
    floors = floors / weight(corners) ** _WEAK_CORNER
    # A smooth body is felt by its neighbours as its own elements are.
    curved = mesh.ends[mesh.bends > _STRAIGHT]
    spacing = LAYER * np.abs(curved[:, 1] - curved[:, 0])
    mesh = _graded(mesh, np.append(corners, curved[:, 0]), np.append(floors, spacing))
    error = np.where(mesh.bends > _CURVED, _SMOOTH_ERROR, _LAYER_ERROR)
    # Between two blunt corners the field is nearly as smooth as on a curve.
    turn = section.turns[section.vertices].max(axis=1)[mesh.edge]
    sharpness = np.where(turn > 0, np.clip(turn / (np.pi / 2), 0, 1) ** 2, 1)
    error = np.maximum(error * sharpness, _SMOOTH_ERROR)
    error *= weight(mesh.ends).max(axis=1)
    return mesh.with_degree(np.round(np.log(error / tolerance) / np.log(DEGREE_GAIN)).astype(int))


def _surroundings(mesh: EddyMesh, reach: float) -> tuple[Points, Reals]:
    """The centre of each signal, and the radius within which about half its current returns."""
    section = mesh.section
    part = section.beside[mesh.edge].max(axis=1)
    conductor = np.where(part == NONE, NONE, section.conductor[part])
    ground = mesh.ends[conductor == section.conductor.max()]
    signals = [mesh.ends[conductor == k] for k in range(section.signals)]
    centres = np.array([ends.mean() for ends in signals])
    sizes = [np.abs(ends - centre).max() for ends, centre in zip(signals, centres, strict=True)]
    chord, place = _seen_from(ground, centres)
    gaps = np.abs(chord * (place - np.clip(place.real, 0, 1))).min(axis=0)
    return centres, np.maximum(sizes + gaps, reach) / 2


def _corners(section: MetalSection, media: Media, tolerance: float) -> tuple[Points, Reals]:
    """The corners, and the length of the innermost element at each."""
    count = len(section.turns)
    decay = np.append(np.abs(media.kappa2) ** -0.5, np.inf)[section.beside].min(axis=1)
    shortest, depth = np.full((2, count), np.inf)
    np.minimum.at(shortest, section.vertices, section.lengths[:, None])
    np.minimum.at(depth, section.vertices, decay[:, None])
    corner = section.turns > 0
    turn, shortest = section.turns[corner], shortest[corner]
    weakness = np.maximum(np.pi / 2 / turn, 1) ** 2
    # Outside the skin the field grows like r^λ, so an element of the length h errs by h^2λ in L and
    # by h^(2λ - 1) in R.
    power = 2 * np.pi / (np.pi + turn) - (depth[corner] > 0)
    with np.errstate(divide="ignore", over="ignore"):
        singular = shortest * (weakness * tolerance / _SINGULAR_ERROR) ** (1 / power)
    skin = np.minimum(_CORNER_DEPTHS * depth[corner], _CORNER_SHARE * shortest)
    return section.corners, np.maximum(skin * weakness**_WEAK_CORNER, singular)


def _graded(mesh: EddyMesh, singularities: Points, floors: Reals) -> EddyMesh:
    """Divide the elements until none is much longer than its distance from any singularity.

    Beside one, elements of the length of its floor will do. The enclosure is left whole.
    """
    for _ in range(MOST_HALVINGS if len(singularities) else 0):
        foot, allowed = _most_demanding(mesh.ends, singularities, floors)
        long = (_SLACK * allowed < 1) & ~mesh.section.frame[mesh.edge]
        if not long.any():
            break
        element, foot, allowed = np.flatnonzero(long), foot[long], allowed[long]
        # The layers start from an end of the element if the foot is near it.
        foot = np.where(np.minimum(foot, 1 - foot) < allowed / 2, np.round(foot), foot)
        cuts = [(element, foot)]
        for length in (-foot, 1 - foot):
            # Equal ratios, of at most LAYER, lead from the allowed length to the whole.
            ratio = np.maximum(np.abs(length) / allowed, 1)
            count = np.ceil(np.log(ratio) / np.log(LAYER))
            which, layer = ragged(count.astype(int))
            step = np.maximum(ratio[which] ** (1 / count[which]), 2)
            cuts.append((element[which], foot[which] + length[which] / step ** (layer + 1)))
        finer = mesh.divided(*map(np.concatenate, zip(*cuts, strict=True)))
        if len(finer) == len(mesh):
            break
        mesh = finer
    return mesh


def _seen_from(ends: Points, z: Points) -> tuple[Points, Points]:
    """The chords (E, 1) of elements, and the places (E, K) of points if those run from 0 to 1."""
    chord = ends[:, 1:] - ends[:, :1]
    return chord, (z - ends[:, :1]) / chord


def _most_demanding(ends: Points, singularities: Points, floors: Reals) -> tuple[Reals, Reals]:
    """For each element, the foot of the singularity that allows the least length, and that length.

    Both are fractions of the element.
    """
    found = []
    for rows in chunks(len(ends), PAIRS_AT_ONCE // len(singularities)):
        chord, place = _seen_from(ends[rows], singularities)
        foot = np.clip(place.real, 0, 1)
        clear = np.hypot((LAYER - 1) * (place.real - foot), _BESIDE * place.imag)
        allowed = np.maximum(clear, floors / np.abs(chord))
        worst = np.arange(len(chord)), allowed.argmin(axis=1)
        found.append((foot[worst], allowed[worst]))
    foot, allowed = map(np.concatenate, zip(*found, strict=True))
    return foot, allowed
