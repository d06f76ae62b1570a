"""Spaces: their sizes, continuity and projections, and the refusal of bad input."""

import numpy as np
import pytest
from operator_cases import L_SHAPE, SLIT, distance, entries, harmonic, parabola, s_shape

import igabem_petsc as ig

LASSO = ig.polyline([(-1, 0), (0, 0), (0, 1), (1, 1), (1, 0), (0, 0)])


def random_spline(space):
    return np.random.default_rng(0).normal(size=space.size)


@pytest.mark.parametrize("degree", range(9))
@pytest.mark.parametrize("continuous", [False, True])
def test_functions_are_the_b_splines_of_the_knots(degree, continuous):
    degree = max(degree, int(continuous))
    rng = np.random.default_rng(degree)
    counts = rng.integers(1, degree + 2 - continuous, 7)
    basis = ig.Basis.from_breaks(degree, [-1, *np.sort(rng.uniform(-1, 1, 6)), 1], counts)
    space = ig.Space(parabola.curve, degree, knots=basis.knots, continuous=continuous)
    coefficients, s = random_spline(space), rng.uniform(-1, 1, 50)
    expected = basis.evaluate(s) @ np.pad(coefficients, int(continuous))
    assert distance(space.evaluate(coefficients, s), expected) < 1e-12


@pytest.mark.parametrize("degree", [2, 3, 5, 8])
@pytest.mark.parametrize("continuous", [False, True])
def test_the_seam_is_a_knot_like_the_others(degree, continuous):
    repeats = max(degree - 2, 1)  # the curve is C²
    periodic = ig.Basis.uniform(degree, 12, (-1, 1), periodic=True).knots
    for knots in (periodic, ig.Basis.uniform(degree, 12, (-1, 1)).knots, np.arange(-6, 7) / 6):
        space = ig.Space(s_shape.curve, degree, knots=knots, continuous=continuous)
        assert space.size == 12 * repeats


@pytest.mark.parametrize("curve", [L_SHAPE, L_SHAPE.reversed(), LASSO, LASSO.reversed()])
def test_knots_between_corners(curve):
    a, b = curve.interval
    corners = np.unique(curve.knots)
    knots = a + (b - a) * np.array([0, 0.03, 0.06, 0.31, 0.31, 0.57, 0.93, 0.97, 1])

    def pieces(s):
        return np.abs(s[:, None] - knots).sum(axis=1) + (s > knots[3])

    space = ig.Space(curve, 1, knots=knots, domain="exterior")
    assert space.size == 2 * (len(corners) - 1) + 7
    s = np.random.default_rng(0).uniform(a, b, 1000)
    values = np.column_stack([space.evaluate(e, s) for e in np.eye(space.size)])
    assert distance(values @ np.linalg.lstsq(values, pieces(s), rcond=None)[0], pieces(s)) < 1e-12


@pytest.mark.parametrize("assembly", ["symmetric", "paper"])
@pytest.mark.parametrize("degree", [0, 3])
def test_knots_that_differ_by_rounding_are_one(assembly, degree):
    s = np.linspace(-0.99, 0.99, 40)
    found, expected = (
        ig.solve(
            ig.Dirichlet(parabola.curve, harmonic),
            "exterior",
            degree=degree,
            knots=[-1, *inner, 1],
            assembly=assembly,
        ).density(s)
        for inner in ([0, 1e-17, 0.3, 0.1 + 0.2], np.repeat([0, 0.3], 2 if degree else 1))
    )
    assert distance(found, expected) < 1e-10


def test_continuous_functions_are_as_smooth_as_the_curve():
    assert ig.Space(ig.circle(), 3, 8, continuous=True).size == 8 + 4
    assert ig.Space(s_shape.curve, 3, 24, continuous=True).size == 24
    assert ig.Space(s_shape.curve, 5, 24, continuous=True).size == 24 + 2 * 12


def test_elements_are_shared_out():
    assert ig.Space(s_shape.curve, 0, 31).size == 31
    assert ig.Space(s_shape.curve, 0, 5).size == 12
    assert ig.Space([ig.circle(radius=5), L_SHAPE], 0, [9, 17]).size == 26
    assert ig.Space([ig.circle(radius=5), L_SHAPE], 0, iter([9, 17])).size == 26


