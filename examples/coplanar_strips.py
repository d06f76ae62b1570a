"""The capacitance of two thin strips in one plane, a strip's width apart.

It is K(k') / K(k) for k = 1/3, with K the complete elliptic integral of the first kind.
"""

import command_line
from scipy.special import ellipk

import igabem_petsc as ig


def run(tolerance):
    ground = ig.polyline([(0, 0), (1, 0)], name="ground")
    signal = ig.polyline([(2, 0), (3, 0)], name="signal")
    conditions = [ig.Dirichlet(ground, 0), ig.Dirichlet(signal, 1)]
    solution = ig.solve(conditions, domain="exterior", tolerance=tolerance)
    exact = ellipk(8 / 9) / ellipk(1 / 9)  # SciPy's argument is k squared
    return solution, {"capacitance": (solution.flux("signal"), exact)}


if __name__ == "__main__":
    command_line.main(__doc__, run)
