"""What `check` says of a problem with regions."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...geometry.arrangement.describe import junctions
from ...geometry.arrangement.unfolding import folded
from ...problem.domain import Domain
from ..report import Report, counted, table

_LISTED = 24  # faces in a summary; --json has them all


def regions_report(title: str, domain: Domain) -> Report:
    """The faces with their materials, and the junctions."""
    boundary, medium, drawn = domain.boundary, domain.medium, folded(domain.boundary)[0]
    faces: list[dict[str, Any]] = []
    for face, spans in enumerate(
        np.split(np.arange(len(boundary)), np.flatnonzero(np.diff(boundary.face)) + 1)
    ):
        material = domain.face_material[face]
        faces.append(
            {
                "material": medium.names[material],
                "coefficient": float(medium.coefficient[material]),
                "source": float(medium.source[material]),
                "bounded": not (face == boundary.outside or boundary.far[spans].any()),
                "names": list(dict.fromkeys(boundary.names[k] for k in boundary.curve[spans])),
            }
        )
    shown = {face["material"] for face in faces}
    low, high = boundary.box
    data: dict[str, Any] = {
        "spans": len(drawn),
        "bounds": [[low.real, low.imag], [high.real, high.imag]],
        "faces": faces,
        "junctions": [j for j in junctions(drawn) if "infinity" not in j["names"]],
        "unused_materials": [name for name in medium.names[:-1] if name not in shown],
    }
    rows = [
        [
            f["material"],
            f"k = {f['coefficient']:.9g}" + f", f = {f['source']:.9g}" * bool(f["source"]),
            "beside " + ", ".join(f["names"][:6]) + ", ..." * (len(f["names"]) > 6),
        ]
        for f in faces[:_LISTED]
    ]
    lines = [
        f"{title}{counted(len(faces), 'face')}, {counted(len(data['junctions']), 'junction')}",
        f"Within x from {low.real:.6g} to {high.real:.6g}, "
        f"y from {low.imag:.6g} to {high.imag:.6g}",
        "",
        "Faces:",
        *table(rows),
    ]
    lines += [f"  and {len(faces) - _LISTED:,} more"] * (len(faces) > _LISTED)
    lines += [
        f"The material {name} is covered, or outside the domain"
        for name in data["unused_materials"]
    ]
    return Report(data, lines)
