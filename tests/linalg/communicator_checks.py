"""Checks that hold for any communicator. As a script, runs them on the world and on parts of it."""

import gc
import threading
import weakref

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from toy_operators import Toy, example, options, random, singular, solve_for, solver_for

from igabem_petsc.errors import ConvergenceError, InputError
from igabem_petsc.linalg.block_sum import BlockSum
from igabem_petsc.linalg.petsc.matrices import make_matrix, make_sparse
from igabem_petsc.linalg.petsc.preconditioners import install, needs_entries
from igabem_petsc.linalg.solvers.frontal import FrontalFactors, variables_to_ground
from igabem_petsc.linalg.solvers.krylov import LinearSolver
from igabem_petsc.native.compiled import Block
from igabem_petsc.parallel.memory import check_dense_fits
from igabem_petsc.parallel.runtime import get_communicator

KINDS = "definite", "indefinite", "general"
ANY_COMMUNICATOR, WITH_PETSC = [], []


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def assert_solves(matrix, communicator, kind, **settings):
    outcome, error = solve_for(matrix, communicator, kind, **settings)
    assert outcome.converged and error < 1e-10, (kind, settings, outcome.reason, error)
    assert outcome.residual < 1e-11
    return outcome


@ANY_COMMUNICATOR.append
def collectives(communicator):
    assert communicator.allgather(communicator.rank) == list(range(communicator.size))
    assert communicator.on_root(lambda: {"rank": communicator.rank}) == {"rank": 0}
    assert (
        communicator.sum(communicator.rank + 1) == communicator.size * (communicator.size + 1) // 2
    )
    total = communicator.sum(np.asfortranarray(random(5, 3)) * (communicator.rank + 1))
    close(total, random(5, 3) * communicator.size * (communicator.size + 1) / 2)
    assert len(set(communicator.allgather(total.tobytes()))) == 1
    for whole in (random(7, 2, 3), np.arange(2), random(9) > 0, random(5, 0), random(0, 2)):
        joined = communicator.concatenate(np.asfortranarray(whole)[communicator.share(len(whole))])
        np.testing.assert_array_equal(joined, whole, strict=True)
    last = np.array([[1, 2]] if communicator.rank == communicator.size - 1 else [])
    np.testing.assert_array_equal(communicator.concatenate(last), [[1, 2]], strict=True)


@ANY_COMMUNICATOR.append
def scatters(communicator):
    for whole in (random(11), random(11, 5), random(2, 3), random(3, 1)):
        n = len(whole)
        mine = whole[communicator.share(n)]
        wanted = np.random.default_rng(communicator.rank).permutation(n)[
            : 0 if communicator.rank == 1 else 7
        ]
        plan = communicator.scatter(len(mine), wanted)
        uses = np.bincount(communicator.concatenate(wanted), minlength=n)
        for factor in (1, 2):
            close(plan.gather(np.asfortranarray(factor * mine)), factor * whole[wanted])
            close(
                communicator.concatenate(plan.add(factor * whole[wanted])),
                factor * (whole.T * uses).T,
            )
        plan.destroy()
        plan.destroy()


class TwoArguments(Exception):
    def __init__(self, place, cause):
        super().__init__(f"{cause} at {place}")


@ANY_COMMUNICATOR.append
def exceptions_reach_every_rank(communicator):
    class Local(KeyError):
        pass

    locked = InputError("holds a lock")
    locked.lock = threading.Lock()
    for error in (ZeroDivisionError("x"), TwoArguments(1, "NaN"), Local("key"), locked):
        with pytest.raises(type(error)) as caught, communicator.together():
            if communicator.rank == communicator.size - 1:
                raise error
        assert (caught.type.__name__, str(caught.value)) == (type(error).__name__, str(error))
    with pytest.raises(ValueError, match="rank 0"), communicator.together():
        raise ValueError(f"rank {communicator.rank}")
    with pytest.raises(ZeroDivisionError):
        communicator.on_root(lambda: 1 / 0)


