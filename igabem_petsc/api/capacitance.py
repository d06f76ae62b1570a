"""The Maxwell capacitance matrix, and logarithmic capacity."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from .._types import Mask, Reals
from ..adapt.differentiable import DifferentiableEnergy, aimed_for_derivatives
from ..adapt.energy import Energy
from ..adapt.loop import solve_for
from ..adapt.request import Request
from ..adapt.welding import first_weld
from ..derivatives.form import EnergyForm
from ..derivatives.parameters import ScaledStatement
from ..derivatives.results import form_error, matrix_form
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves
from ..io.digits import html_table, matrix_cells
from ..io.drawings import Drawing, read_drawing
from ..io.files import PathLike
from ..io.labels import UNCONVERGED
from ..io.physics import as_physics
from ..problem.conditions.condition import Condition
from ..problem.conditions.dirichlet import Dirichlet
from ..problem.doubts import warning_texts
from ..problem.infinite import facing_forever
from ..problem.materials import Material, as_materials
from ..problem.physics.inputs import in_solver_units, physics_warnings
from ..problem.physics.physics import Physics
from ..problem.statement import Statement
from ..results.surfaces import Charges, Surface
from ..system.run import Progress, Run
from ..validation import as_array, as_choice, as_flag, as_positive
from .arguments import as_bodies, optional_curves
from .derivatives import Differentiable, kept_form
from .report import Reported, energy_request
from .solution import Solution
from .solve import solve_on

Conductor = Curve | Iterable[Curve]


class Capacity(float, Reported):
    """The result of `logarithmic_capacity`: a float, with the report of its solve.

    Attributes:
        error_estimate: the estimated relative error of the capacity.
        dofs, iterations, converged, seconds, ranks: as for a `Solution`.

    Example:
        >>> capacity = ig.logarithmic_capacity(ig.circle(radius=3))
        >>> print(f"{2 * capacity:.6f}", capacity.converged)
        6.000000 True
    """

    def __getattr__(self, name: str) -> NoReturn:
        advice = (
            "; a capacitance matrix, an effective coefficient and the energy of a Solution have "
            "derivatives"
        )
        wanted = name in ("derivative", "shape_gradient")
        raise AttributeError(f"a logarithmic capacity has no {name!r}{advice * wanted}")


@dataclass(frozen=True)
class _Call:
    """What `capacitance` was asked, kept for further solves; `options` are those of `Run`."""

    statement: Statement
    request: Request
    options: dict[str, Any]


class Capacitance(Reported, Differentiable):
    """The result of `capacitance`: the conductors' charges per length are `matrix` @ voltages.

    Attributes:
        matrix: (n, n) Maxwell's matrix, in SI or in the unit of `permittivity`. It is symmetric,
            and its rows sum to zero, or about an axis to the capacitances against infinity.
        names: of the n conductors, in the order of the rows.
        permittivity: the factor in all results: the one given, or that of the `physics`.
        physics, units: as for a `Solution`.
        material_matrices: by material, its part (n, n) of `matrix`: its share of the energy form.
        error_estimate: of the entry (i, j), relative to √(Cᵢᵢ Cⱼⱼ), and the largest such.
        dofs, iterations, converged, seconds, ranks: as for a `Solution`.

    Example:
        >>> coax = ig.capacitance({"core": ig.circle(), "shield": ig.circle(radius=4)})
        >>> print(f"{coax.solution({'core': 10}).potential((2, 0)):.6f}")
        5.000000
    """

    def __init__(
        self,
        matrix: Reals,
        names: tuple[str, ...],
        permittivity: float,
        material_matrices: dict[str, Reals],
        charges: Charges,
        call: _Call,
        form: EnergyForm | None,
    ) -> None:
        self.matrix = matrix
        self.names = names
        self.permittivity = permittivity
        self.physics = call.statement.physics.kind
        self.units = call.statement.physics.units
        self.material_matrices = material_matrices
        self._charges = charges
        self._call = call
        self._energy_form = form
        Differentiable.__init__(self, call.statement.materials)

    @property
    def _form(self) -> EnergyForm:
        return kept_form(self._energy_form, "capacitance")

    def _rates_of_result(self, rates: Reals) -> Reals:
        return np.where(np.isfinite(self.matrix), self.permittivity * rates, np.nan)

    def detached(self) -> Capacitance:
        """Drop the communicator and the `progress` function, which may not allow pickling.

        Returns:
            A copy that can be pickled, whose `solution` uses the default communicator.
        """
        other = copy(self)
        options = self._call.options | {"comm": None, "progress": None}
        other._call = replace(self._call, options=options)
        return other

    def surfaces(self) -> dict[str, Surface]:
        """Measure the conductors' surfaces, as their skin resistance needs.

        Returns:
            By the name of each conductor, a record of its `area`, its `perimeter`, `points` (K, 2)
            along it, and `products` (curves, n, n). Those are ∫ σᵢ σⱼ ds over each of its curves,
            where σᵢ is the charge density with conductor i alone at potential 1.
        """
        if self._call.statement.axisymmetric:
            raise InputError("`surfaces` is for the cross-section of a line, not for a body")
        if len(set(self.names)) < len(self.names):
            raise InputError(f"give each conductor a name of its own; they are {self.names}")
        physics = self._call.statement.physics
        metres = physics.factor("length")
        density = physics.factor("density") if physics.kind else self.permittivity
        drawn = (self._charges.surface(k, density) for k in range(len(self.names)))
        return {
            name: Surface(s.area * metres**2, s.perimeter * metres, s.points, s.products * metres)
            for name, s in zip(self.names, drawn, strict=True)
        }

    def __repr__(self) -> str:
        return f"<Capacitance of {', '.join(self.names)}:\n{self.matrix}>"

    def _repr_html_(self) -> str:
        physics = self._call.statement.physics
        title = matrix_title(physics) if physics.kind else "Maxwell capacitance matrix"
        caption = f"{title}, estimated error {self.error_estimate:.1e}"
        caption += f", {UNCONVERGED}" * (not self.converged)
        return html_table(caption, matrix_cells(self.names, self.matrix, self.error_estimate))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Reals:
        return np.array(self.matrix, dtype)

    def solution(self, voltages: Any) -> Solution:
        """Solve for the field with the conductors at given potentials. Collective.

        Args:
            voltages: a list in the order of `names`, or a dict in which missing names are at 0.

        Returns:
            A `Solution`. Without a `physics`, its fluxes and energy leave `permittivity` out.
        """
        return self._solve([voltages], several=False)[0]

    def solutions(self, cases: Iterable[Any] | None = None) -> list[Solution]:
        """Solve for several fields with one assembly, as `solve_many` does. Collective.

        Args:
            cases: the `voltages` of `solution` for each field. By default each conductor in turn
                is at 1, with the others at 0.

        Returns:
            A `Solution` for each.
        """
        cases = np.eye(len(self.names)) if cases is None else cases
        if not np.iterable(cases) or not (listed := list(cases)):
            raise InputError(f"cases must be a list with the voltages of each; got {cases!r:.80}")
        return self._solve(listed, several=True)

    def _solve(self, cases: list[Any], several: bool) -> list[Solution]:
        by_case = [self._conditions(voltages) for voltages in cases]
        run = Run(**self._call.options)
        statement = self._call.statement
        request = self._call.request
        domain = statement.domain(first_weld(statement, request.tolerance))
        return solve_on(statement, domain, by_case, request, run, several=several)

    def _conditions(self, voltages: Any) -> list[Condition]:
        """The condition on each curve, for the user's `voltages`."""
        if isinstance(voltages, Mapping):
            voltages = {str(name): voltage for name, voltage in voltages.items()}
            if unknown := [name for name in voltages if name not in self.names]:
                raise InputError(
                    f"there is no conductor {unknown[0]!r}; the names are {self.names}"
                )
            voltages = [voltages.get(name, 0) for name in self.names]
        voltages = as_array(voltages, "voltages")
        if voltages.shape != (len(self.names),):
            raise InputError(f"give one voltage for each of the {len(self.names)} conductors")
        statement = self._call.statement
        rows = list(zip(statement.conditions, statement.conductors, strict=True))
        held = {k: Dirichlet(c.curves, voltages[k]) for c, k in dict.fromkeys(rows) if k >= 0}
        return [held.get(k, condition) for condition, k in rows]


