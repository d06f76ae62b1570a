"""Invariances, and agreement with brute force on random input."""

from itertools import combinations

import numpy as np
import pytest
from geometry_cases import bezier, box, build, line, parents, sample, sides_of, star
from hypothesis import given, settings
from hypothesis import strategies as st

from igabem_petsc.errors import InputError
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint
from igabem_petsc.geometry.curves.curve import Curve
from igabem_petsc.geometry.curves.shapes import arc, circle, ellipse, polygon, polyline, through
from igabem_petsc.geometry.noding.proximity import near_pairs

TIP = (np.cos(np.radians(5)), np.sin(np.radians(5)))
# Each scene: its curves, whether it is exterior, and the number of loops around each curve.
SCENES = {
    "near circles": ([circle(), circle(np.array([0.6, 0.8]) * (2 + 1e-8))], True, [0, 0]),
    "tiny holes": (
        [circle(), circle((0.3, 0.2), 1e-8), box(-0.5, 0, 1e-4), circle((0, 0.9), 0.1 - 1e-6)],
        False,
        [0, 1, 1, 1],
    ),
    "islands": (
        [through(star(15), True), circle(radius=0.5), box(side=0.2), ellipse((3, 0), (1, 1e-3))],
        False,
        [0, 1, 2, 0],
    ),
    "wedge": ([line((1, 0), (0, 0), TIP), arc((0, 0), 1, 0, 5)], False, [0, 0]),
    "notch": ([line((1, 0), (0, 0), TIP), arc((0, 0), 1, 5, 360)], False, [0, 0]),
    "slits": (
        [circle().insert_knots([0.3]), line((0.6, 0.8), (0, 0)), line((0.3, 0.4), (0, 0.5))],
        False,
        [0, 1, 1],
    ),
    "handles": (
        [bezier((0, 0), (0, 0), (1, -1), (1, 0)), *sides_of(box())[1:], line((0, 0), (-1, -1))],
        True,
        [0] * 5,
    ),
}
FAULTS = [
    [circle(), circle((1.2, 1.6))],
    [circle(), line((-1, 1), (2, 1))],
    [box(), line((0.2, 0), (0.7, 0))],
    [bezier((0, 0), (1, 1), (0, 1), (1, 0))],
]


@st.composite
def moves(draw):
    """A function that scales, turns, mirrors, shifts, reverses and reorders curves."""
    scale = draw(st.sampled_from([1, 1e-6, 1e6]))
    turn = scale * np.exp(1j * draw(st.floats(0, 7)))
    matrix = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
    matrix = matrix * [1, draw(st.sampled_from([1, -1]))]
    shift = scale * draw(st.sampled_from([0, 3e4])) * np.array([0.8, -0.6])
    rng = np.random.default_rng(draw(st.integers(0, 1000)))

    def move(curves):
        order = rng.permutation(len(curves))
        moved = [curves[k].transformed(matrix, shift) for k in order]
        return [curve.reversed() if rng.random() < 0.5 else curve for curve in moved], order

    return move


@pytest.mark.parametrize("scene", SCENES)
@given(moves())
def test_invariance(scene, move):
    curves, exterior, depths = SCENES[scene]
    moved, order = move(curves)
    original, boundary = build(curves, exterior), build(moved, exterior)
    assert sorted(boundary.continuity) == sorted(original.continuity)
    assert sorted(abs(boundary.sides)) == sorted(abs(original.sides))
    around = parents(moved, exterior)
    for k, side in enumerate(boundary.sides):
        depth, parent = 0, around[k]
        while parent >= 0:
            depth, parent = depth + 1, around[parent]
        assert depth == depths[order[boundary.curve[boundary.chain == k][0]]]
        z = sample(boundary, np.linspace(0, 1, 9))[boundary.chain == k].ravel()
        area = ((z[:-1] - z[0]).conj() * (z[1:] - z[0])).imag.sum()
        assert side in (0, np.sign(area) * (-1) ** (depth + exterior))


