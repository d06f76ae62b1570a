"""What `check` says of the geometry: its loops, holes and slits, its junctions and its faces."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...geometry.arrangement.describe import describe
from ...geometry.arrangement.layout import Layout
from ...problem.domain import Domain
from ...problem.doubts import warning_texts
from ...problem.materials import Medium
from ...problem.physics.physics import Physics
from ...problem.tensors import as_text
from ..report import Report, counted, table

# How many a summary lists; --json has them all.
_LISTED_POINTS = 12
_LISTED_FACES = 24
_LISTED_NAMES = 6


def geometry_report(title: str, domain: Domain, layout: Layout, side: str | None) -> Report:
    """The report on the domain of a layout; `side` is the domain that the user stated, if any."""
    data = describe(domain.boundary, layout, None if side is None else side == "exterior")
    data["domain"] = side
    data["faces"] = _faces(domain)
    shown = {face["material"] for face in data["faces"]}
    data["unused_materials"] = [name for name in domain.medium.names[:-1] if name not in shown]
    data["warnings"] = warning_texts(domain)

    # A single face with k = 1 and no source needs no table.
    first, *others = data["faces"]
    tabled = bool(others) or (first["coefficient"], first["source"]) != (1, 0)
    tabled |= "remanence" in first
    kinds = ["loop", "hole", "slit"] + ["face", "junction"] * tabled
    (left, bottom), (right, top) = data["bounds"]
    lines = [
        title + ", ".join(counted(len(data[kind + "s"]), kind) for kind in kinds),
        f"Within x from {left:.6g} to {right:.6g}, y from {bottom:.6g} to {top:.6g}",
        *_outline_lines(data),
    ]
    if tabled:
        lines += ["", "Faces:", *_face_lines(data["faces"], domain.medium.physics)]
    lines += [
        f"The material {name} is covered, or outside the domain"
        for name in data["unused_materials"]
    ]
    return Report(data, lines)


def _faces(domain: Domain) -> list[dict[str, Any]]:
    """For each face: its material, whether it is bounded, and the names of the curves beside it."""
    boundary = domain.boundary
    medium = domain.medium
    groups = np.split(np.arange(len(boundary)), np.flatnonzero(np.diff(boundary.face)) + 1)
    return [
        {
            "material": medium.names[material],
            "coefficient": np.asarray(medium.stated_property(material)).tolist(),
            "source": float(medium.source[material]) * medium.physics.factor("source"),
            **_magnetic(medium, material % len(medium.names)),
            "bounded": not (face == boundary.outside or boundary.far[spans].any()),
            "names": list(dict.fromkeys(boundary.names[k] for k in np.sort(boundary.curve[spans]))),
        }
        for face, (material, spans) in enumerate(zip(boundary.face_material, groups, strict=True))
    ]


def _magnetic(medium: Medium, number: int) -> dict[str, Any]:
    """The "current" and the "remanence" of the material with that index, if it has them."""
    found: dict[str, Any] = {}
    if number in medium.currents:
        found["current"] = medium.currents[number] * medium.physics.factor("flux")
    if number in medium.remanences:
        remanence = medium.remanences[number] * medium.physics.factor("gradient")
        found["remanence"] = [remanence.real, remanence.imag]
    return found


def _properties(face: dict[str, Any], physics: Physics) -> str:
    """The coefficient of one of `_faces`, and any source, current and remanence, as text."""
    coefficient = face["coefficient"]
    values = {
        "coefficient": as_text(np.array(coefficient) if np.ndim(coefficient) else coefficient, 9)
    }
    if face["source"]:
        values["source"] = f"{face['source']:.9g}"
    if "current" in face:
        values["flux"] = f"{face['current']:.9g}"
    texts = [f"{physics.symbol(key)} = {text} {physics.unit(key)}" for key, text in values.items()]
    if "remanence" in face:
        texts.append(f"Br = {_point(face['remanence'])} {physics.unit('gradient')}")
    return ", ".join(map(str.strip, texts))


def _outline_lines(data: dict[str, Any]) -> list[str]:
    """The loops, holes and slits with their corners, and the junctions."""
    lines = []
    for kind in ("loop", "hole", "slit"):
        for chain in data[kind + "s"]:
            names = ", ".join(dict.fromkeys(chain["names"]))
            corners = chain["corners"]
            ends = f" from {_point(chain['start'])} to {_point(chain['end'])}"
            size = f"{'' if chain['closed'] else ends}: length {chain['length']:.6g}"
            if np.isinf(chain["length"]):
                size = ": infinite"
            lines.append(f"{kind.capitalize()} {names}{size}, {counted(len(corners), 'corner')}")
            lines += _some([f"{c['angle']:.6g} deg at {_point(c['position'])}" for c in corners])
    if junctions := data["junctions"]:
        lines.append(f"{counted(len(junctions), 'junction')}:")
        lines += _some([f"{', '.join(j['names'])} at {_point(j['position'])}" for j in junctions])
    return ["", *lines] if lines else []


def _face_lines(faces: list[dict[str, Any]], physics: Physics) -> list[str]:
    """A table of the first faces."""
    rows = [
        [
            face["material"],
            _properties(face, physics),
            "beside "
            + ", ".join(face["names"][:_LISTED_NAMES])
            + ", ..." * (len(face["names"]) > _LISTED_NAMES),
        ]
        for face in faces[:_LISTED_FACES]
    ]
    more = len(faces) - _LISTED_FACES
    return table(rows) + [f"  and {more:,} more"] * (more > 0)


def _some(items: list[str]) -> list[str]:
    """The first items, indented, and how many more there are."""
    more = len(items) - _LISTED_POINTS
    return [f"  {item}" for item in items[:_LISTED_POINTS] + [f"and {more:,} more"] * (more > 0)]


def _point(pair: list[float]) -> str:
    return f"({pair[0] + 0.0:.9g}, {pair[1] + 0.0:.9g})"
