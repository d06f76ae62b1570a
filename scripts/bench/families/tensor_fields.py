"""Potentials in anisotropic materials, in closed form.

With μ the root of kxx + 2 kxy μ + kyy μ² = 0 in the upper half-plane, any analytic F gives the
solution u = Re F(x + μ y), whose conjugate is ψ = √det k Im F. Along a straight interface both are
continuous, so F beyond it is a combination of F and its complex conjugate.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.optimize import brentq, newton

from igabem_petsc._types import Array, Indices, Points, Reals

from .checks import Random
from .scene import phase, xy


def tensor(along: float, across: float, direction: complex) -> Reals:
    """The tensor (2, 2) with these principal values, of which the first has the unit direction."""
    axis = xy(direction)
    return across * np.eye(2) + (along - across) * np.outer(axis, axis)


def random_tensors(random: Random, count: int, contrast: float, anisotropy: float) -> Reals:
    """(count, 2, 2) tensors whose √det k, and principal values, differ by up to those factors.

    The first is anisotropic. Of the others some are not, and some have their axes along x and y.
    """
    found = []
    for number in range(count):
        mean = contrast ** random.random()
        root = anisotropy ** (random.uniform(0.05, 0.5) * (not number or random.random() < 0.75))
        direction = phase(random) if random.random() < 0.7 else 1j ** random.integers(2)
        found.append(tensor(mean * root, mean / root, direction))
    return np.array(found)


def applied(k: Reals, z: Points) -> Points:
    """k z, for tensors (..., 2, 2) and vectors as complex numbers (...)."""
    return (k @ xy(z)[..., None])[..., 0] @ np.array([1, 1j])


class Piecewise(ABC):
    """A potential in regions with the tensors `k` (n, 2, 2). A call gives u and its gradient."""

    def __init__(self, k: Reals) -> None:
        self.k = k
        self.mean = np.sqrt(np.linalg.det(k))
        self.slope = (1j * self.mean - k[:, 0, 1]) / k[:, 1, 1]  # μ

    @abstractmethod
    def region(self, z: Points) -> Indices:
        """The region of each point."""

    @abstractmethod
    def analytic(self, zeta: Points, region: Indices) -> tuple[Points, Points]:
        """F and F' at ζ = x + μ y."""

    def __call__(self, z: Points) -> tuple[Reals, Points]:
        region = self.region(z)
        value, rate = self.analytic(self._zeta(z, region), region)
        return value.real, rate.real + 1j * (self.slope[region] * rate).real

    def conjugate(self, z: Points) -> Reals:
        region = self.region(z)
        return self.mean[region] * self.analytic(self._zeta(z, region), region)[0].imag

    def _zeta(self, z: Array, region: Indices | int) -> Points:
        return np.real(z) + self.slope[region] * np.imag(z)

    def _across(self, before: int, after: int) -> Reals:
        """(2, 2) from F and its conjugate on an interface to the same beyond it."""
        ratio = self.mean[before] / self.mean[after]
        return np.array([[1 + ratio, 1 - ratio], [1 - ratio, 1 + ratio]]) / 2


class Strata(Piecewise):
    """Layers between the `levels` of y, with contact `resistances` there, which may be 0.

    In each, F = a + b ζ + c e^(imζ) + d e^(-imζ), with ζ measured from the interface below it.
    """

    def __init__(self, random: Random, k: Reals, levels: Reals, resistances: Reals) -> None:
        super().__init__(k)
        self._levels = levels
        self._origins = self.slope * np.append(levels[:1].sum(), levels)
        self._m = m = random.uniform(0.5, 2) / max(np.abs(self.slope).max(), 1)
        terms = [np.array([0, *(phase(random) for _ in range(3))])]
        for i, (level, resistance) in enumerate(zip(levels, resistances, strict=True)):
            a, b, c, d = terms[-1]
            step = self.slope[i] * level - self._origins[i]
            wave = np.exp(1j * m * step)
            here = np.array([a + b * step, b, c * wave, d / wave])
            mirrored = here[[0, 1, 3, 2]].conj()
            _, b, c, d = (here - mirrored) / 2j  # of Im F
            upward = -self.mean[i] * np.array([b, 0, 1j * m * c, -1j * m * d])
            terms.append(self._across(i, i + 1)[0] @ [here, mirrored] + resistance * upward)
        self._terms = np.array(terms)

    def region(self, z: Points) -> Indices:
        return np.searchsorted(self._levels, z.imag)

    def analytic(self, zeta: Points, region: Indices) -> tuple[Points, Points]:
        a, b, c, d = np.moveaxis(self._terms[region], -1, 0)
        zeta = zeta - self._origins[region]
        wave = np.exp(1j * self._m * zeta)
        return a + b * zeta + c * wave + d / wave, b + 1j * self._m * (c * wave - d / wave)


