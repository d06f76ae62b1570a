"""Closing gaps, dropping doubles, reporting what stays open, and naming conductors."""

import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from igabem_petsc.errors import InputError
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint
from igabem_petsc.geometry.measures import WELD
from igabem_petsc.io.drawings.drawing import assemble
from igabem_petsc.io.drawings.piece import DrawnItem, bezier, chord_arc
from igabem_petsc.io.drawings.sheet import Sheet

SQUARE = [0, 1, 1 + 1j, 1j, 0]


def lines(space, *points, layer="0"):
    for a, b in pairwise(points):
        space.add_line((a.real, a.imag), (b.real, b.imag), {"layer": layer})


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.integers(-6, 6), st.integers(-13, -5), st.sampled_from([0, 1e3]))
def test_any_order_direction_scale_and_noise(measure, seed, power, noise, shift):
    rng, scale, pieces = np.random.default_rng(seed), 10.0**power, []
    edges = [(0, 4, 0), (4, 4 + 2j, np.pi), (4 + 2j, 2j, 0), (2j, 0, np.pi), (2, 2 + 1j, 0)]
    for k in rng.permutation(5):
        *ends, sweep = edges[k]
        ends = scale * (np.array(ends) + 10.0**noise * np.exp(7j * rng.random(2)) + shift)
        bulge = np.tan(sweep / 4)
        piece = chord_arc(*ends, bulge) if rng.random() < 0.5 else chord_arc(*ends[::-1], -bulge)
        pieces.append(piece.placed(np.eye(3), DrawnItem()))
    drawing = assemble(Sheet(pieces), "a", None, None, None, None)
    assert measure.length(drawing) / scale == approx(9 + 2 * np.pi, abs=20 * 10.0**noise + 1e-10)
    assert len(measure.loose_ends(drawing)) == 2  # those of the slit
    assert (len(drawing.conductors), drawing.gaps) == (1, ())
    arrange_disjoint(drawing.curves, False)


def test_lines_give_way_to_arcs_and_layers_meet_exactly(space, dxf, measure):
    space.add_arc((0, 0), 1, 0, 180, dxfattribs={"layer": "Dirichlet"})
    lines(space, 1 + 1e-5j, -1 - 2e-5, layer="Neumann")
    arc, line = dxf(layer="dirichlet"), dxf(layer="NEUMANN")
    assert np.abs(measure.points(arc)) == approx(1, rel=1e-15)
    assert measure.ends(line) == approx([1, -1], abs=1e-15)
    assert line.notes == ("closed 2 gaps, the widest 2e-05 at (-1, 0)",)
    assert arc.gaps == line.gaps == ()


@pytest.mark.parametrize("width", [1e-3, 0.1])
def test_a_gap_in_a_hole_is_named_and_its_mend_works(space, dxf, measure, width):
    space.add_circle((0, 0), 50, {"layer": "wall"})
    lines(space, *SQUARE[:-1], 1j * width, layer="hole")
    drawing = dxf()
    (gap,) = drawing.gaps
    assert (*gap.position, gap.size) == approx((0, width / 2, width)) and gap.names == ("hole",)
    with pytest.raises(InputError, match=f"gap of {width:g} at .* in 'hole'") as error:
        drawing.require_closed()
    mended = dxf(gap=float(re.search(r"gap=([\d.]+\d)", str(error.value))[1]))
    assert not len(measure.loose_ends(mended))
    assert mended.gaps == dxf(layer="wall").gaps == dxf(closed=False).gaps == ()


def test_a_loop_with_a_gap_at_every_corner_is_reported(space, dxf):
    for a, b in pairwise(SQUARE):
        lines(space, a, a + 0.98 * (b - a))
    assert [gap.size for gap in dxf().gaps] == approx([0.02] * 4)


def test_true_slits_have_no_gaps(space, dxf):
    space.add_circle((0, 0), 20)
    space.add_arc((5, 5), 1, 20, 340)
    for a, b in [(-3, -1.02), (-1, 1), (1.02, 3), (-5j, 2 - 5j), (-5.01j, 2 - 5.01j), (18j, 20j)]:
        lines(space, a, b)
    drawing = dxf()
    assert (drawing.gaps, drawing.notes, len(drawing.conductors)) == ((), (), 7)
    with pytest.raises(InputError, match="declared closed but has an open end"):
        dxf(closed=True)


@pytest.mark.parametrize("miss", [0, 1e-7, -1e-7, -1e-5])
def test_tees_are_made_exact_on_hosts_that_move(space, dxf, measure, miss):
    space.add_circle((0, 0), 3)
    lines(space, (3 - miss) * np.exp(1j), 2 * np.exp(1j))
    lines(space, 0, 1 + 1e-6j)
    lines(space, 1, 1 + 1j, 0)
    lines(space, 0.5 + 5e-7j - 1j * miss, 0.5 - 1j)
    drawing = dxf()
    assert abs(measure.ends(drawing)[2]) == approx(3, abs=1e-14)
    a, b, foot = measure.ends(drawing)[[4, 5, -2]]
    assert ((foot - a) / (b - a)).imag == approx(0, abs=1e-15)
    assert len(drawing.conductors) == 2
    arrange_disjoint(drawing.curves, False)


def test_a_tee_too_far_to_close_is_reported(space, dxf):
    lines(space, *SQUARE)
    lines(space, 0.5 + 2e-4j, 0.5 + 0.5j)
    assert dxf().gaps[0].size == approx(2e-4)
    assert dxf(gap=1e-3).gaps == ()


