"""The force and the torque on a body, by virtual work.

They are half the rate of the energy form of `derivatives.stress` when the body moves rigidly. That
equals the integral of Maxwell's stress T = k (∇u ∇u - ½ |∇u|² I) over its curves. The body exerts
nothing on itself, so corners and tips cost no digits.

Where the body touches other curves, those must follow. Their velocity falls to zero within ε of the
vertex, so the rate also holds the stress on that stretch. It has none along the curves. Across
them it is a series in ε^(λ + λ' - 1), for the exponents λ and λ' of the vertex, which Richardson's
extrapolation removes. If λ is ½ or less, as on a thin strip that lies on an interface, that stress
has no integral, and only the force along the curves exists. That acts on the vertex itself. Where
all curves there lie on one line, it belongs to the one whose potential is given.

With a tensor the stress is ∇u (k∇u)ᵀ - ½ (∇u·k∇u) I. The axes of a material turn with it, which
adds the couple ∫ k∇u × ∇u to its torque; those of the material around a body stay as they are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import components
from .._types import Indices, Mask, Points, Reals
from ..derivatives.fields import fine_rule
from ..derivatives.stress import (
    StressSums,
    VelocityWeights,
    halve_cells_sharing_both_ends,
    joined_vertices,
    on_slope_nodes,
    refined,
    self_interaction,
    variation,
)
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..problem.domain import Domain
from ..problem.exponents import vertex_exponents
from ..problem.incident import particular, remanent
from ..quadrature.gauss import gauss
from ..spaces.cells import Cells
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes
from ..system.wall_sources import integrable_singular_trace
from .evaluation import GRADIENT_SLACK
from .integrals import Integrals
from .layers import LayerFields

_RATIO = 0.25  # of one ε to the last; at ½ Richardson's steps would magnify errors more
_MULTIPLES = np.arange(1, 4)  # of a lone wedge's λ; higher ones lie beyond the terms removed
_LENGTHS = _RATIO ** np.arange(1.0, 13)  # the ε that are tried, as shares of a span
_SMOOTHNESS = 4  # the velocity falls like (1 - r/ε) to this power, which the mesh resolves well
_MOST_TERMS = 6  # of the series that are removed; each magnifies the solution's error
_SAME_EXPONENT = 1e-6
_ALONG = 1e-9  # of the diameter or of 1: a motion with less across a curve runs along it
_LEAST_PART = 1e-6  # of a cell; a cut closer to its end is left out


class Load(NamedTuple):
    """fx, fy and the torque about the origin.

    Attributes:
        values: (3,) NaN where the stress has no integral.
        scales: (3,) their errors for a unit error of the solution.
        residues: (3,) the further errors from extrapolating to vertices.
    """

    values: Reals
    scales: Reals
    residues: Reals

    def errors(self, error: float) -> Reals:
        """(3,) the absolute errors, if the solution has the relative `error`."""
        return np.where(np.isnan(self.values), np.nan, error * self.scales + self.residues)


def force_and_torque(densities: Densities, spans: Mask, faces: Mask | None = None) -> Load:
    """The load on the flagged `spans` (S,), and on the volume sources in some `faces` (F,)."""
    domain = densities.nodes.domain
    vertex = tied_ends(domain.boundary)
    touching = np.isin(vertex, vertex[spans]) & ~spans[:, None]
    ends = domain.boundary.points[:, [0, -1]]
    if touching.any():
        integrals = Integrals(densities)
        if np.isin(ends[touching], np.append(integrals.jump_points, integrals.jumps_on_axis)).any():
            return Load(*np.full((3, 3), np.nan))  # beside a jump of u the stress is like 1/r²
    if np.isin(vertex[domain.at_source], vertex[spans]).any():
        return Load(*np.full((3, 3), np.nan))  # and so it is beside a source
    exponents = exponents_at(domain, vertex, np.unique(vertex[touching]))
    values, scales, residues = _virtual_work(densities, spans, touching, vertex, exponents)
    if (tips := _vertices_owned_by_others(domain, spans, touching, vertex, exponents)).any():
        on_tips = _virtual_work(densities, np.zeros_like(spans), tips, vertex, exponents)
        values -= on_tips.values
        scales += on_tips.scales
        residues += on_tips.residues
    if faces is not None and domain.face_source[faces].any():
        found, gross = _on_sources(densities, faces)
        values += found
        scales += gross
    maps = domain.boundary.maps
    if faces is not None and maps and (turning := faces & maps.anisotropic).any():
        couple, scale = _couple(densities, turning, vertex)
        values[2] += couple
        scales[2] += scale
    if domain.axisymmetric:  # radial forces cancel around a ring
        values[[0, 2]] = scales[[0, 2]] = residues[[0, 2]] = 0
    return Load(values, scales, residues)


def tied_ends(boundary: Arrangement) -> Indices:
    """(S, 2) a number for the vertex at each end of each span, which is alike in all its faces."""
    joined = joined_vertices(boundary)
    return components(joined.max() + 1, joined.ravel(), joined[boundary.twin].ravel())[joined]


def _couple(densities: Densities, faces: Mask, vertex: Indices) -> tuple[float, float]:
    """The couple on the axes of some `faces` (F,), and its scale; `vertex` is as below.

    To turn the axes is to turn all that those faces hold the other way: their own copies of their
    curves, and their sources. It is NaN where their field does not decay, or has a jump of u or a
    source on a wall.
    """
    domain = densities.nodes.domain
    boundary = domain.boundary
    spans = faces[boundary.face]
    uniform = domain.excitation.gradient and boundary.outside >= 0 and faces[boundary.outside]
    jumps = np.isin(boundary.points[spans][:, [0, -1]], Integrals(densities).jump_points)
    if uniform or jumps.any() or domain.at_source[spans].any():
        return np.nan, 0.0
    values, scales, _ = _virtual_work(densities, spans, np.zeros(vertex.shape, bool), vertex, {})
    on_volume, volume_scales = _on_sources(densities, faces)
    points, pulls = on_point_sources(densities, faces)
    on_points = (points.conj() * pulls).imag
    couple = -(values[2] + on_volume[2] + on_points.sum())
    return couple, scales[2] + volume_scales[2] + GRADIENT_SLACK * np.abs(on_points).sum()


def on_point_sources(densities: Densities, faces: Mask) -> tuple[Points, Points]:
    """The places of the point sources in some `faces` (F,), and the forces -q ∇u on them.

    The field of each source itself is left out. One on a wall meets its own image, so that they
    are NaN.
    """
    domain = densities.nodes.domain
    sources = domain.mapped_excitation
    own = faces[sources.faces]
    if not own.any():
        return np.zeros(0, complex), np.zeros(0, complex)
    if sources.on_walls[own].any():
        return domain.excitation.points[own], np.full(own.sum(), complex(np.nan, np.nan))
    z, face, strength = sources.points[own], sources.faces[own], sources.strengths[own]
    layers = LayerFields(densities)
    gradient = particular(domain, z, face)[1] - layers.at(layers.derivatives, z, face).conj()
    apart = np.where(face[:, None] == face, z[:, None] - z, 0).conj()
    of_others = np.divide(strength, apart, out=0 * apart, where=apart != 0).sum(axis=1)
    gradient -= of_others / (2 * np.pi * domain.face_coefficient[face])
    gradient += sources.gradient * (face == domain.boundary.outside)
    return domain.excitation.points[own], -strength * domain.boundary.drawn_gradient(gradient, face)


def _virtual_work(
    densities: Densities,
    spans: Mask,
    touching: Mask,
    vertex: Indices,
    exponents: dict[int, Reals],
) -> Load:
    """The load on the `spans` (S,), and on the vertices at the ends flagged `touching` (S, 2).

    `vertex` (S, 2) numbers all ends, alike in all faces, and `exponents` has their λ.
    """
    domain = densities.nodes.domain
    boundary = domain.boundary
    charge, dipole = densities.layered
    form = variation(densities.nodes, charge[None], dipole[None], "a force")
    cells = halve_cells_sharing_both_ends(cut_toward(densities.nodes.cells, touching))
    nodes, density = refined(densities.nodes, cells, form.density, per_tau=True)
    form = form._replace(density=density)

    body = spans[cells.span]
    sums = StressSums(nodes, 1)
    moving = body | np.any(touching, axis=1)[cells.span]
    # In a mapped plane a rotation is not rigid.
    rigid = body & ~boundary.maps.anisotropic[cells.face] if boundary.maps else body
    sums.add_form(form, np.zeros((2, 1), int), moving, rigid)
    if domain.driven:
        sums.add_sources(density[0])
    stress = sums.stress()

    places = np.zeros(len(stress.at_vertices), complex)
    places[boundary.vertices] = boundary.points[:, [0, -1]]
    moved = np.unique(boundary.vertices[touching | spans[:, None]])
    tangents = on_slope_nodes(stress, np.flatnonzero(body))[1]
    rates = _rigid(places[moved]) @ stress.at_vertices[moved, 0]
    rates[2] += 1j * (tangents * stress.slope_weights[body, :, 0]).sum()
    rates[2] += 1j * self_interaction(nodes, form, rigid)[0]
    values = rates.real / 2
    scales = GRADIENT_SLACK * _scales(densities, nodes, density[0], stress, body)
    residues = np.zeros(3)
    for number in np.unique(vertex[touching]):
        ends = np.argwhere(touching & (vertex == number))
        change, residue = _at_vertex(stress, ends, exponents[number])
        values += change
        residues += residue
    return Load(values, scales, residues)


def _vertices_owned_by_others(
    domain: Domain, spans: Mask, touching: Mask, vertex: Indices, exponents: dict[int, Reals]
) -> Mask:
    """(S, 2) all ends at the vertices whose own force is not the body's; see the module's head.

    The arguments are those of `_virtual_work`.
    """
    handles = bezier.handles(domain.boundary.points)
    given = np.broadcast_to(~domain.trace_unknown[:, None], vertex.shape)
    tips = np.zeros(vertex.shape, bool)
    for number in np.setdiff1d(vertex[touching & given], vertex[spans[:, None] & given]):
        ends = vertex == number
        straight = np.abs(np.sin(np.angle(handles[ends] / handles[ends][0]))).max() < _ALONG
        if straight and is_concentrated(exponents[number]):
            tips |= ends
    return tips


def is_concentrated(exponents: Reals) -> bool:
    """Whether the stress r^(2λ - 2) at a vertex with these λ has no integral."""
    return bool(2 * exponents.real.min() - 1 <= _SAME_EXPONENT)


def _rigid(z: Points) -> Points:
    """(3, ...) the velocities at points z of the two translations and of the rotation."""
    return np.array([np.ones_like(z), np.full_like(z, 1j), 1j * z])


def _scales(
    densities: Densities, nodes: BoundaryNodes, density: Points, stress: VelocityWeights, body: Mask
) -> Reals:
    """(3,) the errors of the load on the cells `body` (C,), for a unit error of the gradient.

    Each force is a density times a gradient. That is off in proportion to itself, or where it is
    weak, to the range of u over the diameter. The errors need not cancel as the forces do.
    However small a body is, its net charge is also off by about k times the error in u.
    """
    least = 2 * densities.amplitude / nodes.domain.boundary.diameter
    sizes = nodes.coefficient[:, 0] * nodes.totals(np.abs(density))
    gross = np.maximum(stress.absolute_sum[:, 0] / 2, least * sizes * ~nodes.remote)[body]
    if charge := nodes.integrals(np.abs(density[body])).sum():
        gross = gross * (1 + densities.amplitude / (GRADIENT_SLACK * charge))
    levers = np.abs(nodes.cells.drawn.arcs.high[body]).max(axis=1)
    return np.array([gross.sum(), gross.sum(), gross @ levers])


def cut_toward(cells: Cells, ends: Mask) -> Cells:
    """The cells, cut at the `_LENGTHS` from the flagged `ends` (S, 2) of spans."""
    if not ends.any():
        return cells
    pieces = cells.pieces
    index, fractions = [], []
    for span, end in np.argwhere(ends):
        own = np.arange(*pieces.first[span : span + 2])[:: 1 - 2 * end]
        inner = (pieces.end if end else pieces.start)[own]
        distances = np.where(np.signbit(inner) == end, np.abs(inner), 1)
        index.append(own[np.searchsorted(distances, _LENGTHS, "right") - 1])
        fractions.append(pieces.fraction(index[-1], _LENGTHS * (1 - 2 * end)))
    cell, fraction = np.concatenate(index), np.concatenate(fractions)
    at_end = np.where(fraction < 0.5, pieces.start[cell], pieces.end[cell]) == 0
    wanted = at_end | (np.minimum(fraction, 1 - fraction) > _LEAST_PART)
    order = np.flatnonzero(wanted)[np.lexsort((fraction[wanted], cell[wanted]))]
    return cells.inserted(cell[order], fraction[order])


def exponents_at(domain: Domain, vertex: Indices, wanted: Indices) -> dict[int, Reals]:
    """The λ of the `wanted` vertices, by their numbers in `vertex` (S, 2); and 1, as of data."""
    if not len(wanted):
        return {}
    darts, values = vertex_exponents(domain)
    at = vertex.ravel()[darts[0]]
    found = {}
    for number in wanted:
        own = np.unique(values[at == number])
        if domain.boundary.at_axis[vertex == number].any():
            # A ring's girth adds one to each power of ε, which is a half to each exponent.
            found[number] = np.append(own, 1) + 0.5
            continue
        # For a wedge on its own only the least is listed, and the others are multiples. If several
        # wedges share one λ, terms that are not there are removed, which does no harm.
        found[number] = np.append(own * _MULTIPLES if len(own) == 1 else own, 1)
    return found


def _at_vertex(stress: VelocityWeights, ends: Indices, exponents: Reals) -> tuple[Reals, Reals]:
    """What the curves that follow one vertex add to the load (3,) as ε → 0, and its error.

    `ends` (K, 2) are their spans with the end of each, and `exponents` the λ of the vertex.
    """
    pieces = stress.cells.pieces
    boundary = pieces.boundary
    x = (1 + gauss(stress.slope_weights.shape[1]).nodes) / 2
    series = np.zeros((3, len(_LENGTHS)))
    across = np.zeros(3)
    for span, end in ends:
        cell = np.arange(*pieces.first[span : span + 2])
        inner = (pieces.end if end else pieces.start)[cell]
        cell, inner = (a[np.signbit(inner) == end] for a in (cell, inner))
        distances = np.abs(inner)[:, None] + pieces.width[cell, None] * (1 - x if end else x)
        left = np.maximum(1 - distances / _LENGTHS[:, None, None], 0)
        slope = (2 * end - 1) * _SMOOTHNESS * left ** (_SMOOTHNESS - 1) / _LENGTHS[:, None, None]
        z, tangents = on_slope_nodes(stress, cell)
        slope_weights = stress.slope_weights[cell, :, 0]
        series += np.einsum("dcm,lcm->dl", _rigid(z) * slope_weights, slope).real / 2
        series[2] += (1j * tangents * slope_weights * left**_SMOOTHNESS).real.sum(axis=(1, 2)) / 2
        direction = np.exp(-1j * np.angle(bezier.handles(boundary.points[[span]])[0, end]))
        normal = (_rigid(boundary.points[span, [-end]])[:, 0] * direction).imag
        across = np.maximum(across, np.abs(normal) / [1, 1, boundary.diameter])

    values, residues = extrapolated(series, exponents)
    values[(across > _ALONG) & is_concentrated(exponents)] = np.nan
    return values, residues


def following(distances: Reals) -> Reals:
    """(L, ...) the share of a vertex's velocity at `distances` from it, for each ε."""
    return np.maximum(1 - np.divide.outer(distances.T, _LENGTHS).T, 0) ** _SMOOTHNESS


