"""The saved solution, as docs/output.md defines it. Every release must read every version."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._types import Array
from ...native.compiled import HIGHEST_POWER

FORMAT, VERSION = "igabem_petsc solution", 4

# Each array's type and shape; a letter is one length throughout.
ARRAYS: dict[str, tuple[str, tuple[str | int, ...]]] = {
    "curve_knots": ("<f8", ("K",)),
    "curve_points": ("<f8", ("P", 2)),
    "curve_weights": ("<f8", ("P",)),
    "span_points": ("<c16", ("S", "G")),
    "span_weights": ("<f8", ("S", "G")),
    "span_vertices": ("<i8", ("S", 2)),
    "span_continuity": ("<i8", ("S",)),
    "span_curve": ("<i8", ("S",)),
    "span_parameters": ("<f8", ("S", 2)),
    "span_chain": ("<i8", ("S",)),
    "chain_sides": ("<i8", ("L",)),
    "chain_face": ("<i8", ("L",)),
    "chain_twin": ("<i8", ("L",)),
    "chain_shift": ("<c16", ("L",)),
    "chain_two_sided": ("<i8", ("L",)),
    "chain_live": ("<i8", ("L", 2)),
    "face_material": ("<i8", ("F",)),
    "cell_span": ("<i8", ("C",)),
    "cell_start": ("<f8", ("C",)),
    "cell_end": ("<f8", ("C",)),
    "cell_power": ("<i8", ("C",)),
    "data": ("<f8", ("C", "n")),
    "charge": ("<f8", ("C", "n")),
    "dipole": ("<f8", ("C", "n")),
}
_MAX_NODES = 64


def require(condition: Any, what: str) -> None:
    """Raise ValueError, saying that `what` is wrong, unless the condition holds everywhere."""
    if not np.all(condition):
        raise ValueError(f"bad {what}")


def typed(table: Mapping[str, Any], key: str, kind: type) -> Any:
    """An entry of the header. A float that JSON cannot hold is the text "inf" or "nan"."""
    value = table[key]
    if kind is float and (type(value) is int or value in ("inf", "-inf", "nan")):
        value = float(value)
    require(type(value) is kind, key)
    return value


def number(value: float) -> float | str:
    """A float as `typed` reads it."""
    return float(value) if np.isfinite(value) else str(float(value))


def check_arrays(arrays: Mapping[str, Array], curves: int, converged: bool) -> None:
    """Refuse arrays that do not describe cells on a boundary of that many curves."""
    lengths: dict[str | int, int] = {2: 2}
    for name, array in arrays.items():
        shape, found = ARRAYS[name][1], array.shape
        require(
            len(found) == len(shape) and (0 not in found or name.startswith("curve")),
            f"shape of {name}",
        )
        expected = tuple(map(lengths.setdefault, shape, found))
        require(found == expected, f"shape of {name}")
        if converged or name not in ("charge", "dipole"):
            require(np.isfinite(arrays[name]), f"numbers in {name}")
    require(2 <= lengths["n"] <= _MAX_NODES and 2 <= lengths["G"] <= _MAX_NODES, "degree")
    for name, low, high in (
        ("span_vertices", 0, 2 * lengths["S"]),
        ("span_curve", 0, curves - 1),
        ("chain_sides", -1, 1),
        ("cell_power", 1, HIGHEST_POWER),
    ):
        require((low <= arrays[name]) & (arrays[name] <= high), name)
    for name, count in (("span_chain", lengths["L"]), ("cell_span", lengths["S"])):
        steps = np.diff(arrays[name], prepend=-1, append=count)
        require(np.isin(steps, (0, 1)).all() and steps[0] == steps[-1] == 1, name)
    require(arrays["span_weights"] > 0, "span_weights")
    start, end = arrays["cell_start"], arrays["cell_end"]
    first = np.diff(arrays["cell_span"], prepend=-1) > 0
    require(start == np.where(first, 0, np.roll(end, 1)), "cell_start")
    require((end[np.roll(first, -1)] == 0).all() and (np.abs(end) <= 1).all(), "cell_end")
