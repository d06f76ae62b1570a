"""Planar magnetostatics against closed forms, published values, symmetry and differences."""

import numpy as np
import pytest
from bench.families import magnets
from numpy import inf, pi
from pytest import approx
from scipy.integrate import dblquad

import igabem_petsc as ig
from igabem_petsc.api.inductance import inductance

MU_0 = magnets.MU_0


def solved(materials, conditions=(), domain="exterior", tolerance=1e-8, **options):
    return ig.solve(
        conditions,
        domain,
        materials=materials,
        physics="magnetostatics",
        tolerance=tolerance,
        **options,
    )


def bar(low, high, name=None, **properties):
    return ig.Material(ig.rectangle(low, high), name=name, **properties)


@pytest.mark.parametrize(("units", "per_metre"), [("m", 1), ("mm", 1000)])
def test_a_wire_beside_an_iron_disc_follows_its_images(units, per_metre):
    parts = [
        ig.Material(ig.circle(radius=per_metre), permeability=1000, name="iron"),
        ig.Material(ig.circle((2 * per_metre, 0), per_metre / 2), current=1, name="wire"),
    ]
    field = solved(parts, units=units, tolerance=1e-10)
    assert field.material_force("wire") / MU_0 == approx([-0.026472825199601, 0], abs=1e-11)
    assert field.material_force("iron") / MU_0 == approx([0.026472825199601, 0], abs=1e-11)
    assert field.energy() == inf
    result = inductance([], "exterior", materials=parts, units=units, tolerance=1e-10)
    assert result.matrix[0, 0] / MU_0 == approx(0.195801079151749, rel=1e-10)


def test_a_round_magnet_turns_toward_an_applied_field():
    magnet = ig.Material(ig.circle(), permeability=1.05, remanence=(1, 0), name="magnet")
    free = solved(magnet, tolerance=1e-10)
    assert free.flux_density((0.3, 0.2)) == approx([1 / 2.05, 0], abs=1e-10)
    assert free.material_peak_field("magnet").value == approx(1 / 2.05, rel=1e-9)
    # At the pole B goes on, and H turns around.
    inside, outside = (free.field_strength((1, 0), side) * MU_0 for side in [(-1, 0), (1, 0)])
    assert [*inside, *outside] == approx([-1 / 2.05, 0, 1 / 2.05, 0], abs=1e-9)
    applied = solved(magnet, applied_gradient=(-1, 0), tolerance=1e-10)
    assert applied.flux_density((1e6, 0)) == approx([0, 1], abs=1e-9)
    assert applied.material_torque("magnet") * MU_0 == approx(3.06496844252663, rel=1e-10)


def test_a_magnet_attracts_an_iron_bar():
    magnet = bar((-1, -1), (1, 0), "magnet", permeability=1.05, remanence=(0, 1))
    field = solved([magnet, bar((0, 0.5), (3, 1), "bar", permeability=1000)], tolerance=1e-7)
    assert field.energy() * MU_0 == approx(0.70437408612, abs=2e-11)
    force = np.array([-0.00424182356, -0.04981334063])
    assert field.material_force("bar") * MU_0 == approx(force, abs=1e-11)
    assert field.material_force("magnet") * MU_0 == approx(-force, abs=1e-11)
    assert field.material_torque("bar") * MU_0 == approx(-0.02991367245, abs=1e-11)


def test_a_coil_around_an_iron_bar_and_its_half_behind_a_symmetry_plane():
    iron = bar((-0.5, -2), (0.5, 2), permeability=1000)
    right = bar((1, -1), (1.5, 1), "right", current=1)
    field = solved([iron, right, bar((-1.5, -1), (-1, 1), current=-1)], tolerance=1e-7)
    assert field.energy() / MU_0 == approx(1.061231760507, abs=1e-10)
    assert field.material_force("right") / MU_0 == approx([-0.06360560719, 0], abs=1e-10)
    mirror = ig.Dirichlet(ig.rectangle((-inf, -inf), (0, inf)), 0)
    half = inductance(mirror, "exterior", materials=[iron, right], tolerance=1e-4)
    assert abs(half.matrix[0, 0] - 1.061231760507 * MU_0 / 2) <= half.estimates[0, 0] < 1e-4 * MU_0


def test_a_current_spreads_over_what_is_left_of_its_material():
    """A tube of radii 1 and 2 in a shield of radius 3, of which a quarter is drawn."""
    walls = [
        ig.Dirichlet(ig.arc((0, 0), 3, 0, 90), 0),
        ig.Neumann(ig.polyline([(0, 3), (0, 0), (3, 0)]), 0),
    ]
    tube = [ig.Material(ig.circle(radius=2), current=5), ig.Material(ig.circle())]
    field = solved(tube, walls, "interior", units="mm")
    assert field.flux(0) == approx(-5, rel=1e-9)
    enclosed = 4 * 5 * (1.5**2 - 1) / 3
    assert field.field_strength((1.5, 0)) == approx([0, enclosed / (2 * pi * 1.5e-3)], abs=1e-4)


