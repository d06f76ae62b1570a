"""The singular rule against the paper's Table 1, as scripts/paper_tables.py reads and prints it."""

import contextlib
import io
import runpy

import numpy as np
import pytest
from operator_cases import ROOT


@pytest.fixture(scope="module")
def printed():
    """For each (degree, integrand): its reading, and the published and the measured entries."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        runpy.run_path(str(ROOT / "scripts/paper_tables.py"))["rule_table"]()
    lines = [line.split("|")[1:-1] for line in output.getvalue().splitlines() if " / " in line]
    return {
        (int(degree), integrand.strip()): (
            (int(n_ref), entries.strip()),
            *np.array([pair.split("/") for pair in pairs], float).T,
        )
        for degree, integrand, n_ref, entries, *pairs, _ in lines
    }


def factors(published, measured):
    return np.maximum(measured / published, published / measured)


@pytest.mark.parametrize("degree", [2, 3, 4, 5])
def test_b_spline_rows_are_met_by_err_as_printed(printed, degree):
    reading, published, measured = printed[degree, "B-spline"]
    falling = np.append(True, np.diff(published) < 0)
    assert reading == (2, "ERR")
    assert falling.sum() == (3 if degree == 5 else 5)
    assert factors(published, measured)[falling].max() < 3.3
    assert (np.diff(measured) < 0).all()


def test_the_other_rows_are_met_by_its_root(printed):
    others = {key: row for key, row in printed.items() if key[1] != "B-spline"}
    assert len(others) == 7
    for key, (reading, published, measured) in others.items():
        assert reading == (1 if key == (3, "t^4") else 2, "sqrt(ERR)")
        assert factors(published, measured).max() < (1.5 if key == (3, "t^4") else 2.4)
