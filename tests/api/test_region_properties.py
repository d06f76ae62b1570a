"""What must not change with materials, how curves may meet, and what is refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf, pi
from pytest import approx
from scipy.special import comb

import igabem_petsc as ig
from igabem_petsc import Dirichlet, Material, circle, polyline, rectangle

# On a coarse grid, shapes often share edges and vertices, or touch.
HALVES = st.integers(-4, 4).map(lambda k: k / 2)
SIZES = st.integers(1, 4).map(lambda k: k / 2)
POINTS = st.tuples(HALVES, HALVES)
SHAPES = st.one_of(
    st.builds(circle, POINTS, SIZES),
    st.builds(lambda p, w, h: rectangle(p, np.add(p, (w, h))), POINTS, SIZES, SIZES),
    st.builds(
        lambda p, w, h: ig.polygon([p, np.add(p, (w, 0)), np.add(p, (h, h))]), POINTS, SIZES, SIZES
    ),
)
INNER = st.sampled_from(
    [circle(radius=0.5), rectangle((-0.5, -0.5), (0.5, 0)), polyline([(-1, 0), (0.5, 0)])]
)
COEFFICIENTS = st.sampled_from([0.2, 3.0, 9.0])
OUTER = rectangle((-2, -2), (2.5, 2))
FEW = settings(max_examples=12, deadline=None, derandomize=True)


def capacitance(conductors, materials=None, tolerance=1e-8):
    return ig.capacitance(conductors, materials=materials, tolerance=tolerance).matrix[0, 0]


@FEW
@given(INNER, st.lists(SHAPES, min_size=1, max_size=3))
def test_a_material_like_its_surroundings_changes_nothing(inner, shapes):
    materials = [Material(None, 3), *(Material(shape, 3) for shape in shapes)]
    assert capacitance([inner, OUTER], materials) == approx(
        3 * capacitance([inner, OUTER]), rel=2e-8
    )


@FEW
@given(INNER, POINTS, SIZES, COEFFICIENTS)
def test_nor_does_cutting_one_in_two(inner, corner, cut, k):
    x, y = corner
    halves = [rectangle((x, y), (x + cut, y + 1)), rectangle((x + cut, y), (x + 2.5, y + 1))]
    whole = capacitance([inner, OUTER], Material(rectangle(corner, (x + 2.5, y + 1)), k))
    assert capacitance([inner, OUTER], [Material(h, k) for h in halves]) == approx(whole, rel=2e-8)


@FEW
@given(INNER, SHAPES, COEFFICIENTS, st.floats(0, 6), st.sampled_from([1e-6, 1, 3e4]))
def test_nor_does_turning_or_scaling(inner, shape, k, angle, scale):
    turn = scale * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    *conductors, moved = (curve.transformed(turn, (scale, 0)) for curve in (inner, OUTER, shape))
    before = capacitance([inner, OUTER], Material(shape, k))
    assert capacitance(conductors, Material(moved, k)) == approx(before, rel=2e-8)


@FEW
@given(INNER, st.lists(SHAPES, min_size=1, max_size=2))
def test_a_known_field_passes_through_interfaces(inner, shapes):
    def u(x, y):
        return np.exp(x / 2) * np.cos(y / 2)

    def slope(x, y, nx, ny):
        return np.exp(x / 2) * (nx * np.cos(y / 2) - ny * np.sin(y / 2)) / 2

    materials = [Material(shape, 1) for shape in shapes]
    solution = ig.solve(
        [Dirichlet(OUTER, u), ig.Neumann(inner, slope)], materials=materials, tolerance=1e-7
    )
    points = np.array([(x, y) for x in np.arange(-2, 2.5, 0.25) for y in (-1.5, -1, 0.75, 1, 1.5)])
    assert solution.potential(points) == approx(u(*points.T), abs=2e-7)


@pytest.mark.parametrize("mat_type", ["dense", "fast"])
@pytest.mark.parametrize("body", [circle((1.4, 0.3), 0.6), rectangle((1, -1), (2, 0.5))])
def test_extreme_contrasts_approach_a_conductor_and_an_insulator(body, mat_type):
    given = [Dirichlet(circle(radius=0.5), 1), Dirichlet(OUTER, 0)]
    for k, condition in ((1e8, ig.Floating(body)), (1e-8, ig.Neumann(body, 0))):
        limit = ig.solve([*given, condition], tolerance=1e-7)
        found = ig.solve(given, materials=Material(body, k), mat_type=mat_type, tolerance=1e-7)
        assert found.flux(0) == approx(limit.flux(0), rel=1e-7)
        assert found.potential((0.8, 0.6)) == approx(limit.potential((0.8, 0.6)), abs=1e-7)


@pytest.mark.parametrize("k", [1e-10, 1e10])
def test_the_flux_inside_an_extreme_coat(k):
    given = [Dirichlet(circle(radius=0.5), 1), Dirichlet(circle(radius=2), 0)]
    solution = ig.solve(given, materials=Material(circle(), k))
    exact = 2 * pi / (np.log(2) * (1 + 1 / k))
    assert [solution.flux(0), -solution.flux(1)] == approx([exact] * 2, rel=1e-8, abs=0)


def test_later_materials_cover_earlier_ones_and_nested_loops_are_holes():
    coax = [circle(radius=0.5), circle(radius=4)]
    exact = 2 * pi / (np.log(2) * (1 + 1 / 5 + 1))
    covered = [Material(circle(radius=2), 5), Material(circle(), 1)]
    assert capacitance(coax, covered) == approx(exact, rel=1e-8)
    assert capacitance(coax, Material([circle(radius=2), circle()], 5)) == approx(exact, rel=1e-8)


def test_overlapping_shapes_of_one_conductor_are_their_union():
    bars = [rectangle((0, 0), (1, 0.5)), rectangle((0.5, 0), (1, 1)), rectangle((-1, 0), (0, 0.5))]
    outline = ig.polygon([(-1, 0), (1, 0), (1, 1), (0.5, 1), (0.5, 0.5), (-1, 0.5)])
    assert capacitance([bars, OUTER]) == approx(capacitance([outline, OUTER]), rel=2e-8)
    solution = ig.solve([Dirichlet(bars, 1), Dirichlet(OUTER, 0)], tolerance=1e-6)
    assert solution.flux(bars) == approx(capacitance([outline, OUTER]), rel=1e-6)


def test_two_wires_that_touch_have_the_capacity_of_pi_over_two():
    radius = 1e4  # whose circle is an equipotential to the fourth power of 2 / radius
    found = capacitance([[circle((-1, 0)), circle((1, 0))], circle(radius=radius)], tolerance=1e-10)
    assert radius * np.exp(-2 * pi / found) == approx(pi / 2, rel=1e-8)


def test_insulated_wires_that_touch_are_one_over_its_mirror_plane():
    pair = [circle((-1, 0), 0.5), circle((1, 0), 0.5)]
    coats = [Material(circle((x, 0)), 3) for x in (-1, 1)]
    half = capacitance([pair[1], polyline([(0, -inf), (0, inf)])], coats[1])
    assert capacitance(pair, coats) == approx(half / 2, rel=2e-8)


def test_a_wire_lying_on_a_substrate_is_the_limit_of_one_above_it():
    ground, slab = polyline([(-inf, 0), (inf, 0)]), Material(rectangle((-inf, 0), (inf, 1)), 4)
    lying, lifted = (capacitance([circle((0, y)), ground], slab, 1e-7) for y in (2, 2 + 1e-6))
    assert 0 < 1 - lifted / lying < 2e-5


def joukowski(centre):
    """z = s + 1/s on four rational quadratic arcs s = p/w, which is (p² + w²) p̄ / (w |p|²)."""

    def times(a, b):
        n, m = len(a) - 1, len(b) - 1
        return np.convolve(a * comb(n, range(n + 1)), b * comb(m, range(m + 1))) / comb(
            n + m, range(n + m + 1)
        )

    w, arcs = np.array([1, 0.5**0.5, 1]), []
    for quarter in 1j ** np.arange(4):
        p = w * (centre + (1 - centre) * quarter * np.array([1, 1 + 1j, 1j]))
        weights = times(times(p, p.conj()), w).real
        z = times(times(p, p) + times(w, w), p.conj()) / weights
        z[np.abs(z - 2) < 1e-14] = 2
        arcs.append(ig.Curve(6, np.repeat([0, 1], 7), z[:, None].view(float), weights))
    return arcs


def test_a_joukowski_trailing_edge():
    centre = -0.1 + 0.1j
    s = centre + abs(1 - centre) * np.array(
        [1.001, 1.5j, -1.1, (1 - centre) / abs(1 - centre) * 1.001]
    )
    exact = ((s - centre) + abs(1 - centre) ** 2 / (s - centre)).real + centre.real
    solution = ig.solve(ig.Neumann(joukowski(centre), 0), "exterior", applied_gradient=(1, 0))
    assert solution.potential((s + 1 / s)[:, None].view(float)) == approx(exact, abs=3e-8)
    assert ig.logarithmic_capacity(joukowski(centre)) == approx(abs(1 - centre), rel=1e-8)


def test_a_row_of_wires_over_a_plane_in_a_periodic_cell():
    def conductors(left):
        return [circle((0.5, 1), 0.2), polyline([(left, 0), (left + 1, 0)])]

    sides = [polyline([(x, 0), (x, 3)]) for x in (0, 1)]
    mirrors = ig.capacitance(
        conductors(0), insulators=[*sides, polyline([(0, 3), (1, 3)])], domain="interior"
    )
    sides = [side.transformed(shift=(0.25, 0)) for side in sides]
    cell = ig.capacitance(
        conductors(0.25), periodic=sides, insulators=polyline([(0.25, 3), (1.25, 3)])
    )
    assert cell.matrix == approx(mirrors.matrix, rel=2e-8)


def test_sources_that_balance_leave_a_mean_of_zero():
    solution = ig.solve(ig.Flux(circle(), -1), materials=Material(None, 2, source=2))
    assert solution.potential([(0, 0), (1, 0)]) == approx([0.25, 0], abs=1e-9)


def test_the_inside_of_an_infinite_strip():
    solution = ig.solve(Dirichlet(rectangle((-inf, 0), (inf, pi)), 0), sources=ig.Source((0, 1)))
    w = np.exp(np.array([1 + 2j, -4 + 1j]))
    exact = -np.log(np.abs((w - np.exp(1j)) / (w - np.exp(-1j)))) / (2 * pi)
    assert solution.potential([(1, 2), (-4, 1)]) == approx(exact, abs=1e-9)
    assert np.isnan(solution.potential((0, -1)))


PLANE, WALL = polyline([(-inf, 0), (inf, 0)], "plane"), Dirichlet(circle(name="wall"), 0)
REFUSED = {
    "must be positive": lambda: Material(circle(), 0),
    "one background": lambda: ig.solve(WALL, materials=[Material(), Material()]),
    "differ by more": lambda: ig.solve(WALL, materials=Material(circle(radius=0.5), 1e-13)),
    "'core' is open at": lambda: ig.solve(
        WALL, materials=Material(ig.arc((0, 0), 0.5, 0, 90), 2, name="core")
    ),
    "does not pair": lambda: ig.solve(ig.Periodic(ig.polygon([(0, 0), (2, 0), (1, 1), (0, 1)]))),
    "net flux of 1": lambda: ig.solve(ig.Neumann(circle(), 0), sources=ig.Source((0, 0))),
    "net flux of 2.*logarithmic": lambda: ig.solve(ig.Floating(circle(), 2), "exterior"),
    "lies on 'wall'": lambda: ig.solve(WALL, sources=ig.Source((0.6, 0.8))),
    "outside the domain": lambda: ig.solve(WALL, sources=ig.Source((2, 0))),
    r"'a' and 'b' touch at \(1, 0\)": lambda: ig.capacitance({"a": circle(), "b": circle((2, 0))}),
    "'a' and 'b' .*shorts them": lambda: ig.capacitance(
        {"a": circle(), "b": [circle(), circle((5, 0))]}
    ),
    "need an adaptive mesh": lambda: ig.solve(Dirichlet(PLANE, 0), "exterior", elements=8),
    "constant potential": lambda: ig.solve(Dirichlet(PLANE, lambda x, y: x), "exterior"),
    "cannot be floating": lambda: ig.solve(ig.Floating(PLANE), "exterior"),
    "cannot stay uniform": lambda: ig.solve(
        Dirichlet(PLANE, 0), "exterior", applied_gradient=(1, 0)
    ),
    "or a periodic cell": lambda: ig.solve(WALL, applied_gradient=(1, 0)),
    "reaches infinity": lambda: ig.solve(WALL, "exterior", materials=Material(source=1)),
    "needs a wall": lambda: ig.solve([WALL, ig.Robin(polyline([(0, 0), (0.5, 0)]), 1)]),
    "bounded domain": lambda: ig.solve(WALL, "exterior").integral(),
    "horizontal or vertical": lambda: polyline([(0, 0), (inf, 1)]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_names_its_cause(message):
    with pytest.raises(ig.InputError, match=message):
        REFUSED[message]()


@pytest.mark.parametrize("film", [1e2, 1e4, 1e7])
@pytest.mark.parametrize("mat_type", ["dense", "fast"])
def test_a_strong_film_costs_no_digits_and_few_iterations(film, mat_type):
    def ambient(x, y, nx, ny):
        return np.exp(x) * (np.cos(y) + (nx * np.cos(y) - ny * np.sin(y)) / film)

    wall = ig.polygon([(0, 0), (2, 0), (0, 1)])
    solution = ig.solve(ig.Robin(wall, film, ambient), tolerance=1e-9, mat_type=mat_type)
    x, y = np.array([(0.5, 0.3), (1, 0), (1e-6, 1e-6), (1.9, 0.05)]).T
    error = np.abs(solution.potential(np.column_stack([x, y])) - np.exp(x) * np.cos(y)).max()
    assert error / 3.4 <= 2 * solution.error_estimate + 1e-14  # half the range of u is 3.4
    assert solution.iterations < 60
