"""From the conductors and materials of a cross-section to a `Line`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._types import Reals
from ..adapt.request import DEFAULT_TOLERANCE
from ..api.capacitance import Capacitance, Conductor, capacitance, stated_capacitance
from ..api.derivatives import Parameters
from ..derivatives.parameters import ScaledStatement
from ..errors import ConvergenceError, InputError
from ..io.units import hertz, metres_in, quantity, unit_name
from ..parallel.runtime import get_communicator
from ..problem.materials import Material, Medium, as_materials
from ..validation import as_positive
from .band import BAND_TOLERANCE
from .conductors import Conductors, named_conductors, with_metals, with_solid_bodies
from .dielectric import MOST_LOSS, Dielectric
from .fields import StaticFields, signal_parts
from .line import Line
from .roughness import as_roughness
from .series import Metalwork, SeriesModel
from .shunt import ShuntModel

Arguments = Callable[[Mapping[str, float]], dict[str, Any]]
Bodies = Conductor | Iterable[Conductor] | Mapping[str, Conductor]

_WALLS = ("insulators", "periodic", "domain")  # the options that also bound the magnetic field


def line(
    signals: Bodies,
    ground: Conductor,
    *,
    units: str,
    floating: Bodies | None = None,
    materials: Material | Iterable[Material] | None = None,
    loss_tangents: Mapping[str, Any] | None = None,
    material_conductivities: Mapping[str, Any] | None = None,
    dielectric_frequency: float | str = 1e9,
    conductivity: Any = None,
    permeability: Any = None,
    penetration_depth: Any = None,
    thickness: Any = None,
    roughness: float | str = 0.0,
    nodule_radius: float | str = 0.0,
    surface_ratio: float | str = 0.0,
    tolerance: float | None = None,
    **options: Any,
) -> Line:
    """Solve the transmission line with a given cross-section. Collective.

    A quantity may be a text with its unit, such as "58MS/m" or "1oz". A length with none is in
    `units`. Each property of the metal is one value for all of it, or a dict by conductor of one
    value or one for each curve; the ground is called "ground".

    Args:
        signals: a curve, a list of conductors or a dict of them by name, as for `capacitance`.
            The bodies of one conductor are in parallel.
        ground: the curves of the return conductor.
        units: of the coordinates, such as "mm", "um" or "mil".
        floating: conductors that are connected to nothing, given as the signals are.
        materials: dielectrics, with their relative permittivities as coefficients.
        loss_tangents: by the names of the materials.
        material_conductivities: likewise, in S/m.
        dielectric_frequency: in Hz, at which the tangents and the permittivities hold.
        conductivity: of the metal in S/m, or inf for a perfect one; by default copper's.
        permeability: of the metal, relative.
        penetration_depth: London's, which makes the metal a superconductor. It has no loss, unless
            `conductivity` gives that of its normal electrons.
        thickness: of the metal of sheets, infinite planes, and shields that are given by their
            inner face. One value for several curves leaves out those of solid bodies and tubes.
        roughness: the metal's root-mean-square roughness, for Hammerstad's model.
        nodule_radius, surface_ratio: for Huray's model instead: the radius of the spheres on the
            metal, and their area over that of the flat surface.
        tolerance: for the capacitance matrices, as in `capacitance`; 1e-8 by default. R and L with
            the field in the metal are held to it, or to 1e-6 if that is larger.
        options: further arguments of `capacitance`, such as `comm`.

    Returns:
        The `Line`, whose values are in SI units per metre of length.

    Example:
        >>> coax = ig.line(ig.circle(radius=0.5), ig.circle(radius=1.75), units="mm")
        >>> print(f"{coax.impedance:.4f}")  # √(μ₀/ε₀) ln(3.5) / 2π, in Ω
        75.1138
    """
    units = unit_name(units)
    if "permittivity" in options:
        raise InputError(
            "a line takes its permittivities from its materials; for the background, give "
            "materials=Material(coefficient=...)"
        )
    for key in ("physics", "axisymmetric"):
        if options.get(key):
            raise InputError(f"a line's cross-section is planar and electric; leave `{key}` out")
    if options.get("elements") is not None:
        raise InputError("a line refines its own mesh; give a tolerance instead of elements")
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    conductors, count = named_conductors(signals, ground, floating)
    materials = as_materials(materials)
    properties = {
        "conductivity": conductivity,
        "permeability": permeability,
        "penetration_depth": penetration_depth,
        "thickness": thickness,
    }
    metals = with_metals(conductors, properties, units)
    rough = as_roughness(roughness, nodule_radius, surface_ratio, units)
    walls = {key: options[key] for key in _WALLS if options.get(key)}
    given_at = as_positive(hertz(dielectric_frequency), "dielectric_frequency")
    dielectrics = _dielectrics(
        materials, loss_tangents or {}, material_conductivities or {}, given_at
    )
    fields, failure = _static_fields(
        conductors, count, materials, options | {"tolerance": tolerance}
    )
    metals = with_solid_bodies(metals, thickness, count, walls)
    resolve = None
    if not _is_uniform(materials) and any(one.conductivity for one in dielectrics.values()):
        resolve = partial(_parts_at_factors, conductors, count, materials, walls)
    parts = signal_parts(fields.filled, count)
    result = Line(
        SeriesModel(Metalwork(metals, metres_in(units), walls, rough), fields, tolerance),
        ShuntModel(dielectrics, parts, fields.filled.error_estimate, resolve, tolerance),
        tolerance,
        units,
        options.get("comm"),
    )
    if failure:
        raise ConvergenceError(failure, result)
    return result


def _is_uniform(materials: tuple[Material, ...]) -> bool:
    """Whether one isotropic medium fills all space, so that the field is that in vacuum."""
    return not any(material.shape or np.ndim(material.coefficient) for material in materials)


def _static_fields(
    conductors: Conductors, signals: int, materials: tuple[Material, ...], options: dict[str, Any]
) -> tuple[StaticFields, str]:
    """The fields as far as they converge, and the message of the first that does not, or ""."""
    if _is_uniform(materials):
        medium = Medium.of(materials)
        filled, failure = _reached(conductors, permittivity=medium.coefficient[0], **options)
        filled.material_matrices = {medium.names[0]: filled.matrix}
        return StaticFields(filled, filled, signals), failure
    filled, failure = _reached(conductors, materials=materials, **options)
    vacuum, vacuum_failure = _reached(conductors, **options)
    return StaticFields(filled, vacuum, signals), failure or vacuum_failure


def _reached(conductors: Conductors, **arguments: Any) -> tuple[Capacitance, str]:
    """What `capacitance` reaches, if that is finite; and why it does not converge, or ""."""
    try:
        return capacitance(conductors, **arguments), ""
    except ConvergenceError as error:
        if error.result is None or not np.isfinite(error.result.matrix).all():
            raise ConvergenceError(str(error)) from None
        return error.result, str(error)


def _parts_at_factors(
    conductors: Conductors,
    signals: int,
    materials: tuple[Material, ...],
    walls: Mapping[str, Any],
    factors: Mapping[str, float],
    tolerance: float,
) -> tuple[dict[str, Reals], float]:
    """Solve on this rank alone, with each material's permittivity times a factor; see `Resolve`."""
    scaled = [
        Material(material.shape or None, factors[name] * material.coefficient, name=name)
        for name, material in named_materials(materials)
    ]
    options = {"tolerance": tolerance, "comm": get_communicator().alone, **walls}
    solved, failure = _reached(conductors, materials=scaled, **options)
    if failure and not solved.error_estimate < max(BAND_TOLERANCE, np.sqrt(tolerance)):
        raise ConvergenceError(f"in the field of the conducting substrate, {failure}")
    return signal_parts(solved, signals), solved.error_estimate


