"""The field at some points, as the commands report it."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Reals
from ..io.digits import figure
from ..io.labels import name_with_unit
from ..problem.physics.physics import Physics
from ..results.evaluation import GRADIENT_SLACK
from .report import table


def field_values(solution: Any, points: Reals, physics: Physics) -> dict[str, Reals]:
    """The potential (n,) and the vectors (n, 2) by their JSON keys; NaN if there is no solution."""
    vectors = ["gradient", *("flux_density", "field_strength") * physics.magnetic]
    if solution is None or not len(points):
        undefined = {key: np.full(points.shape, np.nan) for key in vectors}
        return {"potential": np.full(len(points), np.nan), **undefined}
    return {key: getattr(solution, key)(points) for key in ("potential", *vectors)}


def field_table(
    points: Reals, values: dict[str, Reals], error: float | None, physics: Physics
) -> list[str]:
    """The lines of a table of `field_values` at points (n, 2), rounded to a relative `error`."""
    if not len(points):
        return []
    headings = _headings(physics)
    potential = values["potential"]
    largest = np.abs(potential[np.isfinite(potential)]).max(initial=0)
    rows = [[heading for columns in headings.values() for heading in columns]]
    for k, (x, y) in enumerate(points):
        cells = [figure(potential[k], error, largest)]
        for vector in (values[key][k] for key in list(headings)[1:]):
            size = np.hypot(*vector)
            cells += [figure(part, error and GRADIENT_SLACK * error, size) for part in vector]
        if np.isnan(potential[k]):
            cells = ["outside", *[""] * (len(cells) - 1)]
        rows.append([f"{x:.12g}", f"{y:.12g}", *cells])
    return ["", *table(rows)]


def _headings(physics: Physics) -> dict[str, list[str]]:
    """The columns' headings by JSON key. Those of the potential begin with the point's."""
    if physics.kind is None:
        return {"potential": ["x", "y", "potential"], "gradient": ["du/dx", "du/dy"]}
    place = [f"{axis} ({physics.units})" for axis in "xy"]
    headings = {"potential": [*place, name_with_unit(physics, "potential")]}
    if physics.magnetic:
        headings["flux_density"] = [f"B{axis} ({physics.unit('gradient')})" for axis in "xy"]
        headings["field_strength"] = [f"H{axis} ({physics.unit('density')})" for axis in "xy"]
    else:
        slope = f"d{physics.symbol('potential')}/d{{}} ({physics.unit('gradient')})"
        headings["gradient"] = [slope.format(axis) for axis in "xy"]
    return headings
