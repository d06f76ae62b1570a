"""Three widths on each signal layer of an 8-layer board, by the whole command."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import igabem_petsc as ig

from . import ENVIRONMENT
from .measure import best
from .report import BenchmarkError, duration, progress, require, table

_FLAGS = "--impedance 50 --differential 90 100 --spacing 0.15mm --etch 25%"
_TOLERANCE = 1e-4  # the command's default
_USES = ("signal", "power", "signal", "power", "power", "signal", "power", "signal")
# By name: the laminates' thicknesses in mm, prepreg and core in turn; and the megabytes of tracks.
_BOARDS = {
    "Symmetric": ((0.1, 0.2, 0.2, 0.4, 0.2, 0.2, 0.1), 0),
    "No two layers alike": ((0.1, 0.2, 0.2, 0.4, 0.15, 0.25, 0.12), 0),
    "Symmetric, in a file of 50 MB": ((0.1, 0.2, 0.2, 0.4, 0.2, 0.2, 0.1), 50),
}
_TRACK = '(segment (start 101.6 76.2) (end 104.14 76.2) (width 0.15) (layer "F.Cu") (net 1))\n'


def run(quick: bool) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "board.kicad_pcb"
        for name, (laminates, megabytes) in list(_BOARDS.items())[: 1 if quick else None]:
            progress(f"stackup: {name}")
            path.write_text(_board(laminates, megabytes))
            seconds, data = best(partial(_command, path), 0 if quick else 8)
            error = require(
                name, _largest_miss(path, data["rows"][: 1 if quick else None]), _TOLERANCE
            )
            rows.append(
                [name, len(data["rows"]), data["evaluations"], f"{error:.0e}", duration(seconds)]
            )
    return table(["Board", "Widths", "Solves", "Largest miss", "Start to end"], rows)


def _board(laminates: tuple[float, ...], megabytes: int) -> str:
    """The text of a KiCad board with 20 µm of solder mask."""
    names = ["F.Cu", *(f"In{k}.Cu" for k in range(1, 7)), "B.Cu"]
    declared = [f'({k} "{n}" {use})' for k, (n, use) in enumerate(zip(names, _USES, strict=True))]
    stack = ['(layer "F.Mask" (thickness 0.02) (epsilon_r 3.8))']
    for k, name in enumerate(names):
        stack.append(f'(layer "{name}" (thickness {0.0175 if "In" in name else 0.035}))')
        if k < len(laminates):
            kind, permittivity = ("core", 4.5) if k % 2 else ("prepreg", 4.1)
            values = f"(type {kind}) (thickness {laminates[k]}) (epsilon_r {permittivity})"
            stack.append(f'(layer "dielectric {k + 1}" {values})')
    stack.append(stack[0].replace("F.", "B."))
    tracks = _TRACK * (megabytes * 10**6 // len(_TRACK))
    lines = ["(kicad_pcb (layers", *declared, ") (setup (stackup", *stack, "))", tracks, ")"]
    return "\n".join(lines)


def _command(path: Path) -> dict[str, Any]:
    """The command's JSON, from a process of its own."""
    command = [sys.executable, "-m", "igabem_petsc", "stackup", path, *_FLAGS.split(), "--json"]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
    if done.returncode:
        raise BenchmarkError(f"`stackup` ended with status {done.returncode}\n{done.stderr}")
    return json.loads(done.stdout)


def _largest_miss(path: Path, rows: list[dict[str, Any]]) -> float:
    """How far the `rows` miss their targets, relatively, in far finer solves at their widths."""
    sections = ig.stackup(path, 50, [90, 100], spacing="0.15mm", etch="25%").rows
    problem = path.with_suffix(".toml")
    misses = []
    for row, section in zip(rows, sections, strict=False):
        problem.write_text(section.text())
        line = ig.CrossSection(problem, width=row["width"]).solve(tolerance=_TOLERANCE / 1000)
        misses.append(abs(getattr(line, row["quantity"]) / row["target"] - 1))
    return max(misses)
