"""How the axis closes outlines, in Python and in drawings."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import pi
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.problem.physics.physics import Physics
from igabem_petsc.problem.statement import Statement


def line(*points):
    return ig.polyline(points)


def ball(height=0, radius=1):
    return ig.arc((0, height), radius, -90, 90)


def capacitance(*conductors, **options):
    return ig.capacitance(list(conductors), axisymmetric=True, **options).matrix


def trapezia(rng, low=0, high=6, slope=1.0):
    """The corners of outlines that stand side by side and in each other, and share their feet."""
    feet = np.arange(low, high + 1)
    feet = np.sort(rng.choice(feet, min(len(feet), rng.integers(2, 5)), replace=False))
    for a, b in pairwise(feet):
        x, inset = slope * (b - a), 0.3 * (b - a)
        yield [(0, a), (x, a + inset), (x, b - inset), (0, b)]
        if slope > 0.3 and rng.random() < 0.6:
            yield from trapezia(rng, a, b, slope / 2)


def in_pieces(corners, rng):
    """One of the ways to draw an outline: open or closed along the axis, whole or in parts."""
    corners = corners[:: rng.choice([1, -1])]
    if rng.random() < 0.2:
        return [ig.polygon(corners)]
    closed = rng.random() < 0.3
    corners = corners + corners[:1] * closed
    inner = [k for k in range(1, len(corners) - 1) if rng.random() < 0.5 or (closed and k == 2)]
    cuts = [0, *inner, len(corners) - 1]
    return [ig.polyline(corners[a : b + 1]) for a, b in pairwise(cuts)]


def areas(walls, shape, axisymmetric):
    """Those of the background and of the material with the `shape`, inside the `walls`."""
    curves, conditions, names = Statement.by_curve([ig.Dirichlet(walls, 0)])
    boundary = (
        Statement(
            curves=curves,
            conditions=conditions,
            names=names,
            exterior=False,
            materials=(ig.Material(shape, 2),) if shape else (),
            physics=Physics(axisymmetric=axisymmetric),
        )
        .domain()
        .boundary
    )
    ends = boundary.points[:, [0, -1]]
    swept = boundary.side * ends.real.mean(axis=1) * np.diff(ends.imag)[:, 0]
    return np.bincount(boundary.face_material[boundary.face] + 1, swept, 2)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_outlines_that_share_their_feet_bound_what_closed_ones_do_in_the_plane(seed):
    rng = np.random.default_rng(seed)
    outlines = list(trapezia(rng))
    closed = [ig.polygon(corners) for corners in outlines]
    drawn = [curve for corners in outlines for curve in in_pieces(corners, rng)]
    drawn = [drawn[k] for k in rng.permutation(len(drawn))]
    box = ig.rectangle((0, -1), (9, 8))
    assert areas(drawn, None, True) == approx(areas(closed, None, False))
    assert areas(box, drawn, True) == approx(areas(box, closed, False))


def test_two_tangent_balls_have_their_known_capacitance():
    assert capacitance([ball(1), ball(-1)])[0, 0] == approx(8 * pi * np.log(2), rel=1e-8)


def test_a_ball_that_is_tangent_inside_another_is_a_hole_in_it():
    walls = ig.Dirichlet([ball(1), ball(2, 2)], 1)
    volume = ig.solve(walls, axisymmetric=True).integral()
    assert volume == approx(4 / 3 * pi * (8 - 1))


@pytest.mark.parametrize("other", [ball(-1), line((0, 0), (3, 0))])
def test_tangent_bodies_at_two_potentials_are_refused(other):
    conditions = [ig.Dirichlet(ball(1), 1), ig.Dirichlet(other, 0)]
    with pytest.raises(ig.InputError, match=r"are tangent at \(0, 0\)"):
        ig.solve(conditions, "exterior", axisymmetric=True)


def test_a_line_on_the_axis_may_close_its_own_conductor_and_no_other():
    diameter = line((0, 1), (0, -1))
    assert capacitance([ball(), diameter])[0, 0] == approx(4 * pi)
    wire = line((0, 1), (0, 3))
    for conductors in ([[ball(), wire, ball(4)]], [ball(), wire, ball(4)]):
        with pytest.raises(ig.InputError, match="runs along the axis"):
            capacitance(*conductors)
    with pytest.raises(ig.InputError, match="runs along the axis"):
        ig.solve([ig.Dirichlet(ball(), 1), ig.Dirichlet(diameter, 5)], axisymmetric=True)


def test_an_end_that_misses_the_axis_is_named():
    outline, words = line((0, 0), (1, 0), (1, 1), (1e-7, 1)), "misses the axis by 1e-07"
    with pytest.warns(UserWarning, match=words):
        capacitance(outline, tolerance=1e-3)
    with pytest.raises(ig.InputError, match=words):
        ig.solve(ig.Dirichlet(outline, 0), axisymmetric=True)
    with pytest.raises(ig.InputError, match=words):
        capacitance(ball(-3), materials=ig.Material(outline, 2))


def test_the_cosine_of_a_right_angle_is_on_the_axis():
    zero, grounded = np.cos(pi / 2), ig.Dirichlet(ball(), 0)
    charged = ig.solve(grounded, sources=ig.Source((-zero, 0.5)), axisymmetric=True)
    assert charged.potential((0, 0)) == approx(1 / (4 * pi))
    driven = ig.solve(grounded, "exterior", applied_gradient=(zero, 1), axisymmetric=True)
    assert driven.potential((0, 2)) == approx(2 - 1 / 4)


def test_knots_describe_a_curve_that_the_axis_closes():
    knots = np.linspace(*ball().interval, 9)
    assert ig.Space(ball(), knots=knots, degree=0, axisymmetric=True).size == 8


def test_a_cell_cannot_repeat_across_the_axis():
    conditions = [ig.Periodic(ig.rectangle((0, 0), (3, 3))), ig.Dirichlet(ball(1.5), 1)]
    with pytest.raises(ig.InputError, match="periodic only along its axis"):
        ig.solve(conditions, axisymmetric=True)


@pytest.mark.parametrize(("foot", "gap"), [(0, None), (3e-6, None), (-3e-6, None), (1e-3, 2e-3)])
def test_a_thin_disc_in_a_drawing_has_no_gap_between_its_feet(tmp_path, foot, gap):
    (tmp_path / "disc.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg"><path d="M {foot} 0 H 5 V 0.1 H 0" '
        'fill="none" stroke="black" stroke-width="0.001"/></svg>'
    )
    assert ig.read_drawing(tmp_path / "disc.svg").gaps
    (tmp_path / "disc.toml").write_text(
        'axisymmetric = true\ndomain = "interior"\n[[curve]]\nfile = "disc.svg"\ndirichlet = 1\n'
        + f"closed = true\ngap = {gap}\n" * bool(gap)
    )
    assert ig.Problem(tmp_path / "disc.toml").solve().integral() == approx(pi * 25 * 0.1)


@pytest.mark.parametrize("feet", [(0, 0), (1e-5, 2e-5), (1e-5, 1e-5), (-1e-4, 0)])
@pytest.mark.parametrize("closing", ["", "z"])
def test_drawn_bodies_do_not_join_along_the_axis(tmp_path, feet, closing):
    can, bar = feet
    (path := tmp_path / "can.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg"><g fill="none" stroke="red" stroke-width="0.001">'
        f'<path d="M{can} 0H4V4H{can}{closing}"/><path d="M{bar} 2H.5V2.5H{bar}{closing}"/>'
        '<path d="M0 -1V5"/></g></svg>'
    )
    drawing = ig.read_drawing(path, axisymmetric=True)
    exact = capacitance(ig.rectangle((0, 0), (4, 4)), ig.rectangle((0, 2), (0.5, 2.5)))
    assert ig.capacitance(drawing, axisymmetric=True).matrix == approx(exact)


def test_a_thin_drawn_wire_keeps_its_radius(tmp_path):
    np.savetxt(tmp_path / "wire.csv", [(0, 0), (2e-5, 0), (2e-5, 1), (0, 1)], delimiter=",")
    (wire,) = ig.read_drawing(tmp_path / "wire.csv", axisymmetric=True).curves
    assert wire.control_points[:, 0].max() == 2e-5


def test_a_wire_between_two_plates_is_refused_whatever_their_potentials():
    wire, top, bottom = line((0, 0), (0, 2)), line((0, 2), (1, 2)), line((0, 0), (1, 0))
    conditions = [ig.Dirichlet([wire, top, bottom], 1), ig.Dirichlet(line((1, 0), (1, 2)), 0)]
    with pytest.raises(ig.InputError, match="runs along the axis"):
        ig.solve(conditions, axisymmetric=True)
