"""Potential flow of unit speed past an ellipse or a flat plate, without circulation.

The velocity is U + grad u. No fluid crosses the body, so the disturbance u has the Neumann data
-U.n, and its energy is the added mass.
"""

import command_line
import numpy as np

import igabem_petsc as ig

U = np.array([np.cos(np.pi / 6), np.sin(np.pi / 6)])
PROBE = (0.5, 0.6)


def exact(a, b):
    """The added mass and the speed at PROBE for semi-axes a and b, by Joukowski's map."""
    z, stream = complex(*PROBE), complex(*U)
    root = np.sqrt(z**2 - a**2 + b**2)
    w, radius = (z + root) / 2, (a + b) / 2
    speed = abs((stream.conjugate() - stream * radius**2 / w**2) * w / root)
    return np.pi * ((b * U[0]) ** 2 + (a * U[1]) ** 2), speed


def run(tolerance, body):
    b = 0.4 if body == "ellipse" else 0
    curve = ig.ellipse((0, 0), (1, b)) if b else ig.polyline([(-1, 0), (1, 0)])
    wall = ig.Neumann(curve, lambda x, y, nx, ny: -(U[0] * nx + U[1] * ny))
    solution = ig.solve(wall, domain="exterior", tolerance=tolerance)
    mass, speed = exact(1, b)
    velocity = U + solution.gradient(PROBE)
    return solution, {
        "added_mass": (solution.energy(), mass),
        "speed": (np.hypot(*velocity), speed),
    }


if __name__ == "__main__":
    command_line.main(__doc__, run, picture={"background": U}, body=["ellipse", "plate"])
