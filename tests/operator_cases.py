"""Curves, exact solutions and small tools that the operator tests share."""

import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import igabem_petsc as ig
from igabem_petsc.parallel.runtime import require_petsc

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "examples"), str(ROOT / "scripts")]
import paper_report  # noqa: E402
import paper_tables  # noqa: E402
import parabola  # noqa: E402
import s_shape  # noqa: E402

__all__ = ["paper_report", "paper_tables", "parabola", "s_shape"]

ASSEMBLIES = ["symmetric", "paper", "element", "collocation"]
OPERATORS = [ig.single_layer, ig.double_layer, ig.adjoint_double_layer, ig.hypersingular]
L_SHAPE = ig.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
SLIT = ig.polyline([(-1, 0), (1, 0)])


def harmonic(x, y):
    return np.exp(x) * np.cos(y)


def harmonic_flux(x, y, nx, ny):
    return np.exp(x) * (nx * np.cos(y) - ny * np.sin(y))


def entries(operator, space, **arguments):
    """The whole matrix of `operator(space)`, which is dense or sparse."""
    matrix = operator(space, **arguments)
    rows, columns = matrix.getSize()
    values = matrix.getValues(range(rows), range(columns))
    matrix.destroy()
    return values


def product(matrix, values, transpose=False):
    x, y = matrix.createVecs()[:: -1 if transpose else 1]
    x.array[:] = values
    (matrix.multTranspose if transpose else matrix.mult)(x, y)
    return y.array.copy()


def distance(found, expected):
    """The largest difference over the largest expected value."""
    return np.abs(found - expected).max() / np.abs(expected).max()


def graded(count, ratio=0.5, uniform=8):
    """Breaks on [0, 1]: equal elements, the first of them cut `count` times toward 0."""
    return np.union1d(np.linspace(0, 1, uniform + 1), ratio ** np.arange(count + 1) / uniform)


def fit_error(basis, exact, found=None):
    """The relative L² error over the parameter of `found`, or of the best spline in `basis`."""
    x, w = np.polynomial.legendre.leggauss(14)
    half = np.diff(basis.breaks)[:, None] / 2
    s, root = (basis.breaks[:-1, None] + half * (1 + x)).ravel(), np.sqrt(half * w).ravel()
    target = root * exact(s)
    if found is None:
        values = root[:, None] * basis.evaluate(s).toarray()
        orthogonal = np.linalg.qr(values)[0]
        approximation = orthogonal @ (orthogonal.T @ target)
    else:
        approximation = root * found(s)
    return np.linalg.norm(approximation - target) / np.linalg.norm(target)


@contextmanager
def options(text):
    """PETSc's options for the length of a block."""
    database = require_petsc().Options()
    before = set(database.getAll())
    database.insertString(text)
    try:
        yield
    finally:
        for name in set(database.getAll()) - before:
            database.delValue(name)
