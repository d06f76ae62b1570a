"""Fluxes, energies and ∫u, each as a boundary integral by Green's identities."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._arrays import components
from .._types import Array
from ..problem.infinite import far_stretches
from ..system.densities import Densities
from ..system.reaction import reaction_derivative


class Integrals:
    """Those of one solution. Each comes with its *scale*: its error for a unit error estimate."""

    def __init__(self, densities: Densities) -> None:
        self._densities, self._nodes, self._domain = (
            densities,
            densities.nodes,
            densities.nodes.domain,
        )

    def flux(self, own: Array) -> tuple[float, float]:
        """∫ k ∂u/∂n over the flagged cells (C,)."""
        nodes, densities = self._nodes, self._densities
        k = nodes.coefficient[own, 0]
        # Beside a jump the flux is like 1/r, and positive on the side of the higher potential.
        low, high = self._jumps[:, nodes.cells.pieces.vertices[own]]
        ends = self._end_data[own]
        rises = (ends - (low + high) / 2) * (high > low) * ~nodes.trace_unknown[own, None]
        rises = np.append(rises, self._far_rises[own])
        rises = rises[np.abs(rises) > 1e-9 * densities.amplitude]
        if len(rises):  # of both signs, they leave it undefined
            return (
                float(np.copysign(np.inf, rises[0])) if np.ptp(np.sign(rises)) == 0 else np.nan
            ), 0.0
        gross = nodes.integrals(np.abs(densities.charge[own])) @ k
        least = 2 * np.pi * densities.amplitude * self._domain.face_coefficient.min()
        return float(nodes.integrals(densities.charge[own]) @ k), float(gross + least)

    @cached_property
    def face_energies(self) -> tuple[Array, float]:
        """(F,) ∫ k|∇u|² = ∫ u k ∂u/∂n + ∫ f u over each face."""
        nodes, densities, domain = self._nodes, self._densities, self._domain
        domain.require_laplace("the energy")
        slit = nodes.trace_unknown[:, None] & (nodes.side == 0)
        # A constant does no work where the fluxes balance, and would only cost digits.
        weight = ~slit[:, 0] * np.where(nodes.remote, 1e-9, 1)
        level = np.bincount(nodes.face, densities.trace[:, 0] * weight)
        level /= np.maximum(np.bincount(nodes.face, weight), 1e-300)
        terms = (densities.trace - level[nodes.face, None]) * densities.charge
        if slit.any():
            derivative = nodes.given_derivative(densities.data)
            derivative += reaction_derivative(nodes, densities.dipole)
            terms = np.where(slit, densities.dipole * derivative, terms)
        energies = np.bincount(nodes.face, nodes.integrals(terms)) * domain.face_coefficient
        gross = nodes.integrals(
            np.abs(np.where(slit, terms / (densities.amplitude or 1), densities.charge))
        )
        if domain.face_source.any():
            energies += domain.face_source * (self._face_integrals - level * nodes.face_areas)
        energies[self._unbounded_energy] = np.inf
        return energies, 2 * densities.amplitude * float(gross @ nodes.coefficient[:, 0])

    def integral(self) -> tuple[float, float]:
        """∫u over a bounded domain."""
        return float(
            self._face_integrals.sum()
        ), self._densities.amplitude * self._nodes.face_areas.sum()

    @cached_property
    def _face_integrals(self) -> Array:
        """With w = r²/4, whose Laplacian is 1: ∫u = ∮ (u ∂w/∂n - w ∂u/∂n) + ∫ w Δu."""
        nodes, densities, domain = self._nodes, self._densities, self._domain
        domain.require_laplace("the integral of u")
        offset, given = nodes.points - domain.face_centre[nodes.face, None], domain.excitation
        w, slope = np.abs(offset) ** 2 / 4, nodes.along_normal(offset / 2)
        rate = (domain.face_source / domain.face_coefficient)[nodes.face, None]
        terms = (densities.dipole - rate * nodes.side * w / 2) * slope - w * densities.charge
        total = np.bincount(nodes.face, nodes.integrals(terms))
        at_sources = np.abs(given.points - domain.face_centre[given.faces]) ** 2 / 4
        np.subtract.at(
            total, given.faces, given.strengths * at_sources / domain.face_coefficient[given.faces]
        )
        return total

    @cached_property
    def _unbounded_energy(self) -> Array:
        """(F,) the faces with a jump of u, a point source, or a field that decays too slowly."""
        nodes, densities, domain = self._nodes, self._densities, self._domain
        pieces, given = nodes.cells.pieces, domain.excitation
        cells = np.ptp(self._jumps, axis=0)[pieces.vertices].any(axis=1)
        cells |= (
            nodes.remote & (np.bincount(self._stretch, self._far_rises != 0) > 0)[self._stretch]
        )
        distant = nodes.outside[:, 0] | nodes.remote
        if domain.logarithmic:
            charges = densities.charges_at_infinity
            cells |= distant & (
                abs(charges.sum()) > 1e-7 * (np.abs(charges).sum() + densities.amplitude)
            )
        faces = np.bincount(nodes.face, cells | (distant & (given.gradient != 0))) > 0
        faces[given.faces[given.strengths != 0]] = True
        return faces

    @cached_property
    def _stretch(self) -> Array:
        """(C,) from 1, the stretch of the enclosure that each remote cell leads to; else 0."""
        return far_stretches(self._domain)[self._nodes.cells.span] + 1

    @cached_property
    def _far_rises(self) -> Array:
        """(C,) on an infinite curve, its potential above the middle of those that it faces."""
        nodes, data = self._nodes, self._densities.data[:, 0]
        far = nodes.remote & nodes.potential_data[:, 0] & (nodes.curve < len(self._domain.curves))
        if self._domain.excitation.gradient or not far.any():
            return np.zeros(len(far))
        low, high = np.full((2, self._stretch.max() + 1), [[1e300], [-1e300]])
        np.minimum.at(low, self._stretch[far], data[far])
        np.maximum.at(high, self._stretch[far], data[far])
        return (data - (low + high)[self._stretch] / 2) * far

    @cached_property
    def _end_data(self) -> Array:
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
    def _jumps(self) -> Array:
        """(2, vertices of the cells): the least and greatest Dirichlet data at a jump, else 0."""
        nodes, densities = self._nodes, self._densities
        pieces = nodes.cells.pieces
        own = pieces.vertices.ravel()
        tied = components(own.max() + 1, own, pieces.vertices[pieces.twin].ravel())
        vertices, ends = tied[own], self._end_data.ravel()
        given = np.repeat(~nodes.trace_unknown & ~nodes.remote, 2)
        low, high = np.full((2, len(tied)), [[np.inf], [-np.inf]])
        np.minimum.at(low, vertices[given], ends[given])
        np.maximum.at(high, vertices[given], ends[given])
        spread = np.repeat(np.ptp(densities.data, axis=1), 2)
        variation = np.bincount(vertices, spread, len(tied))
        baffled = (
            np.bincount(
                vertices, np.repeat(nodes.trace_unknown & (nodes.side[:, 0] == 0), 2), len(tied)
            )
            > 0
        )
        jumps = high - low > np.maximum(1e-7 * densities.amplitude, 10 * variation)
        return np.where(jumps & ~baffled, np.stack([low, high]), 0)[:, tied]
