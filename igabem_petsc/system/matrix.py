"""The Galerkin matrix of a domain, with its preconditioner and its linear solver.

    [  V    -B     ] [ σ ]
    [ -B'   -W - R ] [ μ ]

The faces give V, K and W. B is K, plus half the mass matrix where both densities are unknown, and
R is the matrix of the reaction. Eliminating σ would leave R + Σ k (W + B' V⁻¹ B), the sum of the
faces' Dirichlet-to-Neumann maps, which is positive definite. With one kind of unknown alone, the
matrix is V or W + R.

`solver_choice` decides whether it is held in the blocks of `elimination`, or as one operator whose
rows are stored or applied by multipoles.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from .._types import Reals
from ..linalg.block_system import BlockSystem, Term
from ..linalg.operator import Operator
from ..linalg.solvers.krylov import LinearSolver, Outcome
from ..linalg.solvers.skeleton import SkeletonFactors
from ..linalg.solvers.system import Factors
from ..linalg.sparse_operator import SparseOperator
from ..linalg.sums import summed
from ..operators.combined import CombinedLayers
from ..operators.multilevel import Multilevel, multilevel_for
from ..parallel.memory import shortage
from ..quadrature.panels import Panels
from .accuracy import Accuracy
from .boxes import unknowns_in_boxes
from .constants import Constants
from .elimination import Elimination
from .faces import Faces
from .nodes import ROUNDING, BoundaryNodes
from .reaction import reaction_matrix
from .run import Run
from .solver_choice import COUPLED_PASSES, SolverChoice, SolverKind
from .unknowns import Unknowns

# Skeleton factors may take this many products for each column; an iteration needs 20 or more.
_PRODUCTS_A_COLUMN = 15
_SKELETON_BYTES = 13_000  # for each unknown of a row of conductors, at the peak of its set-up
_SKELETON_MARGIN = 0.1  # its factors' tolerance over that of a solve
# The least and the greatest tolerance of the factors; below 1e-9, iterative refinement is cheaper.
_SKELETON_TOLERANCES = 1e-9, 1e-5
_PRODUCT_MARGIN = 2e-3  # the products' over the factors', as the smallest boxes drop far less

# From this rank's rows (n, k) of right-hand sides and a relative tolerance, to the solutions.
Solver = Callable[[Reals, float], list[Outcome]]


class GalerkinMatrix:
    """The matrix on the `unknowns`, for `columns` right-hand sides. All is collective.

    It is assembled on the `panels`, which lie on the mesh of `nodes` but may have fewer cells.
    Each rank must keep `reserve` bytes for other things than the matrix. The `constants` give its
    null space.
    """

    def __init__(
        self,
        nodes: BoundaryNodes,
        unknowns: Unknowns,
        panels: Panels,
        constants: Constants,
        run: Run,
        *,
        columns: int,
        reserve: float,
    ) -> None:
        self._nodes = nodes
        self._unknowns = unknowns
        self._run = run
        self._fields = {name: f.with_panels(panels) for name, f in unknowns.fields.items()}
        self.size = sum(unknowns.sizes.values())
        trace = unknowns.fields.get("trace")
        self._reaction = reaction_matrix(nodes, trace) if trace else None
        self._nullspace = (
            unknowns.null_vectors(constants.null_dipoles) if trace and self.size else []
        )
        self._choice = SolverChoice(
            nodes=nodes,
            fields=self._fields,
            reaction=self._reaction,
            run=run,
            columns=columns,
            reserve=reserve,
            allow_skeletons=not self._nullspace,
        )
        self._plan = self._choice.plan()

    @property
    def kind(self) -> SolverKind:
        """The solver. It changes within `solver` if skeleton factors prove too costly."""
        return self._plan.kind

    def _mass(self) -> sparse.csr_matrix | None:
        """The part -M/2 of -B, if both densities are unknown on some curves."""
        if not (self._choice.mixed and self._nodes.domain.coupled):
            return None
        functions = self._unknowns.fields
        return functions["flux"].products(
            functions["trace"], self._nodes.times_girth(-0.5 * self._nodes.side)
        )

    @contextmanager
    def solver(self, accuracy: Accuracy) -> Iterator[Solver]:
        """Assemble the matrix to that accuracy, and give a function that solves with it."""
        if not self.size:
            yield lambda loads, _: [Outcome(np.zeros(0), 0, True, "", 0.0)] * loads.shape[1]
            return
        with ExitStack() as resources:
            yield self._planned_solver(accuracy, resources)

    def _planned_solver(self, accuracy: Accuracy, resources: ExitStack) -> Solver:
        self._run.report(f"assembling {self.size:,} unknowns ({self._plan.mat_type})")
        if self._plan.elimination:
            return self._solver_by_blocks(self._plan.elimination, accuracy, resources)
        if self.kind is SolverKind.WHOLE:
            return self._solver_of_whole(accuracy, resources)
        if solver := self._solver_by_skeletons(accuracy, resources):
            return solver
        self._plan = replace(self._choice, allow_skeletons=False).plan()
        return self._planned_solver(accuracy, resources)

    def _solver_by_blocks(
        self, elimination: Elimination, accuracy: Accuracy, resources: ExitStack
    ) -> Solver:
        """The blocks' factors solve a dense matrix, and precondition a fast one."""
        phase = self._run.communicator.phase
        with phase("assembly"):
            matrix: Operator
            matrix = blocks = elimination.assembled(self._mass(), accuracy.matrix)
            if not elimination.exact:
                interaction = elimination.interaction(self._run.fast_accuracy(accuracy.matrix))
                resources.callback(interaction.destroy)
                matrix = summed(blocks, interaction)
        with phase("solve"):
            factors = elimination.factors(blocks, self._nullspace)
        return self._solver_with(matrix, factors, resources)

    def _solver_of_whole(self, accuracy: Accuracy, resources: ExitStack) -> Solver:
        run = self._run
        communicator = run.communicator
        coupled = self._nodes.domain.coupled
        dense = self._plan.mat_type == "dense"
        factorise = dense and self._choice.may_factorise
        suits_jacobi = not self._choice.adaptive and "trace" not in self._fields
        inverses = {}
        if not factorise and run.multilevel(self.size, suits_jacobi):
            with communicator.phase("solve"):
                inverses = self._approximate_inverses(resources)
        with communicator.phase("assembly"):
            system = self._system(self._layer_terms(accuracy.matrix))
            resources.callback(system.destroy)
            solver = LinearSolver(
                system,
                communicator,
                dense=dense,
                kind="indefinite" if self._choice.mixed else "definite",
                rtol=accuracy.solve,
                prefix=run.prefix,
                preconditioner=partial(_diagonal, inverses, system) if inverses else None,
                triangular=partial(_triangular, inverses, system) if coupled else None,
                nullspace=self._nullspace,
                split=self._unknowns.parts["flux"].stop if self._choice.mixed else None,
                progress=run.progress,
            )
        return partial(resources.enter_context(solver).solve_many, factorise=factorise)

    def _solver_by_skeletons(self, accuracy: Accuracy, resources: ExitStack) -> Solver | None:
        """The fast direct solver, unless it needs too much memory or too many products."""
        communicator = self._run.communicator
        needed = _SKELETON_BYTES * self.size
        if shortage(needed * (communicator.rank == 0), needed, communicator):
            return None
        tolerance = float(np.clip(_SKELETON_MARGIN * accuracy.solve, *_SKELETON_TOLERANCES))
        far_field = min(accuracy.matrix, _PRODUCT_MARGIN * tolerance)
        with ExitStack() as attempt:
            with communicator.phase("assembly"):
                matrix: Operator
                matrix = system = self._system(
                    [] if self._choice.mixed else self._layer_terms(far_field)
                )
                attempt.callback(system.destroy)
                if self._choice.mixed:
                    layers = CombinedLayers(
                        self._nodes.domain.laplace,
                        self._fields["flux"],
                        self._fields["trace"],
                        communicator,
                        self._run.fast_accuracy(far_field),
                    )
                    attempt.callback(layers.destroy)
                    matrix = summed(system, layers)
            with communicator.phase("solve"):
                boxes = unknowns_in_boxes(self._fields, system.indices)
                passes = COUPLED_PASSES if self._choice.mixed else 1
                most = _PRODUCTS_A_COLUMN * self._choice.columns * passes
                factors = SkeletonFactors(matrix, communicator, boxes, tolerance, most)
            if not factors.complete:
                return None
            resources.push(attempt.pop_all())
        return self._solver_with(matrix, factors, resources)

    def _solver_with(self, matrix: Operator, factors: Factors, resources: ExitStack) -> Solver:
        """One that solves by the `factors`, or iterates with them where they are not exact."""
        solver = LinearSolver(
            matrix,
            self._run.communicator,
            dense=False,
            kind="indefinite" if self._choice.mixed else "definite",
            rtol=ROUNDING,
            prefix=self._run.prefix,
            preconditioner=factors.solve if self._plan.mat_type == "fast" else None,
            nullspace=self._nullspace,
            factors=None if self.kind is SolverKind.ISLANDS else factors,
            progress=self._run.progress,
        )
        return resources.enter_context(solver).solve_many

    def _layer_terms(self, accuracy: float) -> list[Term]:
        """V, -K and -W of all faces, with a far field of that relative accuracy."""
        make = partial(self._run.operator, self._plan.mat_type, accuracy=accuracy)
        flux = self._fields.get("flux")
        trace = self._fields.get("trace")
        return [t for faces in Faces.of(self._nodes.domain) for t in faces.terms(flux, trace, make)]

    def _system(self, terms: list[Term]) -> BlockSystem:
        """The sum of those `terms` and the sparse ones, which it appends to them."""
        communicator = self._run.communicator
        if (mass := self._mass()) is not None:
            terms.append(Term("flux", "trace", 1, SparseOperator(mass, communicator)))
        if self._reaction is not None:
            reaction = SparseOperator(self._reaction, communicator)
            terms.append(Term("trace", "trace", self._unknowns.trace_sign, reaction))
        return BlockSystem(self._unknowns.sizes, terms, communicator)

    def _approximate_inverses(self, resources: ExitStack) -> dict[str, Multilevel]:
        """The multilevel preconditioners of V and of W + R, by the name of their field.

        Both are Laplace's, whose singularity every equation shares.
        """
        kernel = self._nodes.domain.laplace.single
        inverses = {}
        for name, space in self._fields.items():
            trace = name == "trace"
            inverses[name] = multilevel_for(
                space.in_form("slope") if trace else space,
                self._unknowns.unweighted[name],
                kernel,
                self._run.communicator,
                self._reaction if trace else None,
            )
            resources.callback(inverses[name].destroy)
        return inverses


def _diagonal(inverses: dict[str, Multilevel], system: BlockSystem, residual: Reals) -> Reals:
    """The block diagonal preconditioner, applied to this rank's rows of a `residual`."""
    return np.concatenate([part(residual[system.parts[name]]) for name, part in inverses.items()])


def _triangular(inverses: dict[str, Multilevel], system: BlockSystem, residual: Reals) -> Reals:
    """The block triangular one: back substitution, with -2 W for the Schur complement."""
    trace = -inverses["trace"](residual[system.parts["trace"]]) / 2
    rest = residual[system.parts["flux"]] - system.block("flux", "trace", trace)
    return np.concatenate([inverses["flux"](rest), trace])


def summary(outcomes: Sequence[Outcome]) -> tuple[int, str]:
    """The most iterations that a solve took, and why the first one failed, or "" if none did."""
    failures = (outcome.reason for outcome in outcomes if not outcome.converged)
    return max(outcome.iterations for outcome in outcomes), next(failures, "")
