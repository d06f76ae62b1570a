"""What `solve` refuses, and what it reports."""

import inspect
import math
from functools import partial

import numpy as np
import pytest
from problem_cases import L_SHAPE, SEGMENT, line

import igabem_petsc as ig

DISC = ig.circle()
HELD = ig.Dirichlet(DISC, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"domain": "inside"}, "domain must"),
        ({"infinity": "logarithmic"}, "exterior"),
        ({"tolerance": 0}, "tolerance must"),
        ({"tolerance": np.nan}, "tolerance must"),
        ({"tolerance": "1e-6"}, "tolerance must"),
        ({"tolerance": 1e-3, "elements": 4}, "not both"),
        ({"degree": 9}, "degree must"),
        ({"degree": 2.5}, "degree must"),
        ({"elements": 0}, "elements must"),
        ({"elements": [4, 4]}, "elements must"),
        ({"elements": 10**12}, "memory"),
        ({"knots": [0, 0.5]}, "both ends"),
        ({"assembly": "paper"}, "fixed mesh"),
        ({"mat_type": "sparse"}, "mat_type must"),
        ({"preconditioner": "ilu"}, "jacobi"),
        ({"progress": True}, "progress must"),
        ({"comm": 3}, "communicator"),
    ],
    ids=str,
)
def test_bad_options(options, cause):
    with pytest.raises(ig.InputError, match=cause):
        ig.solve(HELD, **options)


@pytest.mark.parametrize(
    ("conditions", "cause"),
    [
        ([], "expected Dirichlet"),
        (DISC, "expected Dirichlet"),
        ([HELD, ig.Neumann(DISC, 0)], "overlap"),
        (ig.Dirichlet(SEGMENT, 1), "closed loop"),
        ([HELD, ig.Dirichlet(line((3, 0), (4, 0)), 0)], "outside the domain"),
    ],
)
def test_bad_conditions(conditions, cause):
    with pytest.raises(ig.InputError, match=cause):
        ig.solve(conditions)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([1, 2], "finite number or a function"),
        (np.nan, "finite number or a function"),
        (1j, "finite number or a function"),
        (lambda z: z, r"takes \(x, y\)"),
        (lambda x, y: x + 1j * y, "one real number a point"),
        (lambda x, y: None, "one real number a point"),
        (lambda x, y: x[:3], "one real number a point"),
        (lambda x, y: np.sqrt(x), r"nan at \(-"),
    ],
)
def test_bad_data(data, cause):
    with pytest.raises(ig.InputError, match=cause):
        ig.solve(ig.Dirichlet(DISC, data))


def test_an_error_in_the_data_reaches_the_caller():
    with pytest.raises(KeyError, match="voltage"):
        ig.solve(ig.Dirichlet(DISC, lambda x, y: {}["voltage"]))


def test_report_and_progress():
    lines = []
    data = ig.Dirichlet(L_SHAPE, lambda x, y: x * x)
    solution = ig.solve(data, tolerance=1e-4, progress=lines.append)
    assert any(f"{solution.dofs:,} unknowns" in text for text in lines)
    assert (solution.curves, solution.domain, solution.ranks) == ((L_SHAPE,), "interior", 1)
    assert 0 < sum(solution.timings.values()) <= solution.seconds


@pytest.mark.parametrize(
    "value", [10**400, 1e308, "1", b"x", 1j, object(), np.array(2.0), [[1], 2]]
)
def test_arguments_of_the_wrong_kind_give_an_input_error_or_are_accepted(value):
    wall, cell = ig.circle(), ig.rectangle((-2, -2), (2, 2))
    given, pair = ig.Dirichlet(wall, 1), [wall, ig.circle(radius=2)]
    quick = {"tolerance": 1e-2}
    calls = [
        partial(ig.solve, value),
        partial(ig.capacitance, value),
        partial(ig.effective_coefficient, value),
        partial(ig.logarithmic_capacity, value),
        partial(ig.Dirichlet, value, 1),
        partial(ig.Dirichlet, wall, 1, sheet=value),
        partial(ig.Material, value),
        partial(ig.Source, value),
        *(partial(kind, wall, value) for kind in (ig.Flux, ig.Robin, ig.Floating, ig.Material)),
        partial(ig.Robin, wall, 1, value),
    ]
    for function, first in (
        (ig.solve, given),
        (ig.capacitance, pair),
        (ig.effective_coefficient, cell),
    ):
        for name in list(inspect.signature(function).parameters)[1:]:
            mesh = {} if name in ("elements", "knots") else quick
            calls.append(partial(function, first, **mesh | {name: value}))
    escaped = []
    for call in calls:
        try:
            call()
        except ig.InputError:
            pass
        except Exception as error:
            escaped.append((call, error))
    assert not escaped


@pytest.mark.parametrize(
    ("assembly", "setting"),
    [("symmetric", "n_ref"), ("element", "n_ref"), ("paper", "element_rules")],
)
def test_a_setting_of_another_assembly_is_reported_as_unused(assembly, setting):
    options = {"assembly": assembly, setting: {"n_ref": 2, "element_rules": (8, 8, 31)}[setting]}
    with pytest.warns(UserWarning, match=f'{setting} is not used by assembly="{assembly}"'):
        ig.solve(HELD, elements=8, **options)
    with pytest.warns(UserWarning, match=f"{setting} is not used"):
        ig.single_layer(ig.Space(DISC, elements=8), **options).destroy()


def test_a_logarithmic_growth_that_an_infinite_plane_prevents_is_reported_as_unused():
    ground = ig.Dirichlet(ig.polyline([(-np.inf, -2), (np.inf, -2)]), 0)
    with pytest.warns(UserWarning, match="logarithmic.* is not used"):
        ig.solve([HELD, ground], "exterior", infinity="logarithmic", tolerance=1e-2)


def test_logarithmic_capacity_one_is_refused_at_a_coarse_tolerance():
    side = 4 * math.pi**1.5 / math.gamma(0.25) ** 2
    square = ig.Dirichlet(ig.rectangle((0, 0), (side, side)), 1)
    with pytest.raises(ig.InputError, match="logarithmic capacity 1"):
        ig.solve(square, "exterior", infinity="logarithmic", tolerance=1e-2, degree=2)


@pytest.mark.parametrize("materials", [None, ig.Material()])
def test_no_curves(materials):
    with pytest.raises(ig.InputError, match="there are no curves"):
        ig.solve([], materials=materials)
