"""What the paper's two examples share: the paper's error measures, and the table."""

import json

import flags
import numpy as np

import igabem_petsc as ig


def measure(solution, exact, elements):
    """The figures of one solve. Both errors are the density's, as functions of the parameter."""
    a, b = solution.curves[0].interval
    cells = np.linspace(a, b, elements * -(-1200 // elements) + 1)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    s = (cells[:-1, None] + np.diff(cells)[:, None] * (1 + nodes) / 2).ravel()
    weights = np.tile(weights, len(cells) - 1)
    squared = weights @ (solution.density(s) - exact(s)) ** 2 / (weights @ exact(s) ** 2)
    s = np.linspace(a, b, 500)
    return {
        "dofs": int(solution.dofs),
        "relative_error": float(np.sqrt(squared)),
        "max_error": float(np.abs(solution.density(s) - exact(s)).max()),
        "iterations": int(solution.iterations),
        "assembly_seconds": float(solution.timings["weights"] + solution.timings["assembly"]),
        "ranks": int(solution.ranks),
    }


def main(description, solve, exact, degree, elements):
    """Run `solve(degree, elements, assembly)` as the command line asks, and report on it."""
    parser = flags.make_parser(description)
    add = parser.add_argument
    assemblies = ["symmetric", "paper", "element", "collocation"]
    add("--degree", type=int, default=degree, help=f"of the density, 0 to 8 (default {degree})")
    add("--elements", type=int, default=elements, help=f"their number (default {elements})")
    add(
        "--assembly",
        "-igabem_assembly",
        choices=assemblies,
        default="symmetric",
        help="(default symmetric)",
    )
    flags.add_output_flags(parser)

    with flags.errors_as_messages():
        args = flags.parse(parser)
        solution = solve(args.degree, args.elements, args.assembly)
        if ig.rank() > 0:
            return
        curve = solution.curves[0]  # each of its knot spans gets an element
        args.elements = max(args.elements, len(np.unique(curve.knots.clip(*curve.interval))) - 1)
        result = measure(solution, exact, args.elements)
        title = description.splitlines()[0]
        print(json.dumps(result) if args.json else f"{title}\n\n{table(args, result)}", flush=True)
        if args.plot:
            solution.plot(args.plot)


def table(args, result):
    rows = {
        "assembly": args.assembly,
        "degree": args.degree,
        "elements": args.elements,
        "unknowns": result["dofs"],
        "relative L2 error": f"{result['relative_error']:.3e}",
        "maximum error": f"{result['max_error']:.3e}",
        "iterations": result["iterations"],
        "assembly seconds": f"{result['assembly_seconds']:.3g}",
        "ranks": result["ranks"],
    }
    return "\n".join(f"  {name:<18}{value:>12}" for name, value in rows.items())
