"""Curves from other libraries: SciPy, geomdl, splipy, and anything with `__geo_interface__`.

A spline keeps its knots, control points and weights, so it is the same curve with the same
parameter. None of these libraries is imported: their objects are known by their classes' names.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ..._types import Reals
from ...errors import InputError
from ...validation import as_reals, as_vector
from .. import measures
from .curve import Curve
from .shapes import polygon, polyline

_Reader = Callable[[Any], list[Curve]]

# The GeoJSON types that are made of lines, with the number of lists around each line.
_LINE_DEPTH = {
    "LineString": 0,
    "LinearRing": 0,
    "MultiLineString": 1,
    "Polygon": 1,
    "MultiPolygon": 2,
}
# The GeoJSON types that hold other objects, with the key of those.
_MEMBERS = {"GeometryCollection": "geometries", "FeatureCollection": "features"}


def curves_from(thing: Any, name: str | None = None) -> list[Curve]:
    """The curves of an object from another library.

    Args:
        thing: a SciPy `BSpline` or the `tck` of `splprep`; a geomdl curve or `CurveContainer`; a
            splipy curve; a GeoJSON dictionary or an object with `__geo_interface__`, as shapely's
            are; a `Curve`; or an iterable of those. A third coordinate must be 0.
        name: for every curve. By default, a geomdl curve and a GeoJSON feature keep their own.

    Returns:
        A list with one `Curve` for each spline, line and ring, and at least one. A polygon's
        outline comes before its holes. A curve whose ends meet is closed.

    Example:
        >>> ring = [(0, 0), (4, 0), (0, 3), (0, 0)]
        >>> (triangle,) = ig.curves_from({"type": "Polygon", "coordinates": [ring]})
        >>> triangle.closed, triangle.interval  # the perimeter is 4 + 5 + 3
        (True, (0.0, 12.0))
    """
    curves: list[Curve] = []
    for item in _items(thing):
        read = _reader(item)
        if read is None:
            raise InputError(
                f"expected a Curve, such as circle() or polygon(points); got {item!r:.80}"
            )
        curves += read(item)
    if not curves:
        raise InputError("there are no curves; give at least one")
    return curves if name is None else [curve.named(name) for curve in curves]


def as_curves(things: Any) -> tuple[Curve, ...]:
    """One curve, one object of another library, or several, as a tuple that is not empty."""
    return tuple(curves_from(things))


def is_shape(thing: Any) -> bool:
    """Whether `thing` is one curve or one object of another library, though it may be iterable."""
    return _reader(thing) is not None


def _items(thing: Any) -> Iterable[Any]:
    several = np.iterable(thing) and not isinstance(thing, str | bytes) and not is_shape(thing)
    return thing if several else [thing]


def _reader(thing: Any) -> _Reader | None:
    """The function that turns `thing` into curves; None if there is none."""
    if isinstance(thing, Curve):
        return lambda curve: [curve]
    for kind in type(thing).__mro__:
        library = kind.__module__.partition(".")[0]
        if (library, kind.__name__) in _SPLINE_READERS:
            return _SPLINE_READERS[library, kind.__name__]
    if hasattr(thing, "__geo_interface__"):
        return _from_geojson
    if isinstance(thing, Mapping) and isinstance(thing.get("type"), str):
        return _from_geojson
    return _from_tck if _is_tck(thing) else None


def _from_scipy(spline: Any) -> list[Curve]:
    # SciPy allows more coefficients than the knots use, and stores them along axis 0.
    points = spline.c[: len(spline.t) - spline.k - 1]
    if points.ndim == 1 and np.iscomplexobj(points):
        points = np.column_stack([points.real, points.imag])
    return [_spline(spline.k, spline.t, _planar(points, "a SciPy spline's coefficients"))]


def _is_tck(thing: Any) -> bool:
    """Whether it looks like FITPACK's (knots, coefficients, degree)."""
    if not isinstance(thing, list | tuple) or len(thing) != 3:
        return False
    return isinstance(thing[0], np.ndarray) and isinstance(thing[2], Integral)


def _from_tck(tck: Any) -> list[Curve]:
    knots = as_vector(tck[0], "the knots of a tck")
    degree = tck[2]
    what = "the coefficients of a tck, transposed,"
    points = _planar(as_reals(tck[1], what).T, what)
    return [_spline(degree, knots, points[: len(knots) - degree - 1])]


