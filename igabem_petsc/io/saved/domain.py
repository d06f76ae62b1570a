"""The part of a saved solution that describes its domain: curves, faces, conditions and sources.

What is read is not trusted. Anything inconsistent raises ValueError, or another of the errors that
`store` reports as damage.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._types import Array, Reals
from ...geometry.arrangement.arrangement import Arrangement
from ...geometry.curves.curve import Curve
from ...geometry.curves.unbounded import Unbounded
from ...problem.conditions import BY_KEY
from ...problem.conditions.condition import Condition
from ...problem.domain import Cutoff, Domain, completed_conditions
from ...problem.materials import Medium
from ...problem.physics.physics import KINDS, Physics
from ...problem.sources import Excitation
from ...problem.tensors import as_coefficient, as_matrix, geometric_mean
from .format import number, require, typed

Header = Mapping[str, Any]
Arrays = Mapping[str, Array]
_OF_SPANS = "points", "weights", "vertices", "continuity", "curve", "parameters", "chain"
_OF_FACES = "chain_face", "chain_twin", "chain_shift", "chain_two_sided", "chain_live"
_OF_CUTOFF = "exponent", "error", "trusted"


def to_file(domain: Domain) -> tuple[dict[str, Any], dict[str, Array]]:
    """The entries of the header, and the arrays, that describe a domain."""
    domain.require_harmonic("a saved solution")
    boundary = domain.boundary
    curves = domain.curves
    medium = domain.medium
    excitation = domain.excitation
    holders: dict[Condition, list[int]] = {}
    for index, condition in enumerate(domain.conditions[: len(curves)]):
        holders.setdefault(condition, []).append(index)
    sources = zip(
        excitation.points, excitation.strengths, excitation.faces, excitation.shares, strict=True
    )
    grounded = boundary.enclosure >= 0 and domain.conditions[boundary.enclosure].data_are_potentials
    header = {
        "exterior": bool(boundary.exterior),
        "logarithmic": bool(domain.logarithmic),
        "axisymmetric": bool(medium.physics.axisymmetric),
        "physics": medium.physics.kind,
        "units": medium.physics.units,
        "metres": float(medium.physics.metres),
        "curves": [_curve_entry(curve) for curve in curves],
        "labels": list(boundary.names),
        "conditions": [{"key": c.key, "curves": held, **c.saved()} for c, held in holders.items()],
        "materials": [_material_entry(medium, k) for k in range(len(medium.names))],
        "materials_stated": medium.stated,
        "sources": [
            {"point": _pair(z), "strength": float(q), "face": int(face), "share": float(share)}
            for z, q, face, share in sources
        ],
        "applied_gradient": _pair(excitation.gradient),
        "outside": int(boundary.outside),
        "enclosure": int(boundary.enclosure),
        "enclosure_grounded": bool(grounded),
        "box": [_pair(z) for z in boundary.box],
        "cutoff": domain.cutoff and {key: float(getattr(domain.cutoff, key)) for key in _OF_CUTOFF},
    }
    arrays = {
        "curve_knots": np.concatenate([[], *(curve.knots for curve in curves)]),
        "curve_points": np.concatenate([np.zeros((0, 2)), *(c.control_points for c in curves)]),
        "curve_weights": np.concatenate([[], *(curve.weights for curve in curves)]),
        **{f"span_{name}": getattr(boundary, name) for name in _OF_SPANS},
        **{name: getattr(boundary, name) for name in _OF_FACES},
        "chain_sides": boundary.sides,
        "face_material": boundary.face_material,
    }
    return header, arrays


def from_file(header: Header, arrays: Arrays) -> Domain:
    """The domain that `to_file` described, from arrays whose shapes have been checked."""
    curves = _curves(typed(header, "curves", list), arrays)
    medium = _medium(header)
    boundary = _boundary(header, arrays)
    material = boundary.face_material
    require((material >= -1) & (material < len(medium.names) - 1), "face_material")
    require(len(boundary.names) >= len(curves), "labels")
    require(boundary.enclosure == -1 or boundary.enclosure >= len(curves), "enclosure")
    conditions = _conditions(typed(header, "conditions", list), curves)
    grounded = typed(header, "enclosure_grounded", bool)
    cutoff = header["cutoff"]
    domain = Domain(
        curves=curves,
        boundary=boundary,
        conditions=completed_conditions(conditions, boundary, grounded),
        medium=medium,
        excitation=_excitation(header, len(material)),
        logarithmic=typed(header, "logarithmic", bool),
        layers_alone=boundary.axisymmetric and boundary.outside >= 0,
        cutoff=Cutoff(*_numbers([cutoff], *_OF_CUTOFF)[:, 0]) if cutoff else None,
    )
    for conductor in domain.floating:
        require(np.isin(conductor.curves, boundary.curve).any(), "floating conductor")
    return domain


def _curve_entry(curve: Curve) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "name": curve.name,
        "degree": curve.degree,
        "points": len(curve.weights),
        "closed": curve.closed,
    }
    if isinstance(curve, Unbounded):
        entry["corners"] = [list(map(number, corner)) for corner in curve.corners]
    return entry


def _curves(entries: list[Any], arrays: Arrays) -> tuple[Curve, ...]:
    """The user's curves, from their entries in the header and the arrays that hold them all."""
    knots, points, weights = (arrays[f"curve_{name}"] for name in ("knots", "points", "weights"))
    curves = []
    for entry in entries:
        degree = typed(entry, "degree", int)
        count = typed(entry, "points", int)
        closed = typed(entry, "closed", bool)
        first_knots, knots = np.split(knots, [count + degree + 1])
        curve = Curve(degree, first_knots, points[:count], weights[:count], closed, entry["name"])
        if "corners" in entry:
            corners = np.array(typed(entry, "corners", list), float)
            require(corners.shape[1:] == (2,) and not np.isnan(corners).any(), "corners")
            curve = Unbounded(corners, closed, entry["name"])
        curves.append(curve)
        points = points[count:]
        weights = weights[count:]
    require(len(knots) == len(points) == 0, "curves")
    return tuple(curves)


