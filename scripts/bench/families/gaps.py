"""Narrow gaps, in bipolar coordinates: η = ln |(z + ip)/(z - ip)| is constant on circles."""

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Points, Reals

from .checks import ROUNDING, Check, Random, Settings, check, matrix_check
from .probing import Probing
from .scene import LEFT, RIGHT, Edge, Frame, Scene
from .totals import Totals


def gap(random: Random, settings: Settings) -> list[Check]:
    """A wire beside a plane or a wire, or inside a tube, at 5e-6 to 1 radii. It may float."""
    other = random.choice(["plane", "wire", "tube"])
    frame = Frame.drawn(random)
    if other == "plane":  # an infinite line is never turned
        frame = Frame(frame.origin, abs(frame.axis))
    inner = 10 ** random.uniform(-2, -0.3)
    ratios = {"plane": 0, "wire": -(10 ** random.uniform(-1, 1)), "tube": random.uniform(0.1, 0.9)}
    outer = inner * ratios[other]
    p = np.sinh(inner)
    width = p * (np.tanh(inner / 2) - np.tanh(outer / 2))

    def potential(z: Points) -> tuple[Reals, Points]:
        eta = np.log1p(4 * p * z.imag / np.abs(z - 1j * p) ** 2) / 2
        slope = -2j * p / ((z - 1j * p) * (z + 1j * p))
        return (eta - outer) / (inner - outer), slope.conj() / (inner - outer)

    def level(eta: float) -> tuple[complex, float]:
        return 1j * p / np.tanh(eta), p / abs(np.sinh(eta))

    walls = [Edge(frame.circle(*level(inner)), RIGHT)]
    if other == "plane":
        ground = ig.polyline([(-np.inf, frame.origin.imag), (np.inf, frame.origin.imag)])
    else:
        ground = frame.circle(*level(outer))
        walls.append(Edge(ground, LEFT if other == "tube" else RIGHT))
    wire = walls[0].curve
    capacitance = 2 * np.pi / (inner - outer)
    floating = random.random() < 0.3
    solution = ig.solve(
        [
            ig.Floating(wire, capacitance) if floating else ig.Dirichlet(wire, 1),
            ig.Dirichlet(ground, 0),
        ],
        "interior" if other == "tube" else "exterior",
        **settings,
    )

    size = abs(frame.axis)
    scene = Scene(frame.potential(potential), walls, clearance=width * size / 2)
    # The gap itself is only as exact as the coordinates of the circles.
    scene.rounding = ROUNDING + 4 * np.finfo(float).eps * scene.extent / (width * size)
    # Across the gap where it is narrowest, and further and further out.
    etas = outer + (inner - outer) * np.array([0, 0.01, 0.3, 0.7, 0.99, 1])[:, None]
    scene.points = frame(1j * p * np.tanh((etas + 1j * random.uniform(-3, 3, 12)) / 2)).ravel()
    probing = Probing(scene, random)
    totals = Totals(solution, probing, settings["tolerance"])
    transect = frame.arc(*level(inner * random.uniform(0.92, 0.99)), -2, random.uniform(-1.6, 3))
    result = ig.capacitance([wire, ground], **settings)
    known = capacitance * (2 * np.eye(2) - 1)
    checks = [
        *probing.checks(solution, settings["tolerance"]),
        *totals.fluxes(),
        totals.flux_through(transect),
        totals.energy(),
        *(totals.force([wall]) for wall in walls),
        *(totals.peak_field([wall]) for wall in walls),
        matrix_check(result, known, settings["tolerance"], scene.rounding),
    ]
    if other == "tube":
        checks.append(totals.integral())
    if floating:
        (found,) = solution.floating_potential().values()
        checks.append(
            check(
                "floating_potential",
                found - 1,
                rounding=scene.rounding,
                estimate=solution.estimate("floating_potential"),
                bound=settings["tolerance"] / 2,
            )
        )
    return checks