def _from_geomdl(curve: Any) -> list[Curve]:
    points = _planar(curve.ctrlpts, "a geomdl curve's control points")
    weights = curve.weights if curve.rational else None
    name = None if curve.name == "curve" else curve.name  # geomdl's default is no name
    return [_spline(curve.degree, curve.knotvector, points, weights).named(name)]


def _from_geomdl_container(container: Any) -> list[Curve]:
    return [curve for member in container for curve in _from_geomdl(member)]


def _from_splipy(curve: Any) -> list[Curve]:
    basis = curve.bases[0]
    # A periodic basis stores each control point once; a Curve repeats the first ones.
    rows = np.arange(len(basis.knots) - basis.order)
    points = np.take(curve.controlpoints, rows, axis=0, mode="wrap")
    weights = None
    if curve.rational:  # stored as (w x, w y, w)
        weights = points[:, -1]
        points = points[:, :-1] / np.where(weights > 0, weights, 1)[:, None]
    points = _planar(points, "a splipy curve's control points")
    return [_spline(basis.order - 1, basis.knots, points, weights)]


_SPLINE_READERS: dict[tuple[str, str], _Reader] = {
    ("scipy", "BSpline"): _from_scipy,
    ("geomdl", "Curve"): _from_geomdl,
    ("geomdl", "CurveContainer"): _from_geomdl_container,
    ("splipy", "Curve"): _from_splipy,
}


def _spline(degree: int, knots: Any, points: Reals, weights: Any = None) -> Curve:
    """The NURBS, declared closed if its ends meet."""
    curve = Curve(degree, knots, points, weights)
    start, end = measures.as_complex(curve(curve.interval))
    size = measures.extent(measures.as_complex(points))
    if abs(end - start) > measures.WELD * size:
        return curve
    return Curve(degree, knots, points, weights, closed=True)


def _from_geojson(thing: Any) -> list[Curve]:
    """The lines and rings of a geometry, a feature, or a collection of either."""
    shape = getattr(thing, "__geo_interface__", thing)
    if not isinstance(shape, Mapping):
        raise InputError(f"expected a GeoJSON geometry or feature; got {shape!r:.80}")
    kind = str(shape.get("type"))
    if kind == "Feature":
        return _from_feature(shape)
    if kind in _MEMBERS:
        members = _listed(shape.get(_MEMBERS[kind]), f"the {_MEMBERS[kind]} of a {kind}")
        return [curve for member in members for curve in _from_geojson(member)]
    if kind not in _LINE_DEPTH:
        raise InputError(
            f"a geometry of type {kind!r} has no curves; give lines or polygons "
            f"({', '.join(_LINE_DEPTH)}), or features or collections of those"
        )
    what = f"the coordinates of a {kind}"
    lines = [_listed(shape.get("coordinates"), what)]
    for _ in range(_LINE_DEPTH[kind]):
        lines = [_listed(part, what) for parts in lines for part in parts]
    curves = []
    for line in filter(None, lines):  # an empty geometry has a line without points
        points = _planar(line, what)
        closed = not kind.endswith("LineString") or (points[0] == points[-1]).all()
        curves.append(polygon(points) if closed else polyline(points))
    return curves


def _from_feature(feature: Mapping[str, Any]) -> list[Curve]:
    """Its geometry's curves, named after its property "name" if it has one."""
    if feature.get("geometry") is None:
        raise InputError(f"a feature has no geometry; leave it out: {feature!r:.80}")
    curves = _from_geojson(feature["geometry"])
    properties = feature.get("properties")
    name = properties.get("name") if isinstance(properties, Mapping) else None
    return [curve.named(name) for curve in curves] if isinstance(name, str) else curves


def _listed(values: Any, what: str) -> list[Any]:
    if not np.iterable(values) or isinstance(values, str | Mapping):
        raise InputError(f"{what} must be lists, as in GeoJSON; got {values!r:.80}")
    return list(values)


def _planar(values: Any, what: str) -> Reals:
    """Points (n, 2), from points (n, 2) or from points (n, 3) whose z is 0 up to rounding."""
    points = as_reals(values, what)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        raise InputError(
            f"{what} must be points (x, y) or (x, y, 0), of shape (n, 2) or (n, 3); "
            f"got shape {points.shape}"
        )
    height = np.abs(points[:, 2:]).max(initial=0)
    if height > measures.ULPS * np.abs(points).max():
        raise InputError(
            f"{what} must lie in the plane z = 0, but |z| reaches {height:.3g}; "
            "move or project the curve into that plane"
        )
    return points[:, :2]
