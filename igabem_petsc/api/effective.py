"""The effective coefficient of a periodic composite."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._types import Array
from ..adapt.homogenisation import CellEnergy, cell_area, uncharged
from ..adapt.loop import solve_for
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..problem.conditions.condition import Condition, as_curves
from ..problem.conditions.dirichlet import Dirichlet
from ..problem.conditions.neumann import Neumann
from ..problem.conditions.transmission import Periodic
from ..problem.materials import Material, as_materials, without_sources
from ..problem.statement import Statement
from ..system.run import Progress, Run
from .report import Reported, energy_request


class EffectiveCoefficient(Reported):
    """The mean of k ∇u over a cell is `tensor` @ the mean of ∇u.

    Attributes:
        tensor: (2, 2), symmetric.
        error_estimate: of the entry (i, j), relative to √(kᵢᵢ kⱼⱼ), and the largest such.
    """

    def __init__(self, tensor: Array) -> None:
        self.tensor = tensor

    def __repr__(self) -> str:
        return f"<EffectiveCoefficient:\n{self.tensor}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.tensor, dtype)


def effective_coefficient(
    cell: Curve | Iterable[Curve],
    materials: Material | Iterable[Material] | None = None,
    *,
    insulators: Curve | Iterable[Curve] = (),
    conductors: Iterable[Curve | Iterable[Curve]] = (),
    tolerance: float | None = None,
    degree: int | None = None,
    mat_type: str | None = None,
    preconditioner: str | None = None,
    comm: Any = None,
    options_prefix: str = "",
    progress: Progress | None = None,
) -> EffectiveCoefficient:
    """The tensor of the composite that repeats a cell in two directions. Collective.

        cell = ig.rectangle((0, 0), (1, 1))
        ig.effective_coefficient(cell, ig.Material(ig.circle((0.5, 0.5), 0.4), 10)).tensor

    Args:
        cell: its sides, which are paired by translation.
        materials: what fills it.
        insulators: holes and cracks that no flux crosses.
        conductors: uncharged perfect conductors, each a curve or several.

    The other arguments are those of `solve`.
    """
    run = Run(comm, options_prefix, progress, mat_type=mat_type, pc_type=preconditioner)
    request = energy_request(tolerance, degree, None, run)
    walls = [insulators] if isinstance(insulators, Curve) else list(insulators)
    metals = [conductors] if isinstance(conductors, Curve) else list(conductors)
    bodies: list[tuple[Condition, int, str]] = [(Periodic(cell), -1, "cell")]
    bodies += [(Neumann(wall, 0), -1, "insulator") for wall in walls]
    bodies += [(Dirichlet(as_curves(c), 0), k, f"conductor {k + 1}") for k, c in enumerate(metals)]
    rows = [(curve, c, curve.name or name, k) for c, k, name in bodies for curve in c.curves]
    curves, conditions, names, numbers = zip(*rows, strict=True)
    filling = without_sources(as_materials(materials))
    conductor = np.array(numbers)
    domain = Statement(curves, conditions, names, filling, False, conductor=conductor).domain()
    if not (area := cell_area(domain)) > 0:
        raise InputError("the cell repeats in one direction only; make all its sides periodic")
    last = solve_for(CellEnergy(domain, conductor), request, run)
    verdict = last.judged(run.communicator)
    tensor = uncharged((verdict.result + verdict.result.T) / 2) / area
    result = EffectiveCoefficient(tensor)
    result._fill(last, verdict.estimate, request, run)
    return result
