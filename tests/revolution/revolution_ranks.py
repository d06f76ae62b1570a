"""Run under mpiexec: every kind of matrix gives the known values of bodies of revolution."""

import igabem_petsc as ig

conductors = [ig.rectangle((0, 2), (0.5, 2.5)), ig.rectangle((0, 0), (4, 4))]
post = ig.Material(ig.rectangle((0, 0), (1, 2)), 6)
for mat_type in ("dense", "shell", "fast"):
    result = ig.capacitance(conductors, materials=post, axisymmetric=True, mat_type=mat_type)
    assert abs(result.matrix[0, 0] / 14.5235152918 - 1) < 1e-8
    if ig.rank() == 0:
        print(mat_type)

# Enough panels for the ranks to share boxes, and for the loads to go through skeletons too.
wall = ig.Dirichlet(ig.arc((0, 0), 1, -90, 90), lambda r, z: z)
solution = ig.solve(wall, "exterior", axisymmetric=True, degree=1, elements=6600, mat_type="fast")
assert abs(solution.potential((0, 2)) - 0.25) < 1e-10
if ig.rank() == 0:
    print("skeletons")
