"""Planar magnetostatics in drawn units, judged by images, closed forms and reciprocity.

Points and vectors are complex. A line current I at ζ makes B = i μ0 I / 2π conj(z - ζ), and feels
the force i I B. The known values are worked out in SI, in a frame that is then turned and moved.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.constants import c as LIGHT

import igabem_petsc as ig
from igabem_petsc._types import Points
from igabem_petsc.api.inductance import inductance

from .checks import GRADIENT_SLACK, INTEGRAL_SLACK, ROUNDING, Check, Random, Settings, check
from .scene import xy

MU_0 = 1 / (8.8541878188e-12 * LIGHT**2)
METRES = {"m": 1.0, "mm": 1e-3, "um": 1e-6, "in": 0.0254}


@dataclass(frozen=True)
class _Plane:
    """A frame whose unit is `size` metres, drawn in `units`, turned by `turn` and moved."""

    units: str
    size: float
    turn: complex
    shift: complex

    @classmethod
    def drawn(cls, random: Random, upright: bool = False) -> "_Plane":
        units = str(random.choice(list(METRES)))
        size = METRES[units] * 10 ** random.uniform(-1, 2)
        turn = 1 if upright else np.exp(2j * np.pi * random.random())
        return cls(units, size, turn, _vector(random, 3))

    @property
    def scale(self) -> float:
        """The drawn length of the frame's unit."""
        return self.size / METRES[self.units]

    def __call__(self, z: Any) -> Any:
        """The drawn coordinates (..., 2) of points of the frame."""
        return xy(np.asarray((z * self.turn + self.shift) * self.scale))

    def vector(self, vector: complex) -> Any:
        return xy(np.asarray(vector * self.turn))

    def circle(self, centre: complex, radius: float) -> ig.Curve:
        return ig.circle(self(centre), radius * self.scale)

    def solve(self, conditions: Any, settings: Settings, **options: Any) -> ig.Solution:
        return ig.solve(
            conditions,
            "exterior",
            physics="magnetostatics",
            units=self.units,
            **options,
            **settings,
        )


def _vector(random: Random, size: float = 1.0) -> complex:
    return complex(size * random.uniform(0.3, 1) * np.exp(2j * np.pi * random.random()))


def _cross(one: Any, other: Any) -> Any:
    return (np.conj(one) * other).imag


@dataclass(frozen=True)
class _Judge:
    """Checks of a solution against values in its frame. `flux` in T is the size of its B."""

    solution: ig.Solution
    plane: _Plane
    tolerance: float
    flux: float

    def field(self, z: Points, known: Points, result: str = "flux_density") -> Check:
        """B, or H in a place where the permeability is at least 1."""
        unit = 1 if result == "flux_density" else MU_0
        found = getattr(self.solution, result)(self.plane(z)) @ np.array([1, 1j])
        size = np.maximum(np.abs(known) * unit, self.flux) / unit
        return check(
            result,
            found - known * self.plane.turn,
            rounding=ROUNDING * size,
            estimate=GRADIENT_SLACK * self.solution.error_estimate * size,
            bound=GRADIENT_SLACK * self.tolerance * size,
            where=z,
        )

    def total(self, result: str, found: Any, known: Any, size: float, *name: str) -> Check:
        return check(
            result,
            found - known,
            rounding=10 * ROUNDING * size,
            estimate=self.solution.estimate(result, *name),
            bound=INTEGRAL_SLACK * self.tolerance * size,
        )

    def load(self, name: str, force: complex, torque: float) -> list[Check]:
        """A material's force, and its torque about the frame's origin."""
        plane = self.plane
        force = force * plane.turn
        torque += _cross(plane.shift * plane.size, force)
        size = GRADIENT_SLACK * self.flux**2 / MU_0 * plane.size
        found = self.solution.material_force(name) @ np.array([1, 1j])
        turning = self.solution.material_torque(name)
        return [
            self.total("material_force", found, force, size, name),
            self.total("material_torque", turning, torque, 5 * plane.size * size, name),
        ]


