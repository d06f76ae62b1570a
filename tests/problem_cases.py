"""Shapes, exact harmonic functions, and the true errors of a solution."""

from dataclasses import dataclass

import numpy as np

import igabem_petsc as ig

L_SHAPE = ig.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
L_VALUE = 1.0267919261073  # u(0.99, 0.99) for the data x²; Gopal and Trefethen's laplace.m
SEGMENT = ig.polyline([(-1, 0), (1, 0)])
# The quadrilateral of arXiv 2103.10237, Table 1: two electrodes and two insulated sides.
ELECTRODES = ig.polyline([(-1, 2), (0, 0)]), ig.polyline([(1, 0), (7, 5)])
INSULATED = ig.polyline([(0, 0), (1, 0)]), ig.polyline([(7, 5), (-1, 2)])
QUADRILATERAL_ENERGY = 1.17336589158553
STRIPS = ig.polyline([(0, 0), (1, 0)]), ig.polyline([(2, 0), (3, 0)])
STRIPS_ENERGY = 1.5634019226961115  # K(k′)/K(k) for k = 1/3
SQUARES_ENERGY = 10.234092569368052  # half-sides 1/2 and 1; Nasser and Vuorinen


def line(*points, name=None):
    return ig.polyline(points, name=name)


def square(half=1.0, center=(0, 0), name=None):
    return ig.polygon(half * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) + center, name=name)


def as_complex(points):
    return points[..., 0] + 1j * points[..., 1]


def as_points(z):
    return np.stack([np.real(z), np.imag(z)], axis=-1)


def root(z):
    """√(z² - 1), cut along SEGMENT."""
    return np.sqrt(z - 1) * np.sqrt(z + 1)


@dataclass(frozen=True)
class Exact:
    """The real part of an analytic function `f`, whose derivative is `df`."""

    f: object
    df: object = None

    def potential(self, x, y):
        return self.f(x + 1j * y).real

    def flux(self, x, y, nx, ny):
        return (self.df(x + 1j * y) * (nx + 1j * ny)).real

    def solve(self, curves, kinds, domain="interior", **options):
        """With its own data: on each curve the potential for a "D" and the flux for an "N"."""
        conditions = [
            ig.Dirichlet(curve, self.potential) if kind == "D" else ig.Neumann(curve, self.flux)
            for curve, kind in zip(curves, kinds, strict=True)
        ]
        return ig.solve(conditions, domain, **options)

    def error(self, solution, *, on_boundary=True, floating=False):
        """The potential's largest error over half its range, down to 1e-12 from the boundary.

        With `floating`, a constant is no error.
        """
        on, near, _, corners = probes(solution.curves)
        z = np.concatenate([near, corners, *[on] * on_boundary])
        found = solution.potential(as_points(z))
        inside = np.isfinite(found)
        # Of two points just beside a curve, one is in the domain.
        close = inside[: len(near)].reshape(-1, 2, len(near) // 10)[-2:]
        assert close.any(axis=1).all()
        assert inside[len(near) + len(corners) :].all()
        exact = self.f(z[inside]).real
        error = found[inside] - exact
        return np.abs(error - floating * np.median(error)).max() / (np.ptp(exact) / 2)

    def gradient_error(self, solution):
        """The largest relative error, down to 1e-8 from the boundary."""
        on, near, distance, _ = probes(solution.curves)
        z = near[distance >= 1e-8]
        found = as_complex(solution.gradient(as_points(z)))
        inside = np.isfinite(found)
        assert (inside == np.isfinite(solution.potential(as_points(z)))).all()
        exact = self.df(z[inside]).conj()
        typical = np.ptp(self.f(z[inside]).real) / _extent(on)
        return (np.abs(found[inside] - exact) / np.maximum(np.abs(exact), typical)).max()


EXPONENTIAL = Exact(np.exp, np.exp)


def pole(place):
    return Exact(lambda z: 1 / (z - place), lambda z: -1 / (z - place) ** 2)


def source(place):
    return Exact(lambda z: np.log(z - place), lambda z: 1 / (z - place))


def probes(curves):
    """Complex points on the curves; beside them, and their relative distances; around knots."""
    rng, on, normals, knots = np.random.default_rng(0), [], [], []
    for curve in curves:
        s = rng.uniform(*curve.interval, 12)
        tangents = as_complex(curve.derivative(s))
        on.append(as_complex(curve(s)))
        normals.append(1j * tangents / np.abs(tangents))
        knots.append(as_complex(curve(np.unique(np.clip(curve.knots, *curve.interval))[:8])))
    on, normals, knots = map(np.concatenate, (on, normals, knots))
    distances = np.array([1e-1, 1e-2, 1e-4, 1e-8, 1e-12])
    steps = _extent(on) * distances[:, None, None]
    near = on + steps * np.array([[1], [-1]]) * normals
    corners = knots + steps * np.exp(1j * (0.1 + 1.25 * np.arange(5)))[:, None]
    return np.append(on, knots), near.ravel(), np.repeat(distances, 2 * len(on)), corners.ravel()


def _extent(z):
    return max(np.ptp(z.real), np.ptp(z.imag))
