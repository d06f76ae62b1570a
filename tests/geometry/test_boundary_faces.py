"""Faces, twins and is_capacitance, on layouts whose answer is plain from a sketch."""

import numpy as np
import pytest
from geometry_cases import bezier, box, described, layout_of, line, sample, sides_of
from numpy import inf, pi

from igabem_petsc import InputError, arc, circle, polygon, rectangle
from igabem_petsc.geometry.arrangement.build import arrange
from igabem_petsc.geometry.arrangement.views import with_enclosure_at

CORNERS = [(0, 0), (1, 0), (0, 1), (1, 1)]


def areas(arrangement):
    """Of each face, by the shoelace formula on dense samples of its walls."""
    z = sample(arrangement, np.linspace(0, 1, 2001))
    swept = (z[:, :-1].conj() * z[:, 1:]).imag.sum(axis=1) / 2
    return np.bincount(arrangement.face, swept * arrangement.side).tolist()


def capacitance(curves, *outlines, **changes):
    count = len(curves)
    options = {"owner": list(range(count)), "isolated": [True] * count, "is_capacitance": True}
    options |= {"outlines": tuple((o,) for o in outlines), "materials": ("a", "b")}
    return arrange(layout_of(curves, True, **(options | changes)))


def cell(sides, others=(), **changes):
    """A periodic cell with insulators in it. Twins must be translates of each other."""
    periodic = [True] * len(sides) + [False] * len(others)
    options = {"periodic": periodic, "owner": [int(p) for p in periodic]}
    options |= {"conducting": [False] * len(periodic)}
    found = arrange(layout_of([*sides, *others], **(options | changes)))
    z, twin = sample(found, np.linspace(0, 1, 5)), found.twin
    assert np.allclose(z, z[twin] + (found.shift - found.shift[twin])[:, None], rtol=0, atol=1e-12)
    assert ((twin != np.arange(len(found))) >= (found.curve < len(sides))).all()
    return found


def lattice(arrangement):
    shifts = np.round(arrangement.shift[arrangement.shift != 0], 9)
    return {z if (z.imag, z.real) > (0, 0) else -z for z in shifts.tolist()}


def test_chains_end_where_the_kind_changes():
    a, b, c, d = sides_of(box())
    found = arrange(layout_of([a, b.reversed(), c, d], kind=[0, 1, 1, 0]))
    assert found.curve.tolist() == [3, 0, 2, 1]
    assert (found.chain.tolist(), found.sides.tolist()) == ([0, 0, 1, 1], [1, -1])


@pytest.mark.parametrize(
    ("changes", "faces"),
    [({}, [9]), ({"conducting": [True, False]}, [3, 6]), ({"coupled": [True, False]}, [3, 6])],
)
def test_only_lean_faces_merge_and_only_across_conductors(changes, faces):
    found = arrange(layout_of([box(side=3), line((0, 1), (3, 1))], **changes))
    assert sorted(areas(found)) == pytest.approx(faces)


@pytest.mark.parametrize("way", [1, -1])
def test_a_thin_crescent_has_its_face_inside(way):
    tips = np.array([(1, 0), (-1, 0)])
    lower = arc((0, 0), 1, 0, 180).insert_knots(np.linspace(0, 1, 40)[1:-1])
    upper = arc((0, 0), 1, 0, 180).transformed(np.diag([1.0001, 1.0001]))
    found = arrange(layout_of([lower, *(line(z, 1.0001 * z) for z in tips), upper][::way]))
    assert areas(found) == pytest.approx([pi * 1e-4], rel=1e-2)


def test_a_sheet_does_not_count_as_a_loop():
    curves = [box(side=5), box(1, 1, 3), box(2, 2)]
    assert areas(arrange(layout_of(curves))) == pytest.approx([16, 1])
    assert areas(arrange(layout_of(curves, sheet=[False, True, False]))) == pytest.approx([24])


