"""A nonlinear material in a square, coupled to the unbounded plane around it.

Inside, -div((1 + |∇u|²) ∇u) = f, by linear finite elements on a DMDA. Outside, u is harmonic, and
is known by its flux q on the square. With the jumps a of u and b of the flux across the square,
Costabel's symmetric coupling is

    N(u) + W (u - a) + (K' - M'/2) q = f + b
    (M/2 - K) (u - a) + V q          = 0

SNES solves it by Newton's method. A field split gives u to PETSc's algebraic multigrid, and q to
our multilevel preconditioner. The data come from u = r²/2 inside and a dipole outside.
"""

import json

import flags
import numpy as np
from scipy import sparse

import igabem_petsc as ig

SQUARE = ig.rectangle((-1, -1), (1, 1))
POLE = 0.2 + 0.1j
DEFAULTS = {
    "snes_rtol": 1e-10,
    "ksp_rtol": 1e-8,
    "pc_fieldsplit_type": "additive",
    "fieldsplit_u_pc_type": "gamg",
    "fieldsplit_q_pc_type": "none",  # until ours takes its place
}


def inside(x, y):
    return (x * x + y * y) / 2


def source(x, y):
    return -2 - 4 * (x * x + y * y)


def potential_jump(x, y):
    return inside(x, y) - (1 / (x + 1j * y - POLE)).real


def flux_jump(x, y, nx, ny):
    outer = (-(nx + 1j * ny) / (x + 1j * y - POLE) ** 2).real
    return (1 + x * x + y * y) * (x * nx + y * ny) - outer


class Material:
    """This rank's triangles, two to each of its cells of an n by n grid."""

    def __init__(self, PETSc, n):
        self.grid = PETSc.DMDA().create([n + 1, n + 1], stencil_width=1, stencil_type="box")
        self.local, self.area = self.grid.createLocalVec(), 2 / n**2
        (x0, x1), (y0, y1) = self.grid.getGhostRanges()
        column, row = (a.ravel() for a in np.meshgrid(np.arange(x0, x1), np.arange(y0, y1)))
        (i0, i1), (j0, j1) = self.grid.getRanges()
        own = (column >= i0) & (column < min(i1, n)) & (row >= j0) & (row < min(j1, n))
        corner, up = np.flatnonzero(own), x1 - x0
        right_angle = np.concatenate([corner, corner + up + 1])
        turn = np.repeat([1, -1], len(corner))
        at = sparse.identity(len(column), format="csr")
        ends = at[right_angle + turn], at[right_angle + turn * up]
        self.slopes = [sparse.diags(turn * n / 2) @ (end - at[right_angle]) for end in ends]
        self.mean = (at[right_angle] + ends[0] + ends[1]) / 3
        self.points = 2 * np.stack([column, row]) / n - 1

    def gradient(self, u):
        self.grid.globalToLocal(u, self.local)
        return [slope @ self.local.array for slope in self.slopes]

    def add(self, values, out):
        self.local.array[:] = self.area * values
        self.grid.localToGlobal(self.local, out, addv=True)

    def add_residual(self, u, out):
        """N(u) - f."""
        gx, gy = self.gradient(u)
        k, f = 1 + gx * gx + gy * gy, source(*(self.points @ self.mean.T))
        self.add(self.slopes[0].T @ (k * gx) + self.slopes[1].T @ (k * gy) - self.mean.T @ f, out)

    def linearise(self, u, out):
        """N'(u)."""
        g = self.gradient(u)
        k = 1 + g[0] ** 2 + g[1] ** 2
        local = sum(
            self.slopes[i].T @ sparse.diags(k * (i == j) + 2 * g[i] * g[j]) @ self.slopes[j]
            for i, j in np.ndindex(2, 2)
        ).tocsr()
        out.zeroEntries()
        out.setValuesLocalCSR(local.indptr, local.indices, self.area * local.data, addv=True)
        out.assemble()


