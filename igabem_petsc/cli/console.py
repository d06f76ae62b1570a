"""Everything the commands print: once, as plain text, whatever the terminal or the pipe does."""

from __future__ import annotations

import json
import math
import os
import shutil
import sys
import time
import unicodedata
from contextlib import suppress
from typing import Any, TextIO

import numpy as np

from ..parallel.launch import launched_rank, launched_ranks, launcher_has_terminal

PROGRAM = "igabem-petsc"
_REFRESH = 0.1  # seconds between progress lines
_NEW_LINE = 2.0  # the same where each stays on the screen
_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in several scripts


class Console:
    """Results on standard output and all else on standard error, from rank 0 only."""

    def __init__(self) -> None:
        # Until MPI has started, and if it cannot, only the launcher knows the rank.
        self.speaks = launched_ranks() == 1 or not launched_rank()
        self.quiet = False
        self._out = sys.stdout
        self._progress_width = 0
        self._progress_time = -math.inf

    def reserve_output(self) -> None:
        """Send all other writing to standard error, for good: PETSc prints even at exit."""
        with suppress(AttributeError, OSError, ValueError):  # a stream may be closed
            self._out.flush()
            reserved = os.fdopen(os.dup(1), "w", encoding="ascii")
            os.dup2(2, 1)
            self._out = reserved

    def print_lines(self, lines: list[str]) -> None:
        self._write(self._out, "".join(printable(line).rstrip() + "\n" for line in lines))

    def print_json(self, data: dict[str, Any]) -> None:
        self._write(self._out, json.dumps(_strict(data), allow_nan=False) + "\n")

    def note(self, message: str) -> None:
        if not self.quiet:
            self.complain(message, "note")

    def complain(self, message: str, kind: str = "error") -> None:
        with suppress(OSError):  # there is nowhere left to say so
            self._write(sys.stderr, f"{PROGRAM}: {kind}: {printable(message)}\n")

    @property
    def shows_progress(self) -> bool:
        watched = sys.stderr is not None and (sys.stderr.isatty() or launcher_has_terminal())
        return self.speaks and not self.quiet and watched

    def progress(self, message: str) -> None:
        """Replace the status line on a terminal, or add a line through a launcher."""
        direct = self.shows_progress and sys.stderr.isatty()
        due = self._progress_time + (_REFRESH if direct else _NEW_LINE)
        if not self.shows_progress or time.monotonic() <= due:
            return
        self._progress_time = time.monotonic()
        if direct:
            self._set_status(printable(message)[: shutil.get_terminal_size().columns - 1])
        else:  # Open MPI 5 holds back an unended line, and then prints it among the results
            with suppress(OSError):
                _put(sys.stderr, printable(message) + "\n")

    def _set_status(self, text: str) -> None:
        with suppress(OSError):
            _put(sys.stderr, f"\r{text:<{self._progress_width}}\r")
        self._progress_width = len(text)

    def _write(self, stream: TextIO | None, text: str) -> None:
        if self._progress_width:
            self._set_status("")
        if self.speaks and stream is not None:
            _put(stream, text)


def printable(text: str) -> str:
    """`text` with escapes for the characters that could steer a terminal or fake a line."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in _JOINERS or unicodedata.category(c) == "Zs" else ascii(c)[1:-1]
        for c in text
    )


def _put(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python would fail again when it flushes at exit.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough
            raise


def _strict(value: Any) -> Any:
    """Plain Python values, with None for the numbers that JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
