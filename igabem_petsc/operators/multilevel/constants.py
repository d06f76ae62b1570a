"""The energy of traces that are constant round a loop, to which W gives none.

In a *coupled* face, one with an interface or a reaction term, such a trace has the energy of the
field between the *islands*, which are the connected pieces of the face's boundary. Their
capacitance matrix adds that. Without it, a high contrast would cost an iteration an inclusion.

The other constants have no energy, or one that the model does not know: those on a loop of slits
or of another face's walls, and that of a bounded part of the domain in which nothing fixes the
level. Each is *grounded*: the mean over one of its patches gets the energy of a long wave. For a
residual orthogonal to the null vectors, that changes the correction only by a null vector.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import components
from ..._types import Indices, Mask, Reals
from .blobs import Blobs
from .lines import Lines
from .reaction import twin_patches

_LONG_WAVE = np.pi  # ⟨W u, u⟩ for the longest wave on a circle, of mean square 2


def constant_energies(
    lines: Lines, lengths: Reals, reacting: Mask, scale: float
) -> tuple[sparse.csr_matrix, list[Reals]]:
    """The form Dᵀ E D on the means of the dipole density over the R patches.

    Args:
        lengths: (R,) of the patches that carry traces, and 0 for the others.
        reacting: (R,) those with a reaction term.
        scale: that of the single layer's kernel.

    Returns:
        D, and the diagonal blocks of E, of which one with a single axis is a diagonal.
    """
    basis = lines.basis
    boundary = basis.mesh.boundary
    span = basis.mesh.span[basis.heads[:-1]]
    face = boundary.face[span]
    wall = lines.space.patches & (boundary.side[span] != 0)
    paired = twin_patches(basis) != np.arange(len(span))
    coupled = np.bincount(face, paired | reacting) > 0

    part = components(len(coupled), face, boundary.face[boundary.twin[span]])[face]
    to_ambient = reacting & ~paired & ~boundary.on_disc[span]
    holding = ~lines.space.patches | to_ambient | (face == boundary.outside)
    coupled_wall = wall & coupled[face]
    floating = np.flatnonzero(coupled_wall & (np.bincount(part, holding)[part] == 0))
    # A patch from the axis to the axis is a closed surface too.
    ends = np.where(np.isin(basis.ends, boundary.axis_vertices), basis.ends.max() + 1, basis.ends)
    grounded = np.append(
        floating[np.unique(part[floating], return_index=True)[1]],
        _closing_loops(ends, coupled_wall, lines.space.patches & ~coupled_wall),
    )
    rows = sparse.identity(len(span), format="csr")[grounded]
    blocks = [np.full(len(grounded), _LONG_WAVE)] if len(grounded) else []
    if not coupled.any():
        return rows, blocks
    means, capacitances = _islands(lines, lengths, coupled, scale)
    return sparse.vstack([rows, means], "csr"), blocks + capacitances


def _closing_loops(ends: Indices, given: Mask, wanted: Mask) -> Indices:
    """The `wanted` edges that close a loop, as they are added in turn to the `given` ones.

    `ends` (R, 2) are the vertices of the edges. This is Kruskal's method with a union-find.
    """
    leader = components(ends.max() + 1, *ends[given].T).tolist()

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    closing = []
    for edge, (start, end) in zip(np.flatnonzero(wanted), ends[wanted].tolist(), strict=True):
        if find(start) == find(end):
            closing.append(edge)
        leader[find(start)] = find(end)
    return np.array(closing, np.intp)


def _islands(
    lines: Lines, lengths: Reals, coupled: Mask, scale: float
) -> tuple[sparse.csr_matrix, list[Reals]]:
    """The mean potentials of the islands of the `coupled` faces, and half their capacitances.

    The first is a matrix on the patches' means, and the second has one block for each such face.
    """
    cells = lines.panels.cells
    boundary = cells.mesh.boundary
    # A slit that ends on a loop does not hold that loop's trace, so it is an island of its own.
    vertices = 2 * boundary.vertices + (boundary.side == 0)[:, None]
    piece = components(vertices.max() + 1, *vertices.T)[vertices[:, 0]]
    spans = np.flatnonzero(coupled[boundary.face])
    island = np.full(len(boundary), -1)
    keys = boundary.face[spans] * (piece.max() + 1) + piece[spans]
    island[spans] = np.unique(keys, return_inverse=True)[1]

    chosen = np.flatnonzero(coupled[cells.face])
    group = island[cells.span[chosen]]
    sizes = cells.size[chosen]
    blobs = Blobs(cells.arcs.high[chosen].mean(axis=1), sizes, group, cells.face[chosen])
    capacitances = []
    for face, energy in blobs.energies(scale):
        matrix = np.linalg.inv(energy) if energy.ndim == 2 else 1 / energy
        if face != boundary.outside and energy.ndim == 2:  # the charges of a bounded face sum to 0
            charges = matrix.sum(axis=1)
            matrix = (matrix - np.outer(charges, charges) / charges.sum()) * (len(matrix) > 1)
        capacitances.append(matrix / 2)

    span = lines.basis.mesh.span[lines.basis.heads[:-1]]
    patches = np.flatnonzero(island[span] >= 0)
    row = island[span[patches]]
    weights = (lengths * boundary.side[span])[patches] / np.bincount(group, sizes)[row]
    means = sparse.csr_matrix((weights, (row, patches)), shape=(island.max() + 1, len(span)))
    return means, capacitances
