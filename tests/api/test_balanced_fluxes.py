"""Fluxes and balances where u is nearly constant on a whole material."""

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig


@pytest.mark.parametrize("k", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("source", [0, 3])
def test_the_flux_of_a_conductor_inside_a_far_better_material(k, source):
    walls = [ig.Dirichlet(ig.circle(), 1), ig.Dirichlet(ig.circle(radius=4), 0)]
    coats = [
        ig.Material([ig.circle(radius=4), ig.circle(radius=3)], k),
        ig.Material(ig.circle(radius=2), k, source=source),
    ]
    solution = ig.solve(walls, materials=coats)
    drop = 1 - source * (2 * np.log(2) - 3 / 4) / -k
    outward = 2 * np.pi * drop / (np.log(1.5) + np.log(8 / 3) / k)
    known = outward - 3 * np.pi * source
    assert [solution.flux(0), solution.flux(1)] == approx([known, -outward], rel=1e-5 / k**0.5)


@pytest.mark.parametrize("permeability", [0.999994, 100])
def test_one_round_wire_has_a_constant_potential_on_its_outline(permeability):
    wire = ig.Material(ig.circle(radius=1e-3), permeability=permeability, current=10)
    found = ig.inductance([], "exterior", materials=wire).matrix[0, 0]
    assert found == approx(2e-7 * (np.log(1e3) + permeability / 4), 1e-8)