@ANY_COMMUNICATOR.append
def huge_dense_matrix_is_refused(communicator):
    check_dense_fits((3000, 3000), communicator)
    with pytest.raises(InputError, match=r"10,000,000 × .*800,000.00 GB.*-igabem_mat_type fast"):
        check_dense_fits((10**7, 10**7), communicator)


@ANY_COMMUNICATOR.append
def default_methods(communicator):
    for kind in KINDS:
        for dense in (True, False):
            for n in (2, 24):
                assert_solves(example(kind, n), communicator, kind, dense=dense)


@ANY_COMMUNICATOR.append
def entries_are_freed_on_exit(communicator):
    toy = Toy(example("definite"), communicator)
    with LinearSolver(toy, communicator, dense=True, kind="definite", rtol=1e-9) as solver:
        entries = weakref.ref(vars(toy).pop("filled"))
        assert solver.solve(np.ones(toy.local_shape[0])).converged and entries() is not None
    assert entries() is None and not toy.destroyed


@ANY_COMMUNICATOR.append
def null_spaces(communicator):
    for kind in KINDS[:2]:
        matrix, null = singular(kind)
        for dense in (True, False):
            assert_solves(matrix, communicator, kind, dense=dense, nullspace=null)
        b, mine = random(24), communicator.share(24)
        with solver_for(matrix, communicator, kind, nullspace=null) as solver:
            close(solver.solve(b[mine]).x, (np.linalg.pinv(matrix, 1e-10) @ b)[mine])


@ANY_COMMUNICATOR.append
def preconditioner_is_used(communicator):
    matrix = example("definite")
    inverse = Toy(np.linalg.inv(matrix), communicator).apply
    assert assert_solves(matrix, communicator, "definite", preconditioner=inverse).iterations == 1


@ANY_COMMUNICATOR.append
def guesses_tolerances_and_scales(communicator):
    for kind in KINDS:
        matrix, mine, lines = example(kind), communicator.share(24), []
        exact, b = random(24)[mine], (matrix @ random(24))[mine]
        with solver_for(matrix, communicator, kind, progress=lines.append) as solver:
            full = solver.solve(b).iterations
            assert lines[0].startswith("solve: iteration 10")
            assert 0 < solver.solve(b, rtol=1e-3).iterations < full / 2
            assert solver.solve(b, guess=exact).iterations == 0
            for scale in (1e-200, 1e-30, 1e-5, 1e200):
                outcome = solver.solve(scale * b, guess=scale * exact / 2)
                assert outcome.converged
                close(outcome.x / scale, exact)
            zero = solver.solve(0 * b, guess=exact)
            assert zero.converged and not zero.x.any()
            assert not solver.solve(
                b * (np.nan if communicator.rank == communicator.size - 1 else 1)
            ).converged
            close(solver.apply(exact), b)
        for scale in (1e-30, 1e30):
            assert_solves(scale * matrix, communicator, kind)


@ANY_COMMUNICATOR.append
def unsolvable_systems_are_not_converged(communicator):
    for kind in KINDS:
        matrix = np.diag([1.0, 2, 0, 3])
        with solver_for(matrix, communicator, kind) as solver:
            assert not solver.solve(np.ones(4)[communicator.share(4)]).converged
        matrix[2, 2] = np.nan
        with solver_for(matrix, communicator, kind) as solver:
            assert not solver.solve(np.ones(4)[communicator.share(4)]).converged


@ANY_COMMUNICATOR.append
def many_right_hand_sides(communicator):
    cases = [(kind, example(kind), ()) for kind in KINDS]
    cases += [(kind, *singular(kind)) for kind in KINDS[:2]]
    for kind, matrix, null in cases:
        b, mine = random(24, 6), communicator.share(24)
        b[:, [0, 3]] = 0
        for dense in (True, False):
            with solver_for(matrix, communicator, kind, dense=dense, nullspace=null) as solver:
                outcomes = solver.solve_many(b[mine])
            assert all(outcome.converged for outcome in outcomes)
            assert (outcomes[-1].iterations == 1) == dense
            x = np.column_stack([outcome.x for outcome in outcomes])
            close(x, (np.linalg.pinv(matrix, 1e-10) @ b)[mine])


