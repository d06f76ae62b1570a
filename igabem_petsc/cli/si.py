"""How the summaries and the JSON say what a problem's physics is, and give the results' units."""

from __future__ import annotations

from typing import Any

from ..io.digits import figure
from ..io.labels import name_with_unit
from ..problem.physics.physics import Physics
from ..problem.physics.quantities import RESULTS
from .report import Report


def add_physics(report: Report, physics: Physics) -> None:
    """Say under the title how the numbers are meant, and give the unit of each result so far."""
    if physics.axisymmetric:
        report.data["axisymmetric"] = True
    if physics.kind is None:
        return
    units = {key: physics.unit(RESULTS[key]) for key in RESULTS if key in report.data}
    if "flux_density" in report.data:
        units.update(flux_density=physics.unit("gradient"), field_strength=physics.unit("density"))
    if "resistance" in report.data:
        units["resistance"] = physics.unit("resistance")
    report.data["physics"] = physics.kind
    report.data.setdefault("units", {"length": physics.units, **units})
    if report.lines:
        extent = "for the whole body" if physics.axisymmetric else "per metre of depth"
        report.lines.insert(
            1, f"Physics: {physics.kind}. Lengths are in {physics.units}; results are SI, {extent}"
        )


def heading(physics: Physics, quantity: str, qualifier: str = "") -> str:
    """The title of a result in a physics, such as "Force by material (N/m)"."""
    return capitalised(name_with_unit(physics, quantity, qualifier))


def capitalised(text: str) -> str:
    """The text with a capital first letter. `str.capitalize` would lower its symbols and units."""
    return text[:1].upper() + text[1:]


def add_resistance(report: Report, physics: Physics, conductance: Any) -> None:
    """Give the resistance between two electrodes, or from one to infinity, if there is one.

    `conductance` is the result of `capacitance`.
    """
    if not physics.has("resistance"):
        return
    names = conductance.names
    matrix = conductance.matrix
    if len(names) == 1:
        ends = f"{names[0]} and infinity"
        value, error = matrix[0, 0], conductance.error_estimate
    elif len(names) == 2:
        # A body of revolution also conducts to infinity. The two ways there are in series, and
        # together lie beside the direct one. In a bounded domain both are only rounding.
        ends = " and ".join(names)
        first, second = matrix.sum(axis=1) if physics.axisymmetric else (0.0, 0.0)
        by_infinity = first * second / (first + second) if min(first, second) > 0 else 0.0
        value = by_infinity - matrix[0, 1]
        error = 2 * conductance.error_estimate * matrix.max() / value if value > 0 else 0.0
    else:
        return
    if value > 0:
        resistance = report.data["resistance"] = 1 / float(value)
        title = heading(physics, "resistance", f" between {ends}")
        report.lines += ["", f"{title}: {figure(resistance, error)}"]
