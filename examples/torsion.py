"""The torsion constant of a rectangular bar.

Prandtl's stress function has -Δu = 2 inside and u = 0 on the outline. Then J = 2 ∫u, and |∇u| is
the shear stress for a unit twist and modulus. The reference is Saint-Venant's series.
"""

import command_line
import numpy as np

import igabem_petsc as ig


def run(tolerance):
    outline = ig.rectangle((-1, -0.5), (1, 0.5))
    solution = ig.solve(
        ig.Dirichlet(outline, 0), materials=ig.Material(source=2), tolerance=tolerance
    )
    n = np.arange(1, 2001, 2.0)
    series = 2 / 3 - 64 / np.pi**5 * np.sum(np.tanh(n * np.pi) / n**5)
    return solution, {"constant": (2 * solution.integral(), series)}


if __name__ == "__main__":
    command_line.main(__doc__, run, picture={"quantity": "field"})