def factorised(matrix, b, communicator, kind, **settings):
    """The outcome of a direct solve, which must not fall back on an iteration."""

    def iterate(_):
        raise AssertionError("iterated after a factorisation")

    mine = communicator.share(len(b))
    with solver_for(matrix, communicator, kind, preconditioner=iterate, **settings) as solver:
        return solver.solve_many(b[mine, None], factorise=True)[0]


@ANY_COMMUNICATOR.append
def factorised_answers_are_judged_by_their_backward_error(communicator):
    vectors = np.linalg.qr(random(24, 24))[0]
    for kind in KINDS:
        for least, solvable in ((3e-9, True), (1e-16, False)):
            matrix = vectors * np.append(least, np.linspace(1, 2, 23)) @ vectors.T
            outcome = factorised((matrix + matrix.T) / 2, vectors[:, 0], communicator, kind)
            assert outcome.converged == solvable and outcome.residual > 1e-9
            if solvable:
                x = communicator.concatenate(outcome.x)
                np.testing.assert_allclose(least * x, vectors[:, 0], atol=1e-6)
            else:
                assert "singular" in outcome.reason


@ANY_COMMUNICATOR.append
def unstable_factors_are_refined_or_replaced(communicator):
    # The matrix is well conditioned, but its Schur complement grows like 1 / pivot.
    for pivot in (1e-9, 1e-15, 1e-17):
        matrix, exact = example("indefinite"), random(24)
        matrix[0, :16] = matrix[:16, 0] = 0
        matrix[0, 0] = pivot
        x = solved_by_fronts([(np.arange(24), matrix, 16)], matrix @ exact, communicator)
        close(x, exact)


def solved_by_fronts(blocks, b, communicator, nullspace=()):
    """The solution for blocks (variables, matrix, leading), which are dealt out to the ranks."""
    mine = communicator.share(len(b))
    own = blocks[communicator.rank :: communicator.size]
    stored = [Block(variables, np.asfortranarray(matrix)) for variables, matrix, _ in own]
    matrix = BlockSum(stored, len(b[mine]), communicator)
    grounded = variables_to_ground(np.reshape(nullspace, (len(nullspace), len(b))).T)
    settings = {"nullspace": [vector[mine] for vector in nullspace], "rtol": 1e-14}
    settings["factors"] = FrontalFactors(matrix, [leading for *_, leading in own], grounded)
    with LinearSolver(matrix, communicator, dense=False, kind="indefinite", **settings) as solver:
        (outcome,) = solver.solve_many(b[mine, None])
    assert outcome.converged and outcome.iterations == 1 and outcome.residual < 1e-13
    return communicator.concatenate(outcome.x)


@ANY_COMMUNICATOR.append
def blocks_on_any_graph_are_factorised(communicator):
    generator = np.random.default_rng(3)
    shared = [np.union1d(generator.integers(0, 30, 4), [k, k + 1]) for k in range(29)]
    size = 30 + 3 * len(shared)
    for singular_ones in (False, True):
        blocks, whole = [], np.zeros((size, size))
        for k, traces in enumerate(shared):
            variables = np.append(30 + 3 * k + np.arange(3), traces)
            root = generator.standard_normal((20, len(variables)))
            root[:, 3:] -= singular_ones * root[:, 3:].mean(axis=1, keepdims=True)
            matrix = root.T @ root / 20
            matrix[3:, 3:] *= -1
            blocks.append((variables, matrix, 3))
            whole[np.ix_(variables, variables)] += matrix
        null = [(np.arange(size) < 30) / 30**0.5] * singular_ones
        b = whole @ generator.standard_normal(size)
        close(solved_by_fronts(blocks, b, communicator, null), np.linalg.pinv(whole, 1e-12) @ b)


@ANY_COMMUNICATOR.append
def callback_exceptions_come_out_as_themselves(communicator):
    def fail(_):
        raise TwoArguments("here", "failed")

    for settings in ({"preconditioner": fail}, {"progress": fail}):
        with pytest.raises(TwoArguments, match="failed at here"):
            solve_for(example("definite"), communicator, "definite", **settings)
    assert_solves(example("definite"), communicator, "definite")


