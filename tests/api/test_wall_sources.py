"""Point sources on and beside curves, against closed forms and van der Pauw's theorem."""

import numpy as np
import pytest
from numpy import inf, pi
from scipy.special import eval_legendre

import igabem_petsc as ig

TIGHT = {"tolerance": 1e-10}
SQUARE = ig.rectangle((0, 0), (1, 1))
L_SHAPE = ig.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
PLANE = ig.Neumann(ig.polyline([(-inf, 0), (inf, 0)]), 0)
TURNS = np.arange(16) * pi / 8
CLOVER = ig.through(
    (0.7 + 0.3 * np.cos(4 * TURNS))[:, None] * np.c_[np.cos(TURNS), np.sin(TURNS)], closed=True
)


def xy(z):
    return np.stack([np.real(z), np.imag(z)], axis=-1)


def pair(source, sink):
    return [ig.Source(xy(source), 1), ig.Source(xy(sink), -1)]


def insulated(curves, sources, *args, **options):
    return ig.solve(ig.Neumann(curves, 0), *args, sources=sources, **TIGHT | options)


def van_der_pauw(curve, contacts, k=1):
    """exp(-π R₁/Rs) + exp(-π R₂/Rs), for four contacts in counter-clockwise order."""
    conductance = np.sqrt(np.linalg.det(k)) if np.ndim(k) else k
    total = 0
    for a, b, c, d in (contacts, np.roll(contacts, -1)):
        sources = [*pair(a, b), ig.Source(xy(c), 0)]
        solution = insulated(curve, sources, materials=ig.Material(coefficient=k))
        total += np.exp(-pi * conductance * np.diff(solution.potential(xy([c, d])))[0])
    return total


@pytest.mark.parametrize(
    ("curve", "contacts", "k"),
    [
        (ig.circle(), np.exp([0j, 1j, 3j, 4j]), 1),
        (SQUARE, [0, 1, 1 + 1j, 1j], 5),
        (L_SHAPE, [0, 2 + 0.5j, 1 + 1j, 2j], 1),
        (L_SHAPE, [0, 2 + 0.5j, 1 + 1j, 2j], [[8, 3], [3, 4]]),
        (CLOVER, CLOVER(np.interp([0, 0.2, 0.55, 0.8], [0, 1], CLOVER.interval)) @ [1, 1j], 1),
    ],
)
def test_van_der_pauw(curve, contacts, k):
    assert van_der_pauw(curve, contacts, k) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_van_der_pauw_on_random_polygons(seed):
    random = np.random.default_rng(seed)
    z = random.uniform(0.4, 1, 7) * np.exp(2j * pi * (np.arange(7) + random.uniform(0, 0.5, 7)) / 7)
    contacts = z[[0, 2, 3, 5]] + np.diff(z)[[0, 2, 3, 5]] * random.uniform(size=4) * [0, 1, 0, 1]
    assert van_der_pauw(ig.polygon(xy(z)), contacts) == pytest.approx(1, abs=1e-9)


def test_every_result_on_a_disc(tmp_path):
    a, b = np.exp([0.3j, 2.5j])
    solution = insulated(ig.circle(), pair(a, b))
    z = np.r_[0, 0.3 + 0.2j, -0.7j, np.exp(1j * np.arange(7)), a * 0.9999, a * np.exp(1e-4j)]

    def exact(z):
        return (np.log(1 - z / b) - np.log(1 - z / a)) / pi

    assert solution.potential(xy(z)) == pytest.approx(exact(z).real, abs=1e-10)
    assert solution.conjugate(xy(z), (0, 0)) == pytest.approx(exact(z).imag, abs=1e-10)
    gradient = (1 / (z - b) - 1 / (z - a)).conj() / pi
    assert solution.gradient(xy(z)) @ [1, 1j] == pytest.approx(gradient, rel=1e-8)
    assert solution.flux_through(ig.polyline([(0, -2), (0, 2)])) == pytest.approx(1, abs=1e-10)
    assert solution.integral() == pytest.approx(0, abs=1e-10)
    assert solution.energy() == solution.peak_field().value == inf
    assert np.isnan(solution.force()).all()
    table = solution.boundary()
    rim = table["x"] + 1j * table["y"]
    clear = np.minimum(abs(rim - a), abs(rim - b)) > 1e-5
    assert table["potential"][clear] == pytest.approx(exact(rim[clear]).real, abs=1e-9)

    solution.save(tmp_path / "disc.npz")
    loaded = ig.load(tmp_path / "disc.npz")
    assert np.array_equal(loaded.potential(xy(z)), solution.potential(xy(z)))
    loaded.plot(tmp_path / "disc.png")
    fixed = insulated(ig.circle(), pair(a, b), tolerance=None, elements=64, degree=4)
    assert fixed.potential(xy(z)) == pytest.approx(exact(z).real, abs=1e-6)


