"""What a format's reader hands over: the raw pieces and all it has to report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...extras import CAD
from .piece import DrawnItem, Piece

OTHER_WAY = "--all-outlines (all_outlines = true)"
_MOST_NAMED = 3  # elements in one note


@dataclass(frozen=True)
class Wide:
    """A stroke or a polyline with a width: the sources of its centre line, and its `outline`."""

    sources: set[DrawnItem]
    label: str
    matters: bool
    outline: Callable[[], list[Piece]]


@dataclass
class Sheet:
    pieces: list[Piece] = field(default_factory=list)
    units: str | None = None
    on_screen: bool = False  # whether the units are pixels of no stated size
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    # Unreadable entities stop the reading only if they are selected.
    faults: list[tuple[DrawnItem, str]] = field(default_factory=list)
    hidden: set[str] = field(default_factory=set)  # names of layers and groups not shown
    left_out: dict[str, str] = field(default_factory=dict)  # why, by layer or id
    wide: list[Wide] = field(default_factory=list)
    fills: dict[DrawnItem, str] = field(
        default_factory=dict
    )  # that may only fill an outline, by kind
    # The labels of elements, by the flag that would change their reading and the note's text.
    _assumed: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    def assume(self, label: str, fact: str, otherwise: str, flag: str = OTHER_WAY) -> None:
        """Note how an element was taken that could be meant in another way."""
        self._assumed.setdefault((flag, f"{fact}; {flag} {otherwise}"), []).append(label)

    def skip(self, kind: str, label: str, reason: str, source: DrawnItem) -> None:
        """Leave out an element that could be meant as an outline."""
        self.skipped[kind] += 1
        self.left_out.update(
            dict.fromkeys((*source.layers, *source.ids), f"{reason}, and is skipped")
        )
        self.assume(label, f"{reason}, and is skipped", "reads it")

    def all_notes(self) -> tuple[str, ...]:
        return (*self.notes, *self.assumptions())

    def assumptions(self, only: str | None = None) -> tuple[str, ...]:
        """The notes from `assume`: all, or those that the flag `only` would change."""
        notes = []
        for (flag, text), labels in self._assumed.items():
            if only not in (None, flag):
                continue
            first, *others = dict.fromkeys(labels)
            more = f" and {len(others) - _MOST_NAMED} more" * (len(others) > _MOST_NAMED)
            alike = f" (as with {', '.join(others[:_MOST_NAMED])}{more})" * bool(others)
            notes.append(f"{first}{alike} {text}")
        return tuple(notes)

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
    return CAD.load(name)
