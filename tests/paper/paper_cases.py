"""The paper's two problems, solved straight from an assembly."""

import numpy as np

from igabem_petsc.geometry.curves.curve import Curve
from igabem_petsc.paper import make_assembly

PARABOLA = Curve(2, [-1, -1, -1, 1, 1, 1], [(-1, 0), (0, 2), (1, 0)])
_HALF = [(-2, -3), (1, -3.5), (2.5, -1.5), (0.5, 0.6), (-0.6, 1.7), (1.8, 1.8)]
S_SHAPE = Curve(
    3, np.arange(-9, 10) / 6, np.vstack([_HALF, np.negative(_HALF), _HALF[:3]]) / 4, closed=True
)


def parabola_density(s):
    return np.sqrt(1 + 4 * s**2)


def parabola_datum(s):
    """-(1/2π) ∫ ln r (1 + 4t²) dt, where r = |t - s| |t + s + i|."""

    def integral(z):
        total = 0
        for sign in (1, -1):
            w = sign - z + 0j
            log = np.log(np.where(w == 0, 1, w))
            terms = (
                (1 + 4 * z**2) * (log - 1)
                + 2 * z * w * (2 * log - 1)
                + 4 * w**2 * (log / 3 - 1 / 9)
            )
            total = total + sign * (w * terms).real
        return total

    return -(integral(s) + integral(-s - 1j)) / (2 * np.pi)


def gauss(basis, count=12):
    x, w = np.polynomial.legendre.leggauss(count)
    half = np.diff(basis.breaks)[:, None] / 2
    return (basis.breaks[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()


def errors(basis, coefficients, exact):
    """The paper's E_R and E_M."""
    s, w = gauss(basis)
    relative = np.sqrt(w @ (basis.evaluate(s) @ coefficients - exact(s)) ** 2 / (w @ exact(s) ** 2))
    s = np.linspace(*basis.interval, 500)
    return relative, np.abs(basis.evaluate(s) @ coefficients - exact(s)).max()


def best_error(basis, exact):
    s, w = gauss(basis)
    values = basis.evaluate(s).toarray()
    best = np.linalg.solve(values.T @ (w[:, None] * values), values.T @ (w * exact(s)))
    return errors(basis, best, exact)[0]


def solve_parabola(name, basis, **options):
    """E_R, E_M and the matrix."""
    assembly = make_assembly(name, PARABOLA, basis, **options)
    matrix = assembly.block(0, basis.size)
    load, rows = assembly.load(0, basis.size, parabola_datum), np.abs(matrix).max(axis=1)
    density = np.linalg.solve(matrix / rows[:, None], load / rows)  # graded rows need scaling
    return *errors(basis, density, parabola_density), matrix


def solve_interior(name, curve, basis, orientation=1, **options):
    """E_R for u = -(x + y) by the direct equation, and that of the best approximation."""
    origin = curve.control_points[0]
    local = Curve(curve.degree, curve.knots, curve.control_points - origin, curve.weights)

    def datum(s):
        return -local(s).sum(axis=-1)

    def flux(s):
        dx, dy = curve.derivative(s).T
        return orientation * (dx - dy) / np.hypot(dx, dy)

    scale = 2 * np.ptp(curve.control_points, axis=0).max()
    assembly, n = make_assembly(name, curve, basis, scale=scale, **options), basis.size
    load = assembly.load(0, n, datum) / 2 + orientation * assembly.double_layer_load(0, n, datum)
    density = np.linalg.solve(assembly.block(0, n), load)
    return errors(basis, density, flux)[0], best_error(basis, flux)
