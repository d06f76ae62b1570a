"""What a new user does next: pictures, notebooks, tables, and the usual slips."""

import base64
import io
from pathlib import Path

import numpy as np
import pytest
from jupyter_client import KernelManager
from matplotlib.figure import Figure
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def wire():
    plane = ig.Dirichlet(ig.polyline([(-300, 0), (300, 0)], "plane"), 0)
    return ig.solve([ig.Dirichlet(ig.circle((0, 1.5), 1, "Draht ø2"), 1), plane], "exterior")


def texts(axes):
    return {text.get_text() for text in axes.texts}


def test_the_window_follows_the_field_and_the_peak_is_marked(wire):
    field, _, density = wire.plot(quantity="field", units="mm").axes
    assert 4 < np.ptp(field.get_xlim()) < 20 and field.get_xlabel() == "x (mm)"
    assert texts(field) == {"Draht ø2", "plane"}
    (peak,) = (line for line in field.lines if str(line.get_marker()) == "*")
    assert peak.get_xydata()[0] == approx([0, 0.5], abs=1e-4)
    assert density.get_ylim()[1] > 2 * 1.16168  # the smooth peak is whole


def test_axes_windows_and_file_objects(wire):
    axes, png, svg = Figure().add_subplot(), io.BytesIO(), io.StringIO()
    assert wire.plot(ax=axes, window=(0, 1, 0, 2)) is axes.figure
    assert (axes.get_xlim(), axes.get_ylim()) == ((0, 1), (0, 2))
    ig.plot(wire.curves, png)
    ig.read_drawing(EXAMPLES / "coax.svg").plot(svg, format="svg")
    assert png.getvalue().startswith(b"\x89PNG") and "<svg" in svg.getvalue()
    with pytest.raises(ig.InputError, match="left, right, bottom and top"):
        wire.plot(window=(1, 0, 0, 1))


def test_every_conductor_is_named():
    wires = {f"w{k}": ig.circle((3 * (k % 6), 3 * (k // 6))) for k in range(30)}
    assert texts(ig.plot(wires).axes[0]) == set(wires)


def test_tables(wire, tmp_path):
    columns = wire.boundary()
    own = columns["name"] == "Draht ø2"
    assert columns["weight"][own] @ columns["density"][own] == approx(2 * 3.2642513, rel=1e-4)
    wire.write_csv(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbfcurve,")
    wire.write_vtk(tmp_path / "a.vtu")
    assert b"UnstructuredGrid" in (tmp_path / "a.vtu").read_bytes()
    with pytest.warns(UserWarning, match="write_csv"):
        wire.save(tmp_path / "b.csv")


def test_a_real_kernel_shows_pictures_and_tables(tmp_path, clean_environment):
    cells = {
        "import igabem_petsc as ig\n"
        "c = ig.capacitance([ig.circle(), ig.circle(radius=2)]); c": "9.06472",
        "ig.line(ig.circle(), ig.circle(radius=2), units='mm')": "41.56",
        "c.solution([1, 0])": None,
        "ig.plot(ig.circle())": None,
    }
    manager = KernelManager(
        transport="ipc", connection_file=str(tmp_path / "k.json"), ip=str(tmp_path / "k")
    )
    manager.start_kernel(env=clean_environment)
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(60)
        for code, number in cells.items():
            messages = []
            client.execute_interactive(code, timeout=60, output_hook=messages.append)
            (data,) = (m["content"]["data"] for m in messages if m["msg_type"] == "execute_result")
            assert (
                number in data["text/html"]
                if number
                else b"PNG" in base64.b64decode(data["image/png"])[:4]
            )
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_slips_get_a_warning_or_their_cause(tmp_path, recwarn):
    apart = [ig.Dirichlet(ig.circle((3 * k, 0)), k) for k in (0, 1)]
    ig.solve(apart, "interior")
    ig.solve([ig.Dirichlet(ig.circle(radius=r), r) for r in (1, 2)], materials=ig.Material(None, 2))
    ig.arc((0, 0), 1, 0, 3)
    assert not [w for w in recwarn if w.category is UserWarning]
    for materials in (None, ig.Material(None, 2)):
        with pytest.warns(UserWarning, match='domain="exterior"'):
            ig.solve(apart, materials=materials)
    with pytest.warns(UserWarning, match="degrees"):
        ig.arc((0, 0), 1, 0, np.pi)
    with pytest.raises(ig.InputError, match="one pair"):
        ig.circle(0, 0, 1)
    (tmp_path / "a.toml").write_text(
        '[[curve]]\npolygon = [[0,0],[1,0],[0,1]]\ndirichlet = "100 V"'
    )
    with pytest.raises(ig.InputError, match="no units here; write 100"):
        ig.Problem(tmp_path / "a.toml")


def test_files_by_their_paths(capsys):
    assert ig.capacitance(str(EXAMPLES / "coax.svg")).matrix[0, 0] == approx(
        108.01865 / 2.25 / 8.8541878
    )
    assert ig.Problem(EXAMPLES / "microstrip.toml").capacitance().matrix[0, 0] == approx(
        19.5913027152586
    )
    assert main(["solve", str(EXAMPLES / "two_wires.toml")]) == 0
    assert "per length" in capsys.readouterr().out


def test_density_runs_through_the_pieces_of_one_name():
    halves = [ig.arc((0, 0), 1, a, a + 180, "rim") for a in (0, 180)]
    solution = ig.solve(ig.Dirichlet(halves, lambda x, y: y))
    assert solution.density([0.5, 1, 1.5], "rim") == approx([1, 0, -1], abs=1e-5)
