"""An error says how else the drawing might be read."""

from pathlib import Path

import pytest


def drawing(*elements):
    Path("d.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg">{"".join(elements)}</svg>')
    return "d.svg"


@pytest.mark.parametrize("command", [["capacitance"], ["line", "--units", "mm", "--ground", "pin"]])
def test_of_two_conductors_that_touch_the_larger_is_offered_as_a_dielectric(cli, command):
    name = drawing(
        '<rect id="strip" x="4" y="-1" width="2" height="1" fill="red"/>',
        '<rect id="board" width="10" height="2" fill="green"/>',
        '<circle id="pin" cx="5" cy="9" r="1"/>',
    )
    said = cli(command[0], name, *command[1:], status=2).err
    assert "touch" in said and "--dielectric board=E" in said


def test_a_skipped_outline_is_pointed_out_where_conductors_are_lacking(cli):
    name = drawing('<circle id="core" r="1"/>', '<circle id="shield" r="3" fill="none"/>')
    said = cli("capacitance", name, status=2).err.partition("Skipped:")[2]
    assert "shield" in said and "--all-outlines" in said
