"""Saved solutions of earlier format versions, brought to the present one."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Array
from .format import ARRAYS, VERSION, require, typed

Header = dict[str, Any]
Arrays = dict[str, Array]
# In version 2, only a file whose header has "regions" holds these.
_OF_FACES = "chain_face", "chain_twin", "chain_shift", "chain_two_sided", "face_material"


def stored_arrays(header: Header, version: int) -> list[str]:
    """The names of those of today's arrays that a file of this version holds."""
    missing: list[str] = []
    if version < 3:
        missing += ["chain_live", *(() if "regions" in header else _OF_FACES)]
    if version < 2:
        missing += ["cell_power"]
    return [name for name in ARRAYS if name not in missing]


def migrated(header: Header, arrays: Arrays, version: int) -> tuple[Header, Arrays]:
    """The header and arrays of a file of any version, as the present version has them."""
    if version < 2:  # it has no corner maps
        arrays = arrays | {"cell_power": np.ones_like(arrays["cell_span"])}
    if version < 3:
        header, arrays = _from_version_2(header, arrays)
    if version < 4:
        header = _from_version_3(header)
    return header | {"version": VERSION}, arrays


def _from_version_3(header: Header) -> Header:
    """It is planar, has no physics, and knows no currents or magnets."""
    unmagnetic = {"current": None, "remanence": None}
    return header | {
        "axisymmetric": False,
        "physics": None,
        "units": None,
        "metres": 1.0,
        "materials": [unmagnetic | material for material in typed(header, "materials", list)],
    }


def _from_version_2(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """It lists the conditions curve by curve, and describes faces only under "regions"."""
    sides = arrays["chain_sides"]
    require(sides.ndim == 1, "shape of chain_sides")
    if "regions" in header:
        regions = typed(header, "regions", dict)
    else:
        regions, faces = _one_face(header, arrays)
        arrays = arrays | faces
    curves = typed(regions, "curves", list)
    enclosure = typed(regions, "enclosure", int)
    conditions = [
        {"key": "floating", "curves": conductor["curves"], "charge": conductor["charge"]}
        for conductor in typed(regions, "floating", list)
    ]
    for number, curve in enumerate(curves[: len(typed(header, "curves", list))]):
        if curve["condition"] != "floating":
            film = {"coefficient": curve["film"]} if curve["condition"] == "robin" else {}
            conditions.append({"key": curve["condition"], "curves": [number], **film})
    kept = "materials", "sources", "applied_gradient", "outside", "enclosure", "cutoff"
    header = header | {key: regions[key] for key in kept}
    header |= {
        "labels": [curve["label"] for curve in curves],
        "conditions": conditions,
        "materials_stated": "regions" in header,
        "enclosure_grounded": enclosure >= 0 and curves[enclosure]["condition"] == "dirichlet",
        "box": regions["core"],
    }
    return header, arrays | {"chain_live": 1 * (sides[:, None] * [1, -1] >= 0)}


def _one_face(header: Header, arrays: Arrays) -> tuple[Header, Arrays]:
    """Version 2's "regions" and their arrays, for a file of one material that has none."""
    sides = arrays["chain_sides"]
    z = arrays["span_points"]
    regions = {
        "curves": [
            {
                "label": curve["label"],
                "condition": "neumann" if typed(curve, "neumann", bool) else "dirichlet",
            }
            for curve in typed(header, "curves", list)
        ],
        "materials": [{"name": "background", "coefficient": 1.0, "source": 0.0}],
        "sources": [],
        "floating": [],
        "applied_gradient": [0.0, 0.0],
        "outside": 0 if typed(header, "exterior", bool) else -1,
        "enclosure": -1,
        "core": [[float(pick(z.real)), float(pick(z.imag))] for pick in (np.min, np.max)],
        "cutoff": None,
    }
    faces = {
        "chain_face": np.zeros(len(sides), int),
        "chain_twin": np.arange(len(sides)),
        "chain_shift": np.zeros(len(sides), complex),
        "chain_two_sided": 1 * (sides == 0),
        "face_material": np.full(1, -1),
    }
    return regions, faces
