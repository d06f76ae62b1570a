"""Seeded problems with known solutions: none is wrong, and none is refused."""

import pytest
from bench.trust import trial


@pytest.mark.parametrize("seed", [*range(40), 327, 373, 600, 961])
def test_the_error_is_within_the_tolerance_and_twice_the_estimate(seed):
    _, tolerance, error, estimate = trial(seed)
    assert error <= min(tolerance, 2 * estimate)
