"""Run on four ranks: solves and matrices on the world and on its parts, against one rank's.

Each check returns numbers. Every rank first works out a share of them alone, as the reference.
The cases are dealt out to groups of four, two and three ranks; with --all, each group takes all.
"""

import gc
import sys
from unittest.mock import patch

import numpy as np
import pytest

import igabem_petsc as ig
from igabem_petsc.parallel.runtime import get_communicator

WORLD = get_communicator()
PETSc = WORLD.petsc
SQUARE = ig.polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
SLIT = ig.polyline([(-1, 0), (1, 0)])
ELLIPSE, HOLE = ig.ellipse((0, 0), (1, 0.7), 20), ig.circle((-0.3, 0), 0.2)
UPPER, LOWER = ig.arc((0, 0), 1, 0, 180), ig.arc((0, 0), 1, 180, 360)
POINTS = np.array([(0.2, 0.1), (0.5, 0.45), (1.5, 2)])


def harmonic(x, y):
    return np.exp(x) * np.cos(y)


def flux(x, y, nx, ny):
    return np.exp(x) * (nx * np.cos(y) - ny * np.sin(y))


PROBLEMS = {
    "dirichlet": ([ig.Dirichlet([ELLIPSE, HOLE], harmonic)], "interior"),
    "loop": ([ig.Dirichlet(ELLIPSE, harmonic)], "interior"),
    "arc": ([ig.Dirichlet(UPPER, harmonic)], "exterior"),
    "slit": ([ig.Dirichlet(SLIT, harmonic)], "exterior"),
    "mixed": ([ig.Dirichlet(UPPER, harmonic), ig.Neumann(LOWER, flux)], "interior"),
    "neumann": ([ig.Neumann([SQUARE, HOLE], flux)], "interior"),
    "plate": ([ig.Neumann(SLIT, 1)], "exterior"),
}


def with_options(text, action):
    database = PETSc.Options()
    database.insertString(text)
    try:
        return action()
    finally:
        for name in text.split()[::2]:
            database.delValue(name)


def regions(comm, problem, **arguments):
    core = ig.Material(ig.circle((0.6, 0), 0.7), 7, source=1)
    conditions, more = (
        [ig.Robin(SQUARE, 2), ig.Floating(HOLE, 1)],
        {"sources": ig.Source((-0.5, 0.6))},
    )
    if problem == "periodic":
        core, conditions = (
            ig.Material(ELLIPSE.transformed(0.8 * np.eye(2)), 1e5),
            ig.Periodic(SQUARE),
        )
        more = {"applied_gradient": (1, 2)}
    solution = ig.solve(conditions, materials=core, comm=comm, **more, **arguments)
    return np.append(solution.potential(POINTS[:2]), solution.integral())


def solved(comm, problem, options="", **arguments):
    solution = with_options(options, lambda: ig.solve(*PROBLEMS[problem], comm=comm, **arguments))
    assert solution.ranks == comm.size
    values = np.append(solution.potential(POINTS), solution.gradient(POINTS))
    if arguments.get("preconditioner") == "multilevel":
        assert solution.iterations <= 60
    return np.append(values[~np.isnan(values)], solution.dofs)


def capacitance(comm, **arguments):
    return ig.capacitance(
        [SQUARE, HOLE, SLIT.transformed(shift=(0, 2))], comm=comm, **arguments
    ).matrix


