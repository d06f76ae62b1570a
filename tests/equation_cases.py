"""Meshes, spaces and an exact solution, for the tests of equations other than Laplace's."""

from dataclasses import replace

import numpy as np

from igabem_petsc.geometry.arrangement.disjoint import arrange_disjoint
from igabem_petsc.operators.direct import DirectOperator
from igabem_petsc.operators.functions import FormSpace
from igabem_petsc.operators.nodal import layer_on_cells
from igabem_petsc.parallel.communicator import Communicator
from igabem_petsc.quadrature.panels import Panels
from igabem_petsc.spaces.cells import Cells
from igabem_petsc.spaces.mesh import Mesh
from igabem_petsc.spaces.splines import SplineBasis, SplineSpace


def panels_on(curves, parts, nodes, power=1, most=13):
    """Each span in equal parts, of which the first and the last have a corner map of `power`."""
    boundary = arrange_disjoint(curves, True)
    spans = Mesh.of_spans(boundary, boundary.continuity)
    mesh = spans.divide(np.full(len(spans), parts))[0]
    mesh = replace(mesh, power=np.where((mesh.start == 0) | (mesh.end == 0), power, 1))
    return Panels(Cells.of(mesh), nodes, most)


def on_nodes(panels):
    """The nodes (C, n), and there the right-hand normal times the speed."""
    arcs, nodes = panels.cells.arcs, panels.rule.nodes
    return np.add(*arcs.points(nodes)), -1j * arcs.tangents(nodes)


def splines(panels, degree, form, trace=False):
    basis = SplineBasis(panels.cells.mesh, degree)
    patches = np.ones(basis.patch.max() + 1, bool)
    return FormSpace(panels, SplineSpace.on(basis, trace, patches), form)


def layer(panels, kernel, density, wanted=None, communicator=None):
    wanted = np.ones(len(density), bool) if wanted is None else wanted
    ranks = communicator or Communicator()
    return layer_on_cells(panels, kernel, density[None], wanted, ranks, 1e-15)[0]


def dense(kernel, test, trial, communicator=None):
    operator = DirectOperator(kernel, test, trial, communicator or Communicator(), 1e-15)
    rows = np.full((operator.local_shape[0], trial.size), np.nan, order="F")
    operator.fill(rows)
    return rows


def plane_wave(kappa, points):
    """A solution of Δu = κ²u that is at most 1 for x, y ≤ 1, and its gradient."""
    direction = 0.6 + 0.8j
    value = np.exp(kappa * ((points - (1 + 1j)) * direction.conjugate()).real)
    return value, kappa * direction * value
