"""First meshes that follow the singular points and the jumps of the data, and spare rounds."""

import numpy as np
import pytest
from bench.peer_problems import PROBLEMS

import igabem_petsc as ig


def rounds(lines):
    return sum(line.startswith("assembling") for line in lines)


@pytest.mark.parametrize(
    ("name", "tolerance", "unknowns"),
    [
        ("Thick microstrip", 1e-6, 290),
        ("Thick microstrip", 1e-10, 480),
        ("Masked pair", 1e-6, 900),
        ("16 bars in a box", 1e-6, 850),
        ("Four irregular polygons", 1e-6, 300),
    ],
)
def test_a_capacitance_takes_one_round_and_is_not_oversolved(name, tolerance, unknowns):
    section, exact, _ = PROBLEMS[name]
    lines = []
    result = ig.capacitance(
        [ig.polygon(points) for points in (*section.signals, section.box)],
        materials=[ig.Material(ig.polygon(points), k) for points, k in section.dielectrics],
        tolerance=tolerance,
        progress=lines.append,
    )
    root = np.sqrt(exact().diagonal())
    error = np.abs((result.matrix[:-1, :-1] - exact()) / np.outer(root, root)).max()
    assert tolerance / 300 < error <= result.error_estimate <= tolerance
    assert rounds(lines) == 1
    assert result.dofs <= unknowns


def test_the_corners_of_a_thin_layer_at_a_wall_need_no_grading():
    """Parallel plates between insulating walls, where the field is uniform in each layer."""
    plates = [ig.polyline([(0, y), (50, y)]) for y in (0, 10)]
    walls = [ig.polyline([(x, 0), (x, 10)]) for x in (0, 50)]
    film = ig.Material(ig.rectangle((0, 4), (50, 4.5)), 3)
    result = ig.capacitance(plates, insulators=walls, materials=film, domain="interior")
    assert result.matrix[0, 0] == pytest.approx(50 / (9.5 + 0.5 / 3), rel=1e-8)
    assert result.dofs < 150


@pytest.mark.parametrize(("waves", "tolerance", "a_jump"), [(10, 1e-4, 140), (2, 1e-8, 400)])
def test_jumps_get_their_layers_at_once(waves, tolerance, a_jump):
    """The data are a square wave on a circle, whose harmonic extension is an angle."""
    lines = []
    data = ig.Dirichlet(ig.circle(), lambda x, y: np.sign(np.sin(waves * np.arctan2(y, x) + 0.3)))
    solution = ig.solve(data, tolerance=tolerance, progress=lines.append)
    jump = np.exp(-0.3j / waves)
    distance = np.geomspace(1e-3 / (1e10 * tolerance), 0.5, 40)[:, None]
    z = (jump * (1 - distance * np.exp(1j * np.linspace(-1, 1, 7)))).ravel()
    w = z**waves * np.exp(0.3j)
    exact = 2 / np.pi * np.angle((1 + w) / (1 - w))
    error = np.abs(solution.potential(np.column_stack([z.real, z.imag])) - exact).max()
    assert error <= tolerance
    assert rounds(lines) <= 2
    assert solution.dofs <= 2 * waves * a_jump
