"""Problems where good conductors meet at a point. As a script, it checks some on all ranks."""

import numpy as np

import igabem_petsc as ig


def line(*points):
    return ig.polyline(points)


def plates(low=0, high=1):
    """The square [-1, 1]² between two plates, with insulated sides."""
    sides = ig.Neumann([line((x, -1), (x, 1)) for x in (-1, 1)], 0)
    return [ig.Dirichlet(line((-1, y), (1, y)), u) for y, u in ((-1, low), (1, high))] + [sides]


def quadrants(k, **options):
    """With the background they are a checkerboard, which conducts √k between `plates`."""
    return ig.Material([ig.rectangle((0, 0), (1, 1)), ig.rectangle((-1, -1), (0, 0))], k, **options)


def image(pixels, k):
    n = len(pixels)
    squares = [ig.rectangle(corner / n, (corner + 1) / n) for corner in np.argwhere(pixels)]
    return ig.Material(squares, k)


if __name__ == "__main__":
    for mat_type in "dense", "shell", "fast":
        solution = ig.solve(plates(), materials=quadrants(1e6), tolerance=1e-5, mat_type=mat_type)
        assert abs(solution.flux(1) / 1e3 - 1) < 1e-5
        assert abs(solution.potential((0, 0)) - 0.5) < 1e-5
    cell = ig.rectangle((-1, -1), (1, 1))
    tensor = ig.effective_coefficient(cell, quadrants(1e4), tolerance=1e-6, mat_type="fast").tensor
    assert np.abs(tensor / 100 - np.eye(2)).max() < 1e-6
    print(f"passed on {solution.ranks} ranks")