def wires(random: Random, settings: Settings) -> list[Check]:
    """Two round wires and a line current beside a permeable unit disc.

    Outside the disc, a current I at ζ has the images K I at 1/conj(ζ) and -K I at the centre, with
    K = (μ - 1) / (μ + 1). One wire may be drawn too large, with its rim covered by a ring of air.
    """
    plane = _Plane.drawn(random)
    permeability = 10 ** random.uniform(-1, 5)
    image = (permeability - 1) / (permeability + 1)
    places = random.uniform(1.7, 3, 3) * np.exp(
        2j * np.pi * (np.arange(3) + random.random(3) / 3) / 3
    )
    radii = random.uniform(0.05, 0.4, 2)
    currents = random.uniform(-1, 1, 3) * 10 ** random.uniform(-2, 3)
    if random.random() < 0.5:
        currents -= currents.mean()
    materials = [ig.Material(plane.circle(0, 1), permeability=permeability, name="iron")]
    covered = random.random() < 0.3
    for k, (place, radius) in enumerate(zip(places, radii, strict=False)):
        shape = plane.circle(place, radius * (1.3 if k and covered else 1))
        materials.append(ig.Material(shape, current=currents[k], name=f"wire {k}"))
    ring = [plane.circle(places[1], radii[1] * share) for share in (1, 1.5)]
    materials += [ig.Material(ring, name="air")] * covered
    line = ig.Source(plane(places[2]), currents[2])
    solution = plane.solve([], settings, materials=materials, sources=line)

    poles = np.concatenate([places, 1 / places.conj(), [0]])
    strengths = np.concatenate([currents, image * currents, [-image * currents.sum()]])

    def flux_density(z: Points) -> Points:
        apart = (z[:, None] - poles).conj() * plane.size
        terms = np.divide(strengths, apart, out=0 * apart, where=apart != 0)
        return 1j * MU_0 / (2 * np.pi) * terms.sum(axis=1)

    usual = MU_0 * np.abs(currents).sum() / (2 * np.pi * plane.size)
    judge = _Judge(solution, plane, settings["tolerance"], usual)
    forces = 1j * currents * flux_density(places)
    torques = _cross(places * plane.size, forces)
    z = random.choice([1.001, 1.1, 4, 50], 12) * np.exp(2j * np.pi * random.random(12))
    potential = -MU_0 / (2 * np.pi) * np.log(np.abs(z[:, None] - poles) * plane.size) @ strengths
    checks = [
        judge.field(z, flux_density(z)),
        judge.total("potential", solution.potential(plane(z)), potential, usual * plane.size),
        *judge.load("iron", -forces.sum(), -torques.sum()),
        *judge.load("wire 1", forces[1], torques[1]),
    ]
    if random.random() < 0.25:
        result = inductance([], "exterior", materials=materials, units=plane.units, **settings)
        centres = places[:2]
        distances = np.abs(centres[:, None] - centres) + np.diag(radii * np.exp(-1 / 4))
        of_images = np.log(np.abs(1 - 1 / (centres[:, None] * centres.conj())))
        known = -MU_0 / (2 * np.pi) * (np.log(distances * plane.size) + image * of_images)
        bound = settings["tolerance"] * MU_0
        checks.append(
            check(
                "inductance",
                result.matrix - known,
                rounding=10 * ROUNDING * MU_0,
                estimate=result.estimates,
                bound=bound,
            )
        )
    return checks


