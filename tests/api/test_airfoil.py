"""The Kutta condition, against Joukowski's map."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import comb

import igabem_petsc as ig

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


def test_no_trailing_edge():
    with pytest.raises(ig.InputError, match="no corner"):
        ig.airfoil_flow(ig.circle(), 5)
