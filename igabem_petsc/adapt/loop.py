"""Solve, estimate, refine: until the estimate meets the tolerance, or cannot.

A fixed mesh is one round of the same loop, and is judged only on demand.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from ..parallel.communicator import Communicator
from ..parallel.memory import refusing_when_full
from ..problem.data.sampling import Samples
from ..problem.domain import Domain
from ..system.equations import Equations
from ..system.reopening import with_discs_restored
from ..system.run import Run
from ..system.solved import Solved
from .algebraic import algebraic_error
from .batches import BatchedEnergy, takes_batches
from .closure import vertex_error
from .discretisation import Discretisation, Level
from .energy import Energy
from .goal import Goal, Verdict
from .inherent import InherentErrors
from .obstacles import (
    FAR_FIELD,
    TINY_EXPONENT,
    UNBALANCED,
    WELDED,
    at_rounding,
    coordinate_obstacle,
    mesh_obstacle,
)
from .request import Request
from .welding import reserved_share, smaller_weld

T = TypeVar("T")
Method = Callable[[Level, Run], Solved]
_LEAST_GAIN = 3  # a correction of the algebraic error that gains less has met rounding
_LEAST_TARGET = 0.3  # of the tolerance, for the mesh, however much the other errors take
_HOPELESS = 2  # times the inherent errors: once those exceed the tolerance, this estimate will do
_MOST_ROUNDS = 60  # a last resort; halving every few rounds, an estimate would be at rounding
# A narrow feature may take several rounds to find, in which the estimate stays as it is. But it
# must halve within `_PATIENCE` rounds, and before the mesh has grown `_GROWTH` times. Meshes of
# `_FEW_ELEMENTS` and the first `_FEW_ROUNDS` cost too little to be given up for their growth.
_PATIENCE = 10
_GROWTH = 12
_FEW_ELEMENTS = 500
_FEW_ROUNDS = 3
_NOISY_ROUNDS = 2  # in a row that gain nothing and blame rounding, which short elements magnify


@dataclass(frozen=True, eq=False)
class Round(Generic[T]):
    """One solve for a `goal`, with the highest `degree` in it.

    Attributes:
        samples: the data that it solved for.
        verdict: None on a fixed mesh.
        reason: why the loop stopped short of the tolerance, or "".
        smaller_weld: if it stopped because welding takes too much of the tolerance, the one to try.
    """

    goal: Goal[T]
    solved: Solved
    samples: Samples
    degree: int
    verdict: Verdict[T] | None = None
    reason: str = ""
    smaller_weld: float | None = None

    def judged(self, communicator: Communicator) -> Verdict[T]:
        """The result with its estimate, which is made now if there is none yet. Collective."""
        if self.verdict:
            return self.verdict
        with refusing_when_full(communicator):
            return self._new_verdict(communicator)

    def _new_verdict(self, communicator: Communicator) -> Verdict[T]:
        with np.errstate(all="ignore"):  # a failed solve is NaN
            values = self.solved.layer_values(communicator)
            verdict = self.goal.checked_verdict(self.solved, values, self.samples, 1.0)
        at_vertices = vertex_error(self.goal, (self.solved.nodes.cells.mesh, self.degree))
        inherent = InherentErrors.of(self.goal, self.solved, verdict, at_vertices)
        return replace(verdict, estimate=verdict.estimate + inherent.total)


class _Progress(NamedTuple):
    """One round of the loop.

    Attributes:
        estimate: the least up to this round.
        coordinates: its error from their rounding.
        noisy: whether it lowered no estimate, and has its worst error where rounding explains it.
    """

    estimate: float
    elements: int
    coordinates: float
    noisy: bool


def galerkin(level: Level, run: Run) -> Solved:
    """The solution of the symmetric Galerkin equations on one mesh. Collective."""
    with Equations(level.nodes, level.basis, level.accuracy, run, level.panels) as equations:
        return equations.solve(level.samples.values)


def _judged_solution(
    goal: Goal[T], level: Level, tolerance: float, run: Run
) -> tuple[Solved, Verdict[T]]:
    """Galerkin's solution on an adaptive mesh, and the verdict on it. Collective.

    If it misses the tolerance where its algebraic error matters, that error is corrected first.
    """
    communicator = run.communicator
    with Equations(level.nodes, level.basis, level.accuracy, run, level.panels) as equations:
        if takes_batches(goal) and equations.needs_batches(len(level.samples.values)):
            packed = equations.solve_in_batches(level.samples.values)
            with communicator.phase("estimate"), np.errstate(all="ignore"):
                batched: Any = BatchedEnergy(cast(Energy, goal))
                return packed, batched.verdict(packed, level.samples, tolerance, communicator)
        solved = equations.solve(level.samples.values)
        previous = np.inf
        while True:
            with communicator.phase("estimate"), np.errstate(all="ignore"):  # failures are NaN
                values = solved.layer_values(communicator)
                verdict = goal.checked_verdict(solved, values, level.samples, tolerance)
                if solved.failure or verdict.estimate <= tolerance or not equations.correctable:
                    return solved, verdict
                defects = solved.defects(values)
                moments = equations.moment_sizes(defects)
                error = algebraic_error(solved, defects, moments, verdict.indicators.ratio)
            if not 0 < error.size < previous / _LEAST_GAIN:
                return solved, verdict
            previous = error.size
            run.report(f"correcting a relative algebraic error of {error.size:.1e}")
            solved = equations.corrected(error.gain)


def solve_for(
    goal: Goal[T],
    request: Request,
    run: Run,
    method: Method = galerkin,
    rearrange: Callable[[float], Domain] | None = None,
) -> Round[T]:
    """The round that meets the request, or the best one if the tolerance is missed. Collective.

    `method` solves on a fixed mesh. `rearrange` gives the goal's domain again with another weld,
    for the case that its own takes too much of the tolerance.
    """
    with refusing_when_full(run.communicator):
        return _rounds(goal, request, run, method, rearrange)


def _rounds(
    goal: Goal[T],
    request: Request,
    run: Run,
    method: Method,
    rearrange: Callable[[float], Domain] | None,
) -> Round[T]:
    """The loop of `solve_for`."""
    last = _refine(goal, request, run, method, weld=np.inf if rearrange else None)
    while rearrange and last.smaller_weld:
        run.report(f"starting again, with materials welded within {last.smaller_weld:.1e}")
        goal.domain = rearrange(last.smaller_weld)
        last = _refine(goal, request, run, method, weld=last.smaller_weld)
    if request.tolerance is None:
        return last
    if last.verdict and last.verdict.estimate <= request.tolerance:
        last = replace(last, reason="")  # at most the aim is missed
    residual = goal.accuracy(request.aim or request.tolerance).residual
    with run.communicator.together():  # it calls the user's data
        return replace(last, solved=with_discs_restored(last.solved, residual))


def _refine(
    goal: Goal[T], request: Request, run: Run, method: Method, weld: float | None
) -> Round[T]:
    """The rounds on one domain.

    `weld` bounds the domain's own, and the rounds end early if a smaller one would do better. It
    is None if the domain cannot be arranged again.
    """
    enough = request.tolerance or 0.0
    tolerance = request.aimed.tolerance
    discretisation = Discretisation.of(goal, request.aimed, run)
    level = discretisation.first()
    if tolerance is None:
        return Round(goal, method(level, run), level.samples, level.basis.degree)
    at_vertices = vertex_error(goal)
    history: list[_Progress] = []
    reserved = reserved_share(goal.domain) * tolerance
    reserved += goal.domain.cutoff.error if goal.domain.cutoff else 0.0
    while True:
        target = max(tolerance - reserved, _LEAST_TARGET * tolerance)
        solved, verdict = _judged_solution(goal, level, target, run)
        inherent = InherentErrors.of(goal, solved, verdict, at_vertices)
        reserved = inherent.total
        estimate = verdict.estimate + inherent.total
        verdict = replace(verdict, estimate=estimate)
        latest = Round(goal, solved, level.samples, level.basis.degree, verdict)
        if solved.failure or estimate <= tolerance:
            return latest
        if weld and (smaller := smaller_weld(goal.domain, weld, inherent.welding / tolerance)):
            return replace(latest, reason=WELDED, smaller_weld=smaller)

        gained = not history or estimate < history[-1].estimate
        if gained:
            best = latest
            least = estimate
        noisy = not gained and at_rounding(verdict.indicators)
        history.append(_Progress(least, len(level.basis.mesh), inherent.coordinates, noisy))
        settled = least <= enough or inherent.total > enough
        if settled and inherent.total > tolerance and estimate < _HOPELESS * inherent.total:
            return _stopped_by(inherent, best, level, history[0])
        run.report(f"round {len(history)}: estimated error {estimate:.1e}")
        finer = discretisation.refined(verdict.indicators)
        if finer is None or _stalled(history, len(finer.basis.mesh)):
            return _stopped(best, mesh_obstacle(level, verdict.indicators))
        most = run.settings.max_dofs
        if _unknowns(finer) > most:
            return _stopped(best, f"the next mesh exceeds -igabem_max_dofs {most}")
        level = finer


def _unknowns(level: Level) -> int:
    """About how many unknowns a mesh has. A trace has as many as a flux, and twins share theirs."""
    basis = level.basis
    domain = level.nodes.domain
    span = basis.mesh.span[basis.heads[:-1]]
    own_trace = domain.trace_unknown[span] & ~(
        domain.tied[span] & (domain.boundary.twin[span] < span)
    )
    return int(
        basis.used(domain.flux_unknown[span], False).sum() + basis.used(own_trace, False).sum()
    )


def _stopped_by(
    inherent: InherentErrors, best: Round[T], level: Level, first: _Progress
) -> Round[T]:
    """The `best` round of a loop whose `inherent` errors on the mesh `level` are too large."""
    if inherent.largest == "vertices":
        return _stopped(_with_vertex_error(best), TINY_EXPONENT)
    if inherent.largest == "coordinates":
        return _stopped(best, coordinate_obstacle(level, first.coordinates, inherent.coordinates))
    return _stopped(best, WELDED if inherent.largest == "welding" else FAR_FIELD)


def _with_vertex_error(last: Round[T]) -> Round[T]:
    """The round with the error that open vertices have on its mesh, if that is larger."""
    assert last.verdict
    error = vertex_error(last.goal, (last.solved.nodes.cells.mesh, last.degree))
    return replace(last, verdict=replace(last.verdict, estimate=max(last.verdict.estimate, error)))


def _stopped(best: Round[T], reason: str) -> Round[T]:
    """The `best` round of a loop that stops for this reason, and says so if it loses flux."""
    assert best.verdict
    return replace(best, reason=f"{UNBALANCED}; {reason}" if best.verdict.unbalanced else reason)


def _stalled(history: list[_Progress], elements: int) -> bool:
    """Whether a next round with so many `elements` is not worth its cost, after `history`."""
    if all(past.noisy for past in history[-_NOISY_ROUNDS:]):
        return True
    latest = history[-1].estimate
    last_gain = next((k for k, past in enumerate(history) if past.estimate < 2 * latest), 0)
    rounds = len(history) - last_gain
    grown = elements > _GROWTH * max(history[last_gain].elements, _FEW_ELEMENTS)
    return rounds > _PATIENCE or (grown and rounds > _FEW_ROUNDS) or len(history) == _MOST_ROUNDS
