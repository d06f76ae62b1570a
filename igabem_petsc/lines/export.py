"""Files for circuit simulators: Touchstone 1, ngspice's model cards, and a table of RLGC."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .._types import Array
from ..errors import InputError
from ..io.export.table import write_rows
from ..io.files import PathLike, check_writable, replacing

_MOST_COUPLED = 8  # lines in ngspice's CPL model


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
) -> None:
    """`matrices` (F, 2n, 2n) at ascending frequencies."""
    check_touchstone(path, len(names))
    ports = (f"{name!a}, {end} end" for end in ("near", "far") for name in names)
    lines = [f"! A uniform line of {length:.12g} m"]
    lines += [f"! Port {k}: {port}" for k, port in enumerate(ports, 1)]
    lines.append(f"# Hz S RI R {reference:.12g}")
    for frequency, matrix in zip(frequencies, matrices, strict=True):
        # Two ports share one line, by columns. More go row by row, with four entries to a line.
        rows = [matrix.T.ravel()] if len(names) == 1 else matrix
        groups = [row[k : k + 4] for row in rows for k in range(0, len(row), 4)]
        texts = [_numbers(np.column_stack([group.real, group.imag]).ravel()) for group in groups]
        lines += [f"{float(frequency)!r} {texts[0]}", *(f"  {text}" for text in texts[1:])]
    _write(path, lines)


def write_spice(
    path: PathLike, names: Sequence[str], rlgc: Sequence[Array], length: float, frequency: float
) -> None:
    """The subcircuit `line`, with pins for the near ends, their ground, the far ends and theirs."""
    if len(names) > _MOST_COUPLED:
        raise InputError(
            f"ngspice couples at most {_MOST_COUPLED} lines, not {len(names)}; write Touchstone"
        )
    numbers = [*range(1, len(names) + 1), "ref"]
    pins = " ".join(f"{end}{k}" for end in ("near", "far") for k in numbers)
    element, model = ("Y1", "TXL") if len(names) == 1 else ("P1", "CPL")
    lines = [f"* A uniform line of {length:.12g} m, with its constants at {frequency:.12g} Hz"]
    lines += [f"* near{k}, far{k}: {name!a}" for k, name in enumerate(names, 1)]
    lines += [f".subckt line {pins}", f"{element} {pins} section"]
    lines.append(f".model section {model} length={length!r}")
    upper = np.triu_indices(len(names))
    lines += [
        f"+ {key}={_numbers(matrix[upper])}" for key, matrix in zip("RLGC", rlgc, strict=True)
    ]
    _write(path, [*lines, ".ends line"])


def write_rlgc(path: PathLike, frequencies: Array, rlgc: Sequence[Array]) -> None:
    """The upper triangles of the matrices (F, n, n), in columns such as L_1_2."""
    rows, columns = np.triu_indices(rlgc[0].shape[-1])
    header = [
        f"{key}_{i + 1}_{j + 1}" for key in "RLGC" for i, j in zip(rows, columns, strict=True)
    ]
    table = np.column_stack([frequencies, *(matrix[:, rows, columns] for matrix in rlgc)])
    write_rows(path, ["frequency", *header], table.tolist())


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(float(value)) for value in values)


def _write(path: PathLike, lines: list[str]) -> None:
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode("ascii"))
