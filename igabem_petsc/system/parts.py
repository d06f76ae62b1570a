"""The parts of a domain that share no potential, and those among them that nothing anchors.

In such a part u is known only up to a constant, and all that enters it must sum to zero.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import components, renumbered
from .._types import Array
from ..errors import InputError
from ..problem.domain import Domain
from .boundary_quadrature import BoundaryQuadrature
from .solved import Solved


def linked_faces(domain: Domain, floating: bool = False) -> Array:
    """(F,) the part of each face; interfaces link faces, and so may `floating` conductors."""
    boundary = domain.boundary
    links = [(boundary.face, boundary.face[boundary.twin])]
    for curves, _ in domain.floating if floating else ():
        faces = boundary.face[np.isin(boundary.curve, curves)]
        links.append((faces[1:], faces[:-1]))
    one, other = map(np.concatenate, zip(*links, strict=True))
    return renumbered(components(len(domain.face_material), one, other))


def free_constants(domain: Domain) -> sparse.csr_matrix:
    """(chains, N) the μ of u = 1 on each bounded part with no given or floating potential."""
    boundary, part = domain.boundary, linked_faces(domain)
    assert boundary.regions is not None
    free = np.bincount(part[boundary.face], domain.anchoring) == 0
    if boundary.outside >= 0:
        free[part[boundary.outside]] = False
    chain = np.arange(len(boundary.sides))
    walls = sparse.csr_matrix((1.0 * boundary.sides, (chain, part[boundary.regions.face])))
    return walls[:, np.flatnonzero(free)]


class Parts:
    """The P parts, with floating conductors as links.

    Attributes:
        of_face: (F,) the part of each face.
        loose: (P,) whether no potential is given in it.
        endless: (P,) whether the behaviour at infinity fixes its constant.
    """

    def __init__(self, domain: Domain) -> None:
        boundary, self._domain = domain.boundary, domain
        self.of_face = linked_faces(domain, floating=True)
        part = self.of_face[boundary.face]
        given = np.ones(len(domain.kinds), bool)
        given[len(domain.curves) :] = False
        given[[curve for curves, _ in domain.floating for curve in curves]] = False
        self.loose = np.bincount(part, domain.anchoring & given[boundary.curve]) == 0
        framed = domain.anchoring & (boundary.curve >= len(domain.curves))
        self.endless = np.bincount(part, framed | (boundary.face == boundary.outside)) > 0

    def check(self, grid: BoundaryQuadrature, data: Array, tolerance: float) -> None:
        """Refuse data (C, n) and sources that do not balance in a loose part."""
        domain, given = self._domain, self._domain.excitation
        closed = self.loose & ~(self.endless & domain.logarithmic)
        if not closed.any():
            return
        inflow = grid.derivative(data[None])[0] * grid.side * grid.coefficient
        floats = [grid.face[np.isin(grid.curve, curves)][0] for curves, _ in domain.floating]
        faces = np.concatenate([grid.face, np.arange(len(self.of_face)), given.faces, floats])
        others = (
            domain.face_source * grid.face_areas,
            given.strengths,
            [q for _, q in domain.floating],
        )
        part = self.of_face[faces.astype(int)]
        net = np.bincount(part, np.concatenate([grid.integrals(inflow), *others]))
        gross = np.bincount(part, np.abs(np.concatenate([grid.integrals(abs(inflow)), *others])))
        for bad in np.flatnonzero(closed & (np.abs(net) > tolerance * gross)):
            name = domain.boundary.names[grid.curve[self.of_face[grid.face] == bad].min()]
            mend = (
                'use infinity="logarithmic"' if self.endless[bad] else "give a potential somewhere"
            )
            raise InputError(
                f"the sources, charges and given fluxes beside {name!r} have a net flux of "
                f"{net[bad]:.6g}, but with no Dirichlet or Robin curve there it must be zero: "
                f"balance them, or {mend}"
            )

    def centred(self, solved: Solved) -> Solved:
        """With a mean of zero over the walls of each loose part that is bounded."""
        grid, free = solved.grid, self.loose & ~self.endless
        if not free.any():
            return solved
        part, boundary = self.of_face[grid.face], self._domain.boundary
        walls = (grid.curve < len(self._domain.curves)) | (
            boundary.twin == np.arange(len(boundary))
        )[grid.panels.cells.span]
        weight = grid.speed * np.abs(grid.side) * walls[:, None]
        length = np.bincount(part, grid.integrals(weight)) + 1e-300
        sums = [np.bincount(part, grid.integrals(mu * grid.side * weight)) for mu in solved.dipole]
        shift = (np.array(sums) / length * free)[:, part, None]
        data, dipole = solved.data - shift * grid.anchoring, solved.dipole - shift * grid.side
        return replace(solved, data=data, dipole=dipole)
