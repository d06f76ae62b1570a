"""Closed curves with the domain on both sides, and values on one side of a curve."""

import json
import warnings

import numpy as np
import pytest
from numpy import inf
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.cli import main

CORE, FOIL, SHIELD = (ig.circle(radius=r, name=n) for r, n in ((1, "in"), (2, "foil"), (5, "out")))
GROUND = ig.polyline([(-inf, 0), (inf, 0)])


def line(*points):
    return ig.polyline(points)


def coax(middle, **options):
    return ig.solve([ig.Dirichlet(CORE, 1), middle, ig.Dirichlet(SHIELD, 0)], **options)


@pytest.mark.parametrize("mesh", [{}, {"elements": 24, "degree": 4}])
def test_a_floating_foil(mesh):
    solution = coax(ig.Floating(FOIL, sheet=True), **mesh)
    assert solution.flux("in") == approx(2 * np.pi / np.log(5), rel=1e-7)
    assert solution.floating_potential()["foil"] == approx(np.log(2.5) / np.log(5), rel=1e-7)


def test_sheets_of_the_other_conditions():
    held = coax(ig.Dirichlet(FOIL, 3, sheet=True))
    assert held.flux("foil") == approx(2 * np.pi * (2 / np.log(2) + 3 / np.log(2.5)), rel=1e-7)
    cooled = coax(ig.Robin(FOIL, 0.5, 4, sheet=True))
    assert cooled.flux("in") == approx(-3 * 2 * np.pi / (np.log(2) + 1), rel=1e-7)
    assert cooled.flux("out") == approx(-4 * 2 * np.pi / (np.log(2.5) + 1), rel=1e-7)
    insulated = coax(ig.Neumann(FOIL, 0, sheet=True))
    assert insulated.jump(0.3, "foil") == approx(1, abs=1e-8)


@pytest.mark.parametrize("middle", [ig.Floating(FOIL), ig.Dirichlet(FOIL, 0.5)])
def test_a_foil_that_is_no_sheet_is_warned_of(middle):
    with pytest.warns(UserWarning, match="'in' has no field.*sheet=True"):
        coax(middle, tolerance=1e-3)


def test_the_foil_in_a_problem_file(tmp_path, capsys):
    rings = (1, "dirichlet = 1"), (2, "floating = 0\nSHEET"), (5, "dirichlet = 0")
    text = 'domain = "interior"\nreport = ["flux"]\n' + "".join(
        f"[[curve]]\ncircle = {{ center = [0, 0], radius = {r} }}\n{what}\n" for r, what in rings
    )
    path = tmp_path / "foil.toml"
    path.write_text(text.replace("SHEET", ""))
    assert not main(["solve", str(path)])
    assert "warning: the space inside 'curve 1' has no field" in capsys.readouterr().err
    path.write_text(text.replace("SHEET", "sheet = true"))
    assert not main(["solve", str(path), "--json"])
    printed = capsys.readouterr()
    assert json.loads(printed.out)["flux"]["curve 1"] == approx(2 * np.pi / np.log(5), rel=1e-7)
    assert not printed.err


