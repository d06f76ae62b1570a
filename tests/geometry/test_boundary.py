"""Chains, sides, continuity and refusals on cases whose answer is plain from a sketch."""

import json
import re

import numpy as np
import pytest
from geometry_cases import (
    bezier,
    box,
    build,
    check,
    described,
    layout_of,
    line,
    parents,
    sides_of,
    star,
)

from igabem_petsc.errors import InputError
from igabem_petsc.geometry.arrangement.build import arrange
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint
from igabem_petsc.geometry.curves.curve import Curve
from igabem_petsc.geometry.curves.shapes import arc, circle, ellipse, polygon, through
from igabem_petsc.geometry.noding.spans import SMOOTH
from igabem_petsc.geometry.noding.split import split_boundary


@pytest.mark.parametrize(
    ("curve", "continuity"),
    [
        (circle(), [1] * 4),
        (arc((0, 0), 1, 10, 200), [-1, 1, 1]),
        (box(), [-1] * 4),
        (through(star(7), closed=True), [2] * 7),
        (through(star(7), closed=True, degree=2), [SMOOTH] + [1] * 7),
        (circle().insert_knots([0.1, 0.2, 0.6, 0.6]), [1, SMOOTH, SMOOTH, 1, 1, SMOOTH, 1]),
        (circle().insert_knots([np.nextafter(0.25, 1)]), [1] * 4),
        (polygon([(1, 0), (2, 0), (0, 2), (0, 0)]), [SMOOTH, -1, -1, -1]),
        (Curve(1, [0, 0, 1, 2, 2], [(0, 0), (1, 0), (3, 0)]), [-1, 0]),
        (line((0, 0), (1, 0), (2, 1e-8)), [-1, -1]),
        (Curve(2, [0, 0, 0, 1, 2, 2, 2], [(0, 0), (1, 0), (1, 0), (2, 0)]), [-1, -1]),
        (bezier((0, 0), (0, 0), (1, 1), (2, 0)), [-1]),
        (Curve(1, [0, 0, 1, 1, 2, 2], [(0, 0), (1, 0), (1, 0), (1, 1)], [1, 2, 3, 1]), [-1, -1]),
    ],
)
@pytest.mark.parametrize("company", [[], [bezier(*[(9 + k, k % 2) for k in range(8)])]])
def test_continuity(curve, continuity, company):
    boundary = build([curve, *company], True)
    assert boundary.continuity[boundary.curve == 0].tolist() == continuity
    assert boundary.parameters[0, 0] == curve.interval[0]


@pytest.mark.parametrize(("count", "degree"), [(300, 7), (1000, 5), (8000, 3), (20000, 3)])
def test_true_knots_of_a_fine_spline_are_not_removable(count, degree):
    curve = through(star(count), closed=True, degree=degree)
    assert set(build([curve]).continuity) == {degree - 1}


def test_many_inserted_knots_are_removable():
    curve = bezier((-1, 0), (0, 2), (1, 0)).insert_knots(np.r_[1:500] ** 2 / 500**2)
    assert set(build([curve], True).continuity[1:]) == {SMOOTH}


def test_chains_follow_their_first_curve():
    a, b, c, d = sides_of(box())
    curves = [circle((0.5, 0.5), 0.1), c.reversed(), a, d, b]
    boundary = build(curves)
    assert boundary.curve.tolist() == [0, 0, 0, 0, 1, 4, 2, 3]
    assert boundary.parameters[4:].tolist() == [[0, 1], [1, 0], [1, 0], [1, 0]]
    assert (boundary.sides.tolist(), parents(curves)) == ([-1, -1], [1, -1])
    assert build([b, c.reversed(), a], True).curve.tolist() == [2, 0, 1]


def test_ends_weld_within_the_tolerance_only():
    def corner(gap):
        return [line((0, 0), (1, 0)), line((1, gap), (1, 1), (0, 0))]

    assert build(corner(5e-10), accuracy=1e-9).sides.tolist() == [1]
    with pytest.raises(InputError, match=r"gap of 5e-09 at \(1, 0\)"):
        build(corner(5e-9))
    assert build(corner(5e-9), True).sides.tolist() == [0]


def test_a_tiny_edge_is_no_contact():
    chamfered = polygon([(0, 0), (1, 0), (1, 1 - 1e-11), (1 - 1e-11, 1), (0, 1)])
    assert len(build([chamfered])) == len(build(sides_of(chamfered))) == 5


