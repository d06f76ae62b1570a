"""What pictures show, read from matplotlib's artists and compared with closed forms."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text
from numpy.testing import assert_allclose

import igabem_petsc as ig
from igabem_petsc.io.plots.shading import METAL

GROUND = ig.polyline([(-np.inf, 0), (np.inf, 0)], name="ground")


def plane(solution, **options):
    """The axes of the field alone, which are quicker to make than the whole figure."""
    axes = Figure((6, 4.5)).add_subplot()
    solution.plot(ax=axes, **options)
    return axes


def polylines(axes, gid="field lines"):
    found = [c.get_segments() for c in axes.collections if c.get_gid() == gid]
    return [line @ [1, 1j] for lines in found for line in lines]


def level_lines(axes):
    """The polylines of each level that has any."""
    (drawn,) = (c for c in axes.collections if isinstance(c, ContourSet) and not c.filled)
    return {
        round(level, 12): [line @ [1, 1j] for line in lines if len(line)]
        for level, lines in zip(drawn.levels, drawn.allsegs, strict=True)
    }


def is_metal(axes, *points):
    fills = [c for c in axes.collections if isinstance(c, ContourSet) and c.filled]
    (path,) = (c.get_paths()[0] for c in fills if to_hex(c.get_facecolor()[0]) == METAL)
    loops = [Path(loop) for loop in path.to_polygons()]
    return [sum(loop.contains_point(point) for loop in loops) % 2 == 1 for point in points]


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def panel(axes):
    """The runs (K, 2) of a panel of boundary values."""
    return axes.collections[0].get_segments()


def steps(values):
    return np.diff(np.sort(values))


@pytest.fixture(scope="module")
def drain():
    """Two insulated wires that touch each other and their foil, which leaves pockets with cusps."""
    wires = [ig.Dirichlet(ig.circle((0.6 * s, 0), 0.2, name=f"{s:+}"), -s) for s in (-1, 1)]
    grounds = [ig.circle(radius=1.2, name="foil"), ig.circle((0, 1), 0.2, name="drain")]
    materials = [ig.Material(ig.circle((0.6 * s, 0), 0.6), 2.1) for s in (-1, 1)]
    conditions = [*wires, ig.Dirichlet(grounds, 0)]
    return plane(ig.solve(conditions, materials=materials, tolerance=1e-3))


@pytest.fixture(scope="module")
def bus():
    """One driven trace among grounded ones, on a slab."""
    traces = [ig.rectangle((0.4 * k, 0.12), (0.4 * k + 0.2, 0.155), f"d{k}") for k in range(5)]
    slab = ig.Material(ig.rectangle((-np.inf, 0), (np.inf, 0.12)), 4.3, name="prepreg")
    conditions = [ig.Dirichlet(traces[0], 1), ig.Dirichlet([*traces[1:], GROUND], 0)]
    return ig.solve(conditions, "exterior", materials=slab, tolerance=1e-3).plot()


def test_lines_of_a_ring_are_evenly_spaced_radii(coax):
    lines = polylines(plane(coax))
    for line in lines:
        assert_allclose(np.abs(line[[0, -1]]), [0.5, 1], atol=1e-3)
        assert_allclose(np.angle(line / line[0]), 0, atol=2e-3)
    assert_allclose(steps([np.angle(z[0]) for z in lines]), 2 * np.pi / len(lines), atol=2e-3)


def test_streamlines_have_equal_flux_and_go_around_the_plate(plate):
    lines = polylines(plane(plate, background=(0, 1)))
    streams = [-(np.sqrt(z - 1) * np.sqrt(z + 1)).real for z in lines]
    assert max(map(np.ptp, streams)) < 5e-3
    assert all(
        z[0].imag > 1 and z[-1].imag < -1
        for z, s in zip(lines, streams, strict=True)
        if abs(s[0]) < 1
    )
    inner = steps([stream.mean() for stream in streams if abs(stream.mean()) < 1.3])
    assert len(inner) > 20
    assert_allclose(inner, inner.mean(), rtol=0.02)


def test_lines_between_charged_strips():
    """They are level lines of the elliptic integral of 1 / √((z² - 1/4)(z² - 9/4))."""
    strips = [ig.Dirichlet(ig.polyline([(s / 2, 0), (1.5 * s, 0)]), s) for s in (-1, 1)]
    lines = polylines(plane(ig.solve(strips, "exterior", tolerance=1e-4)))
    assert len(lines) > 20
    for z in lines:
        middle = (z[1:] + z[:-1]) / 2
        slope = 1 / np.prod([np.sqrt(middle - tip) for tip in (-1.5, -0.5, 0.5, 1.5)], axis=0)
        assert np.abs(np.cumsum(slope * np.diff(z)).imag).max() < 0.02
        assert not (z.imag[1:-2] * z.imag[2:-1] < 0)[np.abs(np.abs(z.real[1:-2]) - 1) < 0.49].any()


def test_lines_cross_pockets_and_end_on_conductors(drain):
    ends = np.array([line[[0, -1]] for line in polylines(drain)])
    circles = [(-0.6, 0.2), (0.6, 0.2), (0, 1.2), (1j, 0.2)]
    misses = np.array([np.abs(np.abs(ends - centre) - radius) for centre, radius in circles])
    assert misses.min(axis=0).max() < 1e-3
    start, end = misses.argmin(axis=0).T
    assert (start == 0).sum() == (end == 1).sum() > 20
    assert (ends[end == 1, 1].imag > 0).mean() == pytest.approx(0.5, abs=0.05)
    # The field is odd in x, and so are its lines.
    mirrored = -ends[:, ::-1].conj()
    assert np.abs(ends[:, None] - mirrored).max(axis=2).min(axis=1).max() < 0.02


def test_lines_join_sources_in_proportion_to_their_strengths():
    sources = [ig.Source((0.5, 0), 2), ig.Source((-0.3, 0.3), -1)]
    lines = polylines(plane(ig.solve(ig.Dirichlet(ig.circle(), 0), sources=sources)))
    start, end = np.array([line[[0, -1]] for line in lines]).T
    assert (end == -0.3 + 0.3j).sum() == pytest.approx((start == 0.5).sum() / 2, abs=2)
    assert np.abs(np.append(start[start != 0.5], end[end != -0.3 + 0.3j])).min() > 0.999


def test_lines_follow_the_flux_of_a_tensor():
    """u = x, so the flux is along (2, 1)."""
    wall = ig.Dirichlet(ig.circle(), lambda x, y: x)
    lines = polylines(plane(ig.solve(wall, materials=ig.Material(None, [[2, 1], [1, 3]]))))
    assert len(lines) > 20
    assert max(np.ptp((z / (2 + 1j)).imag) for z in lines) < 1e-4


def test_lines_pass_a_contact_and_start_on_a_heated_core():
    solution = ig.solve(
        [ig.Robin(ig.circle(name="case"), 5, 20), ig.Contact(ig.circle(radius=0.6), 0.3)],
        materials=ig.Material(ig.circle(radius=0.3), 10, source=50),
        tolerance=1e-5,
    )
    ends = np.abs([line[[0, -1]] for line in polylines(plane(solution))])
    assert_allclose(ends, [[0.3, 1]] * max(len(ends), 20), atol=1e-3)


def test_lines_pass_through_the_junction_of_a_checkerboard():
    """Of a flux of 2√k, the poor squares carry only about (8/π) ln(1/r) outside a radius r."""
    squares = [ig.rectangle((-1, -1), (0, 0)), ig.rectangle((0, 0), (1, 1))]
    ends = [ig.Dirichlet(ig.polyline([(x, -1), (x, 1)]), x) for x in (-1, 1)]
    walls = ig.Neumann([ig.polyline([(-1, y), (1, y)]) for y in (-1, 1)], 0)
    materials = [ig.Material(square, 1e4) for square in squares]
    lines = polylines(plane(ig.solve([*ends, walls], materials=materials, tolerance=1e-3)))
    assert np.mean([np.abs(line).min() < 0.01 for line in lines]) > 0.9
    assert all(np.isclose(abs(z.real), 1) or z == 0 for line in lines for z in line[[0, -1]])


def test_a_level_line_is_right_inside_a_shield():
    shell = ig.Material([ig.circle(radius=1), ig.circle(radius=0.98)], 1e5)
    solution = ig.solve([], "exterior", materials=shell, applied_gradient=(1, 0))
    zero = np.concatenate(level_lines(plane(solution))[0])
    assert np.abs(zero.real).max() < 1e-3
    assert steps(zero.imag).max() < 0.1 and np.ptp(zero.imag) > 3


def test_the_error_makes_no_level_lines_beside_a_ground(drain):
    """u = 0 on x = 0 and on the grounds alone, though it is below the error in the cusps."""
    zero = np.concatenate(level_lines(drain)[0])
    off = [np.abs(zero.real), np.abs(np.abs(zero) - 1.2), np.abs(np.abs(zero - 1j) - 0.2)]
    assert np.min(off, axis=0).max() < 2e-3
    assert (np.abs(zero.real) > 0.03).sum() == 0


def test_level_lines_have_their_levels(coax):
    for level, lines in level_lines(plane(coax)).items():
        assert_allclose(-np.log2(np.abs(np.concatenate(lines))), level, atol=1e-3)


def test_metal_is_shaded_and_the_space_behind_a_ground_is_left_out(bus, drain):
    axes = bus.axes[0]
    points = (0.1, 0.14), (1.7, 0.14), (1, -0.01), (0.3, 0.14), (0.1, 0.06)
    assert is_metal(axes, *points) == [True, True, True, False, False]
    assert -0.07 * np.ptp(axes.get_xlim()) < axes.get_ylim()[0] < 0
    assert is_metal(drain, (0, 1), (0.6, 0), (0.3, 0.9), (1.1, 1.1)) == [True, True, False, True]


def test_a_shield_is_shown_without_its_empty_outside():
    coax = ig.capacitance([ig.circle(), ig.circle(radius=0.5)], tolerance=1e-4).solution([0, 1])
    axes = plane(coax)
    assert axes.get_xlim()[1] < 1.1
    assert is_metal(axes, (0, 0), (0.7, 0), (0.9, 0.9)) == [True, False, True]


def test_labels_cover_neither_each_other_nor_any_curve(bus, drain):
    for axes, count in ((bus.axes[0], 8), (drain, 7)):
        axes.figure.draw_without_rendering()
        boxes = [Text.get_window_extent(text) for text in axes.texts]
        assert len(boxes) == count
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
        assert all(axes.bbox.contains(*p) for box in boxes for p in box.corners())
        for line in polylines(axes, "u given") + polylines(axes, "interface"):
            path = Path(axes.transData.transform(line[:, None].view(float)))
            assert not any(path.intersects_bbox(box, filled=False) for box in boxes)


def test_labels_are_beside_what_they_name_and_can_be_left_out(bus, coax):
    places = {text.get_text(): text.get_position() for text in bus.axes[0].texts}
    assert_allclose([places[f"d{k}"][0] for k in range(5)], 0.1 + 0.4 * np.arange(5), atol=0.1)
    assert not plane(coax, labels=False).texts
    assert not ig.plot(GROUND, labels=False).axes[0].texts


def test_faint_corners_have_no_spikes(bus):
    """The last trace has a thousandth of the charge, though its corners are singular too."""
    runs = panel(bus.axes[2])
    heights = [np.abs(run[:, 1]).max() for run in runs]
    assert max(heights[16:20]) < 0.01 * max(heights[:4])
    assert all((run[:, 1] > 0).all() for run in runs[:4])
    assert all((run[:, 1] < 0).all() for run in runs[4:8])


def test_the_density_keeps_its_sign_at_a_jump():
    lid, box = ig.polyline([(0, 1), (1, 1)]), ig.polyline([(0, 1), (0, 0), (1, 0), (1, 1)])
    solution = ig.solve([ig.Dirichlet(lid, 1), ig.Dirichlet(box, 0)], tolerance=1e-4)
    on_lid, *on_box = panel(solution.plot(labels=False).axes[2])
    assert on_lid[:, 1].min() == pytest.approx(2.01497, rel=1e-3)  # by the Fourier series
    assert np.concatenate(on_box)[:, 1].max() < 0


def test_a_robin_wall_shows_its_heat_flux_in_si_units():
    """A source f in a disc of radius r leaves by f r / 2 all around."""
    wall, source = ig.Robin(ig.circle(radius=10), 5, 300), ig.Material(None, 0.02, source=1e4)
    field, bar, flux, _ = ig.solve(wall, materials=source, physics="heat", units="mm").plot().axes
    assert legend_of(field) == ["Robin", "isotherm"]
    assert (bar.get_ylabel(), flux.get_ylabel()) == ("temperature T (K)", "heat flux (W/m²)")
    assert_allclose(np.concatenate(panel(flux))[:, 1], -50, rtol=1e-6)


def test_a_wire_has_circles_of_flux_and_its_current_is_marked():
    wire = ig.Material(ig.circle(), current=-500, name="wire")
    wall = ig.Dirichlet(ig.circle(radius=3), 0)
    figure = ig.solve(wall, materials=wire, physics="magnetostatics", units="mm").plot()
    field, bar = figure.axes[:2]
    assert {"flux line", "current in", "peak: 0.1 T"} <= set(legend_of(field))  # μ₀ I / 2π r
    assert bar.get_ylabel() == "flux density |B| (T)" and not polylines(field)
    (cross,) = (line for line in field.lines if str(line.get_marker()) == "x")
    assert_allclose(cross.get_xydata(), 0, atol=0.01)
    radii = [np.abs(np.concatenate(lines)) for lines in level_lines(field).values()]
    assert max(map(np.ptp, radii)) < 5e-3
    assert "wire: -500 A" in {text.get_text() for text in field.texts}
    assert legend_of(ig.plot(wire).axes[0]) == ["wire: -500 A"]


def test_a_magnet_has_its_arrow_and_flux_lines_along_it():
    """Inside a round magnet B is uniform, and half the remanence."""
    magnet = ig.Material(ig.circle(), remanence=(0.6, 0.8))
    axes = plane(ig.solve([], "exterior", materials=magnet, physics="magnetostatics", units="mm"))
    (arrow,) = (line.get_marker() for line in axes.lines if np.ndim(line.get_marker()))
    assert_allclose(arrow[0], (0.6, 0.8))
    lines = [np.concatenate(lines) for lines in level_lines(axes).values()]
    assert max(np.ptp((z[np.abs(z) < 0.999] / (0.6 + 0.8j)).imag) for z in lines) < 1e-4
    assert legend_of(axes) == ["peak: 0.5 T"]


def ball(radius, name=None):
    return ig.arc((0, 0), radius, -90, 90, name=name)


def test_a_charged_sphere_has_rays_of_equal_flux_around_the_axis():
    """Stokes' stream function of 1/R is cos θ, and the plane's conjugate would be θ."""
    axes = plane(ig.solve(ig.Dirichlet(ball(1), 1), "exterior", axisymmetric=True, tolerance=1e-5))
    cosines = [line.imag / np.abs(line) for line in polylines(axes)]
    assert max(map(np.ptp, cosines)) < 2e-3
    assert_allclose(steps([c.mean() for c in cosines]), 2 / len(cosines), rtol=0.03)
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_xlim()[0]) == ("r", "z", 0)
    assert len(axes.spines["left"].get_linestyle()[1]) == 4  # a dash and a dot
    assert is_metal(axes, (1e-6, 0), (1e-6, 0.99), (1e-6, 1.01)) == [True, True, False]


def test_the_outside_of_a_grounded_can_is_left_out():
    spheres = ig.capacitance([ball(1), ball(2)], axisymmetric=True, tolerance=1e-4)
    assert plane(spheres.solution([1, 0])).get_xlim()[1] < 2.2
    assert is_metal(plane(spheres.solution([0, 1])), (0.5, 0), (2.1, 0)) == [True, False]