@pytest.mark.parametrize("angle", [1, 2, 3, 5])
def test_six_digits_lie_on_the_wall(angle):
    typed = np.exp(1j * angle).round(6)
    a = typed / abs(typed)
    solution = insulated(ig.circle(), pair(typed, -1))
    z = np.array([0.5j, a * (1 - 1e-5)])
    exact = np.log(abs((z + 1) / (z - a))) / pi
    assert solution.potential(xy(z)) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(
    ("materials", "depth", "k", "above"),
    [
        ([], 0, 1, 1),
        ([], 1e-10, 1, 0),
        (ig.Material(ig.rectangle((-inf, -inf), (inf, 0)), 4), 0, 4, 0),
    ],
)
def test_half_plane(materials, depth, k, above):
    sources = pair(-1j * depth, 1 - 1j * depth)
    solution = ig.solve(PLANE, "exterior", materials=materials, sources=sources, **TIGHT)
    z = np.array([0.3 - 0.2j, -3 - 0.1j, 0.4, 7, 1j])
    exact = np.log(abs((z - 1) / z)) / (pi * k) * [1, 1, 1, 1, above]
    assert solution.potential(xy(z), side=(0, -1)) == pytest.approx(exact, abs=1e-9)


def test_where_an_interface_meets_the_wall():
    lower = ig.Material(ig.rectangle((-2, -2), (2, 0)), 3)
    solution = insulated(ig.circle(), pair(1, -1), materials=lower)
    z = np.array([0.2, 0.3 + 0.4j, -0.5j, np.exp(-0.2j), 0.999])
    exact = np.log(abs((z + 1) / (z - 1))) / (2 * pi)
    assert solution.potential(xy(z)) == pytest.approx(exact, abs=1e-10)
    assert solution.flux_through(ig.polyline([(0, -2), (0, 0)])) == pytest.approx(0.75, abs=1e-10)
    assert solution.flux() == pytest.approx(0, abs=1e-10)


def test_reciprocity_on_a_span_that_ends_at_a_closed_vertex():
    walls = [
        ig.Neumann(ig.polyline([(0, 2), (0, 0), (2, 0), (2, 2)]), 0),
        ig.Dirichlet(ig.polyline([(2, 2), (0, 2)]), 0),
    ]
    good = [ig.Material(ig.rectangle((x, x), (x + 1, x + 1)), 100) for x in (0, 1)]
    points = (1, 0), (0.5, 1)
    one, other = (ig.solve(walls, materials=good, sources=ig.Source(p)) for p in points)
    assert one.potential(points[1]) == pytest.approx(other.potential(points[0]), rel=1e-6)


def test_on_a_robin_wall():
    solution = ig.solve(ig.Robin(ig.circle(), 1), sources=ig.Source((0.6, 0.8)), **TIGHT)
    w = np.array([0.5j, 0.999, np.exp(0.01j), -1])
    exact = (-np.log(1 - w) / w).real / pi - 1 / (2 * pi)
    assert solution.potential(xy(w * (0.6 + 0.8j))) == pytest.approx(exact, abs=1e-10)
    assert (solution.flux(), solution.integral()) == pytest.approx((-1, 0.5), abs=1e-10)


def test_force_on_a_conductor_is_the_limit_of_a_source_beside_the_wall():
    conditions = [ig.Neumann(SQUARE, 0), ig.Dirichlet(ig.circle((0.6, 0.5), 0.2), 0)]
    on, beside = (ig.solve(conditions, sources=ig.Source((0.3, y)), **TIGHT) for y in (0, 1e-5))
    assert on.force(1) == pytest.approx(beside.force(1), rel=1e-7)


