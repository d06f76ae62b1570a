"""The user's words for a physics and a unit of length, read as a `Physics`."""

from __future__ import annotations

from typing import Any

from ..problem.physics.physics import KINDS, Physics
from ..validation import as_choice, as_flag
from .units import metres_in, unit_name


def as_physics(physics: Any, units: Any, axisymmetric: Any = False) -> Physics:
    """The `Physics` of the user's arguments or keys of these names. Raises InputError for bad ones.

    With a physics, lengths are metres by default.
    """
    name = None if units is None else unit_name(units)
    revolved = as_flag(axisymmetric, "axisymmetric")
    if physics is None:
        return Physics(units=name, axisymmetric=revolved)
    kind = as_choice(physics, "physics", KINDS)
    return Physics(kind, name or "m", metres_in(name or "m"), revolved)
