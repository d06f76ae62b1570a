"""Derivatives by control points and coefficients: references, differences and identities."""

import json
import pickle

import numpy as np
import pytest
from numpy import inf, pi
from pytest import approx

import igabem_petsc as ig

BOX = ig.rectangle((-5, 0), (5, 5))
SLAB = ig.rectangle((-5, 0), (5, 1))
SHIELD = ig.circle(radius=2.5)
TURN = np.array([[0, 1], [-1, 0]])


def solved(conductors, materials=None, tolerance=1e-9, **options):
    return ig.capacitance(
        conductors, materials=materials, tolerance=tolerance, derivatives=True, **options
    )


def difference(function, step):
    """The derivative at 0, to fourth order."""
    near, far = (function(k * step) - function(-k * step) for k in (1, 2))
    return (8 * near - far) / (12 * step)


def assert_close(derivative, exact, limit):
    """Within `limit`, and within the estimate but for a hundredth of it that `exact` may be off."""
    error = np.abs(derivative.value - exact)
    assert (error < limit).all() and (error < derivative.estimate + limit / 100).all()


def strip(thickness):
    return (
        ig.rectangle((-1, 1), (1, 1 + thickness)) if thickness else ig.polyline([(-1, 1), (1, 1)])
    )


@pytest.mark.parametrize(
    ("thickness", "permittivity", "by_width", "by_height"),
    [
        (0.1, 4.4, 4.721094213, -9.25936003),
        (0, 4.4, 4.723103492, -9.10225524),
        (0.1, 1, 1.311831446, -2.287884785),
        (0, 1, 1.313146504, -2.198691475),
    ],
)
def test_a_boxed_microstrip(thickness, permittivity, by_width, by_height):
    trace = strip(thickness)
    result = solved([trace, BOX], ig.Material(SLAB, permittivity), 1e-11)
    wider = result.derivative({trace: trace.control_points * (0.5, 0)})
    higher = result.derivative({trace: (0, 1), SLAB: SLAB.control_points * (0, 1)})
    assert wider.value[0, 0] == approx(by_width, abs=1e-9)
    assert higher.value[0, 0] == approx(by_height, abs=1e-8)


def test_fifty_control_points():
    angle = 2 * pi * np.arange(50) / 50
    net = (1 + 0.3 * np.cos(3 * angle) + 0.1 * np.sin(7 * angle)) * np.exp(1j * angle)
    net = np.column_stack([net.real, net.imag])
    curve = ig.Curve(3, np.arange(57), [*net, *net[:3]], closed=True, name="spline")
    gradient = solved([curve, ig.circle(radius=2)], tolerance=1e-10).shape_gradient("spline").value
    assert gradient.shape == (53, 2, 2, 2) and not gradient[50:].any()
    gradient = gradient[:50, :, 0, 0]
    assert [*gradient[0], gradient[10, 1]] == approx(
        [0.71646934, -0.25285104, 0.09783315], abs=1e-8
    )
    assert (gradient * net).sum() == approx(18.3857128, abs=1e-7)


def scene(seed):
    """Control points of a polygon, a bent sheet, and a dielectric that crosses the polygon."""
    random = np.random.default_rng(seed)
    plans = (
        [(-1.5, 0), (0.1, -1.6), (0.1, 1.2)],
        [(0.3, 1.2), (1, 0.9), (1.4, 1.3)],
        [(-0.8, 0), (0, -1.2), (1.4, -0.7), (1.1, 0.5), (0, 0.4)],
    )
    return [np.array(plan) + random.uniform(-0.1, 0.1, np.shape(plan)) for plan in plans]


def built(corners, bends, net):
    outline = ig.Curve(2, np.arange(10), [*net, *net[:2]], [1, 2, 1, 0.7, 1, 1, 2], closed=True)
    return ig.polygon(corners), ig.polyline(bends), outline


def scene_solved(points, tolerance):
    polygon, sheet, outline = curves = built(*points)
    return curves, solved([polygon, sheet, SHIELD], ig.Material(outline, 5), tolerance)


