"""The electrode of a given area with the least capacitance, by PETSc's TAO.

It is a NURBS inside a grounded circle of radius 3, and its area must stay π. Each control point
moves along its ray from the centre. By Szegő's theorem the optimum is the concentric unit circle,
with the capacitance 2π / ln 3, and the curve can take that shape exactly.

Every design is scaled to the area π, so the constraint is eliminated, and TAO sees only bounds.
Try -tao_monitor, -tao_type bncg or -tao_gatol 1e-7.
"""

import json

import flags
import numpy as np

import igabem_petsc as ig

SHIELD = ig.circle(radius=3, name="shield")
CIRCLE = ig.circle()
CIRCLE = CIRCLE.insert_knots(np.convolve(np.unique(CIRCLE.knots), [0.5, 0.5], "valid"))
RAYS = CIRCLE.control_points[:-1]  # the last point repeats the first
DEFAULTS = {"tao_type": "bqnls", "tao_gatol": 1e-5, "tao_grtol": 0}
METHODS = "bqnls", "blmvm", "bncg", "bqnkls", "bqnktr", "bqnktl"  # keep bounds, need no Hessian
BOUNDS = 0.4, 1.7  # of the factors on the rays; they keep the electrode off the shield


def curve(factors):
    """The NURBS whose control points are the circle's, each times its factor."""
    points = factors[:, None] * RAYS
    return ig.Curve(2, CIRCLE.knots, [*points, points[0]], CIRCLE.weights, True, "electrode")


def area_matrix():
    """The symmetric Q for which the area, ½ ∮ (x dy - y dx), is factors @ Q @ factors."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    knots = np.unique(CIRCLE.knots)
    halves = np.diff(knots)[:, None] / 2
    s = (knots[:-1, None] + halves * (1 + nodes)).ravel()
    parts = [curve(unit) for unit in np.eye(len(RAYS))]
    x = np.array([part(s)[:, 0] for part in parts])
    dy = np.array([part.derivative(s)[:, 1] for part in parts])
    matrix = x * (halves * weights).ravel() @ dy.T
    return (matrix + matrix.T) / 2


AREA = area_matrix()


def design(factors, tolerance):
    """The electrode with the area π, its `Capacitance`, and the gradient by the factors."""
    area = factors @ AREA @ factors
    scale = np.sqrt(np.pi / area)
    electrode = curve(scale * factors)
    result = ig.capacitance([electrode, SHIELD], tolerance=tolerance, derivatives=True)
    by_points = result.shape_gradient(electrode, entry=(0, 0)).value[:-1]
    along_rays = (by_points * RAYS).sum(axis=1)
    # The gradient of C(s f) by f, with s = √(π/A) and A = f·Q f, is s (g - (g·f) Q f / A).
    return electrode, result, scale * (along_rays - along_rays @ factors * (AREA @ factors) / area)


def optimise(first, tolerance):
    """The best factors from the `first` ones, and TAO's count of iterations. Collective."""
    ig.rank()  # starts PETSc with the command line's options
    from petsc4py import PETSc

    options = PETSc.Options()
    for name, value in DEFAULTS.items():
        if not options.hasName(name):
            options[name] = value
    if (method := options.getString("tao_type")) not in METHODS:
        raise ig.InputError(
            f"-tao_type {method} will not do, since the method must keep to bounds with gradients "
            f"alone; choose from {', '.join(METHODS)}"
        )
    x = PETSc.Vec().createMPI(len(first))
    own = slice(*x.getOwnershipRange())
    x.array[:] = first[own]
    gather, whole = PETSc.Scatter.toAll(x)

    def objective(tao, x, gradient):
        gather.scatter(x, whole)
        _, result, slopes = design(whole.array.copy(), tolerance)
        gradient.array[:] = slopes[own]
        return result.matrix[0, 0]

    tao = PETSc.TAO().create()
    tao.setObjectiveGradient(objective, None)
    bounds = x.duplicate(), x.duplicate()
    for vector, value in zip(bounds, BOUNDS, strict=True):
        vector.set(value)
    tao.setVariableBounds(bounds)
    tao.setFromOptions()
    tao.solve(x)
    if (reason := tao.getConvergedReason()) <= 0:
        names = {number: name for name, number in vars(PETSc.TAO.Reason).items() if name.isupper()}
        raise ig.ConvergenceError(
            f"TAO stopped with {names[reason]} after {tao.getIterationNumber()} steps; raise "
            "-tao_max_it or -tao_gatol, or lower --tolerance"
        )
    gather.scatter(x, whole)
    return whole.array.copy(), tao.getIterationNumber()


def draw(designs, path):
    """The field and the control points of each design, side by side. Collective."""
    fields = [result.solution([1, 0]) for _, result, _ in designs.values()]
    if ig.rank() > 0:
        return
    from matplotlib.figure import Figure

    figure = Figure((10, 4.4), layout="constrained")
    for ax, field, title in zip(figure.subplots(1, 2), fields, designs, strict=True):
        electrode, result, _ = designs[title]
        field.plot(ax=ax)
        ax.plot(*electrode.control_points.T, "o--", color="black", linewidth=0.8, markersize=4)
        ax.set_title(f"{title}: C = {result.matrix[0, 0]:.6f}")
    figure.savefig(path, dpi=120)


def main():
    parser = flags.make_parser(__doc__)
    parser.add_argument("--tolerance", type=float, default=1e-10, help="(default 1e-10)")
    flags.add_output_flags(parser)
    with flags.errors_as_messages():
        args = flags.parse(parser)
        angles = np.arctan2(RAYS[:, 1], RAYS[:, 0])
        first = 1 + 0.3 * np.cos(angles - 0.5) + 0.25 * np.cos(3 * angles)
        best, iterations = optimise(first, args.tolerance)
        before, after = design(first, args.tolerance), design(best, args.tolerance)
        radii = np.hypot(*after[0](np.linspace(*CIRCLE.interval, 200)).T)
        numbers = {
            "first_capacitance": before[1].matrix[0, 0],
            "capacitance": after[1].matrix[0, 0],
            "known_optimum": 2 * np.pi / np.log(3),
            "distance_from_circle": np.abs(radii - 1).max(),
            "iterations": iterations,
            "ranks": after[1].ranks,
        }
        if ig.rank() == 0:
            rows = [f"  {name.replace('_', ' '):<22}{x:.11g}" for name, x in numbers.items()]
            text = "\n".join([__doc__.splitlines()[0], "", *rows])
            print(json.dumps(numbers) if args.json else text, flush=True)
        if args.plot:
            draw({"Before": before, "After": after}, args.plot)


if __name__ == "__main__":
    main()
