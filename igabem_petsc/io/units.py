"""The one reader of quantities as people write them, for flags, problem files and Python.

A caller names the kind of quantity in one word, a key of `KINDS`, and gets a float:

    quantity("2.4G", "frequency", "--frequency")                 2.4e9, in Hz
    quantity("50ohm", "impedance", "--reference")                50.0, in Ω
    quantity("1oz", "length", "--thickness", to="mm")            0.035
    quantity(0.3, "length", "--width", bare="mm")                0.0003, in m
    quantity("2%", "number", "--loss-tangent")                   0.02
    quantities(["1MHz", 1e9], "frequency", "the frequencies")    an array of the same shape
    read_range("1GHz:3GHz:3", "frequency", "--sweep")            [1e9, 2e9, 3e9]

In each function `what` names the flag, key or argument in messages. Signs are left to the caller.
Letter case matters only where it tells two units of one kind apart, as in mS/m and MS/m.
"""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from .._types import Reals
from ..errors import InputError
from ..geometry.measures import ULPS

_INCH = 25.4e-3
METRES = {
    "m": 1.0,
    "cm": 1e-2,
    "mm": 1e-3,
    "um": 1e-6,
    "nm": 1e-9,
    "mil": 25.4e-6,
    "in": _INCH,
    "dm": 0.1,
    "km": 1e3,
    "ft": 0.3048,
    "yd": 0.9144,
    "mi": 1609.344,
    "uin": 25.4e-9,
    "pt": _INCH / 72,
    "pc": _INCH / 6,
    "px": _INCH / 96,  # as CSS and SVG define it
    "oz": 35e-6,  # the nominal thickness of an ounce of copper on a square foot
}
_METRIC = {"": "", "k": "kilo", "d": "deci", "c": "centi", "m": "milli", "u": "micro", "n": "nano"}
_WORDS = {  # other spellings of lengths, each also with a plural s
    **{f"{word}met{end}": f"{p}m" for p, word in _METRIC.items() for end in ("re", "er")},
    **dict.fromkeys(("inch", "inche", '"'), "in"),
    **dict.fromkeys(("foot", "feet"), "ft"),
    **dict.fromkeys(("microinch", "microinche"), "uin"),
    **dict.fromkeys(("mil", "thou"), "mil"),
    "micron": "um",
    "yard": "yd",
    "point": "pt",
    "pixel": "px",
    "ounce": "oz",
}
_LENGTH_SYMBOLS = (
    {symbol: symbol for symbol in METRES}
    | _WORDS
    | {f"{word}s": symbol for word, symbol in _WORDS.items()}
)
PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3}
PREFIXES |= {"k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}

NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
# A number, any denominator as in 1/2oz, and any unit.
_QUANTITY = re.compile(rf'([-+]?{NUMBER})(?:/([1-9]\d*))?\s*((?:[^\W\d_]|[%°"])[^\d,:]*)?')
_MIXED_FRACTION = re.compile(r"^(\d*) ?([¼½¾])|^(\d+) ([13]/[24])(?!\d)")  # as in 1½oz or 1 1/2oz
_PER_AREA = re.compile(r"(?i)(?<=oz) ?/ ?(ft\^?2|ft²|sq\.? ?ft)$")  # which ounces of copper imply
_MOST_STEPS = 100_000
_STEEPEST_FALL = 10  # nobody writes a falling linear range over more than a decade as 30:1GHz


@dataclass(frozen=True)
class Kind:
    """A kind of quantity: its `name` and an `example` for messages, and the sizes of its units.

    The first of the units has the size 1. It is the SI unit, but for angles, which are in degrees.
    """

    name: str
    example: str
    sizes: dict[str, float]

    def readings(self, unit: str) -> dict[float, str]:
        """The sizes that a unit may mean, each with its proper spelling; none if it is unknown."""
        if unit in self.sizes:
            return {self.sizes[unit]: unit}
        alike = (known for known in reversed(self.sizes) if known.lower() == unit.lower())
        return {self.sizes[known]: known for known in alike}


def _prefixed(prefixes: str, *symbols: str, size: float = 1.0) -> dict[str, float]:
    """The sizes of a unit's `symbols`, alone and after each of some SI prefixes."""
    factors = {"": 1.0} | {prefix: PREFIXES[prefix] for prefix in prefixes}
    return {p + symbol: factor * size for p, factor in factors.items() for symbol in symbols}


_SECONDS = _prefixed("munpf", "s", "sec")
KINDS = {
    "length": Kind(
        "a length",
        "0.3mm, 35um, 8mil or 1oz",
        {word: METRES[symbol] for word, symbol in _LENGTH_SYMBOLS.items()},
    ),
    # There is no millihertz, so mhz and mHz are megahertz.
    "frequency": Kind(
        "a frequency",
        "1e9, 1GHz or 1G",
        _prefixed("kMGT", "Hz", "hertz", "") | {"meg": 1e6},
    ),
    "impedance": Kind(
        "an impedance",
        "50 or 50ohm",
        _prefixed("mkM", "ohm", "ohms", "Ohm", "Ohms", "Ω", "R") | {"k": 1e3},
    ),
    "conductivity": Kind(
        "a conductivity",
        "5.8e7 or 58MS/m",
        _prefixed("pnumkM", "S/m")
        | _prefixed("pnumkM", "S/cm", size=100)
        | {"M": 1e6, "%IACS": 58e4},  # a hundredth of standard annealed copper
    ),
    "time": Kind("a time", "1e-9, 1ns or 35ps", _SECONDS),
    "delay": Kind(
        "a delay per length",
        "6e-9, 6ps/mm or 150ps/in",
        {
            f"{time}/{length}": _SECONDS[time] / METRES[_LENGTH_SYMBOLS[length]]
            for time in ("s", "us", "ns", "ps", "fs")
            for length in ("m", "km", "cm", "mm", "um", "in", "inch", "ft")
        },
    ),
    "current": Kind("a current", "10, 10A or 2kA", _prefixed("numkM", "A", "amp", "amps")),
    "voltage": Kind("a voltage", "10, 10V or 2kV", _prefixed("umkM", "V", "volt", "volts")),
    "flux_density": Kind(
        "a flux density",
        "1.2, 1.2T or 400mT",
        _prefixed("num", "T", "tesla") | _prefixed("k", "G", "gauss", size=1e-4),
    ),
    "angle": Kind(
        "an angle",
        "90, 90deg or 1.57rad",
        dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0) | {"rad": 180 / math.pi},
    ),
    "number": Kind("a plain number", "0.02 or 2%", {"": 1.0, "%": 1e-2, "ppm": 1e-6}),
}


