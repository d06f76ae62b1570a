"""Words that go into output files."""

from __future__ import annotations

UNCONVERGED = "NOT CONVERGED"
_LONGEST = 28  # characters of a name in a picture


def printable(name: str) -> str:
    """A name with a space for each character that XML, UTF-8 or one line cannot hold."""
    return "".join(c if c.isprintable() else " " for c in name)


def shortened(name: str) -> str:
    """A printable name that is short enough for a picture."""
    return printable(name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…")