def test_continuous_across_corners_and_curves():
    curves = [ig.polyline([(1, 0), (0, 0), (0, 1)]), ig.arc((0, 0), 1, 0, 90)]
    space = ig.Space(curves, 3, 4, continuous=True)
    coefficients = random_spline(space)
    ends = [space.evaluate(coefficients, curve.interval, k) for k, curve in enumerate(curves)]
    assert distance(*ends) < 1e-14
    corner = np.unique(curves[0].knots)[1] + np.array([-1e-13, 1e-13])
    assert np.ptp(space.evaluate(coefficients, corner)) < 1e-10
    assert np.abs(entries(ig.hypersingular, space).sum(axis=1)).max() < 1e-13


def test_jumps_across_a_slit_in_pieces():
    """The jump is continuous, so the function changes sign where the direction does."""
    left, right = ig.polyline([(-1, 0), (0, 0)]), ig.polyline([(0, 0), (1, 0)])
    energies = []
    for curves in ([left, right], [left, right.reversed()], [left.reversed(), right]):
        space = ig.Space(curves, 2, 4, continuous=True)
        load = space.load(lambda x, y, nx, ny: ny)
        energies.append(load @ np.linalg.solve(entries(ig.hypersingular, space), load))
    assert energies == pytest.approx([energies[0]] * 3, rel=1e-12)
    assert 0.95 * np.pi < energies[0] < np.pi


def test_jumps_at_a_junction_of_slits():
    """Against the solver's own plate in a flow, whose traces have one degree more."""
    curves = [SLIT, ig.polyline([(0, 0), (0.3, 1)])]
    space = ig.Space(curves, 3, 4, continuous=True)

    def data(x, y, nx, ny):
        return nx + 2 * ny

    jump = np.linalg.solve(entries(ig.hypersingular, space), space.load(data))
    solution = ig.solve(ig.Neumann(curves, data), "exterior", degree=2, elements=4)
    for k, curve in enumerate(curves):
        s = np.linspace(*curve.interval, 8)
        assert distance(space.evaluate(jump, s, k), solution.jump(s, k)) < 1e-10


@pytest.mark.parametrize("continuous", [False, True])
def test_projection(continuous):
    curves = [ig.circle(radius=0.3, center=(0.5, 0.5)), L_SHAPE]
    space = ig.Space(curves, 6, 48, continuous=continuous)
    coefficients = space.project(harmonic)
    for k, curve in enumerate(curves):
        s = np.linspace(*curve.interval, 60).reshape(3, 20)
        exact = harmonic(*np.moveaxis(curve(s), -1, 0))
        assert distance(space.evaluate(coefficients, s, k), exact) < 1e-9
    assert space.evaluate(coefficients, []).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"knots": [-1, 0.5, 0.2, 1]}, "must not decrease"),
        ({"knots": [-1, np.nan, 1]}, "finite"),
        ({"knots": [[-1, 1]]}, "flat list"),
        ({"knots": "abc"}, "real numbers"),
        ({"knots": [0, 0.5, 1]}, "both ends"),
        ({"knots": [-1, 0, 0, 0, 0, 1]}, "repeated 4 times"),
        ({"knots": [-1, 1], "elements": 3}, "not both"),
        ({"elements": 0}, "positive whole"),
        ({"elements": 2.5}, "positive whole"),
        ({"elements": True}, "positive whole"),
        ({"elements": [3, 4]}, "one for each"),
        ({"elements": [3, [4]]}, "one for each"),
        ({"elements": 10**13}, "memory"),
        ({"elements": 4, "degree": 9}, "0 to 8"),
        ({"elements": 4, "degree": 1.5}, "0 to 8"),
    ],
)
def test_bad_meshes(arguments, message):
    with pytest.raises(ig.InputError, match=message):
        ig.Space(parabola.curve, **arguments)
    with pytest.raises(ig.InputError, match=message):
        ig.solve(ig.Dirichlet(parabola.curve, 1), "exterior", **arguments)


