"""One potential as two layers and a constant in each face, u = S σ - D μ + c; see `faces`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Reals
from ..problem.data.boundary_data import amplitude
from ..problem.incident import of_point_source
from .faces import particular_densities
from .nodes import BoundaryNodes

# A source f raises the middle of a strip of width w by f w²/8k, and other shapes by more.
# About an axis, a source at the distance d from a conductor makes 1/d on it, which the layers
# cancel. This share of that keeps their rounding below a tolerance of 1e-10.
_CANCELLED_SHARE = 0.01
_STRIP_AMPLITUDE = 1 / 16
# A free magnet of width w makes an amplitude of g w/2 as a disc, and of about that as a bar.
_MAGNET_AMPLITUDE = 1 / 4


@dataclass(frozen=True, eq=False)
class Densities:
    """A solution, by its values at the nodes.

    Attributes:
        data: (C, n) the boundary data. On a floating conductor they are its potential.
        charge: (C, n) σ per unit of the cells' parameter.
        dipole: (C, n) μ, without the singular part that `wall_sources` gives.
        constant: c, in the unbounded face, for the kernel of the domain's scale.
    """

    nodes: BoundaryNodes
    data: Reals
    charge: Reals
    dipole: Reals
    constant: float

    @cached_property
    def trace(self) -> Reals:
        """(C, n) u on the boundary; on a crack, where u has two values, μ instead."""
        nodes = self.nodes
        sign = np.where(nodes.side != 0, nodes.side, 1)
        return np.where(nodes.trace_unknown[:, None], sign * self.dipole, self.data)

    @cached_property
    def normal_derivative(self) -> Reals:
        """(C, n) ∂u/∂n per unit of τ, summed over the sides. It is σ, except in a magnet."""
        return self.charge + self.nodes.side * self.nodes.remanent_derivative

    @cached_property
    def amplitude(self) -> float:
        """The potential that errors are relative to.

        It is half the range of u on the boundary, or if that is larger, the potential that a net
        charge, a source, a magnet or an applied gradient makes across the shapes.
        """
        nodes = self.nodes
        domain = nodes.domain
        sizes = [amplitude(self.trace[~nodes.remote] if domain.cutoff else self.trace)]
        if domain.zero_at_infinity or not domain.face_has_constants.all():
            # u then falls toward 0 away from the boundary
            sizes.append(np.abs(self.trace).max() / 2)
        if domain.logarithmic:
            sizes.append(abs(self.charges_at_infinity.sum()) / (2 * np.pi))
        if domain.driven:
            excitation = domain.excitation
            k = domain.face_coefficient
            widths = 2 * nodes.face_areas / np.bincount(nodes.face, nodes.cells.size)
            strongest = (np.abs(excitation.strengths) / k[excitation.faces]).max(initial=0)
            sizes.append(strongest / (2 * np.pi * domain.depth))
            for source in np.flatnonzero(~excitation.on_walls & domain.axisymmetric).tolist():
                beside = nodes.points[nodes.face == excitation.faces[source]]
                own = of_point_source(domain, source, beside)[0]
                sizes.append(_CANCELLED_SHARE * np.abs(own).max())
            sizes.append(abs(excitation.gradient) * domain.boundary.diameter / 2)
            sizes.append((np.abs(domain.face_source) * widths**2 / k).max() * _STRIP_AMPLITUDE)
            sizes.append((np.abs(domain.face_remanence) * widths).max() * _MAGNET_AMPLITUDE)
        return float(max(sizes))

    @property
    def charges_at_infinity(self) -> Reals:
        """The cells' charges whose sum makes u grow like ln r: the enclosure's or outer face's."""
        nodes = self.nodes
        enclosure = nodes.domain.boundary.enclosure
        cells = nodes.curve == enclosure if enclosure >= 0 else nodes.outside[:, 0]
        return nodes.integrals(self.charge[cells])

    @cached_property
    def layered(self) -> tuple[Reals, Reals]:
        """The σ and μ whose layers make up u, together with the closed forms of `incident`."""
        if not (self.nodes.domain.face_loaded.any() or self.nodes.domain.has_wall_sources):
            return self.charge, self.dipole
        charge, dipole = particular_densities(self.nodes)
        return self.charge - charge, self.dipole - dipole
