"""The goal of a small error in the potential and its gradient, everywhere in the domain.

The layers are exactly harmonic, so by the maximum principle their error in the domain is at most
their miss of the Dirichlet data. On a Neumann curve the same holds for the conjugate function,
which is the integral of the flux. The gradient's error is the slope of that miss.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Mask, Reals
from ..parallel.communicator import Communicator
from ..problem.cones import axis_cusps
from ..problem.data.boundary_data import EPSILON
from ..problem.data.sampling import REACH, Sampler, Samples
from ..problem.domain import Domain
from ..problem.incident import of_volume_source, remanent
from ..problem.regularity import Vertices
from ..quadrature.gauss import Gauss
from ..results.evaluation import GRADIENT_SLACK
from ..results.vertex_series import expected_gain
from ..spaces.cells import Cells
from ..spaces.mesh import Mesh
from ..system.accuracy import Accuracy
from ..system.densities import Densities
from ..system.faces import LayerValues
from ..system.level_error import level_error
from ..system.nodes import BoundaryNodes
from ..system.solved import Solved
from .coordinates import relative_shifts
from .disc_grading import on_small_discs
from .goal import Goal, Verdict, resolved_modes
from .refinement import Indicators
from .slivers import regular_clusters, sliver_width
from .welding import potential_change

_CORNER_ZONE = 0.01  # of the diameter; gradients count less and less inside it
_SMALL_DISC = _CORNER_ZONE / 10  # so the arcs of a disc this small count as its corner
_SMOOTH_CELL = 1e-5  # of a span: shorter cells mean data with an infinite gradient
# The residual has a cusp between elements, and its first few modes give about this much less.
_CUSP = 1.5
_TARGET = 0.3  # of the tolerance; an element just below it would tip over as its neighbours change
_NOISE_REACH = 1e-9  # of the diameter: closer to where data are singular, their noise counts less
_NEGLIGIBLE = 1e-4  # of the tolerance, for errors that the gradient's estimate multiplies by p²/h
_VIEW = 1e4  # diameters, within which a field among infinite shapes is to hold
_HIGHEST_DEGREE = 24  # beyond it, cutting an element is cheaper
# The first degree is linear in the digits. This fit to random shapes lets three in four end in one
# round at 1e-6.
_DEGREES_A_DIGIT = 1.5
_BASE_DEGREE = 4
# Among more faces than this, some nearly always lie close enough to need one more degree, which
# costs far less than a second round.
_MANY_FACES = 200
_SPARE_DEGREES = 4  # above the first, of which at least half are always left
_ROUNDING = 20 * EPSILON  # of the layers' terms: the most that rounding was seen to leave
_SLOPE = 4  # times the degree: the slope of a residual's mode inside its cell, over size / length
_END_SLOPE = 0.9  # times its square, at the cell's ends; at a circle's knots 0.6, and rarely 1.5
_LOGARITHM = -np.log(REACH) / (2 * np.pi)  # the field of a unit jump in a density, at its closest
_ERROR_PER_RESIDUAL_ON_AXIS = 2.0  # on a cell with no corner map; see `_hidden_on_axis`
_RING_ROUNDING = 4  # the graded rules of rings leave this many times the plane's rounding
_CLEAR = 3  # roundings; on a short cell, one stray rounding would be a large error of the gradient


class Pointwise(Goal[Densities]):
    """The one potential that the conditions and the sources of a `domain` give.

    Attributes:
        regular: the result of `regular_ends`; None on a fixed mesh, where only knots count.
    """

    def __init__(self, domain: Domain, communicator: Communicator) -> None:
        self.domain = domain
        self._communicator = communicator
        self.regular: Mask | None = None

    def accuracy(self, tolerance: float) -> Accuracy:
        digits = -np.log10(tolerance)
        first = round(_DEGREES_A_DIGIT * digits + _BASE_DEGREE)
        first += len(self.domain.face_coefficient) > _MANY_FACES
        first = min(first, _HIGHEST_DEGREE - _SPARE_DEGREES // 2)
        highest = min(first + _SPARE_DEGREES, _HIGHEST_DEGREE)
        # A map makes a bend sharper by the square of its stretch, and the way back magnifies the
        # gradient's relative error by as much again.
        negligible = _NEGLIGIBLE * tolerance / self.domain.boundary.stretch**4
        return Accuracy(
            residual=tolerance,
            layers=negligible,
            matrix=negligible,
            first_degree=first,
            highest_degree=highest,
            reach=REACH,
            view=_VIEW,
        )

    def prepare(self, adaptive: bool, placed: int | None = None) -> Mask:
        """As in `Goal`; `placed` is as in `Sampler`."""
        boundary = self.domain.boundary
        self._sampler = Sampler(boundary, self.domain.conditions, self._communicator, placed)
        spans = Mesh.of_spans(boundary, boundary.continuity)
        if adaptive and self._sampler.split_at_singularities(Cells.of(spans).drawn):
            self.domain = replace(self.domain, boundary=self._sampler.boundary)
        domain = self.domain
        constant = self._sampler.data.constant
        plain = np.where(domain.trace_unknown, constant == 0, np.isfinite(constant))
        return plain & ~domain.face_loaded[domain.boundary.face] & (domain.reaction == 0)

    def regular_ends(self, spans: Cells, tolerance: float) -> Mask:
        vertices = Vertices(self.domain, tolerance)
        regular = vertices.regular(partial(self._sampler.at_ends, spans.drawn))
        self.regular = regular_clusters(self.domain.boundary, regular)
        if self.domain.closure:
            self.regular &= ~on_small_discs(self.domain, _SMALL_DISC)
        return self.regular

    def _corners(self) -> Mask:
        """(S, 2) the ends of spans toward which the gradient's error does not count."""
        boundary = self.domain.boundary
        corners = boundary.corners[boundary.vertices] if self.regular is None else ~self.regular
        return corners | axis_cusps(boundary) if boundary.axisymmetric else corners

    def sample(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        samples = self._sampler.resolve(cells.drawn, rule, tolerance)
        values = samples.values
        if gradient := self.domain.excitation.gradient:  # the step across a periodic cell
            shift = self.domain.translation[samples.cells.span, None]
            values = values + (shift * np.conj(gradient)).real
        if len(samples.cells) > len(cells):
            cells = samples.cells.with_shape(cells.shape)
        return replace(samples, cells=cells, values=values[None])

    def welding_error(self, solved: Solved, result: Densities) -> float:
        change = potential_change(result, REACH * self.domain.boundary.diameter)
        return change / result.amplitude if result.amplitude else 0.0

    def judge(
        self, solved: Solved, values: LayerValues, samples: Samples, tolerance: float
    ) -> Verdict[Densities]:
        nodes = solved.nodes
        densities = solved.densities()
        residual = _largest_residuals(solved, values)
        per_datum = _potential_per_datum(nodes)
        noise = samples.noise * per_datum
        residual += np.maximum(samples.error * per_datum - noise, 0)
        noise = noise * _hidden_on_axis(nodes)
        rounding = _rounding(densities) + noise
        signal = np.maximum(residual - rounding, 0)  # the part that a finer mesh would lessen
        cell_potential = (
            nodes.integrals(np.abs(densities.charge)) / np.pi * nodes.potential_per_charge
        )
        cell_potential += np.ptp(densities.trace, axis=1)
        errors = np.zeros(len(residual))
        estimate = coordinates = 0.0
        if amplitude := densities.amplitude:
            potential = _potential_errors(nodes, residual, signal, noise) / amplitude
            steepness = _steepness(densities, residual, self._corners())
            errors = np.maximum(potential, steepness * np.maximum(residual - _CLEAR * rounding, 0))
            coordinates = _coordinate_error(nodes, cell_potential) / amplitude
            estimate = errors.max()
            if self.regular is not None:
                # What rounding leaves in the gradient is no reason to refuse a solve. So it counts
                # only up to the target, which it shares with the coordinates' error. The loop adds
                # that one.
                left = steepness * residual / expected_gain(nodes.cells, self.regular)
                left *= _hidden_on_axis(nodes)  # once more, as a slope is steepest there
                gradient_rounding = min(left.max(), _TARGET * tolerance)
                estimate = np.maximum(estimate, gradient_rounding - coordinates)
            estimate += level_error(densities) / amplitude
        ratio = errors / (_TARGET * tolerance) * (signal > 0)
        found = Indicators(ratio, residual, cell_potential, rounding)
        return Verdict(densities, float(estimate), found, coordinates)


def _largest_residuals(solved: Solved, values: LayerValues) -> Reals:
    """(C,) the largest residual on each cell, as an error of the potential. Collective."""
    nodes = solved.nodes
    rule = nodes.rule
    kept = np.arange(rule.n - 2)
    at_nodes_and_ends = np.column_stack([rule.legendre[kept], (-1.0) ** kept, np.ones(len(kept))])
    parts = [
        np.abs(resolved_modes(block[0], rule) @ at_nodes_and_ends).max(axis=1)
        for block in solved.residuals(values)
    ]
    residual = np.max(parts, axis=0) * _amplification(nodes)
    residual[nodes.cells.negligible] = 0
    return residual


def _amplification(nodes: BoundaryNodes) -> Reals:
    """(C,) the error of the potential for a unit residual. A wall's equation has half the trace."""
    return np.where(nodes.trace_unknown, 2, 1) * nodes.slenderness * _hidden_on_axis(nodes)


def _hidden_on_axis(nodes: BoundaryNodes) -> Reals | float:
    """(C,) how much larger an error is on the axis than the residual of its cell shows, or 1.

    There Galerkin's error weighs nothing, and the girth hides it in the residual too, the more so
    under a map of power q. With n nodes the factor is 2 n^((q - 1)/2). Seeded bodies showed up to 2
    at q = 1, and n/2 at q = 3, which has a margin of 4.
    """
    if not nodes.domain.axisymmetric:
        return 1.0
    pieces = nodes.cells.pieces
    tips = pieces.span_ends[pieces.boundary.at_axis]
    factor = np.ones(len(pieces))
    factor[tips] = _ERROR_PER_RESIDUAL_ON_AXIS * nodes.rule.n ** ((pieces.power[tips] - 1) / 2)
    return factor


def _rounding_on_axis(nodes: BoundaryNodes) -> Reals | float:
    """(C,) the factor on a cell's `_amplification` of rounding, for the division by the girth.

    At a mapped tip it undoes the amplification instead. That rounding is then refined away, since
    a tip's cell counts ever less once it is shorter than `REACH`.
    """
    if not nodes.domain.axisymmetric:
        return 1.0
    divided = nodes.mean_girth / nodes.least_girth.min(axis=1)
    return _RING_ROUNDING * np.where(
        nodes.cells.pieces.power > 1, 1 / _hidden_on_axis(nodes), divided
    )


def _potential_errors(nodes: BoundaryNodes, residual: Reals, signal: Reals, noise: Reals) -> Reals:
    """(C,) the absolute error of the potential beside each cell.

    `signal` is the part of the `residual` that neither rounding nor the data's `noise` explains.
    """
    size = nodes.cells.size / nodes.domain.boundary.diameter
    noisy = np.minimum(residual, noise)
    clean = residual - noisy + (_CUSP - 1) * signal
    return clean * np.minimum(size / REACH, 1) + noisy * np.minimum(size / _NOISE_REACH, 1)


def _coordinate_error(nodes: BoundaryNodes, amplitude: Reals) -> float:
    """The potential's error from the rounding of the coordinates; `amplitude` as in `Indicators`.

    It is summed by chains, since at a corner the gradient has no bound.
    """
    size = nodes.cells.size
    chain = nodes.chain
    across, along = relative_shifts(nodes)
    moved = np.pi * amplitude * (across * size / np.bincount(chain, size)[chain] + along)
    return float(np.bincount(chain, moved).max())


def _potential_per_datum(nodes: BoundaryNodes) -> Reals:
    """(C,) the error in the potential for a unit error in the data."""
    if not nodes.trace_unknown.any():
        return np.ones(len(nodes.trace_unknown))
    of_flux = np.abs(nodes.integrals(nodes.given_derivative(1.0))) / 2
    of_flux = np.where(nodes.potential_data[:, 0], np.minimum(of_flux, 1), of_flux)
    return np.where(nodes.trace_unknown, of_flux, 1)


def _rounding(densities: Densities) -> Reals:
    """(C,) the residual that rounding alone would leave."""
    nodes = densities.nodes
    potentials = np.abs(nodes.integrals(densities.charge)) * nodes.potential_per_charge
    charges = np.bincount(nodes.face, potentials)[nodes.face]
    total = np.ptp(densities.trace) + charges + densities.amplitude * nodes.domain.driven
    return (
        (_ROUNDING * total + _source_rounding(nodes))
        * _amplification(nodes)
        * _rounding_on_axis(nodes)
    )


def _source_rounding(nodes: BoundaryNodes) -> Reals | float:
    """(C,) the rounding in the layers of the closed forms uₚ of a volume source or a magnet.

    In a slender face they are far larger than u, and their rounding stays however well they cancel.
    Far from the origin, uₚ also takes on the rounding of the points at which it is evaluated.
    """
    if not nodes.domain.face_loaded.any():
        return 0.0
    value, gradient = of_volume_source(nodes.domain, nodes.points, nodes.face)
    of_magnets = remanent(nodes.domain, nodes.points, nodes.face)
    value = value + of_magnets[0]
    gradient = gradient + of_magnets[1]
    charges = np.bincount(nodes.face, np.abs(nodes.integrals(nodes.along_normal(gradient))))
    of_values = _ROUNDING * np.abs(value) + EPSILON * np.abs(gradient * nodes.points)
    largest = np.zeros(len(charges))
    np.maximum.at(largest, nodes.face, of_values.max(axis=1))
    return (_ROUNDING * charges + largest)[nodes.face]


def _steepness(densities: Densities, residual: Reals, corner: Mask) -> Reals:
    """(C,) the gradient's relative error for a unit of each cell's `residual`.

    It is divided by `GRADIENT_SLACK`, so that it compares with the potential's tolerance, and is
    faded out toward the `corner` ends (S, 2). Inside a sliver it does not count.
    """
    nodes = densities.nodes
    cells = nodes.cells
    diameter = nodes.domain.boundary.diameter
    span_length = np.bincount(cells.span, cells.size)[cells.span]
    shortest = _SMOOTH_CELL * np.minimum(span_length, diameter)[:, None]
    fading = np.minimum(_corner_distances(nodes.drawn, corner) / (_CORNER_ZONE * diameter), 1) ** 2
    fading[nodes.width < sliver_width(nodes.domain.boundary)] = 0
    inside = _slope_per_residual(nodes, fading, shortest)
    at_ends = _jump_per_residual(
        densities, residual, corner, fading * np.minimum(2 * nodes.speed / shortest, 1)
    )
    gradient = _gradient_sizes(densities)
    relative = np.column_stack([inside / gradient.max(axis=1), at_ends / gradient[:, [0, -1]]])
    return relative.max(axis=1) / GRADIENT_SLACK


def _slope_per_residual(nodes: BoundaryNodes, weight: Reals, shortest: Reals) -> Reals:
    """(C,) the gradient's error inside a cell for a unit residual, with a `weight` (C, n).

    It is the slope of the residual's highest resolved mode: about 4 p / h at the degree p, and
    0.9 p² / h at the cell's ends. No jump need show that, for symmetry makes both sides err alike.
    The length h counts as at least `shortest` (C, 1), and across a thin face as `decay_length`.
    """
    degree = nodes.rule.n - 3  # `resolved_modes` keeps n - 2 modes
    length = np.maximum(2 * nodes.speed, shortest)
    inside = _SLOPE * degree / np.minimum(length, nodes.thinness.decay_length[:, None])
    slope = np.maximum(inside, _END_SLOPE * degree**2 / length)
    return (weight * slope).max(axis=1) / nodes.slenderness


def _jump_per_residual(densities: Densities, residual: Reals, corner: Mask, weight: Reals) -> Reals:
    """(C, 2) the gradient's error at a cell's ends for a unit `residual`, with a `weight` (C, n).

    It is the logarithm that a jump of the densities makes, except at the `corner` ends (S, 2). The
    cells at a jump share it by their residuals, since a long cell's disturbs a short neighbour.
    """
    pieces = densities.nodes.cells.pieces
    vertices = pieces.vertices
    largest = np.zeros(vertices.max() + 1)
    np.maximum.at(largest, vertices, residual[:, None])
    at_vertex = np.ones(len(largest))
    np.minimum.at(at_vertex, vertices, weight[:, [0, -1]])
    counted = np.ones(vertices.shape, bool)
    counted[pieces.span_ends, [0, 1]] = ~(corner | pieces.boundary.at_axis)
    logarithms = _LOGARITHM * _density_jumps(densities, counted) * at_vertex
    return (logarithms / np.where(largest > 0, largest, 1))[vertices]


def _gradient_sizes(densities: Densities) -> Reals:
    """(C, n) |∇u| at the nodes, or if that is more, the range of u over the diameter.

    Beside a corner it is capped by about its mean on the cell, as its error is there. In a mapped
    plane it is lessened by the most that the way back to the drawing can magnify a relative error.
    """
    nodes = densities.nodes
    trace = densities.trace
    local = np.hypot(densities.charge, (trace - trace[:, :1]) @ nodes.rule.derivative) / nodes.speed
    mean = (np.abs(densities.charge).max(axis=1) + np.ptp(trace, axis=1) / 2) / nodes.speed.max(
        axis=1
    )
    least = 2 * densities.amplitude / nodes.domain.boundary.diameter
    local = np.minimum(local, mean[:, None])
    if maps := nodes.domain.boundary.maps:
        stretch = maps.stretch[nodes.face, None]
        return np.maximum(local / stretch, least) / stretch
    return np.maximum(local, least)


def _density_jumps(densities: Densities, counted: Mask) -> Reals:
    """At each vertex of the cells, the jump of the density whose Cauchy integral is the gradient.

    That density is (σ - i dμ/dτ) / (dz/dτ). Only the `counted` ends (C, 2) of cells are summed.
    """
    nodes = densities.nodes
    tangents = nodes.cells.arcs.tangents(np.array([-1.0, 1.0]))
    charge, dipole = densities.charge, densities.dipole
    if nodes.domain.has_wall_sources:  # the trace that is held has kinks of its own
        charge, dipole = densities.layered
    density = (charge - 1j * nodes.slope(dipole)) @ nodes.rule.ends * [-1, 1]
    vertices = nodes.cells.pieces.vertices
    counted = counted & (tangents != 0)
    jumps = np.zeros(vertices.max() + 1, complex)
    np.add.at(jumps, vertices[counted], density[counted] / tangents[counted])
    return np.abs(jumps)


def _corner_distances(nodes: BoundaryNodes, corner: Mask) -> Reals:
    """(C, n) the arc length along its chain from each node to the nearest `corner` (S, 2)."""
    boundary = nodes.domain.boundary
    rule = nodes.rule
    first = nodes.cells.pieces.first
    at_start, at_end = (corner & ~boundary.far).T
    size = nodes.integrals(nodes.speed) * ~nodes.remote
    # The chains are laid along one line, a diameter apart.
    end = np.cumsum(size) + nodes.chain * boundary.diameter
    start = end - size
    marks = np.concatenate([start[first[:-1]][at_start], end[first[1:] - 1][at_end]])
    marks = np.sort(np.append(marks, [-np.inf, np.inf]))
    after = np.searchsorted(marks, end - size / 2)
    within = nodes.speed @ rule.antiderivative
    along = start[:, None] + within - (within @ rule.ends)[:, :1]
    distance = np.minimum(along - marks[after - 1, None], marks[after, None] - along)
    return np.where(nodes.remote[:, None], np.inf, distance)
