"""Small solutions with closed forms, solved once."""

import copy

import pytest

import igabem_petsc as ig


@pytest.fixture(scope="session")
def coax():
    """u = ln r / ln ½ between radii ½ and 1, with names that a drawing might hold."""
    shield = ig.circle(name='=1+1;@x,"é"')
    core = ig.circle(radius=0.5, name="_$\\frac{$ <&\x01").reversed()
    return ig.solve([ig.Dirichlet(shield, 0), ig.Dirichlet(core, 1)], tolerance=1e-9)


@pytest.fixture(scope="session")
def plate():
    """u = Im(√(z² - 1) - z), the disturbance of the flow (0, 1) by the plate [-1, 1]."""
    slit = ig.Neumann(ig.polyline([(-1, 0), (1, 0)]), lambda x, y, nx, ny: -ny)
    return ig.solve(slit, "exterior", tolerance=1e-7)


@pytest.fixture(scope="session")
def mixed():
    """u = xy on an L, whose loop runs against one of its two curves."""
    given = ig.polyline([(0, 0), (2, 0), (2, 1), (1, 1)], name="given")
    free = ig.polyline([(0, 0), (0, 2), (1, 2), (1, 1)])
    conditions = [
        ig.Dirichlet(given, lambda x, y: x * y),
        ig.Neumann(free, lambda x, y, nx, ny: y * nx + x * ny),
    ]
    return ig.solve(conditions, degree=2, elements=6)


@pytest.fixture(scope="session")
def unconverged(coax):
    marked = copy.copy(coax)
    marked.converged = False
    return marked
