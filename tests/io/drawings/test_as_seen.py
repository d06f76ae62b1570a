"""The solver gets what a viewer shows: paint, widths, fills, contact, and remarks in lists."""

import io
import json

import ezdxf
import numpy as np
import pytest
import resvg_py
from matplotlib.image import imread
from matplotlib.path import Path as Polygon
from pytest import approx
from scipy.ndimage import binary_fill_holes

import igabem_petsc as ig
from igabem_petsc.cli import main

SQUARE, COAX = 26.035647, 24.160889  # pF/m in a circle of radius 10: side 2, and radius 1
SHIELD = '<circle id="shield" r="10" fill="none" stroke="black" stroke-width="0.05"/>'
WIRES = '<circle id="a" cx="-3" r="1"/><circle id="b" cx="3" r="1"/>'
CORNERS = [(-1, -1), (1, -1), (1, 1), (-1, 1)]


def page(body):
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-12 -12 24 24">{body}</svg>'


def ring(r):
    return f"M{r} 0A{r} {r} 0 1 1 -{r} 0A{r} {r} 0 1 1 {r} 0Z"


@pytest.fixture
def solved(tmp_path, capsys):
    """The mutual capacitance, or None, and the messages, for SVG's text or a DXF builder."""

    def run(content, *flags):
        path = tmp_path / ("a.svg" if isinstance(content, str) else "a.dxf")
        if isinstance(content, str):
            path.write_text(page(content))
        else:
            document = ezdxf.new(setup=True)
            document.modelspace().add_circle((0, 0), 10, dxfattribs={"layer": "shield"})
            content(document.modelspace(), {"layer": "core"})
            document.saveas(path)
        status = main(["capacitance", str(path), "--json", "--tolerance", "1e-7", *flags])
        out, err = capsys.readouterr()
        return None if status else json.loads(out).get("mutual_capacitance"), err

    return run


@pytest.mark.parametrize(
    ("body", "flags", "expected", "note"),
    [
        (
            SHIELD + '<circle r="1"/><rect width="5" height="5" fill="none"/>',
            "",
            COAX,
            "no visible",
        ),
        (SHIELD + '<circle r="1"/><circle r="3" fill="rgba(0,0,0,0)"/>', "", COAX, "no visible"),
        (SHIELD + '<circle r="1" fill="none"/>', "--all-outlines", COAX, ""),
        (
            '<path d="M-6-6H6V6H-6Z" transform="scale(2)" fill="#eef"/>' + WIRES,
            "",
            15.780057,
            "whole page",
        ),
        (
            SHIELD
            + '<rect x="-50" y="-50" width="100" height="100" fill="#fff" transform="scale(.02)"/>',
            "",
            SQUARE,
            "",
        ),
        (SHIELD + '<path id="core" d="M-1-1H1V1H-1"/>', "", SQUARE, "'core' is open"),
        (f'<path fill-rule="evenodd" d="{ring(11)}{ring(10)}{ring(1)}"/>', "", COAX, ""),
        (SHIELD + '<path d="M-1-1H1.001l-.001-.001V1H-1z"/>', "", SQUARE, "tiny loop"),
        (SHIELD + '<circle r="3" style="r:1px"/>', "", COAX, ""),
        (SHIELD + '<path d="M-1 0H1" stroke="red" stroke-width="2"/>', "", 18.570663, "--widths"),
        (SHIELD + '<path d="M-1 0H1" stroke="red" stroke-width="2"/>', "--widths", SQUARE, ""),
        (
            SHIELD + '<circle r=".4" fill="none" stroke="red" stroke-width="1.2"/>',
            "--widths",
            COAX,
            "",
        ),
        (
            SHIELD
            + '<rect x="-.7" y="-.7" width="1.4" height="1.4" stroke="red" stroke-width=".6"/>',
            "--widths",
            SQUARE,
            "",
        ),
    ],
)
def test_svg(solved, body, flags, expected, note):
    value, messages = solved(body, *flags.split())
    assert value == approx(expected, rel=1e-6) and note in messages


def hatched(space, core):
    space.add_hatch(dxfattribs=core).paths.add_polyline_path(CORNERS)


