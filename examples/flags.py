"""The examples' command line: their own flags beside PETSc's options, and their exit status."""

import argparse
import io
import sys
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import igabem_petsc as ig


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


def add_output_flags(parser):
    add = parser.add_argument
    add("--plot", metavar="FILE", type=picture, help="draw the solution as PNG, SVG or PDF")
    add("--json", action="store_true", help="print one JSON object instead of the table")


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


@contextmanager
def errors_as_messages():
    """End with one line, and the status 1 if not converged or 2 for bad input."""
    try:
        yield
    except (ig.InputError, ig.SetupError, ig.ConvergenceError) as error:
        if isinstance(error, ig.SetupError) or ig.rank() == 0:
            print(f"error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, ig.ConvergenceError) else 2)
