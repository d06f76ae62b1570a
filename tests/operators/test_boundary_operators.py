"""The four operators and the mass matrix against identities, spectra and mpmath."""

from itertools import pairwise

import mpmath
import numpy as np
import pytest
import scipy.linalg
from operator_cases import L_SHAPE, SLIT, distance, entries, harmonic, harmonic_flux, product

import igabem_petsc as ig

RING = [ig.circle(), ig.ellipse((0.2, 0.1), (0.3, 0.2), 20)]
CRACK = ig.arc((0, 0), 0.6, 100, 200)
DOMAINS = {
    "ellipse": ig.ellipse((0.1, 0), (1, 0.6), 30),
    "clockwise": ig.circle().reversed(),
    "corners": L_SHAPE,
    "hole": RING,
    "reversed hole": [RING[1].reversed(), RING[0]],
    "pieces": [ig.arc((0, 0), 1, 0, 180), SLIT.reversed()],
}


def calderon_residuals(curves, potential, flux, domain, elements=96):
    """How far exact Cauchy data are from both of Calderón's equations."""
    fluxes = ig.Space(curves, 6, elements, domain=domain)
    traces = ig.Space(curves, 7, elements, continuous=True, domain=domain)
    u, q = traces.project(potential), fluxes.project(flux)
    mass = entries(ig.mass, traces, test=fluxes)
    double = entries(ig.double_layer, traces, test=fluxes)
    adjoint = entries(ig.adjoint_double_layer, fluxes, test=traces)
    assert distance(adjoint.T, double) < 1e-13
    return (
        distance(entries(ig.single_layer, fluxes) @ q, (mass / 2 + double) @ u),
        distance(entries(ig.hypersingular, traces) @ u, (mass.T / 2 - adjoint) @ q),
    )


@pytest.mark.parametrize(
    ("name", "domain"), [*((name, None) for name in DOMAINS), ("reversed hole", "interior")]
)
def test_calderon_identities_inside(name, domain):
    assert max(calderon_residuals(DOMAINS[name], harmonic, harmonic_flux, domain)) < 1e-8


def test_calderon_identities_outside_two_bodies():
    def flux(x, y, nx, ny):
        return (-(nx + 1j * ny) / (x + 1j * y) ** 2).real

    curves = [ig.circle((0.1, 0)), L_SHAPE.transformed(shift=(2, 0)).reversed()]
    residuals = calderon_residuals(curves, lambda x, y: x / (x * x + y * y), flux, "exterior")
    assert max(residuals) < 1e-8


@pytest.mark.parametrize("radius", [0.5, 1000])
def test_eigenvalues_on_a_circle(radius):
    space = ig.Space(ig.circle(radius=radius), 7, 48, continuous=True)
    mass, k = entries(ig.mass, space), np.repeat([1, 2, 3], 2)

    def spectrum(operator, **arguments):
        return scipy.linalg.eigvalsh(entries(operator, space, **arguments), mass)

    single = spectrum(ig.single_layer, scale=3 * radius)[::-1]
    assert distance(single[:7], radius * np.append(np.log(3), 1 / (2 * k))) < 1e-12
    assert distance(spectrum(ig.hypersingular)[:7], np.append(0, k) / (2 * radius)) < 1e-10
    for operator in (ig.double_layer, ig.adjoint_double_layer):
        assert distance(spectrum(operator), -np.eye(space.size)[0] / 2) < 1e-10


@pytest.mark.parametrize("angle", [1, 5, 30, 355])
@pytest.mark.parametrize("degree", [0, 3])
def test_double_layer_of_one_at_sharp_corners(angle, degree):
    end = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    wedge = [ig.polyline([(1, 0), (0, 0), end]), ig.arc((0, 0), 1, 0, angle)]
    for domain, jump in (("interior", -0.5), ("exterior", 0.5)):
        space = ig.Space(wedge, degree, [10, 4], domain=domain)
        means = entries(ig.double_layer, space).sum(axis=1) / space.load(1)
        assert np.abs(means - jump).max() < 1e-12


@pytest.mark.parametrize("mat_type", ["dense", "fast"])
def test_half_the_mass_plus_the_double_layer_takes_constants_to_zero(mat_type):
    space = ig.Space(RING, 2, 12)
    matrix = ig.double_layer(space, mat_type=mat_type)
    matrix.axpy(0.5, ig.mass(space))
    assert np.abs(product(matrix, 1)).max() < 1e-14


def test_mass_matrix():
    hats = entries(ig.mass, ig.Space(SLIT, 1, 4, continuous=True))
    assert distance(hats, scipy.linalg.toeplitz([4, 1, 0]) / 12) < 1e-15
    by_knots = ig.Space(SLIT, 2, knots=np.linspace(*SLIT.interval, 11))
    assert entries(ig.mass, ig.Space(SLIT, 1, 10), test=by_knots).sum() == pytest.approx(2)
    space = ig.Space([ig.circle(radius=5), L_SHAPE], 3, 12)
    mass = entries(ig.mass, space)
    assert mass.sum() == pytest.approx(10 * np.pi + 8, rel=1e-14)
    assert distance(mass.T, mass) < 1e-15 and distance(mass.sum(axis=1), space.load(1)) < 1e-14


