"""The nodes, the two families of rules and the moments, against mpmath and closed forms."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from igabem_petsc.errors import InputError
from igabem_petsc.paper.moments import log_moments
from igabem_petsc.paper.nodes import exactness_basis, quadrature_nodes
from igabem_petsc.paper.singular import singular_rule
from igabem_petsc.paper.weighted import weighted_rule
from igabem_petsc.spaces.basis import Basis

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)


@st.composite
def bases(draw):
    degree, elements = draw(st.integers(0, 8)), draw(st.sampled_from([1, 2, 3, 7, 20]))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    widths = 10 ** rng.uniform(-draw(st.sampled_from([0, 0.5, 3])), 0, elements)
    repeated = rng.random(elements) < draw(st.sampled_from([0, 0.3, 1]))
    counts = np.where(repeated, rng.integers(1, degree + 2, elements), 1)
    return Basis.from_breaks(degree, np.append(0, np.cumsum(widths)), counts, draw(st.booleans()))


def gauss(breaks, count):
    x, w = np.polynomial.legendre.leggauss(count)
    half = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()


def printed_recursion(knots, s):
    """The moment of the B-spline on `knots` by the paper's recursion, in 120 digits."""
    with mpmath.workdps(120):
        t, s, degree = [mpmath.mpf(k) for k in knots], mpmath.mpf(s), len(knots) - 2

        def primitive(z, q):
            return z and sum(
                mpmath.binomial(q, j) * s ** (q - j) * z ** (j + 1) / (j + 1)
                * (mpmath.log(abs(z)) - mpmath.mpf(1) / (j + 1))
                for j in range(q + 1)
            )  # fmt: skip

        ends = np.array([[primitive(k - s, q) for q in range(degree + 1)] for k in t], dtype=object)
        level = list(np.diff(ends, axis=0))
        for r in range(1, degree + 1):
            level = [
                (level[j][1:] - level[j][:-1] * t[j]) / (t[j + r] - t[j] or 1)
                + (level[j + 1][:-1] * t[j + r + 1] - level[j + 1][1:])
                / (t[j + r + 1] - t[j + 1] or 1)
                for j in range(len(level) - 1)
            ]
        return float(level[0][0])


@pytest.mark.parametrize(("degree", "n_ref"), [(1, 1), (2, 1), (3, 2), (5, 3), (8, 1)])
def test_node_count_is_the_papers(degree, n_ref):
    nodes = quadrature_nodes(Basis.uniform(degree, 10, (-1, 1)), n_ref)
    assert len(nodes) == 2 * degree + 2 * n_ref * 10 - 1
    assert nodes[: degree + 2] == pytest.approx(np.linspace(-1, -1 + 0.2 / n_ref, degree + 2))


def test_uniform_quadratic_weights_are_the_rational_solution():
    weights = weighted_rule(Basis.uniform(2, 10, (0, 10)))[1]
    assert weights[5].data == pytest.approx(np.array([2, 7, 12, 7, 2]) / 30, abs=1e-14)


@quick
@given(bases(), st.integers(1, 3))
def test_weighted_rule_is_exact_local_and_stable(basis, n_ref):
    nodes, weights = weighted_rule(basis, n_ref)
    exact = exactness_basis(basis, n_ref)
    s, w = gauss(exact.breaks, basis.degree + 1)
    tested = basis.evaluate(s).toarray().T * w
    masses = tested.sum(axis=1, keepdims=True)
    error = weights @ exact.evaluate(nodes).toarray() - tested @ exact.evaluate(s).toarray()
    assert np.abs(error / masses).max() < 1e-11  # the reference rounds its abscissae
    assert np.all(basis.evaluate(nodes).toarray().T[weights.nonzero()] > 0)
    assert np.max(np.abs(weights.toarray()) / masses) < 100


def test_rules_have_least_norm():
    basis = Basis(3, [0, 0, 0, 0, 0.2, 0.5, 0.6, 0.8, 1, 1, 1, 1])
    exact = exactness_basis(basis, 2)
    nodes, weights = singular_rule(basis, [0.3, 1], 2)
    values = exact.evaluate(nodes).toarray()
    assert np.abs(weights - log_moments(exact, [0.3, 1]) @ np.linalg.pinv(values)).max() < 1e-14
    for row in weighted_rule(basis, 2)[1]:
        local = values[row.indices]
        assert np.abs(local @ np.linalg.pinv(local) @ row.data - row.data).max() < 1e-13