def hatched_by_edges(space, core):
    edges = space.add_hatch(dxfattribs=core).paths.add_edge_path()
    edges.add_arc((0, 0), 1, 0, 200, ccw=False)
    edges.add_ellipse((0, 0), (1, 0), 1, 200, 360)


def filled_gap(space, core):
    space.add_circle((0, 0), 1, dxfattribs=core)
    paths = space.add_hatch(dxfattribs={"layer": "hatch"}).paths
    for radius in (1, 10):
        paths.add_edge_path().add_arc((0, 0), radius, 0, 360)


def with_axis(space, core):
    space.add_circle((0, 0), 1, dxfattribs=core)
    space.doc.layers.add("axes", linetype="CENTER")
    space.add_line((-11, 0), (11, 0), dxfattribs={"layer": "axes"})


@pytest.mark.parametrize(
    ("draw", "flags", "expected"),
    [
        (hatched, "", SQUARE),
        (hatched_by_edges, "", COAX),
        (filled_gap, "", COAX),
        (with_axis, "", COAX),
        (
            lambda s, core: s.add_solid([CORNERS[k] for k in (0, 1, 3, 2)], dxfattribs=core),
            "",
            SQUARE,
        ),
        (
            lambda s, core: s.add_lwpolyline(
                [(-1, 0), (1, 0)], dxfattribs=core | {"const_width": 2}
            ),
            "--widths",
            SQUARE,
        ),
        (
            lambda s, core: s.add_lwpolyline(
                [(-0.5, 0, 1, 1, 1), (0.5, 0, 1, 1, 1)], close=True, dxfattribs=core
            ),
            "--widths",
            COAX,
        ),
        (
            lambda s, core: [s.add_circle((x, 0), 0.1, dxfattribs=core) for x in (-0.1, 0.1)],
            "",
            13.393842,
        ),
    ],
)
def test_dxf(solved, draw, flags, expected):
    assert solved(draw, *flags.split())[0] == approx(expected, rel=1e-6)


def test_errors_name_the_short_the_substrate_and_what_was_skipped(solved):
    shared = solved(
        lambda s, core: [s.add_circle((0, 0), 1, dxfattribs=a) for a in (core, {"layer": "foil"})]
    )
    assert shared[0] is None and "'core'" in shared[1] and "touch" in shared[1]
    board = '<rect id="board" x="-3" width="6" height="1"/>'
    board += '<rect id="trace" y="1" width="1" height="1"/>'
    assert "--dielectric board=E" in solved(SHIELD + board)[1]
    assert "'wire' has no visible fill" in solved(SHIELD + '<line id="wire" x2="1"/>')[1]