@pytest.mark.parametrize("foot", [(0.6, 0.8), (1, 0), (0, 1), (1 - 1e-12, 1e-6 * 2**0.5)])
def test_slit_on_a_wall(foot):
    boundary = build([circle(), line((0, 0), foot)])
    assert boundary.sides.tolist() == [1, 0]
    at_foot = boundary.vertices[:, 0] == boundary.vertices[-1, 1]
    assert boundary.continuity[at_foot].tolist() == [-1]


def test_junctions_end_slits():
    bar, up, down = line((0, 0), (3, 0)), line((1, 0), (1, 1)), line((1, -1), (1, 0))
    boundary = build([bar, up, down, line((2, 1), (2, 0))], True)
    assert boundary.chain.tolist() == list(range(6))
    assert sorted(np.bincount(boundary.vertices.ravel())) == [1, 1, 1, 1, 1, 3, 4]
    assert build([line((0, 0), (2, 0), (2, 1), (1, 0))], True).chain.tolist() == [0, 1, 1, 1]


def test_a_span_that_ends_on_itself():
    # x = t^2 - 1, y = t^3 - t from t = -2 to 1 ends where it was at t = -1.
    boundary = build([bezier((3, -6), (-1, 5), (-2, -2), (0, 0))], True)
    assert np.allclose(boundary.parameters, [[0, 1 / 3], [1 / 3, 1]], rtol=0, atol=1e-14)


def test_the_outline_is_the_loop():
    boundary = build([line((0, 0), (1, 1)), *sides_of(box())])
    assert (boundary.sides.tolist(), boundary.chain.tolist()) == ([0, 1], [0, 1, 1, 1, 1])


@pytest.mark.parametrize("ties", [1, 2])
def test_a_hole_tied_to_the_wall_stays_a_hole(ties):
    slits = [line((0, 0), (1, 1)), line((2, 2), (3, 3))][:ties]
    boundary = build([*sides_of(box(side=3)), *sides_of(box(1, 1)), *slits])
    assert boundary.sides.tolist() == [1, -1] + [0] * ties


def test_thin_sheets_nest_and_touch():
    curves = [
        circle(radius=9),
        box(),
        box(1, 1),
        polygon([(2, 1.5), (3, 1), (3, 2)]),
        circle((5, 5)),
    ]
    boundary = arrange(layout_of(curves, True, is_capacitance=True, far_conductor=True))
    assert not boundary.sides.any()
    assert parents(curves, True, is_capacitance=True) == [-1, 0, 0, 0, 0]
    assert boundary.continuity[:4].tolist() == [1] * 4


SPECK = line((1e-16, 0), (1e-16, 1e-11))
SPLIT_RING = arc((0, 0), 0.5, 0, 360 - 1e-5)


@pytest.mark.parametrize(
    ("curves", "exterior", "message"),
    [
        ([], True, "no curves"),
        ([[(0, 0), (1, 1)]], True, "expected a Curve"),
        ([polygon([(0, 0), (1, 1), (1, 0), (0, 1)])], False, r"itself at \(0.5, 0.5\)"),
        ([bezier((0, 0), (2, 1), (-1, 1), (1, 0))], True, r"itself at \(0.5, 0.3\)"),
        ([bezier((0, 0), (1, 1), (0, 1), (1, 0))], True, r"zero speed at \(0.5, 0.75\)"),
        ([bezier((-1, 0), (2, 0), (-4, 0), (8, 0))], True, "zero speed.*parameter 0.333"),
        ([Curve(1, [0, 0, 1, 2, 2], [(0, 0), (1, 0), (1, 0)])], True, r"zero speed at \(1, 0\)"),
        ([bezier((1, 1), (1, 1))], True, "zero speed"),
        ([line((1, 0), (0, 0)), SPECK, line((0, 1e-11), (-1, 1))], True, "'curve 2' .* so short"),
        ([line((0, 0), (2, 0), (1, 0))], True, "straight back"),
        ([box(name="a"), circle((1, 1), 0.5, "b")], True, r"'a' and 'b' intersect at \((1|0.5), "),
        ([box(name="a"), box(0.5, 0.5, name="a")], True, r"'a' \(curve 1\) and 'a' \(curve 2\)"),
        ([circle(), circle()], True, "overlap"),
        ([circle(), ellipse((0, 0), (1, 1), 33)], True, "overlap"),
        ([line((0, 0), (2, 0)), line((1, 0), (3, 0))], True, "overlap"),
        ([circle(), circle((1.2, 1.6))], True, r"intersect at \(0\.(6|5999)"),
        ([circle(), line((0, 1), (1, 1))], True, r"tangentially at \(0, 1\)"),
        ([box(), box(-1, -1)], True, r"at \(0, 0\)"),
        ([*sides_of(box()), *sides_of(box(1, 1))], True, r"at \(1, 1\)"),
        ([box(), *sides_of(polygon([(1, 0.5), (2, 0), (2, 1)]))], True, "two closed loops touch"),
        ([line((0, 0), (1, 0), (0, 1e-3))], False, r"gap of 0.001 between \(0, 0\) and"),
        ([line((0, 0), (2, 0), (2, 1), (1, 0))], False, "needs a closed loop"),
        ([box(), line((2, 2), (3, 3))], False, "outside the domain"),
        ([circle(radius=2), circle(), line((0, 0), (0.5, 0))], False, "in the hole 'curve 2'"),
        ([circle(radius=2), circle()], True, "loop 'curve 2' .* inside the loop 'curve 1'"),
        ([circle(), line((0, 0), (0.5, 0))], True, "slit 'curve 2' .* inside the loop"),
        ([circle(), line((0, 0), (1, 0))], True, "'curve 2' .* outside the domain"),
    ],
)
def test_refusals(curves, exterior, message):
    with pytest.raises(InputError, match=message):
        arrange_disjoint(curves, exterior)


