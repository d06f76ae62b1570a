"""What infinite curves allow: the conditions that leave a field which settles far away."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import components
from .._types import Indices, Mask, Reals
from ..errors import InputError
from ..geometry.arrangement.face_maps import FaceMaps
from ..geometry.curves.unbounded import Unbounded
from .conditions.condition import Condition, Unknown
from .domain import Domain
from .exponents import LEAST_TWIST, tied_vertices
from .tensors import as_matrix

_SAME_LEVEL = 1e-12  # relative; potentials that match an applied gradient differ only by rounding


def check_condition(name: str, condition: Condition) -> None:
    """Raise InputError unless the infinite curve called `name` can have this condition."""
    if condition.net_flux() is not None or condition.continuous:
        raise InputError(
            f"{name!r} is infinite, so it cannot be {condition.key}; give it finite ends, or "
            "another condition"
        )
    if callable(condition.data) or (condition.data != 0 and not condition.data_are_potentials):
        raise InputError(
            f"{name!r} is infinite, so it takes only a constant potential or no flux; give "
            "other data on a finite curve that joins it"
        )


def check_gradient(
    gradient: complex,
    lines: Sequence[tuple[Unbounded, Condition]],
    slabs: bool,
    background: float | Reals = 1.0,
) -> None:
    """Raise InputError unless the applied `gradient` can stay uniform far away.

    `lines` are the infinite curves with their conditions, and `slabs` says whether any material
    is infinite. The uniform field must itself meet each condition along each infinite end.
    `background` is the coefficient there.
    """
    terms = as_matrix(background) * [gradient.real, gradient.imag]
    crosses = np.abs(terms.sum(axis=1)) > _SAME_LEVEL * np.abs(terms).sum(axis=1)  # k g, by axis
    uniform = not slabs
    levels: list[float] = []  # u - g·x on each infinite end with a given u; all must agree
    size = 0.0  # of the terms in those, to which their rounding is relative
    for curve, condition in lines:
        # Each end of the polyline, with the corner next to it. Infinite ends run along x or y.
        for end, neighbour in curve.corners[[[0, 1], [-1, -2]]]:
            if not np.isinf(end).any():
                continue
            vertical = int(np.isinf(end[1]))
            along, across = np.roll([gradient.real, gradient.imag], vertical)
            if condition.unknown is Unknown.FLUX:
                assert not callable(condition.data)
                applied = across * neighbour[np.isfinite(end)].sum()
                levels.append(condition.data - applied)
                size = max(size, abs(condition.data), abs(applied))
                uniform &= not (curve.closed or along)
            else:
                leaks = crosses[1 - vertical] or condition.data_are_potentials
                uniform &= not (curve.closed or leaks)
    if not uniform or (levels and np.ptp(levels) > _SAME_LEVEL * size):
        raise InputError(
            "an applied gradient cannot stay uniform far away beside these infinite "
            "shapes. It may be normal to infinite Dirichlet polylines whose potentials "
            "match it, or along Neumann ones, where for a tensor k ∇u must be along them; else "
            "apply it through two electrodes"
        )


def far_units(domain: Domain, faces: Mask) -> Reals:
    """(F,) the lengths ℓ with which ln(r/ℓ) is continuous far out among the flagged `faces` (F,).

    Here r is the distance in each face's mapped plane. Along the infinite interfaces, r/ℓ is the
    distance in the plane of the background. Raises InputError if there are no such lengths.
    """
    boundary = domain.boundary
    if boundary.maps is None:
        return np.ones(len(faces))
    rays = np.flatnonzero(domain.tied & boundary.far.any(axis=1) & faces[boundary.face])
    stretch = boundary.end_stretch[:, 0]
    tensors, means = domain.medium.tensors, domain.medium.coefficient
    assert tensors is not None
    background = FaceMaps.of(tensors[-1:], means[-1:])
    for axis in (1, 1j):
        units = np.abs(boundary.mapped(np.full(len(faces), axis, complex), np.arange(len(faces))))
        units /= np.abs(background.mapped(np.array([axis]), np.zeros(1, int)))
        along = stretch / units[boundary.face]
        if np.allclose(along[rays], along[boundary.twin[rays]], rtol=LEAST_TWIST, atol=0):
            return units
    raise InputError(
        'infinity="logarithmic" has no meaning where anisotropic materials reach infinity along '
        "both horizontal and vertical interfaces; balance the sources, or add a ground"
    )


def far_stretches(domain: Domain) -> Indices:
    """(S,) a number for the connected stretch of the enclosure that each span reaches, or -1.

    A channel has one stretch at each of its ends.
    """
    boundary = domain.boundary
    if not boundary.endless:
        return np.full(len(boundary), -1)
    tied = tied_vertices(domain)
    frame = tied[boundary.vertices[boundary.curve == boundary.enclosure]]
    stretch = components(len(tied), frame[:, 0], frame[:, 1])[tied[boundary.vertices]]
    return np.where(boundary.far, stretch, -1).max(axis=1)


def facing_forever(domain: Domain, conductor: Indices) -> Mask:
    """(n, n) the pairs of infinite conductors with a field between them all the way out.

    `conductor` numbers the user's curves by their conductor. Two conductors face each other if
    they end on one connected stretch of the enclosure.
    """
    boundary = domain.boundary
    count = conductor.max() + 1
    facing = np.zeros((count, count), bool)
    if not boundary.endless:
        return facing
    stretch = far_stretches(domain)
    drawn = boundary.curve != boundary.enclosure
    span = np.flatnonzero((stretch >= 0) & domain.potential_data & drawn)
    owner = conductor[boundary.curve[span]]
    stretch = stretch[span]
    one, other = np.nonzero((stretch[:, None] == stretch) & (owner[:, None] != owner))
    facing[owner[one], owner[other]] = True
    return facing
