"""The picture of a scaling study."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from igabem_petsc.io.files import replacing

from .study import CASES, PHASES, Row, assembly_seconds

_SHADES = ("#e69f00", "#0072b2", "#56b4e9", "#009e73", "#bbbbbb")


def draw(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    (assembly, phases), (strong, weak) = figure.subplots(2, 2)
    fixed = [row for row in rows if row["study"] == "strong"]
    compared = [
        row | {"total": assembly_seconds(row)} for row in fixed if CASES[row["case"]].on_parabola
    ]
    others = [row for row in rows if not CASES[row["case"]].on_parabola] or rows
    _times(assembly, compared, "strong", "Assembly on the parabola, weights included")
    _phases(phases, fixed)
    for axes, study in (strong, "strong"), (weak, "weak"):
        own = [row for row in others if row["study"] == study]
        _times(axes, own, study, f"Whole solves: {study} scaling")
    if any(row["oversubscribed"] for row in rows):
        figure.supxlabel("* oversubscribed: more ranks than cores", fontsize="small")
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=90)


def _ranks(row: Row) -> str:
    return f"{row['ranks']}{'*' * row['oversubscribed']}"


def _times(axes: Axes, rows: list[Row], study: str, title: str) -> None:
    for name in dict.fromkeys(row["case"] for row in rows):
        own = [row for row in rows if row["case"] == name]
        ranks, seconds = np.transpose([(row["ranks"], row["total"]) for row in own])
        (line,) = axes.loglog(ranks, seconds, "o-", label=f"{name}, N = {own[0]['unknowns']:,}")
        ideal = seconds[0] * (ranks[0] / ranks) ** (study == "strong")
        axes.loglog(ranks, ideal, ":", color=line.get_color())
    if not rows:
        axes.set_axis_off()
        return
    ticks = {row["ranks"]: _ranks(row) for row in rows}
    axes.set_xticks(list(ticks), ticks.values())
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.set(title=title, xlabel="ranks (dotted: ideal)", ylabel="seconds")
    axes.legend(fontsize="small")


def _phases(axes: Axes, rows: list[Row]) -> None:
    shares = np.array([[row[phase] / row["total"] for row in rows] for phase in PHASES])
    shares = np.vstack([shares, np.maximum(1 - shares.sum(axis=0), 0)])
    shares /= shares.sum(axis=0)  # each phase has its own slowest rank
    labels = [f"{row['case']}, {_ranks(row)}" for row in rows]
    starts = np.cumsum(shares, axis=0) - shares
    for name, share, start, shade in zip((*PHASES, "other"), shares, starts, _SHADES, strict=True):
        axes.barh(labels, share, left=start, color=shade, label=name)
    axes.invert_yaxis()
    axes.set(title="Phases, by case and ranks", xlabel="share of the time", xlim=(0, 1))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