def split_unit(value: Any, what: str) -> tuple[float, str]:
    """The number in a value such as 0.3, "35 µm" or "1/2oz", and its unit or "".

    A unit of length comes back as its key in `METRES`, and any other as it is written. This checks
    no unit; use it to ask whether there is one, or whether it is "%", and `quantity` for the value.
    """
    number, unit = _split(value, what)
    return number, _LENGTH_SYMBOLS.get(unit.lower(), unit)


def quantity(
    value: Any, kind: str, what: str, *, bare: str | None = None, to: str | None = None
) -> float:
    """The value of a number, or of a text with or without a unit.

    Args:
        value: such as 50, "50" or "50 ohm". A conductivity may also be inf or "inf".
        kind: a key of `KINDS`. A unit of another kind raises an `InputError` that names both.
        what: the flag, key or argument, for messages.
        bare: the unit of a number that has none. By default it is the SI unit, but a length other
            than 0 is then refused.
        to: the unit of the result, by default the SI unit.
    """
    if kind == "conductivity" and str(value).strip().lower() in ("inf", "+inf", "infinity"):
        return math.inf
    number, unit = _split(value, what)
    if kind == "length" and number and not (unit or bare):
        raise missing_unit(what, number)
    size = _size(unit, kind, f"{what} is {str(value).strip()!r:.80}") if unit else _unit(bare, kind)
    result = _scaled(number, size / _unit(to, kind))
    if not math.isfinite(result):
        raise InputError(f"{what} must be a finite number, not {str(value).strip()!r:.80}")
    return result


def quantities(values: Any, kind: str, what: str, *, bare: str | None = None) -> Reals:
    """The `quantity` of each of some values, in SI units, as an array of their shape."""
    given = np.array(values, dtype=object)
    numbers = [quantity(value, kind, what, bare=bare) for value in given.flat]
    return np.array(numbers, dtype=float).reshape(given.shape)


def coordinates(values: Any, units: str | None, what: str) -> Reals:
    """Some lengths in a drawing's `units`, as an array of their shape. A bare one is in those."""
    given = np.array(values, dtype=object)
    if not units and (named := [one for one in given.flat if split_unit(one, what)[1]]):
        raise InputError(
            f"{what} has {named[0]}, but the problem has no units; give plain coordinates"
        )
    numbers = [quantity(one, "length", what, bare=units or "m", to=units) for one in given.flat]
    return np.array(numbers, dtype=float).reshape(given.shape)


