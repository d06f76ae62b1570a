"""DXF entities against closed forms and against ezdxf's own evaluation."""

import sys

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import BSpline
from scipy.special import ellipe

from igabem_petsc.errors import InputError, SetupError
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint

ezdxf = pytest.importorskip("ezdxf")

MIRRORED = {"extrusion": (0, 0, -1)}
RING = np.array([(2, 0), (1, 2), (-1, 1.5), (-2, 0), (-1, -2), (1, -1)])


def exact(value):
    return approx(value, rel=1e-13, abs=1e-13)


def spline(space, points, knots, flags=0, degree=3, weights=()):
    entity = space.add_spline(degree=degree)
    entity.control_points, entity.knots, entity.weights = points, knots, weights
    entity.dxf.flags = flags
    return entity


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_circle_layer_units_and_skipped(space, dxf, measure, fmt):
    space.doc.units = 4
    space.add_circle((3, 4), 2, {"layer": "Gehäuse"})
    space.add_text("A")
    space.add_hatch()
    space.add_linear_dim((0, 1), (0, 0), (1, 0)).render()
    space.doc.paperspace().add_line((0, 0), (9, 9))
    drawing = dxf(fmt)
    assert np.abs(measure.points(drawing) - (3 + 4j)) == exact(2)
    assert (list(drawing.conductors), drawing.units) == (["Gehäuse"], "mm")
    assert drawing.skipped == {"TEXT": 1, "HATCH": 1, "DIMENSION": 1, "in paper space": 1}


@pytest.mark.parametrize("attributes", [{}, MIRRORED])
@pytest.mark.parametrize("angles", [(10, 100), (300, 20), (-90, 180)])
def test_arcs_and_ellipses_end_where_ezdxf_says(space, dxf, measure, attributes, angles):
    arc = space.add_arc((3, 1), 2, *angles, dxfattribs={"layer": "a", **attributes})
    ellipse = space.add_ellipse(
        (20, 1), (3, 4), 0.4, *np.radians(angles), {"layer": "e", **attributes}
    )
    for entity in (arc, ellipse):
        ends = [complex(p.x, p.y) for p in (entity.start_point, entity.end_point)]
        assert measure.ends(dxf(layer=entity.dxf.layer)) == exact(ends)
    assert measure.length(dxf(layer="a")) == exact(2 * np.radians((angles[1] - angles[0]) % 360))
    local = (measure.points(dxf(layer="e")) - (20 + 1j)) / (3 + 4j)
    assert np.hypot(local.real, local.imag / 0.4) == exact(1)


@pytest.mark.parametrize("turn", [2 * np.pi, 6.283185, 6.28319])
def test_a_whole_ellipse_with_a_rounded_turn(space, dxf, measure, turn):
    space.add_ellipse((0, 0), (2, 0), 0.5, 0, turn)
    assert measure.length(dxf()) == exact(8 * ellipe(0.75))


@pytest.mark.parametrize("kind", ["add_lwpolyline", "add_polyline2d"])
@pytest.mark.parametrize(("attributes", "sign"), [({}, 1), (MIRRORED, -1)])
def test_bulges(space, dxf, measure, kind, attributes, sign):
    rows = [(0, 0, 0), (4, 0, 1), (4, 2, 0), (4, 2, 0), (0, 2, -np.tan(np.pi / 8))]
    getattr(space, kind)(rows, format="xyb", close=True, dxfattribs=attributes)
    drawing = dxf()
    assert measure.area(drawing) == exact(sign * (8 + np.pi / 2 - (np.pi / 2 - 1)))
    assert (sign * measure.points(drawing).real).max() == approx(5, abs=1e-3)
    assert drawing.notes == ("dropped 1 zero-length piece",)


@pytest.mark.parametrize("bulge", [1e-12, 1e-6, 30])
def test_extreme_bulges_keep_their_digits(space, dxf, bulge):
    space.add_lwpolyline([(-1, 0, bulge), (1, 0, 0)], format="xyb")
    assert dxf().curves[0](0.5) == approx([0, -bulge], rel=1e-13, abs=1e-15 * max(1, 30 * bulge))


def test_rational_spline_is_a_circle(space, dxf, measure):
    square = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    knots = np.array([0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]) / 3
    spline(space, square, knots, 1 | 2 | 4, 2, [1, 0.5**0.5] * 4 + [1])
    assert np.abs(measure.points(dxf())) == exact(1)
    assert dxf().curves[0].closed