def capacitance(
    conductors: Iterable[Conductor] | Mapping[str, Conductor] | Drawing | PathLike,
    *,
    permittivity: float = 1.0,
    materials: Material | Iterable[Material] | None = None,
    insulators: Conductor = (),
    periodic: Conductor = (),
    domain: str | None = None,
    axisymmetric: bool = False,
    physics: str | None = None,
    units: str | None = None,
    tolerance: float | None = None,
    degree: int | None = None,
    elements: int | Iterable[int] | None = None,
    mat_type: str | None = None,
    preconditioner: str | None = None,
    comm: Any = None,
    options_prefix: str = "",
    progress: Progress | None = None,
    derivatives: bool = False,
) -> Capacitance:
    """The Maxwell capacitance matrix per unit length, from one assembly. Collective.

    Args:
        conductors: a list, or a dict by name; each is a curve or several, open or closed. One may
            enclose others. Or a `Drawing`, or the path of one.
        permittivity: with no `physics`, a factor; 8.8541878188e-12 times the relative one gives
            F/m.
        materials: dielectrics, with their relative permittivities as coefficients.
        insulators: curves that no flux crosses.
        periodic: the sides of a periodic cell around the conductors.
        domain: "interior" or "exterior". Only insulators need it, because the field outside an
            enclosing conductor is zero.
        axisymmetric: as for `solve`. The matrix is then that of the whole bodies against infinity,
            so one conductor is enough. With domain="interior" an enclosing one has no outer field.
        physics: "electrostatics" for the matrix in F/m, or "heat" or "current" for conductances in
            W/(m·K) or S/m. The background's coefficient is then a `Material` with no shape.
        units: of length, as for `solve`. With a `physics` those of a drawing are the default.
        tolerance: for the error of each entry Cᵢⱼ, relative to √(Cᵢᵢ Cⱼⱼ). It is 1e-8 if there is
            no mesh.
        degree, elements, mat_type, preconditioner, comm, options_prefix, progress: as for `solve`.
        derivatives: whether the result is to have `derivative` and `shape_gradient`. Its linear
            system is then solved to the tolerance, where the matrix alone needs only its root.
            Beside a narrow gap its mesh is also finer.

    Returns:
        A `Capacitance`, whose `matrix` is (n, n) for n conductors.

    Example:
        >>> coax = ig.capacitance({"core": ig.circle(), "shield": ig.circle(radius=2)})
        >>> print(f"{coax.matrix[0, 0]:.6f}")  # 2π / ln 2
        9.064720
    """
    options: dict[str, Any] = {"comm": comm, "prefix": options_prefix, "progress": progress}
    options |= {"mat_type": mat_type, "pc_type": preconditioner}
    run = Run(**options)
    request = energy_request(tolerance, degree, elements, run)
    conductors = _drawn(conductors, axisymmetric, run)
    if isinstance(conductors, Drawing):
        units = units if physics is None else conductors.length_unit(units)
        conductors = conductors.conductors
    meaning = as_physics(physics, units, axisymmetric)
    permittivity = _factor(permittivity, meaning)
    if domain is not None:
        domain = as_choice(domain, "domain", ("interior", "exterior"))
    named = _named(conductors, alone=meaning.axisymmetric)
    walls = optional_curves(insulators)
    sides = optional_curves(periodic)
    if walls and domain is None and not sides:
        raise InputError('insulators need a side: give domain="interior" or "exterior"')
    statement = Statement.of_conductors(named, walls, sides, as_materials(materials), domain)
    statement = in_solver_units(replace(statement, physics=meaning))
    arrange = partial(statement.domain, keep_shielded=False)
    arranged = arrange(first_weld(statement, request.tolerance))
    if len(named) == 1 and not arranged.zero_at_infinity:
        raise InputError(
            "one conductor has a capacitance only if it is finite and lies in open space; give a "
            "second one"
        )
    for text in warning_texts(arranged) + physics_warnings(statement, arranged):
        warnings.warn(text, stacklevel=2)

    goal = DifferentiableEnergy if as_flag(derivatives, "derivatives") else Energy
    refinement = aimed_for_derivatives(request, arranged.boundary) if derivatives else request
    last = solve_for(goal(arranged, statement.conductors), refinement, run, rearrange=arrange)
    verdict = last.judged(run.communicator)
    by_material: dict[str, Reals] = {}
    for name, part in zip(arranged.medium.names, verdict.parts, strict=True):
        by_material[name] = by_material.get(name, 0) + permittivity * (part + part.T) / 2
    infinite = facing_forever(arranged, statement.conductors)
    form = None
    if derivatives and not last.solved.failure:
        error = form_error(verdict.estimate, refinement.aimed.tolerance)
        form = matrix_form(last.solved, verdict.parts, error, permittivity)
    result = Capacitance(
        matrix=permittivity * _maxwell_matrix(verdict.result, infinite, arranged.zero_at_infinity),
        names=tuple(name for name, _ in named),
        permittivity=permittivity,
        material_matrices=by_material,
        charges=Charges(last.solved, statement.conductors),
        call=_Call(statement, request, options),
        form=form,
    )
    result._fill(last, verdict.estimate, request, run)
    return result


