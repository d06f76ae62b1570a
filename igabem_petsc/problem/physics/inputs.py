"""From the user's SI values to the solver's numbers, and what a physics refuses or doubts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError
from ..conditions.condition import Condition
from ..domain import Domain
from ..materials import Material
from ..sources import Source
from ..statement import Statement
from .physics import SAME_UNIT, Physics
from .quantities import CONDITIONS, MAGNETIC_PROPERTIES

_INPUT_NAMES = {  # of the quantities that conditions give
    "potential": "given potential",
    "gradient": "Neumann data",
    "density": "given flux",
    "flux": "floating charge",
    "film_coefficient": "film coefficient",
    "contact_resistance": "contact resistance",
}


def in_solver_units(statement: Statement) -> Statement:
    """A copy of the user's `statement` in which each SI value is divided by its `Physics.factor`.

    Raises InputError for a condition or a property that its physics cannot use.
    """
    physics = statement.physics
    for material in statement.materials:
        _check_material(material, physics)
    if physics.kind is None:
        return statement
    return replace(
        statement,
        conditions=scaled_conditions(statement.conditions, physics),
        materials=tuple(_scaled_material(material, physics) for material in statement.materials),
        sources=tuple(
            Source(source.point, source.strength / physics.factor("flux"))
            for source in statement.sources
        ),
        gradient=statement.gradient / physics.factor("gradient"),
    )


def scaled_conditions(conditions: Iterable[Condition], physics: Physics) -> tuple[Condition, ...]:
    """Copies with the solver's numbers. A condition that is listed twice gives one copy twice."""
    listed = tuple(conditions)
    if physics.kind is None:
        return listed
    copies = {condition: copy(condition) for condition in listed}
    for condition in copies.values():
        for attribute, quantity in CONDITIONS[condition.key].items():
            physics.require(quantity, f"a {type(condition).__name__} condition")
            value = getattr(condition, attribute)
            if (factor := physics.factor(quantity)) != 1:
                scaled = _Divided(value, factor) if callable(value) else value / factor
                setattr(condition, attribute, scaled)
    return tuple(copies[condition] for condition in listed)


@dataclass(frozen=True, eq=False)
class _Divided:
    """A user's `function` over a `divisor`. What is no number is passed on, to be refused."""

    function: Callable[..., Any]
    divisor: float

    def __call__(self, *arguments: Any) -> Any:
        values = self.function(*arguments)
        numeric = np.asarray(values).dtype.kind in "biuf"
        return np.divide(values, self.divisor, dtype=float) if numeric else values


def _scaled_material(material: Material, physics: Physics) -> Material:
    """A copy whose source, current and remanence are the solver's numbers. k stays as it is."""
    scaled = copy(material)
    scaled.source = material.source / physics.factor("source")
    if material.current is not None:
        scaled.current = material.current / physics.factor("flux")
    if material.remanence is not None:
        scaled.remanence = material.remanence / physics.factor("gradient")
    return scaled


def _check_material(material: Material, physics: Physics) -> None:
    """Raise InputError if a material has a property that the physics cannot use."""
    which = f"the material {material.name!r}" if material.name else "a material"
    given = [key for key in MAGNETIC_PROPERTIES if getattr(material, key) is not None]
    if given and not physics.magnetic:
        raise InputError(
            f'{which} has a {given[0]}, which needs physics="magnetostatics"; ask for that, or '
            f"leave the {given[0]} out"
        )
    if physics.magnetic and material.permeability is None and np.any(material.coefficient != 1):
        raise InputError(
            f"{which} has a coefficient, which in magnetostatics could mean μ or 1/μ; give its "
            "relative `permeability` instead"
        )


def physics_warnings(statement: Statement, domain: Domain) -> list[str]:
    """The warnings that the inputs of a statement, whose domain is given, may not act as meant."""
    unscaled, unstated = _unscaled_inputs(statement), _unstated_background(statement, domain)
    return unscaled + unstated + _lost_drives(statement, domain) + _other_scale(statement)


def _other_scale(statement: Statement) -> list[str]:
    """A warning for each unit of a drawing whose curves the statement takes in another unit.

    Only a physics makes results depend on that, so without one the list is empty.
    """
    physics = statement.physics
    if not physics.kind:
        return []
    curves = (*statement.curves, *(c for material in statement.materials for c in material.shape))
    drawn = {curve._drawn_in for curve in curves if curve._drawn_in}
    return [
        f"some curves come from a drawing in {name}, but their lengths are taken in "
        f'{physics.units}; give units="{name}"'
        for name, metres in sorted(drawn)
        if abs(metres / physics.metres - 1) > SAME_UNIT
    ]


def _lost_drives(statement: Statement, domain: Domain) -> list[str]:
    """A warning for each magnet or heated material that fills no part of the domain."""
    if domain.boundary.chain_shift.any():  # a pattern may go on beyond its periodic cell
        return []
    shaped = [material for material in statement.materials if material.shape]
    return [
        f"the material {domain.medium.names[k]!r} lies outside the domain or under a later "
        f"material, so its {'source' if material.source else 'remanence'} is not used; move it, "
        "or list it last"
        for k, material in enumerate(shaped)
        if (material.source or np.any(material.remanence))
        and k not in domain.boundary.face_material
    ]


def _unscaled_inputs(statement: Statement) -> list[str]:
    """A list with the warning that some inputs are not converted to the drawing's unit, or [].

    With `units` but no `physics`, a number such as a film coefficient or a volume source is taken
    per drawn unit, though the user probably gave it per metre. The warning names the kinds that the
    statement has.
    """
    physics = statement.physics
    if physics.kind or physics.units in (None, "m"):
        return []
    names = [name for name, quantity in _inputs(statement) if physics.length_power(quantity)]
    if not names:
        return []
    listed = ", ".join(dict.fromkeys(names))
    return [
        f"lengths are in {physics.units}, but without `physics` nothing is converted, so these are "
        f"taken as they stand, with {physics.units} for the metre: {listed}. If they are in SI "
        'units, set `physics`, such as physics = "heat"'
    ]


def _inputs(statement: Statement) -> Iterator[tuple[str, str]]:
    """What to call each of a statement's numbers that is not zero, and its quantity."""
    for condition in dict.fromkeys(statement.conditions):
        for attribute, quantity in CONDITIONS[condition.key].items():
            if getattr(condition, attribute):
                yield _INPUT_NAMES[quantity], quantity
    if any(material.source for material in statement.materials):
        yield "volume source", "source"
    if any(source.strength for source in statement.sources):
        yield "ring source", "flux"
    if statement.gradient:
        yield "applied gradient", "gradient"


def _unstated_background(statement: Statement, domain: Domain) -> list[str]:
    """The warning, if any, that part of the field lies where no conductivity is given."""
    physics = statement.physics
    if physics.kind not in ("heat", "current") or any(not m.shape for m in statement.materials):
        return []
    boundary = domain.boundary
    if not (boundary.live.any(axis=1) & (boundary.face_material[boundary.face] < 0)).any():
        return []
    return [
        f"the background has no {physics.name('coefficient')}, so 1 {physics.unit('coefficient')} "
        "is taken; give it as a material with no shape"
    ]
