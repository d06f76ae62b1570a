"""Contact resistance, against closed forms."""

import json

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.cli import main


def line(*points):
    return ig.polyline(points)


def disc_in_a_field(k, resistance, **options):
    disc = ig.circle()
    return ig.solve(
        ig.Contact(disc, resistance),
        "exterior",
        materials=ig.Material(disc, k),
        applied_gradient=(1, 0),
        **options,
    )


@pytest.mark.parametrize("mat_type", ["dense", "fast"])
@pytest.mark.parametrize(
    ("k", "resistance"), [(5, 0.3), (1, 1), (1e4, 1e-9), (1e-3, 1e7), (1e6, 1e-3)]
)
def test_a_disc_acts_as_one_of_a_lower_coefficient(k, resistance, mat_type):
    solution = disc_in_a_field(k, resistance, tolerance=1e-8, mat_type=mat_type)
    apparent = k / (1 + k * resistance)
    outside = 2 / (1 + apparent)  # u at (1, 0)
    inside = outside * apparent / k
    bound = 2 * solution.estimate("potential") + 1e-13
    assert solution.potential((2, 0)) == approx(2 + (outside - 1) / 2, abs=bound)
    assert solution.potential((0.5, 0.2)) == approx(inside / 2, abs=bound)
    assert solution.potential((1, 0), side="left") == approx(inside, abs=bound)
    assert solution.potential((1, 0), side=(1, 1)) == approx(outside, abs=bound)
    assert solution.jump(0) == approx(inside - outside, abs=2 * bound)


def test_on_a_fixed_mesh_the_error_falls_at_a_high_rate():
    errors = [abs(disc_in_a_field(5, 0.3, elements=n).potential((2, 0)) - 11 / 6) for n in (16, 32)]
    assert errors[1] < errors[0] / 30 < 1e-5


def test_layers_and_a_contact_are_resistances_in_series():
    conditions = [
        ig.Dirichlet(line((0, 0), (0, 1)), 1),
        ig.Robin(line((3, 0), (3, 1)), 2),
        ig.Neumann([line((0, 0), (3, 0)), line((0, 1), (3, 1))], 0),
        ig.Contact([line((1, 0), (1, 1)), line((2, 1), (2, 0))], 0.25),
    ]
    solution = ig.solve(conditions, materials=ig.Material(ig.rectangle((0, 0), (1, 1)), 4))
    flux = 1 / (1 / 4 + 0.25 + 1 + 0.25 + 1 + 1 / 2)
    assert solution.flux(0) == approx(flux, rel=1e-8)
    assert solution.energy() == approx(flux**2 * (1 / 4 + 2), rel=1e-8)
    assert solution.jump(0.5, 4) == approx(0.25 * flux, rel=1e-7)
    assert solution.jump(0.5, 5) == approx(-0.25 * flux, rel=1e-7)


def test_an_open_contact_lies_between_no_curve_and_a_crack():
    """To first order in R the jump is R times the undisturbed flux; for a large R, a crack's."""
    slit = line((0, -1), (0, 1))
    weak, strong = (
        ig.solve(ig.Contact(slit, r), "exterior", applied_gradient=(1, 0), tolerance=1e-6)
        for r in (1e-3, 1e6)
    )
    assert weak.jump(1) == approx(-1e-3, rel=2e-3)
    assert strong.jump(1.6) == approx(-2 * 0.8, rel=1e-5)


def test_a_contact_on_part_of_an_interface_conserves_flux_and_energy():
    contact = line((0, 1), (0.6, 1))
    conditions = [
        ig.Dirichlet(line((0, 0), (1, 0)), 0),
        ig.Dirichlet(line((0, 2), (1, 2)), 1),
        ig.Neumann([line((0, 0), (0, 2)), line((1, 0), (1, 2))], 0),
        ig.Contact(contact, 2),
    ]
    solution = ig.solve(
        conditions, materials=ig.Material(ig.rectangle((0, 0), (1, 1)), 3), tolerance=1e-6
    )
    s, weights = np.polynomial.legendre.leggauss(200)
    dissipated = 0.3 * weights @ solution.jump(0.3 * (1 + s), contact) ** 2 / 2
    assert solution.flux(1) == approx(-solution.flux(0), rel=1e-6)
    assert solution.energy() + dissipated == approx(solution.flux(1), rel=1e-5)


def test_a_composite_with_contacts():
    cell, layer = ig.rectangle((0, 0), (1, 1)), ig.rectangle((0, 0.2), (1, 0.7))
    contacts = ig.Contact([line((0, y), (1, y)) for y in (0.2, 0.7)], 0.1)
    laminate = ig.effective_coefficient(cell, ig.Material(layer, 5), contacts=contacts)
    assert laminate.tensor == approx(np.diag([3, 1 / (0.1 + 0.5 + 0.2)]), abs=1e-7)


def test_it_is_read_saved_and_plotted_like_the_others(tmp_path, capsys):
    (tmp_path / "p.toml").write_text(
        'domain = "exterior"\napplied_gradient = [1, 0]\npoints = [[2, 0]]\n'
        "[[material]]\ncircle = { center = [0, 0], radius = 1 }\nconductivity = 5\n"
        "[[curve]]\ncircle = { center = [0, 0], radius = 1 }\ncontact = { resistance = 0.3 }\n"
    )
    assert not main(["solve", str(tmp_path / "p.toml"), "--json", "--save", f"{tmp_path}/s.npz"])
    assert json.loads(capsys.readouterr().out)["potential"] == approx([11 / 6], abs=1e-8)
    loaded = ig.load(tmp_path / "s.npz")
    assert loaded.jump(0) == approx(-0.4, abs=1e-7)
    labels = [text.get_text() for text in loaded.plot().axes[0].get_legend().get_texts()]
    assert "contact" in labels


@pytest.mark.parametrize("resistance", [0, -1, np.nan, "1", 10**400])
def test_a_bad_resistance_is_named(resistance):
    with pytest.raises(ig.InputError, match="contact resistance"):
        ig.Contact(ig.circle(), resistance)


@pytest.mark.parametrize("resistance", [1e6, 1e12])
def test_a_disc_behind_a_large_resistance_takes_the_mean_potential_around_it(resistance):
    disc = ig.circle((2, 1), 0.5)
    materials = ig.Material(disc, 2)
    contact = ig.Contact(disc, resistance)
    solution = ig.solve(contact, "exterior", materials=materials, applied_gradient=(1, 0))
    assert solution.potential((2, 1)) == approx(2, abs=1e-9)


def test_a_contact_is_no_wall_in_the_mean_that_neumann_data_leave_free():
    disc = ig.circle((1, 1), 0.5)  # with k / (1 + k R / a) = 1, it does not disturb u = x - 2
    walls = ig.Neumann(ig.rectangle((0, 0), (4, 4)), lambda x, y, nx, ny: nx)
    materials = ig.Material(disc, 2)
    solution = ig.solve([walls, ig.Contact(disc, 0.25)], materials=materials, tolerance=1e-6)
    assert solution.potential((2, 2)) == approx(0, abs=2e-6)
