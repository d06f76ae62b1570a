"""Run on several ranks: a tilted disc in a uniform field, with each type of matrix."""

import numpy as np

import igabem_petsc as ig

k = np.array([[8, 3], [3, 4]])
disc = ig.Material(ig.circle(), k)
known = 2 * np.linalg.solve(k + np.eye(2), (1, 0))
for mat_type in ("dense", "shell", "fast"):
    solution = ig.solve(
        [], "exterior", materials=disc, applied_gradient=(1, 0), mat_type=mat_type, tolerance=1e-4
    )
    assert solution.ranks > 1
    assert abs(solution.potential((0.3, 0.4)) - known @ (0.3, 0.4)) < 1e-4
