"""Derivatives and loads with tensors, against differences of separate solves."""

import pickle

import numpy as np
import pytest
from bench.families.tensor_fields import tensor

import igabem_petsc as ig
from igabem_petsc.api.derivatives import Parameters, with_parameters
from igabem_petsc.derivatives.parameters import ScaledStatement
from igabem_petsc.problem.statement import Statement

INF = np.inf
STEP = 1e-3
TILTED = tensor(6, 2, np.exp(0.5j))
BOX = ig.rectangle((-2, -2), (2, 2))
TRIANGLE = np.array([(-0.5, -0.5), (1, 0), (0, 0.8)])


def difference(function):
    """The derivative at 0, to the fourth order."""
    near, far = (function(h) - function(-h) for h in (STEP, 2 * STEP))
    return (8 * near - far) / (12 * STEP)


def turned(points, angle):
    return points @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def test_the_shape_of_a_grain_with_complex_exponents_and_a_contact():
    velocities = np.array([(1, 0.5), (0, -1), (0.3, 0), (0, 0), (1, 0.5)])

    def solved(t, **options):
        grain = ig.polygon(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) + t * velocities[:-1])
        inner = ig.polygon(0.3 * TRIANGLE - 1 + t * velocities[:3])
        materials = [ig.Material(grain, [10, 0.1]), ig.Material(inner, TILTED)]
        contact = ig.Contact(inner, 0.1)
        result = ig.effective_coefficient(BOX, materials, contacts=contact, **options)
        return result, {grain: velocities, inner: velocities[[0, 1, 2, 0]]}

    result, motion = solved(0, tolerance=1e-9, derivatives=True)
    known = difference(lambda t: solved(t, tolerance=1e-11)[0].tensor)
    found = pickle.loads(pickle.dumps(result)).derivative(motion)
    assert found.value == pytest.approx(known, abs=2e-8)


@pytest.mark.parametrize("kind", [ig.Neumann, ig.Flux])
def test_an_energy_that_sources_and_fluxes_drive(kind):
    velocities = np.array([(1, 0.5), (0, -1), (0.3, 0), (1, 0.5)])

    def stated(t, s):
        hole = ig.polygon(TRIANGLE + t * velocities[:-1])
        medium = ig.Material(None, TILTED + s * np.array([[1, 2], [2, -3]]), source=0.7)
        return [ig.Dirichlet(BOX, 0), kind(hole, 1.5)], medium

    def solved(t, s):
        conditions, medium = stated(t, s)
        return ig.solve(conditions, materials=medium, tolerance=1e-8)

    def statement(values):
        conditions, medium = stated(0, values["s"])
        curves, by_curve, names = Statement.by_curve(conditions)
        return ScaledStatement(
            Statement(
                curves=curves, conditions=by_curve, names=names, exterior=False, materials=(medium,)
            )
        )

    solution = with_parameters(solved(0, 0), Parameters({"s": 0.0}, statement))
    found = solution.derivative({solution.curves[1]: velocities}).value
    found += solution.derivative("s").value
    assert found == pytest.approx(difference(lambda t: solved(t, t).energy()), rel=1e-7)


def test_the_entries_of_an_infinite_slab_that_is_still_isotropic():
    k = 4 * np.eye(2)
    conductors = {"strip": [ig.polyline([(-0.5, 1), (0.5, 1)])]}
    conductors["ground"] = [ig.polyline([(-INF, 0), (INF, 0)])]

    def slab(s):
        return ig.Material(ig.rectangle((-INF, 0), (INF, 1)), k + s * np.array([[3, 1], [1, -1]]))

    def statement(values):
        return ScaledStatement(Statement.of_conductors(conductors, materials=[slab(values["s"])]))

    def solved(s, **options):
        return ig.capacitance(conductors, materials=slab(s), **options)

    result = solved(0, tolerance=1e-9, derivatives=True)
    found = with_parameters(result, Parameters({"s": 0.0}, statement)).derivative("s")
    known = difference(lambda s: solved(s, tolerance=1e-11).matrix)
    assert found.value == pytest.approx(known, rel=1e-7)
    assert found.estimate.max() < 1e-5


def test_the_torque_on_a_conductor_in_fixed_axes():
    def curves(angle):
        return [ig.polygon(turned(TRIANGLE, angle)), BOX]

    medium = ig.Material(None, TILTED)
    known = difference(
        lambda angle: ig.capacitance(curves(angle), materials=medium, tolerance=1e-11).matrix[0, 0]
    )
    conditions = [ig.Dirichlet(curve, u) for curve, u in zip(curves(0), (1, 0), strict=True)]
    assert ig.solve(conditions, materials=medium).torque(0) == pytest.approx(known / 2, abs=1e-7)


def test_a_body_with_its_sources_and_its_axes_balances_the_walls():
    sources = [ig.Source((0.2, 0.1), 2), ig.Source((-0.1, 0.3), -1)]
    body = ig.Material(ig.polygon(TRIANGLE), TILTED, source=1.5, name="body")
    solution = ig.solve(ig.Dirichlet(BOX, 0), materials=body, sources=sources)
    force, torque = solution.material_force("body"), solution.material_torque("body")
    for source in sources:  # a source's own field is odd about it
        probes = source.point + 1e-4 * np.array([(1, 0), (-1, 0)])
        pull = -source.strength * solution.gradient(probes).mean(axis=0)
        force += pull
        torque += source.point[0] * pull[1] - source.point[1] * pull[0]
    assert force == pytest.approx(-solution.force(0), abs=1e-6)
    assert torque == pytest.approx(-solution.torque(0), abs=1e-6)


def test_the_force_on_a_conductor_that_stands_on_a_tensor():
    def curves(shift):
        return [ig.polygon(np.array([(-0.5, 0), (0.7, 0), (0, 1)]) + np.array([shift, 0])), BOX]

    slab = ig.Material(ig.rectangle((-2, -2), (2, 0)), TILTED)
    known = difference(
        lambda shift: ig.capacitance(curves(shift), materials=slab, tolerance=1e-11).matrix[0, 0]
    )
    conditions = [ig.Dirichlet(curve, u) for curve, u in zip(curves(0), (1, 0), strict=True)]
    assert ig.solve(conditions, materials=slab).force(0)[0] == pytest.approx(known / 2, abs=1e-6)
