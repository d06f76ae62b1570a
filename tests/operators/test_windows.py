"""The preconditioner is the same on any number of ranks, though each builds only its window."""

from pathlib import Path

CODE = """
import numpy as np
from petsc4py import PETSc
import igabem_petsc as ig
from igabem_petsc.operators.multilevel import lines
lines._PINS = 32
arc, square = ig.arc((0, 0), 1, 0, 120), ig.rectangle((2, 2), (3, 3))
graded = np.pad(np.geomspace(1e-9, 1, 900).repeat(2), (4, 2), "edge") * (np.arange(1806) > 3)
spaces = [
    ig.Space([ig.circle((5, 0)), arc, square], 2, [900, 700, 300], continuous=continuous)
    for continuous in (False, True)
] + [ig.Space(ig.polyline([(0, 0), (1, 0)]), 3, knots=graded)]
def corrected(space, comm):
    pc = PETSc.PC().create(comm)
    pc.setOperators(ig.mass(space, comm))
    ig.set_multilevel(pc, space)
    x, y = pc.getOperators()[0].createVecs()
    own = slice(*x.owner_range)
    x.array[:] = (np.random.default_rng(0).normal(size=space.size) * space.load(1.0))[own]
    pc.apply(x, y)
    return own, y.array * space.load(1.0)[own]
for space in spaces:
    (own, part), (_, whole) = (corrected(space, c) for c in (PETSc.COMM_WORLD, PETSc.COMM_SELF))
    assert np.abs(part - whole[own]).max() < 1e-10 * np.abs(whole).max(), space
"""


def test_on_four_ranks_and_on_one(mpiexec):
    mpiexec(4, "-c", CODE)


def test_with_interfaces_and_reaction_terms(mpiexec):
    mpiexec(3, Path(__file__).with_name("window_checks.py"))
