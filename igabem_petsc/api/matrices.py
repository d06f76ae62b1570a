"""The boundary operators as PETSc matrices, for a caller's own solver.

On an axisymmetric `Space` each is the operator of three dimensions, between surfaces of revolution.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.laplace import Laplace
from ..kernels.pde import Form, Kernel
from ..linalg.petsc.matrices import make_matrix, make_sparse
from ..linalg.petsc.preconditioners import install
from ..operators.multilevel import Multilevel
from ..paper import ELEMENT_RULES, RowOperator
from ..parallel.runtime import get_communicator, require_petsc
from ..system.nodes import ROUNDING
from ..system.paper_equations import paper_assembly, unused_settings
from ..system.run import Run
from ..validation import as_positive
from .joint import about_one_axis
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
    element_rules: tuple[int, int, int] = ELEMENT_RULES,
) -> Any:
    """The Galerkin matrix V of the single layer operator. Collective.

    Vᵢⱼ = ∬ ψᵢ(x) G(x, y) φⱼ(y) by arc length, with G = -ln(|x - y| / scale) / 2π.

    Args:
        space: the `Space` of the trial functions φ.
        comm: a PETSc or mpi4py communicator; by default PETSc's world.
        test: the `Space` of the test functions ψ, on any curves and mesh; by default `space`.
        mat_type: "auto", "dense", "shell" or "fast". A shell or fast matrix can be applied, scaled,
            added to, copied and split, but has no entries to read or set.
        options_prefix: of PETSc's options and ours, which override the arguments.
        scale: the length in G. V is positive definite if it exceeds the curves' logarithmic
            capacity, as their diameter does.
        assembly, n_ref, element_rules: as for `solve`.

    Returns:
        A `PETSc.Mat` (test.size, space.size), whose rows are divided among the ranks in contiguous
        blocks. The caller destroys it.

    Example:
        >>> space = ig.Space(ig.circle(), degree=2, elements=8)
        >>> V = ig.single_layer(space, scale=np.e, mat_type="dense")
        >>> print(f"{V.getDenseArray().sum():.6f}")  # ∬ G = 2π ln(scale) on the unit circle
        6.283185
        >>> _ = V.destroy()
    """
    run = _run(space, test, comm, options_prefix, mat_type=mat_type, assembly=assembly)
    scale = as_positive(scale, "scale")
    for text in unused_settings(run.settings.assembly, n_ref, element_rules):
        warnings.warn(text, stacklevel=2)
    if run.settings.assembly == "symmetric":
        return _matrix(run, space._equation(scale).single, test or space, "charge", space, "charge")
    if space.continuous or space.axisymmetric or (test or space) is not space:
        raise InputError(
            'a continuous, an axisymmetric or a separate test space needs assembly="symmetric"'
        )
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
    """The Galerkin matrix K of the double layer operator, without its jump. Collective.

    Kᵢⱼ = ∬ ψᵢ(x) ∂G/∂n(y) φⱼ(y) by arc length, with G = -ln|x - y| / 2π. The operator maps the
    constant 1 to -1/2 on a loop with n outward.

    Args:
        space: the `Space` of the trial functions φ, which also sets the direction of n.
        comm, test, mat_type, options_prefix: as for `single_layer`.

    Returns:
        A `PETSc.Mat` (test.size, space.size), which the caller destroys.

    Example:
        >>> K = ig.double_layer(ig.Space(ig.rectangle((0, 0), (2, 1))), mat_type="dense")
        >>> print(f"{K.getDenseArray().sum():.6f}")  # minus half the perimeter
        -3.000000
        >>> _ = K.destroy()
    """
    run = _run(space, test, comm, options_prefix, mat_type=mat_type)
    return _matrix(run, space._equation().double, test or space, "charge", space, "value")


def adjoint_double_layer(
    space: Space,
    comm: Any = None,
    *,
    test: Space | None = None,
    mat_type: str | None = None,
    options_prefix: str = "",
) -> Any:
    """The Galerkin matrix K' of the adjoint double layer operator, without its jump. Collective.

    K'ᵢⱼ = ∬ ψᵢ(x) ∂G/∂n(x) φⱼ(y) by arc length, with G = -ln|x - y| / 2π.

    Args:
        space: the `Space` of the trial functions φ.
        test: the `Space` of the test functions ψ, which also sets the direction of n; by default
            `space`.
        comm, mat_type, options_prefix: as for `single_layer`.

    Returns:
        A `PETSc.Mat` (test.size, space.size), which the caller destroys.

    Example:
        >>> space = ig.Space(ig.rectangle((0, 0), (2, 1)))
        >>> adjoint = ig.adjoint_double_layer(space, mat_type="dense")
        >>> print(np.allclose(adjoint.getDenseArray().sum(axis=0), -space.load(1) / 2))  # Gauss
        True
        >>> _ = adjoint.destroy()
    """
    run = _run(space, test, comm, options_prefix, mat_type=mat_type)
    return _matrix(run, space._equation().adjoint, test or space, "value", space, "charge")


def hypersingular(
    space: Space,
    comm: Any = None,
    *,
    test: Space | None = None,
    mat_type: str | None = None,
    options_prefix: str = "",
) -> Any:
    """The Galerkin matrix W of the hypersingular operator, in Maue's form. Collective.

    Wᵢⱼ = ∬ ψᵢ'(x) G(x, y) φⱼ'(y), with derivatives and integrals by arc length and G = -ln|x - y| /
    2π. The constants on each loop are its null space, which is not attached.

    Args:
        space: the `Space` of the trial functions φ. They and the test functions ψ must be
            continuous, as with `Space(..., continuous=True)`.
        comm, test, mat_type, options_prefix: as for `single_layer`.

    Returns:
        A `PETSc.Mat` (test.size, space.size), which the caller destroys.

    Example:
        >>> space = ig.Space(ig.circle(), degree=4, elements=16, continuous=True)
        >>> W = ig.hypersingular(space, mat_type="dense")
        >>> cosine = space.project(lambda x, y: x)
        >>> print(f"{cosine @ W.getDenseArray() @ cosine:.4f}")  # π / 2, as W cos θ = ½ cos θ
        1.5708
        >>> _ = W.destroy()
    """
    run = _run(space, test, comm, options_prefix, mat_type=mat_type)
    for either in (space, test or space):
        either._require_continuity("the hypersingular operator")
    pde = space._equation(1 if space.axisymmetric else space._mesh.boundary.diameter)
    kernel = pde.hypersingular[0].kernel
    return _matrix(run, kernel, test or space, "slope", space, "slope")


def mass(
    space: Space, comm: Any = None, *, test: Space | None = None, options_prefix: str = ""
) -> Any:
    """The mass matrix Mᵢⱼ = ∫ ψᵢ φⱼ ds. Collective.

    Args:
        space: the `Space` of the trial functions φ.
        comm, test, options_prefix: as for `single_layer`.

    Returns:
        A sparse (AIJ) `PETSc.Mat` (test.size, space.size), which the caller destroys.

    Example:
        >>> M = ig.mass(ig.Space(ig.circle(), degree=2, elements=8))
        >>> print(f"{M[:, :].sum():.6f}")  # the perimeter, since the functions sum to 1
        6.283185
        >>> _ = M.destroy()
    """
    communicator, test = _run(space, test, comm, options_prefix).communicator, test or space
    rows, columns = communicator.share(test.size), communicator.share(space.size)
    return make_sparse(space._mass(test), communicator, rows, columns, options_prefix)


def set_multilevel(pc: Any, space: Space) -> None:
    """Make a `PETSc.PC` the multilevel preconditioner of a boundary operator. Collective.

    The operator is `hypersingular` for a continuous space, and else a positive definite
    `single_layer`. What this builds is released when the PC is destroyed.

    Args:
        pc: the preconditioner to change, such as `ksp.getPC()`.
        space: the `Space` of the operator's rows and columns.

    Example:
        >>> from petsc4py import PETSc
        >>> space = ig.Space(ig.polyline([(-1, 0), (1, 0)]), degree=1, elements=64)
        >>> V = ig.single_layer(space, scale=2)
        >>> ksp = PETSc.KSP().create()
        >>> ksp.setOperators(V)
        >>> ksp.setType("cg")
        >>> ig.set_multilevel(ksp.getPC(), space)
        >>> density, load = V.createVecs()
        >>> load.array[:] = space.load(1)
        >>> ksp.solve(load, density)
        >>> print(f"{density.dot(load):.1f}")  # the strip's charge, 2π / ln(scale / capacity)
        4.5
        >>> for thing in (ksp, V, density, load):
        ...     _ = thing.destroy()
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
    if space.axisymmetric:  # the forms are about those of the plane, times the girth
        scaling = scaling / np.sqrt(functions.girths()[share])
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
    about_one_axis([space, test or space])
    run = Run(comm, prefix, **arguments)
    require_petsc()
    return run


def _matrix(run: Run, kernel: Kernel, test: Space, row: Form, trial: Space, column: Form) -> Any:
    mat_type = run.mat_type(test.size, trial.size)
    with run.communicator.phase("weights"):
        left, right = trial._test_and_trial(test, row, column)
    with run.communicator.phase("assembly"):
        operator = run.operator(mat_type, kernel, left, right, ROUNDING)
        return make_matrix(operator, run.communicator, mat_type == "dense", run.prefix)
