"""The compiled steps of geometry, meshes and spaces, against NumPy and SciPy."""

from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from igabem_petsc.geometry.arrangement.rays import surrounding
from igabem_petsc.native import compiled
from igabem_petsc.quadrature.tree import Tree
from igabem_petsc.spaces.arcs import Discs
from igabem_petsc.spaces.splines import from_entries


@pytest.fixture
def random():
    return np.random.default_rng(0)


def points(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def graphs(random, count, degree):
    """Gently bent curves from x = 0 to x = 1, and their weights."""
    z = np.linspace(0, 1, degree + 1) + 0.05j * random.normal(size=(count, degree + 1))
    return z, random.uniform(0.7, 1.4, z.shape)


def bernstein(z, weights, t):
    """The points (K, m) of curves (K, g + 1) at t (K, m), and their weights."""
    k = np.arange(z.shape[1])
    t = t[..., None]
    terms = weights[:, None] * [comb(k[-1], i) for i in k] * t**k * (1 - t) ** k[::-1]
    return (terms * z[:, None]).sum(axis=2) / terms.sum(axis=2), terms.sum(axis=2)


def test_groups_components_and_sparse_rows(random):
    counts = random.integers(0, 4, 30)
    group, place = compiled.ragged(counts)
    assert_array_equal(group, np.arange(30).repeat(counts))
    assert_array_equal(place, np.concatenate([np.arange(n) for n in counts]))

    one, other = random.integers(0, 50, (2, 40))
    values = random.normal(size=40)
    graph = sparse.coo_matrix((values, (one, other)), (50, 50))
    labels = connected_components(graph, directed=False)[1]
    assert_array_equal(compiled.components(50, one, other), (labels[:, None] == labels).argmax(1))
    twice = from_entries(*(np.tile(a, 2) for a in (one, other, values)), (50, 50))
    assert_allclose(twice.toarray(), 2 * graph.toarray())
    with pytest.raises(IndexError):
        compiled.components(40, one, other)

    assert_array_equal(compiled.ranks(one), np.unique(one, return_inverse=True)[1])
    flags, order = random.random(50) < 0.5, random.permutation(50)
    expected = [flags[order][a : a + n].sum() for a, n in zip(range(30), counts, strict=True)]
    assert_array_equal(compiled.flagged_in_ranges(flags, order, np.arange(30), counts), expected)


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_values_and_parts_of_bezier_curves(random, degree):
    z, weights = points(random, 9, degree + 1), random.uniform(0.5, 2, (9, degree + 1))
    t = random.random(9)
    found, velocity, weight = compiled.bezier_values(z, weights, t)
    expected, expected_weight = bernstein(z, weights, t[:, None] + [0, -1e-6, 1e-6])
    assert_allclose(found, expected[:, 0], atol=1e-14)
    assert_allclose(weight, expected_weight[:, 0], atol=1e-14)
    assert_allclose(velocity, (expected[:, 2] - expected[:, 1]) / 2e-6, atol=1e-7)
    middles = bernstein(*compiled.bezier_parts(z, weights, t), np.full((18, 1), 0.5))[0]
    expected = bernstein(z, weights, np.column_stack([t, 1 + t]) / 2)[0]
    assert_allclose(middles.reshape(2, 9).T, expected, atol=1e-14)
    assert_allclose(compiled.polygon_lengths(z), np.abs(np.diff(z)).sum(axis=1))


def test_handles_pass_over_repeated_points():
    z = np.array([[0, 0, 1j, 2, 2], [0, 1, 2, 3, 5]])
    assert_array_equal(compiled.bezier_handles(z), [[1j, 1j - 2], [1, -2]])


@pytest.mark.parametrize("degree", [1, 3])
def test_feet_heights_and_distance_bounds(random, degree):
    z, weights = graphs(random, 40, degree)
    seen = random.uniform(-0.2, 1.2, 40) + 0.1j * random.normal(size=40)
    fine = np.tile(np.linspace(0, 1, 4001), (40, 1))
    least = np.abs(bernstein(z, weights, fine)[0] - seen[:, None]).min(axis=1)
    distance, t = compiled.bezier_feet(z, weights, seen, np.full(40, 0.1))
    assert_allclose(distance, np.where(least <= 0.1, least, np.inf), atol=1e-5)
    reached = np.abs(bernstein(z, weights, t[:, None])[0][:, 0] - seen)
    assert_allclose(reached[least <= 0.1], distance[least <= 0.1], atol=1e-14)
    bound = compiled.distance_bounds(z, seen)
    assert (bound <= least + 1e-15).all() and (bound > least / 2 - 0.2).all() and bound.max() > 0.1

    x = random.random(40)
    t, y = compiled.graph_heights(z, weights, x)
    assert_allclose(bernstein(z, weights, t[:, None])[0][:, 0], x + 1j * y, atol=1e-14)


def test_boxes_that_meet(random):
    z, margins = points(random, 60, 1) + 0.2 * points(random, 60, 3), 0.1 * random.random(60)
    meet = np.ones((60, 60), bool)
    for part in z.real, z.imag:
        reaches = (part.min(axis=1) - margins)[:, None] <= part.max(axis=1) + margins
        meet &= reaches & reaches.T
    boxes = compiled.grown_boxes(z, margins)
    assert_array_equal(compiled.meeting_boxes(boxes, 60, 0), np.triu(meet, 1).nonzero())
    i, j = meet[:20, 20:].nonzero()
    assert_array_equal(compiled.meeting_boxes(boxes, 20, 20), [i, j + 20])


def test_curves_that_are_clearly_apart():
    base = [0, 1 + 0.2j, 2]
    others = {
        (0, 1j, 2j): True,  # from a common vertex, in another sector
        (0, 1 + 0.1j, 2 + 1j): False,  # from it, through the first one's hull
        (1j, 1 + 1j, 2 + 1j): True,
        (0.25j, 1 + 0.25j, 2 + 0.25j): False,  # within the margin
    }
    z = np.array([[base, other] for other in others])
    vertices = np.array([[[0, 1], [2 * (other[0] != 0), 3]] for other in others])
    assert list(compiled.curves_apart(z, vertices, np.full((4, 2), 0.1))) == list(others.values())


@pytest.mark.parametrize("count", [50, 5000])  # the second turns the rays
def test_rays_find_the_circles_around_points(random, count):
    centres, radii = points(random, 6), random.uniform(0.3, 2, 6)
    quarters = np.array([1, 1 + 1j, 1j]) * 1j ** np.arange(4)[:, None]
    z = (centres[:, None, None] + radii[:, None, None] * quarters).reshape(-1, 3)
    weights = np.tile([1, 0.5**0.5, 1], (24, 1))
    seen = points(random, count)
    part = random.integers(-1, 6, count)
    found = surrounding(z, weights, np.arange(6).repeat(4), seen, part, np.arange(6))
    inside = (np.abs(seen[:, None] - centres) < radii) & (part[:, None] != np.arange(6))
    assert_array_equal(found, inside.nonzero())


def test_darts_in_turn_around_their_vertices():
    vertex, heading = np.array([0, 1, 0, 0]), np.array([1.0, 2, -1, 3])
    following, opening = compiled.next_darts(np.lexsort((heading, vertex)), vertex, heading)
    assert_array_equal(following, [3, 1, 0, 2])
    assert_allclose(opening, [2, 2 * np.pi, 2, 2 * np.pi - 4])


def test_parts_of_elements_between_signed_positions():
    start, end = np.array([0.0, 0.25, -0.125]), np.array([0.125, -0.25, -0.0])
    power = np.array([3, 1, 3])
    parent, place, low, high = compiled.equal_parts(start, end, power, np.array([2, 4, 2]))
    assert_array_equal([parent, place], [[0, 0, 1, 1, 1, 1, 2, 2], [0, 1, 0, 1, 2, 3, 0, 1]])
    assert_allclose(low, [0, 1 / 64, 0.25, 0.375, 0.5, -0.375, -0.125, -1 / 64])
    assert_allclose(compiled.signed_widths(low, high), np.array([1, 7, 8, 8, 8, 8, 7, 1]) / 64)
    tiny = compiled.signed_positions(start, end, power, np.array([1e-9, -0.25, -1e-9]))
    assert_allclose(tiny, [1.25e-28, -0.375, -1.25e-28], rtol=1e-14)
    roots = compiled.map_roots(low, high, power[parent])
    assert_allclose(roots[[0, 1, 2, 6, 7]], [[0, 1], [0.5, 1], [1, 1], [1, 0.5], [1, 0]])


def test_distances_and_ellipses_of_segments(random):
    ends, z = points(random, 30, 2), 3 * points(random, 200)
    along = ends[:, :1] + np.diff(ends) * np.linspace(0, 1, 4001)
    index = np.arange(30)
    expected = np.abs(along - z[:30, None]).min(axis=1)
    assert_allclose(compiled.chord_distances(ends, index, z, index), expected, atol=1e-5)

    w = (2 * z - ends.sum(axis=1, keepdims=True)) / np.diff(ends)
    ellipses = np.abs(w + np.sqrt(w - 1) * np.sqrt(w + 1)).min(axis=1)
    tree = Tree(Discs(z, 0 * z, np.zeros(200)))
    found = compiled.least_ellipses(ends, tree.part(tree.count > 0, tree.count > 0))
    assert_allclose(found, ellipses, rtol=1e-10)


def test_the_table_of_a_space_against_sparse_products(random):
    """A loop of five functions and an open patch of four, with three alive on each element."""
    matrix = sparse.random(9, 6, 0.4, "csr", random_state=1)
    patch, offset = np.array([0, 0, 0, 1, 1], np.int32), np.array([0, 2, 4, 0, 1])
    numbers = np.array([[0, 1, 2], [2, 3, 4], [4, 0, 1], [5, 6, 7], [6, 7, 8]])
    table = compiled.SpaceTable(np.array([0, 5, 9]), patch, offset, matrix)
    elements, local = np.arange(5), matrix.toarray()[numbers]

    counts = np.array([3, 2, 3, 0, 1])
    used = local * (np.arange(3) < counts[:, None])[..., None]
    rows = sparse.csr_matrix(table.rows(elements, counts, 3), (15, 6))
    assert_array_equal(rows.toarray(), used.reshape(15, 6))
    expected = np.count_nonzero(used[..., 1:4], axis=(1, 2))
    assert_array_equal(table.entry_counts(elements, counts, 1, 4), expected)

    values, nodal = random.normal(size=(3, 5, 7)), random.normal(size=(2, 5, 7))
    weights, moments = random.random(7), np.zeros((6, 2))
    table.add_tested(elements, values, weights, nodal, moments)
    assert_allclose(moments, np.einsum("eaN,aen,n,ken->Nk", local, values, weights, nodal))
    blocks = random.normal(size=(5, 3, 3))
    products = from_entries(*table.entries(table, elements, blocks), (6, 6)).toarray()
    assert_allclose(products, np.einsum("eaM,eab,ebN->MN", local, blocks, local), atol=1e-14)
