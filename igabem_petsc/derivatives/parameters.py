"""The rates of a problem's curves and numbers, when a parameter of its statement changes.

Stating a problem costs no solve, so its formulas are differenced; see `differences`. The curves are
compared span by span, which also covers weights and knots that change.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array, Reals
from ..errors import InputError
from ..problem.materials import Medium
from ..problem.parts import Parts
from ..problem.statement import Statement
from .anisotropy import unit_tensors
from .curves import BezierCurves, SpanMotions
from .differences import differentiated
from .form import EnergyForm
from .motions import outlines_of

_SMALL = 1e-2  # of the diameter or of 1: the size of a parameter whose value says nothing of it


class ScaledStatement(NamedTuple):
    """A problem, and a `factor` on its result."""

    statement: Statement
    factor: float = 1.0


class ParameterRates(NamedTuple):
    """What changes with a unit of a parameter.

    Attributes:
        motion: of the problem's curves, and then of its outlines.
        noise: the error of its velocities.
        numbers: the rates of the arrays of `numbers_of`.
        errors: of those rates.
        relative: the largest rate of a coefficient over that coefficient.
    """

    motion: SpanMotions
    noise: float
    numbers: dict[str, Reals]
    errors: dict[str, Reals]
    relative: float


def numbers_of(stated: ScaledStatement) -> dict[str, Reals]:
    """The problem's numbers, by kind.

    Materials have a "coefficient", a "source" and a "tensor", which is k over √det k. Curves have
    "data", which count as 0 if they are a function, a "reaction" and a "charge". Point sources have
    a "strength". The others are the "gradient" and the "factor". In magnetostatics, materials
    also have a "current", and two components of "remanence".
    """
    statement = stated.statement
    medium = Medium.of(statement.materials)
    conditions = statement.conditions
    materials = range(len(medium.names))
    return {
        "coefficient": medium.coefficient,
        "source": medium.source,
        "tensor": unit_tensors(medium),
        "current": np.array([medium.currents.get(k, 0.0) for k in materials]),
        "remanence": np.array([medium.remanences.get(k, 0) for k in materials], complex).view(
            float
        ),
        "data": np.array([0.0 if callable(c.data) else c.data for c in conditions]),
        "reaction": np.array([c.flux(1.0, 1.0).reaction for c in conditions]),
        "charge": np.array([c.net_flux() or 0.0 for c in conditions]),
        "strength": np.array([source.strength for source in statement.sources], float),
        "gradient": np.array([statement.gradient.real, statement.gradient.imag]),
        "factor": np.array([stated.factor]),
    }


def parameter_rates(
    state: Callable[[float], ScaledStatement], value: float, name: str, form: EnergyForm
) -> ParameterRates:
    """The rates at a `value` of the parameter `name`, for which `state` gives the problem.

    `form` is that of the problem's solution at that value.

    Raises:
        InputError: if the problem changes in kind on both sides, or a formula has a kink.
    """
    box = form.nodes.domain.boundary.box
    size = _SMALL * min(abs(box[1] - box[0]), 1)
    centre, rates, errors = differentiated(lambda x: _arrays(state(x), form), value, size, name)
    if rates["strength"].any():
        raise InputError(
            f"there is no derivative by {name!r}, since a point source makes the energy infinite; "
            "ask for a force instead"
        )
    _check_magnetic_rates(rates, errors, name, form)
    points = rates.pop("points").reshape(-1, 1)
    weights = (rates.pop("weights") / centre["weights"]).reshape(-1, 1)
    return ParameterRates(
        motion=SpanMotions(sparse.csr_matrix(points), sparse.csr_matrix(weights)),
        noise=float(errors["points"].max()),
        numbers=rates,
        errors=errors,
        relative=float(np.abs(rates["coefficient"] / centre["coefficient"]).max()),
    )


def _check_magnetic_rates(
    rates: dict[str, Array], errors: dict[str, Array], name: str, form: EnergyForm
) -> None:
    """Raise InputError for the changes of currents and magnets that the `form` cannot follow."""
    domain = form.nodes.domain
    if rates["tensor"][list(domain.medium.remanences)].any():
        raise InputError(
            f"the derivative by {name!r} is not supported, since it changes the anisotropy of a "
            "magnet; difference two solves"
        )
    net = rates["current"].sum() + rates["charge"].sum()
    noise = errors["current"].sum() + errors["charge"].sum()
    if rates["current"].any() and abs(net) > 2 * noise and Parts(domain).free.all():
        raise InputError(
            f"there is no derivative by {name!r}, since the currents would no longer sum to zero; "
            "let the return current change with it"
        )


def _arrays(stated: ScaledStatement, form: EnergyForm) -> dict[str, Array]:
    """The numbers of a problem, with the "points" and the "weights" of its curves' spans."""
    statement = stated.statement
    curves = [*statement.curves, *(curve for curve, _ in outlines_of(statement.materials))]
    spans = BezierCurves.of(curves, form.nodes.domain.boundary.box)
    work = {"work": form.work(statement.conditions)} if form.work else {}
    return numbers_of(stated) | work | {"points": spans.points, "weights": spans.weights}
