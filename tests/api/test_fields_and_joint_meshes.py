"""Operators between spaces on different curves and meshes, and the fields of a space's layers."""

import pickle

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig

INNER, OUTER = ig.circle(), ig.circle(radius=2).reversed()
SQUARE = ig.polygon([(0, 0), (1, 0), (1, 1), (0, 1)])


def wave(x, y):
    """cos 2θ."""
    return (x * x - y * y) / (x * x + y * y)


def form(operator, trial, test, data=wave, **options):
    matrix = operator(trial, test=test, **options)
    x, y = matrix.createVecs()
    x.array[:] = trial.project(data)
    matrix.mult(x, y)
    matrix.destroy()
    return test.project(data) @ y.array


@pytest.mark.parametrize("mat_type", ["dense", "shell", "fast"])
def test_between_two_circles(mat_type):
    """From the radius 1 to 2, the single layer of cos 2θ is cos 2θ / 4r²."""
    trial = ig.Space(INNER, 5, 40, continuous=True)
    test = ig.Space(OUTER, 4, 52, continuous=True)
    expected = {
        ig.single_layer: np.pi / 8,
        ig.double_layer: np.pi / 4,
        ig.adjoint_double_layer: -np.pi / 8,
        ig.hypersingular: np.pi / 4,
    }
    for operator, value in expected.items():
        assert form(operator, trial, test, mat_type=mat_type) == approx(value, rel=1e-8)
    assert form(ig.mass, trial, test) == 0


def test_between_two_meshes_of_one_curve():
    trial, test = ig.Space(INNER, 5, 44), ig.Space(ig.circle(), 4, 60)
    expected = {ig.single_layer: np.pi / 4, ig.hypersingular: np.pi, ig.mass: np.pi}
    for operator, value in expected.items():
        assert form(operator, trial, test) == approx(value, rel=1e-8)


def test_nested_meshes_give_the_entries_of_the_finer():
    coarse, fine = ig.Space(SQUARE, 0, 8), ig.Space(SQUARE, 0, 16)
    for operator in (ig.single_layer, ig.double_layer):
        whole = operator(fine, mat_type="dense").getDenseArray().copy()
        mixed = operator(coarse, test=fine, mat_type="dense").getDenseArray().copy()
        assert mixed == approx(whole[:, ::2] + whole[:, 1::2], abs=1e-14)


def test_between_a_loop_and_one_of_its_sides():
    """K 1 = -1/2 on the loop, wherever it is tested."""
    corners = [(0, 0), (2, 0), (1, 1), (0, 0)]
    sides = [ig.polyline(corners[k : k + 2]) for k in range(3)]
    loop, base = ig.Space(sides, 1, 3), ig.Space(sides[0], 2, 5)
    assert form(ig.double_layer, loop, base, data=1) == approx(-1, abs=1e-13)


def test_curves_that_overlap_without_being_the_same_are_refused():
    with pytest.raises(ig.InputError, match="same curve"):
        ig.single_layer(ig.Space(INNER), test=ig.Space(ig.arc((0, 0), 1, 10, 50)))


@pytest.mark.parametrize("wall", [SQUARE, SQUARE.reversed()])
def test_greens_formula(wall, tmp_path):
    """The Cauchy data of xy give it inside, and zero outside."""
    fluxes, traces = ig.Space(wall, 1, 4), ig.Space(wall, 2, 12, continuous=True)
    single = fluxes.field(fluxes.project(lambda x, y, nx, ny: y * nx + x * ny), scale=3)
    field = single - traces.field(traces.project(lambda x, y: x * y), "double")
    points = [(0.3, 0.6), (1 - 1e-9, 0.5), (1.5, 0.2), (1, 0.5)]
    assert field.potential(points) == approx([0.18, 0.5 - 5e-10, 0, 0.25], abs=1e-12)
    assert field.gradient((1, 0.5), side=(-1, 0)) == approx([0.5, 1], abs=1e-9)
    assert (np.float64(2) * field + 1).potential((0.3, 0.6)) == approx(1.36)
    assert field.conjugate((0.3, 0.6), origin=(0.5, 0.5)) == approx((0.36 - 0.09) / 2)
    assert field.flux_through(ig.polyline([(0.5, -1), (0.5, 2)])) == approx(0.5)
    assert len(field.plot().axes) == 4  # the field, its colour bar, and both densities


def test_the_scale_and_a_petsc_vector():
    space = ig.Space(INNER, 2, 8)
    vector = ig.mass(space).createVecRight()
    vector.set(1)
    assert space.field(vector, scale=5).potential((3, 0)) == approx(np.log(5 / 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(3),), "all 4 coefficients"),
        ((np.ones(4), "double"), "continuous=True"),
        ((np.ones(4), "triple"), "layer must be"),
        ((np.full(4, np.nan),), "finite"),
    ],
)
def test_bad_fields(arguments, message):
    with pytest.raises(ig.InputError, match=message):
        ig.Space(SQUARE, 0).field(*arguments)


def test_a_field_pickles_after_its_space_has_been_used():
    space = ig.Space(ig.circle(), 3, 16)
    field = space.field(space.project(1))
    assert field.potential((2, 0)) == pytest.approx(-np.log(2))
    assert pickle.loads(pickle.dumps(field)).potential((3, 0)) == pytest.approx(-np.log(3))
