"""Many layers, inclusions and conductors: results, and the methods that keep their cost linear."""

from math import comb

import numpy as np
import pytest

import igabem_petsc as ig
from igabem_petsc.linalg.solvers import skeleton
from igabem_petsc.parallel import memory
from igabem_petsc.system import equations, matrix, solver_choice
from igabem_petsc.system.solver_choice import SolverKind

RANDOM = np.random.default_rng(1)
CENTRES = np.add.outer(np.arange(4), 1j * np.arange(3)).ravel() + RANDOM.uniform(-0.1, 0.1, 12)
POINTS = np.column_stack([CENTRES.real, CENTRES.imag])
BOX = ig.rectangle((-0.7, -0.7), (3.7, 2.7))


def grid_capacitance(columns, rows, **arguments):
    """The result for k = a(x) b(y) between two plates, and its exact value."""
    random = np.random.default_rng(2)
    x, y = (np.append(0, np.cumsum(random.uniform(0.5, 1.5, n))) / n for n in (columns, rows))
    a, b = 10 ** random.random(columns), 10 ** random.random(rows)
    cells = [
        ig.Material(ig.rectangle((x[i], y[j]), (x[i + 1], y[j + 1])), a[i] * b[j])
        for i in range(columns)
        for j in range(rows)
    ]
    plates = [ig.polyline([(0, height), (x[-1], height)]) for height in (0, y[-1])]
    ends = [ig.polyline([(side, 0), (side, y[-1])]) for side in (0, x[-1])]
    found = ig.capacitance(plates, insulators=ends, domain="interior", materials=cells, **arguments)
    return found, (a @ np.diff(x)) / (np.diff(y) / b).sum()


@pytest.mark.parametrize("shape", [(1, 70), (6, 7)])
def test_many_faces_are_eliminated_one_by_one(shape):
    found, exact = grid_capacitance(*shape, tolerance=1e-4)
    assert found.iterations == 1
    assert found.matrix[0, 0] == pytest.approx(exact, rel=1e-6)


def rayleigh_fields(radius, contrast, terms=20):
    """The gradients at the CENTRES of discs in a unit field, by Rayleigh's multipole method."""
    ratio, orders = (1 - contrast) / (1 + contrast), np.arange(1, terms + 1)
    apart = CENTRES[:, None] - CENTRES + np.diag(np.full(len(CENTRES), np.inf))
    steps = radius / apart
    shift = np.array(
        [[(-1) ** m * comb(m + n - 1, m) * steps ** (m + n) for n in orders] for m in orders]
    )
    applied = np.outer(orders == 1, np.ones(len(CENTRES))).astype(complex)
    local = applied
    for _ in range(60):
        local = applied + ratio * np.einsum("mnij,nj->mi", shift, local.conj())
    return 2 / (1 + contrast) * local[0].conj()


@pytest.mark.parametrize("contrast", [1e-8, 3, 1e3, 1e8])
def test_inclusions_take_few_iterations_at_any_contrast(contrast):
    discs = ig.Material([ig.circle(point, 0.3) for point in POINTS], contrast)
    settings = {"applied_gradient": (1, 0), "tolerance": 1e-6, "mat_type": "fast"}
    solution = ig.solve([], "exterior", materials=discs, **settings)
    assert 1 < solution.iterations <= 16
    exact = rayleigh_fields(0.3, contrast)
    np.testing.assert_allclose(solution.gradient(POINTS) @ [1, 1j], exact, rtol=1e-6)


SHAPES = [ig.ellipse(point, (0.38, 0.25), 50 * k) for k, point in enumerate(POINTS)]
HALVES = [
    ig.rectangle(point - (0.3, 0.3 * k), point + (0.3, 0.3 - 0.3 * k))
    for k in (0, 1)
    for point in POINTS[:9]
]
HOSTS = {
    "given potential": ([ig.Dirichlet(BOX, lambda x, y: x + y * y)], {}),
    "given flux": ([ig.Neumann(BOX, lambda x, y, nx, ny: nx)], {}),
    "periodic": ([ig.Periodic(BOX)], {"applied_gradient": (1, 2)}),
    "contacts": ([ig.Robin(BOX, 3, lambda x, y: x), ig.Contact(SHAPES[::2], 0.1)], {}),
    "conductors": (
        [ig.Neumann(BOX, 0), ig.Dirichlet(SHAPES[0], 1), ig.Floating(SHAPES[-1], 2)],
        {"materials": ig.Material(SHAPES[1:-1], 0.01, source=1)},
    ),
    "insulated holes": (
        [ig.Dirichlet(BOX, lambda x, y: x), ig.Neumann(SHAPES, 0)],
        {"materials": None},
    ),
    "interleaved halves": (
        [ig.Dirichlet(BOX, lambda x, y: x)],
        {
            "materials": [ig.Material(HALVES[:9], 2), ig.Material(HALVES[9:], 5)],
            "elements": 8,
            "degree": 2,
        },
    ),
}


