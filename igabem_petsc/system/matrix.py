"""The Galerkin matrix of a domain, with its preconditioner and its linear solver.

    [  V    -B     ] [ σ ]
    [ -B'   -W - R ] [ μ ]

The faces give V, K and W. B is K, plus half the mass matrix where both densities are unknown, and
R is the matrix of the reaction. Eliminating σ would leave R + Σ k (W + B' V⁻¹ B), the sum of the
faces' Dirichlet-to-Neumann maps, which is positive definite. With one kind of unknown alone, the
matrix is V or W + R.

With both kinds it is held in the blocks of `elimination` wherever those are small enough. Otherwise
it is one operator, whose rows are stored or applied by multipoles.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from .._types import Reals
from ..linalg.block_system import BlockSystem, Term
from ..linalg.operator import Operator
from ..linalg.solvers.krylov import LinearSolver, Outcome, is_customised, method_is_chosen
from ..linalg.solvers.skeleton import SkeletonFactors
from ..linalg.solvers.system import Factors
from ..linalg.sparse_operator import SparseOperator
from ..linalg.sums import summed
from ..operators.combined import CombinedLayers
from ..operators.multilevel import Multilevel
from ..parallel.memory import dense_refusal, shortage
from ..quadrature.panels import Panels
from .accuracy import THIN, Accuracy
from .boxes import unknowns_in_boxes
from .constants import Constants
from .elimination import Elimination
from .faces import Faces
from .nodes import ROUNDING, BoundaryNodes
from .reaction import reaction_matrix
from .run import Run, dense_limit
from .unknowns import Unknowns

# A factorisation beats an iteration up to this many times the usual size where both densities
# share curves, since an iteration then applies four operators.
_COUPLED_ADVANTAGE = 3
# And up to this many times where layers are thin, since the iteration then takes 200 steps.
_THIN_ADVANTAGE = 8
# Exact solves on the islands beat the multilevel preconditioner if there are at least this many,
_MANY_ISLANDS = 8
_LARGEST_ISLAND = 4000  # and typically with no more unknowns than this.
_ISLAND_SHARE = 0.3  # they beat a direct solve by faces too if they are this much smaller
# A fast direct solver costs several hundred products, and an iteration 20 to 100 for each column.
_MANY_COLUMNS = 40
_PRODUCTS_A_COLUMN = 15
_COUPLED_PRODUCTS = 5  # passes in a step of that iteration on both densities, where it takes one
_SKELETON_BYTES = 13_000  # for each unknown of a row of conductors, at the peak of its set-up
_SKELETON_MARGIN = 0.1  # its factors' tolerance over that of a solve
_SKELETON_TOLERANCES = 1e-9, 1e-5  # beyond the first, refinement gains digits at less cost
_PRODUCT_MARGIN = 2e-3  # the products' over the factors', as the smallest boxes drop far less

# From this rank's rows (n, k) of right-hand sides and a relative tolerance, to the solutions.
Solver = Callable[[Reals, float], list[Outcome]]


class GalerkinMatrix:
    """The matrix on the `unknowns`, for `columns` right-hand sides. All is collective.

    It is assembled on the `panels`, which lie on the mesh of `nodes` but may have fewer cells.
    Each rank must keep `reserve` bytes for other things than the matrix.
    """

    def __init__(
        self,
        nodes: BoundaryNodes,
        unknowns: Unknowns,
        panels: Panels,
        run: Run,
        *,
        columns: int,
        reserve: float,
    ) -> None:
        self._nodes = nodes
        self._unknowns = unknowns
        self._run = run
        self._columns = columns
        self._reserve = reserve
        self._fields = {name: f.with_panels(panels) for name, f in unknowns.fields.items()}
        self._adaptive = any(field.space.basis.parametric for field in self._fields.values())
        self._laplace = list(nodes.domain.equations) == [nodes.domain.laplace]
        self._mixed = len(self._fields) > 1
        # B-splines of one kind on each curve iterate so well that factors must earn their cost.
        self._factorable = (self._adaptive or nodes.domain.coupled) and (
            run.settings.pc_type == "auto"
        )
        self.size = sum(unknowns.sizes.values())
        chosen = self._chosen_elimination()
        self._elimination = chosen[0] if chosen else None
        self._mat_type = chosen[1] if chosen else self._whole_type()

    def _chosen_elimination(self) -> tuple[Elimination, str] | None:
        """The blocks of the matrix and its type, "dense" or "fast", if it is best held that way."""
        run = self._run
        asked = run.settings.mat_type
        suitable = self._mixed and self._factorable and self._laplace
        if not suitable or asked == "shell" or method_is_chosen(run.communicator, run.prefix):
            return None
        spaces = self._fields["flux"], self._fields["trace"]
        faces = Elimination(self._nodes, spaces, self._reaction, run.communicator)
        may_factorise = asked != "fast" and not is_customised(run.communicator, run.prefix)
        if asked == "dense":
            if may_factorise and (lack := faces.shortage(self._reserve)):
                raise dense_refusal((self.size, self.size), lack)
            return (faces, "dense") if may_factorise else None

        def factors_pay(advantage: float) -> bool:
            small = faces.typical <= dense_limit(self._dense_columns, self._adaptive, advantage)
            return may_factorise and small and not faces.shortage(self._reserve)

        if factors_pay(1):
            return faces, "dense"
        islands = faces.by_islands
        suit = len(islands.sizes) >= _MANY_ISLANDS and islands.typical <= _LARGEST_ISLAND
        suit = suit and not self._suits_skeletons and not islands.shortage(self._reserve)
        sooner = suit and not self._thin and islands.typical <= _ISLAND_SHARE * faces.typical
        if not sooner and factors_pay(self._advantage_of_factors):
            return faces, "dense"
        return (islands, "fast") if suit else None

    def _whole_type(self) -> str:
        """The type of a matrix that is not held in blocks."""
        # A factorisation copies the matrix, and a sum of terms is filled from a copy of each.
        copies = 8.0 * self.size**2 * (self._factorable or self._mixed)
        return self._run.mat_type(
            self.size,
            self.size,
            solves=self._dense_columns,
            adaptive=self._adaptive,
            advantage=self._advantage_of_factors,
            expansions=all(pde.expansions for pde in self._nodes.domain.equations),
            reserve=self._reserve + copies / self._run.communicator.size,
        )

    @property
    def by_islands(self) -> bool:
        """Whether it is solved by an iteration with exact solves on the islands."""
        return self._elimination is not None and self._mat_type == "fast"

    @cached_property
    def _suits_skeletons(self) -> bool:
        """Whether a fast matrix would have enough right-hand sides for a direct solver."""
        run = self._run
        many = self._columns >= _MANY_COLUMNS and run.settings.pc_type == "auto"
        return many and self._laplace and not is_customised(run.communicator, run.prefix)

    @property
    def _dense_columns(self) -> int:
        """How many right-hand sides favour a dense matrix, if a fast one has factors too."""
        if not self._suits_skeletons:
            return self._columns
        return _MANY_COLUMNS // (_COUPLED_PRODUCTS if self._mixed else 1)

    @cached_property
    def _thin(self) -> bool:
        nodes = self._nodes
        return nodes.domain.coupled and bool(
            (nodes.cells.size > THIN * nodes.panels.clearance).any()
        )

    @property
    def _advantage_of_factors(self) -> float:
        """How many times larger than usual a matrix may be, and still be best factorised."""
        if self._suits_skeletons or not self._nodes.domain.coupled:
            return 1
        return _THIN_ADVANTAGE if self._thin else _COUPLED_ADVANTAGE

    @cached_property
    def _reaction(self) -> sparse.csr_matrix | None:
        trace = self._unknowns.fields.get("trace")
        return reaction_matrix(self._nodes, trace) if trace else None

    def _mass(self) -> sparse.csr_matrix | None:
        """The part -M/2 of -B, if both densities are unknown on some curves."""
        if not (self._mixed and self._nodes.domain.coupled):
            return None
        functions = self._unknowns.fields
        return functions["flux"].products(functions["trace"], -0.5 * self._nodes.side)

    @contextmanager
    def solver(self, accuracy: Accuracy, constants: Constants) -> Iterator[Solver]:
        """Assemble the matrix to that accuracy, and give a function that solves with it."""
        if not self.size:
            yield lambda loads, _: [Outcome(np.zeros(0), 0, True, "", 0.0)] * loads.shape[1]
            return
        self._run.report(f"assembling {self.size:,} unknowns ({self._mat_type})")
        nullspace = self._null_vectors(constants)
        with ExitStack() as resources:
            solver = None
            if self._elimination:
                solver = self._solver_by_blocks(self._elimination, accuracy, nullspace, resources)
            elif self._mat_type == "fast" and self._suits_skeletons and not nullspace:
                solver = self._solver_by_skeletons(accuracy, resources)
            yield solver or self._solver_of_whole(accuracy, nullspace, resources)

    def _solver_by_blocks(
        self,
        elimination: Elimination,
        accuracy: Accuracy,
        nullspace: list[Reals],
        resources: ExitStack,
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
            factors = elimination.factors(blocks, nullspace)
        return self._solver_with(matrix, factors, nullspace, resources)

    def _solver_of_whole(
        self, accuracy: Accuracy, nullspace: list[Reals], resources: ExitStack
    ) -> Solver:
        run = self._run
        communicator = run.communicator
        coupled = self._nodes.domain.coupled
        dense = self._mat_type == "dense"
        factorise = self._factorable and dense and not is_customised(communicator, run.prefix)
        suits_jacobi = not self._adaptive and "trace" not in self._fields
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
                kind="indefinite" if self._mixed else "definite",
                rtol=accuracy.solve,
                prefix=run.prefix,
                preconditioner=partial(_diagonal, inverses, system) if inverses else None,
                triangular=partial(_triangular, inverses, system) if coupled else None,
                nullspace=nullspace,
                split=self._unknowns.parts["flux"].stop if self._mixed else None,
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
                matrix = system = self._system([] if self._mixed else self._layer_terms(far_field))
                attempt.callback(system.destroy)
                if self._mixed:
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
                most = (
                    _PRODUCTS_A_COLUMN * self._columns * (_COUPLED_PRODUCTS if self._mixed else 1)
                )
                factors = SkeletonFactors(matrix, communicator, boxes, tolerance, most)
            if not factors.complete:
                return None
            resources.push(attempt.pop_all())
        return self._solver_with(matrix, factors, [], resources)

    def _solver_with(
        self, matrix: Operator, factors: Factors, nullspace: list[Reals], resources: ExitStack
    ) -> Solver:
        """One that solves by the `factors`, or iterates with them where they are not exact."""
        solver = LinearSolver(
            matrix,
            self._run.communicator,
            dense=False,
            kind="indefinite" if self._mixed else "definite",
            rtol=ROUNDING,
            prefix=self._run.prefix,
            preconditioner=factors.solve if self._mat_type == "fast" else None,
            nullspace=nullspace,
            factors=None if self.by_islands else factors,
            progress=self._run.progress,
        )
        return resources.enter_context(solver).solve_many

    def _null_vectors(self, constants: Constants) -> list[Reals]:
        if "trace" not in self._fields:
            return []
        return self._unknowns.null_vectors(constants.null_dipoles)

    def _layer_terms(self, accuracy: float) -> list[Term]:
        """V, -K and -W of all faces, with a far field of that relative accuracy."""
        make = partial(self._run.operator, self._mat_type, accuracy=accuracy)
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
            mass = None
            if name == "trace":
                space = space.in_form("slope")
                mass = self._reaction
            inverses[name] = Multilevel(space, kernel, self._run.communicator, mass)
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
