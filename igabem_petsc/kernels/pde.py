"""What the operators need to know of an equation: its fundamental solution G, in four layers.

With ν to the right of the boundary, points as complex numbers, and per unit of the parameter τ:

    single layer     G(x, y)
    double layer     ∂G/∂ν(y)
    its adjoint      the same with x and y exchanged
    Cauchy's         -(∂/∂x₁ - i ∂/∂x₂) G, which gives gradients at field points

Every equation of second order in the plane has the singularities of Laplace's. With r = |y - x|,
the compiled rules integrate these exactly, against any smooth factor:

    single layer     ln r
    double layer     Im(y' / (y - x))
    its adjoint      Im(x' / (x - y))
    Cauchy's         1 / (y - x)

So an equation is a subclass of `Pde` that gives its `values`, and its `split` into those factors,
unless the compiled loops know its kernels.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple, Protocol

import numpy as np

from .._types import Array, Indices, Points, Reals
from ..native import compiled

# What stands under the integral for a spline; `operators.functions.FormSpace` defines each.
Form = Literal["charge", "value", "slope", "normal_x", "normal_y"]
LOG_FACTOR = -1 / (2 * np.pi)  # of ln r in Laplace's G, which the compiled loops leave out


class Layer(IntEnum):
    """The forms of a fundamental solution, numbered as in the compiled loops."""

    SINGLE = 0
    DOUBLE = 1
    ADJOINT = 2
    CAUCHY = 3


class PointPairs(NamedTuple):
    """Pairs of a target x and a source y. The arrays broadcast against each other.

    Attributes:
        target: x.
        apart: y - x, to its own relative accuracy.
        tangent: dy/dτ for the double layer, and dx/dτ for its adjoint. The others ignore it.
        source: y, if its distance from an axis must keep its digits however far x is.
    """

    target: Points
    apart: Points
    tangent: Points
    source: Points | None = None


class BoxPairs(NamedTuple):
    """K pairs of boxes of trees. All arrays are (K,).

    Attributes:
        boxes, others: their numbers.
        step: the centre of each box less that of the other.
        radii, other_radii: of their discs.
    """

    boxes: Indices
    others: Indices
    step: Points
    radii: Reals
    other_radii: Reals


class Split(NamedTuple):
    """A layer as `log` · ln r + `pole` · (its singularity) + `smooth`, all three being smooth.

    The single layer has no pole. The other singularities are in the head of this module.
    """

    log: Array
    pole: Array | float
    smooth: Array | float


class Translation(Protocol):
    """A linear map between the expansions about pairs of discs."""

    def __len__(self) -> int:
        """The number of pairs."""

    def apply(self, pairs: tuple[Indices, Indices], given: Points, out: Points) -> None:
        """Add the images of the rows `given[pairs[0]]` to the rows `out[pairs[1]]`.

        `out` may be `given`, and then each pair sees what those before it have added.
        """


class Expansions(Protocol):
    """The steps of a fast multipole method, on arrays (discs, columns, terms).

    The names are the usual ones: p stands for points, m for a multipole expansion (`moments`),
    and l for a local one (`fields`). Like the compiled loops, the steps give the kernel divided
    by `LOG_FACTOR`.
    """

    def terms_for(self, accuracy: float) -> int:
        """The length of expansion that gives admissible pairs this relative accuracy."""

    def p2m(
        self,
        layer: Layer,
        arcs: compiled.ArcTable,
        panels: Indices,
        strengths: Array,
        rows: Indices,
        moments: Points,
    ) -> None:
        """Add to `moments[rows]` those of the strengths (B, k, q) at some panels' nodes."""

    def l2p(
        self,
        layer: Layer,
        arcs: compiled.ArcTable,
        panels: Indices,
        rows: Indices,
        fields: Points,
        nodes: int,
    ) -> Reals:
        """The values (B, k, nodes) of `fields[rows]` at some panels' nodes."""

    def m2m(self, pairs: BoxPairs, terms: int) -> Translation:
        """From the moments about boxes to those about their parents, the others."""

    def l2l(self, pairs: BoxPairs, terms: int) -> Translation:
        """From the fields about the parents to those about the boxes."""

    def m2l(self, pairs: BoxPairs, terms: int) -> Translation:
        """From the moments about the others to the fields about the boxes."""


class OwnExpansions(Expansions, Protocol):
    """Expansions that an equation has of its own. They need no tree, and serve field points."""

    def serve(self, kernel: Kernel) -> bool:
        """Whether they expand this kernel, which may be another equation's."""

    def at_points(
        self,
        table: compiled.PointTable,
        leaves: Indices,
        centres: tuple[Points, Points],
        radii: Reals,
        fields: Points,
    ) -> Points:
        """The values (k, M) at the points in `leaves`, of the `fields` about all their boxes."""


