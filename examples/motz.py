"""Motz's problem: the condition changes in the middle of a straight edge.

Around that point u is the sum of d_k r^(k + 1/2) cos((k + 1/2) theta). The cosines are orthogonal
on a half circle, which gives the coefficients to compare with their published values.
"""

import command_line
import numpy as np

import igabem_petsc as ig

PUBLISHED = [401.162453745234, 87.655920195088, 17.237915079447, -8.0712152597]


def run(tolerance):
    insulated = [[(0, 0), (1, 0)], [(1, 1), (-1, 1), (-1, 0)]]
    conditions = [
        ig.Dirichlet(ig.polyline([(-1, 0), (0, 0)], name="u = 0"), 0),
        ig.Dirichlet(ig.polyline([(1, 0), (1, 1)], name="u = 500"), 500),
        ig.Neumann([ig.polyline(points, name="insulated") for points in insulated], 0),
    ]
    solution = ig.solve(conditions, tolerance=tolerance)

    close = sum(d * (0.001j) ** (k + 0.5) for k, d in enumerate(PUBLISHED)).real
    numbers = {"potential": (solution.potential((0, 0.001)), close)}
    radius, theta = 0.75, (np.arange(100) + 0.5) * np.pi / 100
    u = solution.potential(radius * np.column_stack([np.cos(theta), np.sin(theta)]))
    for k, d in enumerate(PUBLISHED):
        numbers[f"d{k}"] = 2 * np.mean(u * np.cos((k + 0.5) * theta)) / radius ** (k + 0.5), d
    return solution, numbers


if __name__ == "__main__":
    command_line.main(__doc__, run)
