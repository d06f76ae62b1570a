"""From the conductors and materials of a cross-section to a `Line`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..adapt.request import DEFAULT_TOLERANCE
from ..api.capacitance import Capacitance, Conductor, capacitance, stated_capacitance
from ..api.derivatives import Parameters
from ..derivatives.parameters import ScaledStatement
from ..errors import ConvergenceError, InputError
from ..geometry.curves.foreign import as_curves
from ..geometry.curves.unbounded import Unbounded
from ..io.units import metres, metres_in
from ..problem.materials import Material, Medium, as_materials
from ..validation import as_positive
from .constants import COPPER
from .dielectric import MOST_LOSS
from .line import Line, Losses

Arguments = Callable[[Mapping[str, float]], dict[str, Any]]


def line(
    signals: Conductor | Iterable[Conductor] | Mapping[str, Conductor],
    ground: Conductor,
    *,
    units: str,
    materials: Material | Iterable[Material] | None = None,
    loss_tangents: Mapping[str, float] | None = None,
    dielectric_frequency: float = 1e9,
    conductivity: float | Mapping[str, Any] = COPPER,
    roughness: float | str = 0.0,
    tolerance: float | None = None,
    **options: Any,
) -> Line:
    """Solve the transmission line with a given cross-section. Collective.

    Args:
        signals: a curve, a list of conductors or a dict of them by name, as for `capacitance`.
        ground: the curves of the return conductor.
        units: of the coordinates: "m", "cm", "mm", "um", "nm", "mil" or "in".
        materials: dielectrics, with their relative permittivities as coefficients.
        loss_tangents: by the names of the materials.
        dielectric_frequency: in Hz, at which those and the permittivities hold.
        conductivity: in S/m, or inf for none lost. A dict gives it by conductor, as one number or
            one for each curve; the ground is called "ground", and what is left out is copper.
        roughness: the metal's root-mean-square roughness, in `units` or as in "0.5um".
        tolerance: for the capacitance matrices, as in `capacitance`; 1e-8 by default.
        options: further arguments of `capacitance`, such as `comm`.

    Returns:
        The `Line`, whose values are in SI units per metre of length.

    Example:
        >>> coax = ig.line(ig.circle(radius=0.5), ig.circle(radius=1.75), units="mm")
        >>> print(f"{coax.impedance:.4f}")  # √(μ₀/ε₀) ln(3.5) / 2π, in Ω
        75.1138
    """
    metres_in(units)
    if "permittivity" in options:
        raise InputError(
            "a line takes its permittivities from its materials; for the background, give "
            "materials=Material(coefficient=...)"
        )
    if options.get("elements") is not None:
        raise InputError("a line refines its own mesh; give a tolerance instead of elements")
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    conductors, materials = _conductors(signals, ground), as_materials(materials)
    medium = Medium.of(materials)
    losses = Losses(
        _conductivities(conductors, conductivity),
        _tangents(loss_tangents or {}, medium.names),
        as_positive(dielectric_frequency, "dielectric_frequency"),
        metres(roughness, units, "the roughness"),
    )
    if losses.roughness < 0:
        raise InputError(f"the roughness must not be negative, not {roughness!r}")
    failures = []

    def reached(**arguments: Any) -> Capacitance:
        try:
            return capacitance(conductors, tolerance=tolerance, **arguments, **options)
        except ConvergenceError as error:
            if error.result is None:
                raise
            failures.append(str(error))
            return error.result

    if any(material.shape for material in materials):
        filled, vacuum = reached(materials=materials), reached()
    else:
        filled = vacuum = reached(permittivity=medium.coefficient[0])
        filled.material_matrices = {medium.names[0]: filled.matrix}
    if not all(np.isfinite(result.matrix).all() for result in (filled, vacuum)):
        raise ConvergenceError(failures[0])
    resolve = partial(_finer, conductors, options)
    result = Line(filled, vacuum, resolve, tolerance, units, losses)
    if failures:
        raise ConvergenceError(failures[0], result)
    return result


def line_parameters(
    values: Mapping[str, float], arguments: Arguments
) -> tuple[Parameters, Parameters]:
    """The parameters of a line's two problems, with its materials and in vacuum.

    `arguments` gives those of `line` when some of the `values` are changed.
    """
    return (
        Parameters(values, partial(_stated, arguments, True)),
        Parameters(values, partial(_stated, arguments, False)),
    )


def _stated(arguments: Arguments, filled: bool, changed: Mapping[str, float]) -> ScaledStatement:
    """The problem of one of those two, as `line` solves it, with some parameters `changed`."""
    given = arguments(changed)
    materials = as_materials(given["materials"] if filled else None)
    given |= {"conductors": _conductors(given["signals"], given["ground"]), "materials": materials}
    if not any(material.shape for material in materials):
        given |= {"materials": None, "permittivity": Medium.of(materials).coefficient[0]}
    return stated_capacitance(given)


def _finer(conductors: dict[str, Any], options: dict[str, Any], tolerance: float) -> Capacitance:
    plain = {key: value for key, value in options.items() if key != "derivatives"}
    return capacitance(conductors, tolerance=tolerance, **plain)


def _conductors(signals: Any, ground: Any) -> dict[str, Any]:
    """By name, with the ground last."""
    if isinstance(signals, Mapping):
        named = [(str(name), as_curves(own)) for name, own in signals.items()]
    else:
        groups = map(as_curves, signals if isinstance(signals, Iterable) else [signals])
        named = [(own[0].name or f"signal {k}", own) for k, own in enumerate(groups, 1)]
    if not named:
        raise InputError("a line needs a signal conductor beside its ground; add one")
    if ground is None or (isinstance(ground, list | tuple) and not ground):
        raise InputError("a line needs a ground; give the curves of its return conductor")
    conductors = dict([*named, ("ground", as_curves(ground))])
    if len(conductors) <= len(named):
        raise InputError("each signal needs a name of its own, other than 'ground'; rename one")
    for name, curves in named:
        if any(isinstance(curve, Unbounded) for curve in curves):
            raise InputError(f"the signal {name!r} is infinitely wide; make it finite, or a ground")
    return conductors


def _conductivities(conductors: dict[str, Any], given: Any) -> list[Any]:
    by_name = given if isinstance(given, Mapping) else dict.fromkeys(conductors, given)
    if unknown := [name for name in by_name if name not in conductors]:
        raise InputError(f"there is no conductor {unknown[0]!r}; the names are {list(conductors)}")
    found = []
    for name, curves in conductors.items():
        values = np.asarray(by_name.get(name, COPPER))
        if (
            values.dtype.kind not in "iuf"
            or values.size not in (1, len(curves))
            or not (values > 0).all()
        ):
            raise InputError(
                f"the conductivity of {name!r} must be a positive number of S/m, or one for each "
                f"of its curves; got {by_name[name]!r:.80}"
            )
        found.append(np.full(len(curves), values.ravel(), float))
    return found


def _tangents(given: Mapping[str, float], names: tuple[str, ...]) -> dict[str, float]:
    for name, tangent in given.items():
        if name not in names:
            raise InputError(f"there is no material {name!r}; the names are {list(names)}")
        if not (isinstance(tangent, Real) and 0 <= float(tangent) <= MOST_LOSS):
            raise InputError(
                f"the loss tangent of {name!r} must be from 0 to {MOST_LOSS:g}, as in 0.02, not "
                f"{tangent!r}; the model holds for small losses only"
            )
    return {name: float(tangent) for name, tangent in given.items() if tangent}
