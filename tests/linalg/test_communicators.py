"""Communicators, matrices and solvers on one to four ranks, and without PETSc."""

import re
from pathlib import Path

import numpy as np
import pytest
from communicator_checks import ANY_COMMUNICATOR, WITH_PETSC
from toy_operators import Toy, options, solve_for

from igabem_petsc.errors import InputError
from igabem_petsc.linalg.solvers.krylov import LinearSolver
from igabem_petsc.parallel import memory
from igabem_petsc.parallel.communicator import Communicator
from igabem_petsc.parallel.runtime import get_communicator


@pytest.mark.parametrize("check", ANY_COMMUNICATOR)
def test_with_scipy(check):
    check(Communicator())


@pytest.mark.parametrize("check", ANY_COMMUNICATOR + WITH_PETSC)
def test_on_one_rank_silently_and_leaving_the_options_alone(check, capfd):
    communicator = get_communicator()
    before = communicator.petsc.Options().getAll()
    check(communicator)
    assert communicator.petsc.Options().getAll() == before
    assert capfd.readouterr() == ("", "")


def test_on_several_ranks_and_subcommunicators_without_leaks(mpiexec):
    script = Path(__file__).with_name("communicator_checks.py")
    output = mpiexec(4, script, "-log_view", timeout=120).stdout
    assert sorted(re.findall(r"passed on (\d) ranks", output)) == ["1", "2", "2", "3", "4"]
    assert "IGABEMChecks" in output
    # What only Python's collector lets go of stays on the communicator as garbage.
    assert set(re.findall(r"Total entries: (\d+)", output)) == {"0"}
    counts = re.findall(r"(?m)^ *([A-Z][A-Za-z ]+?) +(\d+) +(\d+) *$", output)
    balance = {name: int(made) - int(destroyed) for name, made, destroyed in counts}
    for name in ("Vector", "Matrix", "Index Set", "Star Forest Graph", "Krylov Solver"):
        assert balance[name] == 0, name


class SecondDifference(Toy):
    """tridiag(-1, 2, -1), far worse conditioned than a boundary operator of its size."""

    def __init__(self, n):
        self.shape = self.local_shape = n, n
        self.symmetric = True

    def apply(self, x):
        return np.convolve(x, [-1, 2, -1], "same")

    def diagonal(self):
        return np.full(self.shape[0], 2.0)


@pytest.mark.parametrize("make_communicator", [Communicator, get_communicator])
def test_jacobi_gets_enough_iterations_for_10_000_unknowns(make_communicator):
    n = 10_000
    operator = SecondDifference(n)
    with LinearSolver(
        operator, make_communicator(), dense=False, kind="definite", rtol=1e-8
    ) as solver:
        outcome = solver.solve(np.ones(n))
    i = np.arange(1, n + 1)
    assert outcome.converged
    np.testing.assert_allclose(outcome.x, i * (n + 1 - i) / 2, rtol=1e-8)


@pytest.mark.parametrize("make_communicator", [Communicator, get_communicator])
@pytest.mark.parametrize("kind", ["definite", "indefinite", "general"])
def test_first_kind_spectrum_to_a_tight_tolerance(make_communicator, kind):
    # The single layer of a circle has the eigenvalues 1 / (2 k).
    n = 400
    column = np.fft.irfft(1 / (2 * np.maximum(np.arange(n // 2 + 1), 1)))
    matrix = column[np.abs(np.arange(n)[:, None] - np.arange(n))]
    outcome, error = solve_for(matrix, make_communicator(), kind, rtol=1e-14)
    assert outcome.converged and error < 1e-10


def test_direct_solve_that_does_not_fit_is_refused(monkeypatch):
    communicator = get_communicator()
    free = iter([1e9, 1e6])
    monkeypatch.setattr(memory, "node_memory", lambda: next(free))
    null = np.eye(1, 2100)
    with (
        options(communicator, "-pc_type lu"),
        pytest.raises(InputError, match="direct solve does not fit"),
    ):
        solve_for(np.eye(2100), communicator, "definite", nullspace=null)
