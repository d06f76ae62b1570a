"""The Dirichlet problem inside an S-shaped cubic spline, with u = -(x + y).

Section 6.2 of Aimi et al., arXiv:1703.10016. The paper shows its control points only in a figure,
so these are the project's own.
"""

import numpy as np
import paper_report

import igabem_petsc as ig

half = np.array([(-2, -3), (1, -3.5), (2.5, -1.5), (0.5, 0.6), (-0.6, 1.7), (1.8, 1.8)]) / 4
points = np.vstack([half, -half, half[:3]])  # counter-clockwise; the first three come again
curve = ig.Curve(degree=3, knots=np.arange(-9, 10) / 6, control_points=points, closed=True)


def exact_density(s):
    """The outward normal derivative of u."""
    dx, dy = curve.derivative(s).T
    return (dx - dy) / np.hypot(dx, dy)


def solve(degree, elements, assembly, **options):
    return ig.solve(
        ig.Dirichlet(curve, lambda x, y: -(x + y)),
        domain="interior",
        degree=degree,
        elements=elements,
        assembly=assembly,
        preconditioner="jacobi",
        **options,
    )


if __name__ == "__main__":
    paper_report.main(__doc__, solve, exact_density, degree=3, elements=96)
