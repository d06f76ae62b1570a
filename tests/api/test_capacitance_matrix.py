"""The Maxwell matrix and logarithmic capacity."""

import numpy as np
import pytest
from problem_cases import (
    ELECTRODES,
    INSULATED,
    QUADRILATERAL_ENERGY,
    SQUARES_ENERGY,
    STRIPS,
    STRIPS_ENERGY,
    line,
    square,
)
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.adapt import energy

PAIR = np.array([[1, -1], [-1, 1]])
WIRES = [ig.circle(), ig.circle((3, 0))]
CONDENSERS = {
    "eccentric coax": ([ig.circle(), ig.circle((0.5, 0), 0.4)], 2 * np.pi / np.arccosh(0.91 / 0.8)),
    "thin wires": ([ig.circle((x, 0), 1e-7) for x in (0, 1)], np.pi / np.arccosh(5e6)),
    "close wires": ([ig.circle(), ig.circle((2.0001, 0))], np.pi / np.arccosh(1.00005)),
    "strips": (STRIPS, STRIPS_ENERGY),
    "squares": ([square(), square(0.5)], SQUARES_ENERGY),
    "two-part conductor": (
        [[ig.circle(), ig.circle(radius=4)], ig.circle(radius=2)],
        4 * np.pi / np.log(2),
    ),
}
CAPACITIES = {
    "segment": (line((0, 0), (1, 0)), 0.25),
    "unit circle": (ig.circle(), 1),
    "ellipse": (ig.ellipse((0, 0), (2, 1)), 1.5),
    "square": (square(0.5), 0.59017029950804811),
    "two segments": ([line((0, 0), (1 / 3, 0)), line((2 / 3, 0), (1, 0))], 2**0.5 / 6),
    "nearly closed arc": (ig.arc((0, 0), 1, 0, 359), np.sin(np.radians(359) / 4)),
    "cross": ([line((0, 0), tip) for tip in ((1, 0), (0, 1), (-1, 0), (0, -1))], 0.5**0.5),
    "nested": ([ig.circle(radius=3), square()], 3),
    "far apart": ([ig.circle(), ig.circle((1e8, 0))], 1e4),
}


@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
@pytest.mark.parametrize("name", CONDENSERS)
def test_two_conductors(name, tolerance):
    conductors, exact = CONDENSERS[name]
    result = ig.capacitance(conductors, tolerance=tolerance)
    assert result.converged
    assert result.error_estimate <= tolerance
    assert result.matrix == approx(exact * PAIR, rel=min(tolerance, 2 * result.error_estimate))


@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
@pytest.mark.parametrize("name", CAPACITIES)
def test_logarithmic_capacity(name, tolerance):
    curves, exact = CAPACITIES[name]
    capacity = ig.logarithmic_capacity(curves, tolerance=tolerance)
    assert capacity.error_estimate <= tolerance
    assert capacity == approx(exact, rel=min(tolerance, 2 * capacity.error_estimate))


@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
def test_insulators(tolerance):
    result = ig.capacitance(
        ELECTRODES, insulators=INSULATED, domain="interior", tolerance=tolerance
    )
    assert result.matrix == approx(QUADRILATERAL_ENERGY * PAIR, rel=tolerance)


def test_insulator_on_a_field_line_changes_nothing():
    result = ig.capacitance(WIRES, insulators=line((5, 0), (6, 0)), domain="exterior")
    assert result.matrix == approx(np.pi / np.arccosh(1.5) * PAIR, rel=1e-8)


def test_estimate_on_a_fixed_mesh():
    result = ig.capacitance(WIRES, elements=16)
    error = abs(result.matrix[0, 0] * np.arccosh(1.5) / np.pi - 1)
    assert error < result.error_estimate < 100 * error


def chain(links):
    """The matrix of conductors that each see only their neighbours."""
    differences = np.diff(np.eye(len(links) + 1), axis=0)
    return differences.T @ np.diag(links) @ differences


@pytest.mark.parametrize("count", [2, 4, 6])
def test_shields(count):
    conductors = [ig.circle(radius=2.0**-k) for k in range(count)][::-1] + [ig.circle((3, 0))]
    exact = chain([2 * np.pi / np.log(2)] * (count - 1) + [np.pi / np.arccosh(1.5)])
    assert ig.capacitance(conductors).matrix == approx(exact, abs=1e-7)


def test_shields_in_an_insulating_box():
    conductors = [ig.circle(radius=r) for r in (1, 2, 3)]
    result = ig.capacitance(conductors, insulators=square(5), domain="interior")
    assert result.matrix == approx(chain(2 * np.pi / np.log([2, 1.5])), abs=1e-7)


def test_close_plates_have_their_fringe():
    gap = 1e-5
    plates = [line((0, y), (1, y)) for y in (0, gap)]
    palmer = 1 / gap + (1 + np.log(2 * np.pi / gap)) / np.pi  # the next term is 1e-10 of this
    assert ig.capacitance(plates).matrix[0, 0] == approx(palmer, rel=1e-8)


