"""The part of a saved solution that describes faces, materials, sources and further conditions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Array
from ...geometry.arrangement.arrangement import Regions
from ...problem.conditions.dirichlet import Dirichlet
from ...problem.conditions.floating import Floating
from ...problem.conditions.flux import Flux
from ...problem.conditions.neumann import Neumann
from ...problem.conditions.robin import Robin
from ...problem.conditions.transmission import Interface, Periodic
from ...problem.domain import Cutoff, Domain
from ...problem.materials import Medium
from ...problem.sources import Excitation
from .format import require, typed

_KINDS = {
    k.__name__.lower(): k for k in (Dirichlet, Neumann, Flux, Robin, Floating, Interface, Periodic)
}
_CHAIN_FIELDS = "face", "twin", "shift", "two_sided"


def to_file(domain: Domain) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header's "regions", and the arrays that go with it."""
    regions, medium, given = domain.boundary.regions, domain.medium, domain.excitation
    assert regions is not None
    films = np.zeros(len(domain.kinds)) if domain.films is None else domain.films
    names = [
        next(k.__name__.lower() for k in kind.__mro__ if k in _KINDS.values())
        for kind in domain.kinds
    ]
    cutoff = domain.cutoff
    header = {
        "curves": [
            {"label": label, "condition": name, "film": float(film)}
            for label, name, film in zip(domain.boundary.names, names, films, strict=True)
        ],
        "materials": [
            {"name": name, "coefficient": float(k), "source": float(f)}
            for name, k, f in zip(medium.names, medium.coefficient, medium.source, strict=True)
        ],
        "sources": [
            {"point": _pair(z), "strength": float(q), "face": int(face)}
            for z, q, face in zip(given.points, given.strengths, given.faces, strict=True)
        ],
        "floating": [{"curves": list(c), "charge": float(q)} for c, q in domain.floating],
        "applied_gradient": _pair(given.gradient),
        "outside": int(regions.outside),
        "enclosure": int(regions.enclosure),
        "core": [_pair(z) for z in regions.core],
        "cutoff": cutoff
        and {k: float(getattr(cutoff, k)) for k in ("exponent", "error", "trusted")},
    }
    arrays = {f"chain_{name}": getattr(regions, name) for name in _CHAIN_FIELDS}
    return header, arrays | {"face_material": regions.material}


def from_file(domain: Domain, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> Domain:
    """The domain of the user's curves alone, completed. Raises ValueError."""
    curves, materials = (typed(header, key, list) for key in ("curves", "materials"))
    sources, floating = (typed(header, key, list) for key in ("sources", "floating"))
    face, twin, shift, two_sided = (arrays[f"chain_{name}"] for name in _CHAIN_FIELDS)
    material, boundary = arrays["face_material"], domain.boundary
    outside, enclosure = (typed(header, key, int) for key in ("outside", "enclosure"))
    steps, spans = np.diff(face, prepend=-1, append=len(material)), np.bincount(boundary.chain)
    require(np.isin(steps, (0, 1)).all() and steps[0] == steps[-1] == 1, "chain_face")
    require(
        (twin >= 0).all() and (twin[twin] == np.arange(len(twin))) & (spans[twin] == spans),
        "chain_twin",
    )
    walls = boundary.sides != 0
    require(np.bincount(face, walls)[np.arange(len(material)) != outside] > 0, "chain_sides")
    require((material >= -1) & (material < len(materials) - 1), "face_material")
    require(-1 <= outside < len(material) and -1 <= enclosure < len(curves), "outside or enclosure")
    require(len(curves) >= len(domain.curves), "curves")

    cutoff = header["cutoff"] and Cutoff(
        *_numbers([header["cutoff"]], "exponent", "error", "trusted")[:, 0]
    )
    low, high = map(_point, typed(header, "core", list))
    require(low != high and low.real <= high.real and low.imag <= high.imag, "core")
    regions = Regions(
        face, twin, shift, two_sided != 0, material, outside, enclosure, bool(cutoff), (low, high)
    )
    names = tuple(typed(curve, "label", str) for curve in curves)
    medium = Medium(
        tuple(typed(m, "name", str) for m in materials),
        *_numbers(materials, "coefficient", "source"),
    )
    require(medium.coefficient > 0, "coefficient")
    faces = np.array([typed(source, "face", int) for source in sources], int)
    require((faces >= 0) & (faces < len(material)), "face of a source")
    points = np.array([_point(source["point"]) for source in sources], complex)
    floats = tuple((tuple(typed(f, "curves", list)), typed(f, "charge", float)) for f in floating)
    for own, _ in floats:
        require(all(type(k) is int and 0 <= k < len(domain.curves) for k in own), "floating")
        require(np.isin(own, boundary.curve).any(), "floating")
    films = _numbers(curves, "film")[0]
    return replace(
        domain,
        boundary=replace(boundary, names=names, regions=regions),
        kinds=tuple(_KINDS[typed(curve, "condition", str)] for curve in curves),
        medium=medium,
        excitation=Excitation(
            points, _numbers(sources, "strength")[0], faces, _point(header["applied_gradient"])
        ),
        films=films if films.any() else None,
        floating=floats,
        cutoff=cutoff or None,
    )


def _pair(z: complex) -> list[float]:
    return [float(z.real), float(z.imag)]


def _point(pair: Any) -> complex:
    x, y = _numbers([dict(zip("xy", pair, strict=True))], "x", "y")[:, 0]
    return complex(x, y)


def _numbers(tables: list[Any], *keys: str) -> Array:
    """(len(keys), len(tables)), all finite."""
    values = np.array([[typed(table, key, float) for table in tables] for key in keys])
    require(np.isfinite(values), " or ".join(keys))
    return values