@pytest.mark.parametrize(
    "chains",
    [
        [[0, 1], [1e-5j, 1 + 1e-5j]],
        [[0, 1], [1.0001, 2]],
        [[0, 1], [0.3 + 1e-5j, 0.6 + 1e-5j]],
        [SQUARE, [-1e-5j, 1 - 1e-5j]],
        [SQUARE, [z + 1 + 1e-7 for z in SQUARE]],
        [SQUARE, [0.5 + 0.5j + 1e-7 * z for z in SQUARE]],
        [SQUARE, [0.5 + 0.5j, 0.5 + 0.5j + 1e-7]],
        [[0, 1, 1 + 1e-7j, 1e-7j, 0], [2, 3]],
        [[1e4 * z - 9 - 9j for z in SQUARE], [0, 1], [1.001, 2]],
    ],
)
def test_thin_gaps_and_small_features_survive(space, dxf, measure, chains):
    for chain in chains:
        lines(space, *chain)
    drawing = dxf()
    assert (len(drawing.conductors), drawing.notes) == (len(chains), ())
    assert len(drawing.curves) == sum(len(chain) - 1 for chain in chains)


@pytest.mark.parametrize(
    "extra",
    [[1, 0], [0, 1], [0.2, 0.7], [1e-7j, 1 - 1e-7], [1, 1], [1, 1 + 1e-8], [1 + 1e-8, 1 + 2e-8]],
)
def test_doubles_and_slivers_are_dropped(space, dxf, measure, extra):
    lines(space, *extra)
    space.add_lwpolyline([(0, 0), (1, 0), (1, 1), (0, 1)], close=True)
    drawing = dxf()
    assert len(drawing.curves) == 1 and drawing.curves[0].closed
    assert measure.area(drawing) == approx(1, abs=1e-14)
    assert "dropped 1" in drawing.notes[-1]


def test_round_doubles_with_other_parameters(space, dxf, measure):
    space.add_circle((0, 0), 1)
    space.add_circle((0, 0), 1, {"extrusion": (0, 0, -1)})
    space.add_arc((0, 0), 1, 10, 200)
    space.add_ellipse((0, 0), (0.6, 0.8), 1)
    space.add_circle((0, 0), 1 + 1e-6)
    assert measure.length(dxf()) == approx(2 * np.pi * (2 + 1e-6), rel=1e-14)


def test_a_double_on_another_layer_serves_both_selections(space, dxf, measure):
    lines(space, *SQUARE[:-1], 1e-6j)
    lines(space, 1, 0, layer="electrode")
    assert measure.length(dxf(layer="0")) == approx(4, abs=1e-5)
    assert set(measure.ends(dxf(layer="electrode"))) <= set(measure.ends(dxf(layer="0")))
    assert [curve.name for curve in dxf().curves] == ["0", "0", "0", "electrode"]


def test_four_rough_ends_become_one_vertex():
    arms = [
        bezier(1e-7 * 1j**k * (1 + k / 9), 1j**k).placed(np.eye(3), DrawnItem()) for k in range(4)
    ]
    drawing = assemble(Sheet(arms), "a", None, None, None, None)
    assert len({tuple(curve.control_points[0]) for curve in drawing.curves}) == 1


@pytest.mark.parametrize(
    ("layers", "expected"),
    [
        (["gnd", "sig", "GND"], {"gnd": 2, "sig": 1}),
        (["0", "sig", "0"], {"conductor 1": 1, "sig": 1, "conductor 2": 1}),
        (["cu", "cu", "cu"], {"cu 1": 1, "cu 2": 1, "cu 3": 1}),
        (["0", "conductor 1"], {"conductor 2": 1, "conductor 1": 1}),
        (["cu"], {"cu": 1}),
    ],
)
def test_conductors(space, dxf, layers, expected):
    for k, layer in enumerate(layers):
        space.add_circle((3 * k, 0), 1, {"layer": layer})
    assert [(name, len(own)) for name, own in dxf().conductors.items()] == list(expected.items())


def test_a_centre_line_through_a_gap_does_not_hide_it(space, dxf):
    lines(space, 0, 1, 1 + 1j, -1 + 1j, -1 + 0.01j, 0.01j, layer="hole")
    lines(space, -2j, 2j, layer="centre")
    assert dxf(layer="hole").gaps[0].size == approx(0.01)


def test_an_end_that_stops_short_of_its_own_outline(space, dxf):
    lines(space, -0.5, 1, 1 + 1j, 1j, 0.02j)
    assert dxf().gaps[0].position == approx((0, 0.01))


@pytest.mark.parametrize("noise", [1e-10, 1e-9, 1e-8, 1e-7])
def test_outlines_that_nearly_share_a_side_each_close(space, dxf, noise):
    rng = np.random.default_rng(0)
    for layer, shift in ("ground", -1j), ("core", 0):
        for ends in pairwise(SQUARE):
            lines(space, *(np.add(ends, shift) + noise * np.exp(7j * rng.random(2))), layer=layer)
    core = dxf(dielectrics="core").dielectrics["core"]
    ends = np.concatenate([curve.control_points @ [1, 1j] for curve in core])
    assert (np.abs(ends[:, None] - ends) < WELD).sum(axis=1).tolist() == [2] * 8
