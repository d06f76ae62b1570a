"""The Dirichlet problem outside the arc y = 1 - x^2, whose density is sqrt(1 + 4 x^2).

Section 6.1 of Aimi et al., arXiv:1703.10016.
"""

import numpy as np
import paper_report
from scipy.special import xlogy

import igabem_petsc as ig

curve = ig.Curve(degree=2, knots=[-1, -1, -1, 1, 1, 1], control_points=[(-1, 0), (0, 2), (1, 0)])


def exact_density(s):
    return np.sqrt(1 + 4 * s**2)


def log_integral(z):
    """∫ (1 + 4t²) ln|t - z| dt over [-1, 1] in closed form, for complex z."""
    right, left = xlogy(1 - z, 1 - z), xlogy(1 + z, -1 - z)
    return (
        7 / 3 * (right + left) + 4 / 3 * z * ((1 + z) * right - (1 - z) * left - 2 * z)
    ).real - 26 / 9


def datum(x, y):
    """The exact density's potential on the arc, where the distance is |t - x| |t + x + i|."""
    return -(log_integral(x + 0j) + log_integral(-x - 1j)) / (2 * np.pi)


def solve(degree, elements, assembly, **options):
    return ig.solve(
        ig.Dirichlet(curve, datum),
        domain="exterior",
        infinity="logarithmic",
        degree=degree,
        elements=elements,
        assembly=assembly,
        preconditioner="jacobi",
        **options,
    )


if __name__ == "__main__":
    paper_report.main(__doc__, solve, exact_density, degree=2, elements=160)
