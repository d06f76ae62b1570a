"""Quantities in problem files, and the scale of drawings."""

import math
import pickle
import warnings

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.io.problem_file.reader import read_problem
from igabem_petsc.io.units import metres_in

CIRCLES = '<circle id="core" r="{}"/><circle id="shield" r="{}"/>'
PARAMETERS = '[parameters]\nw = "0.2 MM"\nh = 3\nm = 2\nsigma = "58MS/m"\n'


@pytest.fixture
def problem(tmp_path):
    def read(curve, top='units = "MM"\n', **settings):
        (tmp_path / "a.toml").write_text(f'domain = "interior"\n{top}[[curve]]\n{curve}')
        return read_problem(tmp_path / "a.toml", settings)

    return read


@pytest.fixture
def svg(tmp_path):
    def read(page, radii=(5, 16), name="a.svg", **options):
        (tmp_path / name).write_text(f"<svg {page}>{CIRCLES.format(*radii)}</svg>")
        return ig.read_drawing(tmp_path / name, **options)

    return read


def circle(radius=1):
    return f'circle = {{ center = [0, 0], radius = "{radius}" }}\n'


@pytest.mark.parametrize(
    ("text", "millimetres"),
    [
        ("500um", 0.5),
        ("5e2 µm", 0.5),
        ("1/2oz", 0.0175),
        ("w/2 + 35um", 0.135),
        ("h - 2*10mil", 2.492),
        ("hypot(3cm, 40)", 50),
        ("1e-3 * h * 1in", 0.0762),
        ("h * w / (100um)", 6),
        ("2 if h else m", 2),
        ("1e-1", 0.1),
    ],
)
def test_lengths_are_converted_to_the_units_of_the_file(problem, text, millimetres):
    file = problem(circle(text), 'units = "MM"\n' + PARAMETERS)
    assert file.units == "mm"
    assert file.curves[0](0)[0] == approx(millimetres, rel=1e-15)


def test_each_key_has_its_kind(problem):
    file = problem(
        'arc = { center = ["1cm", "-w"], radius = 1, start = "0°", end = "90 deg" }\n'
        'thickness = "1oz"\nconductivity = "sigma / 2"\npenetration_depth = "90nm"\n'
        'dirichlet = "x / 1cm"\n'
        '[[material]]\nconductivity = "5 mS/m"\nloss_tangent = "2%"\n'
        '[[source]]\npoint = ["1in", 0]\nstrength = 1',
        'units = "mm"\npoints = [["1um", 2]]\n' + PARAMETERS,
        w="120um",
    )
    assert file.curves[0](1) == approx([10, 0.88])
    metal = {"conductivity": 29e6, "penetration_depth": 9e-5, "thickness": 0.035}
    assert file.entries[0].metal == metal
    assert file.conditions[0].data(np.array(5.0), np.array(0.0)) == 0.5
    assert (file.materials[0].coefficient, file.fillings[0].loss_tangent) == (5e-3, 0.02)
    assert file.points.tolist() == [[1e-3, 2]] and file.sources[0].point[0] == 25.4


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (circle("3GHz"), "a frequency and not a length"),
        (circle("3furlong"), "no unit of length"),
        (circle("2m"), r"products with \*"),
        (circle("w * 1mm"), "a length to the power 2, and not a length"),
        (circle("w + sigma"), "mixes a length with a conductivity"),
        (circle("h/2 mm"), "ambiguous"),
        (circle("0,5mm"), "decimals with a point"),
        (circle("cos(30deg)"), r"products with \*"),
        (circle() + 'permeability = "4mm"', "a length and not a plain number"),
        (circle() + 'permeability = "2 * w"', "a length, and not a plain number"),
        (circle() + 'dirichlet = "5 kV"', "write 5000 for it in V"),
        (circle() + '[[material]]\npermittivity = "1 + x^2"', "only boundary data may vary"),
    ],
)
def test_units_that_do_not_fit(problem, curve, message):
    with pytest.raises(ig.InputError, match=message):
        problem(curve, 'units = "mm"\n' + PARAMETERS)


