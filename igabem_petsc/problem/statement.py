"""A problem as the user states it, and the way from there to its checked domain."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from .._types import Indices, Mask, Points
from ..errors import InputError
from ..geometry.arrangement.build import arrange
from ..geometry.arrangement.layout import Layout
from ..geometry.curves.curve import Curve, same_shape
from ..geometry.curves.unbounded import Unbounded
from ..geometry.noding.extraction import label
from . import infinite, revolution
from .conditions.condition import Condition, Unknown
from .conditions.dirichlet import Dirichlet
from .conditions.neumann import Neumann
from .conditions.periodic import Periodic
from .cut_conductors import LEAST_PERIOD
from .domain import Domain, completed_conditions
from .materials import Material, Medium, without_sources
from .physics.currents import has_net_current, with_current_densities
from .physics.physics import NO_PHYSICS, Physics
from .placement import with_sources
from .sources import Excitation, Source


@dataclass(frozen=True, eq=False, kw_only=True)
class Statement:
    """K curves with a condition and a name each, and what fills and drives their domain.

    Attributes:
        exterior: whether the domain lies outside the outermost loops.
        logarithmic: whether an exterior potential may grow like ln r.
        gradient: the applied one, as a complex number.
        conductor: for an energy, the number (K,) of each curve's conductor, or -1.
        is_capacitance: whether it is one; closed conductors then have the domain on both sides.
        layers_alone: as in `Domain`. Infinity then counts as one more conductor.
        claimed_interior: whether the user said that a conductor encloses all the others.
        owner: (K,) equal for curves that may overlap; by default, those with equal constants.
        tips_may_touch: whether conductors may end on each other, which leaves nothing to solve.
        physics: what the numbers mean. They are the solver's; see `physics.inputs`.
    """

    curves: tuple[Curve, ...]
    conditions: tuple[Condition, ...]
    names: tuple[str, ...]
    exterior: bool
    materials: tuple[Material, ...] = ()
    sources: tuple[Source, ...] = ()
    logarithmic: bool = False
    gradient: complex = 0
    conductor: Indices | None = None
    is_capacitance: bool = False
    layers_alone: bool = False
    claimed_interior: bool = False
    owner: Indices | None = None
    tips_may_touch: bool = False
    physics: Physics = NO_PHYSICS

    @staticmethod
    def by_curve(
        conditions: Iterable[Condition],
    ) -> tuple[tuple[Curve, ...], tuple[Condition, ...], tuple[str, ...]]:
        """The `curves`, `conditions` and `names`, from conditions that may hold several curves."""
        pairs = [(curve, condition) for condition in conditions for curve in condition.curves]
        curves = tuple(curve for curve, _ in pairs)
        names = tuple(curve.name or f"curve {k + 1}" for k, curve in enumerate(curves))
        return curves, tuple(condition for _, condition in pairs), names

    @classmethod
    def of_conductors(
        cls,
        conductors: Sequence[tuple[str, Sequence[Curve]]] | Mapping[str, Sequence[Curve]],
        insulators: Sequence[Curve] = (),
        periodic: Sequence[Curve] = (),
        materials: Sequence[Material] = (),
        domain: str | None = None,
    ) -> Statement:
        """The statement of a capacitance, from the arguments of `capacitance`.

        `conductors` gives each one's name and curves. Their curves come first, with data of 0.
        """
        rows: list[tuple[Curve, Condition, str, int]] = []
        named = conductors.items() if isinstance(conductors, Mapping) else conductors
        for number, (name, curves) in enumerate(named):
            condition = Dirichlet(curves, 0)
            rows += [(curve, condition, name, number) for curve in curves]
        rows += [(c, Neumann(c, 0), c.name or "insulator", -1) for c in insulators]
        rows += [(c, Periodic(c), c.name or "periodic side", -1) for c in periodic]
        walled = bool(insulators or periodic)
        return cls(
            curves=tuple(row[0] for row in rows),
            conditions=tuple(row[1] for row in rows),
            names=tuple(row[2] for row in rows),
            conductor=np.array([row[3] for row in rows], int),
            exterior=not walled or domain == "exterior",
            materials=without_sources(materials),
            is_capacitance=True,
            claimed_interior=domain == "interior" and not walled,
        )

    @classmethod
    def of_capacity(cls, curves: tuple[Curve, ...]) -> Statement:
        """The statement of a logarithmic capacity: all the curves are one conductor, alone."""
        for curve in curves:
            if isinstance(curve, Unbounded):
                raise InputError(
                    f"{curve!r} reaches infinity, so it has no logarithmic capacity; give it "
                    "finite ends"
                )
        _, conditions, names = cls.by_curve([Dirichlet(curves, 0)])
        return cls(
            curves=curves,
            conditions=conditions,
            names=names,
            conductor=np.zeros(len(curves), int),
            exterior=True,
            is_capacitance=True,
            layers_alone=True,
        )

    def with_conditions(self, conditions: Iterable[Condition]) -> Statement:
        """The same problem with other boundary data. Raises InputError if anything else differs."""
        curves, by_curve, _ = self.by_curve(conditions)
        if len(curves) != len(self.curves) or not all(map(same_shape, curves, self.curves)):
            raise InputError("every case needs the same curves, in the same order")
        for name, one, other in zip(self.names, self.conditions, by_curve, strict=True):
            if (one.key, one.sheet, one.saved()) != (other.key, other.sheet, other.saved()):
                raise InputError(
                    f"the cases may differ only in their data, but the conditions on {name!r} "
                    "differ in their kind, coefficient, charge or `sheet`; solve those apart"
                )
        floating = self._flags(lambda condition: condition.net_flux() is not None)
        bodies = _numbered(compress(self.conditions, floating))
        if not np.array_equal(bodies, _numbered(compress(by_curve, floating))):
            raise InputError("every case must group its curves into the same floating conductors")
        changed = replace(self, conditions=by_curve)
        changed._check_statement()
        return changed

    @staticmethod
    def common(cases: Sequence[Statement]) -> Statement:
        """The first of some `cases` of one problem, with curves united only if they are in all."""
        owners = (map(_identity, case.conditions) for case in cases)
        return replace(cases[0], owner=_numbered(zip(*owners, strict=True)))

    @property
    def axisymmetric(self) -> bool:
        """Whether the curves are the section of a body of revolution about x = 0."""
        return self.physics.axisymmetric

    @property
    def conductors(self) -> Indices:
        """`conductor`, for a statement that has it."""
        assert self.conductor is not None
        return self.conductor

    def domain(self, weld: float | None = None, *, keep_shielded: bool = True) -> Domain:
        """Arrange the curves, and check that the problem can have a solution.

        Without `keep_shielded`, faces that are known to have no field may be left out. Infinite
        shapes end on a close enclosure, until `adapt.cutoff` moves it out. `weld` is that of
        `Layout`.
        """
        self._check_statement()
        medium = Medium.of(self.materials, self.physics)
        boundary = arrange(replace(self.layout(medium, keep_shielded), weld=weld))
        medium = with_current_densities(medium, boundary)
        anchored_far_away = any(c.data_are_potentials for _, c, _ in self._infinite_curves())
        logarithmic = self.logarithmic and not anchored_far_away
        anchored = any(c.data_are_potentials and c.net_flux() is None for c in self.conditions)
        if self.physics.magnetic and self.exterior and not anchored:  # nothing returns a current
            logarithmic |= has_net_current(medium, boundary, self.conditions, self.sources)
        grounded = logarithmic or not anchored  # u, or u - A ln r, is to vanish at infinity
        grounded &= not self.axisymmetric  # until the domain shows where that is so
        domain = Domain(
            curves=self.curves,
            boundary=boundary,
            conditions=completed_conditions(self.conditions, boundary, grounded),
            medium=medium,
            excitation=Excitation(gradient=self.gradient),
            logarithmic=logarithmic,
            layers_alone=self._far_conductor and boundary.outside >= 0,
        )
        domain = with_sources(domain, self.sources)
        if self.axisymmetric:
            revolution.check_domain(domain)
            if revolution.needs_grounding(domain, self.is_capacitance):
                conditions = completed_conditions(self.conditions, boundary, grounded=True)
                domain = replace(domain, conditions=conditions)
        _check_domain(domain)
        if boundary.chain_shift.any():
            self._check_pieces(domain)
        return domain

    @property
    def _far_conductor(self) -> bool:
        """Whether infinity counts as one more conductor, at the potential 0."""
        return self.layers_alone or (
            self.axisymmetric and self.exterior and not self.claimed_interior
        )

    def _check_pieces(self, domain: Domain) -> None:
        """Raise InputError for conductors that must not join across a periodic cell, but do."""
        body = domain.cut_conductors.body[: len(self.curves)]
        for curve, other in enumerate(body):
            names = f"{self.names[other]!r} and {self.names[curve]!r}"
            charges = {self.conditions[k].net_flux() for k in (curve, other)}
            distinct = self.is_capacitance and self.conductors[curve] != self.conductors[other]
            if distinct or (len(charges) > 1 and None in charges):
                raise InputError(
                    f"the conductors {names} touch across the periodic cell, which shorts them; "
                    "move them apart, or make them one conductor"
                )
            if len(charges) > 1:
                raise InputError(
                    f"{names} are one floating conductor, cut by the periodic cell, but their "
                    "charges differ; give each the charge of the whole"
                )
        for curve, period in domain.cut_conductors.endless:
            rise = (period * np.conj(self.gradient)).real
            floats = self.conditions[curve].net_flux() is not None
            if floats and abs(rise) > LEAST_PERIOD * abs(period * self.gradient):
                raise InputError(
                    f"the floating conductor {self.names[curve]!r} runs on from cell to cell, so "
                    "it shorts the applied gradient; apply that normal to it"
                )

    def _check_statement(self) -> None:
        """Raise InputError for what is wrong whatever the curves' arrangement."""
        if not self.curves and not any(material.shape for material in self.materials):
            raise InputError(
                "there are no curves and no material with a shape; expected Dirichlet(curves, "
                "data), another condition, or a list of them"
            )
        periodic = self._flags(lambda condition: condition.periodic)
        if self.axisymmetric:
            revolution.check_drive(complex(self.gradient), self.logarithmic, self.sources)
            revolution.check_materials(self.materials)
            revolution.check_periodic(list(compress(self.curves, periodic)))
        lines = self._infinite_curves()
        for _, condition, name in lines:
            infinite.check_condition(name, condition)
        if self.gradient and self.exterior:
            slabs = any(isinstance(c, Unbounded) for m in self.materials for c in m.shape)
            background = Medium.of(self.materials).given_coefficient(-1)
            infinite.check_gradient(self.gradient, [line[:2] for line in lines], slabs, background)
        if periodic.any() and self.exterior:
            raise InputError('a periodic cell is bounded; use domain="interior"')
        if self.gradient and not (self.exterior or periodic.any()):
            raise InputError(
                'an applied gradient needs domain="exterior" or a periodic cell. Take "exterior" '
                "between infinite walls too; in a bounded domain, give its potential as Dirichlet "
                "data"
            )

    def _infinite_curves(self) -> list[tuple[Unbounded, Condition, str]]:
        rows = zip(self.curves, self.conditions, self.names, strict=True)
        return [(curve, c, name) for curve, c, name in rows if isinstance(curve, Unbounded)]

    def _flags(self, test: Callable[[Condition], bool]) -> Mask:
        """(K,) the curves whose condition passes a test."""
        return np.array([test(condition) for condition in self.conditions], bool)

    def layout(self, medium: Medium, keep_shielded: bool = True) -> Layout:
        """What geometry needs to know of the problem."""
        owner = _numbered(map(_identity, self.conditions)) if self.owner is None else self.owner
        conducting = self._flags(lambda condition: condition.unknown is Unknown.FLUX)
        isolated = self._flags(lambda condition: condition.net_flux() is not None)
        if self.conductor is not None:
            owner = np.where(conducting, len(owner) + self.conductor, owner)
            isolated = conducting
        two_sided = self._flags(lambda condition: condition.two_sided)
        return Layout(
            curves=self.curves,
            names=self.names,
            owner=owner,
            kind=_numbered((c.unknown, c.two_sided, c.continuous) for c in self.conditions),
            conducting=conducting,
            isolated=isolated,
            periodic=self._flags(lambda condition: condition.periodic),
            sheet=two_sided | self._flags(lambda condition: condition.sheet),
            passes_flux=two_sided,
            reacts=self._flags(lambda condition: condition.reacts),
            outlines=tuple(material.shape for material in self.materials if material.shape),
            materials=medium.names,
            exterior=self.exterior,
            is_capacitance=self.is_capacitance,
            keep_shielded=keep_shielded,
            enclose=not self.gradient,
            far_conductor=self._far_conductor,
            axisymmetric=self.axisymmetric,
            claimed_interior=self.claimed_interior,
            tips_may_touch=self.tips_may_touch,
            marks=self._source_points(),
        )

    def _source_points(self) -> Points:
        return np.array([complex(*source.point) for source in self.sources], complex)


