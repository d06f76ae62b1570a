"""The exponents λ of the terms r^λ φ(θ) that make up a potential at a vertex, or at infinity.

A *fan* is a row or a ring of wedges that interfaces join. Its exponents are those of the
Sturm–Liouville problem -(k φ')' = λ² k φ, with φ = 0 beside a given potential and φ' = 0 beside a
given flux. For one wedge of angle ω they are the multiples of π/ω, or the odd ones of π/2ω.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._arrays import components
from .._types import Array
from ..geometry.arrangement.faces import wedges
from ..geometry.arrangement.unfolding import with_enclosure_at
from .domain import Domain

EXPONENT_ERROR = 1e-9  # the exponents of a fan are computed to about ten digits
_NARROWEST = 1e-3  # wedge, in radians; in any narrower one the field is as smooth as it gets
_HIGHEST = 3.5  # exponent of a fan that is still computed; higher terms do no harm


def vertex_exponents(domain: Domain) -> tuple[Array, Array]:
    """Rows of a wedge with a field, as its two span ends (2, W) numbered 2 s + e, and a λ (W,).

    A wedge on its own has one row, for its least λ. One in a fan has a row for each of the fan's.
    """
    boundary = domain.boundary
    following, opening = wedges(boundary.points, boundary.weights, boundary.vertices)
    # Anticlockwise from a span's start lies its left face, and from its end its right one.
    darts = np.flatnonzero(domain.boundary.live.ravel())
    span, given = np.arange(len(following)) // 2, np.repeat(~domain.trace_unknown, 2)
    exponent = np.pi / np.maximum(opening, _NARROWEST) / (1 + (given != given[following]))
    paired = domain.tied[span]
    joined = (paired | paired[following])[darts]
    rows, exponents = [darts[~joined]], [exponent[darts[~joined]]]
    if joined.any():
        onward = np.where(paired[following], 2 * boundary.twin[following // 2] + following % 2, -1)
        k, rough = domain.face_coefficient[boundary.face[span]], boundary.corners[boundary.vertices]
        wanted = darts[joined & rough.ravel()[darts]]
        for fan, found in _fans(wanted, onward, opening, k, (given, given[following])):
            rows.append(np.repeat(fan, len(found)))
            exponents.append(np.tile(found, len(fan)))
    darts = np.concatenate(rows)
    return np.stack([darts, following[darts]]), np.concatenate(exponents)


def tied_vertices(domain: Domain) -> Array:
    """For each vertex, the lowest of its copies in the faces that interfaces join there."""
    vertices = domain.boundary.vertices
    return components(vertices.max() + 1, vertices.ravel(), vertices[domain.boundary.twin].ravel())


def is_whole(exponents: Array, accuracy: float) -> Array:
    """Which are whole; a term's rough part is as small as its exponent's distance from that."""
    return np.abs(exponents - np.round(exponents)) < max(accuracy, EXPONENT_ERROR)


def far_exponent(domain: Domain, faces: Array) -> float:
    """The least λ with which the field falls like r^-λ in the flagged faces that are enclosed."""
    boundary = with_enclosure_at(domain.boundary, 1e9 * domain.boundary.diameter)
    framed = boundary.curve == domain.boundary.enclosure
    frame, rays = np.flatnonzero(framed & faces[boundary.face]), np.flatnonzero(~framed)
    ends = boundary.points[:, [0, -1]] - boundary.centre
    opening, vertices = np.abs(np.angle(ends[:, 1] / ends[:, 0])), boundary.vertices
    across, given = np.arange(vertices.max() + 1), np.zeros(vertices.max() + 1, bool)
    across[vertices[rays]] = vertices[boundary.twin[rays]]
    given[vertices[rays[domain.potential_data[rays]]]] = True
    leaving = np.full(len(across), -1)
    leaving[vertices[frame, 0]] = frame
    leaving[vertices[rays[boundary.twin[rays] == rays]]] = -1
    k, beside = domain.face_coefficient[boundary.face], tuple(given[vertices].T)
    fans = _fans(frame, leaving[across[vertices[:, 1]]], opening, k, beside)
    return min((float(found[0]) for _, found in fans), default=np.inf)


def _fans(
    wanted: Array, onward: Array, opening: Array, k: Array, given: tuple[Array, ...]
) -> Iterator[tuple[list[int], Array]]:
    """The wedges and exponents of each fan, from the wedge `onward` from each, or -1.

    `given` flags the wedges that start, and those that end, at a given potential.
    """
    todo, after, known = set(wanted.tolist()), onward.tolist(), {}
    shapes = list(zip(opening.round(12).tolist(), k.tolist(), strict=True))
    for wedge in [*np.setdiff1d(wanted, onward[wanted]).tolist(), *wanted.tolist()]:
        fan = []
        while wedge in todo:
            todo.remove(wedge)
            fan.append(wedge)
            wedge = after[wedge]
        if fan:
            ends = None if wedge == fan[0] else (bool(given[0][fan[0]]), bool(given[1][fan[-1]]))
            key = tuple(shapes[w] for w in fan if shapes[w][0] > _NARROWEST), ends
            if key not in known:
                known[key] = spectrum(*key)
            yield fan, known[key]


def spectrum(fan: tuple[tuple[float, float], ...], given: tuple[bool, bool] | None) -> Array:
    """The lowest positive exponents of wedges (ω, k), by one spectral element for each.

    `given` says at which ends φ vanishes; None closes the fan to a ring.
    """
    from scipy.linalg import eigh

    if not fan:
        return np.array([np.pi / _NARROWEST])
    # Enough for ten digits in the highest exponent that is kept.
    degrees = [6 + int(_HIGHEST * angle) for angle, _ in fan]
    hats = len(fan) + (given is not None)
    stiffness, mass = np.zeros((2, hats + sum(degrees) - len(fan), hats + sum(degrees) - len(fan)))
    first = hats
    for number, ((angle, k), degree) in enumerate(zip(fan, degrees, strict=True)):
        # The Legendre coefficients of both hats, and of the bubbles Pⱼ - Pⱼ₋₂.
        modes, j = np.zeros((len(mass), degree + 1)), np.arange(2, degree + 1)
        modes[number, :2] += 0.5, -0.5
        modes[(number + 1) % hats, :2] += 0.5, 0.5
        bubbles, first = first + j - 2, first + degree - 1
        modes[bubbles, j], modes[bubbles, j - 2] = 1, -1
        mass += k * angle * (modes / (2 * np.arange(degree + 1) + 1)) @ modes.T
        stiffness[:hats, :hats] += 4 * k / angle * np.outer(modes[:hats, 1], modes[:hats, 1])
        stiffness[bubbles, bubbles] = 4 * k / angle * (2 * j - 1)
    kept = np.ones(len(mass), bool)
    if given is not None:
        kept[[0, hats - 1]] = np.logical_not(given)
    squares = eigh(stiffness[kept][:, kept], mass[kept][:, kept], eigvals_only=True)
    found = np.sqrt(np.maximum(squares[int(kept.all()) :], 1e-12))  # without the constant
    return found[: max(np.searchsorted(found, _HIGHEST), 1)]
