#!/usr/bin/env python3
"""How the work divides among ranks. Start it as one process: it launches the ranks.

By default it emulates the dense assemblies on 1 to 256 ranks, and checks that on real ones. The
cases dense, shell and fast time whole solves on real ranks. With --count it needs no MPI: it counts
each rank's work, memory and messages in the fast solve, and models up to 1,024 ranks.
docs/performance.md describes all three.
"""

import argparse
import importlib.util
import sys
from pathlib import Path

from bench import counting, emulation, solves
from bench.report import FAILURES, BenchmarkError, Page, progress, write_csv

from igabem_petsc.io.files import check_writable
from igabem_petsc.parallel.launch import launched_ranks

EMULATED = [2**power for power in range(9)]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--ranks", type=int, nargs="+", help="real: 1 2 by default; or with --count 1 4 8 16 32 64")
    add("--emulate", type=int, nargs="+", default=EMULATED, help="by default 1 2 4 ... 256")
    add(
        "--cases",
        nargs="+",
        choices=[*emulation.UNKNOWNS, *solves.CASES],
        default=list(emulation.UNKNOWNS),
        help="by default the three assemblies",
    )
    add("--launcher", default="mpiexec -n {ranks}", help='such as "srun -n {ranks}"')
    add("--scale", type=float, default=1, help="multiply the numbers of unknowns by this")
    add("--repeats", type=int, default=3, help="rounds of which the fastest counts (default 3)")
    add("--csv", type=Path, help="by default scaling.csv; with --update, beside the picture")
    add("--plot", type=Path, help="by default scaling.png; with --update, in the page's images/")
    add("--count", action="store_true", help="count and model, instead of timing")
    add("--quick", action="store_true", help="tiny sizes, to try the script")
    add("--update", type=Path, metavar="PAGE", help="also write the tables into this page")
    args = parser.parse_args()
    args.ranks = sorted(set(args.ranks or ([1, 4, 8, 16, 32, 64] if args.count else [1, 2])))
    if not (0 < args.scale < 1e6 and min(args.ranks[0], *args.emulate, args.repeats) > 0):
        parser.error("--ranks, --emulate, --scale and --repeats must be positive")
    if "{ranks}" not in args.launcher:
        parser.error('--launcher needs {ranks} where the count goes, as in "srun -n {ranks}"')
    if launched_ranks() > 1:
        parser.error("start this script as one process; it launches the ranks with --launcher")
    if args.quick:
        args.scale, args.repeats = args.scale / 100, 1
    return args


def count(args: argparse.Namespace) -> None:
    page = Page(args.update, ["counts", "model"], args.quick)
    unknowns = max(round(100_000 * args.scale), 4 * args.ranks[-1], 240)
    page.show("counts", counting.counts(unknowns, args.ranks))
    sizes, budget = ((1, 1024), 0) if args.quick else ((1, 4, 16, 64, 1024), 1)
    page.show("model", counting.model(10 * unknowns, sizes, budget))


def time_ranks(args: argparse.Namespace) -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise BenchmarkError("the plot needs matplotlib: pip install matplotlib")
    from bench.plot import draw

    assemblies = [name for name in emulation.UNKNOWNS if name in args.cases]
    mat_types = [name for name in solves.CASES if name in args.cases]
    blocks = ["scaling"] * bool(assemblies) + ["solves"] * bool(mat_types)
    page = Page(args.update, blocks, args.quick)
    # The page's picture is that of the assemblies, so whole solves alone do not replace it.
    in_page = args.update and assemblies
    folder = args.update.parent / "images" if in_page else Path()
    folder.mkdir(exist_ok=True)
    table = args.csv or folder / "scaling.csv"
    picture = args.plot or folder / "scaling.png"
    check_writable(table, [".csv"])
    check_writable(picture, [".png", ".svg", ".pdf"])
    settings = {"launcher": args.launcher, "scale": args.scale, "repeats": args.repeats}
    assembly_rows = emulation.run(assemblies, emulated=args.emulate, real=args.ranks, **settings)
    if assemblies:
        text = emulation.tables(assembly_rows)
        if in_page and not args.plot:
            text = f"![The assemblies on emulated and on real ranks](images/scaling.png)\n\n{text}"
        page.show("scaling", text)
    solve_rows = solves.run(mat_types, args.ranks, **settings)
    if mat_types:
        page.show("solves", solves.tables(solve_rows))
    write_csv(assembly_rows + solve_rows, table)
    draw(assembly_rows, solve_rows, picture)


def main() -> int:
    args = arguments()
    try:
        (count if args.count else time_ranks)(args)
    except FAILURES as error:
        progress()
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
