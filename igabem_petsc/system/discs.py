"""The Dirichlet-to-Neumann maps of the discs that `problem.discs` describes, at the nodes.

A fan's modes are orthonormal with the weight k, so the trace on its arcs gives the series:

    cⱼ = ∫ k φⱼ (u - ℓ) dθ        ε ∂u/∂r = Σ λⱼ cⱼ φⱼ        the disc's energy = Σ λⱼ cⱼ²

On the arcs that is a symmetric reaction of low rank. It needs no unknown for u at the vertex.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Points, Reals
from ..operators.functions import FormSpace
from ..problem.discs import Closure, Disc
from ..quadrature.gauss import Gauss
from ..spaces.cells import Cells


class Series(NamedTuple):
    """k potentials in a disc of W wedges and M modes.

    Attributes:
        coefficients: (k, M) the cⱼ.
        base: (k, W, 2) ℓ on both edges of each wedge.
        current: (k,) k dℓ/dθ, which is zero unless the walls at the fan's ends differ in potential.
    """

    coefficients: Reals
    base: Reals
    current: Reals


class DiscMap:
    """One `disc` of a `closure`, on the closed domain's `cells` with their Gauss `rule`.

    Attributes:
        cells: (K,) those of its arcs, anticlockwise.
        edge_cells: (W, 2) the cells at which the two edges of each wedge leave the disc.
        girth: that of its centre.
    """

    def __init__(self, closure: Closure, disc: Disc, cells: Cells, rule: Gauss) -> None:
        self.disc = disc
        self._rule = rule
        first = cells.pieces.first
        edges = closure.span[disc.darts // 2]
        self.edge_cells = np.where(disc.darts % 2, first[edges + 1] - 1, first[edges])

        curve = cells.mesh.boundary.curve
        spans = [np.flatnonzero(curve == arc) for arc in disc.arcs]
        by_wedge = [np.arange(first[rows[0]], first[rows[-1] + 1]) for rows in spans]
        self.cells = np.concatenate(by_wedge)
        self._wedge = np.repeat(np.arange(len(by_wedge)), [len(rows) for rows in by_wedge])
        self._heads = np.searchsorted(self._wedge, np.arange(len(by_wedge) + 1))
        centres = closure.drawn.boundary.mapped_points[:, [0, -1]].ravel()[disc.darts[:, 0]]
        boundary = closure.drawn.boundary
        # About an axis the disc is a thin ring, all of which has the girth of its centre.
        self.girth = float(np.mean(boundary.girth(centres)))
        self._of_girth = self.girth / boundary.girth(
            np.add(*cells.arcs[self.cells].points(rule.nodes))
        )
        self._fraction, rate = self._angles(cells, centres)
        self._k = np.array(disc.fan.coefficients)
        self._opening = np.array(disc.fan.angles)
        self._rate = rate * self._opening[self._wedge, None]  # dθ/dτ
        self._modes = np.concatenate(
            [disc.modes.at(w, 2 * self._fraction[self._wedge == w] - 1) for w in range(len(spans))]
        )
        self._measure = self._k[self._wedge, None] * self._rate * rule.weights

    def _angles(self, cells: Cells, centres: Points) -> tuple[Reals, Reals]:
        """(K, n) how far through its wedge each node lies, from 0 to 1, and the slope of that in τ.

        A wedge with bent edges thus takes the modes of the one between their tangents.
        """
        arcs = cells.arcs[self.cells]
        centre = centres[self._wedge, None]
        high, low = arcs.points(self._rule.nodes)
        z = (high - centre) + low
        ends = (arcs.high - centre) + arcs.low
        turns = np.angle(ends[:, 1] / ends[:, 0])
        before = np.cumsum(turns) - turns
        before -= before[self._heads[self._wedge]]
        whole = np.bincount(self._wedge, turns)[self._wedge, None]
        angles = before[:, None] + np.angle(z / ends[:, :1])
        return angles / whole, (arcs.tangents(self._rule.nodes) / z).imag / whole

    def series(self, data: Reals, dipole: Reals) -> Series:
        """The series of the potentials with these blocks (k, C, n) of boundary data and of μ."""
        rule = self._rule
        trace = -dipole[:, self.cells]  # the face lies to the right of its arc
        starts = values_at_cell_ends(rule, trace[:, self._heads[:-1]])[..., 0]
        stops = values_at_cell_ends(rule, trace[:, self._heads[1:] - 1])[..., 1]
        # Across an interface u goes on, and across a periodic side it takes a step.
        level = np.zeros(starts.shape)
        level[:, 1:] = np.cumsum(starts[:, 1:] - stops[:, :-1], axis=1)

        walls = [0, -1], [0, 1]
        given = values_at_cell_ends(rule, data[:, self.edge_cells[walls]])
        first, last = given[:, [0, 1], self.disc.darts[walls] % 2].T
        last = last - level[:, -1]
        at_start, at_end = self.disc.fan.grounded
        if at_start or at_end:
            level += (first if at_start else last)[:, None]
        else:
            rest = (trace - level[:, self._wedge, None]) * self._measure
            level += rest.sum(axis=(1, 2))[:, None] / self._measure.sum()
        resistance = self._opening / self._k
        current = (last - first) / resistance.sum() * (at_start and at_end)
        rise = current[:, None] * resistance
        level += np.cumsum(rise, axis=1) - rise
        rest = trace - level[:, self._wedge, None] - rise[:, self._wedge, None] * self._fraction
        coefficients = np.tensordot(rest * self._measure, self._modes, 2)
        return Series(coefficients, np.stack([level, level + rise], axis=-1), current)

    def derivative(self, series: Series) -> Reals:
        """(k, K, n) ∂u/∂r on the arcs, per unit of τ."""
        rates = series.coefficients * self.disc.modes.exponents
        return np.tensordot(rates, self._modes, (1, 2)) * (self._rate * self._of_girth)

    def moments(self, trace: FormSpace) -> sparse.coo_matrix:
        """(M, functions of the basis) √λⱼ cⱼ for each of them, taken as -√k u."""
        weights = self._measure / np.sqrt(self._k / self.girth)[self._wedge, None]
        order = np.argsort(self.cells)
        modes = (weights[..., None] * self._modes * np.sqrt(self.disc.modes.exponents))[order]
        entries = trace.values(self.cells[order]).transpose(1, 0, 2) @ modes
        numbers = trace.space.numbers(trace.panels.cells.element[self.cells[order]])
        places = np.broadcast_arrays(np.arange(entries.shape[2]), numbers[..., None])
        shape = entries.shape[2], trace.space.constraints.shape[0]
        return sparse.coo_matrix((entries.ravel(), (places[0].ravel(), places[1].ravel())), shape)

    def wedge_energies(self, series: Series) -> Reals:
        """(W, k, k) ∫ k ∇uᵢ·∇uⱼ over each wedge of the disc."""
        exponents, values, slopes = self.disc.modes
        norms = (self._k * self._opening)[:, None] / (2 * np.arange(values.shape[1]) + 1)
        gradients = np.stack([values * exponents, slopes]) * np.sqrt(norms)[..., None]
        products = (gradients.swapaxes(2, 3) @ gradients).sum(axis=0)
        products /= exponents[:, None] + exponents
        return self.girth * series.coefficients @ products @ series.coefficients.T


def values_at_cell_ends(rule: Gauss, values: Reals) -> Reals:
    """Nodal `values` (..., n) at both ends (..., 2) of their cells. A constant stays exact."""
    return values[..., :1] + (values - values[..., :1]) @ rule.ends


def disc_fluxes(maps: list[DiscMap], data: Reals, dipole: Reals) -> Reals:
    """(k, C) ∫ k ∂u/∂n over the edges inside the discs, each counted with the cell that it adjoins.

    `data` and `dipole` are blocks (k, C, n).
    """
    fluxes = np.zeros(data.shape[:2])
    for one in maps:
        of_edges = one.disc.edge_modes[1] @ one.series(data, dipole).coefficients.T
        np.add.at(fluxes.T, one.edge_cells, one.girth * of_edges)
    return fluxes
