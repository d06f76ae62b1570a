"""The finest level of a modal space: additive Schwarz on the elements around each vertex.

Each patch is solved exactly, with the operator's own entries. So it does not matter how high the
degrees are, how strong a corner map is, or how sharp the angle between two elements. A
patch reaches across a thin gap, where opposite charges have almost no energy.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import components
from ..._types import Array, Mask
from ...kernels.pde import Kernel
from ...parallel.communicator import Communicator
from ...quadrature.panels import Panels
from ...spaces.mesh import Mesh
from ..functions import FormSpace
from ..near import local_entries
from .reaction import MASS_SHARE

_SHIFT = 0.01  # since a patch may hold a whole loop, whose constant has no energy
_THIN = 0.2  # of an element: a gap below this couples it strongly to the other side
# Of the diagonal, among interfaces. Opposite charges at the tip of a sliver have almost no energy,
# and their exact inverse would magnify rounding until GMRES breaks down.
_LEAST_ENERGY = 1e-3
_WEIGHT = 0.5  # since each element lies in two patches


class VertexPatches:
    """The sum of the patches' inverses, in the rows `share`."""

    def __init__(
        self,
        functions: FormSpace,
        kernel: Kernel,
        share: slice,
        communicator: Communicator,
        mass: sparse.spmatrix | None,
    ) -> None:
        panels, mesh = functions.panels, functions.space.basis.mesh
        cell, panel = panels.cells_of(np.arange(len(panels)))
        on_panels = _pattern(panels.cells.element[cell], panel, (len(mesh), len(panels)))
        members, elements = _members(functions, share)
        touched = elements @ on_panels
        wanted = (touched.T @ touched).multiply(functions.active[:, None])
        left, right = local_entries(kernel, functions, functions, wanted)
        matrix = left.T @ right if mass is None else left.T @ right + MASS_SHARE * mass
        if functions.space.trace:
            # On the hats alone: at a corner, sums of bubbles can have far less energy than that.
            hats = abs(functions.space.constraints).T @ functions.space.basis.unity() > 0
            matrix = matrix + sparse.diags(_SHIFT * hats)
        else:
            by_panel = np.diff(functions.gather.indptr[:: functions.slots])
            weak = np.zeros(functions.size)
            weak[functions.gather.indices] = _has_interface(mesh)[panels.face].repeat(by_panel)
            matrix = matrix + sparse.diags(_LEAST_ENERGY * weak * matrix.diagonal())
        inverse = _summed_inverses(matrix.tocsr(), members)[share]
        needed = np.unique(inverse.indices)
        self._inverse = _WEIGHT * inverse[:, needed]
        self.scatter = communicator.scatter(share.stop - share.start, needed)

    def __call__(self, residual: Array) -> Array:
        return self._inverse @ self.scatter.gather(residual)


def _pattern(rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_matrix:
    matrix = sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape)
    matrix.data[:] = 1
    return matrix


def _has_interface(mesh: Mesh) -> Mask:
    """(F,) the faces with a curve that has a twin."""
    boundary = mesh.boundary
    return np.bincount(boundary.face, boundary.twin != np.arange(len(boundary))) > 0


def _across_gaps(panels: Panels, faces: Mask) -> sparse.csr_matrix:
    """(E, E) each element, with those of at least its size that face it across a thin gap.

    Only the gaps in the flagged `faces` count.
    """
    cells, (one, other, distance) = panels.cells, panels.neighbours
    mesh, size = cells.mesh, np.bincount(cells.element, cells.size)
    counted = faces[cells.face[one]]
    one, other = cells.element[one], cells.element[other]
    facing = counted & (distance < _THIN * size[one]) & (size[other] > _THIN * size[one])
    every = np.arange(len(mesh))
    one, other = np.append(one[facing], every), np.append(other[facing], every)
    return _pattern(one, other, (len(mesh),) * 2)


def _members(functions: FormSpace, share: slice) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """The functions that lie within each patch that has any of `share`, and its elements."""
    space, mesh = functions.space, functions.space.basis.mesh
    every = np.arange(len(mesh))
    shape = (len(mesh), space.constraints.shape[0])
    alive = _pattern(np.repeat(every, space.alive), space.numbers(every).ravel(), shape)
    support = alive @ abs(space.constraints)
    support.data[:] = 1
    vertices, count = mesh.vertices.ravel(), mesh.vertices.max() + 1
    if space.trace:  # which lives on all the copies of a vertex
        vertices = components(count, vertices, mesh.vertices[mesh.twin].ravel())[vertices]
    patches = _pattern(vertices, np.repeat(every, 2), (count, len(mesh)))
    # Among interfaces a weak inverse of V suits W, which misses the stiffness of a thin layer.
    alone = ~_has_interface(mesh)
    if alone.any():
        patches = patches @ _across_gaps(functions.panels, alone)
        patches.data[:] = 1
    counts = (patches @ support).tocoo()
    within = counts.data == np.bincount(support.indices)[counts.col]
    members = _pattern(counts.row[within], counts.col[within], counts.shape)
    wanted = np.flatnonzero(np.diff(members[:, share].indptr))
    return members[wanted], patches[wanted]


def _summed_inverses(matrix: sparse.csr_matrix, members: sparse.csr_matrix) -> sparse.csr_matrix:
    matrix.sort_indices()
    sizes, total = np.diff(members.indptr), sparse.csr_matrix(matrix.shape)
    for size in np.unique(sizes):
        index = members.indices[members.indptr[:-1][sizes == size, None] + np.arange(size)]
        rows, columns = (a.ravel() for a in np.broadcast_arrays(index[..., None], index[:, None]))
        blocks = np.asarray(matrix[rows, columns]).reshape(-1, size, size)
        total += sparse.csr_matrix((np.linalg.inv(blocks).ravel(), (rows, columns)), matrix.shape)
    return total