@pytest.mark.parametrize("slit", [SLIT, SLIT.reversed()])
def test_hypersingular_on_a_slit(slit):
    # W sqrt(1 - x²) = 1/2, so the energy of the solution for a unit load is π.
    tips = 0.5 ** np.arange(1, 30) / 2
    a, b = slit.interval
    knots = a + (b - a) * np.sort([0, *tips, 0.5, *(1 - tips), 1])
    space = ig.Space(slit, 5, knots=np.repeat(knots, 3), continuous=True)
    jump = np.linalg.solve(entries(ig.hypersingular, space), space.load(1))
    assert jump @ space.load(1) == pytest.approx(np.pi, rel=1e-8)
    assert space.evaluate(jump, [a, (a + b) / 2, b]) == pytest.approx([0, 2, 0], abs=1e-4)


def test_normals_of_slits_point_to_the_right():
    upper = ig.polyline([(-1, 1), (1, 1)])
    for lower, sign in ((SLIT, -1), (SLIT.reversed(), 1)):
        space = ig.Space([lower, upper], 0)
        on_lower = space.project(lambda x, y: y < 0.5)
        assert on_lower @ space.load(lambda x, y, nx, ny: ny) == pytest.approx(2 * sign)
        found = (1 - on_lower) @ entries(ig.double_layer, space) @ on_lower
        assert found == pytest.approx(sign * (4 * np.arctan(2) - np.log(5)) / (2 * np.pi))


def segment_integrals(one, other):
    """∬ G and ∬ ∂G/∂n(y) over x in `one` and y in `other`, two segments with complex ends."""
    (a, b), (c, d) = (map(mpmath.mpc, ends) for ends in (one, other))

    def inner(t):
        z = (a + t * (b - a) - c) * abs(d - c) / (d - c)
        w = z - abs(d - c)
        logarithm = (z * mpmath.log(z) - w * mpmath.log(w)).real - abs(d - c)
        return mpmath.mpc(-logarithm, -mpmath.arg(w / z) if z.imag else 0)

    total = complex(mpmath.quad(inner, [0, 0.25, 0.5, 0.75, 1]) * abs(b - a) / (2 * mpmath.pi))
    return total.real, total.imag


def test_entries_on_segments_against_mpmath():
    """Equal, adjacent, at an acute corner, across a thin gap and far apart."""
    chains = [[0, 1, 0.5 + 0.0625j, 0.5 + 2j], [0.25 - 1e-6j, 0.75 - 1e-6j], [9 + 9j, 10 + 8j]]
    segments = [pair for chain in chains for pair in pairwise(chain)]
    curves = [ig.polyline([(z.real, z.imag) for z in np.array(pair)]) for pair in segments]
    space = ig.Space(curves, 0)
    order = [np.argmax([space.evaluate(e, 0.5, k) for e in np.eye(5)]) for k in range(5)]
    single, double = (
        entries(operator, space)[np.ix_(order, order)]
        for operator in (ig.single_layer, ig.double_layer)
    )
    for i, j in [(0, 0), (0, 1), (1, 0), (1, 2), (0, 2), (0, 3), (3, 0), (0, 4)]:
        with mpmath.workdps(17):
            expected = segment_integrals(segments[i], segments[j])
        assert (single[i, j], double[i, j]) == pytest.approx(expected, abs=2e-14), (i, j)


def test_entries_of_splines_on_a_parabola_against_mpmath():
    # The distance is |t - s| |t + s + i|; t = s + u makes the singularity an end point.
    curve = ig.Curve(2, [-1, -1, -1, 1, 1, 1], [(-1, 0), (0, 2), (1, 0)])
    matrix = entries(ig.single_layer, ig.Space(curve, 2, knots=[-1, 0, 0, 0, 1]))
    x, w = np.polynomial.legendre.leggauss(40)

    def entry(test, trial, left):
        def along(u):
            low, high = max(left, -u), min(left + 1, 1 - u)
            s = low + (high - low) * (1 + x) / 2
            t = s + u
            kernel = np.log(abs(u)) + np.log1p((s + t) ** 2) / 2
            speeds = np.sqrt((1 + 4 * s**2) * (1 + 4 * t**2))
            return (high - low) / 2 * w @ (test(s) * trial(t) * kernel * speeds)

        return -mpmath.quad(lambda u: along(float(u)), np.arange(3) - 1.0 - left) / (2 * np.pi)

    same = entry(lambda s: s**2, lambda t: 2 * t * (1 - t), 0)
    neighbours = entry(lambda s: (1 + s) ** 2, lambda t: (1 - t) ** 2, -1)
    assert (matrix[5, 4], matrix[2, 3]) == pytest.approx((same, neighbours), abs=2e-15)
