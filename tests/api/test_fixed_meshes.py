"""Every condition, material and source on a fixed mesh, against closed forms."""

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig

RING, DISC, CELL = ig.circle(radius=2), ig.circle(), ig.rectangle((-2, -2), (2, 2))
POINT = (1.2, 0.9)  # at the radius 1.5


def x_only(x, y):
    return x


PROBLEMS = {
    "flux": (
        {"conditions": [ig.Dirichlet(RING, x_only), ig.Flux(DISC, 0)]},
        0.8 * 1.2 * (1 + 1 / 2.25),
    ),
    "robin": ({"conditions": ig.Robin(RING, 0.5, x_only)}, 0.6),
    "floating": (
        {"conditions": [ig.Dirichlet(RING, x_only), ig.Floating(DISC, 2 * np.pi)]},
        4 / 3 * 1.2 * (1 - 1 / 2.25) + np.log(2 / 1.5),
    ),
    "inclusion": (
        {"conditions": ig.Dirichlet(RING, x_only), "materials": ig.Material(DISC, 3)},
        8 / 7 * 1.2 * (1 - 0.5 / 2.25),
    ),
    "high contrast": (
        {"conditions": ig.Dirichlet(RING, x_only), "materials": ig.Material(DISC, 1e10)},
        4 / 3 * 1.2 * (1 - 1 / 2.25),
    ),
    "volume source": (
        {"conditions": ig.Dirichlet(RING, 0), "materials": ig.Material(DISC, 3, source=2)},
        np.log(2 / 1.5),
    ),
    "point source and a hole": (
        {
            "conditions": [ig.Neumann(DISC, 0)],
            "domain": "exterior",
            "infinity": "logarithmic",
            "sources": ig.Source((3, 0), 2 * np.pi),
        },
        -np.log(abs((1.2 + 0.9j - 3) * (1.2 + 0.9j - 1 / 3) / 1.5)),
    ),
    "periodic": (
        {
            "conditions": ig.Periodic(CELL),
            "materials": ig.Material(ig.rectangle((-2, -1), (2, 1)), 3),
            "applied_gradient": (0, 1),
        },
        0.45,
    ),
}


@pytest.mark.parametrize("mat_type", ["dense", "fast"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_value_lies_within_the_estimate(name, mat_type):
    arguments, exact = PROBLEMS[name]
    solution = ig.solve(**arguments, elements=32, degree=4, mat_type=mat_type)
    assert solution.error_estimate < 1e-4
    assert solution.potential(POINT) == approx(exact, abs=solution.estimate("potential") + 1e-10)


def test_a_wall_of_a_lean_face_beside_coupled_ones():
    """The two sides of a conductor: an inclusion on one, an insulated hole on the other."""
    conditions = [
        ig.Dirichlet(RING, x_only, sheet=True),
        ig.Dirichlet(ig.circle(radius=9), 0),
        ig.Neumann(ig.circle((5, 0)), 0),
    ]
    both = ig.solve(conditions, materials=ig.Material(DISC, 3), tolerance=1e-7)
    outer = ig.solve([ig.Dirichlet(RING, x_only), *conditions[1:]], tolerance=1e-7)
    assert both.potential(POINT) == approx(PROBLEMS["inclusion"][1], abs=1e-6)
    assert both.potential([(4, 0), (7, 1)]) == approx(outer.potential([(4, 0), (7, 1)]), abs=1e-6)


def test_outlines_take_the_largest_count_or_their_own():
    arguments = PROBLEMS["inclusion"][0]
    counts = [ig.solve(**arguments, elements=n).dofs for n in (16, [16], [16, 16], [16, 8])]
    assert counts[0] == counts[1] == counts[2] > counts[3]


def test_a_capacitance_with_a_dielectric():
    result = ig.capacitance(
        [DISC, ig.circle(radius=4)], materials=ig.Material(RING, 3), elements=16, degree=3
    )
    assert result.matrix[0, 0] == approx(1.5 * np.pi / np.log(2), rel=1e-8)
