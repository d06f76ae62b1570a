"""The paper's problems through `solve`: its table, the orders, and any knots, size and sense."""

import numpy as np
import pytest
from operator_cases import (
    ASSEMBLIES,
    distance,
    entries,
    fit_error,
    paper_report,
    paper_tables,
    parabola,
    s_shape,
)

import igabem_petsc as ig

CHEAP = {"element_rules": (12, 12, 41)}


def parabola_errors(degree, elements, assembly):
    solution = parabola.solve(degree, elements, assembly)
    result = paper_report.measure(solution, parabola.exact_density, elements)
    assert result["dofs"] == degree + elements
    return result["relative_error"], result["max_error"]


def solve_parabola(**arguments):
    condition = ig.Dirichlet(parabola.curve, parabola.datum)
    return ig.solve(condition, "exterior", infinity="logarithmic", **arguments)


def solve_plane(curve, **arguments):
    """The solution for u = -(x + y) inside a closed curve."""
    return ig.solve(ig.Dirichlet(curve, lambda x, y: -(x + y)), **arguments)


@pytest.mark.parametrize(
    ("assembly", "degree", "elements"),
    [
        (assembly, degree, elements)
        for assembly in ASSEMBLIES[:3]
        for degree, elements in paper_tables.TABLE_2
        if assembly != "element" or elements <= 40
    ],
)
def test_table_2(assembly, degree, elements):
    condition, relative, largest, _ = paper_tables.TABLE_2[degree, elements][1]
    found = parabola_errors(degree, elements, assembly)
    assert found[0] <= 1.05 * relative and found[1] <= 1.05 * largest
    if elements >= 20:
        space = ig.Space(parabola.curve, degree, elements)
        matrix = entries(ig.single_layer, space, assembly=assembly)
        assert np.linalg.cond(matrix) == pytest.approx(condition, rel=0.1)


@pytest.mark.parametrize("assembly", ["symmetric", "paper"])
@pytest.mark.parametrize(
    ("degree", "meshes"), [(2, [160, 1100]), (3, [40, 320]), (4, [20, 160]), (5, [20, 80])]
)
def test_order_holds_down_to_ten_digits(assembly, degree, meshes):
    errors = [parabola_errors(degree, count, assembly)[0] for count in meshes]
    assert -np.diff(np.log(errors)) / np.diff(np.log(meshes)) > degree + 0.9
    assert errors[-1] < 1e-10


@pytest.mark.parametrize("assembly", ["symmetric", "paper"])
def test_no_blow_up_at_degree_five(assembly):
    assert parabola_errors(5, 640, assembly)[0] < 1e-10


@pytest.mark.parametrize("assembly", ["symmetric", "paper"])
@pytest.mark.parametrize("elements", [12, 24, 48, 96, 192])
def test_s_shape_is_near_the_best_approximation(assembly, elements):
    basis, exact = ig.Basis.uniform(3, elements, (-1, 1), periodic=True), s_shape.exact_density
    solution = s_shape.solve(3, elements, assembly)
    assert solution.dofs == elements
    assert fit_error(basis, exact, solution.density) < 1.1 * fit_error(basis, exact)


@pytest.mark.parametrize("degree", range(9))
def test_symmetric_to_rounding_and_definite(degree):
    for curve, scale in ((parabola.curve, 1), (s_shape.curve, 1), (ig.circle(radius=1e3), 2e3)):
        matrix = entries(ig.single_layer, ig.Space(curve, degree, 36), scale=scale)
        assert distance(matrix.T, matrix) < 2e-15
        assert np.linalg.eigvalsh(matrix)[0] > 0


@pytest.mark.parametrize("assembly", ASSEMBLIES)
@pytest.mark.parametrize("degree", range(9))
def test_every_degree_on_uneven_and_repeated_knots(assembly, degree):
    rng = np.random.default_rng(degree)
    widths = 10 ** rng.uniform(-1, 0, 8) if degree % 2 else np.minimum(2.0 ** np.arange(14), 512)
    breaks = np.append(0, np.cumsum(widths))
    counts = rng.integers(1, degree + 2, len(widths))
    basis = ig.Basis.from_breaks(degree, 2 * breaks / breaks[-1] - 1, counts)
    solution = solve_parabola(degree=degree, knots=basis.knots, assembly=assembly)
    assert solution.dofs == basis.size
    exact = parabola.exact_density
    assert fit_error(basis, exact, solution.density) < 3 * fit_error(basis, exact) + 1e-9


