"""Spline spaces on curves, for those who build their own systems."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array, Indices, Mask, Reals
from ..adapt.request import fixed_mesh
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.disjoint import arrange_disjoint
from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves
from ..kernels.laplace import Laplace
from ..kernels.pde import Form, Pde
from ..kernels.rings import Rings
from ..operators.functions import FormSpace
from ..parallel.communicator import Communicator
from ..parallel.runtime import get_communicator
from ..problem.conditions.condition import Data
from ..problem.conditions.dirichlet import Dirichlet
from ..problem.data.sampling import Sampler
from ..problem.domain import normal_signs
from ..quadrature.gauss import gauss
from ..quadrature.panels import Panels, cell_nodes
from ..results.harmonic import parameters_of
from ..spaces.cells import Cells
from ..spaces.splines import HIGHEST_DEGREE, SplineBasis, SplineSpace
from ..validation import as_array, as_choice, as_flag, as_integer, as_positive, as_reals
from .field import Field, LayerTerm
from .joint import JointMesh

_SAME_WIDTH = 1e-9  # relative; equal elements, and the same given as knots, differ by rounding


class Space:
    """B-splines on one curve or several, numbered along each loop and slit.

    Args:
        curves: one curve or several, which form loops and slits.
        degree: 0 to 8, whatever the curves' own.
        elements: how many on each curve, or a number a curve; at least one a knot span.
        knots: instead of `elements`, a knot vector in the parameter of a single curve. The curve's
            own knots are added. A clamped vector leaves the seam of a closed curve smooth.
        continuous: make the functions continuous across corners and zero at the tips of slits, as
            the hypersingular operator needs. On a slit they stand for a jump, so they change sign
            where its curves change direction.
        domain: "interior" or "exterior", out of which the normals point. By default they point out
            of what the loops enclose.
        axisymmetric: whether the curves stand for surfaces of revolution, as in `solve`. All
            integrals are then over those, with G = 1/4π|x - y| in space, and a continuous function
            is free where a curve ends on the axis.

    Attributes:
        curves, degree, continuous, axisymmetric: as given, with the curves as a tuple.
        size: the number of functions.

    Example:
        >>> space = ig.Space(ig.polyline([(0, 0), (2, 0)]), degree=2, elements=4)
        >>> parabola = space.project(lambda x, y: x**2)
        >>> print(space.size, space.evaluate(parabola, [0.5, 1.5]).round(9))
        6 [0.25 2.25]
    """

    def __init__(
        self,
        curves: Curve | Iterable[Curve],
        degree: int = 2,
        elements: int | Iterable[int] | None = None,
        *,
        knots: Any = None,
        continuous: bool = False,
        domain: str | None = None,
        axisymmetric: bool = False,
    ) -> None:
        self.axisymmetric = as_flag(axisymmetric, "axisymmetric")
        self.curves = as_curves(curves)
        self.degree = as_integer(degree, "degree", 0, HIGHEST_DEGREE)
        flag: Any = continuous
        if not isinstance(flag, Integral | np.bool_ | None):
            raise InputError(f"continuous must be True or False, not {continuous!r:.80}")
        self.continuous = bool(continuous)
        if continuous and not degree:
            raise InputError("a continuous space needs a degree of at least 1")
        boundary = _boundary(self.curves, domain, self.axisymmetric)
        # A basis's degree and continuity are those of a continuous function's derivative.
        derivative_degree = self.degree - self.continuous
        if continuous and knots is not None:
            mesh = fixed_mesh(boundary, self.degree, elements, knots)
            mesh = replace(mesh, continuity=np.maximum(mesh.continuity, 0) - 1)
        else:
            mesh = fixed_mesh(boundary, derivative_degree, elements, knots, self.continuous)
        normal = normal_signs(boundary)
        cuts = _patch_starts(boundary, normal, self.continuous)
        self._mesh = mesh
        self._basis = basis = SplineBasis(mesh, derivative_degree, cuts)
        self._patches = np.ones(len(basis.counts), bool)
        counts = np.diff(basis.starts(self.continuous))
        self._signs = np.repeat(normal[mesh.span[basis.heads[:-1]]].astype(np.int8), counts)
        if continuous:
            signs = 1.0 * self._signs
            # It is the jump across the curve, the function times its sign, that is constrained.
            jumps = basis.trace_constraints(self._patches)
            free = sparse.diags(signs[basis.free(self._patches)])
            self._constraints = (sparse.diags(signs) @ jumps @ free).tocsr()
        else:
            self._constraints = basis.selection(self._patches)
        self.size: int = self._constraints.shape[1]

    def __repr__(self) -> str:
        return f"<Space: {self.size} functions of degree {self.degree}>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cells out of a pickle: they hold compiled objects, and are made again."""
        return {name: value for name, value in vars(self).items() if name != "_cells"}

    def evaluate(self, coefficients: Any, s: Any, curve: int = 0) -> Array:
        """The values of a spline of the space.

        Args:
            coefficients: all `size` of them, or a `PETSc.Vec`, which makes the call collective.
            s: parameters of a curve, in any shape.
            curve: the index of that curve.

        Returns:
            The values, in the shape of s.
        """
        coefficients = self._checked(coefficients)
        if not isinstance(curve, Integral) or curve not in range(len(self.curves)):
            raise InputError(f"curve must be an index below {len(self.curves)}, not {curve!r}")
        s = parameters_of(self.curves[curve], s)
        element, place = self._mesh.locate(curve, s.ravel())
        values = self._basis.values(element, (1 + place[:, None]) / 2, self.continuous)[:, 0]
        numbers = self._basis.numbers(element, np.arange(self.degree + 1), self.continuous)
        return (values * (self._constraints @ coefficients)[numbers]).sum(axis=1).reshape(s.shape)

    def field(self, coefficients: Any, layer: str = "single", scale: float = 1.0) -> Field:
        """The potential of a layer whose density φ is a spline of the space.

        Args:
            coefficients: as for `evaluate`.
            layer: "single" for ∫ G φ ds, or "double" for ∫ ∂G/∂n(y) φ ds on a continuous space.
            scale: the ρ of G = -ln(|x - y| / ρ) / 2π, as in `single_layer`.

        Returns:
            A `Field`, which can be evaluated, plotted and added to others.
        """
        double = as_choice(layer, "layer", ("single", "double")) == "double"
        if double:
            self._require_continuity("a double layer's field")
        coefficients = as_reals(self._checked(coefficients), "the coefficients")
        scale = self._equation(as_positive(scale, "scale")).scale
        return Field((LayerTerm(self, coefficients, double, scale),))

    def _checked(self, coefficients: Any) -> Reals:
        """The user's coefficients as an array (size,); a `PETSc.Vec`'s from all its ranks."""
        if hasattr(coefficients, "getOwnershipRange"):
            communicator = get_communicator(coefficients.getComm())
            coefficients = communicator.concatenate(coefficients.getArray(readonly=True))
        values = as_array(coefficients, "the coefficients")
        if values.shape != (self.size,):
            raise InputError(f"expected all {self.size} coefficients; got the shape {values.shape}")
        return values

    def _require_continuity(self, what: str) -> None:
        """Raise InputError, saying `what` needs it, unless all functions are continuous."""
        if not self.continuous and self._basis.multiplicity.max() > self.degree:
            raise InputError(f"{what} needs Space(..., continuous=True)")

    def load(self, data: Data) -> Array:
        """Compute the load vector of a function on the curves.

        Args:
            data: the function g, as a number, f(x, y) or f(x, y, nx, ny), as for `Dirichlet`.

        Returns:
            (size,) the integral ∫ φᵢ g ds for each function φᵢ of the space.
        """
        nodes = cell_nodes(self.degree)
        conditions = [Dirichlet(self.curves, data)] * len(self.curves)
        sampler = Sampler(self._mesh.boundary, conditions, Communicator())
        samples = sampler.resolve(self._cells, gauss(nodes), None)
        functions = self._functions(Panels(samples.cells, nodes), "charge")
        values = samples.values * self._girth(functions.panels)
        return functions.tested(values[None], np.arange(len(samples.cells)))[:, 0]

    def project(self, data: Data) -> Array:
        """Approximate a function on the curves by a spline of the space.

        Args:
            data: the function, as for `load`.

        Returns:
            The coefficients (size,) of its best approximation in L², by arc length.
        """
        from scipy.sparse.linalg import spsolve

        mass = self._mass(self)
        scaling = sparse.diags(mass.diagonal() ** -0.5)
        return scaling @ spsolve((scaling @ mass @ scaling).tocsc(), scaling @ self.load(data))

    @cached_property
    def _cells(self) -> Cells:
        return Cells.of(self._mesh)

    def _functions(self, panels: Panels, form: Form, signed: bool = False) -> FormSpace:
        """The functions on panels of their own mesh; `signed` is as in `JointMesh.functions`."""
        constraints = self._constraints
        if signed:
            constraints = (sparse.diags(1.0 * self._signs) @ constraints).tocsr()
        space = SplineSpace(self._basis, self.continuous, self._patches, constraints)
        return FormSpace(panels, space, form)

    def _panels(self, degree: int) -> Panels:
        """Panels on its mesh, for functions up to that degree."""
        return Panels(self._cells, cell_nodes(degree))

    def _test_and_trial(
        self, test: Space, row: Form, column: Form, signed: bool = True
    ) -> tuple[FormSpace, FormSpace]:
        """The functions of `test` in the form `row` and its own in `column`, on common panels.

        If `signed`, values and slopes follow the spaces' normals. Equal elements need no refining.
        """
        if self._has_elements_of(test):
            panels = self._panels(max(self.degree, test.degree))

            def functions(space: Space, form: Form, signed: bool) -> FormSpace:
                return space._functions(panels, form, signed)
        else:
            functions = JointMesh([self, test]).functions
        trial = functions(self, column, signed and column != "charge")
        if test is self and row == column:
            return trial, trial
        return functions(test, row, signed and row != "charge"), trial

    def _has_elements_of(self, other: Space) -> bool:
        if other is self:
            return True
        fields = attrgetter("span", "boundary.points", "boundary.weights")
        same_spans = all(map(np.array_equal, fields(self._mesh), fields(other._mesh)))
        return same_spans and np.allclose(self._mesh.width, other._mesh.width, _SAME_WIDTH, 0)

    def _mass(self, test: Space) -> sparse.csr_matrix:
        """The integrals (test.size, size) of the products of the two spaces' functions."""
        left, right = self._test_and_trial(test, "charge", "value", signed=False)
        return left.products(right, self._girth(left.panels))

    def _girth(self, panels: Panels) -> Reals | float:
        """(C, n) the length of the ring through each node of some panels; 1 in the plane."""
        if not self.axisymmetric:
            return 1.0
        return self._mesh.boundary.girth(np.add(*panels.cells.arcs.points(panels.rule.nodes)))

    def _equation(self, scale: float = 1.0) -> Pde:
        """Laplace's equation with this `scale`, or the one about the axis, which takes none."""
        if not self.axisymmetric:
            return Laplace(scale)
        if scale != 1:
            raise InputError("the kernel of an axisymmetric space has no scale; leave it out")
        return Rings()


def _boundary(curves: tuple[Curve, ...], domain: str | None, axisymmetric: bool) -> Arrangement:
    """The loops and slits of the curves, with the face on the side that the normals leave."""
    exterior = None
    if domain is not None:
        exterior = as_choice(domain, "domain", ("interior", "exterior")) == "exterior"
    boundary = arrange_disjoint(curves, exterior, axisymmetric)
    for warning in boundary.warnings:
        warnings.warn(warning, stacklevel=3)
    if domain is None and boundary.exterior:
        return replace(boundary, sides=-boundary.sides, chain_live=boundary.chain_live[:, ::-1])
    return boundary


def _patch_starts(boundary: Arrangement, normal: Indices, continuous: bool) -> Mask:
    """(S,) the spans at whose start the normal flips, or a continuous function meets a junction."""
    start, end = boundary.vertices.T
    heads = np.flatnonzero(np.diff(boundary.chain, prepend=-1))
    tails = np.append(heads[1:], len(boundary)) - 1
    previous = np.arange(len(boundary)) - 1
    previous[heads] = np.where(start[heads] == end[tails], tails, heads)
    at_junction = np.bincount(boundary.vertices.ravel())[start] > 2
    return (normal != normal[previous]) | (at_junction & continuous)