@pytest.mark.parametrize("slope", [0, 1, -1])
def test_a_probe_on_the_tip_of_a_cone(slope):
    solid_angle = 2 * pi * (1 - slope / np.hypot(1, slope))
    lid = ig.polyline([(1, slope), (1, 3), (0, 3)])
    conditions = [
        ig.Neumann(ig.polyline([(0, 0), (1, slope)]), 0),
        ig.Dirichlet(lid, lambda x, y: 1 / (solid_angle * np.hypot(x, y))),
    ]
    solution = ig.solve(conditions, sources=ig.Source((0, 0)), axisymmetric=True, **TIGHT)
    z = np.array([0.1 + 1.5j, 0.01j, 0.5 + 0.5j * slope])
    assert solution.potential(xy(z)) == pytest.approx(1 / (solid_angle * abs(z)), rel=1e-9)
    assert solution.flux(lid) == pytest.approx(-1, abs=1e-9)
    assert solution.estimate("potential") < 1e-9


def test_rings_on_a_sphere():
    polar = np.array([0.8, 2.1])
    rings = pair(*1j * np.exp(-1j * polar))
    solution = insulated(ig.arc((0, 0), 1, -90, 90), rings, axisymmetric=True)
    z = np.array([0.2 + 0.3j, 0.5 - 0.4j, 0.6j])
    n = np.arange(1, 100)[:, None]
    terms = (2 + 1 / n) * abs(z) ** n * eval_legendre(n, z.imag / abs(z)) / (4 * pi)
    exact = eval_legendre(n, np.cos(polar)) @ [1, -1] @ terms
    assert solution.potential(xy(z)) == pytest.approx(exact, abs=1e-10)
    assert solution.flux_through(ig.polyline([(0, 0), (2, 0)])) == pytest.approx(-1, abs=1e-9)


@pytest.mark.parametrize(
    ("kind", "distance"),
    [(ig.Dirichlet, 1e-8), (ig.Neumann, 1e-9), (ig.Neumann, 1e-9j), (ig.Neumann, 1e-13 * 1j**0.5)],
)
def test_beside_a_reentrant_corner(kind, distance):
    """The sector of three right angles, which z^⅔ maps to a half disc."""
    centre = 1 + 0.5j
    a = centre + distance * (1j if kind is ig.Dirichlet else 1)
    b = centre - 0.5
    curves = [ig.polyline(xy(centre + np.array([-1j, 0, 1]))), ig.arc(xy(centre), 1, 0, 270)]
    solution = ig.solve(kind(curves, 0), sources=pair(a, b), **TIGHT)
    z = centre + np.array([0.3 + 0.2j, -0.4 - 0.6j, 1e-3j])

    def green(source):
        w, s = (((p - centre) / 1j**1.5) ** (2 / 3) * 1j for p in (z, source))
        images = np.log(abs((w - s.conjugate()) * (1 - s.conjugate() * w)))
        sign = 1 if kind is ig.Neumann else -1
        return -(np.log(abs((w - s) * (1 - s * w))) + sign * images) / (2 * pi)

    assert np.ptp(solution.potential(xy(z)) - green(a) + green(b)) < solution.estimate("potential")


BOX = ig.Dirichlet(ig.circle(radius=3), 0)


@pytest.mark.parametrize(
    ("conditions", "point", "options", "message"),
    [
        (ig.Dirichlet(SQUARE, 0), (1e-10, 1e-10), {}, "a conductor"),
        ([BOX, ig.Neumann(ig.polyline([(0, 0), (1, 0)]), 0)], (0.5, 0), {}, "which side"),
        ([BOX, ig.Contact(SQUARE, 1)], (0.5, 0), {}, "which side"),
        ([BOX, ig.Neumann(SQUARE, 0, sheet=True)], (0.5, 0), {}, "several sides"),
        (ig.Periodic(SQUARE), (0.5, 0), {}, "periodic side"),
        (ig.Robin(SQUARE, 1), (0.5, -1e-4), {}, "outside the domain"),
        (BOX, (0.5, 0), {"materials": ig.Material(SQUARE, [1, 2])}, "anisotropic"),
        (ig.Robin(ig.arc((0, 0), 1, -90, 90), 1), (0, 1), {"axisymmetric": True}, "on the axis"),
    ],
)
def test_refusals(conditions, point, options, message):
    with pytest.raises(ig.InputError, match=message):
        ig.solve(conditions, sources=ig.Source(point), **options)
