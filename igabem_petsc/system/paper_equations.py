"""Dirichlet problems on one smooth curve by the paper's assemblies and collocation."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..linalg.solvers.krylov import LinearSolver
from ..operators.functions import FormSpace
from ..paper import Assembly, RowOperator, make_assembly
from ..problem.conditions.condition import Condition
from ..spaces.basis import Basis
from ..spaces.mesh import Mesh
from ..spaces.splines import SplineBasis, SplineSpace
from .boundary_quadrature import BoundaryQuadrature
from .equations import summary
from .infinity import constant_at_infinity
from .run import Run
from .solved import Solved

_SHORTEST = 1e-11  # element, over the largest parameter; these rules place nodes by parameter


def paper_assembly(
    curves: tuple[Curve, ...], mesh: Mesh, degree: int, run: Run, scale: float, **rules: Any
) -> tuple[Assembly, bool]:
    """The assembly that the settings name, and whether its matrix is to be dense."""
    name, sequence = run.settings.assembly, SplineBasis(mesh, degree)
    if len(curves) > 1 or len(sequence.counts) > 1:
        raise InputError(f'assembly="{name}" takes one smooth curve; use assembly="symmetric"')
    if run.settings.mat_type == "fast":
        raise InputError(f'assembly="{name}" has no fast form; use mat_type "dense" or "shell"')
    if run.settings.pc_type == "multilevel":
        raise InputError(f'assembly="{name}" has no multilevel preconditioner; use "jacobi"')
    size = int(sequence.counts[0])
    dense = run.mat_type(size, size) == "dense"
    low, high = mesh.boundary.parameters[mesh.span].T
    breaks = np.where(np.signbit(mesh.start), high, low) + mesh.start * (high - low)
    breaks = np.append(breaks, high[-1])
    if np.diff(breaks).min() < _SHORTEST * np.abs(breaks).max():
        raise InputError(
            f"the element at parameter {breaks[np.diff(breaks).argmin()]:g} is too short for "
            f'assembly="{name}"; grade the knots less, or use assembly="symmetric"'
        )
    curve, closed = curves[0], bool(sequence.closed[0])
    if closed and not curve.closed:  # its ends meet all the same
        curve = Curve(curve.degree, curve.knots, curve.control_points, curve.weights, closed=True)
    basis = Basis.from_breaks(degree, breaks, sequence.multiplicity, closed)
    with run.communicator.phase("weights"):
        return make_assembly(name, curve, basis, scale=scale, **rules), dense


def solve_by_paper(
    grid: BoundaryQuadrature, data: Array, condition: Condition, degree: int, run: Run, **rules: Any
) -> Solved:
    """The densities for the Dirichlet `condition`, whose values are `data` (1, C, n)."""
    domain, communicator, cells = grid.domain, run.communicator, grid.panels.cells
    if domain.traced.any():
        name = run.settings.assembly
        raise InputError(f'assembly="{name}" takes Dirichlet data only; use assembly="symmetric"')
    assembly, dense = paper_assembly(domain.curves, cells.mesh, degree, run, domain.scale, **rules)
    curve, side, operator = (
        domain.curves[0],
        int(grid.side[0, 0]),
        RowOperator(assembly, communicator),
    )
    rows = operator.rows.start, operator.rows.stop

    def datum(s: Array) -> Array:
        point, tangent = (v @ [1, 1j] for v in (curve(s), curve.derivative(s)))
        return condition._values(point, -1j * (side or 1) * tangent / np.abs(tangent))

    with communicator.phase("rhs"), communicator.together():
        loads = [assembly.load(*rows, datum)]
        if side:
            loads[0] = loads[0] / 2 + side * assembly.double_layer_load(*rows, datum)
        if domain.boundary.exterior:
            loads.append(assembly.load(*rows, np.ones_like))
    kind = "definite" if run.settings.assembly == "element" else "general"
    with communicator.phase("assembly"):
        solver = LinearSolver(
            operator,
            communicator,
            dense=dense,
            kind=kind,
            rtol=1e-15,
            prefix=run.prefix,
            progress=run.progress,
        )
    with solver, communicator.phase("solve"):
        outcomes = [solver.solve(load) for load in loads]
        x, *unit = (communicator.concatenate(outcome.x) for outcome in outcomes)
    constant, response = np.zeros(1), 0.0
    if unit:
        charges = assembly.charges()
        response = float(charges @ unit[0])
        constant = constant_at_infinity(domain, np.array([charges @ x]), response)
        x = x - constant * unit[0]
    space = SplineSpace.on(SplineBasis(cells.mesh, degree), False, np.ones(1, bool))
    charge = FormSpace(grid.panels, space, "charge").nodal(x[:, None], np.arange(len(cells)))
    solution = charge, side * data, constant
    return Solved(grid, data, np.zeros(1), *solution, len(x), *summary(outcomes), response)
