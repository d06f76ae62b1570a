"""Quantities as people write them."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants

from igabem_petsc.errors import InputError
from igabem_petsc.io import units
from igabem_petsc.io.units import quantities, quantity, read_range

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)
WRITTEN = {
    "length": {
        "3MM": 3e-3,
        "8 Mils": 8 * constants.mil,
        "2pt": 2 * constants.point,
        "96px": constants.inch,
        "35µm": 35e-6,
        "35 \u03bcm": 35e-6,
        "5\u00a0microns": 5e-6,
        "2 inches": 2 * constants.inch,
        '1/16"': constants.inch / 16,
        "3ft": constants.yard,
        "1.5 km": 1500,
        "2 Metres": 2,
        "1oz": 35e-6,
        "0.5 oz": 17.5e-6,
        "1/2oz": 17.5e-6,
        "\u22121e-1cm": -1e-3,
        "0": 0,
    },
    "frequency": {
        "2.4G": 2.4e9,
        "2.4 GHz": 2.4e9,
        "2.4ghz": 2.4e9,
        "100M": 1e8,
        "100mhz": 1e8,
        "100mHz": 1e8,
        "10MEG": 1e7,
        "10k": 1e4,
        "10K": 1e4,
        "50": 50,
    },
    "impedance": {"50ohm": 50, "50 \u2126": 50, "50Ω": 50, "50R": 50, "75 OHMS": 75, "1k": 1e3},
    "conductivity": {
        "58MS/m": 58e6,
        "5 mS/m": 5e-3,
        "50uS/cm": 5e-3,
        "55nS/cm": 5.5e-6,
        "0.58MS/cm": 58e6,
        "100 % IACS": 58e6,
        "Inf": math.inf,
    },
    "time": {"35ps": 35e-12, "1 NS": 1e-9, "2ms": 2e-3},
    "delay": {"6ps/mm": 6e-9, "254 ps/in": 1e-8},
    "current": {"2kA": 2e3, "5mA": 5e-3, "1MA": 1e6},
    "flux_density": {"400mT": 0.4, "13.2 kG": 1.32},
    "angle": {"90°": 90, f"{math.pi}rad": 180},
    "number": {"2%": 0.02, "5 %": 0.05, "4.2": 4.2},
}


@pytest.mark.parametrize("kind", WRITTEN)
def test_spellings(kind):
    for text, value in WRITTEN[kind].items():
        assert quantity(text, kind, "it") == pytest.approx(value, rel=1e-15, abs=0), text


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("3GHz", "length", "a frequency and not a length"),
        ("3mm", "frequency", "a length and not a frequency"),
        ("5%", "length", "a plain number and not a length"),
        ("4.2mm", "number", "a length and not a plain number"),
        ("3furlong", "length", "no unit of length"),
        ("0.3", "length", "0.3 with no unit"),
        ("100m", "frequency", "milli or mega"),
        ("58ms/m", "conductivity", "write mS/m or MS/m"),
        ("5m", "conductivity", "milli or mega"),
        ("0,3mm", "length", "decimals with a point"),
        ("1e308km", "length", "finite"),
        (True, "number", "finite"),
        (math.nan, "number", "finite"),
    ],
)
def test_refusals(text, kind, message):
    with pytest.raises(InputError, match=f"--flag.*{message}"):
        quantity(text, kind, "--flag")


def test_units_of_length():
    assert [units.unit_name(name) for name in ("\uff4dM", "Mils", "0.1mm")] == [
        "mm",
        "mil",
        "0.1 mm",
    ]
    assert quantity("1oz", "length", "it", to="0.1 mm") == 0.35
    assert quantities([["1MHz", 2]], "frequency", "it").tolist() == [[1e6, 2]]
    for wrong in ("GHz", "0mm", "", None):
        with pytest.raises(InputError, match="no unit of length"):
            units.metres_in(wrong)


@pytest.mark.parametrize(
    ("text", "kind", "bare", "expected"),
    [
        ("1GHz:3G:3", "frequency", None, [1e9, 2e9, 3e9]),
        ("1e6:10GHz", "frequency", None, [1e6, 1e10]),
        ("1MHz:1e9", "frequency", None, [1e6, 1e9]),
        ("0:3GHz", "frequency", None, [0, 3e9]),
        ("1:3Hz", "frequency", None, [1, 3]),
        ("100 : 1MHz : 3 : LOG", "frequency", None, [1e2, 1e4, 1e6]),
        ("0.1:300um:3", "length", "mm", [0.1, 0.2, 0.3]),
        ("0.1:0.3mm", "length", "mm", [0.1, 0.3]),
        ("100:300um", "length", None, [100e-6, 300e-6]),
        ("-0.1:0.2:4", "number", None, [-0.1, 0, 0.1, 0.2]),
    ],
)
def test_ranges(text, kind, bare, expected):
    assert read_range(text, kind, "--sweep", bare=bare, to=bare, count=2) == expected


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("1:3GHz:3", "frequency", "ambiguous.*1GHz or as 1Hz"),
        ("3:1GHz:3", "frequency", "ambiguous"),
        ("1GHz:3:3", "frequency", "ambiguous.*3GHz or as 3Hz"),
        ("1:10GHz:3:log", "frequency", "ambiguous"),
        ("100:300um:3", "length", "ambiguous.*100um or as 100mm"),
        ("-50:50um:3", "length", "ambiguous"),
        ("1GHz:3GHz", "frequency", "FROM:TO:COUNT"),
        ("1:2:1", "number", "FROM:TO:COUNT"),
        ("0:2:3:log", "number", "positive ends"),
        ("-1:2:3", "frequency", "negative"),
    ],
)
def test_refused_ranges(text, kind, message):
    with pytest.raises(InputError, match=message):
        read_range(text, kind, "--sweep", bare="mm" if kind == "length" else None)


@seeded
@given(st.integers(-(10**9), 10**9), st.integers(-9, 3), st.sampled_from(["", " ", "\u00a0"]))
def test_a_change_of_prefix_moves_the_decimal_point_exactly(digits, exponent, space):
    written = f"{digits}e{exponent}{space}"
    assert quantity(f"{written}um", "length", "it", to="mm") == float(f"{digits}e{exponent - 3}")
    assert quantity(f"{written}G", "frequency", "it") == float(f"{digits}e{exponent + 9}")


@seeded
@given(st.floats(1e-9, 1e9), *[st.sampled_from(list(units.METRES))] * 2)
def test_a_length_survives_two_conversions_in_any_case(number, first, second):
    there = quantity(f"{number}{first.upper()}", "length", "it", to=second)
    back = quantity(there, "length", "it", bare=second.title(), to=first)
    assert back == pytest.approx(number, rel=2e-15, abs=0)


@seeded
@given(st.integers(1, 999), st.integers(1, 999), st.sampled_from(["kHz", "M", "GHz"]))
def test_a_rising_range_with_one_unit_never_starts_in_hertz(start, rise, unit):
    stop = start * (1 + rise / 100)
    with pytest.raises(InputError, match="ambiguous"):
        read_range(f"{start}:{stop}{unit}:3", "frequency", "it")


@seeded
@given(st.text('0123456789.e-+/:, %"mMuµkGHzSolg', max_size=12), st.sampled_from(list(units.KINDS)))
def test_any_text_gives_finite_numbers_or_a_message(text, kind):
    for read in (quantity, lambda *given: sum(read_range(*given, count=2))):
        try:
            assert math.isfinite(read(text, kind, "--flag"))
        except InputError as error:
            assert "--flag" in str(error)
