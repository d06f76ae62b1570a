"""The usual cross-sections, each written out as a problem file with parameters."""

from __future__ import annotations

from collections.abc import Mapping

from ..errors import InputError

_TRACE = ("thickness", "etch", "spacing")
_COAT = ("mask", "mask_permittivity", "mask_loss_tangent")
_FILL = ("permittivity", "loss_tangent")
# The parameters that each needs, and those that it may have.
KINDS = {
    "microstrip": (("width", "height", "permittivity"), (*_TRACE, *_COAT, *_FILL)),
    "stripline": (("width", "height", "permittivity"), (*_TRACE, "offset", *_FILL)),
    "coplanar": (("width", "gap", "permittivity"), ("height", *_TRACE, *_COAT, *_FILL)),
    "grounded-coplanar": (("width", "gap", "height", "permittivity"), (*_TRACE, *_COAT, *_FILL)),
    "coax": (("inner_diameter", "outer_diameter"), _FILL),
    "twin-lead": (("diameter", "spacing"), ("insulation", *_FILL)),
}
ALIASES = {"cpw": "coplanar", "gcpw": "grounded-coplanar", "twinlead": "twin-lead"}
MEANINGS = {
    "width": "of a trace, at its foot",
    "height": "of the substrate, or between a stripline's planes",
    "thickness": "of the metal",
    "etch": "by which each side of a trace is narrower at its top",
    "spacing": "between the feet of a pair's traces, or the centres of a twin lead",
    "gap": "between a trace and the ground beside it",
    "offset": "of a stripline's trace above the middle",
    "mask": "the thickness of the solder mask",
    "inner_diameter": "of a coax's core",
    "outer_diameter": "inside a coax's shield",
    "diameter": "of a twin lead's wires",
    "insulation": "its thickness on each wire of a twin lead",
    "permittivity": "relative, of the dielectric",
    "loss_tangent": "of the dielectric",
    "mask_permittivity": "relative, of the solder mask",
    "mask_loss_tangent": "of the solder mask",
}
LENGTHS = tuple(name for name in MEANINGS if not name.endswith(("permittivity", "tangent")))
_MASK_PERMITTIVITY = 3.5  # typical of a liquid photo-imageable mask
_MAY_VANISH = ("thickness", "etch", "mask", "insulation", "loss_tangent", "mask_loss_tangent")


def length_names(kind: str | None, parameters: Mapping[str, float]) -> tuple[str, ...]:
    """The `parameters` that may be given with a unit of length; in a file (None), all may."""
    return tuple(name for name in parameters if not kind or name in LENGTHS)


def check(kind: str, values: Mapping[str, float]) -> None:
    """Refuse parameters that make no such line."""
    needed, optional = KINDS[kind]
    if extra := [name for name in values if name not in needed + optional]:
        known = ", ".join(dict.fromkeys(needed + optional))
        raise InputError(f"a {kind} has no {extra[0]}; its parameters are {known}")
    if missing := [name for name in needed if name not in values]:
        raise InputError(f"a {kind} needs its {missing[0]} ({MEANINGS[missing[0]]}); give it")
    for name, value in values.items():
        if name != "offset" and (value < 0 or (value == 0 and name not in _MAY_VANISH)):
            raise InputError(f"the {name} must be positive, not {value:g}")
    get = dict.fromkeys(MEANINGS, 0.0) | dict(values)
    faults = {
        "an etch needs a thickness; give one": get["etch"] and not get["thickness"],
        "the etch leaves the trace no top; keep it below half the width": get["etch"]
        and 2 * get["etch"] >= get["width"],
        "the mask's material is given, but no mask; give its thickness": "mask" not in values
        and values.keys() & set(_COAT),
        "the trace touches a ground plane; raise the height, which is between the two planes, or "
        "lower the thickness or the offset": kind == "stripline"
        and 2 * abs(get["offset"]) + get["thickness"] >= get["height"],
        "the core touches the shield; make the outer diameter larger than the inner": kind == "coax"
        and get["inner_diameter"] >= get["outer_diameter"],
        "the wires touch; make the spacing, which is between their centres, larger than the "
        "diameter": kind == "twin-lead" and get["spacing"] <= get["diameter"],
    }
    for message, found in faults.items():
        if found:
            raise InputError(message)


def first_guess(kind: str, name: str, values: Mapping[str, float]) -> float:
    """A valid value for a parameter that is to be found."""
    if name not in LENGTHS:
        return 0.01 if name.endswith("loss_tangent") else 2.0
    size = next((values[other] for other in LENGTHS if values.get(other)), 1.0)
    factors = {"inner_diameter": 0.3, "diameter": 0.3, "outer_diameter": 3, "offset": 0, "etch": 0}
    factors |= {"thickness": 0.1, "mask": 0.1, "spacing": 3 if kind == "twin-lead" else 1}
    return size * factors.get(name, 1)


