"""Words that go into output files."""

from __future__ import annotations

UNCONVERGED = "NOT CONVERGED"


def printable(name: str) -> str:
    """A name with a space for each character that XML, UTF-8 or one line cannot hold."""
    return "".join(c if c.isprintable() else " " for c in name)
