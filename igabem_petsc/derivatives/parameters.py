"""The rates of a problem's curves and numbers, when a parameter of its statement changes.

Stating a problem costs no solve, and its formulas are smooth. So they are differenced, to fourth
order and with a step that leaves about twelve digits. The curves are compared span by span, which
also covers weights and knots that change. Where the number of spans changes on one side, as it does
for an arc of 90°, or the statement is invalid there, the other side serves alone.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array, Reals
from ..errors import InputError
from ..geometry import measures
from ..problem.materials import Medium
from ..problem.statement import Statement
from .curves import BezierCurves, SpanMotions
from .form import EnergyForm
from .motions import outlines_of

_STEP = 2.0**-12  # of the value: truncation, 1e-14, then stays below rounding, 1e-12
_SMALL = 1e-2  # of the diameter or of 1: stands in for a value of zero
_KINK = 1e-5  # of the first differences, beyond which the fourth show that a formula has a kink
_CENTRAL = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}
_ONE_SIDED = {1: 4.0, 2: -3.0, 3: 4 / 3, 4: -1 / 4}


class Stated(NamedTuple):
    """A problem, and a `factor` on its result."""

    statement: Statement
    factor: float = 1.0


class ParameterRates(NamedTuple):
    """What changes with a unit of a parameter.

    Attributes:
        motion: of the problem's curves, and then of its outlines.
        noise: the error of its velocities.
        numbers: the rates of the arrays of `numbers_of`.
        relative: the largest rate of a coefficient over that coefficient.
    """

    motion: SpanMotions
    noise: float
    numbers: dict[str, Reals]
    relative: float


def numbers_of(stated: Stated) -> dict[str, Reals]:
    """The problem's numbers, by kind.

    Materials have a "coefficient" and a "source". Curves have "data", which count as 0 if they are
    a function, a "reaction" and a "charge". The others are the "gradient" and the "factor".
    """
    statement = stated.statement
    medium = Medium.of(statement.materials)
    conditions = statement.conditions
    return {
        "coefficient": medium.coefficient,
        "source": medium.source,
        "data": np.array([0.0 if callable(c.data) else c.data for c in conditions]),
        "reaction": np.array([c.flux(1.0, 1.0).reaction for c in conditions]),
        "charge": np.array([c.net_flux() or 0.0 for c in conditions]),
        "gradient": np.array([statement.gradient.real, statement.gradient.imag]),
        "factor": np.array([stated.factor]),
    }


def parameter_rates(
    state: Callable[[float], Stated], value: float, name: str, form: EnergyForm
) -> ParameterRates:
    """The rates at a `value` of the parameter `name`, for which `state` gives the problem.

    `form` is that of the problem's solution at that value.

    Raises:
        InputError: if the problem changes in kind on both sides, or a formula has a kink.
    """
    box = form.nodes.domain.boundary.box
    step = _STEP * (abs(value) or _SMALL * min(abs(box[1] - box[0]), 1))
    step = 2.0 ** round(np.log2(step))  # so that the neighbours are exact
    centre = _arrays(state(value), form)
    changes: dict[int, dict[str, Array]] = {}

    def available(stencil: dict[int, float]) -> bool:
        for k in sorted(stencil.keys() - changes.keys(), key=abs):
            try:
                found = _arrays(state(value + k * step), form)
            except InputError:
                return False
            if any(found[key].shape != centre[key].shape for key in centre):
                return False
            changes[k] = {key: found[key] - centre[key] for key in centre}
        return True

    backward = {-k: -weight for k, weight in _ONE_SIDED.items()}
    stencil = next(filter(available, (_CENTRAL, _ONE_SIDED, backward)), None)
    if stencil is None:
        raise InputError(
            f"there is no derivative by {name!r} at {value:g}, since any change of it adds or "
            "removes curves, or is not valid; take it at another value"
        )
    rates: dict[str, Array] = {
        key: np.sum([w * changes[k][key] for k, w in stencil.items()], axis=0) / step
        for key in centre
    }
    for key in centre if stencil is _CENTRAL else ():
        even = [changes[k][key] + changes[-k][key] for k in (1, 2)]
        allowed = _KINK * step * np.abs(rates[key]).max(initial=0)
        allowed += 4 * measures.ULPS * np.abs(centre[key]).max(initial=0)
        if (np.abs(even[1] - 4 * even[0]) > allowed).any():
            raise InputError(
                f"there is no derivative by {name!r} at {value:g}, where a formula or a shape has "
                "a kink; take it at another value"
            )

    points = rates.pop("points").reshape(-1, 1)
    weights = (rates.pop("weights") / centre["weights"]).reshape(-1, 1)
    moved = np.abs(centre["points"].ravel()[points[:, 0] != 0]).max(initial=0)
    return ParameterRates(
        motion=SpanMotions(sparse.csr_matrix(points), sparse.csr_matrix(weights)),
        noise=float(measures.ULPS * moved / step),
        numbers=rates,
        relative=float(np.abs(rates["coefficient"] / centre["coefficient"]).max()),
    )


def _arrays(stated: Stated, form: EnergyForm) -> dict[str, Array]:
    """The numbers of a problem, with the "points" and the "weights" of its curves' spans."""
    statement = stated.statement
    curves = [*statement.curves, *(curve for curve, _ in outlines_of(statement.materials))]
    spans = BezierCurves.of(curves, form.nodes.domain.boundary.box)
    work = {"work": form.work(statement.conditions)} if form.work else {}
    return numbers_of(stated) | work | {"points": spans.points, "weights": spans.weights}
