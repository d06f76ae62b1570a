"""Triangles fill the domain, labels are text, and pictures go into files."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

import igabem_petsc as ig
from igabem_petsc.io.extent import whole_window
from igabem_petsc.io.plots import check_plot, plot_boundary
from igabem_petsc.io.plots.view import Unit
from igabem_petsc.io.triangulation import triangulate
from igabem_petsc.problem.statement import Statement
from igabem_petsc.results.harmonic import densities_of

SQUARE = ig.polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
TEE = [ig.polyline([(0, -1), (0, 0.5)]), ig.polyline([(0, 0), (0.5, 0.01)])]


def rough(curves, domain="interior", data=0):
    return ig.solve(ig.Dirichlet(curves, data), domain, degree=0, elements=4)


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
    domain = densities_of(rough(curves)).nodes.domain
    mesh = triangulate(domain, whole_window(domain, domain.boundary.live), 1000)
    mesh = mesh.part(mesh.face >= 0)
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() == pytest.approx(area, rel=1e-3, abs=0)
    length = np.abs(mesh.edges.ravel()[mesh.chord >= 0]).sum()
    assert length == pytest.approx(perimeter, rel=3e-4, abs=0)
    assert (mesh.chord[mesh.across < 0] >= 0).all()


def test_singular_peaks_are_cut_off():
    solution = ig.solve(ig.Dirichlet(ig.polyline([(-1, 0), (1, 0)]), lambda x, y: x), "exterior")
    low, high = solution.plot().axes[2].get_ylim()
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
    figure = rough(ig.circle(), "exterior", 3.3).plot()
    legend = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert legend == ["u given", "u constant"]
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
