"""The fast and matrix-free operators against the dense ones, and the preconditioner's counts."""

import numpy as np
import pytest
from operator_cases import (
    L_SHAPE,
    OPERATORS,
    SLIT,
    distance,
    entries,
    graded,
    harmonic,
    options,
    parabola,
    product,
    s_shape,
)

import igabem_petsc as ig
from igabem_petsc.parallel.runtime import require_petsc
from igabem_petsc.quadrature.tree import Tree
from igabem_petsc.spaces.arcs import Discs

GAP = [ig.circle((-1.00005, 0)), ig.circle((1.00005, 0))]
GRADED = 2 * graded(30, uniform=200) - 1
MESHES = {
    "smooth": (s_shape.curve, {"elements": 360}),
    "thin gap": (GAP, {"elements": 160}),
    "graded": (parabola.curve, {"knots": GRADED}),
    "corners": ([L_SHAPE, ig.arc((0.5, 0.5), 0.3, 0, 200)], {"elements": [240, 60]}),
}


def noise(size):
    return np.random.default_rng(size).normal(size=size)


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("operator", OPERATORS)
def test_fast_and_shell_equal_dense(operator, mesh):
    curves, arguments = MESHES[mesh]
    space = ig.Space(curves, 3, continuous=operator is ig.hypersingular, **arguments)
    dense, x = entries(operator, space), noise(space.size)
    for mat_type in ("fast", "shell"):
        matrix = operator(space, mat_type=mat_type)
        for transpose, whole in ((False, dense), (True, dense.T)):
            # Row by row, or the tiny rows of a graded mesh would go unseen.
            error = np.abs(product(matrix, x, transpose) - whole @ x)
            assert np.all(error < 1e-11 * (np.abs(whole).sum(axis=1) + space.load(1)))
        assert distance(matrix.getDiagonal().array, dense.diagonal()) < 1e-12
        if operator in (ig.single_layer, ig.hypersingular):
            y = x[::-1]
            forward, back = product(matrix, x), product(matrix, y)
            assert abs(y @ forward - x @ back) < 1e-14 * np.abs(y) @ np.abs(forward)
        matrix.destroy()


@pytest.mark.parametrize("mat_type", ["fast", "shell"])
def test_separate_test_space(mat_type):
    trial, test = ig.Space(L_SHAPE, 4, 200, continuous=True), ig.Space(L_SHAPE, 0, 200)
    for operator in OPERATORS[:3]:
        dense, matrix = (
            entries(operator, trial, test=test),
            operator(trial, test=test, mat_type=mat_type),
        )
        x, y = noise(trial.size), noise(test.size)
        assert distance(product(matrix, x), dense @ x) < 1e-11
        assert distance(product(matrix, y, transpose=True), y @ dense) < 1e-11
        matrix.destroy()


def test_tolerance_steers_the_accuracy():
    space = ig.Space(s_shape.curve, 2, 1200)
    x = 1 + noise(space.size)
    exact, errors = entries(ig.single_layer, space) @ x, []
    for tolerance in (1e-3, 1e-6, 1e-9, 1e-12):
        with options(f"-own_igabem_mat_type fast -own_igabem_fast_tolerance {tolerance}"):
            matrix = ig.single_layer(space, options_prefix="own_")
        errors.append(distance(product(matrix, x), exact))
        matrix.destroy()
        assert errors[-1] < tolerance
    assert errors[0] > 10 * errors[1] > 100 * errors[2]


def test_fast_solution_across_a_thin_gap():
    conditions = [ig.Dirichlet(GAP[0], 1), ig.Dirichlet(GAP[1], 0)]
    solution = ig.solve(conditions, "exterior", tolerance=1e-4, mat_type="fast")
    assert solution.flux(0) == pytest.approx(np.pi / np.arccosh(1.00005), rel=1e-9)


def test_fast_solution_on_a_graded_mesh():
    condition, s = ig.Dirichlet(parabola.curve, parabola.datum), np.linspace(-0.999, 1, 300)
    settings = {"degree": 4, "knots": GRADED, "mat_type": "fast", "preconditioner": "multilevel"}
    solution = ig.solve(condition, "exterior", infinity="logarithmic", **settings)
    assert distance(solution.density(s), parabola.exact_density(s)) < 1e-10


def own_solve(space, mat_type=None):
    """The iterations of a caller's CG to 1e-10, for a rough solution."""
    if space.continuous:
        matrix = ig.hypersingular(space, mat_type=mat_type)
    else:
        matrix = ig.single_layer(space, scale=10, mat_type=mat_type)
    x, b = matrix.createVecs()
    b.array[:] = product(matrix, noise(space.size))
    ksp = require_petsc().KSP().create()
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-10, max_it=200)
    ig.set_multilevel(ksp.getPC(), space)
    ksp.solve(b, x)
    assert ksp.getConvergedReason() > 0
    assert distance(product(matrix, x.array), b.array) < 1e-8
    iterations = ksp.getIterationNumber()
    ksp.destroy()
    matrix.destroy()
    return iterations


@pytest.mark.parametrize("degree", range(9))
@pytest.mark.parametrize("mesh", ["smooth", "graded", "corners"])
def test_multilevel_in_the_callers_ksp(degree, mesh):
    curves, arguments = MESHES[mesh]
    assert own_solve(ig.Space(curves, degree, **arguments)) <= 40


@pytest.mark.parametrize("degree", [1, 2, 5, 8])
def test_multilevel_for_the_hypersingular_operator(degree):
    left = ig.polyline([(-1, 0), (-2, 1)])
    for curves, mesh in (MESHES["graded"], MESHES["corners"], ([SLIT, left], {"elements": 99})):
        assert own_solve(ig.Space(curves, degree, continuous=True, **mesh)) <= 40


@pytest.mark.parametrize(
    ("curve", "domain", "degree", "mesh"),
    [
        (s_shape.curve, "interior", 3, {"elements": 96}),
        (s_shape.curve, "interior", 3, {"elements": 20_000}),
        (parabola.curve, "exterior", 0, {"elements": 6000}),
        (parabola.curve, "exterior", 8, {"elements": 3000}),
        (parabola.curve, "exterior", 2, {"knots": 2 * graded(30, uniform=5000) - 1}),
    ],
)
def test_iterations_do_not_grow(curve, domain, degree, mesh):
    with options("-ksp_rtol 1e-10 -igabem_pc_type multilevel"):
        solution = ig.solve(ig.Dirichlet(curve, harmonic), domain, degree=degree, **mesh)
    assert solution.iterations <= 40


def test_the_tree_keeps_clusters_whole():
    """A cut by count would put part of the larger cluster with the smaller."""
    centres = np.append(0.5 ** np.arange(30), 10 + 0.5 ** np.arange(10)) + 0j
    tree = Tree(Discs(centres, 0 * centres, np.full(40, 1e-12)))
    assert tree.count[:3].tolist() == [40, 30, 10]
    assert sorted(tree.in_order(np.arange(79))) == list(range(79))
