"""The verdict on a capacitance matrix with too many potentials to hold at the nodes at once.

Each batch is unpacked and judged alone, which is enough since a conductor's error is relative to
its own capacitance. The entries between batches come from the stationary form of `energy`: each of
its terms is the product of one potential's packed density and the other's layers.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Reals
from ..parallel.communicator import Communicator
from ..problem.data.sampling import Samples
from ..system.faces import LayerValues
from ..system.packed import PackedSolved
from ..system.solved import Solved
from .energy import Energy
from .goal import Goal, Verdict
from .refinement import Indicators


def takes_batches(goal: Goal[Any]) -> bool:
    """Whether the goal is a capacitance matrix whose energy lies in the layers alone.

    The heirs of `Energy`, for derivatives and effective coefficients, need all potentials at once.
    """
    domain = goal.domain
    return type(goal) is Energy and not (
        domain.closure or domain.reaction.any() or domain.axisymmetric
    )


class BatchedEnergy(Energy):
    """The same `goal`, for a result of `Equations.solve_in_batches`."""

    def __init__(self, goal: Energy) -> None:
        super().__init__(goal.domain, goal._conductor)

    def _defect(self, matrix: Reals) -> float:
        """One batch's block has no zero row sums; `verdict` checks the whole."""
        return 0.0

    def verdict(
        self, solved: PackedSolved, samples: Samples, tolerance: float, communicator: Communicator
    ) -> Verdict[Reals]:
        """As `checked_verdict` would give for all potentials at once. Collective."""
        count = len(solved.level)
        parts = np.zeros((len(self.domain.medium.names), count, count))
        verdicts = []
        for rows in solved.batches:
            batch = solved.selected(rows)
            values = batch.layer_values(communicator)
            verdicts.append(self.checked_verdict(batch, values, samples, tolerance))
            _add_entries(parts, solved, rows, batch, values)
        matrix = parts.sum(axis=0)
        worst = verdicts[int(np.argmax([verdict.estimate for verdict in verdicts]))]
        return replace(
            worst,
            result=matrix,
            estimate=max(worst.estimate, super()._defect(matrix)),
            indicators=Indicators.worst_of([verdict.indicators for verdict in verdicts]),
            coordinates=max(verdict.coordinates for verdict in verdicts),
            parts=parts,
        )


def _add_entries(
    parts: Reals, solved: PackedSolved, rows: slice, batch: Solved, values: LayerValues
) -> None:
    """Add to each material's `parts` (k, k) the terms with the layers' `values` of one batch.

    In Cᵢⱼ = Σ k (⟨σᵢ, rⱼ⟩ + ⟨σⱼ, gᵢ + K μᵢ⟩ + ⟨V μᵢ', μⱼ'⟩), those are the first term for the
    batch's columns j, and the other two for its rows i.
    """
    nodes = solved.nodes
    material = nodes.domain.boundary.face_material[nodes.face]
    count = len(batch.level)
    traces = nodes.mean_trace(batch.data, batch.dipole) - values.double
    tested = np.concatenate([batch.defects(values).flux, traces])
    tested *= nodes.coefficient * nodes.flux_unknown[:, None]
    for number, found in solved.charge.products(tested, material):
        parts[number, :, rows] += found[:, :count]
        parts[number, rows] += found[:, count:].T
    if nodes.trace_unknown.any():
        # The traces of unit potentials are continuous, so their slopes are those within the cells.
        weights = nodes.rule.weights
        tested = np.asarray(values.stream) @ (nodes.rule.derivative * weights).T / weights
        tested *= nodes.coefficient * nodes.trace_unknown[:, None]
        for number, found in solved.dipole.products(tested, material):
            parts[number, rows] += found.T