def test_what_is_given_for_a_constant_in_python():
    with pytest.raises(ig.InputError, match="is a function, but k is constant"):
        ig.Material(ig.circle(), lambda x, y: 1 + x)
    with pytest.raises(ig.InputError, match="not the text '5mm'"):
        ig.circle(radius="5mm")


def test_what_the_top_of_a_file_lacks(problem):
    with pytest.raises(ig.InputError, match='500um.*write units = "mm"'):
        problem(circle("500um"), "")
    with pytest.raises(ig.InputError, match="a parameter cannot be an angle"):
        problem(circle(), 'parameters = { a = "30deg" }\n')


@pytest.mark.parametrize(
    ("page", "radii", "units"),
    [
        ('width="10mm" height="10mm" viewBox="0 0 100 100"', (5, 16), None),
        ('height="1CM" viewBox="0 0 30 30"', (1.5, 4.8), None),
        ('width="100%" style="width: 2in" viewBox="0 0 508 9"', (5, 16), "0.1mm"),
        ('width="9mm" height="9mm"', (0.5 * 96 / 25.4, 1.6 * 96 / 25.4), None),
        ("", ("0.5mm", "0.16cm"), None),
        ('width="500" viewBox="0 0 30 30"', ("0.5mm", "1.6mm"), None),
        ('viewBox="0 0 30 30"', (0.5 * 72 / 25.4, 1.6 * 72 / 25.4), "PT"),
        ('width="500" viewBox="0 0 5 5"', (0.5, 1.6), "mm"),
    ],
)
def test_one_cable_on_any_page(svg, page, radii, units):
    drawing = svg(page, radii)
    diameter = 2 * drawing.conductors["shield"][0](0)[0]
    assert diameter * metres_in(drawing.length_unit(units)) == approx(3.2e-3, rel=1e-13)
    assert drawing.describe_scale(units).endswith("so it is 3.2 mm wide and 3.2 mm high")


def test_a_scale_is_never_guessed(svg):
    page = 'width="10mm" viewBox="0 0 100 100"'
    with pytest.raises(ig.InputError, match="in units of 0.1 mm, but the units given are mm"):
        svg(page).length_unit("mm")
    restated = svg(page, drawing_units="MM")
    assert restated.length_unit() == "mm" and "the file says 0.1 mm" in restated.notes[0]
    for page in ("", 'width="100"', 'viewBox="0 0 9 9"', 'width="200px" viewBox="0 0 100 100"'):
        with pytest.raises(ig.InputError, match="mm if it is 32 mm, pt if it is 11.289 mm"):
            svg(page).length_unit()
    with pytest.raises(ig.InputError, match="units of 2 px, but the units given are px"):
        svg(page).length_unit("px")


def test_a_problem_file_and_its_drawing(problem, svg):
    svg('width="1in" viewBox="0 0 1 1"', (0.5 / 25.4, 1.6 / 25.4))
    cable = 'file = "a.svg"\nid = "core"\n[[curve]]\nfile = "a.svg"\nid = "shield"\n'
    file = problem(cable + "ground = true", "")
    (sentence,) = file.scale_notes()
    assert file.units == "in" and "in inches, so it is 3.2 mm wide" in sentence
    for scaled in ("ground = true", 'gap = "1um"'):
        with pytest.raises(ig.InputError, match="in inches, but the units given are mm"):
            problem(cable + scaled)
    # A capacitance per length is the same at any scale.
    file = problem(cable)
    assert "in inches, but the units given are mm" in file.drawings[0][1].notes[-1]
    assert file.curves[0](0)[0] == 0.5 / 25.4
    assert problem('file = "a.svg"\ndrawing_units = "mm"\nground = true').units == "mm"


