from pathlib import Path

import numpy as np
import pytest


def test_a_problem_file(cli, examples):
    data = cli("check", examples / "l_shape.toml", "--json").json
    (loop,) = data["loops"]
    assert sorted(corner["angle"] for corner in loop["corners"]) == [90] * 5 + [270]
    assert data["conditions"] == [{"name": "wall", "kind": "dirichlet", "data": "x^2"}]
    text = cli("check", examples / "l_shape.toml").out
    assert "1 loop, 0 holes, 0 slits" in text
    assert "270 deg at (1, 1)" in text


def test_layers_of_a_drawing_join_into_one_loop(cli, examples):
    data = cli("check", examples / "bend.toml", "--json").json
    assert [loop["length"] for loop in data["loops"]] == pytest.approx([20 + 15 * np.pi])
    assert data["drawings"][0]["skipped"] == {"TEXT": 1}
    assert cli("check", examples / "bend.toml").out.count("skipped 1 TEXT") == 1


def test_a_drawing(cli, examples):
    data = cli("check", examples / "stripline.svg", "--json").json
    assert [len(data[kind]) for kind in ("loops", "holes", "slits")] == [1, 2, 0]
    assert data["conductors"] == ["left", "right", "ground"]
    text = cli("check", examples / "bend.dxf", "--layer", "inlet", "--layer", "outlet").out
    assert "0 loops, 0 holes, 2 slits" in text


def test_a_gap_is_named_until_it_is_closed(cli):
    Path("a.svg").write_text('<svg><path d="M0 0 H2 V2 H0 V0.05" fill="none"/></svg>')
    assert "a gap of 0.05 at (0, -0.025)" in cli("check", "a.svg").out
    assert "1 loop" in cli("check", "a.svg", "--gap", 0.1).out


def test_crossing_curves_are_refused_with_the_place(cli):
    Path("a.toml").write_text("[[curve]]\npolygon = [[0, 0], [2, 2], [2, 0], [0, 2]]")
    assert "(1, 1)" in cli("check", "a.toml", status=2).err


def test_names_cannot_steer_the_terminal(cli):
    Path("a.toml").write_text('[[curve]]\nname = "\\u001b[2J\\nx"\npolyline = [[0, 0], [1, 0]]')
    text = cli("check", "a.toml").out
    assert "\x1b" not in text
    assert text.count(r"\x1b[2J\nx") == 2


def test_layers_may_be_the_pieces_of_one_outline(cli, examples):
    (loop,) = cli("check", examples / "bend.dxf", "--json").json["loops"]
    assert loop["length"] == pytest.approx(20 + 15 * np.pi)


def test_one_report_has_outlines_faces_and_warnings(cli):
    Path("a.toml").write_text(
        'domain = "interior"\n'
        "[[curve]]\nrectangle = [[-2, -2], [2, 2]]\ndirichlet = 0\n"
        "[[curve]]\npolyline = [[0, 1], [1, 1], [1, 1.5], [0, 1.0000001]]\ndirichlet = 1\n"
        '[[material]]\nname = "slab"\nrectangle = [[-2, -2], [2, 0]]\nconductivity = 3\n'
        '[[material]]\nname = "lost"\nrectangle = [[5, 5], [6, 6]]\nconductivity = 3\n'
    )
    result = cli("check", "a.toml", "--json")
    data = result.json
    assert [len(data[key]) for key in ("loops", "holes", "slits", "junctions")] == [1, 0, 1, 2]
    assert (data["loops"][0]["length"], data["slits"][0]["inside"]) == (pytest.approx(16), 0)
    assert sorted(face["material"] for face in data["faces"]) == ["background", "slab"]
    assert data["unused_materials"] == ["lost"]
    assert "nearly meet" in data["warnings"][0]
    assert "nearly meet" in result.err
