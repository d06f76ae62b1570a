"""Plain Nyström methods with the trapezoidal rule: a peer and a reference for smooth bodies."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import circulant
from scipy.sparse.linalg import LinearOperator, gmres

from igabem_petsc._arrays import chunks
from igabem_petsc._types import Array

# From complex points, their charges and an accuracy, to the gradient of Σ q ln|x - y| at each.
Sums = Callable[[Array, Array, float], Array]


def direct_sums(points: Array, charges: Array, accuracy: float) -> Array:
    gradient = np.empty(len(points), complex)
    for rows in chunks(len(points), 2**18 // len(points)):
        steps = points[rows, None] - points
        np.fill_diagonal(steps[:, rows], np.inf)
        gradient[rows] = (1 / steps) @ charges
    return gradient.conj()


def _by_fmm2dpy(points: Array, charges: Array, accuracy: float) -> Array:
    from fmm2dpy import rfmm2d

    sources = np.stack([points.real, points.imag])
    return [1, 1j] @ rfmm2d(eps=accuracy, sources=sources, charges=charges, pg=2).grad


@cache
def multipole_sums() -> Sums | None:
    """The same by fmm2dpy, if that is installed and agrees with a direct sum."""
    points = np.exp(1j * np.arange(400)) * np.linspace(1, 2, 400)
    try:
        found = _by_fmm2dpy(points, points.real, 1e-9)
    except (ImportError, ValueError, RuntimeError):  # also a binary for another NumPy
        return None
    return _by_fmm2dpy if np.allclose(found, direct_sums(points, points.real, 0)) else None


def inclusion_potential(
    ellipses: tuple[Array, Array, Array],
    contrast: float,
    targets: Array,
    n: int,
    accuracy: float,
    sums: Sums,
) -> Array:
    """u at complex `targets` off the ellipses, in a unit field along x, from n points on each.

    With u = x + S σ, the flux is continuous if σ (k + 1) / 2(k - 1) + K'σ = -∂x/∂n.
    """
    centres, axes, angles = ellipses
    t = 2 * np.pi * np.arange(n) / n
    a, b, turn = axes[:, :1], axes[:, 1:], np.exp(1j * angles)[:, None]
    points = (centres[:, None] + turn * (a * np.cos(t) + 1j * b * np.sin(t))).ravel()
    normals = turn * (b * np.cos(t) + 1j * a * np.sin(t))
    speed = np.abs(normals)
    weights = (speed * 2 * np.pi / n).ravel()
    diagonal = (contrast + 1) / (2 * (contrast - 1)) - (a * b / speed**2).ravel() / (2 * n)
    normals = (normals / speed).ravel()

    def product(density: Array) -> Array:
        charges = weights * density
        others = (sums(points, charges, accuracy) * normals.conj()).real / (2 * np.pi)
        # Each net charge is zero, so adding it only lifts the eigenvalues that a contrast lowers.
        return diagonal * density - others + charges.reshape(-1, n).sum(axis=1).repeat(n) / 4

    operator = LinearOperator((len(points),) * 2, product, dtype=float)
    enough = accuracy * np.linalg.norm(normals.real)
    # The name of the relative tolerance depends on SciPy's version, and its default is 1e-5.
    density = np.zeros(len(points))
    for _ in range(10):
        residual = -normals.real - product(density) if density.any() else -normals.real
        if np.linalg.norm(residual) <= enough:
            break
        density += gmres(operator, residual, atol=enough / 2, restart=100)[0]
    charges = weights * density / (2 * np.pi)
    return np.array([x.real - np.log(np.abs(x - points)) @ charges for x in targets])


def circle_capacitances(centres: Array, radius: float, n: int) -> Array:
    """Maxwell's matrix of equal circles, from n charges on each; its own potential is spectral."""
    count = len(centres)
    points = (centres[:, None] + radius * np.exp(2j * np.pi * np.arange(n) / n)).ravel()
    matrix = np.ones((count * n + 1,) * 2)
    matrix[-1, -1] = 0  # the potential at infinity, for a total charge of zero
    matrix[:-1, :-1] = -np.log(np.abs(points[:, None] - points) + np.eye(count * n))
    symbol = np.append(-np.log(radius), 0.5 / np.arange(1, n // 2 + 1))
    for k in range(count):
        matrix[k * n : k * n + n, k * n : k * n + n] = n * circulant(np.fft.irfft(symbol, n))
    units = np.vstack([np.eye(count).repeat(n, axis=0), np.zeros(count)])
    return 2 * np.pi * units.T @ np.linalg.solve(matrix, units)