@pytest.mark.parametrize("seed", range(2))
def test_gradients_agree_with_differences_and_with_the_identities(seed):
    points = scene(seed)
    curves, result = scene_solved(points, 1e-7)
    gradients = [result.shape_gradient(curve) for curve in (*curves, SHIELD)]

    assert result.shape_gradient(curves[1], (2, 0)).value == approx(gradients[1].value[..., 2, 0])

    def along(velocities):
        pairs = list(zip(velocities, gradients, strict=False))
        value = sum(np.tensordot(v, g.value[: len(v)], 2) for v, g in pairs)
        estimate = sum(np.tensordot(np.abs(v), g.estimate[: len(v)], 2) for v, g in pairs)
        return gradients[0]._make((value, estimate))

    random = np.random.default_rng(seed)
    velocities = [random.uniform(-1, 1, own.shape) for own in points]

    def moved(step):
        changed = [own + step * v for own, v in zip(points, velocities, strict=True)]
        return scene_solved(changed, 1e-9)[1].matrix

    limit = 100 * 1e-7 * result.matrix.max()
    assert_close(along(velocities), difference(moved, 4e-3), limit)
    everything = [curve.control_points for curve in (*curves, SHIELD)]
    for motion in (lambda z: 0 * z + (1, 0), lambda z: 0 * z + (0, 1), lambda z: z @ TURN, np.copy):
        assert_close(along([motion(own) for own in everything]), 0, limit)


@pytest.mark.parametrize(
    ("radius", "distance", "size", "origin"),
    [(1e-6, 3, 1, 0), (1, 2 + 1e-6, 1, 0), (0.5, 3, 1e-9, 0), (0.5, 3, 1, 1e6)],
)
def test_two_wires_of_any_size_and_gap(radius, distance, size, origin):
    wire = ig.circle((origin + distance * size, origin), radius * size)
    found = solved([wire, ig.circle((origin, origin), size)]).derivative({wire: (size, 0)})
    x = (distance**2 - radius**2 - 1) / (2 * radius)
    exact = -2 * pi / np.arccosh(x) ** 2 / np.sqrt(x * x - 1) * distance / radius
    assert_close(found, exact * np.array([[1, -1], [-1, 1]]), 1e-7 * abs(exact))


def test_an_infinite_plane_moves_as_a_whole():
    plane = ig.polyline([(-inf, 0), (inf, 0)])
    result = solved([ig.circle((0, 2)), plane], permittivity=3)
    exact = -6 * pi / np.arccosh(2) ** 2 / np.sqrt(3)
    assert result.derivative({plane: (0, -1)}).value[0, 0] == approx(exact, rel=1e-8)
    with pytest.raises(ig.InputError, match="tilt"):
        result.derivative({plane: [(0, 0), (0, 1)]})
    with pytest.raises(ig.InputError, match="infinite"):
        result.shape_gradient(plane)


def test_a_coat_by_its_coefficient_and_its_radius():
    outline = ig.circle(radius=2)
    coat = ig.Material(outline, 3, name="coat")
    result = solved([ig.circle(), SHIELD], coat)
    resistance = np.log(2) / 3 + np.log(1.25)
    factor = -2 * pi / resistance**2
    copy = pickle.loads(pickle.dumps(result.detached()))
    assert result.derivative(coat).value[0, 0] == approx(factor * -np.log(2) / 9)
    assert copy.derivative("background").value[0, 0] == approx(factor * -np.log(1.25))
    grown = copy.derivative({outline: outline.control_points / 2})
    assert grown.value[0, 0] == approx(factor * (1 / 3 - 1) / 2, rel=1e-8)


def wedge(shift):
    """It touches the plate with the exponent 0.006, and `shift` opens one of its angles."""
    outline = ig.polygon([(0.5, 0), (1 + shift, 1), (-0.3, 1)])
    conductors = [ig.polyline([(-1, 0), (2, 0)]), ig.polyline([(0, 0.8), (0.3, 2)])]
    return conductors, outline, 1e4, {outline: [(0, 0), (1, 0), (0, 0), (0, 0)]}


def resting_wire(shift):
    wire = ig.circle((2 + shift, 2))
    return [wire, BOX], SLAB, 4, {wire: (1, 0)}


def plated_rod(shift):
    """The plating and the rod's outline run through one circle with different parameters."""
    plating, outline = ig.arc((0, 0), 1 + shift, 20, 130), ig.circle(radius=1 + shift)
    return [plating, SHIELD], outline, 3, {c: c.control_points for c in (plating, outline)}


