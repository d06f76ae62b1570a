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
from ..linalg.solvers.krylov import LinearSolver, Outcome, is_customised, method_is_chosen
from ..linalg.sparse_operator import SparseOperator
from ..operators.multilevel import Multilevel
from ..parallel.memory import dense_refusal
from ..quadrature.panels import Panels
from .accuracy import THIN, Accuracy
from .constants import Constants
from .elimination import Elimination
from .faces import Faces
from .nodes import BoundaryNodes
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
_LARGEST_ISLAND = 4000  # and none has more unknowns than this; its factors then take a second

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
        self._mixed = len(self._fields) > 1
        # B-splines of one kind on each curve iterate so well that factors must earn their cost.
        self._factorable = (self._adaptive or nodes.domain.coupled) and (
            run.settings.pc_type == "auto"
        )
        self.size = sum(unknowns.sizes.values())
        self._elimination, self._mat_type = self._chosen_elimination() or (None, self._whole_type())

    def _chosen_elimination(self) -> tuple[Elimination, str] | None:
        """The blocks of the matrix and its type, "dense" or "fast", if it is best held that way."""
        run = self._run
        domain = self._nodes.domain
        asked = run.settings.mat_type
        suitable = self._mixed and self._factorable and list(domain.equations) == [domain.laplace]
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
            small = faces.sizes.max() <= dense_limit(self._columns, self._adaptive, advantage)
            return may_factorise and small and not faces.shortage(self._reserve)

        if factors_pay(_THIN_ADVANTAGE if self._thin else 1):
            return faces, "dense"
        islands = faces.by_islands
        many = len(islands.sizes) >= _MANY_ISLANDS and islands.sizes.max() <= _LARGEST_ISLAND
        if many and not islands.shortage(self._reserve):
            return islands, "fast"
        return (faces, "dense") if factors_pay(self._advantage_of_factors) else None

    def _whole_type(self) -> str:
        """The type of a matrix that is not held in blocks."""
        # A factorisation copies the matrix, and a sum of terms is filled from a copy of each.
        copies = 8.0 * self.size**2 * (self._factorable or self._mixed)
        return self._run.mat_type(
            self.size,
            self.size,
            solves=self._columns,
            adaptive=self._adaptive,
            advantage=self._advantage_of_factors,
            expansions=all(pde.expansions for pde in self._nodes.domain.equations),
            reserve=self._reserve + copies / self._run.communicator.size,
        )

    @cached_property
    def _thin(self) -> bool:
        nodes = self._nodes
        return nodes.domain.coupled and bool(
            (nodes.cells.size > THIN * nodes.panels.clearance).any()
        )

    @property
    def _advantage_of_factors(self) -> float:
        """How many times larger than usual a matrix may be, and still be best factorised."""
        if not self._nodes.domain.coupled:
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
        make = self._solver_by_blocks if self._elimination else self._solver_of_whole
        with ExitStack() as resources:
            yield make(accuracy, self._null_vectors(constants), resources)

    def _solver_by_blocks(
        self, accuracy: Accuracy, nullspace: list[Reals], resources: ExitStack
    ) -> Solver:
        """The blocks' factors solve a dense matrix, and precondition a fast one."""
        run = self._run
        communicator = run.communicator
        assert self._elimination
        with communicator.phase("assembly"):
            accuracies = accuracy.matrix, run.fast_accuracy(accuracy.matrix)
            matrix = self._elimination.assembled(self._mass(), accuracies, resources)
        with communicator.phase("solve"):
            factors = self._elimination.factors(matrix, nullspace)
        dense = self._mat_type == "dense"
        solver = LinearSolver(
            matrix,
            communicator,
            dense=False,
            kind="indefinite",
            rtol=accuracy.solve,
            prefix=run.prefix,
            preconditioner=None if dense else factors.solve,
            nullspace=nullspace,
            factors=factors if dense else None,
            progress=run.progress,
        )
        return resources.enter_context(solver).solve_many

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
            system = self._assembled(accuracy.matrix)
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

    def _null_vectors(self, constants: Constants) -> list[Reals]:
        if "trace" not in self._fields:
            return []
        return self._unknowns.null_vectors(constants.null_dipoles)

    def _assembled(self, accuracy: float) -> BlockSystem:
        """The sum of all terms, with a far field of that relative accuracy."""
        nodes = self._nodes
        communicator = self._run.communicator
        make = partial(self._run.operator, self._mat_type, accuracy=accuracy)
        flux = self._fields.get("flux")
        trace = self._fields.get("trace")
        terms = [t for faces in Faces.of(nodes.domain) for t in faces.terms(flux, trace, make)]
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