def test_two_drawings(problem, svg):
    svg('width="1in" viewBox="0 0 25.4 1"')
    both = 'file = "a.svg"\n[[curve]]\nfile = "b.svg"'
    svg('width="1mm" viewBox="0 0 1 1"', name="b.svg")
    assert math.isclose(metres_in(problem(both, "").units), 1e-3)
    svg('width="1cm" viewBox="0 0 1 1"', name="b.svg")
    with pytest.raises(ig.InputError, match=r"a.svg is in 0.03937\d* in and .*b.svg is in cm"):
        problem(both, "")


def test_the_size_of_a_drawing_counts_the_corners_of_a_polygon(tmp_path):
    np.savetxt(tmp_path / "kite.csv", [(0, 0), (4, 1), (0, 3), (-1, 1)], delimiter=",")
    drawing = ig.read_drawing(tmp_path / "kite.csv", closed=True)
    assert drawing.describe_scale("mm").endswith("5 mm wide and 3 mm high")


@pytest.mark.parametrize(
    ("header", "swapped", "units"),
    [
        ("r (in),z (in)", False, "in"),
        ("z (mm),r (mm)", True, "mm"),
        ("z,x", True, None),
        ("x,y\nmm,mm", False, "mm"),
        ("x (0.1 mm),y (0.1 mm)", False, "0.1 mm"),
        ("x / 10^-3 m,y / 10^-3 m", False, "0.001 m"),
        ("x1 (mm),y1 (mm)", False, "mm"),
    ],
)
def test_the_header_of_a_point_list_gives_its_axes_and_its_unit(tmp_path, header, swapped, units):
    (tmp_path / "a.csv").write_text(f"{header}\n1,5\n2,7\n")
    drawing = ig.read_drawing(tmp_path / "a.csv")
    assert drawing.units == units
    assert drawing.curves[0].control_points[0].tolist() == [1, 5][:: -1 if swapped else 1]


def core_of_radius(tmp_path, text):
    (path := tmp_path / "a.toml").write_text(
        f'units = "mm"\n[[curve]]\ncircle = {{ center = [0, 0], radius = {text} }}\n'
    )
    return ig.Problem(path).curves[0].control_points.max()


@pytest.mark.parametrize("area", ["2.5mm^2", "2.5 mm²", "2.5mm2", "0.025cm**2", "(0.05cm)^2*10"])
def test_a_square_after_a_unit_is_that_of_the_unit_alone(tmp_path, area):
    assert core_of_radius(tmp_path, f'"sqrt({area}/pi)"') == approx((2.5 / np.pi) ** 0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [('"2mm^2"', "length to the power 2"), ('"4mm^0.5"', "unit alone"), ("1mm", "needs quotes")],
)
def test_a_length_that_is_none_is_refused(tmp_path, text, words):
    with pytest.raises(ig.InputError, match=words):
        core_of_radius(tmp_path, text)


@pytest.mark.parametrize("text", ["1½oz", "1 1/2 oz", "1.5 oz/ft2", "3/2oz", "1 ½ oz/ft²"])
def test_an_ounce_and_a_half(tmp_path, text):
    section = ig.CrossSection("coax", "um", inner_diameter=text, outer_diameter=500)
    assert section.problem().parameters["inner_diameter"] == approx(52.5)


def test_a_drawing_s_curves_warn_if_a_physics_takes_them_in_another_unit(tmp_path):
    (path := tmp_path / "disc.csv").write_text("r (mm),z (mm)\n0,0\n20,0\n")
    curves = pickle.loads(pickle.dumps(ig.read_drawing(path).curves))
    options = {"axisymmetric": True, "physics": "electrostatics"}
    with pytest.warns(UserWarning, match='drawing in mm, .* taken in m; give units="mm"'):
        ig.solve(ig.Dirichlet(curves, 1), "exterior", **options)
    with warnings.catch_warnings(action="error"):
        farads = ig.capacitance([curves], units="mm", **options).matrix[0, 0]
    assert farads == approx(8 * 8.8541878188e-12 * 0.02, rel=1e-8, abs=0)
