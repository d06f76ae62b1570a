"""Shapes of lines and arcs, whose joints have no corner but a jump in the curvature."""

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Points, Reals

from .checks import Check, Random, Settings, matrix_check
from .manufactured import Field, pole, star
from .probing import Probing
from .rounded_bar import RoundedBar
from .scene import LEFT, RIGHT, Edge, Frame, Scene, condition, phase, traced
from .totals import Totals


def outline(random: Random, settings: Settings) -> list[Check]:
    """A polygon with fillets of 1% to 45% of its sides, and a manufactured field inside or out."""
    frame = Frame.drawn(random)
    exterior = random.random() < 0.5
    corners = 1.8 * star(random, random.integers(4, 7), 0.6)
    sides = np.abs(corners - np.roll(corners, 1))
    cuts = np.minimum(sides, np.roll(sides, -1)) * 0.45 * 10 ** -random.uniform(0, 1.65, len(sides))
    walls = _filleted(frame, corners, cuts, exterior)
    rate = random.uniform(0.5, 2) * phase(random)
    source = 0 if exterior or random.random() < 0.5 else random.uniform(-3, 3)
    if exterior:
        field = Field([pole(0.2 * random.random() * phase(random), phase(random)) for _ in "ab"])
    else:
        field = Field([lambda z: (np.exp(rate * z), rate * np.exp(rate * z))])

    def heated(z: Points) -> tuple[Reals, Points]:
        u, gradient = field(z)
        return u - source * np.abs(z) ** 2 / 4, gradient - source * z / 2

    size = abs(frame.axis)
    scene = Scene(frame.potential(heated), walls, source=source / size**2)
    kinds = random.choice(list(random.choice(["D", "D", "DN", "DNR"])), len(walls))
    kinds[0] = "D"
    scene.junctions = [
        _start(wall, exterior) for i, wall in enumerate(walls) if kinds[i] != kinds[i - 1]
    ]
    film = 10 ** random.uniform(-1, 2) / size
    solution = ig.solve(
        [
            condition(kind, wall.curve, scene.potential, lambda z: 1, film)
            for kind, wall in zip(kinds, walls, strict=True)
        ],
        "exterior" if exterior else "interior",
        materials=[ig.Material(source=scene.source)] if source else [],
        **settings,
    )

    probing = Probing(scene, random)
    totals = Totals(solution, probing, settings["tolerance"])
    transect = frame.arc(0, 2 if exterior else 0.2, 0, random.uniform(0.5, 6))
    checks = probing.checks(solution, settings["tolerance"])
    checks += [*totals.fluxes(), totals.flux_through(transect), totals.energy()]
    if not (source and scene.junctions):  # there the stress itself is needed, and may be like 1/r
        checks.append(totals.force(walls))
    if not exterior:
        checks.append(totals.integral())
    if not scene.junctions:
        checks += [totals.peak_field(walls), totals.force(walls[:1])]
    return checks


def bar(random: Random, settings: Settings) -> list[Check]:
    """A charged bar in a round shield. Its fillets are 2% to 100% of its half height."""
    frame = Frame.drawn(random)
    corner = complex(random.uniform(1.2, 4), 1)
    radius = min(10 ** random.uniform(-1.7, 0.2), 1)
    shield_radius = abs(corner) * random.uniform(1.3, 5)
    corners = np.array([corner, -corner.conjugate(), -corner, corner.conjugate()])
    body = _filleted(frame, corners, np.full(4, radius), exterior=True)
    shield = Edge(frame.circle(0, shield_radius), LEFT)
    fit = RoundedBar(corner, radius, shield_radius)
    curves = [wall.curve for wall in body]
    solution = ig.solve([ig.Dirichlet(curves, 1), ig.Dirichlet(shield.curve, 0)], **settings)

    scene = Scene(frame.potential(fit), [*body, shield])
    scene.fit_errors = fit.error, fit.gradient_error / abs(frame.axis)
    probing = Probing(scene, random)
    totals = Totals(solution, probing, settings["tolerance"])
    transect = frame.line(1.1 * corner, 1.1 * corner.conjugate())
    result = ig.capacitance([curves, shield.curve], **settings)
    return [
        *probing.checks(solution, settings["tolerance"]),
        *totals.fluxes(),
        totals.flux_through(transect),
        totals.energy(),
        totals.integral(),
        totals.force(body),
        totals.force(body[:1]),
        totals.peak_field(body),
        matrix_check(result, fit.charge * (2 * np.eye(2) - 1), settings["tolerance"], fit.error),
    ]


def _filleted(frame: Frame, corners: Points, cuts: Reals, exterior: bool) -> list[Edge]:
    """The arcs and lines of an anticlockwise polygon whose corners are cut back by `cuts`."""
    leaving = np.roll(corners, -1) - corners
    leaving /= np.abs(leaving)
    arriving = np.roll(leaving, 1)
    starts = corners - cuts * arriving
    ends = corners + cuts * leaving
    forward, backward = (RIGHT, LEFT) if exterior else (LEFT, RIGHT)
    edges = []
    for i, turn in enumerate(np.angle(leaving / arriving)):
        radius = cuts[i] / np.tan(turn / 2)
        centre = starts[i] + 1j * arriving[i] * radius
        angles = np.sort(np.angle(starts[i] - centre) + np.array([0, turn]))
        edges.append(
            Edge(frame.arc(centre, abs(radius), *angles), forward if turn > 0 else backward)
        )
        following = starts[(i + 1) % len(corners)]
        if abs(following - ends[i]) > 1e-9:
            edges.append(Edge(frame.line(ends[i], following), forward))
    return edges


def _start(wall: Edge, exterior: bool) -> complex:
    """Where a wall of `_filleted` begins on the way around. A hollow fillet runs against it."""
    against = (wall.sides == RIGHT) != exterior
    return complex(traced(wall.curve, wall.knots[[-1 if against else 0]])[0][0])
