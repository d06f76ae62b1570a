"""The field of a rounded rectangle at 1 V in a round shield, by a method unlike the solver's.

It is a least-squares fit of charges and dipoles inside the bar, each with its images in the two
axes and in the shield. They lie on the medial axis and cluster under the joints of lines and arcs,
where the terms z² ln z and z³ ln z of the jump in curvature are added too.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg

from igabem_petsc._types import Points, Reals

_SPACING = 0.25  # of the dipoles, in their depths below the surface
_SHALLOWEST = 1e-4  # of the fillet's radius: the depth of the last dipole under a joint
_RING = 24  # dipoles around the fillet's centre, which stand for its multipoles


class RoundedBar:
    """The bar reaches to ±`corner`, whose imaginary part is 1, and has fillets of `radius` ≤ 1.

    Attributes:
        charge: on the bar.
        error, gradient_error: twice the largest miss of u = 1, and of no slope along the surface,
            between the fitted points.
    """

    def __init__(self, corner: complex, radius: float, shield: float) -> None:
        self._shield = shield
        self._radius = radius
        self._centre = corner - radius * (1 + 1j)
        normals = np.array([1j, 1] if radius < 1 else [1j])
        self._joints = self._centre + radius * normals
        depths = radius * np.exp(-np.arange(_SPACING, -np.log(_SHALLOWEST), _SPACING))
        diagonal = radius * np.exp(np.arange(_SPACING / 2, -np.log(radius), _SPACING / 2))
        self._poles = np.concatenate(
            [
                (self._joints[:, None] - normals[:, None] * depths).ravel(),
                self._centre + 0.5 * radius * np.exp(2j * np.pi * np.arange(_RING) / _RING),
                corner - (1 + 1j) * diagonal,
            ]
        )
        axis = np.linspace(0, corner.real - 1, 2 + int(corner.real / _SPACING))
        self._places = np.append(axis, corner - (1 + 1j) * diagonal)
        z, _ = self._surface(150)
        direct, mirrored = self._terms(z)[0]
        columns = np.column_stack(
            [self._green(z)[0], (direct + mirrored).real, (mirrored - direct).imag]
        )
        norms = np.linalg.norm(columns, axis=0) + 1e-3
        solved = scipy.linalg.lstsq(columns / norms, np.ones(len(z)), lapack_driver="gelsy")[0]
        solved /= norms
        self._charges = solved[: len(self._places)]
        self._strengths = np.array([1, 1j]) @ solved[len(self._places) :].reshape(2, -1)
        self.charge = 8 * np.pi * self._charges.sum()
        z, tangent = self._surface(111)
        u, gradient = self(z)
        self.error = 2 * float(np.abs(u - 1).max())
        self.gradient_error = 2 * float(np.abs((gradient / tangent).real).max())

    def __call__(self, z: Points) -> tuple[Reals, Points]:
        """u and its complex gradient."""
        terms = self._terms(z)
        value, slope = terms[:, 0] @ self._strengths + terms[:, 1] @ self._strengths.conj()
        charged, rate = self._green(z)
        return value.real + charged @ self._charges, np.conj(slope + rate @ self._charges)

    def _green(self, z: Points) -> tuple[Reals, Points]:
        """(..., M) the potentials of four mirrored charges in the shield, and their derivatives."""
        square = z[..., None] ** 2
        places = self._places**2
        inner = (square - places) * (square - places.conj())
        outer = (self._shield**4 - square * places) * (self._shield**4 - square * places.conj())
        rate = (square * np.abs(places) ** 2 - self._shield**4 * places.real) / outer
        rate -= (square - places.real) / inner
        return np.log(np.abs(outer / inner) / self._shield**4), 4 * z[..., None] * rate

    def _surface(self, count: int) -> tuple[Points, Points]:
        """Points of the first quadrant's surface, crowded toward the joints; and their tangents."""
        steps = np.geomspace(_SHALLOWEST / 30, 1, count)
        even = np.linspace(0, 1, count)
        turned = np.exp(0.5j * np.pi * np.concatenate([steps, 1 - steps, even]))
        points = [self._centre + self._radius * turned]
        tangents = [1j * turned]
        lines = zip(self._joints, (-1, -1j), (self._centre.real, self._centre.imag), strict=False)
        for joint, along, length in lines:
            distances = np.append(
                np.geomspace(steps[0] * self._radius, length, count), length * even
            )
            points.append(joint + along * distances)
            tangents.append(np.full(len(distances), along))
        return np.concatenate(points), np.concatenate(tangents)

    def _terms(self, z: Points) -> Points:
        """(2, 2, ..., N) values and derivatives of the terms, and of their images in y = 0."""
        inverted = self._shield**2 / z
        rate = (inverted / z)[..., None]
        total = np.zeros((2, 2, *z.shape, len(self._poles) + 2 * len(self._joints)), complex)
        for w, sign, slope in (
            (z, 1, 1),
            (-z, 1, -1),
            (inverted, -1, rate),
            (-inverted, -1, -rate),
        ):
            for mirror in (0, 1):
                values, derivatives = self._plain(w[..., None], np.conj if mirror else np.asarray)
                total[0, mirror] += sign * values
                total[1, mirror] += slope * derivatives
        return total

    def _plain(self, z: Points, placed: Callable[[Any], Points]) -> tuple[Points, Points]:
        """The terms (..., N) of one quadrant, and their derivatives."""
        inverse = 1 / (z - placed(self._poles))
        to_centre = z - placed(self._centre)
        ratio = (z - placed(self._joints)) / to_centre
        logarithm = np.log(ratio + 1e-300)
        rate = (1 - ratio) / to_centre
        values = [inverse, ratio**2 * logarithm, ratio**3 * logarithm]
        slopes = [
            -inverse * inverse,
            ratio * (2 * logarithm + 1) * rate,
            ratio**2 * (3 * logarithm + 1) * rate,
        ]
        return np.concatenate(values, axis=-1), np.concatenate(slopes, axis=-1)
