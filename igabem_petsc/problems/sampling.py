"""Boundary data at the cells' nodes, on cells that are halved until they resolve them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..discretization.arcs import Arcs
from ..discretization.cells import Cells
from ..discretization.mesh import unsigned
from ..geometry.boundary import Boundary
from ..geometry.split import split_boundary
from ..operators.team import Team
from ..quadrature.gauss import Gauss
from .conditions import Condition, Neumann
from .domain import facing

EPSILON = float(np.finfo(float).eps)
REACH = 1e-12  # of the diameter: the distance from a corner down to which errors count in full
_MOST_ADDED = 100_000  # cells; data that need more are noise, and the estimate will say so


@dataclass(frozen=True, eq=False)
class Samples:
    """Data on C cells.

    Attributes:
        values: (C, n) at the Gauss nodes.
        error: (C,) how far the polynomial through those is from the data.
        noise: (C,) the part of that which rounding of the coordinates explains.
    """

    cells: Cells
    values: Array
    error: Array
    noise: Array


class Sampler:
    """Evaluates the `conditions` (one a curve) on a boundary, sharing the work over a team."""

    def __init__(
        self, boundary: Boundary, conditions: Sequence[Condition], rule: Gauss, team: Team
    ) -> None:
        self.boundary, self._rule, self._team = boundary, rule, team
        numbers: dict[Condition, int] = {}
        self._number = np.array([numbers.setdefault(c, len(numbers)) for c in conditions])
        self._conditions = list(numbers)
        self._constants = np.array([np.nan if callable(c.data) else c.data for c in numbers], float)
        self._neumann = np.array([isinstance(c, Neumann) for c in numbers])
        self._first_split = boundary.vertices.max() + 1

    def resolve(self, cells: Cells, tolerance: float | None) -> Samples:
        """Sample and halve: to `tolerance` pointwise, or with None until integrals are exact."""
        n, most = self._rule.n, 4 * len(cells) + _MOST_ADDED
        table, todo = np.empty((len(cells), n + 2)), np.arange(len(cells))
        low, high = np.full(2, np.inf), np.full(2, -np.inf)
        while True:
            with self._team.together():
                own = todo[self._team.share(len(todo))]
                parts = [self._sample(cells, own[part]) for part in chunks(len(own), 16384)]
            table[todo] = fresh = self._team.concatenate(np.concatenate([table[:0], *parts]))
            values, error, noise = fresh[:, :n], fresh[:, n], fresh[:, n + 1]
            neumann = self._neumann[self._number[self.boundary.curve[cells.span[todo]]]]
            if len(todo) == len(cells):  # later samples would chase a singular flux
                for kind in np.unique(neumann).astype(int):
                    low[kind], high[kind] = np.quantile(values[neumann == kind], [0.02, 0.98])
            size = np.maximum((high - low) / 2, 1e-2 * np.abs(high))[neumann.astype(int)]
            if tolerance is None:
                # Coefficients go on falling, and a Gauss rule sees only those beyond 2n.
                share = cells.pieces.width[todo] / cells.mesh.width[cells.element[todo]]
                decay = np.sqrt(error / (np.ptp(values, axis=1) + error + 1e-300))
                rough = error * decay * share > 1e-14 * size
            else:
                reach = np.where(neumann, 1e-2, REACH) * self.boundary.diameter
                rough = error * np.minimum(cells.size[todo] / reach, 1) > 0.1 * tolerance * size
            rough &= error > noise
            if not rough.any() or len(cells) > most:
                return Samples(cells, table[:, :n].copy(), table[:, n], table[:, n + 1])
            counts = np.ones(len(cells), int)
            counts[todo[rough]] = 2
            cells, parent = cells.divided(counts)
            table, todo = table[parent], np.flatnonzero(counts[parent] == 2)

    def split_at_jumps(self, cells: Cells, tolerance: float) -> bool:
        """Put a vertex wherever the data jump, so that the mesh can be graded there."""
        if not np.isnan(self._constants).any():
            return False
        samples = self.resolve(cells, tolerance * REACH)
        cells, pieces, boundary = samples.cells, samples.cells.pieces, self.boundary
        size = np.abs(samples.values).max()
        spread = np.ptp(samples.values, axis=1) + samples.error
        index = np.flatnonzero((samples.noise > 1e-3 * spread) & (spread > 1e-9 * size))
        index = index[samples.error[index] > 1e-2 * spread[index]]
        index = index[cells.size[index] < 1e-9 * boundary.diameter + 1e3 * _grain(cells, index)]
        if not 0 < len(index) < 10_000:
            return False
        fine = np.linspace(-1, 1, 257)
        with self._team.together():
            steps = np.abs(np.diff(self._evaluate(cells, index, cells.arcs(index), fine)))
        span = cells.span[index]
        t = unsigned(pieces.start[index]) + pieces.width[index] * (steps.argmax(axis=1) + 0.5) / 256
        # A jump within rounding of a joint is at that joint; one that two cells saw counts once.
        slack = 256 * (_grain(cells, index) * pieces.width[index] / cells.size[index] + EPSILON)
        at_start, at_end = t < slack, t > 1 - slack
        inner = ~at_start & ~at_end & (np.diff(span + t, prepend=-1) > 4 * slack)
        vertices = np.append(
            boundary.vertices[span[at_start], 0], boundary.vertices[span[at_end], 1]
        )
        continuity = np.where(np.isin(boundary.vertices[:, 0], vertices), -1, boundary.continuity)
        self.boundary = split_boundary(
            replace(boundary, continuity=continuity), span[inner], t[inner]
        )
        return True

    def _sample(self, cells: Cells, index: Array) -> Array:
        """Rows (K, n + 2): the values, their error and their noise."""
        rule = self._rule
        out = np.zeros((len(index), rule.n + 2))
        constants = self._constants[self._number[self.boundary.curve[cells.span[index]]]]
        out[:, : rule.n] = constants[:, None]
        varying = np.isnan(constants)
        if varying.any():
            index = index[varying]
            arcs = cells.arcs(index)
            both = self._evaluate(cells, index, arcs, np.concatenate([[-1], rule.nodes, [1]]))
            values, ends = both[:, 1:-1], both[:, [0, -1]]
            error = np.abs(values @ rule.ends - ends).max(axis=1)
            error = np.maximum(error, np.abs(values @ rule.analysis[:, -1]) / 4)
            grain = _grain(cells, index, arcs) / cells.size[index]
            noise = 16 * (EPSILON * np.abs(values).max(axis=1) + grain * np.ptp(both, axis=1))
            out[varying] = np.column_stack([values, error, noise])
        return out

    def _evaluate(self, cells: Cells, index: Array, arcs: Arcs, nodes: Array) -> Array:
        """The data on cells at `nodes`, which run from -1 to 1."""
        boundary, span = self.boundary, cells.span[index]
        tangents = arcs.tangents(nodes)
        tangents = np.where(tangents == 0, arcs.taylor[:, :1], tangents)
        tangents /= np.abs(tangents)
        small = arcs.discs.low[:, None] + arcs.offsets(nodes)
        points = arcs.discs.high[:, None] + small
        points[:, [0, -1]] = arcs.high  # shared to the last bit, so no jump hides between cells
        hard = np.ones(boundary.vertices.max() + 1, bool)
        hard[boundary.vertices[boundary.continuity >= 0, 0]] = False
        for end, sign in ((0, 1), (1, -1)):
            # Rounding must not carry a point over a corner, where the data may jump or blow up.
            vertex, corner = boundary.vertices[span, end], boundary.points[span, -end]
            placed = boundary.diameter * np.where(vertex >= self._first_split, 1, 1e-14)
            guard = 16 * EPSILON * (np.abs(corner) + placed)
            away = (arcs.discs.high - corner) + arcs.discs.low
            near = np.flatnonzero(hard[vertex] & (np.abs(away) < 1.5 * arcs.discs.radius + guard))
            distance = np.abs((arcs.discs.high - corner)[near, None] + small[near])
            guard = np.maximum(guard, 8 * EPSILON * arcs.discs.radius)[near, None]
            moved = corner[near, None] + sign * guard * tangents[near]
            points[near] = np.where(distance < guard, moved, points[near])
        normals = -1j * facing(boundary)[span, None] * tangents
        values, number = np.empty(points.shape), self._number[boundary.curve[span]]
        order = np.argsort(number, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
            found = self._conditions[number[rows[0]]]._values(
                points[rows].ravel(), normals[rows].ravel()
            )
            values[rows] = found.reshape(len(rows), -1)
        return values


def _grain(cells: Cells, index: Array, arcs: Arcs | None = None) -> Array:
    """The shortest distance that coordinates and positions can tell apart on some cells."""
    pieces, discs = cells.pieces, (arcs or cells.arcs(index)).discs
    along = np.abs(pieces.start[index]) * cells.size[index] / pieces.width[index]
    return EPSILON * (np.abs(discs.high) + along + 1e-14 * cells.mesh.boundary.diameter)
