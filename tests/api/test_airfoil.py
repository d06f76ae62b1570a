"""The Kutta condition, against Joukowski's map."""

from pathlib import Path

import numpy as np
import panel_method
import pytest
from pytest import approx
from scipy.special import comb

import igabem_petsc as ig

pytestmark = pytest.mark.filterwarnings("error:the trailing edge")

AIRFOILS = Path(__file__).parent / "airfoils"
CENTRE = -0.1 + 0.1j


def joukowski():
    """z = s + 1/s of four rational arcs, each an exact rational curve of degree 6."""
    curves, binomials = [], comb(2, range(3))
    for k in range(4):
        weights = np.array([1, 0.5**0.5, 1]) * binomials
        s = (CENTRE + (1 - CENTRE) * 1j**k * np.array([1, 1 + 1j, 1j])) * weights
        top = np.convolve(np.convolve(s, s) + np.convolve(weights, weights), s.conj())
        bottom = np.convolve(np.convolve(s, s.conj()), weights).real
        points = (top / bottom)[:, None].view(float)
        curves.append(ig.Curve(6, [0] * 7 + [1] * 7, points, bottom / comb(6, range(7))))
    return curves


def test_a_cusp():
    flow = ig.airfoil_flow(joukowski(), 5, tolerance=1e-7)
    assert (flow.circulation, flow.chord) == approx((2.45660967901855, 4.0336087402126), rel=1e-7)
    s, stream = 0.5 + 1.5j, np.exp(1j * np.radians(5))
    slope = 1 / stream - stream * abs(1 - CENTRE) ** 2 / (s - CENTRE) ** 2
    slope = (slope + 1j * 2.45660967901855 / (2 * np.pi * (s - CENTRE))) / (1 - 1 / s**2)
    z = s + 1 / s
    assert flow.velocity((z.real, z.imag)) == approx([slope.real, -slope.imag], abs=1e-5)


@pytest.mark.parametrize("base", [0, 0.01])
def test_a_symmetric_section_lifts_in_proportion_to_the_sine(base):
    upper = [(1, base), (0.3, 0.06), (0, 0)]
    section = ig.polygon([*upper, (0.3, -0.06), (1, -base)]).transformed(shift=(5, 2))
    level, low, high = (ig.airfoil_flow(section, a, tolerance=1e-6).circulation for a in (0, 5, 30))
    capacity = ig.logarithmic_capacity(section)
    assert (level, low, high) == approx(
        4 * np.pi * capacity * np.sin(np.radians([0, 5, 30])), abs=1e-5
    )


def test_a_turned_and_mirrored_cusp_has_the_opposite_circulation():
    cos, sin = np.cos(np.radians(130)), np.sin(np.radians(130))
    curves = [curve.transformed([[cos, sin], [sin, -cos]], (3, 7)) for curve in joukowski()]
    flow = ig.airfoil_flow(curves, 130 - 5, tolerance=1e-5)
    assert flow.circulation == approx(-2.45660967901855, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "angle", "lift"),
    [
        ("pitched_blunt", 8, approx(0, abs=1e-3)),  # symmetric, and along the stream
        ("slanted_base", 3, approx(0.660, rel=0.05)),  # by a panel method
    ],
)
def test_blunt_edges_that_are_not_upright(name, angle, lift):
    curves = ig.read_drawing(AIRFOILS / f"{name}.dat").curves
    assert ig.airfoil_flow(curves, angle, tolerance=1e-5).lift_coefficient == lift


def blunted(random, height, slant):
    """Points of a cambered NACA section, opened to a base that is `slant` degrees from upright."""
    x = (1 + np.cos(np.linspace(0, 2 * np.pi, 161))) / 2
    half = 0.2969 * x**0.5 + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x)
    base = height * (1j + np.tan(np.radians(slant)))
    offset = 5j * random.uniform(0.1, 0.2) * half + base * x**2 / 2
    return x + 4j * random.uniform(0, 0.04) * x * (1 - x) + np.sign(80 - np.arange(161)) * offset


@pytest.mark.parametrize(("height", "slant"), [(0.003, 45), (0.01, -30), (0.02, 15)])
def test_turned_blunt_sections_against_a_panel_method(height, slant):
    random = np.random.default_rng(abs(slant))
    z, turn = blunted(random, height, slant), random.uniform(0, 360)
    points = (z * np.exp(1j * np.radians(turn)))[::2].copy().view(float).reshape(-1, 2)
    curves = [ig.through(points), ig.polyline(points[[0, -1]])]
    flow = ig.airfoil_flow(curves, turn + 6, tolerance=1e-4)
    # The two models of the base differ like its slant times the root of its height.
    assert flow.circulation == approx(panel_method.circulation(z, 6), rel=0.03)


def test_a_doubtful_edge_is_named_and_can_be_chosen():
    plate = ig.rectangle((0, -0.05), (1, 0.05))
    lift = 4 * np.pi * ig.logarithmic_capacity(plate, tolerance=1e-5) * np.sin(np.radians(5))
    with pytest.warns(UserWarning, match=r"taken at \(1, -?0.05\) and \(1, .*trailing_edge="):
        assert ig.airfoil_flow(plate, 5, tolerance=1e-5).circulation == approx(lift, rel=1e-3)
    front = ig.airfoil_flow(plate, 5, trailing_edge=[(0, 1), (0, -1)], tolerance=1e-5)
    assert front.circulation == approx(-lift, rel=1e-3)
    with pytest.raises(ig.InputError, match="or two of those"):
        ig.airfoil_flow(plate, 5, trailing_edge=(0, 1, 2))


def test_no_trailing_edge():
    with pytest.raises(ig.InputError, match="no corner"):
        ig.airfoil_flow(ig.circle(), 5)


@pytest.mark.parametrize("base", [0, 0.003])
def test_a_file_keeps_its_lift_when_it_is_turned_with_the_stream(base, tmp_path):
    x = (1 - np.cos(np.linspace(0, np.pi, 12))) / 2
    y = 0.6 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    y += base / 2 * x
    z = np.r_[(x + 1j * y)[::-1], (x - 1j * y)[1:]]

    def lift(pitch):
        w = z * np.exp(1j * np.radians(pitch))
        np.savetxt(tmp_path / "a.dat", np.c_[w.real, w.imag], "%.9f", header="NACA", comments="")
        curves = ig.read_drawing(tmp_path / "a.dat").curves
        return ig.airfoil_flow(curves, pitch + 4, tolerance=1e-4).lift_coefficient

    assert [lift(60), lift(180)] == pytest.approx([lift(0)] * 2, rel=1e-4)
