"""An iteration converges where a factorisation does, and a missed tolerance names its cause."""

from pathlib import Path

import numpy as np
import pytest
from operator_cases import options

import igabem_petsc as ig

DISC = ig.circle()
SQUARE = ig.rectangle((0, 0), (1, 1))


def test_the_algebraic_error_is_not_refined_for():
    """A perforated shaft with a square bore, at whose corners the estimate amplifies that error."""
    angles = np.arange(4) * np.pi / 2
    holes = [ig.circle((0.7 * np.cos(a), 0.7 * np.sin(a)), 0.29) for a in angles]
    walls = ig.Dirichlet([DISC, ig.rectangle((-0.2, -0.2), (0.2, 0.2)), *holes], 0)
    settings = {"materials": ig.Material(source=2), "tolerance": 1e-6}
    factorised = ig.solve(walls, mat_type="dense", **settings)
    with options(f"-igabem_max_dofs {int(1.2 * factorised.dofs)}"):
        iterated = ig.solve(walls, mat_type="fast", **settings)
    assert iterated.energy() == pytest.approx(factorised.energy(), rel=1e-9)


def test_the_error_of_a_rough_matrix_is_corrected():
    holes = [ig.circle((x, 0), 0.1) for x in (-0.5, 0, 0.5)]
    wall = ig.Dirichlet([DISC, *holes], lambda x, y: np.exp(x) * np.cos(y))
    with options("-igabem_fast_tolerance 1e-5"):
        solution = ig.solve(wall, tolerance=1e-10, mat_type="fast")
    assert solution.potential((0.3, 0.4)) == pytest.approx(np.exp(0.3) * np.cos(0.4), abs=1e-10)


@pytest.mark.parametrize("mat_type", ["dense", "fast"])
def test_a_level_behind_a_weak_reaction_costs_no_digits(mat_type):
    """u = 1/2 + h (1 - r²) / 4, whose flux would be lost in the rounding of its level."""
    h = 1e-11
    solution = ig.solve(ig.Robin(DISC, h), materials=ig.Material(source=h), mat_type=mat_type)
    assert solution.density(np.linspace(0, 1, 7)) / h == pytest.approx(-0.5, abs=1e-8)


def noisy(x, y):
    return x + 1e-5 * np.random.default_rng(0).standard_normal(np.shape(x))


FAR = [ig.Dirichlet(ig.circle((1e9 + 0.1, 0), radius), radius) for radius in (0.37, 1.1)]
HOLE = ig.circle((0, 0), 0.5)
CAUSES = {
    "on 'curve 1' near .* are noisy": (ig.Dirichlet(DISC, noisy), 1e-10),
    "on 'curve 2' near .* are noisy": ([ig.Dirichlet(DISC, 0), ig.Neumann(HOLE, noisy)], 1e-10),
    "digits of x and y": (ig.Dirichlet(DISC, lambda x, y: np.abs(x - 0.3) ** 0.1), 1e-12),
    "rounding errors are as large": (ig.Dirichlet(SQUARE, lambda x, y: x * x - y * y), 1e-16),
    "the coordinates have no more digits": (FAR, 1e-10),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_the_message_names_the_cause(cause):
    conditions, tolerance = CAUSES[cause]
    with pytest.raises(ig.ConvergenceError, match=cause):
        ig.solve(conditions, tolerance=tolerance)


def test_a_slotted_sector_converges_on_the_fast_operator():
    solution = ig.Problem(Path(__file__).with_name("slotted_sector.toml")).solve(mat_type="fast")
    assert solution.integral() == pytest.approx(1204.73567, abs=1e-5)  # as the dense matrix gives


def test_the_limit_of_unknowns_counts_traces_too():
    wall = ig.Dirichlet(DISC, lambda x, y: x)
    inclusion = ig.Material(ig.rectangle((-0.3, -0.2), (0.3, 0.2)), 5)
    with options("-igabem_max_dofs 1200"), pytest.raises(ig.ConvergenceError) as refusal:
        ig.solve(wall, materials=inclusion, degree=3, tolerance=1e-4)
    assert refusal.value.result.dofs <= 1200
