"""Widths from a board's layers, against conformal maps and cross-sections drawn by hand."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.special import ellipk

import igabem_petsc as ig
from igabem_petsc.cli import main
from igabem_petsc.io.boards.layers import BoardLayer
from igabem_petsc.lines.stackup import search
from igabem_petsc.lines.stackup.roles import reference_planes
from igabem_petsc.lines.stackup.section import trace_section

BOARD = Path(__file__).parents[2] / "examples" / "board.kicad_pcb"
ETA = 376.730313412
TWO_LAYERS = ("signal", 0.035), ("core", 0.5, 4.4), ("signal", 0.035)


@pytest.fixture
def table(tmp_path):
    """Write a board of layers (type, thickness in mm, permittivity if any)."""

    def write(*layers):
        keys = "type", "thickness", "permittivity"
        rows = ("".join(f"{k} = {v!r}\n" for k, v in zip(keys, x, strict=False)) for x in layers)
        (path := tmp_path / "board.toml").write_text("[[layer]]\n".join(['units = "mm"\n', *rows]))
        return path

    return write


@pytest.fixture
def command(capsys):
    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        return capsys.readouterr()

    return run


def band(low, high, permittivity):
    return ig.Material(ig.rectangle((-np.inf, low), (np.inf, high)), permittivity)


def plane(y):
    return ig.polyline([(-np.inf, y), (np.inf, y)])


def test_thin_striplines_have_the_widths_of_cohns_conformal_maps(table):
    laminate = "core", 0.5, 2.2
    board = table(("plane", 0.035), laminate, ("signal", 1e-5), laminate, ("plane", 0.035))
    single, pair = ig.stackup(board, "50ohm", 100, spacing="0.25mm").rows
    k = np.tanh(np.pi / 2 * single.width)
    odd = np.tanh(np.pi / 2 * pair.width) / np.tanh(np.pi / 2 * (pair.width + 0.25))
    exact = [ETA / 4 / 2.2**0.5 * ellipk(1 - x * x) / ellipk(x * x) for x in (k, odd)]
    assert exact == approx([50, 50], rel=2e-4)  # the tolerance, and as much for the thickness
    assert [single.delay, pair.delay] == approx([2.2**0.5 / 299792458] * 2, rel=1e-12, abs=0)


def test_an_inner_trace_hangs_from_its_core_in_prepreg_and_sees_through_a_skipped_layer(table):
    layers = [("plane", 0.035), ("core", 0.15, 4.8), ("signal", 0.035), ("prepreg", 0.06, 3.2)]
    layers += [("prepreg", 0.05, 3.6), ("signal", 0.018), ("core", 0.1, 4.5), ("plane", 0.07)]
    found = ig.stackup(table(*layers), layers="L2", etch="40%")
    (row,) = found.rows
    foot, top = row.width / 2, row.width / 2 - 0.014
    trace = ig.polygon([(-foot, 0), (-top, -0.035), (top, -0.035), (foot, 0)])
    materials = [band(0, 0.15, 4.8), band(-0.095, 0, 3.2), band(-0.163, -0.095, 3.6)]
    materials += [band(-0.263, -0.163, 4.5)]
    drawn = ig.line(trace, [plane(0.15), plane(-0.263)], units="mm", materials=materials)
    assert drawn.impedance == approx(50, rel=1e-4) and row.top_width == approx(2 * top)
    assert row.planes == ("L1", "L4") and "traces on L3" in found.notes[0]
    parameters = tomllib.loads(row.text())["parameters"]
    assert (parameters["plane_below"], parameters["plane_above"]) == (0.035, 0.07)


def test_an_inner_trace_with_one_plane_lies_under_the_rest_of_the_board(table):
    layers = [("mask", 0.02, 3.3), ("signal", 0.035), ("core", 0.1, 4.8), ("signal", 0.018)]
    (row,) = ig.stackup(table(*layers, ("prepreg", 0.2, 3.6), ("plane", 0.035)), layers="L2").rows
    trace = ig.rectangle((0, 0.2), (row.width, 0.218))
    materials = [band(0, 0.218, 3.6), band(0.218, 0.318, 4.8), band(0.318, 0.338, 3.3)]
    drawn = ig.line(trace, plane(0), units="mm", materials=materials, tolerance=1e-6)
    assert drawn.impedance == approx(50, rel=1e-4)


def test_a_two_layer_board_with_mask_etch_and_ground_beside_its_traces(table):
    finish = {"gap": "0.2mm", "etch": "10um", "mask": "1mil", "mask_permittivity": 3.8}
    found = ig.stackup(table(*TWO_LAYERS), **finish)
    top, bottom = found.rows
    assert (top.planes, bottom.planes, found.warnings) == (("L2",), ("L1",), [])
    sizes = {"width": bottom.width, "height": 0.5, "thickness": 0.035, "permittivity": 4.4}
    named = ig.CrossSection("cpwg", "mm", **sizes, **finish).solve(tolerance=1e-5)
    assert named.impedance == approx(50, rel=1e-4)


def stack(words):
    """Copper for each of s, p and m, and laminates for each of C (core) and P (prepreg)."""
    kinds = {"s": "signal", "p": "plane", "m": "mixed", "C": "core", "P": "prepreg"}
    return [
        BoardLayer(f"In{k}.Cu", kinds[c], 0.1, 4.0, alias="GND" * (c == "p"))
        for k, c in enumerate(words)
    ]


@pytest.mark.parametrize(
    ("words", "planes", "signals", "expected"),
    [
        ("spps", [], [], {0: [1, 2], 3: [1, 2]}),
        ("spms", [], [], {0: [1, 2], 2: [1], 3: [1, 2]}),
        ("smss", [], [], {0: [1], 2: [1], 3: [1]}),
        ("ms", [], [], {0: [1], 1: [0]}),
        ("spms", ["in3"], [], {0: [3], 1: [3], 2: [3]}),
        ("spps", ["In0.Cu,", "gnd"], ["In2,In3"], {2: [0, 1], 3: [0, 1, 2]}),
    ],
)
def test_which_layers_are_planes(words, planes, signals, expected):
    found, _ = reference_planes(stack(words), planes, signals)
    assert {k: sorted(indices) for k, indices in found.items()} == expected


@pytest.mark.parametrize(
    ("words", "upside_down"),
    [("sPsCsPs", [0, 0, 1, 1]), ("sCsPsCs", [0, 1, 0, 1]), ("sPsPsCsPsPs", [0, 0, 0, 1, 1, 1])],
)
def test_traces_point_away_from_their_core_or_else_from_the_middle(words, upside_down):
    copper = range(0, len(words), 2)
    sections = [trace_section(stack(words), k, set(copper) - {k}) for k in copper]
    assert [section.upside_down for section in sections] == upside_down
    assert sections == sections[::-1] and sections[0] != sections[1]


def test_the_command_solves_mirror_images_once_and_prints_a_row_for_line(command, tmp_path):
    words = "stackup", BOARD, "--differential", 90, 100, "--spacing", "6mil"
    data = json.loads(command(*words, "--json").out)
    assert [(row["layer"], *row["planes"]) for row in data["rows"][1:3]] == [
        ("F.Cu", "In1.Cu"),
        ("B.Cu", "In2.Cu"),
    ]
    assert data["evaluations"] <= 6
    (path := tmp_path / "row.toml").write_text(command(*words, "--print", 4).out)
    solved = json.loads(command("line", path, "--tolerance", 1e-5, "--json").out)
    assert solved["differential_impedance"] == approx(100, rel=1e-4)
    assert solved["parameters"]["width"] == data["rows"][3]["width"]
    parameters = solved["parameters"]
    assert (parameters["below1_loss_tangent"], parameters["mask_loss_tangent"]) == (0.02, 0.03)


def test_a_target_out_of_reach_spares_the_other_rows(command, table):
    board = table(*TWO_LAYERS)
    out = command("stackup", board, "--impedance", 500, 50, 0.1, "--planes", "L2").out
    assert out.count("out of reach") == 2 and "Row 1: a width as narrow as 0.005 mm" in out
    assert "50 single    0.92" in out and "Row 3: a width as wide as 50 mm" in out
    assert "no impedance is in reach" in command("stackup", board, "--impedance", 500, status=2).err
    assert (
        "has no width" in command("stackup", board, "--impedance", 500, "--print", 1, status=2).err
    )


def test_what_is_assumed_is_said(command, table):
    board = table(("mask", 0.01), *TWO_LAYERS, *TWO_LAYERS[1:])
    said = command("stackup", board, "--layers", "L3", "--print", 1).err
    assert "3.5 is taken" in said and "--planes" in said and "loss tangent is 0" in said
    assert "the mask is unused" in ig.stackup(board, layers="L2", mask="20um").notes[0]


def test_a_solve_that_does_not_converge_gives_no_width(command, monkeypatch):
    def unconverged(*_, **__):
        raise ig.ConvergenceError("the estimate stalls")

    monkeypatch.setattr(search, "line", unconverged)
    data = json.loads(command("stackup", BOARD, "--json", status=1).out)
    assert not data["converged"] and [row["width"] for row in data["rows"]] == [None, None]


def test_ranks_share_the_rows(mpiexec, table):
    board = table(*TWO_LAYERS[:2], ("signal", 0.07))
    done = mpiexec(3, "-m", "igabem_petsc", "stackup", board, "--json")
    shared, alone = json.loads(done.stdout), ig.stackup(board)
    assert [row["width"] for row in shared["rows"]] == approx([row.width for row in alone.rows])
    assert (shared["ranks"], shared["evaluations"]) == (3, alone.evaluations)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--differential 100", "go together"),
        ("--spacing 1mm", "go together"),
        ("--differential 100 --spacing 6", "is 6 with no unit"),
        ("--gap 0", "must be above 0"),
        ("--etch -1um", "must not be negative"),
        ("--impedance 50mm", "not an impedance"),
        ("--planes In3", "choose from F.Cu, In1.Cu (GND)"),
        ("--planes F B GND VCC", "every layer of copper is a plane"),
        ("--planes GND --layers GND", "is the only plane"),
        ("--mask 0 --mask-permittivity 3", "there is no mask"),
        ("--mask-permittivity 0.5", "1 or more"),
    ],
)
def test_messages(command, words, message):
    assert message in command("stackup", BOARD, *words.split(), status=2).err


def test_a_drawing_layer_is_no_copper_and_an_empty_mask_keeps_its_material(tmp_path):
    (path := tmp_path / "a.kicad_pcb").write_text(
        """(kicad_pcb (layers (0 "F.Cu" signal) (2 "B.Cu" power) (39 "User.1" signal))
        (setup (stackup
          (layer "F.Mask" (type "Top Solder Mask") (thickness 0) (epsilon_r 4.2))
          (layer "F.Cu" (type "copper") (thickness 0.035))
          (layer "dielectric 1" (type "core") (thickness 0.2) (epsilon_r 4.5))
          (layer "B.Cu" (type "copper") (thickness 0.035)))))"""
    )
    assert ig.stackup(path, tolerance=1e-2).layers[0].name == "F.Cu"
    masked = ig.stackup(path, mask="20um", tolerance=1e-2)
    assert (masked.layers[0].thickness, masked.layers[0].permittivity) == (0.02, 4.2)
