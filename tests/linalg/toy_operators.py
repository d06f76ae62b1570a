"""Small operators with known entries, split over a communicator."""

from contextlib import contextmanager

import numpy as np

from igabem_petsc.linalg.operator import Operator
from igabem_petsc.linalg.solvers.krylov import LinearSolver


class Toy(Operator):
    """A matrix that every rank holds, of which each uses only its own rows."""

    def __init__(self, matrix, communicator):
        self.matrix, self.communicator, self.destroyed = matrix, communicator, 0
        self.shape = matrix.shape
        self.rows, self.columns = (communicator.share(n) for n in matrix.shape)
        self.local_shape = matrix[self.rows, self.columns].shape
        self.symmetric = np.array_equal(matrix, matrix.T)

    def fill(self, out):
        assert out.flags.f_contiguous
        out[:] = self.matrix[self.rows]
        self.filled = out

    def apply(self, x):
        return self.matrix[self.rows] @ self.communicator.concatenate(x)

    def apply_transpose(self, y):
        return self.matrix.T[self.columns] @ self.communicator.concatenate(y)

    def diagonal(self):
        return self.matrix.diagonal()[self.rows]

    def destroy(self):
        self.destroyed += 1


def random(*shape):
    return np.random.default_rng(shape).standard_normal(shape)


def example(kind, n=24):
    """A well-conditioned matrix; the first two thirds of an indefinite one are positive."""
    noise = random(n, n) / (2 * n**0.5)
    diagonal = np.linspace(3, 9, n)
    if kind == "indefinite":
        diagonal[2 * n // 3 :] *= -1
    return np.diag(diagonal) + (noise if kind == "general" else noise + noise.T)


def singular(kind, n=24):
    """`example` with two null vectors, and those as rows (2, n)."""
    null = np.linalg.qr(random(n, 2))[0]
    projector = np.eye(n) - null @ null.T
    matrix = projector @ example(kind, n) @ projector
    return (matrix + matrix.T) / 2, null.T


def solver_for(matrix, communicator, kind, dense=True, nullspace=(), split=None, **settings):
    """A LinearSolver, from the whole null vectors and the global split."""
    toy = Toy(matrix, communicator)
    if split is not None:
        split = int(np.sum(np.arange(len(matrix))[toy.rows] < split))
    nullspace = [vector[toy.rows] for vector in nullspace]
    settings = {"rtol": 1e-13, "nullspace": nullspace, "split": split} | settings
    return LinearSolver(toy, communicator, dense=dense, kind=kind, **settings)


def solve_for(matrix, communicator, kind, **settings):
    """The outcome for a right-hand side made from a known solution, and its largest error."""
    exact, mine = random(len(matrix)), communicator.share(len(matrix))
    for vector in settings.get("nullspace", ()):
        exact -= (vector @ exact) * vector
    with solver_for(matrix, communicator, kind, **settings) as solver:
        outcome = solver.solve((matrix @ exact)[mine])
    return outcome, np.abs(communicator.concatenate(outcome.x) - exact).max()


@contextmanager
def options(communicator, text):
    """PETSc's options for the length of a block."""
    database = communicator.petsc.Options()
    database.insertString(text)
    try:
        yield
    finally:
        for word in text.split():
            if word[0] == "-" and word[1].isalpha():
                database.delValue(word)
