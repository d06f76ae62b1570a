"""The effective coefficient of a periodic composite."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._types import Reals
from ..adapt.homogenisation import CellEnergy, cell_area, uncharged
from ..adapt.loop import solve_for
from ..adapt.welding import first_weld
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..problem.conditions.condition import Condition
from ..problem.conditions.contact import Contact
from ..problem.conditions.dirichlet import Dirichlet
from ..problem.conditions.neumann import Neumann
from ..problem.conditions.periodic import Periodic
from ..problem.materials import Material, as_materials, without_sources
from ..problem.statement import Statement
from ..system.run import Progress, Run
from ..validation import as_tuple
from .arguments import as_bodies
from .report import Reported, energy_request


class EffectiveCoefficient(Reported):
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

    def __init__(self, tensor: Reals) -> None:
        self.tensor = tensor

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
    tolerance: float | None = None,
    degree: int | None = None,
    mat_type: str | None = None,
    preconditioner: str | None = None,
    comm: Any = None,
    options_prefix: str = "",
    progress: Progress | None = None,
) -> EffectiveCoefficient:
    """The tensor of the composite that repeats a cell in two directions. Collective.

    Args:
        cell: its sides, which are paired by translation.
        materials: what fills it.
        insulators: holes and cracks that no flux crosses.
        conductors: uncharged perfect conductors, each a curve or several.
        contacts: curves with a contact resistance, as around the grains of a composite.
        tolerance: for the error of each entry kᵢⱼ, relative to √(kᵢᵢ kⱼⱼ); 1e-8 by default.
        degree, mat_type, preconditioner, comm, options_prefix, progress: as for `solve`.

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
    )
    domain = statement.domain(first_weld(statement, request.tolerance))
    area = cell_area(domain)
    if not area > 0:
        raise InputError("the cell repeats in one direction only; make all its sides periodic")
    if domain.pieces.endless:
        raise InputError(
            f"{statement.names[domain.pieces.endless[0][0]]!r} runs on from cell to cell, so the "
            "coefficient along it is infinite; make it a material with a large coefficient"
        )
    for text in domain.boundary.warnings:
        warnings.warn(text, stacklevel=2)
    last = solve_for(
        CellEnergy(domain, statement.conductors), request, run, rearrange=statement.domain
    )
    verdict = last.judged(run.communicator)
    result = EffectiveCoefficient(uncharged((verdict.result + verdict.result.T) / 2) / area)
    result._fill(last, verdict.estimate, request, run)
    return result