@pytest.mark.parametrize(
    ("repeat", "knots", "flags"),
    [(3, range(-3, 10), 3), (3, range(-3, 10), 0), (0, range(-3, 10), 1), (0, range(7), 3)],
)
def test_periodic_splines_however_they_are_stored(space, dxf, repeat, knots, flags):
    spline(space, np.vstack([RING, RING[:repeat]]), knots, flags)
    (curve,) = dxf().curves
    s = np.linspace(0, 6, 25)
    assert curve.closed
    assert curve(s) == exact(BSpline(np.arange(-3, 10), np.vstack([RING, RING[:3]]), 3)(s))


def test_a_closed_flag_that_contradicts_the_knots_leaves_a_named_gap(space, dxf):
    spline(space, [*RING, (2, -0.1)], [0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 4], flags=1)
    drawing = dxf()
    assert "flagged closed" in drawing.notes[0]
    with pytest.raises(InputError, match=r"gap of 0.1 at \(2, -0.05\)"):
        drawing.require_closed()


@pytest.mark.parametrize("knots", [np.arange(10.0), [0, 0, 1, 1, 2, 3.5, 5, 5, 5, 6]])
def test_an_unclamped_open_spline_keeps_its_shape(space, dxf, knots):
    spline(space, RING, knots, weights=(weights := np.array([1, 2, 1, 0.5, 1, 3])))
    s = np.linspace(knots[3], knots[6] - 1e-9, 20)
    lifted = BSpline(knots, np.column_stack([RING * weights[:, None], weights]), 3)(s)
    assert dxf().curves[0](s) == exact(lifted[:, :2] / lifted[:, 2:])


@pytest.mark.parametrize("tangents", [False, True])
def test_fit_points_give_the_spline_of_ezdxf(space, dxf, tangents):
    entity = space.add_spline(RING)
    if tangents:
        entity.dxf.start_tangent, entity.dxf.end_tangent = (0, 1), (0.6, 0.8)
    (curve,) = dxf().curves
    expected = np.array([point.xyz[:2] for point in entity.construction_tool().control_points])
    assert curve.control_points == exact(expected)


def test_closed_fit_points_give_a_smooth_loop(space, dxf):
    space.add_spline(RING).closed = True
    (curve,) = dxf().curves
    sites = np.cumsum(np.hypot(*np.diff(RING, axis=0).T))
    assert curve(sites) == exact(RING[1:])
    assert np.diff(curve.derivative(curve.interval, 2), axis=0) == exact(0)


def test_nested_scaled_and_mirrored_blocks(space, dxf, measure):
    space.doc.blocks.new("wire", base_point=(1, 0)).add_circle((2, 0), 1)
    space.doc.blocks.new("turned").add_blockref("wire", (0, 0), {"rotation": 45, "xscale": 2})
    space.add_blockref("turned", (10, 0), {"yscale": 3, "layer": "core", **MIRRORED})
    drawing = dxf(id="WIRE")
    z = measure.points(drawing)
    z = (-z.real - 10 + 1j * z.imag / 3) / np.exp(0.25j * np.pi)
    assert np.hypot(z.real / 2 - 1, z.imag) == exact(1)
    assert drawing.curves[0].name == "core"


def test_block_arrays_lie_where_ezdxf_puts_them(space, dxf):
    space.doc.blocks.new("pin").add_circle((1, 0), 0.1)
    insert = space.add_blockref("pin", (1, 2), {"rotation": 30, **MIRRORED}).set_scale(2)
    insert.grid((2, 3), (1, 4))
    circles = [next(copy.virtual_entities()) for copy in insert.multi_insert()]
    expected = sorted(circle.ocs().to_wcs(circle.dxf.center).xyz[:2] for circle in circles)
    drawing = dxf()
    centres = sorted(curve([0, 0.5]).mean(axis=0).tolist() for curve in drawing.curves)
    assert np.array(centres) == exact(np.array(expected))
    assert list(drawing.conductors) == [f"conductor {k}" for k in range(1, 7)]


