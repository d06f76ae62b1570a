"""The heat loss of a buried pipe.

A pipe of radius 0.1 m at 70 °C lies 1 m deep, in soil of 1.5 W/(m K) whose surface is at 10 °C.
"""

import command_line
import numpy as np

import igabem_petsc as ig


def run(tolerance):
    pipe = ig.circle((0, -1), 0.1, name="pipe")
    surface = ig.polyline([(-np.inf, 0), (np.inf, 0)], name="surface")
    conditions = [ig.Dirichlet(pipe, 70), ig.Dirichlet(surface, 10)]
    soil = ig.Material(None, 1.5)
    solution = ig.solve(conditions, "exterior", materials=soil, tolerance=tolerance)
    return solution, {
        "watts_a_metre": (solution.flux("pipe"), 2 * np.pi * 1.5 * 60 / np.arccosh(10))
    }


if __name__ == "__main__":
    command_line.main(__doc__, run, picture={"units": "m"})
