"""Δu = κ²u against Bessel functions, mpmath, and Green's identities for exact solutions."""

import pickle

import mpmath
import numpy as np
import pytest
from equation_cases import dense, layer, on_nodes, panels_on, plane_wave, splines
from numpy.testing import assert_allclose
from scipy import special

import igabem_petsc as ig
from igabem_petsc.kernels.yukawa import Yukawa
from igabem_petsc.operators.fast import FastOperator
from igabem_petsc.operators.functions import FormSpace
from igabem_petsc.operators.potentials import FieldPoints, Potential
from igabem_petsc.parallel.communicator import Communicator

SQUARE = ig.rectangle((0, 0), (1, 1))


def eigenvalues(kappa, mode):
    """Of V, of K and K', and of W on the unit circle, by Graf's addition theorem."""
    i, di = special.iv(mode, kappa), kappa * special.ivp(mode, kappa)
    k, dk = special.kv(mode, kappa), kappa * special.kvp(mode, kappa)
    return i * k, (di * k + i * dk) / 2, -di * dk


def cauchy_data(panels, kappa):
    """σ, μ and dμ/dτ of the plane wave, and the normals."""
    z, normals = on_nodes(panels)
    value, gradient = plane_wave(kappa, z)
    along = gradient * normals.conj()
    return along.real, value, along.imag, normals


def fields(panels, pde, densities, high, low):
    charge, dipole = densities[:2]
    potential = Potential(panels, [(pde.single, charge), (pde.double, -dipole)])
    derivative = Potential(panels, pde.gradient_layers(*densities))
    values = FieldPoints(panels, pde.single, high, low, 1e-15).evaluate([potential, derivative])
    return values[0].real, -values[1].conj()


@pytest.mark.parametrize(
    ("kappa", "parts", "modes"),
    [(1e-3, 2, (0, 3)), (1, 2, (0, 3)), (10, 9, (0, 3)), (100, 96, (3,))],
)
def test_eigenvalues_on_a_circle(kappa, parts, modes):
    pde, panels = Yukawa(kappa), panels_on(ig.circle(), parts, 14)
    z, normals = on_nodes(panels)
    speed = np.abs(normals)
    for mode in modes:
        wave, slope = (z**mode).real, -mode * (z**mode).imag * speed
        single, double, hypersingular = eigenvalues(kappa, mode)
        forms = {"slope": slope, "normal_x": wave * normals.real, "normal_y": wave * normals.imag}

        def quotient(test, kernel, trial, norm=(wave**2 * speed @ panels.rule.weights).sum()):  # noqa: B008
            return (test * layer(panels, kernel, trial) @ panels.rule.weights).sum() / norm

        charge = wave * speed
        assert quotient(charge, pde.single, charge) == pytest.approx(single, rel=1e-12)
        assert quotient(charge, pde.double, wave) == pytest.approx(double, abs=1e-12)
        assert quotient(wave, pde.adjoint, charge) == pytest.approx(double, abs=1e-12)
        found = sum(f * quotient(forms[form], k, forms[form]) for f, k, form in pde.hypersingular)
        assert found == pytest.approx(hypersingular, rel=1e-12)


@pytest.mark.parametrize(
    ("curve", "kappa", "power"),
    [(SQUARE, 4, 1), (SQUARE, 4, 3), (SQUARE, 1e-3, 5), (ig.rectangle((0, 0), (1, 1e-6)), 4, 2)],
)
def test_calderon_identities_with_corner_maps(curve, kappa, power):
    """V σ - K μ = μ/2 and K' σ + W μ = σ/2, tested with splines."""
    pde, panels = Yukawa(kappa), panels_on(curve, 2, 24, power)
    charge, dipole, slope, normals = cauchy_data(panels, kappa)
    cells = np.arange(len(charge))
    miss = layer(panels, pde.single, charge) - layer(panels, pde.double, dipole) - dipole / 2
    assert np.abs(miss @ panels.rule.analysis[:, :4]).max() < 1e-12

    def tested(form, values):
        return splines(panels, 2, form, trace=True).tested(values[None], cells)

    forms = {"slope": slope, "normal_x": dipole * normals.real, "normal_y": dipole * normals.imag}
    miss = tested("value", layer(panels, pde.adjoint, charge) - charge / 2)
    for factor, kernel, form in pde.hypersingular:
        miss += factor * tested(form, layer(panels, kernel, forms[form]))
    assert np.abs(miss).max() < 1e-12


