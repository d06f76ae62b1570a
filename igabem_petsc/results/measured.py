"""The results of a solution in the SI units of its physics."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from ..problem.physics.physics import Physics
from ..problem.physics.quantities import RESULTS
from .harmonic import Harmonic, Which, densities_of
from .peaks import Peak

Method = TypeVar("Method", bound=Callable[..., Any])


def physics_of(solution: Harmonic) -> Physics:
    """The physics of a solution, which names its results and gives their units."""
    return densities_of(solution).nodes.domain.medium.physics


def _factor(solution: Harmonic, result: str) -> float:
    """The SI factor of a result. Raises InputError if the solution's physics has no such result."""
    physics = physics_of(solution)
    physics.require(RESULTS[result], f"`{result}`")
    return physics.factor(RESULTS[result])


def _in_si(method: Method) -> Method:
    """A method of `Harmonic`, with its result converted as its name says."""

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

    @wraps(Harmonic.estimate)
    def estimate(self, quantity: str, curve: Which = 0) -> float:
        return super().estimate(quantity, curve) * _factor(self, quantity.lower())
