"""A domain with discs cut out around some vertices, and what stands in for those discs.

Inside a disc of radius ε with straight edges and constant data, the potential is the series

    u = ℓ(θ) + Σ cⱼ (r/ε)^λⱼ φⱼ(θ)

in the modes of its fan. ℓ carries what does not vanish at the vertex: the potential of a wall, the
steps across a periodic cell, or else one constant. `adapt.closure` chooses the discs,
`system.discs` imposes the series on their arcs, and `system.reopening` puts them back.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._types import Indices, Reals
from .conditions.condition import Condition
from .conditions.flux import Flux
from .fan import Fan, Modes

if TYPE_CHECKING:
    from .domain import Domain

# A disc's radius is at most this share of the distance to the nearest other curve. The series then
# needs about two exponents for each digit, and one element serves an edge between two discs.
WIDEST_DISC = 0.3


class DiscArc(Flux):
    """The condition on the arc of one wedge, to which `system.discs` adds the series' flux.

    Its datum is the `flux` that sources and given fluxes inside the wedge send through it.
    """

    def __init__(self, flux: float) -> None:
        self.curves = ()
        self.data = flux
        self.sheet = False


@dataclass(frozen=True, eq=False)
class Disc:
    """The W wedges of one fan, up to the radius at which they are cut off.

    Attributes:
        darts: (W, 2) the span ends of the drawn domain between which each wedge lies.
        arcs: (W,) the curve of each one's arc in the closed domain.
    """

    fan: Fan
    modes: Modes
    darts: Indices
    arcs: Indices

    @cached_property
    def edge_modes(self) -> tuple[Reals, Reals]:
        """On both edges of each wedge (W, 2, M): each mode's φ, and its ∫ k ∂u/∂n up to the arc.

        On an interface φ is taken from the side with the larger k and k φ' from the other, where
        each has the most digits.
        """
        exponents, values, slopes = self.modes
        k = np.array(self.fan.coefficients)
        at_ends = np.array([[-1.0], [1.0]]) ** np.arange(values.shape[1])
        potential = at_ends @ values
        flux = k[:, None, None] * (at_ends @ slopes) / exponents
        before = np.arange(len(k) - (self.fan.given is not None))
        after = (before + 1) % len(k)
        falls = (k[before] > k[after])[:, None]
        for modes, from_before in ((potential, falls), (flux, ~falls)):
            shared = np.where(from_before, modes[before, 1], modes[after, 0])
            modes[before, 1] = modes[after, 0] = shared
        for end, given in enumerate(self.fan.given or ()):
            (potential if given else flux)[-end, end] = 0
        return potential, flux * np.array([[-1], [1]])


@dataclass(frozen=True, eq=False)
class Closure:
    """How a closed domain came from the `drawn` one, which has S spans.

    Attributes:
        span: (S,) what is left of each of those.
        cut: (S, 2) the share of its parameter that lies in a disc, at its start and at its end.
        cases: for each set of boundary data that is solved for, the conditions of all curves.
        error: the relative error of taking the series for the potential in the `discs`.
    """

    drawn: Domain
    discs: tuple[Disc, ...]
    span: Indices
    cut: Reals
    cases: tuple[tuple[Condition, ...], ...]
    error: float
