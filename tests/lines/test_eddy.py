"""R and L from the field in the metal, against closed forms and other methods' values."""

import mpmath
import numpy as np
import pytest
from eddy_cases import (
    BARS,
    GROUND,
    PERFECT,
    TRACE,
    assert_close,
    circle,
    eddy_currents,
    plane,
    rectangle,
)
from numpy import inf

import igabem_petsc as ig
from igabem_petsc.constants import COPPER, MU_0
from igabem_petsc.lines.eddy import Metal

STEEL = Metal(5e6, 200)


def layered_coax(frequency, core, gap, shield):
    """R and L for layers (outer radius in mm, metal) of the core, and a shield (radius, metal)."""
    s = 2j * mpmath.pi * frequency

    def modes(metal, radius):
        """E and the current within the radius, for I₀ and for K₀."""
        kappa = mpmath.sqrt(s * MU_0 * metal.permeability * metal.conductivity)
        z, ring = kappa * radius / 1e3, 2 * mpmath.pi * radius / 1e3 * metal.conductivity / kappa
        growing = mpmath.besseli(0, z), ring * mpmath.besseli(1, z)
        return growing, (mpmath.besselk(0, z), -ring * mpmath.besselk(1, z))

    def across(state, metal, start, end):
        (a, b), (c, d) = modes(metal, start)
        growing, decaying = state[0] * d - state[1] * c, state[1] * a - state[0] * b
        return [
            growing * one + decaying * other for one, other in zip(*modes(metal, end), strict=True)
        ]

    radius, metal = core[0]
    state = (1, 0) if metal is None else modes(metal, radius)[0]
    for outer, metal in core[1:]:
        state, radius = across(state, metal, radius, outer), outer
    outer, metal = shield
    back = modes(metal, gap)[1] if outer == inf else across((1, 0), metal, outer, gap)
    air = s * MU_0 * mpmath.log(mpmath.mpf(gap) / radius) / (2 * mpmath.pi)
    impedance = state[0] / state[1] + air - back[0] / back[1]
    return float(impedance.real), float((impedance / s).real)


@pytest.mark.parametrize(
    ("frequency", "permeability", "resistance", "inductance"),
    [
        (1e-5, 1, 0.00717674809698202, 280.806223727997),
        (1e5, 1, 0.0187674529861633, 247.488631117463),
        (1e11, 1, 17.5087440709092, 219.75032182391),
        (0, 100, 0.00717674809698202, 5230.80622372799),
        (1e3, 100, 0.0162964870966216, 2299.11939391961),
        (1e7, 100, 1.35805419109996, 241.317104401996),
    ],
)
def test_coax(frequency, permeability, resistance, inductance):
    core = circle(1), Metal(permeability=permeability)
    found = eddy_currents([core], [circle(3), circle(3.5)]).impedance(frequency)
    assert_close(found, resistance, inductance * 1e-9)


def test_a_trace_over_a_finite_ground():
    frequencies, resistance, inductance = np.transpose(
        [
            (0, 2.70935960591133, 428.714766487114),
            (1e3, 2.7093608818, 428.71434417),
            (1e6, 2.9796278767, 351.38992173),
            (1e8, 11.27426103, 287.5535832),
            (1e10, 111.466436, 271.715497),
            (1e11, 353.6443, 270.499476),
        ]
    )
    solver = eddy_currents([TRACE], GROUND)
    assert_close(solver.impedance(frequencies), resistance, inductance * 1e-9)


@pytest.mark.parametrize(
    ("frequency", "resistance", "inductance"),
    [
        (0, (250 / 58, 50 / 58, 250 / 58), (553.309396426588, 313.467046205677, 608.16814197459)),
        (
            1e6,
            (4.4041805991, 0.9194462596, 4.4212196364),
            (549.46133926, 311.78135336, 603.7156241),
        ),
        (1e9, (64.739413, 22.995806, 70.86862), (417.7701723, 245.5843355, 451.4227007)),
    ],
)
def test_a_matrix(frequency, resistance, inductance):
    entries = [[0, 1], [1, 2]]
    found = eddy_currents(BARS[:2], BARS[2]).impedance(frequency)
    assert_close(found, np.take(resistance, entries), np.take(inductance, entries) * 1e-9)


