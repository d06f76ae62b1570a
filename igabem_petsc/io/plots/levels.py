"""Level lines of the potential: round levels, and none of the lines that only its error makes."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import tri
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..._arrays import components
from ..._types import Indices, Reals
from ...problem.conditions.condition import Unknown
from ...results.harmonic import Harmonic, densities_of
from ..triangulation import Triangulation
from .view import Unit, View

_BANDS = 22  # at most
_SLACK = 2e-3  # of the range, by which u may pass the outer levels before another is added
_AT_SOURCE = 0.02  # of the picture; nearer to a point source, u would take all the colours
_LEAST_ERROR, _MOST_ERROR = 1e-9, 0.1  # of the step between levels


class Levels:
    """The levels of the values `u` (V,) on a `mesh`, of which the `view` shows some.

    Attributes:
        unit: in which they are drawn.
        ticks: the roundest of them, for a colour bar.
    """

    def __init__(self, view: View, mesh: Triangulation, u: Reals, solution: Harmonic) -> None:
        seen = view.shows(mesh.points)
        for source in mesh.domain.excitation.points:
            far = seen & (np.abs(mesh.points - source) > _AT_SOURCE * view.longest)
            seen = far if far.any() else seen
        low, high = u[seen].min(), u[seen].max()
        self.unit = unit = Unit.of(low, high)
        slack = _SLACK * (high - low)
        locator = MaxNLocator(_BANDS, steps=[1, 2, 2.5, 5, 10])
        self._levels = levels = np.asarray(
            locator.tick_values(unit(low + slack), unit(high - slack))
        )
        step = levels[1] - levels[0]
        every = 4 if np.isclose(step / 10 ** np.floor(np.log10(step) + 0.01), [2.5, 5]).any() else 5
        self.ticks = levels[np.round(levels / step) % every == 0]
        error = solution.error_estimate * densities_of(solution).amplitude / 10.0**unit.power
        self._values = _without_specks(mesh, unit(u), levels, error)
        self._page = tri.Triangulation(*view(mesh.points).T, mesh.triangles)

    def fill(self, axes: Any, colours: Any) -> Any:
        """Paint the bands between the levels, and return them. The outer ones have no end."""
        margin = _LEAST_ERROR * (self._levels[1] - self._levels[0])
        low, high = self._levels[0] + margin, self._levels[-1] - margin
        return axes.tricontourf(
            self._page, self._values.clip(low, high), self._levels, cmap=colours
        )

    def draw(self, axes: Any, style: dict[str, Any]) -> Line2D:
        """Draw the lines between the bands in a `style`, and return the legend's entry."""
        lines = {"colors": style["color"], "linewidths": style["linewidth"], "linestyles": "-"}
        axes.tricontour(self._page, self._values, self._levels[1:-1], **lines)
        return Line2D([], [], **style)


def _without_specks(mesh: Triangulation, u: Reals, levels: Reals, error: float) -> Reals:
    """The values `u` (V,), changed within their `error` so that it makes no level lines.

    A conductor's potential is often one of the `levels`, and in a pocket beside it the side of that
    level on which u lies is a matter of chance. A connected patch of points in one band is *sure*
    if any of them is further than the error from all levels. Sure patches keep their values, so a
    line between two of them stays where it is, however weak the field. All other points are put
    just on the side of their level on which the nearest sure point is.
    """
    step = levels[1] - levels[0]
    error = float(np.clip(np.nan_to_num(error / step), _LEAST_ERROR, _MOST_ERROR))
    place = (u - levels[0]) / step
    level = np.round(place)
    clear = np.abs(place - level) > error
    domain = mesh.domain
    conducting = np.array([c.unknown is Unknown.FLUX for c in domain.conditions])
    on_conductor = np.zeros(len(u), bool)
    on_conductor[mesh.ends[:, mesh.along(conducting[domain.boundary.curve])]] = True
    # A conductor at a level belongs to neither band, and must not join the specks along it.
    band = np.where(on_conductor & ~clear, np.nan, np.floor(place))
    one, other = _neighbours(mesh)
    alike = band[one] == band[other]
    patch = components(len(u), one[alike], other[alike])
    sure = (np.bincount(patch, clear) > 0)[patch]

    above = np.ones(len(u), bool)
    if sure.any():
        graph = sparse.csr_matrix((np.ones(len(one)), (one, other)), (len(u), len(u)))
        seeds = np.flatnonzero(sure)
        nearest = dijkstra(graph, False, seeds, True, unweighted=True, min_only=True)[2]
        above = (nearest < 0) | (place[np.maximum(nearest, 0)] > level)
    place = np.where(sure, place, level + np.where(above, 0.5, -0.5) * _LEAST_ERROR)
    return levels[0] + step * place


def _neighbours(mesh: Triangulation) -> tuple[Indices, Indices]:
    """The pairs of points that a side joins, or that are copies across an interface."""
    start, end = mesh.ends
    tied = np.flatnonzero(mesh.along(mesh.domain.tied) & (mesh.across >= 0))
    return np.append(start, start[tied]), np.append(end, end[mesh.across[tied]])
