"""Materials with tensors: closed forms, linear images of isotropic problems, and duality."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ellipkm1

import igabem_petsc as ig
from igabem_petsc._types import Points, Reals

from .checks import (
    GRADIENT_SLACK,
    INTEGRAL_SLACK,
    ROUNDING,
    Check,
    Random,
    Settings,
    check,
    matrix_check,
)
from .manufactured import star
from .probing import Probing
from .scene import BOTH, LEFT, RIGHT, Edge, Scene, phase, traced, xy
from .tensor_fields import Inclusion, Junction, Piecewise, Strata, applied, random_tensors
from .totals import Totals

_ROOT_ROUNDING = 1e-12  # of a mode, whose exponent is a computed root


def anisotropic(random: Random, settings: Settings) -> list[Check]:
    """One of the problems below."""
    problems = [strata, strata, junction, junction, inclusion, wires, stripline, cell]
    return problems[random.integers(len(problems))](random, settings)


class _Judge(Probing):
    """The checks of a `solution` against a `known` potential, whose curves are in the `scene`.

    Fluxes are judged as in an isotropic scene with the same k∇u, and the larger principal value.
    """

    def __init__(self, known: Piecewise, scene: Scene, random: Random) -> None:
        self._known = known
        least, self._largest = np.linalg.eigvalsh(known.k).T
        scene = replace(scene, coefficients=self._largest)
        # A point counts as on a curve within 8 roundings, or within 2 √(k₁/k₂) if that is more.
        scene.extent *= max(np.sqrt(self._largest / least).max() / 4, 1)
        super().__init__(scene, random)

    def _of_flux(self, z: Points) -> tuple[Reals, Points]:
        u, gradient = self._known(z)
        region = self._known.region(z)
        return u, applied(self._known.k[region], gradient) / self._largest[region]

    def _density(self, solution: ig.Solution, tolerance: float, wall: Edge, sides: Any) -> Check:
        scene = replace(self.scene, potential=self._of_flux)
        sides = [one._replace(known=scene.sample(one.z, one.inward)) for one in sides]
        return super()._density(solution, tolerance, wall, sides)

    def flux_totals(self, solution: ig.Solution, tolerance: float) -> Totals:
        """For the fluxes and the energy."""
        probing = copy(self)
        probing.scene = replace(self.scene, potential=self._of_flux)
        return Totals(solution, probing, tolerance)


def _condition(kind: str, curve: ig.Curve, known: Piecewise, film: float) -> Any:
    """The Dirichlet, Neumann, Flux or Robin condition, by its initial, that `known` meets."""

    def along_normal(vectors: Callable[[Points, Points], Points]) -> Callable[..., Reals]:
        def data(x: Reals, y: Reals, nx: Reals, ny: Reals) -> Reals:
            z, normal = x + 1j * y, nx + 1j * ny
            return (applied(known.k[known.region(z)], vectors(z, normal)) / normal).real

        return data

    flux = along_normal(lambda z, normal: known(z)[1])
    across = along_normal(lambda z, normal: normal)
    if kind == "D":
        return ig.Dirichlet(curve, lambda x, y: known(x + 1j * y)[0])
    if kind == "N":
        return ig.Neumann(curve, lambda x, y, nx, ny: flux(x, y, nx, ny) / across(x, y, nx, ny))
    if kind == "F":
        return ig.Flux(curve, flux)
    return ig.Robin(
        curve, film, lambda x, y, nx, ny: known(x + 1j * y)[0] + flux(x, y, nx, ny) / film
    )


def _line(*points: complex) -> ig.Curve:
    return ig.polyline(xy(np.array(points)))


def strata(random: Random, settings: Settings) -> list[Check]:
    """1 to 3 layers, some with contacts, across a polygon or an ellipse with any conditions."""
    count = random.integers(1, 4)
    k = random_tensors(random, count, contrast=30, anisotropy=100)
    levels = np.linspace(-0.6, 0.6, count + 1)[1:-1] + random.uniform(-0.1, 0.1, count - 1)
    resistances = 10 ** random.uniform(-3, 0, count - 1) * (random.random(count - 1) < 0.3)
    known = Strata(random, k, levels, resistances)
    if random.random() < 0.3:
        outline = [ig.ellipse((0, 0), (1, random.uniform(0.6, 1)), random.uniform(0, 180))]
    else:
        corners = star(random, random.integers(4, 6), 0.8)
        outline = [_line(a, b) for a, b in zip(corners, np.roll(corners, -1), strict=True)]
    walls = [Edge(curve, LEFT) for curve in outline]
    scene = Scene(known, walls, region=known.region)
    crossings = np.concatenate(
        [traced(w.curve, np.setdiff1d(scene.breaks(w.curve, 1), w.knots))[0] for w in walls]
    )
    crossings = crossings[np.argsort(crossings.imag)].reshape(-1, 2)
    interfaces = [_line(*(pair.real + 1j * y)) for pair, y in zip(crossings, levels, strict=True)]
    scene = replace(
        scene, junctions=crossings.ravel(), interfaces=[Edge(one, BOTH) for one in interfaces]
    )
    # A potential that jumps where a contact meets the wall is given by its flux instead.
    kinds = random.choice(list("NFR" if resistances.any() else "DNFR"), len(walls))
    kinds[0] = "R" if resistances.any() or kinds[0] == "R" else "D"
    conditions = [
        _condition(kind, curve, known, film=10 ** random.uniform(0, 2))
        for kind, curve in zip(kinds, outline, strict=True)
    ]
    conditions += [ig.Contact(c, r) for c, r in zip(interfaces, resistances, strict=True) if r]
    materials = [ig.Material(None, k[0])]
    materials += [
        ig.Material(ig.rectangle((-2, y), (2, 2)), one)
        for y, one in zip(levels, k[1:], strict=True)
    ]
    solution = ig.solve(conditions, materials=materials, **settings)

    tolerance = settings["tolerance"]
    judge = _Judge(known, scene, random)
    totals = judge.flux_totals(solution, tolerance)
    transect = ig.arc((0, 0), 0.3, 0, random.uniform(30, 330))
    checks = [*judge.checks(solution, tolerance), *totals.fluxes()]
    checks += [totals.flux_through(transect), totals.energy()]
    if count == len(walls) == 1:
        checks.append(Totals(solution, judge, tolerance).peak_field(walls))
    return checks


def junction(random: Random, settings: Settings) -> list[Check]:
    """2 or 3 sectors in a ring, often with a complex exponent; or in a row, with a tiny one."""
    ends = str(random.choice(["", "", "", "DD", "DN", "ND", "NN"]))
    count = random.integers(2, 4)
    k = random_tensors(random, count, contrast=1e4 if ends else 3, anisotropy=100)
    widths = random.uniform(0.3, 1, count)
    opening = random.uniform(1, 6) if ends else 2 * np.pi
    angles = opening * np.append(0, widths.cumsum()) / widths.sum()
    known = Junction(random, k, angles, ends)
    tips = np.exp(1j * angles)
    tips[-1] = tips[-1] if ends else tips[0]
    rays = [_line(0, tip) for tip in tips]
    arcs = [ig.arc((0, 0), 1, *np.degrees(angles[i : i + 2])) for i in range(count)]
    sides = [Edge(rays[0], LEFT), Edge(rays[-1], RIGHT)] if ends else []
    scene = Scene(
        known,
        [*(Edge(arc, LEFT) for arc in arcs), *sides],
        interfaces=[Edge(ray, BOTH) for ray in rays[len(sides) // 2 : -1]],
        region=known.region,
        junctions=np.append(tips, 0),
        rounding=_ROOT_ROUNDING,
    )
    conditions = [_condition("D", arc, known, 0) for arc in arcs]
    conditions += [
        (ig.Dirichlet if kind == "D" else ig.Neumann)(side.curve, 0)
        for kind, side in zip(ends, sides, strict=True)
    ]
    materials = [ig.Material([arc, *rays[i : i + 2]], k[i]) for i, arc in enumerate(arcs)]
    solution = ig.solve(conditions, materials=materials, **settings)

    tolerance = settings["tolerance"]
    judge = _Judge(known, scene, random)
    checks = judge.checks(solution, tolerance)
    # No quadrature follows a tiny λ along the rays, where u or the flux vanishes anyway.
    judge.scene = replace(judge.scene, walls=scene.walls[:count], interfaces=())
    totals = judge.flux_totals(solution, tolerance)
    inner = random.uniform(0.1, 0.9) * np.exp(1j * random.uniform(0, opening, 1))
    scale = np.linalg.eigvalsh(k).max() * judge.half_range
    from_vertex = check(
        "flux_through",
        solution.flux_through(_line(0, inner[0])) - known.conjugate(inner),
        rounding=_ROOT_ROUNDING * scale,
        estimate=solution.estimate("flux_through"),
        bound=INTEGRAL_SLACK * tolerance * scale,
    )
    return [*checks, *totals.fluxes(), totals.energy(), from_vertex]


def _image(curve: ig.Curve, matrix: Reals) -> ig.Curve:
    """The image of a curve under a linear map."""
    points = curve.control_points @ matrix.T
    return ig.Curve(curve.degree, curve.knots, points, curve.weights, curve.closed)


def inclusion(random: Random, settings: Settings) -> list[Check]:
    """An ellipse in an applied gradient, with a tensor inside it, outside it, or both."""
    k = random.permutation(random_tensors(random, 2, contrast=100, anisotropy=100))
    p, q, gradient = np.array([1, random.uniform(0, 0.6), 1]) * [phase(random) for _ in range(3)]
    known = Inclusion(k, p, q, gradient)
    outline = _image(ig.circle(), xy(np.array([p + q, 1j * (p - q)])).T)
    materials = [ig.Material(None, k[0]), ig.Material(outline, k[1], name="body")]
    solution = ig.solve(
        [], "exterior", materials=materials, applied_gradient=xy(gradient), **settings
    )

    tolerance = settings["tolerance"]
    points = [2 * phase(random), 0.2 * phase(random)]
    scene = Scene(known, [], [Edge(outline, BOTH)], known.region, points=points)
    judge = _Judge(known, scene, random)
    inside = known(np.zeros(1, complex))[1][0]
    stress = np.linalg.eigvalsh(k).max() * max(abs(inside), 1) ** 2
    ends = np.array(points)
    checks = [
        *judge.checks(solution, tolerance),
        check(
            "material_peak_field",
            solution.material_peak_field("body").value - abs(inside),
            rounding=ROUNDING * abs(inside),
            estimate=solution.estimate("material_peak_field", "body"),
            bound=GRADIENT_SLACK * tolerance * max(abs(inside), judge.least_gradient),
        ),
        check(
            "conjugate",
            np.diff(solution.conjugate(xy(ends)) - known.conjugate(ends)),
            rounding=ROUNDING * stress,
            estimate=solution.estimate("conjugate"),
            bound=INTEGRAL_SLACK * tolerance * stress,
        ),
    ]
    if k[0, 0, 0] == k[0, 1, 1]:  # the torque is that on the body's dipole
        dipole = np.pi * (abs(p) ** 2 - abs(q) ** 2) * applied(k[1] - k[0], inside)
        checks.append(
            check(
                "material_torque",
                solution.material_torque("body") - (np.conj(dipole) * gradient).imag,
                rounding=ROUNDING * stress,
                estimate=solution.estimate("material_torque", "body"),
                bound=2 * GRADIENT_SLACK * tolerance * stress,
            )
        )
    return checks


def _unit_matrix(capacitance: float) -> Reals:
    return capacitance * (2 * np.eye(2) - 1)


def wires(random: Random, settings: Settings) -> list[Check]:
    """The image of two round wires under z → M z, in k = M Mᵀ; it has their C times det M."""
    tolerance = settings["tolerance"]
    matrix = np.linalg.cholesky(random_tensors(random, 1, contrast=100, anisotropy=1e3)[0])
    radius = 10 ** random.uniform(-1, 0)
    direction = phase(random)
    distance = (1 + radius) * (1 + 10 ** random.uniform(-2, 0.5))
    curves = [ig.circle(), ig.circle(xy(distance * direction), radius)]
    curves = [_image(curve, matrix) for curve in curves]
    medium = ig.Material(None, matrix @ matrix.T)
    result = ig.capacitance(curves, materials=medium, derivatives=True, **settings)
    solution = ig.solve(
        [ig.Dirichlet(curves[0], 0), ig.Dirichlet(curves[1], 1)],
        "exterior",
        materials=medium,
        **settings,
    )

    cosh = (distance**2 - 1 - radius**2) / (2 * radius)
    capacitance = 2 * np.pi * np.linalg.det(matrix) / np.arccosh(cosh)
    rate = -capacitance * distance / (radius * np.arccosh(cosh) * np.sqrt(cosh**2 - 1))
    gradient = rate * np.linalg.solve(matrix.T, xy(direction))  # by the second wire's place
    velocity = xy(phase(random))
    derivative = result.derivative({curves[1]: velocity})
    size = abs(rate) * np.linalg.norm(np.linalg.inv(matrix), 2)
    size += capacitance / np.linalg.norm(matrix, 2)
    return [
        matrix_check(result, _unit_matrix(capacitance), tolerance, 20 * ROUNDING),
        check(
            "derivative",
            derivative.value - _unit_matrix(gradient @ velocity),
            rounding=20 * ROUNDING * size,
            estimate=derivative.estimate,
            bound=GRADIENT_SLACK * tolerance * size,
        ),
        check(
            "force",
            solution.force(1) - gradient / 2,
            rounding=20 * ROUNDING * size,
            estimate=solution.estimate("force", 1),
            bound=2 * GRADIENT_SLACK * tolerance * size,
        ),
    ]


def stripline(random: Random, settings: Settings) -> list[Check]:
    """A thin strip between two infinite planes, along x or along y, on the interface of two slabs.

    Each slab acts as an isotropic one of √det k, with its height times √det k / kyy. Those heights
    are equal here, so the field is that of a centred strip.
    """
    k = random_tensors(random, 2, contrast=10, anisotropy=100)
    means = np.sqrt(np.linalg.det(k))
    low, high = k[:, 1, 1] / means * [-1, 1]
    half = 10 ** random.uniform(-1, 0.5)
    way = 1 if random.random() < 0.5 else -1

    def placed(*points: Sequence[float]) -> Reals:
        return np.array(points)[:, ::way]

    planes = [ig.polyline(placed((-np.inf, y), (np.inf, y))) for y in (low, high)]
    slab = ig.rectangle(*placed((-np.inf, 0), (np.inf, high)))
    below, above = k[:, ::way, ::way]
    result = ig.capacitance(
        [ig.polyline(placed((-half, 0), (half, 0))), planes],
        materials=[ig.Material(None, below), ig.Material(slab, above)],
        **settings,
    )
    angle = np.pi * half / 2
    known = 2 * means.sum() * ellipkm1(np.cosh(angle) ** -2) / ellipkm1(np.tanh(angle) ** 2)
    return [matrix_check(result, _unit_matrix(known), settings["tolerance"])]


def cell(random: Random, settings: Settings) -> list[Check]:
    """A polygon in a periodic cell. With k / det k for each tensor, the result K is K / det K."""
    k = random.permutation(random_tensors(random, 2, contrast=30, anisotropy=100))
    grain = ig.polygon(xy(0.9 * star(random, random.integers(3, 6), 0.5)))
    result, dual = (
        ig.effective_coefficient(
            ig.rectangle((-1, -1), (1, 1)),
            [ig.Material(None, outer), ig.Material(grain, inner)],
            **settings,
        )
        for outer, inner in (k, k / np.linalg.det(k)[:, None, None])
    )
    known = dual.tensor / np.linalg.det(dual.tensor)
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
            estimate=result.error_estimate * scale + dual.error_estimate * spread,
            bound=settings["tolerance"] * (scale + spread),
        )
    ]