def test_no_warning_for_an_island_with_a_field_or_for_faces_that_touch():
    box = [
        ig.Dirichlet(line((0, 0), (0, 1)), 1),
        ig.Dirichlet(line((2, 0), (2, 1)), 0),
        ig.Robin(line((1, 0), (1, 1)), 1),
        ig.Neumann([line((0, 0), (2, 0)), line((0, 1), (2, 1))], 0),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        island = ig.solve([ig.Dirichlet([SHIELD, FOIL], 0), ig.Dirichlet(CORE, lambda x, y: x)])
        tube = coax(ig.Floating([FOIL, ig.circle(radius=3)]))
        split = ig.solve(box, materials=ig.Material(ig.rectangle((1, 0), (2, 1)), 2))
    assert island.potential((0.5, 0)) == approx(0.5)
    assert tube.flux(0) == approx(2 * np.pi / np.log(2 * 5 / 3))
    assert split.flux(0) == approx(0.5)


def test_one_enclosing_conductor_that_is_claimed_but_missing_is_warned_of():
    wires = [ig.circle((x, 0), 1) for x in (-2, 2)]
    with pytest.warns(UserWarning, match="around all others"):
        result = ig.capacitance(wires, domain="interior")
    assert result.matrix[0, 0] == approx(np.pi / np.arccosh(2))


@pytest.mark.parametrize("way", [1, -1])
def test_both_sides_of_a_crack(way):
    """Across a crack on (-1, 1), the potential y becomes ±√(1 - x²) on its sides."""
    crack = line((-way, 0), (way, 0))
    solution = ig.solve(ig.Neumann(crack, 0), "exterior", applied_gradient=(0, 1))
    above, below = ("left", "right")[::way]
    assert solution.potential((0.6, 0), above) == approx(0.8, abs=1e-7)
    assert solution.potential((0.6, 0), below) == approx(-0.8, abs=1e-7)
    assert solution.potential((0.6, 0)) == approx(0, abs=1e-7)
    assert solution.gradient((0.6, 0), (0.3, 1)) == approx([-0.75, 0], abs=1e-5)
    assert solution.gradient((0.6, 0), below) == approx([0.75, 0], abs=1e-5)


def test_both_sides_of_an_interface_whose_curves_run_either_way():
    halves = [ig.arc((0, 0), 1, -90, 90), ig.arc((0, 0), 1, 90, 270).reversed()]
    solution = ig.solve([], "exterior", materials=ig.Material(halves, 3), applied_gradient=(1, 0))
    points = [(1, 0), (-1, 0), (0.2, 0.3)]
    assert solution.gradient(points, "left")[:, 0] == approx([0.5, 1.5, 0.5], abs=1e-6)
    assert solution.gradient(points, (1, 0))[:, 0] == approx([1.5, 0.5, 0.5], abs=1e-6)
    assert solution.gradient(points)[:, 0] == approx([1, 1, 0.5], abs=1e-6)


def test_the_far_side_of_a_wall_is_outside():
    solution = ig.solve(ig.Dirichlet(CORE, lambda x, y: x))
    assert solution.potential((1, 0), "left") == approx(1)
    assert np.isnan(solution.potential((1, 0), "right"))
    assert np.isnan(solution.gradient((1, 0), "right")).all()


@pytest.mark.parametrize("side", ["up", (0, 0), 1, (1, 2, 3)])
def test_a_bad_side_is_named(side):
    with pytest.raises(ig.InputError, match="side"):
        ig.solve(ig.Dirichlet(CORE, 1), elements=4).potential((1, 0), side)


def test_an_infinite_wall_has_the_values_of_its_side_with_a_field():
    pipe = ig.Dirichlet(ig.circle((0, -1), 0.1), 80)
    soil = ig.solve([pipe, ig.Robin(GROUND, 10, 5)], "exterior", tolerance=1e-6)
    below, on = soil.potential([(0, -1e-9), (0, 0)])
    assert on == approx(below, rel=1e-6)
    assert -soil.gradient((0, 0))[1] == approx(10 * (on - 5), rel=1e-4)
    assert soil.potential((0, 0), "left") == approx(5, rel=1e-6)

    line_charge = ig.solve(ig.Dirichlet(GROUND, 0), "exterior", sources=ig.Source((0, 1)))
    assert line_charge.gradient((0, 0)) == approx([0, 1 / np.pi], abs=1e-6)


@pytest.mark.parametrize("k", [1, 2])
def test_a_closed_conductor_has_the_field_of_its_outside(k):
    filling = ig.Material(SHIELD, k) if k > 1 else None
    solution = ig.capacitance([CORE, SHIELD], materials=filling).solution([1, 0])
    radial = solution.gradient([(1, 0), (5, 0)])[:, 0]
    assert radial == approx(-1 / np.log(5) / np.array([1, 5]), rel=1e-6)


def test_a_direction_picks_its_own_sector_at_a_junction():
    def u(x, y):
        return x + y + (x > 0) + 2 * (y > 0)

    conditions = [
        ig.Dirichlet(ig.rectangle((-1, -1), (1, 1)), u),
        ig.Contact(ig.polyline([(0, -1), (0, 1)]), 1),
        ig.Contact([ig.polyline([(x, 0), (0, 0)]) for x in (-1, 1)], 2),
    ]
    solution = ig.solve(conditions, tolerance=1e-5)
    for side in [(1, 1), (-1, 3), (-5, -1), (1, -0.1)]:
        exact = u(*1e-12 * np.array(side))
        assert solution.potential((0, 0), side=side) == pytest.approx(exact, abs=1e-4)


def test_at_a_reentrant_corner_every_direction_into_the_domain_has_a_value():
    wall = ig.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    solution = ig.solve(ig.Dirichlet(wall, lambda x, y: x + y), tolerance=1e-4)
    sides = [(-1, -1), (1, -1), (-1, 1), (1, -0.2), (-0.2, 1), (1, 1)]
    values = [solution.potential((1, 1), side=side) for side in sides]
    assert values == pytest.approx([2, 2, 2, 2, 2, np.nan], nan_ok=True)


def test_both_sides_of_a_sheet_hold_at_the_ends_of_its_elements():
    foil = ig.Neumann(FOIL, lambda x, y, nx, ny: nx, sheet=True)
    solution = ig.solve([ig.Dirichlet(SHIELD, lambda x, y: x), foil])
    points = FOIL(np.arange(256) / 256)
    for side in "left", "right":
        assert solution.potential(points, side) == approx(points[:, 0], abs=1e-7)
