"""Fluxes, energies and ∫u, each as a boundary integral by Green's identities."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._arrays import components
from .._types import Indices, Mask, Points, Reals
from ..problem.incident import unit_laplacian
from ..problem.infinite import far_stretches
from ..system.densities import Densities
from ..system.reaction import reaction_derivative
from ..system.wall_sources import integrable_singular_trace
from .flux_balance import balancing_flux

_LEAST_RISE = 1e-9  # of the amplitude: potentials that differ by less are the same
_LEAST_JUMP = 1e-7  # of the amplitude: a smaller jump in the data is what sampling them leaves
_JUMP_OVER_VARIATION = 10  # a jump also exceeds the data's change along the cells beside it so much
_LEAST_NET_CHARGE = 1e-7  # of all charges: a smaller sum is a solve's error, and u stays bounded
_REMOTE_WEIGHT = 1e-9  # in a face's level, where only a face with no other cells needs them


class Integrals:
    """Those of one solution. Each comes with its *scale*: its error for a unit error estimate."""

    def __init__(self, densities: Densities) -> None:
        self._densities = densities
        self._nodes = densities.nodes
        self._domain = densities.nodes.domain

    def flux(self, cells: Mask) -> tuple[float, float]:
        """∫ k ∂u/∂n over the flagged `cells` (C,), and its scale.

        Beside a jump of u the flux is like 1/r, and positive on the side of the higher potential.
        Its integral is then infinite, or NaN if that happens with both signs.
        """
        nodes = self._nodes
        densities = self._densities
        low, high = self._jumps[:, nodes.cells.pieces.vertices[cells]]
        ends = self._end_data[cells]
        rises = (ends - (low + high) / 2) * (high > low) * ~nodes.trace_unknown[cells, None]
        rises = np.append(rises, self._rise_over_facing[cells])
        signs = np.unique(np.sign(rises[np.abs(rises) > _LEAST_RISE * densities.amplitude]))
        if len(signs):
            return float(signs[0] * np.inf) if len(signs) == 1 else np.nan, 0.0
        k = nodes.coefficient[cells, 0]
        net, gross = (
            nodes.totals(np.array([densities.charge, np.abs(densities.charge)]))[:, cells] @ k
        )
        net += balancing_flux(densities, cells)[0]
        return float(net), float(gross + self._stray_flux_scale(cells))

    def flux_error(self, cells: Mask, error: float) -> float:
        """The absolute error of `flux`, if the solve has this relative `error`."""
        value, scale = self.flux(cells)
        if not np.isfinite(value):
            return 0.0
        return error * scale + balancing_flux(self._densities, cells)[1]

    def _stray_flux_scale(self, cells: Mask) -> float:
        """The scale of the flux that errors elsewhere send through `cells`, even insulated ones.

        It is 2π k times half the range of u: over the domain with the least k, or over one of the
        cells' own faces with its k, if that is more.
        """
        nodes = self._nodes
        trace = self._densities.trace[~nodes.remote]
        face = nodes.face[~nodes.remote]
        k = self._domain.face_coefficient
        low, high = np.full((2, len(k)), [[np.inf], [-np.inf]])
        np.minimum.at(low, face, trace.min(axis=1))
        np.maximum.at(high, face, trace.max(axis=1))
        in_faces = (k * (high - low) / 2)[nodes.face[cells]]
        return (
            2
            * np.pi
            * self._domain.depth
            * float(in_faces.max(initial=k.min() * self._densities.amplitude))
        )

    @cached_property
    def jump_points(self) -> Points:
        """Where the given potential jumps, so that the flux around the point is infinite."""
        cells = self._nodes.cells
        jumps = np.ptp(self._jumps, axis=0)
        return np.unique(cells.drawn.arcs.high[jumps[cells.pieces.vertices] > 0])

    @cached_property
    def jumps_on_axis(self) -> Points:
        """The apexes of cones at different potentials. The flux there is finite, the force not."""
        nodes = self._nodes
        boundary = self._domain.boundary
        span, end = np.nonzero(boundary.at_axis & ~self._domain.trace_unknown[:, None])
        places, place = np.unique(boundary.points[span, -end], return_inverse=True)
        data = self._end_data[nodes.cells.pieces.span_ends[span, end], end]
        jumps = np.ptp(_ranges(place, data, len(places)), axis=0)
        return places[jumps > _LEAST_JUMP * self._densities.amplitude]

    @cached_property
    def face_energies(self) -> tuple[Reals, float]:
        """The energy (F,) in each face, and the error of their sum for a unit `error_estimate`.

        It is ∫ k|∇u|² = ∮ u k ∂u/∂n + ∫ f u, for the volume source f, and may be infinite.
        """
        nodes = self._nodes
        densities = self._densities
        domain = self._domain
        domain.require_laplace("the energy")
        crack = nodes.crack[:, None]
        # A constant does no work where the fluxes balance, and would only cost digits.
        weight = ~nodes.crack * np.where(nodes.remote, _REMOTE_WEIGHT, 1)
        totals = np.maximum(np.bincount(nodes.face, weight), np.finfo(float).tiny)
        level = np.bincount(nodes.face, densities.trace[:, 0] * weight) / totals
        if domain.zero_at_infinity:  # what leaves for infinity does work against its potential
            level[nodes.face[nodes.outside[:, 0] | nodes.remote]] = 0
        work = (densities.trace - level[nodes.face, None]) * densities.normal_derivative
        if crack.any():
            derivative = nodes.given_derivative(densities.data)
            derivative += reaction_derivative(nodes, densities.dipole) + nodes.remanent_derivative
            work = np.where(crack, densities.dipole * derivative, work)
        energies = np.bincount(nodes.face, nodes.totals(work)) * domain.face_coefficient
        if domain.face_source.any():
            energies += domain.face_source * (self.face_integrals - level * nodes.face_volumes)
        energies[self._infinite_energy] = np.inf
        fluxes = np.where(crack, work / (densities.amplitude or 1), densities.normal_derivative)
        gross = nodes.totals(np.abs(fluxes)) @ nodes.coefficient[:, 0]
        return energies, 2 * densities.amplitude * float(gross)

    def integral(self) -> tuple[float, float]:
        """∫u over a bounded domain, and its scale."""
        area = self._nodes.face_volumes.sum()
        return float(self.face_integrals.sum()), float(self._densities.amplitude * area)

    @cached_property
    def face_integrals(self) -> Reals:
        """(F,) the integral of u over the area of each face, from Green's second identity.

        That is ∫u = ∮ (u ∂w/∂n - w ∂u/∂n) + ∫ w Δu, where w has the Laplacian 1. As |∇w|² is w
        or 2w, the divergence of w ∇w is 2w or 3w, which gives the last integral.
        """
        nodes = self._nodes
        densities = self._densities
        domain = self._domain
        domain.require_laplace("the integral of u")
        w, gradient = unit_laplacian(domain, nodes.points, nodes.face)
        slope = nodes.along_normal(gradient)
        divergence = 3 - domain.face_is_rod[nodes.face, None] if domain.axisymmetric else 2
        rate = (domain.face_source / domain.face_coefficient)[nodes.face, None]
        dipole = densities.dipole + nodes.side * integrable_singular_trace(nodes)
        terms = (dipole - rate * nodes.side * w / divergence) * slope
        terms -= w * densities.normal_derivative
        total = np.bincount(nodes.face, nodes.totals(terms)).astype(float)
        sources = domain.mapped_excitation
        at_sources = unit_laplacian(domain, sources.points, sources.faces)[0]
        strengths = sources.strengths / domain.face_coefficient[sources.faces]
        np.subtract.at(total, sources.faces, strengths * at_sources)
        return total

    @cached_property
    def _infinite_energy(self) -> Mask:
        """(F,) the faces with a jump of u, a point source, or a field that decays too slowly."""
        nodes = self._nodes
        densities = self._densities
        excitation = self._domain.excitation
        cells = np.ptp(self._jumps, axis=0)[nodes.cells.pieces.vertices].any(axis=1)
        charged_stretch = np.bincount(self._stretch, self._rise_over_facing != 0) > 0
        cells |= nodes.remote & charged_stretch[self._stretch]
        grows = excitation.gradient != 0
        if self._domain.logarithmic:
            charges = densities.charges_at_infinity
            gross = np.abs(charges).sum() + densities.amplitude
            grows |= abs(charges.sum()) > _LEAST_NET_CHARGE * gross
        if grows:
            cells |= nodes.outside[:, 0] | nodes.remote
        faces = np.bincount(nodes.face, cells) > 0
        faces[excitation.faces[excitation.strengths != 0]] = True
        return faces

    @cached_property
    def _stretch(self) -> Indices:
        """(C,) from 1, the stretch of the enclosure that each remote cell leads to; else 0."""
        return far_stretches(self._domain)[self._nodes.cells.span] + 1

    @cached_property
    def _rise_over_facing(self) -> Reals:
        """(C,) on an infinite curve, its potential above the middle of those that it faces."""
        nodes = self._nodes
        far = nodes.remote & nodes.potential_data[:, 0] & (nodes.curve < len(self._domain.curves))
        rises = np.zeros(len(far))
        if far.any() and not self._domain.excitation.gradient:
            data = self._densities.data[far, 0]
            stretch = self._stretch[far]
            rises[far] = data - _ranges(stretch, data, stretch.max() + 1)[:, stretch].mean(axis=0)
        return rises

    @cached_property
    def _end_data(self) -> Reals:
        """(C, 2) the data at the ends of the cells, less the applied potential of a periodic cell.

        That makes them comparable across the cell.
        """
        boundary = self._domain.boundary
        ends = self._densities.data @ self._nodes.rule.ends
        if not boundary.chain_shift.any():
            return ends
        vertices = self._nodes.cells.pieces.vertices
        place = np.zeros(vertices.max() + 1, complex)
        place[boundary.vertices] = boundary.points[:, [0, -1]] - boundary.centre
        return ends - (place[vertices] * np.conj(self._domain.excitation.gradient)).real

    @cached_property
    def _jumps(self) -> Reals:
        """(2, vertices of the cells): the least and greatest Dirichlet data at a jump, else 0."""
        nodes = self._nodes
        data = self._densities.data
        pieces = nodes.cells.pieces
        copies = pieces.vertices.ravel()
        tied = components(copies.max() + 1, copies, pieces.vertices[pieces.twin].ravel())
        vertex = tied[copies]
        given = np.repeat(~nodes.trace_unknown & ~nodes.remote, 2)
        ranges = _ranges(vertex[given], self._end_data.ravel()[given], len(tied))
        variation = np.bincount(vertex, np.repeat(np.ptp(data, axis=1), 2), len(tied))
        least = np.maximum(
            _LEAST_JUMP * self._densities.amplitude, _JUMP_OVER_VARIATION * variation
        )
        # A crack that ends between two potentials takes up their difference.
        at_crack = np.bincount(vertex, np.repeat(nodes.crack, 2), len(tied)) > 0
        return np.where((ranges[1] - ranges[0] > least) & ~at_crack, ranges, 0)[:, tied]


def _ranges(group: Indices, values: Reals, count: int) -> Reals:
    """(2, count) the least and the greatest of the `values` (K,) in each `group` (K,)."""
    ranges = np.full((2, count), [[np.inf], [-np.inf]])
    np.minimum.at(ranges[0], group, values)
    np.maximum.at(ranges[1], group, values)
    return ranges
