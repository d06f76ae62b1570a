"""Boards whose shapes just miss each other, as drawing programs leave them."""

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig

METAL = [(0, 0, 3, 1.5), (0.5, 0.6, 0.9, 0.7), (1.2, 0.3, 1.6, 0.35)]
LAYERS = {(0, 0, 3, 0.3): 4.4, (0, 0.3, 3, 0.6): 3.0, (0.4, 0.6, 1.0, 0.8): 3.5}


def capacitance(metal, layers, angle=0.0, digits=15, tolerance=1e-5):
    def shape(x0, y0, x1, y1):
        z = np.exp(1j * angle) * np.array([x0 + 1j * y0, x1 + 1j * y0, x1 + 1j * y1, x0 + 1j * y1])
        return ig.polygon(np.column_stack([z.real, z.imag]).round(digits))

    materials = [ig.Material(shape(*box), k) for box, k in layers.items()]
    return ig.capacitance([shape(*box) for box in metal], materials=materials, tolerance=tolerance)


def difference(one, other):
    size = np.sqrt(one.matrix.diagonal())
    return np.abs((one.matrix - other.matrix) / np.outer(size, size)).max()


def test_sides_that_are_off_by_1e_8_leave_the_materials_in_their_faces():
    metal = np.array([(0, 0, 2.05, 1.65), (0.2, 0.9, 0.45, 0.95)])
    layers = np.array([(0, 0, 2.05, 0.4), (0, 0.4, 2.05, 0.9)])
    metal_errors = 1e-9 * np.array([(2.249, 8.621, 5.295, 3.517), (-6.139, 1.519, 5.928, 7.821)])
    layer_errors = 1e-9 * np.array([(-9.657, 0.89, 4.732, 1.244), (8.814, -3.418, -8.78, 4.216)])
    exact, off = (
        capacitance(m, dict(zip(map(tuple, boxes), [8.0, 7.9], strict=True)))
        for m, boxes in ((metal, layers), (metal + metal_errors, layers + layer_errors))
    )
    assert difference(exact, off) < 2e-5


def test_a_turned_board_of_five_materials_rounded_to_8_decimals_is_not_refused():
    metal = [(0, 0, 3.25, 2.1), (0.4, 0.55, 0.75, 0.6), (0.85, 0.95, 1.25, 1)]
    layers = {(0, 0, 3.25, 0.55): 6.1, (0, 0.55, 3.25, 0.95): 3.7, (0, 0.95, 3.25, 1.35): 7.0}
    layers |= {(0.35, 0.55, 0.8, 0.65): 5.0, (0.75, 0.95, 1.35, 1.1): 2.0}
    rounded = capacitance(metal, layers, np.arctan2(0.15351696, -3.24637221), digits=8)
    assert difference(capacitance(metal, layers), rounded) < 2e-5


def test_slivers_that_are_solved_as_drawn_cost_few_unknowns():
    exact, rounded = (capacitance(METAL, LAYERS, 0.5, digits, 1e-6) for digits in (15, 8))
    assert difference(exact, rounded) < 2e-6
    assert rounded.dofs < 2.5 * exact.dofs


def plates(gap, k):
    """A layer that just misses the lower of two plates, between insulating walls; and its C."""
    lower, upper = (ig.polyline([(0, y), (1, y)]) for y in (0, 1))
    walls = [ig.polyline([(x, 0), (x, 1)]) for x in (0, 1)]
    return (
        lower,
        upper,
        walls,
        ig.Material(ig.rectangle((0, gap), (1, 1)), k),
        1 / (gap + (1 - gap) / k),
    )


@pytest.mark.parametrize(
    ("gap", "k", "tolerance"),
    [(1e-13, 4, 1e-9), (5e-10, 4, 1e-9), (1e-8, 4, 1e-4), (1e-8, 1e4, 1e-4), (1e-4, 1e4, 1e-7)],
)
def test_a_gap_under_a_layer_is_solved_or_lies_within_the_estimate(gap, k, tolerance):
    lower, upper, walls, layer, exact = plates(gap, k)
    found = ig.capacitance(
        [lower, upper], materials=layer, insulators=walls, domain="interior", tolerance=tolerance
    )
    assert abs(found.matrix[0, 0] / exact - 1) <= found.error_estimate <= tolerance


@pytest.mark.parametrize(("k", "starts"), [(4, 1), (1e5, 2)])
def test_a_weld_that_proves_too_wide_is_taken_back(k, starts):
    gap = 1e-10
    lower, upper, walls, layer, exact = plates(gap, k)
    given = [ig.Dirichlet(lower, 0), ig.Dirichlet(upper, 1), ig.Neumann(walls, 0)]
    lines = []
    solution = ig.solve(given, materials=layer, tolerance=1e-6, progress=lines.append)
    assert sum(line.startswith("starting again") for line in lines) == starts - 1
    true = exact * (gap + (0.1 - gap) / k)
    assert solution.potential((0.5, 0.1)) == approx(true, abs=solution.error_estimate)


def test_a_gap_between_conductors_is_never_welded():
    gap = 1e-7
    inner, outer = ig.circle(), ig.circle(radius=1 + gap)
    found = ig.capacitance([inner, outer], materials=ig.Material(outer, 3), tolerance=1e-3)
    assert found.matrix[0, 0] == approx(6 * np.pi / np.log1p(gap), rel=1e-3)


@pytest.mark.parametrize("offset", [1e-8, 1e-6])
def test_a_field_among_slivers_is_that_of_the_layers_in_series(offset):
    random = np.random.default_rng(3)

    def layer(low, high, k):
        corners = np.array([(0, low), (3, low), (3, high), (0, high)])
        return ig.Material(ig.polygon(corners + offset * random.uniform(-1, 1, (4, 2))), k)

    plates = [ig.Dirichlet(ig.polyline([(0, y), (3, y)]), y) for y in (0, 1)]
    ends = ig.Neumann([ig.polyline([(x, 0), (x, 1)]) for x in (0, 3)], 0)
    layers = [layer(0, 0.4, 4), layer(0.4, 1, 10)]
    solution = ig.solve([*plates, ends], materials=layers, tolerance=1e-6)
    assert solution.dofs < 2500  # the exact plate takes about 360
    assert solution.potential((1.5, 0.4)) == approx(0.625, abs=1e-6 + 10 * offset)
    assert solution.density(np.linspace(0.3, 2.7, 9), 1) == approx(6.25, rel=1e-4)


@pytest.mark.parametrize("k", [1e-3, 1e3])
def test_the_gradient_holds_in_a_thin_layer_between_a_plate_and_a_material(k):
    """u = cos x times the solution of u'' = u that has a continuous flux."""
    width = 1e-3

    def u(x, y):
        above = np.maximum(y - width, 0)
        return np.cos(x) * (np.sinh(y - above) * np.cosh(above) + slope * np.sinh(above))

    slope = k * np.cosh(width)
    layer = ig.Material(ig.rectangle((0, 0), (1, width)), k)
    walls = ig.Dirichlet(ig.rectangle((0, 0), (1, 1)), u)
    solution = ig.solve(walls, materials=layer, tolerance=1e-6)
    x, y = np.linspace(0.05, 0.95, 19), np.full(19, width / 3)
    exact = np.column_stack([-np.sin(x) * np.sinh(y), np.cos(x) * np.cosh(y)])
    allowed = 100 * solution.error_estimate * max(1, slope)
    assert solution.gradient(np.column_stack([x, y])) == approx(exact, abs=allowed)
