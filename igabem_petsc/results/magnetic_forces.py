"""Magnetic forces: Maxwell's stress in a thin gap all around a body.

Where bodies touch, the force on their interface belongs to neither of them. So a body is taken to
be parted from all that it touches by a vanishing gap, which gives the force that holds it. The gap
is filled with the background if the body borders that, and else is empty. In it B·n and H·t are
those of the interface.

A is the vector potential, J the current density, k = 1/μ, and g the remanence turned by a right
angle. With w = A - g·x, the flux k ∇w is H turned likewise. Let T = k (∇w ∇w - ½ |∇w|² I) be the
stress of `forces`; because of that turn, the magnetic stress is -T. With n pointing out of the
body, the divergence theorem gives

    -F = ∮ T_gap n ds = ∮ (T_gap - T_inside) n ds - ∫ J ∇w dx dy.

The first term vanishes where the body is like the gap, which leaves a coil with Lorentz's force.
Where its neighbour is like the gap, it is the virtual work of `forces`. Elsewhere it is integrated
as it stands, and extrapolated to the corners as that module does.
"""

from __future__ import annotations

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..derivatives.fields import fine_rule
from ..derivatives.stress import refined
from ..errors import InputError
from ..problem.domain import Domain
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes
from . import forces
from .evaluation import GRADIENT_SLACK
from .forces import Load


def load_on_material(densities: Densities, faces: Mask) -> Load:
    """The force and the torque on the flagged `faces` (F,), with the currents in them."""
    domain = densities.nodes.domain
    boundary = domain.boundary
    face = boundary.face
    beyond = face[boundary.twin]
    gap = _gap_coefficient(domain, np.append(face[faces[face]], beyond[faces[face]]))
    like_gap = _filled_with(domain, gap)
    stressed = faces[face] & ~like_gap[face] & (boundary.side != 0)
    inner = domain.paired & faces[beyond]
    material = boundary.face_material
    stressed &= ~inner | (material[face] != material[beyond])  # not where a periodic cell cuts it
    by_work = stressed & (inner | like_gap[beyond])
    return _magnetic_sum(
        forces.force_and_torque(densities, by_work | by_work[boundary.twin], faces),
        _across_gap(densities, stressed & ~by_work, gap),
        _on_line_currents(densities, faces),
    )


def load_on_curves(densities: Densities, spans: Mask) -> Load:
    """The force and the torque on the body whose walls are the flagged `spans` (S,)."""
    domain = densities.nodes.domain
    boundary = domain.boundary
    gap = _gap_coefficient(domain, boundary.face[spans])
    touching = spans & ~_filled_with(domain, gap)[boundary.face] & (boundary.side != 0)
    on_neighbours = _across_gap(densities, touching, gap)
    return _magnetic_sum(
        forces.force_and_torque(densities, spans),
        on_neighbours._replace(values=-on_neighbours.values),
    )


def _magnetic_sum(*loads: Load) -> Load:
    """The load of the magnetic stress -T: minus the sum of some `loads` of T, with their errors."""
    values, scales, residues = np.sum(loads, axis=0)
    return Load(0.0 - values, scales, residues)  # a plain minus would make a zero print as -0


def _gap_coefficient(domain: Domain, bordering: Indices) -> float:
    """k in the gap around a body that fills or borders the faces with these numbers."""
    in_background = (domain.boundary.face_material[bordering] < 0).any()
    if in_background and np.ndim(domain.medium.given_coefficient(-1)):
        raise InputError(
            "the magnetic force on a body in an anisotropic background is not supported; draw a "
            "thin gap of air around the body"
        )
    return float(domain.medium.coefficient[-1]) if in_background else 1.0


def _filled_with(domain: Domain, coefficient: float) -> Mask:
    """(F,) the faces that have this k and no remanence."""
    filled = (domain.face_coefficient == coefficient) & (domain.face_remanence == 0)
    return filled & ~domain.boundary.maps.anisotropic if domain.boundary.maps else filled


