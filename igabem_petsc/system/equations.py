"""The symmetric Galerkin solve of a domain on one mesh, for a block of boundary data.

The densities that the data fix leave a defect in the equations of `faces`. Tested, that defect is
the right-hand side for the unknown densities. Where one linear solve cannot give all the digits,
the defect is formed again from the new densities, and corrected.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._types import Reals
from ..linalg.solvers.krylov import Outcome
from ..quadrature.panels import Panels
from ..spaces.splines import SplineBasis
from .accuracy import Accuracy
from .borders import Borders
from .constants import Constants
from .faces import layer_values
from .matrix import GalerkinMatrix, summary
from .nodes import BoundaryNodes
from .residual import defects
from .run import Run
from .solved import Given, Solved
from .unknowns import Unknowns

_WORTH_A_SOLVE = 0.2  # a smaller gain is lost in the margin that the accuracies have
# Given fluxes must balance to this relative accuracy, or to so many times that of the matrix.
_BALANCE, _BALANCE_MARGIN = 1e-9, 1e3


class Equations:
    """The equations at the `nodes`, with unknowns on the `basis`. All is collective.

    The matrix takes the nodes' panels, or other `panels` of the same mesh that suit it better.
    """

    def __init__(
        self,
        nodes: BoundaryNodes,
        basis: SplineBasis,
        accuracy: Accuracy,
        run: Run,
        panels: Panels | None = None,
    ) -> None:
        self._nodes = nodes
        self._accuracy = accuracy
        self._run = run
        self._communicator = run.communicator
        self._panels = panels or nodes.panels
        # A fixed mesh is judged only on demand, and may need the memory.
        self._keep_given = basis.parametric
        self._constants = Constants(nodes)
        with self._communicator.phase("weights"):
            self._unknowns = Unknowns(nodes, basis, self._communicator)

    def solve(self, data: Reals) -> Solved:
        """The densities for the boundary data (k, C, n). Sources and charges go with the first."""
        accuracy = self._accuracy
        communicator = self._communicator
        matrix = GalerkinMatrix(self._nodes, self._unknowns, self._panels, self._run, len(data))
        with communicator.phase("rhs"):
            self._constants.check_balance(data, max(_BALANCE, _BALANCE_MARGIN * accuracy.matrix))
            borders = Borders(self._nodes, self._constants.parts)
            solved, loads = self._start(data, borders, matrix.size)

        with matrix.solver(accuracy, self._constants) as solver, communicator.phase("solve"):
            outcomes = solver(loads, accuracy.solve)
            iterations = summary(outcomes)[0]
            gains = [accuracy.solve] * accuracy.corrections
            if iterations > 1 and accuracy.shortfall < _WORTH_A_SOLVE:
                gains.append(accuracy.shortfall)
            for gain in gains:
                if summary(outcomes)[1]:
                    break
                solved = self._corrected(solved, outcomes)
                if not len(borders.constant):
                    solved = self._levelled(solved)
                outcomes = solver(self._defect(solved), gain)
        with communicator.phase("solve"):
            solved = replace(self._corrected(solved, outcomes), iterations=iterations)
            return self._constants.normalised(borders.eliminated(solved), communicator)

    def _start(self, data: Reals, borders: Borders, size: int) -> tuple[Solved, Reals]:
        """The densities that the data fix, and the loads (n, k + b) for all that is missing.

        The b unit potentials of the `borders` follow the user's k. `size` counts the unknowns.
        """
        nodes = self._nodes
        level = self._constants.level(data)
        constant = np.append(np.zeros(len(data)), borders.constant)
        data = np.concatenate([data - level[:, None, None] * nodes.potential_data, borders.data])
        charge, dipole = nodes.given_densities(data)
        self._unknowns.lift(dipole)
        values = layer_values(nodes, charge, dipole, self._communicator)
        start = Solved(
            nodes=nodes,
            data=data,
            level=np.append(level, 0 * borders.constant),
            charge=charge,
            dipole=dipole,
            constant=constant,
            dofs=size,
            iterations=0,
            failure="",
            given=Given(charge, dipole, values) if self._keep_given else None,
        )
        return start, self._unknowns.loads(defects(nodes, data, (charge, dipole), constant, values))

    def _corrected(self, solved: Solved, outcomes: list[Outcome]) -> Solved:
        """The densities with the solutions of the linear system added."""
        x = np.column_stack([outcome.x for outcome in outcomes])
        return replace(
            solved,
            charge=self._unknowns.added("flux", x, solved.charge),
            dipole=self._unknowns.added("trace", x, solved.dipole),
            failure=summary(outcomes)[1],
        )

    def _levelled(self, solved: Solved) -> Solved:
        """The same potentials with u's own level taken out, if only a reaction holds them.

        Against a weak reaction, sources lift u above the ambient by far more than it varies.
        """
        nodes = self._nodes
        if not (nodes.trace_unknown.all() and self._constants.has_level):
            return solved
        lift = self._constants.face_levels(solved.data, solved.dipole)[:, :1]
        return replace(
            solved,
            data=solved.data - lift * nodes.potential_data,
            dipole=solved.dipole - lift * nodes.side,
            level=solved.level + lift.ravel(),
            given=None,
        )

    def _defect(self, solved: Solved) -> Reals:
        """The loads (n, k) that are left, with u in each face measured from its own level."""
        nodes = self._nodes
        level = self._constants.face_levels(solved.data, solved.dipole)
        varying = solved.dipole - level * nodes.side
        values = layer_values(nodes, solved.charge, varying, self._communicator)
        densities = solved.charge, solved.dipole
        return self._unknowns.loads(
            defects(nodes, solved.data, densities, solved.constant, values, level)
        )
