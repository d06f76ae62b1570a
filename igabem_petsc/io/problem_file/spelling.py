"""The words of a problem file: how they are compared, and shown in messages."""

from __future__ import annotations

import difflib
import json
import unicodedata
from collections.abc import Collection


def shown(value: object) -> str:
    """`value` as TOML would have it, cut to a length that suits a message."""
    try:
        text = json.dumps(value, ensure_ascii=False, default=str)
    except (RecursionError, ValueError):
        return "a value too large to show"
    return text if len(text) <= 64 else f"{text[:48]} ... {text[-10:]}"


def nearest(word: str, valid: Collection[str]) -> str:
    """The valid word closest to `word`, as a question, or else all the valid words."""
    close = difflib.get_close_matches(word[:64], valid, n=1)
    return f"did you mean `{close[0]}`?" if close else f"choose from {', '.join(valid)}"


def plain(word: str) -> str:
    """A key or a keyword without the differences that carry no meaning."""
    return "_".join(
        unicodedata.normalize("NFKC", word).lower().replace("\u03bc", "u").replace("-", " ").split()
    )