@pytest.mark.parametrize("power", [1, 3, 8])
def test_the_longest_cells_with_few_nodes_against_mpmath(power):
    """The two cells at a right angle, each with a unit density per unit of τ."""
    pde = Yukawa(2)
    panels = panels_on(ig.polyline([(2, 0), (0, 0), (0, 2)]), 2, 8, power)
    assert panels.cells.size == pytest.approx(pde.longest_cell)
    density = np.zeros((4, 8))
    density[2] = 1

    # With x = s^q and y = i t^q, Duffy's map moves the singularity to an edge of each triangle.
    def exact(kernel):
        def integrand(s, ratio):
            s = max(s, 1e-17)  # the outermost node rounds to zero
            x, y = s**power, (s * ratio) ** power
            return 4 * s * (kernel(x, y, s * ratio) + kernel(y, x, s))

        return mpmath.fp.quad(integrand, [0, 1], [0, 1]) / (2 * np.pi)

    def single(x, y, _):
        return special.k0(2 * np.hypot(x, y))

    def double(x, y, t):
        return (
            2 * special.k1(2 * np.hypot(x, y)) * x / np.hypot(x, y) * power * t ** (power - 1) / 2
        )

    for kernel, function in ((pde.single, single), (pde.double, double)):
        found = layer(panels, kernel, density)[1] @ panels.rule.weights
        assert found == pytest.approx(exact(function), abs=1e-12)


@pytest.mark.parametrize(("curve", "power"), [(SQUARE, 3), (ig.circle((0.5, 0.5), 0.5), 1)])
def test_greens_formula_at_any_distance_and_on_both_sides(curve, power):
    kappa, panels = 4, panels_on(curve, 2, 24, power)
    arcs, places = panels.cells.arcs, np.array([-0.9, 0.1, 0.77])
    high, low = arcs.points(places)
    inward = 1j * arcs.tangents(places) / np.abs(arcs.tangents(places))
    steps = np.array([1e-16, 1e-13, 1e-9, 1e-5, 1e-2, 0.3, 5, 1e90])[:, None, None]
    low = (low + np.vstack([steps[1:], -steps[1:]]) * inward).ravel()
    high = np.resize(high, len(low))
    offset = high + low - (0.5 + 0.5j)
    size = np.abs(offset) if power == 1 else np.maximum(np.abs(offset.real), np.abs(offset.imag))
    inside = size < 0.5
    value, gradient = fields(panels, Yukawa(kappa), cauchy_data(panels, kappa), high, low)
    expected = plane_wave(kappa, np.where(inside, high + low, 0))
    assert 0.3 < inside.mean() < 0.5
    assert_allclose(value, expected[0] * inside, rtol=0, atol=1e-12)
    assert_allclose(gradient, expected[1] * inside, rtol=0, atol=1e-11)


def test_galerkin_matrices_have_the_circles_eigenvalues():
    kappa, panels = 5, panels_on(ig.circle(), 8, 11)
    pde, (z, _) = Yukawa(kappa), on_nodes(panels)
    charges, values = (splines(panels, 6, form, trace=True) for form in ("charge", "value"))
    mass = charges.products(values).toarray()
    x = np.linalg.solve(mass, charges.tested((z**2).real[None], np.arange(len(z))))[:, 0]
    forms = {term: FormSpace(panels, values.space, term.form) for term in pde.hypersingular}
    matrices = [
        dense(pde.single, charges, charges),
        dense(pde.double, charges, values),
        dense(pde.adjoint, values, charges),
        sum(term.factor * dense(term.kernel, space, space) for term, space in forms.items()),
    ]
    single, double, hypersingular = eigenvalues(kappa, 2)
    found = [x @ matrix @ x / np.pi for matrix in matrices]
    assert_allclose(found, [single, double, double, hypersingular], rtol=1e-12, atol=1e-13)


def test_cells_that_are_too_long_are_refused():
    panels, pde = panels_on(SQUARE, 2, 8), Yukawa(10)
    space, density = splines(panels, 2, "charge"), np.ones((8, 8))
    for use in (
        lambda: dense(pde.single, space, space),
        lambda: layer(panels, pde.double, density),
        lambda: Potential(panels, [(pde.cauchy, density)]),
    ):
        with pytest.raises(ig.InputError, match=r"too long .* at most 0\.2"):
            use()


def test_the_fast_matrix_is_the_dense_one():
    space = splines(panels_on(SQUARE, 80, 8), 2, "charge")
    matrix = dense(Yukawa(1).single, space, space)
    vectors = np.random.default_rng(0).standard_normal((len(matrix), 2))
    found = FastOperator(Yukawa(1).single, space, space, Communicator(), 1e-12).apply(vectors)
    assert_allclose(found, matrix @ vectors, atol=1e-11 * np.abs(matrix).max())


@pytest.mark.parametrize("kappa", [0, -1, 1j, np.inf, np.nan, "1"])
def test_kappa_is_real_and_positive(kappa):
    with pytest.raises(ig.InputError, match="kappa must be a positive number"):
        Yukawa(kappa)


def test_equations_are_values():
    assert len({Yukawa(2), Yukawa(2.0), pickle.loads(pickle.dumps(Yukawa(2))), Yukawa(3)}) == 2
