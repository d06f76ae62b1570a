"""The layers of a board from a TOML table."""

import pytest

from igabem_petsc import InputError
from igabem_petsc.io.boards import read_board
from igabem_petsc.io.boards.layers import BoardLayer

TABLE = """units = "Mils"
[[layer]]
type = "Solder Mask"
thickness = "20 µm"
[[layer]]
type = "copper"
name = "Top"
thickness = "1oz"
[[Layer]]
type = "core"
thickness = 10
permittivity = 4.4
loss-tangent = "2%"
[[layer]]
type = "ground"
thickness = "0.5oz"
"""


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "board.toml").write_text(text, encoding="utf-8")
        return read_board(tmp_path / "board.toml")

    return run


def test_values_as_people_write_them(read):
    assert read(TABLE) == (
        BoardLayer("layer 1 (mask)", "mask", 0.02),
        BoardLayer("Top", "signal", 0.035),
        BoardLayer("layer 3 (core)", "core", 0.254, 4.4, 0.02),
        BoardLayer("L2", "plane", 0.0175),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("permittivity = 4.4", "", "layer 3: this core has no permittivity; add permittivity ="),
        ("permittivity", "dk", "layer 3: .* write `permittivity`"),
        ('units = "Mils"', "", "layer 3: `thickness` is 10 with no unit"),
        ('"0.5oz"', '"1GHz"', "layer 4: .* not a length"),
        ('"core"', '"prepeg"', "did you mean `prepreg`"),
        ('"core"', '"mask"', "inside the board"),
        ('"Top"', '"l2"', "two layers of copper are called"),
        ('name = "Top"', "permittivity = 4", "copper has no `permittivity`"),
        ('"ground"', '"mask"', "two layers of copper or more"),
        (TABLE, "units = 'mm'", "there are no layers"),
        (TABLE, "", "the file is empty"),
        (TABLE, "[[curve]]", "this is a problem file"),
    ],
    ids=range(12),
)
def test_messages(read, old, new, message):
    with pytest.raises(InputError, match=f"board.toml: .*{message}"):
        read(TABLE.replace(old, new))
