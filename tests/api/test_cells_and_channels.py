"""A periodic cell may cut its contents anywhere, and infinite curves may enclose a channel."""

import numpy as np
import pytest
from numpy import inf, pi
from scipy.special import ellipk

import igabem_petsc as ig

CELL = ig.rectangle((0, 0), (1, 1))
TOLERANCE = 1e-6


def line(*points):
    return ig.polyline(points)


def copies(shape, shift):
    """The translates of a shape in the unit cell that reach into it after a shift."""
    points = shape(np.linspace(*shape.interval, 101))
    steps = [np.add(shift, (i, j)) for i in (0, -1) for j in (0, -1)]
    inside = [s for s in steps if (abs(points + s - 0.5) < 0.5).all(axis=1).any()]
    return [shape.transformed(shift=step) for step in inside]


def tensor(cell=CELL, *materials, **contents):
    return ig.effective_coefficient(cell, materials, tolerance=TOLERANCE, **contents).tensor


def rayleigh(fraction, contrast):
    """Rayleigh's multipole formula for a square array of discs, to its third order."""
    f, t = fraction, 1 / contrast
    return 1 + 2 * f / (
        t - f - 0.305827 * f**4 * t / (t**2 - 1.402958 * f**8) - 0.013362 * f**8 / t
    )


@pytest.mark.parametrize(("kind", "contrast"), [("insulators", -1), ("conductors", 1)])
@pytest.mark.parametrize("shift", [(0.5, 0.5), (0.42, 0.1)])
def test_cut_discs_have_the_coefficient_of_their_array(kind, contrast, shift):
    found = tensor(**{kind: copies(ig.circle((0.5, 0.5), 0.25), shift)})
    assert found == pytest.approx(rayleigh(pi / 16, contrast) * np.eye(2), abs=3 * TOLERANCE)


@pytest.mark.parametrize("kind", ["insulators", "conductors"])
@pytest.mark.parametrize("shift", [(0.45, 0.05), (0.5, 0.5)])
def test_a_cut_slit_acts_as_a_whole_one(kind, shift):
    slit = line((0.25, 0.375), (0.75, 0.625))
    expected = tensor(**{kind: [slit]})
    assert tensor(**{kind: copies(slit, shift)}) == pytest.approx(expected, abs=3 * TOLERANCE)


def test_a_cut_floating_conductor_has_one_charge_and_steps_with_the_gradient():
    def field(shift):
        discs = copies(ig.circle((0.5, 0.5), 0.2), (shift, 0))
        conductors = [ig.Floating(d.named(f"{k}"), 0.7) for k, d in enumerate(discs)]
        sink = ig.Source(((0.1 + shift) % 1, 0.9), -0.7)
        options = {"applied_gradient": (1, 0.5), "sources": sink, "tolerance": TOLERANCE}
        return ig.solve([ig.Periodic(CELL), *conductors], **options)

    whole, cut = field(0), field(0.4)
    assert cut.gradient((0.6, 0.2)) == pytest.approx(whole.gradient((0.2, 0.2)), abs=1e-5)
    assert cut.flux("0") + cut.flux("1") == pytest.approx(0.7)
    assert cut.floating_potential()["0"] - cut.floating_potential()["1"] == pytest.approx(1)


def test_a_copy_may_touch_the_cell_from_outside():
    found = tensor(conductors=[ig.circle((x, 0.5), 0.25) for x in (-0.25, 0.75)])
    assert found == pytest.approx(rayleigh(pi / 16, 1) * np.eye(2), abs=3 * TOLERANCE)


def test_a_cut_conductor_keeps_its_capacitance():
    def capacitance(shift):
        pair = [copies(ig.circle((x, 0.5), 0.15), (shift, 0)) for x in (0.3, 0.7)]
        return ig.capacitance(pair, periodic=CELL, tolerance=TOLERANCE).matrix[0, 0]

    assert capacitance(0.25) == pytest.approx(capacitance(0), rel=2 * TOLERANCE)


HALVES = copies(ig.circle((0.5, 0.5), 0.2), (0.5, 0))
PLATE = line((0, 0.5), (1, 0.5))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tensor(conductors=[PLATE]), "runs on from cell to cell"),
        (lambda: tensor(contacts=ig.Contact(CELL, 1)), "lies along a periodic side"),
        (lambda: ig.capacitance(HALVES, periodic=CELL), "touch across the periodic cell"),
        (
            lambda: ig.solve([ig.Periodic(CELL), ig.Floating(PLATE)], applied_gradient=(1, 1)),
            "shorts the applied gradient",
        ),
        (
            lambda: ig.solve([ig.Periodic(CELL), *map(ig.Floating, HALVES, (1, -1))]),
            "their charges differ",
        ),
        (
            lambda: ig.solve(
                [ig.Periodic(CELL), ig.Floating(HALVES[0]), ig.Dirichlet(HALVES[1], 0)]
            ),
            "touch across the periodic cell",
        ),
    ],
)
def test_what_a_cell_cannot_repeat_is_refused(call, message):
    with pytest.raises(ig.InputError, match=message):
        call()