def extrapolated(series: Reals, exponents: Reals) -> tuple[Reals, Reals]:
    """The limits (D,) of `series` (D, L) over the `_LENGTHS`, and their errors.

    The terms in ε that a vertex with these `exponents` has are removed one by one. Small ε and
    many terms magnify the solution's error, so the value is taken where it is steadiest.
    """
    powers = np.sort((exponents[:, None, None] + exponents[:, None] + [-1, 0, 1]).ravel())
    powers = powers[np.abs(np.diff(powers, prepend=0)) > _SAME_EXPONENT]
    powers = powers[powers.real > _SAME_EXPONENT]
    values, residues = [], []
    for power in powers[: _MOST_TERMS + 1]:
        steps = np.abs(np.diff(series))
        values.append(series[:, 2:-1].real)
        residues.append((steps[:, :-2] + steps[:, 1:-1] + steps[:, 2:]) / abs(1 - _RATIO**power))
        series = series[:, 1:] + np.diff(series) / (_RATIO**-power - 1)
    best = np.arange(len(series)), np.hstack(residues).argmin(axis=1)
    return np.hstack(values)[best], np.hstack(residues)[best]


def _on_sources(densities: Densities, faces: Mask) -> tuple[Reals, Reals]:
    """The load (3,) -f ∫ ∇u = -f ∮ u n on the sources of some `faces` (F,), and its scales (3,)."""
    nodes = densities.nodes
    cells = np.flatnonzero(faces[nodes.face])
    rule = fine_rule(nodes.panels)
    arcs = nodes.cells.drawn.arcs[cells]
    normals = -1j * arcs.tangents(rule.nodes) * rule.weights
    source = nodes.domain.face_source[nodes.face[cells], None]
    points = np.add(*arcs.points(rule.nodes))
    swept = source * nodes.domain.boundary.girth(points) * (_rigid(points) * normals.conj()).real
    of_magnets = nodes.side * remanent(nodes.domain, nodes.points, nodes.face)[0]
    dipole = densities.dipole - of_magnets + nodes.side * integrable_singular_trace(nodes)
    dipole = dipole[cells] @ nodes.rule.interpolation(rule.nodes).T
    return -(swept * dipole).sum(axis=(1, 2)), densities.amplitude * np.abs(swept).sum(axis=(1, 2))


def interfaces_of(domain: Domain, faces: Mask) -> Mask:
    """(S,) both copies of the spans between the flagged `faces` (F,) and the others."""
    inside = faces[domain.boundary.face]
    return inside != inside[domain.boundary.twin]
