"""What `igabem-petsc line` is to solve: a line by name, a problem file or a drawing."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ...io.drawings import Drawing
from ...io.problem_file.spelling import nearest
from ...io.units import metres, quantity, split_unit
from ...lines.section import CrossSection
from ...lines.templates import ALIASES, KINDS, MEANINGS, gap_as_spacing, notes
from ...problem.materials import Material
from ..hints import skipped_hint
from ..inputs import dielectrics, open_drawing

_GROUNDS = ("ground", "gnd", "shield")  # names that mark a drawing's return conductor
_FOR_DRAWINGS = (
    "layer",
    "id",
    "encoding",
    "dielectric",
    "ground",
    "floating",
    "widths",
    "all_outlines",
    "drawing_units",
)
# The flags on the metal, each with its argument of `line` and whether that is a length.
_OF_THE_METAL = {
    "conductivity": ("conductivity", False),
    "permeability": ("permeability", False),
    "penetration_depth": ("penetration_depth", True),
    "sheet_thickness": ("thickness", True),
    "roughness": ("roughness", True),
    "nodule_radius": ("nodule_radius", True),
}
_OF_THE_STUDY = (
    *("surface_ratio", "substrate_conductivity", "dielectric_frequency", "frequency", "tolerance"),
    *("sweep", "target", "vary", "derivatives", "tolerances", "length", "band", "reference"),
    *("csv", "touchstone", "mixed_mode", "spice", "rlgc", "plot"),
)


def is_drawing(arguments: Namespace) -> bool:
    return arguments.file.lower().endswith((".dxf", ".svg"))


def _named_kind(arguments: Namespace) -> str:
    """The kind of a line by name; for a file, its path in lower case."""
    return str(ALIASES.get(arguments.file.lower(), arguments.file.lower()))


def _parameter_flags(arguments: Namespace) -> dict[str, str]:
    """By name, the given flags that are parameters of a named line, such as --width."""
    return {name: value for name in MEANINGS if (value := getattr(arguments, name)) is not None}


def with_gap_as_spacing(arguments: Namespace, note: Callable[[str], None]) -> Namespace:
    """The `arguments` with `spacing` for `gap` in every flag, if only a pair can have a gap."""
    if (kind := _named_kind(arguments)) not in KINDS:
        return arguments
    flags = _parameter_flags(arguments)
    given = dict.fromkeys([*flags, *dict(arguments.set), *dict(arguments.sweep), *arguments.vary])
    for sentence in notes(kind, given):
        note(sentence)
    if gap_as_spacing(kind, given) == given:
        return arguments
    renamed: dict[str, Any] = vars(arguments) | {"gap": None, "spacing": arguments.gap}
    for flag in ("vary", "derivatives"):
        renamed[flag] = ["spacing" if name == "gap" else name for name in renamed[flag]]
    for flag in ("set", "sweep", "tolerances"):
        renamed[flag] = [("spacing" if name == "gap" else name, x) for name, x in renamed[flag]]
    return Namespace(**renamed)


def read_section(arguments: Namespace) -> CrossSection:
    """Of a line by name or a problem file."""
    _refuse(arguments, _FOR_DRAWINGS, "is for drawings; in a problem file, use its keys")
    kind = _named_kind(arguments)
    flags = _parameter_flags(arguments)
    if kind in KINDS:
        # A swept length may be the only one, or be needed for the line to exist.
        flags = {n: _first_value(text) for n, text in arguments.sweep if n in MEANINGS} | flags
    elif "." in kind:
        _refuse(arguments, tuple(flags), "is for a line by name; in a file, use --set NAME=X")
    return CrossSection(arguments.file, arguments.units, **flags | dict(arguments.set))


def _first_value(steps: str) -> str:
    """The start of a range FROM:TO:COUNT, with the unit of its end if it has none."""
    start, stop = [*steps.split(":"), "0"][:2]
    number, unit = split_unit(start, "--sweep")
    return start if unit else f"{number!r}{split_unit(stop, '--sweep')[1]}"


def flags_beyond_file(arguments: Namespace) -> list[str]:
    """Those that are given, and that a named line's problem file does not hold."""
    names = (*_OF_THE_METAL, *_OF_THE_STUDY)
    return [f"--{name.replace('_', '-')}" for name in names if getattr(arguments, name)]


