"""Files for circuit simulators: Touchstone, and a table of RLGC."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .._types import Array
from ..io.export.table import write_rows
from ..io.files import PathLike, check_writable, replacing


def check_touchstone(path: PathLike, signals: int) -> None:
    """Readers take the number of ports from the suffix."""
    check_writable(path, [f".s{2 * signals}p"])


def write_touchstone(
    path: PathLike,
    names: Sequence[str],
    frequencies: Array,
    matrices: Array,
    length: float,
    reference: float,
    mixed_mode: bool,
) -> None:
    """Write `matrices` (F, 2n, 2n) at ascending frequencies; mixed modes need Touchstone 2."""
    ports = (f"{name!a}, {end} end" for end in ("near", "far") for name in names)
    lines = [f"! A uniform line of {length:.12g} m"]
    lines += [f"! Port {k}: {port}" for k, port in enumerate(ports, 1)]
    lines += ["[Version] 2.0"] * mixed_mode + [f"# Hz S RI R {reference:.12g}"]
    if mixed_mode:
        order = (f"{mode}{k},{k + 1}" for mode in "DC" for k in range(1, 2 * len(names), 2))
        lines += [
            f"[Number of Ports] {2 * len(names)}",
            f"[Number of Frequencies] {len(frequencies)}",
        ]
        lines += [f"[Mixed-Mode Order] {' '.join(order)}", "[Network Data]"]
    for frequency, matrix in zip(frequencies, matrices, strict=True):
        # Two ports share one line, by columns. More go row by row, with four entries to a line.
        rows = [matrix.T.ravel()] if len(names) == 1 else matrix
        groups = [row[k : k + 4] for row in rows for k in range(0, len(row), 4)]
        texts = [_numbers(np.column_stack([group.real, group.imag]).ravel()) for group in groups]
        lines += [f"{float(frequency)!r} {texts[0]}", *(f"  {text}" for text in texts[1:])]
    write_lines(path, lines + ["[End]"] * mixed_mode)


def write_rlgc(path: PathLike, frequencies: Array, rlgc: Sequence[Array]) -> None:
    """The upper triangles of the matrices (F, n, n), in columns such as L_1_2."""
    rows, columns = np.triu_indices(rlgc[0].shape[-1])
    header = [
        f"{key}_{i + 1}_{j + 1}" for key in "RLGC" for i, j in zip(rows, columns, strict=True)
    ]
    table = np.column_stack([frequencies, *(matrix[:, rows, columns] for matrix in rlgc)])
    write_rows(path, ["frequency", *header], table.tolist())


def frequency_text(hertz: float) -> str:
    """A frequency with the unit that suits it."""
    power = sum(int(hertz >= step) for step in (1e3, 1e6, 1e9))
    return f"{hertz / 1e3**power:g} {['', 'k', 'M', 'G'][power]}Hz"


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(float(value)) for value in values)


def write_lines(path: PathLike, lines: list[str]) -> None:
    """Write a file of ASCII text."""
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode("ascii"))
