"""Point lists and airfoil files as people save them."""

import numpy as np
import pytest
from pytest import approx

from igabem_petsc.errors import InputError
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint

POINTS = [[0, 0], [1.5, -0.25], [2, 3]]


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n1.5,-0.25\n2,3",
        "x,y\n0, 0\n\n1.5, -.25\n,\n2, 3,\n",
        "Y,X\n0,0\n-0.25,1.5\n3,2",
        "Profile 7, 2024\n\nNo,pos_y,PosX,remark\n1,0,0,start\n2,-0.25,1.5\n3,3,2,end",
        "Plot of y against x\n0 0\n1.5 -0.25\n2 3",
        "sep=;\nx;y\n0;0\n1,5;-0,25\n2;3",
        "0;0\n1.5;−0.25\n2;3",
        "0\t0\n1,5\t-0,25\n2\t3",
        "0\t\t0\n1.5\t-0.25\n2\t\t3",
        "y\t\tx\n0\t0\n-0.25\t1.5\n3\t2",
        "y\tremark\tx\n0\t\t0\n-0.25\t\t1.5\n3\t\t2",
        'x,remark,y\n0,"two\nlines, 1, 2",0\n１．５,,-0.25\n2,"a ""b""",3',
        '"x","y"\n"0","0"\n"1,5","-0,25"\n"2","3"',
        "0,0 0,0\n1,5 -0,25\n2,0 3,0",
        "# y (mm)  x (mm)\n  0  0\n# middle\n-2.5D-01  1.5e0 # bend\n3 2",
        "x,y,z\nmm,mm,mm\n0,0,7\n1.5,-0.25,7\n2,3,7",
        "0,0,0\n1.5,-0.25,0\n2,3,0",
        "A,0,0\nB,1.5,-0.25\nC,2,3",
        ",,\n,y,x\n,0,0\n,-0.25,1.5\n,3,2",
        "0,000;0,000\n1,500;-0,250\n2,000;3,000",
    ],
)
def test_spellings_of_one_list(written, text):
    (curve,) = written("wall.csv", text).curves
    assert (curve.control_points.tolist(), curve.closed, curve.name) == (POINTS, False, "wall")


