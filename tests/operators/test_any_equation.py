"""The operators take any `Pde`: with or without a trivial split, expansions, or translations."""

from dataclasses import dataclass
from pathlib import Path

import mpmath
import numpy as np
import pytest
from equation_cases import dense, layer, on_nodes, panels_on, splines
from numpy.testing import assert_allclose
from scipy import special

import igabem_petsc as ig
from igabem_petsc.kernels.laplace import Laplace
from igabem_petsc.kernels.pde import Kernel, Layer, Pde, Split
from igabem_petsc.kernels.yukawa import Yukawa
from igabem_petsc.operators import far, potentials, split_near
from igabem_petsc.operators.direct import DirectOperator
from igabem_petsc.operators.fast import FastOperator
from igabem_petsc.operators.potentials import FieldPoints, Potential
from igabem_petsc.parallel.communicator import Communicator

CURVES = [ig.rectangle((0, 0), (1, 1)), ig.circle((1.500001, 0.5), 0.5), ig.arc((9, 0), 1, 0, 70)]


class SplitLaplace(Laplace):
    """Laplace's equation through its `split`, which the compiled loops can check."""

    trivial_split = False


class SampledLaplace(SplitLaplace):
    expansions = None


@dataclass(frozen=True)
class Rings(Pde):
    """The single layer of rings about the y-axis, per unit of their whole charge."""

    has_constants, scale, hypersingular, gradient_layers = True, 1.0, (), None

    def values(self, layer, pairs):
        ratio, factor = self._moduli(pairs)
        return factor * special.ellipkm1(ratio)

    def split(self, layer, pairs):
        distance = np.maximum(np.abs(pairs.apart), 1e-14)
        ratio, factor = self._moduli(
            pairs._replace(apart=np.where(pairs.apart, pairs.apart, 1e-14j))
        )
        log = -2 / np.pi * factor * special.ellipk(ratio)
        return Split(log, 0.0, factor * special.ellipkm1(ratio) - log * np.log(distance))

    def _moduli(self, pairs):
        mirrored = np.abs(pairs.apart + 2 * pairs.target.real)
        return (np.abs(pairs.apart) / mirrored) ** 2, 1 / (2 * np.pi**2 * mirrored)


@pytest.fixture(scope="module")
def panels():
    return panels_on(CURVES, 7, 12, power=3, most=3)


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(far, "_BATCH_PAIRS", 400)
    monkeypatch.setattr(potentials, "_BATCH_PAIRS", 2000)
    monkeypatch.setattr(split_near, "_BATCH_VALUES", 20_000)


def assert_alike(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-12 * np.abs(expected).max())


@pytest.mark.parametrize("kind", [Layer.SINGLE, Layer.DOUBLE, Layer.ADJOINT], ids=lambda k: k.name)
def test_matrices_and_loads_agree_with_the_compiled_loops(panels, kind, small_batches):
    compiled, split, sampled = (
        Kernel(e(3.0), kind) for e in (Laplace, SplitLaplace, SampledLaplace)
    )
    charges, values = (splines(panels, 2, form) for form in ("charge", "value"))
    test, trial = (values if d else charges for d in (split.test_dipole, split.trial_dipole))
    expected = dense(compiled, test, trial)
    x = np.random.default_rng(0).normal(size=(trial.size, 2))
    assert_alike(dense(sampled, test, trial), expected)
    direct = DirectOperator(sampled, test, trial, Communicator(), 1e-15)
    assert_alike(direct.apply(x), expected @ x)
    assert_alike(direct.apply_transpose(x), expected.T @ x)
    assert_alike(direct.diagonal(), expected.diagonal())
    assert_alike(FastOperator(split, test, trial, Communicator(), 1e-15).apply(x), expected @ x)
    cells = np.arange(len(panels.cells))
    density = trial.nodal(trial.space.constraints @ x, cells)[0]
    for kernel in (split, sampled):
        load = test.tested(layer(panels, kernel, density)[None], cells)
        assert_alike(load, expected @ x[:, :1])