def test_a_laminate_in_a_cell_with_stray_vertices():
    cell = [line((0.37, 0), (1, 0), (1, 0.3), (1, 1)), line((0.37, 0), (0, 0), (0, 1), (1, 1))]
    found = tensor(cell, ig.Material(ig.rectangle((0, 0.2), (1, 0.5)), 8))
    assert found == pytest.approx(np.diag([3.1, 1 / (0.7 + 0.3 / 8)]), abs=3 * TOLERANCE)


def test_seepage_under_a_dam():
    walls = [line((-1, 0), (1, 0)), line((-inf, -1), (inf, -1))]
    beds = [line((-inf, 0), (-1, 0)), line((1, 0), (inf, 0))]
    conditions = [*map(ig.Dirichlet, beds, (1, 0)), ig.Neumann(walls, 0)]
    solution = ig.solve(conditions, "interior", tolerance=TOLERANCE)
    parameter = np.tanh(pi / 2) ** 2
    exact = ellipk(1 - parameter) / ellipk(parameter) / 2
    assert [solution.flux(0), solution.energy()] == pytest.approx([exact] * 2, rel=3 * TOLERANCE)
    assert np.isnan(solution.potential([(0, 1), (0, -2)])).all()
    found = ig.capacitance(beds, insulators=walls, domain="interior", tolerance=TOLERANCE)
    assert found.matrix[0, 0] == pytest.approx(exact, rel=TOLERANCE)


def test_a_mode_decays_along_a_half_strip():
    walls = ig.Dirichlet([line((0, y), (inf, y)) for y in (0, pi)], 0)
    end = ig.Dirichlet(line((0, 0), (0, pi)), lambda x, y: np.sin(y))
    solution = ig.solve([walls, end], "interior", tolerance=TOLERANCE)
    assert solution.potential((2, 1)) == pytest.approx(np.exp(-2) * np.sin(1), abs=TOLERANCE)


def test_the_field_in_the_bend_of_a_channel():
    inner, outer = (line((inf, d), (d, d), (d, inf)) for d in (1, 0))
    conditions = [ig.Dirichlet(inner, 1), ig.Dirichlet(outer, 0)]
    solution = ig.solve(conditions, "interior", tolerance=TOLERANCE)
    assert solution.potential([(9, 0.3), (0.6, 9)]) == pytest.approx([0.3, 0.6], abs=TOLERANCE)
    assert (solution.flux(0), solution.energy()) == (inf, inf)


def test_potentials_that_match_the_applied_gradient_to_rounding_are_accepted():
    planes = [ig.polyline([(-np.inf, y), (np.inf, y)]) for y in (0, 0.1)]
    conditions = [ig.Dirichlet(planes[0], 0), ig.Dirichlet(planes[1], 0.3)]
    solution = ig.solve(conditions, "exterior", applied_gradient=(0, 3), tolerance=1e-4)
    assert solution.potential((0, 0.05)) == pytest.approx(0.15, abs=1e-5)


@pytest.mark.parametrize("x", [1e-3, 1e-7])
def test_a_corner_close_to_a_side_changes_no_tensor(x):
    def crack(x):
        return tensor(insulators=line((x, 0.4), (x + 0.4, 0.6)))

    def inclusion(x):
        return tensor(CELL, ig.Material(ig.rectangle((x, 0.4), (x + 0.4, 0.6)), 5))

    for shifted in crack, inclusion:
        assert shifted(x) == pytest.approx(shifted(0.3), abs=3 * TOLERANCE)


def test_sides_pair_along_stubs():
    laminate = tensor(CELL, ig.Material(ig.rectangle((1e-7, 0), (0.5, 1)), 5))
    assert laminate == pytest.approx(np.diag([5 / 3, 3]), abs=3 * TOLERANCE)
    cell = ig.polygon([(0, 0), (0.3, 0), (1, 0), (1, 1), (0.3 + 1e-7, 1), (0, 1)])
    disc = ig.Material(ig.circle((0.5, 0.5), 0.3), 5)
    assert tensor(cell, disc)[0, 0] == pytest.approx(rayleigh(0.09 * pi, 2 / 3), rel=2 * TOLERANCE)


@pytest.mark.parametrize(
    ("barrier", "along"),
    [(line((0.3, 0), (0.3, 1)), 1), (ig.rectangle((0.3, -0.5), (0.5, 1.5)), 0.8)],
)
def test_a_barrier_from_cell_to_cell_conducts_nothing_across_it(barrier, along):
    assert tensor(insulators=barrier) == pytest.approx(np.diag([0, along]), abs=TOLERANCE)


def test_a_material_that_leaves_the_cell_and_does_not_come_back_gives_a_warning():
    with pytest.warns(UserWarning, match="leaves the periodic cell"):
        tensor(CELL, ig.Material(ig.circle((0, 0.5), 0.2), 5))


@pytest.mark.parametrize("tolerance", [1e-8, 1e-10])
def test_layers_between_infinite_plates_are_in_series(tolerance):
    plates = [ig.Dirichlet(line((-inf, y), (inf, y)), y) for y in (0, 1)]
    layer = ig.Material(ig.rectangle((-inf, 0), (inf, 0.5)), 3)
    solution = ig.solve(plates, "interior", materials=layer, tolerance=tolerance)
    assert solution.potential([(0, 0.5), (9, 0.5)]) == pytest.approx(0.25, abs=tolerance / 2)
