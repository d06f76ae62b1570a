"""The Maxwell capacitance matrix, and logarithmic capacity."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._arrays import components
from .._types import Array
from ..adapt.energy import Energy
from ..adapt.goal import Verdict
from ..adapt.loop import Round, solve_for
from ..adapt.request import Request
from ..api.solution import Solution
from ..errors import ContactError, InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.build import build_boundary
from ..geometry.arrangement.unfolding import folded
from ..geometry.curves.curve import Curve
from ..geometry.measures import place
from ..io.digits import html_table, matrix_cells
from ..io.drawings import Drawing, read_drawing
from ..io.files import PathLike
from ..io.labels import UNCONVERGED
from ..problem.conditions.condition import as_curves
from ..problem.conditions.dirichlet import Dirichlet
from ..problem.domain import Domain, depths
from ..problem.exponents import tied_vertices
from ..problem.materials import Material, as_materials
from ..problem.statement import Statement
from ..results.surfaces import Charges, Surface
from ..system.run import Progress, Run
from ..validation import as_array, as_choice, as_positive
from .report import Reported, energy_request
from .solve import domain_of, solve_on

Conductor = Curve | Iterable[Curve]


class Capacity(float, Reported):
    """A logarithmic capacity: a float with the report of its solve."""


class Capacitance(Reported):
    """The charges per unit length on conductors are `matrix` @ their potentials.

    Attributes:
        matrix: (n, n), symmetric, with rows that sum to zero.
        names: of the conductors.
        permittivity: the factor in all results.
        material_matrices: by material, its part (n, n) of `matrix`: its share of the energy form.
        error_estimate: of the entry (i, j), relative to √(Cᵢᵢ Cⱼⱼ), and the largest such.
    """

    def __init__(
        self,
        matrix: Array,
        names: tuple[str, ...],
        problem: tuple[Domain, Statement, Array, Request, dict[str, Any]],
        permittivity: float,
        parts: Array,
        charges: Charges,
    ) -> None:
        self.matrix, self.names, self._problem = matrix, names, problem
        self.permittivity, self._charges = permittivity, charges
        self.material_matrices: dict[str, Array] = {}
        for name, part in zip(problem[0].medium.names, parts, strict=True):
            before = self.material_matrices.get(name, 0)
            self.material_matrices[name] = before + permittivity * (part + part.T) / 2

    def detached(self) -> Capacitance:
        """A copy that can be pickled, whose `solution` uses the default communicator."""
        other, (domain, statement, conductor, request, options) = copy(self), self._problem
        options = options | {"comm": None, "progress": None}
        other._problem = domain, statement, conductor, request, options
        return other

    def surfaces(self) -> dict[str, Surface]:
        """By conductor: its area, its perimeter and the integrals of its squared charge."""
        return {n: self._charges.surface(k, self.permittivity) for k, n in enumerate(self.names)}

    def __repr__(self) -> str:
        return f"<Capacitance of {', '.join(self.names)}:\n{self.matrix}>"

    def _repr_html_(self) -> str:
        caption = f"Maxwell capacitance matrix, estimated error {self.error_estimate:.1e}"
        caption += f", {UNCONVERGED}" * (not self.converged)
        return html_table(caption, matrix_cells(self.names, self.matrix, self.error_estimate))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.matrix, dtype)

    def solution(self, voltages: Any) -> Solution:
        """Solve for the field with the conductors at these potentials. Collective.

        `voltages` is a list in the order of `names`, or a dict in which missing names are at 0.
        """
        domain, statement, conductor, request, options = self._problem
        if isinstance(voltages, Mapping):
            if unknown := [name for name in voltages if name not in self.names]:
                raise InputError(
                    f"there is no conductor {unknown[0]!r}; the names are {self.names}"
                )
            voltages = [voltages.get(name, 0) for name in self.names]
        voltages = as_array(voltages, "voltages")
        if voltages.shape != (len(self.names),):
            raise InputError(f"give one voltage for each of the {len(self.names)} conductors")
        given = tuple(
            Dirichlet(condition.curves, voltages[k]) if k >= 0 else condition
            for condition, k in zip(statement.conditions, conductor, strict=True)
        )
        if domain.boundary.regions is not None:  # the matrix needed no shielded faces
            domain = statement.domain()
        return solve_on(domain, given, request, Run(**options))


def capacitance(
    conductors: Iterable[Conductor] | Mapping[str, Conductor] | Drawing | PathLike,
    *,
    permittivity: float = 1.0,
    materials: Material | Iterable[Material] | None = None,
    insulators: Conductor = (),
    periodic: Conductor = (),
    domain: str | None = None,
    tolerance: float | None = None,
    degree: int | None = None,
    elements: int | Iterable[int] | None = None,
    mat_type: str | None = None,
    preconditioner: str | None = None,
    comm: Any = None,
    options_prefix: str = "",
    progress: Progress | None = None,
) -> Capacitance:
    """The Maxwell capacitance matrix per unit length, from one assembly. Collective.

    Args:
        conductors: a list, or a dict by name; each is a curve or several, open or closed.
            One may enclose others. Or a `Drawing`, or the path of one.
        permittivity: a factor; 8.8541878188e-12 times the relative one gives F/m.
        materials: dielectrics, with their relative permittivities as coefficients.
        insulators: curves that no flux crosses.
        periodic: the sides of a periodic cell around the conductors.
        domain: "interior" or "exterior". Only insulators need it, because the field outside an
            enclosing conductor is zero.

    The other arguments are those of `solve`.
    """
    options: dict[str, Any] = {"comm": comm, "prefix": options_prefix, "progress": progress}
    options |= {"mat_type": mat_type, "pc_type": preconditioner}
    run = Run(**options)
    request = energy_request(tolerance, degree, elements, run)
    permittivity = as_positive(permittivity, "permittivity")
    names, groups = _named(_drawn(conductors, run))
    walls, sides = (as_curves(c) if c else () for c in (_listed(insulators), _listed(periodic)))
    if walls and domain is None and not sides:
        raise InputError('insulators need a side: give domain="interior" or "exterior"')
    if domain is not None:
        domain = as_choice(domain, "domain", ("interior", "exterior"))

    statement, conductor = Statement.of_conductors(
        groups, names, walls, sides, as_materials(materials), domain
    )
    plain = partial(_plain_domain, statement, conductor, names, domain)
    region = domain_of(statement, request, plain, keep_shielded=False)

    last, verdict = _charges(region, conductor, request, run)
    # The estimate holds what this tidies away: asymmetry, row sums, and a shielded pair's noise.
    matrix = (verdict.result + verdict.result.T) / 2
    mutual = np.minimum(matrix - np.diag(np.diag(matrix)), 0)
    mutual[_facing_forever(region, conductor)] = -np.inf
    matrix = permittivity * (mutual - np.diag(mutual.sum(axis=1)))
    problem, charges = (
        (region, statement, conductor, request, options),
        Charges(last.solved, conductor),
    )
    result = Capacitance(matrix, names, problem, permittivity, verdict.parts, charges)
    result._fill(last, verdict.estimate, request, run)
    return result


def _drawn(conductors: Any, run: Run) -> Any:
    """Those of a drawing, if they are given so."""
    if isinstance(conductors, str | os.PathLike):
        if os.fspath(conductors).lower().endswith(".toml"):
            raise InputError(f"{conductors} is a problem file; use Problem(path).capacitance()")
        conductors = run.communicator.on_root(partial(read_drawing, conductors))
        for note in (*conductors.notes, *(f"{gap} stays open" for gap in conductors.gaps[:1])):
            warnings.warn(note, stacklevel=3)
    return conductors.conductors if isinstance(conductors, Drawing) else conductors


def _listed(curves: Any) -> tuple[Any, ...]:
    return tuple(curves) if isinstance(curves, Iterable) else () if curves is None else (curves,)


def _plain_domain(
    statement: Statement, conductor: Array, names: tuple[str, ...], side: str | None
) -> Domain:
    curves, insulated = statement.curves, conductor.min() < 0
    boundary = build_boundary(curves, statement.exterior, thin=not insulated)
    labels = (curve.name or name for curve, name in zip(curves, statement.names, strict=True))
    boundary = replace(boundary, names=tuple(labels))
    if side == "interior" and not insulated and (boundary.parents < 0).sum() > 1:
        raise InputError(
            'domain="interior" needs a closed conductor around all others; leave it out'
        )
    if insulated:
        boundary = _with_sheets(boundary, conductor[boundary.curve] < 0)
    kinds = tuple(map(type, statement.conditions))
    domain = Domain(curves, boundary, kinds, False, _shielded(boundary, conductor)).arranged()
    _refuse_contact(domain, conductor, names)
    return domain


def _facing_forever(domain: Domain, conductor: Array) -> Array:
    """(n, n) the pairs of infinite conductors with a field between them all the way out."""
    boundary, count = domain.boundary, conductor.max() + 1
    facing = np.zeros((count, count), bool)
    if boundary.regions is None or not boundary.regions.endless:
        return facing
    tied, frame = tied_vertices(domain), boundary.curve == boundary.regions.enclosure
    span, end = np.nonzero(boundary.far & domain.anchoring[:, None])
    vertex, owner = tied[boundary.vertices[span, end]], conductor[boundary.curve[span]]
    stretch = components(len(tied), *tied[boundary.vertices[frame]].T)[vertex]
    one, other = np.nonzero((stretch[:, None] == stretch) & (owner[:, None] != owner))
    facing[owner[one], owner[other]] = True
    return facing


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
    """The logarithmic capacity of all the curves together; the arguments are `solve`'s."""
    run = Run(comm, options_prefix, progress, mat_type=mat_type, pc_type=preconditioner)
    request, curves = energy_request(tolerance, degree, elements, run), as_curves(curves)
    # As for an interior problem, no constant is added at infinity.
    try:
        boundary = build_boundary(curves, False, thin=True)
    except ContactError:
        if request.tolerance is None:
            raise
        boundary = _union(curves)
    inner_faces = 1 + np.arange(len(boundary.senses))
    region = Domain(curves, boundary, (Dirichlet,) * len(curves), False, inner_faces)
    last, verdict = _charges(region, np.zeros(len(curves), int), request, run)
    with np.errstate(all="ignore"):  # the charge of a failed solve may be anything
        result = Capacity(region.scale * np.exp(-2 * np.pi / verdict.result[0, 0]))
    result._fill(last, verdict.estimate, request, run)
    return result


