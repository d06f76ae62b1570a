"""The tables of a problem file that lines are made of: layers, planes, traces and their mask.

Coordinates are formulas in the file's parameters. A function's `parts` are the names of those
parameters that are not zero, so that a line with no `etch`, say, has no formula that names it.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

FILL = ("permittivity", "loss_tangent")


def file_text(
    title: str,
    units: str,
    values: Mapping[str, float],
    meanings: Mapping[str, str],
    tables: list[str],
) -> str:
    """The whole file, with the `values` as parameters in the order of their `meanings`."""
    lines = [f"# {title}", f'units = "{units}"', "", "[parameters]"]
    lines += [f"{f'{n} = {values[n]!r} ':<32}# {meanings[n]}" for n in meanings if n in values]
    return "\n\n".join(["\n".join(lines), *tables]) + "\n"


def material(name: str, shape: str = "", prefix: str = "") -> str:
    """A dielectric with the parameters `prefix`permittivity and `prefix`loss_tangent.

    With no `shape` it fills all space. Where shapes overlap, the later material holds.
    """
    lines = ["[[material]]", f'name = "{name}"', shape, *(f'{k} = "{prefix}{k}"' for k in FILL)]
    return "\n".join(filter(None, lines))


def curve(name: str, shape: str) -> str:
    """A conductor: the return conductor if its `name` is "ground", and otherwise a signal."""
    return f'[[curve]]\nname = "{name}"\n{shape}' + "\nground = true" * (name == "ground")


def circle(x: str, radius: str) -> str:
    """The shape of a circle whose centre is on y = 0."""
    return f'circle = {{ center = ["{x}", 0], radius = "{radius}" }}'


def band(low: str, high: str) -> str:
    """The shape of an infinitely wide layer between two heights."""
    return _shape("rectangle", ("-inf", low), ("inf", high))


def plane(y: str, thickness: str | None) -> str:
    """An infinite ground plane with its face at `y`. With no `thickness`, it counts as thick."""
    table = curve("ground", _shape("polyline", ("-inf", y), ("inf", y)))
    return table + f'\nthickness = "{thickness}"' * bool(thickness)


def surface_metal(parts: Collection[str]) -> list[str]:
    """A trace or a pair that stands on y = 0, and the ground beside it if there is a `gap`."""
    top = "thickness" if "thickness" in parts else None
    return [
        curve(name, shape)
        for name, left, right in _feet(parts)
        for shape in bar(left, right, "0", top, "etch" in parts)
    ]


def solder_mask(parts: Collection[str]) -> list[str]:
    """The mask over that metal: as thick on y = 0 as on top of the metal, and as wide beside it."""
    if "mask" not in parts:
        return []
    shapes = [band("0", "mask")]
    if "thickness" in parts:
        for _, left, right in _feet(parts):
            ends = _moved(left, "- mask"), _moved(right, "+ mask")
            shapes += bar(*ends, "0", "thickness + mask", "etch" in parts)
    return [material("mask", shape, "mask_") for shape in shapes]


def bar(left: str, right: str, foot: str, top: str | None, etched: bool) -> list[str]:
    """The shapes whose union is a trapezoid, or a strip if it has no `top`.

    Its wide side runs from `left` to `right`, which may be infinite, at the height `foot`. If it
    is `etched`, each end of the other side is further in by the parameter `etch`.
    """
    if top is None:
        return [_shape("polyline", (left, foot), (right, foot))]
    inner = (_moved(left, "+ etch"), _moved(right, "- etch")) if etched else (left, right)
    if etched and "inf" not in left + right:
        return [_shape("polygon", (left, foot), (right, foot), (inner[1], top), (inner[0], top))]
    flanks = [(end, x) for end, x in zip((left, right), inner, strict=True) if end != x]
    wedges = [_shape("polygon", (end, foot), (x, foot), (x, top)) for end, x in flanks]
    return [_shape("rectangle", (inner[0], foot), (inner[1], top)), *wedges]


def _feet(parts: Collection[str]) -> list[tuple[str, str, str]]:
    """The name and the two ends of each piece of metal on y = 0."""
    metal = [("trace", "-width/2", "width/2")]
    if "spacing" in parts:
        metal = [
            ("left", "-spacing/2 - width", "-spacing/2"),
            ("right", "spacing/2", "spacing/2 + width"),
        ]
    if "gap" in parts:
        metal += [
            ("ground", "-inf", f"{metal[0][1]} - gap"),
            ("ground", f"{metal[-1][2]} + gap", "inf"),
        ]
    return metal


def _moved(x: str, step: str) -> str:
    return x if "inf" in x else f"{x} {step}"


def _shape(key: str, *points: tuple[str, str]) -> str:
    texts = [", ".join(c if c in ("0", "inf", "-inf") else f'"{c}"' for c in p) for p in points]
    return f"{key} = [{', '.join(f'[{text}]' for text in texts)}]"
