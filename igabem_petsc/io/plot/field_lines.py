"""Field lines as level lines of the conjugate function ψ, followed from triangle to triangle.

ψ has many values around a charged curve, so each triangle takes a branch of its own. A line
ends where there is no next triangle, and so cannot cross a wall or a slit.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._types import Array
from ...operators.field import Field, Layer
from ...problems.layers import Layers
from ..triangulation import Triangulation

_MOST_LINES = 800


def conjugate(layers: Layers, mesh: Triangulation, points: Array) -> Array:
    """ψ (T, 3) at the triangles' corners, given as `points` (V,) off the boundary.

    By parts, a single layer is a Cauchy integral of the charge so far along its chain, and a
    point charge at the chain's end.
    """
    grid = layers.grid
    panels, boundary = grid.panels, grid.domain.boundary
    chain, charges = boundary.chain[panels.cells.span], grid.integrals(layers.charge)
    before = np.cumsum(charges) - charges
    before -= before[np.searchsorted(chain, chain)]
    within = layers.charge @ panels.rule.antiderivative
    so_far = before[:, None] + within - (within @ panels.rule.ends)[:, :1]
    layer = Layer(panels, None, 1j * layers.dipole - so_far)
    field = Field(panels, grid.domain.scale, 1e-16 * boundary.diameter)
    values = field.evaluate([layer], points, 0 * points).values[0].imag

    corners = points[mesh.triangles]
    bottom, top = corners.imag.min(axis=1), corners.imag.max(axis=1)
    branch = np.zeros(corners.shape)
    ends = boundary.points[np.diff(boundary.chain, append=-1) != 0, -1]
    for end, charge in zip(ends, np.bincount(chain, charges), strict=True):
        angle = np.angle(end - points)
        values += charge * angle
        cut = np.flatnonzero((bottom <= end.imag) & (end.imag <= top))
        centre = np.angle(end - corners[cut].mean(axis=1, keepdims=True))
        turns = np.round((centre - angle[mesh.triangles[cut]]) / (2 * np.pi))
        branch[cut] += 2 * np.pi * charge * turns
    return np.nan_to_num(values[mesh.triangles] + branch) / (-2 * np.pi)


def field_lines(mesh: Triangulation, psi: Array, potential: Array, step: float) -> list[Array]:
    """Complex polylines with about equal flux between neighbours, from high to low potential.

    That flux is `step`, which makes squares with equipotentials `step` apart, unless the lines
    would then be too few or too many.
    """
    flux = (np.roll(psi, -1, axis=1) - psi).ravel()[mesh.rim]
    # Where the data jump the flux is infinite, and would draw all lines into one point.
    jump = np.abs(np.diff(potential[mesh.rim_ends], axis=0)[0]) > 0.2 * np.ptp(potential)
    runs = list(_runs(mesh, (flux > 1e-6 * np.abs(flux).max()) & ~jump))
    totals = np.array([flux[run].sum() for run in runs])
    if not runs:
        return []
    sources = totals.sum() ** 2 / (totals**2).sum()
    count = np.clip(totals.sum() / step, 16, max(64, 12 * sources))
    count = 4 * round(min(count, _MOST_LINES) / 4)
    sides, fractions = [], []
    for run, total in zip(runs, totals, strict=True):
        own = round(count * total / totals.sum())
        passed = np.append(0, np.cumsum(flux[run]))
        place = np.interp((np.arange(own) + 0.5) * total / max(own, 1), passed, range(len(passed)))
        sides.append(mesh.rim[run[place.astype(int)]])
        fractions.append(place % 1)
    return _follow(mesh, psi.ravel(), np.concatenate(sides), np.concatenate(fractions))


def _runs(mesh: Triangulation, marked: Array) -> Iterator[Array]:
    """The unbroken stretches of marked sides of the rim, each in order."""
    start, end = mesh.rim_ends
    leaving = np.empty(len(mesh.points), int)
    leaving[start] = np.arange(len(start))
    after, todo = leaving[end], marked.tolist()
    # Whole loops come last, and start where the boundary's own numbering does.
    loops = np.flatnonzero(marked)[np.argsort(mesh.vertex[start[marked]])]
    for side in np.append(after[~marked], loops).tolist():
        run = []
        while todo[side]:
            todo[side] = False
            run.append(side)
            side = after[side]
        if run:
            yield np.array(run)


def _follow(mesh: Triangulation, psi: Array, side: Array, fraction: Array) -> list[Array]:
    """The lines that enter through sides (as 3 t + k) at fractions of their lengths."""
    corner, across = mesh.points[mesh.triangles].ravel(), mesh.across.ravel()
    following = np.roll(np.arange(len(corner)).reshape(-1, 3), -1, axis=1).ravel()
    line = np.arange(len(side))
    lines, points = [line], [corner[side] + fraction * (corner[following[side]] - corner[side])]
    while len(line) and len(lines) < 20_000:
        second = following[side]
        third = following[second]
        level = psi[side] + fraction * (psi[second] - psi[side])
        side = np.where(psi[third] < level, second, third)
        drop = psi[side] - psi[following[side]]
        fraction = np.clip((psi[side] - level) / np.where(drop > 0, drop, np.inf), 1e-9, 1 - 1e-9)
        lines.append(line)
        points.append(corner[side] + fraction * (corner[following[side]] - corner[side]))
        going = across[side] >= 0
        line, side, fraction = line[going], across[side[going]], 1 - fraction[going]
    owner = np.concatenate(lines)
    ordered = np.concatenate(points)[np.argsort(owner, kind="stable")]
    return np.split(ordered, np.cumsum(np.bincount(owner))[:-1])