def _across_gap(densities: Densities, spans: Mask, gap: float) -> Load:
    """∫ (T_gap - T_inside) n ds over the walls `spans` (S,), with n out of their faces."""
    load = Load(*np.zeros((3, 3)))
    if not spans.any():
        return load
    domain = densities.nodes.domain
    boundary = domain.boundary
    if boundary.maps and boundary.maps.anisotropic[boundary.face[spans]].any():
        raise InputError(
            "the force where an anisotropic material touches a magnetic one or a wall is not "
            "supported; draw a thin gap between them"
        )
    ends = np.column_stack([spans, spans])
    nodes, terms = _tractions(densities, ends, gap)
    pieces = nodes.cells.pieces
    cell = np.flatnonzero(spans[pieces.span])
    places = fine_rule(nodes.panels).nodes
    positions = pieces.position_at(cell.repeat(len(places)), np.tile(places, len(cell)))
    # Each of the L lengths ε of the extrapolation leaves out the stress that near to a span's end.
    kept = 1 - forces.following(np.abs(positions).reshape(len(cell), -1))
    whole = terms.sum(axis=2)
    partial = np.einsum("dcm,lcm->dlc", terms, kept)

    # Cells whose nearer end is smooth count whole. The sums around each corner are taken to ε = 0.
    vertex = forces.tied_ends(boundary)
    corners = np.unique(vertex[ends & boundary.corners[boundary.vertices] & ~boundary.far])
    nearest = vertex[pieces.span[cell], np.signbit(pieces.start[cell]).astype(int)]
    load.values[:] = whole[:, ~np.isin(nearest, corners)].sum(axis=1)
    for number, exponents in forces.exponents_at(domain, vertex, corners).items():
        value, residue = forces.extrapolated(partial[..., nearest == number].sum(axis=2), exponents)
        load.values[:] += np.nan if forces.is_concentrated(exponents) else value
        load.residues[:] += residue

    # The stress is quadratic in the gradient, so it has twice that relative error.
    gross = np.einsum("dcm,cm->c", np.abs(terms[:2]), kept[-1])
    levers = np.abs(nodes.cells.arcs.high[cell]).max(axis=1)
    load.scales[:] = 2 * GRADIENT_SLACK * np.array([gross.sum(), gross.sum(), gross @ levers])
    return load


def _tractions(densities: Densities, ends: Mask, gap: float) -> tuple[BoundaryNodes, Reals]:
    """Nodes whose cells are cut toward both `ends` (S, 2) of some spans, and the terms on those.

    The terms (3, K, m) are the parts of fx, fy and the torque at the m places of `fine_rule`, on
    the K cells of those spans. With z' = dz/dτ, and with s and σ for the derivatives of w along the
    curve and out of the face per unit of τ, T n ds = ± i k (s ∓ iσ)² dτ / 2z̄'.
    """
    trace = densities.trace
    slope = (trace - trace[:, :1]) @ densities.nodes.rule.derivative
    cells = forces.cut_toward(densities.nodes.cells, ends)
    nodes, block = refined(
        densities.nodes, cells, np.array([slope, densities.charge]), per_tau=True
    )
    cell = np.flatnonzero(ends[cells.span, 0])
    rule = fine_rule(nodes.panels)
    along, outward = block[:, cell] @ nodes.rule.interpolation(rule.nodes).T
    arcs = cells.arcs[cell]
    tangents = arcs.tangents(rule.nodes)
    side = nodes.side[cell]
    k = nodes.coefficient[cell]
    remanent = (nodes.domain.face_remanence[nodes.face[cell], None] * tangents.conj()).real
    in_gap = gap * (along - 1j * side * outward * k / gap) ** 2
    inside = k * (along - remanent - 1j * side * outward) ** 2
    tractions = 0.5j * side * (in_gap - inside) / tangents.conj() * rule.weights
    return nodes, _with_torque(tractions, np.add(*arcs.points(rule.nodes)))


def _on_line_currents(densities: Densities, faces: Mask) -> Load:
    """-I ∇w on the line currents in the flagged `faces` (F,)."""
    domain = densities.nodes.domain
    points, pulls = forces.on_point_sources(densities, faces)
    currents = domain.excitation.strengths[faces[domain.excitation.faces]]
    # Where the field happens to vanish, its error is still that of a typical gradient.
    typical_gradient = 2 * densities.amplitude / domain.boundary.diameter
    sizes = GRADIENT_SLACK * np.maximum(np.abs(pulls), typical_gradient * np.abs(currents))
    scales = np.array([sizes.sum(), sizes.sum(), sizes @ np.abs(points)])
    return Load(_with_torque(pulls, points).sum(axis=1), scales, np.zeros(3))


def _with_torque(vectors: Points, points: Points) -> Reals:
    """(3, ...) fx, fy and the torque about the origin of forces that act at some points."""
    return np.array([vectors.real, vectors.imag, (points.conj() * vectors).imag])
