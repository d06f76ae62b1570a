"""Curves from other libraries, against those libraries' own evaluation."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
import splipy
from geomdl import NURBS, multi
from geomdl import BSpline as geomdl_splines
from numpy.testing import assert_allclose
from scipy import interpolate
from splipy import curve_factory

import igabem_petsc as ig
from igabem_petsc.geometry.curves.foreign import as_curves

ANGLES = np.linspace(0, 2 * np.pi, 13)
LOOP = (np.array([np.cos(ANGLES), np.sin(ANGLES)]) * (2 + np.cos(3 * ANGLES) / 3)).T.round(12)
FRAME = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2.5)


def check(thing, evaluate, interval, closed):
    (curve,) = ig.curves_from(thing)
    assert (curve.interval, curve.closed) == (pytest.approx(interval), closed)
    s = np.linspace(*interval, 41)
    assert_allclose(curve(s), np.array(evaluate(s))[:, :2], rtol=0, atol=1e-13)
    return curve


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize("periodic", [False, True])
def test_scipy(degree, periodic):
    s, points = (ANGLES, LOOP) if periodic else (ANGLES[:9], LOOP[:9])
    ends = "periodic" if periodic else None
    for values, axis in ((points, 0), (points.T, 1), (np.pad(points, [(0, 0), (0, 1)]), 0)):
        spline = interpolate.make_interp_spline(s, values, degree, bc_type=ends, axis=axis)
        check(spline, lambda t, f=spline: np.moveaxis(f(t), f.axis, 0), (0, s[-1]), periodic)
    tck, _ = interpolate.splprep(points.T.copy(), k=degree, s=0.01, per=periodic)
    check(tck, lambda t: np.transpose(interpolate.splev(t, tck)), (0, 1), periodic)


def test_scipy_with_complex_and_spare_coefficients_on_unclamped_knots():
    spline = interpolate.BSpline(np.arange(9.0), LOOP[:, 0] + 1j * LOOP[:, 1], 2)
    check(spline, lambda t: np.column_stack([spline(t).real, spline(t).imag]), (2, 6), False)


@pytest.mark.skipif(not hasattr(interpolate, "make_splprep"), reason="new in SciPy 1.15")
def test_make_splprep():
    spline, _ = interpolate.make_splprep(LOOP[:9].T, s=0.01)
    check(spline, lambda t: spline(t).T, (0, 1), False)


def from_geomdl(points, knots, weights=None):
    kind = geomdl_splines.Curve if weights is None else NURBS.Curve
    curve = kind(normalize_kv=False)
    curve.degree = len(knots) - len(points) - 1
    curve.ctrlpts = points.tolist()
    if weights is not None:
        curve.weights = list(weights)
    curve.knotvector = list(map(float, knots))
    return curve


@pytest.mark.parametrize("columns", [0, 1], ids=["2D", "3D"])
@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("periodic", [False, True])
def test_geomdl(periodic, rational, columns):
    rows = np.arange(15) % 12 if periodic else np.arange(6)
    knots = np.arange(19) if periodic else [3, 3, 3, 3, 4, 9, 15, 15, 15, 15]
    points = np.pad(LOOP[rows], [(0, 0), (0, columns)])
    theirs = from_geomdl(points, knots, 1 + rows / 5 if rational else None)
    assert check(theirs, theirs.evaluate_list, (3, 15), periodic).name is None


def test_a_geomdl_container_keeps_its_curves_names():
    parts = [from_geomdl(LOOP[k : k + 2], [0, 0, 1, 1]) for k in range(2)]
    parts[1].name = "lid"
    container = multi.CurveContainer(parts)
    assert [curve.name for curve in as_curves([container, parts[1]])] == [None, "lid", "lid"]
    assert [curve.name for curve in ig.curves_from(container, name="all")] == ["all", "all"]


@pytest.mark.parametrize(
    ("theirs", "closed"),
    [
        (curve_factory.circle(2, center=(1, 3)), True),
        (curve_factory.circle(type="p4C1"), True),
        (curve_factory.circle().set_dimension(3).rotate(np.pi, (1, 0, 0)), True),
        (curve_factory.circle().refine(1).raise_order(1), True),
        (curve_factory.circle_segment(2.5), False),
        (curve_factory.n_gon(5), True),
        (curve_factory.cubic_curve(LOOP, curve_factory.Boundary.PERIODIC), True),
        (curve_factory.cubic_curve(LOOP[:7]), False),
    ],
)
def test_splipy(theirs, closed):
    check(theirs, theirs.evaluate, (theirs.start(0), theirs.end(0)), closed)


@pytest.mark.parametrize(
    ("shape", "closed"),
    [
        (shapely.LineString(LOOP[:5]), [False]),
        (shapely.LineString(LOOP), [True]),
        (shapely.LinearRing(LOOP[:5]), [True]),
        (shapely.force_3d(FRAME), [True, True]),
        (shapely.MultiLineString([LOOP[:3], LOOP[4:7]]), [False, False]),
        (shapely.MultiPolygon([FRAME, shapely.box(5, 5, 6, 7)]), [True] * 3),
        (
            shapely.GeometryCollection([shapely.LineString(LOOP[:2]), shapely.Polygon(), FRAME]),
            [False, True, True],
        ),
    ],
    ids=lambda value: getattr(value, "geom_type", ""),
)
def test_shapely(shape, closed):
    curves = ig.curves_from(shape)
    assert [curve.closed for curve in curves] == closed
    assert sum(curve.interval[1] for curve in curves) == pytest.approx(shape.length, rel=1e-14)
    corners = np.vstack([curve.control_points for curve in curves])
    assert_allclose(corners, shapely.get_coordinates(shape), rtol=0, atol=0)


def test_features_are_named_by_their_properties():
    features = [
        {"type": "Feature", "geometry": FRAME.__geo_interface__, "properties": {"name": "frame"}},
        {"type": "Feature", "geometry": shapely.LineString(LOOP[:2]), "properties": None},
    ]
    collection = {"type": "FeatureCollection", "features": features}
    for thing in (collection, SimpleNamespace(__geo_interface__=collection), iter(features)):
        assert [curve.name for curve in as_curves(thing)] == ["frame", "frame", None]


def test_the_hole_of_a_polygon_is_a_hole_of_the_domain():
    # Around a hole, ln r is harmonic, and its flux through the outline is 2π.
    outline, hole = ig.curves_from(FRAME)
    data = ig.Dirichlet([outline, hole], lambda x, y: np.log(np.hypot(x - 1.5, y - 1.7)))
    assert ig.solve(data, tolerance=1e-5).flux(outline) == pytest.approx(2 * np.pi, rel=1e-4)


@pytest.mark.parametrize(
    ("thing", "phrase"),
    [
        (None, "expected a Curve"),
        ("circle", "expected a Curve.*'circle'"),
        (np.array(1.0), "expected a Curve"),
        (LOOP, "expected a Curve"),
        (splipy.Surface(), "expected a Curve"),
        ([], "no curves"),
        (shapely.Polygon(), "no curves"),
        (shapely.LineString(), "no curves"),
        (shapely.Point(0, 0), "'Point' has no curves"),
        (shapely.force_3d(FRAME, 1), "plane z = 0"),
        (curve_factory.circle(normal=(0, 1, 1)), "plane z = 0"),
        (interpolate.make_interp_spline(ANGLES, ANGLES), r"\(x, y\).*got shape \(13,\)"),
        (interpolate.splrep(ANGLES, ANGLES), r"\(x, y\)"),
        (NURBS.Curve(), "control points"),
        ({"type": "Polygon", "coordinates": [1, 2]}, "must be lists"),
        ({"type": "LineString", "coordinates": [[0, 0], [1]]}, "rows of equal length"),
        ({"type": "FeatureCollection", "features": [3]}, "expected a GeoJSON"),
        ({"type": "Feature", "geometry": None}, "no geometry"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_refusals(thing, phrase):
    with pytest.raises(ig.InputError, match=phrase):
        as_curves(thing)