def assert_acts_as(mat, matrix):
    (x, y), (z, w) = mat.createVecs(), mat.createVecs()
    columns, rows = (slice(*vector.getOwnershipRange()) for vector in (x, y))
    u, v = random(matrix.shape[1]), random(matrix.shape[0]) + 1
    x.array[:], w.array[:] = u[columns], v[rows]
    assert mat.getSize() == matrix.shape
    mat.mult(x, y)
    close(y.array, (matrix @ u)[rows])
    mat.multAdd(x, w, y)
    close(y.array, (matrix @ u + v)[rows])
    mat.multTranspose(w, z)
    close(z.array, (v @ matrix)[columns])
    mat.multTransposeAdd(w, x, x)
    close(x.array, (v @ matrix + u)[columns])
    assert mat.isSymmetricKnown()[1] == np.array_equal(matrix, matrix.T)
    if matrix.shape[0] == matrix.shape[1]:
        mat.getDiagonal(y)
        close(y.array, matrix.diagonal()[rows])
    for thing in (x, y, z, w, mat):
        thing.destroy()


@WITH_PETSC.append
def matrices(communicator):
    for matrix in (example("definite"), random(2, 2), random(7, 3), random(1, 9)):
        for dense in (True, False):
            toy = Toy(matrix, communicator)
            mat = make_matrix(toy, communicator, dense, "bem_")
            assert mat.getOptionsPrefix() == "bem_"
            if dense and toy.filled.size:
                assert np.shares_memory(mat.getDenseArray(), toy.filled)
            assert_acts_as(mat, matrix)
            assert toy.destroyed == 1
        sparse = scipy.sparse.csr_matrix(matrix)
        assert_acts_as(make_sparse(sparse, communicator, toy.rows, toy.columns), matrix)


@WITH_PETSC.append
def sums_with_a_shell(communicator):
    for matrix, other in (
        (example("definite"), np.eye(24)),
        (example("definite"), random(24, 24)),
        (random(7, 2), 1 + random(7, 2)),
    ):
        toy, square = Toy(matrix, communicator), len(matrix) == matrix.shape[1]
        mat = make_matrix(toy, communicator, dense=False)
        stored = make_sparse(scipy.sparse.csr_matrix(other), communicator, toy.rows, toy.columns)
        mat.scale(-1)
        mat.axpy(0.5, stored)
        mat.aypx(3, stored)
        for add in (stored.aypx, stored.axpy):
            with pytest.raises(InputError, match="cannot be added"):
                add(2, mat)
        stored.destroy()
        if square:
            mat.shift(2)
        assert_acts_as(mat, -3 * matrix + 2.5 * other + 2 * square * np.eye(*matrix.shape))
        assert toy.destroyed == 1


@WITH_PETSC.append
def blocks_of_a_shell_outlive_it(communicator):
    matrix = example("definite")
    for rows, columns in (([20, 3, 11], [20, 3, 11]), ([23, 0], [1, 2, 22, 9, 4])):
        toy = Toy(matrix, communicator)
        mat = make_matrix(toy, communicator, dense=False)
        parts = [whole[communicator.share(len(whole))] for whole in (rows, columns)]
        sets = [
            communicator.petsc.IS().createGeneral(part, comm=communicator.comm) for part in parts
        ]
        block = mat.createSubMatrix(*sets)
        for thing in (mat, *sets):
            thing.destroy()
        assert not toy.destroyed
        assert_acts_as(block, matrix[np.ix_(rows, columns)])
        assert toy.destroyed == 1


@WITH_PETSC.append
def failure_to_fill_one_rank(communicator):
    toy = Toy(example("definite"), communicator)
    if communicator.rank == communicator.size - 1:
        toy.fill = lambda out: 1 / 0
    with pytest.raises(ZeroDivisionError):
        make_matrix(toy, communicator, dense=True)


