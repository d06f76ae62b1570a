"""What must hold of the eddy currents in any cross-section, and what is refused."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from eddy_cases import (
    BARS,
    GROUND,
    PERFECT,
    TRACE,
    assert_close,
    body,
    circle,
    eddy_currents,
    plane,
    rectangle,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf

import igabem_petsc as ig
from igabem_petsc.lines.eddy import Metal, MissingThicknessError, system

FOIL = Metal(thickness=1e-5)
METALS = st.sampled_from([Metal(), Metal(1e6), Metal(5e6, 300), Metal(1e6, 1, 1e-5), PERFECT])
FREQUENCIES = st.floats(3, 10).map(lambda exponent: 10**exponent)


@st.composite
def conductors(draw, left):
    """A bar, a wedge, a wire or a strip above y = 0, within a unit to the right of `left`."""
    width, height, y = (10 ** draw(st.floats(low, -0.1)) for low in (-1, -1.7, -1.7))
    metal = draw(METALS)
    shapes = [
        (rectangle(left, y, left + width, y + height), metal),
        (ig.polygon([(left, y), (left + width, y), (left + width / 3, y + height)]), metal),
        (circle(width / 2, left + width / 2, y + width / 2), metal),
        (ig.polyline([(left, y), (left + width, y)]), replace(metal, thickness=3e-6)),
    ]
    return draw(st.sampled_from(shapes))


def assert_alike(one, other, factor=1):
    """The second must be `factor` times the first, to the sum of their estimates."""
    summed = one._replace(
        R_estimate=one.R_estimate + other.R_estimate, L_estimate=one.L_estimate + other.L_estimate
    )
    assert_close(summed, other.R / factor, other.L / factor, 2e-6)


@settings(max_examples=8)
@given(conductors(0), st.sampled_from([GROUND, plane(0), (plane(0), FOIL)]), FREQUENCIES)
def test_the_estimate_covers_the_error(signal, ground, frequency):
    fine = eddy_currents([signal], ground).impedance(frequency)
    rough = eddy_currents([signal], ground, tolerance=3e-4).impedance(frequency)
    assert_close(rough, fine.R, fine.L, 3e-4)


def test_the_estimate_sees_a_corner_just_across_a_steel_sliver():
    def solved(*base):
        sliver = ig.polygon([(0, 0.178), *base, (0.99, 0.178), (0.77, 0.194)]), Metal(5e6, 175)
        return eddy_currents([sliver], circle(3, 0.5, 2.9)).impedance(5e4)

    assert_alike(solved(), solved((0.77, 0.178)))


@settings(max_examples=5)
@given(conductors(-1), conductors(0), FREQUENCIES)
def test_resistance_rises_and_inductance_falls_with_the_frequency(left, right, frequency):
    found = eddy_currents([left, right], GROUND, tolerance=1e-4).impedance(
        [frequency, 3 * frequency]
    )
    for lower, higher in (found.R, found.L[::-1]):
        assert np.linalg.eigvalsh(lower).min() > 0
        assert np.linalg.eigvalsh(higher - lower).min() > -2e-4 * np.trace(higher)


@settings(max_examples=3)
@given(st.floats(0, 6.3), st.floats(-1e3, 1e3), st.floats(-4, 4), FREQUENCIES)
def test_turning_shifting_and_scaling_change_nothing(angle, shift, exponent, frequency):
    def solved(turn, offset, scale):
        def moved(*points):
            z = scale * (turn * np.array(points) + offset)
            return np.column_stack([z.real, z.imag])

        wedge = ig.polygon(moved(0.1j, 0.2 + 0.1j, 0.05 + 0.2j))
        ground = ig.polyline(moved(-0.3, 0.4, 0.4 + 0.2j)), FOIL
        return eddy_currents([wedge], ground, 1e-3 / scale).impedance(frequency)

    assert_alike(solved(1, 0, 1), solved(np.exp(1j * angle), shift, 10**exponent))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (
            ([TRACE], GROUND),
            (
                [[rectangle(-0.1, 0.1, 0.05, 0.135), rectangle(-0.05, 0.1, 0.1, 0.135)]],
                [rectangle(-1, -0.035, 0, 0), rectangle(0, -0.035, 1, 0)],
            ),
        ),
        (
            ([TRACE], [plane(0), rectangle(0.3, 0, 0.5, 0.2)]),
            ([TRACE], [plane(0), rectangle(0.3, -0.1, 0.5, 0.2)]),
        ),
        (
            ([TRACE], (rectangle(-1, 0, 1, 1), Metal(thickness=5e-5))),
            ([TRACE], [rectangle(-1, 0, 1, 1), rectangle(-1.05, -0.05, 1.05, 1.05)]),
        ),
        (
            ([TRACE], [(plane(y), Metal(thickness=3e-5)) for y in (0, 0.3)]),
            ([TRACE], [rectangle(-inf, y, inf, y + 0.03) for y in (-0.03, 0.3)]),
        ),
        (
            ([TRACE], [(ig.polyline([(x, 0), (0, 0)]), FOIL) for x in (-1, 1)]),
            ([TRACE], (ig.polyline([(-1, 0), (1, 0)]), FOIL)),
        ),
    ],
    ids=["overlapping", "sunk into a plane", "box", "stripline", "opposed sheets"],
)
def test_two_drawings_of_one_line(one, other):
    assert_alike(eddy_currents(*one).impedance(3e6), eddy_currents(*other).impedance(3e6))


def test_half_a_line_at_a_wall_has_twice_the_impedance():
    trace = ig.polyline([(0, 0.1), (0.1, 0.1), (0.1, 0.135), (0, 0.135)])
    ground = ig.polyline([(0, -0.035), (1, -0.035), (1, 0), (0, 0)])
    wall = ig.polyline([(0, -inf), (0, inf)])
    half = eddy_currents([trace], ground, insulators=[wall], domain="exterior")
    whole = eddy_currents([TRACE], GROUND)
    assert_alike(whole.impedance([0, 1e7]), half.impedance([0, 1e7]), 2)


def test_walls_that_end_on_a_body_cut_it():
    def quarter(size):
        return ig.polyline([(size, 0), (size, size), (0, size)])

    def solved(trace, ground, walls):
        walls = [ig.polyline(points) for points in walls]
        ground = ground, PERFECT
        return eddy_currents([trace], ground, insulators=walls, domain="interior").impedance(
            [0, 1e5]
        )

    whole = eddy_currents([rectangle(-1, -1, 1, 1)], (rectangle(-2, -2, 2, 2), PERFECT))
    exact = whole.impedance([0, 1e5])
    assert_alike(exact, solved(quarter(1), quarter(2), [[(1, 0), (2, 0)], [(0, 1), (0, 2)]]), 4)
    halves = [ig.polyline([(0, -size), (size, -size), (size, size), (0, size)]) for size in (1, 2)]
    assert_alike(exact, solved(*halves, [[(0, -2), (0, -1)], [(0, 1), (0, 2)]]), 2)


def test_between_thin_planes_the_inductance_grows_like_a_logarithm_toward_dc():
    planes = [(plane(y), Metal(thickness=35e-6)) for y in (0, 0.3)]
    lower, higher = eddy_currents([TRACE], planes).impedance([0.03, 0.1]).L.ravel()
    assert lower - higher == pytest.approx(2e-7 * np.log(0.1 / 0.03), abs=2e-6 * lower)


@pytest.mark.parametrize("thickness", [None, 5e-5])
def test_a_periodic_cell_may_start_anywhere(thickness):
    def solved(left, right, periodic):
        edges = [ig.polyline([(x, -0.3), (x, 1)]) for x in (left, right)]
        lids = [ig.polyline([(left, y), (right, y)]) for y in (-0.3, 1)]
        ground = ig.polyline([(left, 0), (right, 0)]), Metal(thickness=thickness)
        walls = (
            {"insulators": lids, "periodic": edges} if periodic else {"insulators": lids + edges}
        )
        return eddy_currents([TRACE], ground, domain="interior", **walls).impedance(1e6)

    # Walls half way between the traces are planes of symmetry.
    assert_alike(solved(-0.3, 0.3, False), solved(-0.15, 0.45, True))


def test_a_floating_conductor_is_a_signal_without_current():
    both = eddy_currents(BARS[:2], BARS[2]).impedance([0, 1e7])
    one = eddy_currents(BARS[:1], BARS[2], floating={"bar": body(BARS[1])}).impedance([0, 1e7])
    assert_alike(one, both._replace(R=both.R[:, :1, :1], L=both.L[:, :1, :1]))


def test_a_solver_that_has_solved_can_be_pickled():
    solver = eddy_currents([TRACE], GROUND)
    first = solver.impedance(1e6)
    assert_close(first, 2.9796278767, 351.38992173e-9)
    assert pickle.loads(pickle.dumps(solver)).impedance(1e6).R == first.R


STRIP = ig.polyline([(-0.1, 0.1), (0.1, 0.1)])


@pytest.mark.parametrize(
    ("signal", "ground", "error", "message"),
    [
        (STRIP, GROUND, MissingThicknessError, "'signal 1' has no thickness"),
        ((TRACE, FOIL), GROUND, ig.InputError, "is a solid body"),
        (circle(1), [circle(3), (circle(4), Metal(1e6))], ig.InputError, "both faces of a tube"),
        (rectangle(0, -0.01, 1, 1), GROUND, ig.InputError, "shorts them"),
    ],
)
def test_refusals(signal, ground, error, message):
    with pytest.raises(error, match=message):
        eddy_currents([signal], ground).impedance(1e6)


@pytest.mark.parametrize("properties", [(0,), (-1,), (1, 0), (1, 1, -1), (1, 1, None, inf)])
def test_a_metal_needs_positive_properties(properties):
    with pytest.raises(ig.InputError, match="a metal's"):
        Metal(*properties)


def test_a_body_too_thin_for_rounding_is_no_result():
    solver = eddy_currents([rectangle(-1, 0.1, 1, 0.10001)], rectangle(-5, -1e-5, 5, 0))
    with pytest.raises(ig.ConvergenceError, match="times wider than thick") as caught:
        solver.impedance(0)
    reached = caught.value.result
    # The mean logarithms of the distances between two strips give 259.7915 nH/m.
    assert abs(reached.L[0, 0, 0] / 259.7915e-9 - 1) < reached.L_estimate[0] < 1e-3


def test_a_lack_of_memory_is_named(monkeypatch):
    monkeypatch.setattr(system, "_BYTES", 1e12)
    with pytest.raises(ig.InputError, match=r"does not fit in memory: it has \d+ unknowns"):
        eddy_currents([TRACE], GROUND).impedance(1e6)


def test_ranks_share_the_frequencies_and_the_errors(mpiexec, request):
    code = """if True:
        import numpy as np, pytest
        from eddy_cases import GROUND, TRACE, eddy_currents, ig
        from igabem_petsc.parallel.runtime import get_communicator
        ranks, frequencies = get_communicator(), [1e6, 0, 1e3, 1e6]
        shared = eddy_currents([TRACE], GROUND).impedance(frequencies, ranks)
        alone = eddy_currents([TRACE], GROUND).impedance(frequencies)
        assert all(map(np.array_equal, shared, alone))
        with pytest.raises(ig.InputError, match="no thickness"):  # only rank 0 has a frequency
            eddy_currents([ig.polyline([(0, 1), (1, 1)])], GROUND).impedance(1e6, ranks)
        print(ranks.size)
    """
    assert mpiexec(2, "-c", code, cwd=request.path.parent).stdout.count("2") == 2