def _boundary(header: Header, arrays: Arrays) -> Arrangement:
    """The arrangement, with its faces and twins checked."""
    labels = typed(header, "labels", list)
    require([type(label) is str for label in labels], "labels")
    low, high = map(_point, typed(header, "box", list))
    require(low != high and low.real <= high.real and low.imag <= high.imag, "box")
    spans_by_name: dict[str, Any] = {name: arrays[f"span_{name}"] for name in _OF_SPANS}
    boundary = Arrangement(
        **spans_by_name,
        names=tuple(labels),
        sides=arrays["chain_sides"],
        chain_face=arrays["chain_face"],
        chain_twin=arrays["chain_twin"],
        chain_shift=arrays["chain_shift"],
        chain_two_sided=arrays["chain_two_sided"] != 0,
        chain_live=arrays["chain_live"] != 0,
        face_material=arrays["face_material"],
        exterior=typed(header, "exterior", bool),
        outside=typed(header, "outside", int),
        enclosure=typed(header, "enclosure", int),
        endless=bool(header["cutoff"]),
        box=(low, high),
        axisymmetric=typed(header, "axisymmetric", bool),
    )
    faces = len(boundary.face_material)
    steps = np.diff(boundary.chain_face, prepend=-1, append=faces)
    require(np.isin(steps, (0, 1)).all() and steps[0] == steps[-1] == 1, "chain_face")
    twin = boundary.chain_twin
    spans = np.bincount(boundary.chain)
    require(twin >= 0, "chain_twin")
    require((twin[twin] == np.arange(len(twin))) & (spans[twin] == spans), "chain_twin")
    require(-1 <= boundary.outside < faces and boundary.enclosure < len(labels), "outside")
    walled = np.bincount(boundary.chain_face, boundary.sides != 0) > 0
    require(walled | (np.arange(faces) == boundary.outside), "chain_sides")
    return boundary


def _conditions(entries: list[Any], curves: tuple[Curve, ...]) -> list[Condition]:
    """The condition of each of the user's `curves`, from the header's entries."""
    by_curve: dict[int, Condition] = {}
    for entry in entries:
        held = typed(entry, "curves", list)
        require([type(k) is int and 0 <= k < len(curves) for k in held], "conditions")
        kind = BY_KEY[typed(entry, "key", str)]
        saved = {name: typed(entry, name, float) for name in kind.parameters}
        by_curve |= dict.fromkeys(held, kind.restored([curves[k] for k in held], saved))
    require(len(by_curve) == len(curves), "conditions")
    return [by_curve[k] for k in range(len(curves))]


def _material_entry(medium: Medium, index: int) -> dict[str, Any]:
    remanence = medium.remanences.get(index)
    return {
        "name": medium.names[index],
        "coefficient": np.asarray(medium.given_coefficient(index)).tolist(),
        "source": float(medium.source[index]),
        "current": medium.currents.get(index),
        "remanence": None if remanence is None else _pair(remanence),
    }


def _physics(header: Header) -> Physics:
    kind = header["physics"]
    units = header["units"]
    metres = float(_numbers([header], "metres")[0, 0])
    require(kind is None or kind in KINDS, "physics")
    require(type(units) is str or (units is None and kind is None), "units")
    require(metres > 0, "metres")
    return Physics(kind, units, metres, typed(header, "axisymmetric", bool))


def _medium(header: Header) -> Medium:
    materials = typed(header, "materials", list)
    given = [as_coefficient(material["coefficient"], "a material") for material in materials]
    numbered = list(enumerate(materials))
    return Medium(
        names=tuple(typed(material, "name", str) for material in materials),
        coefficient=np.array([geometric_mean(k) for k in given]),
        source=_numbers(materials, "source")[0],
        stated=typed(header, "materials_stated", bool),
        tensors=np.array([as_matrix(k) for k in given]) if np.ndarray in map(type, given) else None,
        currents={
            k: float(_numbers([m], "current")[0, 0])
            for k, m in numbered
            if m["current"] is not None
        },
        remanences={k: _point(m["remanence"]) for k, m in numbered if m["remanence"] is not None},
        physics=_physics(header),
    )


def _excitation(header: Header, face_count: int) -> Excitation:
    sources = typed(header, "sources", list)
    faces = np.array([typed(source, "face", int) for source in sources], int)
    require((faces >= 0) & (faces < face_count), "face of a source")
    shares = _numbers([{"share": 1.0} | source for source in sources], "share")[0]
    require((shares > 0) & (shares <= 1), "share of a source")
    return Excitation(
        points=np.array([_point(source["point"]) for source in sources], complex),
        strengths=_numbers(sources, "strength")[0],
        faces=faces,
        shares=shares,
        gradient=_point(header["applied_gradient"]),
    )


def _pair(z: complex) -> list[float]:
    return [float(z.real), float(z.imag)]


def _point(pair: Any) -> complex:
    x, y = _numbers([dict(zip("xy", pair, strict=True))], "x", "y")[:, 0]
    return complex(x, y)


def _numbers(tables: list[Any], *keys: str) -> Reals:
    """(len(keys), len(tables)) the tables' values under the keys, which must all be finite."""
    values = np.array([[typed(table, key, float) for table in tables] for key in keys])
    require(np.isfinite(values), " or ".join(keys))
    return values
