"""Curves that nearly coincide, cross at tiny angles or touch, with places known in closed form."""

import numpy as np
import pytest
from geometry_cases import bezier, box, line

from igabem_petsc.geometry.curves.shapes import circle, ellipse, polygon, rectangle
from igabem_petsc.geometry.noding.extraction import extract
from igabem_petsc.geometry.noding.joining import positions, weld_ends
from igabem_petsc.geometry.noding.noder import node
from igabem_petsc.geometry.noding.reach import Weld


def noded(curves, weld=None):
    spans, scales = extract(curves)
    return node(weld_ends(spans, scales), scales, weld)


def junctions(curves):
    """The points where more than two distinct spans meet, from left to right."""
    spans, original = noded(curves)
    valence = np.bincount(spans.vertices[np.unique(original)].ravel())
    return np.sort(positions(spans)[: len(valence)][valence > 2].round(14))


def test_curves_that_do_not_touch_are_left_alone():
    spans, scales = extract([box(side=3), box(1, 1), circle((5, 5))])
    spans = weld_ends(spans, scales)
    assert node(spans, scales)[0] is spans


@pytest.mark.parametrize("shift", [3e-8, 1e-6, 1e-3, 0.5])
def test_circles_cross_twice_however_close_they_run(shift):
    heading = np.exp(0.4j)
    centre = shift * heading
    exact = centre / 2 + np.array([1j, -1j]) * heading * np.sqrt(1 - shift**2 / 4)
    found = junctions([circle(), ellipse((centre.real, centre.imag), (1, 1), 10)])
    assert found == pytest.approx(exact, abs=1e-14 / shift)


@pytest.mark.parametrize("angle", [1e-8, 1e-5, 1e-2])
def test_lines_cross_at_any_angle(angle):
    found = junctions([line((-1, 0), (1, 0)), line((-0.75, -angle), (1.25, angle))])
    assert found == pytest.approx([0.25], abs=1e-14)


@pytest.mark.parametrize("knot", [17, 45, 90 - 1e-1, 90])
@pytest.mark.parametrize(
    ("depth", "exact"),
    [(-1e-7, []), (-1e-11, [0]), (0, [0]), (1e-11, [0]), (5e-7, [-1e-3, 1e-3])],
)
def test_a_circle_misses_touches_or_cuts_a_line(depth, exact, knot):
    found = junctions([line((-2, 0), (3, 0)), ellipse((0, 1 - depth), (1, 1), knot)])
    assert np.unique(found.round(7)) == pytest.approx(exact, abs=1e-9)


def test_a_shallow_second_crossing_beside_a_vertex_is_found():
    # y = x (x - 2e-4) leaves the line at a tiny angle, and dips 1e-8 below it.
    parabola = bezier((0, 0), (0.5, -1e-4), (1, 1 - 2e-4))
    assert junctions([line((-1, 0), (2, 0)), parabola]) == pytest.approx([0, 2e-4], abs=1e-11)


def test_a_crossing_with_equal_slope_and_curvature_is_found():
    cubic = bezier((-1, -1), (-1 / 3, 1), (1 / 3, -1), (1, 1))  # y = x³
    assert junctions([line((-2, 0), (3, 0)), cubic]) == pytest.approx([0], abs=2e-3)


def test_materials_yield_to_walls_and_walls_never_to_each_other():
    gap = 1e-6
    walls = [box(), box(1 + gap)]
    layer = polygon([(0.5, 1 + gap), (2 + 2 * gap, 1 - gap), (2, 2), (0.5, 2)])
    spans, original = noded([*walls, layer], Weld(10 * gap, np.array([False, False, True])))
    x = [set(spans.points[spans.curve == k].real.ravel()) for k in (0, 1)]
    assert (max(x[0]), min(x[1])) == (1, 1 + gap)
    assert set(spans.points[spans.curve < 2].imag.ravel()) == {0, 1}
    assert set(spans.curve[original[spans.curve == 2]]) == {0, 1, 2}


def test_a_weld_spares_a_layer_that_is_thinner_than_it():
    film = rectangle((0.2, 1), (0.8, 1 + 1e-6))
    spans, _ = noded([box(), film], Weld(1e-4, np.array([False, True])))
    assert set(spans.points[spans.curve == 1].imag.ravel()) == {1, 1 + 1e-6}
