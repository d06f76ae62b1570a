"""Forces and torques on conductors and materials, and the peak field in a material."""

import json

import numpy as np
import pytest
from numpy import pi
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.cli import main

BOX = ig.rectangle((-5, 0), (5, 5))
SLAB = ig.Material(ig.rectangle((-5, 0), (5, 1)), 4.4, name="slab")


@pytest.mark.parametrize("thickness", [0.1, 0])
def test_a_strip_on_an_interface(thickness):
    def strip(x):
        corners = (x - 1, 1), (x + 1, 1 + thickness)
        return ig.rectangle(*corners) if thickness else ig.polyline(corners)

    def energy(x):
        return ig.capacitance([strip(x), BOX], materials=SLAB, tolerance=1e-11).matrix[0, 0] / 2

    walls = [ig.Dirichlet(strip(2), 1), ig.Dirichlet(BOX, 0)]
    solution = ig.solve(walls, materials=SLAB, tolerance=1e-7)
    pull = np.dot([energy(x) for x in (1.98, 1.99, 2.01, 2.02)], [1, -8, 8, -1]) / 0.12
    on_strip, on_slab = solution.force(0), solution.material_force("slab")
    assert on_strip[0] == approx(pull, abs=1e-8) and abs(on_slab[0]) < 1e-6
    if thickness:  # the three bodies hold each other, although λ = 0.53 at the strip's feet
        assert abs(on_strip[1] + on_slab[1] + solution.force(1)[1]) < 1e-6 * abs(on_strip[1])
        torques = [solution.torque(0), solution.material_torque("slab"), solution.torque(1)]
        assert abs(sum(torques)) < 1e-6 * abs(torques[0])
    else:
        assert np.isnan([on_strip[1], on_slab[1], solution.torque(0)]).all()


def test_the_torque_on_an_ellipse_in_a_uniform_field():
    outline = ig.ellipse((3, 1), (2, 1), 30)
    rod = ig.Material(outline, 5, name="rod")
    filled = ig.solve([], "exterior", materials=rod, applied_gradient=(1, 0))
    metal = ig.solve(ig.Floating(outline), "exterior", applied_gradient=(1, 0))
    factors = np.array([1 / 3, 2 / 3])  # of depolarisation, along the two axes
    exact = 2 * pi * np.diff(4 / (1 + 4 * factors))[0] * np.sqrt(3) / 4
    assert abs(filled.material_torque("rod") - exact) < filled.estimate("material_torque", "rod")
    assert filled.material_torque("rod") == approx(exact, rel=1e-8)
    assert metal.torque() == approx(2 * pi * np.diff(1 / factors)[0] * np.sqrt(3) / 4, rel=1e-8)
    inside = np.hypot(*(np.array([np.sqrt(3), 1]) / 2 / (1 + 4 * factors)))
    assert filled.material_peak_field("rod").value == approx(inside, rel=1e-6)
    assert filled.material_peak_field("background").value > 1.5
    with pytest.raises(ig.InputError, match="rod"):
        filled.material_force("iron")


def test_a_line_charge_draws_a_dielectric_rod():
    rod = ig.Material(ig.circle((0, 1)), 4, name="rod")
    source = ig.Source((2, 1))
    solution = ig.solve([], "exterior", infinity="logarithmic", materials=rod, sources=source)
    pull = 0.6 / (12 * pi)  # by images
    assert solution.material_force("rod") == approx([pull, 0], abs=1e-10)
    assert solution.material_torque("rod") == approx(-pull, abs=1e-10)
    assert solution.material_peak_field("background") == (np.inf, (2, 1))


def test_a_charged_material_is_drawn_to_a_plane():
    cloud = ig.Material(ig.circle((1, 2), 0.5), source=4 / pi, name="cloud")
    plane = ig.Dirichlet(ig.polyline([(-np.inf, 0), (np.inf, 0)]), 0)
    solution = ig.solve(plane, "exterior", materials=cloud)
    assert solution.material_force("cloud") == approx([0, -1 / (8 * pi)], abs=1e-9)
    assert solution.material_torque("cloud") == approx(-1 / (8 * pi), abs=1e-9)


def test_a_slab_is_drawn_between_plates_and_the_command_reports_it(tmp_path, capsys):
    keys = ["force", "torque", "material_force", "material_torque", "material_peak_field"]
    (tmp_path / "slab.toml").write_text(f"""domain = "interior"
report = {keys}
material = [{{ name = "slab", rectangle = [[0, 0], [1, 0.5]], permittivity = 3 }}]
curve = [
  {{ name = "top", polyline = [[0, 0.5], [4, 0.5]], dirichlet = 1 }},
  {{ name = "bottom", polyline = [[0, 0], [4, 0]], dirichlet = 0 }},
  {{ polyline = [[0, 0], [0, 0.5]], neumann = 0 }},
  {{ polyline = [[4, 0], [4, 0.5]], neumann = 0 }},
]""")
    assert main(["solve", str(tmp_path / "slab.toml"), "--json", "--tolerance", "1e-6"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["material_force"]["slab"] == approx([2, 0], abs=1e-7)  # (k - 1) V² / 2d
    assert data["material_torque"]["slab"] == approx(-0.5)
    assert data["force"]["top"] == approx([0, -12], abs=1e-7)
    assert data["torque"] == approx({"top": -18, "bottom": 18})
    assert data["material_peak_field"]["slab"]["value"] == approx(2)
    assert set(data["estimates"]) == set(keys)


def test_a_wall_that_ends_at_a_jump_of_the_potential_has_no_force():
    lid, rest = ig.arc((0, 0), 1, 0, 180), ig.arc((0, 0), 1, 180, 360)
    solution = ig.solve([ig.Dirichlet(lid, 1), ig.Dirichlet(rest, 0)], tolerance=1e-3)
    assert np.isnan([*solution.force(0), solution.estimate("force", 0)]).all()
