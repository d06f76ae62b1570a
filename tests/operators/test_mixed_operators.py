"""Neumann and mixed systems on fixed meshes: their order, and the solvers that suit them."""

import numpy as np
import pytest
from operator_cases import harmonic, harmonic_flux, options, s_shape

import igabem_petsc as ig

MIXED = [
    ig.Dirichlet(ig.arc((0, 0), 1, 0, 180), harmonic),
    ig.Neumann(ig.arc((0, 0), 1, 180, 360), harmonic_flux),
]


@pytest.mark.parametrize("curve", [ig.circle(), s_shape.curve])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_neumann_order(curve, degree):
    points, errors = curve(np.linspace(*curve.interval, 301)), []
    for elements in (48, 192):
        solution = ig.solve(ig.Neumann(curve, harmonic_flux), degree=degree, elements=elements)
        errors.append(np.ptp(solution.potential(points) - harmonic(*points.T)))
    assert np.log2(errors[0] / errors[1]) / 2 > degree + 1.7


def test_knots_leave_a_trace_no_smoother_than_its_curve():
    condition = ig.Neumann(ig.circle(), harmonic_flux)
    solution = ig.solve(condition, degree=2, knots=np.linspace(0, 1, 129))
    assert solution.dofs == 128 + 4
    assert solution.potential([(0, 1), (1, 0)]) @ [1, -1] == pytest.approx(
        np.cos(1) - np.e, abs=1e-6
    )


@pytest.mark.parametrize("mat_type", ["dense", "fast"])
@pytest.mark.parametrize(
    ("choice", "most"),
    [
        ("", 50),
        ("-ksp_type minres", 100),
        ("-ksp_type symmlq", 100),
        ("-pc_type fieldsplit", 50),
        ("-pc_type fieldsplit -ksp_type minres", 100),
        ("-pc_type fieldsplit -pc_fieldsplit_type multiplicative", 50),
        ("-pc_type fieldsplit -pc_fieldsplit_type schur -ksp_rtol 1e-12", 50),
        ("-pc_type fieldsplit -fieldsplit_flux_ksp_type cg -ksp_rtol 1e-12", 50),
        ("-igabem_pc_type jacobi", 200),
    ],
)
def test_solvers_for_a_mixed_problem(mat_type, choice, most):
    with options(choice):
        solution = ig.solve(MIXED, degree=6, elements=32, mat_type=mat_type)
    assert solution.potential((0.2, 0.1)) == pytest.approx(harmonic(0.2, 0.1), abs=1e-10)
    assert solution.iterations <= most
