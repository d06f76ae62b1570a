"""u = x^2 on the boundary of an L, evaluated beside its re-entrant corner.

The reference value is that of Gopal and Trefethen's laplace.m.
"""

import command_line

import igabem_petsc as ig


def run(tolerance):
    wall = ig.polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    solution = ig.solve(ig.Dirichlet(wall, lambda x, y: x**2), tolerance=tolerance)
    return solution, {"potential": (solution.potential((0.99, 0.99)), 1.0267919261073)}


if __name__ == "__main__":
    command_line.main(__doc__, run)
