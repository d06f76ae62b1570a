"""The results of `igabem-petsc line`, as JSON, as a summary and as the rows of a sweep."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...lines.line import Line
from ...lines.network import PAIR
from ..report import figure, matrix_lines, table

_MODEL = 5e-5  # gives the losses four digits, which their models do not better
_MATRICES = {"C": (1e12, "pF/m"), "L": (1e9, "nH/m"), "R": (1, "ohm/m"), "G": (1e3, "mS/m")}


def results(line: Line, frequency: float, units: str) -> dict[str, Any]:
    """The JSON of one line, without the keys that every command has."""
    R, L, G, _ = line.rlgc(frequency)
    return {
        "conductors": list(line.conductors),
        "units": units,
        "parameters": line.parameters,
        "frequency": frequency,
        "C": line.C,
        "L": line.L,
        "R": R,
        "G": G,
        "internal_inductance": L - line.L,
        "effective_permittivity": line.effective_permittivity,
        "delay": line.delay,
        "modes": line.modes.T,
        "impedance_matrix": line.impedance_matrix,
        **line.impedances(),
        "attenuation": line.attenuation(frequency),
        "energy_share": line.energy_share,
        "resistance_error_estimate": line.resistance_error_estimate,
        "evaluations": line.evaluations,
        "warnings": line.warnings(frequency),
    }


def summary(data: dict[str, Any], error: float) -> list[str]:
    """Of one line."""
    names, lines = data["conductors"], []
    if data["parameters"]:
        values = ", ".join(f"{name} = {value:.7g}" for name, value in data["parameters"].items())
        lines += ["", f"Parameters, with lengths in {data['units']}: {values}"]
    found = [name for name in ("impedance", *PAIR) if name in data]
    rows = [
        [name.replace("_", " ").capitalize(), f"{figure(data[name], error)} ohm"] for name in found
    ]
    lines += ["", *table(rows)] if rows else ["", "Characteristic impedance in ohm:"]
    lines += [] if rows else matrix_lines(names, data["impedance_matrix"], error)

    at = f"at {data['frequency'] / 1e9:g} GHz"
    rows = [["Mode", "Effective permittivity", "Delay", f"Attenuation {at}"]]
    modes = data["modes"], data["effective_permittivity"], data["delay"], data["attenuation"]
    for voltages, permittivity, delay, loss in zip(*modes, strict=True):
        pattern = (
            " ".join(f"{v:+.2g}" for v in voltages.round(2) + 0) if len(names) <= 8 else len(rows)
        )
        loss = f"{figure(loss, _MODEL)} dB/m" if np.isfinite(loss) else "infinite"
        rows.append(
            [str(pattern), figure(permittivity, error), f"{figure(1e9 * delay, error)} ns/m", loss]
        )
    lines += ["", *table([row[len(names) == 1 :] for row in rows]), ""]

    for key, (factor, unit) in _MATRICES.items():
        matrix, lossy = factor * data[key], key in "RG"
        digits = max(_MODEL, data["resistance_error_estimate"] * (key == "R")) if lossy else error
        title = f"{key} {at}" if lossy else key
        if not np.isfinite(matrix).all():
            lines.append(f"{title}: infinite")
        elif len(names) == 1:
            lines.append(f"{title}: {figure(matrix[0, 0], digits)} {unit}")
        else:
            lines += [f"{title} in {unit}:", *matrix_lines(names, matrix, digits)]
    if len(shares := data["energy_share"]) > 1:
        rows = [[name, *(f"{100 * part:.4g}%" for part in own)] for name, own in shares.items()]
        lines += ["", "Share of the electric energy:", *table([["", *names], *rows])]
    return [
        *lines,
        "",
        "The estimate covers the field solution. The losses come from models on top of it.",
    ]


def row(data: dict[str, Any], varied: list[str]) -> dict[str, float]:
    """The numbers of one case by column, in SI units but for the `varied` parameters."""
    columns = {
        name: (data["parameters"] | {"frequency": data["frequency"]})[name] for name in varied
    }
    columns |= {name: data[name] for name in ("impedance", *PAIR) if name in data}
    count = len(data["conductors"])
    for key in ("effective_permittivity", "delay", "attenuation"):
        columns |= {key + f"_{k}" * (count > 1): float(v) for k, v in enumerate(data[key], 1)}
    for key in "RLGC":
        places = zip(*np.triu_indices(count), strict=True)
        columns |= {
            key + f"_{i + 1}_{j + 1}" * (count > 1): float(data[key][i, j]) for i, j in places
        }
    return columns


def sweep_lines(
    rows: list[dict[str, float]], varied: list[str], units: str, error: float
) -> list[str]:
    """The table of the impedances, the effective permittivities and the losses."""
    names = list(dict.fromkeys(name for one in rows for name in one))
    shown = [n for n in names if n in varied or "impedance" in n or n.startswith(("eff", "att"))]

    def cell(name: str, value: float) -> str:
        if name in varied:
            return f"{value:.7g}"
        static = name.endswith("impedance") or name.startswith("eff")
        return figure(value, error if static else _MODEL)

    cells = [[cell(name, one.get(name, np.nan)) for name in shown] for one in rows]
    caption = f"Lengths in {units}, frequencies in Hz, impedances in ohm, attenuation in dB/m:"
    return ["", caption, *table([shown, *cells])]
