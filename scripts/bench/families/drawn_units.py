"""Heat, current and electrostatics in drawn units, judged by closed forms that are worked in SI."""

from typing import Any, NamedTuple

import numpy as np

import igabem_petsc as ig

from .checks import GRADIENT_SLACK, INTEGRAL_SLACK, ROUNDING, Check, Random, Settings, check

EPSILON_0 = 8.8541878188e-12
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "mil": 25.4e-6}


class _Drawing(NamedTuple):
    """A physics with its units, a `length` in metres, and the SI value of a coefficient of 1."""

    physics: str
    units: str
    length: float
    constant: float

    @classmethod
    def drawn(cls, random: Random, physics: str | None = None) -> "_Drawing":
        physics = physics or str(random.choice(["heat", "current", "electrostatics"]))
        units = str(random.choice(list(_METRES)))
        length = _METRES[units] * 10 ** random.uniform(-1, 3)
        return cls(physics, units, length, EPSILON_0 if physics == "electrostatics" else 1.0)

    @property
    def keywords(self) -> dict[str, Any]:
        return {"physics": self.physics, "units": self.units}

    def __call__(self, metres: Any) -> Any:
        """Lengths in the drawing."""
        return np.asarray(metres) / _METRES[self.units]


def _total(
    solution: ig.Solution, settings: Settings, result: str, known: Any, size: float, *of: Any
) -> Check:
    """The check of a result that follows the potential, and has this `size`."""
    return check(
        result,
        getattr(solution, result)(*of) - known,
        rounding=10 * ROUNDING * size,
        estimate=solution.estimate(result, *of),
        bound=INTEGRAL_SLACK * settings["tolerance"] * size,
    )


def pipe(random: Random, settings: Settings) -> list[Check]:
    """A core in two shells, with a contact between those and a film outside.

    One of six inputs drives the same flux Q through their resistances in series.
    """
    drawing = _Drawing.drawn(random)
    radii = drawing.length * np.cumprod([1, *random.uniform(1.3, 2.5, 2)])
    given = 10 ** random.uniform(-1, 1, 2) * 10 ** random.uniform(-2, 3)
    k = given * drawing.constant
    contact = radii[1] / k[0] * 10 ** random.uniform(-2, 1)
    film = k[1] / radii[2] * 10 ** random.uniform(-1, 2)
    flux = k[0] * 10 ** random.uniform(-1, 3)
    shells = np.log(radii[1:] / radii[:-1]) / k
    drops = flux / (2 * np.pi) * np.array([*shells, contact / radii[1], 1 / (film * radii[2])])
    ambient = random.uniform(-1, 1) * drops.sum()

    core, middle, wall = (ig.circle(radius=drawing(radius)) for radius in radii)
    conditions = [ig.Robin(wall, film, ambient), ig.Contact(middle, contact)]
    materials = [ig.Material(None, given[1]), ig.Material(middle, given[0])]
    sources = []
    density = flux / (2 * np.pi * radii[0])
    energy = flux * drops[:2].sum()
    drive = random.integers(6)
    if drive == 0:
        conditions.append(ig.Dirichlet(core, ambient + drops.sum()))
    elif drive == 1:
        conditions.append(ig.Flux(core, lambda x, y: density * np.hypot(x, y) / drawing(radii[0])))
    elif drive == 2:
        conditions.append(ig.Neumann(core, density / k[0]))
    elif drive == 3:
        conditions.append(ig.Floating(core, flux))
    elif drive == 4:
        materials.append(ig.Material(core, given[0], source=2 * density / radii[0]))
        energy += flux**2 / (8 * np.pi * k[0])
    else:
        sources.append(ig.Source((0, 0), flux))
    solution = ig.solve(
        conditions, materials=materials, sources=sources, **drawing.keywords, **settings
    )

    radius = random.uniform(radii[0], radii[1])
    point = drawing([0.6 * radius, 0.8 * radius])
    potential = ambient + drops.sum() - flux * np.log(radius / radii[0]) / (2 * np.pi * k[0])
    slope = flux / (2 * np.pi * k[0] * radius)
    steepest = GRADIENT_SLACK * max(slope, drops.sum() / radii[2])
    gross = flux + drops.sum() * k.max()
    checks = [
        check(
            "potential",
            solution.potential(point) - potential,
            rounding=ROUNDING * drops.sum(),
            estimate=solution.estimate("potential"),
            bound=settings["tolerance"] * max(drops.sum(), flux / k[0]),
        ),
        check(
            "gradient",
            solution.gradient(point) + slope * np.array([0.6, 0.8]),
            rounding=ROUNDING * steepest,
            estimate=solution.error_estimate * steepest,
            bound=settings["tolerance"] * steepest,
        ),
        _total(solution, settings, "flux", -flux, gross, wall),
    ]
    if not sources:
        checks.append(_total(solution, settings, "energy", energy, gross * drops.sum()))
    return checks