def problem_text(kind: str, units: str, values: Mapping[str, float]) -> str:
    """The problem file, which has the parts whose parameters are not zero."""
    check(kind, values)
    values = {"permittivity": 1.0, "loss_tangent": 0.0} | dict(values)
    if values.get("mask"):
        values = {"mask_permittivity": _MASK_PERMITTIVITY, "mask_loss_tangent": 0.0} | values
    lines = [f"# A {kind} line", f'units = "{units}"', "", "[parameters]"]
    lines += [f"{f'{n} = {values[n]!r}':<32}# {MEANINGS[n]}" for n in MEANINGS if n in values]
    parts = {name for name, value in values.items() if value}
    build = {"coax": _coax, "twin-lead": _twin_lead}.get(kind, _planar)
    return "\n\n".join(["\n".join(lines), *build(kind, parts)]) + "\n"


def _material(name: str, shape: str = "", prefix: str = "") -> str:
    lines = ["[[material]]", f'name = "{name}"', shape, *(f'{k} = "{prefix}{k}"' for k in _FILL)]
    return "\n".join(filter(None, lines))


def _curve(name: str, shape: str) -> str:
    return f'[[curve]]\nname = "{name}"\n{shape}' + "\nground = true" * (name == "ground")


def _shape(key: str, *points: tuple[str, str]) -> str:
    texts = [", ".join(c if c in ("0", "inf", "-inf") else f'"{c}"' for c in p) for p in points]
    return f"{key} = [{', '.join(f'[{text}]' for text in texts)}]"


def _circle(x: str, radius: str) -> str:
    return f'circle = {{ center = ["{x}", 0], radius = "{radius}" }}'


def _coax(kind: str, parts: set[str]) -> list[str]:
    core, shield = (_circle("0", f"{side}_diameter/2") for side in ("inner", "outer"))
    return [_material("dielectric"), _curve("core", core), _curve("ground", shield)]


def _twin_lead(kind: str, parts: set[str]) -> list[str]:
    places = {"wire": "-spacing/2", "ground": "spacing/2"}
    coats = [_circle(x, "diameter/2 + insulation") for x in places.values()]
    tables = [_material("dielectric", c) for c in (coats if "insulation" in parts else [""])]
    return tables + [_curve(name, _circle(x, "diameter/2")) for name, x in places.items()]


def _planar(kind: str, parts: set[str]) -> list[str]:
    """The traces stand on y = 0."""

    def band(low: str, high: str) -> str:
        return _shape("rectangle", ("-inf", low), ("inf", high))

    def plane(y: str) -> str:
        return _curve("ground", _shape("polyline", ("-inf", y), ("inf", y)))

    thick = " + thickness" * ("thickness" in parts)
    traces = {"trace": ("-width/2", "width/2")}
    if "spacing" in parts:
        traces = {
            "left": ("-spacing/2 - width", "-spacing/2"),
            "right": ("spacing/2", "spacing/2 + width"),
        }
    metal = [(name, *ends) for name, ends in traces.items()]
    if "gap" in parts:
        metal += [
            ("ground", "-inf", f"{metal[0][1]} - gap"),
            ("ground", f"{metal[-1][2]} + gap", "inf"),
        ]
    if kind == "stripline":
        middle = " + thickness/2" * bool(thick) + " - offset" * ("offset" in parts)
        tables = [_material("dielectric"), plane(f"-height/2{middle}"), plane(f"height/2{middle}")]
    else:
        tables = [_material("substrate", band("-height" if "height" in parts else "-inf", "0"))]
        if "mask" in parts:
            coats = [s for _, a, b in metal for s in _bar(a, b, parts, True)] if thick else []
            tables += [_material("mask", shape, "mask_") for shape in (band("0", "mask"), *coats)]
        tables += [plane("-height")] * (kind != "coplanar")
    return tables + [_curve(name, s) for name, a, b in metal for s in _bar(a, b, parts, False)]


def _bar(left: str, right: str, parts: set[str], coated: bool) -> list[str]:
    """The shapes whose union is the metal between two feet, or that with its mask."""
    if "thickness" not in parts:
        return [_shape("polyline", (left, "0"), (right, "0"))]

    def moved(x: str, *steps: str) -> str:
        return x if "inf" in x else " ".join(filter(None, (x, *steps)))

    top, etched = "thickness" + " + mask" * coated, "etch" in parts
    left, right = moved(left, "- mask" * coated), moved(right, "+ mask" * coated)
    inner = moved(left, "+ etch" * etched), moved(right, "- etch" * etched)
    if etched and "inf" not in left + right:
        return [_shape("polygon", (left, "0"), (right, "0"), (inner[1], top), (inner[0], top))]
    flanks = [(foot, x) for foot, x in zip((left, right), inner, strict=True) if foot != x]
    wedges = [_shape("polygon", (foot, "0"), (x, "0"), (x, top)) for foot, x in flanks]
    return [_shape("rectangle", (inner[0], "0"), (inner[1], top)), *wedges]