def metres(value: Any, default: str | None, what: str) -> float:
    """A length in metres, from one that has a unit, or else is in the `default` one."""
    return quantity(value, "length", what, bare=default)


def hertz(value: Any, what: str = "the frequency") -> float:
    """A frequency in Hz, which is not negative."""
    frequency = quantity(value, "frequency", what)
    if frequency < 0:
        raise InputError(f"{what} must not be negative, not {str(value).strip()!r}")
    return frequency


def metres_in(unit: Any) -> float:
    """The length of one unit: a name in any spelling, or a drawing's, such as "0.1 mm"."""
    factor, symbol = _unit_parts(unit)
    return _scaled(factor, METRES[symbol])


def unit_name(unit: Any) -> str:
    """The usual spelling of a unit of length: "mm" for "MM", and "0.1 mm" for "0.1mm"."""
    factor, symbol = _unit_parts(unit)
    return symbol if factor == 1 else f"{factor:.15g} {symbol}"


def kinds_of(unit: str) -> list[str]:
    """The keys of the `KINDS` that have a unit. Those that spell it in this letter case lead."""
    unit = _plain(unit)
    found = [key for key, kind in KINDS.items() if kind.readings(unit)]
    return sorted(found, key=lambda key: unit not in KINDS[key].sizes)


def missing_unit(what: str, number: float) -> InputError:
    """The error for a length whose unit nothing tells."""
    return InputError(
        f"{what} is {number:g} with no unit; write {number:g}mm, {number:g}um or "
        f"{number:g}mil, or set the units for all lengths"
    )


def read_range(
    text: str,
    kind: str,
    what: str,
    *,
    bare: str | None = None,
    to: str | None = None,
    count: int | None = None,
) -> list[float]:
    """The values of FROM:TO:COUNT in equal steps, or of FROM:TO:COUNT:log in equal ratios.

    Args:
        text: such as "1GHz:3GHz:3". An end with no unit is in the `bare` one, as in "1e6:10GHz:5",
            and a range that more likely shares its one unit, as "1:3GHz:3" does, is refused. A
            length with no `bare` unit takes that of the other end.
        kind, what, bare, to: as for `quantity`.
        count: of the values if the text has none; by default it must have one.
    """
    ends, steps, logarithmic = _range_parts(text, what, count)
    (start, start_unit), (stop, stop_unit) = (_split(end, what) for end in ends)
    unit = start_unit or stop_unit
    lone_unit = bool(start_unit) != bool(stop_unit)
    if lone_unit and kind == "length" and not bare:
        ends, lone_unit = [f"{start!r}{unit}", f"{stop!r}{unit}"], False
    first, last = (quantity(end, kind, what, bare=bare, to=to) for end in ends)
    if lone_unit:
        number, as_read = (stop, last) if start_unit else (start, first)
        if_shared = quantity(f"{number!r}{unit}", kind, what, to=to)
        likelier = _reads_better((start, stop), (first, last), logarithmic)
        if likelier and not math.isclose(as_read, if_shared):
            usual = bare or next(iter(KINDS[kind].sizes))
            usual = f"{number:.15g}{usual}" if usual in KINDS[kind].sizes else "its own unit"
            raise InputError(
                f"{what}: {text.strip()!r} is ambiguous, because only one end has a unit; "
                f"write the other as {number:.15g}{unit} or as {usual}"
            )
    if logarithmic and min(first, last) <= 0:
        raise InputError(f"{what}: equal ratios need positive ends; raise them, or leave out :log")
    if kind == "frequency" and min(first, last) < 0:
        raise InputError(f"{what}: a frequency must not be negative; got {text.strip()!r}")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, steps)
    if not logarithmic:  # a step onto 0 leaves the rounding of the ends
        values[1:-1][np.abs(values[1:-1]) < ULPS * max(abs(first), abs(last))] = 0
    return [float(f"{value:.14g}") for value in values]


def _range_parts(text: str, what: str, count: int | None) -> tuple[list[str], int, bool]:
    """A range's two ends as they are written, its count or else `count`, and whether it is :log."""
    parts = [part.strip() for part in text.split(":")]
    logarithmic = parts[-1].lower() == "log"
    parts = parts[:-1] if logarithmic else parts
    if len(parts) == 2 and count:
        parts.append(str(count))
    counted = len(parts) == 3 and re.fullmatch(r"\d{1,9}", parts[2])
    if not (counted and 2 <= int(parts[2]) <= _MOST_STEPS):
        raise InputError(
            f"{what} takes FROM:TO:COUNT with a count from 2 to {_MOST_STEPS:,}, as in 100:200:11; "
            f"got {text.strip()!r:.80}"
        )
    return parts[:2], int(parts[2]), logarithmic


