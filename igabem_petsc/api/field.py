"""The field of layer potentials whose densities a caller has computed on a `Space`."""

from __future__ import annotations

import os
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._types import Reals
from ..problem.conditions.condition import Condition, Unknown
from ..problem.domain import Domain, completed_conditions
from ..problem.materials import Medium
from ..problem.physics.physics import Physics
from ..results.harmonic import SolveReport
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes
from ..validation import as_number
from .joint import JointMesh
from .solution import Solution

if TYPE_CHECKING:
    from .space import Space


class LayerTerm(NamedTuple):
    """One layer: the `coefficients` of its density on a `space`, and the kernel's `scale`."""

    space: Space
    coefficients: Reals
    double: bool
    scale: float


class _Carrier(Condition):
    """A curve that only carries layers. Both u and its flux may jump across it."""

    key = "layer"
    legend = "layer"
    unknown = Unknown.TRACE


class Field:
    """A sum of single and double layers and a constant, in the whole plane.

    `Space.field` makes one. Fields on different spaces can be added and subtracted, and a number
    can be added to one or multiply it. The methods are those of a `Solution` with the same names.
    None of them communicates.

    Example:
        >>> space = ig.Space(ig.circle(), degree=2, elements=8)
        >>> field = 3 - space.field(space.project(1))  # 3 + ln r outside, and 3 inside
        >>> print(field.potential([(0.5, 0), (np.e, 0)]).round(9))
        [3. 4.]
    """

    __array_ufunc__ = None  # so that NumPy's numbers leave their products with a field to it

    def __init__(self, terms: tuple[LayerTerm, ...], constant: float = 0.0) -> None:
        self._terms = terms
        self._constant = constant

    def __reduce__(self) -> tuple[Any, ...]:
        return Field, (self._terms, self._constant)

    def __repr__(self) -> str:
        return f"<Field of {len(self._terms)} layer(s)>"

    def __add__(self, other: Field | float) -> Field:
        if isinstance(other, Field):
            return Field(self._terms + other._terms, self._constant + other._constant)
        if isinstance(other, Real):
            return Field(self._terms, self._constant + as_number(other, "a field's constant"))
        return NotImplemented

    def __mul__(self, factor: float) -> Field:
        if not isinstance(factor, Real):
            return NotImplemented
        factor = as_number(factor, "a field's factor")
        terms = (term._replace(coefficients=factor * term.coefficients) for term in self._terms)
        return Field(tuple(terms), factor * self._constant)

    def __neg__(self) -> Field:
        return self * -1

    def __sub__(self, other: Field | float) -> Field:
        return self + -other

    def __rsub__(self, other: float) -> Field:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def potential(self, points: Any, side: Any = None) -> Reals:
        """The value u of the field at points.

        Args:
            points: (..., 2), anywhere in the plane.
            side: for points on a curve, the side from which to take the limit: "left" or "right" of
                the curve's direction, or a vector (dx, dy) that points to that side. By default it
                is the mean of both sides.

        Returns:
            u (...).
        """
        return self._solution.potential(points, side)

    def gradient(self, points: Any, side: Any = None) -> Reals:
        """The gradient of u at points.

        Args:
            points, side: as for `potential`.

        Returns:
            ∇u (..., 2).
        """
        return self._solution.gradient(points, side)

    def conjugate(self, points: Any, origin: Any = None) -> Reals:
        """The conjugate function ψ, with ∂ψ/∂y = ∂u/∂x and ∂ψ/∂x = -∂u/∂y.

        Args:
            points: (..., 2).
            origin: a point (x, y) at which ψ is to be zero. Without it, only the differences of ψ
                have a meaning.

        Returns:
            ψ (...). Around a layer with a net charge, it jumps across a cut.
        """
        return self._solution.conjugate(points, origin)

    def flux_through(self, curves: Any) -> float:
        """The flux across curves that may be drawn anywhere.

        Args:
            curves: one or several. They may cross the layers.

        Returns:
            ∫ ∂u/∂n ds over them, with n to the right of their direction.
        """
        return self._solution.flux_through(curves)

    def plot(self, path: Any = None, **options: Any) -> Any:
        """Draw the field and its densities.

        Args:
            path: a .png, .svg or .pdf file, or a file object.
            options: the further arguments of `Solution.plot`.

        Returns:
            matplotlib's figure if there is no `path`, and else None.
        """
        return self._solution.plot(path, **options)

    def write_vtk(self, path: str | os.PathLike[str]) -> None:
        """Write u and ∇u on a triangulation around the curves, for ParaView.

        Args:
            path: a name that ends in .vtk gets the legacy format, and any other the XML one (.vtu).
        """
        self._solution.write_vtk(path)

    def _repr_png_(self) -> bytes | None:
        return self._solution._repr_png_()

    @cached_property
    def _solution(self) -> Solution:
        """All the layers on one set of cells, as the solution of an exterior problem is held.

        The curves count as cracks, so values on them are read from the layers and not from data.
        The domain is `logarithmic`, which allows a net charge.
        """
        joint = JointMesh([term.space for term in self._terms])
        curves = tuple(joint.curves)
        carriers = (_Carrier(curves, 0.0),) * len(curves)
        boundary = joint.boundary
        rings = boundary.axisymmetric
        conditions = completed_conditions(carriers, boundary, grounded=False)
        medium = Medium.of((), Physics(axisymmetric=rings))
        domain = Domain(
            curves, boundary, conditions, medium, logarithmic=not rings, layers_alone=rings
        )
        nodes = BoundaryNodes(domain, joint.panels)
        charge, dipole = np.zeros((2, *nodes.speed.shape))
        constant = self._constant
        for space, coefficients, double, scale in self._terms:
            functions = joint.functions(space, "value" if double else "charge", signed=double)
            spline = functions.space.constraints @ coefficients[:, None]
            density = functions.nodal(spline, np.arange(len(nodes.cells)))[0]
            if double:
                dipole -= density
            else:
                charge += density
                net = 0 if rings else nodes.integrals(density).sum()
                constant += net * np.log(scale / domain.scale) / (2 * np.pi)
        densities = Densities(nodes, np.zeros(charge.shape), charge, dipole, constant)
        return Solution(densities, _NO_SOLVE, np.nan)


_NO_SOLVE = SolveReport(
    degree=0, dofs=0, iterations=0, converged=True, ranks=1, seconds=0.0, timings={}
)
