"""Derivatives by the parameters of a problem file, from Python and from the command."""

import json

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.cli import main

# Weights and knots change, the arc gains a span on one side, and the circle slides on the slab.
SHAPES = """parameters = { a = 0.3, r = "a + 0.5", k = 3 }
permittivity = "k"
[[material]]
circle = { center = ["a", 0], radius = "r" }
permittivity = "2*k*a"
[[material]]
rectangle = [[-inf, -1], [inf, "a - 0.7"]]
permittivity = 2
[[curve]]
polyline = [[-inf, -1], [inf, -1]]
[[curve]]
arc = { center = [-2.5, 0], radius = "r", start = 0, end = "300*a" }
[[curve]]
through = [[2, 1], [2.5, "1 + a"], [3, 1.2], [3.5, 1.5]]
"""
CELL = """parameters = { a = 0.2 }
applied_gradient = ["5*a", 0.4]
[[material]]
circle = { center = [0.5, 0.3], radius = "a" }
conductivity = "25*a"
[[material]]
rectangle = [[-1, 0.6], [3, "0.55 + a"]]
conductivity = 3
[[curve]]
polygon = [[0, 0], ["0.8 + a", 0], ["0.8 + 2*a", 1], ["a", 1]]
periodic = true
[[curve]]
circle = { center = ["0.2 + a", 0.87], radius = 0.06 }
floating = 0
[[curve]]
circle = { center = [0.8, 0.87], radius = 0.06 }
floating = 0
"""
CONTACT = """[[curve]]
circle = { center = [0.5, 0.3], radius = "a" }
contact = { resistance = "a" }
"""
LOADS = """parameters = { a = 0.5 }
domain = "interior"
[[material]]
circle = { center = [0.2, "a"], radius = 0.4 }
conductivity = "6*a"
source = "4*a"
[[curve]]
polyline = [[-0.5, -0.5], ["1 + a", -0.5]]
dirichlet = 2
[[curve]]
polyline = [["1 + a", -0.5], ["1 + a", 1.2], [-0.5, 1.2], [-0.5, -0.5]]
neumann = "a"
[[curve]]
circle = { center = ["a + 0.5", 0.4], radius = 0.1 }
floating = "3*a"
[[material]]
conductivity = "1 + a"
source = 1
"""
POTENTIALS = """parameters = { a = 1 }
domain = "interior"
[[curve]]
polygon = [[0, 0], [2, 0], [2, 1], ["a", 1], ["a", 2], [0, 2]]
dirichlet = "a*x^2 + sin(y)"
[[curve]]
circle = { center = [0.5, 0.5], radius = "a/5" }
dirichlet = "3*a"
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "problem.toml"


@pytest.mark.parametrize(
    ("text", "method"),
    [
        (SHAPES, "capacitance"),
        (CELL + CONTACT, "effective_coefficient"),
        (CELL, "solve"),
        (LOADS, "solve"),
        (POTENTIALS, "solve"),
    ],
    ids=["shapes", "cell", "gradient", "loads", "potentials"],
)
def test_against_fourth_order_differences(path, text, method):
    path.write_text('derivatives = ["a"]\n' + text)
    start = ig.Problem(path).parameters["a"]

    def value(step):
        solver = getattr(ig.Problem(path, a=start + step), method)
        return (
            solver(tolerance=1e-4).energy()
            if method == "solve"
            else np.array(solver(tolerance=1e-9))
        )

    near, far = (value(k * 2e-3) - value(-k * 2e-3) for k in (1, 2))
    exact = (8 * near - far) / 24e-3
    found = getattr(ig.Problem(path), method)(
        tolerance=1e-4 if method == "solve" else 1e-6
    ).derivative("A")
    assert (np.abs(found.value - exact) < found.estimate).all()
    assert found.value == approx(exact, abs=1e-5 * np.abs(exact).max())


COAX = """domain = "interior"
report = ["capacitance", "energy"]
derivatives = ["b", "V"]
parameters = { b = 3, v = 2 }
[[curve]]
circle = { center = [0, 0], radius = 1 }
dirichlet = "v"
[[curve]]
circle = { center = [0, 0], radius = "b" }
dirichlet = 0
"""


def test_the_command_reports_them_under_the_keys_of_the_results(path, capsys):
    path.write_text(COAX)
    assert main(["solve", str(path), "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    exact = -2 * np.pi / np.log(3) ** 2 / 3
    by_b, by_v = data["derivatives"]["b"], data["derivatives"]["v"]
    assert np.array(by_b["capacitance"]) == approx(exact * np.array([[1, -1], [-1, 1]]), rel=1e-9)
    assert by_b["energy"] == approx(4 * exact, rel=1e-9)
    assert by_v["energy"] == approx(8 * np.pi / np.log(3)) and not np.any(by_v["capacitance"])
    assert 0 < data["estimates"]["derivatives"]["b"]["energy"] < 1e-5
    assert main(["solve", str(path)]) == 0
    assert "Derivative of the energy by b: -6.9411" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"V"]', '"w"]', "choose from b, v"),
        ('"capacitance", "energy"', '"flux"', '"effective_coefficient" to `report`'),
    ],
)
def test_messages(path, capsys, old, new, message):
    path.write_text(COAX.replace(old, new))
    assert main(["solve", str(path)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("d", "size"), [(1.4e-17, 1), (-1e-13, 1), (1e-9, 1), (0, 1e6)])
def test_a_tiny_offset(path, d, size):
    path.write_text(
        f"""parameters = {{ d = 0 }}
        material = [{{ name = "D", coefficient = "3.3 + 1.1*d" }}]
        curve = [
          {{ circle = {{ center = [0, 0], radius = {size} }} }},
          {{ circle = {{ center = [0, 0], radius = "{4 * size} + d" }} }},
        ]"""
    )
    result = ig.Problem(path, d=d).capacitance(tolerance=1e-11, derivatives=True)
    value, estimate = result.derivative("d")
    log = np.log(4 + d / size)
    exact = 2 * np.pi * (1.1 / log - (3.3 + 1.1 * d) / log**2 / (4 * size + d))
    assert abs(value[0, 0] - exact) < estimate[0, 0] < 1e-6
    with pytest.raises(ig.InputError, match="both a parameter and a material"):
        result.derivative("D")


def test_a_kink_of_the_data_may_move(path):
    path.write_text(
        """domain = "interior"
        parameters = { j = 0.2 }
        curve = [{ circle = { center = [0, 0], radius = 1 }, dirichlet = "abs(x - j)" }]"""
    )
    value, estimate = ig.Problem(path).solve(tolerance=1e-6).derivative("j")
    # E = π Σ n aₙ² for the cosine series of the data, and that of -sign(x - j) gives the daₙ/dj.
    angle = np.arccos(0.2)
    n = np.arange(1, 10**5)
    inner = angle * (np.sinc((n - 1) * angle / np.pi) + np.sinc((n + 1) * angle / np.pi)) / 2
    a = 4 / np.pi * (inner - 0.2 * np.sin(n * angle) / n) - (n == 1)
    assert abs(value + 8 * a @ np.sin(n * angle)) < min(estimate, 1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('radius = "b"', 'radius = "max(b, 3)"', "has a kink"),
        (
            "dirichlet = 0\n",
            "dirichlet = 0\n[[material]]\ncircle = {center = [0, 0], radius = 3}\npermittivity = 2",
            "would part or cross; write them so that they stay together",
        ),
    ],
)
def test_a_missing_derivative_is_null_beside_the_results(path, capsys, old, new, message):
    path.write_text(COAX.replace(old, new))
    assert main(["solve", str(path), "--json", "--tolerance", "1e-4"]) == 0
    out, err = capsys.readouterr()
    rates = json.loads(out)["derivatives"]
    assert message in err and rates["b"]["energy"] is None and rates["v"]["energy"] > 0