def test_kinetic_inductance():
    london = Metal(inf, penetration_depth=5e-4)
    coax = eddy_currents([(circle(1), london)], [(circle(3), london), (circle(3.5), london)])
    assert_close(coax.impedance(0), 0, 0.321664072361474 * MU_0)
    london = Metal(0, penetration_depth=1e-4)
    grounds = [(rectangle(2, 0, 6, 0.2), london), (rectangle(-6, 0, -2, 0.2), london)]
    waveguide = eddy_currents([(rectangle(-1, 0, 1, 0.2), london)], grounds)
    assert_close(waveguide.impedance(1e9), 0, 0.353408279684 * MU_0)


@pytest.mark.parametrize("frequency", [1e3, 1e10])
def test_the_loss_of_a_superconductors_normal_electrons(frequency):
    metal = Metal(1e6, penetration_depth=1e-7)
    with mpmath.workdps(40):
        z = 1e-6 * mpmath.sqrt(1e14 + 2j * mpmath.pi * frequency * MU_0 * 1e6)
        inner = mpmath.besseli(0, z) / (z * mpmath.besseli(1, z))
        exact = complex(MU_0 * (inner + mpmath.log(3)) / (2 * mpmath.pi))
    found = eddy_currents([(circle(1), metal)], (circle(3), PERFECT), 1e-6).impedance(frequency)
    assert_close(found, -2 * np.pi * frequency * exact.imag, exact.real)


@pytest.mark.parametrize("frequency", [30, 1e5])
@pytest.mark.parametrize(
    ("signal", "ground", "core", "shield"),
    [
        ([circle(1)], circle(3), [(1, Metal())], (inf, Metal())),
        ([circle(1)], (circle(3), Metal(thickness=5e-4)), [(1, Metal())], (3.5, Metal())),
        ([circle(1), circle(0.9)], circle(3), [(0.9, None), (1, Metal())], (inf, Metal())),
        (
            [circle(1), (circle(0.9), STEEL)],
            (circle(3), STEEL),
            [(0.9, STEEL), (1, Metal())],
            (inf, STEEL),
        ),
    ],
    ids=["thick shield", "shield with a thickness", "hollow core", "clad core"],
)
def test_layered_coaxes(signal, ground, core, shield, frequency):
    with mpmath.workdps(30):
        exact = layered_coax(frequency, core, 3, shield)
    assert_close(eddy_currents([signal], ground).impedance(frequency), *exact)


def test_a_foil_shield():
    foil = [(circle(radius), Metal(3.5e7)) for radius in (1.75, 1.759)]
    found = eddy_currents([circle(0.5)], foil).impedance([0, 1e6, 1e7])
    assert found.R.ravel() == pytest.approx([0.3099283, 0.3767809, 0.5564841], rel=3e-7)
    assert found.L.ravel() == pytest.approx([300.89545e-9, 264.0631e-9, 255.0735e-9], 3e-7, 0)


def test_a_sheathed_cable_against_multipoles():
    turns = np.exp(2j * np.pi * np.arange(3) / 3)
    cores = [circle(8.74, z.real, z.imag) for z in 15 * turns]
    sheath = [(circle(radius), Metal(4.67e6)) for radius in (30, 32)]
    found = eddy_currents(cores, sheath).impedance(50)
    for phases, resistance, inductance in [
        (turns, 7.64606566e-5, 264.736290e-9),
        (np.ones(3), 1.72623592e-3, 362.603184e-9),
    ]:
        assert phases.conj() @ found.R[0] @ phases / 3 == pytest.approx(resistance, 1e-6, 0)
        assert phases.conj() @ found.L[0] @ phases / 3 == pytest.approx(inductance, 1e-6, 0)