@pytest.mark.parametrize("curves", FAULTS)
@settings(max_examples=10)
@given(moves())
def test_faults_are_refused_wherever_they_are(curves, move):
    with pytest.raises(InputError, match="intersect|overlap|zero speed"):
        arrange_disjoint(move(curves)[0], True)


def segments_meet(z, closed):
    """Whether a path meets itself, by signs of areas, which are exact on integers."""
    a, b = z[:-1, None], z[1:, None]

    def side(p):
        return np.sign(((b - a).conj() * (p - a)).imag)

    def on(p):
        return (side(p) == 0) & (((p - a).conj() * (p - b)).real <= 0)

    across, touching = side(z[:-1]) * side(z[1:]) < 0, on(z[:-1]) | on(z[1:])
    i, j = np.triu_indices(len(a), 2)
    meets = ((across & across.T) | touching | touching.T)[i, j]
    steps = np.diff(np.r_[z, z[1]] if closed else z)
    turns = steps[1:] * steps[:-1].conj()
    back = (turns.imag == 0) & (turns.real < 0)
    return meets[j - i < len(a) - closed].any() or back.any()


def is_refused(curves):
    try:
        build(curves, True)
    except InputError:
        return True
    return False


def test_lattice_polygons_against_exact_arithmetic():
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(300):
        curve = polygon(np.column_stack(np.divmod(rng.choice(16, 5, replace=False), 4)))
        verdicts.append(segments_meet(curve.control_points @ [1, 1j], closed=True))
        assert is_refused([curve]) == verdicts[-1]
    assert 30 < sum(verdicts) < 270


def test_random_nurbs_against_dense_polylines():
    rng, verdicts = np.random.default_rng(2), []
    for _ in range(60):
        degree = int(rng.integers(2, 6))
        count = degree + int(rng.integers(2, 6))
        knots = np.cumsum(rng.uniform(0.2, 1, count + degree + 1))
        curve = Curve(degree, knots, rng.random((count, 2)), rng.uniform(0.5, 2, count))
        z = curve(np.linspace(*curve.interval, 400)) @ [1, 1j]
        verdicts.append(segments_meet(z, closed=False))
        assert is_refused([curve]) == verdicts[-1]
    assert 5 < sum(verdicts) < 55


def test_nesting_of_many_circles():
    rng, discs = np.random.default_rng(3), []
    for radius in np.geomspace(1, 0.003, 1500):
        z = complex(*rng.uniform(-1, 1, 2))
        if all(abs(abs(z - c) - r) > radius for c, r in discs):
            discs.append((z, radius))
    around = [[k for k, (c, r) in enumerate(discs) if abs(z - c) < r - s] for z, s in discs]
    circles = [circle((z.real, z.imag), r) for z, r in discs]
    boundary = arrange_disjoint(circles, False)
    assert parents(circles) == [max(loops, default=-1) for loops in around]
    assert boundary.sides.tolist() == [(-1) ** len(loops) for loops in around]
    assert len(discs) > 300
    assert max(map(len, around)) > 1


def test_the_tree_finds_every_crossing():
    rng = np.random.default_rng(4)
    start = rng.random((450, 2)) @ [1, 1j]
    step = 10 ** rng.uniform(-3, 0, 450) * np.exp(7j * rng.random(450))
    batches = near_pairs(np.c_[start, start + step], np.zeros(450))
    found = [frozenset(pair) for i, j in batches for pair in zip(i, j, strict=True)]
    i, j = np.array(list(combinations(range(450), 2))).T
    cross = (step[i].conj() * step[j]).imag
    s, t = (((start[j] - start[i]).conj() * step[k]).imag / cross for k in (j, i))
    crossing = (abs(s - 0.5) < 0.5) & (abs(t - 0.5) < 0.5)
    assert crossing.sum() > 300
    assert {frozenset(pair) for pair in zip(i[crossing], j[crossing], strict=True)} <= set(found)
    assert len(set(found)) == len(found) < len(i) / 10


def test_many_shuffled_pieces_make_one_loop():
    points, rng = star(700), np.random.default_rng(5)
    curves = [polyline(points[[k - 1, k]][:: rng.choice([1, -1])]) for k in rng.permutation(700)]
    assert len(build(curves).sides) == 1
