"""What the paper's two examples share: their flags, the paper's error measures and the table."""

import argparse
import io
import json
import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path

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


def make_parser(description):
    # With -h defined, argparse would take PETSc's -help for it.
    parser = argparse.ArgumentParser(
        description=description,
        epilog="Options with one dash go to PETSc: -ksp_monitor, -log_view, -help, ...",
        add_help=False,
        allow_abbrev=False,
    )
    parser.add_argument("--help", action="help", help="show this message")
    return parser


def parse(parser):
    """The script's own flags. Only PETSc's options may stand beside them; one rank complains."""
    with ExitStack() as silence:
        if ig.rank() > 0:
            silence.enter_context(redirect_stdout(io.StringIO()))
            silence.enter_context(redirect_stderr(io.StringIO()))
        args, rest = parser.parse_known_args()
        for before, word in zip(["", *rest], rest, strict=False):
            if word[:1] == "-" and word[1:].replace("-", "_") in vars(args):
                parser.error(f"{word} takes two dashes: -{word}")
            if word.startswith("--") or "-" not in (word[:1], before[:1]):
                parser.error(f"unknown argument {word}")
    return args


def picture(name):
    """Find a bad name before the solve."""
    path = Path(name)
    if path.suffix.lower() not in (".png", ".svg", ".pdf") or not path.parent.is_dir():
        raise argparse.ArgumentTypeError("give a .png, .svg or .pdf file in a folder that exists")
    return path


def main(description, solve, exact, degree, elements):
    """Run `solve(degree, elements, assembly)` as the command line asks, and report on it."""
    parser = make_parser(description)
    add = parser.add_argument
    assemblies = ["symmetric", "paper", "element", "collocation"]
    add("--degree", type=int, default=degree, help=f"of the density, 0 to 8 (default {degree})")
    add("--elements", type=int, default=elements, help=f"their number (default {elements})")
    add("--assembly", choices=assemblies, default="symmetric", help="(default symmetric)")
    add("--plot", metavar="FILE", type=picture, help="draw the solution as PNG, SVG or PDF")
    add("--json", action="store_true", help="print one JSON object instead of the table")

    try:
        args = parse(parser)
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
    except (ig.InputError, ig.SetupError, ig.ConvergenceError) as error:
        if isinstance(error, ig.SetupError) or ig.rank() == 0:
            print(f"error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, ig.ConvergenceError) else 2)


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