@pytest.mark.parametrize("assembly", ASSEMBLIES)
@pytest.mark.parametrize("degree", [0, 1, 3])
def test_periodic_knots(assembly, degree):
    rng = np.random.default_rng(degree)
    breaks = np.union1d(np.arange(-6, 7) / 6, (np.arange(-6, 6) + rng.uniform(0.2, 0.8, 12)) / 6)
    counts = [max(degree, 1), *rng.integers(1, degree + 2, 23)]
    basis = ig.Basis.from_breaks(degree, breaks, counts, periodic=True)
    solution = solve_plane(s_shape.curve, degree=degree, knots=basis.knots, assembly=assembly)
    assert solution.dofs == basis.size
    exact = s_shape.exact_density
    assert fit_error(basis, exact, solution.density) < 1.5 * fit_error(basis, exact)


@pytest.mark.parametrize("assembly", ASSEMBLIES)
def test_clamped_knots_on_a_closed_curve_leave_the_seam_smooth(assembly):
    knots = ig.Basis.uniform(3, 24, (-1, 1)).knots
    s = np.linspace(-1, 1, 50)
    one, other = (
        solve_plane(s_shape.curve, degree=3, assembly=assembly, **CHEAP, **mesh)
        for mesh in ({"knots": knots}, {"elements": 24})
    )
    assert one.dofs == 24 and distance(one.density(s), other.density(s)) < 1e-10


@pytest.mark.parametrize("assembly", ASSEMBLIES)
@pytest.mark.parametrize("radius", [1, 1000])
@pytest.mark.parametrize("clockwise", [False, True])
def test_circles_inside_and_outside(assembly, radius, clockwise):
    curve = ig.circle(radius=radius).reversed() if clockwise else ig.circle(radius=radius)
    s = np.linspace(*curve.interval, 41)
    x = curve(s)[:, 0] / radius
    condition = ig.Dirichlet(curve, lambda x, y: 3 + x / radius)
    for domain, point, value in (("interior", 0.3, 3.3), ("exterior", 2, 3.5)):
        solution = ig.solve(condition, domain, degree=4, elements=32, assembly=assembly, **CHEAP)
        assert distance(solution.density(s), x / radius) < 2e-5
        assert solution.potential((point * radius, 0)) == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("assembly", ASSEMBLIES)
def test_a_curve_that_closes_without_saying_so(assembly):
    closed = ig.circle()
    curve = ig.Curve(closed.degree, closed.knots, closed.control_points, closed.weights)
    solution = solve_plane(curve, degree=4, elements=32, assembly=assembly, **CHEAP)
    assert solution.potential((0.2, 0.1)) == pytest.approx(-0.3, abs=1e-7)


@pytest.mark.parametrize("assembly", ASSEMBLIES)
def test_logarithmic_form_outside_a_circle(assembly):
    settings = {"infinity": "logarithmic", "degree": 4, "elements": 32, "assembly": assembly}
    solution = ig.solve(ig.Dirichlet(ig.circle(radius=1000), 1), "exterior", **settings, **CHEAP)
    assert solution.potential((1e6, 0)) == pytest.approx(2, abs=1e-7)
    with pytest.raises(ig.InputError, match="capacity 1"):
        ig.solve(ig.Dirichlet(ig.circle(), 1), "exterior", **settings, **CHEAP)


@pytest.mark.parametrize("assembly", ASSEMBLIES)
def test_data_with_normals_and_a_shell(assembly):
    s = np.linspace(0, 1, 9)
    for curve in (ig.circle(), ig.circle().reversed()):
        condition = ig.Dirichlet(curve, lambda x, y, nx, ny: nx)
        mesh = {"degree": 3, "elements": 16, "assembly": assembly}
        solution = ig.solve(condition, mat_type="shell", **mesh, **CHEAP)
        assert distance(solution.density(s), curve(s)[:, 0]) < 2e-3