def test_hidden_layers(space, dxf):
    space.doc.layers.add("off").off()
    space.doc.layers.add("frozen").freeze()
    block = space.doc.blocks.new("pair")
    block.add_circle((0, 0), 1)
    block.add_circle((0, 0), 2, {"layer": "own"})
    space.add_blockref("pair", (0, 0), {"layer": "OFF"})
    space.add_blockref("pair", (9, 0), {"layer": "frozen"})
    space.add_line((0, 0), (9, 9), {"invisible": 1})
    drawing = dxf()
    assert ([curve.name for curve in drawing.curves], drawing.skipped) == (["own"], {"hidden": 3})
    with pytest.raises(InputError, match="hidden, off or frozen"):
        dxf(layer="frozen")


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda s: s.add_line((0, 0, 0), (0, 0, 1)), "not parallel"),
        (lambda s: s.add_circle((0, 0), 1, {"extrusion": (0, 1, 1)}), "not parallel"),
        (lambda s: s.add_polyline3d([(0, 0, 0), (1, 0, 0), (1, 1, 1)]), "not parallel"),
        (lambda s: s.add_spline([(0, 0, 0), (1, 0, 1), (1, 1, 0)]), "not parallel"),
        (lambda s: s.add_line((0, 0), (np.nan, 1)), "NaN"),
        (lambda s: s.add_circle((0, 0), np.inf), "NaN"),
        (lambda s: s.add_blockref("nothing", (0, 0)), "does not define"),
        (lambda s: spline(s, RING, [0, 0, 0, 0, 2, 1, 3, 3, 3, 3]), "decreasing"),
        (lambda s: spline(s, RING, [0, 1]), "need a list of 10 knots"),
    ],
)
def test_unreadable_entities_stop_only_their_layer(space, dxf, add, message):
    add(space)
    space.add_circle((0, 0, 5), 7, {"layer": "good"})
    with pytest.raises(InputError, match=f"part.dxf: .*{message}"):
        dxf()
    arrange_disjoint(dxf(layer="good").curves, False)


def test_block_bombs_cycles_and_depth_are_refused(space, dxf):
    blocks = space.doc.blocks
    blocks.new("b0").add_circle((0, 0), 1)
    for k in range(1, 120):
        blocks.new(f"b{k}").add_blockref(f"b{k - 1}", (0, 0))
    blocks.new("self").add_blockref("SELF", (0, 0))
    blocks.new("empty")
    insert = space.add_blockref("b119", (0, 0))
    for name, side, message in [
        ("b119", 1, "100 deep"),
        ("self", 1, "contains itself"),
        ("b3", 30000, "100,000 curves"),
        ("empty", 30000, "1,000,000 items"),
    ]:
        insert.grid((side, side), (1, 1)).dxf.name = name
        with pytest.raises(InputError, match=message):
            dxf()


def minimal(layer, header=""):
    circle = f"0\nCIRCLE\n8\n{layer}\n10\n0\n20\n0\n40\n1\n"
    return f"{header}0\nSECTION\n2\nENTITIES\n{circle}0\nENDSEC\n0\nEOF"


def test_names_in_code_pages(written):
    header = "0\nSECTION\n2\nHEADER\n9\n$DWGCODEPAGE\n3\nANSI_1251\n0\nENDSEC\n"
    for content, options in [
        (minimal("жила", header).encode("cp1251"), {}),
        (minimal("жила").encode("cp1251"), {"encoding": "cp1251"}),
        (minimal("жила").replace("\n", " \r\n").encode("utf-16"), {}),
        (minimal(r"\U+0436\U+0438\U+043B\U+0430"), {}),
    ]:
        drawing = written("a.DXF", content, **options)
        assert (list(drawing.conductors), drawing.units, drawing.notes) == (["жила"], None, ())
    assert "give the encoding" in written("a.dxf", minimal("жила").encode("cp1251")).notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (minimal("a")[:-20], "not a valid DXF"),
        (minimal("a").replace("40\n1", "40\n1,5"), "not a valid DXF"),
        ("hello", "not a valid DXF"),
        (b"AutoCAD Binary DXF\r\n\x1a\0\0", "not a valid DXF"),
        (b"AC1032\0\0", "DWG"),
        (minimal("a").replace("CIRCLE", "POINT"), "no curves.*1 POINT"),
    ],
)
def test_damaged_files(written, content, message):
    with pytest.raises(InputError, match=message):
        written("a.dxf", content)


@pytest.mark.parametrize(("name", "module"), [("a.dxf", "ezdxf"), ("a.svg", "svgelements")])
def test_a_missing_library_is_named(written, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SetupError, match="pip install ezdxf svgelements tinycss2 cssselect2"):
        written(name, "0")