def test_long_channel():
    ends = [line((x, 0), (x, 1)) for x in (0, 1000)]
    sides = [line((0, y), (1000, y)) for y in (0, 1)]
    result = ig.capacitance(ends, insulators=sides, domain="interior")
    assert result.matrix == approx(1e-3 * PAIR, rel=1e-8)


def test_tolerance_below_rounding():
    with pytest.raises(ig.ConvergenceError, match="not met") as caught:
        ig.capacitance(WIRES, tolerance=1e-16)
    assert not caught.value.result.converged
    assert caught.value.result.matrix == approx(np.pi / np.arccosh(1.5) * PAIR, rel=1e-12)


def test_many_thin_wires():
    """Line charges are exact up to the square of radius over distance."""
    z = (np.arange(5)[:, None] + 1.3j * np.arange(4)).ravel()
    matrix = ig.capacitance([ig.circle((c.real, c.imag), 1e-5) for c in z]).matrix
    potentials = -np.log(np.abs(z[:, None] - z) + 1e-5 * np.eye(20)) / (2 * np.pi)
    bordered = np.block([[potentials, np.ones((20, 1))], [np.ones(20), 0]])
    assert matrix == approx(np.linalg.inv(bordered)[:20, :20], abs=1e-8)


@pytest.mark.parametrize(
    "defect", [-50 * np.eye(2), [[0, 1e-4], [-1e-4, 0]], 10 * np.fliplr(np.eye(2))]
)
def test_defects_of_the_raw_matrix_are_not_tidied_away(defect, monkeypatch):
    raw = energy._stationary
    monkeypatch.setattr(energy, "_stationary", lambda *arguments: raw(*arguments) + defect)
    with pytest.raises(ig.ConvergenceError):
        ig.capacitance(WIRES)


@pytest.mark.parametrize(
    "box", [{}, {"insulators": square(4), "domain": "interior"}], ids=["free", "boxed"]
)
def test_matrix_gives_the_charges_of_a_solution(box):
    conductors = [
        ig.circle((-2, 0)),
        ig.circle((1, 0), 0.1),
        line((0, 1), (1, 2)),
        ig.ellipse((1, -2), (1, 0.5)),
    ]
    result = ig.capacitance(conductors, permittivity=3, tolerance=1e-4, **box)
    voltages = np.array([1, -2, 0, 4])
    solution, charges = result.solution(voltages), result.matrix @ voltages
    assert [3 * solution.flux(curve) for curve in conductors] == approx(charges, abs=1e-3)
    assert 3 * solution.energy() == approx(voltages @ charges, rel=1e-4)


def test_field_of_a_coax():
    result = ig.capacitance(
        {"core": ig.circle(), "shield": ig.circle(radius=2)}, permittivity=2e-11
    )
    assert result.names == ("core", "shield")
    assert np.asarray(result) == approx(4e-11 * np.pi / np.log(2) * PAIR, rel=1e-8, abs=0)
    solution = result.solution({"shield": 0, "core": 1})
    assert solution.flux("core") == approx(2 * np.pi / np.log(2), rel=1e-8)
    found = solution.potential([(0, 0), (1.5, 0), (5, 0)])
    assert found == approx([1, np.log2(4 / 3), 0], abs=1e-8)
    with pytest.raises(ig.InputError, match="one voltage for each"):
        result.solution([1, 0, 0])


@pytest.mark.parametrize(
    ("conductors", "options", "cause"),
    [
        (WIRES[:1], {}, "at least two"),
        ([line((0, 0), (1, 0)), line((1, 0), (1, 1))], {}, r"touch at \(1, 0\)"),
        ([ig.circle(), ig.circle((1, 0))], {}, "touch at .*shorts them"),
        ([ig.circle(), []], {}, "no curves"),
        (WIRES, {"permittivity": -1}, "permittivity"),
        (WIRES, {"insulators": square(9)}, "domain"),
        (WIRES, {"insulators": [3], "domain": "exterior"}, "expected a Curve"),
    ],
)
def test_bad_arguments(conductors, options, cause):
    with pytest.raises(ig.InputError, match=cause):
        ig.capacitance(conductors, **options)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-10])
def test_many_conductors_by_rough_operators(tolerance):
    specks = [ig.circle((1.5, k), 1e-6) for k in range(1, 6)]
    matrix = ig.capacitance([*STRIPS, *specks], tolerance=tolerance, mat_type="fast").matrix
    # Potentials ±1/2 leave the line x = 1.5 at 0, so specks there feel next to nothing.
    voltages = np.append([0.5, -0.5], np.zeros(5))
    assert voltages @ matrix @ voltages == approx(STRIPS_ENERGY, rel=2 * tolerance)
