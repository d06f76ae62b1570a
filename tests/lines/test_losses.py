"""R, L, G and C at a frequency, against Bessel functions and finite element values."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.constants  # noqa: F401 (scikit-rf uses it without importing it)
import skrf
from pytest import approx
from scipy.special import ive, kve

import igabem_petsc as ig
from igabem_petsc import CrossSection, Material, circle, rectangle
from igabem_petsc.constants import EPSILON_0
from igabem_petsc.lines.dielectric import Dielectric

MU, EPSILON, COPPER = 1.25663706127e-6, 8.8541878188e-12, 5.8e7
FILES = Path(__file__).parent / "files"
COAX = circle(), [circle(radius=3), circle(radius=3.5)]


def coax_impedance(f):
    """That of `COAX` in mm."""
    s = 2j * np.pi * np.asarray(f)
    a, b, c = np.multiply.outer([1e-3, 3e-3, 3.5e-3], np.sqrt(s * MU * COPPER))
    fall = np.exp(b - c + (b - c).real)  # which the scaled functions leave out
    tube = (fall * ive(0, b) * kve(1, c) + kve(0, b) * ive(1, c)) / (
        b * (ive(1, c) * kve(1, b) - fall * ive(1, b) * kve(1, c))
    )
    return s * MU / (2 * np.pi) * (np.log(3) + ive(0, a) / (a * ive(1, a)) + tube)


def test_a_coax_singly_and_as_a_band_in_either_order():
    line = ig.line(*COAX, units="mm")
    few, many = np.array([1e3, 1e7, 1e11]), np.geomspace(10, 1e9, 200)
    first = line.rlgc(few)
    for f, allowed in ((many, 1.1e-3), (few, 1e-6)):
        R, L, _, _ = line.rlgc(f)
        errors, exact = line.rlgc_estimates(f), coax_impedance(f)
        assert max(errors.R.max(), errors.L.max()) < allowed
        assert R.ravel() == approx(exact.real, rel=max(errors.R.max(), 1e-6))
        assert 2 * np.pi * f * L.ravel() == approx(exact.imag, rel=max(errors.L.max(), 1e-6))
    assert (line.rlgc(few).R == first.R).all()
    solves = line.solves
    copy = pickle.loads(pickle.dumps(line))
    assert copy.attenuation(many[50:]) == approx(line.attenuation(many[50:]))
    assert copy.solves == line.solves == solves
    assert np.ravel(copy.rlgc("0Hz")[:2]) == approx(
        [0.00717674809698, 280.806223728e-9], rel=1e-6, abs=0
    )


def test_a_steel_core_and_superconductors():
    steel = ig.line({"core": COAX[0]}, COAX[1], units="mm", permeability={"core": 100})
    assert np.ravel(steel.rlgc("100k")[:2]) == approx(
        [0.1368493498, 435.76869346e-9], rel=1e-6, abs=0
    )
    cold = ig.line(*COAX, units="mm", penetration_depth="500um")
    R, L, _, _ = cold.rlgc([0, *np.geomspace(1, 1e12, 40)])
    assert not R.any() and L.ravel() / MU == approx(0.321664072361474)
    assert cold.solves <= 3


def test_a_superconducting_coplanar_waveguide():
    grounds = [rectangle((2, 0), (6, 0.2)), rectangle((-6, 0), (-2, 0.2))]
    strip = rectangle((-1, 0), (1, 0.2))
    line = ig.line(strip, grounds, units="um", penetration_depth=0.1, tolerance=1e-6)
    assert line.rlgc(5e9).L[0, 0] / MU == approx(0.353408279684)


def test_a_trace_from_dc_to_100_ghz_takes_at_most_16_solves():
    bodies = rectangle((-0.1, 0.1), (0.1, 0.135)), rectangle((-1, -0.035), (1, 0))
    line = ig.line(*bodies, units="mm", tolerance=1e-6)
    known = np.array(
        [
            (0, 2.70935960591, 428.714766487),
            (1e3, 2.7093608818, 428.71434417),
            (1e6, 2.9796278767, 351.38992173),
            (1e8, 11.27426103, 287.5535832),
            (1e10, 111.466436, 271.715497),
            (1e11, 353.6443, 270.499476),
        ]
    )
    R, L, _, _ = line.rlgc([*known[:, 0], *np.geomspace(1, 1e11, 100)])
    assert line.solves <= 16 and line.resistance_error_estimate < 1.01e-3
    assert R[:6].ravel() == approx(known[:, 1], rel=line.resistance_error_estimate)
    assert 1e9 * L[:6].ravel() == approx(known[:, 2], rel=1e-3)
    assert line.rlgc(1e6).R[0, 0] == approx(known[2, 1])


def test_three_bars_and_one_of_them_floating():
    bars = [rectangle((0, 0), (0.1, 0.05)), rectangle((0.15, 0), (0.2, 0.1))]
    ground = rectangle((0, -0.2), (0.2, -0.1))
    both = ig.line(bars, ground, units="mm", tolerance=1e-6)
    R, L, _, _ = both.rlgc("1MHz")
    assert R[np.triu_indices(2)] == approx([4.4041805991, 0.9194462596, 4.4212196364], abs=5e-6)
    assert 1e9 * L[0] == approx([549.46133926, 311.78135336], abs=6e-4)
    one = ig.line(bars[0], ground, floating={"idle": bars[1]}, units="mm", tolerance=1e-6)
    assert np.ravel(one.rlgc(1e6)[:2]) == approx([4.4041805991, 549.46133926e-9], rel=1e-6, abs=0)
    assert 1 / one.C[0, 0] == approx(np.linalg.inv(both.C)[0, 0])
    assert one.solution().flux("idle") == approx(0, abs=1e-5)
    joined = ig.line({"both": bars}, ground, units="mm", tolerance=1e-6)
    Z = 1 / np.linalg.inv(R + 2e6j * np.pi * L).sum()
    assert np.ravel(joined.rlgc(1e6)[:2]) == approx([Z.real, Z.imag / 2e6 / np.pi], rel=3e-6, abs=0)


@pytest.mark.parametrize("tangent", [0, 0.02])
def test_a_conducting_layer_in_a_coax(tangent):
    layers = [Material(None, 11.9, name="silicon"), Material(circle(radius=0.6), 4.1, name="oxide")]
    line = ig.line(
        circle(radius=0.5),
        circle(radius=2),
        units="mm",
        materials=layers,
        loss_tangents={"oxide": tangent},
        material_conductivities={"silicon": "2S/m"},
        conductivity=np.inf,
    )
    omega = 2e9 * np.pi
    oxide, silicon = 4.1 * (1 - 1j * tangent), 11.9 - 2j / (omega * EPSILON)
    exact = 2j * np.pi * omega * EPSILON / (np.log(1.2) / oxide + np.log(2 / 0.6) / silicon)
    _, _, G, C = line.rlgc(1e9)
    errors = line.rlgc_estimates(1e9)
    assert max(errors.G, errors.C) < (2e-5 if tangent else 1e-9)
    assert G[0, 0] == approx(exact.real, rel=1.1 * errors.G + 1e-12)
    assert omega * C[0, 0] == approx(exact.imag, rel=errors.C + 1e-12)
    if not tangent:
        assert (G[0, 0], 1e12 * C[0, 0]) == approx((2.721382163, 781.4902346), rel=1e-9)
        assert np.ravel(line.rlgc(0)[2:]) == approx(
            [0, 2 * np.pi * EPSILON * 4.1 / np.log(1.2)], abs=1e-15
        )


def test_roughness_of_either_model():
    wires = CrossSection("twin-lead", "mm", diameter=2, spacing=3)
    depth = 1 / np.sqrt(np.pi * 1e9 * MU * COPPER)
    smooth = wires.solve().rlgc([0, 1e9])
    skin = 427.057526 / (depth * COPPER)  # of two wires, with their proximity effect
    for options, excess in (
        ({"roughness": f"{depth}m"}, 2 / np.pi * np.arctan(1.4)),
        ({"nodule_radius": 1e3 * depth, "surface_ratio": 2}, 3 / 2.5),
    ):
        rough = wires.solve(**options).rlgc([0, 1e9])
        assert (rough.R - smooth.R).ravel() == approx([0, excess * skin], rel=1e-5)
        assert (rough.L > smooth.L).all()
    with pytest.raises(ig.InputError, match="both the nodule radius and"):
        wires.solve(nodule_radius="1um")


def test_dispersion_is_warned_of_as_kirschning_and_jansen_predict_it():
    sizes = {"width": 0.6, "height": 0.635, "permittivity": 9.8}
    line = CrossSection("microstrip", "mm", **sizes).solve(tolerance=1e-4, conductivity=np.inf)
    band = skrf.Frequency.from_f([1e3, 2e9, 5e9, 13e9], unit="Hz")
    strip = skrf.media.MLine(
        band, w=0.6e-3, h=0.635e-3, t=None, ep_r=9.8, diel="frequencyinvariant", rough=0
    )
    rises = strip.ep_reff_f.real[1:] / strip.ep_reff_f.real[0] - 1
    assert rises[0] < 0.01 and line.warnings(2e9) == []
    for f, rise in zip(band.f[2:], rises[1:], strict=True):
        [warning] = line.warnings(f)
        assert float(warning.split()[-1].rstrip("%")) == approx(100 * rise, abs=1)


def test_warnings_name_all_that_they_concern():
    strips = {f"t{k}": ig.polyline([(2 * k, 1), (2 * k + 1, 1)]) for k in range(3)}
    box = rectangle((-2, 0), (7, 3))
    [warning] = ig.line(strips, box, units="mm", tolerance=1e-3).warnings()
    assert "'t0', 't1' and 't2' have no thickness" in warning
    foam = {"materials": Material(None, 1.02, name="foam"), "loss_tangents": {"foam": 0.02}}
    line = ig.line(*COAX, units="um", conductivity=np.inf, dielectric_frequency=50, **foam)
    assert "loss of 'foam' is below its tangent" in line.warnings(1e9)[0]


def test_the_band_of_a_cable_in_a_steel_pipe_reaches_from_dc_up():
    steel = {"permeability": {"ground": 1000}, "conductivity": {"ground": 5e6}}
    pipe = [circle(radius=10), circle(radius=13)]
    line = ig.line(circle(radius=5), pipe, units="mm", tolerance=1e-4, **steel)
    f = np.append(0, np.geomspace(1, 1e11, 60))
    R, L, _, _ = line.rlgc(f)
    assert line.solves < 35 and line.resistance_error_estimate < 1.1e-3
    singly = line.rlgc(f[1::12])
    assert R[1::12] == approx(singly.R, rel=1e-3)
    assert L[1::12] == approx(singly.L, rel=1e-3, abs=0)


@pytest.mark.parametrize("thickness", [0.01, {"ground": "10um"}])
def test_one_thickness_is_that_of_a_foil_and_not_of_its_drain_wire(thickness):
    ground = [circle(), circle((0.85, 0), 0.15)]
    line = ig.line(circle(radius=0.2), ground, units="mm", thickness=thickness, tolerance=1e-3)
    areas = np.pi * 1e-6 * np.array([0.2**2, 1.01**2 - 1 + 0.15**2])
    assert line.rlgc(0).R[0, 0] == approx((1 / (COPPER * areas)).sum())


@pytest.mark.parametrize("thickness", [0.01, {"ground": 0.01}])
def test_a_tube_takes_no_thickness(thickness):
    with pytest.raises(ig.InputError, match="'ground' are all solid bodies or tubes"):
        ig.line(*COAX, units="mm", thickness=thickness, tolerance=1e-3)


def warns_of_thick_sheet(line, frequency):
    return any("too thick for a sheet" in text for text in line.warnings(frequency))


@pytest.mark.parametrize(
    ("thickness", "frequency", "off"), [(5, 1e7, False), (5, 1e9, True), (50, 1e3, True)]
)
def test_a_sheet_warns_where_it_differs_from_the_solid_strip(thickness, frequency, off):
    plane = ig.polyline([(-np.inf, -600), (np.inf, -600)])
    options = {"units": "um", "tolerance": 1e-3, "conductivity": {"ground": np.inf}}
    sheet = ig.line(ig.polyline([(0, 0), (600, 0)]), plane, thickness=thickness, **options)
    solid = ig.line(rectangle((0, -thickness / 2), (600, thickness / 2)), plane, **options)
    ratios = np.divide(sheet.rlgc(frequency)[:2], solid.rlgc(frequency)[:2])
    assert (np.abs(ratios - 1).max() > 0.01) == off
    assert warns_of_thick_sheet(sheet, frequency) == off


def test_a_thick_oval_shield_warns_until_its_skin_is_thin():
    oval = ig.ellipse((0, 0), (1, 0.7))
    line = ig.line(circle(radius=0.2), oval, units="mm", thickness=0.1, tolerance=1e-3)
    assert warns_of_thick_sheet(line, 0) and not warns_of_thick_sheet(line, 1e9)


def test_a_perfect_conductor_reports_its_permeability_as_unused():
    line = ig.line(*COAX, units="mm", conductivity=np.inf, permeability={"ground": 100})
    assert "the permeability of 'ground' is not used" in line.warnings(1e6)[0]


@pytest.mark.parametrize("option", [{"axisymmetric": True}, {"physics": "heat"}])
def test_a_line_has_no_other_physics(option):
    with pytest.raises(ig.InputError, match=f"leave `{next(iter(option))}` out"):
        ig.line(*COAX, units="mm", **option)


def test_one_material_s_loss_tangent_leaves_the_others_as_they_are():
    sizes = {"width": 1, "height": 1, "mask": 0.2, "permittivity": 4, "loss_tangent": 0.02}
    options = {"conductivity": np.inf, "tolerance": 1e-3}
    stated = ig.CrossSection("microstrip", "mm", **sizes, mask_loss_tangent=0.03).solve(**options)
    changed = ig.CrossSection("microstrip", "mm", **sizes).solve(
        loss_tangents={"mask": 0.03}, **options
    )
    assert approx(stated.rlgc().G) == changed.rlgc().G


def test_a_tangent_that_a_permittivity_of_one_cannot_hold_warns_below_its_frequency_too():
    air = {"materials": Material(None, 1, name="air"), "loss_tangents": {"air": 1e-3}}
    line = ig.line(*COAX, units="um", conductivity=np.inf, **air)
    assert "above its tangent" in line.warnings(1e6)[0] and not line.warnings(1e9)


@pytest.mark.parametrize("top", [1.0001, 1.02, 1.25, 1.65, 3])
def test_a_narrow_band_has_the_loss_of_single_solves(top):
    line = ig.line(*COAX, units="mm", tolerance=1e-5)
    f = 1e9 * np.linspace(1, top, 30)
    assert line.rlgc(f).R[::7] == approx(line.rlgc(f[::7]).R, rel=1e-3)
    assert line.rlgc_estimates(f).R.max() < 1.1e-3


def test_one_value_stands_for_a_list_of_one():
    coax = ig.CrossSection("coax", "mm", inner_diameter=1, outer_diameter=2)
    (line,) = coax.sweep({"outer_diameter": "35"})
    assert line.parameters["outer_diameter"] == 35
    assert line.solution(2.0).potential((0.5, 0)) == approx(2)


def layered_coax(radii, layers, given_at):
    """A perfect coax whose `layers` are (ε, tan δ, σ), and its Y as a function of the frequency."""
    names = [str(k) for k in range(len(layers))]
    shells = [
        Material(circle(radius=r), layer[0], name=name)
        for r, layer, name in zip(radii[1:], layers, names, strict=True)
    ]
    line = ig.line(
        circle(radius=radii[0]),
        circle(radius=radii[-1]),
        units="mm",
        materials=shells[::-1],
        loss_tangents={name: layer[1] for name, layer in zip(names, layers, strict=True)},
        material_conductivities={name: layer[2] for name, layer in zip(names, layers, strict=True)},
        dielectric_frequency=given_at,
        conductivity=np.inf,
        tolerance=1e-6,
    )

    def admittance(f):
        s = np.array(2j * np.pi * f)
        each = [one[0] * Dielectric(*one, given_at).admittivity(s) for one in layers]
        return 2 * np.pi * EPSILON_0 / (np.diff(np.log(radii)) / each).sum()

    return line, admittance


@pytest.mark.parametrize(
    ("radii", "layers", "given_at", "frequency"),
    [
        ([10, 11, 20, 21], [(10, 0, 1000), (2.3, 4e-4, 0), (10, 0, 0.1)], 50, 50),
        ([10, 11, 20, 21], [(10, 0, 1000), (2.3, 4e-4, 1e-14), (10, 0, 10)], 50, 1e-3),
        ([1, 1.001, 10], [(3.9, 0.002, 0), (11.9, 0, 1e5)], 1e9, 1e7),
        ([1, 2, 10], [(3.9, 0.002, 0), (11.9, 0, 10)], 1e9, 1e6),
        ([1, 2, 3], [(3.9, 0.002, 1), (11.9, 0, 10)], 1e9, 10),
    ],
)
def test_the_loss_of_an_insulator_shows_behind_a_conducting_layer(
    radii, layers, given_at, frequency
):
    line, admittance = layered_coax(radii, layers, given_at)
    exact, (_, _, G, C) = admittance(frequency), line.rlgc(frequency)
    assert G[0, 0] == approx(exact.real, rel=1e-3, abs=0)
    assert C[0, 0] == approx(exact.imag / (2 * np.pi * frequency), rel=1e-5, abs=0)
    scale = exact.real + 0.01 * abs(exact)
    assert abs(G[0, 0] - exact.real) < (2 * line.rlgc_estimates(frequency).G + 1e-7) * scale


def test_an_insulator_on_a_substrate_leaks_nothing_at_dc():
    line, _ = layered_coax([1, 2, 10], [(3.9, 0.002, 0), (11.9, 0, 1e3)], 1e9)
    assert line.rlgc(0).G[0, 0] == 0


def test_conductivities_too_far_apart_give_no_result():
    line, _ = layered_coax([10, 11, 20, 21], [(10, 0, 1e3), (2.3, 0, 0), (10, 0, 1e-5)], 50)
    with pytest.raises(ig.ConvergenceError, match="differ too much"):
        line.rlgc(50)


def test_the_inductance_over_a_thin_film_grows_with_the_logarithm_down_to_one_hertz():
    film = ig.polyline([(-np.inf, -0.1), (np.inf, -0.1)])
    options = {"thickness": "20nm", "conductivity": {"ground": 5e5}, "units": "mm"}
    L = ig.line(rectangle((0, 0), (0.2, 0.035)), film, **options).rlgc([1, 1000]).L
    assert L[0, 0, 0] - L[1, 0, 0] == approx(2e-7 * np.log(1000), rel=1e-5)


def test_a_drain_wire_outside_its_foil_takes_no_shared_thickness():
    ground = [circle(), circle((0, 1.2), 0.15)]
    line = ig.line(circle(radius=0.2), ground, units="mm", thickness=0.01, tolerance=1e-3)
    areas = np.pi * 1e-6 * np.array([0.2**2, 1.01**2 - 1 + 0.15**2])
    assert line.rlgc(0).R[0, 0] == approx((1 / (COPPER * areas)).sum(), rel=2e-3)


def test_a_drain_wire_that_crosses_its_shield_is_a_recess_and_says_so():
    core, shield = circle(radius=0.2), circle()
    with pytest.warns(UserWarning, match="crosses the wall around the field"):
        line = ig.line(core, [shield, circle((0.8501, 0), 0.15)], units="mm", tolerance=1e-4)
    plain = ig.line(core, shield, units="mm", tolerance=1e-4)
    assert approx(plain.rlgc(1e8).R, rel=1e-3) == line.rlgc(1e8).R


def test_a_resistance_behind_a_thin_insulator_is_never_taken_for_a_leak():
    line, _ = layered_coax([1, 1.00002, 4, 5], [(300, 0, 0), (11.9, 0, 10), (11.9, 0, 1e4)], 1e9)
    with pytest.raises(ig.ConvergenceError, match="differ too much"):
        line.rlgc(0)


def test_the_band_of_a_superconductor_keeps_its_tiny_loss():
    metal = {"penetration_depth": "90nm", "conductivity": 1e3}
    line = ig.line(circle(radius=0.25), circle(radius=0.83), units="mm", **metal)
    f = np.linspace(4e9, 8e9, 30)
    assert line.rlgc(f).R[::7] == approx(line.rlgc(f[::7]).R, rel=1e-3)


@pytest.mark.parametrize(("roughness", "warns"), [(0.5, True), ("0.5um", False)])
def test_a_roughness_that_lacks_its_unit_warns(roughness, warns):
    line = ig.line(rectangle((0, 0), (0.2, 0.035)), circle(), units="mm", roughness=roughness)
    assert any("lacks its unit" in text for text in line.warnings(1e6)) == warns
