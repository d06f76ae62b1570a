"""The capacitance between a square and a concentric one of half its side.

The reference value comes from a conformal map, in elliptic integrals.
"""

import command_line

import igabem_petsc as ig


def square(half, name):
    return ig.polygon([(-half, -half), (half, -half), (half, half), (-half, half)], name=name)


def run(tolerance):
    conditions = [ig.Dirichlet(square(1, "shield"), 0), ig.Dirichlet(square(0.5, "core"), 1)]
    solution = ig.solve(conditions, tolerance=tolerance)
    # At unit voltage and permittivity, both the energy and the charge are the capacitance.
    exact = 10.234092569368052
    return solution, {
        "energy": (solution.energy(), exact),
        "charge": (solution.flux("core"), exact),
    }


if __name__ == "__main__":
    command_line.main(__doc__, run)
