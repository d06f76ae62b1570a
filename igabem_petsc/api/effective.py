"""The effective coefficient of a periodic composite."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._types import Reals
from ..adapt.differentiable import DifferentiableCellEnergy, aimed_for_derivatives
from ..adapt.homogenisation import CellEnergy, cell_area, uncharged
from ..adapt.loop import solve_for
from ..adapt.welding import first_weld
from ..derivatives.form import EnergyForm
from ..derivatives.parameters import ScaledStatement
from ..derivatives.results import cell_form, form_error
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..io.physics import as_physics
from ..problem.conditions.condition import Condition
from ..problem.conditions.contact import Contact
from ..problem.conditions.dirichlet import Dirichlet
from ..problem.conditions.neumann import Neumann
from ..problem.conditions.periodic import Periodic
from ..problem.materials import Material, as_materials, without_sources
from ..problem.physics.inputs import in_solver_units, physics_warnings
from ..problem.statement import Statement
from ..system.run import Progress, Run
from ..validation import as_flag, as_tuple
from .arguments import as_bodies
from .derivatives import Differentiable, kept_form
from .report import Reported, energy_request


class EffectiveCoefficient(Reported, Differentiable):
    """The result of `effective_coefficient`: the mean of k ∇u is `tensor` @ the mean of ∇u.

    Attributes:
        tensor: (2, 2), symmetric, in the unit of the materials' coefficients.
        error_estimate: of the entry (i, j), relative to √(kᵢᵢ kⱼⱼ), and the largest such.
        dofs, iterations, converged, seconds, ranks: as for a `Solution`.

    Example:
        >>> uniform = ig.effective_coefficient(ig.rectangle((0, 0), (2, 1)), ig.Material(None, 5))
        >>> print(f"{uniform.tensor[0, 0]:.6f}", uniform.converged)
        5.000000 True
    """

    def __init__(
        self, tensor: Reals, area: float, materials: Sequence[Material], form: EnergyForm | None
    ) -> None:
        self.tensor = tensor
        self._area = area
        Differentiable.__init__(self, materials)
        self._energy_form = form

    @property
    def _form(self) -> EnergyForm:
        return kept_form(self._energy_form, "effective_coefficient")

    def _rates_of_result(self, rates: Reals) -> Reals:
        return rates / self._area

    def __repr__(self) -> str:
        return f"<EffectiveCoefficient:\n{self.tensor}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Reals:
        return np.array(self.tensor, dtype)


def effective_coefficient(
    cell: Curve | Iterable[Curve],
    materials: Material | Iterable[Material] | None = None,
    *,
    insulators: Curve | Iterable[Curve] = (),
    conductors: Iterable[Curve | Iterable[Curve]] = (),
    contacts: Contact | Iterable[Contact] = (),
    physics: str | None = None,
    units: str | None = None,
    tolerance: float | None = None,
    degree: int | None = None,
    mat_type: str | None = None,
    preconditioner: str | None = None,
    comm: Any = None,
    options_prefix: str = "",
    progress: Progress | None = None,
    derivatives: bool = False,
) -> EffectiveCoefficient:
    """The tensor of the composite that repeats a cell in two directions. Collective.

    Args:
        cell: its sides, which are paired by translation.
        materials: what fills it.
        insulators: holes and cracks that no flux crosses.
        conductors: uncharged perfect conductors, each a curve or several.
        contacts: curves with a contact resistance, as around the grains of a composite.
        physics, units: as for `solve`. Only a contact resistance makes the tensor depend on the
            unit. It is in W/(m·K) or S/m, or is a relative permittivity.
        tolerance: for the error of each entry kᵢⱼ, relative to √(kᵢᵢ kⱼⱼ); 1e-8 by default.
        degree, mat_type, preconditioner, comm, options_prefix, progress: as for `solve`.
        derivatives: as for `capacitance`.

    Returns:
        An `EffectiveCoefficient`, whose `tensor` is (2, 2).

    Example:
        >>> layer = ig.Material(ig.rectangle((0, 0), (1, 0.5)), 3)
        >>> laminate = ig.effective_coefficient(ig.rectangle((0, 0), (1, 1)), layer)
        >>> print(laminate.tensor.diagonal().round(6))  # the arithmetic and the harmonic mean
        [2.  1.5]
    """
    run = Run(comm, options_prefix, progress, mat_type=mat_type, pc_type=preconditioner)
    request = energy_request(tolerance, degree, None, run)
    statement = _statement(cell, materials, insulators, conductors, contacts, physics, units)
    domain = statement.domain(first_weld(statement, request.tolerance))
    area = cell_area(domain)
    if not area > 0:
        raise InputError("the cell repeats in one direction only; make all its sides periodic")
    if endless := domain.cut_conductors.endless:
        raise InputError(
            f"{statement.names[endless[0][0]]!r} runs on from cell to cell, so the "
            "coefficient along it is infinite; make it a material with a large coefficient"
        )
    for text in *domain.boundary.warnings, *physics_warnings(statement, domain):
        warnings.warn(text, stacklevel=2)
    goal = DifferentiableCellEnergy if as_flag(derivatives, "derivatives") else CellEnergy
    if derivatives:
        request = aimed_for_derivatives(request, domain.boundary)
    last = solve_for(goal(domain, statement.conductors), request, run, rearrange=statement.domain)
    verdict = last.judged(run.communicator)
    form = None
    if derivatives and not last.solved.failure:
        error = form_error(verdict.estimate, request.aimed.tolerance)
        form = cell_form(last.solved, verdict.parts, error)
    tensor = uncharged((verdict.result + verdict.result.T) / 2) / area
    result = EffectiveCoefficient(tensor, area, statement.materials, form)
    result._fill(last, verdict.estimate, request, run)
    return result


def stated_cell(arguments: Mapping[str, Any]) -> ScaledStatement:
    """The curves and the numbers that some `arguments` of `effective_coefficient` hold."""
    keys = "cell", "materials", "insulators", "conductors", "contacts", "physics", "units"
    return ScaledStatement(_statement(*(arguments[key] for key in keys)))


def _statement(
    cell: Any,
    materials: Any,
    insulators: Any,
    conductors: Any,
    contacts: Any,
    physics: Any,
    units: Any,
) -> Statement:
    """The problem that these arguments of `effective_coefficient` state."""
    rows: list[tuple[Condition, str, int]] = [(Periodic(cell), "cell", -1)]
    rows += [(Neumann(wall, 0), "insulator", -1) for wall in as_bodies(insulators)]
    rows += [(c, "contact", -1) for c in as_tuple(contacts, Contact, "Contact(curves, resistance)")]
    rows += [
        (Dirichlet(c, 0), f"conductor {k + 1}", k) for k, c in enumerate(as_bodies(conductors))
    ]
    curves, conditions, _ = Statement.by_curve(condition for condition, _, _ in rows)
    statement = Statement(
        curves=curves,
        conditions=conditions,
        names=tuple(curve.name or name for c, name, _ in rows for curve in c.curves),
        conductor=np.array([number for c, _, number in rows for _ in c.curves]),
        exterior=False,
        materials=without_sources(as_materials(materials)),
        physics=as_physics(physics, units),
    )
    if statement.physics.magnetic:
        raise InputError(
            "an effective coefficient is not offered in magnetostatics; for the effective relative "
            "permeability, leave `physics` out and give each permeability as the coefficient"
        )
    return in_solver_units(statement)
