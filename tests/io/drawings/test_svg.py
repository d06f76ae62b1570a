"""SVG against closed forms, and against svgelements' own evaluation where that is sound."""

import numpy as np
import pytest
from pytest import approx

from igabem_petsc.errors import InputError
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint

svgelements = pytest.importorskip("svgelements")

DISC = '<circle r="1"/>'


@pytest.mark.parametrize(
    ("body", "area"),
    [
        ('<rect x="1" width="4" height="2"/>', 8),
        ('<rect width="4" height="2" rx=".5"/>', 8 - (4 - np.pi) / 4),
        ('<rect x=".1" y=".7" width=".3" height=".2" ry="9"/>', np.pi * 0.015),
        ('<rect width="50%" height="25.4mm"/>', 100 * 96),
        ('<ellipse cx="5" rx="3" ry="2"/>', 6 * np.pi),
        ('<polygon points="0,0 4,0 0,3"/>', 6),
        ('<polyline points="0 0,4 0,0 3,0-0"/>', 6),
        ('<path d="M0 0H2.V2.h-2V0Z"/>', 4),
        ('<path d="m0 0 2 0 0 2-2 0z"/>', 4),
        ('<path d="M1 0Q0 2-1 0Z"/>', 4 / 3),
        ('<path d="M1 0C1 1 0 1 0 0z"/>', 0.6),
        ('<path d="M1.1 0a1 1 0 01-2 0a1 1 0 012 0z"/>', np.pi),
        ('<path d="M1 0A.1 .1 0 0 1-1 0Z"/>', np.pi / 2),
        ('<path d="M0 0L1 0A1 1 0 1 1 0-1Z"/>', 3 * np.pi / 4),
        ('<path d="M0 0L1 0A0 1 0 1 1 0 1Z"/>', 0.5),
        ('<path d="M0 0C0 0 1 0 1 0C1 0 0 1 0 1z"/>', 0.5),
        (
            '<g transform="scale(2 3)"><circle r="1" transform="rotate(30,5,5)skewX(40)"/></g>',
            6 * np.pi,
        ),
    ],
)
def test_areas_are_exact_and_y_points_up(svg, measure, body, area):
    drawing = svg(body, 'viewBox="0 0 200 100" width="70mm" height="35mm"')
    assert measure.area(drawing) == approx(-area, rel=1e-13)
    assert not len(measure.loose_ends(drawing))
    assert drawing.units == "0.35 mm"
    arrange_disjoint(drawing.curves, False)


@pytest.mark.parametrize(
    "data",
    [
        *(f"M1 2A5 3 35 {large} {sweep} 4 3" for large in (0, 1) for sweep in (0, 1)),
        "M0 0c1 1 2 1 3 0s2-1 3 1S8 3 9 0",
        "M0 0q1 1 2 0t2 0T7 1",
    ],
)
def test_paths_agree_with_svgelements(svg, measure, data):
    path, drawing = svgelements.Path(data), svg(f'<path d="{data}" fill="none" stroke="red"/>')
    assert measure.length(drawing) == approx(path.length(error=1e-9), rel=1e-5)
    z, box = measure.points(drawing), np.array(path.bbox())
    assert [z.real.min(), -z.imag.max(), z.real.max(), -z.imag.min()] == approx(box, abs=0.02)


def test_a_rotated_arc_under_a_skew_does_not_deform(svg, measure):
    turn = np.exp(1j * np.radians(25))
    a, b = 3 * turn, 1j * turn
    path = f'<path d="M{a.real} {a.imag}A3 1 25 1 0 {b.real} {b.imag}" fill="none" stroke="red"/>'
    z = measure.points(
        svg(f'<g transform="translate(7)"><g transform="matrix(2 0 1 1 0 0)">{path}</g></g>')
    )
    z = ((z.real - 7 + z.imag) / 2 - 1j * z.imag) / turn
    assert np.hypot(z.real / 3, z.imag) == approx(1, rel=1e-14)
    assert not ((z.real > 0) & (z.imag > 0)).any()


@pytest.mark.parametrize(
    ("data", "points"),
    [
        ("M0 0H9V9H0V0Z", 5),  # Z of zero length
        ("M0 0H9V9H0V-.0001Z", 5),  # rounding that overshoots
        ("M.0001 0H9V9H0V.0001Z", 6),  # a chamfer that may be meant is kept
        ("M0 0H9V.000001H0Z", 5),  # a thin film
        ("M0 0C5 0 5 5 0 5C-5 5-5 0 0 .0001Z", 7),
    ],
)
def test_the_closing_edge(svg, data, points):
    (curve,) = svg(f'<path d="{data}"/>').curves
    assert curve.closed and len(curve.control_points) == points


def test_handles_on_their_nodes_are_accepted_by_the_boundary(svg, measure):
    drawing = svg('<path d="M0 0C0 0 1 2 3 0C3-1 0 0 0 0"/><path d="M9 0Q9 2 10 2S12 2 12 0z"/>')
    assert drawing.curves[2].control_points[1].tolist() == [10, -2]  # S after Q mirrors nothing
    arrange_disjoint(drawing.curves, True)


def test_use_symbols_and_inner_viewports(svg, measure):
    drawing = svg(
        f'<defs><g id="wire">{DISC}</g></defs><marker>{DISC}</marker><clipPath>{DISC}</clipPath>'
        f'<symbol id="s" viewBox="-1 -1 2 2">{DISC}</symbol>'
        '<use id="a" xlink:href="#wire" x="3" transform="scale(2)"/>'
        '<use id="b" href="#s" x="20" width="6" height="4"/>'
        f'<svg id="c" y="10" width="1" height="3" viewBox="0 0 3 3">{DISC}</svg>'
        '<use href="#wire" x="40"/><use href="#wire" x="50"/>'
    )
    assert list(drawing.conductors) == ["a", "b", "c", "wire 1", "wire 2"]
    circles = [(6, 2), (23 - 2j, 2), (-11j, 1 / 3), (40, 1), (50, 1)]
    for curve, (centre, radius) in zip(drawing.curves, circles, strict=True):
        assert np.abs(measure.nodes(curve)[0] - centre) == approx(radius, rel=1e-13)


