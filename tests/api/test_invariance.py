"""The digits do not depend on units, position, direction or order."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from problem_cases import (
    ELECTRODES,
    INSULATED,
    L_SHAPE,
    L_VALUE,
    QUADRILATERAL_ENERGY,
    STRIPS,
    STRIPS_ENERGY,
    as_complex,
    as_points,
    square,
)
from pytest import approx

import igabem_petsc as ig


class Motion:
    """z → factor (z + shift); it also reverses and reorders at random."""

    def __init__(self, scale, angle, distance, seed):
        self.scale, self.factor = scale, scale * np.exp(1j * angle)
        self.shift, self._seed = distance * (0.8 - 0.6j), seed

    def __repr__(self):
        return f"Motion(factor={self.factor}, shift={self.shift}, seed={self._seed})"

    def point(self, z):
        return as_points(self.factor * (z + self.shift))

    def back(self, x, y):
        return (x + 1j * y) / self.factor - self.shift

    def curves(self, curves):
        matrix = as_points(self.factor * np.array([1, 1j])).T
        turns = np.random.default_rng(self._seed).integers(2, size=len(curves))
        moved = [curve.transformed(matrix, self.point(0)) for curve in curves]
        return [
            curve.reversed() if turn else curve for curve, turn in zip(moved, turns, strict=True)
        ]

    def shuffled(self, items):
        return [items[k] for k in np.random.default_rng(self._seed).permutation(len(items))]


# 6e4 is about 1e4 diameters of the shapes below.
motions = st.builds(
    Motion,
    st.sampled_from([1e-6, 0.37, 1e6]),
    st.floats(0, 2 * np.pi),
    st.sampled_from([0, 1, 6e4]),
    st.integers(0, 1000),
)


@settings(max_examples=3)
@given(motions)
@example(Motion(1e6, 1, 6e4, 1))
def test_two_circles(motion):
    curves = motion.curves([ig.circle(), ig.circle((4, 0), 2)])
    conditions = motion.shuffled([*map(ig.Dirichlet, curves, (0, 1))])
    solution = ig.solve(conditions, "exterior", tolerance=1e-10)
    energy = 2 * np.pi / np.arccosh(11 / 4)
    assert [solution.energy(), solution.flux(curves[1])] == approx([energy] * 2, rel=1e-10)
    # Two line charges, at the points that are inverse in both circles.
    near, far = np.sort(np.roots([1, -13 / 4, 1]))
    slope = energy / (2 * np.pi) * (1 / (2j - near) - 1 / (2j - far)) / motion.factor
    found = as_complex(solution.gradient(motion.point(2j)))
    assert found == approx(slope.conjugate(), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "motion", [Motion(1e-6, 2, 3e4, 0), Motion(1e6, 4, 1, 1)], ids=["small and far", "large"]
)
def test_l_shape_with_varying_data(motion):
    data = ig.Dirichlet(motion.curves([L_SHAPE]), lambda x, y: motion.back(x, y).real ** 2)
    solution = ig.solve(data, tolerance=1e-10)
    assert solution.potential(motion.point(0.99 + 0.99j)) == approx(L_VALUE, abs=1e-10)


@settings(max_examples=2)
@given(motions)
@example(Motion(1e-6, 5, 9e4, 2))
def test_mixed_problem(motion):
    low, high, *insulated = motion.curves(ELECTRODES + INSULATED)
    conditions = [ig.Dirichlet(low, 0), ig.Dirichlet(high, 1), ig.Neumann(insulated, 0)]
    solution = ig.solve(motion.shuffled(conditions), tolerance=1e-6)
    assert solution.energy() == approx(QUADRILATERAL_ENERGY, rel=1e-9)


@settings(max_examples=3)
@given(motions)
def test_capacitance(motion):
    matrix = ig.capacitance(motion.shuffled(motion.curves(STRIPS)), tolerance=1e-10).matrix
    assert matrix[0, 0] == approx(STRIPS_ENERGY, rel=1e-10)


@settings(max_examples=3)
@given(motions)
def test_logarithmic_capacity(motion):
    capacity = ig.logarithmic_capacity(motion.curves([square(2)]), tolerance=1e-10)
    assert capacity / motion.scale == approx(4 * 0.59017029950804811, rel=1e-10)
