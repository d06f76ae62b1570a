"""The goal of a small error in the potential and its gradient, everywhere in the domain.

The layers are exactly harmonic, so by the maximum principle their error in the domain is at most
their miss of the Dirichlet data. On a Neumann curve the same holds for the conjugate function,
which is the integral of the flux. The gradient's error is the slope of that miss.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._types import Array
from ..parallel.communicator import Communicator
from ..problem.data.boundary_data import EPSILON
from ..problem.data.sampling import REACH, Sampler, Samples
from ..problem.domain import Domain
from ..quadrature.gauss import Gauss
from ..results.evaluation import GRADIENT_SLACK
from ..spaces.cells import Cells
from ..spaces.mesh import Mesh
from ..system.accuracy import Accuracy
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes
from ..system.solved import Solved
from .coordinates import relative_shifts
from .goal import Goal, Verdict, resolved_modes
from .refinement import Indicators
from .welding import potential_change

_CORNER_ZONE = 0.01  # of the diameter; gradients count less and less inside it
_SMOOTH_CELL = 1e-4  # of a curve: shorter cells mean data with an infinite gradient
# The residual has a cusp between elements, and its first few modes give about this much less.
_CUSP = 1.5
_TARGET = 0.3  # of the tolerance; an element just below it would tip over as its neighbours change
_NOISE_REACH = 1e-9  # of the diameter: closer to where data are singular, their noise counts less
_NEGLIGIBLE = 1e-4  # of the tolerance, for errors that the gradient's estimate multiplies by p²/h
_VIEW = 1e4  # diameters, within which a field among infinite shapes is to hold
_HIGHEST_DEGREE = 24  # beyond it, cutting an element is cheaper


class Pointwise(Goal[Densities]):
    """The one potential that the conditions and the sources of a `domain` give."""

    def __init__(self, domain: Domain, communicator: Communicator) -> None:
        self.domain = domain
        self._communicator = communicator

    def accuracy(self, tolerance: float) -> Accuracy:
        digits = -np.log10(tolerance)
        # Fitted to random shapes, of which three in four then need one round at 1e-6.
        first = min(round(1.5 * digits + 4), _HIGHEST_DEGREE - 2)
        highest = min(first + 4, _HIGHEST_DEGREE)
        return Accuracy(
            residual=tolerance,
            layers=_NEGLIGIBLE * tolerance,
            matrix=_NEGLIGIBLE * tolerance,
            first_degree=first,
            highest_degree=highest,
            reach=REACH,
            view=_VIEW,
        )

    def prepare(self, adaptive: bool) -> Array:
        boundary = self.domain.boundary
        self._sampler = Sampler(boundary, self.domain.conditions, self._communicator)
        spans = Mesh.of_spans(boundary, boundary.continuity)
        if adaptive and self._sampler.split_at_singularities(Cells.of(spans)):
            self.domain = replace(self.domain, boundary=self._sampler.boundary)
        data, domain = self._sampler.data, self.domain
        plain = np.where(domain.trace_unknown, data.constant == 0, np.isfinite(data.constant))
        return plain & (domain.face_source[domain.boundary.face] == 0) & (domain.reaction == 0)

    def sample(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        samples = self._sampler.resolve(cells, rule, tolerance)
        values = samples.values
        if gradient := self.domain.excitation.gradient:  # the step across a periodic cell
            shift = self.domain.boundary.shift[samples.cells.span, None]
            values = values + (shift * np.conj(gradient)).real
        return replace(samples, values=values[None])

    def welding_error(self, solved: Solved, result: Densities) -> float:
        change = potential_change(solved, REACH * self.domain.boundary.diameter)
        return change / result.amplitude if result.amplitude else 0.0

    def judge(
        self, solved: Solved, samples: Samples, tolerance: float, communicator: Communicator
    ) -> Verdict[Densities]:
        nodes, densities = solved.nodes, solved.densities()
        rule, size = nodes.rule, nodes.cells.size
        residuals = solved.residuals(solved.layer_values(communicator))
        kept = np.arange(rule.n - 2)
        synthesis = np.column_stack([rule.legendre[kept], (-1.0) ** kept, np.ones(len(kept))])
        parts = [np.abs(resolved_modes(r[0], rule) @ synthesis).max(axis=1) for r in residuals]
        # The equation on a wall holds half the trace.
        residual = np.max(parts, axis=0) * np.where(nodes.trace_unknown, 2, 1) * nodes.slenderness
        residual[nodes.cells.negligible] = 0

        length = _leverage(nodes)
        noise = samples.noise * length
        residual += np.maximum(samples.error * length - noise, 0)
        signal = np.maximum(residual - _rounding(densities) - noise, 0)
        amplitude = nodes.integrals(np.abs(densities.charge)) / np.pi
        amplitude += np.ptp(densities.trace, axis=1)
        errors, coordinates = np.zeros(len(size)), 0.0
        if densities.amplitude:
            diameter, noisy = nodes.domain.boundary.diameter, np.minimum(residual, noise)
            potential = (residual - noisy + (_CUSP - 1) * signal) * np.minimum(
                size / (REACH * diameter), 1
            )
            potential += noisy * np.minimum(size / (_NOISE_REACH * diameter), 1)
            gradient = signal / nodes.slenderness * _steepness(densities)
            errors = np.maximum(potential / densities.amplitude, gradient)
            # By chains, since at a corner the gradient has no bound.
            chain = nodes.chain
            across, along = relative_shifts(nodes)
            moved = np.pi * amplitude * (across * size / np.bincount(chain, size)[chain] + along)
            coordinates = np.bincount(chain, moved).max() / densities.amplitude
        ratio = errors / (_TARGET * tolerance) * (signal > 0)
        found = Indicators(ratio, residual, amplitude)
        return Verdict(densities, float(errors.max()), found, float(coordinates))


def _leverage(nodes: BoundaryNodes) -> Array:
    """(C,) the error in the potential for a unit error in the data."""
    if not nodes.trace_unknown.any():
        return np.ones(len(nodes.trace_unknown))
    reach = np.abs(nodes.integrals(nodes.given_derivative(1.0))) / 2
    return np.where(
        nodes.trace_unknown, np.where(nodes.potential_data[:, 0], np.minimum(reach, 1), reach), 1
    )


def _rounding(densities: Densities) -> Array:
    """(C,) the residual that rounding alone would leave."""
    nodes = densities.nodes
    charges = np.bincount(nodes.face, np.abs(nodes.integrals(densities.layered[0])))[nodes.face]
    total = np.ptp(densities.trace) + charges + densities.amplitude * nodes.domain.driven
    return 20 * EPSILON * total * np.where(nodes.trace_unknown, 2, 1) * nodes.slenderness


def _steepness(densities: Densities) -> Array:
    """(C,) the gradient's relative error for a unit residual, over its slack."""
    nodes, cells = densities.nodes, densities.nodes.cells
    boundary, rule = nodes.domain.boundary, nodes.rule
    speed, diameter = nodes.speed, boundary.diameter
    slope = np.abs(densities.charge).max(axis=1) + np.ptp(densities.trace, axis=1) / 2
    gradient = np.maximum(slope / speed.max(axis=1), 2 * densities.amplitude / diameter)
    chain = boundary.chain[cells.span]
    shortest = _SMOOTH_CELL * np.minimum(np.bincount(chain, cells.size), diameter)[chain]
    length = np.minimum(np.maximum(2 * speed, shortest[:, None]), 10 * nodes.width[:, None])
    fading = np.minimum(_corner_distances(densities) / (_CORNER_ZONE * diameter), 1) ** 2
    # Markov's inequality gives p² at an element's ends, but a residual's top modes are small.
    markov = max(4 * (rule.n - 3), (rule.n - 3) ** 2 / 2)
    return markov * (fading / length).max(axis=1) / (gradient * GRADIENT_SLACK)


def _corner_distances(densities: Densities) -> Array:
    """(C, n) the arc length from each node to the nearest corner, tip or change of curve."""
    nodes = densities.nodes
    cells, boundary, rule = nodes.cells, nodes.domain.boundary, nodes.rule
    at_start, at_end = (boundary.corners[boundary.vertices] & ~boundary.far).T
    size = nodes.integrals(nodes.speed) * ~nodes.remote
    end = np.cumsum(size)
    start, first = end - size, cells.pieces.first
    marks = np.concatenate([start[first[:-1]][at_start], end[first[1:] - 1][at_end]])
    marks = np.sort(np.append(marks, [-np.inf, np.inf]))
    after = np.searchsorted(marks, end - size / 2)
    within = nodes.speed @ rule.antiderivative
    along = start[:, None] + within - (within @ rule.ends)[:, :1]
    distance = np.minimum(along - marks[after - 1, None], marks[after, None] - along)
    cornered = (np.bincount(boundary.chain, at_start | at_end) > 0)[boundary.chain[cells.span]]
    return np.where((cornered & ~nodes.remote)[:, None], distance, np.inf)
