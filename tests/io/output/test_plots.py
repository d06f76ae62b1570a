"""Triangles fill the domain, field lines are those of closed forms, and labels are text."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

import igabem_petsc as ig
from igabem_petsc.io.plots import check_plot, plot_boundary
from igabem_petsc.io.plots.field_lines import conjugate, field_lines
from igabem_petsc.io.plots.figures import solution_figure
from igabem_petsc.io.plots.view import Unit
from igabem_petsc.io.triangulation import field_window, triangulate
from igabem_petsc.problem.statement import Statement

SQUARE = ig.polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
TEE = [ig.polyline([(0, -1), (0, 0.5)]), ig.polyline([(0, 0), (0.5, 0.01)])]


def rough(curves, domain="interior", data=0):
    return ig.solve(ig.Dirichlet(curves, data), domain, degree=0, elements=4)


def lines_of(solution, background=0j):
    mesh = triangulate(solution, *field_window(solution, True), 10_000)
    z = mesh.nudged(1e-6)
    added = background.conjugate() * z
    u = solution.potential(np.column_stack([z.real, z.imag])) + added.real
    psi = conjugate(solution, mesh, z) + added.imag[mesh.triangles]
    return field_lines(mesh, psi, u, np.ptp(u) / 20)


@pytest.mark.parametrize(
    ("curves", "area", "perimeter"),
    [
        ([SQUARE, *TEE], 4, 8 + 3 + 2 * np.hypot(0.5, 0.01)),
        ([ig.polygon([(0, 0), (1, 0), (1, 0.01)])], 0.005, 1.01 + np.hypot(1, 0.01)),
        ([ig.circle(), ig.circle((0.29994, 0.39992), 0.5)], 0.75 * np.pi, 3 * np.pi),
        ([SQUARE, ig.circle((0.3, 0), 1e-4)], 4, 8 + 2e-4 * np.pi),
        ([SQUARE.transformed(1e-9 * np.eye(2), (1e-3, 0))], 4e-18, 8e-9),
    ],
    ids=["tee", "sliver", "gap", "pinhole", "tiny and far"],
)
def test_triangles_fill_the_domain(curves, area, perimeter):
    solution = rough(curves)
    mesh = triangulate(solution, *field_window(solution), 1000)
    a, b, c = mesh.points[mesh.triangles].T
    areas = ((b - a).conj() * (c - a)).imag / 2
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(area, rel=1e-3, abs=0)
    length = np.abs(np.diff(mesh.points[mesh.rim_ends], axis=0)).sum()
    assert length == pytest.approx(perimeter, rel=3e-4, abs=0)
    assert (mesh.chord.ravel()[mesh.rim] >= 0).all()


def test_lines_of_a_ring_are_evenly_spaced_radii(coax):
    lines = lines_of(coax)
    for line in lines:
        assert_allclose(np.abs(line[[0, -1]]), [0.5, 1], atol=1e-3)
        assert_allclose(np.angle(line / line[0]), 0, atol=1e-3)
    angles = np.sort([np.angle(line[0]) for line in lines])
    assert_allclose(np.diff(angles), 2 * np.pi / len(lines), atol=1e-3)


def test_streamlines_have_equal_flux_and_go_around_the_plate(plate):
    streams = [-(np.sqrt(z - 1) * np.sqrt(z + 1)).real for z in lines_of(plate, 1j)]
    assert max(map(np.ptp, streams)) < 5e-3
    steps = np.diff(np.sort([stream.mean() for stream in streams]))
    steps = steps[steps > 1e-6]  # the outermost lines leave the window and come back
    assert len(steps) > 20
    assert_allclose(steps, steps.mean(), rtol=0.02)


def test_lines_between_charged_strips():
    """They are level lines of the elliptic integral of 1 / √((z² - 1/4)(z² - 9/4))."""
    strips = [ig.Dirichlet(ig.polyline([(s / 2, 0), (1.5 * s, 0)]), s) for s in (-1, 1)]
    for z in lines_of(ig.solve(strips, "exterior", tolerance=1e-4)):
        middle = (z[1:] + z[:-1]) / 2
        slope = 1 / np.prod([np.sqrt(middle - tip) for tip in (-1.5, -0.5, 0.5, 1.5)], axis=0)
        assert np.abs(np.cumsum(slope * np.diff(z)).imag).max() < 0.02
        assert not (z.imag[1:-2] * z.imag[2:-1] < 0)[np.abs(np.abs(z.real[1:-2]) - 1) < 0.49].any()


def test_a_shield_is_shown_without_its_empty_outside():
    solution = ig.solve(
        [ig.Dirichlet(ig.circle(), 0), ig.Dirichlet(ig.polyline([(2, 0), (3, 0)]), 1)],
        "exterior",
        tolerance=1e-2,
    )
    assert field_window(solution)[1].real > 4
    coax = ig.capacitance([ig.circle(), ig.circle(radius=0.5)], tolerance=1e-4).solution([0, 1])
    assert field_window(coax)[1].real < 1.1


def test_singular_peaks_are_cut_off():
    solution = ig.solve(ig.Dirichlet(ig.polyline([(-1, 0), (1, 0)]), lambda x, y: x), "exterior")
    low, high = solution_figure(solution, 0j).axes[2].get_ylim()
    assert 4 < high < 20 and low == pytest.approx(-high, rel=0.05)  # 2x / √(1 - x²)


@pytest.mark.parametrize(
    ("low", "high", "label", "shown"),
    [
        (-1, 2, "x", 2),
        (0, 2e-7, "x / 10⁻⁹", 200),
        (1e12, 1e12 + 5e4, "(x − 10¹²) / 10³", 50),
        (-12345.1, -12344.9, "x + 12345", 0.1),
    ],
)
def test_units(low, high, label, shown):
    unit = Unit.of(low, high)
    assert (unit.label("x"), unit(high)) == (label, pytest.approx(shown))


def test_names_and_warning_are_text(unconverged, tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none", "text.usetex": True}):
        unconverged.plot(tmp_path / "a.SVG")
        assert matplotlib.rcParams["text.usetex"]
    texts = {node.text for node in ElementTree.parse(tmp_path / "a.SVG").iter()}
    assert {"NOT CONVERGED: this is not a result", "_$\\frac{$ <& ", '=1+1;@x,"é"'} <= texts


def test_a_constant_has_no_lines():
    figure = solution_figure(rough(ig.circle(), "exterior", 3.3), 0j)
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == ["u given"]
    assert figure.axes[1].get_yticklabels()[0].get_text() == "3.3"


@pytest.mark.parametrize(("exterior", "shielding"), [(False, False), (True, False), (False, True)])
def test_the_domain_is_shaded(tmp_path, exterior, shielding):
    curves = [ig.circle(), ig.circle(radius=0.5)][: 2 - exterior]
    curves, conditions, names = Statement.by_curve([ig.Dirichlet(curves, 0)])
    statement = Statement(curves=curves, conditions=conditions, names=names, exterior=exterior)
    if shielding:
        statement = Statement.of_conductors({"a": curves[:1], "b": curves[1:]})
    plot_boundary(statement.domain(), tmp_path / "a.png")
    shaded = np.abs(imread(tmp_path / "a.png")[..., :3] * 255 - [0xE3, 0xEE, 0xF7]).max(axis=2) < 1
    share = 1 - np.pi / 2.12**2 if exterior else 0.75 * np.pi / 2.12**2
    assert shaded.sum() / (4.4 * 200) ** 2 == pytest.approx(share, rel=0.06)


def test_pdf_without_pyplot(tmp_path):
    code = (
        "import sys, igabem_petsc as ig; ig.load(sys.argv[1]).plot(sys.argv[2])\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    saved = Path(__file__).with_name("half_disc_v1.npz")
    subprocess.run([sys.executable, "-c", code, saved, tmp_path / "a.pdf"], check=True)
    data = (tmp_path / "a.pdf").read_bytes()
    assert data.startswith(b"%PDF") and b"/Type3" not in data


def test_refusals(coax, tmp_path, monkeypatch):
    with pytest.raises(ig.InputError, match=r"\.png or \.svg or \.pdf"):
        coax.plot(tmp_path / "a.jpg")
    with pytest.raises(ig.InputError, match="background"):
        coax.plot(tmp_path / "a.png", background=1)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ig.SetupError, match="pip install matplotlib"):
        check_plot(tmp_path / "a.png")
    assert not list(tmp_path.iterdir())
