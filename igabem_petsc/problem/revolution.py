"""What a problem about an axis may hold, and what its potential does far away.

In open space u tends to 0. Among infinite shapes that depends on the stretch of the enclosure: u
tends to the potential of any infinite curve that reaches it, and else to 0 if the stretch has an
opening angle. In an insulated slab or tube it tends to a constant of its own, with no flux.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._types import Mask, Reals
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..geometry.curves.unbounded import Unbounded
from ..geometry.measures import ULPS, WELD, place
from .conditions.condition import Condition
from .domain import Domain
from .infinite import far_stretches
from .materials import Material
from .parts import linked_faces
from .sources import Source

_ONLY_AXIAL_PERIOD = (
    "an axisymmetric problem can be periodic only along its axis; give the two sides that lie one "
    "above the other as periodic, and the others another condition"
)


def without_rounding(
    gradient: complex, sources: Sequence[Source], curves: Sequence[Curve]
) -> tuple[complex, tuple[Source, ...]]:
    """The gradient and the sources, with a radial part of 0 where theirs is only rounding.

    That is what the cosine of a right angle leaves. The `curves` give the size of the problem.
    """
    finite = [c.control_points for c in curves if not isinstance(c, Unbounded)]
    rounding = ULPS * max((np.abs(points).max() for points in finite), default=0)
    moved = (
        Source((0, s.point[1]), s.strength)
        if 0 < abs(s.point[0]) <= max(rounding, ULPS * abs(s.point[1]))
        else s
        for s in sources
    )
    axial = abs(gradient.real) <= ULPS * abs(gradient)
    return complex(0, gradient.imag) if axial else gradient, tuple(moved)


def check_drive(gradient: complex, logarithmic: bool, sources: Sequence[Source]) -> None:
    """Raise InputError for an applied gradient, a growth or a source that has no meaning here."""
    if gradient.real:
        raise InputError(
            "an axisymmetric problem takes an applied gradient only along its axis; give it as "
            f"(0, {gradient.imag or 1:g})"
        )
    if logarithmic:
        raise InputError(
            'infinity="logarithmic" is for plane problems; around a body of revolution u tends to '
            "0 whatever its charge, so leave it out"
        )
    for source in sources:
        if source.point[0] < 0:
            raise InputError(
                f"the source at {place(complex(*source.point), 0)} has a negative radius; in an "
                "axisymmetric problem x is the distance from the axis"
            )


def check_materials(materials: Sequence[Material]) -> None:
    """Raise InputError for a material that a body of revolution cannot have."""
    for material in materials:
        if np.ndim(material.coefficient):
            which = f"the material {material.name!r}" if material.name else "a material"
            raise InputError(
                f"{which} has a tensor, which an axisymmetric problem does not support; give it "
                "one number"
            )


def check_periodic(sides: Sequence[Curve]) -> None:
    """Raise InputError for periodic `sides` that would repeat the body across its axis."""
    if any(side.closed for side in sides):
        raise InputError(_ONLY_AXIAL_PERIOD)


def check_domain(domain: Domain) -> None:
    """Raise InputError for a condition that is lost on the axis, or a period across it."""
    boundary = domain.boundary
    if boundary.chain_shift.real.any():
        raise InputError(_ONLY_AXIAL_PERIOD)
    for curve in _wires(domain, WELD * boundary.diameter):
        if not _insulates(domain.conditions[curve]):
            raise InputError(
                f"{boundary.names[curve]!r} runs along the axis, where it has no surface and its "
                "condition would do nothing; give a wire a radius, or remove that part, since the "
                "axis needs no curve"
            )


def _wires(domain: Domain, reach: float) -> list[int]:
    """The curves whose condition would be lost, since a part lies within `reach` of the axis.

    Such a part does no harm if it only closes an outline. A curve that lies wholly on the axis must
    then also have the condition of all that outline.
    """
    curves = domain.curves
    controls = [c.corners if isinstance(c, Unbounded) else c.control_points for c in curves]
    ends = np.array([points[[0, -1]] for points in controls]).reshape(-1, 2, 2)
    along = np.array([np.abs(points[:, 0]).max() <= reach for points in controls], bool)
    found = []
    for number, (curve, points) in enumerate(zip(curves, controls, strict=True)):
        span = 2 if isinstance(curve, Unbounded) else curve.degree + 1
        loose = (
            np.abs(points[::way][:span, 0]).max() <= reach
            and _meeting(ends, points[::way][0], reach).sum() == 1
            for way in (1, -1)
        )
        if along[number]:
            own = domain.conditions[number]
            alike = np.array([(c.key, c.data) == (own.key, own.data) for c in domain.conditions])
            if not (_outline_closed_by(number, alike[: len(ends)], ends, reach) & ~along).any():
                found.append(number)
        elif not curve.closed and any(loose):
            found.append(number)
    return found


def _meeting(ends: Reals, point: Reals, reach: float) -> Mask:
    """(K, 2) which of the curves' `ends` (K, 2, 2) lie at a point."""
    return np.asarray(np.isclose(ends, point, rtol=0, atol=reach).all(axis=2))


