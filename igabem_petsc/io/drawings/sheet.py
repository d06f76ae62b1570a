"""What a format's reader hands over: the raw pieces and all it has to report."""

from __future__ import annotations

import importlib
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ...errors import SetupError
from .piece import Piece, Source


@dataclass
class Sheet:
    pieces: list[Piece] = field(default_factory=list)
    units: str | None = None
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    # Unreadable entities stop the reading only if they are selected.
    faults: list[tuple[Source, str]] = field(default_factory=list)
    hidden: set[str] = field(default_factory=set)  # names of layers and groups not shown

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_guessed_names(self) -> None:
        """Say so if a name depends on a code page that had to be guessed."""
        names = (name for piece in self.pieces for name in piece.source.names)
        if doubtful := next((name for name in names if not name.isascii()), None):
            self.note(
                f"the file is not UTF-8 and names no fitting code page; if {doubtful!r} is "
                "misspelt, give the encoding (such as cp1251 or cp932)"
            )


def cad_library(name: str) -> Any:
    """Import one of the packages of the `cad` extra."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise SetupError(
            f"reading this drawing needs {name} ({error}); install it with: "
            f"pip install {name.partition('.')[0]}"
        ) from None