def stalling_tip(shift):
    curve = ig.Curve(3, [0] * 4 + [1] * 4, [(0, 0), (0, 0), (1 + shift, 1), (2, 0)])
    return [curve, SHIELD], ig.circle((-1, 0), 0.5), 2, {curve: [(0, 0), (0, 0), (1, 0), (0, 0)]}


@pytest.mark.parametrize("case", [wedge, resting_wire, plated_rod, stalling_tip])
def test_hard_vertices(case):
    def matrix(shift):
        conductors, outline, coefficient, _ = case(shift)
        return solved(conductors, ig.Material(outline, coefficient)).matrix

    conductors, outline, coefficient, motion = case(0)
    result = solved(conductors, ig.Material(outline, coefficient), 1e-7)
    assert_close(result.derivative(motion), difference(matrix, 1e-2), 1e-5 * result.matrix.max())


def test_curves_that_end_on_each_other_move_together():
    points = np.array([(0, 0), (1, 0), (0.3, 1), (0, 0)])
    sides = [ig.polyline(points[k : k + 2]) for k in range(3)]
    whole = ig.polygon(points[:3])
    expected = solved([whole, SHIELD]).shape_gradient(whole).value[1:3]
    assert solved([sides, SHIELD]).shape_gradient(sides[1]).value == approx(expected, abs=1e-7)


def test_a_motion_that_parts_curves_has_no_derivative():
    trace = strip(0).named("trace")
    result = solved([trace, BOX], ig.Material(SLAB, 4.4, name="slab"), 1e-6)
    with pytest.raises(ig.InputError, match=r"'(trace|slab)' and '(trace|slab)', which meet at \("):
        result.derivative({trace: (0, 1)})
    with pytest.warns(UserWarning, match="2 of the derivatives do not exist"):
        gradient = result.shape_gradient(trace).value[:, :, 0, 0]
    assert np.isnan(gradient[:, 1]).all()
    assert gradient[:, 0] == approx([-4.723103492, 4.723103492], rel=1e-5)


def test_messages_list_what_can_be_asked():
    conductors = {"core": ig.circle(), "shield": SHIELD}
    result = solved(conductors, ig.Material(ig.circle(radius=2), 2, name="coat"), 1e-4)
    with pytest.raises(ig.InputError, match=r"'coat', 'background'.*motion"):
        result.derivative("width")
    with pytest.raises(ig.InputError, match="'core', 'shield', 'coat'"):
        result.shape_gradient("wire")
    with pytest.raises(ig.InputError, match="no curve of this problem"):
        result.shape_gradient(BOX)
    with pytest.raises(ig.InputError, match="each of its 9 points"):
        result.derivative({SHIELD: [(1, 0), (0, 1)]})
    with pytest.raises(ig.InputError, match="index of the entry"):
        result.shape_gradient("core", entry=(0, 2))
    with pytest.raises(ig.InputError, match="derivatives=True"):
        ig.capacitance(conductors, tolerance=1e-4).derivative("background")


@pytest.mark.parametrize(
    ("outer", "inner", "reason"),
    [
        (ig.Robin(SHIELD, 2), ig.Dirichlet(ig.circle(), 1), "Robin"),
        (ig.Dirichlet(SHIELD, lambda x, y: x), ig.Flux(ig.circle(), 1), "both potentials and"),
        (ig.Dirichlet(SHIELD, 0), ig.Flux(ig.circle(), lambda x, y: x), "flux is a function"),
        (ig.Flux(SHIELD, 1), ig.Flux(ig.circle(), -2.5), "unbalance"),
        (ig.Dirichlet(SHIELD, 0), ig.Dirichlet(ig.circle(), lambda x, y, nx, ny: nx), "normal"),
    ],
)
def test_an_energy_that_is_not_stationary_says_why(outer, inner, reason):
    with pytest.raises(ig.InputError, match=reason):
        ig.solve([outer, inner], tolerance=1e-3).shape_gradient(SHIELD)


