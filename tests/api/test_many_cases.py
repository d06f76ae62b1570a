"""Several sets of boundary data for one assembly."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig

DISC, RING = ig.circle(), ig.circle(radius=2)


def test_each_case_meets_the_tolerance_by_its_own_size():
    def step(x, y):
        return 1.0 * (y > 0.3)

    def other_step(x, y):
        return 1.0 * (x > 0.6)

    def harmonic_measure(z, normal, height):
        ends = normal * np.exp(1j * np.arccos(height) * np.array([-1, 1]))
        return (
            np.angle((ends[1] - z) / (ends[0] - z)) % (2 * np.pi) / np.pi
            - np.arccos(height) / np.pi
        )

    z = 0.3 + 0.8j
    cases = {
        step: harmonic_measure(z, 1j, 0.3),
        lambda x, y: 1e-9 * ((x + 1j * y) ** 9).real: 1e-9 * (z**9).real,
        other_step: harmonic_measure(z, 1, 0.6),
        7: 7,
    }
    solutions = ig.solve_many([ig.Dirichlet(DISC, data) for data in cases], tolerance=1e-6)
    for solution, exact in zip(solutions, cases.values(), strict=True):
        assert solution.error_estimate <= 1e-6
        bound = 2 * solution.estimate("potential") + 1e-14 * abs(exact)
        assert solution.potential((z.real, z.imag)) == approx(exact, abs=bound, rel=0)


@pytest.mark.parametrize("mesh", [{"tolerance": 1e-7}, {"elements": 48, "degree": 4}])
def test_sources_and_charges_drive_every_case(mesh):
    shared = {
        "domain": "exterior",
        "materials": ig.Material(ig.circle((0, 4)), 1e5, source=2),
        "sources": ig.Source((3, 0)),
        "applied_gradient": (0.2, 0),
    }
    cases = [
        [ig.Robin(DISC, 2, lambda x, y, a=a: a * x + a), ig.Floating(ig.circle((-4, 0)), 3)]
        for a in (0, 1, -5)
    ]
    points = [(2, 2), (0, 4), (-4, 1)]
    for solution, case in zip(ig.solve_many(cases, **shared, **mesh), cases, strict=True):
        alone = ig.solve(case, **shared, **mesh)
        assert solution.potential(points) == approx(alone.potential(points), abs=1e-6)
        assert solution.flux(0) == approx(-2 * np.pi - 1 - 3, rel=1e-6)
        assert solution.error_estimate < 1e-4


def test_the_fields_of_a_capacitance_carry_its_charges_and_need_one_assembly():
    bars = [ig.circle((3 * k, 0)) for k in range(4)]
    messages = []
    result = ig.capacitance(bars, elements=16, progress=messages.append)
    fields = result.solutions()
    assert sum("assembling" in message for message in messages) == 2
    assert [[field.flux(k) for k in range(4)] for field in fields] == approx(
        result.matrix, abs=1e-9
    )


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ([], "list with the conditions"),
        ([ig.Dirichlet(DISC, 0), ig.Dirichlet(RING, 0)], "same curves"),
        ([ig.Dirichlet(DISC, 0), ig.Neumann(DISC, 0)], "only in their data"),
        ([ig.Robin(DISC, 1), ig.Robin(DISC, 2)], "only in their data"),
        ([ig.Neumann(DISC, 0), ig.Neumann(DISC, 1)], "net flux"),
        (
            [[ig.Dirichlet(DISC, 0), ig.Dirichlet(ig.circle((1, 0)), u)] for u in (0, 1)],
            "different conditions",
        ),
    ],
)
def test_cases_that_are_not_one_problem(cases, message):
    with pytest.raises(ig.InputError, match=message):
        ig.solve_many(cases)


def test_a_missed_tolerance_gives_a_list_even_for_one_case():
    with pytest.raises(ig.ConvergenceError) as raised:
        ig.solve_many([ig.Dirichlet(ig.circle(), lambda x, y: np.exp(x))], tolerance=1e-17)
    assert [solution.converged for solution in raised.value.result] == [False]


def test_a_body_is_called_idle_only_if_it_is_so_in_every_case():
    rings = [ig.circle(radius=radius) for radius in (4, 3, 2, 1)]

    def case(driven):
        return [ig.Dirichlet(ring, Fraction(k == driven)) for k, ring in enumerate(rings)]

    with warnings.catch_warnings(action="error"):
        inner = ig.solve_many([case(0), case(3)], tolerance=1e-6)[1]
    assert inner.flux(3) == pytest.approx(2 * np.pi / np.log(2), rel=1e-6)
    with pytest.warns(UserWarning, match="no field"):
        ig.solve_many([case(0), case(1)], tolerance=1e-3)


def test_voltages_take_the_keys_that_named_the_conductors():
    result = ig.capacitance({1: ig.circle(), 2: ig.circle(radius=2)})
    assert result.solution({1: 1}).flux(0) == pytest.approx(2 * np.pi / np.log(2), rel=1e-8)


def test_surfaces_are_not_lost_to_a_repeated_name():
    twins = ig.capacitance([ig.circle(name="a"), ig.circle((3, 0), name="a")], tolerance=1e-3)
    with pytest.raises(ig.InputError, match="name of its own"):
        twins.surfaces()
