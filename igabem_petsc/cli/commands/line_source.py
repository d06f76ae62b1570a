"""What `igabem-petsc line` is to solve: a line by name, a problem file or a drawing."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ...io.problem_file.spelling import nearest
from ...io.units import METRES, split_unit
from ...lines.section import CrossSection
from ...lines.templates import ALIASES, KINDS, MEANINGS
from ...problem.materials import Material
from ..hints import skipped_hint
from .check import dielectrics, open_drawing

_GROUNDS = ("ground", "gnd", "shield")  # names that mark a drawing's return conductor
_FOR_DRAWINGS = ("layer", "id", "encoding", "dielectric", "ground", "widths", "all_outlines")


def is_drawing(arguments: Namespace) -> bool:
    return arguments.file.lower().endswith((".dxf", ".svg"))


def read_section(arguments: Namespace) -> CrossSection:
    """Of a line by name or a problem file."""
    _refuse(arguments, _FOR_DRAWINGS, "is for drawings; in a problem file, use its keys")
    kind = ALIASES.get(arguments.file.lower(), arguments.file.lower())
    flags = {name: value for name in MEANINGS if (value := getattr(arguments, name)) is not None}
    if kind in KINDS:
        if "gap" in flags and "gap" not in KINDS[kind][0] and "spacing" in KINDS[kind][1]:
            flags.setdefault("spacing", flags.pop("gap"))  # the only gap is a pair's
        # A swept length may be the only one, or be needed for the line to exist.
        flags = {n: text.split(":")[0] for n, text in arguments.sweep if n in MEANINGS} | flags
    elif "." in kind:
        _refuse(arguments, tuple(flags), "is for a line by name; in a file, use --set NAME=X")
    return CrossSection(arguments.file, arguments.units, **flags | dict(arguments.set))


def read_drawn(arguments: Namespace, note: Callable[[str], None]) -> tuple[Any, dict[str, Any]]:
    """The drawing, and the arguments of `line` for it."""
    shapes = tuple(n for n in MEANINGS if n not in ("gap", "permittivity", "loss_tangent"))
    flags = (*shapes, "set", "target", "derivatives", "tolerances", "print")
    _refuse(arguments, flags, "needs a line by name or a problem file, and not a drawing")
    if any(name != "frequency" for name, _ in arguments.sweep):
        raise InputError("a drawing has no parameters to sweep; write a problem file")
    if arguments.gap is not None:
        arguments.gap = _plain(arguments.gap, "--gap")
    drawing = open_drawing(arguments)
    units = arguments.units or drawing.units
    if not arguments.units and units not in METRES:
        raise InputError(f"{arguments.file} does not give a unit of length; add --units mm or so")
    names = list(drawing.conductors)
    ground = [_conductor(name, names) for name in arguments.ground]
    ground = ground or [name for name in names if name.casefold() in _GROUNDS]
    if not ground:
        raise InputError(
            f"{arguments.file} has no ground; name it with --ground, from {', '.join(names)}"
            + skipped_hint(drawing)
        )
    if not arguments.ground:
        note(f"{' and '.join(ground)} is taken for the ground; --ground chooses another")
    relative = _plain(arguments.permittivity or "1", "--permittivity")
    materials = [Material(None, relative), *dielectrics(arguments, drawing)]
    lossy = [material.name for material in materials[1:] or materials]
    return drawing, {
        "signals": {name: drawing.conductors[name] for name in names if name not in ground},
        "ground": [curve for name in dict.fromkeys(ground) for curve in drawing.conductors[name]],
        "units": units,
        "materials": materials,
        "loss_tangents": _tangents(arguments.loss_tangent or "0", lossy),
    }


def _tangents(text: str, names: list[Any]) -> dict[str, float]:
    """One for all dielectrics, or NAME=X,NAME=X."""
    if "=" not in text:
        return dict.fromkeys(names, _plain(text, "--loss-tangent"))
    pairs = (part.rpartition("=") for part in text.split(","))
    return {name.strip(): _plain(value, "--loss-tangent") for name, _, value in pairs}


def _conductor(name: str, names: list[str]) -> str:
    alike = [name] if name in names else [n for n in names if n.casefold() == name.casefold()]
    if len(alike) != 1:
        raise InputError(f"--ground: no conductor is called {name!r}; {nearest(name, names)}")
    return alike[0]


def _plain(text: str, flag: str) -> float:
    number, unit = split_unit(text, flag)
    if unit:
        raise InputError(f"{flag} takes no unit here; write {number:g}")
    return number


def _refuse(arguments: Namespace, names: tuple[str, ...], reason: str) -> None:
    if given := [name for name in names if getattr(arguments, name)]:
        raise InputError(f"--{given[0].replace('_', '-')} {reason}")
