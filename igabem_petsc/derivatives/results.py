"""The `EnergyForm` of a capacitance matrix, of an effective coefficient, and of a field's energy.

The form's derivative by a material's k is that material's part of it, over k. A contact adds
∫ r [u]² ds, which grows with the length of its curve. If the steps d across a periodic cell change
by M d, the given jumps g·d change with them, and the area by the trace of M.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Indices, Reals
from ..kernels.pde import Variation
from ..system.nodes import BoundaryNodes
from ..system.solved import Solved
from .fields import fine_rule
from .form import EnergyForm
from .stress import StressSums, halve_cells_sharing_both_ends, refined, variation

# A solve may come out far better than its tolerance, but its mesh is not made to serve the
# solution's derivative any better than this share of it.
_OF_TOLERANCE = 0.2


def form_error(estimate: float, tolerance: float | None) -> float:
    """The `EnergyForm.error` of a solve with this `estimate`; a fixed mesh has no `tolerance`."""
    return max(estimate, _OF_TOLERANCE * (tolerance or 0))


def matrix_form(solved: Solved, parts: Reals, error: float, factor: float = 1) -> EnergyForm:
    """The form of the k potentials of `solved`, from each material's `parts` (M + 1, k, k) of it.

    `error` is its relative estimate, and the result is `factor` times the form.
    """
    nodes = solved.nodes
    domain = nodes.domain
    parts = (parts + parts.swapaxes(1, 2)) / 2
    sizes = np.abs(parts.sum(axis=0).diagonal())
    partials = {"factor": parts.sum(axis=0, keepdims=True) / factor}
    add_other_terms = None
    if domain.reaction.any():
        energies = nodes.surface_integrals(
            _contact_energies(nodes, solved.dipole, nodes.rule.nodes)
        )
        energies = energies.transpose(2, 0, 1)
        np.subtract.at(parts, domain.boundary.face_material[nodes.face], energies)
        cells = np.flatnonzero(nodes.reaction)
        partials["reaction"] = np.zeros((len(domain.curves), *parts.shape[1:]))
        per_reaction = energies[cells] / nodes.reaction[cells, None]
        np.add.at(partials["reaction"], nodes.curve[cells], per_reaction)
    partials["coefficient"] = parts / domain.medium.coefficient[:, None, None]

    form = variation(nodes, solved.charge, solved.dipole, "a derivative")
    finer, form, dipole = on_halved_cells(nodes, form, solved.dipole)
    if domain.reaction.any():
        add_other_terms = partial(_add_contacts, dipole)
    return EnergyForm(
        nodes=finer,
        variation=form,
        add_other_terms=add_other_terms,
        sizes=sizes,
        error=error,
        partials=partials,
    )


def cell_form(solved: Solved, parts: Reals, error: float) -> EnergyForm:
    """The form (2, 2) of a periodic cell, whose rates over its area are those of its tensor.

    The arguments are as for `matrix_form`, with the potentials of `adapt.homogenisation`.
    """
    matrix = parts.sum(axis=0)
    weights = np.zeros((2, len(matrix) - 2))
    weights[:, 1:] = -np.linalg.solve(matrix[3:, 3:], matrix[3:, :2]).T  # leave no charges
    combined = np.hstack([np.eye(2), weights])
    parts = combined @ parts @ combined.T
    energy = parts.sum(axis=0)
    jumps = np.einsum("ai,bj->abij", np.eye(2), energy)
    by_strain = jumps + jumps.swapaxes(2, 3) - np.einsum("ab,ij->abij", np.eye(2), energy)
    return replace(matrix_form(solved.superposed(weights), parts, error), by_strain=by_strain)


def on_halved_cells(
    nodes: BoundaryNodes, form: Variation, values: Reals
) -> tuple[BoundaryNodes, Variation, Reals]:
    """Nodes that suit `StressSums`, with a `form` and other `values` (k, C, n) on them."""
    cells = halve_cells_sharing_both_ends(nodes.cells)
    finer, density = refined(nodes, cells, form.density, per_tau=True)
    return finer, form._replace(density=density), refined(nodes, cells, values, per_tau=False)[1]


def _contact_energies(nodes: BoundaryNodes, dipole: Reals, tau: Reals) -> Reals:
    """(k, k, C, N) r [uᵢ] [uⱼ] per unit of τ at places (N,).

    Twins share it as the materials' parts of the form do, each by its own trace.
    """
    paired = nodes.domain.paired[nodes.cells.span, None]
    own = dipole @ nodes.rule.interpolation(tau).T
    products = own[:, None] * (own + paired * own[:, nodes.cells.pieces.twin])
    speed = np.abs(nodes.cells.drawn.arcs.tangents(tau))
    return (products + products.swapaxes(0, 1)) * (speed * nodes.reaction / 2)


def _add_contacts(dipole: Reals, nodes: BoundaryNodes, sums: StressSums, pairs: Indices) -> None:
    """Add the rates of the contacts' energy, for some `pairs` (2, P) of the potentials."""
    energies = _contact_energies(nodes, dipole, fine_rule(nodes.panels).nodes)
    sums.drawn.add_stretching(energies[pairs[0], pairs[1]].transpose(1, 2, 0))