def matrix_title(physics: Physics) -> str:
    """What the matrix is in a physics, with its unit."""
    return f"Maxwell {physics.name('capacitance')} matrix in {physics.unit('capacitance')}"


def stated_capacitance(arguments: Mapping[str, Any]) -> ScaledStatement:
    """The curves and the numbers that some `arguments` of `capacitance` hold."""
    walls, sides = (optional_curves(arguments.get(key)) for key in ("insulators", "periodic"))
    materials = as_materials(arguments.get("materials"))
    statement = Statement.of_conductors(
        _named(arguments["conductors"], alone=True), walls, sides, materials
    )
    return ScaledStatement(statement, arguments.get("permittivity", 1.0))


def _factor(permittivity: Any, physics: Physics) -> float:
    """The factor on all results: the user's `permittivity`, or else that of the `physics`."""
    factor = as_positive(permittivity, "permittivity")
    if physics.magnetic:
        raise InputError("magnetostatics has no capacitance matrix; ask for the inductance")
    if physics.kind and factor != 1:
        raise InputError(
            "`permittivity` is a factor for when there is no `physics`, which sets the units "
            f"itself; leave it out, and give the background's {physics.name('coefficient')} as a "
            "material with no shape"
        )
    return factor * physics.factor("capacitance")


def _maxwell_matrix(computed: Reals, infinite: Mask, to_infinity: bool) -> Reals:
    """The `computed` charges (n, n), made symmetric, with the right signs and zero row sums.

    What this changes is part of the error estimate. The pairs flagged in `infinite` get -inf.
    If flux may go `to_infinity`, the rows keep what they sum to beyond zero.
    """
    matrix = (computed + computed.T) / 2
    mutual = np.minimum(matrix - np.diag(np.diag(matrix)), 0)
    mutual[infinite] = -np.inf
    sums = -mutual.sum(axis=1)
    return mutual + np.diag(np.maximum(sums, matrix.diagonal()) if to_infinity else sums)


