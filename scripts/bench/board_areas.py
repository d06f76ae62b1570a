"""The area of each material of a board: from its arrangement, and from Shapely."""

from dataclasses import replace
from math import comb

import numpy as np

import igabem_petsc as ig
from igabem_petsc.geometry.arrangement.build import arrange
from igabem_petsc.geometry.arrangement.layout import Layout

from .board_cases import Board

_CHORDS = 256  # of each arc, which with half as many extrapolates to the arc's own area
_CHORD_ERROR = 1e-7  # what that leaves where arcs cross or touch; it falls like the chord squared
_ROUNDING = 1e-12


def layout(board: Board, weld: float | None = None) -> Layout:
    """As for the board's capacitance matrix."""
    count = len(board.conductors)
    return replace(
        Layout.of_curves(board.conductors, exterior=True),
        owner=np.arange(count),
        isolated=np.ones(count, bool),
        outlines=tuple((curve,) for curve in board.dielectrics),
        materials=tuple(f"material {k + 1}" for k in range(len(board.dielectrics))),
        is_capacitance=True,
        keep_shielded=False,
        weld=weld,
    )


def area_error(board: Board, weld: float | None = None) -> tuple[float, float]:
    """The largest error in a material's area, and how large the arrangement admits it may be."""
    found = arrange(layout(board, weld))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    z, velocity = _rational_bezier(found.points, found.weights, (1 + nodes) / 2)
    swept = (z.conj() * velocity).imag @ weights / 4 * (found.live @ [1, -1])
    count = len(board.dielectrics) + 1
    areas = np.bincount(found.face_material[found.face] % count, swept, count)

    exact = _shapely_areas(board, _CHORDS)
    admitted = _ROUNDING + found.moved @ np.abs(velocity) @ weights / 2
    if board.curved:
        exact += (exact - _shapely_areas(board, _CHORDS // 2)) / 3
        admitted += _CHORD_ERROR
    return float(np.abs(areas - exact).max()), float(admitted)


def _rational_bezier(points, weights, t) -> tuple[np.ndarray, np.ndarray]:
    """The points (S, m) and velocities of the spans at inner parameters t (m,)."""
    degree = points.shape[1] - 1
    k = np.arange(degree + 1)[:, None]
    basis = np.array([[comb(degree, i)] for i in k[:, 0]]) * t**k * (1 - t) ** (degree - k)
    slopes = basis * (k / t - (degree - k) / (1 - t))
    local = weights * (points - points[:, :1])
    z = local @ basis / (weights @ basis)
    return points[:, :1] + z, (local @ slopes - z * (weights @ slopes)) / (weights @ basis)


def _shapely_areas(board: Board, chords: int) -> np.ndarray:
    """Of each dielectric and then of the background, between the conductors."""
    import shapely

    def polygon(curve: ig.Curve) -> shapely.Polygon:
        if curve.degree == 1:
            return shapely.Polygon(curve.control_points)
        knots = np.unique(curve.knots)
        steps = np.arange((len(knots) - 1) * chords) / chords
        return shapely.Polygon(curve(np.interp(steps, np.arange(len(knots)), knots)))

    free, *traces = map(polygon, board.conductors)
    left = []
    for shape in [shapely.union_all(traces), *map(polygon, reversed(board.dielectrics))]:
        free = free.difference(shape)
        left.append(free.area)
    return np.append(-np.diff(left)[::-1], free.area)
