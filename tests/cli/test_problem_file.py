import shutil
from pathlib import Path

import numpy as np
import pytest

from igabem_petsc.errors import InputError
from igabem_petsc.io.problem_file.reader import read_problem

EXAMPLES = Path(__file__).parents[2] / "examples"
DISC = "[[curve]]\ncircle = {center = [0, 0], radius = 1}\n"
BARE = 'domain = "interior"\n' + DISC
SOLVABLE = BARE + "dirichlet = 1\n"
PLAIN = """\
domain = "exterior"
infinity = "logarithmic"
points = [[-3, 0.5]]
report = ["energy", "logarithmic_capacity"]
permittivity = 2.25

[discretization]
tolerance = 1e-6
degree = 4

[[curve]]
name = "Außen # 1"  # it's a comment
through = [[0, 0], [1, 0], [1, 1], [0, 1]]
closed = true
dirichlet = "x^2"

[[curve]]
polyline = [[2, 0], [3, 0]]
neumann = -1
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "problem.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_problem(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", " \t\n\n  "),
        PLAIN.replace(" = ", "\u00a0=\u00a0").replace("-", "\u2212"),
        PLAIN.upper().replace("AUSSEN", "Außen"),
        PLAIN.replace("[[curve]]", "[[Curve]]", 1).replace("true", "True"),
        PLAIN.replace("logarithmic_capacity", "Logarithmic capacity").replace("name", '"Name"'),
    ],
    ids=range(12),
)
def test_a_file_reads_the_same_however_it_is_saved(read, content):
    problem = read(content)
    assert (problem.domain, problem.infinity) == ("exterior", "logarithmic")
    assert problem.points.tolist() == [[-3, 0.5]]
    assert problem.report == ("energy", "logarithmic_capacity")
    assert (problem.permittivity, problem.tolerance, problem.degree) == (2.25, 1e-6, 4)
    loop, slit = problem.entries
    assert (loop.name, loop.kind, loop.condition.data(3.0, 0.0)) == ("Außen # 1", "dirichlet", 9)
    assert (slit.name, slit.kind, slit.condition.data) == ("curve 2", "neumann", -1)
    assert [curve.closed for curve in problem.curves] == [True, False]


@pytest.mark.parametrize(
    ("shape", "closed", "start", "middle"),
    [
        ("polygon = [[0, 0], [2, 0], [2, 1], [0, 1]]", True, (0, 0), (2, 1)),
        ("polyline = [[0, 0], [2, 0], [2, 2]]", False, (0, 0), (2, 0)),
        ("circle = {center = [1, 2], radius = 3}", True, (4, 2), (-2, 2)),
        ("ellipse = {center = [1, 0], radii = [3, 1]}", True, (4, 0), (-2, 0)),
        ("ellipse = {center = [1, 0], radii = [3, 1], angle = 90}", True, (1, 3), (1, -3)),
        ("arc = {center = [0, 1], radius = 2, start = 270, end = 90}", False, (0, -1), (2, 1)),
        ("through = [[-1, 0], [0, 1], [1, 0]]", False, (-1, 0), (0, 1)),
        (
            "[curve.spline]\ndegree = 2\nknots = [0, 0, 0, 1, 1, 1]\nclosed = false\n"
            "control_points = [[-1, 0], [0, 2], [1, 0]]\nweights = [1, 3, 1]",
            False,
            (-1, 0),
            (0, 1.5),
        ),
    ],
)
def test_every_kind_of_curve(read, shape, closed, start, middle):
    (curve,) = read(f"[[curve]]\n{shape}").curves
    assert curve.closed == closed
    assert curve([curve.interval[0], np.mean(curve.interval)]) == pytest.approx(
        np.array([start, middle]), abs=1e-14
    )


@pytest.mark.parametrize("path", ['"cad/bend.dxf"', r"'CAD\Bend.DXF'"])
def test_a_drawing_is_found_from_the_problem_file(read, tmp_path, path):
    (tmp_path / "cad").mkdir()
    shutil.copy(EXAMPLES / "bend.dxf", tmp_path / "cad")
    problem = read(f'[[curve]]\nfile = {path}\nlayer = ["inlet", "outlet"]\ngap = 1e-3')
    assert list(problem.conductors) == ["inlet + outlet"]
    assert [curve.name for curve in problem.curves] == ["inlet", "outlet"]
    assert problem.files[1].samefile(tmp_path / "cad/bend.dxf")


def test_a_guessed_code_page_is_mentioned_where_it_matters(read):
    assert read(f"# Жила\n{SOLVABLE}".encode("cp1251")).doubt is None
    assert "line 5 is not UTF-8" in read(f'{SOLVABLE}name = "#1 Жила"'.encode("cp1251")).doubt
    with pytest.raises(InputError, match="save the file as UTF-8"):
        read(f'{SOLVABLE}name = "表"'.encode("cp932"))


def test_options_of_a_point_list(read, tmp_path):
    (tmp_path / "p.csv").write_bytes("Точки\nx;y\n0;0\n1,5;0\n1,5;1\n0;1\n".encode("cp1251"))
    entry = '[[curve]]\nfile = "p.csv"\nclosed = true\nencoding = "cp1251"\n'
    (straight,), (smooth,) = read(entry).curves, read(entry + "smooth = true").curves
    assert (straight.degree, straight.closed, smooth.degree, smooth.closed) == (1, True, 3, True)
    assert straight.control_points[:, 0].max() == 1.5


def test_a_gap_in_a_hole_is_no_slit_in_an_interior_problem(read, tmp_path):
    (tmp_path / "a.svg").write_text(
        '<svg><circle r="9"/><path d="M0 0 H2 V2 H0 V0.05" fill="none" stroke="red"/></svg>'
    )
    text = 'domain = "interior"\n[[curve]]\nfile = "a.svg"\ndirichlet = 0\n'
    with pytest.raises(InputError, match=r"gap of 0\.05 at"):
        read(text)
    assert not read(text + "gap = 0.1").drawings[0][1].gaps


def test_elements_follow_their_curves(read):
    text = f"{BARE}neumann = 0\n{DISC}{DISC}[discretization]\nelements = "
    assert read(text + "8").elements_by_curve() == [8, 8, 8]
    assert read(text + "[4, 5, 6]").elements_by_curve() == [4, 5, 6]
    assert read(text + "[4, 5, 6]").elements_by_curve(insulators_last=True) == [5, 6, 4]
    with pytest.raises(InputError, match="one for each of the 3"):
        read(text + "[4, 5]")


def test_neumann_curves_are_insulators(read):
    problem = read(f'report = "capacitance"\n{BARE}neumann = 0\n{DISC}{DISC}name = "b"')
    assert list(problem.conductors) == ["curve 2", "b"]
    assert [curve.name for curve in problem.insulators] == ["curve 1"]
    assert not problem.has_data


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", r"no \[\[curve\]\]"),
        ("domian = 1\n" + DISC, "did you mean `domain`"),
        (SOLVABLE + "[discretisation]", "did you mean `discretization`"),
        (BARE + 'name = "a"\ndirichet = 1', r'curve 1 \("a"\): .* did you mean `dirichlet`'),
        (SOLVABLE.replace("center", "centre"), "circle: .* did you mean `center`"),
        (SOLVABLE.replace("interior", "inteiror"), "did you mean `interior`"),
        ('report = ["capacity"]\n' + SOLVABLE, "did you mean `capacitance`"),
        (SOLVABLE + "points = [[0, 0]]", "top of the file"),
        ("tolerance = 1e-3\n" + SOLVABLE, r"under \[discretization\]"),
        (SOLVABLE + "radius = 2", "inside the braces"),
        (SOLVABLE + "[discretization]\ntolerance = 1e-3\nelements = 4", "keep one"),
        (SOLVABLE + "[discretization]\ntolerance = 0", "above 0 and below 1"),
        (SOLVABLE + "[discretization]\ndegree = 2.5", "whole number"),
        (SOLVABLE + "[discretization]\nelements = true", "needs a number"),
        ("discretization = 3\n" + SOLVABLE, "expected a table"),
        ("permittivity = -1\n" + SOLVABLE, "above 0"),
        (SOLVABLE + "neumann = 0", "both `dirichlet` and `neumann`"),
        (SOLVABLE + "DIRICHLET = 2", "line 5 .* twice"),
        (SOLVABLE + '"DIRICHLET" = 2', "twice"),
        (SOLVABLE + "polygon = []", "both `polygon` and `circle`"),
        (SOLVABLE + "[[curve]]\ndirichlet = 0", "curve 2: it has no shape"),
        (SOLVABLE + 'layer = "a"', "`layer` goes with file"),
        ("[[curve]]\npolyline = [[0, 0], [1, 0]]\nclosed = true", "a polygon is closed"),
        ('[[curve]]\nthrough = [[0, 0], [1, 0]]\nclosed = "no"', "true or false"),
        (SOLVABLE.replace(", radius = 1", ""), "`radius` is missing"),
        (SOLVABLE.replace("radius = 1", 'radius = "1,5"'), "needs a number"),
        (SOLVABLE.replace("radius = 1", "radius = nan"), "finite"),
        (SOLVABLE.replace("radius = 1", "radius = " + "9" * 400), "finite"),
        (SOLVABLE.replace("radius = 1", "radius = 1,5"), "line 3 .* with a point"),
        (SOLVABLE.replace("[0, 0]", "[0,5, 1,5]"), "decimals take a point"),
        (SOLVABLE.replace("[0, 0]", "(0, 0)"), "square brackets"),
        (SOLVABLE.replace("[0, 0]", "[0; 0]"), "with commas"),
        (SOLVABLE.replace("[0, 0]", "[.5, 0]"), "a digit on each side"),
        (SOLVABLE.replace('"interior"', "“interior”"), "straight quotes"),
        (SOLVABLE.replace('"interior"', "interior"), "needs quotes"),
        ("My problem\n" + SOLVABLE, "line 1 .* comments start with #"),
        (BARE + "dirichlet = x*y", "formula needs quotes"),
        (BARE + "dirichlet = true", "a number or a formula"),
        (BARE + 'dirichlet = "2x"', 'toml: curve 1: dirichlet = "2x": write products'),
        (BARE + 'dirichlet = "nx"', "`robin` data only"),
        ("points = [1, 2]\n" + SOLVABLE, "a list of points"),
        ("points = [[0, 0]]\n" + SOLVABLE + DISC, "curve 2 has no boundary data"),
        ('report = ["energy"]\n' + BARE, 'which "energy" needs'),
        (DISC + "dirichlet = 1", "`domain` is missing"),
        ('infinity = "logarithmic"\n' + SOLVABLE, '"exterior" only'),
        ('report = ["capacitance"]\n' + DISC, "two conductors or more"),
        ('report = ["capacitance"]\n' + 2 * (DISC + 'name = "a"\n'), "its own `name`"),
        ('[[curve]]\nfile = "absent.dxf"', "curve 1: .*absent.dxf: no such file"),
        ('[[curve]]\nfile = "C:\\data\\a.dxf"', "write paths with /"),
        ('[[curve]]\nfile = "parts\\new.dxf"', "control character"),
        ("points = " + "[" * 10**5, "nested"),
        ("a." * 10**5 + "a = 1", "nested"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals_name_the_file_the_cause_and_the_mend(read, text, phrase):
    with pytest.raises(InputError, match=phrase) as error:
        read(text)
    assert str(error.value).count("problem.toml") == 1
    assert len(str(error.value)) < 500
