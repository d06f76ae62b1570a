"""The picture of a scaling study."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from igabem_petsc.io.files import replacing

from .study import PHASES, Row

_SHADES = ("#e69f00", "#0072b2", "#56b4e9", "#009e73", "#bbbbbb")


def draw(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    strong, weak, phases = figure.subplots(1, 3)
    for axes, study in (strong, "strong"), (weak, "weak"):
        _times(axes, [row for row in rows if row["study"] == study], study)
    _phases(phases, [row for row in rows if row["study"] == "strong"])
    if any(row["oversubscribed"] for row in rows):
        figure.supxlabel("* oversubscribed: more ranks than cores", fontsize="small")
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=110)


def _ranks(row: Row) -> str:
    return f"{row['ranks']}{'*' * row['oversubscribed']}"


def _times(axes: Axes, rows: list[Row], study: str) -> None:
    for name in dict.fromkeys(row["case"] for row in rows):
        own = [row for row in rows if row["case"] == name]
        ranks, seconds = np.transpose([(row["ranks"], row["total"]) for row in own])
        (line,) = axes.loglog(ranks, seconds, "o-", label=f"{name}, N = {own[0]['unknowns']:,}")
        ideal = seconds[0] * (ranks[0] / ranks) ** (study == "strong")
        axes.loglog(ranks, ideal, ":", color=line.get_color())
    axes.set_xticks([row["ranks"] for row in own], map(_ranks, own))
    axes.set_xticks([], minor=True)
    axes.set(title=f"{study.title()} scaling (dotted: ideal)", xlabel="ranks", ylabel="seconds")
    if study == "strong":
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16)}
        axes.legend(**place, ncol=2, fontsize="small", frameon=False)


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
