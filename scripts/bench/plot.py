"""The picture of a scaling study."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from igabem_petsc.io.files import replacing

from .report import Row

_COLOURS = ("#0072b2", "#d55e00", "#009e73")  # told apart with any colour vision
_LINE = {"marker": ".", "linestyle": "-"}
_RINGS = {"marker": "o", "linestyle": "", "markersize": 10, "fillstyle": "none"}
_IDEAL = {"linestyle": ":", "linewidth": 1}


def draw(assemblies: list[Row], solves: list[Row], path: Path) -> None:
    """Two panels for the assemblies' rows and two for the whole solves', where there are any."""
    kinds = [kind for kind in ((_assemblies, assemblies), (_solves, solves)) if kind[1]]
    figure = Figure(figsize=(11, 4.4 * len(kinds)), layout="constrained")
    panels = figure.subplots(len(kinds), 2, squeeze=False)
    for (draw_kind, rows), (left, right) in zip(kinds, panels, strict=True):
        draw_kind(left, right, rows)
        for axes in left, right:
            _rank_axis(axes, rows)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=90)


def _assemblies(times: Axes, efficiencies: Axes, rows: list[Row]) -> None:
    for colour, emulated, real in _by_case(rows, "emulated", "real"):
        _times(times, emulated, colour, strong=True)
        times.plot(*_columns(real, "total"), color=colour, **_RINGS)
        efficiencies.plot(*_columns(emulated, "efficiency"), color=colour, **_LINE)
        efficiencies.plot(*_columns(real, "efficiency"), color=colour, **_RINGS)
    times.set(title="Dense assembly on the parabola, weights included")
    efficiencies.axhline(1, color="0.3", **_IDEAL)
    efficiencies.set(title="Efficiency, from the slowest rank", ylabel="efficiency")
    efficiencies.set_ylim(bottom=0, top=max(1.1, efficiencies.get_ylim()[1]))
    styles = {"emulated: each rank timed alone": _LINE, "real MPI ranks": _RINGS, "ideal": _IDEAL}
    keys = [Line2D([], [], color="0.3", label=label, **style) for label, style in styles.items()]
    efficiencies.legend(handles=keys, loc="lower left")


def _solves(left: Axes, right: Axes, rows: list[Row]) -> None:
    for colour, strong, weak in _by_case(rows, "strong", "weak"):
        _times(left, strong, colour, strong=True)
        _times(right, weak, colour, strong=False)
    left.set(title="Whole solves: strong scaling (dotted: ideal)")
    right.set(title="Whole solves: weak scaling (dotted: ideal)")


def _by_case(rows: list[Row], *studies: str) -> list[tuple]:
    """For each case its colour, and then its rows of each study."""
    names = dict.fromkeys(row["case"] for row in rows)
    return [
        (colour, *([r for r in rows if (r["case"], r["study"]) == (name, s)] for s in studies))
        for name, colour in zip(names, _COLOURS, strict=False)
    ]


def _columns(rows: list[Row], key: str) -> np.ndarray:
    return np.transpose([(row["ranks"], row[key]) for row in rows])


def _times(axes: Axes, rows: list[Row], colour: str, strong: bool) -> None:
    ranks, seconds = _columns(rows, "total")
    label = f"{rows[0]['case']}, {rows[0]['unknowns']:,} unknowns"
    axes.semilogy(ranks, seconds, color=colour, label=label, **_LINE)
    axes.semilogy(ranks, seconds[0] * (ranks[0] / ranks) ** strong, color=colour, **_IDEAL)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(ylabel="seconds")
    axes.legend()


def _rank_axis(axes: Axes, rows: list[Row]) -> None:
    counts = sorted({row["ranks"] for row in rows})
    crowded = {row["ranks"] for row in rows if row.get("oversubscribed")}
    axes.set_xscale("log")
    axes.set_xticks(counts, [f"{count}{'*' * (count in crowded)}" for count in counts])
    axes.set_xticks([], minor=True)
    axes.set_xlabel("ranks (*: more real ranks than cores)" if crowded else "ranks")
    axes.grid(color="0.92")
