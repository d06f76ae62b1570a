"""A zip of one JSON header and NumPy arrays, read without trusting it."""

from __future__ import annotations

import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._types import Array
from ..files import PathLike, replacing

HEADER = "header.json"
MAX_BYTES = 16 * 2**30  # unpacked; a million unknowns take about 0.2 GB
_MAX_HEADER_BYTES = 64 * 2**20
_MAX_INFLATION = 200  # of the whole file, if another tool has compressed it


def write_archive(path: PathLike, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    """Members are uncompressed and undated, so equal contents give equal bytes."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header, indent=1, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def oversized(archive: zipfile.ZipFile, packed: int) -> bool:
    """Whether a file of `packed` bytes claims to unpack to more than the limits."""
    sizes = [(member.filename, member.file_size) for member in archive.infolist()]
    if any(name == HEADER and size > _MAX_HEADER_BYTES for name, size in sizes):
        return True
    return sum(size for _, size in sizes) > min(MAX_BYTES, 2**20 + _MAX_INFLATION * packed)


def read_header(archive: zipfile.ZipFile) -> Any:
    """The parsed header, or None if there is none."""
    if HEADER not in archive.namelist():
        return None
    with archive.open(HEADER) as member:
        return json.loads(member.read(_MAX_HEADER_BYTES))


def read_array(archive: zipfile.ZipFile, name: str, dtype: str) -> Array:
    """An array of the given type. Its own header is checked before any memory is taken."""
    entry = archive.getinfo(f"{name}.npy")
    with archive.open(entry) as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is not in version 1.0 of NumPy's format")
        shape, _, found = np.lib.format.read_array_header_1_0(member)
        if found != dtype or math.prod(shape) * found.itemsize != entry.file_size - member.tell():
            raise ValueError(f"{name} has the wrong type or length")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)