def _reads_better(
    written: tuple[float, float], converted: tuple[float, float], logarithmic: bool
) -> bool:
    """Whether the `written` numbers, in one unit, make a likelier range than the `converted` ends.

    They do if they rise, or fall a little in equal steps, and span fewer decades.
    """
    start, stop = written
    if not (start and stop):
        return True
    usual = start < stop or (not logarithmic and abs(start) <= _STEEPEST_FALL * abs(stop))
    return usual and _decades(*written) < _decades(*converted)


def _decades(first: float, last: float) -> float:
    """The powers of ten between the sizes of two numbers."""
    return abs(math.log10(abs(first)) - math.log10(abs(last))) if first and last else math.inf


def _plain(text: str) -> str:
    """A text with one character for each of minus, micro, ohm and inch."""
    text = unicodedata.normalize("NFC", text).replace("\u2212", "-").replace("\u2033", '"')
    return re.sub("[\u00b5\u03bc\u039c]", "u", text).strip()


def _in_decimals(text: str) -> str:
    """A `_plain` text, with a mixed fraction as a decimal, and ounces without their square foot."""

    def decimal(found: re.Match[str]) -> str:
        part = unicodedata.numeric(found[2]) if found[2] else float(Fraction(found[4]))
        return repr(float(found[1] or found[3] or 0) + part)

    return _MIXED_FRACTION.sub(decimal, _PER_AREA.sub("", _plain(text)))


def _split(value: Any, what: str) -> tuple[float, str]:
    """The number in a value, and its unit as it is written but for spaces."""
    number, unit = math.nan, ""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value) if -1e308 < value < 1e308 else math.inf  # type: ignore[operator]
    elif isinstance(value, str) and (found := _QUANTITY.fullmatch(_in_decimals(value))):
        number, unit = float(found[1]) / float(found[2] or 1), "".join((found[3] or "").split())
    if not math.isfinite(number):
        advice = "; write decimals with a point" * (isinstance(value, str) and "," in value)
        raise InputError(f"{what} must be a finite number, not {str(value).strip()!r:.80}{advice}")
    return number, unit


def _size(unit: str, kind: str, statement: str) -> float:
    """The size of a unit of some kind. A message about it begins with the `statement`."""
    wanted = KINDS[kind]
    readings = wanted.readings(unit)
    if unit == "m" and "M" in wanted.sizes:  # prefixes that stand alone, as in SPICE
        symbol = next(iter(wanted.sizes))
        raise InputError(
            f"{statement}, where m may be milli or mega; write M{symbol}, or give it in {symbol}"
        )
    if len(readings) == 1:
        return next(iter(readings))
    if readings:
        milli, mega = (readings[size] for size in sorted(readings))
        raise InputError(f"{statement}, which may be milli or mega; write {milli} or {mega}")
    if others := kinds_of(unit):
        cause = f"which is {KINDS[others[0]].name} and not {wanted.name}"
    elif kind == "number":
        cause = "but it has no unit"
    else:
        cause = f"but {unit!r:.40} is no unit of {kind.replace('_', ' ')}"
    raise InputError(f"{statement}, {cause}; write it like {wanted.example}")


def _unit(unit: str | None, kind: str) -> float:
    """The size of a unit that a caller names; None is the SI unit."""
    if not unit:
        return 1.0
    return metres_in(unit) if kind == "length" else _size(unit, kind, f"the unit is {unit!r}")


def _unit_parts(unit: Any) -> tuple[float, str]:
    """A unit of length as a positive factor and a key of `METRES`."""
    found = re.fullmatch(rf"({NUMBER})?\s*(\D+)", _plain(unit)) if isinstance(unit, str) else None
    if found and 0 < (factor := float(found[1] or 1)) < math.inf:
        word = _plain(unicodedata.normalize("NFKC", found[2])).lower()  # full-width letters too
        if word in _LENGTH_SYMBOLS:
            return factor, _LENGTH_SYMBOLS[word]
    raise InputError(
        f"{unit!r:.80} is no unit of length; use m, cm, mm, um, nm, mil, in, pt or so, or a "
        "multiple such as 0.1mm"
    )


def _scaled(number: float, ratio: float) -> float:
    """Their product, as the short decimal that it is but for rounding: 35um is 0.035 in mm."""
    if ratio == 1:
        return number
    product = number * ratio
    short = float(f"{product:.15g}")
    return short if abs(short - product) <= 3 * math.ulp(product) else product
