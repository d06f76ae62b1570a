"""The basis against SciPy's B-splines and the identities of splines."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from igabem_petsc.errors import InputError
from igabem_petsc.spaces.basis import Basis

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)


@st.composite
def bases(draw):
    degree, elements = draw(st.integers(0, 8)), draw(st.integers(1, 7))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    breaks = np.cumsum(rng.uniform(0.05, 1, elements + 1)) - 2
    counts = np.where(rng.random(elements) < 0.5, 1, rng.integers(1, degree + 2, elements))
    return Basis.from_breaks(degree, breaks, counts, draw(st.booleans()))


@quick
@given(bases())
def test_values_are_scipys(basis):
    s = np.concatenate([np.linspace(*basis.interval, 40)[:-1], basis.breaks[:-1]])
    count = len(basis.knots) - basis.degree - 1
    folded = np.eye(basis.size)[np.arange(count) % basis.size]
    expected = BSpline(basis.knots, folded, basis.degree)(s)
    assert np.abs(basis.evaluate(s).toarray() - expected).max() < 1e-13


@quick
@given(bases())
def test_knots_define_the_same_basis(basis):
    again = Basis(basis.degree, basis.knots, basis.periodic)
    assert np.array_equal(again.breaks, basis.breaks)
    assert np.array_equal(again.multiplicities, basis.multiplicities)


@quick
@given(bases())
def test_knot_insertion_keeps_every_function(basis):
    rng = np.random.default_rng(0)
    repeatable = basis.breaks[:-1][basis.multiplicities <= basis.degree]
    fine, matrix = basis.insert_knots([*rng.uniform(*basis.interval, 5), *repeatable])
    assert fine.size == basis.size + 5 + len(repeatable)
    s = np.linspace(*basis.interval, 61)
    assert abs(fine.evaluate(s) @ matrix - basis.evaluate(s)).max() < 1e-13
    assert matrix.min() > -1e-14


def test_greville_points_reproduce_the_parameter():
    basis = Basis(3, [0, 0, 0, 0, 0.1, 0.5, 0.5, 2, 2, 2, 2])
    s = np.linspace(0, 2, 17)
    assert np.abs(basis.evaluate(s) @ basis.greville() - s).max() < 1e-15
    assert Basis(0, [0, 1, 3]).greville().tolist() == [0.5, 2]
    assert Basis.uniform(2, 4, (0, 4), periodic=True).greville().tolist() == [3.5, 0.5, 1.5, 2.5]


def test_the_papers_cyclic_knots():
    basis = Basis(3, np.arange(-9, 10) / 6, periodic=True)
    assert (basis.size, basis.interval) == (12, (-1, 1))
    assert basis.evaluate([1, 3]).toarray()[:, :3] == pytest.approx(np.array([[1, 4, 1]] * 2) / 6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Basis(9, np.arange(30)), "from 0 to 8"),
        (lambda: Basis(1.5, [0, 0, 1, 1]), "whole number"),
        (lambda: Basis(1, [0, 0, 2, 1, 3, 3]), "must not decrease"),
        (lambda: Basis(1, [0, 0, np.nan, 1, 1]), "finite"),
        (lambda: Basis(1, [0, 0, 1j, 1, 1]), "real numbers"),
        (lambda: Basis(2, [0, 0, 1, 1]), "at least 6 knots"),
        (lambda: Basis(1, [1, 1, 1, 1]), "no interval"),
        (lambda: Basis(1, [0, 1, 2, 3]), "exactly 2 times"),
        (lambda: Basis(1, [0, 0, 1, 1, 1, 2, 2]), "multiplicity 3"),
        (lambda: Basis(1, [0, 0, 1, 2, 2], periodic=True), "spacing of the other end"),
        (lambda: Basis.uniform(2, 0), "at least 1"),
        (lambda: Basis.uniform(2, 3, (1, 0)), "a < b"),
        (lambda: Basis.from_breaks(2, [0, 1, 2], [1, 1, 1]), "each of the 2 elements"),
        (lambda: Basis.uniform(2, 3).evaluate([1.1]), "must lie in"),
        (lambda: Basis.uniform(2, 3).insert_knots([1]), "strictly inside"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()
