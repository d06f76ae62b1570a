"""Seeded boards with errors in their coordinates: none is wrong, and none is refused."""

import numpy as np
import pytest
from bench import boards
from bench.board_cases import boards as make_boards

pytest.importorskip("shapely")


@pytest.mark.parametrize("first", [0, 100, 460, 620])
def test_each_material_has_the_area_that_shapely_finds(first):
    errors, admitted = np.transpose([boards.arranged(first + k) for k in range(50)])
    assert (first + np.flatnonzero(errors > admitted)).tolist() == []


@pytest.mark.parametrize("seed", [8, 15, 27])
def test_a_solve_is_within_its_estimate_and_close_to_the_exact_board(seed):
    trial = boards.solved(seed, 1e-5)
    assert boards.is_right(trial, 1e-5, decade=make_boards(seed)[2]), trial