class Coupled:
    """The residual and the Jacobian, on vectors that hold u and then q on each rank."""

    def __init__(self, PETSc, n):
        self.material = Material(PETSc, n)
        traces, self.fluxes = (
            ig.Space(SQUARE, 1, 4 * n, continuous=True),
            ig.Space(SQUARE, 0, 4 * n),
        )
        self.V, self.W = ig.single_layer(self.fluxes, scale=4), ig.hypersingular(traces)
        self.B = ig.double_layer(traces, test=self.fluxes)
        self.B.axpy(-0.5, ig.mass(traces, test=self.fluxes))

        # Each hat on the square is the trace of the grid's hat at the same place.
        grid, own = self.material.grid, range(*self.W.getOwnershipRange())
        i, j = (np.rint((traces.project(c) + 1) * n / 2) for c in (lambda x, y: x, lambda x, y: y))
        node = grid.getAO().app2petsc((i + j * (n + 1)).astype(PETSc.IntType))
        self.A = grid.createMat()
        self.trace = PETSc.Mat().createAIJ((self.W.getSizes()[0], self.A.getSizes()[1]), nnz=(1, 1))
        for hat in own:
            self.trace[hat, node[hat]] = 1
        self.trace.assemble()
        self.a, self.b = self.W.createVecs()
        self.a.array[:] = traces.project(potential_jump)[own]
        self.b.array[:] = traces.load(flux_jump)[own]

        # N' alone is singular; for the preconditioner, a mass matrix stands in for W.
        self.film, self.P = ig.mass(traces).ptap(self.trace), grid.createMat()
        self.blocks = PETSc.Mat().createNest([[self.P, None], [None, self.V]])
        self.fields = self.blocks.getNestISs()[0]
        self.u, self.q = grid.createGlobalVec(), self.V.createVecRight()
        self.on_u = self.u.duplicate()

    def split(self, x):
        self.u.array[:], self.q.array[:] = np.split(x.array_r, [self.u.local_size])

    def add_outside(self, jumps, out):
        """Join `on_u` with the boundary operators' terms; `jumps` is 1 to count a and b, or 0."""
        trace = self.trace * self.u - jumps * self.a
        on_trace = self.W * trace - jumps * self.b
        self.B.multTransposeAdd(self.q, on_trace, on_trace)
        self.trace.multTransposeAdd(on_trace, self.on_u, self.on_u)
        out.array[:] = np.append(self.on_u.array, (self.V * self.q - self.B * trace).array)

    def residual(self, snes, x, out):
        self.split(x)
        self.on_u.zeroEntries()
        self.material.add_residual(self.u, self.on_u)
        self.add_outside(1, out)

    def jacobian(self, snes, x, J, P):
        self.split(x)
        self.material.linearise(self.u, self.A)
        self.A.copy(self.P, structure=True)
        self.P.axpy(1, self.film)
        P.assemble()

    def mult(self, J, x, out):
        self.split(x)
        self.A.mult(self.u, self.on_u)
        self.add_outside(0, out)


def solve(n):
    ig.rank()  # starts PETSc with the command line's options
    from petsc4py import PETSc

    options, problem = PETSc.Options(), Coupled(PETSc, n)
    ours = not options.hasName("fieldsplit_q_pc_type")
    for name, value in DEFAULTS.items():
        if not options.hasName(name):
            options[name] = value
    sizes = problem.blocks.getSizes()
    x, jacobian = PETSc.Vec().createMPI(sizes[0]), PETSc.Mat().createPython(sizes, problem)
    jacobian.setUp()
    snes = PETSc.SNES().create()
    snes.setFunction(problem.residual, x.duplicate())
    snes.setJacobian(problem.jacobian, jacobian, problem.blocks)
    pc = snes.getKSP().getPC()
    pc.setType("fieldsplit")
    pc.setFieldSplitIS(*zip("uq", problem.fields, strict=True))
    snes.setFromOptions()
    if ours and pc.getType() == "fieldsplit":
        problem.jacobian(snes, x, jacobian, problem.blocks)
        pc.setOperators(jacobian, problem.blocks)
        pc.setUp()
        ig.set_multilevel(pc.getFieldSplitSubKSP()[1].getPC(), problem.fluxes)
    snes.solve(None, x)
    if snes.getConvergedReason() <= 0:
        raise ig.ConvergenceError(f"SNES stopped for the reason {snes.getConvergedReason()}")

    problem.split(x)
    problem.material.grid.setUniformCoordinates(-1, 1, -1, 1)
    problem.u.array[:] -= inside(*problem.material.grid.getCoordinates().array.reshape(-1, 2).T)
    return {
        "unknowns": x.size,
        "newton_steps": snes.getIterationNumber(),
        "iterations": snes.getLinearSolveIterations(),
        "max_error": problem.u.norm(PETSc.NormType.INFINITY),
        "ranks": x.comm.size,
    }


def main():
    parser = flags.make_parser(__doc__)
    parser.add_argument("--cells", type=int, default=64, help="along a side (default 64)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of the table")
    with flags.errors_as_messages():
        args = flags.parse(parser)
        if args.cells < 4:
            raise ig.InputError("--cells must be at least 4")
        result = solve(args.cells)
        if ig.rank() == 0:
            rows = (
                f"  {name.replace('_', ' '):<14}{value:>10.4g}" for name, value in result.items()
            )
            print(
                json.dumps(result) if args.json else "\n".join([__doc__.splitlines()[0], "", *rows])
            )


if __name__ == "__main__":
    main()
