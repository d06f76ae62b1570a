"""The preconditioner needs few iterations on fine meshes with interfaces and reaction terms."""

import pytest

import igabem_petsc as ig

BOX = ig.rectangle((-1, -1), (2, 1))
DISCS = [ig.circle((0, 0), 0.3), ig.circle((1, 0.2), 0.3)]
CUT = ig.polyline([(-1, -0.5), (2, -0.5)])
INCLUSIONS = ig.Material(DISCS, 1000)


def linear(x, y):
    return x + 2 * y


def normal(x, y, nx, ny):
    return nx


WALL = ig.Dirichlet(BOX, linear)
APART = [ig.Dirichlet(ig.circle((5, 0)), linear), ig.Neumann(ig.circle((5.2, 0), 0.4), 0)]
PROBLEMS = {
    "insulated holes": ([ig.Neumann([BOX, *DISCS], normal)], None),
    "no given potential": ([ig.Neumann(BOX, normal)], INCLUSIONS),
    "lean and coupled faces": ([WALL, *APART], INCLUSIONS),
    "weak reaction": ([ig.Robin(BOX, 1e-4, linear)], None),
    "strong reaction": ([ig.Robin(BOX, 1e4, linear)], None),
    "good contact": ([WALL, ig.Contact([*DISCS, CUT], 1e-6)], ig.Material(DISCS, 5)),
    "poor contact": ([WALL, ig.Contact([*DISCS, CUT], 1e6)], ig.Material(DISCS, 5)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_on_a_fixed_mesh(name):
    conditions, materials = PROBLEMS[name]
    settings = {"materials": materials, "degree": 2, "elements": 200, "mat_type": "fast"}
    assert ig.solve(conditions, "interior", **settings).iterations <= 55
