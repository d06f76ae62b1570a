"""The conductors that a user gives to `line`, and the metal of each of their curves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves
from ..geometry.curves.unbounded import Unbounded
from ..io.units import quantity
from .eddy import Metal, MetalDrawing

Conductors = dict[str, tuple[Curve, ...]]
Metals = dict[str, list[tuple[Curve, Metal]]]

# The fields of `Metal`, each with its kind of quantity.
METAL_PROPERTIES = {
    "conductivity": "conductivity",
    "permeability": "number",
    "penetration_depth": "length",
    "thickness": "length",
}


def named_conductors(signals: Any, ground: Any, floating: Any) -> tuple[Conductors, int]:
    """By name the signals, the floating conductors and last the ground; and how many signals."""
    driven = _named(signals, "signal")
    if not driven:
        raise InputError("a line needs a signal conductor beside its ground; add one")
    if ground is None or (isinstance(ground, list | tuple) and not ground):
        raise InputError("a line needs a ground; give the curves of its return conductor")
    named = driven + _named(() if floating is None else floating, "floating")
    conductors = dict([*named, ("ground", as_curves(ground))])
    if len(conductors) <= len(named):
        raise InputError(
            "each conductor needs a name of its own, other than 'ground'; rename one, or give the "
            "bodies of one conductor as one list"
        )
    for name, curves in named:
        if any(isinstance(curve, Unbounded) for curve in curves):
            raise InputError(f"{name!r} is infinitely wide; make it finite, or a ground")
    return conductors, len(driven)


def _named(given: Any, role: str) -> list[tuple[str, tuple[Curve, ...]]]:
    """The name and the curves of each conductor in a dict, in a list, or on its own."""
    if isinstance(given, Mapping):
        return [(str(name), as_curves(curves)) for name, curves in given.items()]
    bodies = map(as_curves, given if isinstance(given, Iterable) else [given])
    return [(curves[0].name or f"{role} {k}", curves) for k, curves in enumerate(bodies, 1)]


def with_metals(conductors: Conductors, properties: Mapping[str, Any], units: str) -> Metals:
    """Each conductor's curves with their metals, for the user's `METAL_PROPERTIES`.

    Each of those is one value for all, or a dict by conductor of one value or one for each curve.
    None leaves the default.
    """
    found: dict[str, list[dict[str, float]]] = {n: [{} for _ in c] for n, c in conductors.items()}
    for key, given in properties.items():
        by_name = given if isinstance(given, Mapping) else dict.fromkeys(conductors, given)
        for name, values in by_name.items():
            if name not in conductors:
                raise InputError(
                    f"there is no conductor {name!r}; the names are {list(conductors)}"
                )
            what = f"the {key.replace('_', ' ')} of {name!r}"
            listed = np.array(values, object).ravel()
            if len(listed) not in (1, len(found[name])):
                raise InputError(
                    f"{what} must be one value, or one for each of its {len(found[name])} curves; "
                    f"got {values!r:.80}"
                )
            for metal, value in zip(found[name], np.resize(listed, len(found[name])), strict=True):
                if value is not None:
                    metal[key] = _positive(value, METAL_PROPERTIES[key], what, units)
    for metal in (metal for metals in found.values() for metal in metals):
        if "penetration_depth" in metal:
            metal.setdefault("conductivity", np.inf)  # no loss, unless normal electrons are given
    return {
        name: [(curve, Metal(**metal)) for curve, metal in zip(curves, found[name], strict=True)]
        for name, curves in conductors.items()
    }


def with_solid_bodies(metals: Metals, thickness: Any, signals: int, walls: Any) -> Metals:
    """The `metals`, with a shared thickness removed from the curves that outline solid bodies.

    `thickness` is the user's argument. `signals` and `walls` are as for a `MetalDrawing`. Raises
    InputError if that leaves no sheet to which the thickness applies.
    """
    if isinstance(thickness, Mapping):
        single = (name for name, given in thickness.items() if np.size(given) == 1)
        groups = [[n] for n in single if len(metals[n]) > 1 and metals[n][0][1].thickness]
    else:
        groups = [] if thickness is None else [list(metals)]
    if not groups:
        return metals
    plain = {n: [(c, replace(m, thickness=None)) for c, m in own] for n, own in metals.items()}
    flags = iter(MetalDrawing(tuple(plain.items()), signals, **walls).solid_curves())
    solid = {name: [next(flags) for _ in own] for name, own in metals.items()}
    found = dict(metals)
    for group in groups:
        if all(all(solid[name]) for name in group):
            raise InputError(
                "the metal's thickness is for sheets, planes and shields, and the curves of "
                f"{', '.join(map(repr, group)):.80} are all solid bodies or tubes; leave it out"
            )
        for name in group:
            found[name] = [(plain if s else metals)[name][k] for k, s in enumerate(solid[name])]
    return found


def _positive(value: Any, kind: str, what: str, units: str) -> float:
    """A positive quantity in SI units; a length with no unit is in `units`."""
    number = quantity(value, kind, what, bare=units if kind == "length" else None)
    if number <= 0:
        raise InputError(f"{what} must be a positive number, not {value!r}")
    return number
