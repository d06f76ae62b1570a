"""Several spaces on one set of cells, whatever their curves and their meshes.

The curves of all the spaces are arranged together, and meshed with the knots of all. On each of
those elements every function is a polynomial. So each space is a sparse combination of one basis
of discontinuous splines, on which the operators work as on any other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from .._types import Indices, Reals
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.build import arrange
from ..geometry.arrangement.layout import Layout
from ..geometry.curves.curve import Curve, same_shape
from ..kernels.pde import Form
from ..operators.functions import FormSpace
from ..problem.domain import normal_signs
from ..quadrature.gauss import gauss
from ..quadrature.panels import LONGEST, Panels, cell_nodes
from ..spaces.cells import Cells
from ..spaces.mesh import Mesh
from ..spaces.splines import SplineBasis, SplineSpace

if TYPE_CHECKING:
    from .space import Space

_SAME_KNOT = 16 * np.finfo(float).eps  # of the parameter: two meshes round one knot differently
_WHOLE = 1e-9  # of a curve's interval, which may be missing from its spans by rounding
_JUMP = -1  # the continuity at a knot of full multiplicity


class JointMesh:
    """The common refinement of the meshes of some `spaces`.

    Attributes:
        curves: the distinct curves of all of them.
        boundary: their arrangement, in which every curve is a slit of one unbounded face.
        panels: on the common elements.
    """

    def __init__(self, spaces: Sequence[Space]) -> None:
        self.curves: list[Curve] = []
        self._numbers = {id(space): self._numbered(space.curves) for space in spaces}
        self.boundary = _as_slits(self.curves, about_one_axis(spaces))
        breaks = [_breaks(space._mesh, self._numbers[id(space)]) for space in spaces]
        mesh = _mesh_through(self.boundary, *map(np.concatenate, zip(*breaks, strict=True)))
        degree = max(space.degree for space in spaces)
        self._basis = SplineBasis(mesh, degree)
        self.panels = Panels(Cells.of(mesh), cell_nodes(degree), max(LONGEST // (degree + 1), 1))

    def _numbered(self, curves: Sequence[Curve]) -> Indices:
        """The place of each curve in `self.curves`, to which the new ones are added."""
        earlier = list(self.curves)
        numbers = []
        for curve in curves:
            found = [k for k, other in enumerate(earlier) if same_shape(curve, other)]
            numbers.append(found[0] if found else len(self.curves))
            if not found:
                self.curves.append(curve)
        return np.array(numbers)

    def functions(self, space: Space, form: Form, signed: bool) -> FormSpace:
        """The functions of one of the spaces on the `panels`, as one side of a form.

        `form` says what stands under the integral: a charge, a value or a slope. On each common
        element the functions are interpolated at Gauss's nodes, which is exact for polynomials.
        If `signed`, they change sign where the space's normal points to the left of a chain.
        """
        basis = self._basis
        mesh = basis.mesh
        size = basis.degree + 1
        fractions = (1 + gauss(size).nodes) / 2
        to_basis = np.linalg.inv(basis.values(np.zeros(1, int), fractions[None], False)[0])
        start, end = _parameters(mesh)
        space_mesh = space._mesh
        right_of_curve = normal_signs(space_mesh.boundary) * _direction(space_mesh.boundary)
        triplets = []
        for index, number in enumerate(self._numbers[id(space)]):
            common = np.flatnonzero(self.boundary.curve[mesh.span] == number)
            s = start[common, None] + (end - start)[common, None] * fractions
            element = space_mesh.locate(index, s.mean(axis=1))[0]
            low, high = (ends[element, None] for ends in _parameters(space_mesh))
            values = space._basis.values(element, (s - low) / (high - low), space.continuous)
            if signed:
                sign = right_of_curve[space_mesh.span[element]] * np.sign(end - start)[common]
                values = values * sign[:, None, None]
            rows = basis.numbers(common, np.arange(size), False)[:, :, None]
            columns = space._basis.numbers(element, np.arange(space.degree + 1), space.continuous)
            entries = np.broadcast_arrays(to_basis @ values, rows, columns[:, None])
            triplets.append([array.ravel() for array in entries])
        data, rows, columns = map(np.concatenate, zip(*triplets, strict=True))
        shape = basis.starts(False)[-1], space._constraints.shape[0]
        constraints = sparse.csr_matrix((data, (rows, columns)), shape) @ space._constraints
        patches = np.ones(len(basis.counts), bool)
        return FormSpace(self.panels, SplineSpace(basis, False, patches, constraints), form)


def about_one_axis(spaces: Sequence[Space]) -> bool:
    """Whether the spaces are axisymmetric. Raises InputError if only some are."""
    if len({space.axisymmetric for space in spaces}) > 1:
        raise InputError(
            "a plane space cannot be combined with an axisymmetric one; make both alike"
        )
    return spaces[0].axisymmetric


def _as_slits(curves: list[Curve], axisymmetric: bool) -> Arrangement:
    """The curves as slits in the plane. They may cross and touch, but not overlap."""
    layout = Layout.of_curves(curves, exterior=True)
    boundary = arrange(replace(layout, sheet=layout.conducting, axisymmetric=axisymmetric))
    covered = np.bincount(boundary.curve, np.abs(np.diff(boundary.parameters))[:, 0], len(curves))
    short = np.flatnonzero(covered < (1 - _WHOLE) * np.diff([c.interval for c in curves])[:, 0])
    if len(short):
        raise InputError(
            f"{curves[short[0]]!r} overlaps a different curve of the other space; where two spaces "
            "share a stretch of boundary, give both the same curve for it"
        )
    return boundary


def _direction(boundary: Arrangement) -> Reals:
    """(S,) +1 where a chain runs along its curve, and -1 against it."""
    return np.sign(boundary.parameters[:, 1] - boundary.parameters[:, 0])


def _parameters(mesh: Mesh) -> tuple[Reals, Reals]:
    """The parameters (E,) of the elements' curves at their starts, and at their ends."""
    low, high = mesh.boundary.parameters[mesh.span].T
    start, end = (
        np.where(np.signbit(p), high, low) + (high - low) * p for p in (mesh.start, mesh.end)
    )
    return start, end


