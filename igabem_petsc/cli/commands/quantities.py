"""The quantities of a problem file's `report` that are read from a field."""

from __future__ import annotations

import warnings
from collections import defaultdict
from typing import Any

import numpy as np

from ...errors import InputError
from ...io.problem_file.problem import ProblemFile
from ...problem.physics.quantities import RESULTS
from ...results.harmonic import densities_of
from ..report import Report, rounded, table
from ..si import heading

_TITLES = {
    "energy": "Energy",
    "material_energy": "Energy by material",
    "integral": "Integral of u",
    "flux": "Flux",
    "force": "Force",
    "torque": "Torque about the origin",
    "material_force": "Force by material",
    "material_torque": "Torque by material",
    "peak_field": "Peak field",
    "material_peak_field": "Peak field by material",
    "floating_potential": "Floating potential",
}
_QUALIFIERS = {  # what a title has after the name that a physics gives to its quantity
    "material_energy": " by material",
    "torque": " about the origin",
    "material_force": " by material",
    "material_torque": " by material",
    "peak_field": " at its peak",
    "material_peak_field": " at its peak, by material",
    "floating_potential": " where it floats",
}


def add_quantities(report: Report, problem: ProblemFile, solution: Any) -> None:
    """Add to the `report` the quantities of a `solution` that the file's own `report` names.

    Each goes under its own key, and its absolute error under "estimates". They are null if the
    `solution` is None.
    """
    wanted = [name for name in _TITLES if name in problem.report]
    if problem.curves_with("floating") and "floating_potential" not in wanted:
        wanted.append("floating_potential")
    report.data.update(dict.fromkeys(wanted))
    if solution is None or not wanted:
        return
    estimates: dict[str, Any] = {}
    if wanted != ["energy"]:  # whose error `error_estimate` tells
        report.data["estimates"] = estimates
    for name in wanted:
        value, error = report.data[name], estimates[name] = _read(name, problem, solution)
        title = _TITLES[name]
        if problem.physics:
            title = heading(problem.meaning, RESULTS[name], _QUALIFIERS.get(name, ""))
        if not isinstance(value, dict):
            report.lines += ["", f"{title}: {rounded(value, error)}"]
            continue
        rows = [[key, _shown(value[key], error[key])] for key in value]
        report.lines += ["", f"{title}:", *table(rows)]


def _read(name: str, problem: ProblemFile, solution: Any) -> tuple[Any, Any]:
    """The value of the quantity `name` and its absolute error; as dicts if it is by name."""
    if name in ("energy", "integral"):
        return getattr(solution, name)(), solution.estimate(name)
    if name == "material_energy":
        values = solution.material_energy()
        return values, dict.fromkeys(values, solution.estimate(name))
    groups = _materials(solution) if name.startswith("material") else _curves(name, problem)
    if name == "floating_potential":
        potentials = solution.floating_potential()
        values = {key: potentials[solution.curves[own[0]].name] for key, own in groups.items()}
    else:
        values = _each_supported(name, groups, solution)
    if name.endswith("peak_field"):
        values = {key: peak._asdict() for key, peak in values.items()}
    return values, {key: solution.estimate(name, groups[key]) for key in values}


def _each_supported(name: str, groups: dict[str, Any], solution: Any) -> dict[str, Any]:
    """By key, the `solution`'s quantity `name` for each of the `groups` of curves or materials.

    A group for which it is refused is left out with a warning. If all are, the first refusal is
    raised.
    """
    values, refusals = {}, {}
    for key, own in groups.items():
        try:
            values[key] = getattr(solution, name)(own)
        except InputError as error:
            refusals[key] = error
    if refusals and not values:
        raise next(iter(refusals.values()))
    for key, refusal in refusals.items():
        warnings.warn(f'"{name}" leaves out {key!r}: {refusal}', stacklevel=1)
    return values


def _curves(quantity: str, problem: ProblemFile) -> dict[str, Any]:
    """By name, the numbers of the curves that have a `quantity`."""
    conducting = "dirichlet", "floating"
    kinds = {"force": conducting, "torque": conducting, "floating_potential": ("floating",)}
    groups: dict[str, list[int]] = defaultdict(list)
    first = 0
    for entry in problem.entries:
        if quantity not in kinds or entry.kind in kinds[quantity]:
            groups[entry.name] += range(first, first + len(entry.curves))
        first += len(entry.curves)
    return groups


def _materials(solution: Any) -> dict[str, Any]:
    """The names of the materials that fill some of the domain, each as its own value."""
    domain = densities_of(solution).nodes.domain
    filling = np.unique(domain.boundary.face_material % len(domain.medium.names))
    return {domain.medium.names[k]: domain.medium.names[k] for k in filling}


def _shown(value: Any, error: float) -> str:
    if isinstance(value, dict):
        x, y = value["point"]
        return f"{rounded(value['value'], error)} at ({x + 0.0:.6g}, {y + 0.0:.6g})"
    return ", ".join(rounded(part, error) for part in np.atleast_1d(value))
