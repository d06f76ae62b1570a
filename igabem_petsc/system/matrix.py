"""The Galerkin matrix of a domain, with its preconditioner and its linear solver.

    [  V    -B     ] [ σ ]
    [ -B'   -W - R ] [ μ ]

The faces give V, K and W. B is K, plus half the mass matrix where both densities are unknown, and
R is the matrix of the reaction. Eliminating σ would leave R + Σ k (W + B' V⁻¹ B), the sum of the
faces' Dirichlet-to-Neumann maps, which is positive definite. With one kind of unknown alone, the
matrix is V or W + R.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np

from .._types import Indices, Reals
from ..linalg.block_system import BlockSystem, Term
from ..linalg.solvers.krylov import LinearSolver, Outcome, is_customised
from ..linalg.sparse_operator import SparseOperator
from ..operators.multilevel import Multilevel
from ..quadrature.panels import Panels
from .accuracy import THIN, Accuracy
from .constants import Constants
from .faces import Faces
from .nodes import BoundaryNodes
from .reaction import reaction_matrix
from .run import Run
from .unknowns import Unknowns

# A factorisation beats an iteration up to this many times the usual size where both densities
# share curves, since an iteration then applies four operators.
_COUPLED_ADVANTAGE = 3
# And up to this many times where layers are thin, since the iteration then takes 200 steps.
_THIN_ADVANTAGE = 8

# From this rank's rows (n, k) of right-hand sides and a relative tolerance, to the solutions.
Solver = Callable[[Reals, float], list[Outcome]]


class GalerkinMatrix:
    """The matrix on the `unknowns`, for `columns` right-hand sides. All is collective.

    It is assembled on the `panels`, which lie on the mesh of `nodes` but may have fewer cells.
    """

    def __init__(
        self, nodes: BoundaryNodes, unknowns: Unknowns, panels: Panels, run: Run, columns: int
    ) -> None:
        self._nodes = nodes
        self._unknowns = unknowns
        self._run = run
        self._fields = {name: f.with_panels(panels) for name, f in unknowns.fields.items()}
        self._adaptive = any(field.space.basis.parametric for field in self._fields.values())
        self.size = sum(unknowns.sizes.values())
        self._mat_type = run.mat_type(
            self.size,
            self.size,
            solves=columns,
            adaptive=self._adaptive,
            advantage=self._advantage_of_factors(),
            expansions=all(pde.expansions for pde in nodes.domain.equations),
        )

    def _advantage_of_factors(self) -> float:
        """How many times larger than usual a matrix may be, and still be best factorised."""
        nodes = self._nodes
        if not nodes.domain.coupled:
            return 1
        thin = (nodes.cells.size / nodes.panels.clearance).max() > THIN
        return _THIN_ADVANTAGE if thin else _COUPLED_ADVANTAGE

    @contextmanager
    def solver(self, accuracy: Accuracy, constants: Constants) -> Iterator[Solver]:
        """Assemble the matrix to that accuracy, and give a function that solves with it."""
        run = self._run
        communicator = run.communicator
        if not self.size:
            yield lambda loads, _: [Outcome(np.zeros(0), 0, True, "", 0.0)] * loads.shape[1]
            return
        run.report(f"assembling {self.size:,} unknowns ({self._mat_type})")
        coupled = self._nodes.domain.coupled
        dense = self._mat_type == "dense"
        mixed = len(self._fields) > 1
        factorise = (self._adaptive or coupled) and dense and run.settings.pc_type == "auto"
        factorise = factorise and not is_customised(communicator, run.prefix)
        suits_jacobi = not self._adaptive and "trace" not in self._fields
        with ExitStack() as resources:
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
                    kind="indefinite" if mixed else "definite",
                    rtol=accuracy.solve,
                    prefix=run.prefix,
                    preconditioner=partial(_diagonal, inverses, system) if inverses else None,
                    triangular=partial(_triangular, inverses, system) if coupled else None,
                    nullspace=self._null_vectors(constants),
                    split=self._unknowns.parts["flux"].stop if mixed else None,
                    blocks=self._diagonal_blocks(system) if mixed else (),
                    progress=run.progress,
                )
            with solver:
                yield partial(solver.solve_many, factorise=factorise)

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
        functions = self._unknowns.fields
        if trace and nodes.domain.coupled:
            mass = functions["flux"].products(functions["trace"], nodes.side)
            terms.append(Term("flux", "trace", -0.5, SparseOperator(mass, communicator)))
        reaction = reaction_matrix(nodes, functions["trace"]) if trace else None
        if reaction is not None:
            sign = self._unknowns.trace_sign
            terms.append(Term("trace", "trace", sign, SparseOperator(reaction, communicator)))
        return BlockSystem(self._unknowns.sizes, terms, communicator)

    def _diagonal_blocks(self, system: BlockSystem) -> list[Indices]:
        """The indices of the fluxes face by face, where V is block diagonal; then the traces'."""
        flux = self._fields["flux"]
        functions_by_panel = np.diff(flux.gather.indptr[:: flux.slots])
        face = np.zeros(flux.size, int)
        face[flux.gather.indices] = flux.panels.face.repeat(functions_by_panel)
        by_face = np.split(system.indices["flux"], np.flatnonzero(np.diff(face)) + 1)
        return [*by_face, system.indices["trace"]]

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
                functions = self._unknowns.fields[name]
                mass = reaction_matrix(self._nodes, functions)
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
