"""`--derivatives` and `--tolerances` of `igabem-petsc line`: as JSON, as text and as columns."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...lines.derivatives import Spread, absolute_deviations
from ...lines.line import Line
from ...lines.network import PAIR
from ..report import rounded, table

# The results that the summary shows, each with its factor and its unit.
_SHOWN = dict.fromkeys(("impedance", *PAIR), (1.0, " in ohm")) | {
    "effective_permittivity": (1.0, ""),
    "delay": (1e9, " in ns/m"),
    "C": (1e12, " in pF/m"),
    "L": (1e9, " in nH/m"),
}


def check_parameters(
    arguments: Namespace, parameters: Mapping[str, float], units: str, lengths: Collection[str]
) -> None:
    """Refuse, before any solve, what the two flags say of a parameter that there is not."""
    if unknown := [name for name in arguments.derivatives if name not in parameters]:
        raise InputError(
            f"--derivatives: there is no parameter {unknown[0]!r}; choose from {list(parameters)}"
        )
    try:
        absolute_deviations(dict(arguments.tolerances), parameters, units, lengths)
    except InputError as error:
        raise InputError(f"--tolerances: {error}") from None


def derivative_results(line: Line, arguments: Namespace) -> tuple[dict[str, Any], list[str]]:
    """The keys that the two flags add to the JSON of one line, and the reasons for any nulls.

    A derivative that does not exist is null, so that the results themselves are not lost.
    """
    data: dict[str, Any] = {}
    refusals = []
    if arguments.derivatives:
        values: dict[str, Any] = dict.fromkeys(arguments.derivatives)
        estimates = dict(values)
        for name in arguments.derivatives:
            try:
                rates = line.derivative(name)
            except InputError as refusal:
                refusals.append(str(refusal))
                continue
            values[name] = {key: rate.value for key, rate in rates.items()}
            estimates[name] = {key: rate.estimate for key, rate in rates.items()}
        data |= {"derivatives": values, "estimates": {"derivatives": estimates}}
    if given := dict(arguments.tolerances):
        try:
            spreads = line.tolerances(given)
        except InputError as refusal:
            return data | {"tolerances": None}, [*refusals, str(refusal)]
        sizes = absolute_deviations(given, line.parameters, line.units, line.parameters)
        data["tolerances"] = {"parameters": sizes} | {
            kind: {key: getattr(spread, kind) for key, spread in spreads.items()}
            for kind in Spread._fields
        }
    return data, refusals


def derivative_lines(data: dict[str, Any]) -> list[str]:
    """Their tables in the summary of one line."""
    lines = []
    if rates := {name: own for name, own in data.get("derivatives", {}).items() if own}:
        columns = [_numbers(own) for own in rates.values()]
        errors = [_numbers(data["estimates"]["derivatives"][name]) for name in rates]
        rows = [
            [label, *(rounded(c[label], e[label]) for c, e in zip(columns, errors, strict=True))]
            for label in columns[0]
        ]
        caption = f"Derivatives, with lengths in {data['units']}:"
        lines += ["", caption, *table([["", *(f"by {name}" for name in rates)], *rows])]
    if spread := data.get("tolerances"):
        sizes = ", ".join(f"{name} +-{size:.6g}" for name, size in spread["parameters"].items())
        columns = [_numbers(data), *(_numbers(spread[kind]) for kind in Spread._fields)]
        rows = [
            [label, f"{value:.6g}", *(f"+-{column[label]:.4g}" for column in columns[1:])]
            for label, value in columns[0].items()
        ]
        header = ["", "Value", "Worst case", "Root sum of squares"]
        lines += ["", f"Tolerances, to first order, for {sizes}:", *table([header, *rows])]
    return lines


def derivative_columns(data: dict[str, Any]) -> dict[str, float]:
    """Those of the impedances, as further columns of one case's row."""
    groups = {f"by_{name}": own for name, own in data.get("derivatives", {}).items()}
    if "tolerances" in data:
        groups |= {kind: (data["tolerances"] or {}).get(kind) for kind in Spread._fields}
    return {
        f"{key}_{suffix}": float(own[key]) if own else np.nan
        for suffix, own in groups.items()
        for key in ("impedance", *PAIR)
        if data.get(key) is not None
    }


def _numbers(results: Mapping[str, Any]) -> dict[str, float]:
    """The `_SHOWN` ones of some results by their labels; of a matrix, its upper triangle."""
    found = {}
    for key, (factor, unit) in _SHOWN.items():
        values = np.asarray(results.get(key, ()))
        title = key.replace("_", " ")
        for index in np.ndindex(values.shape):
            if list(index) == sorted(index):
                place = "".join(f" {k + 1}" for k in index) * (values.size > 1)
                found[f"{title[0].upper()}{title[1:]}{place}{unit}"] = factor * float(values[index])
    return found
