"""The command line: our own flags have two dashes, PETSc's options have one."""

from __future__ import annotations

import argparse
import difflib
import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from ..errors import InputError
from ..io.units import METRES, quantity, split_unit
from ..lines.templates import KINDS
from ..parallel.launch import petsc_options
from ..problem.physics.physics import KINDS as PHYSICS
from .commands.line_arguments import add_line_flags
from .commands.stackup_arguments import add_stackup_flags
from .console import PROGRAM

COMMANDS = {
    "solve": "solve a TOML problem file",
    "check": "show how a problem file or a drawing is understood, without solving",
    "capacitance": "the capacitance matrix of a drawing, in pF/m",
    "line": "the impedance, delay and loss of a transmission line",
    "stackup": "the widths of a board's traces for given impedances",
    "evaluate": "evaluate a saved solution, without solving again",
    "info": "show versions, and diagnose PETSc and MPI",
}
_EPILOG = (
    "PETSc's options, such as -ksp_monitor or -log_view, pass through; add -help to a solve to "
    "list them. Exit status: 0 solved, 1 not converged, 2 bad input or set-up."
)
_PICTURE = ".png, .svg or .pdf"


class Answered(Exception):
    """The command line asks only for this text: the help or the version."""


class _Parser(argparse.ArgumentParser):
    """A parser that leaves printing and exiting to its caller."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, epilog=_EPILOG, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def print_help(self, file: Any = None) -> NoReturn:
        raise Answered(self.format_help())


def parse_arguments(words: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Our arguments, and the words that are for PETSc."""
    ours, theirs = _split(words)
    if "-help" in theirs and len(ours) < 2:
        ours.append("--help")
    if "--version" in ours or (not ours and "-version" in theirs):
        raise Answered(f"{PROGRAM} {_version()}")
    if ours and not ours[0].startswith("-") and ours[0] not in COMMANDS:
        close = difflib.get_close_matches(ours[0].lower(), COMMANDS, n=1)
        guess = close[0] if close else f"solve {ours[0]}" if ours[0].endswith(".toml") else None
        advice = f"did you mean `{guess}`?" if guess else f"choose from {', '.join(COMMANDS)}"
        raise InputError(f"unknown command {ours[0]!r}; {advice}")
    parser, commands = _parsers()
    arguments, unknown = parser.parse_known_args(ours)
    if unknown:
        _refuse(unknown[0].strip(), commands[arguments.command])
    sides = getattr(arguments, "window", None) or []
    plain = sides and not any(isinstance(side, str) for side in sides)
    if plain and (sides[0] >= sides[1] or sides[2] >= sides[3]):
        raise InputError("--window takes left, right, bottom and top, as in --window -1 1 0 2")
    return arguments, theirs


def _refuse(word: str, command: _Parser) -> NoReturn:
    if petsc_options([word[1:]]):
        raise InputError(f"unknown option {word}; PETSc's options have one dash: write {word[1:]}")
    flags = re.findall(r"--[a-z-]+", command.format_usage())
    stem = word.partition("=")[0].lower()
    close = [f for f in flags if f.startswith(stem)] or difflib.get_close_matches(stem, flags, n=1)
    if word.startswith("-") and close:
        raise InputError(f"unknown option {word}; did you mean {close[0]}?")
    command.error(f"unexpected argument {word!r}")


