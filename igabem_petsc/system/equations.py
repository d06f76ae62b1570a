"""The symmetric Galerkin solve of a domain on one mesh, for a block of boundary data.

The densities that the data fix leave a defect in the equations of `faces`. Tested, that defect is
the right-hand side for the unknown densities. Where one linear solve cannot give all the digits,
the defect is formed again from the new densities, and corrected.
"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from .._types import Reals
from ..errors import InputError
from ..parallel.memory import shortage
from ..quadrature.panels import Panels
from ..spaces.splines import SplineBasis
from .accuracy import Accuracy
from .borders import Borders
from .constants import Constants
from .faces import layer_values
from .matrix import GalerkinMatrix, Solver, summary
from .nodes import BoundaryNodes
from .packed import PackedBlock, PackedSolved
from .residual import Defects, defects
from .run import Run
from .solved import Given, Solved
from .solver_choice import SolverKind
from .unknowns import Unknowns

_WORTH_A_SOLVE = 0.2  # a smaller gain is lost in the margin that the accuracies have
# Given fluxes must balance to this relative accuracy, or to so many times that of the matrix.
_BALANCE, _BALANCE_MARGIN = 1e-9, 1e3
# With exact solves on the islands, GMRES gains this much in one solve whatever the contrast.
_LEAST_ISLANDS_RTOL = 1e-13
_HELD_BLOCKS = 24  # blocks (k, C, n) that a solve and its estimate hold at once, at the most
_BATCH_BYTES = 200_000_000  # for those; larger batches are hardly quicker
_LEAST_BATCH = 4  # potentials
# Legendre modes stored per unknown; above 1 because both copies of an interface hold the trace.
_PACKED = 1.4
_SINGLE_PRECISION = 1e-6  # an accuracy that its rounding leaves whole


class Equations:
    """The equations at the `nodes`, with unknowns on the `basis`. All is collective.

    The matrix takes the nodes' panels, or other `panels` of the same mesh that suit it better.
    As a context manager it releases the matrix, which a solve keeps if it is `correctable`.
    """

    _block: Solved  # the latest potentials, with the borders' unit ones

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
        self._adaptive = basis.parametric
        self._resources = ExitStack()
        self.correctable = False
        self._constants = Constants(nodes)
        with self._communicator.phase("weights"):
            self._unknowns = Unknowns(nodes, basis, self._communicator)

    def __enter__(self) -> Equations:
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def solve(self, data: Reals) -> Solved:
        """The densities for the boundary data (k, C, n). Each has all sources and charges."""
        held = _HELD_BLOCKS if self._adaptive else _HELD_BLOCKS // 2  # a fixed mesh has no estimate
        self._choose_matrix(len(data), reserve=held * self._block_bytes(len(data)))
        iterations = self._solve_block(data)
        # A factorisation gains all that it can unasked.
        self.correctable = self._adaptive and iterations > 1
        if not self.correctable:
            self._resources.close()
        with self._communicator.phase("solve"):
            return self._result()

    def needs_batches(self, count: int) -> bool:
        """Whether so many potentials take much less memory by `solve_in_batches`."""
        return count >= 2 * self._batch_size

    def solve_in_batches(self, data: Reals) -> PackedSolved:
        """As `solve`, but a few potentials at a time. The result's blocks are packed."""
        nodes = self._nodes
        count = len(data)
        packed = _PACKED * 8 * count * sum(self._unknowns.sizes.values())
        self._choose_matrix(count, packed + _HELD_BLOCKS * self._block_bytes(self._batch_size))
        # A rounded flux is only another approximation, whose error the estimate will see.
        single = min(self._accuracy.solve, self._accuracy.residual**2 / 10) >= _SINGLE_PRECISION
        blocks = {
            name: PackedBlock(nodes.rule, len(nodes.cells), single and name == "charge")
            for name in ("data", "charge", "dipole")
        }
        levels, constants, iterations, failure = [], [], 0, ""
        for rows in np.array_split(np.arange(count), -(-count // self._batch_size)):
            self._run.report(f"solving for potentials {rows[0] + 1:,} to {rows[-1] + 1:,}")
            iterations = max(iterations, self._solve_block(data[rows]))
            with self._communicator.phase("solve"):
                self._block = replace(self._block, given=None)
                solved = self._result()
                del self._block
                for name, block in blocks.items():
                    block.append(getattr(solved, name))
            levels.append(solved.level)
            constants.append(solved.constant)
            failure, response = failure or solved.failure, solved.response
            del solved  # before the next batch needs its memory
        self._resources.close()
        dofs = self._matrix.size
        del self._solver, self._matrix
        return PackedSolved(
            nodes=nodes,
            data=blocks["data"],
            charge=blocks["charge"],
            dipole=blocks["dipole"],
            dofs=dofs,
            response=response,
            level=np.concatenate(levels),
            constant=np.concatenate(constants),
            iterations=iterations,
            failure=failure,
        )

    @property
    def _batch_size(self) -> int:
        return max(_BATCH_BYTES // (_HELD_BLOCKS * self._block_bytes(1)), _LEAST_BATCH)

    def _block_bytes(self, count: int) -> int:
        return 8 * count * len(self._nodes.cells) * self._nodes.rule.n

    def _choose_matrix(self, count: int, reserve: float) -> None:
        """Plan the matrix for `count` potentials, whose own arrays take `reserve` bytes a rank."""
        self._borders = Borders(self._nodes, self._constants.parts)
        borders = len(self._borders.constant)
        reserve += _HELD_BLOCKS * self._block_bytes(borders)
        columns = count + borders
        if columns > _LEAST_BATCH and (lack := shortage(reserve, reserve, self._communicator)):
            wanted = f"{count:,} potential{'s' * (count != 1)}"
            if floating := len(self._nodes.domain.floating):
                wanted += f" with {floating:,} floating conductor{'s' * (floating != 1)}"
            raise InputError(
                f"solving for {wanted} does not fit in memory: it {lack}. "
                "Take fewer conductors or cases at a time, loosen the tolerance, or use fewer "
                "ranks on each node"
            )
        self._matrix = GalerkinMatrix(
            self._nodes,
            self._unknowns,
            self._panels,
            self._constants,
            self._run,
            columns=columns,
            reserve=reserve,
        )
        self._solver: Solver | None = None

    def _solve_block(self, data: Reals) -> int:
        """Solve for the data and the borders' unit potentials; returns the most iterations."""
        accuracy = self._accuracy
        communicator = self._communicator
        matrix = self._matrix
        with communicator.phase("rhs"):
            self._constants.check_balance(data, max(_BALANCE, _BALANCE_MARGIN * accuracy.matrix))
            self._block, loads = self._start(data, self._borders, matrix.size)
        if self._solver is None:
            self._solver = self._resources.enter_context(matrix.solver(accuracy))
        rtol, shortfall = accuracy.solve, accuracy.shortfall
        # Other iterations stall, and reach rtol × shortfall only by a second solve. With the
        # islands' factors GMRES gets there in one, so ask for it at once.
        if matrix.kind is SolverKind.ISLANDS and rtol * shortfall >= _LEAST_ISLANDS_RTOL:
            rtol, shortfall = rtol * shortfall, 1.0
        with communicator.phase("solve"):
            start = self._block
            iterations = self._add_solution(loads, rtol)
            if accuracy.corrections:
                self._solve_from_own_level(start)
            self._block = replace(self._block, iterations=iterations)
            for _ in range(accuracy.corrections):
                self._correct(accuracy.solve)
            if iterations > 1 and shortfall < _WORTH_A_SOLVE:
                self._correct(shortfall)
        return iterations

    def corrected(self, gain: float) -> Solved:
        """The last solution, with its tested defect made smaller by about the factor `gain`."""
        with self._communicator.phase("solve"):
            self._correct(max(gain, self._accuracy.solve))
            return self._result()

    def moment_sizes(self, found: Defects) -> Reals:
        """(k, C) the size of the part of some defects that a correction would remove."""
        return self._unknowns.moment_sizes(found)

    def _correct(self, gain: float) -> None:
        """Solve for the defect to the relative tolerance `gain`, unless a solve has failed."""
        if self._block.failure:
            return
        self._add_solution(self._defect(self._block), gain)

    def _add_solution(self, loads: Reals, rtol: float) -> int:
        """Add the densities that solve for the `loads`, and return the number of iterations."""
        assert self._solver
        outcomes = self._solver(loads, rtol)
        iterations, failure = summary(outcomes)
        x = np.column_stack([outcome.x for outcome in outcomes])
        self._block = replace(
            self._block,
            charge=self._unknowns.added("flux", x, self._block.charge),
            dipole=self._unknowns.added("trace", x, self._block.dipole),
            failure=failure,
        )
        return iterations

    def _result(self) -> Solved:
        """The user's potentials, with the borders' unknowns and the free constants chosen."""
        solved = self._borders.eliminated(self._block)
        return self._constants.normalised(solved, self._communicator)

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
        values = layer_values(nodes, charge, dipole, self._communicator, driven=len(level))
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
            given=Given(charge, dipole, values) if self._adaptive else None,
        )
        return start, self._unknowns.loads(defects(nodes, data, (charge, dipole), constant, values))

    def _solve_from_own_level(self, start: Solved) -> None:
        """Solve again from `start` with u's own level taken out, if only a reaction holds u.

        Against a weak reaction, sources lift u above the ambient by far more than it varies.
        Subtracting that level afterwards would leave its rounding in the trace. Each solve gains
        as many digits of the level as a correction would.
        """
        nodes = self._nodes
        held_by_reaction = nodes.trace_unknown.all() and self._constants.has_level
        if not held_by_reaction or len(self._borders.constant):
            return
        for _ in range(self._accuracy.corrections):
            block = self._block
            lift = self._constants.face_levels(block.data, block.dipole)[:, :1]
            variation = np.abs(block.dipole - lift * nodes.side).max(axis=(1, 2))
            if block.failure or (np.abs(lift.ravel()) <= variation).all():
                return
            start = replace(
                start,
                data=start.data - lift * nodes.potential_data,
                level=start.level + lift.ravel(),
                given=None,
            )
            self._block = start
            self._add_solution(self._defect(start), self._accuracy.solve)

    def _defect(self, solved: Solved) -> Reals:
        """The loads (n, k) that are left, with u in each face measured from its own level."""
        nodes = self._nodes
        level = self._constants.face_levels(solved.data, solved.dipole)
        varying = solved.dipole - level * nodes.side
        driven = len(varying) - len(self._borders.constant)
        values = layer_values(nodes, solved.charge, varying, self._communicator, driven=driven)
        densities = solved.charge, solved.dipole
        return self._unknowns.loads(
            defects(nodes, solved.data, densities, solved.constant, values, level)
        )