def loss_options(arguments: Namespace, bare: str | None, substrates: list[str]) -> dict[str, Any]:
    """The arguments of `line` for the flags on loss.

    A length with no unit is in the `bare` one, and a conductivity with no name is that of the
    `substrates`.
    """
    names = ("tolerance", "dielectric_frequency", "surface_ratio")
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    for flag, (name, is_length) in _OF_THE_METAL.items():
        if (text := getattr(arguments, flag)) is not None:
            what = f"--{flag.replace('_', '-')}"
            values = _by_name(text, [None])
            if is_length:
                values = {key: f"{metres(one, bare, what)!r}m" for key, one in values.items()}
            options[name] = values.get(None, values)
    if text := arguments.substrate_conductivity:
        if len(substrates) > 1 and "=" not in text:
            raise InputError(
                f"--substrate-conductivity: say which of {', '.join(substrates)} conducts, as in "
                f"{substrates[0]}={text}"
            )
        options["material_conductivities"] = _by_name(text, substrates)
    return options


def read_drawn(arguments: Namespace, note: Callable[[str], None]) -> tuple[Drawing, dict[str, Any]]:
    """The drawing, and the arguments of `line` for it."""
    shapes = tuple(n for n in MEANINGS if n not in ("gap", "permittivity", "loss_tangent"))
    flags = (*shapes, "set", "target", "derivatives", "tolerances", "print")
    _refuse(arguments, flags, "needs a line by name or a problem file, and not a drawing")
    if any(name != "frequency" for name, _ in arguments.sweep):
        raise InputError("a drawing has no parameters to sweep; write a problem file")
    drawing = open_drawing(arguments)
    units = drawing.length_unit(arguments.units)
    names = list(drawing.conductors)
    ground = [_conductor(name, drawing, "--ground") for name in arguments.ground]
    floating = [_conductor(name, drawing, "--floating") for name in arguments.floating]
    if both := set(ground) & set(floating):
        raise InputError(f"{min(both)!r} is given to both --ground and --floating; keep one")
    ground = ground or [
        name for name in names if name.casefold() in _GROUNDS and name not in floating
    ]
    if not ground:
        raise InputError(
            f"{arguments.file} has no ground; name it with --ground, from {', '.join(names)}"
            + skipped_hint(drawing)
        )
    if not arguments.ground:
        note(f"{' and '.join(ground)} is taken for the ground; --ground chooses another")
    relative = quantity(arguments.permittivity or "1", "number", "--permittivity")
    materials = [Material(None, relative), *dielectrics(arguments, drawing)]
    lossy = [material.name for material in materials[1:] or materials]
    return drawing, {
        "signals": {
            name: drawing.conductors[name] for name in names if name not in ground + floating
        },
        "floating": {name: drawing.conductors[name] for name in floating},
        "ground": [curve for name in dict.fromkeys(ground) for curve in drawing.conductors[name]],
        "units": units,
        "materials": materials,
        "loss_tangents": _by_name(arguments.loss_tangent or "0", lossy),
    }


def _by_name(text: str, names: list[Any]) -> dict[Any, str]:
    """A flag's values: one for all those names, or NAME=X,NAME=X."""
    if "=" not in text:
        return dict.fromkeys(names, text)
    pairs = (part.rpartition("=") for part in text.split(","))
    return {name.strip(): value for name, _, value in pairs}


def _conductor(name: str, drawing: Drawing, flag: str) -> str:
    """The drawing's conductor that a flag names, in any letter case."""
    names = list(drawing.conductors)
    alike = [name] if name in names else [n for n in names if n.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    if name.casefold() in map(str.casefold, drawing.dielectrics):
        raise InputError(
            f"{flag}: {name!r} is a material, since --dielectric names it; leave it out there, or "
            f"choose a conductor from {', '.join(names)}"
        )
    raise InputError(f"{flag}: no conductor is called {name!r}; {nearest(name, names)}")


def _refuse(arguments: Namespace, names: tuple[str, ...], reason: str) -> None:
    if given := [name for name in names if getattr(arguments, name)]:
        raise InputError(f"--{given[0].replace('_', '-')} {reason}")
