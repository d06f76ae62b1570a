"""The compiled sums over many panels, against plain statements of them in NumPy."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import igabem_petsc as ig
from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint
from igabem_petsc.kernels.laplace import Laplace, PowerTranslation
from igabem_petsc.kernels.pde import LOG_FACTOR, Layer
from igabem_petsc.native import compiled
from igabem_petsc.operators.direct import DirectOperator
from igabem_petsc.operators.fast import FastOperator
from igabem_petsc.operators.functions import FormSpace
from igabem_petsc.operators.nodal import layer_on_cells
from igabem_petsc.operators.potentials import FieldPoints, Potential
from igabem_petsc.parallel.communicator import Communicator
from igabem_petsc.quadrature.panels import Panels
from igabem_petsc.quadrature.tree import Tree
from igabem_petsc.spaces.arcs import Discs
from igabem_petsc.spaces.cells import Cells
from igabem_petsc.spaces.mesh import Mesh
from igabem_petsc.spaces.modal import ModalBasis
from igabem_petsc.spaces.splines import SplineBasis, SplineSpace

RANDOM = np.random.default_rng(0)
KERNELS = {"single": Laplace(7.0).single, "double": Laplace().double, "adjoint": Laplace().adjoint}
NODES = 12


def complex_normal(*shape):
    return RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)


def mesh_of(curves, parts):
    boundary = arrange_disjoint(curves, True)
    spans = Mesh.of_spans(boundary, boundary.continuity)
    return spans.divide(np.full(len(spans), parts))[0]


def circle(parametric):
    """Functions on the unit circle, with nodes and tangents as rows."""
    mesh = mesh_of(ig.circle(), 20)
    cuts, count = np.zeros(len(mesh.boundary), bool), len(mesh)
    basis = SplineBasis(mesh, 2)
    if parametric:
        basis = ModalBasis(mesh, 1 + np.arange(count) % 3, np.zeros(count, int), cuts)
    panels = Panels(Cells.of(mesh), NODES, 1 if parametric else 3)
    return FormSpace(panels, SplineSpace.on(basis, False, np.ones(1, bool)), "charge")


def on_nodes(panels):
    arcs, nodes = panels.cells.arcs, panels.rule.nodes
    return np.add(*arcs.points(nodes)), arcs.tangents(nodes)


def exact_layer(kernel, panels, density):
    """On the unit circle, by Fourier series; `density` (k, C, n) is a few waves."""
    z, tangent = on_nodes(panels)
    speed, waves = np.abs(tangent), np.arange(1, 9)
    weighted = density * panels.rule.weights * (speed if kernel.trial_dipole else 1)
    total = weighted.sum(axis=(1, 2))[:, None, None]
    if kernel.layer != Layer.SINGLE:
        return -total / (4 * np.pi) * (speed if kernel.test_dipole else np.ones(z.shape))
    moments = np.einsum("kcn,cnw->kw", weighted, z[..., None].conj() ** waves) / waves
    series = np.einsum("kw,cnw->kcn", moments, z[..., None] ** waves).real
    return (series + total * np.log(kernel.scale)) / (2 * np.pi)


@pytest.mark.parametrize("name", KERNELS)
def test_layers_at_the_nodes_against_fourier_series(name):
    kernel, panels = KERNELS[name], circle(False).panels
    z, tangent = on_nodes(panels)
    waves = (complex_normal(3, 1, 1, 4) * z[..., None] ** np.arange(4)).sum(axis=-1).real
    density = waves * (1 if kernel.trial_dipole else np.abs(tangent))
    found = layer_on_cells(panels, kernel, density, np.ones(len(z), bool), Communicator(), 1e-15)
    miss = (found - exact_layer(kernel, panels, density)) @ panels.rule.analysis[:, :6]
    assert np.abs(miss).max() < 2e-12


@pytest.mark.parametrize("parametric", [False, True], ids=["splines", "modal"])
@pytest.mark.parametrize("name", KERNELS)
def test_rows_products_and_multipoles_agree_with_nodal_layers(name, parametric):
    kernel, charges = KERNELS[name], circle(parametric)
    values = FormSpace(charges.panels, charges.space, "value")
    test, trial = (values if d else charges for d in (kernel.test_dipole, kernel.trial_dipole))
    x, cells = RANDOM.normal(size=(trial.size, 3)), np.arange(len(trial.panels.cells))
    density = trial.nodal(trial.space.constraints @ x, cells)
    layer = layer_on_cells(trial.panels, kernel, density, cells >= 0, Communicator(), 1e-15)
    expected = test.tested(layer, cells)
    direct = DirectOperator(kernel, test, trial, Communicator(), 1e-15)
    rows = np.full(direct.shape, np.nan, order="F")
    direct.fill(rows)
    fast = FastOperator(kernel, test, trial, Communicator(), 1e-15)
    for found in (rows @ x, direct.apply(x), fast.apply(x), np.transpose([*map(fast.apply, x.T)])):
        assert_allclose(found, expected, atol=1e-12 * np.abs(expected).max())


def test_block_product():
    blocks, x = RANDOM.normal(size=(3, 4, 5)), RANDOM.normal(size=(2, 4, 3))
    out = np.ones((3, 5, 3))
    compiled.block_product(blocks, np.array([0, 2, 2, 3]), np.array([0, 1, 1]), x, out)
    expected = [blocks[0].T @ x[0] + blocks[1].T @ x[1], np.zeros((5, 3)), blocks[2].T @ x[1]]
    assert_allclose(out, 1 + np.array(expected), atol=1e-14)


@pytest.mark.parametrize("terms", [4, 7, 18, 24, 25, 30])
def test_translate(terms):
    count = 50
    matrix, logs, given = (
        RANDOM.normal(size=(terms, terms)),
        RANDOM.normal(size=count),
        complex_normal(9, 3, terms),
    )
    before, after = complex_normal(2, count) / 2
    sources, targets = RANDOM.integers(9, size=(2, count))
    out, expected, powers = np.zeros_like(given), np.zeros_like(given), np.arange(terms)
    PowerTranslation(matrix, before, after, logs).apply((sources, targets), given, out)
    for k in range(count):
        expected[targets[k]] += (
            (given[sources[k]] * before[k] ** powers) @ matrix.T * after[k] ** powers
        )
        expected[targets[k], :, 0] += logs[k] * given[sources[k], :, 0].real
    assert_allclose(out, expected, rtol=1e-12)


def test_the_tree_holds_its_discs_and_pairs_each_two_once():
    centres, radii = complex_normal(150) ** 3, RANDOM.uniform(0, 0.1, 150)
    tree, seen = Tree(Discs(centres, 0 * centres, radii)), np.zeros((150, 150), int)
    members = [tree.order[a : a + n] for a, n in zip(tree.first, tree.count, strict=True)]
    middle, radius = tree.boxes.high + tree.boxes.low, tree.boxes.radius
    for box, own in enumerate(members):
        assert (np.abs(centres[own] - middle[box]) + radii[own] <= radius[box] + 1e-13).all()
    part = tree.part(tree.count > 0, tree.count > 0)
    far, near = compiled.interacting_boxes(part, part)
    for one, other in np.hstack([far, near]).T:
        seen[np.ix_(members[one], members[other])] += 1
    assert (seen == 1).all()
    small, large = np.sort(radius[far], axis=0)
    assert (np.abs(np.diff(middle[far], axis=0)) >= compiled.ADMISSIBILITY * large + small).all()


@pytest.mark.parametrize("power", [1, 3])
@pytest.mark.parametrize(
    "kernel", [Laplace(3.0).single, Laplace().double, Laplace().cauchy], ids=lambda k: k.layer.name
)
def test_field_points_at_any_distance_against_mpmath(kernel, power):
    mesh = mesh_of(ig.polyline([(0, 0), (2, 0)]), 2)
    panels = Panels(Cells.of(replace(mesh, power=np.array([power, 1]))), 8)
    density = np.array([(1 + panels.rule.nodes) ** 3, np.zeros(8)])
    points = np.array([0.3 + 1e-9j, -1e-7 + 1e-7j, 1 - 1e-3j, 0.5 + 0.7j, 2.5 + 0.1j, 30j])
    at = FieldPoints(panels, kernel.pde.single, points, 0 * points, 1e-15)
    (found,) = at.evaluate([Potential(panels, [(kernel, density)])])

    def exact(x):
        def integrand(t):
            apart = t**power - x
            forms = {
                Layer.SINGLE: mpmath.log(abs(apart) / kernel.scale),
                Layer.DOUBLE: (power * t ** (power - 1) / 2 / apart).imag,
                Layer.CAUCHY: 1 / apart,
            }
            return 16 * t**3 * forms[kernel.layer]

        foot = mpmath.root(min(abs(x.real), 1), power)
        breaks = {foot + sign * mpmath.mpf(10) ** -k for k in range(11) for sign in (-1, 1)}
        return mpmath.quad(integrand, [0, *sorted(t for t in breaks if 0 < t < 1), 1])

    with mpmath.workdps(25):
        expected = [complex(exact(mpmath.mpc(x))) * LOG_FACTOR for x in points]
    # Cauchy's integral divides the density's rounding by the map's speed, t^(q - 1). That
    # rounding is up to four units in the last place of its largest value, by the nodes' last bits.
    rounding = (
        4
        * np.spacing(density.max())
        * np.abs(points) ** (1 / power - 1)
        * (kernel.layer == Layer.CAUCHY)
    )
    assert (
        np.abs((found if kernel.layer == Layer.CAUCHY else found.real) - expected)
        < 1e-12 + rounding
    ).all()


def test_contacts():
    panels = Panels(Cells.of(mesh_of(ig.polyline([(0, 0), (2, 0)]), 2)), 8)
    points = np.array([0.25, 1.5 + 1e-13j, 1.5 + 1e-11j])
    cell, place = FieldPoints(panels, Laplace().single, points, 0 * points, 1e-12).contacts()
    assert cell.tolist() == [0, 1, -1]
    assert_allclose(place[:2], [-0.5, 0], atol=1e-15)
