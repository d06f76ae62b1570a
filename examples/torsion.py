"""The torsion constant of a bar, solid or hollow.

Prandtl's stress function has -Δu = 2 inside and u = 0 on the outline. On each hole it is an unknown
constant c, with the flux 2A for the hole's area A. Then J = 2 ∫u + 2 Σ c A, and |∇u| is the shear
stress for a unit twist and modulus. The references are Saint-Venant's solutions.
"""

import command_line
import numpy as np

import igabem_petsc as ig


def torsion(outline, holes=(), tolerance=1e-10):
    """The torsion constant and the stress function of a section, all of whose curves are closed."""
    areas = [ig.solve(ig.Dirichlet(hole, 1)).integral() for hole in holes]
    conditions = [ig.Dirichlet(outline, 0)]
    conditions += [ig.Floating(hole, 2 * area) for hole, area in zip(holes, areas, strict=True)]
    solution = ig.solve(conditions, materials=ig.Material(source=2), tolerance=tolerance)
    levels = [solution.potential(hole(hole.interval[0])) for hole in holes]
    return 2 * solution.integral() + 2 * np.dot(levels, areas), solution


def run(tolerance, section):
    if section == "bar":
        outline, holes = ig.rectangle((-1, -0.5), (1, 0.5)), []
        n = np.arange(1, 2001, 2.0)
        known = 2 / 3 - 64 / np.pi**5 * np.sum(np.tanh(n * np.pi) / n**5)
    elif section == "tube":
        outline, holes = ig.circle(radius=30), [ig.circle(radius=26)]
        known = np.pi * (30**4 - 26**4) / 2
    else:
        outline, holes = ig.ellipse((0, 0), (2, 1)), [ig.ellipse((0, 0), (1.2, 0.6))]
        known = np.pi * 2**3 / (2**2 + 1) * (1 - 0.6**4)
    constant, solution = torsion(outline, holes, tolerance)
    return solution, {"constant": (constant, known)}


if __name__ == "__main__":
    sections = ["bar", "tube", "hollow-ellipse"]
    command_line.main(__doc__, run, picture={"quantity": "field"}, section=sections)
