"""Setting up a PETSc PC: our defaults, and what the options ask for instead."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...parallel.communicator import Communicator
from ...parallel.mpi import PetscCommunicator
from ..solvers.direct import Factorisation, lacks_memory
from ..solvers.system import System
from .options import Options
from .shell import describe, map_vector
from .shutdown import Context

_NEED_ENTRIES = (
    *("lu", "cholesky", "qr", "svd", "ilu", "icc", "redundant", "telescope"),
    *("sor", "kaczmarz", "bjacobi", "pbjacobi", "vpbjacobi", "asm", "gasm"),
    *("gamg", "hmg", "hypre", "ml", "spai", "bddc", "hpddm"),
)


class MapPC(Context):
    """The context of a PC of type python that applies a collective map of local arrays."""

    def __init__(
        self,
        function: Callable[[Array], Array],
        name: str,
        release: Callable[[], None] | None = None,
    ) -> None:
        self._function, self._name, self._release = function, name, release

    def apply(self, pc: Any, x: Any, y: Any) -> None:
        map_vector(self._function, x, y)

    def view(self, pc: Any, viewer: Any) -> None:
        describe(viewer, self._name)

    def destroy(self, pc: Any) -> None:
        super().destroy(pc)
        if self._release is not None:
            self._release()


class SymmetricPC(MapPC):
    """A `MapPC` that is its own transpose."""

    applyTranspose = MapPC.apply


def install(
    pc: Any, function: Callable[[Array], Array], release: Callable[[], None] | None = None
) -> None:
    """Make a `PETSc.PC` our multilevel map; it calls `release` once it has no more use for it."""
    pc.setType("python")
    pc.setPythonContext(SymmetricPC(function, "multilevel", release))


def needs_entries(communicator: Communicator, prefix: str = "") -> bool:
    """Whether the options choose a PC that works on a dense matrix only."""
    return isinstance(communicator, PetscCommunicator) and bool(
        _needing_entries(Options(communicator, prefix))
    )


def _needing_entries(options: Options) -> str:
    names = ["pc_type", *(n for n in options.names("fieldsplit_") if n.endswith("_pc_type"))]
    return next((name for name in names if options.get(name) in _NEED_ENTRIES), "")


def check_choice(communicator: PetscCommunicator, prefix: str, dense: bool, kind: str) -> None:
    """Refuse a PC that cannot work, before the matrix is made."""
    options = Options(communicator, prefix)
    if not dense and (name := _needing_entries(options)):
        raise InputError(
            f"-{prefix}{name} {options.get(name)} needs the entries of the matrix, which a shell "
            f"or fast operator does not store. Add -{prefix}igabem_mat_type dense, or use "
            f"-{prefix}{name} jacobi."
        )
    choice = options.get("pc_type")
    if choice == "multilevel":
        raise InputError(
            f"-{prefix}pc_type takes PETSc's types; use -{prefix}igabem_pc_type {choice}."
        )
    if choice == "eisenstat":  # PETSc 3.18 crashes on it
        raise InputError(f"-{prefix}pc_type eisenstat is for sparse matrices; use jacobi or lu.")
    if kind == "general" and choice in ("cholesky", "icc"):
        raise InputError(
            f"-{prefix}pc_type {choice} needs a symmetric matrix, and this assembly's is not. "
            f"Use -{prefix}pc_type lu."
        )


def set_default(pc: Any, function: Callable[[Array], Array] | None) -> None:
    """Make `pc` our preconditioner if there is one, and Jacobi otherwise."""
    if function is None:
        pc.setType("jacobi")
    else:
        install(pc, function)


def complete(pc: Any, system: System, communicator: PetscCommunicator, options: Options) -> None:
    """After `setFromOptions`, supply what the chosen type lacks."""
    if pc.getType() == "fieldsplit":
        _split(pc, system, communicator, options)
    elif _needs_gathering(pc, communicator, singular=bool(system.nullspace.shape[1])):
        if lack := lacks_memory(system):
            raise InputError(
                f"A direct solve does not fit in memory: it {lack}. Leave out -pc_type "
                f"{pc.getType()} and -ksp_type preonly to solve by iteration."
            )
        factors = Factorisation(system)
        context = MapPC if system.kind == "general" else SymmetricPC
        pc.setType("python")
        pc.setPythonContext(context(factors.solve, f"dense {factors.method} on rank 0"))


def _needs_gathering(pc: Any, communicator: PetscCommunicator, singular: bool = False) -> bool:
    if pc.getType() not in ("lu", "cholesky") or not (communicator.size > 1 or singular):
        return False
    return not Options(communicator, pc.getOptionsPrefix() or "").has("pc_factor_mat_solver_type")


def _split(pc: Any, system: System, communicator: PetscCommunicator, options: Options) -> None:
    owned, split = system.operator.local_shape[0], system.split or 0
    if communicator.sum(split) in (0, system.operator.shape[0]):
        # One field is one block, so only its own preconditioner is left.
        name = "jacobi" if system.preconditioner is None else "multilevel"
        pc.setType("python")
        pc.setPythonContext(SymmetricPC(system.preconditioner or system.jacobi(), name))
        return
    start = sum(communicator.allgather(owned)[: communicator.rank])
    numbered = options.names("fieldsplit_0_", "fieldsplit_1_")
    fields = slice(0, split), slice(split, owned)
    for name, field in zip(("0", "1") if numbered else ("flux", "trace"), fields, strict=True):
        indices = communicator.petsc.IS().createStride(
            field.stop - field.start, start + field.start, 1, comm=communicator.comm
        )
        pc.setFieldSplitIS((name, indices))
        indices.destroy()
    pc.setUp()  # a Schur complement's KSP does not exist before
    for ksp, field in zip(pc.getFieldSplitSubKSP(), fields, strict=False):
        block = ksp.getPC()
        own = Options(communicator, block.getOptionsPrefix())
        if not own.has("pc_type"):
            set_default(block, _restricted(system.preconditioner, field, owned))
            with own.defaults({"pc_jacobi_abs": "true"}):
                block.setFromOptions()
        elif _needs_gathering(block, communicator):
            block.setType("redundant")


def _restricted(
    function: Callable[[Array], Array] | None, field: slice, owned: int
) -> Callable[[Array], Array] | None:
    """One diagonal block of a block-diagonal map."""
    if function is None:
        return None

    def block(x: Array) -> Array:
        padded = np.zeros(owned)
        padded[field] = x
        return function(padded)[field]

    return block
