#!/usr/bin/env python3
"""Measure the solver on one rank and one thread, and print Markdown tables.

docs/performance.md describes each benchmark. One that misses its accuracy gives no table.
"""

import argparse
import sys
from pathlib import Path

from bench import (
    boards,
    collocation,
    dense,
    derivatives,
    eddy,
    fast,
    iterations,
    lines,
    peer,
    reference,
    regions,
    revolution,
    small,
    stackup,
    trust,
)
from bench.report import FAILURES, Page, progress

from igabem_petsc.parallel.launch import launched_ranks

PARTS = {
    part.__name__.removeprefix("bench."): part
    for part in (
        peer,
        regions,
        revolution,
        lines,
        eddy,
        stackup,
        dense,
        fast,
        iterations,
        small,
        reference,
        trust,
        boards,
        derivatives,
        collocation,
    )
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:12} {part.__doc__}" for name, part in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("names", nargs="+", choices=[*PARTS, "all"], metavar="NAME", help="see below, or all")
    add("--quick", action="store_true", help="tiny sizes, to try the script")
    add("--update", type=Path, metavar="PAGE", help="also write the tables into this page")
    add("--seed", type=int, metavar="N", help="with trust alone: show each check of this problem")
    add("--jobs", type=int, default=1, metavar="N", help="with trust alone: use N processes")
    add(
        "--family",
        choices=trust.FAMILY_NAMES,
        metavar="NAME",
        help="with trust alone: 300 seeds of this family",
    )
    args = parser.parse_args()
    if launched_ranks() > 1:
        parser.error("these are benchmarks of one rank; scripts/scaling.py measures several")
    if args.jobs != 1 and (args.jobs < 1 or args.names != ["trust"] or args.seed is not None):
        parser.error("--jobs takes a number from 1 on, and goes with `trust` alone, without --seed")
    if args.family and (args.names != ["trust"] or args.update):
        parser.error("--family goes with `trust` alone, without --update")
    if args.seed is not None:
        if args.names != ["trust"] or args.quick or args.update or args.seed < 0:
            parser.error("--seed takes a number from 0 on, and goes with `trust` alone")
        return _repeat(args.seed, args.family)
    names = list(PARTS) if "all" in args.names else args.names
    try:
        page = Page(args.update, names, args.quick)
    except FAILURES as error:
        parser.error(str(error))
    failed = False
    for name in names:
        try:
            options = {"jobs": args.jobs, "family": args.family} if PARTS[name] is trust else {}
            page.show(name, PARTS[name].run(args.quick, **options))
        except FAILURES as error:
            progress()
            print(f"error: {name}: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def _repeat(seed: int, family: str | None) -> int:
    try:
        print(trust.repeat(seed, family))
    except FAILURES as error:
        print(f"error: trust: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
