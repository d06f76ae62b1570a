"""Slits, junctions, islands and infinity, with every kind of condition."""

from itertools import product

import numpy as np
import pytest
from problem_cases import (
    EXPONENTIAL,
    L_SHAPE,
    SEGMENT,
    Exact,
    as_points,
    line,
    pole,
    root,
    source,
    square,
)
from pytest import approx

import igabem_petsc as ig

INTERIORS = {
    "slit on a wall": [ig.circle(), line((0, 0), (0.6, 0.8))],
    "slit in a corner": [square(), line((0, 0.2), (1, 1))],
    "T": [square(), line((-0.5, 0), (0.5, 0)), line((0, 0.5), (0, 0))],
    "slit from hole to wall": [square(), square(0.3), line((0.3, 0), (1, 0))],
}
EXTERIORS = {
    "fin": [ig.circle(), line((1, 0), (3, 1))],
    "two bodies": [ig.circle(), square(0.5, (2, 0))],
}


def with_all_kinds(shapes):
    return [
        (name, "".join(kinds))
        for name, curves in shapes.items()
        for kinds in product("DN", repeat=len(curves))
    ]


@pytest.mark.parametrize(("name", "kinds"), with_all_kinds(INTERIORS))
def test_interior(name, kinds):
    solution = EXPONENTIAL.solve(INTERIORS[name], kinds, tolerance=1e-4)
    assert EXPONENTIAL.error(solution, floating="D" not in kinds) < 3e-4


@pytest.mark.parametrize(("name", "kinds"), with_all_kinds(EXTERIORS))
@pytest.mark.parametrize(
    ("infinity", "exact"), [("bounded", pole(0.2j)), ("logarithmic", source(0.2j))]
)
def test_exterior(name, kinds, infinity, exact):
    solution = exact.solve(EXTERIORS[name], kinds, "exterior", infinity=infinity, tolerance=1e-4)
    assert exact.error(solution) < 3e-4


def test_crack_in_an_interior_domain():
    """Here u does jump across the slit."""
    exact = Exact(lambda z: -1j * root(z))
    conditions = [ig.Dirichlet(square(2), exact.potential), ig.Neumann(SEGMENT, 0)]
    solution = ig.solve(conditions, tolerance=1e-6)
    assert exact.error(solution, on_boundary=False) < 2e-6


def test_crack_from_a_wall():
    exact = Exact(lambda z: 1j * np.sqrt(z))
    halves = [line((-1, 0), (-1, 1), (1, 1), (1, 0)), line((1, 0), (1, -1), (-1, -1), (-1, 0))]
    conditions = [ig.Dirichlet(halves, exact.potential), ig.Neumann(line((-1, 0), (0, 0)), 0)]
    solution = ig.solve(conditions, tolerance=1e-6)
    assert exact.error(solution, on_boundary=False) < 2e-6
    assert np.isfinite(solution.energy())


def test_charged_slit_in_an_interior_domain():
    exact = Exact(lambda z: np.log(z + root(z)))
    conditions = [ig.Dirichlet(square(2), exact.potential), ig.Dirichlet(SEGMENT, 0)]
    solution = ig.solve(conditions, tolerance=1e-6)
    assert exact.error(solution) < 2e-6
    assert solution.flux(1) == approx(-2 * np.pi, rel=1e-6)


def test_island_and_second_outer_loop():
    curves = [ig.circle(radius=r) for r in (4, 2, 1)] + [square(1, (7, 0))]
    solution = ig.solve([*map(ig.Dirichlet, curves, (0, 1, 5, 7))])
    found = solution.potential([(x, 0) for x in (0.5, 1.5, 3, 5, 7, 9)])
    assert found == approx([5, np.nan, np.log2(4 / 3), np.nan, 7, np.nan], nan_ok=True, abs=1e-8)


def test_each_floating_region_has_a_mean_of_zero():
    curves = [ig.circle(radius=2), ig.circle(), ig.circle((0.2, 0), 0.5), ig.circle((5, 0))]
    solution = Exact(lambda z: z, np.ones_like).solve(curves, "DNNN")
    assert solution.potential([(1.5, 0), (0.3, 0), (5.4, 0)]) == approx([1.5, 0.1, 0.4], abs=1e-7)


