"""What a PETSc program may do to our matrices, against NumPy. Run on any number of ranks."""

import numpy as np
import pytest
from mpi4py import MPI
from petsc4py import PETSc

import igabem_petsc as ig

SPACE = ig.Space(ig.ellipse((0, 0), (1, 0.6)), degree=2, elements=12)
N = SPACE.size
X, D = np.random.default_rng(0).random((N, 3)), np.linspace(1, 2, N)
V0, K0 = (
    make(SPACE, PETSc.COMM_SELF, mat_type="dense").getDenseArray().copy()
    for make in (lambda *a, **k: ig.single_layer(*a, scale=4, **k), ig.double_layer)
)
M0 = ig.mass(SPACE, PETSc.COMM_SELF).convert("dense").getDenseArray().copy()
M = ig.mass(SPACE)
OWN = slice(*M.getOwnershipRange())


def vector(values):
    result = M.createVecLeft()
    result.array[:] = values[OWN]
    return result


def entries(matrix):
    x, y = matrix.createVecs()
    columns = []
    for column in np.eye(x.size):
        x.array[:] = column[slice(*x.owner_range)]
        matrix.mult(x, y)
        columns.append(y.array.copy())
    return np.vstack(MPI.COMM_WORLD.allgather(np.column_stack(columns)))


def block():
    result = PETSc.Mat().createDense((M.getSizes()[0], (None, 3)))
    result.setUp()
    result.getDenseArray()[:] = X[OWN]
    result.assemble()
    return result


def plain(matrix):
    """The same matrix, as PETSc hands it out."""
    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    return ksp.getOperators()[0]


def after(matrix, *changes):
    for name, *arguments in changes:
        getattr(matrix, name)(*arguments)
    return matrix


def unchanged_copy(K, V):
    copy = K.copy()
    K.scale(3)
    K.destroy()
    return copy


def reused_block(K, V):
    rows = PETSc.IS().createGeneral([i for i in range(N)[OWN] if i % 2])
    part = K.createSubMatrix(rows, rows)
    return after(K, ("scale", 2), ("shift", 1)).createSubMatrix(rows, rows, part)


def split_twice(K, V):
    PETSc.Options().insertString(
        "-s_ksp_type preonly -s_pc_fieldsplit_type schur -s_fieldsplit_ksp_type cg "
        "-s_fieldsplit_pc_type none -s_fieldsplit_ksp_rtol 1e-14"
    )
    ksp, x, rows = PETSc.KSP().create(), vector(D), list(range(N)[OWN])
    ksp.setOptionsPrefix("s_")
    ksp.setOperators(V)
    ksp.getPC().setType("fieldsplit")
    ksp.getPC().setFieldSplitIS(
        *[(n, PETSc.IS().createGeneral(rows[i::2])) for i, n in enumerate("ab")]
    )
    ksp.setFromOptions()
    for factor in (1, 2):
        V.scale(factor)
        ksp.solve(vector(D), x)
    return x


def scaled_solve(K, V):
    PETSc.Options().insertString("-d_ksp_diagonal_scale -d_pc_type none -d_ksp_rtol 1e-14")
    ksp, x = PETSc.KSP().create(), vector(D)
    ksp.setOptionsPrefix("d_")
    ksp.setOperators(V)
    ksp.setFromOptions()
    ksp.solve(vector(D), x)
    return x


TABLE = {
    "duplicate": (lambda K, V: K.duplicate(), 0 * K0),
    "duplicate with values": (lambda K, V: plain(K).duplicate(copy=True), K0),
    "copy": (unchanged_copy, K0),
    "copy into": (lambda K, V: K.copy(V), K0),
    "2 K": (lambda K, V: 2 * K, 2 * K0),
    "2 K, plain": (lambda K, V: 2 * plain(K), 2 * K0),
    "-K / 4": (lambda K, V: -K / 4, -K0 / 4),
    "K + M": (lambda K, V: K + M, K0 + M0),
    "K - V": (lambda K, V: K - V, K0 - V0),
    "K + K": (lambda K, V: after(K, ("axpy", 2, K)), 3 * K0),
    "aypx": (lambda K, V: after(K, ("aypx", 2, M), ("aypx", 2, V)), 4 * K0 + 2 * M0 + V0),
    "K + 2": (lambda K, V: K + 2, K0 + 2 * np.eye(N)),
    "2 - K": (lambda K, V: 2 - K, 2 * np.eye(N) - K0),
    "zero": (lambda K, V: after(K, ("zeroEntries",), ("axpy", 1, V)), V0),
    "diagonal": (lambda K, V: (2 * K + M + 1).getDiagonal(), np.diag(2 * K0 + M0) + 1),
    "set diagonal": (
        lambda K, V: after(K, ("setDiagonal", vector(D))),
        K0 + np.diag(D - np.diag(K0)),
    ),
    "diagonal scale": (
        lambda K, V: after(K, ("shift", 1), ("diagonalScale", vector(D), vector(D**2))),
        D[:, None] * (K0 + np.eye(N)) * D**2,
    ),
    "transpose": (
        lambda K, V: PETSc.Mat().createTranspose(after(V, ("diagonalScale", vector(D), None))),
        V0 * D,
    ),
    "K X": (lambda K, V: (K + M).matMult(block()), (K0 + M0) @ X),
    "K * X": (lambda K, V: K * block(), K0 @ X),
    "K' X": (lambda K, V: plain(K).transposeMatMult(block()), K0.T @ X),
    "reused block": (reused_block, (2 * K0 + np.eye(N))[1::2, 1::2]),
    "field split": (split_twice, np.linalg.solve(2 * V0, D)),
    "-ksp_diagonal_scale": (scaled_solve, np.linalg.solve(V0, D)),
}
FOR_SHELLS = {
    "M + K": (lambda K, V: M + K, M0 + K0),
    "M - K": (lambda K, V: M - K, M0 - K0),
    "M - K, plain": (lambda K, V: plain(M) - K, M0 - K0),
}
REFUSED = [
    lambda K: plain(K).axpy(0.5, M),
    lambda K: plain(K).axpy(0.5, M, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN),
    lambda K: plain(M.copy()).axpy(0.5, K),
    lambda K: K.setValue(0, 0, 1),
    lambda K: K.getRow(OWN.start),
    lambda K: M.copy(K),
    lambda K: K.copy(M.copy()),
    lambda K: K.norm(),
    lambda K: K.axpy(1, block()),
]


def main():
    for kind in ("dense", "shell", "fast"):
        for name, (operation, expected) in (
            TABLE | (FOR_SHELLS if kind != "dense" else {})
        ).items():
            K = ig.double_layer(SPACE, mat_type=kind)
            result = operation(K, ig.single_layer(SPACE, scale=4, mat_type=kind))
            if isinstance(result, PETSc.Vec):
                result = np.concatenate(MPI.COMM_WORLD.allgather(result.array.copy()))
            else:
                result = entries(result)
            error = np.abs(result - expected).max()
            assert error <= 1e-11 * np.abs(expected).max(), (kind, name, error)
    for operation in REFUSED:
        with pytest.raises((PETSc.Error, ig.InputError)):
            operation(ig.double_layer(SPACE, mat_type="fast"))

    PETSc.Options().insertString("-ksp_diagonal_scale")
    for kind in ("dense", "shell", "fast"):
        solution = ig.solve(ig.Dirichlet(ig.circle(), lambda x, y: x * y), mat_type=kind)
        assert abs(solution.potential((0.5, 0.5)) - 0.25) < 1e-8
    PETSc.Sys.Print("all agree")


main()
