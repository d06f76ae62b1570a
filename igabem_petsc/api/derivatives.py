"""The methods with which a result gives its derivatives."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._types import Reals
from ..derivatives.form import EnergyForm, Rates
from ..derivatives.motions import MovingCurves, alike, outlines_of
from ..derivatives.parameters import ScaledStatement, parameter_rates
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..problem.materials import Material, Medium
from ..validation import as_integer, parameter_name

T = TypeVar("T", bound="Differentiable")


class Derivative(NamedTuple):
    """A derivative, and the estimate of its absolute error, in the same shape."""

    value: Any
    estimate: Any


@dataclass(frozen=True)
class Parameters:
    """The `values` of a problem's parameters, and how to `state` it with some of them replaced."""

    values: Mapping[str, float]
    state: Callable[[Mapping[str, float]], ScaledStatement]


class Differentiable:
    """A result that is an energy form, times a factor. None of the methods communicates."""

    converged: bool

    def __init__(self, materials: Sequence[Material] | None) -> None:
        """`materials` are those of the problem, or None if a saved file has not kept them."""
        self._materials = materials
        self._parameters: Parameters | None = None

    @property
    def _form(self) -> EnergyForm:
        """The form. Raises InputError if the result has no derivatives."""
        raise NotImplementedError

    def _rates_of_result(self, rates: Reals) -> Reals:
        """The rates of the result, from those (..., k, k) of the form."""
        raise NotImplementedError

    def derivative(self, by: str | Material | Mapping[Curve, Any]) -> Derivative:
        """Differentiate the capacitance matrix, the energy or the tensor, with no further solve.

        Args:
            by: the name of a parameter of the problem file; a material or its name, for its
                coefficient; or a motion. That is a dict, which gives some curves the velocities
                (n, 2) of their n control points, or one velocity for all of them. Its keys are
                the curves or their names. For a tensor the derivative is by √det k, with its
                proportions kept. In magnetostatics it is by the permeability.

        Returns:
            The pair (`value`, `estimate`): the derivative and its absolute error, both in the
            shape of the result.

        Raises:
            InputError: if the change would part curves that touch, or make them cross.
        """
        form = self._checked_form()
        names = form.nodes.domain.medium.names
        parameters = self._parameters.values if self._parameters else {}
        chosen = self._material_numbers(by, form.nodes.domain.medium)
        if isinstance(by, Mapping) and by and all(isinstance(key, Curve | str) for key in by):
            motion = {self._curve(form, key): velocities for key, velocities in by.items()}
            if len(motion) < len(by):
                raise InputError("the motion names one curve twice; keep one")
            rates = self._by_motion(form, motion)
        elif isinstance(by, str) and parameter_name(by) in parameters:
            if chosen:
                raise InputError(
                    f"{by!r} names both a parameter and a material; give the Material itself for "
                    "its coefficient, or rename one of them"
                )
            rates = self._by_parameter(form, parameter_name(by))
        elif chosen:
            unit = np.bincount(chosen, minlength=len(names)).astype(float)
            medium = form.nodes.domain.medium
            if medium.physics.magnetic:  # k = 1/μ
                unit *= -(medium.coefficient**2)
            rates = form.by_numbers({"coefficient": unit}, np.abs(unit / medium.coefficient).max())
        else:
            choices = [f"the parameters {list(parameters)}"] * bool(parameters)
            choices += [f"the coefficients of {list(dict.fromkeys(names))}"]
            raise InputError(
                f"there is no derivative by {by!r:.80}; choose from {', '.join(choices)}, or a "
                "motion as {curve: velocities}. For each control point, call shape_gradient(curve)"
            )
        return self._derivative(rates)

    def shape_gradient(self, curve: Curve | str, entry: Any = None) -> Derivative:
        """Differentiate the same by all control points of a curve, with no further solve.

        Control points that coincide where curves touch move as one. So a point that a closed curve
        repeats counts where it first occurs, and has zeros where it is repeated.

        Args:
            curve: a conductor, a wall or the outline of a material; or its name.
            entry: (i, j), for that entry of a matrix alone, which is faster among many conductors.

        Returns:
            The pair (`value`, `estimate`) of arrays (n, 2, ...): by x and y of each of the n
            points, the derivative of the result and its absolute error. They are NaN, with a
            warning, where moving that point alone would change which curves touch.
        """
        form = self._checked_form()
        curve = self._curve(form, curve)
        domain = form.nodes.domain
        for other, condition in zip(domain.curves, domain.conditions, strict=False):
            if condition.periodic and alike(curve, other):
                raise InputError(
                    "the points of a periodic cell cannot move one by one; ask for a motion of "
                    "them all, as in derivative({cell: velocities})"
                )
        index = _checked_entry(entry, len(form.sizes))
        moving = self._moving(form, [curve])
        velocities = moving.velocities(moving.of_each_point(curve), form.nodes.cells)
        rates = form.by_shape(velocities, index)
        if partings := velocities.partings:
            for array in rates:
                array[list(partings)] = np.nan
            point, axis = divmod(min(partings), 2)
            warnings.warn(
                f"{len(partings)} of the derivatives do not exist, and are NaN: if control point "
                f"{point} moved along {'xy'[axis]}, {moving.explained(partings[min(partings)])}. "
                "Move them together, with derivative({curve: velocities, ...})",
                stacklevel=2,
            )
        found = self._derivative(Rates(*(a.reshape(-1, 2, *a.shape[1:]) for a in rates)))
        return Derivative._make(array[(..., *index)] for array in found)

    def _checked_form(self) -> EnergyForm:
        if not self.converged:
            raise InputError("a solve that did not converge has no derivatives; mend that first")
        return self._form

    def _derivative(self, rates: Rates) -> Derivative:
        return Derivative(
            self._rates_of_result(rates.values), np.abs(self._rates_of_result(rates.errors))
        )

    def _material_numbers(self, by: Any, medium: Medium) -> list[int]:
        """The indices in the `medium` of the materials that the user's argument names.

        A `Material` must agree with the problem's in its name, its coefficient and its outline.
        Where the outlines are not known, it needs a name.
        """
        if not isinstance(by, Material):
            return [k for k, name in enumerate(medium.names) if isinstance(by, str) and name == by]
        if not by.shape:
            numbers = [len(medium.names) - 1]
        elif self._materials is None:
            numbers = list(range(len(medium.names) - 1)) if by.name else []
        else:
            shapes = [material.shape for material in self._materials if material.shape]
            numbers = [
                k
                for k, shape in enumerate(shapes)
                if len(shape) == len(by.shape) and all(map(alike, shape, by.shape))
            ]
        return [
            k
            for k in numbers
            if np.array_equal(medium.given_coefficient(k), by.coefficient)
            and by.name in (None, medium.names[k])
        ]

    def _curve(self, form: EnergyForm, curve: Any) -> Curve:
        """The one curve that the user's argument names."""
        domain = form.nodes.domain
        if not isinstance(curve, Curve):
            named = list(zip(domain.boundary.names, domain.curves, strict=False))
            outlines = outlines_of(self._materials or ())
            named += [(domain.medium.names[number], outline) for outline, number in outlines]
            found = [one for name, one in named if isinstance(curve, str) and curve == name]
            if len(found) != 1:
                raise InputError(
                    f"{len(found) or 'no'} curves are called {curve!r:.80}; give the curve itself, "
                    f"or one of the names {list(dict.fromkeys(name for name, _ in named))}"
                )
            curve = found[0]
        return curve

    def _moving(self, form: EnergyForm, curves: Sequence[Curve]) -> MovingCurves:
        """The domain's curves, with the outlines of the materials that any of `curves` bound."""
        domain = form.nodes.domain
        outlines = outlines_of(self._materials or ())
        moved = {number for one, number in outlines if any(alike(one, c) for c in curves)}
        outlines = [(one, number) for one, number in outlines if number in moved]
        known = [*domain.curves, *(one for one, _ in outlines)]
        others = [c for c in curves if not any(alike(c, one) for one in known)]
        if others and self._materials is not None:
            names = dict.fromkeys(
                domain.boundary.names[: len(domain.curves)] + domain.medium.names[:-1]
            )
            raise InputError(f"{others[0]!r} is no curve of this problem; it has {list(names)}")
        return MovingCurves(domain, outlines + [(curve, -1) for curve in others])

    def _by_motion(self, form: EnergyForm, motion: Mapping[Curve, Any]) -> Rates:
        moving = self._moving(form, list(motion))
        velocities = moving.velocities(moving.of_velocities(motion), form.nodes.cells)
        if velocities.partings:
            raise InputError(
                f"this motion has no derivative, since {moving.explained(velocities.partings[0])}; "
                "give velocities that keep them together"
            )
        return Rates(*(array[0] for array in form.by_shape(velocities)))

    def _by_parameter(self, form: EnergyForm, name: str) -> Rates:
        parameters = self._parameters
        assert parameters and self._materials is not None
        domain = form.nodes.domain
        rates = parameter_rates(
            lambda value: parameters.state({name: value}),
            parameters.values[name],
            name,
            form,
        )
        values, errors = form.by_numbers(rates.numbers, rates.relative, rates.errors)
        if rates.motion.points.nnz or rates.motion.weights.nnz:
            moving = MovingCurves(domain, outlines_of(self._materials))
            velocities = moving.velocities(rates.motion, form.nodes.cells, rates.noise)
            if velocities.partings:
                raise InputError(
                    f"there is no derivative by {name!r}, since "
                    f"{moving.explained(velocities.partings[0])}; write them so that they stay "
                    "together, or take it where they overlap or are apart"
                )
            of_shape = form.by_shape(velocities)
            speed = np.abs(rates.motion.points.data).max(initial=rates.noise) or 1.0
            values += of_shape.values[0]
            errors += of_shape.errors[0] + np.abs(of_shape.values[0]) * rates.noise / speed
        return Rates(values, errors)


