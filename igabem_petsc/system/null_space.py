"""Regions that no Dirichlet curve touches: their potential floats by a constant."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._types import Array
from ..errors import InputError
from ..geometry.measures import place
from ..parallel.communicator import Communicator
from ..problem.domain import Domain, depths
from .boundary_quadrature import BoundaryQuadrature


class NeumannNullSpace:
    """The F regions bounded by Neumann loops alone, inside the domain or outside it.

    Attributes:
        loops: (F,) the loop around each.
        walls: (chains, F) sparse; the dipole density of a unit trace on a region's loops.
        in_domain: (F,) False for the inside of a hole or an obstacle.
    """

    def __init__(self, domain: Domain) -> None:
        boundary = self._boundary = domain.boundary
        sides, parents = boundary.sides, boundary.parents
        insulated = np.bincount(boundary.chain, ~domain.traced) == 0
        _refuse_pockets(domain, int((insulated & (sides != 0)).sum()))
        held = np.isin(np.arange(len(sides)), parents[~insulated])
        self.loops = np.flatnonzero(insulated & (sides != 0) & ~held)
        inner = np.flatnonzero(np.isin(parents, self.loops))
        chains = np.append(self.loops, inner)
        regions = np.searchsorted(self.loops, np.append(self.loops, parents[inner]))
        shape = (len(sides), len(self.loops))
        self.walls = sparse.csr_matrix((1.0 * sides[chains], (chains, regions)), shape)
        self.in_domain = (depths(boundary, sides != 0)[self.loops] + boundary.exterior) % 2 == 0
        self._unbounded = boundary.exterior and insulated.all() and not domain.logarithmic

    def check(self, grid: BoundaryQuadrature, charge: Array, tolerance: float) -> None:
        """Refuse given fluxes (C, n) that do not balance."""
        boundary = self._boundary
        chain = boundary.chain[grid.panels.cells.span]
        fluxes = np.column_stack(
            [np.bincount(chain, grid.integrals(c)) for c in (charge, abs(charge))]
        )
        net, gross = (abs(self.walls).T @ fluxes).T
        bad = self.in_domain & (np.abs(net) > tolerance * gross)
        if bad.any():
            span = np.searchsorted(boundary.chain, self.loops[bad.argmax()])
            raise InputError(
                f"the Neumann data inside {boundary.names[boundary.curve[span]]!r} have a net flux "
                f"of {net[bad.argmax()]:.6g}, but with no Dirichlet curve it must be zero: "
                "balance the data, or give the potential on some curve"
            )
        net, gross = fluxes.sum(axis=0)
        if self._unbounded and abs(net) > tolerance * gross:
            raise InputError(
                f"the Neumann data have a net flux of {net:.6g}, but a bounded exterior potential "
                'needs zero: balance the data, or use infinity="logarithmic"'
            )

    def settle(
        self,
        grid: BoundaryQuadrature,
        charge: Array,
        dipole: Array,
        constant: float,
        communicator: Communicator,
    ) -> Array:
        """μ with the constants that give u = 0 outside the domain, and else a mean trace of 0."""
        boundary, span = self._boundary, grid.panels.cells.span
        chain, count = boundary.chain[span], len(boundary.sides)

        def means(values: Array, weights: Array, regions: sparse.csr_matrix) -> Array:
            sums = (
                regions.T @ np.bincount(chain, grid.integrals(v), count)
                for v in (values * weights, weights)
            )
            return next(sums) / np.maximum(next(sums), 1e-300)

        if not self.in_domain.all():
            wanted = np.isin(chain, self.loops[~self.in_domain])
            outside = (
                grid.mean_potential(charge[None], dipole[None], wanted, communicator)[0]
                - grid.side * dipole / 2
            )
            own = sparse.identity(count, format="csc")[:, self.loops]
            shift = means(outside + constant, grid.speed, own) * ~self.in_domain
            dipole = dipole + (self.walls @ shift)[chain, None]
        if self.in_domain.any():
            shift = means(grid.side * dipole, grid.speed, abs(self.walls)) * self.in_domain
            dipole = dipole - (self.walls @ shift)[chain, None]
        return dipole


def _refuse_pockets(domain: Domain, loops: int) -> None:
    """Any further cycle of Neumann curves walls off a part of the domain."""
    boundary = domain.boundary
    slits = np.flatnonzero(domain.traced & (boundary.side == 0))
    if not len(slits):
        return
    edges, count = boundary.vertices[domain.traced], boundary.vertices.max() + 1
    graph = sparse.coo_matrix((np.ones(len(edges)), tuple(edges.T)), (count, count))
    if len(edges) - count + connected_components(graph, directed=False)[0] > loops:
        attached = np.bincount(edges.ravel())[boundary.vertices[slits]].max(axis=1)
        span = slits[attached.argmax()]
        raise InputError(
            f"Neumann slits such as {boundary.names[boundary.curve[span]]!r} near "
            f"{place(boundary.points[span, 0], boundary.diameter)} close off a pocket of the "
            "domain; solve each side of them as a problem of its own"
        )