def _identity(condition: Condition) -> Hashable:
    """A key that is equal for curves which form one body: those with one constant condition."""
    if callable(condition.data) or condition.net_flux() is not None:
        return condition
    return condition.key, condition.data, condition.sheet, *condition.saved().values()


def _numbered(keys: Iterable[Hashable]) -> Indices:
    """A number for each key, equal for equal keys."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)


def _check_domain(domain: Domain) -> None:
    """Raise InputError for a condition, a material or a source that does not suit its place."""
    boundary = domain.boundary
    domain.medium.refuse_contrast(boundary.face_material)
    slits = np.flatnonzero((domain.wall_reaction > 0) & (boundary.side == 0))
    if len(slits):
        kind = type(domain.conditions[boundary.curve[slits[0]]]).__name__
        raise InputError(
            f"{label(boundary, slits[0])} has the same material on both sides, and a {kind} "
            "condition needs a wall; give the curve a thickness"
        )
    unbounded = boundary.far.any(axis=1) | (boundary.face == boundary.outside)
    for number in np.unique(boundary.face_material[boundary.face[unbounded]]):
        if domain.medium.remanences.get(number % len(domain.medium.names)):
            raise InputError(
                f"the magnet {domain.medium.names[number]!r} reaches infinity, which is not "
                "supported; give it finite ends"
            )
    heated = boundary.face[unbounded & (domain.face_source[boundary.face] != 0)]
    if len(heated):
        name = domain.medium.names[boundary.face_material[heated[0]]]
        raise InputError(
            f"the material {name!r} reaches infinity, so it cannot have a volume source; give the "
            "source to a bounded material"
        )
    _check_equations(domain)


def _check_equations(domain: Domain) -> None:
    """Raise InputError for what holds only for Laplace's equation, where a face has another."""
    boundary = domain.boundary
    if domain.harmonic:
        return
    if boundary.endless:
        domain.require_harmonic("an infinite shape")
    if domain.excitation.gradient and boundary.outside < 0:
        domain.require_harmonic("a gradient across a periodic cell")
    driven = domain.face_source != 0
    driven[domain.excitation.faces] = True
    if boundary.outside >= 0 and (domain.excitation.gradient or domain.logarithmic):
        driven[boundary.outside] = True
    laplace = domain.equations.get(domain.laplace, np.zeros(len(driven), bool))
    if (driven & ~laplace).any():
        raise InputError(
            "a source, an applied gradient or a logarithmic growth needs Laplace's equation in "
            "its material"
        )
