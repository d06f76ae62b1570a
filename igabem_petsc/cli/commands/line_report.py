"""What `igabem-petsc line` prints: the summary of one line, and the table of a sweep."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...lines.export import frequency_text
from ..report import figure, matrix_lines, table
from .line_results import AT_FREQUENCY, IMPEDANCES, scattering_columns

_MODEL = 5e-5  # gives the losses four digits, which the data of no real material better
_QUIETEST = -140  # dB; anything weaker is the error of the fields
# The matrices in the summary, each with its title, factor and unit, and the key of its estimate.
_MATRICES = {
    "C": ("C", 1e12, "pF/m", None),
    "L": ("L", 1e9, "nH/m", None),
    "R": ("R", 1, "ohm/m", "resistance_error_estimate"),
    "inductance": ("L", 1e9, "nH/m", "inductance_error_estimate"),
    "G": ("G", 1e3, "mS/m", "conductance_error_estimate"),
    "capacitance": ("C", 1e12, "pF/m", "capacitance_error_estimate"),
}
_SCATTERING = {
    "reflection_db": "Reflection",
    "transmission_db": "Transmission",
    "near_end_db": "Near-end crosstalk",
    "far_end_db": "Far-end crosstalk",
    "Sdd11_db": "Differential reflection, Sdd11",
    "Sdd21_db": "Differential transmission, Sdd21",
    "Scc21_db": "Common transmission, Scc21",
    "Scd21_db": "Conversion to common, Scd21",
}


def summary(data: dict[str, Any], error: float) -> list[str]:
    """Of one line, whose static results have the relative `error`."""
    at = f"at {frequency_text(data['frequency'])}"
    lines = []
    if data["parameters"]:
        values = ", ".join(f"{name} = {value:.7g}" for name, value in data["parameters"].items())
        lines += ["", f"Parameters, with lengths in {data['units']}: {values}"]
    lines += ["", *_impedances(data, error, at), "", *_modes(data, error, at), ""]
    lines += _matrices(data, error, at)
    names = data["conductors"]
    if len(names) > 1:
        lines += ["", *_crosstalk(data)]
    if columns := scattering_columns(data):
        rows = [[_SCATTERING[name], f"{_decibels(value)} dB"] for name, value in columns.items()]
        piece = f"{1e3 * data['length']:g} mm between ports of {data['reference']:g} ohm"
        lines += ["", f"{piece}, {at}{', the worst of each' * (len(names) > 1)}:", *table(rows)]
    if len(shares := data["energy_share"]) > 1:
        rows = [[name, *(f"{100 * part:.4g}%" for part in own)] for name, own in shares.items()]
        lines += ["", "Share of the electric energy:", *table([["", *names], *rows])]
    if np.isfinite(data["R"]).all():
        series, shunt = (
            max(data[f"{name}_error_estimate"] for name in pair)
            for pair in (("resistance", "inductance"), ("conductance", "capacitance"))
        )
        lines += [
            "",
            f"Estimated errors {at}: {series:.1e} of R and L, {shunt:.1e} of G and C, apart from "
            "the models of roughness and loss tangents.",
        ]
    return lines


def _decibels(value: float) -> str:
    return f"{value:.4g}" if value > _QUIETEST else f"below {_QUIETEST}"


def _impedances(data: dict[str, Any], error: float, at: str) -> list[str]:
    rows = []
    for name in (name for name in IMPEDANCES if name in data):
        lossy = data[name + AT_FREQUENCY]
        rows.append(
            [
                name.replace("_", " ").capitalize(),
                f"{figure(data[name], error)} ohm",
                f"{figure(lossy, _MODEL)} ohm {at}" if np.isfinite(lossy) else "",
            ]
        )
    if not rows:
        matrix = matrix_lines(data["conductors"], data["impedance_matrix"], error)
        return ["Characteristic impedance in ohm:", *matrix]
    if data.get("imbalance", 0) > 10 * error:
        rows.append(["Imbalance", f"{100 * data['imbalance']:.2g}%", ""])
    return table(rows)


def _modes(data: dict[str, Any], error: float, at: str) -> list[str]:
    count = len(data["conductors"])
    rows = [["Mode", "Effective permittivity", "Delay", f"Attenuation {at}"]]
    modes = data["modes"], data["effective_permittivity"], data["delay"], data["attenuation"]
    for voltages, permittivity, delay, loss in zip(*modes, strict=True):
        pattern = " ".join(f"{v:+.2g}" for v in voltages.round(2) + 0) if count <= 8 else len(rows)
        loss = f"{figure(loss, _MODEL)} dB/m" if np.isfinite(loss) else "infinite"
        rows.append(
            [str(pattern), figure(permittivity, error), f"{figure(1e9 * delay, error)} ns/m", loss]
        )
    return table([row[count == 1 :] for row in rows])


def _matrices(data: dict[str, Any], error: float, at: str) -> list[str]:
    lines = []
    for key, (letter, factor, unit, estimate) in _MATRICES.items():
        matrix = factor * data[key]
        digits = max(_MODEL, data[estimate]) if estimate else error
        title = f"{letter} {at}" if estimate else letter
        if key != letter and np.allclose(matrix, factor * data[letter], rtol=_MODEL, atol=0):
            continue  # it repeats the static one
        if not np.isfinite(matrix).all():
            lines.append(f"{title}: infinite")
        elif len(matrix) == 1:
            lines.append(f"{title}: {figure(matrix[0, 0], digits)} {unit}")
        else:
            lines += [f"{title} in {unit}:", *matrix_lines(data["conductors"], matrix, digits)]
    return lines


def _crosstalk(data: dict[str, Any]) -> list[str]:
    """For each signal, what it takes from the neighbour that disturbs its near end most."""
    names = data["conductors"]
    rows = [["To", "From", "Near end", "Far end, times length / rise time"]]
    for victim, source in enumerate(np.abs(data["near_end_crosstalk"]).argmax(axis=1)):
        near, far = (data[f"{end}_end_crosstalk"][victim, source] for end in ("near", "far"))
        rows.append(
            [
                names[victim],
                names[source],
                f"{100 * near:.4g}%",
                f"{round(1e12 * far, 2) + 0:g} ps/m",
            ]
        )
    return ["Crosstalk between long, matched lines without loss:", *table(rows)]


def sweep_lines(
    rows: list[dict[str, float]], varied: list[str], units: str, error: float
) -> list[str]:
    """The table of the impedances, the effective permittivities and the losses."""
    names = list(dict.fromkeys(name for one in rows for name in one))
    shown = [
        name
        for name in names
        if name in varied
        or "impedance" in name
        or name.startswith(("eff", "att"))
        or name in _SCATTERING
    ]

    def cell(name: str, value: float) -> str:
        if name in varied:
            return f"{value:.7g}"
        if name in _SCATTERING:
            return _decibels(value)
        static = name.endswith("impedance") or name.startswith("eff")
        return figure(value, error if static and "frequency" not in varied else _MODEL)

    cells = [[cell(name, one.get(name, np.nan)) for name in shown] for one in rows]
    caption = f"Lengths in {units}, frequencies in Hz, impedances in ohm, attenuation in dB/m"
    if "frequency" in varied:
        caption += ". All hold at the frequency, and impedances are real parts"
    return ["", f"{caption}:", *table([shown, *cells])]
