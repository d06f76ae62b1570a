"""The usual cross-sections, each written out as a problem file with parameters."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TypeVar

from ..errors import InputError
from . import problem_tables as tables
from .problem_tables import FILL

T = TypeVar("T")
_TRACE = ("thickness", "etch", "spacing")
_COAT = ("mask", "mask_permittivity", "mask_loss_tangent")
_OVER_PLANE = (*_TRACE, "plane_thickness", *FILL)
# The parameters that each needs, and those that it may have.
KINDS = {
    "microstrip": (("width", "height", "permittivity"), (*_OVER_PLANE, *_COAT)),
    "embedded-microstrip": (
        ("width", "height", "cover", "permittivity"),
        (*_OVER_PLANE, "cover_permittivity", "cover_loss_tangent"),
    ),
    "stripline": (("width", "height", "permittivity"), (*_OVER_PLANE, "offset")),
    "broadside": (
        ("width", "height", "spacing", "permittivity"),
        (*_OVER_PLANE, "offset", "shift", "core_permittivity", "core_loss_tangent"),
    ),
    "coplanar": (("width", "gap", "permittivity"), ("height", *_TRACE, *_COAT, *FILL)),
    "grounded-coplanar": (("width", "gap", "height", "permittivity"), (*_OVER_PLANE, *_COAT)),
    "coax": (("inner_diameter", "outer_diameter"), FILL),
    "twin-lead": (("diameter", "spacing"), ("insulation", *FILL)),
}
_OTHER_NAMES = {
    "microstrip": ("micro-strip", "surface-microstrip"),
    "embedded-microstrip": ("buried-microstrip", "covered-microstrip"),
    "stripline": ("strip-line",),
    "broadside": ("broadside-pair", "broadside-stripline", "broadside-coupled-stripline"),
    "coplanar": ("cpw", "coplanar-waveguide"),
    "grounded-coplanar": ("gcpw", "cpwg", "cpw-g", "cb-cpw", "grounded-coplanar-waveguide"),
    "coax": ("coaxial",),
    "twin-lead": ("two-wire",),
}
# The kind for each spelling in lower case. Words may be joined in any way.
ALIASES = {
    name.replace("-", joint): kind
    for kind, others in _OTHER_NAMES.items()
    for name in (kind, *others)
    for joint in ("-", "_", " ", "")
}
MEANINGS = {
    "width": "of a trace, at its foot",
    "height": "of the substrate, or between a stripline's planes",
    "thickness": "of the metal",
    "etch": "by which each side of a trace is narrower at its top",
    "spacing": "between the feet of a pair's traces, or the centres of a twin lead",
    "gap": "between a trace and the ground beside it",
    "offset": "of a stripline's trace or a broadside pair above the middle",
    "shift": "of a broadside pair's upper trace to the right of the lower",
    "mask": "the thickness of the solder mask",
    "cover": "the thickness of the dielectric on an embedded microstrip's substrate",
    "plane_thickness": "of the metal of the ground planes",
    "inner_diameter": "of a coax's core",
    "outer_diameter": "inside a coax's shield",
    "diameter": "of a twin lead's wires",
    "insulation": "its thickness on each wire of a twin lead",
    "permittivity": "relative, of the dielectric",
    "loss_tangent": "of the dielectric",
    "mask_permittivity": "relative, of the solder mask",
    "mask_loss_tangent": "of the solder mask",
    "cover_permittivity": "relative, of an embedded microstrip's cover",
    "cover_loss_tangent": "of an embedded microstrip's cover",
    "core_permittivity": "relative, of the layer between a broadside pair's traces",
    "core_loss_tangent": "of the layer between a broadside pair's traces",
}
LENGTHS = tuple(name for name in MEANINGS if not name.endswith(("permittivity", "tangent")))
MASK_PERMITTIVITY = 3.5  # typical of a liquid photo-imageable mask
_SIGNED = ("offset", "shift")
_MAY_VANISH = ("thickness", "etch", "mask", "insulation", *(n for n in MEANINGS if "tangent" in n))


def length_names(kind: str | None, parameters: Mapping[str, float]) -> tuple[str, ...]:
    """The `parameters` that may be given with a unit of length; in a file (None), all may."""
    return tuple(name for name in parameters if not kind or name in LENGTHS)


def gap_as_spacing(kind: str, given: Mapping[str, T]) -> dict[str, T]:
    """The `given` parameters, with a `gap` renamed to `spacing` if only a pair can have one.

    Raises:
        InputError: if such a line is given both.
    """
    needed, optional = KINDS[kind]
    if "gap" not in given or "gap" in needed or "spacing" not in optional:
        return dict(given)
    if "spacing" in given:
        raise InputError(
            f"{_a(kind)} has no ground beside its traces, so the gap and the spacing both mean "
            "the distance between a pair's traces; keep the spacing, or use grounded-coplanar"
        )
    return {"spacing" if name == "gap" else name: value for name, value in given.items()}


def notes(kind: str, given: Mapping[str, object]) -> list[str]:
    """Sentences that tell the user how the `given` parameters were understood, if not literally.

    Raises:
        InputError: as `gap_as_spacing` does.
    """
    if gap_as_spacing(kind, given).keys() == given.keys():
        return []
    if "spacing" in KINDS[kind][0]:
        return ["the gap is taken as the spacing between the two traces"]
    return [
        f"the gap makes this {kind} a pair of traces with that spacing; for ground beside a "
        "trace, use grounded-coplanar"
    ]


def check(kind: str, values: Mapping[str, float]) -> None:
    """Raise InputError if the parameters `values` make no line of this `kind`."""
    needed, optional = KINDS[kind]
    if extra := [name for name in values if name not in needed + optional]:
        known = ", ".join(dict.fromkeys(needed + optional))
        raise InputError(f"{_a(kind)} has no {extra[0]}; its parameters are {known}")
    if missing := [name for name in needed if name not in values]:
        raise InputError(f"{_a(kind)} needs its {missing[0]} ({MEANINGS[missing[0]]}); give it")
    for name, value in values.items():
        if name not in _SIGNED and (value < 0 or (value == 0 and name not in _MAY_VANISH)):
            raise InputError(f"the {name} must be positive, not {value:g}")
    get = dict.fromkeys(MEANINGS, 0.0) | dict(values)
    room = get["height"] - 2 * abs(get["offset"])  # for the traces between two planes
    faults = {
        "an etch needs a thickness; give one": get["etch"] and not get["thickness"],
        "the etch leaves the trace no top; keep it below half the width": get["etch"]
        and 2 * get["etch"] >= get["width"],
        "the mask's material is given, but no mask; give its thickness": "mask" not in values
        and values.keys() & set(_COAT),
        "the trace reaches the top of its cover; make the cover, which is measured from the "
        "substrate, thicker than the metal": "cover" in values and get["cover"] <= get["thickness"],
        "the trace touches a ground plane; raise the height, which is between the two planes, or "
        "lower the thickness or the offset": kind == "stripline" and get["thickness"] >= room,
        "a trace touches a ground plane; raise the height, which is between the two planes, or "
        "lower the spacing, the thickness or the offset": kind == "broadside"
        and get["spacing"] + 2 * get["thickness"] >= room,
        "the core touches the shield; make the outer diameter larger than the inner": kind == "coax"
        and get["inner_diameter"] >= get["outer_diameter"],
        "the wires touch; make the spacing, which is between their centres, larger than the "
        "diameter": kind == "twin-lead" and get["spacing"] <= get["diameter"],
    }
    for message, found in faults.items():
        if found:
            raise InputError(message)


def first_guess(kind: str, name: str, values: Mapping[str, float]) -> float:
    """A value of the parameter `name` from which a search can start.

    It leaves room for the other `values` of a line of this `kind`, and is in their unit.
    """
    if name not in LENGTHS:
        return 0.01 if name.endswith("loss_tangent") else 2.0
    size = next((values[other] for other in LENGTHS if values.get(other)), 1.0)
    metal = values.get("thickness", 0.0)
    if name == "cover":
        return metal + size
    if kind == "stripline" and name == "height":
        return size + metal + 2 * abs(values.get("offset", 0.0))
    if name == "width":
        return size + 2 * values.get("etch", 0.0)
    if name == "thickness":
        size = min((values[n] for n in ("width", "height", "cover") if values.get(n)), default=size)
    if kind == "broadside" and name == "height":
        return values.get("spacing", size) + 2 * (metal + abs(values.get("offset", 0.0)) + size)
    if kind == "broadside" and name == "spacing" and "height" in values:
        return (values["height"] - 2 * (metal + abs(values.get("offset", 0.0)))) / 3
    factors = {"inner_diameter": 0.3, "diameter": 0.3, "outer_diameter": 3, "etch": 0}
    factors |= dict.fromkeys(_SIGNED, 0) | {"thickness": 0.1, "plane_thickness": 0.1, "mask": 0.1}
    factors |= {"spacing": 3 if kind == "twin-lead" else 1}
    return size * factors.get(name, 1)


def problem_text(kind: str, units: str, values: Mapping[str, float]) -> str:
    """The problem file, which has the parts whose parameters are not zero."""
    check(kind, values)
    values = {"permittivity": 1.0, "loss_tangent": 0.0} | dict(values)
    if values.get("mask"):
        values = {"mask_permittivity": MASK_PERMITTIVITY, "mask_loss_tangent": 0.0} | values
    parts = {name for name, value in values.items() if value}
    for layer in ("cover", "core"):  # of the main dielectric, but for what is given
        if any(f"{layer}_{name}" in values for name in FILL):
            values = {f"{layer}_{name}": values[name] for name in FILL} | values
            parts.add(f"{layer}_permittivity")
    builders = {
        "coax": _coax,
        "twin-lead": _twin_lead,
        "stripline": _stripline,
        "broadside": _broadside,
    }
    built = builders.get(kind, _on_substrate)(kind, parts)
    return tables.file_text(f"{_a(kind).capitalize()} line", units, values, MEANINGS, built)


def _a(kind: str) -> str:
    return f"{'an' if kind.startswith('e') else 'a'} {kind}"


def _coax(kind: str, parts: Collection[str]) -> list[str]:
    core, shield = (tables.circle("0", f"{side}_diameter/2") for side in ("inner", "outer"))
    return [
        tables.material("dielectric"),
        tables.curve("core", core),
        tables.curve("ground", shield),
    ]


def _twin_lead(kind: str, parts: Collection[str]) -> list[str]:
    places = {"wire": "-spacing/2", "ground": "spacing/2"}
    coats = [tables.circle(x, "diameter/2 + insulation") for x in places.values()]
    found = [tables.material("dielectric", c) for c in (coats if "insulation" in parts else [""])]
    return found + [tables.curve(n, tables.circle(x, "diameter/2")) for n, x in places.items()]


def _on_substrate(kind: str, parts: Collection[str]) -> list[str]:
    """A microstrip or a coplanar line, whose substrate ends at y = 0."""
    bottom = "-height" if "height" in parts else "-inf"
    found = [tables.material("substrate", tables.band(bottom, "0")), *tables.solder_mask(parts)]
    if "cover" in parts:
        prefix = "cover_" * ("cover_permittivity" in parts)
        found.append(tables.material("cover", tables.band("0", "cover"), prefix))
    if kind != "coplanar":
        found.append(_plane(bottom, parts))
    return found + tables.surface_metal(parts)


def _stripline(kind: str, parts: Collection[str]) -> list[str]:
    """The traces stand on y = 0."""
    middle = " + thickness/2" * ("thickness" in parts) + " - offset" * ("offset" in parts)
    planes = [_plane(f"{sign}height/2{middle}", parts) for sign in ("-", "")]
    return [tables.material("dielectric"), *planes, *tables.surface_metal(parts)]


def _broadside(kind: str, parts: Collection[str]) -> list[str]:
    """The traces stand on the two faces of a core about y = 0, from which they are etched."""
    found = [tables.material("dielectric")]
    if "core_permittivity" in parts:
        found.append(tables.material("core", tables.band("-spacing/2", "spacing/2"), "core_"))
    middle = " - offset" * ("offset" in parts)
    found += [_plane(f"{sign}height/2{middle}", parts) for sign in ("-", "")]
    for name, foot, sign in (("upper", "spacing/2", "+"), ("lower", "-spacing/2", "-")):
        shift = f" {sign} shift/2" * ("shift" in parts)
        top = f"{foot} {sign} thickness" if "thickness" in parts else None
        (shape,) = tables.bar(f"-width/2{shift}", f"width/2{shift}", foot, top, "etch" in parts)
        found.append(tables.curve(name, shape))
    return found


def _plane(y: str, parts: Collection[str]) -> str:
    return tables.plane(y, "plane_thickness" if "plane_thickness" in parts else None)
