"""Seeded problems with known solutions: none is wrong, and none is refused."""

import pytest
from bench.trust import Trial


@pytest.mark.parametrize(
    "seed", [1, 4, 5, 6, 12, 17, 20, 21, 22, 23, 29, 34, 35, 36, 37, 38, 279, 460]
)
def test_every_result_is_within_its_bound_and_twice_its_estimate(seed):
    assert [str(check) for check in Trial(seed).checks() if not check.right] == []
