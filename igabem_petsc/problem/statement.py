"""A problem as the user states it, and its domain among regions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.layout import Layout
from ..geometry.arrangement.overlay import overlay
from ..geometry.arrangement.unfolding import unfold
from ..geometry.curves.curve import Curve
from ..geometry.curves.unbounded import Unbounded
from ..geometry.measures import place
from ..geometry.noding.extraction import label
from ..geometry.noding.noder import points_on
from .conditions.condition import Condition
from .conditions.dirichlet import Dirichlet
from .conditions.floating import Floating
from .conditions.neumann import Neumann
from .conditions.transmission import Interface, Periodic
from .domain import Domain
from .materials import Material, Medium, without_sources
from .sources import Excitation


@dataclass(frozen=True, eq=False)
class Statement:
    """K curves with a condition and a name each, and what fills and drives their domain.

    Attributes:
        conductor: for an energy, the number (K,) of each curve's conductor, or -1.
        points, strengths: of the point sources.
        gradient: the applied one, complex.
        sheets: whether closed conductors have the domain on both sides.
    """

    curves: tuple[Curve, ...]
    conditions: tuple[Condition, ...]
    names: tuple[str, ...]
    materials: tuple[Material, ...]
    exterior: bool
    logarithmic: bool = False
    conductor: Array | None = None
    points: Array = field(default_factory=lambda: np.zeros(0, complex))
    strengths: Array = field(default_factory=lambda: np.zeros(0))
    gradient: complex = 0
    sheets: bool = False

    @classmethod
    def of_conductors(
        cls,
        groups: Sequence[Sequence[Curve]],
        names: Sequence[str],
        walls: Sequence[Curve],
        sides: Sequence[Curve],
        materials: Sequence[Material],
        domain: str | None,
    ) -> tuple[Statement, Array]:
        """For a capacitance, with insulating `walls` and periodic `sides`; and its `conductor`."""
        conditions: list[Condition] = []
        for group in groups:
            conditions += [Dirichlet(group, 0)] * len(group)
        conditions += [Neumann(wall, 0) for wall in walls] + [Periodic(side) for side in sides]
        curves = (*(curve for group in groups for curve in group), *walls, *sides)
        conductor = np.repeat(
            [*range(len(groups)), -1], [*map(len, groups), len(walls) + len(sides)]
        )
        labels = [names[k] for k in conductor[conductor >= 0]]
        labels += [c.name or "insulator" for c in walls] + [
            c.name or "periodic side" for c in sides
        ]
        exterior = not (walls or sides) or domain == "exterior"
        given = curves, tuple(conditions), tuple(labels), without_sources(materials), exterior
        return cls(*given, conductor=conductor, sheets=True), conductor

    @property
    def needs_regions(self) -> str:
        """What in it needs them, even if no curves touch; or ""."""
        other = [c for c in self.conditions if not isinstance(c, Dirichlet | Neumann)]
        reasons = {
            "materials": self.materials,
            "sources": len(self.points),
            "applied gradients": self.gradient,
            f"{type(other[0]).__name__ if other else ''} conditions": other,
            "infinite curves": self._endless,
        }
        return next((reason for reason, present in reasons.items() if present), "")

    def domain(self, keep_shielded: bool = True) -> Domain:
        """Its arrangement, with the conditions. Infinite shapes are not yet moved far out."""
        if not self.curves and not any(material.shape for material in self.materials):
            raise InputError("there are no curves and no material with a shape; give at least one")
        self._check_endless()
        medium, periodic = Medium.of(self.materials), self._flags(Periodic)
        if periodic.any() and self.exterior:
            raise InputError('a periodic cell is bounded; use domain="interior"')
        if self.gradient and not (self.exterior or periodic.any()):
            raise InputError(
                'an applied gradient needs domain="exterior" or a periodic cell; in a bounded '
                "domain, give its potential as Dirichlet data"
            )
        layout = self._layout(medium)
        found = overlay(layout, enclose=not self.gradient)
        boundary = unfold(found, layout, keep_shielded)
        kinds: list[type[Condition]] = [*map(type, self.conditions)]
        kinds += [Interface] * (len(found.curves) - len(kinds))
        if found.enclosure >= 0:
            kinds[-1] = Dirichlet if self._normalised_at_infinity else Neumann
        films = np.array([c._film for c in self.conditions] + [0.0] * len(kinds))[: len(kinds)]
        floating: dict[Floating, list[int]] = {}
        for k, condition in enumerate(self.conditions):
            if isinstance(condition, Floating):
                floating.setdefault(condition, []).append(k)
        domain = Domain(
            self.curves,
            boundary,
            tuple(kinds),
            self.logarithmic and not self._anchored_far_away,
            medium=medium,
            excitation=self._excitation(boundary),
            films=films if films.any() else None,
            floating=tuple((tuple(curves), c.charge) for c, curves in floating.items()),
        )
        _check(domain)
        return domain

    def _flags(self, *kinds: type[Condition]) -> Array:
        return np.array([isinstance(c, kinds) for c in self.conditions], bool)

    def _layout(self, medium: Medium) -> Layout:
        numbers: dict[object, int] = {}
        owner = np.array(
            [numbers.setdefault(_identity(c), len(numbers)) for c in self.conditions], int
        )
        conducting, isolated = self._flags(Dirichlet, Floating), self._flags(Floating)
        if self.conductor is not None:
            owner, isolated = np.where(conducting, len(numbers) + self.conductor, owner), conducting
        outlines = tuple(material.shape for material in self.materials if material.shape)
        flags = conducting, isolated, self._flags(Periodic)
        return Layout(
            self.curves,
            self.names,
            owner,
            *flags,
            outlines,
            medium.names,
            self.exterior,
            self.sheets,
            self.points,
        )

    @property
    def _endless(self) -> list[int]:
        return [k for k, curve in enumerate(self.curves) if isinstance(curve, Unbounded)]

    @property
    def _anchored_far_away(self) -> bool:
        return any(self.conditions[k]._data_are_potentials for k in self._endless)

    @property
    def _normalised_at_infinity(self) -> bool:
        """Whether u, or u - A ln r, is to vanish there."""
        anchors = [c for c in self.conditions if c._data_are_potentials]
        loose = all(isinstance(condition, Floating) for condition in anchors)
        return loose or (self.logarithmic and not self._anchored_far_away)

    def _check_endless(self) -> None:
        """Infinite shapes must leave a field that settles far away."""
        levels: list[float] = []
        for k in self._endless:
            curve, condition, name = self.curves[k], self.conditions[k], self.names[k]
            assert isinstance(curve, Unbounded)
            value = np.nan if callable(condition.data) else condition.data
            if isinstance(condition, Floating | Periodic):
                raise InputError(
                    f"{name!r} is infinite, so it cannot be {type(condition).__name__.lower()}; "
                    "give it finite ends, or another condition"
                )
            if np.isnan(value) or (value and not condition._data_are_potentials):
                raise InputError(
                    f"{name!r} is infinite, so it takes only a constant potential or no flux; give "
                    "other data on a finite curve that joins it"
                )
            for end, other in curve.corners[[[0, 1], [-1, -2]]] if self.gradient else ():
                if np.isinf(end).any():
                    along, across = np.roll(
                        [self.gradient.real, self.gradient.imag], int(np.isinf(end[1]))
                    )
                    given = isinstance(condition, Dirichlet)
                    levels += [value - across * other[np.isfinite(end)].sum()] * given
                    if curve.closed or condition._film or (along if given else across):
                        levels.append(np.nan)
        slabs = [c for m in self.materials for c in m.shape if isinstance(c, Unbounded)]
        if self.gradient and self.exterior:
            spread = np.ptp(levels or [0]) / max(np.abs(levels or [0]).max(), 1e-300)
            if slabs or not spread < 1e-12:
                raise InputError(
                    "an applied gradient cannot stay uniform far away beside these infinite "
                    "shapes. It may be normal to infinite Dirichlet polylines whose potentials "
                    "match it, or along Neumann ones; else apply it through two electrodes"
                )

    def _excitation(self, boundary: Arrangement) -> Excitation:
        if not len(self.points):
            return Excitation(self.points, self.strengths, np.zeros(0, int), self.gradient)
        for k, span in zip(*points_on(boundary.points, boundary.weights, self.points), strict=True):
            raise InputError(
                f"the source at {place(self.points[k], boundary.diameter)} lies on "
                f"{label(boundary, span)}; move it a little to one side"
            )
        faces = boundary.face_of(self.points)
        for point in self.points[faces < 0]:
            raise InputError(
                f"the source at {place(point, boundary.diameter)} lies outside the domain; move "
                "it inside, or remove it"
            )
        return Excitation(self.points, self.strengths, faces, self.gradient)


def _identity(condition: Condition) -> object:
    """Curves with equal constant conditions are one body."""
    if callable(condition.data) or isinstance(condition, Floating):
        return condition
    return type(condition), condition.data, condition._film


def _check(domain: Domain) -> None:
    boundary = domain.boundary
    domain.medium.refuse_contrast(domain.face_material)
    for span in np.flatnonzero((domain.film > 0) & (boundary.side == 0)):
        raise InputError(
            f"{label(boundary, span)} has the same material on both sides, and a Robin condition "
            "needs a wall; give the curve a thickness"
        )
    endless = boundary.far.any(axis=1) | (boundary.face == boundary.outside)
    for face in boundary.face[endless & (domain.face_source[boundary.face] != 0)]:
        raise InputError(
            f"the material {domain.medium.names[domain.face_material[face]]!r} reaches infinity, "
            "so it cannot have a volume source; give the source to a bounded material"
        )