def test_a_paired_curve_has_twins_or_is_a_slit():
    flags = [False, True, True]
    curves = [box(side=5), box(1, 1), line((3, 3), (4, 4))]
    found = arrange(
        layout_of(curves, sheet=flags, passes_flux=flags, conducting=[True, False, False])
    )
    assert (found.sides.tolist(), found.chain_twin.tolist()) == ([1, -1, 0, 1], [0, 3, 2, 1])


@pytest.mark.parametrize("keep_shielded", [False, True])
def test_lean_conductors_are_slits_with_no_field_in_the_metal(keep_shielded):
    found = capacitance([box(side=3), box(1, 1).reversed()], keep_shielded=keep_shielded)
    assert (found.sides.tolist(), found.outside) == ([0, 0], 0)
    assert found.chain_live.tolist() == [[True, False], [True, False]]


def test_beside_an_interface_shielded_faces_are_dropped():
    shapes = [box(side=3), box(1, 1)], rectangle((0, 0), (3, 1))
    assert sorted(areas(capacitance(*shapes, keep_shielded=False))) == pytest.approx([3, 5])
    assert sorted(areas(capacitance(*shapes))) == pytest.approx([-9, 1, 3, 5])


def test_a_claimed_interior_is_checked():
    assert not capacitance([box(side=3), box(1, 1)], claimed_interior=True).warnings
    assert "is ignored" in capacitance([box(), box(2, 0)], claimed_interior=True).warnings[0]


@pytest.mark.parametrize(
    ("others", "area"),
    [
        ([circle(c, 0.3) for c in CORNERS], 1 - 0.09 * pi),
        ([circle((x + 0.1, y - 0.05), 0.3) for x, y in CORNERS], 1 - 0.09 * pi),
        ([circle((x + 0.1, 0.5), r) for x in (0, 1) for r in (0.3, 0.2)], 1 - 0.05 * pi),
        ([box(x, 0.3, 0.2) for x in (0, 1)], 0.96),
        ([rectangle((-1, 0.2), (2, 0.5))], 0.7),
        ([line((x - 0.2, 0.4), (x + 0.3, 0.6)) for x in (0, 1)], 1),
        ([line((x - 0.2, x - 0.2), (x + 0.3, x + 0.3)) for x in (0, 1)], 1),
        ([line((x, 0.2), (x, 0.6)) for x in (0, 1)], 1),
    ],
)
def test_a_cell_cuts_holes_and_cracks_off(others, area):
    found = cell([box()], others)
    assert sum(areas(found)) == pytest.approx(area, abs=1e-7)
    assert (found.box, found.warnings) == (pytest.approx((0, 1 + 1j)), ())


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ([circle((0, 0.5), 0.2)], "leaves the periodic cell at"),
        ([line((-0.2, 0.4), (0.3, 0.6))], r"leaves the periodic cell at \(0, 0.48\)"),
        ([circle(c, 0.3) for c in CORNERS[:3]], "leaves the periodic cell"),
        ([box(0, 0.3, 0.2)], "does not pair"),
    ],
)
def test_a_cut_shape_must_be_given_again(others, message):
    with pytest.raises(InputError, match=message):
        cell([box()], others)


def test_a_hole_beyond_the_cell_is_reported():
    found = cell([box()], [circle((x, 0.5), 0.2) for x in (0.5, 1.5)])
    assert areas(found) == pytest.approx([1 - 0.04 * pi])
    assert "'curve 3' at (1.7, 0.5) lies outside the domain, beyond the" in found.warnings[0]


def test_a_field_reaches_across_the_periodic_sides():
    plates = [line((x, 0), (x, 1)) for x in (0.2, 0.7)]
    flags = [False, True, True]
    options = {"conducting": flags, "isolated": flags, "owner": [0, 1, 2], "is_capacitance": True}
    found = cell([box()], plates, keep_shielded=False, **options)
    assert sorted(areas(found)) == pytest.approx([0.2, 0.3, 0.5])


def bulge(y, *angles):
    """Arcs from (1, y) to (0, y), which meet at these angles."""
    angles = [45, *angles, 135]
    return [arc((0.5, y - 0.5), 0.5**0.5, *angles[k : k + 2]) for k in range(len(angles) - 1)]


