"""The plane on a page: units that keep tick labels short, and curves drawn in them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ..._types import Array
from ...errors import InputError
from ..labels import printable, shortened, with_unit
from ..outline import Box, Outline, distances

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
# How curves are drawn in every picture.
CURVE: dict[str, Any] = {"color": "black", "linewidth": 1.3, "capstyle": "round"}
WALL: dict[str, Any] = {"color": "black", "linewidth": 1.3, "linestyle": (0, (2.2, 1.2))}
INTERFACE: dict[str, Any] = {"color": "#1f6b3a", "linewidth": 0.9}
FIELD_LINE: dict[str, Any] = {"color": "#1b2433", "linewidth": 0.55}
FAINT: dict[str, Any] = {"color": "#00000060", "linewidth": 0.35}
AXIS: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": (0, (9, 2.5, 1, 2.5))}
_FLAT = 1e-12  # a window this slender has no width but rounding
_SLENDER, _STRETCHED = 30, 5  # ratios of sides: a window beyond the first is drawn at the second
_FRAME = 0.03  # of the longer side, which keeps the outermost curves off the axes
_ABOVE_BAR = 5  # characters
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Unit:
    """A value is shown as (value - offset) / 10 ** power."""

    offset: float
    power: int

    @classmethod
    def of(cls, low: float, high: float, size: float | None = None) -> Unit:
        """For values from `low` to `high`, with the power that suits `size`."""
        size = size or high - low or abs(high) or 1.0
        digits, middle = int(np.floor(np.log10(size))), float(low + high) / 2
        offset = round(middle, -digits - 1) if abs(middle) > 1000 * size else 0.0
        return cls(offset, 0 if -2 <= digits <= 3 else 3 * (digits // 3))

    def __call__(self, values: Any) -> Any:
        return (values - self.offset) / 10.0**self.power

    def label(self, name: str, unit: str = "") -> str:
        """The axis label for a quantity, which may be in some `unit`."""
        if self.offset:
            name = f"{name} {'−' if self.offset > 0 else '+'} {_short(abs(self.offset))}"
        if self.power:
            factor = "10" + str(self.power).translate(_SUPERSCRIPTS)
            if unit and not self.offset:
                return with_unit(name, f"{factor} {unit}")
            name = f"({name}) / {factor}" if self.offset else f"{name} / {factor}"
        return with_unit(name, unit)


def _short(value: float) -> str:
    mantissa, power = np.format_float_scientific(value, trim="-", exp_digits=1).split("e")
    if -4 <= int(power) <= 5:
        return f"{value:.15g}"
    return f"{mantissa}×10".removeprefix("1×") + str(int(power)).translate(_SUPERSCRIPTS)


class View:
    """A window, which may be `framed` by a margin, in lengths of the given `units`.

    Calling it takes complex points to the axes' coordinates (..., 2). If it is `axisymmetric`, x is
    the radius.
    """

    def __init__(
        self, window: Box, units: str | None, axisymmetric: bool = False, framed: bool = False
    ) -> None:
        low, high = window
        if axisymmetric and high.real <= 0:
            raise InputError("the window lies at negative radii; give it a right side above 0")
        low = complex(max(low.real, 0), low.imag) if axisymmetric else low
        self.units = printable(units or "")
        self._axisymmetric = axisymmetric
        width, height = (high - low).real, (high - low).imag
        self.longest = max(width, height)
        if min(width, height) < _FLAT * self.longest:  # a straight curve, before a solve
            room = complex(width < height, height < width) * self.longest / 10
            low, high = low - room, high + room
            width, height = (high - low).real, (high - low).imag
        # At true scale, a very slender domain would be hidden by its own outline.
        stretch = 1.0
        if not 1 / _SLENDER < width / height < _SLENDER:
            stretch = width / height / _STRETCHED ** np.sign(width - height)
        margin = _FRAME * max(width, height * stretch) if framed else 0.0
        self.low, self.high = (
            z + d * margin * complex(1, 1 / stretch) for z, d in ((low, -1), (high, 1))
        )
        if axisymmetric:
            self.low = complex(max(self.low.real, 0), self.low.imag)
        self.aspect = (self.high - self.low).real / (height * stretch + 2 * margin)
        self.x = Unit.of(low.real, high.real, self.longest)
        self.y = Unit.of(low.imag, high.imag, self.longest)

    def __call__(self, points: Any) -> Array:
        return np.stack([self.x(np.real(points)), self.y(np.imag(points))], axis=-1)

    def shows(self, points: Array) -> Array:
        """Which of the complex points lie in it."""
        return distances(points, (self.low, self.high)) == 0

    def frame(self, axes: Any) -> None:
        """Set the limits and labels of the axes, and draw any axis of revolution."""
        x, y = "rz" if self._axisymmetric else "xy"
        xlim, ylim = self([self.low, self.high]).T
        axes.set(
            xlim=xlim,
            ylim=ylim,
            xlabel=self.x.label(x, self.units),
            ylabel=self.y.label(y, self.units),
        )
        axes.set_box_aspect(1 / self.aspect)
        axes.grid(False)
        if self._axisymmetric and self.low.real == 0:
            axes.spines["left"].set(**AXIS)
        for axis, length in zip((axes.xaxis, axes.yaxis), inches(axes), strict=True):
            axis.set_major_locator(
                MaxNLocator(int(length / 0.6) + 1, steps=[1, 2, 5, 10], min_n_ticks=1)
            )

    def lines(self, axes: Any, lines: Iterable[Array], **style: Any) -> Any:
        """Draw complex polylines."""
        collection = LineCollection([self(line) for line in lines], joinstyle="round", **style)
        return axes.add_collection(collection, autolim=False)


def inches(axes: Any) -> Array:
    """The width and height of the axes on the page."""
    return axes.get_position().size * axes.figure.bbox.size / axes.figure.dpi


def name_bar(bar: Any, label: str) -> None:
    """Write a colour bar's label above it, or along it if it is too long for that."""
    if len(label) <= _ABOVE_BAR:
        bar.set_title(label, size=9, loc="left")
    else:
        bar.set_ylabel(label)


def polylines(outline: Outline, chosen: Array) -> list[Array]:
    """The chords that `chosen` (E,) marks, joined where one follows another in a chain."""
    index, mesh = np.flatnonzero(chosen), outline.mesh
    breaks = (np.diff(index) > 1) | (np.diff(mesh.boundary.chain[mesh.span[index]]) > 0)
    runs = np.split(index, np.flatnonzero(breaks) + 1) if len(index) else []
    return [np.append(outline.ends[run, 0], outline.ends[run[-1], 1]) for run in runs]


def groups(names: Sequence[str]) -> tuple[list[str], Array]:
    """Legend entries, and each curve's; none if there are more names than colours."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > len(COLOURS):
        return [], np.zeros(len(names), int)
    labels = [shortened(name) for name in distinct]
    return labels, np.array([distinct.index(name) for name in names], int)


def legend(axes: Any, handles: list[Any], labels: list[str], **place: Any) -> None:
    """A legend that also shows names with a leading underscore, which matplotlib would hide."""
    made = axes.legend(
        handles,
        [" "] * len(labels),
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
        **place,
    )
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)