def with_parameters(result: T, parameters: Parameters) -> T:
    """The `result`, which from now on has derivatives by these `parameters` of its problem."""
    result._parameters = parameters
    return result


def by_parameter(result: Differentiable, name: str) -> Derivative:
    """The derivative of a `result` by one of its parameters, even if a material has that name."""
    return result._derivative(result._by_parameter(result._checked_form(), name))


def _checked_entry(entry: Any, count: int) -> tuple[int, ...]:
    """The user's `entry` of a matrix of `count` rows, or () for the whole result."""
    if entry is None:
        return ()
    if count == 1:
        raise InputError("an energy is one number, and has no entries; leave `entry` out")
    if not np.iterable(entry) or len(indices := list(entry)) != 2:
        raise InputError(f"entry must be a row and a column, such as (0, 1); got {entry!r:.80}")
    return tuple(
        as_integer(k, "each index of the entry", -count, count - 1) % count for k in indices
    )


def kept_form(form: EnergyForm | None, function: str) -> EnergyForm:
    """The `form` that a result of this `function` has kept. Raises InputError if there is none."""
    if form is None:
        raise InputError(
            f"this result has no derivatives; call {function}(..., derivatives=True), and then ask "
            "by a parameter, a material, a motion or a curve's control points"
        )
    return form