def _drawn(conductors: Any, axisymmetric: bool, run: Run) -> Any:
    """The drawing at a path; any other argument is returned as it is."""
    if isinstance(conductors, str | os.PathLike):
        if os.fspath(conductors).lower().endswith(".toml"):
            raise InputError(f"{conductors} is a problem file; use Problem(path).capacitance()")
        read = partial(read_drawing, conductors, axisymmetric=axisymmetric)
        conductors = run.communicator.on_root(read)
        for note in (*conductors.notes, *(f"{gap} stays open" for gap in conductors.gaps[:1])):
            warnings.warn(note, stacklevel=3)
    return conductors


def _named(conductors: Any, alone: bool) -> list[tuple[str, tuple[Curve, ...]]]:
    """The name and the curves of each of the user's conductors, of which there must be two.

    One is enough if it may be `alone`, against infinity.
    """
    if isinstance(conductors, Mapping):
        named = [(str(name), as_curves(curves)) for name, curves in conductors.items()]
    else:
        bodies = as_bodies(conductors)
        named = [(c[0].name or f"conductor {k + 1}", c) for k, c in enumerate(bodies)]
    if not named:
        raise InputError("there are no conductors; give at least two, or one body of revolution")
    if len(named) < 2 and not alone:
        raise InputError(
            "in two dimensions a conductor has a capacitance only against another; give at least "
            "two, or ask for the logarithmic capacity"
        )
    return named


def logarithmic_capacity(
    curves: Conductor,
    *,
    tolerance: float | None = None,
    degree: int | None = None,
    elements: int | Iterable[int] | None = None,
    mat_type: str | None = None,
    preconditioner: str | None = None,
    comm: Any = None,
    options_prefix: str = "",
    progress: Progress | None = None,
) -> Capacity:
    """The logarithmic capacity: the radius of the disc with the curves' far field. Collective.

    Args:
        curves: one curve or several, which all count as one conductor.
        tolerance: for the capacity's relative error. It is 1e-8 if there is no mesh.
        degree, elements, mat_type, preconditioner, comm, options_prefix, progress: as for `solve`.

    Returns:
        A `Capacity`, which is a float: a length in the unit of the coordinates.

    Example:
        >>> segment = ig.polyline([(0, 0), (2, 0)])
        >>> print(f"{ig.logarithmic_capacity(segment):.6f}")  # a quarter of its length
        0.500000
    """
    run = Run(comm, options_prefix, progress, mat_type=mat_type, pc_type=preconditioner)
    request = energy_request(tolerance, degree, elements, run)
    statement = Statement.of_capacity(as_curves(curves))
    domain = statement.domain()
    last = solve_for(Energy(domain, statement.conductors), request, run)
    verdict = last.judged(run.communicator)
    with np.errstate(all="ignore"):  # the charge of a failed solve may be anything
        result = Capacity(domain.scale * np.exp(-2 * np.pi / verdict.result[0, 0]))
    result._fill(last, verdict.estimate, request, run)
    return result