def test_a_magnet_alone_between_walls_of_ideal_iron_has_no_h():
    magnet = ig.Material(permeability=3, remanence=(0.3, 0.8))
    cell = ig.polygon([(0, 0), (2, 0), (1.5, 1)], name="wall")
    field = solved(magnet, ig.Neumann(cell, 0), "interior")
    assert field.flux_density([(1, 0.3), (1, 0)]) == approx(np.array([[0.3, 0.8]] * 2), abs=1e-7)
    assert field.energy() * MU_0 == approx(0.73 / 3, rel=1e-8)
    shielded = solved(magnet, ig.Dirichlet(cell, 0), "interior")
    assert shielded.flux_density((1, 0.3)) == approx([0, 0], abs=1e-7)
    assert shielded.density(0.1) * MU_0 == approx(0.1, rel=1e-6)  # the wall carries Br·t/μ
    assert shielded.flux_through(ig.polyline([(1, 0.1), (1, 0.4)])) * MU_0 == approx(
        0.08
    )  # -∫ H·dl


def test_a_periodic_cell_may_cut_a_magnet():
    def row(shift):
        bars = [
            bar((x - shift, 0), (x + 1 - shift, 0.5), permeability=1.1, remanence=(0.3, sign))
            for x, sign in [(0, 1), (1, -1), (2, 1)]
        ]
        sides = [ig.polyline([(x, -1), (x, 1)]) for x in (0, 2)]
        yokes = [ig.polyline([(0, y), (2, y)]) for y in (-1, 1)]
        field = solved(bars, [ig.Periodic(sides), ig.Neumann(yokes, 0)], "interior", 1e-6)
        return [*field.flux_density((0.8 - shift, 0.7)), field.energy() * MU_0]

    assert row(0.4) == approx(row(0), abs=1e-6)


def test_a_coil_on_its_core_feels_only_lorentzs_force():
    """On an iron half-plane, a square coil is pulled by its image."""
    core = bar((-inf, -inf), (inf, 0), permeability=9)
    field = solved([core, bar((0, 0), (1, 1), "coil", current=1)], tolerance=1e-5)
    # The mean of y/r² between two squares that share a side.
    pull = _between_squares()
    assert field.material_force("coil") / MU_0 == approx([0, -0.8 * pull / (2 * pi)], abs=1e-6)


def _between_squares():
    def weighted(y, x):
        return 2 * (1 - x) * (1 - abs(y - 1)) * y / (x * x + y * y)

    return sum(dblquad(weighted, 0, 1, y, y + 1, epsabs=1e-11)[0] for y in (0, 1))


def test_the_force_that_holds_a_magnet_on_iron_is_the_limit_of_a_narrow_gap():
    def pull(gap):
        magnet = bar((0, gap), (1, gap + 0.5), "magnet", permeability=1.05, remanence=(0.2, 1))
        field = solved(
            [bar((-1, -0.5), (1.5, 0), "iron", permeability=200), magnet], tolerance=1e-4
        )
        return field.material_force("magnet") * MU_0, field.material_force("iron") * MU_0

    on_magnet, on_iron = pull(0)
    assert on_magnet == approx(-on_iron, abs=1e-5)
    assert on_magnet == approx(pull(2e-4)[0], rel=1e-2)


def test_iron_that_meets_at_the_corner_of_a_magnet_keeps_reciprocity():
    """The vertex has a tiny exponent. For μ = 1, the A of a magnet is that of its currents."""
    irons = [bar((0, 0), (1, 1), permeability=500), bar((-1, -1), (0, 0), permeability=500)]
    magnet = bar((0, -0.5), (0.5, 0), remanence=(1, 0))
    of_magnet = solved([*irons, magnet], tolerance=1e-4)
    of_wire = solved(irons, sources=ig.Source((-1, 1), 1 / MU_0), tolerance=1e-5)
    t, weights = magnets._graded_rule([0, 0.5])
    top, bottom = (of_wire.potential(np.column_stack([t, 0 * t + y])) for y in (0, -0.5))
    known = weights @ (top - bottom)
    assert of_magnet.potential((-1, 1)) == approx(
        known, abs=2 * of_magnet.estimate("potential") + 1e-5
    )


def test_a_body_of_several_magnets_and_line_currents_obeys_newtons_laws():
    """An applied B pushes the net current, and no part of a body pushes another."""
    pieces = [
        bar((k, 0), (k + 1, 1), "array", permeability=2, remanence=remanence)
        for k, remanence in enumerate([(0, 0.1), (0.1, 0)])
    ]
    wire = ig.Source((0.4, 0.7), 1e4)
    field = solved(pieces, sources=wire, applied_gradient=(-0.1, 0), tolerance=1e-5)
    assert field.material_force("array") == approx([-1000, 0], abs=1e-2)


