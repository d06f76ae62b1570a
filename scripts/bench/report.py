"""Markdown tables, the page that they fill, and progress on a terminal."""

import csv
import io
import os
import platform
import re
import shutil
import sys
import time
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import igabem_petsc as ig
from igabem_petsc.io.files import check_writable, replacing

Row = dict[str, Any]
_START = time.perf_counter()


class BenchmarkError(Exception):
    """A run failed, or was too inaccurate for its time to mean anything."""


FAILURES = BenchmarkError, ig.InputError, ig.SetupError, ig.ConvergenceError, OSError


def require(what: str, error: float, limit: float) -> float:
    """`error`, if it is within the limit."""
    if not error <= limit:
        raise BenchmarkError(f"{what}: the error {error:.2e} exceeds {limit:.2e}")
    return error


def progress(text: str = "") -> None:
    """Replace the status line, if there is a terminal; with no text, clear it."""
    if sys.stderr.isatty():
        line = text and f"[{time.perf_counter() - _START:.0f} s] {text}"
        width = shutil.get_terminal_size().columns - 1
        print(f"\r\033[K{line[:width]}", end="", file=sys.stderr, flush=True)


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 99.95 or not value else f"{value:#.3g}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 1 else f"{figure(1e3 * seconds)} ms"


def memory(count: float) -> str:
    unit, size = ("GB", 1e9) if count >= 1e9 else ("MB", 1e6) if count >= 1e6 else ("kB", 1e3)
    return f"{figure(count / size)} {unit}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Columns that start with a word are set left, the others right."""
    cells = [[f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in (header, *rows)]
    columns = []
    for title, *body in zip(*cells, strict=True):
        width = max(3, *map(len, [title, *body]))
        if any(re.match(r"[`A-Za-z]", cell) for cell in body[:1]):
            columns.append([cell.ljust(width) for cell in (title, "-" * width, *body)])
        else:
            columns.append([cell.rjust(width) for cell in (title, "-" * (width - 1) + ":", *body)])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def write_csv(rows: Sequence[Row], path: Path) -> None:
    """Write the rows, with a column for every key that any of them has."""
    text = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def machine() -> str:
    """The hardware and the versions."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    versions = [f"igabem_petsc {ig.__version__}", f"Python {platform.python_version()}"]
    for name in ("NumPy", "SciPy", "petsc4py", "mpi4py", "pyfmmlib", "fmm2dpy", "NGSolve"):
        versions += [f"{name} {found.version}" for found in metadata.distributions(name=name)][:1]
    return (
        f"{model[1] if model else platform.processor()} ({platform.machine()}), "
        f"{os.cpu_count()} cores, {memory(installed)}, {platform.system()}; "
        f"one thread a rank.\n{', '.join(versions)}."
    )


class Page:
    """Prints each named block, and writes it between its markers in the file, if there is one."""

    def __init__(self, path: Path | None, names: Iterable[str], quick: bool) -> None:
        self._path, self._quick = path, quick
        if path:
            check_writable(path)
            for name in ("machine", *names):
                self._around(name)
        self.show("machine", machine())

    def show(self, name: str, text: str) -> None:
        if self._quick and name != "machine":
            text += "\n\nTrial sizes (`--quick`): these times mean little."
        progress()
        print(f"## {name}\n\n{text}\n", flush=True)
        if self._path:
            before, after = self._around(name)
            with replacing(self._path) as file:
                file.write(f"{before}\n\n{text}\n\n{after}".encode())

    def _around(self, name: str) -> tuple[str, str]:
        text, start, end = self._path.read_text("utf-8"), f"<!-- {name} -->", f"<!-- /{name} -->"
        if text.count(start) != 1 or text.count(end) != 1 or text.index(end) < text.index(start):
            raise BenchmarkError(f"{self._path} needs one {start} and, after it, one {end}")
        return text[: text.index(start) + len(start)], text[text.index(end) :]
