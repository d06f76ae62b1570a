"""Capacitance matrices beside NGSolve's hp finite elements, if that is installed."""

import importlib.util
from functools import partial
from typing import Any

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Array

from .measure import best
from .peer_problems import PROBLEMS, Problem, Section
from .report import duration, figure, progress, require, table


def run(quick: bool, problems: dict[str, Problem] = PROBLEMS) -> str:
    budget, rows = 0 if quick else 2, []
    for name, (section, exact, settings) in problems.items():
        for tolerance in list(settings)[: 1 if quick else None]:
            progress(f"peer: {name} at {tolerance:g}")
            ours, (matrix, unknowns) = best(partial(capacitance, section, tolerance), budget)
            error = require(name, _error(matrix, exact()), tolerance)
            row = [name, f"{tolerance:.0e}", unknowns, duration(ours), f"{error:.1e}"]
            if quick or importlib.util.find_spec("ngsolve") is None:
                rows.append([*row, "–", "–", "–", "–"])
                continue
            from . import finite_elements

            solve = partial(
                finite_elements.capacitance, section, finite_elements.Setting(*settings[tolerance])
            )
            theirs, (matrix, unknowns) = best(solve, budget)
            error = require(f"NGSolve on {name}", _error(matrix, exact()), tolerance)
            rows.append([*row, unknowns, duration(theirs), f"{error:.1e}", figure(ours / theirs)])
    header = ["Problem", "Tolerance", "Our unknowns", "Our time", "Our error"]
    return table([*header, "Its unknowns", "Its time", "Its error", "Ratio"], rows)


def capacitance(section: Section, tolerance: float) -> tuple[Array, int]:
    """Ours, without the box's row and column; and the unknowns."""
    materials = [ig.Material(ig.polygon(points), value) for points, value in section.dielectrics]
    conductors = [ig.polygon(points) for points in (*section.signals, section.box)]
    about_axis: dict[str, Any] = {"axisymmetric": True, "domain": "interior"}
    options = about_axis if section.axisymmetric else {}
    result = ig.capacitance(conductors, materials=materials, tolerance=tolerance, **options)
    return result.matrix[:-1, :-1], result.dofs


def _error(matrix: Array, exact: Array) -> float:
    """Of the worst entry, over the largest."""
    return float(np.abs(matrix - exact).max() / np.abs(exact).max())