class Pde(ABC):
    """A self-adjoint equation of second order. A subclass is a frozen dataclass of its parameters.

    G is symmetric, and need not be a function of y - x alone. But it must be no rougher than
    Laplace's: its k-th derivatives are of the order k! / rᵏ at most. That bound sets how few nodes
    serve between distant panels. A kernel that decays meets it, and one that oscillates does not.

    Attributes:
        has_constants: whether constants solve it.
        trivial_split: whether G is exactly -ln(r / scale) / 2π, which the compiled loops evaluate
            themselves.
        radial_powers: how many powers of the distance from an axis its kernels hold as a factor.
    """

    has_constants: bool
    trivial_split = False
    radial_powers = 0

    @property
    def compiled_family(self) -> int | None:
        """The number of its single layer in the compiled loops; None if they do not know it."""
        return 0 if self.trivial_split else None

    @property
    @abstractmethod
    def scale(self) -> float:
        """The length ρ for which G is closest to -ln(r / ρ) / 2π at short distances."""

    @property
    def longest_cell(self) -> float:
        """The length up to which a cell's rules hold their accuracy."""
        return np.inf

    @property
    def expansions(self) -> OwnExpansions | None:
        """Its own fast multipole method. Without one, skeletons serve on the boundary."""
        return None

    @abstractmethod
    def values(self, layer: Layer, pairs: PointPairs) -> Array:
        """One of the layers' kernels, between pairs of distinct points."""

    def split(self, layer: Layer, pairs: PointPairs) -> Split:
        """The same kernel by its smooth factors, between near points, which may coincide.

        An equation with no `compiled_family` must give it.
        """
        raise NotImplementedError

    @property
    @abstractmethod
    def hypersingular(self) -> tuple[MaueTerm, ...]:
        """The terms of W in Maue's weakly singular form. The first has the form "slope"."""

    def potential_layers(self, charge: Reals, dipole: Reals) -> list[tuple[Kernel, Array]]:
        """The kernels and densities whose layers sum to S σ - D μ at field points."""
        return [(self.single, charge), (self.double, -dipole)]

    @abstractmethod
    def gradient_layers(
        self, charge: Reals, dipole: Reals, slope: Reals, normals: Points
    ) -> list[tuple[Kernel, Array]]:
        """The kernels and densities whose layers sum to -conj(∇u), for u = S σ - D μ.

        The arguments are σ, μ, dμ/dτ and ν times the speed, all (C, n) and per unit of τ.
        """

    def variation(self, charge: Reals, slope: Reals) -> Variation | None:
        """How the energy form changes when the boundary moves; None if that is not implemented.

        The arguments are σ and dμ/dτ, of any one shape, which stay fixed as functions of τ.
        """
        return None

    @property
    def single(self) -> Kernel:
        """The kernel of S and V."""
        return Kernel(self, Layer.SINGLE)

    @property
    def double(self) -> Kernel:
        """The kernel of D and K."""
        return Kernel(self, Layer.DOUBLE)

    @property
    def adjoint(self) -> Kernel:
        """The kernel of K'."""
        return Kernel(self, Layer.ADJOINT)

    @property
    def cauchy(self) -> Kernel:
        """The kernel of -conj(∇S)."""
        return Kernel(self, Layer.CAUCHY)


@dataclass(frozen=True)
class Kernel:
    """One layer of one equation."""

    pde: Pde
    layer: Layer

    @property
    def scale(self) -> float:
        """The equation's `scale`."""
        return self.pde.scale

    @property
    def compiled(self) -> bool:
        """Whether the compiled loops evaluate it."""
        return self.pde.compiled_family is not None

    @property
    def kind(self) -> int:
        """Its number in the compiled loops."""
        family = self.pde.compiled_family
        assert family is not None
        return family + self.layer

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
        return Kernel(self.pde, other.get(self.layer, self.layer))


class MaueTerm(NamedTuple):
    """One term of W = Σ factor ∬ form(v)(x) kernel(x, y) form(u)(y)."""

    factor: float
    kernel: Kernel
    form: Form


class Variation(NamedTuple):
    """The rate Re ∬ ρᵢ(x) ρⱼ(y) (v(x) - v(y)) kernel(x, y) of the energy form of two potentials.

    v is the boundary's velocity, and ρ the `density` of each potential. The `kernel` is the
    derivative of G with respect to x, so it is singular like 1/(y - x), and odd.
    """

    kernel: Kernel
    density: Points


def singularity(layer: Layer, pairs: PointPairs) -> Array:
    """A layer's singular function, as in the head of this module, between distinct points."""
    if layer == Layer.SINGLE:
        return np.log(np.abs(pairs.apart))
    if layer == Layer.CAUCHY:
        return 1 / pairs.apart
    turning = (pairs.tangent / pairs.apart).imag
    return turning if layer == Layer.DOUBLE else -turning
