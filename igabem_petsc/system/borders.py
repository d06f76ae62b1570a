"""The scalar unknowns that border the system, each found from one more right-hand side.

    a floating conductor's potential    its charge is given
    A, on an enclosure with u = A ln r   the flux there is that of A ln r
    the constant c of the outer face    the behaviour at infinity

The potentials for unit values of these are solved for with the others, and superposed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .boundary_quadrature import BoundaryQuadrature
from .infinity import constant_at_infinity
from .parts import Parts
from .solved import Solved


class Borders:
    """Those of a grid's domain.

    Attributes:
        data, constant: (b, C, n) and (b,) of the unit potentials; that for c comes first.
    """

    def __init__(self, grid: BoundaryQuadrature, parts: Parts) -> None:
        domain, self._grid, self._parts = grid.domain, grid, parts
        part, shape = parts.of_face[grid.face], (len(grid.face), grid.panels.rule.n)
        outside = domain.boundary.outside
        # With no given potential, a bounded u vanishes at infinity.
        self._outer = int(
            outside >= 0 and (domain.logarithmic or not parts.loose[parts.of_face[outside]])
        )
        data, cells, charges, rates = [np.zeros(shape)] * self._outer, [], [], []
        unpinned = parts.loose & ~parts.endless
        for curves, charge in domain.floating:
            own = np.isin(grid.curve, curves)
            if unpinned[part[own][0]]:  # one potential of a loose part may be chosen
                unpinned[part[own][0]] = False
                continue
            data.append(np.broadcast_to(1.0 * own[:, None], shape))
            cells.append(own), charges.append(charge), rates.append(0.0)  # type: ignore[func-returns-value]
        framed = grid.anchoring[:, 0] & (grid.curve >= len(domain.curves)) & domain.logarithmic
        for number in np.unique(part[framed]):
            own, offset = framed & (part == number), grid.points - domain.boundary.centre
            angles = grid.integrals(grid.side * grid.along_normal(1 / offset.conj()))
            data.append(np.where(own[:, None], np.log(np.abs(offset), where=own[:, None]), 0))
            cells.append(own), charges.append(0.0)  # type: ignore[func-returns-value]
            rates.append(angles[own] @ grid.coefficient[own, 0])
        self.data = np.array(data).reshape(-1, *shape)
        self.constant = 1.0 * (np.arange(len(data)) < self._outer)
        self._cells, self._charges, self._rates = (
            np.array(cells),
            np.array(charges),
            np.array(rates),
        )

    def resolved(self, solved: Solved) -> Solved:
        """From potentials that end with the unit ones, the others alone, with the borders met."""
        grid, domain = self._grid, self._grid.domain
        if count := len(self._charges):
            fluxes = (grid.integrals(solved.charge) * grid.coefficient.T) @ self._cells.T
            wanted = -fluxes[:-count]
            wanted[0] += self._charges
            matrix = fluxes[-count:] - np.diag(self._rates)
            with np.errstate(all="ignore"):  # a failed solve is NaN
                weights = (
                    wanted * np.nan if solved.failure else np.linalg.solve(matrix.T, wanted.T).T
                )
            solved = solved.superposed(weights)
        if not self._outer:
            return solved
        outside, given = domain.boundary.outside, domain.excitation
        net = grid.integrals(solved.charge) @ grid.outside[:, 0]
        net[0] += given.strengths[given.faces == outside].sum() / domain.face_coefficient[outside]
        response = 0.0 if self._parts.loose[self._parts.of_face[outside]] else -float(net[-1])
        constant = constant_at_infinity(domain, net[:-1], response)
        return replace(solved.superposed(constant[:, None]), response=response)
