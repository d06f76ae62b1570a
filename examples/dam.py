"""Seepage under a dam, in soil that conducts four times as well along its bedding as across it.

The dam is 20 m wide, and holds 8 m of water. A sheet pile reaches 4 m below its middle, into a
layer 10 m deep. The potential is the hydraulic head, and the discharge is in m³ a day and metre.
"""

import command_line
import numpy as np
from scipy.special import ellipk

import igabem_petsc as ig

HALF_WIDTH, PILE, DEPTH, HEAD = 10, 4, 10, 8  # m
KX, KY = 2.0, 0.5  # m a day


def run(tolerance):
    upstream = ig.polyline([(-np.inf, 0), (-HALF_WIDTH, 0)], name="reservoir")
    downstream = ig.polyline([(HALF_WIDTH, 0), (np.inf, 0)], name="river")
    dam = ig.polyline([(-HALF_WIDTH, 0), (HALF_WIDTH, 0)], name="dam")
    pile = ig.polyline([(0, 0), (0, -PILE)], name="pile")
    rock = ig.polyline([(-np.inf, -DEPTH), (np.inf, -DEPTH)], name="rock")
    conditions = [
        ig.Dirichlet(upstream, HEAD),
        ig.Dirichlet(downstream, 0),
        ig.Neumann([dam, pile, rock], 0),
    ]
    soil = ig.Material(None, [KX, KY], name="soil")
    solution = ig.solve(conditions, "interior", materials=soil, tolerance=tolerance)
    return solution, {"discharge": (solution.flux("reservoir"), known_discharge())}


def known_discharge():
    """By the conformal map of the isotropic section, in which the dam is √(ky/kx) as wide."""
    across, down = np.pi / (2 * DEPTH) * np.array([HALF_WIDTH * np.sqrt(KY / KX), PILE])
    square = np.cos(down) ** 2 * (np.tanh(across) ** 2 + np.tan(down) ** 2)
    return np.sqrt(KX * KY) * HEAD * ellipk(1 - square) / (2 * ellipk(square))


if __name__ == "__main__":
    command_line.main(__doc__, run, picture={"units": "m", "window": (-35, 35, -11, 1)})
