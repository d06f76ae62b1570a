"""Small builders, and the promises that every arrangement of one face keeps."""

from dataclasses import replace
from math import comb

import numpy as np

from igabem_petsc.geometry.arrangement.build import arrange
from igabem_petsc.geometry.arrangement.describe import describe
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint
from igabem_petsc.geometry.arrangement.layout import Layout
from igabem_petsc.geometry.curves.curve import Curve
from igabem_petsc.geometry.curves.shapes import polygon, polyline


def line(*points, name=None):
    return polyline(points, name)


def box(x=0, y=0, side=1, name=None):
    return polygon([(x, y), (x + side, y), (x + side, y + side), (x, y + side)], name)


def sides_of(curve):
    return [line(*curve.control_points[k : k + 2]) for k in range(len(curve.weights) - 1)]


def bezier(*points):
    return Curve(len(points) - 1, [0] * len(points) + [1] * len(points), points)


def star(count):
    t = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return (1 + 0.3 * np.cos(5 * t))[:, None] * np.c_[np.cos(t), np.sin(t)]


def sample(boundary, t):
    """Each span at local parameters t (m,), by Bernstein's formula; shape (S, m)."""
    g = boundary.points.shape[1] - 1
    basis = np.array([comb(g, i) * t**i * (1 - t) ** (g - i) for i in range(g + 1)])
    return (boundary.points * boundary.weights) @ basis / (boundary.weights @ basis)


def check(boundary, curves, accuracy=1e-14):
    t = np.array([0, 0.3, 0.8, 1])
    z, (a, b) = sample(boundary, t), boundary.parameters.T
    for k, curve in enumerate(curves):
        own = boundary.curve == k
        exact = curve(a[own, None] + (b - a)[own, None] * t) @ [1, 1j]
        assert abs(z[own] - exact).max() <= accuracy * abs(boundary.points).max()
        assert np.isclose(abs(b - a)[own].sum(), np.ptp(curve.interval), rtol=1e-12, atol=0)
    ends = boundary.points[:, [0, -1]]
    position = np.full(boundary.vertices.max() + 1, np.nan, complex)
    position[boundary.vertices] = ends
    assert (position[boundary.vertices] == ends).all()
    assert len(set(position)) == len(position)
    assert not np.isnan(position).any()
    assert (np.diff(boundary.chain) >= 0).all()
    for k, side in enumerate(boundary.sides):
        vertices = boundary.vertices[boundary.chain == k]
        assert (vertices[1:, 0] == vertices[:-1, 1]).all()
        assert side == 0 or vertices[0, 0] == vertices[-1, 1]


def build(curves, exterior=False, accuracy=1e-14):
    boundary = arrange_disjoint(curves, exterior)
    check(boundary, curves, accuracy)
    return boundary


def layout_of(curves, exterior=False, **changes):
    """Lists become arrays."""
    arrays = {key: np.array(value) for key, value in changes.items() if isinstance(value, list)}
    return replace(Layout.of_curves(curves, exterior), **(changes | arrays))


def described(curves, exterior=False, **changes):
    layout = layout_of(curves, exterior, **changes)
    return describe(arrange(layout), layout, exterior)


def parents(curves, exterior=False, **changes):
    """The innermost loop around each loop or slit, or -1."""
    found = described(curves, exterior, **changes)
    outlines = sorted(found["loops"] + found["holes"] + found["slits"], key=lambda o: o["chain"])
    return [-1 if outline["inside"] is None else outline["inside"] for outline in outlines]
