"""Dirichlet problems on one smooth curve by the paper's assemblies and collocation."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Reals
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..linalg.solvers.krylov import LinearSolver
from ..operators.functions import FormSpace
from ..paper import ELEMENT_RULES, Assembly, RowOperator, make_assembly
from ..spaces.basis import Basis
from ..spaces.mesh import Mesh
from ..spaces.splines import SplineBasis, SplineSpace
from .infinity import constant_at_infinity
from .matrix import summary
from .nodes import ROUNDING, BoundaryNodes
from .run import Run
from .solved import Solved

# The shortest element, over the largest parameter. These rules place their nodes by the curve's
# own parameter, whose rounding would move the nodes of a shorter one.
_SHORTEST = 1e-11


def paper_assembly(
    curves: tuple[Curve, ...], mesh: Mesh, degree: int, run: Run, scale: float, **rules: Any
) -> tuple[Assembly, bool]:
    """The assembly that the settings of `run` name, and whether its matrix is to be dense.

    It is that of the single layer with the kernel's `scale`, for B-splines of the `degree` on the
    `mesh` of the one curve. `rules` go to `make_assembly`. Raises InputError for what the paper's
    rules cannot do.
    """
    name = run.settings.assembly
    splines = SplineBasis(mesh, degree)
    if len(curves) > 1 or len(splines.counts) > 1:
        raise InputError(f'assembly="{name}" takes one smooth curve; use assembly="symmetric"')
    if run.settings.mat_type == "fast":
        raise InputError(f'assembly="{name}" has no fast form; use mat_type "dense" or "shell"')
    if run.settings.pc_type == "multilevel":
        raise InputError(f'assembly="{name}" has no multilevel preconditioner; use "jacobi"')
    size = int(splines.counts[0])
    dense = run.mat_type(size, size) == "dense"
    low, high = mesh.boundary.parameters[mesh.span].T
    breaks = np.where(np.signbit(mesh.start), high, low) + mesh.start * (high - low)
    breaks = np.append(breaks, high[-1])
    if np.diff(breaks).min() < _SHORTEST * np.abs(breaks).max():
        raise InputError(
            f"the element at parameter {breaks[np.diff(breaks).argmin()]:g} is too short for "
            f'assembly="{name}"; grade the knots less, or use assembly="symmetric"'
        )
    curve = curves[0]
    closed = bool(splines.closed[0])
    if closed and not curve.closed:  # its ends meet all the same
        curve = Curve(curve.degree, curve.knots, curve.control_points, curve.weights, closed=True)
    basis = Basis.from_breaks(degree, breaks, splines.multiplicity, closed)
    with run.communicator.phase("weights"):
        return make_assembly(name, curve, basis, scale=scale, **rules), dense


def solve_by_paper(
    nodes: BoundaryNodes, data: Reals, degree: int, run: Run, **rules: Any
) -> Solved:
    """The densities of the domain's one Dirichlet condition, by one of the paper's assemblies.

    `data` (1, C, n) are its values at the `nodes`. The other arguments are `paper_assembly`'s.
    Collective.
    """
    domain = nodes.domain
    communicator = run.communicator
    mesh = nodes.cells.mesh
    if domain.trace_unknown.any() or domain.floating or domain.driven:
        name = run.settings.assembly
        raise InputError(f'assembly="{name}" takes Dirichlet data only; use assembly="symmetric"')
    if domain.boundary.maps:
        name = run.settings.assembly
        raise InputError(f'assembly="{name}" takes no tensor coefficient; use assembly="symmetric"')
    domain.require_harmonic(f'assembly="{run.settings.assembly}"')
    assembly, dense = paper_assembly(domain.curves, mesh, degree, run, domain.scale, **rules)
    side = int(nodes.side[0, 0])
    operator = RowOperator(assembly, communicator)
    rows = operator.rows.start, operator.rows.stop

    def datum(s: Reals) -> Reals:
        """The Dirichlet data at the parameters s of the curve."""
        point = domain.curves[0](s) @ [1, 1j]
        tangent = domain.curves[0].derivative(s) @ [1, 1j]
        return domain.conditions[0].values(point, -1j * (side or 1) * tangent / np.abs(tangent))

    with communicator.phase("rhs"), communicator.together():
        loads = [assembly.load(*rows, datum)]
        if side:  # a loop has the direct equation, and an arc the indirect one
            loads[0] = loads[0] / 2 + side * assembly.double_layer_load(*rows, datum)
        if domain.boundary.exterior:  # for the constant at infinity
            loads.append(assembly.load(*rows, np.ones_like))
    with communicator.phase("assembly"):
        solver = LinearSolver(
            operator,
            communicator,
            dense=dense,
            kind="definite" if run.settings.assembly == "element" else "general",
            rtol=ROUNDING,
            prefix=run.prefix,
            progress=run.progress,
        )
    with solver, communicator.phase("solve"):
        outcomes = [solver.solve(load) for load in loads]
        solutions = [communicator.concatenate(outcome.x) for outcome in outcomes]
    x = solutions[0]
    constant = np.zeros(1)
    response = 0.0
    if domain.boundary.exterior:
        unit = solutions[1]
        charges = assembly.charges()
        response = float(charges @ unit)
        constant = constant_at_infinity(domain, np.array([charges @ x]), response)
        x = x - constant * unit
    space = SplineSpace.on(SplineBasis(mesh, degree), False, np.ones(1, bool))
    functions = FormSpace(nodes.panels, space, "charge")
    iterations, failure = summary(outcomes)
    return Solved(
        nodes=nodes,
        data=data,
        level=np.zeros(1),
        charge=functions.nodal(x[:, None], np.arange(len(nodes.cells))),
        dipole=side * data,
        constant=constant,
        dofs=len(x),
        iterations=iterations,
        failure=failure,
        response=response,
    )


def unused_settings(assembly: str, n_ref: Any, element_rules: Any) -> list[str]:
    """A warning for each setting that the user gave, but that belongs to another assembly."""
    found = []
    if n_ref is not None and assembly not in ("paper", "collocation"):
        found.append(f'n_ref is not used by assembly="{assembly}", only by paper and collocation')
    is_default = isinstance(element_rules, tuple | list) and tuple(element_rules) == ELEMENT_RULES
    if not is_default and assembly != "element":
        found.append(f'element_rules is not used by assembly="{assembly}", only by element')
    return found