def _split(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Our words and PETSc's. A word after one of its flags is ours if we cannot do without it."""
    words = list(words)
    end = words.index("--") if "--" in words else len(words)
    options = {k: found[0] for k in range(end) if (found := _option(words[k : min(k + 2, end)]))}
    values = [k + 1 for k, (_, value) in options.items() if value is not None]

    def ours() -> list[int]:
        return sorted(set(range(len(words))).difference(options, values))

    if not any(words[k] in COMMANDS for k in ours()[:1]):
        values = [k for k in values if words[k] not in COMMANDS]
    if _lacks_file([words[k] for k in ours()]):
        files = [k for k in values if words[k - 1] != "-options_file" and _is_input(words[k])]
        values = [k for k in values if k not in files[-1:]]
    return _spaced([words[k] for k in ours()]), [words[k] for k in sorted([*options, *values])]


def _option(pair: list[str]) -> list[tuple[str, str | None]]:
    return petsc_options(pair) if petsc_options(pair[:1]) else []


def _is_input(word: str) -> bool:
    suffixes = (".toml", ".dxf", ".svg", ".kicad_pcb")
    return os.path.isfile(word) or word in KINDS or word.lower().endswith(suffixes)


def _lacks_file(words: list[str]) -> bool:
    """Whether the words have a command that takes a file, and no file."""
    if not words or words[0] not in COMMANDS:
        return False
    arguments = _parsers(require_file=False)[0].parse_known_args(_spaced(words))[0]
    return getattr(arguments, "file", "") is None


def _spaced(words: list[str]) -> list[str]:
    """With a space before it, argparse does not take a number such as -1e-3 for a flag."""
    end = words.index("--") if "--" in words else len(words)
    return [f" {w}" if k < end and re.match(r"-[\d.]", w) else w for k, w in enumerate(words)]


def _version() -> str:
    from importlib import metadata

    try:
        return metadata.version(PROGRAM)
    except metadata.PackageNotFoundError:
        return "(not installed, run from its source)"


def number(text: str) -> float:
    """A finite number from the command line."""
    try:
        value = float(text.replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        advice = "; write decimals with a point, and spaces between numbers" * ("," in text)
        raise argparse.ArgumentTypeError(f"{text.strip()!r} is not a finite number{advice}")
    return value


def _coordinate(text: str) -> float | str:
    """A finite number; or a length with its unit, to be converted when the problem's is known."""
    with suppress(InputError):
        if split_unit(text, "it")[1] in METRES:
            return text
    return number(text)


def _positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {value:g}")
    return value


def _tolerance(text: str) -> float:
    if not 0 < (value := number(text)) < 1:
        raise argparse.ArgumentTypeError(f"must be between 0 and 1, as in 1e-8, not {value:g}")
    return value


def _voltage(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    with suppress(InputError):
        return name.strip(), quantity(value, "voltage", "it")
    return name.strip(), number(value)  # which says what is wrong


def _setting(text: str) -> tuple[str, str]:
    name, _, value = map(str.strip, text.partition("="))
    if not (name and value):
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, as in w=120um, not {text!r}")
    return name, value


def _dielectric(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"write NAME=E, as in substrate=4.4, not {text!r}")
    return name.strip(), _positive(value)


def _parsers(require_file: bool = True) -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(prog=PROGRAM, description="2D Laplace problems on exact curves.")
    parser.add_argument("--version", action="store_true", help="show the version")
    choice = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {
        n: choice.add_parser(n, help=text, description=text) for n, text in COMMANDS.items()
    }
    solve, check, capacitance, line, stackup, evaluate, _ = commands.values()

    def add(parsers: list[_Parser], name: str, help: str, **settings: Any) -> None:
        for each in parsers:
            each.add_argument(name, help=help, **settings)

    for command, metavar, text in (
        (solve, "FILE", "a TOML problem file"),
        (check, "FILE", "a problem file or a drawing"),
        (capacitance, "DRAWING", "a DXF or SVG file"),
        (line, "FILE", f"a problem file, a drawing, or one of {', '.join(KINDS)}"),
        (stackup, "BOARD", "a KiCad board, or a TOML table of its layers"),
        (evaluate, "SAVED", "a file written by --save"),
    ):
        command.add_argument("file", help=text, metavar=metavar).required = require_file

    repeated: dict[str, Any] = {"action": "append"}
    add_line_flags(line)
    add_stackup_flags(stackup)
    drawing, solving = [check, capacitance, line], [solve, capacitance, line]
    add(drawing, "--layer", "read only this layer; may be repeated", metavar="NAME", **repeated)
    add(drawing, "--id", "read only this SVG element; may be repeated", metavar="NAME", **repeated)
    add(drawing[:2], "--gap", "join ends this close, in the drawing's units or as 10um")
    add(drawing, "--drawing-units", "of the drawing, if it states wrong ones", metavar="UNIT")
    add(drawing, "--encoding", "the drawing's code page, such as cp1251", metavar="NAME")
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add(drawing, "--widths", "read the outlines of wide strokes and polylines", **switch)
    add(drawing, "--all-outlines", "read every outline, whatever its paint or linetype", **switch)
    add([capacitance], "--permittivity", "relative, of the background (default 1)", type=_positive)
    conducting = "of the background, for heat in W/(m K) or for current in S/m"
    add([capacitance], "--conductivity", conducting, metavar="K")
    filled = "this layer or id is a dielectric of relative permittivity E; may be repeated"
    add(drawing, "--dielectric", filled, type=_dielectric, metavar="NAME=E", **repeated)
    add(
        [capacitance],
        "--voltages",
        "one per conductor, or NAME=V with the rest at 0 (default: the first at 1 V)",
        type=_voltage,
        nargs="+",
        metavar="V",
    )
    stating = [solve, check, capacitance]
    meaning: dict[str, Any] = {"choices": PHYSICS, "type": str.lower}
    add(stating, "--physics", "take all values but lengths in SI, and answer in SI", **meaning)
    add(stating, "--units", "of the lengths, such as mm or mil", metavar="UNIT")
    add(stating, "--axisymmetric", "x is the radius, and y the axis of revolution", **switch)
    setting: dict[str, Any] = {"type": _setting, "metavar": "NAME=VALUE", **repeated}
    changed = "another value for a problem file's parameter, such as w=120um; may be repeated"
    add(stating[:2], "--set", changed, **setting)
    add([*solving, stackup], "--tolerance", "relative accuracy to aim at", type=_tolerance)
    point: dict[str, Any] = {"type": _coordinate, "nargs": 2, "metavar": ("X", "Y"), **repeated}
    add([evaluate], "--point", "where to evaluate; may be repeated", **point)
    add([evaluate], "--points", "a CSV file of points x, y", metavar="FILE")

    fields = [solve, capacitance, line, evaluate]
    add(fields, "--plot", f"draw the field to a {_PICTURE} file", metavar="FILE")
    shown: dict[str, Any] = {"choices": ("potential", "field")}
    add(fields, "--quantity", "what --plot shows: u, or the size of its gradient", **shown)
    sides = "LEFT", "RIGHT", "BOTTOM", "TOP"
    add(fields, "--window", "the part that --plot shows", type=_coordinate, nargs=4, metavar=sides)
    add([check], "--plot", f"draw the geometry to a {_PICTURE} file", metavar="FILE")
    unlabelled: dict[str, Any] = {"action": "store_false", "dest": "labels"}
    add([*fields, check], "--no-labels", "leave the names out of the picture", **unlabelled)
    add(fields, "--vtk", "write the field for ParaView to a .vtu or .vtk file", metavar="FILE")
    table = "write the values at the points or, with no points, the boundary density"
    add([solve, evaluate], "--csv", table, metavar="FILE")
    add([capacitance], "--csv", "write the matrix, in the unit of the summary", metavar="FILE")
    add(solving, "--save", "save the solution for `evaluate`", metavar="FILE")
    add([*fields, check, stackup], "--json", "print one JSON object", action="store_true")
    add([*fields, stackup], "--quiet", "print no summary, notes or progress", action="store_true")
    return parser, commands
