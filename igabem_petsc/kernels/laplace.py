"""Laplace's equation: G = -ln(|x - y| / scale) / 2π, and its expansions.

Its layers are the singularities of `pde` themselves, so the compiled loops evaluate them. The
hypersingular form is the single layer between slopes, by Maue's identity.

The expansions are Greengard and Rokhlin's. About a disc (c, r), sources q at y have the moments
aₖ = Σ q ((y - c)/r)ᵏ, and their field Σ q log(x - y) is Σ bₗ ((x - c)/r)ˡ about a distant disc.
Each translation is a fixed real matrix between two scalings by powers.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import comb

import numpy as np

from .._types import Array, Indices, Points, Reals
from ..native import compiled
from .pde import (
    LOG_FACTOR,
    BoxPairs,
    Kernel,
    Layer,
    MaueTerm,
    Pde,
    PointPairs,
    Split,
    Variation,
    singularity,
)

# The range of an expansion's length. The longest gives admissible pairs the accuracy of rounding.
_FEWEST_TERMS = 4
_MOST_TERMS = 30


@dataclass(frozen=True)
class Laplace(Pde):
    """Δu = 0. V is positive definite if `scale` exceeds the boundary's logarithmic capacity."""

    scale: float = 1.0
    has_constants = True
    trivial_split = True

    @property
    def expansions(self) -> PowerSeries:
        return PowerSeries(self.scale)

    def values(self, layer: Layer, pairs: PointPairs) -> Array:
        shift = np.log(self.scale) if layer == Layer.SINGLE else 0.0
        return LOG_FACTOR * (singularity(layer, pairs) - shift)

    def split(self, layer: Layer, pairs: PointPairs) -> Split:
        factor = np.full(pairs.apart.shape, LOG_FACTOR)
        if layer == Layer.SINGLE:
            return Split(log=factor, pole=0.0, smooth=-factor * np.log(self.scale))
        return Split(log=0 * factor, pole=factor, smooth=0 * factor)

    @property
    def hypersingular(self) -> tuple[MaueTerm, ...]:
        return (MaueTerm(1.0, self.single, "slope"),)

    def gradient_layers(
        self, charge: Reals, dipole: Reals, slope: Reals, normals: Points
    ) -> list[tuple[Kernel, Array]]:
        """Integration by parts leaves one Cauchy integral, of σ - i dμ/dτ."""
        return [(self.cauchy, charge - 1j * slope)]

    def variation(self, charge: Reals, slope: Reals) -> Variation:
        """V, K and W are all made of log(x - y), whose rate is (v(x) - v(y)) / (x - y)."""
        return Variation(self.cauchy, charge - 1j * slope)


@dataclass(frozen=True, eq=False)
class PowerTranslation:
    """The `pde.Translation` that takes coefficients aₖ to bₗ = afterˡ Σₖ matrix[l, k] beforeᵏ aₖ.

    Attributes:
        matrix: (terms, terms), the same for all pairs of discs.
        before, after: (pairs,) ratios of the discs' radii and the step between their centres.
        logs: (pairs,) b₀ also gains this times a₀; it is 0 except from moments to a field.
    """

    matrix: Reals
    before: Array
    after: Array
    logs: Reals

    def __len__(self) -> int:
        return len(self.before)

    def apply(self, pairs: tuple[Indices, Indices], given: Points, out: Points) -> None:
        compiled.translate(self.matrix, *pairs, self.before, self.after, self.logs, given, out)


@dataclass(frozen=True)
class PowerSeries:
    """The `pde.OwnExpansions` of log((x - y) / scale), whose real part is the potential."""

    scale: float

    def serve(self, kernel: Kernel) -> bool:
        """Whether `kernel` is Laplace's, and of this scale if it is the single layer."""
        alike = kernel.layer != Layer.SINGLE or kernel.scale == self.scale
        return isinstance(kernel.pde.expansions, PowerSeries) and alike

    def terms_for(self, accuracy: float) -> int:
        """The least p with η⁻ᵖ / p² ≤ `accuracy`, where η is the ratio of admissibility."""
        lengths = range(_FEWEST_TERMS, _MOST_TERMS)
        enough = (p for p in lengths if compiled.ADMISSIBILITY**-p <= accuracy * p * p)
        return next(enough, _MOST_TERMS)

    def p2m(
        self,
        layer: Layer,
        arcs: compiled.ArcTable,
        panels: Indices,
        strengths: Array,
        rows: Indices,
        moments: Points,
    ) -> None:
        source = Layer.SINGLE if layer == Layer.ADJOINT else layer
        parts: list[tuple[complex, Reals]] = [(1, strengths.real)]
        if np.iscomplexobj(strengths):
            parts.append((1j, strengths.imag))
        for unit, part in parts:
            compiled.add_moments(
                source, arcs, panels, np.ascontiguousarray(part), unit, rows, moments
            )

    def l2p(
        self,
        layer: Layer,
        arcs: compiled.ArcTable,
        panels: Indices,
        rows: Indices,
        fields: Points,
        nodes: int,
    ) -> Reals:
        return compiled.local_values(layer == Layer.ADJOINT, arcs, panels, rows, fields, nodes)

    def at_points(
        self,
        table: compiled.PointTable,
        leaves: Indices,
        centres: tuple[Points, Points],
        radii: Reals,
        fields: Points,
    ) -> Points:
        return table.local_values(leaves, *centres, radii, leaves, fields)

    def m2m(self, pairs: BoxPairs, terms: int) -> PowerTranslation:
        step, child, parent = pairs.step, pairs.radii, pairs.other_radii
        return PowerTranslation(_pascal(terms), child / step, step / parent, np.zeros(len(step)))

    def l2l(self, pairs: BoxPairs, terms: int) -> PowerTranslation:
        step, child, parent = pairs.step, pairs.radii, pairs.other_radii
        matrix = _pascal(terms).T.copy()
        return PowerTranslation(matrix, step / parent, child / step, np.zeros(len(step)))

    def m2l(self, pairs: BoxPairs, terms: int) -> PowerTranslation:
        step, target, source = pairs.step, pairs.radii, pairs.other_radii
        logs = np.log(np.abs(step) / self.scale)
        return PowerTranslation(_conversion(terms), source / step, -target / step, logs)


@cache
def _pascal(terms: int) -> Reals:
    """The binomial coefficients (terms, terms), which move a polynomial to another centre."""
    return np.array([[float(comb(k, j)) for j in range(terms)] for k in range(terms)])


@cache
def _conversion(terms: int) -> Reals:
    """The matrix (terms, terms) from moments to a field: Taylor's series of log(1 - s - t)."""
    order = range(terms)
    return np.array([[-comb(k + j, k) / (k + j) if k + j else 0.0 for j in order] for k in order])
