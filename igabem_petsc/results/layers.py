"""The layer potentials of a solution at points of the plane, and the face that each point is in.

A point's face is found from Laplace's double layer, as a winding number, whatever the equations
of the faces are. The point then sees the layers of that face alone. Points are located in the
drawing, and the layers are those in the mapped plane of each face.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Array, Indices, Points, Reals
from ..kernels.pde import Kernel, Pde
from ..operators.potentials import FieldPoints, Potential
from ..problem.data.boundary_data import EPSILON
from ..quadrature.panels import Panels
from ..system.densities import Densities

Field = dict[Pde, Potential]  # the layers of the faces that have each equation
_CONTACT = 8 * EPSILON  # of the coordinates: a point this close to a curve is on it
# A map rounds both the point and the curve, and may shrink their distance by its stretch again.
_MAPPED_CONTACT = 2 * EPSILON
_OFFSET = 1e-13  # of a cell, off the curve, where a one-sided limit is taken
_END = 1e-12  # of τ, by which such a point keeps off the cell's ends
_FARTHEST = 1e100  # diameters, beyond which squares of distances could overflow
_MOST_FACES = 10**9  # bounds a winding number that a failed solve has left undefined


class Located(NamedTuple):
    """M points. All arrays are (M,).

    Attributes:
        values: of a field; NaN outside the domain and on its curves.
        face: of each point, or -1 outside the domain.
        cell, place: for a point on a curve its cell and its τ there; else the cell is -1.
    """

    values: Points
    face: Indices
    cell: Indices
    place: Reals


class LayerFields:
    """The layers of some `densities`.

    Attributes:
        contact: the distance within which a point counts as on a curve.
    """

    def __init__(self, densities: Densities) -> None:
        self._densities = densities
        self._nodes = nodes = densities.nodes
        self._domain = nodes.domain
        boundary = nodes.domain.boundary
        finite = boundary.points[~boundary.far.any(axis=1)]
        self._reach = max(np.abs(finite).max(initial=0), boundary.diameter / 2)
        self.contact = max(_CONTACT, _MAPPED_CONTACT * boundary.stretch**2) * self._reach
        # Not the solver's panels, so that a loaded solution gives the same bits.
        self._panels = Panels(nodes.cells, nodes.rule.n)
        self._drawn = Panels(nodes.cells.drawn, nodes.rule.n) if boundary.maps else self._panels

    @cached_property
    def potentials(self) -> Field:
        """S σ - D μ, which is the real part of this field."""
        charge, dipole = self._densities.layered
        return {
            pde: self.within(pde, pde.potential_layers(charge, dipole))
            for pde in self._domain.equations
        }

    @cached_property
    def derivatives(self) -> Field:
        """Minus the complex conjugate of their gradient."""
        charge, dipole = self._densities.layered
        densities = charge, dipole, self._nodes.slope(dipole), self._nodes.normals
        return {
            pde: self.within(pde, pde.gradient_layers(*densities)) for pde in self._domain.equations
        }

    def within(self, pde: Pde, layers: list[tuple[Kernel, Array]]) -> Potential:
        """The sum of the `layers`, on the cells of the faces with the equation `pde`."""
        inside = self._domain.equations[pde][self._nodes.face, None]
        return Potential(self._panels, [(k, d if inside.all() else d * inside) for k, d in layers])

    @cached_property
    def _winding(self) -> Potential:
        """One more than the number of a point's face, less the same for the unbounded face."""
        nodes = self._nodes
        walls = -nodes.side * (nodes.face[:, None] + 1.0) * np.ones(nodes.rule.n)
        return Potential(self._drawn, [(self._domain.laplace.double, walls)])

    def located(self, points: Points, field: Field | None = None) -> Located:
        """Where the `points` (M,) are, with the values of a `field` there if one is given."""
        domain = self._domain
        boundary = domain.boundary
        found = Located(
            values=np.full(len(points), complex(np.nan, np.nan)),
            face=np.full(len(points), -1),
            cell=np.full(len(points), -1),
            place=np.zeros(len(points)),
        )
        limit = (_FARTHEST if boundary.outside >= 0 else 2) * boundary.diameter
        with np.errstate(all="ignore"):
            distance = np.abs(points - boundary.centre)
            known = distance < (domain.cutoff.trusted if domain.cutoff else limit)
        if domain.axisymmetric:
            known &= points.real >= -self.contact
            points = np.maximum(points.real, 0) + 1j * points.imag
        near = np.flatnonzero(known)
        if not len(near):
            return found

        # With one face and Laplace's equation, the pass that locates the points serves the field.
        shared = field is not None and len(boundary.face_material) == 1 and domain.laplace in field
        shared &= boundary.maps is None
        drawn = points[near]
        tree = FieldPoints(self._drawn, domain.laplace.single, drawn, 0 * drawn, self.contact, None)
        winding, *values = tree.evaluate(
            [self._winding, *(field.values() if field and shared else ())]
        )
        found.cell[near], found.place[near] = tree.contacts()
        if domain.axisymmetric:  # the mirror image of the curves closes their loops
            images = FieldPoints(
                self._drawn, domain.laplace.single, -drawn.conj(), 0 * drawn, self.contact
            )
            winding += images.evaluate([self._winding])[0]
        turns = np.round(np.nan_to_num(winding.real)).clip(-_MOST_FACES, _MOST_FACES).astype(int)
        off_curves = found.cell[near] < 0
        on_curves = self._nodes.face[found.cell[near]]
        found.face[near] = np.where(off_curves, turns + boundary.outside, on_curves)
        inside = off_curves & (found.face[near] >= 0)
        index = near[inside]
        if shared:
            found.values[index] = values[0][inside]
        elif field:
            faces = found.face[index]
            found.values[index] = self.at(field, boundary.mapped(points[index], faces), faces)
        return found

    def at(self, field: Field, points: Points, faces: Indices, low: Points | None = None) -> Points:
        """A `field` at points (M,) in the mapped planes of `faces` (M,); `low` adds digits."""
        values = np.zeros(len(points), complex)
        for pde, layers in field.items():
            rows = self._domain.equations[pde].take(faces, mode="clip")
            if rows.any():
                tree = self._tree(
                    pde, points[rows], faces[rows], None if low is None else low[rows]
                )
                values[rows] = tree.evaluate([layers])[0]
        return values

    def limits(self, field: Field, cell: Indices, place: Reals) -> Points:
        """A field's limits (K, 2) to the left and right of cells (K,), where τ is `place` (K,).

        A wall has only one side, which is given twice.
        """
        cells = self._nodes.cells
        side = self._nodes.side[cell]
        tau = np.clip(cells.clear_of_corners(cell, place), _END - 1, 1 - _END)[:, None]
        arcs = cells.arcs[cell]
        high, low = arcs.points(tau)
        low = low + 1j * _OFFSET * np.where(side != 0, side, [1, -1]) * arcs.tangents(tau)
        faces = self._nodes.face[cell].repeat(2)
        return self.at(field, high.repeat(2), faces, low.ravel()).reshape(-1, 2)

    def cauchy(self, density: Array, points: Points, faces: Indices) -> Points:
        """-∫ density dτ / 2π(z - x) for a density (C, n), at points x (M,) of the `faces` (M,)."""
        laplace = self._domain.require_harmonic("this result")
        return self.at({laplace: self.within(laplace, [(laplace.cauchy, density)])}, points, faces)

    def _tree(
        self, pde: Pde, high: Points, faces: Indices, low: Points | None = None
    ) -> FieldPoints:
        """The points `high` + `low`, sorted for the kernels of `pde`; each sees its own face."""
        low = 0 * high if low is None else low
        contact = _CONTACT * self._reach
        return FieldPoints(self._panels, pde.single, high, low, contact, faces)
