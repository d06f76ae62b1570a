"""A domain's cells with their Gauss nodes, at which all densities and data are held.

Arrays have a row for each of the C cells, and a column for each of a cell's n nodes. A *block*
(k, C, n) holds k such functions. The charge σ is held per unit of the cell's parameter τ, so that
it stays smooth under a corner map. Points, normals and lengths are those in the mapped plane of
each face, and `drawn` has them as the user drew them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..problem.domain import Domain
from ..problem.incident import unit_laplacian
from ..quadrature.gauss import Gauss
from ..quadrature.panels import Panels
from ..spaces.cells import Cells
from .discs import DiscMap
from .thin_faces import Thinness, thinness

ROUNDING = 1e-15  # the best relative accuracy that a layer or a linear solve can have


@dataclass(eq=False)
class BoundaryNodes:
    """The nodes of the `panels`' cells. Layers on them are evaluated to the relative `accuracy`.

    Properties with the names of `Domain`'s give its values cell by cell. Those of shape (C, 1)
    are meant to multiply nodal values.
    """

    domain: Domain
    panels: Panels
    accuracy: float = ROUNDING

    @property
    def cells(self) -> Cells:
        """The C cells."""
        return self.panels.cells

    @property
    def rule(self) -> Gauss:
        """Their Gauss rule, with n nodes."""
        return self.panels.rule

    @property
    def drawn(self) -> BoundaryNodes:
        """The same nodes as the user drew them, which differ only in an anisotropic face."""
        return self if self.domain.boundary.maps is None else self._drawn

    @cached_property
    def _drawn(self) -> BoundaryNodes:
        return BoundaryNodes(self.domain, Panels(self.cells.drawn, self.rule.n, most=1))

    @cached_property
    def trace_unknown(self) -> Mask:
        """(C,) the cells on which the trace is an unknown."""
        return self.domain.trace_unknown[self.cells.span]

    @cached_property
    def flux_unknown(self) -> Mask:
        """(C,) the cells on which the flux is an unknown."""
        return self.domain.flux_unknown[self.cells.span]

    @cached_property
    def potential_data(self) -> Mask:
        """(C, 1) the cells whose data are potentials."""
        return self.domain.potential_data[self.cells.span, None]

    @cached_property
    def face(self) -> Indices:
        """(C,) the face of each cell, in ascending order."""
        return self.cells.face

    @cached_property
    def curve(self) -> Indices:
        """(C,) the curve of each cell."""
        return self.domain.boundary.curve[self.cells.span]

    @cached_property
    def chain(self) -> Indices:
        """(C,) the chain of each cell."""
        return self.domain.boundary.chain[self.cells.span]

    @cached_property
    def outside(self) -> Mask:
        """(C, 1) the cells of the unbounded face, to which alone the constant c belongs."""
        return self.face[:, None] == self.domain.boundary.outside

    @cached_property
    def remote(self) -> Mask:
        """(C,) the cells on the way to where infinite shapes are cut off."""
        return np.any(self.domain.boundary.far, axis=1)[self.cells.span]

    @cached_property
    def coefficient(self) -> Reals:
        """(C, 1) k in the face of each cell."""
        return self.domain.face_coefficient[self.face, None]

    @cached_property
    def reaction(self) -> Reals:
        """(C, 1) the factor by which the flux falls with the jump of u."""
        return self.domain.reaction[self.cells.span, None]

    @cached_property
    def disc_maps(self) -> list[DiscMap]:
        """The Dirichlet-to-Neumann maps of any discs that were cut out around vertices."""
        closure = self.domain.closure
        return (
            [DiscMap(closure, d, self.cells, self.rule) for d in closure.discs] if closure else []
        )

    @cached_property
    def side(self) -> Indices:
        """(C, 1) +1 on a wall with its face on the left, -1 on the right, and 0 on a slit."""
        return self.domain.boundary.side[self.cells.span, None]

    @cached_property
    def crack(self) -> Mask:
        """(C,) the cells of slits across which u jumps: those with an unknown trace."""
        return self.trace_unknown & (self.side[:, 0] == 0)

    @cached_property
    def points(self) -> Points:
        """(C, n) the nodes."""
        return np.add(*self.cells.arcs.points(self.rule.nodes))

    @cached_property
    def normals(self) -> Points:
        """(C, n) the right-hand normal ν times the speed."""
        return -1j * self.cells.arcs.tangents(self.rule.nodes)

    @property
    def speed(self) -> Reals:
        """(C, n) arc length per unit of τ."""
        return self.panels.speed

    @cached_property
    def girth(self) -> Reals:
        """(C, n) the length 2πr of each node's ring; in the plane, ones (C, 1)."""
        if not self.domain.axisymmetric:
            return np.ones((len(self.cells), 1))
        return np.maximum(self.domain.boundary.girth(self.points), 0)

    @cached_property
    def least_girth(self) -> Reals:
        """The `girth` by which a defect is divided, to be a potential again.

        A cell's polynomials cannot tell the axis from 1/n² of their widest ring, so it is no less.
        """
        return np.maximum(self.girth, self.girth.max(axis=1, keepdims=True) / self.rule.n**2)

    @cached_property
    def mean_girth(self) -> Reals:
        """(C,) the mean of `girth` over each cell's nodes."""
        return self.girth.mean(axis=1)

    @cached_property
    def potential_per_charge(self) -> Reals | float:
        """(C,) the potential that σ makes on its own cell, over what it would in the plane.

        It is ln(1 + x)/x, where x is the cell's length over the diameter of its ring. So it is
        small on a wire, whose field spreads out within the distance of its radius.
        """
        if not self.domain.axisymmetric:
            return 1.0
        slenderness = np.pi * self.cells.size / self.mean_girth
        return np.log1p(slenderness) / slenderness

    def times_girth(self, values: Array) -> Array:
        """Nodal values (..., C, n) times the `girth`, as integrals over the surface hold them."""
        return values * self.girth if self.domain.axisymmetric else values

    def surface_integrals(self, values: Array) -> Array:
        """The integrals (..., C) of nodal values over each cell's τ, and around any axis."""
        return self.times_girth(values) @ self.rule.weights

    @cached_property
    def absorption(self) -> Reals:
        """(F,) about the flux that each face takes in when u = 1 on all its boundary.

        It is 0 where constants solve the equation. Elsewhere u decays over the equation's `scale`,
        so a bounded face absorbs in a layer of that depth, or in all its area if that is less. The
        unbounded face absorbs about k even around a small body.
        """
        domain = self.domain
        perimeters = np.bincount(self.face, self.cells.size)
        found = np.zeros(len(perimeters))
        for pde, faces in domain.equations.items():
            if not pde.has_constants:
                layer = perimeters / pde.scale
                whole = np.abs(self.face_areas) / pde.scale**2
                unbounded = np.arange(len(faces)) == domain.boundary.outside
                found[faces] = np.where(unbounded, 1 + layer, np.minimum(whole, layer))[faces]
        return found * domain.face_coefficient

    @cached_property
    def face_areas(self) -> Reals:
        """(F,) the area of each face, which has a meaning for the bounded ones."""
        panels = self.panels
        arcs = panels.arcs
        rule = panels.far_rule
        first_of_face = np.searchsorted(panels.face, panels.face)
        z = (arcs.discs - arcs.discs[first_of_face])[:, None] + arcs.offsets(rule.nodes)
        if self.domain.axisymmetric:
            # The axis closes a face, and sweeps nothing from a point on it.
            z += (arcs.discs.high + arcs.discs.low).real[first_of_face, None]
        swept = (z.conj() * arcs.tangents(rule.nodes)).imag @ rule.weights
        return np.bincount(panels.face, swept * self.domain.boundary.side[panels.span]) / 2

    @cached_property
    def face_volumes(self) -> Reals:
        """(F,) the volume that each face fills about the axis; in the plane, its area."""
        if not self.domain.axisymmetric:
            return self.face_areas
        outflow = self.side * self.along_normal(
            unit_laplacian(self.domain, self.points, self.face)[1]
        )
        return np.bincount(self.face, self.surface_integrals(outflow)).astype(float)

    @cached_property
    def width(self) -> Reals:
        """(C,) twice the area of each cell's face over its perimeter, or inf if it is unbounded.

        For a thin face, that is its width.
        """
        perimeters = np.bincount(self.face, self.cells.size)
        unbounded = np.bincount(self.face, self.remote | self.outside[:, 0]) > 0
        walled = np.bincount(self.face, self.side[:, 0] != 0) > 0
        widths = np.where(walled & ~unbounded, 2 * np.abs(self.face_areas) / perimeters, np.inf)
        return widths[self.face]

    @cached_property
    def thinness(self) -> Thinness:
        """How much thin faces magnify the residual on each cell."""
        return thinness(self.domain, self.panels, self.width)

    @property
    def slenderness(self) -> Reals:
        """(C,) the factor, at least 1, by which a thin face amplifies an error in a cell's flux."""
        return self.thinness.slenderness if self.trace_unknown.any() else np.ones(len(self.face))

    def along_normal(self, vectors: Points) -> Reals:
        """The components (C, n) along ν of vectors at the nodes, times the speed."""
        return (vectors * self.normals.conj()).real

    def integrals(self, values: Array) -> Array:
        """The integrals (..., C) over each cell's τ of nodal values (..., C, n)."""
        return values @ self.rule.weights

    def per_length(self, values: Array, cell: Indices, place: Reals) -> Array:
        """A density per unit length (K,), from its nodal `values` (K, n) per unit of τ.

        It is taken on the cells `cell` (K,), where τ is `place` (K,).
        """
        place = self.cells.clear_of_corners(cell, place)
        speed = np.abs(self.cells.arcs[cell].tangents(place[:, None]))[:, 0]
        # Where a curve's own speed vanishes, the nearest node stands in.
        speed = np.where(speed > 0, speed, self.speed[cell].min(axis=1))
        return (self.rule.interpolation(place) * values).sum(axis=1) / speed

    def vertex_jumps(self, dipole: Reals) -> Reals:
        """At each vertex of the cells, the μ that arrives less the μ that leaves; μ is (C, n)."""
        ends = dipole @ self.rule.ends * [-1, 1]
        jumps = np.bincount(self.cells.pieces.vertices.ravel(), ends.ravel()).astype(float)
        if self.domain.axisymmetric:  # μ is free on the axis
            jumps[self.domain.boundary.axis_vertices] = 0
        return jumps

    def slope(self, dipole: Reals) -> Reals:
        """dμ/dτ (C, n), with any jump of μ at a vertex spread over the cells beside it."""
        vertices = self.cells.pieces.vertices
        carries = (self.side[:, 0] != 0) | self.trace_unknown
        carriers = np.bincount(vertices.ravel(), carries.repeat(2))
        shares = self.vertex_jumps(dipole) / np.maximum(carriers, 1)
        ramp = shares[vertices].sum(axis=1) * carries / 2
        return (dipole - dipole[:, :1]) @ self.rule.derivative - ramp[:, None]

    def given_densities(self, data: Reals) -> tuple[Reals, Reals]:
        """The parts of σ and of μ that the boundary data fix. All three are blocks (k, C, n)."""
        dipole = data * (self.domain.potential_factor[self.cells.span, None] * self.side)
        if self.flux_unknown.all():
            return np.zeros(data.shape), dipole
        return self.given_derivative(data) * (self.side * ~self.flux_unknown[:, None]), dipole

    def given_derivative(self, data: Reals | float) -> Reals:
        """The part of ∂u/∂ν that the boundary data (..., C, n) fix, per unit of τ."""
        domain = self.domain
        factor = (domain.flux_factor * domain.normal_sign)[self.cells.span, None]
        if domain.boundary.maps is None:
            return data * (factor / self.coefficient) * self.speed
        drawn = self.drawn.speed
        stretch = self.speed / np.where(drawn > 0, drawn, 1)
        speed = drawn * stretch ** domain.stretch_power[self.cells.span, None]
        return data * (factor / self.coefficient) * speed

    @property
    def remanent_derivative(self) -> Reals | float:
        """g·ν (C, n) per unit of τ: what ∂u/∂ν has in a magnet beyond its flux; else 0."""
        remanence = self.domain.face_remanence
        return self.along_normal(remanence[self.face, None]) if remanence.any() else 0.0

    def mean_trace(self, data: Reals, dipole: Reals) -> Reals:
        """The mean of u over both sides of the cells whose flux is unknown; all are (k, C, n).

        Beyond a wall u counts as zero. On a slit it is the given potential.
        """
        return np.where(self.side != 0, dipole * (self.side / 2), data)