def test_a_superconductor_repels_a_wire():
    field = solved(ig.Material(ig.circle((3, 0), 0.5), current=1), ig.Floating(ig.circle()))
    assert field.force() / MU_0 == approx([-1 / (48 * pi), 0], abs=1e-9)


PARAMETERS = {"gap": 2.0, "w": 6.0, "mu": 1.2, "br": 0.9, "amps": 2000.0}
FILE = """
physics = "magnetostatics"
units = "mm"
domain = "exterior"
parameters = {{ {values} }}
[[material]]
name = "magnet"
ellipse = {{ center = [0, "-gap - 3"], radii = ["w", 3] }}
permeability = "mu"
remanence = [0.2, "br"]
[[material]]
ellipse = {{ center = [0, 2], radii = ["w / 2", 2] }}
current = "amps"
permeability = 3
[[material]]
circle = {{ center = [9, 1], radius = 1 }}
current = "-amps"
""".format(values=", ".join(f"{name} = {value}" for name, value in PARAMETERS.items()))


def test_the_energy_has_derivatives_by_shapes_magnets_and_currents(tmp_path):
    (path := tmp_path / "coil.toml").write_text(FILE)
    field = ig.Problem(path).solve(tolerance=1e-7)
    rates = {name: field.derivative(name).value for name in PARAMETERS}
    assert field.derivative("magnet").value == approx(rates["mu"], rel=1e-9)
    # One step in all parameters at once, each scaled so that it changes the energy alike.
    steps = {name: 1e-5 * field.energy() / rate for name, rate in rates.items()}
    ahead, behind = (
        ig.Problem(path, **{n: PARAMETERS[n] + sign * step for n, step in steps.items()})
        .solve(tolerance=1e-7)
        .energy()
        for sign in (1, -1)
    )
    assert (ahead - behind) / 2 == approx(5e-5 * field.energy(), rel=1e-5)


@pytest.mark.parametrize(
    ("family", "seed"),
    [(magnets.wires, 0), (magnets.ellipse, 1), (magnets.ellipse, 7), (magnets.bars, 1)],
)
def test_some_seeds_of_the_benchmark(family, seed):
    checks = family(np.random.default_rng(seed), {"tolerance": 1e-6, "mat_type": "auto"})
    assert [str(check) for check in checks if not check.right] == []


DISC = ig.circle(name="disc")
SHIELD = ig.Dirichlet(ig.circle(radius=3), 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ig.solve(SHIELD, materials=ig.Material(DISC, current=1)), "needs physics"),
        (lambda: solved(ig.Material(DISC, 1000)), "could mean μ or 1/μ"),
        (lambda: ig.Material(DISC, 2, permeability=3), "both a coefficient and"),
        (lambda: ig.Material(DISC, permeability=-1), "permeability of .* must be positive"),
        (lambda: ig.Material(DISC, source=2, current=3), "both a current and"),
        (lambda: solved([ig.Material(DISC, current=1), ig.Material(DISC)]), "is covered"),
        (lambda: solved(bar((-inf, 0), (inf, 1), current=1)), "cannot carry a current"),
        (lambda: solved(bar((-inf, 0), (inf, 1), remanence=(0, 1))), "magnet .* reaches infinity"),
        (lambda: solved([], ig.Robin(DISC, 1)), "Robin condition has no meaning"),
        (lambda: solved(ig.Material(current=2), ig.Neumann(DISC, 0), "interior"), "current of 2 A"),
        (lambda: inductance(SHIELD, materials=ig.Material(DISC)), "no material has a `current`"),
        (lambda: inductance(ig.Neumann(DISC, 0), materials=ig.Material(current=1)), "to return"),
        (lambda: ig.capacitance([DISC, SHIELD.curves], physics="magnetostatics"), "inductance"),
        (lambda: ig.solve(SHIELD).flux_density((0, 0)), "magnetostatics"),
        (lambda: solved(ig.Material(DISC, current=1)).force("disc"), "material.*material_force"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ig.InputError, match=message):
        call()


def test_a_magnet_under_later_iron_is_reported_as_unused():
    wire = bar((3, 0), (4, 1), current=1), bar((5, 0), (6, 1), current=-1)
    covered = bar((0, 0), (1, 1), "lost", remanence=(0, 1)), bar((-1, -1), (2, 2), permeability=9)
    with pytest.warns(UserWarning, match="'lost' lies .* under a later material"):
        solved([*wire, *covered], tolerance=1e-3)


def test_of_singular_corners_the_peak_is_the_one_with_the_most_field_beside_it():
    magnet = bar((0, -5), (20, 0), remanence=(0, 1))
    field = solved([magnet, bar((0, 5), (30, 10), "iron", permeability=1000)])
    corners = np.array([(0, 5), (30, 5), (30, 10), (0, 10)])
    inside = corners + 1e-4 * np.sign(corners.mean(axis=0) - corners)
    strongest = corners[np.hypot(*field.flux_density(inside).T).argmax()]
    assert field.material_peak_field("iron").point == approx(strongest)
