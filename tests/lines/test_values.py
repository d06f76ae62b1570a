"""Lines against conformal maps, Bessel functions and finite element values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ive, kve

import igabem_petsc as ig
from igabem_petsc import CrossSection, Material, circle, rectangle

MU, EPSILON, LIGHT = 1.25663706127e-6, 8.8541878188e-12, 299792458
STRIPLINE = {"width": 0.5, "height": 1, "permittivity": 2.2}


def skin(frequency):
    return np.sqrt(np.pi * frequency * MU / 5.8e7)


@pytest.mark.parametrize(
    ("kind", "parameters", "expected"),
    [
        ("microstrip", {"width": 1, "height": 1, "permittivity": 9.8}, [49.3058173448]),
        ("microstrip", {"width": 2, "height": 1, "permittivity": 4.4}, [48.6798095181]),
        ("stripline", STRIPLINE, [67.7115444601]),
        ("stripline", STRIPLINE | {"spacing": 0.25}, [77.3766868838, 56.3111816793]),
        ("coplanar", {"width": 10, "gap": 6, "permittivity": 11.45}, [50.90224231766]),
        ("coax", {"inner_diameter": 1, "outer_diameter": np.e}, [MU * LIGHT / 2 / np.pi]),
        ("twin-lead", {"diameter": 1, "spacing": np.cosh(1)}, [MU * LIGHT / np.pi]),
    ],
)
def test_named_lines(kind, parameters, expected):
    found = CrossSection(kind, "mm", **parameters).solve(tolerance=1e-9).impedances()
    assert list(found.values())[:2] == approx(expected, rel=2e-9)


def test_the_masked_pair_of_the_template_is_that_in_a_box(tmp_path):
    sizes = {"width": 150, "spacing": 150, "height": 100, "thickness": 35, "etch": 10, "mask": 20}
    section = CrossSection("microstrip", "um", permittivity=4.2, **sizes)
    right = np.array([(75, 100), (225, 100), (215, 135), (85, 135)])
    coat = np.array([(55, 100), (245, 100), (235, 155), (65, 155)])
    materials = [Material(rectangle((-np.inf, 0), (np.inf, 100)), 4.2)]
    materials += [Material(rectangle((-np.inf, 100), (np.inf, 120)), 3.5)]
    materials += [Material(ig.polygon(coat * [s, 1]), 3.5) for s in (-1, 1)]
    traces, ground = (
        [ig.polygon(right * [s, 1]) for s in (-1, 1)],
        ig.polyline([(-np.inf, 0), (np.inf, 0)]),
    )
    drawn = ig.line(traces, ground, units="um", materials=materials, tolerance=1e-6)
    (path := tmp_path / "pair.toml").write_text(section.text())
    assert approx(drawn.C, rel=1e-5, abs=0) == CrossSection(path).solve(tolerance=1e-6).C


def test_layered_coax_with_its_loss():
    layers = [Material(None, 2, name="outer"), Material(circle(), 4, name="inner")]
    tangents = {"inner": 0.02, "outer": 0.001}
    coax = circle(radius=0.5), circle(radius=1.75)
    line = ig.line(*coax, units="mm", materials=layers, loss_tangents=tangents)
    assert line.impedance == approx(45.173073266, rel=1e-9)
    assert line.energy_share["outer"] == approx(0.617548386009007, rel=1e-8)
    assert line.rlgc(1e9).G[0, 0] == approx(6.376588205e-3, rel=2e-4)  # of first order in tan δ


def test_boxed_microstrip_by_finite_elements():
    box, strip = rectangle((-5, 0), (5, 5)), rectangle((-1, 1), (1, 1.1))
    core = Material(rectangle((-5, 0), (5, 1)), 4.4, name="core")
    line = ig.line(strip, box, units="mm", materials=core)
    assert (line.impedance, *line.effective_permittivity) == approx((45.77293892, 3.138445256))
    assert line.energy_share["core"] == approx(0.87414524, abs=1e-7)
    assert line.rlgc(0).R[0, 0] == approx(1 / (5.8e7 * 0.2e-6))


@pytest.mark.parametrize("etch", [0.02, 0.3])
def test_the_roughness_of_a_trapezoid_follows_wheelers_rule(etch):
    def solved(n, tolerance, **options):
        slope = etch / 0.1
        foot, top = (
            1 - n * (np.hypot(1, slope) + slope),
            1 - etch - n * (np.hypot(1, slope) - slope),
        )
        strip = ig.polygon([(-foot, 1 + n), (foot, 1 + n), (top, 1.1 - n), (-top, 1.1 - n)])
        box = rectangle((-5 - n, -n), (5 + n, 5 + n))
        return ig.line(strip, box, units="m", tolerance=tolerance, **options)

    slope = (solved(1e-5, 1e-12).L - solved(-1e-5, 1e-12).L)[0, 0] / (2e-5 * MU)
    depth = 1 / (skin(10) * 5.8e7)
    smooth, rough = (solved(0, 1e-6, roughness=size).rlgc(10).R[0, 0] for size in (0, depth))
    assert (rough - smooth) / skin(10) == approx(2 / np.pi * np.arctan(1.4) * slope, rel=5e-3)


def test_coax_from_dc_to_10_ghz():
    line = CrossSection("coax", inner_diameter="1mm", outer_diameter="3.5mm").solve()
    f = np.geomspace(1, 1e10, 21)
    k, (a, b) = (1 + 1j) * skin(f) * 5.8e7, (0.5e-3, 1.75e-3)
    exact = ive(0, k * a) / ive(1, k * a) / a + kve(0, k * b) / kve(1, k * b) / b
    R, L, _, _ = line.rlgc(f)
    assert (R + 2j * np.pi * f[:, None, None] * (L - line.L)).ravel() == approx(
        exact * k / (2 * np.pi * 5.8e7)
    )
    assert line.rlgc(1e6).R[0, 0] == approx(0.1120873537)
    assert line.rlgc(0).R[0, 0] == approx(1 / (5.8e7 * np.pi * a * a))


def test_two_wires_with_their_proximity_effect():
    section = CrossSection("twin-lead", "m", diameter=2, spacing=3)
    assert section.solve().rlgc(1e12).R[0, 0] / skin(1e12) == approx(0.427057526050306)
    assert section.solve().rlgc(0).R[0, 0] == approx(2 / (5.8e7 * np.pi))


def test_the_dielectric_obeys_kramers_and_kronig():
    coax = CrossSection(
        "coax", "mm", inner_diameter=1, outer_diameter=3, permittivity=4, loss_tangent=0.02
    )
    line, f = coax.solve(), np.geomspace(1e-2, 1e18, 4001)
    _, _, G, C = (matrix.ravel() for matrix in line.rlgc(f))
    assert C[0] - C[-1] == approx(
        2 / np.pi * (G / (2 * np.pi * f)).sum() * np.log(f[1] / f[0]), rel=1e-4, abs=0
    )
    _, _, G, C = line.rlgc(1e9)
    assert (C / line.C, G / (2e9 * np.pi * C)) == (approx(1), approx(0.02))


def test_a_sheet_has_no_finite_resistance():
    section = CrossSection("stripline", "mm", **STRIPLINE)
    line = section.solve()
    assert np.isinf(line.rlgc().R).all() and np.isinf(line.attenuation()).all()
    assert "no thickness" in line.warnings()[0]
    with pytest.raises(ig.InputError, match="give it a thickness"):
        line.s_parameters(1e9, 0.1)
    assert section.solve(conductivity=np.inf).rlgc().R == 0


def test_warnings_name_the_weak_model():
    line = CrossSection("stripline", "mm", thickness=0.035, **STRIPLINE).solve(tolerance=1e-4)
    assert line.warnings(1e9) == []
    assert line.warnings(1e6) == [] and "wavelengths" in line.warnings(1e11)[0]


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_any_wires_are_passive_and_have_their_dc_resistance(seed):
    random = np.random.default_rng(seed)
    radii = random.uniform(0.1, 0.45, 4)
    *wires, ground = (circle((k, random.uniform(-1, 1)), r) for k, r in enumerate(radii))
    line = ig.line(
        wires, ground, units="mm", materials=Material(circle((1, 0), 3), 3), tolerance=1e-6
    )
    each = 1 / (5.8e7 * np.pi * (radii * 1e-3) ** 2)
    assert approx(np.diag(each[:3]) + each[3]) == line.rlgc(0).R
    s = line.s_parameters([0, *np.geomspace(1, 1e11, 6)], random.uniform(0.01, 100))
    assert np.linalg.norm(s, 2, axis=(1, 2)).max() <= 1 + 1e-12
    assert s == approx(s.transpose(0, 2, 1), abs=1e-9)
    assert line.impedance_matrix @ line.C @ line.impedance_matrix == approx(line.L, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("option", "advice"), [({"permittivity": 4}, "materials"), ({"elements": 8}, "tolerance")]
)
def test_an_option_that_a_line_sets_itself_is_refused(option, advice):
    filling = ig.Material(ig.circle(radius=1.5), 2)
    with pytest.raises(ig.InputError, match=advice):
        ig.line(ig.circle(), ig.circle(radius=2), units="mm", materials=filling, **option)