def _outline_closed_by(curve: int, among: Mask, ends: Reals, reach: float) -> Mask:
    """(K,) the curves that form a closed outline with the one numbered `curve`; none if it is open.

    Only those flagged in `among` (K,) count. `ends` (K, 2, 2) are the first and the last point of
    each curve, and meet within `reach`.
    """
    reached = np.arange(len(ends)) == curve
    frontier = [ends[curve, 0]]
    while frontier:
        new = _meeting(ends, frontier.pop(), reach).any(axis=1) & among & ~reached
        reached |= new
        frontier += list(ends[new].reshape(-1, 2))
    reached[curve] = False
    return reached & _meeting(ends[reached], ends[curve, 1], reach).any()


def _insulates(condition: Condition) -> bool:
    """Whether a condition says no more than symmetry does on the axis."""
    return condition.data == 0 and not (condition.data_are_potentials or condition.periodic)


def open_spans(domain: Domain) -> Mask:
    """(S,) the spans of the enclosure that fill a solid angle, unlike the end of a slab or tube.

    Infinite lines are horizontal or vertical, so those are the spans at the enclosure's corners.
    """
    boundary = domain.boundary
    low, high = boundary.box
    ends = boundary.points[:, [0, -1]]
    corner = (ends.real > high.real) & ((ends.imag > high.imag) | (ends.imag < low.imag))
    return (boundary.curve == boundary.enclosure) & corner.any(axis=1)


def needs_grounding(domain: Domain, potentials_vary: bool) -> bool:
    """Whether the enclosure must have u = 0, and not the insulation that the `domain` gives it.

    `potentials_vary` says that the given potentials stand for any others, as in a capacitance.
    Raises InputError if one stretch of the enclosure needs that, and another cannot have it.
    """
    boundary = domain.boundary
    if boundary.enclosure < 0:
        return False
    stretch = far_stretches(domain)
    far = stretch >= 0

    def stretches_with(spans: Mask) -> set[int]:
        return set(stretch[far & spans].tolist())

    part = linked_faces(domain, floating=True)
    finite = np.array([not isinstance(curve, Unbounded) for curve in domain.curves] + [False])
    driving = finite.take(boundary.curve, mode="clip") | (domain.face_source[boundary.face] != 0)
    driven = np.append(part[boundary.face[driving]], part[domain.excitation.faces])
    with_field = stretches_with(np.isin(part[boundary.face], driven))
    held = stretches_with(domain.potential_data)
    opening = stretches_with(open_spans(domain))
    not_held = with_field - held
    if not (not_held & opening):  # nowhere does u tend to 0 by itself
        return False
    nonzero = np.array([potentials_vary or c.data != 0 for c in domain.conditions])[boundary.curve]
    if stretches_with(domain.potential_data & nonzero) or not_held - opening:
        raise InputError(
            "in this axisymmetric problem u tends to 0 in open space, but to another value along "
            "an infinite curve or in an insulated slab or tube, which is not supported; give "
            "those finite ends, or enclose the open space"
        )
    return True
