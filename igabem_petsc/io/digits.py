"""Numbers and matrices, rounded to the digits that their error estimate supports."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence

import numpy as np

from .._types import Array


def figure(value: float, error: float | None, scale: float = 0.0) -> str:
    """`value` to the last digit that twice a relative `error` in numbers of size `scale` leaves."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else f"{value:g}"
    error = 1e-10 if error is None or not math.isfinite(error) else min(max(error, 1e-14), 1e-2)
    noise = 2 * error * max(abs(value), scale)
    if abs(value) <= noise:
        return "0"
    digits = math.floor(math.log10(abs(value))) - math.ceil(math.log10(noise)) + 1
    return f"{value:.{max(digits, 1)}g}"


def matrix_cells(names: Sequence[str], matrix: Array, error: float | None) -> list[list[str]]:
    """A symmetric matrix under and beside its names; `error` is relative to √(Aᵢᵢ Aⱼⱼ)."""
    sizes = np.sqrt(np.nan_to_num(np.abs(matrix.diagonal()), posinf=0))
    rows = [
        [
            name,
            *(
                figure(matrix[min(i, j), max(i, j)], error, sizes[i] * sizes[j])
                for j in range(len(names))
            ),
        ]
        for i, name in enumerate(names)
    ]
    return [["", *names], *rows]


def html_table(caption: str, rows: Sequence[Sequence[str]], header: bool = True) -> str:
    """With the first column, and with a `header` the first row, as headings."""

    def cell(text: str, heading: bool) -> str:
        return "<{0}>{1}</{0}>".format("th" if heading else "td", html.escape(text))

    lines = (
        "".join(cell(text, not j or (header and not i)) for j, text in enumerate(row))
        for i, row in enumerate(rows)
    )
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><caption>{html.escape(caption)}</caption>{body}</table>"