def named_materials(materials: tuple[Material, ...]) -> list[tuple[str, Material]]:
    """Each material with the name that it has in results, and last the background."""
    backgrounds = [material for material in materials if not material.shape] or [Material()]
    shaped = [material for material in materials if material.shape]
    return list(zip(Medium.of(materials).names, shaped + backgrounds, strict=True))


def _dielectrics(
    materials: tuple[Material, ...],
    tangents: Mapping[str, Any],
    conductivities: Mapping[str, Any],
    given_at: float,
) -> dict[str, Dielectric]:
    """By name, those of the `materials` and the background, with the user's losses."""
    permittivities: dict[str, list[float]] = {}
    for name, material in named_materials(materials):
        k = np.atleast_2d(material.coefficient)
        permittivities.setdefault(name, []).extend(np.linalg.eigvalsh(k))
    if unknown := [name for name in (*tangents, *conductivities) if name not in permittivities]:
        raise InputError(
            f"there is no material {unknown[0]!r}; the names are {list(permittivities)}"
        )
    found = {}
    for name, values in permittivities.items():
        tangent = quantity(tangents.get(name, 0), "number", f"the loss tangent of {name!r}")
        if not 0 <= tangent <= MOST_LOSS:
            raise InputError(
                f"the loss tangent of {name!r} must be from 0 to {MOST_LOSS:g}, as in 0.02, not "
                f"{tangent:g}; if the material conducts, give its conductivity"
            )
        what = f"the conductivity of the material {name!r}"
        conductivity = quantity(conductivities.get(name, 0), "conductivity", what)
        if not 0 <= conductivity < np.inf:
            raise InputError(f"{what} must be finite and not negative; draw metal as a conductor")
        if conductivity and np.ptp(values):
            raise InputError(
                f"{name!r} conducts, so it must have one isotropic permittivity; give materials "
                "that differ their own names"
            )
        found[name] = Dielectric(float(min(values)), tangent, conductivity, given_at)
    return found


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
    conductors, _ = named_conductors(given["signals"], given["ground"], given["floating"])
    given |= {"conductors": conductors, "materials": materials}
    if _is_uniform(materials):
        given |= {"materials": None, "permittivity": Medium.of(materials).coefficient[0]}
    return stated_capacitance(given)