class Junction(Piecewise):
    """A singular mode F = c ζ^λ + d ζ^λ̄ in sectors between the `rays`, whose angles rise from 0.

    `ends` has "D" or "N" for the first ray and the last: whether u or its flux is zero there. It is
    empty if the sectors form a ring, where λ is complex if one of the lowest exponents is.
    """

    def __init__(self, random: Random, k: Reals, rays: Reals, ends: str) -> None:
        super().__init__(k)
        self._rays = rays
        regions = np.arange(len(k))
        self._first = self._zeta(np.exp(1j * rays[:-1]), regions)
        ratio = self._zeta(np.exp(1j * rays[1:]), regions) / self._first
        self._logs = np.log(np.abs(ratio)) + 1j * (np.angle(ratio) % (2 * np.pi))
        self.exponent, start = self._between_walls(ends) if ends else self._around(random)
        terms = self._transfers(np.array(self.exponent))[:-1] @ start
        self._terms = terms / np.abs(terms).max()

    def _transfers(self, exponent: Array) -> Points:
        """(n + 1, ..., 2, 2) from (c, d̄) on the first ray to the same on each, and once round."""
        found = [np.broadcast_to(np.eye(2), (*exponent.shape, 2, 2))]
        for i, log in enumerate(self._logs):
            powers = np.exp(exponent[..., None] * [log, np.conj(log)])
            found.append(self._across(i, (i + 1) % len(self.k)) @ (powers[..., None] * found[-1]))
        return np.array(found)

    def _between_walls(self, ends: str) -> tuple[complex, Points]:
        start = np.array([1j, -1j] if ends[0] == "D" else [1, 1], complex)

        def miss(exponent: Array) -> Reals:
            value = (self._transfers(np.asarray(exponent))[-1] @ start)[..., 0]
            return value.real if ends[1] == "D" else value.imag

        grid = np.geomspace(1e-4, 7 / self._logs.imag.sum(), 2000)
        first = np.flatnonzero(np.diff(np.sign(miss(grid))))[0]
        return brentq(miss, grid[first], grid[first + 1], xtol=1e-18, rtol=1e-15), start

    def _around(self, random: Random) -> tuple[complex, Points]:
        def miss(exponent: Array) -> Points:
            return np.linalg.det(self._transfers(np.asarray(exponent))[-1] - np.eye(2))

        # The roots lie close to the places where a grid has the least miss among its neighbours.
        grid = np.arange(0.1, 2.6, 0.02)[:, None] + 1j * np.arange(-0.01, 1.5, 0.02)
        size = np.abs(miss(grid))
        around = np.lib.stride_tricks.sliding_window_view(size, (3, 3)).min(axis=(2, 3))
        starts = grid[1:-1, 1:-1][size[1:-1, 1:-1] <= around * (1 + 1e-9)]
        exponent = newton(miss, starts[(starts.imag > 0.02).argmax()], tol=1e-15, disp=False)
        null = np.linalg.svd(self._transfers(np.array(exponent))[-1] - np.eye(2))[2][-1]
        return exponent, null.conj() * phase(random)

    def region(self, z: Points) -> Indices:
        half = self._rays[-1] / 2
        return np.searchsorted(self._rays[1:-1], np.angle(z * np.exp(-1j * half)) + half)

    def analytic(self, zeta: Points, region: Indices) -> tuple[Points, Points]:
        middle = 0.5j * self._logs.imag[region]
        log = np.log(zeta / self._first[region] * np.exp(-middle)) + middle
        exponents = np.array([self.exponent, np.conj(self.exponent)])
        c, d = np.moveaxis(self._terms[region], -1, 0)
        terms = np.stack([c, d.conj()], -1) * np.exp(log[..., None] * exponents)
        return terms.sum(axis=-1), terms @ exponents / zeta


class Inclusion(Piecewise):
    """The ellipse p e^(it) + q e^(-it), with |p| > |q|, in an applied `gradient`.

    The tensors are those outside it and inside it. The field inside is uniform.
    """

    def __init__(self, k: Reals, p: complex, q: complex, gradient: complex) -> None:
        super().__init__(k)
        self._ellipse = p, q
        # In each plane the outline is ζ = P w + Q / w, with w = e^(it).
        cosine, sine = (self._zeta(z, np.arange(2)) for z in (p + q, 1j * (p - q)))
        self._p, self._q = (cosine - 1j * sine) / 2, (cosine + 1j * sine) / 2
        outer = self.slope[0]
        far = gradient.real + 1j * (outer.real * gradient.real - gradient.imag) / outer.imag
        # F is far ζ + D / w outside, and b ζ inside. The terms in w give b, those in 1/w give D.
        same, other = self._across(1, 0)[0]
        one, two, wanted = same * self._p[1], other * self._q[1].conj(), far * self._p[0]
        b = (one.conj() * wanted - two * wanted.conj()) / (abs(one) ** 2 - abs(two) ** 2)
        self._rates = np.array([far, b])
        self._dipole = same * b * self._q[1] + other * np.conj(b * self._p[1]) - far * self._q[0]

    def region(self, z: Points) -> Indices:
        p, q = self._ellipse
        return 1 * (np.abs(np.conj(p) * z - q * z.conj()) < abs(p) ** 2 - abs(q) ** 2)

    def analytic(self, zeta: Points, region: Indices) -> tuple[Points, Points]:
        p, q = self._p[0], self._q[0]
        outer = np.where(region, 2 * p + q / 2, zeta)
        root = outer * np.sqrt(1 - 4 * p * q / outer**2)
        disturbance = (region == 0) * self._dipole * 2 * p / (outer + root)
        return self._rates[region] * zeta + disturbance, self._rates[region] - disturbance / root
