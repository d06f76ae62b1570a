"""Point lists that hold more than one table, and the units of their headers."""

import numpy as np
import pytest
from pytest import approx

from igabem_petsc import InputError

SQUARE = "0,0\n1,0\n1,1\n0,1\n0,0\n"
OTHER = "3,0\n4,0\n4,1\n3,0\n"


def test_an_airfoil_is_read_without_its_camber_and_chord_lines(written, measure):
    angle = np.linspace(0, 2 * np.pi, 61)
    x, y = 50 + 50 * np.cos(angle), 6 * np.sin(angle) * np.sin(angle / 2)
    surface = "".join(f"{a:.6f},{b:.6f}\n" for a, b in zip(x, y, strict=True))
    text = f"Name,own\nChord(mm),100\n,\nAirfoil surface,\nX(mm),Y(mm)\n{surface}"
    for title in ("Camber line", "Chord line"):
        text += f",\n{title},\nX(mm),Y(mm)\n0,0\n50,0\n100,0\n"
    drawing = written("wing.csv", text)
    assert abs(measure.area(drawing)) == approx(640, rel=1e-4)  # 300 ∫ sin² t sin(t/2) dt
    assert drawing.units == "mm" and "'Camber line' on line 68" in drawing.notes[0]


@pytest.mark.parametrize("between", ["x,y\n", "\nWire 2\n", ",\nWire,\nx,y\n", "\n", "# wire\n"])
def test_any_other_table_is_refused(written, between):
    with pytest.raises(InputError, match="line [78].*second table|second table begins on line 8"):
        written("two.csv", f"x,y\n{SQUARE}{between}{OTHER}")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"{SQUARE}n/a,n/a\n{OTHER}", "line 7: 'n/a' is not a number"),
        (f"{SQUARE}2,x\nCamber line\n0,0\n1,0\n", "line 7: 'x' is not a number"),
        ("0 mm,0 mm\n1 mm,0 mm\n", "line 2 has units beside its numbers"),
    ],
)
def test_faulty_points_begin_no_table(written, rows, message):
    with pytest.raises(InputError, match=message):
        written("a.csv", f"x,y\n{rows}")


def test_a_gap_with_its_own_unit(written):
    rows = "0,0\n1,0\n1,1\n0,1\n0,0.02\n"
    for gap, closed in (("21um", True), ("19um", False), ("0.021", True)):
        assert written("a.csv", f"x (mm),y (mm)\n{rows}", gap=gap).curves[0].closed == closed
    with pytest.raises(InputError, match="states no unit"):
        written("a.csv", rows, gap="21um")


@pytest.mark.parametrize(
    ("x", "units"),
    [("x [Inches]", "in"), ("x in mm", "mm"), ("x (microns)", "µm"), ("x in chords", None)],
)
def test_units_of_a_header(written, x, units):
    assert written("a.csv", f"{x},y\n{SQUARE}").units == units