@pytest.mark.parametrize("kind", [Layer.SINGLE, Layer.DOUBLE, Layer.CAUCHY], ids=lambda k: k.name)
def test_one_set_of_points_takes_the_layers_of_several_equations(panels, kind, small_batches):
    z, normals = on_nodes(panels)
    density = np.cos(z.real + z.imag) * (1 if kind == Layer.DOUBLE else np.abs(normals))
    points = np.random.default_rng(1).uniform(-0.5, 2.5, (300, 2)) @ [1, 1j]
    equations = Laplace(3.0), SplitLaplace(3.0), SampledLaplace(3.0)
    layers = [Potential(panels, [(Kernel(pde, kind), density)]) for pde in equations]
    expected = FieldPoints(panels, equations[0].single, points, 0 * points, 1e-15).evaluate(
        layers[:1]
    )
    part = np.asarray if kind == Layer.CAUCHY else np.real
    for preferred in (Laplace(7.0), Yukawa(1.0)):
        found = FieldPoints(panels, preferred.single, points, 0 * points, 1e-15).evaluate(layers)
        assert_alike(part(found), part(expected.repeat(3, axis=0)))


def test_contacts_need_no_expansions():
    line = panels_on(ig.polyline([(0, 0), (2, 0)]), 2, 8)
    points = np.array([0.25, 1.5 + 1e-13j, 1.5 + 1e-11j])
    cell, place = FieldPoints(line, Yukawa(1.0).single, points, 0 * points, 1e-12).contacts()
    assert cell.tolist() == [0, 1, -1]
    assert_allclose(place[:2], [-0.5, 0], atol=1e-15)


def test_a_kernel_that_changes_under_translation_gives_the_capacitance_of_a_torus():
    rings = panels_on(ig.circle((2, 0), 1), 4, 12)
    charges = splines(rings, 7, "charge")
    totals = charges.tested(np.ones((1, *rings.speed.shape)), np.arange(len(rings.cells)))[:, 0]
    found = totals @ np.linalg.solve(dense(Rings().single, charges, charges), totals)
    terms = [
        mpmath.legenq(k - 0.5, 0, 2, type=3).real / mpmath.legenp(k - 0.5, 0, 2, type=3)
        for k in range(14)
    ]
    assert found == pytest.approx(float(8 * np.sqrt(3) * (2 * sum(terms) - terms[0])), rel=1e-12)


RANKS = """
import numpy as np
from petsc4py import PETSc
import igabem_petsc as ig
from equation_cases import dense, layer, panels_on, splines
from igabem_petsc.kernels.yukawa import Yukawa
from igabem_petsc.operators.direct import DirectOperator
from igabem_petsc.parallel.runtime import get_communicator

world, pde = get_communicator(PETSc.COMM_WORLD), Yukawa(3.0)
# On the second mesh one rank has no row and no panel.
for curve, parts, degree in ((ig.circle(), 9, 2), (ig.polyline([(0, 0), (0.5, 0)]), 2, 0)):
    panels = panels_on(curve, parts, 8, most=2)
    test, trial = splines(panels, degree, "charge"), splines(panels, degree, "value")
    rows, x = world.share(test.size), np.cos(np.arange(trial.size))
    density = np.cos(np.arange(8 * len(panels.cells))).reshape(-1, 8)
    for kernel in (pde.single, pde.double):
        whole = dense(kernel, test, trial)
        shared = DirectOperator(kernel, test, trial, world, 1e-15)
        for found, expected in (
            (dense(kernel, test, trial, world), whole[rows]),
            (shared.apply(x[rows]), (whole @ x)[rows]),
            (shared.apply_transpose(x[rows]), (x @ whole)[rows]),
            (shared.diagonal(), whole.diagonal()[rows]),
            (layer(panels, kernel, density, communicator=world), layer(panels, kernel, density)),
        ):
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
"""


def test_direct_sums_on_three_ranks_and_on_one(mpiexec):
    tests = str(Path(__file__).parents[1])
    mpiexec(3, "-c", f"import sys; sys.path.append({tests!r})\n{RANKS}")