@WITH_PETSC.append
def other_krylov_methods(communicator):
    names = "gmres fgmres minres bcgs cr symmlq tfqmr cgs lgmres gcr pipecg fcg bicg"
    changes = [f"-bem_ksp_type {name}" for name in names.split()]
    changes += ["-bem_ksp_norm_type natural", "-bem_pc_type none", "-bem_pc_type jacobi"]
    changes += ["-bem_ksp_type gmres -bem_ksp_pc_side right"]
    for change in changes:
        with options(communicator, f"{change} -ksp_max_it 1"):
            assert_solves(
                example("definite"),
                communicator,
                "definite",
                prefix="bem_",
                preconditioner=lambda x: x / 2,
            )
    with options(communicator, "-ksp_rtol 1e-3"):
        outcome, _ = solve_for(example("definite"), communicator, "definite")
    assert outcome.converged and 1e-5 < outcome.residual < 1e-3


@WITH_PETSC.append
def direct_solves(communicator):
    cases = [(kind, example(kind, n), ()) for kind in KINDS for n in (2, 24)]
    cases += [(kind, *singular(kind)) for kind in KINDS[:2]]
    for change in ("lu -ksp_type preonly", "cholesky -ksp_type preonly", "lu"):
        with options(communicator, f"-pc_type {change}"):
            assert needs_entries(communicator) and not needs_entries(communicator, "other_")
            for kind, matrix, null in cases:
                if kind == "general" and "cholesky" in change:
                    with pytest.raises(InputError, match="needs a symmetric matrix"):
                        solve_for(matrix, communicator, kind)
                else:
                    assert assert_solves(matrix, communicator, kind, nullspace=null).iterations <= 2
            with solver_for(singular("definite")[0], communicator, "definite") as solver:
                assert not solver.solve(random(24)[communicator.share(24)]).converged


@WITH_PETSC.append
def field_splits(communicator):
    matrix = example("indefinite")
    blocks = scipy.linalg.block_diag(matrix[:16, :16], -matrix[16:, 16:])
    inverse = Toy(np.linalg.inv(blocks), communicator).apply
    for dense in (True, False):
        for preconditioner in (None, inverse):
            settings = {"dense": dense, "preconditioner": preconditioner, "split": 16}
            plain = assert_solves(matrix, communicator, "indefinite", **settings).iterations
            with options(communicator, "-pc_type fieldsplit"):
                assert (
                    assert_solves(matrix, communicator, "indefinite", **settings).iterations
                    == plain
                )
                assert_solves(matrix, communicator, "indefinite", **settings | {"split": None})
            for change in (
                "-pc_fieldsplit_type multiplicative",
                "-pc_fieldsplit_type schur",
                "-fieldsplit_flux_ksp_type cg -fieldsplit_trace_pc_type jacobi",
                "-fieldsplit_0_ksp_type cg -fieldsplit_1_ksp_type gmres",
                *["-fieldsplit_flux_pc_type lu -fieldsplit_trace_pc_type lu"] * dense,
            ):
                with options(communicator, f"-pc_type fieldsplit {change}"):
                    assert (
                        assert_solves(matrix, communicator, "indefinite", **settings).iterations
                        <= plain
                    )
        with options(communicator, "-pc_type fieldsplit"):
            assert_solves(
                example("indefinite", 2), communicator, "indefinite", dense=dense, split=1
            )
            deficient, null = singular("indefinite")
            assert_solves(
                deficient, communicator, "indefinite", dense=dense, split=16, nullspace=null
            )


@ANY_COMMUNICATOR.append
def indefinite_systems_take_a_signed_preconditioner(communicator):
    """With the signs it is the exact inverse; without, it leaves the eigenvalues 1 and -1."""
    matrix = example("indefinite")
    first, second = matrix[:16, :16], matrix[16:, 16:]
    matrix = scipy.linalg.block_diag(first, second)
    inverse = Toy(np.linalg.inv(scipy.linalg.block_diag(first, -second)), communicator).apply
    settings = {"preconditioner": inverse, "split": 16}
    assert assert_solves(matrix, communicator, "indefinite", **settings).iterations == 1
    for choice in ("minres", "symmlq", "minres -pc_type fieldsplit") * hasattr(
        communicator, "petsc"
    ):
        with options(communicator, f"-ksp_type {choice}"):
            assert (
                2 <= assert_solves(matrix, communicator, "indefinite", **settings).iterations <= 4
            )
            assert_solves(example("indefinite"), communicator, "indefinite", split=16)


