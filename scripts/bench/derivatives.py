"""The gradient by 100 control points beside its solve, and its errors on random shapes."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import igabem_petsc as ig

from .measure import best
from .report import duration, figure, progress, require, table

Scene = tuple[ig.Curve, dict[str, Any]]  # the curve that moves, and the arguments of `capacitance`
_REFERENCE = 1e-12  # the tolerance of the gradients that the others are compared with
_PROMISE = 100  # tolerances, within which a derivative is right


def run(quick: bool) -> str:
    budget = 0 if quick else 2
    times = []
    for name, scene in list(_LARGE.items())[: 1 if quick else None]:
        for tolerance in (1e-6,) if quick else (1e-6, 1e-10):
            progress(f"derivatives: {name} at {tolerance:g}")
            curve, arguments = scene(100)
            solve = partial(ig.capacitance, **arguments, tolerance=tolerance)
            _gradient(curve, arguments, tolerance)  # the first call fills tables, and imports
            plain, result = best(solve, budget)
            both = best(partial(_gradient, curve, arguments, tolerance), budget)[0]
            row = [duration(plain), duration(both - plain), figure(both / plain - 1)]
            times.append([name, f"{tolerance:g}", result.dofs, *row])
    header = ["100 control points", "Tolerance", "Unknowns", "Solve", "200 derivatives", "Ratio"]

    errors = []
    for name, family in list(_RANDOM.items())[: 1 if quick else None]:
        progress(f"derivatives: {name}")
        ratios = np.vstack(
            [_ratios(family(np.random.default_rng(seed))) for seed in range(1 if quick else 20)]
        )
        require(name, ratios[:, 0].max(), _PROMISE)
        errors.append([name, len(ratios), *(figure(x) for x in ratios.max(axis=0))])
        errors[-1].append(figure(np.median(ratios[:, 1])))
    columns = ["Family", "Solves", "Largest error in tolerances", "In estimates", "Their median"]
    return f"{table(header, times)}\n\n{table(columns, errors)}"


def _gradient(curve: ig.Curve, arguments: dict[str, Any], tolerance: float) -> tuple[Any, ...]:
    """The derivatives (n, 2) of the first capacitance, their estimates, and that capacitance."""
    result = ig.capacitance(**arguments, tolerance=tolerance, derivatives=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*do not exist")  # for a point on an interface
        value, estimate = result.shape_gradient(curve, entry=(0, 0))
    return value, estimate, result.matrix[0, 0]


def _ratios(scene: Scene) -> list[tuple[float, float]]:
    """For each tolerance, the largest error over it and over the estimate.

    The first is relative to the largest derivative, or to the capacitance over the curve's size.
    """
    exact, _, capacitance = _gradient(*scene, _REFERENCE)
    scale = max(np.nanmax(np.abs(exact)), capacitance / np.ptp(scene[0].control_points))
    found = []
    for tolerance in (1e-4, 1e-6, 1e-8, 1e-10):
        value, estimate, _ = _gradient(*scene, tolerance)
        error = np.abs(value - exact)[estimate > 0]
        found.append((error.max() / (scale * tolerance), (error / estimate[estimate > 0]).max()))
    return found


def _star(count: int) -> Any:
    angle = 2 * np.pi * np.arange(count) / count
    radius = 1 + 0.3 * np.cos(3 * angle) + 0.1 * np.sin(7 * angle)
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _periodic(points: Any) -> ig.Curve:
    return ig.Curve(3, np.arange(len(points) + 7), [*points, *points[:3]], closed=True)


def _shielded(curve: ig.Curve) -> Scene:
    return curve, {"conductors": [curve, ig.circle(radius=2)]}


def _coat(outline: ig.Curve) -> Scene:
    conductors = [ig.circle(radius=0.25), ig.circle(radius=2)]
    return outline, {"conductors": conductors, "materials": ig.Material(outline, 4)}


def _blob(random: np.random.Generator) -> Any:
    count = random.integers(5, 10)
    angle = 2 * np.pi * (np.arange(count) + random.uniform(-0.3, 0.3, count)) / count
    return random.uniform(0.6, 1.5, (count, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])


def _on_substrate(random: np.random.Generator) -> Scene:
    """A trace of random flanks, or a bent sheet, on a substrate over an infinite plane."""
    left, right = random.uniform(-0.15, 0.3, 2)
    height = random.uniform(0.05, 0.5)
    points = [(-0.5, 0), (0.5, 0), (0.5 - right, height), (left - 0.5, height)]
    trace = ig.polygon(points) if random.random() < 0.5 else ig.polyline(points[:3])
    depth = random.uniform(0.2, 1)
    slab = ig.Material(ig.rectangle((-np.inf, -depth), (np.inf, 0)), random.uniform(2, 12))
    plane = ig.polyline([(-np.inf, -depth), (np.inf, -depth)])
    return trace, {"conductors": [trace, plane], "materials": slab}


def _beside_sliver(random: np.random.Generator) -> Scene:
    """A trace in a box, which misses its substrate or sinks into it by 1e-5 to 1e-3."""
    left, right = random.uniform(-0.15, 0.3, 2)
    foot = random.choice([-1, 1]) * 10 ** random.uniform(-5, -3)
    height = random.uniform(0.05, 0.5)
    trace = ig.polygon([(-0.5, foot), (0.5, foot), (0.5 - right, height), (left - 0.5, height)])
    slab = ig.Material(ig.rectangle((-2, -0.5), (2, 0)), random.uniform(2, 12))
    return trace, {"conductors": [trace, ig.rectangle((-2, -0.5), (2, 2))], "materials": slab}


_LARGE: dict[str, Callable[[int], Scene]] = {
    "Cubic spline": lambda count: _shielded(_periodic(_star(count))),
    "Polygon": lambda count: _shielded(ig.polygon(_star(count))),
    "Dielectric spline": lambda count: _coat(_periodic(_star(count))),
}
_RANDOM: dict[str, Callable[[np.random.Generator], Scene]] = {
    "Polygons": lambda random: _shielded(ig.polygon(_blob(random))),
    "Bent sheets": lambda random: _shielded(ig.polyline(_blob(random)[:4])),
    "Splines": lambda random: _shielded(_periodic(_blob(random))),
    "Dielectric polygons": lambda random: _coat(ig.polygon(_blob(random))),
    "Traces on a substrate": _on_substrate,
    "Traces beside a sliver": _beside_sliver,
}
