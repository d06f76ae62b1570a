"""Which linear solver suits a Galerkin matrix: the table of "Many parts" in docs/method.md.

The sizes of the faces, the number of right-hand sides, the options and the free memory decide. The
choice changes the cost of a solve, and never its accuracy.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from scipy import sparse

from ..errors import InputError
from ..linalg.solvers.krylov import is_customised, method_is_chosen
from ..operators.functions import FormSpace
from .accuracy import THIN
from .elimination import Elimination
from .nodes import BoundaryNodes
from .run import Run, dense_limit

# A factorisation beats an iteration up to this many times the usual size where both densities
# share curves, since an iteration then applies four operators.
_COUPLED_ADVANTAGE = 3
# And up to this many times where layers are thin, since the iteration then takes 200 steps.
_THIN_ADVANTAGE = 8
# Exact solves on the islands beat the multilevel preconditioner if there are at least this many,
_MANY_ISLANDS = 8
_LARGEST_ISLAND = 4000  # and their mean block size is no more than this.
_ISLAND_SHARE = 0.3  # they beat a direct solve by faces too if they are this much smaller
# Skeleton factors cost several hundred products, and an iteration 20 to 100 for each column.
_MANY_COLUMNS = 40
# The multipole passes in one GMRES step on both densities; `CombinedLayers` needs one.
COUPLED_PASSES = 5


class SolverKind(Enum):
    """The four solvers."""

    FACE_BLOCKS = auto()  # frontal factors of one dense block a face
    ISLANDS = auto()  # GMRES, with the factors of one block an island as its preconditioner
    SKELETONS = auto()  # recursive skeletonisation of the fast operator
    WHOLE = auto()  # one operator, which is factorised if it is stored, or else iterated on


class Plan(NamedTuple):
    """A `kind` of solver, the type of its matrix, and the blocks of the first two kinds."""

    kind: SolverKind
    mat_type: str
    elimination: Elimination | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class SolverChoice:
    """What the choice depends on. `plan` makes it, and is collective.

    Attributes:
        fields: the functions of the unknown densities, "flux" or "trace" or both.
        reaction: the matrix R on the traces, if there is one.
        columns: the number of right-hand sides.
        reserve: the bytes that each rank must keep for other things than the matrix.
        allow_skeletons: False if the matrix is singular, or if those have been tried in vain.
    """

    nodes: BoundaryNodes
    fields: dict[str, FormSpace]
    reaction: sparse.csr_matrix | None
    run: Run
    columns: int
    reserve: float
    allow_skeletons: bool

    def plan(self) -> Plan:
        """The first solver that suits, in the order of `SolverKind`."""
        if by_blocks := self._plan_by_blocks():
            return by_blocks
        mat_type = self._whole_type()
        by_skeletons = mat_type == "fast" and self._suits_skeletons
        return Plan(SolverKind.SKELETONS if by_skeletons else SolverKind.WHOLE, mat_type)

    @property
    def adaptive(self) -> bool:
        """Whether the mesh is an adaptive one."""
        return any(field.space.basis.parametric for field in self.fields.values())

    @property
    def mixed(self) -> bool:
        """Whether both densities have unknowns."""
        return len(self.fields) > 1

    @property
    def may_factorise(self) -> bool:
        """Whether stored entries would be factorised. Collective."""
        return self._favours_factors and not self._customised

    def _plan_by_blocks(self) -> Plan | None:
        """FACE_BLOCKS or ISLANDS, unless the matrix is best held as one operator."""
        run = self.run
        asked = run.settings.mat_type
        has_blocks = self.mixed and self._favours_factors and self.nodes.domain.harmonic
        if not has_blocks or asked == "shell" or method_is_chosen(run.communicator, run.prefix):
            return None
        spaces = self.fields["flux"], self.fields["trace"]
        faces = Elimination(self.nodes, spaces, self.reaction, run.communicator)
        by_faces = Plan(SolverKind.FACE_BLOCKS, "dense", faces)
        if asked == "dense":
            if not self.may_factorise:
                return None
            self._check_fits(faces)
            return by_faces
        if self._face_factors_pay(faces, advantage=1):
            return by_faces

        islands = faces.by_islands
        islands_fit = (
            self._laplace
            and len(islands.sizes) >= _MANY_ISLANDS
            and islands.mean_block_size <= _LARGEST_ISLAND
            and not self._suits_skeletons
            and not islands.shortage(self.reserve)
        )
        islands_are_quicker = (
            islands_fit
            and not self._thin
            and islands.mean_block_size <= _ISLAND_SHARE * faces.mean_block_size
        )
        if not islands_are_quicker and self._face_factors_pay(faces, self._advantage_of_factors):
            return by_faces
        return Plan(SolverKind.ISLANDS, "fast", islands) if islands_fit else None

    def _face_factors_pay(self, faces: Elimination, advantage: float) -> bool:
        """Whether the blocks are allowed, fit, and are within `advantage` times the usual size."""
        allowed = self.run.settings.mat_type != "fast" and self.may_factorise
        small = faces.mean_block_size <= dense_limit(self._dense_columns, self.adaptive, advantage)
        return allowed and small and not faces.shortage(self.reserve)

    def _check_fits(self, faces: Elimination) -> None:
        if lack := faces.shortage(self.reserve):
            raise InputError(
                f"A dense block for each face, with up to {faces.sizes.max():,} unknowns, does not "
                f"fit in memory: with its factors it {lack}. "
                "Use -igabem_mat_type fast (mat_type='fast'), fewer unknowns or more nodes."
            )

    def _whole_type(self) -> str:
        """The type of a matrix that is not held in blocks."""
        size = sum(field.size for field in self.fields.values())
        # A factorisation copies the matrix, and a sum of terms is filled from a copy of each.
        copy = 8.0 * size**2 * (self.may_factorise or self.mixed)
        return self.run.mat_type(
            size,
            size,
            solves=self._dense_columns,
            adaptive=self.adaptive,
            advantage=self._advantage_of_factors,
            reserve=self.reserve + copy / self.run.communicator.size,
        )

    @property
    def _favours_factors(self) -> bool:
        """B-splines of one kind on each curve iterate so well that factors would not pay."""
        return (self.adaptive or self.nodes.domain.coupled) and self.run.settings.pc_type == "auto"

    @cached_property
    def _customised(self) -> bool:
        return is_customised(self.run.communicator, self.run.prefix)

    @property
    def _laplace(self) -> bool:
        """Whether all faces have the plane equation, whose multipoles serve all layers at once."""
        return list(self.nodes.domain.equations) == [self.nodes.domain.laplace]

    @property
    def _suits_skeletons(self) -> bool:
        """Whether a fast matrix would get skeleton factors."""
        many = self.columns >= _MANY_COLUMNS and self.run.settings.pc_type == "auto"
        return self.allow_skeletons and many and self._laplace and not self._customised

    @property
    def _dense_columns(self) -> int:
        """The number of columns whose iterations cost as much as a solve with the fast matrix.

        On both densities a product for skeleton factors takes one pass, where a step of the
        iteration takes several. On one density the stored matrix still wins, since each column
        needs products of its own for its load and residual.
        """
        if self._suits_skeletons and self.mixed:
            return _MANY_COLUMNS // COUPLED_PASSES
        return self.columns

    @cached_property
    def _thin(self) -> bool:
        nodes = self.nodes
        return nodes.domain.coupled and bool(
            (nodes.cells.size > THIN * nodes.panels.clearance).any()
        )

    @property
    def _advantage_of_factors(self) -> float:
        """How many times larger than usual a matrix may be, and still be best factorised."""
        if self._suits_skeletons or not self.nodes.domain.coupled:
            return 1
        return _THIN_ADVANTAGE if self._thin else _COUPLED_ADVANTAGE
