"""The layers of a circuit board, from a KiCad board or a TOML table."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ..limits import MAX_FILE_BYTES
from ..text import decode, read_bytes
from .kicad import kicad_layers
from .layers import BoardLayer, checked_stack
from .table import table_layers

_KICAD = re.compile(r"(?:\s|#[^\n]*+)*+\(\s*kicad_pcb\b", re.IGNORECASE)


def read_board(path: str | os.PathLike[str]) -> tuple[BoardLayer, ...]:
    """The checked layers in a file, from top to bottom. Every error starts with its path."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in (".pro", ".sch") or (suffix.startswith(".kicad_") and "pcb" not in suffix):
        raise InputError(f"{path} is no board; give {path.with_suffix('.kicad_pcb').name}")
    text = decode(_beginning(path), str(path))[0]
    try:
        if not text or text.isspace():
            raise InputError("the file is empty; give a KiCad board, or a table of its layers")
        if _KICAD.match(text):
            return checked_stack(kicad_layers(text))
        if suffix == ".toml" or (suffix != ".kicad_pcb" and re.search(r"(?i)layer\s*[]=]", text)):
            return checked_stack(table_layers(text))
        raise InputError(
            "it does not begin with (kicad_pcb; give a KiCad board, or a .toml table of the layers"
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _beginning(path: Path) -> bytes:
    """The file's lines up to the size limit. KiCad writes the layers first, and boards pass it."""
    with suppress(OSError, ValueError):  # `read_bytes` says what is wrong
        if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
            with path.open("rb") as file:
                return file.read(MAX_FILE_BYTES).rpartition(b"\n")[0]
    return read_bytes(path)
