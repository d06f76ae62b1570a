"""Run on several ranks: each preconditioner of a solve is the one that a single rank builds."""

import numpy as np
from petsc4py import PETSc

import igabem_petsc as ig
from igabem_petsc.operators.multilevel import Multilevel, lines
from igabem_petsc.parallel.runtime import get_communicator

lines._PINS = 16
BOX = ig.rectangle((-1, -1), (3, 2))
DISCS = [ig.circle((x, y), 0.3) for x in range(3) for y in range(2)]
LAYER = ig.Material(ig.rectangle((-1, -1), (3, -0.5)), 4)


def linear(x, y):
    return x + 2 * y


PROBLEMS = [
    {"conditions": ig.Robin(BOX, 30, linear), "materials": [ig.Material(DISCS, 100), LAYER]}
    | {"tolerance": 1e-2, "degree": 1},
]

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


for problem in PROBLEMS:
    built.clear()
    Multilevel.__init__ = recorded
    solution = ig.solve(**problem, mat_type="dense", preconditioner="multilevel")
    Multilevel.__init__ = build
    assert solution.iterations <= 60, solution.iterations
    assert len(built) >= 2
    for block in built[-2:]:
        shared, alone = (corrected(*block, comm) for comm in (PETSc.COMM_WORLD, PETSc.COMM_SELF))
        assert np.abs(shared - alone).max() < 1e-10 * np.abs(alone).max()