def test_hidden_elements_and_text_are_skipped(svg):
    drawing = svg(
        f'<g style="display: none" id="old">{DISC}</g><circle r="2" class="a b"/>'
        '<g visibility="hidden"><circle r="3"/><circle id="seen" r="4" visibility="visible"/></g>'
        '<rect width="9" height="9" fill="none" stroke="none"/><circle r="5" opacity="0"/>'
        "<text>A</text><style>/* late */ circle.b, #x {display:none !important}</style>"
        '<rect width="100%" height="100%" fill="#FFF"/>',
        'viewBox="0 0 9 9"',
    )
    assert [curve.name for curve in drawing.curves] == ["seen"]
    assert drawing.skipped == {"hidden": 4, "unpainted": 1, "text": 1, "page background": 1}


def test_names_from_layers_groups_and_ids(svg):
    body = (
        '<g id="layer1" inkscape:label="Layer 1"><g id="g5" inkscape:label="Ground">'
        '<circle id="path1" r="1"/><circle id="path2" cx="3" r="1"/></g>'
        '<circle id="signal" cx="6" r="1"/><circle id="circle7" cx="9" r="1"/></g>'
    )
    sizes = {name: len(curves) for name, curves in svg(body).conductors.items()}
    assert sizes == {"Ground": 2, "signal": 1, "circle7": 1}
    assert len(svg(body, layer="ground").curves) == len(svg(body, id="g5").curves) == 2
    assert [curve.name for curve in svg(body, id=["PATH2", "signal"]).curves] == [
        "Ground",
        "signal",
    ]
    with pytest.raises(InputError, match="Did you mean 'signal'.*'path1'"):
        svg(body, id="singal")


@pytest.mark.parametrize(
    ("root", "units", "height"),
    [
        ("", "px", 1),
        ('viewBox="5 5 9 9"', None, 1),
        ('viewBox="0 0 210 297" width="210mm" height="297mm"', "mm", 1),
        ('viewBox="0 0 9 9" width="9in" height="18in" preserveAspectRatio="none"', "in", 2),
    ],
)
def test_coordinates_stay_in_user_units(svg, measure, root, units, height):
    drawing = svg('<line x1="1" x2="2" y2="1"/>', root)
    assert drawing.units == units
    assert measure.ends(drawing) == approx([1, 2 - 1j * height], abs=1e-15)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<path d="M0 0L1 1 X 2 2"/>', "line 2.*not valid near"),
        ('<path d="M0 0L1"/>', "not valid near"),
        ('<path d="L1 1"/>', "not valid near"),
        ('<path d="M0 0H"/>', "not valid near"),
        ('<path d="M0 0L1e999 0"/>', "infinite"),
        ('<rect width="1e999" height="1" rx="1"/>', "<rect> cannot be read"),
        ('<circle r="1,5"/>', "not a length"),
        ('<circle r="2em"/>', "not a length"),
        ('<circle r="-1"/>', "negative"),
        ('<circle r="0"/>', "zero length"),
        ('<polygon points="0 0 1 0 1"/>', "odd number"),
        ('<circle r="1" transform="rotat(3)"/>', "transform"),
        (f'<g transform="scale(1 2 3)">{DISC}</g>', "transform"),
        ('<use href="other.svg#a"/>', "not an element of this file"),
        ('<g id="a"><use href="#a"/></g>', "refers to itself"),
        ("<g>" * 200 + "</g>" * 200, "100 deep"),
        ("".join(f'<use id="u{k}" href="#u{k + 1}"/>' for k in range(200)), "100 deep"),
        ('<path d="M0 0' + "h1v1" * 60_000 + '"/>', "100,000 curves"),
        ("<g>", "line 2 is not valid XML"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_elements_are_named(svg, body, message):
    with pytest.raises(InputError, match=message):
        svg(body)


@pytest.mark.parametrize("leaf", [DISC, "<text/>"])
def test_reference_bombs_are_refused(svg, leaf):
    levels = "".join(f'<g id="g{k + 1}">' + f'<use href="#g{k}"/>' * 10 + "</g>" for k in range(12))
    with pytest.raises(InputError, match="more than the limit"):
        svg(f'<defs><g id="g0">{leaf}</g>{levels}</defs><use href="#g12"/>')


def test_plain_entities_are_read_and_others_refused(written):
    text = '<!DOCTYPE svg [<!ENTITY a "2">{}]><svg><circle r="&a;"/></svg>'
    assert written("a.svg", text.format("")).curves[0](0) == approx([2, 0])
    for entity in ('<!ENTITY b "&a;&a;">', '<!ENTITY b "&#38;a;">', '<!ENTITY b SYSTEM "a.svg">'):
        with pytest.raises(InputError, match="entity 'b'"):
            written("a.svg", text.format(entity))


@pytest.mark.parametrize("codec", ["windows-1251", "utf-16", "utf-8-sig"])
def test_declared_and_marked_encodings(written, codec):
    text = '\n<?xml version="1.0" encoding="windows-1251"?><svg><circle id="жила" r="1"/></svg>'
    assert list(written("a.svg", text.encode(codec)).conductors) == ["жила"]