def ellipse(random: Random, settings: Settings) -> list[Check]:
    """An elliptic magnet, perhaps anisotropic and in an applied field.

    Inside it H = H0 - N M is uniform, with the demagnetising factors N = (b, a) / (a + b), and its
    torque is its moment crossed with the applied B.
    """
    plane = _Plane.drawn(random)
    radii = np.array([1, 10 ** random.uniform(-1, 0)])
    permeability = 10 ** random.uniform(0, random.choice([0.1, 3])) * np.eye(2)
    if random.random() < 0.25:
        axis = xy(np.asarray(_vector(random, 2)))
        permeability += np.outer(axis, axis) * permeability[0, 0]
    remanence = _vector(random, 1.4)
    applied = _vector(random) * (random.random() < 0.6)
    turn = np.column_stack([plane.vector(1), plane.vector(1j)])
    shape = ig.ellipse(plane(0j), radii * plane.scale, np.degrees(np.angle(plane.turn)))
    magnet = ig.Material(
        shape,
        permeability=turn @ permeability @ turn.T,
        remanence=plane.vector(remanence),
        name="magnet",
    )
    solution = plane.solve(
        [], settings, materials=magnet, applied_gradient=plane.vector(1j * applied)
    )

    factors = np.diag(radii[::-1] / radii.sum())
    remanent, outer = xy(np.array([remanence, applied]))
    matrix = np.eye(2) + factors @ (permeability - np.eye(2))
    field = np.linalg.solve(matrix, outer - factors @ remanent)  # μ0 H
    flux = permeability @ field + remanent
    area = np.pi * radii.prod() * plane.size**2
    inner = complex(*flux)
    judge = _Judge(solution, plane, settings["tolerance"], max(abs(inner), abs(applied), 0.1))
    angles = 2 * np.pi * random.random(8)
    z = random.choice([0.5, 0.99], 8) * (radii[0] * np.cos(angles) + 1j * radii[1] * np.sin(angles))
    peak = solution.material_peak_field("magnet").value
    checks = [
        judge.field(z, np.full(8, inner)),
        judge.field(z, np.full(8, complex(*field) / MU_0), "field_strength"),
        judge.total("material_peak_field", peak, abs(inner), GRADIENT_SLACK * judge.flux, "magnet"),
        *judge.load("magnet", 0j, area / MU_0 * _cross(complex(*flux - field), applied)),
    ]
    if not applied:
        energy = area / MU_0 * remanent @ np.linalg.solve(permeability, flux)
        size = area / MU_0 * abs(remanence) * judge.flux / radii[1]
        checks.append(judge.total("energy", solution.energy(), energy, size))
    return checks


def _corners(low: complex, high: complex) -> Points:
    """Those of a rectangle, counter-clockwise."""
    return np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag)])


def _field_of_bar(z: Points, corners: Points, remanence: complex, density: float) -> Points:
    """B at points z of a bar with μ = 1, from its surface currents and a current `density`.

    That is μ0 J times the frame's unit. Both integrals of 1/(z - ζ) are sums over the edges.
    """
    start = corners - z[:, None]
    end = np.roll(start, -1, axis=1)
    edges = np.roll(corners, -1) - corners
    logarithms = np.log(end / start)
    of_sheets = (remanence * edges.conj()).real / edges * logarithms
    slopes = edges.conj() / edges
    of_area = -((start.conj() - slopes * start) * logarithms + slopes * edges) / 2j
    return 1j / (2 * np.pi) * (of_sheets + density * of_area).sum(axis=1).conj()


def _graded_rule(stops: Any) -> tuple[Any, Any]:
    """Nodes and weights between some `stops`, for functions with a logarithm at each of those."""
    t = np.arange(-31, 32) / 10  # the double-exponential rule
    share = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    weights = np.pi * np.cosh(t) * share * share[::-1] / 10
    steps = np.diff(stops)[:, None]
    return (np.asarray(stops)[:-1, None] + steps * share).ravel(), (steps * weights).ravel()


