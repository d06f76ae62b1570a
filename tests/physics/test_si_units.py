"""Problems in drawn units with SI values, from Python, problem files and the command line."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from bench.families import drawn_units
from numpy import log, pi
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.cli import main

EPSILON_0 = drawn_units.EPSILON_0
EXAMPLES = Path(__file__).parents[2] / "examples"
PIPE = """
domain = "interior"
units = "mm"
report = ["flux"]
points = [[30, 0]]
parameters = { b = 45 }
[[material]]
conductivity = 0.04
[[curve]]
name = "warm"
circle = { center = [0, 0], radius = 20 }
dirichlet = 60
[[curve]]
name = "air"
circle = { center = [0, 0], radius = "b" }
robin = { coefficient = 8, ambient = 0 }
"""
COAX = """
units = "um"
report = ["capacitance"]
derivatives = ["b"]
parameters = { b = 3 }
[[material]]
permittivity = 11.7
conductivity = 10
[[curve]]
circle = { center = [0, 0], radius = 1 }
[[curve]]
circle = { center = [0, 0], radius = "b" }
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command on a file with this text; gives its output, or its JSON, and its messages."""
    monkeypatch.chdir(tmp_path)

    def command(text, *flags, name="solve", file="p.toml", status=0):
        if text is not None:
            Path(file).write_text(text, encoding="utf-8")
        found = main([name, str(file), *map(str, flags)])
        out, err = capsys.readouterr()
        assert found == status, err
        return json.loads(out) if "--json" in flags else out, err

    return command


def heat_loss(outer):
    return 2 * pi * 60 / (log(outer / 0.02) / 0.04 + 1 / (8 * outer))


@pytest.mark.parametrize(
    ("family", "seeds"),
    [
        (drawn_units.pipe, range(12)),
        (drawn_units.wires, (0, 1)),
        (drawn_units.rod, (0,)),
        (drawn_units.ball, range(3)),
    ],
)
def test_every_input_and_result_is_in_si(family, seeds):
    for seed in seeds:
        checks = family(np.random.default_rng(seed), {"tolerance": 1e-6, "mat_type": "auto"})
        assert [str(check) for check in checks if not check.right] == []


def test_a_pipe_in_millimetres_loses_watts(run):
    result, messages = run('physics = "heat"' + PIPE, "--json", "--save", "pipe.npz")
    assert (result["flux"]["warm"], messages) == (approx(heat_loss(0.045), rel=1e-9), "")
    assert result["units"] == {"length": "mm", "potential": "K", "gradient": "K/m", "flux": "W/m"}
    slope = -heat_loss(0.045) / (2 * pi * 0.04 * 0.03)
    loaded = run(None, "--point", 30, 0, "--json", name="evaluate", file="pipe.npz")[0]
    assert loaded["gradient"][0] == result["gradient"][0] == approx([slope, 0], abs=1e-4)
    summary = run(PIPE, "--physics", "heat", "--set", "b=6cm")[0]
    assert "Heat flow (W/m)" in summary and "dT/dx (K/m)" in summary
    assert f"{heat_loss(0.06):.6f}"[:-1] in summary


def test_without_physics_what_stays_unscaled_is_named(run):
    result, messages = run(PIPE, "--json")
    assert result["flux"]["warm"] == approx(2 * pi * 60 / (log(2.25) / 0.04 + 1 / 360))
    assert "film coefficient" in messages and "physics" in messages
    assert "film coefficient" in run(PIPE, name="check")[1]
    assert run(PIPE.replace('"mm"', '"m"'))[1] == ""


def test_the_physics_chooses_a_materials_property(run):
    assert "both `permittivity` and `conductivity`" in run(COAX, status=2)[1]
    result, messages = run(COAX, "--physics", "electrostatics", "--json")
    assert result["capacitance"][0][0] / EPSILON_0 == approx(2 * pi * 11.7 / log(3))
    assert "`conductivity` is not for" in messages
    result = run(COAX, "--physics", "current", "--json")[0]
    assert result["resistance"] == approx(log(3) / (20 * pi))
    assert result["derivatives"]["b"]["capacitance"][0][0] == approx(-20 * pi / 3 / log(3) ** 2)
    with pytest.warns(UserWarning, match="`permittivity` is not for"):
        thermal = ig.Problem("p.toml", b="0.005mm").capacitance(physics="heat")
    assert thermal.matrix[0, 0] == approx(20 * pi / log(5))


def test_cases_cells_and_surfaces_take_a_physics():
    inner, outer = ig.circle(name="core"), ig.circle(radius=2)
    options = {"physics": "electrostatics", "units": "mm", "tolerance": 1e-7}
    cases = [[ig.Flux(inner, q * EPSILON_0), ig.Dirichlet(outer, 0)] for q in (1, 3)]
    found = [one.potential((1, 0)) for one in ig.solve_many(cases, **options)]
    assert found == approx([1e-3 * log(2), 3e-3 * log(2)])
    core = ig.capacitance([inner, outer], **options).surfaces()["core"]
    squared = (EPSILON_0 / (1e-3 * log(2))) ** 2 * 2e-3 * pi
    assert [core.area / 1e-6, core.products[0, 0, 0] / squared] == approx([pi, 1])
    film = ig.Contact(ig.polyline([(0, 0.5), (1, 0.5)]), 1e-3)
    cell = ig.rectangle((0, 0), (1, 1))
    layers = ig.effective_coefficient(
        cell, ig.Material(None, 2), contacts=film, physics="heat", units="mm"
    )
    assert layers.tensor.diagonal() == approx([2, 1 / (1 / 2 + 1)])
    with pytest.warns(UserWarning, match="background has no thermal conductivity"):
        heated = ig.solve([ig.Dirichlet(outer, 3)], physics="heat", units="cm")
    assert heated.integral() == approx(3 * 4e-4 * pi)
    with pytest.raises(ig.InputError, match="`force` has no meaning"):
        heated.force()


def test_a_tensor_in_a_file(run):
    text = """
    domain = "interior"
    physics = "current"
    units = "cm"
    report = ["energy"]
    material = [{ conductivity = [["2 S/m", 0.5], [0.5, "1 + 2"]] }]
    curve = [{ circle = { center = [0, 0], radius = 1 }, dirichlet = "x + y" }]
    """
    assert run(text, "--json")[0]["energy"] == approx(6 * pi)
    assert "σ = [[2, 0.5], [0.5, 3]] S/m" in run(text, name="check")[0]
    assert "symmetric" in run(text.replace("[0.5,", "[0.4,"), status=2)[1]


def test_a_drawing_is_answered_in_ohms(run):
    flags = "--physics", "current", "--conductivity", "2mS/m", "--json"
    result = run(None, *flags, name="capacitance", file=EXAMPLES / "coax.svg")[0]
    picofarads = run(None, "--json", name="capacitance", file=EXAMPLES / "coax.svg")[0]
    product = result["resistance"] * picofarads["mutual_capacitance"] * 1e-12
    assert (result["units"], product / EPSILON_0) == ("S/m", approx(1 / 2e-3))


def test_a_conductivity_of_zero_is_not_the_default(run):
    flags = "--physics", "current", "--conductivity", "0"
    messages = run(None, *flags, name="capacitance", file=EXAMPLES / "coax.svg", status=2)[1]
    assert "--conductivity must be a positive number" in messages


def test_no_units_in_a_call_leave_the_files(tmp_path):
    (tmp_path / "pipe.toml").write_text(PIPE)
    solution = ig.Problem(tmp_path / "pipe.toml").solve(physics="heat", units=None)
    assert solution.flux("warm") == approx(heat_loss(0.045))


def test_a_body_of_revolution_needs_one_conductor(run):
    sphere = """
    axisymmetric = true
    units = "mm"
    report = ["capacitance"]
    curve = [{ arc = { center = [0, 0], radius = 5, start = -90, end = 90 } }]
    """
    assert run(sphere, "--json")[0]["capacitance"][0][0] == approx(20 * pi)
    earthed = run(sphere + "material = [{ conductivity = 0.01 }]", "--physics", "current", "--json")
    assert earthed[0]["resistance"] == approx(1 / (4 * pi * 0.01 * 0.005))
    assert earthed[0]["units"]["resistance"] == "Ω"
    assert "axisymmetric" in run(sphere, name="check")[0]

    drawing = """<svg xmlns="http://www.w3.org/2000/svg" {}>
    <path d="M0 -5 A5 5 0 0 1 0 5" fill="none" stroke="black"/></svg>"""
    options = {"name": "capacitance", "file": "ball.svg"}
    page = 'width="20mm" height="20mm" viewBox="0 -5 10 10"'
    result, messages = run(drawing.format(page), "--axisymmetric", "--json", **options)
    assert (result["units"], result["capacitance"][0][0]) == ("pF", approx(4e10 * pi * EPSILON_0))
    assert "10 mm wide and 20 mm high" in messages
    assert "--units" in run(drawing.format(""), "--axisymmetric", status=2, **options)[1]


def test_an_inductance_whose_linear_solver_fails_has_no_result(mpiexec, tmp_path):
    """In a process of its own: after one failed solve, PETSc 3.18 raises no more for that cause."""
    coil = """
    physics = "magnetostatics"
    domain = "interior"
    report = ["inductance"]
    material = [{ rectangle = [[0, 0], [1, 1]], current = 1, permeability = 5 }]
    curve = [{ circle = { center = [0, 0], radius = 4 }, dirichlet = 0 }]
    """
    flags = "-ksp_type gmres -pc_type none -ksp_max_it 1 -ksp_error_if_not_converged --json"
    (path := tmp_path / "coil.toml").write_text(coil)
    job = mpiexec(1, "-m", "igabem_petsc", "solve", path, *flags.split(), check=False)
    assert job.returncode == 1 and "The linear solver failed" in job.stderr
    assert json.loads(job.stdout)["inductance"] is None


def test_a_magnet_and_coils_from_files(run):
    result = run(None, "--json", "--tolerance", 1e-5, file=EXAMPLES / "magnet.toml")[0]
    assert result["material_force"]["iron"] == approx([-33.7554, -396.402], rel=3e-6)
    assert np.divide(result["flux_density"], result["field_strength"]) == approx(4e-7 * pi)
    text = """
    physics = "magnetostatics"
    units = "mil"
    domain = "interior"
    report = ["inductance"]
    material = [{ name = "core", circle = { center = [0, 0], radius = 1 }, current = "2mA" }]
    curve = [{ circle = { center = [0, 0], radius = 4 }, dirichlet = 0 }]
    """
    result = run(text, "--json")[0]
    assert result["conductors"] == ["core"]
    assert result["inductance"][0][0] / 2e-7 == approx(log(4) + 1 / 4)
    assert "I = 0.002 A" in run(text, name="check")[0]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (PIPE, "--physics electrostatics", "cannot use `conductivity`; give `permittivity`"),
        (PIPE, "--physics magnetostatics", "give `permeability`"),
        (PIPE.replace("conductivity", "permeability"), "", 'needs physics = "magnetostatics"'),
        (PIPE.replace('"flux"', '"force"'), "--physics heat", '"force" in `report` has no meaning'),
        (PIPE.replace('"flux"', '"inductance"'), "", '"magnetostatics"'),
        (PIPE, "--units in", "are mm, but in were asked for"),
        (PIPE, "--set c=1", "no parameter"),
        ('physics = "thermal"' + PIPE, "", "`physics` cannot be"),
        ("permittivity = 8.85" + COAX, "--physics electrostatics", "is a factor for when"),
        (
            COAX.replace("permittivity", "permeability"),
            "--physics magnetostatics --axisymmetric",
            "axisymmetric magnetostatics",
        ),
    ],
    ids=range(10),
)
def test_refusals_name_their_cause(run, text, flags, message):
    assert message in run(text, *flags.split(), status=2)[1]


def test_a_metals_keys_are_reported_as_unused(run):
    text = 'physics = "heat"' + PIPE.replace("dirichlet = 60", "dirichlet = 60\nthickness = 1")
    assert '`thickness` is for `line`, and is not used in "warm"' in run(text)[1]


def test_a_pickle_keeps_the_physics_the_magnets_and_the_tensors():
    parts = [
        ig.Material(ig.circle(), permeability=[2, 3], remanence=(0.5, 1), name="magnet"),
        ig.Material(ig.circle((3, 0)), current=400),
    ]
    field = ig.solve(
        [], "exterior", materials=parts, physics="magnetostatics", units="mm", tolerance=1e-4
    )
    copy = pickle.loads(pickle.dumps(field))
    points = [(0.2, 0.1), (3, 0.5), (5, 5)]
    assert (copy.physics, copy.units) == ("magnetostatics", "mm")
    assert np.array_equal(copy.field_strength(points), field.field_strength(points))
    assert copy.material_torque("magnet") == approx(field.material_torque("magnet"), rel=1e-12)
