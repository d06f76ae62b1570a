"""The compiled loops of the paper's assembly, against plain statements of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import cholesky_banded

from igabem_petsc.native import compiled

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("loop", [False, True])
def test_stretches(loop):
    table = np.column_stack([RANDOM.random((21, 4)), np.linspace(1, 3.9, 21)])
    targets, outer = table[::5].copy(), sparse.random(3, 5, 0.6, "csc", random_state=0)
    apart = targets[:, 4:] - table[:, 4]
    chord = np.sin(np.pi * apart / 3) * 3 / np.pi if loop else apart
    z = table[:, :4] @ [1, 1j, 1, 1j]
    with np.errstate(all="ignore"):
        kernel = np.where(apart, 2 * np.log(np.abs((z[::5, None] - z) * 1.5 / chord)), 7)
    out = np.ones((3, 21))
    compiled.add_stretches(targets, np.full(5, 7.0), table.T.copy(), (1, 4), loop, outer, out)
    assert_allclose(out, 1 + outer @ kernel, atol=1e-13)


@pytest.mark.parametrize("terms", [3, 16])
def test_moment_series(terms):
    across, along = RANDOM.normal(size=(2, 4, 2))
    centres, (radii, integrals) = RANDOM.normal(size=(2, 2, 300))
    coefficients, out = RANDOM.normal(size=(terms, 300)), np.empty((4, 300))
    near = compiled.moment_series(across, along, centres, radii, integrals, coefficients, 0.5, out)
    ratio = radii * (along @ centres) / (across @ centres)
    series = sum(c * ratio**k for k, c in enumerate(coefficients))
    far = np.abs(ratio) <= 0.5
    assert sorted(near) == list(np.flatnonzero(~far))
    assert_allclose(
        out[far], (series + integrals * np.log(np.abs(across @ centres)))[far], atol=1e-12
    )


def test_products_solves_and_transposes():
    matrix, dense = sparse.random(9, 11, 0.3, "csr", random_state=0), RANDOM.random((11, 13))
    out = np.ones((9, 13))
    compiled.add_sparse_product(matrix, dense, out)
    assert_allclose(out, 1 + matrix @ dense)
    assert np.array_equal(compiled.transposed(dense), dense.T)
    solved = dense.copy()
    compiled.band_solve(cholesky_banded(np.outer([6, -2, 0.5], np.ones(11)), lower=True), solved)
    assert_allclose(sparse.diags([0.5, -2, 6, -2, 0.5], range(-2, 3), (11, 11)) @ solved, dense)
