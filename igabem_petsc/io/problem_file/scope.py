"""What the numbers of a problem file may refer to: its parameters, and its unit of length."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

from ...errors import InputError
from ..units import KINDS, NUMBER, PREFIXES, kinds_of, quantity, split_unit
from .dimensions import Dimension
from .formula_parser import MAX_LENGTH
from .formula_terms import CONSTANTS

# A parameter cannot be an angle, since keys take degrees and functions radians; and inside a
# formula, % is the remainder.
_IN_FORMULAS = ("length", "conductivity", "current", "voltage", "flux_density")

_WORD = r"[^\W\d_²³]+"
# A number, a word and any power of that word inside a formula, as in 2.5mm^2. The only units with a
# slash there are S/m and S/cm.
_WITH_UNIT = re.compile(
    rf"(?<![\w.])(?P<number>{NUMBER})\s*(?P<unit>{_WORD}(?:(?<=[sS])/c?[mM])?)"
    r"(?:(?:\s*(?:\^|\*\*)\s*)?(?P<power>[23²³]))?(?![\w(.])"
)
# A whole text that is a number and then something like a unit. The exponent of 1e-3 is none.
_LONE = re.compile(
    rf"(?P<number>[-+\u2212]?{NUMBER}(?:/\d+)?)\s*(?![eE][-+]?\d)"
    rf'(?P<unit>(?=[^\W\d_]|[%°"\u2033])(?P<word>[^\W\d_]*).*)'
)
# Units that people write under keys which take none, as a prefix, a symbol and a denominator.
_FOREIGN_UNIT = re.compile(r"([kMmuµnp]?)([VAWCF]|[Vv]olts?|°[CF]?|deg\w*|K)(/\S.*)?")


@dataclass
class Scope:
    """The file's `units`, and the `values` and `dimensions` of its parameters by name.

    `converted` becomes true when a length with a unit of its own is read. `axisymmetric` says
    that x is a radius.
    """

    units: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    dimensions: dict[str, Dimension] = field(default_factory=dict)
    converted: bool = False
    axisymmetric: bool = False

    def value(self, text: str, kind: str) -> float:
        """A number with a unit: a length in the file's `units`, and any other kind in SI."""
        if kind != "length":
            return quantity(text, kind, "it")
        length = quantity(text, kind, "it", to=self.units)
        if self.units is None:
            raise InputError(
                "a length with a unit is converted to the file's `units`, and there are none; "
                'write units = "mm" or so at its top'
            )
        self.converted = True
        return length


def power_of(match: re.Match[str]) -> int:
    """The power of the unit in a `match` of `quantities_in`: 2 for "2.5mm^2", and 1 for none."""
    return unicodedata.digit(match["power"] or "1")


def lone_kind(text: str, kind: str | None, names: Collection[str]) -> str | None:
    """The kind as which to read a text that is one number and a unit; None for any other text.

    `kind` is that of the key, or None for a parameter. `names` are those that formulas know.
    """
    found = _LONE.fullmatch(text.strip())
    if not found or _is_name(found["word"], kind, names):
        return None
    unit = found["unit"]
    kinds = kinds_of("".join(unit.split()))
    accepted = [kind] if kind else [*_IN_FORMULAS, "number"]
    if fitting := [own for own in accepted if own in kinds]:
        return fitting[0]
    if (foreign := _FOREIGN_UNIT.fullmatch(unit)) and (kind == "number" or not kinds):
        raise InputError(_without_unit(found["number"], *foreign.groups("")))
    if len(unit) == 1 and unit.isalpha():  # more likely a factor that lacks its *
        return None
    if kinds and not kind:
        raise InputError(f"a parameter cannot be {KINDS[kinds[0]].name}; leave the unit out")
    # Reading it as the key's kind raises the error that names both kinds, or the unknown unit.
    return kind if kinds or (unit.isalpha() and kind != "number") else None


def quantities_in(
    text: str, kind: str | None, names: Collection[str]
) -> list[tuple[re.Match[str], str]]:
    """Each number with a unit in a formula, and its kind: a length, or of the key's `kind`."""
    if len(text) > MAX_LENGTH:
        return []
    accepted = [own for own in _IN_FORMULAS if kind is None or own in (kind, "length")]
    found = []
    for match in _WITH_UNIT.finditer(text):
        fitting = [own for own in accepted if own in kinds_of(match["unit"])]
        if not fitting or _is_name(match["unit"], kind, names):
            continue
        if kind != "number" and text[: match.start()].rstrip().endswith("/"):
            raise InputError(
                f"/{match[0]} is ambiguous; write /({match[0]}) to divide by it, or "
                f"/{match['number']}*1{match['unit']} if the unit is that of the quotient"
            )
        if text[match.end() :].lstrip().startswith(("^", "**")):
            raise InputError(
                f"the power after {match[0]} may be that of its unit alone; write ({match[0]}) if "
                "it is that of both"
            )
        found.append((match, fitting[0]))
    return found


def _is_name(unit: str, kind: str | None, names: Collection[str]) -> bool:
    """Whether a unit may be a name that lacks its *, as in "2m" beside a parameter m.

    The capitals of 2A and 1.2T mark them as units under the keys that want those.
    """
    known = unit.lower() in names or unit.lower() in CONSTANTS
    return known and (kind in (None, "length", "number") or unit.islower())


def _without_unit(number: str, prefix: str, unit: str, per: str) -> str:
    """The advice for a number whose unit is a `prefix`, a `unit` and a denominator `per`."""
    if per:
        return "numbers have no units here; give it in the same units as the other values"
    if not prefix or "/" in number:
        return "numbers have no units here; " + ("convert it" if prefix else f"write {number}")
    plain = split_unit(number, "it")[0] * PREFIXES[prefix.replace("µ", "u")]
    return f"numbers have no units here; write {plain:.15g} for it in {unit}"
