"""Published values and closed forms, with a tolerance and no mesh."""

import numpy as np
import pytest
from problem_cases import (
    ELECTRODES,
    INSULATED,
    L_SHAPE,
    L_VALUE,
    QUADRILATERAL_ENERGY,
    SEGMENT,
    SQUARES_ENERGY,
    STRIPS,
    STRIPS_ENERGY,
    Exact,
    as_points,
    line,
    root,
    source,
    square,
)
from pytest import approx

import igabem_petsc as ig


def between(low, high, domain, tolerance):
    return ig.solve([ig.Dirichlet(low, 0), ig.Dirichlet(high, 1)], domain, tolerance=tolerance)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8, 1e-10])
def test_l_shape(tolerance):
    solution = ig.solve(ig.Dirichlet(L_SHAPE, lambda x, y: x**2), tolerance=tolerance)
    assert solution.converged
    assert solution.error_estimate <= tolerance
    assert solution.potential((0.99, 0.99)) == approx(L_VALUE, abs=tolerance)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
@pytest.mark.parametrize(
    ("curves", "domain", "energy"),
    [
        ((ig.circle(), ig.circle((4, 0), 2)), "exterior", 2 * np.pi / np.arccosh(11 / 4)),
        (STRIPS, "exterior", STRIPS_ENERGY),
        ((square(), square(0.5)), "interior", SQUARES_ENERGY),
    ],
    ids=["circles", "strips", "squares"],
)
def test_energy_and_flux_of_a_condenser(curves, domain, energy, tolerance):
    solution = between(*curves, domain, tolerance)
    found = [solution.energy(), -solution.flux(0), solution.flux(1)]
    assert found == approx([energy] * 3, rel=tolerance)


def test_circles_that_nearly_touch():
    solution = between(ig.circle(), ig.circle((2.0001, 0)), "exterior", 1e-10)
    assert solution.energy() == approx(np.pi / np.arccosh(1.00005), rel=1e-9)
    assert solution.potential((1.00005, 0)) == approx(0.5, abs=1e-9)


@pytest.mark.parametrize("angle", [5, 355])
def test_sector(angle):
    arc = ig.arc((0, 0), 1, -angle / 2, angle / 2)
    start, end = arc(np.array(arc.interval))
    exact = Exact(lambda z: z ** (180 / angle))
    solution = exact.solve([arc, line(end, (0, 0), start)], "DD", tolerance=1e-10)
    assert exact.error(solution) < 1e-9


def test_holes_of_very_different_sizes():
    curves = [ig.circle(radius=3), ig.circle((-1, 0)), ig.circle((1, 0), 1e-4)]
    solution = source(1).solve(curves, "DDD", tolerance=1e-10)
    assert source(1).error(solution) < 1e-9
    assert solution.flux(2) == approx(-2 * np.pi, rel=1e-9)
    found = solution.potential([(1, 0), (1, 0.999e-4), (-1, 0.5), (1, 1.001e-4)])
    assert found == approx([np.nan] * 3 + [np.log(1.001e-4)], rel=1e-9, nan_ok=True)


def test_quadrilateral():
    conditions = [*map(ig.Dirichlet, ELECTRODES, (0, 1)), ig.Neumann(INSULATED, 0)]
    solution = ig.solve(conditions, tolerance=1e-10)
    assert solution.energy() == approx(QUADRILATERAL_ENERGY, rel=1e-10)
    assert solution.iterations <= 100


def test_motz():
    insulated = [line((0, 0), (1, 0)), line((1, 1), (-1, 1), (-1, 0))]
    held = [ig.Dirichlet(line((-1, 0), (0, 0)), 0), ig.Dirichlet(line((1, 0), (1, 1)), 500)]
    solution = ig.solve([*held, ig.Neumann(insulated, 0)], tolerance=1e-10)
    z = np.outer([1e-3, 1e-4, 1e-6], np.exp(1j * np.linspace(0, 3, 7)))
    terms = [401.162453745234, 87.655920195088, 17.237915079447, -8.0712152597]
    series = sum(d * z ** (k + 0.5) for k, d in enumerate(terms)).real
    assert solution.potential(as_points(z)) == approx(series, abs=1e-8)


def disturbance(a, b, angle):
    """What an ellipse with foci ±1 adds to the potential of a unit stream at an angle."""
    strength = ((a + b) ** 2 * np.exp(1j * angle) - np.exp(-1j * angle)) / 2
    return Exact(lambda z: strength / (z + root(z)), lambda z: -strength / (z + root(z)) / root(z))


@pytest.mark.parametrize(
    ("body", "a", "b"),
    [(ig.ellipse((0, 0), (1.25, 0.75)), 1.25, 0.75), (SEGMENT, 1, 0)],
    ids=["ellipse", "plate"],
)
def test_flow_past_a_body(body, a, b):
    cos, sin = np.cos(0.5), np.sin(0.5)
    no_entry = ig.Neumann(body, lambda x, y, nx, ny: -cos * nx - sin * ny)
    solution = ig.solve(no_entry, "exterior", tolerance=1e-10)
    exact = disturbance(a, b, 0.5)
    assert exact.error(solution, on_boundary=b > 0) < 1e-9
    assert exact.gradient_error(solution) < 1e-8
    added_mass = np.pi * ((b * cos) ** 2 + (a * sin) ** 2)
    assert solution.energy() == approx(added_mass, rel=1e-10)