@pytest.mark.parametrize("text", ["0;0\n1.234,5;2", '0,0\n"1,234.5",2', "0\t0\n1\xa0234,5\t2"])
def test_thousands_separators_that_are_certain(written, text):
    assert written("a.csv", text).curves[0].control_points[1].tolist() == [1234.5, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\t0\n1,250\t0\n900\t40", "line 2: '1,250' is ambiguous"),
        ("0;0\n1.250;0\n900;40", "line 2: '1.250' is ambiguous"),
        ("0;0\n1,5;0\n2.5;1", "line 3.*another decimal mark"),
        ("0,0,0,0\n1,5,0,25\n2,0,3,0", "4 numbers, which is ambiguous"),
        ("x,y\n0,0\n1,5,2\n2,3", "line 3 has 3 values"),
        ("x,y\n0,0,1\n1,5,2\n2,3,2", "line 2 has 3 values"),
        ("1,0,0\n2,1,0\n3,1,1", "third coordinate.*header"),
        ("x,y,z\n0,0,0\n1,0,0\n1,1,1", "third coordinate"),
        ("x1,y1,x2,y2\n0,0,1,1", "'x1' and 'x2' are ambiguous"),
        ("x (mm),y (in)\n0,0\n1,1", "x is in mm but y in in"),
        ("0,O\n1,0\n1,1", "line 1: 'O' is not a number"),
        ("0,\n1,0\n1,1", "line 1 has 1 value"),
        ("0 nan\n1 0\n1 1", "line 1: 'nan'"),
        ("0,0\n#N/A,#N/A\n1,1", "line 2: '#N/A'"),
        ("0,0\n1e999,1", "too large"),
        ("0,0\n0,0", "2 distinct points"),
        ("0," * 11_000, "line 1 has over 20,000"),
        ("", "no line holds two numbers"),
        ("0,1\n" * 101_000, "100,000 curves"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_and_ambiguities_are_named(written, text, message):
    with pytest.raises(InputError, match=message):
        written("a.csv", text)


def test_closing_smoothing_and_units(written, measure):
    t = np.linspace(0, 2 * np.pi, 65)
    rows = [f"{x},{y}" for x, y in zip(np.cos(t), np.sin(t), strict=True)]
    whole, cut = ("\n".join(["x [mm],y [mm]", *part]) for part in (rows, rows[:-1]))
    for drawing in (written("a.csv", whole), written("a.csv", cut, closed=True)):
        assert drawing.curves[0].closed and drawing.units == "mm"
        assert measure.area(drawing) == approx(32 * np.sin(t[1]), rel=1e-13)
    # A periodic cubic errs by h^4 / 384.
    assert np.abs(measure.points(written("a.csv", whole, smooth=True))) == approx(1, abs=3e-7)
    with pytest.raises(InputError, match="gap of 0.0981"):
        written("a.csv", cut).require_closed()


def test_a_column_of_names_separates_curves(written):
    drawing = written("a.csv", "Name,x,y\na,0,0\na,1,0\nb,0,1\nb,1,1")
    assert list(drawing.conductors) == ["a", "b"]


def naca0012(last):
    """One side, and the exact area; `last` = 0.1036 makes the trailing edge sharp."""
    x = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
    powers, c = (
        np.array([0.5, 1, 2, 3, 4]),
        0.6 * np.array([0.2969, -0.126, -0.3516, 0.2843, -last]),
    )
    return np.column_stack([x, x[:, None] ** powers @ c]), 2 * (c / (powers + 1)).sum()


def block(points):
    return "".join(f"  {x:.9f} {y:.9f}\n" for x, y in points)


@pytest.mark.parametrize(("last", "curves"), [(0.1036, 1), (0.1015, 2)])
@pytest.mark.parametrize("order", ["Selig", "Lednicer", "Selig, closed"])
def test_airfoils(written, measure, last, curves, order):
    upper, area = naca0012(last)
    lower = upper * [1, -1]
    text = block(upper[::-1]) + block(lower[1:]) + block(upper[-1:]) * (order == "Selig, closed")
    if order == "Lednicer":
        text = f" 41. 41.\n\n{block(upper)}\n{block(lower)}"
    drawing = written("n0012.dat", f"NACA 0012\n{text}")
    assert measure.area(drawing) == approx(area, rel=1e-5)
    assert (len(drawing.curves), list(drawing.conductors)) == (curves, ["n0012"])
    assert measure.ends(drawing).real == approx(1)
    arrange_disjoint(drawing.curves, False)
    (outline,) = written("n0012.dat", text, smooth=False).curves
    assert outline.degree == 1 and outline.closed


def test_a_sharp_nose_stays_a_corner(written, measure):
    x = np.abs(np.linspace(-1, 1, 41))
    drawing = written(
        "a.dat", block(zip(x, 0.2 * x * (1 - x) * np.sign(20 - np.arange(41)), strict=True))
    )
    assert measure.area(drawing) == approx(0.2 / 3, rel=1e-5)


def test_other_dat_files(written):
    drawing = written("a.dat", "0 0\n1 0\n1 1\n0 0")
    assert drawing.curves[0].degree == 1 and "plain list" in drawing.notes[0]
    side = block(naca0012(0.1036)[0])
    for text, message in [
        (f"40. 41.\n{side}{side}", "82 follow"),
        (f"{side}999. 999.\n{side}", "several"),
    ]:
        with pytest.raises(InputError, match=message):
            written("a.dat", text)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.step", {}, "cannot read .step"),
        ("a.csv", {"gap": -1}, "zero or positive"),
        ("a.csv", {"gap": np.nan}, "gap"),
        ("a.csv", {"closed": "no"}, "closed"),
        ("a.csv", {"layer": "a"}, "have no layers"),
        ("a.csv", {"layer": 0}, "name in quotes"),
        ("a.dxf", {"smooth": True}, "for point lists"),
    ],
)
def test_bad_arguments(written, name, options, message):
    with pytest.raises(InputError, match=message):
        written(name, "0,0\n1,1", **options)
