"""Words that go into output files."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..problem.materials import Medium
from ..problem.physics.physics import Physics
from ..problem.tensors import as_text

UNCONVERGED = "NOT CONVERGED"
_LONGEST = 28  # characters of a name in a picture
_DIGITS = 4  # of a material's numbers


class Words(NamedTuple):
    """What one physics calls the parts of a picture, and the vector that its files hold.

    Attributes:
        level_line, field_line: the lines of constant potential, and those along the flux.
        body: a region with no field, at one potential.
        vector: the name of `turn` times ∇u, with vectors as complex numbers.
    """

    level_line: str
    field_line: str
    body: str
    vector: str
    turn: complex = 1


_WORDS = {
    None: Words("equipotential", "field line", "u constant", "gradient"),
    "electrostatics": Words("equipotential", "field line", "metal", "electric field E", -1),
    "current": Words("equipotential", "current line", "electrode", "electric field E", -1),
    "heat": Words("isotherm", "heat flow line", "isothermal", "temperature gradient"),
    "magnetostatics": Words("flux line", "", "no field", "flux density B", -1j),
}


def words(physics: Physics) -> Words:
    """The words that a problem's physics uses in pictures and files."""
    return _WORDS[physics.kind]


def title(physics: Physics, quantity: str) -> str:
    """A quantity's name and symbol, such as "temperature T"; with no physics, the symbol alone."""
    symbol = physics.symbol(quantity)
    return f"{physics.name(quantity)} {symbol}" if physics.kind else symbol


def with_unit(name: str, unit: str) -> str:
    """Such as "x (mm)"; or the name alone, if the unit is ""."""
    return f"{name} ({unit})" if unit else name


def name_with_unit(physics: Physics, quantity: str, qualifier: str = "") -> str:
    """Such as "force by material (N/m)", for the `qualifier` " by material"."""
    return with_unit(physics.name(quantity) + qualifier, physics.unit(quantity))


def material_labels(medium: Medium) -> list[str]:
    """Each material's name and k, and any current or remanence; the background is last."""
    physics = medium.physics
    labels = []
    for number, name in enumerate(medium.names):
        stated = as_text(medium.stated_property(number), _DIGITS)
        parts = []
        if number in medium.currents:
            parts.append(f"{medium.currents[number] * physics.factor('flux'):.{_DIGITS}g} A")
        if number in medium.remanences:
            remanence = np.abs(medium.remanences[number]) * physics.factor("gradient")
            parts.append(f"{remanence:.{_DIGITS}g} T")
        if stated != "1" or not parts:
            parts.append(f"{physics.symbol('coefficient')} = {stated}" if physics.kind else stated)
        labels.append(f"{shortened(name)}: {', '.join(parts)}")
    return labels


def printable(name: str) -> str:
    """A name with a space for each character that XML, UTF-8 or one line cannot hold."""
    return "".join(c if c.isprintable() else " " for c in name)


def shortened(name: str) -> str:
    """A printable name that is short enough for a picture."""
    return printable(name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…")
