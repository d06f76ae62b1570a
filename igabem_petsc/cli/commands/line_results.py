"""The results of `igabem-petsc line`, as JSON and as the rows of a table."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Array
from ...lines.line import Line, warnings_by_frequency
from ...lines.network import PAIR, mixed_mode, named_impedances

IMPEDANCES = ("impedance", *PAIR)
AT_FREQUENCY = "_at_frequency"  # ends the keys that have a static twin


def results(
    line: Line, frequencies: list[float], piece: tuple[float, float] | None
) -> list[dict[str, Any]]:
    """The JSON of one line at each frequency, without the keys that every command has.

    `piece` is the length and the ports' impedance for which it has S-parameters, if any.
    """
    static = {
        "conductors": list(line.conductors),
        "units": line.units,
        "parameters": line.parameters,
        "C": line.C,
        "L": line.L,
        "effective_permittivity": line.effective_permittivity,
        "delay": line.delay,
        "modes": line.modes.T,
        "impedance_matrix": line.impedance_matrix,
        **line.impedances(),
        "energy_share": line.energy_share,
        "evaluations": line.evaluations,
    }
    if len(line.C) > 1:
        static["near_end_crosstalk"] = line.near_end_crosstalk
        static["far_end_crosstalk"] = line.far_end_crosstalk
    if len(line.C) == 2:
        static["imbalance"] = line.imbalance
    R, L, G, C = line.rlgc(frequencies)
    errors = line.rlgc_estimates(frequencies)
    impedance = line.impedance_at(frequencies)
    named = named_impedances(impedance.real)
    varying = {
        "frequency": frequencies,
        "R": R,
        "G": G,
        "inductance": L,
        "capacitance": C,
        "internal_inductance": L - line.L,
        "attenuation": line.attenuation(frequencies),
        "effective_permittivity" + AT_FREQUENCY: line.effective_permittivity_at(frequencies),
        "impedance_matrix" + AT_FREQUENCY: impedance.real,
        "reactance_matrix" + AT_FREQUENCY: impedance.imag,
        **{name + AT_FREQUENCY: named[name].tolist() for name in line.impedances()},
        "resistance_error_estimate": errors.R.tolist(),
        "inductance_error_estimate": errors.L.tolist(),
        "conductance_error_estimate": errors.G.tolist(),
        "capacitance_error_estimate": errors.C.tolist(),
        "warnings": warnings_by_frequency(line, frequencies),
    }
    if piece and np.isfinite(R).all():
        static |= {"length": piece[0], "reference": piece[1]}
        matrices = line.s_parameters(frequencies, *piece)
        varying["s_parameters_db"] = _decibels(matrices)
        if len(line.C) == 2:
            varying["mixed_mode_db"] = _decibels(mixed_mode(matrices))
    return [
        static | {key: values[k] for key, values in varying.items()}
        for k in range(len(frequencies))
    ]


def _decibels(matrices: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(matrices))


def scattering_columns(data: dict[str, Any]) -> dict[str, float]:
    """By name, the S-parameters in dB that a designer reads first; of many lines, the worst."""
    if "s_parameters_db" not in data:
        return {}
    count = len(data["conductors"])
    near, far = np.split(data["s_parameters_db"][:, :count], 2)
    found = {"reflection": near.diagonal().max(), "transmission": far.diagonal().min()}
    if count > 1:
        others = ~np.eye(count, dtype=bool)
        found |= {"near_end": near[others].max(), "far_end": far[others].max()}
    if count == 2:
        mixed = data["mixed_mode_db"]
        found |= {
            "Sdd11": mixed[0, 0],
            "Sdd21": mixed[1, 0],
            "Scc21": mixed[3, 2],
            "Scd21": mixed[3, 0],
        }
    return {f"{name}_db": float(value) for name, value in found.items()}


def row(data: dict[str, Any], varied: list[str]) -> dict[str, float]:
    """The numbers of one case by column, in SI units but for the `varied` parameters."""
    settings = data["parameters"] | {"frequency": data["frequency"]}
    count = len(data["conductors"])

    def by_mode(key: str) -> dict[str, float]:
        return {key + f"_{k}" * (count > 1): float(v) for k, v in enumerate(data[key], 1)}

    def by_entry(key: str) -> dict[str, float]:
        places = zip(*np.triu_indices(count), strict=True)
        return {key + f"_{i + 1}_{j + 1}" * (count > 1): float(data[key][i, j]) for i, j in places}

    columns = {name: settings[name] for name in varied}
    columns |= {name: data[name] for name in IMPEDANCES if name in data}
    for key in ("effective_permittivity", "delay", "attenuation"):
        columns |= by_mode(key)
    for key in ("R", "L", "G", "C", "inductance", "capacitance"):
        columns |= by_entry(key)
    columns |= {n + AT_FREQUENCY: data[n + AT_FREQUENCY] for n in IMPEDANCES if n in data}
    return columns | by_mode("effective_permittivity" + AT_FREQUENCY) | scattering_columns(data)


def shown_rows(rows: list[dict[str, float]], at_frequency: bool) -> list[dict[str, float]]:
    """The rows with one of each pair of twin columns, under the static one's name."""
    return [
        {name: value for name, value in one.items() if AT_FREQUENCY not in name}
        | {
            n.replace(AT_FREQUENCY, ""): v
            for n, v in one.items()
            if AT_FREQUENCY in n and at_frequency
        }
        for one in rows
    ]
