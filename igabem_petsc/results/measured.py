"""The results of a solution in the SI units of its physics."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from .._types import Reals
from ..errors import InputError
from ..problem.physics.physics import Physics
from ..problem.physics.quantities import RESULTS
from .harmonic import Harmonic, Which, densities_of, flat_points
from .peaks import Peak
from .sides import as_side

Method = TypeVar("Method", bound=Callable[..., Any])


def physics_of(solution: Harmonic) -> Physics:
    """The physics of a solution, which names its results and gives their units."""
    return densities_of(solution).nodes.domain.medium.physics


def mean_potential(solution: Harmonic, material: str) -> float:
    """The mean of u over a bounded material."""
    faces = solution._faces_of(material)
    areas = densities_of(solution).nodes.face_areas
    return float(solution._integrals.face_integrals[faces].sum() / areas[faces].sum())


def _factor(solution: Harmonic, result: str) -> float:
    """The SI factor of a result. Raises InputError if the solution's physics has no such result."""
    physics = physics_of(solution)
    physics.require(RESULTS[result], f"`{result}`")
    return physics.factor(RESULTS[result])


def _in_si(method: Method) -> Method:
    """A method of `Harmonic` whose result is converted to SI, as `RESULTS` says for its name."""

    @wraps(method)
    def converted(self: Harmonic, *arguments: Any, **options: Any) -> Any:
        factor = _factor(self, method.__name__)
        result = method(self, *arguments, **options)
        if isinstance(result, Peak):
            return result._replace(value=factor * result.value)
        if isinstance(result, dict):
            return {name: factor * value for name, value in result.items()}
        return factor * result

    return cast(Method, converted)


def _turned(vectors: Reals) -> Reals:
    """Vectors (..., 2), turned clockwise by a right angle."""
    return np.stack([vectors[..., 1], -vectors[..., 0]], axis=-1)


class Measured(Harmonic):
    """A `Harmonic` whose methods give SI values. Its densities keep the solver's units.

    Potentials are the same in both, and need no conversion.
    """

    gradient = _in_si(Harmonic.gradient)
    density = _in_si(Harmonic.density)
    flux = _in_si(Harmonic.flux)
    flux_through = _in_si(Harmonic.flux_through)
    conjugate = _in_si(Harmonic.conjugate)
    energy = _in_si(Harmonic.energy)
    material_energy = _in_si(Harmonic.material_energy)
    integral = _in_si(Harmonic.integral)
    force = _in_si(Harmonic.force)
    torque = _in_si(Harmonic.torque)
    material_force = _in_si(Harmonic.material_force)
    material_torque = _in_si(Harmonic.material_torque)
    peak_field = _in_si(Harmonic.peak_field)
    material_peak_field = _in_si(Harmonic.material_peak_field)

    def flux_density(self, points: Any, side: Any = None) -> Reals:
        """The magnetic flux density B = (∂A/∂y, -∂A/∂x) at points, in magnetostatics.

        Args:
            points, side: as for `potential`.

        Returns:
            B (..., 2) in T, which is NaN where `gradient` is.
        """
        self._require_magnetostatics("flux_density")
        return _turned(self.gradient(points, side))

    def field_strength(self, points: Any, side: Any = None) -> Reals:
        """The magnetic field strength H = (B - Br) / μ at points, in magnetostatics.

        Args:
            points, side: as for `potential`.

        Returns:
            H (..., 2) in A/m, which is NaN where `gradient` is.
        """
        self._require_magnetostatics("field_strength")
        flat, shape = flat_points(points)
        flux = self._evaluator.flux(flat, as_side(side)).view(float).reshape(*shape, 2)
        return physics_of(self).factor("density") * _turned(flux)

    def _require_magnetostatics(self, result: str) -> None:
        if not physics_of(self).magnetic:
            raise InputError(
                f'`{result}` is for physics="magnetostatics"; any other field is minus `gradient`'
            )

    @wraps(Harmonic.estimate)
    def estimate(self, quantity: str, curve: Which = 0) -> float:
        return super().estimate(quantity, curve) * _factor(self, quantity.lower())