@pytest.mark.parametrize(
    ("boxes", "conductivity", "rows"),
    [
        (
            [(-1000, 0, 1000, 18), (-5000, -118, 5000, -100)],
            COPPER,
            [(1e3, 0.5747, 259.8), (1e6, 0.8241, 69.99), (3e7, 1.140, 58.54)],
        ),
        (
            [(-100, 0, 100, 35), (200, 0, 2200, 35), (-2200, 0, -200, 35)],
            COPPER,
            [(1e3, 2.586, 597.2), (3e7, 7.372, 357.9), (1e9, 42.52, 328.2)],
        ),
        (
            [(-5, 0, 5, 0.2), (11, 0, 211, 0.2), (-211, 0, -11, 0.2)],
            4.1e7,
            [(1e6, 12500, 728.6), (1e10, 15880, 472.4), (4e10, 20190, 438.9)],
        ),
    ],
    ids=["wide", "coplanar", "film"],
)
def test_thin_bodies_against_finite_elements(boxes, conductivity, rows):
    trace, *grounds = [(rectangle(*box), Metal(conductivity)) for box in boxes]
    frequencies, resistance, inductance = np.transpose(rows)
    found = eddy_currents([trace], grounds, 1e-6).impedance(frequencies)
    assert found.R.ravel() == pytest.approx(resistance, rel=5e-4)
    assert 1e9 * found.L.ravel() == pytest.approx(inductance, rel=2e-4)


@pytest.mark.parametrize("frequency", [1e3, 1e6, 1e9])
@pytest.mark.parametrize(
    ("ground", "metal", "thickness"),
    [
        (plane(0), Metal(), inf),
        (plane(0), STEEL, inf),
        (plane(0), Metal(thickness=35e-6), 35e-6),
        (rectangle(-inf, -0.035, inf, 0), Metal(), 35e-6),
    ],
    ids=["half-space", "steel", "sheet", "slab"],
)
def test_a_thin_wire_over_a_plane_against_carsons_integral(ground, metal, thickness, frequency):
    radius, height = 1e-8, 2e-4
    logarithms, step = np.linspace(-45, 15, 1000, retstep=True)
    k = np.exp(logarithms)
    gamma = np.sqrt(metal.kappa2(frequency) + k**2)
    wave = gamma / metal.permeability
    tangent = np.tanh(gamma * thickness) if thickness < inf else 1
    admittance = wave * (k + wave * tangent) / (wave + k * tangent)
    reflected = step * np.sum(k * np.exp(-2 * k * height) / (k + admittance)) / np.pi
    exact = MU_0 * (reflected + np.log(2 * height / radius) / (2 * np.pi))
    wire = circle(1e3 * radius, 0, 1e3 * height), PERFECT
    found = eddy_currents([wire], (ground, metal)).impedance(frequency)
    assert_close(found, -2 * np.pi * frequency * exact.imag, exact.real)


@pytest.mark.parametrize("frequency", [0, 1e6])
def test_plates_between_walls(frequency):
    plates = [(ig.polyline([(0, y), (2, y)]), Metal(thickness=1e-4)) for y in (1, 0)]
    walls = [ig.polyline([(x, 0), (x, 1)]) for x in (0, 2)]
    solver = eddy_currents(plates[:1], plates[1], insulators=walls, domain="interior")
    s = 2j * mpmath.pi * (frequency or 1e-3)
    with mpmath.workdps(40):
        kappa = mpmath.sqrt(s * MU_0 * COPPER)
        exact = s * MU_0 * (1e-3 + 2 * mpmath.coth(kappa * 1e-4) / kappa) / 2e-3
    assert_close(solver.impedance(frequency), float(exact.real), float((exact / s).real))


def test_perfect_conductors_have_the_static_inductance():
    strip = ig.polyline([(-0.1, 0.1), (0.1, 0.1)])
    ground = [plane(0), rectangle(0.3, 0, 0.5, 0.2)]
    static = MU_0 / ig.capacitance([strip, ground]).matrix[0, 0]
    solver = eddy_currents([(strip, PERFECT)], [(curve, PERFECT) for curve in ground])
    assert_close(solver.impedance([0, 1e9]), 0, static)


@pytest.mark.parametrize("ground", [plane(0), circle(2), (plane(0), Metal(thickness=1e-5))])
def test_at_dc_infinite_metal_has_no_resistance_and_no_finite_inductance(ground):
    found = eddy_currents([TRACE], ground).impedance(0)
    assert found.R[0, 0, 0] == pytest.approx(1 / (COPPER * 0.2e-3 * 35e-6), rel=1e-12)
    assert found.L[0, 0, 0] == inf
    # A perfect wire beside it takes all the current.
    wire = circle(0.1, 0.5, 0.3), PERFECT
    alone = eddy_currents([TRACE], wire).impedance(0)
    assert_close(eddy_currents([TRACE], [ground, wire]).impedance(0), alone.R, alone.L)
