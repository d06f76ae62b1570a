"""What the release 4b1fc01 gave is still given, also with a background material of k = 1."""

import json

import pytest
import released_cases
from pytest import approx
from released_cases import CASES, RECORD, outcome

import igabem_petsc as ig

RECORDED = json.loads(RECORD.read_text())
# The release did not hold the gradient to its bound at the ends of elements and at right angles.
# Doing so takes more unknowns, and in the last four cases one more round or deeper layers.
GROWTH = dict.fromkeys(["slit", "hole", "neumann", "inclusion", "baffle"], 1.15)
GROWTH |= {"island": 1.25, "dirichlet": 1.5, "floating": 1.5, "heated": 1.7}
OTHER_ADVICE = {"source on a curve"}  # still refused for the same cause


@pytest.mark.parametrize("name", CASES)
def test_values_messages_and_no_more_unknowns(name):
    found, recorded = outcome(name), RECORDED[name]
    if name in OTHER_ADVICE:
        assert found["message"].startswith(recorded["message"].partition(";")[0])
    elif "message" in recorded:
        assert found == recorded
    else:
        assert found["values"] == approx(recorded["values"], rel=2e-6, abs=2e-6)
        assert found["unknowns"] <= recorded["unknowns"] * GROWTH.get(name, 1)


@pytest.mark.parametrize("name", [n for n in CASES if not n.startswith(("capacity", "composite"))])
def test_a_background_of_one_changes_nothing(name, monkeypatch):
    plain = outcome(name)
    for function in (ig.solve, ig.capacitance):

        def with_background(*arguments, function=function, materials=None, **options):
            given = [ig.Material(), *([materials] if materials else [])]
            return function(*arguments, materials=given, **options)

        monkeypatch.setattr(released_cases.ig, function.__name__, with_background)
    found = outcome(name)
    assert json.dumps(found).replace("material 2", "material 1") == json.dumps(plain)


def test_flow_round_twenty_discs_has_one_unknown_a_wall():
    """As many as with given potentials, since no face needs both densities."""
    discs = [ig.circle((3 * k, 0), 1) for k in range(20)]
    options = {"domain": "exterior", "elements": 12, "materials": ig.Material(None, 3)}
    flow = ig.solve(ig.Flux(discs, lambda x, y, nx, ny: nx), **options)
    assert flow.dofs == 20 * ig.Space(discs[0], 3, 12, continuous=True).size