def inclusions(comm, **arguments):
    discs = [ig.circle((k % 3, k // 3), 0.3) for k in range(9)]
    settings = {"materials": ig.Material(discs, 100), "applied_gradient": (1, 0), **arguments}
    solution = ig.solve([], "exterior", degree=3, elements=56, comm=comm, **settings)
    assert solution.iterations <= 20
    return solution.potential(POINTS)


def many_conductors(comm, **arguments):
    """By the fast direct solver, and in batches."""
    wires = [ig.circle((k, 0), 0.3) for k in range(44)]
    coating = ig.Material(ig.circle((0, 0), 0.5), 3)
    with patch("igabem_petsc.system.equations._BATCH_BYTES", 10**7):
        found = ig.capacitance(wires, materials=coating, mat_type="fast", comm=comm, **arguments)
    assert found.iterations == 1
    return found.matrix


def capacity(comm, **arguments):
    return float(ig.logarithmic_capacity(SQUARE, comm=comm, **arguments))


def whole(vector, comm):
    values = np.concatenate(comm.allgather(vector.array_r.copy()))
    vector.destroy()
    return values


def products(comm, name, elements, **arguments):
    trial = ig.Space([UPPER, SLIT.transformed(shift=(0, -1))], 2, elements, continuous=True)
    test = ig.Space(trial.curves, 0, elements) if "double" in name else trial
    matrix = getattr(ig, name)(trial, comm, test=test, **arguments)
    (x, y), (z, w) = matrix.createVecs(), matrix.createVecs()
    x.array[:] = np.cos(np.arange(*x.getOwnershipRange()))
    matrix.mult(x, y)
    matrix.multTranspose(y, z)
    if test is trial:
        matrix.getDiagonal(w)
    matrix.destroy()
    return np.concatenate([whole(vector, comm) for vector in (x, y, z, w)])


def own_ksp(comm, continuous, elements):
    space = ig.Space(SLIT, 2, elements, continuous=continuous)
    matrix = (ig.hypersingular if continuous else ig.single_layer)(space, comm, mat_type="fast")
    x, b = matrix.createVecs()
    b.array[:] = space.load(harmonic)[slice(*b.getOwnershipRange())]
    ksp = PETSc.KSP().create(comm)
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-10, max_it=40)
    pc = ksp.getPC()
    ig.set_multilevel(pc, space)
    ksp.solve(b, x)
    assert ksp.getConvergedReason() > 0
    for thing in (pc, ksp, matrix):
        thing.destroy()
    return whole(x, comm) @ whole(b, comm)


def failing_data(comm, calls=0, **arguments):
    """Data that fail on the last rank alone, after some calls."""
    count = iter(range(calls))

    def data(x, y):
        if comm.rank == comm.size - 1 and next(count, None) is None:
            raise KeyError("no such table")
        return np.abs(x - 0.1)

    with pytest.raises(KeyError, match="no such table"):
        ig.solve(ig.Dirichlet(ELLIPSE, data), comm=comm, **arguments)
    return 1


def refusals(comm):
    corner = ig.Dirichlet(ELLIPSE, lambda x, y: np.where(x > 0.95, np.nan, x))
    for conditions, arguments, message in (
        (corner, {"elements": 40}, "must be finite"),
        (ig.Neumann(ELLIPSE, 1), {"elements": 8}, "flux"),
        (PROBLEMS["loop"][0], {"elements": 10**6, "mat_type": "dense"}, "does not fit"),
    ):
        with pytest.raises(ig.InputError, match=message):
            ig.solve(conditions, comm=comm, **arguments)
    with pytest.raises(ig.ConvergenceError) as caught:
        solved(comm, "mixed", "-ksp_max_it 2", elements=20, mat_type="fast")
    assert not caught.value.result.converged
    return 1


def cases():
    direct = "-ksp_type preonly -pc_type "
    for problem in ("dirichlet", "arc", "mixed", "neumann"):
        for mat_type, preconditioner, elements in (
            ("dense", "jacobi", 12),
            ("shell", "multilevel", 12),
            ("fast", "multilevel", 300),
        ):
            settings = {"mat_type": mat_type, "preconditioner": preconditioner}
            yield solved, {"problem": problem, "elements": elements, **settings}
        yield solved, {"problem": problem, "elements": 12, "options": direct + "lu"}
        yield solved, {"problem": problem, "tolerance": 1e-3}
    yield solved, {"problem": "arc", "tolerance": 1e-3, "mat_type": "fast"}
    yield solved, {"problem": "loop", "elements": 12, "options": direct + "cholesky"}
    for mat_type in ("dense", "shell", "fast"):
        fewest = {"elements": 1, "degree": 1, "mat_type": mat_type}
        for preconditioner in ("jacobi", "multilevel"):
            yield solved, {"problem": "slit", "preconditioner": preconditioner, **fewest}
        yield solved, {"problem": "plate", **fewest}
        for problem in ("sources", "periodic"):
            yield regions, {"problem": problem, "tolerance": 1e-4, "mat_type": mat_type}
        yield capacitance, {"elements": 8, "mat_type": mat_type}
        for name in ("single_layer", "double_layer", "adjoint_double_layer", "hypersingular"):
            elements = 200 if mat_type == "fast" else 1
            yield products, {"name": name, "elements": elements, "mat_type": mat_type}
    for mat_type in ("dense", "fast"):
        for options in ("-pc_type fieldsplit", "-ksp_type minres"):
            yield (
                solved,
                {"problem": "mixed", "elements": 20, "mat_type": mat_type, "options": options},
            )
    for assembly in ("paper", "element", "collocation"):
        classic = {"assembly": assembly}
        if assembly == "element":
            classic["element_rules"] = 8, 8, 31
        yield solved, {"problem": "loop", "elements": 12, **classic}
        yield (
            solved,
            {"problem": "slit", "elements": 1, "degree": 1, "mat_type": "shell", **classic},
        )
    yield products, {"name": "mass", "elements": 1}
    yield capacitance, {"tolerance": 1e-3}
    yield many_conductors, {"tolerance": 1e-2}
    for mat_type in ("dense", "fast"):
        yield inclusions, {"mat_type": mat_type}
    yield capacity, {"tolerance": 1e-3}
    for continuous in (False, True):
        for elements in (1, 500):
            yield own_ksp, {"continuous": continuous, "elements": elements}
    yield failing_data, {"elements": 40}
    yield failing_data, {"elements": 40, "assembly": "paper", "calls": 1}
    yield failing_data, {"calls": 3}
    yield refusals, {}


def main():
    world, listed = WORLD.mpi_comm, list(cases())
    mine = listed[world.rank :: world.size]
    alone = world.allgather([check(WORLD.mpi.COMM_SELF, **arguments) for check, arguments in mine])
    halves, uneven = world.Split(world.rank % 2, -world.rank), world.Split(world.rank < 3)
    numbers = range(len(listed))
    shares = numbers[::4], numbers[1 + world.rank % 2 :: 4], numbers[3::4]
    mixed = [k for k in numbers if listed[k][1].get("options") == "-pc_type fieldsplit"]
    on_four, on_two, on_three = [numbers] * 3 if "--all" in sys.argv else shares
    for comm, numbers in (
        (world, on_four),
        (halves, on_two),
        (uneven, sorted({*on_three, *mixed}) if uneven.size == 3 else []),
    ):
        for number in numbers:
            check, arguments = listed[number]
            found, expected = check(comm, **arguments), alone[number % 4][number // 4]
            label = f"{check.__name__} {arguments} on {comm.size} ranks"
            assert all(np.array_equal(found, other) for other in comm.allgather(found)), label
            bound = 1e-6 if "tolerance" in arguments else 1e-11
            np.testing.assert_allclose(found, expected, rtol=bound, atol=bound, err_msg=label)
        if comm.rank == 0 and numbers:
            print(f"passed on {comm.size} ranks\n", end="", flush=True)
        gc.collect()
        if comm.size > 1:
            PETSc.garbage_view(PETSc.Comm(comm))


if __name__ == "__main__":
    main()
