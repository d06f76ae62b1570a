"""Redraw the picture of the architecture page: scripts/run python docs/images/glossary.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

BLUE, GREEN, SAND, PALE = "#1f4e8c", "#2e7d32", "#f3e3bd", "#e6eef7"
# The lower wall, from 0 to 8, as each kind of piece divides it.
DIVISIONS = {
    "chain": [0, 8],
    "patch": [0, 8],
    "spans": [0, 3, 6, 8],
    "elements": [0, 1.5, 3, 4.5, 6, 7, 8],
    "cells": [0, 0.5, 1, 1.5, 2.25, 3, 3.75, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8],
    "panels": [0, 3, 4.5, 6, 8],
}


def wall(x):
    """A spline with a smooth knot at 3 and a corner at 6, and then a straight stretch."""
    return np.where(x < 6, 0.35 * np.sin(x * np.pi / 3), (x - 6) * 0.5)


figure = Figure(figsize=(7, 4.6))
axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.6, 8.4), ylim=(-3.3, 3.27), aspect="equal")
axes.axis("off")

x = np.linspace(0, 8, 401)
axes.fill_between(x, wall(x), 3, color=PALE)
axes.plot(x, wall(x), color=BLUE, linewidth=2.5)
axes.plot([0, 0, 8, 8], [0, 3, 3, 1], color="black", linestyle="--", linewidth=1.2)
axes.add_patch(Rectangle((1.5, 1.1), 2.4, 1.3, facecolor=SAND, edgecolor=GREEN))
axes.add_patch(Rectangle((1.42, 1.02), 2.56, 1.46, fill=False, edgecolor=GREEN))
axes.text(2.7, 1.75, "face 1", ha="center", va="center")
axes.text(6.2, 2.5, "face 0", ha="center")
axes.text(4.1, 1.5, "twin chains:\none in each face", color=GREEN, va="center")
axes.text(3, 0.45, "a Dirichlet wall", color=BLUE, ha="center")

for place in (3, 6):
    axes.add_patch(Circle((place, float(wall(np.array(place)))), 0.07, color=BLUE, zorder=3))
    axes.plot([place, place], [0, -3.1], color="grey", linewidth=0.5, linestyle=":")
axes.text(2.9, -0.35, "knot", color="grey", ha="right", fontsize=9)
axes.text(6.1, -0.35, "corner", color="grey", fontsize=9)

for row, (name, ends) in enumerate(DIVISIONS.items()):
    y = -0.8 - 0.44 * row
    axes.plot(ends, [y] * len(ends), color=BLUE, marker="|", markersize=9, linewidth=1)
    axes.text(-0.2, y, name, ha="right", va="center")

figure.savefig(Path(__file__).with_name("glossary.png"), dpi=110)