def _breaks(mesh: Mesh, numbers: Indices) -> tuple[Indices, Reals]:
    """The curve (2E,) and the parameter (2E,) at both ends of the mesh's E elements.

    `numbers` gives the index of each of the mesh's curves among those of the joint mesh.
    """
    return np.tile(numbers[mesh.boundary.curve[mesh.span]], 2), np.append(*_parameters(mesh))


def _mesh_through(boundary: Arrangement, curve: Indices, parameter: Reals) -> Mesh:
    """The mesh with a knot of full multiplicity at each `parameter` (K,) of a `curve` (K,)."""
    spans = Mesh.of_spans(boundary, np.full(len(boundary), _JUMP))
    span = np.empty(len(curve), int)
    for number in np.unique(curve):
        span[curve == number] = spans.locate(number, parameter[curve == number])[0]
    low, high = boundary.parameters[span].T
    order = np.lexsort((parameter * np.sign(high - low), span))
    span, parameter, low, high = (array[order] for array in (span, parameter, low, high))
    before = np.where(np.diff(span, prepend=-1) > 0, low, np.roll(parameter, 1))
    rounding = _SAME_KNOT * np.maximum(np.abs(parameter), np.abs(low))
    ahead = (parameter - low) / (high - low)
    behind = (parameter - high) / (high - low)
    new = (ahead > 0) & (behind < 0)
    new &= np.minimum(np.abs(parameter - before), np.abs(parameter - high)) > rounding
    # A position counts from the nearer end of its span; see `spaces.mesh`.
    mesh = spans.insert(span[new], np.where(ahead <= 0.5, ahead, behind)[new])[0]
    return replace(mesh, continuity=np.full(len(mesh), _JUMP))