def space(curve=SLIT, degree=2, elements=4, **arguments):
    return ig.Space(curve, degree, elements, **arguments)


def solve(curve=s_shape.curve, data=harmonic, kind=ig.Dirichlet, **arguments):
    return ig.solve(kind(curve, data), **{"elements": 12} | arguments)


BOW_TIE = [(0, 0), (1, 1), (1, 0), (0, 1)]
STRETCHED = ig.Curve(1, [0, 0, 1, 1], SLIT.control_points, weights=[1, 3])
BAD_CALLS = [
    (lambda: space(degree=0, continuous=True), "at least 1"),
    (lambda: space(domain="inside"), "'interior' or 'exterior'"),
    (lambda: space([(0, 0), (1, 1)]), "expected a Curve"),
    (lambda: space(ig.polygon(BOW_TIE)), "cross"),
    (lambda: space().evaluate([1, 2], 0.5), "all 6 coefficients"),
    (lambda: space().evaluate(np.ones(6), 0.5, curve=1), "curve"),
    (lambda: space().evaluate(np.ones(6), 7), "outside"),
    (lambda: space().load(lambda x, y: np.nan * x), "finite"),
    (lambda: ig.Space([SLIT, L_SHAPE.transformed(shift=(3, 3))], knots=[0, 1]), "one curve"),
    (lambda: ig.single_layer(SLIT), "expected a Space"),
    (lambda: ig.single_layer(space(), scale=0), "scale"),
    (lambda: ig.single_layer(space(), mat_type="sparse"), "dense, shell, fast"),
    (lambda: ig.single_layer(space(), comm="world"), "communicator"),
    (lambda: ig.single_layer(space(elements=10**6), mat_type="dense"), "does not fit"),
    (lambda: ig.single_layer(space(continuous=True), assembly="paper"), "symmetric"),
    (lambda: ig.mass(space(), test=space(STRETCHED)), "overlaps a different curve"),
    (lambda: ig.mass(space(degree=1, elements=1, continuous=True)), "no functions"),
    (lambda: ig.hypersingular(space(L_SHAPE)), "continuous=True"),
    (lambda: ig.set_multilevel(None, space()), "PETSc.PC"),
    (lambda: solve(elements=10**6, mat_type="dense"), "does not fit"),
    (lambda: solve(elements=10**6, assembly="paper"), "does not fit"),
    (lambda: solve(data=lambda x, y: x[:3]), "one real number a point"),
    (lambda: solve(parabola.curve), "gap|closed|loop"),
    (lambda: solve(assembly="galerkin"), "one of symmetric"),
    (lambda: solve(assembly="paper", elements=None), "fixed mesh"),
    (lambda: solve(assembly="paper", mat_type="fast"), "no fast form"),
    (lambda: solve(assembly="paper", preconditioner="multilevel"), "no multilevel"),
    (
        lambda: solve(
            assembly="element", elements=None, knots=[-1, 1e-13 - 1, 1e-12 - 1, 0.9, 0.9 + 1e-13, 1]
        ),
        "too short",
    ),
    (lambda: solve(assembly="paper", n_ref=0), "n_ref"),
    (lambda: solve(assembly="element", element_rules=(3, 3)), "rules"),
    (lambda: solve(assembly="element", element_rules=[[1, 2], [3]]), "three numbers"),
    (lambda: space(continuous=np.nan), "True or False"),
    (lambda: space(continuous=np.ones(2)), "True or False"),
    (lambda: solve(L_SHAPE, assembly="collocation"), "corner"),
    (lambda: solve([ig.circle(), ig.circle(radius=2)], assembly="paper"), "one smooth curve"),
    (lambda: solve(data=0, kind=ig.Neumann, assembly="paper"), "Dirichlet data only"),
]


@pytest.mark.parametrize(("call", "message"), BAD_CALLS, ids=[text for _, text in BAD_CALLS])
def test_bad_calls(call, message):
    with pytest.raises(ig.InputError, match=message):
        call()
