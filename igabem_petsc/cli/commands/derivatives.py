"""The derivatives that a problem file's key `derivatives` asks for."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...api.derivatives import by_parameter
from ...errors import InputError
from ...io.problem_file.problem import ProblemFile
from ...problem.physics.quantities import RESULTS
from ..console import Console
from ..report import Report, rounded, table
from ..si import capitalised

_TITLES = {
    "energy": "the energy",
    "capacitance": "the capacitance matrix",
    "effective_coefficient": "the effective coefficient",
}


def check_derivatives(problem: ProblemFile) -> None:
    """Refuse a file that asks for derivatives, but reports nothing that has any."""
    if problem.derivatives and not _TITLES.keys() & set(problem.report):
        raise InputError(
            f"{problem.path}: `derivatives` needs a result that has them; add "
            '"capacitance", "energy" or "effective_coefficient" to `report`'
        )


def add_derivatives(
    report: Report, problem: ProblemFile, results: dict[str, Any], console: Console
) -> None:
    """Their values by parameter and key, and their absolute errors likewise under "estimates".

    `results` has, for each of those keys, the result that it was read from. A derivative that
    does not exist is null, with a warning, so that the results themselves are not lost.
    """
    if not problem.derivatives:
        return
    report.data["derivatives"] = None
    if report.status:
        return
    values: dict[str, dict[str, Any]] = {name: {} for name in problem.derivatives}
    estimates: dict[str, dict[str, Any]] = {name: {} for name in problem.derivatives}
    for name in problem.derivatives:
        for key in (key for key in _TITLES if key in problem.report):
            try:
                value, error = by_parameter(results[key], name)
            except InputError as refusal:
                console.complain(f"{problem.path}: {refusal}", "warning")
                values[name][key] = estimates[name][key] = None
                continue
            values[name][key] = value
            estimates[name][key] = error
            title = _title(problem, key, name)
            if key == "energy":
                report.lines += ["", f"{title} {rounded(value, error)}"]
            else:
                labels = results[key].names if key == "capacitance" else "xy"
                report.lines += ["", title, *matrix_table(labels, value, error)]
    report.data["derivatives"] = values
    report.data.setdefault("estimates", {})["derivatives"] = estimates


def _title(problem: ProblemFile, key: str, parameter: str) -> str:
    """The title of the derivative of the result under a `key`, with its unit in a physics."""
    if not problem.physics:
        return f"Derivative of {_TITLES[key]} by {parameter}:"
    name = problem.meaning.name(RESULTS[key])
    unit = problem.meaning.unit(RESULTS[key])
    per = f" ({unit} per unit of {parameter})" if unit else ""
    return f"{capitalised(name)}: derivative by {parameter}{per}:"


def matrix_table(labels: Any, values: Any, errors: Any) -> list[str]:
    """The lines of a matrix with these `labels`, each entry to the digits that its error leaves."""
    cells = np.vectorize(rounded)(values, errors).tolist()
    return table(
        [["", *labels], *([label, *row] for label, row in zip(labels, cells, strict=True))]
    )
