"""The trailing edge is found from the shape, in sections whose corners we placed ourselves."""

import numpy as np
import pytest

import igabem_petsc as ig
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint
from igabem_petsc.geometry.trailing_edge import find_trailing_edge


def pairs(z):
    return np.column_stack([np.real(z), np.imag(z)])


def naca(thickness, camber, count):
    """A four-digit section with a sharp edge at 1, as its upper and lower side from the nose."""
    x = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    half = 5 * thickness * (0.2969 * x**0.5 + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x))
    half[-1] = 0
    reach = np.where(x < 0.4, 0.4, 0.6)
    mean = x + 1j * camber * (1 - ((x - 0.4) / reach) ** 2)
    normal = 1j * np.exp(-1j * np.arctan(2 * camber * (x - 0.4) / reach**2))
    return mean + half * normal, mean - half * normal


def karman_trefftz(thickness, camber, count, wedge=15):
    """Likewise, with an edge of `wedge` degrees."""
    centre, power = -0.6 * thickness + 2j * camber, 2 - wedge / 180
    s = centre + (1 - centre) * np.exp(1j * np.linspace(0, 2 * np.pi, 2 * count - 1))
    ratio = ((s - 1) / (s + 1)) ** power
    ratio[[0, -1]] = 0
    z = (1 + ratio) / (1 - ratio)
    z = (z - z[count - 1]) / (1 - z[count - 1])
    return z[count - 1 :: -1], z[count - 1 :]


def random_section(random):
    """Points from the upper corner of the edge round the nose to the lower one."""
    family = random.choice([naca, karman_trefftz])
    thickness = random.uniform(0.06, 0.3)
    upper, lower = family(thickness, random.uniform(0, 0.06), random.integers(15, 60))
    base = random.choice([0, random.uniform(0.002, 0.02), thickness * random.uniform(0.2, 0.6)])
    opening = 0.5j * base * np.exp(1j * np.radians(random.uniform(-20, 20)))
    growth = np.linspace(0, 1, len(upper)) ** 2
    z = np.concatenate([(upper + opening * growth)[::-1], (lower - opening * growth)[1:]])
    return z.round(random.choice([4, 5, 12]))


def placed(z, random):
    """The points turned, scaled, moved, perhaps mirrored and reversed; and where +x then points."""
    turn = np.exp(2j * np.pi * random.random())
    z = z.conj() if random.random() < 0.5 else z
    z = (z + random.normal(0, 10)) * turn * 10 ** random.uniform(-4, 4)
    return z[:: random.choice([1, -1])], turn


def found(curves, stream=1):
    loop = arrange_disjoint(ig.curves_from(curves), exterior=True)
    edge = find_trailing_edge(loop, stream)
    return loop.points[edge.spans, 0], edge.doubt


def same(places, expected, size=1):
    apart = np.abs(places[:, None] - np.asarray(expected))
    return max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 1e-9 * size


@pytest.mark.parametrize("seed", range(40))
def test_sharp_blunt_and_flatback_sections_anywhere(seed):
    random = np.random.default_rng(seed)
    section = random_section(random)
    z, stream = placed(section, random)
    sharp = section[0] == section[-1]
    if seed % 2:
        ring = z[:-1] if sharp else z
        curves = [ig.polygon(pairs(np.roll(ring, random.integers(len(ring)))))]
    else:  # a smooth nose leaves no doubt, wherever the stream comes from
        stream = np.exp(2j * np.pi * random.random())
        curves = [ig.through(pairs(z))] + ([] if sharp else [ig.polyline(pairs(z[[0, -1]]))])
    places, doubt = found(curves, stream)
    assert same(places, z[[0, -1]], abs(z - z[0]).max()) and doubt is None


def test_a_base_of_several_segments_is_one_base():
    upper = [1 + 0.02j, 0.3 + 0.07j, 0.04 + 0.03j, 0]
    z = np.array([1, 1 + 0.01j, *upper, *np.conj(upper[2::-1])])
    places, doubt = found(ig.polygon(pairs(z)))
    assert same(places, [1 + 0.02j, 1 - 0.02j]) and doubt is None


@pytest.mark.parametrize(
    ("slant", "blunt", "doubtful"), [(25, 1, 0), (50, 1, 0), (60, 1, 1), (68, 0, 1), (80, 0, 0)]
)
def test_a_base_turns_into_a_bevel_with_a_warning_between(slant, blunt, doubtful):
    corners = [1 + 0.005j, 1 - 0.01 * np.tan(np.radians(slant)) - 0.005j]
    sides = ig.polyline(pairs([0.1 + 0.005j, *corners, 0.1 - 0.005j]))
    places, doubt = found([sides, ig.arc((0.1, 0), 0.005, 90, 270)])
    assert same(places, corners[: 1 + blunt]) and bool(doubt) == doubtful


@pytest.mark.parametrize("stream", [1, -1])
def test_between_like_ends_the_stream_decides(stream):
    places, doubt = found(ig.polygon(pairs([1, 0.05j, -1, -0.05j])), stream)
    assert same(places, [stream]) and "like it" in doubt


def test_a_sharp_nose_downstream_is_pointed_out():
    places, doubt = found(ig.polygon(pairs([1, 0.2 + 0.06j, 0, 0.2 - 0.06j])), -1)
    assert same(places, [1]) and "(0, 0)" in doubt


def test_a_polygon_round_an_ellipse_has_no_sharp_corner():
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    places, doubt = found(ig.polygon(pairs(np.cos(angles) + 0.2j * np.sin(angles))))
    assert same(places, [1]) and doubt


def test_an_obtuse_edge_among_the_weak_corners_of_a_polygon():
    upper, lower = karman_trefftz(0.2, 0.02, 60, wedge=120)
    places, _ = found(ig.polygon(pairs(np.concatenate([upper[::-1], lower[1:]]))), 1j)
    assert same(places, [1])


def test_a_corner_at_neither_end_is_taken_in_doubt():
    z = [0.3j, -0.5 + 0.1j, -1, -0.2j, 1, 0.5 + 0.1j, 0.3j]
    places, doubt = found(ig.through(pairs(z)))
    assert same(places, [0.3j]) and "neither end" in doubt
