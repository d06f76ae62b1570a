"""The paper's assemblies with their rules divided among real ranks, and Algorithm 3 unfused."""

import numpy as np
import pytest
from paper_cases import PARABOLA, S_SHAPE

import igabem_petsc as ig
from igabem_petsc.paper import make_assembly

# An arc, a rough loop and a smooth one; the smallest spaces leave a rank without rows.
ON_RANKS = """
import numpy as np, igabem_petsc as ig
from igabem_petsc.paper import RowOperator, make_assembly
from igabem_petsc.parallel.runtime import get_communicator
arc = ig.Curve(2, [-1, -1, -1, 1, 1, 1], [(-1, 0), (0, 2), (1, 0)])
loop = ig.through([(1, 0), (0, 2), (-1, 0), (0, -1)], closed=True)
checked = 0
for name in "paper", "element", "collocation":
    for curve in arc, ig.circle(), loop:
        for degree, elements in (1, 1), (3, 40):
            basis = ig.Basis.uniform(degree, elements, curve.interval, curve.closed)
            alone, shared = (make_assembly(name, curve, basis, rules=(6, 4, 9)) for _ in range(2))
            whole = alone.block(0, basis.size)
            operator = RowOperator(shared, get_communicator(None))
            rows = np.empty((operator.local_shape[0], basis.size), order="F")
            operator.fill(rows)
            assert np.abs(rows - whole[operator.rows]).max(initial=0) < 1e-13 * np.abs(whole).max()
            checked += 1
print(f"checked {checked}")
"""


@pytest.mark.parametrize(
    ("curve", "degree", "breaks", "n_ref"),
    [
        (PARABOLA, 2, np.linspace(-1, 1, 561), 1),
        (PARABOLA, 5, np.linspace(-1, 1, 41), 2),
        (S_SHAPE, 3, np.linspace(-1, 1, 277), 1),
        (S_SHAPE, 0, np.linspace(-1, 1, 37), 2),
        (S_SHAPE, 2, [-1, -0.8, -0.5, 1], 1),  # an element longer than half the period
    ],
)
def test_rows_are_the_papers_double_sums(curve, degree, breaks, n_ref):
    basis = ig.Basis.from_breaks(degree, breaks, periodic=curve.closed)
    s, weighted = ig.weighted_rule(basis, n_ref)
    singular = ig.singular_rule(basis, n_ref=n_ref)[1]
    speed = np.hypot(*curve.derivative(s).T)
    z = curve(s) @ [1, 1j]
    apart = s[:, None] - s
    chord = 2 / np.pi * np.sin(np.pi * apart / 2) if curve.closed else apart
    with np.errstate(invalid="ignore"):
        smooth = np.log(np.where(apart, np.abs((z[:, None] - z) / chord), speed))
    rule = weighted.multiply(speed).tocsr()
    inner = rule @ smooth + basis.evaluate(s).T @ (singular * speed).T
    expected = -(rule @ inner.T) / (2 * np.pi)
    found = make_assembly("paper", curve, basis, n_ref=n_ref).block(0, basis.size)
    assert np.abs(found - expected).max() < 1e-12 * expected.max()


def test_real_ranks_build_the_matrix_of_one(mpiexec):
    assert mpiexec(3, "-c", ON_RANKS).stdout.count("checked 18") == 3
