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

from .._types import Array, Indices, Mask
from ..adapt.request import fixed_mesh
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.disjoint import arrange_disjoint
from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves
from ..kernels.pde import Form
from ..operators.functions import FormSpace
from ..parallel.communicator import Communicator
from ..problem.conditions.condition import Data
from ..problem.conditions.dirichlet import Dirichlet
from ..problem.data.sampling import Sampler
from ..problem.domain import normal_signs
from ..quadrature.gauss import gauss
from ..quadrature.panels import Panels, cell_nodes
from ..results.harmonic import parameters_of
from ..spaces.cells import Cells
from ..spaces.splines import HIGHEST_DEGREE, SplineBasis, SplineSpace
from ..validation import as_array, as_choice, as_integer


class Space:
    """B-splines on one curve or several, numbered along each loop and slit.

    Args:
        degree: 0 to 8, whatever the curves' own.
        elements: how many on each curve, or a number a curve; at least one a knot span.
        knots: instead of `elements`, a knot vector in the parameter of a single curve. The curve's
            own knots are added. A clamped vector leaves the seam of a closed curve smooth.
        continuous: make the functions continuous across corners and zero at the tips of slits,
            as the hypersingular operator needs. On a slit they stand for a jump, so they change
            sign where its curves change direction.
        domain: "interior" or "exterior", out of which the normals point. By default they point
            out of what the loops enclose.

    Attributes:
        size: the number of functions.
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
    ) -> None:
        self.curves = as_curves(curves)
        self.degree = as_integer(degree, "degree", 0, HIGHEST_DEGREE)
        self.continuous = bool(continuous)
        if continuous and not degree:
            raise InputError("a continuous space needs a degree of at least 1")
        boundary = _boundary(self.curves, domain)
        # A basis's degree and continuity are those of a continuous function's derivative.
        lower = self.degree - self.continuous
        if continuous and knots is not None:
            mesh = fixed_mesh(boundary, self.degree, elements, knots)
            mesh = replace(mesh, continuity=np.maximum(mesh.continuity, 0) - 1)
        else:
            mesh = fixed_mesh(boundary, lower, elements, knots, self.continuous)
        normal = normal_signs(boundary)
        cuts = _patch_starts(boundary, normal, self.continuous)
        self._mesh = mesh
        self._basis = basis = SplineBasis(mesh, lower, cuts)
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

    def evaluate(self, coefficients: Any, s: Any, curve: int = 0) -> Array:
        """The spline with `coefficients` (size,) at parameters s of the curve of that index."""
        coefficients = as_array(coefficients, "the coefficients")
        if coefficients.shape != (self.size,):
            raise InputError(
                f"expected all {self.size} coefficients; got the shape {coefficients.shape}"
            )
        if not isinstance(curve, Integral) or curve not in range(len(self.curves)):
            raise InputError(f"curve must be an index below {len(self.curves)}, not {curve!r}")
        s = parameters_of(self.curves[curve], s)
        element, place = self._mesh.locate(curve, s.ravel())
        values = self._basis.values(element, (1 + place[:, None]) / 2, self.continuous)[:, 0]
        numbers = self._basis.numbers(element, np.arange(self.degree + 1), self.continuous)
        return (values * (self._constraints @ coefficients)[numbers]).sum(axis=1).reshape(s.shape)

    def load(self, data: Data) -> Array:
        """The integrals (size,) of each function times `data`, given as for `Dirichlet`."""
        nodes = cell_nodes(self.degree)
        conditions = [Dirichlet(self.curves, data)] * len(self.curves)
        sampler = Sampler(self._mesh.boundary, conditions, Communicator())
        samples = sampler.resolve(self._cells, gauss(nodes), None)
        functions = self._functions(Panels(samples.cells, nodes), "charge")
        return functions.tested(samples.values[None], np.arange(len(samples.cells)))[:, 0]

    def project(self, data: Data) -> Array:
        """The coefficients (size,) of the best approximation to `data` in L²."""
        from scipy.sparse.linalg import spsolve

        mass = self._mass(self)
        scaling = sparse.diags(mass.diagonal() ** -0.5)
        return scaling @ spsolve((scaling @ mass @ scaling).tocsc(), scaling @ self.load(data))

    @cached_property
    def _cells(self) -> Cells:
        return Cells.of(self._mesh)

    def _functions(self, panels: Panels, form: Form) -> FormSpace:
        constraints = self._constraints
        if form != "charge":
            constraints = (sparse.diags(1.0 * self._signs) @ constraints).tocsr()
        return FormSpace(panels, self._space(constraints), form)

    def _space(self, constraints: sparse.csr_matrix) -> SplineSpace:
        return SplineSpace(self._basis, self.continuous, self._patches, constraints)

    def _panels(self, test: Space) -> Panels:
        """Panels for a form between this space and `test`, which must have the same elements."""
        one, other = self._mesh, test._mesh
        fields = attrgetter("span", "boundary.points", "boundary.weights")
        same = all(map(np.array_equal, fields(one), fields(other)))
        # Equal elements and the same given as knots differ by rounding.
        if one is not other and not (same and np.allclose(one.width, other.width, 1e-9, 0)):
            raise InputError("the test space needs the same curves and elements as the trial space")
        return Panels(self._cells, cell_nodes(max(self.degree, test.degree)))

    def _mass(self, test: Space) -> sparse.csr_matrix:
        panels = self._panels(test)
        trial = FormSpace(panels, self._space(self._constraints), "value")
        return test._functions(panels, "charge").products(trial)


def _boundary(curves: tuple[Curve, ...], domain: str | None) -> Arrangement:
    """The loops and slits of the curves, with the face on the side that the normals leave."""
    exterior = None
    if domain is not None:
        exterior = as_choice(domain, "domain", ("interior", "exterior")) == "exterior"
    boundary = arrange_disjoint(curves, exterior)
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
