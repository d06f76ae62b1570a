"""The peak field of a rounded electrode.

A rod of radius 10 mm at 30 kV has its axis 15 mm above a grounded plane. The field is in kV/mm.
"""

import command_line
import numpy as np

import igabem_petsc as ig


def run(tolerance):
    rod = ig.circle((0, 15), 10, name="rod")
    ground = ig.polyline([(-np.inf, 0), (np.inf, 0)], name="ground")
    solution = ig.solve(
        [ig.Dirichlet(rod, 30), ig.Dirichlet(ground, 0)], "exterior", tolerance=tolerance
    )
    exact = (
        30 / 10 * np.sqrt((15 + 10) / (15 - 10)) / np.arccosh(15 / 10)
    )  # by an image line charge
    return solution, {"peak_field": (solution.peak_field("rod").value, exact)}


if __name__ == "__main__":
    command_line.main(__doc__, run, picture={"units": "mm", "quantity": "field"})