def bars(random: Random, settings: Settings) -> list[Check]:
    """A bar magnet above another, a coil, an iron half-plane or a wall, which it may touch.

    All bars have μ = 1, so a magnet is its surface currents -Br·t/μ0, and a plane has an image.
    """
    below = str(random.choice(["magnet", "coil", "iron", "dirichlet", "neumann"]))
    plane = _Plane.drawn(random, upright=below not in ("magnet", "coil"))
    gap = 10 ** random.uniform(-1.3, 0) * (random.random() < 0.6)
    corners = _corners(1j * gap, complex(random.uniform(0.5, 2), gap + random.uniform(0.3, 1)))
    remanence = _vector(random, 1.4)
    materials = [
        ig.Material(ig.polygon(plane(corners)), remanence=plane.vector(remanence), name="magnet")
    ]
    walls = []
    other, its_remanence, density = corners.conj()[::-1], -remanence.conjugate(), 0.0
    level = plane(0j)[1]
    if below == "iron":
        permeability = 10 ** random.uniform(0.3, 4)
        half = ig.rectangle((-np.inf, -np.inf), (np.inf, level))
        materials.append(ig.Material(half, permeability=permeability))
        its_remanence *= (permeability - 1) / (permeability + 1)
    elif below in ("dirichlet", "neumann"):
        half = ig.rectangle((-np.inf, -np.inf), (np.inf, level))
        walls.append((ig.Dirichlet if below == "dirichlet" else ig.Neumann)(half, 0))
        its_remanence *= -1 if below == "dirichlet" else 1
    else:
        low = complex(random.choice([0, -0.6, 0.2]), -random.uniform(0.3, 1))
        other = _corners(low, complex(random.choice([corners[1].real, 0.4, 2.5])))
        its_remanence = _vector(random, 1.4) * (below == "magnet")
        density = random.uniform(-2, 2) * (below == "coil")
        area = abs((other[1] - other[0]) * (other[2] - other[1]))
        driving = {"current": density * area * plane.size / MU_0} if density else {}
        remanent = plane.vector(its_remanence)
        materials.append(ig.Material(ig.polygon(plane(other)), remanence=remanent, **driving))
    solution = plane.solve(walls, settings, materials=materials)

    force, torque = 0j, 0.0
    for start, end in zip(corners, np.roll(corners, -1), strict=True):
        beneath = (other.real - start.real) / (end - start).real if (end - start).real else []
        t, weights = _graded_rule(np.unique(np.clip([0, 0.25, 0.5, 0.75, 1, *beneath], 0, 1)))
        z = start + t * (end - start) + 1e-100j  # above a bar that it touches
        current = -(remanence * np.conj(end - start)).real / MU_0 * plane.size
        pulls = 1j * current * weights * _field_of_bar(z, other, its_remanence, density)
        force += pulls.sum()
        torque += _cross(z * plane.size, pulls).sum()
    judge = _Judge(solution, plane, settings["tolerance"], 1.0)
    z = random.uniform(-1, 3, 20) + 1j * random.uniform(0, 2, 20)
    z = z[np.abs(z[:, None] - np.append(corners, other)).min(axis=1) > 0.05]
    known = _field_of_bar(z, corners, remanence, 0) + _field_of_bar(
        z, other, its_remanence, density
    )
    return [judge.field(z, known), *judge.load("magnet", force, torque)]


def reciprocity(random: Random, settings: Settings) -> list[Check]:
    """A round magnet and a line current beside an iron triangle, each solved for alone.

    The magnet's I A at the current is ∫ Br·B/μ over the magnet, for the current's B. That is
    harmonic there, so its mean is its value at the centre.
    """
    plane = _Plane.drawn(random)
    corners = np.exp(2j * np.pi * (np.arange(3) + random.random(3) / 3) / 3)
    iron = ig.Material(ig.polygon(plane(corners)), permeability=10 ** random.uniform(0, 4))
    centre = 1.7 * np.exp(2j * np.pi * random.random())
    place = centre * np.exp(1j * random.uniform(1, 5))
    radius = random.uniform(0.2, 0.6)
    permeability = random.uniform(1, 4)
    remanence = plane.vector(_vector(random, 1.4))
    shape = plane.circle(centre, radius)
    magnet = ig.Material(shape, permeability=permeability, remanence=remanence)
    of_magnet = plane.solve([], settings, materials=[iron, magnet])
    passive = [iron, ig.Material(shape, permeability=permeability)]
    of_current = plane.solve([], settings, materials=passive, sources=ig.Source(plane(place), 1))
    moment = np.pi * (radius * plane.size) ** 2 * remanence / (MU_0 * permeability)
    doubt = np.hypot(*moment) * of_current.estimate("potential") / (radius * plane.size)
    size = np.hypot(*remanence) * radius * plane.size
    return [
        check(
            "potential",
            of_magnet.potential(plane(place)) - moment @ of_current.flux_density(plane(centre)),
            rounding=ROUNDING * size,
            estimate=of_magnet.estimate("potential") + 2 * doubt,
            bound=2 * settings["tolerance"] * size,
        )
    ]


def magnet(random: Random, settings: Settings) -> list[Check]:
    """One of the problems above, the cheaper ones more often."""
    kinds = wires, ellipse, bars, reciprocity
    return kinds[random.choice(4, p=[0.15, 0.45, 0.3, 0.1])](random, settings)
