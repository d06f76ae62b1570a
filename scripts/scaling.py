#!/usr/bin/env python3
"""Strong and weak scaling, phase by phase. Start it as one process: it launches the ranks.

With --count it needs no MPI: it counts each rank's work, memory and messages in the fast solve,
and models up to 1,024 ranks. docs/performance.md describes both.
"""

import argparse
import importlib.util
import sys
from pathlib import Path

from bench import counting, study
from bench.report import FAILURES, BenchmarkError, Page, progress

from igabem_petsc.io.files import check_writable
from igabem_petsc.parallel.launch import launched_ranks


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--ranks", type=int, nargs="+", help="by default 1 2, or with --count 1 4 8 16 32 64")
    add("--cases", nargs="+", choices=study.CASES, default=list(study.CASES), help="by default all")
    add("--launcher", default="mpiexec -n {ranks}", help='such as "srun -n {ranks}"')
    add("--scale", type=float, default=1, help="multiply the numbers of unknowns by this")
    add("--repeats", type=int, default=5, help="rounds of which the fastest counts (default 5)")
    add("--csv", type=Path, help="by default scaling.csv; with --update, beside the picture")
    add("--plot", type=Path, help="by default scaling.png; with --update, in the page's images/")
    add("--count", action="store_true", help="count and model, instead of timing")
    add("--quick", action="store_true", help="tiny sizes, to try the script")
    add("--update", type=Path, metavar="PAGE", help="also write the tables into this page")
    args = parser.parse_args()
    args.ranks = sorted(set(args.ranks or ([1, 4, 8, 16, 32, 64] if args.count else [1, 2])))
    if not (0 < args.scale < 1e6 and min(args.ranks[0], args.repeats) > 0):
        parser.error("--ranks, --scale and --repeats must be positive")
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

    page = Page(args.update, ["scaling"], args.quick)
    folder = Path()
    if args.update:
        folder = args.update.parent / "images"
        folder.mkdir(exist_ok=True)
    table, picture = args.csv or folder / "scaling.csv", args.plot or folder / "scaling.png"
    check_writable(table, [".csv"])
    check_writable(picture, [".png", ".svg", ".pdf"])
    rows = study.run(args.cases, args.ranks, args.launcher, args.scale, args.repeats)
    text = study.tables(rows)
    if args.update and not args.plot:
        text += "\n\n![Strong and weak scaling, and the phases' shares](images/scaling.png)"
    page.show("scaling", text)
    study.write_csv(rows, table)
    draw(rows, picture)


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