def test_moments_at_degree_five_on_ten_thousand_elements():
    basis = Basis.uniform(5, 10_000, (-1, 1))
    for s in (-1, 0.9, 0.123456, basis.breaks[7777] + 1e-13):
        moments = log_moments(basis, s)[0]
        here = np.searchsorted(basis.breaks, s)
        near = here + np.array([-40, -22, -9, -2, -1, 0, 1, 2, 3, 4, 5, 6, 7, 26, 27, 300])
        for j in {0, 3, 5000, basis.size - 1, *np.clip(near, 0, basis.size - 1)}:
            exact = printed_recursion(basis.knots[j : j + 7], s)
            assert abs(moments[j] - exact) < 1e-14 * np.abs(moments).max()


@settings(quick, max_examples=40)
@given(bases(), st.floats(-0.5, 1.5))
def test_moments_on_any_knots(basis, where):
    basis = Basis.from_breaks(basis.degree, basis.breaks, basis.multiplicities)
    s = where * basis.interval[1]
    moments = log_moments(basis, s)[0]
    for j in {0, basis.size // 2, min(basis.size - 1, int(abs(where) * basis.size))}:
        knots = basis.knots[j : j + basis.degree + 2]
        assert abs(moments[j] - printed_recursion(knots, s)) < 1e-13 * np.ptp(knots)


@quick
@given(bases())
def test_periodic_moments_sum_to_the_closed_form(basis):
    basis = Basis.from_breaks(basis.degree, basis.breaks, basis.multiplicities, periodic=True)
    period = basis.interval[1]
    moments = log_moments(basis, [*basis.breaks, *np.linspace(-period, period, 23)])
    assert np.abs(moments.sum(axis=1) / period - np.log(period / (2 * np.pi))).max() < 1e-13


@pytest.mark.parametrize(("degree", "elements"), [(8, 60), (5, 500)])
def test_periodic_rule_has_the_circles_eigenvalues(degree, elements):
    s = np.array([0, 1e-9, 0.7, 6.28, -9])
    nodes, weights = singular_rule(Basis.uniform(degree, elements, (0, 2 * np.pi), True), s, 2)
    assert np.abs(weights @ np.cos(2 * nodes + 1) + np.pi / 2 * np.cos(2 * s + 1)).max() < 1e-13


@quick
@given(bases(), st.integers(1, 2))
def test_singular_rule_is_exact(basis, n_ref):
    nodes, weights = singular_rule(basis, n_ref=n_ref)
    exact = exactness_basis(basis, n_ref)
    moments = log_moments(exact, nodes)
    assert np.abs(weights @ exact.evaluate(nodes) - moments).max() < 1e-13 * np.abs(moments).max()


def test_singular_rule_converges_on_the_papers_square_root():
    errors = []
    for elements in (20, 80):
        t, weights = singular_rule(Basis.uniform(3, elements, (-1, 1)))
        root = np.sqrt(26)
        exact = np.pi * (np.log(2) + root / 5 * np.log(np.sqrt(25 + t**2) / (5 + root)))
        found = weights @ (np.sqrt(1 - t**2) / (t**2 + 25))
        errors.append(np.linalg.norm(found - exact) / np.linalg.norm(exact))
    assert errors[0] / errors[1] == pytest.approx(1.50e-4 / 1.85e-5, rel=0.15)  # Table 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda b: weighted_rule(b, 0), "n_ref must be a whole number"),
        (lambda b: quadrature_nodes(b, 1.5), "n_ref must be a whole number"),
        (lambda b: weighted_rule(b.knots), "expected a Basis"),
        (lambda b: log_moments(b, [0, np.inf]), "must be finite"),
        (lambda b: singular_rule(b, np.zeros((2, 2))), "flat list"),
        (lambda b: weighted_rule(b.insert_knots([np.nextafter(0.5, 1)])[0]), "too short"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(Basis.uniform(2, 4))


def test_an_abscissa_far_from_every_support():
    exact = 101 * np.log(101) - 100 * np.log(100) - 1
    assert log_moments(Basis.uniform(2, 4), [101]).sum() == pytest.approx(exact, rel=1e-13)


def test_no_abscissae_give_no_rows():
    nodes, weights = singular_rule(Basis.uniform(2, 4), [])
    assert weights.shape == (0, len(nodes))
