"""The flags of `igabem-petsc line`."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.measures import ULPS
from ...io.units import hertz
from ...lines.templates import LENGTHS, MEANINGS
from ...validation import parameter_name

_MOST_STEPS = 100_000


def add_line_flags(parser: argparse.ArgumentParser) -> None:
    """Those that no other command has."""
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
    add("--frequency", type=_checked(hertz), default=1e9, metavar="HZ", help="(default 1GHz)")
    given_at = "at which permittivities and loss tangents hold (default 1GHz)"
    add("--dielectric-frequency", type=_checked(hertz), default=1e9, metavar="HZ", help=given_at)
    add("--conductivity", type=float, metavar="S/M", help="of all metal, or inf (default copper)")
    add("--roughness", default="0", metavar="LENGTH", help="of the metal, root-mean-square")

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
    add("--spice", metavar="FILE", help="write an ngspice subcircuit, at --frequency")
    add("--rlgc", metavar="FILE", help="write a CSV table of R, L, G and C over the band")
    add("--length", metavar="LENGTH", help="of the line, for --touchstone and --spice")
    band = "for --touchstone and --rlgc (default 10MHz:10GHz:1000)"
    add("--band", default="10MHz:10GHz:1000", metavar="FROM:TO:COUNT", help=band)
    add("--reference", type=float, default=50.0, metavar="OHMS", help="of the ports (default 50)")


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


def steps(text: str, number: Callable[[str], float], flag: str) -> list[float]:
    """The values of FROM:TO:COUNT, or of FROM:TO:COUNT:log."""
    parts = text.strip().removesuffix(":log").split(":")
    if len(parts) != 3 or not parts[2].isdecimal() or not 2 <= int(parts[2]) <= _MOST_STEPS:
        raise InputError(
            f"{flag} takes FROM:TO:COUNT with a count from 2 to {_MOST_STEPS:,}, as in 100:200:11; "
            f"got {text.strip()!r}"
        )
    first, last, logarithmic = number(parts[0]), number(parts[1]), text.strip().endswith(":log")
    if logarithmic and min(first, last) <= 0:
        raise InputError(f"{flag}: equal ratios need positive ends; raise them, or leave out :log")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, int(parts[2]))
    if not logarithmic:  # a step onto 0 leaves the rounding of the ends
        values[1:-1][np.abs(values[1:-1]) < ULPS * max(abs(first), abs(last))] = 0
    return [float(f"{value:.14g}") for value in values]
