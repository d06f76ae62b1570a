"""The one place that reads and decodes users' files."""

from __future__ import annotations

import codecs
import difflib
import os
import re
import stat
from pathlib import Path

from ..errors import FileError, InputError
from .limits import MAX_FILE_BYTES

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet workbook",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text",
}


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """The text of a file, without a byte-order mark and with "\\n" line ends."""
    return decode(read_bytes(path), str(path), encoding)[0]


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a regular file within the size limit."""
    try:
        # Checked before opening, because opening a pipe or a device can block.
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe, socket or device"
            raise InputError(f"{path} is {kind}; give the path of a regular file")
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1) if status.st_size <= MAX_FILE_BYTES else b""
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file{_similar_file(Path(path))}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}") from None
    if max(status.st_size, len(data)) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB; "
            "save only what the problem needs"
        )
    return data


def decode(
    data: bytes, name: str, encoding: str | None = None, declared: str | None = None
) -> tuple[str, bool]:
    """The text in `data`, and whether its code page had to be guessed.

    In order of trust: a byte-order mark, the user's `encoding`, the zero bytes of UTF-16 or
    UTF-32, valid UTF-8, the encoding `declared` in the file, and Windows-1252 as a guess. Code
    pages agree on digits, signs and separators, so the guess can misspell only a name.
    """
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise FileError(f"{name} is {kind}; save or unpack it as plain text")
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data)
    guessed = False
    if known:
        text = _strictly(data, known, name)
    elif (attempt := _attempt(data, "utf-8") or _attempt(data, declared or "ascii")) is not None:
        text = attempt
    else:
        text, guessed = data.decode("cp1252", errors="replace"), True
    # Tools stack marks when they convert a file, and DOS tools end one with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise FileError(f"{name} is not a text file (it holds zero bytes); save it as UTF-8 text")
    return re.sub("\r\r\n|\r\n?", "\n", text), guessed


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: mostly ASCII, so zero bytes fall in a pattern."""
    head = data[:4096]
    zero = tuple(2 * head[i::4].count(0) > len(head[i::4]) for i in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(zero)


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (LookupError, ValueError):
        return None


def _strictly(data: bytes, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise FileError(
            f"{name}, line {line}: the text is not valid {encoding}; save the file as UTF-8"
        ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"unknown encoding {encoding!r}; use a name such as 'utf-8' or 'cp1251'"
        ) from None


def _similar_file(path: Path) -> str:
    try:
        names = {name.casefold(): name for name in os.listdir(path.parent)}
    except OSError:
        return f" (there is no folder {path.parent})"
    close = difflib.get_close_matches(path.name.casefold(), names, n=1, cutoff=0.75)
    return f"; did you mean {names[close[0]]}?" if close else f" in {path.parent.absolute()}"