def _union(curves: tuple[Curve, ...]) -> Arrangement:
    """The outline of curves that cross or touch, as thin sheets."""
    names = tuple(curve.name or f"curve {k + 1}" for k, curve in enumerate(curves))
    statement = Statement(curves, (Dirichlet(curves, 0),) * len(curves), names, (), True)
    outline = folded(statement.domain().boundary)[0]
    return replace(outline, sides=0 * outline.sides, exterior=False)


def _charges(
    domain: Domain, conductor: Array, request: Request, run: Run
) -> tuple[Round[Array], Verdict[Array]]:
    last = solve_for(Energy(domain, conductor), request, run)
    with np.errstate(all="ignore"):
        return last, last.judged(run.communicator)


def _shielded(boundary: Arrangement, conductor: Array) -> Array:
    """The faces that fewer than two conductors touch."""
    owner, count = conductor[boundary.curve], conductor.max() + 1
    touching = np.unique((boundary.chambers * count + owner[:, None])[owner >= 0]) // count
    return np.flatnonzero(np.bincount(touching, minlength=len(boundary.senses) + 1) < 2)


def _named(conductors: Any) -> tuple[tuple[str, ...], list[tuple[Curve, ...]]]:
    if isinstance(conductors, Mapping):
        names, groups = tuple(map(str, conductors)), [as_curves(c) for c in conductors.values()]
    else:
        listed = conductors if isinstance(conductors, Iterable) else [conductors]
        groups = [as_curves(conductor) for conductor in listed]
        names = tuple(g[0].name or f"conductor {k + 1}" for k, g in enumerate(groups))
    if len(groups) < 2:
        raise InputError(
            "in two dimensions a conductor has a capacitance only against another; give at "
            "least two, or ask for the logarithmic capacity"
        )
    return names, groups


