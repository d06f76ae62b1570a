"""The resistance of an earthing rod.

The rod is 3 m long and 16 mm thick at the surface, in soil of 100 Ω m. It tapers as half a
spheroid, which has a closed form. No current crosses the surface of the ground.
"""

import command_line
import numpy as np

import igabem_petsc as ig

LENGTH, RADIUS, RESISTIVITY = 3, 0.008, 100
VOLTAGE = 230


def run(tolerance):
    corners = [(0, -LENGTH), (RADIUS, -LENGTH), (RADIUS, 0)]  # as a polyline, a rod with a flat end
    rod = ig.Curve(2, [0, 0, 0, 1, 1, 1], corners, [1, 0.5**0.5, 1], name="rod")
    ground = ig.rectangle((0, -np.inf), (np.inf, 0), name="surface")
    conditions = [ig.Dirichlet(rod, VOLTAGE), ig.Neumann(ground, 0)]
    soil = ig.Material(None, 1 / RESISTIVITY)
    solution = ig.solve(conditions, materials=soil, axisymmetric=True, tolerance=tolerance)
    focus = np.sqrt(LENGTH**2 - RADIUS**2)
    known = RESISTIVITY * np.arccosh(LENGTH / RADIUS) / (2 * np.pi * focus)
    return solution, {"ohms": (VOLTAGE / solution.flux("rod"), known)}


if __name__ == "__main__":
    command_line.main(__doc__, run, picture={"units": "m"})