def read(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return ig.read_drawing(tmp_path / name, **options)


@pytest.mark.parametrize("version", ["AC1006", "AC1009", "AC1015"])
def test_a_bare_polyline_stays_closed_and_wide(tmp_path, version):
    tags = f"0 SECTION 2 HEADER 9 $ACADVER 1 {version} 0 ENDSEC 0 SECTION 2 ENTITIES 0 LWPOLYLINE"
    tags += " 8 a 90 3 70 1 43 0.1 10 0 20 0 10 1 20 0 10 0 20 1 0 ENDSEC 0 EOF"
    drawing = read(tmp_path, "a.dxf", tags.replace(" ", "\n"))
    assert drawing.curves[0].closed and "layer 'a' has a width" in drawing.notes[0]


def test_a_bare_dxf_with_an_asian_name(tmp_path):
    tags = r"0 SECTION 2 ENTITIES 0 LWPOLYLINE 8 \M+18B40 90 3 70 1"
    tags += " 10 0 20 0 10 1 20 0 10 0 20 1 0 ENDSEC 0 EOF"
    (curve,) = read(tmp_path, "a.dxf", tags.replace(" ", "\n")).curves
    assert curve.name == "機" and curve.closed


@pytest.mark.parametrize(
    ("rows", "names", "note"),
    [
        ("top,0,1\nTop,1,1\nlow,0,0\nLOW,1,0", ["top", "low"], ""),
        ("top,0,1\n,1,1\nlow,0,0\n,1,0\nTotal,2,2", ["top", "low"], "line 6 is a summary"),
        ("A,0,1\nB,1,1\nC,0,0", ["a"], "names single points"),
    ],
)
def test_names_in_a_point_list(tmp_path, rows, names, note):
    drawing = read(tmp_path, "a.csv", f"Name,x,y\n{rows}\n")
    assert [curve.name for curve in drawing.curves] == names and note in " ".join(drawing.notes)
    with pytest.raises(ig.InputError, match="line 4 is the only point of 'tpo'"):
        read(tmp_path, "a.csv", "name,x,y\ntop,0,0\ntop,1,0\ntpo,2,0\n")


@pytest.mark.parametrize(("count", "decimals"), [(41, 6), (61, 4), (121, 4)])
def test_a_joukowski_airfoil_among_remarks(tmp_path, count, decimals):
    centre = -0.04 + 0.1j
    s = centre + (1 - centre) * np.exp(1j * np.linspace(0, 2 * np.pi, count))
    points = "\n".join(
        f"{z.real:.{decimals}f} {z.imag:.{decimals}f}" for z in (s + 1 / s) / 4 + 0.5
    )
    drawing = read(
        tmp_path, "a.dat", f"A wing\n-2 3 -2.5 3.5\n{points}\n\nDrawn in 1931\n12 % thick\n"
    )
    assert ig.logarithmic_capacity(drawing.curves, tolerance=1e-5) == approx(
        abs(1 - centre) / 4, rel=1e-3
    )


def random_drawing(random):
    """Four shapes, one a quadrant, under random rules, transforms and paints."""
    paints = [
        "fill:none",
        "fill:red",
        "display:none",
        "visibility:hidden",
        "opacity:0",
        "fill-opacity:0",
        "visibility:visible",
    ]
    selectors = [".a", ".b", "g .a", "g > *", "#s1", "rect", "g.b > .a", "[id=s2]"]
    rules = "".join(f"{random.choice(selectors)}{{{random.choice(paints)}}}" for _ in range(2))
    shapes = [
        '<circle r="2" {}/>',
        '<rect x="-2" y="-1" width="3" height="2" {}/>',
        '<path d="M-2 0Q0 3 2 0L0-2" {}/>',
    ]
    join, cap = random.choice([["round", "miter", "bevel"], ["round", "square", "butt"]], axis=1)
    pens = f'stroke="red" stroke-width=".6" stroke-linejoin="{join}" stroke-linecap="{cap}"'
    shapes.append(f'<path d="M-2-1H1L2 1A1.5 1.5 0 0 1-1 1" style="fill:none" {pens} {{}}/>')
    body = ""
    for k, (x, y) in enumerate(CORNERS):
        turn = f"rotate({random.uniform(0, 360):.0f}) skewX({random.uniform(-20, 20):.0f})"
        shape = random.choice(shapes).format(
            f'id="s{k}" class="{random.choice(list("abc"))}" transform="{turn}"'
        )
        place = f"translate({6 * x} {6 * y})"
        body += f'<g class="{random.choice(list("bc"))}" transform="{place}">{shape}</g>'
    return page(f'<style>{rules}</style><circle r="1" style="display:inline;fill:red"/>{body}')


@pytest.mark.parametrize("seed", range(20))
def test_the_metal_is_where_a_renderer_paints(tmp_path, seed):
    text = random_drawing(np.random.default_rng(seed))
    painted = imread(
        io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_string=text, width=240, height=240)))
    )[..., 3]
    x, y = np.meshgrid(*[np.arange(-11.95, 12, 0.1)] * 2)
    metal = np.zeros(x.size, bool)
    for curves in read(tmp_path, "a.svg", text, widths=True).conductors.values():
        outline = np.vstack([curve(np.linspace(*curve.interval, 400)) for curve in curves])
        metal |= Polygon(outline).contains_points(np.column_stack([x.ravel(), -y.ravel()]))
    metal = binary_fill_holes(metal.reshape(x.shape)).ravel()  # offsets cross inside a stroke
    sure = ((painted == 0) | (painted == 1)).ravel()
    assert np.count_nonzero(metal[sure] != (painted.ravel()[sure] == 1)) <= 5
