"""The flags of `igabem-petsc line`."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

from ...errors import InputError
from ...io.units import hertz, quantity
from ...lines.templates import LENGTHS, MEANINGS
from ...validation import parameter_name

USUAL_BAND = "10MHz:10GHz:1000"


def add_line_flags(parser: argparse.ArgumentParser) -> None:
    """Add to the `parser` of `line` the flags that no other command has."""
    repeated: dict[str, Any] = {"action": "append", "default": []}

    add = parser.add_argument_group(
        "a line by name; lengths are written as 0.3mm or 8mil"
    ).add_argument
    for name, meaning in MEANINGS.items():
        add(
            f"--{name.replace('_', '-')}",
            metavar="LENGTH" if name in LENGTHS else "X",
            help=meaning,
        )
    add("--print", action="store_true", help="print its problem file, and solve nothing")

    add = parser.add_argument_group("any line").add_argument
    add("--units", metavar="UNIT", help="of the lengths that have none, such as mm")
    add(
        "--ground", metavar="NAME", help="a drawing's return conductor; may be repeated", **repeated
    )
    unconnected = "a drawing's conductor that is connected to nothing; may be repeated"
    add("--floating", metavar="NAME", help=unconnected, **repeated)
    add("--frequency", type=_checked(hertz), metavar="HZ", help="(default 1GHz)")

    add = parser.add_argument_group("loss").add_argument
    given_at = "at which permittivities and loss tangents hold (default 1GHz)"
    add("--dielectric-frequency", type=_checked(hertz), metavar="HZ", help=given_at)
    add("--substrate-conductivity", metavar="S/M", help="of the substrate, or NAME=X,NAME=X")
    add(
        "--conductivity",
        metavar="S/M",
        help="of all metal, or NAME=X,NAME=X; may be inf (default copper)",
    )
    add("--permeability", metavar="X", help="of all metal, relative")
    add("--penetration-depth", metavar="LENGTH", help="London's, if all metal superconducts")
    add("--sheet-thickness", metavar="LENGTH", help="of all sheets and infinite planes")
    add("--roughness", metavar="LENGTH", help="of the metal, root-mean-square: Hammerstad's model")
    add("--nodule-radius", metavar="LENGTH", help="of the spheres on the metal: Huray's model")
    add("--surface-ratio", metavar="X", help="of those spheres' area to the flat surface's")

    add = parser.add_argument_group("design").add_argument
    add("--set", type=_pair, metavar="NAME=X", help="a parameter; may be repeated", **repeated)
    swept = "of a parameter or the frequency; add :log for equal ratios; may be repeated"
    add("--sweep", type=_pair, metavar="NAME=FROM:TO:COUNT", help=swept, **repeated)
    add(
        "--target",
        type=_pair,
        metavar="impedance=OHMS",
        help="or differential_impedance, and so on; may be repeated",
        **repeated,
    )
    varied = "the parameter that is to reach the target; give one for each"
    add("--vary", type=_name, metavar="NAME", help=varied, **repeated)
    listed: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    by = "of the results, by these parameters"
    add("--derivatives", type=_name, metavar="NAME", help=by, **listed)
    spread = "of parameters, as in w=10um h=5%%; gives the worst case and the root sum of squares"
    add("--tolerances", type=_pair, metavar="NAME=X", help=spread, **listed)

    add = parser.add_argument_group("export").add_argument
    add("--csv", metavar="FILE", help="write the results, a row for each case of a sweep")
    add("--touchstone", metavar="FILE", help="write S-parameters to a .s2p, .s4p, ... file")
    add("--mixed-mode", action="store_true", help="write that file for pairs of signals")
    add("--spice", metavar="FILE", help="write a SPICE subcircuit, from DC to the band's top")
    add("--rlgc", metavar="FILE", help="write a CSV table of R, L, G and C over the band")
    add("--length", metavar="LENGTH", help="of a piece of line, for its S-parameters and circuit")
    add("--band", metavar="FROM:TO:COUNT", help=f"of those three files (default {USUAL_BAND})")
    ohms = _checked(partial(quantity, kind="impedance", what="the reference"))
    add("--reference", type=ohms, metavar="OHMS", help="of the ports (default 50)")


def _checked(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    def converted(text: str) -> Any:
        try:
            return convert(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return converted


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"write a name, = and its value, not {text!r}")
    return _name(name), value


def _name(text: str) -> str:
    return parameter_name(text.strip())
