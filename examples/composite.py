"""The conductivity of a fibre composite.

Fibres 10 times as conductive as their matrix fill half of a square array. The reference is from
Rayleigh's multipole method.
"""

import command_line
import numpy as np

import igabem_petsc as ig


def run(tolerance):
    cell = ig.rectangle((0, 0), (1, 1), name="cell")
    fibre = ig.Material(ig.circle((0.5, 0.5), np.sqrt(0.5 / np.pi)), 10, name="fibre")
    result = ig.effective_coefficient(cell, fibre, tolerance=tolerance)
    # The field is for the picture alone.
    field = ig.solve(
        ig.Periodic(cell), materials=fibre, applied_gradient=(1, 0), tolerance=tolerance
    )
    return field, {"conductivity": (result.tensor[0, 0], 2.41546738018724)}


if __name__ == "__main__":
    command_line.main(__doc__, run)
