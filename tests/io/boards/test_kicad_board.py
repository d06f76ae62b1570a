"""The layers of KiCad boards, as its versions write them and as damage leaves them."""

import re

import pytest

from igabem_petsc import InputError
from igabem_petsc.io import boards
from igabem_petsc.io.boards import read_board
from igabem_petsc.io.boards.layers import BoardLayer

BOARD = """(kicad_pcb (version 20211014) (generator pcbnew)
  (general (thickness 1.6))
  (title_block (comment 1 "a 5\\" board: (stackup (layer x)), (layers (0 y signal)) :-("))
  (layers
    (0 "F.Cu" mixed)
    (1 "In1.Cu" power "GND \\"A\\" (µ)")
    (2 "In2.Cu" jumper)
    (31 "B.Cu" signal "Bottom")
    (39 "F.Mask" user)
  )
  (setup
    (stackup
      (layer "F.SilkS" (type "Top Silk Screen") (color "White"))
      (layer "F.Paste" (type "Top Solder Paste"))
      (layer "F.Mask" (type "Top Solder Mask") (color "#00FF00D4") (thickness 0.01))
      (layer "F.Cu" (type "copper") (thickness 0.035))
      (layer "dielectric 1" (type "prepreg") (thickness 0.1 locked) (material "2116 (RC 58%)")
        (epsilon_r 4.1) (loss_tangent 0.02) addsublayer (thickness 0.08) (epsilon_r 3.9))
      (layer "In1.Cu" (type "copper") (thickness 0.0175))
      (layer "dielectric 2" (type "core") (thickness 1.2) (epsilon_r 4.6) (loss_tangent 0.01))
      (layer "In2.Cu" (type "copper") (thickness 0.018))
      (layer "dielectric 3" (type "prepreg") (thickness 0.2) (epsilon_r 4.2) (loss_tangent 0))
      (layer "B.Cu" (type "copper") (thickness 0.07))
      (layer "B.Mask" (type "Bottom Solder Mask") (thickness 0.02) (epsilon_r 3.3))
      (copper_finish "ENIG") (dielectric_constraints yes)
    )
  )
  (via (at 1 2) (layers "F.Cu" "B.Cu"))
)
"""
LAYERS = (
    BoardLayer("F.Mask", "mask", 0.01),
    BoardLayer("F.Cu", "mixed", 0.035),
    BoardLayer("dielectric 1, sublayer 1", "prepreg", 0.1, 4.1, 0.02),
    BoardLayer("dielectric 1, sublayer 2", "prepreg", 0.08, 3.9),
    BoardLayer("In1.Cu", "plane", 0.0175, alias='GND "A" (µ)'),
    BoardLayer("dielectric 2", "core", 1.2, 4.6, 0.01),
    BoardLayer("In2.Cu", "signal", 0.018),
    BoardLayer("dielectric 3", "prepreg", 0.2, 4.2, 0),
    BoardLayer("B.Cu", "signal", 0.07, alias="Bottom"),
    BoardLayer("B.Mask", "mask", 0.02, 3.3),
)


@pytest.fixture
def read(tmp_path):
    def run(text, name="board.kicad_pcb", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_board(tmp_path / name)

    return run


FORMS = {
    "version 6": BOARD,
    "version 8": re.sub(r" (?=\((type|thickness|epsilon_r|loss_tangent) )", "\n\t\t", BOARD),
    "version 9": BOARD.replace("(1 ", "(4 ").replace("(2 ", "(6 ").replace("(31 ", "(2 "),
    "unquoted": re.sub(r'"([\w.]+)"', r"\1", BOARD),
    "one line": BOARD.replace("\n", " "),
    "windows": "\ufeff" + BOARD.replace("\n", "\r\n"),
    "comments": "# (stackup)\n" + BOARD.replace("(stackup\n", '(stackup\n  # a ) and a "\n'),
    "unknown keys": BOARD.replace("(epsilon_r 4.6)", "(epsilon_r 4.6) (model (thickness 1) x)"),
    "cut after it": BOARD.partition("(via")[0],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_layers(read, form):
    assert read(FORMS[form]) == LAYERS


def test_a_backup_in_utf_16_is_known_by_its_content(read):
    assert read(BOARD, "board.kicad_pcb-bak", "utf-16") == LAYERS


def test_a_board_beyond_the_size_limit_is_read_from_its_beginning(read, monkeypatch):
    monkeypatch.setattr(boards, "MAX_FILE_BYTES", 4001)
    assert read(BOARD + '(net 1 "µµµµµµµµ")\n' * 1000 + "\0 is not text") == LAYERS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    (stackup\n", "(other", "no stack-up; in version 6 or later, fill in KiCad's"),
        ("(epsilon_r 4.6)", "", r"line 20: dielectric 2 has no permittivity.*add \(epsilon_r"),
        ("(epsilon_r 3.9)", "", "dielectric 1, sublayer 2 has no permittivity"),
        ("(thickness 0.018)", "", "In2.Cu has no thickness"),
        ("(thickness 0.018)", "(thickness 0)", "thickness of In2.Cu must be above 0"),
        ("(thickness 1.2)", "(thickness 0)", "nothing lies between In1.Cu .* and In2.Cu"),
        ("(epsilon_r 4.6)", "(epsilon_r 4,6)", "line 20: the epsilon_r .* with a point"),
        ("(epsilon_r 4.6)", "(epsilon_r 0)", "permittivity of dielectric 2 is 0"),
        ("(loss_tangent 0.01)", "(loss_tangent 2)", "loss tangent of dielectric 2 is 2"),
        (" addsublayer", "", "thickness of dielectric 1 is given twice"),
        ('(2 "In2.Cu" jumper)', "", "has In2.Cu, which is not among"),
        ('(2 "In2.Cu" jumper)', '(2 "In2.Cu" signal) (3 "In3.Cu" power)', "lacks .* In3.Cu"),
        ("(thickness 0.0175))", "(thickness 0.0175)", "line 19: the bracket of In1.Cu"),
        ('(type "core")', '(type "core)', "line 20 has a quote"),
        (BOARD[BOARD.index('(layer "B.Cu"') :], "", "cut short"),
        ("(kicad_pcb", "(footprint", "does not begin with"),
    ],
    ids=range(16),
)
def test_messages(read, old, new, message):
    with pytest.raises(InputError, match=f"board.kicad_pcb: .*{message}"):
        read(BOARD.replace(old, new))


def test_a_project_file_points_to_its_board(read):
    with pytest.raises(InputError, match="give radio.kicad_pcb"):
        read("{}", "radio.kicad_pro")
