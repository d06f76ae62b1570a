"""The boundary operators as PETSc matrices, for a caller's own solver. All are collective.

Each takes the trial `space`; `comm`, a PETSc or mpi4py communicator; a `test` space on any curves
and mesh, by default the trial space; `mat_type`, "auto", "dense", "shell" or "fast"; and an
`options_prefix`. The caller destroys the matrix. A shell or fast one can be applied, scaled, added
to, copied and split, but has no entries to read or set.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.laplace import Laplace
from ..kernels.pde import Form, Kernel
from ..linalg.petsc.matrices import make_matrix, make_sparse
from ..linalg.petsc.preconditioners import install
from ..operators.multilevel import Multilevel
from ..paper import RowOperator
from ..parallel.runtime import get_communicator, require_petsc
from ..system.nodes import ROUNDING
from ..system.paper_equations import paper_assembly
from ..system.run import Run
from ..validation import as_positive
from .space import Space


def single_layer(
    space: Space,
    comm: Any = None,
    *,
    test: Space | None = None,
    mat_type: str | None = None,
    options_prefix: str = "",
    scale: float = 1.0,
    assembly: str | None = None,
    n_ref: int | None = None,
    element_rules: tuple[int, int, int] = (32, 32, 63),
) -> Any:
    """V: ∬ ψᵢ(x) G φⱼ(y) with G = -ln(|x - y| / scale) / 2π.

    It is positive definite if `scale` exceeds the curves' logarithmic capacity, as their
    diameter does. The last three arguments are those of `solve`.
    """
    run = _run(space, test, comm, options_prefix, mat_type=mat_type, assembly=assembly)
    scale = as_positive(scale, "scale")
    if run.settings.assembly == "symmetric":
        return _matrix(run, Laplace(scale).single, test or space, "charge", space, "charge")
    if space.continuous or (test or space) is not space:
        raise InputError('a continuous or a separate test space needs assembly="symmetric"')
    rows, dense = paper_assembly(
        space.curves, space._mesh, space.degree, run, scale, n_ref=n_ref, rules=element_rules
    )
    with run.communicator.phase("assembly"):
        return make_matrix(
            RowOperator(rows, run.communicator), run.communicator, dense, options_prefix
        )


def double_layer(
    space: Space,
    comm: Any = None,
    *,
    test: Space | None = None,
    mat_type: str | None = None,
    options_prefix: str = "",
) -> Any:
    """K: ∬ ψᵢ(x) ∂G/∂n(y) φⱼ(y), without the jump; K 1 = -1/2 on a loop with n outward."""
    run = _run(space, test, comm, options_prefix, mat_type=mat_type)
    return _matrix(run, Laplace().double, test or space, "charge", space, "value")


def adjoint_double_layer(
    space: Space,
    comm: Any = None,
    *,
    test: Space | None = None,
    mat_type: str | None = None,
    options_prefix: str = "",
) -> Any:
    """K': ∬ ψᵢ(x) ∂G/∂n(x) φⱼ(y), without the jump."""
    run = _run(space, test, comm, options_prefix, mat_type=mat_type)
    return _matrix(run, Laplace().adjoint, test or space, "value", space, "charge")


def hypersingular(
    space: Space,
    comm: Any = None,
    *,
    test: Space | None = None,
    mat_type: str | None = None,
    options_prefix: str = "",
) -> Any:
    """W: ∬ ψᵢ'(x) G φⱼ'(y) with arc-length derivatives, for continuous functions."""
    run = _run(space, test, comm, options_prefix, mat_type=mat_type)
    for either in (space, test or space):
        either._require_continuity("the hypersingular operator")
    kernel = Laplace(space._mesh.boundary.diameter).single
    return _matrix(run, kernel, test or space, "slope", space, "slope")


def mass(
    space: Space, comm: Any = None, *, test: Space | None = None, options_prefix: str = ""
) -> Any:
    """M: ∫ ψᵢ φⱼ ds, as a sparse matrix."""
    communicator, test = _run(space, test, comm, options_prefix).communicator, test or space
    rows, columns = communicator.share(test.size), communicator.share(space.size)
    return make_sparse(space._mass(test), communicator, rows, columns, options_prefix)


def set_multilevel(pc: Any, space: Space) -> None:
    """Make the `PETSc.PC` the multilevel preconditioner of an operator on `space`.

    That is `hypersingular` for a continuous space, and else a definite `single_layer`.
    """
    _check(space)
    if not isinstance(pc, require_petsc().PC) or not pc:
        raise InputError(f"expected a PETSc.PC, such as ksp.getPC(); got {pc!r:.80}")
    communicator, panels = get_communicator(pc.getComm()), space._panels(space.degree)
    scale, share = 2 * space._mesh.boundary.diameter, communicator.share(space.size)
    functions = space._functions(
        panels, "slope" if space.continuous else "charge", space.continuous
    )
    scaling: Any = 1.0
    if not space.continuous:  # the hats are those of densities with a unit charge
        cell = panels.cells_of(np.flatnonzero(functions.ownership(share)[0]))[0]
        scaling = 1 / functions.tested(np.ones((1, len(cell), panels.rule.n)), cell)[share, 0]
    multilevel = Multilevel(functions, Laplace(scale).single, communicator)
    install(pc, lambda residual: scaling * multilevel(scaling * residual), multilevel.destroy)


def _check(space: Space) -> None:
    if not isinstance(space, Space):
        raise InputError(
            f"expected a Space, such as Space(curve, degree, elements); got {space!r:.80}"
        )
    if not space.size:
        raise InputError("the space has no functions; give it more elements or a higher degree")


def _run(space: Space, test: Space | None, comm: Any, prefix: str, **arguments: Any) -> Run:
    _check(space)
    _check(space if test is None else test)
    run = Run(comm, prefix, **arguments)
    require_petsc()
    return run


def _matrix(run: Run, kernel: Kernel, test: Space, row: Form, trial: Space, column: Form) -> Any:
    mat_type = run.mat_type(test.size, trial.size)
    with run.communicator.phase("weights"):
        left, right = trial._sides(test, row, column)
    with run.communicator.phase("assembly"):
        operator = run.operator(mat_type, kernel, left, right, ROUNDING)
        return make_matrix(operator, run.communicator, mat_type == "dense", run.prefix)
