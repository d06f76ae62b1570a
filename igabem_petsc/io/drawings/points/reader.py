"""Point lists as polylines, polygons, splines or airfoils."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...._types import Array
from ....geometry.curves.curve import Curve
from ....geometry.curves.shapes import polygon, polyline, through
from ..piece import DrawnItem, Piece
from ..repair.links import ACROSS
from ..sheet import Sheet
from .airfoil import airfoil_curves, along_chord, coordinates_only, selig_order
from .table import read_table


def read_points(
    text: str,
    path: Path,
    gap_for: Callable[[Sheet], float | None],
    closed: bool | None,
    smooth: bool | None,
) -> Sheet:
    """The curves of a point list. `gap_for` gives the widest gap to close, in a sheet's units."""
    sheet = Sheet()
    table = read_table(
        coordinates_only(text, sheet) if path.suffix.lower() == ".dat" else text, sheet.note
    )
    sheet.units = table.units
    gap = gap_for(sheet)
    lists = {DrawnItem(fallback=path.stem): table.points}
    if table.labels:
        labels = np.array(table.labels)
        lists = {
            DrawnItem((name,), name, (name,), (name,)): table.points[labels == name]
            for name in dict.fromkeys(table.labels)
        }
    for source, points in lists.items():
        aligned = None
        if path.suffix.lower() == ".dat" or table.is_airfoil:
            points = selig_order(points)
            aligned = along_chord(points)
            if aligned is None:
                sheet.note(
                    "the points are not in an airfoil's order; they are read as a plain list"
                )
        ends_meet = _close(points, gap, sheet)
        if aligned is not None and smooth is not False:
            curves = airfoil_curves(points, aligned[:, 0], closed is not False, sheet)
        else:
            shut = ends_meet or (aligned is not None if closed is None else closed)
            curves = [_curve(points, shut, bool(smooth))]
        sheet.pieces += [Piece.of(curve, source) for curve in curves]
    return sheet


def _close(points: Array, gap: float | None, sheet: Sheet) -> bool:
    """Put the last point on the first if it repeats it, and say whether it does."""
    size, miss = np.hypot(*np.ptp(points, axis=0)), np.hypot(*(points[-1] - points[0]))
    if len(points) < 4 or miss > max(1e-12 * size, ACROSS * size if gap is None else gap):
        return False
    if miss > 1e-12 * size:
        sheet.note(f"closed a gap of {miss:.3g} between the last point and the first")
    points[-1] = points[0]
    return True


def _curve(points: Array, closed: bool, smooth: bool) -> Curve:
    if smooth:
        return through(points, closed)
    return polygon(points) if closed else polyline(points)