LEFT, RIGHT = line((0, 0), (0, 1)), line((1, 0), (1, 1))


@pytest.mark.parametrize(
    "sides",
    [
        [polygon([(0, 0), (0.37, 0), (1, 0), (1, 1), (0, 1)])],
        [polygon([(0.5, 0), (1, 0), (1, 0.2), (1, 1), (0.1, 1), (0, 1), (0, 0.6), (0, 0)])],
        [polygon([(0, 0), (0.3, 0), (0.5, 0), (1, 0), (1, 1), (0.5, 1), (0.2, 1), (0, 1)])],
        [box().insert_knots([0.1, 1.7, 2.2])],
        [line((0.4, 0), (1, 0), (1, 1), (0.9, 1)), line((0.4, 0), (0, 0), (0, 1), (0.9, 1))],
        [line((0, 0), (1, 0)), bezier((0, 1), (0, 1), (0.2, 1), (1, 1)), LEFT, RIGHT],
        [*bulge(0, 70), *bulge(1, 100, 120), bezier((0, 0), (0, 0.1), (0, 0.2), (0, 1)), RIGHT],
    ],
)
def test_sides_pair_whatever_their_vertices(sides):
    found = cell(sides)
    assert (lattice(found), areas(found)) == ({1, 1j}, pytest.approx([1]))


def test_vertices_stagger_a_brick():
    brick = polygon([(0, 0), (1, 0), (3, 0), (3, 1), (2, 1), (0, 1)])
    assert lattice(cell([brick])) == {3, 2 + 1j, -1 + 1j}


def along(y, start=-inf, end=inf):
    return line((start, y), (end, y))


@pytest.mark.parametrize(
    ("curves", "area"),
    [
        ([along(-1), along(1)], 40),
        ([along(1, end=-1), along(1, -1, 1), along(1, 1), along(-1)], 40),
        ([line((inf, -1), (-1, -1), (-1, 1), (inf, 1))], 20),
        ([line((inf, -1), (-1, -1), (-1, inf)), line((inf, 1), (1, 1), (1, inf))], 40),
        ([along(-1), along(1), along(0, 0), along(0.5, 0)], 40),
        ([along(-1), along(0), along(1)], 40),
        ([along(-2), along(-1), along(1), along(2)], 40),
        ([along(-1), along(1), box(-0.5, -0.5)], 39),
        (
            [
                along(-2),
                along(2),
                line((inf, -1), (-1, -1), (-1, 1), (inf, 1)),
                line((1, 2), (1, 1.5)),
            ],
            58,
        ),
    ],
)
def test_infinite_curves_enclose_channels(curves, area):
    found = arrange(layout_of(curves))
    assert (found.outside, found.names[found.enclosure]) == (-1, "infinity")
    assert sum(areas(with_enclosure_at(found, 10))) == pytest.approx(area)
    assert not found.warnings


def test_a_half_plane_is_no_interior():
    with pytest.raises(InputError, match="run out side by side"):
        arrange(layout_of([along(0)]))


def test_a_cut_off_line_keeps_its_arc_length():
    curves = [along(0, -1, 1), line((inf, 0), (1, 0)), along(0, end=-1)]
    found = with_enclosure_at(arrange(layout_of(curves, True)), 50)
    for k, curve in enumerate(curves):
        rows = found.curve == k
        assert np.allclose(curve(found.parameters[rows]) @ [1, 1j], found.points[rows])


def test_a_union_and_a_cut_cell_are_described_as_one_loop():
    (union,) = described([box(side=2), box(1, 1, 2)])["loops"]
    assert (union["curves"], union["length"]) == ([0, 1], pytest.approx(12))
    holes = [box(x - 0.1, 0.3, 0.2) for x in (0, 1)]
    found = described([box(), *holes], periodic=[True, False, False])
    assert [loop["length"] for loop in found["loops"] + found["holes"]] == pytest.approx([4.4])
