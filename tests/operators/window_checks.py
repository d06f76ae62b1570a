"""Run on several ranks: each preconditioner of a solve is the one that a single rank builds."""

import numpy as np
from petsc4py import PETSc

import igabem_petsc as ig
from igabem_petsc.operators.multilevel import Multilevel, lines
from igabem_petsc.parallel.runtime import get_communicator

lines._PINS = 16
BOX = ig.rectangle((-1, -1), (3, 2))
DISCS = [ig.circle((x, y), 0.3) for x in range(2) for y in range(2)]
LAYER = ig.Material(ig.rectangle((-1, -1), (3, -0.5)), 4)


def linear(x, y):
    return x + 2 * y


JOINTS = ig.Contact([*DISCS[:2], ig.polyline([(-1, -0.5), (3, -0.5)])], 1e-4)
PROBLEM = {
    "conditions": [ig.Robin(BOX, 30, linear), JOINTS],
    "materials": [ig.Material(DISCS, 100), LAYER],
}
# B-splines with windows that are much shorter than their patches, and a modal basis.
MESHES = [{"degree": 0, "elements": 160}, {"degree": 1, "tolerance": 3e-2}]

build, built = Multilevel.__init__, []


def recorded(self, functions, kernel, communicator, mass=None):
    build(self, functions, kernel, communicator, mass)
    built.append((functions, kernel, mass))


def corrected(functions, kernel, mass, comm):
    communicator = get_communicator(comm)
    multilevel = Multilevel(functions, kernel, communicator, mass)
    assert multilevel._between_pins
    residual = np.random.default_rng(0).normal(size=functions.size)
    whole = communicator.concatenate(multilevel(residual[communicator.share(functions.size)]))
    multilevel.destroy()
    return whole


for mesh in MESHES:
    built.clear()
    Multilevel.__init__ = recorded
    solution = ig.solve(**PROBLEM, **mesh, mat_type="fast", preconditioner="multilevel")
    Multilevel.__init__ = build
    # As many as a mesh takes that has this many nodes to a pin, with windows or without.
    assert solution.iterations <= 70, solution.iterations
    assert len(built) >= 2
    for block in built[-2:]:
        shared, alone = (corrected(*block, comm) for comm in (PETSc.COMM_WORLD, PETSc.COMM_SELF))
        assert np.abs(shared - alone).max() < 1e-10 * np.abs(alone).max()
