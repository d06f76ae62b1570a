"""Rows, loads and charges of the paper's assemblies, and the operator over them."""

import tracemalloc

import numpy as np
import pytest
from paper_cases import PARABOLA, S_SHAPE

from igabem_petsc.errors import InputError
from igabem_petsc.geometry.curves.curve import Curve
from igabem_petsc.geometry.curves.shapes import circle, polygon
from igabem_petsc.paper import RowOperator, make_assembly
from igabem_petsc.parallel.communicator import Communicator
from igabem_petsc.spaces.basis import Basis

each_name = pytest.mark.parametrize("name", ["paper", "element", "collocation"])
each_curve = pytest.mark.parametrize("curve", [PARABOLA, S_SHAPE, circle()])


def build(name, curve, degree=3, elements=12, **options):
    basis = Basis.uniform(degree, elements, curve.interval, curve.closed)
    return make_assembly(name, curve, basis, **options)


def whole(assembly):
    return assembly.block(0, assembly.size)


class Alone(Communicator):
    """One rank that keeps every array that several would join."""

    def __init__(self):
        self.joined = []

    def concatenate(self, local):
        self.joined.append(local.copy())
        return local


class OneOf(Communicator):
    """One rank of many: it is handed the joined arrays and keeps its parts; sums stay partial."""

    def __init__(self, rank, size, joined):
        self.rank = rank
        self.size = size
        self.joined = iter(joined)
        self.parts = []
        self.partial = None

    def concatenate(self, local):
        self.parts.append(local.ravel())
        return next(self.joined).copy()

    def sum(self, local):
        self.partial = local
        return local


@each_name
@each_curve
@pytest.mark.parametrize("ranks", [3, 17])
def test_ranks_share_the_same_matrix_and_loads(name, curve, ranks):
    assembly = build(name, curve, rules=(8, 6, 15))
    matrix, x = whole(assembly), np.cos(np.arange(assembly.size))
    close = {"rtol": 0, "atol": 1e-13 * np.abs(matrix).max()}
    loads = [assembly.load, assembly.double_layer_load][: 1 + curve.closed]
    expected = [load(0, assembly.size, np.cos) for load in loads]
    alone = Alone()
    RowOperator(assembly, alone).apply(x)
    transposed = 0
    parts = []
    for rank in range(ranks):
        communicator = OneOf(rank, ranks, alone.joined)
        parts.append(communicator.parts)
        operator, rows = RowOperator(assembly, communicator), communicator.share(assembly.size)
        out = np.empty((operator.local_shape[0], assembly.size), order="F")
        operator.fill(out)
        np.testing.assert_allclose(out, matrix[rows], **close)
        np.testing.assert_allclose(operator.diagonal(), matrix.diagonal()[rows], **close)
        np.testing.assert_allclose(operator.apply(x[rows]), (matrix @ x)[rows], **close)
        operator.apply_transpose(x[rows])
        transposed = transposed + communicator.partial
        for load, values in zip(loads, expected, strict=True):
            np.testing.assert_allclose(load(rows.start, rows.stop, np.cos), values[rows], **close)
    np.testing.assert_allclose(transposed, matrix.T @ x, **close)
    for joined, *of_ranks in zip(alone.joined, *parts, strict=True):
        error = np.concatenate(of_ranks) - joined.ravel()
        assert np.abs(error).max() <= 1e-14 * np.abs(joined).max()


@each_name
@each_curve
def test_scale_is_a_rank_one_change(name, curve):
    plain = build(name, curve)
    change = np.outer(plain.load(0, plain.size, np.ones_like), plain.charges()) / (2 * np.pi)
    assert np.abs(whole(build(name, curve, scale=np.e)) - whole(plain) - change).max() < 1e-15


@each_name
def test_charges_sum_to_the_length(name):
    length = np.sqrt(5) + np.arcsinh(2) / 2
    assert build(name, PARABOLA, elements=40).charges().sum() == pytest.approx(length, rel=1e-6)


@each_name
@pytest.mark.parametrize("elements", [1, 2, 16])
def test_uniform_charge_on_a_circle(name, elements):
    assembly = build(name, circle((4, 1), 3), elements=elements, n_ref=64 // elements)
    potential = assembly.load(0, assembly.size, lambda s: -3 * np.log(3))
    assert whole(assembly).sum(axis=1) == pytest.approx(potential, rel=1e-7)


@each_name
@pytest.mark.parametrize("orientation", [1, -1])
def test_double_layer_on_a_circle_is_half_the_mean(name, orientation):
    curve = circle() if orientation > 0 else circle().reversed()
    assembly = build(name, curve)
    found = assembly.double_layer_load(0, 12, lambda s: curve(s)[:, 0] ** 2)
    assert found == pytest.approx(-orientation / 4 * assembly.load(0, 12, np.ones_like), abs=1e-13)


@each_name
@pytest.mark.parametrize("curve", [PARABOLA, S_SHAPE])
def test_place_size_and_parameter_range_do_not_matter(name, curve):
    points = (np.rint(curve.control_points * 1024) + 2.0**30) * 2.0**-40  # exact in doubles
    far = Curve(curve.degree, curve.knots * 1e5, points, closed=curve.closed)
    near = Curve(
        curve.degree, curve.knots, np.rint(curve.control_points * 1024), None, curve.closed
    )
    first, second = build(name, far, scale=2.0**-30), build(name, near, scale=2.0**10)
    rows = first.load(0, first.size, np.ones_like) / second.load(0, first.size, np.ones_like)
    error = whole(first) / rows[:, None] * 2.0**40 - whole(second)
    assert np.abs(error).max() < 1e-12 * np.abs(whole(second)).max()


def test_element_matrix_is_symmetric_and_the_papers_is_not():
    element, paper = (whole(build(name, PARABOLA)) for name in ("element", "paper"))
    assert np.abs(element - element.T).max() < 1e-13 * element.max()
    assert 1e-4 < np.abs(paper - paper.T).max() / paper.max() < 1e-1


@each_name
def test_a_few_rows_need_no_square_array(name):
    tracemalloc.start()
    build(name, PARABOLA, 2, 10_000, rules=(4, 4, 9)).block(5000, 5020)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80e6  # the matrix takes 800e6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: build("galerkin", PARABOLA), "unknown assembly"),
        (lambda: build("paper", PARABOLA, n_ref=0), "n_ref must be"),
        (lambda: build("paper", PARABOLA, scale=0), "scale must be"),
        (lambda: build("element", PARABOLA, rules=(8, 8)), "three numbers"),
        (lambda: build("element", PARABOLA, rules=(8, 2, 9)), "product rule must be"),
        (lambda: build("paper", polygon([(0, 0), (1, 0), (0, 1)])), "corner at"),
        (lambda: build("paper", Curve(2, PARABOLA.knots, [(0, 0), (0, 0), (1, 0)])), "zero speed"),
        (lambda: make_assembly("paper", PARABOLA, Basis.uniform(2, 4)), "must span"),
        (lambda: make_assembly("paper", circle(), Basis.uniform(2, 4)), "periodic basis"),
        (lambda: build("paper", PARABOLA).double_layer_load(0, 3, np.cos), "closed curve"),
        (lambda: build("paper", PARABOLA).load(0, 3, lambda s: s[1:]), "one real number"),
        (lambda: build("paper", PARABOLA).load(0, 3, lambda s: s * np.nan), "not finite"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
