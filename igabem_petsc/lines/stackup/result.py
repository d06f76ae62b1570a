"""What `stackup` returns: a row for each signal layer and impedance."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...errors import InputError
from ...io.boards.layers import BoardLayer
from ...io.digits import figure, html_table
from ...io.units import METRES
from .section import TraceSection


@dataclass(frozen=True)
class TraceWidth:
    """The width that gives one impedance on one layer. Lengths are in mm.

    Attributes:
        layer: the signal layer's name.
        planes: the names of its one or two reference planes, the upper first.
        quantity: "impedance", or "differential_impedance" for a pair.
        target: its wanted value in Ω.
        spacing, gap: between a pair's feet, and to the ground beside the traces; or None.
        width, top_width: at the trace's foot, and at its etched top.
        impedance: the value of the quantity that a solve at this width gave, in Ω.
        delay: in s/m; that of the odd mode for a pair.
        failure: why there is no width, or None. With a failure, the four above are None.
    """

    layer: str
    planes: tuple[str, ...]
    quantity: str
    target: float
    spacing: float | None
    gap: float | None
    _section: TraceSection = field(repr=False)
    width: float | None = None
    top_width: float | None = None
    impedance: float | None = None
    delay: float | None = None
    failure: str | None = None

    def text(self) -> str:
        """The row as the TOML text of a problem file, for `CrossSection` or the command `line`."""
        if self.width is None:
            raise InputError(f"{self.target:g} ohm on {self.layer} has no width: {self.failure}")
        return self._section.problem_text(self.width)


@dataclass(frozen=True, repr=False)
class Stackup:
    """The widths of a board's traces.

    Attributes:
        rows: by layer from the top, first the single traces and then the pairs.
        layers: the board's layers as they were used, from top to bottom.
        notes: sentences on what was assumed where the board says nothing.
        warnings: likewise, on assumptions that are often wrong.
        tolerance: relative, within which each width gives its impedance.
        evaluations: how many cross-sections were solved.
        dofs, iterations, error_estimate: the largest among those solves.
        converged: whether all of them, and all searches, converged.
    """

    rows: list[TraceWidth]
    layers: tuple[BoardLayer, ...]
    notes: list[str]
    warnings: list[str]
    tolerance: float
    evaluations: int
    dofs: int
    iterations: int
    error_estimate: float | None
    converged: bool

    def cells(self) -> list[list[str]]:
        """The rows as texts under a heading, with the digits that the tolerance leaves."""
        etched = any(row.top_width != row.width for row in self.rows)
        widths = ["Width, mm", "mil", *["Top, mm"] * etched]
        cells = [["Row", "Layer", "Planes", "Ohm", *widths, "Delay, ps/mm"]]
        for number, row in enumerate(self.rows, 1):
            planes = ", ".join(plane.title for plane in row._section.planes)
            target = f"{row.target:g} {'differential' if row.spacing else 'single'}"
            results = ["out of reach" if self.converged else "none", *["-"] * len(widths)]
            if row.width and row.top_width and row.delay:
                mils = row.width * METRES["mm"] / METRES["mil"]
                results = [figure(value, self.tolerance) for value in (row.width, mils)]
                results += [figure(row.top_width, self.tolerance, row.width)] * etched
                results.append(figure(1e9 * row.delay, self.tolerance))
            cells.append([str(number), row._section.layer.title, planes, target, *results])
        return cells

    def __repr__(self) -> str:
        found = sum(row.width is not None for row in self.rows)
        return f"<Stackup with widths in {found} of {len(self.rows)} rows>"

    def _repr_html_(self) -> str:
        return html_table(". ".join(["Trace widths", *self.warnings, *self.notes]), self.cells())
