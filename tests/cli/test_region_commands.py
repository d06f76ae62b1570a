"""Materials, parameters and the further reports on the command line."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig

COAX = """
domain = "interior"
report = ["capacitance", "flux", "material_energy", "force", "peak_field", "integral"]
points = [[0, "m"]]
[parameters]
b = "m + 3/4"
m = 1
V = 1
[[material]]
permittivity = 2
[[material]]
name = "coat"
circle = { center = [0, 0], radius = "m" }
conductivity = "2 * 2"
[[curve]]
name = "core"
circle = { center = [0, 0], radius = "m/2" }
dirichlet = "v + 0*x"
[[curve]]
name = "shield"
circle = { center = [0, 0], radius = "b" }
dirichlet = 0
"""
EXACT = 2 * np.pi / (np.log(2) / 4 + np.log(1.75) / 2)
DRAWING = """<svg xmlns="http://www.w3.org/2000/svg"><circle id="shield" r="1.75" fill="none"
stroke="black"/><circle id="coat" r="1" fill="tan"/><circle id="core" r="0.5"/></svg>"""


def written(text, name="p.toml"):
    Path(name).write_text(text)
    return name


def test_the_reports_of_a_layered_coax(cli):
    data = cli("solve", written(COAX), "--json").json
    assert data["capacitance"][0][0] == approx(EXACT, rel=1e-8)
    assert data["flux"] == approx({"core": EXACT, "shield": -EXACT}, rel=1e-8)
    assert data["material_energy"]["coat"] == approx(EXACT**2 * np.log(2) / (8 * np.pi), rel=1e-8)
    assert data["force"]["core"] == approx([0, 0], abs=1e-8)
    assert data["peak_field"]["core"]["value"] == approx(EXACT / (4 * np.pi), rel=1e-8)
    assert data["potential"] == approx([0.617548386009007], abs=1e-9)
    assert 0 < data["estimates"]["flux"]["core"] < 1e-7 * EXACT
    assert "13.867267" in cli("solve", "p.toml").out


def test_the_examples(cli, examples):
    data = cli("solve", examples / "microstrip.toml", "--json", "--tolerance", 1e-6).json
    assert data["flux"]["strip"] == approx(19.5913027152586, rel=1e-6)
    tensor = cli("solve", examples / "composite.toml", "--json").json["effective_coefficient"]
    assert np.array(tensor) == approx(2.41546738018724 * np.eye(2), abs=3e-8)


def test_the_other_conditions(cli):
    text = """
    domain = "interior"
    report = ["peak_field"]
    source = [{ point = [0, 1.5], strength = 0 }]
    [[curve]]
    name = "rod"
    circle = { center = [0, 0], radius = 1 }
    floating = 3
    [[curve]]
    circle = { center = [0, 0], radius = 2 }
    robin = { coefficient = 3, ambient = "10" }
    """
    rise = 3 * (np.log(2) + 1 / 6) / (2 * np.pi)
    assert cli("solve", written(text), "--json").json["floating_potential"] == approx(
        {"rod": 10 + rise}
    )
    heated = text.replace("floating = 3", 'flux = "3 / (2*pi)"').replace(
        "report", "points = [[1, 0]]\nreport"
    )
    assert cli("solve", written(heated), "--json").json["potential"] == approx([10 + rise])


def test_files_and_check_show_the_materials(cli):
    outputs = "--vtk", "f.vtk", "--csv", "f.csv", "--plot", "f.svg", "--save", "f.npz"
    cli("solve", written(COAX.replace('points = [[0, "m"]]', "")), *outputs)
    with open("f.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    beside = {(row["name"], row["material"]) for row in rows}
    assert beside == {
        ("core", "coat"),
        ("coat", "coat"),
        ("coat", "background"),
        ("shield", "background"),
    }
    charge = sum(float(r["weight"]) * float(r["density"]) for r in rows if r["name"] == "core")
    assert charge == approx(EXACT, rel=1e-8)
    assert b"\nmaterial 1 " in Path("f.vtk").read_bytes()
    assert "coat: 4" in Path("f.svg").read_text()
    assert ig.load("f.npz").material_energy().keys() == {"coat", "background"}
    faces = cli("check", "p.toml", "--json", "--plot", "c.svg").json["faces"]
    assert {(f["material"], f["coefficient"]) for f in faces} == {("coat", 4), ("background", 2)}
    assert "coat: 4" in Path("c.svg").read_text()


def test_a_dielectric_of_a_drawing(cli):
    flags = "--dielectric", "COAT=4", "--permittivity", 2
    data = cli("capacitance", written(DRAWING, "d.svg"), *flags, "--json").json
    assert data["conductors"] == ["shield", "core"]
    assert data["mutual_capacitance"] == approx(8.8541878188 * EXACT, rel=1e-8)
    assert (
        "Did you mean 'coat'" in cli("capacitance", "d.svg", "--dielectric", "cot=4", status=2).err
    )
    assert "NAME=E" in cli("capacitance", "d.svg", "--dielectric", "4", status=2).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("m = 1", 'm = "b"', "cycle: b needs m needs b"),
        ("V = 1", "x = 1", "cannot name a parameter"),
        ('"m/2"', '"mm/2"', 'unknown name "mm"; did you mean `m`?'),
        ('"2 * 2"', '"1 - 2"', "`conductivity` must be above 0"),
        ('conductivity = "2 * 2"', "", "no coefficient"),
        (
            'circle = { center = [0, 0], radius = "m" }',
            "polyline = [[0, 1], [1, 1]]",
            "'coat' is open",
        ),
        ("dirichlet = 0", "floating = true", "floating = 0"),
        ("dirichlet = 0", "dirichlet = 0\nflux = 1", "both `dirichlet` and `flux`"),
        ('"integral"', '"effective_coefficient"', "needs a cell"),
        ('[0, 0], radius = "b"', "[inf, 0], radius = 1", "finite number"),
    ],
)
def test_bad_files(cli, old, new, message):
    assert message in cli("solve", written(COAX.replace(old, new)), status=2).err


def test_a_force_that_is_not_supported_costs_no_other(cli):
    Path("stack.toml").write_text(
        """physics = "magnetostatics"
domain = "exterior"
report = ["material_force"]
material = [
  { name = "magnet", circle = { center = [0, 0], radius = 1 }, remanence = [1, 0] },
  { name = "sheets", rectangle = [[2, -1], [3, 1]], permeability = [[9, 0], [0, 2]] },
  { name = "iron", rectangle = [[3, -1], [4, 1]], permeability = 5 },
]
"""
    )
    run = cli("solve", "stack.toml", "--tolerance", 1e-3, "--json")
    assert run.json["material_force"]["magnet"][0] > 0
    assert "sheets" not in run.json["material_force"] and "leaves out 'sheets'" in run.err


def test_points_in_other_units_are_converted_to_the_solution_s(cli):
    ig.solve(ig.Dirichlet(ig.circle(radius=50), lambda x, y: x), units="mm").save("a.npz")
    Path("p.csv").write_text("x (cm),y (cm)\n2,1\n")
    run = cli("evaluate", "a.npz", "--point", "-1cm", 3, "--points", "p.csv", "--json")
    assert run.json["potential"] == pytest.approx([-10, 20]) and "converted to mm" in run.err
    ig.solve(ig.Dirichlet(ig.circle(), 1)).save("b.npz")
    assert "has no units" in cli("evaluate", "b.npz", "--point", "1mm", 0, status=2).err
