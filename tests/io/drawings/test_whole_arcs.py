"""An arc that is a whole circle but for rounding is that circle."""

import math

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig

GAPS = [1e-15, 1e-12, 1e-9, 1e-6, 1e-4]  # over the radius


def assert_ellipse(measure, drawing, centre, a, b):
    (curve,) = drawing.curves
    z = measure.points(drawing) - centre
    assert curve.closed and np.hypot(z.real / a, z.imag / b) == approx(1, abs=1e-13)
    assert abs(measure.area(drawing)) == approx(math.pi * a * b, rel=1e-13)


@pytest.mark.parametrize("gap", GAPS)
def test_dxf(space, dxf, measure, gap):
    space.add_arc((3, 1), 2, 30, 30 - math.degrees(gap), dxfattribs={"layer": "arc"})
    space.add_ellipse((9, 0), (2, 0), 0.5, 1, 1 - gap, dxfattribs={"layer": "ellipse"})
    bulge = 1 / math.tan(math.asin(gap / 2) / 2)
    rows = [(0, gap / 2, bulge), (0, -gap / 2, 0)]
    space.add_lwpolyline(rows, "xyb", close=True, dxfattribs={"layer": "bulge"})
    assert_ellipse(measure, dxf(layer="arc"), 3 + 1j, 2, 2)
    assert_ellipse(measure, dxf(layer="ellipse"), 9, 2, 1)
    assert_ellipse(measure, dxf(layer="bulge"), -math.sqrt(1 - gap**2 / 4), 1, 1)


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("ending", ['z"', '"', '" fill="none" stroke="red" stroke-width="1e-3"'])
def test_svg(svg, measure, gap, ending):
    drawing = svg(f'<path d="M 2 {-gap / 2} A 2 1 0 1 0 2 {gap / 2}{ending}/>')
    assert_ellipse(measure, drawing, 2 - 2 * math.sqrt(1 - gap**2 / 4), 2, 1)


def test_openings_that_are_meant_stay(svg, measure):
    slit = '<path d="M 2 0 A 2 2 0 1 0 2 1e-4" fill="none" stroke="red" stroke-width="1e-3"/>'
    assert len(measure.loose_ends(svg(slit, gap=0))) == 2
    ring = svg('<path d="M 2 0 A 2 2 0 1 0 2 1e-4 L 1 1e-4 A 1 1 0 1 1 1 0 z"/>')
    assert abs(measure.area(ring)) == approx(3 * math.pi - 1e-4, abs=1e-8)


def test_arcs_of_no_length_are_named(space, dxf, svg):
    space.add_circle((0, 0), 3)
    space.add_arc((0, 0), 1, 30, 30)
    assert "has equal angles" in dxf().notes[0]
    assert "has no centre" in svg('<circle r="3"/><path d="M1 0A1 1 0 1 0 1 0"/>').notes[0]


@pytest.mark.parametrize("end", [30 - 1e-13, 30 - 1e-8, 390 - 1e-8, 30 + math.degrees(6.2832)])
def test_named_arc(end):
    arc, circle = ig.arc((1, 2), 3, 30, end), ig.arc((1, 2), 3, 30, 390)
    assert arc.closed and np.array_equal(arc.control_points, circle.control_points)
    assert not ig.arc((1, 2), 3, 30, 30 - 1e-5).closed