@ANY_COMMUNICATOR.append
def jacobi_reads_stored_entries(communicator):
    toy = Toy(np.diag(np.arange(1.0, 25)), communicator)
    toy.diagonal = None
    with LinearSolver(toy, communicator, dense=True, kind="definite", rtol=1e-12) as solver:
        assert solver.solve(np.ones(toy.local_shape[0])).iterations == 1


@WITH_PETSC.append
def unconverged_never_looks_like_a_result(communicator):
    for change, reason in (
        ("-ksp_type preonly -pc_type jacobi", "true relative residual"),
        ("-ksp_type richardson -ksp_norm_type none -ksp_max_it 3", "true relative residual"),
        ("-ksp_convergence_test skip -ksp_max_it 9", "true relative residual"),
        ("-ksp_max_it 3", "DIVERGED_"),
    ):
        with options(communicator, change):
            outcome, _ = solve_for(example("definite"), communicator, "definite")
        assert not outcome.converged and reason in outcome.reason, (change, outcome)
    with options(communicator, "-ksp_error_if_not_converged"), pytest.raises(ConvergenceError):
        solve_for(example("indefinite"), communicator, "definite")


@WITH_PETSC.append
def bad_options(communicator):
    for change, dense, message in (
        *((f"-pc_type {pc}", False, "-igabem_mat_type dense") for pc in ("lu", "sor", "gamg")),
        ("-pc_type fieldsplit -fieldsplit_flux_pc_type ilu", False, "-igabem_mat_type dense"),
        ("-pc_type mg", False, "-igabem_mat_type dense"),
        ("-pc_type eisenstat", True, "for sparse matrices"),
        ("-pc_type multilevel", True, "-igabem_pc_type multilevel"),
        ("-pc_type nonsense", True, "-pc_type nonsense.*PC type nonsense"),
        ("-ksp_type nonsense", True, "-ksp_type nonsense.*KSP type nonsense"),
        ("-ksp_rtol abc", True, "-ksp_rtol abc"),
    ):
        with options(communicator, change), pytest.raises(InputError, match=message):
            solve_for(example("definite"), communicator, "definite", dense=dense)


@WITH_PETSC.append
def multilevel_in_the_callers_ksp(communicator):
    matrix = example("definite")
    mat = make_matrix(Toy(matrix, communicator), communicator, dense=False)
    x, b = mat.createVecs()
    b.set(1)
    ksp = communicator.petsc.KSP().create(communicator.comm)
    ksp.setOperators(mat)
    ksp.setType("preonly")
    replaced, inverse = Toy(matrix, communicator), Toy(np.linalg.inv(matrix), communicator)
    for toy in (replaced, inverse):
        install(ksp.getPC(), toy.apply, toy.destroy)
    assert (replaced.destroyed, inverse.destroyed) == (1, 0)
    ksp.solve(b, x)
    close(matrix @ communicator.concatenate(x.array_r.copy()), np.ones(24))
    for thing in (ksp, x, b, mat):
        thing.destroy()
    assert inverse.destroyed == 1


def main():
    """On four ranks: every check on groups of three and one, and the main ones on four and two."""
    world = get_communicator()
    everything = ANY_COMMUNICATOR + WITH_PETSC
    names = "collectives", "scatters", "default_methods", "matrices", "direct_solves"
    some = [check for check in everything if check.__name__ in names]
    halves = world.mpi_comm.Split(world.rank % 2, -world.rank)
    uneven = world.petsc.Comm(world.mpi_comm.Split(world.rank < 3))
    for comm, checks in ((None, some), (halves, some), (uneven, everything)):
        communicator = get_communicator(comm)
        with communicator.event("IGABEMChecks"):
            for check in checks:
                check(communicator)
        if communicator.rank == 0:
            print(f"passed on {communicator.size} ranks\n", end="", flush=True)
        gc.collect()
        if communicator.size > 1:
            world.petsc.garbage_view(communicator.comm)


if __name__ == "__main__":
    main()