def _with_sheets(boundary: Arrangement, insulating: Array) -> Arrangement:
    """Give each inner conducting loop a field on both sides; an inner insulating loop is a hole."""
    sides, parents = boundary.sides.copy(), boundary.parents
    inner, insulated = parents >= 0, np.bincount(boundary.chain, insulating) > 0
    filled = np.flatnonzero(inner & insulated & np.isin(np.arange(len(sides)), parents))
    if len(filled):
        name = boundary.names[boundary.curve[np.searchsorted(boundary.chain, filled[0])]]
        raise InputError(f"the insulator {name!r} shuts other curves off; treat those on their own")
    sides[inner & insulated] *= (-1) ** (depths(boundary, sides != 0)[inner & insulated] + 1)
    sides[inner & ~insulated] = 0
    return replace(boundary, sides=sides)


def _refuse_contact(domain: Domain, conductor: Array, names: tuple[str, ...]) -> None:
    boundary = domain.boundary
    span, end = np.nonzero(np.repeat(~domain.traced[:, None], 2, axis=1))
    vertex, owner = boundary.vertices[span, end], conductor[boundary.curve[span]]
    other = np.empty(vertex.max() + 1, int)
    other[vertex] = owner
    if (clash := other[vertex] != owner).any():
        k = clash.argmax()
        raise InputError(
            f"the conductors {names[owner[k]]!r} and {names[other[vertex[k]]]!r} touch at "
            f"{place(boundary.points[span[k], -end[k]], boundary.diameter)}, so their capacitance "
            "is infinite; move them apart, or make them one conductor"
        )
