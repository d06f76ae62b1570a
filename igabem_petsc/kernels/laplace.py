"""The Laplace kernel G = -ln(|x - y| / scale) / 2π, its derivatives and its expansions.

With ν to the right of the boundary, and per unit of y's parameter:

    single layer     G
    double layer     ∂G/∂ν(y) = -Im(y' / (y - x)) / 2π
    its adjoint      the same with x and y exchanged
    Cauchy's         -1 / (2π (y - x)), which gives gradients at field points

The hypersingular form is the single layer between derivatives, by Maue's identity.

The expansions are Greengard and Rokhlin's. About a disc (c, r), sources q at y have the moments
aₖ = Σ q ((y - c)/r)ᵏ, and their field Σ q log(x - y) is Σ bₗ ((x - c)/r)ˡ about a distant disc.
Each translation is a fixed real matrix between two scalings by powers.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from math import comb

import numpy as np

from .._types import Array
from ..native import compiled


class Layer(IntEnum):
    """The kernel's forms, numbered as in the compiled loops."""

    SINGLE = 0
    DOUBLE = 1
    ADJOINT = 2
    CAUCHY = 3


@dataclass(frozen=True, eq=False)
class Translation:
    """out[targets] += afterˡ Σₖ matrix[l, k] beforeᵏ given[sources], plus `logs` a₀ for l = 0.

    The pairs between two entries of `stages` do not depend on each other.
    """

    matrix: Array
    before: Array
    after: Array
    logs: Array

    def apply(self, stages: Array, pairs: tuple[Array, Array], given: Array, out: Array) -> None:
        """For rows (sources, targets) of arrays of expansions (rows, k, terms)."""
        compiled.translate(
            self.matrix, stages, *pairs, self.before, self.after, self.logs, given, out
        )


@dataclass(frozen=True)
class Kernel:
    """One form of the kernel. The compiled loops give its values over `factor`."""

    layer: Layer = Layer.SINGLE
    scale: float = 1.0
    factor = -1 / (2 * np.pi)

    @property
    def test_dipole(self) -> bool:
        """Whether it holds the tangent at x."""
        return self.layer == Layer.ADJOINT

    @property
    def trial_dipole(self) -> bool:
        """Whether it holds the tangent at y."""
        return self.layer == Layer.DOUBLE

    @property
    def transposed(self) -> Kernel:
        """The kernel with its two points exchanged."""
        other = {Layer.DOUBLE: Layer.ADJOINT, Layer.ADJOINT: Layer.DOUBLE}
        return Kernel(other.get(self.layer, self.layer), self.scale)

    def terms_for(self, accuracy: float) -> int:
        """The expansion length that gives admissible pairs this relative accuracy."""
        enough = (p for p in range(4, 30) if compiled.ADMISSIBILITY**-p <= accuracy * p * p)
        return next(enough, 30)

    def p2m(
        self, arcs: compiled.ArcTable, panels: Array, strengths: Array, rows: Array, moments: Array
    ) -> None:
        """Add to `moments[rows]` those of the strengths (B, k, q) at some panels' nodes."""
        layer = Layer.SINGLE if self.test_dipole else self.layer
        parts = [(1, strengths.real)]
        if np.iscomplexobj(strengths):
            parts.append((1j, strengths.imag))  # type: ignore[arg-type]
        for unit, part in parts:
            compiled.add_moments(
                layer, arcs, panels, np.ascontiguousarray(part), unit, rows, moments
            )

    def l2p(
        self, arcs: compiled.ArcTable, panels: Array, rows: Array, fields: Array, nodes: int
    ) -> Array:
        """The values (B, k, nodes) of `fields[rows]` at some panels' nodes."""
        return compiled.local_values(self.test_dipole, arcs, panels, rows, fields, nodes)

    def m2m(self, step: Array, child: Array, parent: Array, terms: int) -> Translation:
        """From discs of radii `child` to their parents, whose centres lie `step` before theirs."""
        return Translation(_pascal(terms), child / step, step / parent, np.zeros(len(step)))

    def l2l(self, step: Array, child: Array, parent: Array, terms: int) -> Translation:
        """The other way, for fields."""
        return Translation(
            _pascal(terms).T.copy(), step / parent, child / step, np.zeros(len(step))
        )

    def m2l(self, step: Array, source: Array, target: Array, terms: int) -> Translation:
        """From moments about discs of radii `source` to fields about those `step` further."""
        logs = np.log(np.abs(step) / self.scale)
        return Translation(_conversion(terms), source / step, -target / step, logs)


DOUBLE = Kernel(Layer.DOUBLE)
ADJOINT = Kernel(Layer.ADJOINT)
CAUCHY = Kernel(Layer.CAUCHY)


@cache
def _pascal(terms: int) -> Array:
    return np.array([[float(comb(k, j)) for j in range(terms)] for k in range(terms)])


@cache
def _conversion(terms: int) -> Array:
    order = range(terms)
    return np.array([[-comb(k + j, k) / (k + j) if k + j else 0.0 for j in order] for k in order])
