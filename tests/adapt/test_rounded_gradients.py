"""Gradients at regular vertices where rounding stops the mesh, and solves that rounding limits."""

import numpy as np
import pytest
from bench.trust import Trial
from problem_cases import as_points
from pytest import approx

import igabem_petsc as ig


def torsion(corners, **settings):
    wall = ig.Dirichlet(ig.polygon(as_points(corners)), 0)
    return ig.solve(wall, materials=ig.Material(source=2), **settings)


@pytest.mark.parametrize("seed", [9, 289], ids=["fillets", "two joints close together"])
def test_the_joints_of_a_charged_bar_keep_seven_digits(seed):
    checks = Trial(seed, "Bars", "dense").checks()
    assert max(c.error.max() for c in checks if c.result in ("gradient", "density")) < 1e-7


def test_the_knots_of_a_shield_beside_a_narrow_gap():
    """The field at the far knots is 1e-3 of that in the gap, whose rounding they share."""
    turn = np.exp(1j)
    offset = 1.99
    focus = np.roots([1, (8 - offset**2) / offset, 1]).max()
    shield = ig.circle(as_points(np.array(offset * turn)), 3)
    solution = ig.solve([ig.Dirichlet(ig.circle(), 1), ig.Dirichlet(shield, 0)], tolerance=1e-10)
    points = shield([0, 1e-9, 0.25, 0.5, 0.75])
    w = points @ [1, 1j] / turn
    ends = np.array([1, offset + 3])
    span = -np.diff(np.log(np.abs((ends - focus) / (ends - 1 / focus))))
    exact = np.conj((focus - 1 / focus) / (w - focus) / (w - 1 / focus) / turn / span)
    assert solution.gradient(points) @ [1, 1j] == approx(exact, rel=1e-8)


def test_each_side_of_a_slit_keeps_its_own_gradient():
    """u = Re 1/(z + √(z² - 1)) around a slit with a knot, which a pole nearby makes graded."""

    def terms(z):
        root = np.sqrt(z - 1) * np.sqrt(z + 1)
        return 1 / (z + root), -1 / (z + root) / root

    def potential(x, y):
        return (terms(x + 1j * y)[0] + 0.01 / (x + 1j * y - 0.08j)).real

    slit = ig.Curve(1, [0, 0, 1, 2, 2], [(-1, 0), (0, 0), (1, 0)])
    walls = ig.Dirichlet([slit, ig.circle((0, 0.08), 0.02)], potential)
    solution = ig.solve(walls, "exterior", tolerance=1e-9)
    z = np.array([1e-9j, -1e-9j, 1e-5 + 1e-7j, 1e-5 - 1e-7j])
    exact = np.conj(terms(z)[1] - 0.01 / (z - 0.08j) ** 2)
    assert solution.gradient(as_points(z)) @ [1, 1j] == approx(exact, rel=1e-7)


@pytest.mark.parametrize(("length", "origin"), [(100, 0), (1, 1e4)])
def test_torsion_of_a_flat_or_remote_bar(length, origin):
    corners = origin + np.array([0, length, length + 1j, 1j])
    solution = torsion(corners)
    n = np.arange(1, 2000, 2)
    exact = length / 3 - 64 / np.pi**5 * (np.tanh(n * np.pi * length / 2) / n**5.0).sum()
    assert 2 * solution.integral() == approx(exact, rel=1e-8)
    assert np.abs(solution.gradient(as_points(corners))).max() < 2e-7


def test_refinement_ends_once_it_only_magnifies_rounding():
    lines = []
    with pytest.raises(ig.ConvergenceError, match="rounding errors are as large") as refusal:
        torsion(np.array([0, 3000, 3000 + 1j, 1j]), progress=lines.append, mat_type="dense")
    assert sum(line.startswith("round") for line in lines) <= 4
    result = refusal.value.result
    assert abs(result.potential((1500, 0.5)) - 0.25) <= result.estimate("potential")
