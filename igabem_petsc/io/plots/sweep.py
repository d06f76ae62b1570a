"""A line's impedances, effective permittivities and losses against a swept parameter."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .view import COLOURS

_PANELS = {
    "impedance": "impedance / Ω",
    "effective_permittivity": "effective permittivity",
    "attenuation": "attenuation / (dB/m)",
}
_STYLES = ("-", "--", ":", "-.")
_MOST_LABELS = 12


def sweep_figure(rows: list[dict[str, float]], varied: list[str], swept: int, units: str) -> Figure:
    """The last of the first `swept` of `varied` runs along x; the rest of those were tuned."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    table = {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}
    *others, across = varied[:swept]
    panels = {_label(name, units): [name] for name in varied[swept:]}
    for key, label in _PANELS.items():
        own = [n for n in names if key in n and n not in varied and np.isfinite(table[n]).any()]
        panels |= {label: own} if own else {}
    figure = Figure((6, 2.1 * len(panels)), layout="constrained")
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    groups = [", ".join(f"{name} = {row[name]:g}" for name in others) for row in rows]
    for axes, (label, own) in zip(column, panels.items(), strict=True):
        for g, group in enumerate(dict.fromkeys(groups)):
            chosen = np.array(groups) == group
            for k, name in enumerate(own):
                text = ", ".join(filter(None, [name.replace("_", " ") * (len(own) > 1), group]))
                style = {"color": COLOURS[(g if others else k) % 7], "linestyle": _STYLES[k % 4]}
                x, y = table[across][chosen], table[name][chosen]
                axes.plot(x, y, marker="." if len(x) < 30 else "", label=text, **style)
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        if 1 < len(axes.lines) <= _MOST_LABELS:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    x = np.unique(table[across])
    if len(x) > 2 and x[0] > 0 and np.allclose(x[1:] / x[:-1], x[1] / x[0]):
        column[0].set_xscale("log")
        # The default ticks are formulas, which our pictures do not typeset.
        column[0].xaxis.set_major_formatter("{x:g}")
        column[0].xaxis.set_minor_formatter("{x:g}" if x[-1] < 10 * x[0] else NullFormatter())
    column[-1].set_xlabel(_label(across, units))
    return figure


def _label(name: str, units: str) -> str:
    if name.endswith(("permittivity", "tangent")):
        return name
    return "frequency / Hz" if name == "frequency" else f"{name} (lengths in {units})"
