"""Two-phase images, judged by duality.

If u solves a problem with the coefficient k, its conjugate solves the one with 1/k in which
electrodes and insulators have changed places. So their conductances multiply to 1, and
k ∇u = C ∇u* turned by a right angle. An image whose phases change places under a quarter turn is
its own dual: it conducts exactly the geometric mean of the phases.
"""

from typing import Any

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Mask, Points, Reals

from .checks import GRADIENT_SLACK, INTEGRAL_SLACK, ROUNDING, Check, Random, Settings, check
from .probing import CORNER_ZONE
from .scene import Frame, xy


class _Image:
    """Up to 4 by 4 pixels, each drawn as a square, at a contrast of up to 1e6 either way."""

    def __init__(self, random: Random) -> None:
        self.frame = Frame.drawn(random)
        self.k = 10 ** random.uniform(-6, 6)
        self.self_dual = random.random() < 0.5
        if self.self_dual:
            quarter = random.random((random.choice([1, 2, 2, 2]),) * 2) < 0.5
            half = np.vstack([quarter, ~np.rot90(quarter)])
            self.pixels: Mask = np.hstack([half, np.rot90(half, 2)])
        else:
            self.pixels = random.random(random.integers(2, 5, 2)) < 0.5
            self.pixels.flat[random.choice(self.pixels.size, 2, replace=False)] = True, False
        self.corner = complex(*self.pixels.shape)

    def material(self, k: float) -> ig.Material:
        lows = np.argwhere(self.pixels) @ np.array([1, 1j])
        return ig.Material([self.frame.box(low, low + 1 + 1j) for low in lows], k)

    def coefficient(self, z: Points) -> Reals:
        return np.where(self.pixels[z.real.astype(int), z.imag.astype(int)], self.k, 1)


def plate(random: Random, settings: Settings) -> list[Check]:
    """An image between two electrodes, with insulated sides."""
    image = _Image(random)
    tolerance = settings["tolerance"]
    corner = image.corner
    frame = image.frame
    left = frame.line(0, 1j * corner.imag)
    right = frame.line(corner.real, corner)
    bottom = frame.line(0, corner.real)
    top = frame.line(1j * corner.imag, corner)

    def solved(k: float, low: ig.Curve, high: ig.Curve, sides: list[ig.Curve]) -> ig.Solution:
        conditions = [ig.Dirichlet(low, 0), ig.Dirichlet(high, 1), ig.Neumann(sides, 0)]
        return ig.solve(conditions, materials=image.material(k), **settings)

    solution = solved(image.k, left, right, [bottom, top])
    if image.self_dual:
        conductance = np.sqrt(image.k)
        doubt = 0.0
        dual = solution
    else:
        dual = solved(1 / image.k, bottom, top, [left, right])
        conductance = 1 / dual.energy()
        doubt = conductance**2 * dual.estimate("energy")

    def conducts(result: str, found: float, *curve: ig.Curve) -> Check:
        return check(
            result,
            found - conductance,
            rounding=ROUNDING * conductance,
            estimate=solution.estimate(result, *curve) + doubt,
            bound=INTEGRAL_SLACK * tolerance * 2 * conductance,
        )

    # It passes through a vertex of the pixels, where good conductors may touch.
    node = complex(*random.integers(1, image.pixels.shape))
    ends = random.uniform(0.1, corner.real - 0.1, 2) + np.array([0, 1j * corner.imag])
    result = ig.capacitance(
        [left, right],
        insulators=[bottom, top],
        domain="interior",
        materials=image.material(image.k),
        **settings,
    )
    return [
        conducts("flux", -solution.flux(left), left),
        conducts("flux", solution.flux(right), right),
        conducts("flux_through", solution.flux_through(frame.line(ends[0], node, ends[1]))),
        conducts("energy", solution.energy()),
        check(
            "capacitance",
            result.matrix[0, 0] / conductance - 1,
            rounding=ROUNDING,
            estimate=result.error_estimate + doubt / conductance,
            bound=tolerance + doubt / conductance,
        ),
        *_dual_fields(random, image, solution, dual, conductance, tolerance),
    ]


def _dual_fields(
    random: Random,
    image: _Image,
    solution: ig.Solution,
    dual: ig.Solution,
    conductance: float,
    tolerance: float,
) -> list[Check]:
    """The potential and the gradient against the dual's: in pixels, beside sides and vertices."""
    frame = image.frame
    count = 120
    offsets = 0.5 * 10 ** -(random.uniform(0, 10, (count, 2)) * (random.random((count, 2)) < 0.5))
    offsets *= random.uniform(0.2, 1, (count, 2))
    within = np.where(random.random((count, 2)) < 0.5, offsets, 1 - offsets)
    z = (random.integers(0, image.pixels.shape, (count, 2)) + within) @ np.array([1, 1j])
    # The dual of a self-dual image is the solution itself, a quarter turn on.
    turn = -1j if image.self_dual else 1
    there = xy(frame(image.corner / 2 + (z - image.corner / 2) * turn))
    here = xy(frame(z))
    gradient = solution.gradient(here) @ np.array([1, 1j])
    other = dual.gradient(there) @ np.array([1, 1j]) / turn
    k = image.coefficient(z)
    diameter = abs(image.corner * frame.axis)
    sizes: Any = np.maximum(np.abs([gradient, other]), 1 / diameter)
    sizes *= [k, np.full(count, conductance)]
    estimates = np.array([solution.error_estimate, dual.error_estimate])
    away = np.hypot(*offsets.T) >= CORNER_ZONE * abs(image.corner)
    stream = solution.conjugate(here, origin=xy(frame(0.5))) / conductance
    return [
        check(
            "gradient",
            (k * gradient + 1j * conductance * other)[away],
            rounding=ROUNDING * sizes.sum(axis=0)[away],
            estimate=GRADIENT_SLACK * (estimates @ sizes)[away],
            bound=GRADIENT_SLACK * tolerance * sizes.sum(axis=0)[away],
            where=frame(z[away]),
        ),
        check(
            "potential",
            dual.potential(there) - stream,
            rounding=ROUNDING + 16 * np.finfo(float).eps * np.abs(here).max() * np.abs(other),
            estimate=dual.estimate("potential") + solution.estimate("conjugate") / conductance,
            bound=(0.5 + 2 * INTEGRAL_SLACK) * tolerance,
            where=frame(z),
        ),
    ]


def cell(random: Random, settings: Settings) -> list[Check]:
    """An image as a periodic cell. With 1/k for k, its tensor becomes K / det K."""
    image = _Image(random)
    outline = image.frame.box(0j, image.corner)
    result = ig.effective_coefficient(outline, image.material(image.k), **settings)
    known = np.sqrt(image.k) * np.eye(2)
    spread = np.zeros((2, 2))
    dual_estimate = 0.0
    if not image.self_dual:
        dual = ig.effective_coefficient(outline, image.material(1 / image.k), **settings)
        known = dual.tensor / np.linalg.det(dual.tensor)
        dual_estimate = dual.error_estimate
        # The dual's errors dK* become -K dK* K, with rows and columns exchanged.
        reach = np.abs(known) @ np.sqrt(dual.tensor.diagonal()[::-1])
        spread = np.outer(reach, reach)
    root = np.sqrt(known.diagonal())
    scale = np.outer(root, root)
    return [
        check(
            "effective_coefficient",
            result.tensor - known,
            rounding=ROUNDING * (scale + spread),
            estimate=result.error_estimate * scale + dual_estimate * spread,
            bound=settings["tolerance"] * (scale + spread),
        )
    ]
