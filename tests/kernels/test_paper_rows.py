"""The compiled loops of the paper's assembly, against plain statements of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import cholesky_banded

from igabem_petsc.native import compiled


def random_series(rng, size, targets):
    """A series whose ratios stay below 1, its targets, and its values."""
    phases = rng.uniform(1, 2, (2, size))
    at = rng.uniform(1, 2, (targets, 4)) * rng.choice([-1, 1], (targets, 1))
    radii, integrals = rng.uniform(0, 0.45, (2, size))
    coefficients = rng.normal(size=(compiled.MOMENT_TERMS + 1, size))
    x = at[:, :2] @ phases
    ratio = radii * (at[:, 2:] @ phases) / x
    values = sum(c * ratio**k for k, c in enumerate(coefficients)) + integrals * np.log(np.abs(x))
    return compiled.MomentSeries(np.vstack([phases, radii, integrals, coefficients])), at, values


def test_moment_series():
    series, targets, values = random_series(np.random.default_rng(0), 300, 4)
    assert_allclose(series.values(targets), values, atol=1e-13)


@pytest.mark.parametrize("loop", [False, True])
@pytest.mark.parametrize(("height", "width", "fitted"), [(1, 3, 3), (32, 256, 64), (70, 530, 131)])
def test_fused_rows_are_the_product_of_their_factors(loop, height, width, fitted):
    rng = np.random.default_rng(0)
    table = np.column_stack([rng.random((301, 4)), np.linspace(1, 3.9, 301)])
    sources = table[:200]
    same = np.arange(0, 301, 5)
    points = table[same]
    same[same >= len(sources)] = -1
    limits = rng.random(len(points))
    apart = points[:, 4:] - sources[:, 4]
    chord = np.sin(np.pi * apart / 3) * 3 / np.pi if loop else apart
    difference = (points[:, None, :4] - sources[:, :4]) @ [1, 1j, 1, 1j]
    with np.errstate(all="ignore"):
        smooth = np.where(apart, np.log(np.abs(difference * 1.5 / chord)), limits[:, None] / 2)

    outer = sparse.random(height, len(points), 0.3, "csr", random_state=1)
    inner = sparse.random(width, len(sources), 0.02, "csr", random_state=2)
    trial = sparse.random(width, fitted, 0.3, "csr", random_state=3)
    near = sparse.random(fitted, len(points), 0.1, "csr", random_state=4)
    series, phases, moments = random_series(rng, fitted, len(points))
    moments = np.where(near.T.toarray(), near.T.toarray(), moments)
    gram = sparse.diags([0.5, -2, 6, -2, 0.5], range(-2, 3), (fitted, fitted)).toarray()
    factor = cholesky_banded(np.outer([6, -2, 0.5], np.ones(fitted)), lower=True).T.copy()
    position = rng.permutation(fitted)
    singular = trial @ np.linalg.solve(gram, moments.T[np.argsort(position)])
    offsets = rng.random(height), rng.random(width)
    expected = (np.outer(*offsets) - outer @ (inner @ smooth.T + singular).T) / (2 * np.pi)

    rows = compiled.PaperRows(sources, (1, 4), loop, inner, series, factor, position, trial)
    out = np.full((height + 3, width), 7.0, order="F")
    rows.fill(compiled.RowTargets(outer, points, same, limits, phases, near), *offsets, out, 2)
    assert_allclose(out[2:-1], expected, atol=1e-12)
    assert (out[[0, 1, -1]] == 7).all()
