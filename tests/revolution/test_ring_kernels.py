"""The ring kernels and their rules, against integrals around the ring and closed forms."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import igabem_petsc as ig
from igabem_petsc.kernels.pde import Layer, PointPairs
from igabem_petsc.kernels.rings import CURRENTS, POTENTIALS, Rings
from igabem_petsc.problem.cones import _exponents
from igabem_petsc.results.stream import beyond_plane_pole

POWERS = st.floats(-9, 1).map(lambda power: 10.0**power)


def kernel(family, layer, x, y, tangent=0j):
    arrays = (np.array([complex(value)]) for value in (x, y - x, tangent, y))
    return Rings(family).values(layer, PointPairs(*arrays))[0]


def plain_mode(r, z, s):
    """∮ dφ / 4π|x - y|, for a ring of radius s at the height 0."""
    mirror = (r + s) ** 2 + z**2
    return mpmath.ellipk(4 * r * s / mirror) / (mpmath.pi * mpmath.sqrt(mirror))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(POWERS, POWERS, POWERS, st.booleans())
def test_kernels_keep_their_digits_beside_the_axis_and_beside_the_ring(r, step, z, close):
    s = r + step if close else step
    x, y = complex(r, z), complex(s, 0)
    with mpmath.workdps(80):
        r, z, s = map(mpmath.mpf, (r, z, s))
        m = 4 * r * s / ((r + s) ** 2 + z**2)
        ratio = (2 - m) / m - 2 * mpmath.ellipe(m) / (m * mpmath.ellipk(m))
        value = float(s * plain_mode(r, z, s))
        current = float(2 * mpmath.pi * r * s * ratio * plain_mode(r, z, s))
        slopes = [float(s * mpmath.diff(plain_mode, (r, z, s), n)) for n in np.eye(3, dtype=int)]
    assert kernel(POTENTIALS, Layer.SINGLE, x, y) == pytest.approx(value, rel=2e-15, abs=0)
    assert kernel(CURRENTS, Layer.SINGLE, x, y) == pytest.approx(current, rel=4e-15, abs=0)
    size = np.linalg.norm(slopes)
    cauchy = kernel(POTENTIALS, Layer.CAUCHY, x, y)
    assert abs(cauchy + complex(slopes[0], -slopes[1])) < 2e-14 * size
    outward = kernel(POTENTIALS, Layer.DOUBLE, x, y, 1j)
    assert abs(outward - slopes[2]) < 2e-14 * size


@pytest.mark.parametrize("point", [0.5 + 0.3j, 2 - 1j, 1 + 0.5j, 1e-6 + 1j, 1.001 - 1e-3j])
def test_a_pole_sends_its_solid_angle_through_a_disc(point):
    def upward(rho):
        slope = mpmath.diff(lambda z: plain_mode(rho, z, 1), point.imag)
        return -rho * slope

    breaks = [0, *[b for b in (0.99, 1) if b < point.real], point.real]
    flux = float(mpmath.quad(upward, breaks))
    apart = np.array([point - 1])
    found = beyond_plane_pole(apart, 1.0) - np.angle(apart) / (2 * np.pi)
    assert found[0] + np.sign(point.imag) / 2 == pytest.approx(flux, abs=1e-12)


@pytest.mark.parametrize("opening", [np.pi - np.arctan(0.5), 0.3, np.pi / 2, np.pi - 1e-3])
def test_the_exponent_of_a_cone_is_a_root_of_legendres_function(opening):
    exponent = _exponents((0.0, opening), (1.0,), (False, True))[0]
    root = mpmath.findroot(lambda nu: mpmath.legenp(nu, 0, mpmath.cos(opening)), exponent)
    assert exponent == pytest.approx(float(root), rel=1e-6 if exponent > 3.5 else 1e-9)
    if opening == np.pi - np.arctan(0.5):
        assert exponent == pytest.approx(0.32127229968513, abs=1e-10)


def sphere_space(**options):
    return ig.Space(ig.arc((0, 0), 1, -90, 90), 6, 40, axisymmetric=True, **options)


def form(matrix, left, right):
    x, y = matrix.createVecs()
    x.array[:] = right
    matrix.mult(x, y)
    value = left @ y.array
    for thing in (matrix, x, y):
        thing.destroy()
    return value


@pytest.mark.parametrize("mat_type", ["dense", "shell", "fast"])
def test_spherical_harmonics_are_eigenfunctions_of_the_public_operators(mat_type):
    space = sphere_space(continuous=True)
    harmonic = space.project(lambda r, z: (3 * z**2 - 1) / 2)
    norm = form(ig.mass(space), harmonic, harmonic)
    assert norm == pytest.approx(4 * np.pi / 5, rel=1e-12)
    eigenvalues = {
        ig.single_layer: 1 / 5,
        ig.double_layer: -1 / 10,
        ig.adjoint_double_layer: -1 / 10,
        ig.hypersingular: 6 / 5,
    }
    for operator, eigenvalue in eigenvalues.items():
        matrix = operator(space, mat_type=mat_type)
        assert form(matrix, harmonic, harmonic) == pytest.approx(eigenvalue * norm, rel=1e-11)


def test_two_spaces_and_their_fields():
    space = sphere_space()
    wire = ig.Space(ig.polyline([(1e-4, 2), (1e-4, 5)]), 1, 3, axisymmetric=True)
    ones = space.project(1), wire.project(1)
    mutual = form(ig.single_layer(wire, test=space), *ones)
    length = np.arcsinh(5e4) - np.arcsinh(2e4)  # ∫ dz / |x| along the wire
    assert mutual == pytest.approx(2e-4 * np.pi * length, rel=1e-12)
    field = space.field(ones[0])
    assert field.potential([(0, 0), (0, 1), (3, 4)]) == pytest.approx([1, 1, 0.2], abs=1e-12)
    with pytest.raises(ig.InputError, match="plane space"):
        ig.single_layer(space, test=ig.Space(ig.circle((3, 0))))
    with pytest.raises(ig.InputError, match="no scale"):
        ig.single_layer(space, scale=2)


def test_a_wire_a_million_radii_long_has_the_self_energy_of_a_tube():
    wire = ig.Space(ig.polyline([(1e-6, 0), (1e-6, 1)]), 0, 2, axisymmetric=True)
    ones = np.ones(wire.size)

    def along(angle):  # ∬ dz dz' / |x - y| for two lines of the tube
        gap = 2e-6 * mpmath.sin(angle)
        return 2 * (mpmath.asinh(1 / gap) - mpmath.sqrt(1 + gap**2) + gap)

    exact = 2e-12 * float(mpmath.quad(along, [0, mpmath.pi / 2]))
    assert form(ig.single_layer(wire), ones, ones) == pytest.approx(exact, rel=1e-12, abs=0)


def test_the_fast_matrix_is_the_dense_one_on_every_row_up_to_the_axis():
    cone = ig.polyline([(0, -1), (1, 0), (0.2, 3), (0, 3)])
    space = ig.Space(cone, 1, 400, axisymmetric=True, continuous=True)
    x = np.random.default_rng(0).standard_normal(space.size)
    for operator in (ig.single_layer, ig.double_layer, ig.hypersingular):
        dense, fast = (operator(space, mat_type=kind) for kind in ("dense", "fast"))
        given, image = fast.createVecs()
        given.array[:] = x
        fast.mult(given, image)
        rows = dense.getDenseArray()
        assert (np.abs(image.array - rows @ x) / np.abs(rows).sum(axis=1)).max() < 1e-11
        for thing in (dense, fast, given, image):
            thing.destroy()


def test_iterations_do_not_grow_with_the_mesh():
    from petsc4py import PETSc

    counts = []
    for elements in (50, 800):
        space = ig.Space(ig.polyline([(0, 0), (1, 0)]), 1, elements, axisymmetric=True)
        matrix = ig.single_layer(space)
        ksp = PETSc.KSP().create()
        ksp.setOperators(matrix)
        ksp.setType("cg")
        ksp.setTolerances(rtol=1e-8)
        ig.set_multilevel(ksp.getPC(), space)
        density, load = matrix.createVecs()
        load.array[:] = space.load(1)
        ksp.solve(load, density)
        counts.append(ksp.getIterationNumber())
        assert density.dot(load) == pytest.approx(8, rel=0.3 / elements)
        for thing in (ksp, matrix, density, load):
            thing.destroy()
    assert counts[1] <= min(counts[0] + 8, 30)
