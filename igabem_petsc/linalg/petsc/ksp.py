"""Solving with a PETSc KSP."""

from __future__ import annotations

import re
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import ConvergenceError, InputError
from ...parallel.mpi import PetscCommunicator
from ..solvers.system import RESTART, Attempt, System
from .matrices import dense_matrix
from .options import Options
from .preconditioners import complete, set_default
from .shell import Shell

KSP_TYPES = {"definite": "cg", "indefinite": "gmres", "general": "gmres"}

_DIRECT_RESIDUAL = 1e-9  # rounding leaves a factorisation about eps times the condition number
_NOT_CONVERGED = 82, 91  # PETSc's error codes under -ksp_error_if_not_converged


class PetscSolver:
    """A KSP with our defaults and the user's options. `resources` gets all there is to destroy."""

    def __init__(
        self, system: System, communicator: PetscCommunicator, prefix: str, resources: ExitStack
    ) -> None:
        self._system, self._communicator, self._resources = system, communicator, resources
        self._prefix, self._options = prefix, Options(communicator, prefix)
        with self._errors():
            self._matrix = self._make_matrix()
            self._x, self._b = map(self._own, self._matrix.createVecs())
            self._ksp = self._own(communicator.petsc.KSP().create(communicator.comm))
            self._configure()

    def _own(self, thing: Any) -> Any:
        self._resources.callback(thing.destroy)
        return thing

    def _make_matrix(self) -> Any:
        system, communicator = self._system, self._communicator
        if system.rows is None:
            matrix = self._own(
                Shell(system.operator, communicator, owner=False).matrix(self._prefix)
            )
        else:
            matrix = self._own(
                dense_matrix(system.rows, system.operator, communicator, self._prefix)
            )
        if system.nullspace.shape[1]:
            vectors = [self._own(matrix.createVecRight()) for _ in system.nullspace.T]
            for vector, values in zip(vectors, system.nullspace.T, strict=True):
                vector.array_w[:] = values
            nullspace = communicator.petsc.NullSpace().create(
                vectors=vectors, comm=communicator.comm
            )
            matrix.setNullSpace(self._own(nullspace))
        return matrix

    def _configure(self) -> None:
        system, ksp, options = self._system, self._ksp, self._options
        ksp.setOptionsPrefix(self._prefix or None)
        ksp.setOperators(self._matrix)
        ksp.setType(self._default_type())
        ksp.setTolerances(divtol=1e30, max_it=system.max_iterations)
        pc = self._own(ksp.getPC())
        system = system.projected()
        if options.get("ksp_type") not in ("minres", "symmlq"):
            system = system.signed()
        if not options.has("pc_type"):
            set_default(pc, system.preconditioner)
        defaults = {
            "ksp_gmres_restart": RESTART,
            "ksp_minres_radius": 1e150,  # newer PETSc would stop at a solution norm of 7e7
            "ksp_diagonal_scale_fix": "true",  # the entries are needed again, for the residual
            "pc_fieldsplit_type": "additive",
            "pc_jacobi_abs": "true" if system.kind == "indefinite" else "false",
        }
        if not any(name.endswith("refinement_type") for name in options.names("ksp_")):
            group = (
                "orthogonalization"
                if self._communicator.petsc.Sys.getVersion() >= (3, 26)
                else "gmres"
            )
            defaults[f"ksp_{group}_cgs_refinement_type"] = "refine_ifneeded"
        with options.defaults(defaults):
            ksp.setFromOptions()
        # Only now, since another -ksp_type may not support this norm.
        if ksp.getType() == "cg" and not options.has("ksp_norm_type"):
            # Rounding leaves a residual along a null space, which only the preconditioner hides.
            norms, singular = self._communicator.petsc.KSP.NormType, system.nullspace.shape[1]
            ksp.setNormType(norms.PRECONDITIONED if singular else norms.UNPRECONDITIONED)
        if (
            system.kind == "indefinite"
            and ksp.getType() == "gmres"
            and not options.names("ksp_norm_type", "ksp_pc_side")
        ):
            ksp.setPCSide(self._communicator.petsc.PC.Side.RIGHT)
        complete(pc, system, self._communicator, options)
        # Also with no progress to report: Python acts on Ctrl-C only when it is called.
        ksp.setMonitor(lambda _, iteration, residual: system.report(iteration, residual))

    def _default_type(self) -> str:
        """Our method, unless the chosen PC may lack the symmetry or sign that it needs."""
        options, kind = self._options, self._system.kind
        choice = options.get("pc_type")
        if choice == "fieldsplit":
            additive = options.get("pc_fieldsplit_type") in ("", "additive")
            return KSP_TYPES[kind] if additive and not options.names("fieldsplit_") else "fgmres"
        return KSP_TYPES[kind]

    def solve(self, b: Array, guess: Array | None, rtol: float, norm: float) -> Attempt:
        """Solve for this rank's entries b (n,) of a vector of the given norm. Collective."""
        ksp, kinds = self._ksp, self._communicator.petsc.KSP
        direct = ksp.getType() in ("preonly", "none")
        if not self._options.has("ksp_rtol"):
            ksp.setTolerances(rtol=rtol)
        ksp.setInitialGuessNonzero(guess is not None and not direct)
        self._b.array_w[:] = b
        with self._errors():
            scale = self._rescale_for_minres() if ksp.getType() == "minres" else 1.0
            self._x.array_w[:] = 0 if guess is None else guess / scale
            ksp.solve(self._b, self._x)
        reason, (rtol, atol, *_) = ksp.getConvergedReason(), ksp.getTolerances()
        if direct:
            allowed = max(rtol, _DIRECT_RESIDUAL)
        elif (
            ksp.getNormType() == kinds.NormType.NONE
            or reason == kinds.ConvergedReason.CONVERGED_ITS
        ):
            allowed = rtol  # nothing has been tested yet
        elif ksp.getNormType() == kinds.NormType.UNPRECONDITIONED:
            allowed = max(rtol, 1e-16) ** 0.5  # the recurrence drifts from the true residual
        else:
            allowed = max(rtol, 1e-16) ** 0.25  # the norms differ by much on a graded mesh
        reasons = kinds.ConvergedReason
        names = (n for n, v in vars(reasons).items() if v == reason and n.isupper())
        return Attempt(
            self._x.array_r * scale,
            ksp.getIterationNumber(),
            reason > 0,
            next(names, f"KSPConvergedReason {reason}"),
            max(allowed, atol * scale / norm),
            broke_down=reason in (reasons.DIVERGED_INDEFINITE_MAT, reasons.DIVERGED_INDEFINITE_PC),
        )

    def _rescale_for_minres(self) -> float:
        """Divide b by its preconditioned norm if that nears MINRES's absolute thresholds."""
        self._ksp.setUp()
        self._ksp.getPC().apply(self._b, self._x)
        norm = abs(self._b.dot(self._x)) ** 0.5
        if 1e-6 < norm < 1e6 or not 0 < norm < np.inf:
            return 1.0
        self._b.scale(1 / norm)
        return norm

    @contextmanager
    def _errors(self) -> Iterator[None]:
        """Let a callback's exception out as itself, and blame PETSc's own on the options."""
        try:
            yield
        except Exception as error:
            cause: BaseException = error
            while isinstance(cause, self._communicator.petsc.Error) and cause.__cause__ is not None:
                cause = cause.__cause__
            if not isinstance(cause, self._communicator.petsc.Error):
                _release_frames(cause)
                raise cause from cause.__cause__
            lines = (re.sub(r"^\[ *\d+\] ", "", line) for line in str(error).splitlines()[1:])
            message = ": ".join(line.strip(" .") for line in lines if line and "() at " not in line)
            if cause.ierr in _NOT_CONVERGED:
                raise ConvergenceError(f"The linear solver failed: {message}.") from None
            names = self._options.names("ksp_", "pc_", "fieldsplit_", "sub_", "redundant_")
            if not names:
                raise
            given = " ".join(f"-{self._prefix}{n} {self._options.get(n)}".strip() for n in names)
            mend = "Correct or remove these options; -help lists the choices"
            if self._system.rows is None:
                mend += f". Methods that need entries take -{self._prefix}igabem_mat_type dense"
            raise InputError(f"PETSc cannot solve with {given} ({message}). {mend}.") from None


def _release_frames(error: BaseException) -> None:
    """Drop the PETSc objects that our callbacks' frames would keep alive in a traceback."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__package__") == __package__:
            with suppress(RuntimeError):  # still running
                frame.clear()