def wires(random: Random, settings: Settings) -> list[Check]:
    """Two round wires, with C = π ε / arccosh(d / 2a), its derivative and their attraction."""
    drawing = _Drawing.drawn(random)
    radius = drawing.length
    ratio = 1 + 10 ** random.uniform(-1.5, 1)  # d / 2a
    given = random.uniform(1, 10)
    known = np.pi * given * drawing.constant / np.arccosh(ratio)
    by_distance = -known / (np.arccosh(ratio) * np.sqrt(ratio**2 - 1) * 2 * radius)
    left, right = (
        ig.circle(drawing([x * ratio * radius, radius]), drawing(radius)) for x in (-1, 1)
    )
    filling = ig.Material(None, given)
    result = ig.capacitance(
        [left, right], materials=filling, derivatives=True, **drawing.keywords, **settings
    )
    rate = result.derivative({right: (1, 0)})
    per_unit = by_distance * _METRES[drawing.units]
    tolerance = settings["tolerance"]
    checks = [
        check(
            "capacitance",
            result.matrix[0, 0] / known - 1,
            rounding=ROUNDING,
            estimate=result.error_estimate,
            bound=tolerance,
        ),
        check(
            "derivative",
            rate.value[0, 0] - per_unit,
            rounding=10 * ROUNDING * abs(per_unit),
            estimate=rate.estimate[0, 0],
            bound=GRADIENT_SLACK * tolerance * abs(per_unit),
        ),
    ]
    if drawing.physics == "electrostatics":
        volts = 10 ** random.uniform(0, 4)
        field = result.solution([0, volts])
        force = volts**2 * by_distance / 2
        size = GRADIENT_SLACK * abs(force)
        checks.append(_total(field, settings, "force", [force, 0], size, right))
        checks.append(
            _total(field, settings, "torque", -radius * force, size * ratio * radius, right)
        )
    return checks


def rod(random: Random, settings: Settings) -> list[Check]:
    """A rod behind a contact resistance in an applied gradient g, in which ∇u is uniform."""
    drawing = _Drawing.drawn(random)
    radius = drawing.length
    outer, inner = 10 ** random.uniform(-2, 2, 2)
    contact = radius / (inner * drawing.constant) * 10 ** random.uniform(-2, 1)
    applied = 10 ** random.uniform(-2, 6)
    outline = ig.circle(radius=drawing(radius))
    solution = ig.solve(
        ig.Contact(outline, contact),
        "exterior",
        materials=[ig.Material(None, outer), ig.Material(outline, inner, name="rod")],
        applied_gradient=(0, applied),
        **drawing.keywords,
        **settings,
    )
    series = 1 + inner * drawing.constant * contact / radius
    known = 2 * applied * outer / (outer * series + inner)
    return [
        check(
            "material_peak_field",
            solution.material_peak_field("rod").value - known,
            rounding=GRADIENT_SLACK * ROUNDING * applied,
            estimate=solution.estimate("material_peak_field", "rod"),
            bound=2 * GRADIENT_SLACK * settings["tolerance"] * applied,
        )
    ]


def ball(random: Random, settings: Settings) -> list[Check]:
    """A ball about an axis, driven in one of four ways, with a contact to the space around it."""
    drawing = _Drawing.drawn(random)
    radius = drawing.length
    outer, inner = 10 ** random.uniform(-1, 1, 2)
    k = outer * drawing.constant
    contact = radius / k * 10 ** random.uniform(-2, 1)
    flux = k * radius * 10 ** random.uniform(-1, 3)
    core, surface = (ig.arc((0, 0), drawing(r), -90, 90) for r in (radius / 2, radius))
    conditions = [ig.Contact(surface, contact)]
    materials = [ig.Material(None, outer), ig.Material(surface, inner)]
    sources = []
    drive = random.integers(4)
    if drive == 0:
        conditions.append(ig.Floating(core, flux))
    elif drive == 1:
        conditions.append(ig.Flux(core, flux / (np.pi * radius**2)))
    elif drive == 2:
        materials.append(ig.Material(core, inner, source=6 * flux / (np.pi * radius**3)))
    else:
        sources.append(ig.Source((0, 0), flux))
    solution = ig.solve(
        conditions,
        "exterior",
        materials=materials,
        sources=sources,
        axisymmetric=True,
        **drawing.keywords,
        **settings,
    )
    per_length = flux / (4 * np.pi * radius)
    beneath = per_length * (1 / k + contact / radius + 0.25 / (inner * drawing.constant))
    size = beneath + per_length / (inner * drawing.constant)
    around = ig.arc((0, 0), drawing(3 * radius), -90, 90)
    return [
        _total(
            solution, settings, "potential", beneath, size, drawing([0.48 * radius, 0.64 * radius])
        ),
        _total(
            solution, settings, "flux_through", -flux, 4 * np.pi * size * k * radius + flux, around
        ),
    ]


def in_units(random: Random, settings: Settings) -> list[Check]:
    """One of the problems above."""
    return (pipe, pipe, ball, wires, rod)[random.integers(5)](random, settings)