@pytest.mark.parametrize(
    ("curves", "exterior", "message"),
    [
        ([circle(), SPLIT_RING], False, r"nearly meet: a gap of 8.73e-08 at \(0.5, 0\)"),
        ([circle(radius=2), circle(), line((0, 0), (1, 0))], False, "in the hole 'curve 2'"),
        ([circle(), line((0, 0), (1, 0))], True, "slit 'curve 2' .* inside the loop"),
    ],
)
def test_probable_mistakes_are_warned_of(curves, exterior, message):
    (warning,) = arrange(layout_of(curves, exterior)).warnings
    assert re.search(message, warning)


def test_split_keeps_the_geometry():
    curves = [arc((0, 0), 1, 0, 180), bezier((1, 0), (1, 0), (-1, -1), (-1, 0))]
    boundary = split_boundary(build(curves), [2, 0, 0, 2], [0.5, 0.7, 0.2, 0.5])
    check(boundary, curves)
    assert boundary.continuity.tolist() == [-1, -1, -1, 1, -1, -1]
    assert np.allclose(boundary.parameters[:, 0], [0, 0.1, 0.35, 0.5, 1, 0.5])
    assert boundary.points[-1, -2] == boundary.points[-1, -1]
    with pytest.raises(ValueError, match="strictly inside"):
        split_boundary(boundary, [0], [1.0])


def test_describe():
    wall = polygon([(0, 0), (0, 2), (1, 2), (1, 1), (2, 1), (2, 0)], "wall")
    hole = polygon([(0.2, 0.2), (0.6, 0.2), (0.2, 0.6)])
    curves = [wall, hole, circle((1.5, 0.5), 0.25), line((0, 1.5), (0.5, 1.5))]
    found = json.loads(json.dumps(described([*curves, circle((1.5, 0.5), 0.1)])))
    (outer, island), (triangle, disc), (slit,) = found["loops"], found["holes"], found["slits"]
    assert [c["angle"] for c in outer["corners"]] == pytest.approx([90, 90, 90, 270, 90, 90])
    assert [c["angle"] for c in triangle["corners"]] == pytest.approx([270, 315, 315])
    assert (disc["corners"], disc["length"]) == ([], pytest.approx(np.pi / 2, rel=1e-13))
    assert (slit["end"], slit["inside"], island["inside"]) == ([0.5, 1.5], 0, 2)
    assert found["junctions"] == [
        {"position": [0, 1.5], "names": ["wall", "curve 4"], "branches": 3}
    ]


def test_a_short_span_does_not_hide_the_knot_at_the_seam():
    curve = through(star(9), closed=True, degree=5).insert_knots([0.01, 0.011])
    boundary = build([curve.transformed(shift=(2e4, 2e4))])
    assert boundary.continuity[:4].tolist() == [4, SMOOTH, SMOOTH, 4]


def test_many_slits_on_one_span():
    teeth = [line((x, 0), (x + 1, 1)) for x in np.linspace(0.01, 0.99, 300)]
    boundary = build([line((0, 0), (1, 0)), *teeth], True)
    assert np.allclose(boundary.parameters[1:301, 0], np.linspace(0.01, 0.99, 300), atol=1e-15)
    assert len(boundary.sides) == 601


def test_a_scribble_is_refused_without_listing_every_crossing():
    with pytest.raises(InputError, match="intersects itself"):
        arrange_disjoint([line(*np.random.default_rng(0).random((10_000, 2)))], True)