@pytest.mark.parametrize("name", HOSTS)
def test_islands_agree_with_the_stored_rows(name, monkeypatch):
    monkeypatch.setattr("igabem_petsc.system.elimination._SPLIT_FROM", 0)
    conditions, more = HOSTS[name]
    settings = {"materials": ig.Material(SHAPES, 50), "degree": 2, "elements": 8} | more
    if name == "insulated holes":  # whose fixed meshes are left to the multilevel method
        settings = {"tolerance": 1e-3}
    fast = ig.solve(conditions, "interior", mat_type="fast", **settings)
    monkeypatch.setattr(solver_choice.SolverChoice, "_plan_by_blocks", lambda _: None)
    rows = ig.solve(conditions, "interior", mat_type="dense", **settings)
    assert 1 < fast.iterations <= 28
    if name == "interleaved halves":  # the multilevel set-up is too slow to repeat for every host
        multilevel = ig.solve(conditions, "interior", preconditioner="multilevel", **settings)
        assert fast.iterations < multilevel.iterations
    between = POINTS[:8] + 0.5
    limit = 1e-3 * settings.get("tolerance", 1e-7)
    np.testing.assert_allclose(fast.potential(between), rows.potential(between), atol=limit)


def bus(count, **arguments):
    """Unequal traces on a substrate, in a box."""
    widths = np.random.default_rng(3).uniform(0.7, 1.3, count)
    traces = [ig.rectangle((2 * i, 1), (2 * i + width, 1.3)) for i, width in enumerate(widths)]
    box, substrate = (ig.rectangle((-2, 0), (2 * count + 1, top)) for top in (4, 1))
    return ig.capacitance([*traces, box], materials=ig.Material(substrate, 4), **arguments)


def wires(count, **arguments):
    return ig.capacitance([ig.circle((k, k % 2), 0.3) for k in range(count)], **arguments)


@pytest.mark.parametrize("conductors", [bus, wires])
def test_a_fast_matrix_is_factorised_for_many_conductors(conductors, monkeypatch):
    monkeypatch.setattr(solver_choice, "_MANY_COLUMNS", 10)
    monkeypatch.setattr(matrix, "_PRODUCTS_A_COLUMN", 50)
    dense, fast = (conductors(14, tolerance=1e-4, mat_type=kind) for kind in ("dense", "fast"))
    assert fast.iterations == 1
    np.testing.assert_allclose(fast.matrix, dense.matrix, atol=1e-5)


def test_factors_that_need_too_many_products_give_way_to_an_iteration(monkeypatch):
    monkeypatch.setattr(solver_choice, "_MANY_COLUMNS", 10)
    monkeypatch.setattr(matrix, "_PRODUCTS_A_COLUMN", 5)
    dense, fast = (wires(10, tolerance=1e-4, mat_type=kind) for kind in ("dense", "fast"))
    assert fast.iterations > 1
    np.testing.assert_allclose(fast.matrix, dense.matrix, atol=1e-5)


@pytest.mark.parametrize("conductors", [bus, wires])
@pytest.mark.parametrize(("tolerance", "rounding"), [(1e-4, 1e-6), (1e-6, 1e-9)])
def test_batches_change_nothing(conductors, tolerance, rounding, monkeypatch):
    """At a loose tolerance the fluxes are packed in single precision."""
    whole = conductors(9, tolerance=tolerance)
    monkeypatch.setattr(equations, "_BATCH_BYTES", 0)
    lines = []
    batched = conductors(9, tolerance=tolerance, progress=lines.append)
    assert any(line.startswith("solving for potentials") for line in lines)
    assert batched.dofs == whole.dofs
    assert batched.error_estimate == pytest.approx(whole.error_estimate, rel=0.05)
    for name, part in whole.material_matrices.items():
        np.testing.assert_allclose(batched.material_matrices[name], part, atol=tolerance / 100)
    products = (result.surfaces()["conductor 6"].products for result in (batched, whole))
    np.testing.assert_allclose(*products, rtol=rounding, atol=rounding)