def test_a_loaded_solution_has_the_derivative_of_its_energy(tmp_path):
    outline = ig.circle(radius=2)
    walls = [ig.Dirichlet(ig.circle(), 3), ig.Dirichlet(SHIELD, 1)]
    ig.solve(walls, materials=ig.Material(outline, 3)).save(tmp_path / "coax.npz")
    found = ig.load(tmp_path / "coax.npz").derivative({outline: outline.control_points / 2})
    assert found.value == approx(8 * pi / 3 / (np.log(2) / 3 + np.log(1.25)) ** 2, rel=1e-8)


def test_two_ranks_and_the_fast_matrix(mpiexec):
    code = """
import igabem_petsc as ig
trace = ig.rectangle((-1, 1), (1, 1.1))
conductors = [trace, ig.rectangle((-5, 0), (5, 5))]
options = {"mat_type": "fast", "tolerance": 1e-10, "derivatives": True}
result = ig.capacitance(conductors, **options)
if ig.rank() == 1:
    print(result.derivative({trace: trace.control_points * (0.5, 0)}).value[0, 0])
"""
    assert json.loads(mpiexec(2, "-c", code).stdout) == approx(1.311831446, abs=2e-9)


@pytest.mark.parametrize(("gap", "by_width"), [(1e-6, 4.72107553), (1e-4, 4.71921397)])
def test_a_trace_above_a_sliver_of_air(gap, by_width):
    """The references are fourth-order differences of the capacitance at the tolerance 1e-11."""
    trace = ig.rectangle((-1, 1 + gap), (1, 1.1))
    result = solved([trace, BOX], ig.Material(SLAB, 4.4), 1e-4)
    value, estimate = result.derivative({trace: trace.control_points * (0.5, 0)})
    assert abs(value[0, 0] - by_width) < min(estimate[0, 0], 1e-4)


def test_a_corner_map_of_several_cells_keeps_the_field_at_its_origin():
    """The interface is cut to 5e-7 of its length. The reference is a fourth-order difference."""
    foot, top = -0.0005250946256557898, 0.33859286635467406
    points = [(-0.5, foot), (0.5, foot), (0.48757399992458456, top), (-0.2760575064998999, top)]
    trace = ig.polygon(points)
    box = ig.rectangle((-2, -0.5), (2, 2))
    outline = ig.rectangle((-2, -0.5), (2, 0))
    result = solved([trace, box], ig.Material(outline, 7.483632088133139), 1e-12)
    assert result.shape_gradient(trace, (0, 0)).value[1, 0] == approx(14.1393419, abs=1e-7)


def test_the_estimate_covers_a_wire_that_slides_close_to_a_plane():
    wire = ig.circle((0.3, 1 + 1e-5), 1)
    plane = ig.polyline([(-inf, 0), (inf, 0)])
    value, estimate = solved([wire, plane], tolerance=1e-4).derivative({wire: (1, 0)})
    assert abs(value[0, 0]) < estimate[0, 0]


def test_a_solution_knows_its_materials(tmp_path):
    inner, outer = ig.Material(ig.circle(radius=2), 3), ig.Material(SHIELD, 5, name="coat")
    walls = [ig.Dirichlet(ig.circle(), 1), ig.Dirichlet(ig.circle(radius=3), 0)]
    field = ig.solve(walls, materials=[outer, inner], tolerance=1e-4)
    factor = field.energy() ** 2 / (2 * pi)
    assert field.derivative(inner).value == approx(factor * np.log(2) / 9, rel=1e-5)
    growth = (field.shape_gradient("coat").value * SHIELD.control_points).sum()
    assert growth == approx(factor * (1 - 1 / 5), rel=1e-5)
    assert field.derivative({"coat": SHIELD.control_points}).value == approx(growth)
    assert field.material_peak_field(inner).value == approx(field.energy() / (6 * pi), rel=1e-3)
    field.save(tmp_path / "field.npz")
    for result in (field, ig.load(tmp_path / "field.npz")):
        for foreign in (ig.Material(ig.circle(radius=1.5), 3), ig.Material(None, 77)):
            with pytest.raises(ig.InputError, match="no derivative by"):
                result.derivative(foreign)
        with pytest.raises(ig.InputError, match="is no c"):
            result.derivative({ig.polyline([(3, 0), (4, 1)]): (1, 0)})