def test_pure_neumann_mean_is_by_arc_length_over_all_loops():
    curves = [L_SHAPE, ig.circle((0.5, 0.5), 0.25)]
    solution = Exact(lambda z: z, np.ones_like).solve(curves, "NN")
    mean = (7 + 0.5 * np.pi / 2) / (8 + np.pi / 2)
    assert solution.potential((1.5, 0.5)) == approx(1.5 - mean, abs=1e-8)


@pytest.mark.parametrize(
    ("outer", "level"), [(ig.Dirichlet, np.log(2)), (ig.Neumann, np.log(2) / 1.5)]
)
def test_hole_that_gives_off_flux(outer, level):
    data = 0 if outer is ig.Dirichlet else -0.5
    solution = ig.solve([outer(ig.circle(radius=2), data), ig.Neumann(ig.circle(), 1)])
    radii = np.array([1, 1.5, 2])
    assert solution.potential(as_points(1j * radii)) == approx(level - np.log(radii), abs=1e-8)
    assert [solution.flux(0), solution.flux(1)] == approx([-2 * np.pi, 2 * np.pi], rel=1e-8)
    assert solution.energy() == approx(2 * np.pi * np.log(2), rel=1e-8)


@pytest.mark.parametrize("domain", ["interior", "exterior"])
@pytest.mark.parametrize(("excess", "net"), [(1, "6.28319"), (1e-6, "6.28319e-06")])
def test_incompatible_flux_is_refused(domain, excess, net):
    with pytest.raises(ig.InputError, match=f"net flux of {net}"):
        ig.solve(ig.Neumann(ig.circle(), lambda x, y: x + excess), domain)


def test_flux_must_balance_in_each_region():
    with pytest.raises(ig.InputError, match="net flux"):
        ig.solve([ig.Neumann(ig.circle(), 1), ig.Neumann(ig.circle((3, 0)), -1)])


def test_each_pocket_behind_a_crack_is_solved_on_its_own_with_a_warning():
    walls = [ig.Neumann(square(), lambda x, y, nx, ny: ny), ig.Neumann(line((0, -1), (0, 1)), 0)]
    with pytest.warns(UserWarning, match="pocket"):
        solution = ig.solve(walls)
    assert solution.potential([(-0.5, 0.3), (0.5, -0.7)]) == pytest.approx([0.3, -0.7], abs=1e-8)


@pytest.mark.parametrize("radius", [1, 1e-3, 1e3])
def test_bounded_potential_tends_to_the_mean(radius):
    data = ig.Dirichlet(ig.circle(radius=radius), lambda x, y: 3 + x / radius)
    distances = np.array([2, 1e3, 1e12, 1e60])
    found = ig.solve(data, "exterior").potential(as_points(radius * distances))
    assert found == approx(3 + 1 / distances, abs=1e-8)


def test_logarithmic_potential_grows():
    solution = ig.solve(ig.Dirichlet(ig.circle(radius=2), 1), "exterior", infinity="logarithmic")
    assert solution.potential([(4, 0), (0, 2.0**40)]) == approx([2, 40], rel=1e-8)
    assert solution.flux() == approx(-2 * np.pi / np.log(2), rel=1e-8)
    assert solution.energy() == np.inf


@pytest.mark.parametrize("curve", [ig.circle(), line((-2, 0), (2, 0))], ids=["circle", "segment"])
@pytest.mark.parametrize("elements", [None, 50])
def test_logarithmic_form_refuses_capacity_one(curve, elements):
    with pytest.raises(ig.InputError, match="capacity 1"):
        ig.solve(ig.Dirichlet(curve, 1), "exterior", infinity="logarithmic", elements=elements)


def test_logarithmic_form_near_capacity_one():
    data = ig.Dirichlet(line((-2.02, 0), (2.02, 0)), 1)
    solution = ig.solve(data, "exterior", infinity="logarithmic", tolerance=1e-5)
    exact = np.log(1.01 * (2 + root(2))) / np.log(1.01)
    assert solution.potential((4.04, 0)) == approx(exact, rel=1e-5)
