"""What the paper's two examples share: the paper's error measures, and the table."""

import json

import flags
import numpy as np

import igabem_petsc as ig

PAPER_RULES = (32, 32, 63)
EQUAL_ACCURACY = 1.25  # times the error of the paper's rules
REPEATS = 3  # of which the fastest counts, as the first meets cold memory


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
    add("--compare", action="store_true", help="time the assemblies against element by element")
    flags.add_output_flags(parser)

    with flags.errors_as_messages():
        args = flags.parse(parser)
        if args.compare:
            return report_comparison(description.splitlines()[0], solve, exact, args)
        solution = solve(args.degree, args.elements, args.assembly)
        if ig.rank() > 0:
            return
        curve = solution.curves[0]  # each of its knot spans gets an element
        args.elements = max(args.elements, len(np.unique(curve.knots.clip(*curve.interval))) - 1)
        result = measure(solution, exact, args.elements)
        title = description.splitlines()[0]
        report = f"{title}\n\n{table(args, result)}\n\n{next_steps(args.assembly)}"
        print(json.dumps(result) if args.json else report, flush=True)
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


def next_steps(assembly):
    """The flags that lead from this run to the paper's own assembly and to its comparison."""
    comparison = "--compare times the assemblies against element by element, at equal accuracy."
    if assembly != "symmetric":
        return comparison
    return (
        "This is the symmetric variant of the paper's weighted quadrature, which CG can solve.\n"
        f"--assembly paper runs the paper's own assembly.\n{comparison}"
    )


def compare(solve, exact, degree, elements):
    """Each assembly into a dense matrix, and `element` with the paper's and the cheapest rules."""

    def row(assembly, repeats=REPEATS, **rules):
        solutions = (
            solve(degree, elements, assembly, mat_type="dense", **rules) for _ in range(repeats)
        )
        results = (measure(solution, exact, elements) for solution in solutions)
        return {"assembly": assembly} | rules | min(results, key=lambda r: r["assembly_seconds"])

    published = row("element", 1, element_rules=PAPER_RULES)
    for gauss in range(degree + 1, PAPER_RULES[0] + 1):
        rules = gauss, max(degree + 2, gauss - 2), 4 * gauss - 1
        error = row("element", 1, element_rules=rules)["relative_error"]
        if error <= EQUAL_ACCURACY * published["relative_error"]:
            break
    cheapest = row("element", element_rules=rules)
    rows = [row("paper"), row("symmetric"), cheapest, published]
    for one in rows:
        one["ratio"] = cheapest["assembly_seconds"] / one["assembly_seconds"]
        one["ratio_to_paper_rules"] = published["assembly_seconds"] / one["assembly_seconds"]
    return rows


def report_comparison(title, solve, exact, args):
    if args.plot or args.assembly != "symmetric":
        raise ig.InputError("--compare runs all assemblies; leave out --plot and --assembly")
    rows = compare(solve, exact, args.degree, args.elements)
    if ig.rank() > 0:
        return
    if args.json:
        print(json.dumps({"comparison": rows}), flush=True)
        return
    print(f"{title}\n\n  {rows[0]['dofs']} unknowns, dense matrices, ranks: {rows[0]['ranks']}\n")
    print(f"  {'':<45}{'times as fast as element, with':>37}")
    header = f"{'assembly':<22}{'L2 error':>10}{'seconds':>10}"
    print(f"  {header}{'cheapest rules':>20}{'paper rules':>20}")
    for one in rows:
        name = f"{one['assembly']} {one.get('element_rules', '')}"
        figures = f"{one['relative_error']:>10.3e}{one['assembly_seconds']:>10.3g}"
        print(f"  {name:<22}{figures}{one['ratio']:>20.3g}{one['ratio_to_paper_rules']:>20.3g}")
