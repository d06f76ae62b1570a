"""Adaptive solves of problems with known answers, and some with many curves or corners."""

from collections.abc import Callable
from functools import partial
from math import gamma
from typing import Any

import numpy as np
from scipy.special import ellipk

import igabem_petsc as ig

from .cases import harmonic, star_spline
from .measure import best
from .report import duration, progress, require, table

_MOTZ = (401.162453745234, 87.655920195088, 17.237915079447, -8.0712152597)
Case = Callable[[float], tuple[Any, float]]  # from a tolerance to a result and its error


def run(quick: bool) -> str:
    tight, loose, side, corners = (1e-3, 1e-3, 2, 8) if quick else (1e-10, 1e-6, 10, 2000)
    jumps = 4 if quick else 600
    cases = [(name, case, tight) for name, case in _known().items()]
    cases += [
        (f"Capacitance matrix of {side**2} circles", partial(_conductors, ig.circle, side), tight),
        (f"Capacitance matrix of {side**2} squares", partial(_conductors, _square, side), tight),
        (f"Gear with {corners:,} corners", partial(_gear, corners), loose),
        (f"Data with {jumps} jumps", partial(_square_wave, jumps), max(loose, 1e-4)),
    ]
    ig.logarithmic_capacity(ig.circle(), tolerance=1e-2, mat_type="fast")  # starts PETSc
    rows = []
    for name, case, tolerance in cases:
        progress(f"reference: {name}")
        seconds, (result, error) = best(partial(case, tolerance), 0 if quick else 1)
        require(name, error, tolerance)
        errors = f"{error:.1e}", f"{result.error_estimate:.1e}"
        rows.append([name, f"{tolerance:.0e}", result.dofs, duration(seconds), *errors])
    return table(["Problem", "Tolerance", "Unknowns", "Time", "Error", "Estimate"], rows)


def _known() -> dict[str, Case]:
    def line(*points: complex) -> ig.Curve:
        return ig.polyline([(z.real, z.imag) for z in points])

    def plates(one: ig.Curve, other: ig.Curve, voltage: float = 1) -> list[ig.Dirichlet]:
        return [ig.Dirichlet(one, 0), ig.Dirichlet(other, voltage)]

    l_shape = ig.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    quadrilateral = plates(line(-1 + 2j, 0), line(1, 7 + 5j))
    quadrilateral.append(ig.Neumann([line(0, 1), line(7 + 5j, -1 + 2j)], 0))
    motz = plates(line(-1, 0), line(1, 1 + 1j), 500)
    motz.append(ig.Neumann([line(0, 1), line(1 + 1j, -1 + 1j, -1)], 0))
    series = sum(d * 1e-3 ** (k + 0.5) for k, d in enumerate(_MOTZ))
    return {
        "Capacity of a segment": _capacity(line(0, 1), 1 / 4),
        "Capacity of an ellipse": _capacity(ig.ellipse((0, 0), (2, 1)), 3 / 2),
        "Capacity of a square": _capacity(_square(half=0.5), gamma(1 / 4) ** 2 / (4 * np.pi**1.5)),
        "Capacity of two segments": _capacity([line(0, 1 / 3), line(2 / 3, 1)], 2**0.5 / 6),
        "L-shape, u(0.99, 0.99)": _solved(
            ig.Dirichlet(l_shape, lambda x, y: x**2), 1.0267919261073, at=(0.99, 0.99), span=4
        ),
        "Star, u(0.2, 0.1)": _solved(
            ig.Dirichlet(star_spline(), harmonic), harmonic(0.2, 0.1), at=(0.2, 0.1), span=3.3
        ),
        "Energy outside two circles": _solved(
            plates(ig.circle(), ig.circle((4, 0), 2)), 2 * np.pi / np.arccosh(11 / 4), "exterior"
        ),
        "Energy outside circles 1e-4 apart": _solved(
            plates(ig.circle(), ig.circle((2.0001, 0))), np.pi / np.arccosh(1.00005), "exterior"
        ),
        "Energy outside two slits": _solved(
            plates(line(0, 1), line(2, 3)), ellipk(8 / 9) / ellipk(1 / 9), "exterior"
        ),
        "Energy between two squares": _solved(
            plates(_square(), _square(half=0.5)), 10.234092569368052
        ),
        "Energy in a quadrilateral, mixed": _solved(quadrilateral, 1.17336589158553),
        "Motz's problem, u(0.001, 0)": _solved(motz, series, at=(1e-3, 0), span=500),
    }


def _square(center: tuple[float, float] = (0, 0), half: float = 1) -> ig.Curve:
    return ig.polygon(half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) + center)


def _capacity(curves: Any, exact: float) -> Case:
    def case(tolerance: float) -> tuple[Any, float]:
        result = ig.logarithmic_capacity(curves, tolerance=tolerance)
        return result, abs(result / exact - 1)

    return case


def _solved(
    conditions: Any, exact: float, domain: str = "interior", at: Any = None, span: float = 0
) -> Case:
    """The potential `at` a point, over half the `span` of the data; or else the energy."""

    def case(tolerance: float) -> tuple[Any, float]:
        solution = ig.solve(conditions, domain, tolerance=tolerance)
        if at:
            return solution, abs(solution.potential(at) - exact) / (span / 2)
        return solution, abs(solution.energy() / exact - 1)

    return case


def _conductors(shape: Callable[..., ig.Curve], side: int, tolerance: float) -> tuple[Any, float]:
    """A square array has no closed form, so the error is the breach of its quarter turn."""
    conductors = [shape((3 * i, 3 * j)) for i in range(side) for j in range(side)]
    result = ig.capacitance(conductors, tolerance=tolerance)
    matrix, turned = result.matrix, np.rot90(np.arange(side**2).reshape(side, side)).ravel()
    return result, np.abs(matrix - matrix[np.ix_(turned, turned)]).max() / matrix.diagonal().min()


def _square_wave(jumps: int, tolerance: float) -> tuple[Any, float]:
    """Data of ±1 on equal arcs of a circle, whose potential is an angle; the error is at jumps."""
    waves = jumps // 2
    data = ig.Dirichlet(ig.circle(), lambda x, y: np.sign(np.sin(waves * np.arctan2(y, x) + 0.3)))
    solution = ig.solve(data, tolerance=tolerance)
    jump = np.exp(1j * (np.pi * np.arange(0, jumps, 37) - 0.3) / waves)
    z = np.outer(jump, 1 - np.geomspace(1e-9, 0.1, 17) * np.exp(1j)).ravel()
    w = z**waves * np.exp(0.3j)
    exact = 2 / np.pi * np.angle((1 + w) / (1 - w))
    return solution, np.abs(solution.potential(np.column_stack([z.real, z.imag])) - exact).max()


def _gear(corners: int, tolerance: float) -> tuple[Any, float]:
    """Teeth with flanks at about 45°, and data that make every corner singular.

    The error is largest at the wall, so it is the miss of the data just inside every flank.
    """
    index = np.arange(corners)
    angle = 2 * np.pi * index / corners
    rays = np.column_stack([np.cos(angle), np.sin(angle)])
    points = (1 + 2 * np.pi / corners * (index % 2))[:, None] * rays
    solution = ig.solve(ig.Dirichlet(ig.polygon(points), lambda x, y: x**2), tolerance=tolerance)
    flanks = np.roll(points, 1, axis=0) - points
    inside = (1 - 1e-11) * np.vstack([points + t * flanks for t in (1e-4, 0.03, 0.4, 0.999)])
    return solution, np.abs(solution.potential(inside) - inside[:, 0] ** 2).max()
