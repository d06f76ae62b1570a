"""An arrangement with a condition on each curve and an equation in each face.

The conditions are read here once, into arrays over the spans, so that nothing later in the solver
needs to know which kinds there are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.face_maps import FaceMaps
from ..geometry.curves.curve import Curve
from ..geometry.curves.unbounded import enclosure
from ..geometry.measures import extent
from ..kernels.laplace import Laplace
from ..kernels.pde import Pde
from ..kernels.rings import Rings
from .conditions.condition import Condition, Unknown
from .conditions.dirichlet import Dirichlet
from .conditions.interface import Interface
from .conditions.neumann import Neumann
from .cut_conductors import CutConductors, join_pieces, whole_conductors
from .discs import Closure
from .materials import Medium
from .sources import Excitation


@dataclass(frozen=True)
class Cutoff:
    """Where infinite shapes are cut off.

    Attributes:
        exponent: the λ with which the field there falls like r^-λ.
        error: the relative error that the cut leaves within the distance `trusted` of the centre.
        layered: whether parallel lines run out to the cut.
    """

    exponent: float
    error: float
    trusted: float
    layered: bool = False


class FloatingConductor(NamedTuple):
    """The indices of the `curves` that share one unknown potential, and their given `charge`."""

    curves: tuple[int, ...]
    charge: float


@dataclass(frozen=True, eq=False)
class Domain:
    """Where -∇·(k∇u) = f holds, and what is given where. It has S spans and F faces.

    Attributes:
        curves: the user's. The boundary's curves go on with the outlines of the materials, and
            end with any enclosure.
        boundary: it is given the `maps` that the medium's tensors ask for.
        conditions: one for each of the boundary's curves.
        logarithmic: whether an exterior potential may grow like ln r, instead of staying bounded.
        layers_alone: whether it is the layers with no constant added, as a logarithmic capacity
            needs, and a body of revolution in open space.
        cutoff: None until infinite shapes have been moved out to suit a tolerance.
        closure: None unless discs have been cut out around vertices, for one solve.
    """

    curves: tuple[Curve, ...]
    boundary: Arrangement
    conditions: tuple[Condition, ...]
    medium: Medium
    excitation: Excitation = field(default_factory=Excitation)
    logarithmic: bool = False
    layers_alone: bool = False
    cutoff: Cutoff | None = None
    closure: Closure | None = None

    def __post_init__(self) -> None:
        if self.medium.tensors is not None and self.boundary.maps is None:
            material = self.boundary.face_material
            maps = FaceMaps.of(self.medium.tensors[material], self.medium.coefficient[material])
            if maps.anisotropic.any():
                object.__setattr__(self, "boundary", replace(self.boundary, maps=maps))

    @cached_property
    def trace_unknown(self) -> Mask:
        """(S,) the spans on which the trace μ is an unknown."""
        return self._by_span(lambda condition: condition.unknown is Unknown.TRACE)

    @cached_property
    def flux_unknown(self) -> Mask:
        """(S,) the spans on which the flux σ is an unknown.

        In a *lean* face those are just the spans with a given potential. A face that passes flux
        to another, or whose flux reacts to its trace, keeps the system symmetric only with σ as an
        unknown on all its walls. A face without constants needs that too: on an insulated hole, W
        alone would be nearly singular, with no null vector to take out.
        """
        boundary = self.boundary
        wall = boundary.side != 0
        screened = self.trace_unknown & ~self.face_has_constants[boundary.face]
        coupling = wall & (self.paired | (self.reaction > 0) | screened)
        coupled_faces = np.bincount(boundary.face, coupling) > 0
        return ~self.trace_unknown | (wall & coupled_faces[boundary.face])

    @cached_property
    def coupled(self) -> bool:
        """Whether any face is not lean, so that some spans have both unknowns."""
        return bool((self.trace_unknown & self.flux_unknown).any())

    @cached_property
    def potential_data(self) -> Mask:
        """(S,) the spans whose data are potentials, be they given or ambient ones."""
        return self._by_span(lambda condition: condition.data_are_potentials)

    @cached_property
    def paired(self) -> Mask:
        """(S,) the spans that have a twin in the face across them."""
        return self.boundary.twin != np.arange(len(self.boundary))

    @cached_property
    def tied(self) -> Mask:
        """(S,) the spans that share one trace with their twin."""
        return self.paired & self._by_span(lambda condition: condition.continuous)

    @cached_property
    def potential_factor(self) -> Reals:
        """(S,) the known part of u for a unit datum."""
        return self._by_span(lambda condition: condition.potential(1.0))

    @property
    def flux_factor(self) -> Reals:
        """(S,) the given part of k ∂u/∂n for a unit datum."""
        return self._affine[0]

    @cached_property
    def flux_grows(self) -> Mask:
        """(S,) the spans whose given flux is in proportion to k, as where a derivative is given."""
        return self._by_span(lambda c: c.flux(1.0, 2.0).given != c.flux(1.0, 1.0).given)

    @cached_property
    def stretch_power(self) -> Indices:
        """(S,) the power of its curve's stretch that a given flux per drawn length is taken times.

        A given derivative has the factor n·k n / √det k, which is the square of that stretch. On
        the arc of a disc, the flux is given per mapped length.
        """
        return 2 * self.flux_grows + self.boundary.on_disc

    @property
    def reaction(self) -> Reals:
        """(S,) the factor by which k ∂u/∂n falls with the jump of u; see `Affine`."""
        return self._affine[1]

    @cached_property
    def wall_reaction(self) -> Reals:
        """(S,) the reaction where it pulls u toward an ambient potential, and else 0."""
        return self.reaction * self.potential_data

    @cached_property
    def normal_sign(self) -> Indices:
        """(S,) the sign that turns a chain's right-hand normal into the user's normal."""
        return normal_signs(self.boundary, outward=self.reaction > 0)

    @cached_property
    def cut_conductors(self) -> CutConductors:
        """How the conducting curves join across periodic sides."""
        boundary = self.closure.drawn.boundary if self.closure else self.boundary
        unknown = [condition.unknown is Unknown.FLUX for condition in self.conditions]
        return join_pieces(boundary, np.array(unknown)[boundary.curve], len(self.conditions))

    @cached_property
    def floating(self) -> tuple[FloatingConductor, ...]:
        """The floating conductors, in the order of their first curves.

        One that is given again across a periodic cell counts once, and so does its charge. One
        that lies beyond the cell does not count.
        """
        first: dict[Condition, int] = {}
        conductor = [
            -1 if condition.net_flux() is None else first.setdefault(condition, number)
            for number, condition in enumerate(self.conditions)
        ]
        if not first:
            return ()
        curves: dict[int, list[int]] = {}
        for number, lowest in enumerate(whole_conductors(self.cut_conductors, np.array(conductor))):
            if lowest >= 0:
                curves.setdefault(lowest, []).append(number)
        present = np.bincount(self.boundary.curve, minlength=len(conductor)) > 0
        return tuple(
            FloatingConductor(tuple(numbers), self.conditions[lowest].net_flux() or 0.0)
            for lowest, numbers in curves.items()
            if present[numbers].any()
        )

    @cached_property
    def translation(self) -> Points:
        """(S,) the d for which an applied gradient g adds g·d to the data.

        That is the step across a periodic cell, and the one between the pieces of a floating
        conductor that the cell cuts.
        """
        floats = self._by_span(lambda condition: condition.net_flux() is not None)
        return np.where(
            floats, self.cut_conductors.offset[self.boundary.curve], self.boundary.shift
        )

    @cached_property
    def face_coefficient(self) -> Reals:
        """(F,) k, which for a tensor is that in the mapped plane."""
        return self.medium.coefficient[self.boundary.face_material]

    @cached_property
    def face_source(self) -> Reals:
        """(F,) f."""
        return self.medium.source[self.boundary.face_material]

    @cached_property
    def face_remanence(self) -> Points:
        """(F,) the gradient g at which a face's flux k (∇u - g) vanishes, in its mapped plane.

        In a magnet that is the remanence turned by a right angle, as ∇A is B. Elsewhere it is 0.
        """
        remanence = np.zeros(len(self.medium.names), complex)
        remanence[list(self.medium.remanences)] = list(self.medium.remanences.values())
        material = self.boundary.face_material
        return 1j * self.boundary.mapped(remanence[material], np.arange(len(material)))

    @cached_property
    def face_loaded(self) -> Mask:
        """(F,) the faces that make a field themselves, by a volume source or a remanence."""
        return (self.face_source != 0) | (self.face_remanence != 0)

    @cached_property
    def face_centre(self) -> Points:
        """(F,) a point amid each face's boundary, in its mapped plane."""
        face = self.boundary.face
        z = self.boundary.mapped_points.mean(axis=1)
        sums = np.bincount(face, z.real) + 1j * np.bincount(face, z.imag)
        return np.asarray(sums / np.bincount(face), complex)

    @cached_property
    def face_is_rod(self) -> Mask:
        """(F,) the faces of a body of revolution that reach further along the axis than from it."""
        boundary = self.boundary
        offsets = boundary.points - 1j * self.face_centre[boundary.face, None].imag
        reach = np.zeros((2, len(self.face_centre)))
        np.maximum.at(reach[0], boundary.face, offsets.real.max(axis=1))
        np.maximum.at(reach[1], boundary.face, np.abs(offsets.imag).max(axis=1))
        return reach[0] < reach[1]

    @cached_property
    def mapped_excitation(self) -> Excitation:
        """The sources in the mapped planes of their faces, and the gradient in the outer one's."""
        maps = self.boundary.maps
        given = self.excitation
        if maps is None:
            return given
        outside = np.array([self.boundary.outside])
        gradient = maps.mapped_gradient(np.array([given.gradient], complex), outside)[0]
        return replace(given, points=maps.mapped(given.points, given.faces), gradient=gradient)

    @cached_property
    def has_wall_sources(self) -> bool:
        """Whether any source lies on a wall or an interface."""
        return bool(self.excitation.on_walls.any())

    @cached_property
    def source_ends(self) -> Indices:
        """(3, N) each such source, with a span of its face that ends at it, and that end."""
        boundary, sources = self.boundary, self.excitation
        on_walls = np.flatnonzero(sources.on_walls)
        meets = sources.points[on_walls, None, None] == boundary.points[:, [0, -1]]
        meets &= sources.faces[on_walls, None, None] == boundary.face[:, None]
        source, span, end = meets.nonzero()
        return np.array([on_walls[source], span, end])

    @cached_property
    def at_source(self) -> Mask:
        """(S, 2) those ends."""
        found = np.zeros(self.boundary.vertices.shape, bool)
        if self.has_wall_sources:
            found[tuple(self.source_ends[1:])] = True
        return found

    @cached_property
    def laplace(self) -> Laplace:
        """Laplace's equation with the scale of this domain."""
        return Laplace(self.scale)

    @cached_property
    def equations(self) -> dict[Pde, Mask]:
        """Each equation that occurs, with the faces (F,) that have it."""
        material = self.boundary.face_material
        if self.boundary.axisymmetric:
            return {Rings(): np.ones(len(material), bool)}
        if not any(self.medium.equations):
            return {self.laplace: np.ones(len(material), bool)}
        by_face = [self.medium.equations[m] or self.laplace for m in material]
        return {pde: np.array([other == pde for other in by_face]) for pde in by_face}

    @property
    def harmonic(self) -> Pde | None:
        """Laplace's equation, in the plane or about the axis; None if a face has another."""
        pde, *others = self.equations
        return pde if not others and pde in (self.laplace, Rings()) else None

    def require_harmonic(self, what: str) -> Pde:
        """`harmonic`. Raises InputError, saying `what` needs it, if a face has another equation."""
        if self.harmonic is None:
            raise InputError(f"{what} needs Laplace's equation in every material")
        return self.harmonic

    @property
    def axisymmetric(self) -> bool:
        """Whether it is the section of a body of revolution about x = 0."""
        return self.boundary.axisymmetric

    @property
    def depth(self) -> float:
        """The length by which a flux or an energy of the whole body exceeds one per unit depth.

        It is 1 in the plane. About an axis it is a scale for errors only: the girth of the widest
        ring, but at least the diameter, so that a needle's is not tiny.
        """
        boundary = self.boundary
        widest = float(boundary.girth(np.array(boundary.box[1])))
        return max(widest, boundary.diameter) if self.axisymmetric else 1.0

    @property
    def zero_at_infinity(self) -> bool:
        """Whether u tends to 0 around a body of revolution, so that infinity takes up any flux."""
        boundary = self.boundary
        if boundary.enclosure >= 0:
            return self.axisymmetric and self.conditions[boundary.enclosure].data_are_potentials
        return self.axisymmetric and self.layers_alone and boundary.outside >= 0

    @cached_property
    def face_has_constants(self) -> Mask:
        """(F,) whether a constant solves the face's equation."""
        return np.logical_or.reduce([f & pde.has_constants for pde, f in self.equations.items()])

    @property
    def has_constant_at_infinity(self) -> bool:
        """Whether there is an unbounded face whose potential is the layers plus a constant."""
        outside = self.boundary.outside
        return outside >= 0 and bool(self.face_has_constants[outside]) and not self.layers_alone

    @property
    def contrast(self) -> float:
        """The largest k over the smallest."""
        return float(self.face_coefficient.max() / self.face_coefficient.min())

    @cached_property
    def driven(self) -> bool:
        """Whether there are sources or magnets, or a gradient that is applied far away."""
        applied = self.excitation.gradient != 0 and self.boundary.outside >= 0
        return bool(applied or len(self.excitation.points) or self.face_loaded.any())

    @cached_property
    def scale(self) -> float:
        """A length above the logarithmic capacity, which makes the single layer definite."""
        if self.closure:
            return self.closure.drawn.scale
        return 2 * extent(self.boundary.mapped_points)

    @cached_property
    def cuts(self) -> Mask:
        """(S,) the first spans of the closed chains whose splines may not run through the seam.

        Those have an unknown trace and start at a junction, where the trace may jump. Twins are
        cut alike.
        """
        boundary = self.boundary
        if not self.trace_unknown.any():
            return self.trace_unknown
        branches = np.bincount(boundary.vertices.ravel())[boundary.vertices[:, 0]]
        heads = np.diff(boundary.chain, prepend=-1) > 0
        tails = np.roll(heads, -1)
        cuts = heads & (branches > 2)
        cuts[heads] |= boundary.vertices[heads, 0] != boundary.vertices[tails, 1]
        return (cuts | cuts[boundary.twin]) & self.trace_unknown

    def _by_span(self, read: Callable[[Condition], bool | float]) -> Array:
        """(S,) what `read` gives for the condition of each span."""
        return np.array([read(condition) for condition in self.conditions])[self.boundary.curve]

    @cached_property
    def _affine(self) -> Reals:
        """(2, S) both parts of the flux for a unit datum, asked once for each curve and face."""
        boundary = self.boundary
        parts = np.zeros((2, len(boundary)))
        spans = np.flatnonzero(self.trace_unknown)
        if len(spans):
            faces = len(self.face_coefficient)
            keys = boundary.curve[spans] * faces + boundary.face[spans]
            distinct, inverse = np.unique(keys, return_inverse=True)
            k = self.face_coefficient.tolist()
            found = [self.conditions[n // faces].flux(1.0, k[n % faces]) for n in distinct.tolist()]
            parts[:, spans] = np.array(found).T[:, inverse]
        return parts


def completed_conditions(
    conditions: Sequence[Condition], boundary: Arrangement, grounded: bool
) -> tuple[Condition, ...]:
    """The user's `conditions`, one a curve, followed by those of the boundary's other curves.

    The outlines of materials are interfaces. An enclosure has u = 0 if it is `grounded`, and else
    no flux.
    """
    complete = [*conditions, *[Interface()] * (len(boundary.names) - len(conditions))]
    if boundary.enclosure >= 0:
        kind = Dirichlet if grounded else Neumann
        complete[boundary.enclosure] = kind(enclosure(boundary.box), 0.0)
    return tuple(complete)


def normal_signs(boundary: Arrangement, outward: Mask | bool = False) -> Indices:
    """(S,) +1 where the user's normal points to the right of the chain, and else -1.

    It points out of the domain. With the domain on both sides it points to the right of the user's
    curve instead, but for the spans flagged `outward` (S,), where each face has its own.
    """
    along = np.sign(boundary.parameters[:, 1] - boundary.parameters[:, 0]).astype(int)
    out_of_face = (boundary.side != 0) & (~boundary.two_sided | outward)
    return np.where(out_of_face, boundary.side, along)