def test_a_packed_solution_gives_each_potential(monkeypatch):
    solve_in_batches, packed = equations.Equations.solve_in_batches, []

    def compared(self, data):
        whole = self.solve(data)
        packed.append(solve_in_batches(self, data))
        for column in 0, 5, -1:
            charges = (solved.densities(column).charge for solved in (packed[-1], whole))
            np.testing.assert_allclose(*charges, atol=1e-5)
        return packed[-1]

    monkeypatch.setattr(equations, "_BATCH_BYTES", 0)
    monkeypatch.setattr(equations.Equations, "solve_in_batches", compared)
    wires(9, tolerance=1e-4)
    assert len(packed[0].batches) == 3


@pytest.fixture
def kinds(monkeypatch):
    """The solvers that are chosen during a test, in which 10 right-hand sides count as many."""
    plan, chosen = solver_choice.SolverChoice.plan, []

    def recorded(self):
        found = plan(self)
        chosen.append(found.kind)
        return found

    monkeypatch.setattr(solver_choice.SolverChoice, "plan", recorded)
    monkeypatch.setattr(solver_choice, "_MANY_COLUMNS", 10)
    monkeypatch.setattr("igabem_petsc.system.elimination._SPLIT_FROM", 0)
    return chosen


def floating_wires(wall, **arguments):
    """Nine of them and one inclusion, on a fixed mesh."""
    conditions = [wall, *(ig.Floating(shape, 0) for shape in SHAPES[1:10])]
    settings = {"materials": ig.Material(SHAPES[0], 3), "degree": 1, "elements": 4}
    return ig.solve(conditions, "interior", **settings, **arguments)


def test_floating_conductors_count_as_right_hand_sides(kinds):
    floating_wires(ig.Dirichlet(BOX, lambda x, y: x), mat_type="fast")
    assert kinds[0] is SolverKind.SKELETONS


def test_a_singular_matrix_with_many_columns_keeps_its_islands(kinds, monkeypatch):
    monkeypatch.setattr(solver_choice, "_MANY_COLUMNS", 1)
    wall = [ig.Neumann(BOX, lambda x, y, nx, ny: nx)]
    settings = {"materials": ig.Material(SHAPES, 3), "degree": 1, "elements": 4}
    ig.solve(wall, "interior", mat_type="fast", **settings)
    assert kinds == [SolverKind.ISLANDS]


def test_skeletons_that_lack_memory_give_way_to_islands(kinds, monkeypatch):
    monkeypatch.setattr(skeleton, "shortage", lambda *_: "needs more")
    wall = ig.Dirichlet(BOX, lambda x, y: x)
    fast = floating_wires(wall, mat_type="fast")
    assert kinds == [SolverKind.SKELETONS, SolverKind.ISLANDS]
    dense = floating_wires(wall, mat_type="dense")
    np.testing.assert_allclose(fast.potential(POINTS[0]), dense.potential(POINTS[0]), atol=1e-8)


def test_auto_takes_the_fast_operator_if_a_dense_matrix_would_not_fit(monkeypatch):
    monkeypatch.setattr(memory, "_SMALL", 0)
    monkeypatch.setattr(memory, "node_memory", lambda: 4e6)
    lines = []
    found = bus(6, tolerance=1e-3, progress=lines.append)
    assert lines[0].endswith("(fast)")
    with pytest.raises(ig.InputError, match="dense block for each face, .* does not fit in memory"):
        bus(6, tolerance=1e-3, mat_type="dense")
    with pytest.raises(ig.InputError, match="21 potentials does not fit in memory"):
        bus(20, tolerance=1e-3)
    with pytest.raises(ig.InputError, match="for 64 potentials does not fit in memory"):
        wires(64, tolerance=1e-3)
    monkeypatch.undo()
    np.testing.assert_allclose(found.matrix, bus(6, tolerance=1e-6).matrix, atol=1e-2)


def test_an_unforeseen_lack_of_memory_is_an_input_error(monkeypatch):
    monkeypatch.setattr(equations, "layer_values", lambda *_, **__: np.empty(2**59, np.uint8))
    with pytest.raises(ig.InputError, match="ran out of memory"):
        wires(2)
