"""Strong and weak scaling, timed on real ranks."""

import csv
import io
import os
import shlex
import socket
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import parabola
from paper_report import measure

import igabem_petsc as ig
from igabem_petsc.io.files import replacing
from igabem_petsc.parallel.runtime import get_communicator

from .cases import TUNED_RULES, potential_error, solve_parabola, solve_s_shape
from .measure import fresh, peak_memory
from .report import BenchmarkError, duration, memory, progress, require, table

PHASES = ("weights", "assembly", "rhs", "solve")
_STUDIES = ("strong", "weak")
Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A solve whose work grows as the unknowns to the power `order`."""

    unknowns: int
    order: int
    mat_type: str
    assembly: str = "symmetric"
    on_parabola: bool = False

    def solve(self, unknowns: int) -> ig.Solution:
        solve = solve_parabola if self.on_parabola else solve_s_shape
        options = {"preconditioner": "multilevel"}
        if self.assembly != "symmetric":
            options = {"element_rules": TUNED_RULES}
        return solve(unknowns, mat_type=self.mat_type, assembly=self.assembly, **options)

    def error(self, solution: ig.Solution) -> float:
        if self.on_parabola:
            return measure(solution, parabola.exact_density, solution.dofs - 2)["relative_error"]
        return potential_error(solution)


CASES = {
    "paper": Case(3_842, 2, "dense", "paper", on_parabola=True),
    "symmetric": Case(3_842, 2, "dense", on_parabola=True),
    "element": Case(3_842, 2, "dense", "element", on_parabola=True),
    "dense": Case(10_000, 2, "dense"),
    "shell": Case(6_000, 2, "shell"),
    "fast": Case(200_000, 1, "fast"),
}


def timed_solve(name: str, unknowns: int) -> Row | None:
    """On each rank: the faster of two solves, as the first meets cold memory. Rank 0 reports."""
    communicator, case = get_communicator(None), CASES[name]
    hosts = Counter(communicator.allgather((socket.gethostname(), os.cpu_count())))
    case.solve(24)
    solution = min((case.solve(unknowns) for _ in range(2)), key=lambda s: s.seconds)
    peak = max(communicator.allgather(peak_memory()))
    if communicator.rank > 0:
        return None
    return {
        "ranks": solution.ranks,
        "oversubscribed": any(ranks > cores for (_, cores), ranks in hosts.items()),
        "unknowns": solution.dofs,
        **{phase: solution.timings[phase] for phase in PHASES},
        "total": solution.seconds,
        "iterations": solution.iterations,
        "peak_bytes": peak,
        "error": case.error(solution),
    }


def run(
    names: Sequence[str], counts: Sequence[int], launcher: str, scale: float, repeats: int
) -> list[Row]:
    """A row for each case, study and rank count; efficiencies are against the first count."""
    plan = [(name, study, ranks) for name in names for ranks in counts for study in _STUDIES]

    def job(name: str, study: str, ranks: int) -> tuple[str, int, int]:
        case, growth = CASES[name], ranks / counts[0] if study == "weak" else 1
        base = max(round(case.unknowns * scale), 50)
        return name, round(base * growth ** (1 / case.order)), ranks

    # Whole rounds repeat, so that a slow spell of the machine cannot hit one job alone.
    runs: dict[tuple[str, int, int], list[Row]] = {job(*entry): [] for entry in plan}
    for turn in range(repeats):
        for (name, unknowns, ranks), found in runs.items():
            progress(f"round {turn + 1}, {name}: {unknowns:,} unknowns on {ranks} ranks")
            found.append(_launch(name, unknowns, ranks, launcher))
    fastest = {key: min(found, key=lambda row: row["total"]) for key, found in runs.items()}
    rows = []
    for name, study, ranks in plan:
        first, row = fastest[job(name, study, counts[0])], fastest[job(name, study, ranks)]
        ideal = counts[0] / ranks if study == "strong" else 1
        efficiencies = {
            "assembly_efficiency": ideal * assembly_seconds(first) / assembly_seconds(row),
            "efficiency": ideal * first["total"] / row["total"],
        }
        rows.append({"case": name, "study": study} | row | efficiencies)
    return rows


def _launch(name: str, unknowns: int, ranks: int, launcher: str) -> Row:
    command = shlex.split(launcher.replace("{ranks}", str(ranks)))
    row = fresh(timed_solve, name, unknowns, launcher=command)
    if row["ranks"] != ranks:
        raise BenchmarkError(f"{shlex.join(command)} gave {row['ranks']} ranks, not {ranks}")
    require(f"{name} on {ranks} ranks", row["error"], max(1e-8, (10 / unknowns) ** 3))
    return row


def assembly_seconds(row: Row) -> float:
    return row["weights"] + row["assembly"]


def tables(rows: list[Row]) -> str:
    header = ["Case", "Ranks", "Unknowns", "Weights", "Assembly", "Right side", "Solve", "Total"]
    header += ["Peak a rank", "Efficiency, assembly", "Efficiency, total"]
    parts = []
    for study in "strong", "weak":
        cells = [
            [
                row["case"],
                f"{row['ranks']}{', oversubscribed' * row['oversubscribed']}",
                row["unknowns"],
                *(duration(row[key]) for key in (*PHASES, "total")),
                memory(row["peak_bytes"]),
                *(f"{row[key]:.2f}" for key in ("assembly_efficiency", "efficiency")),
            ]
            for row in rows
            if row["study"] == study
        ]
        parts += [f"{study.title()} scaling:", table(header, cells)]
    return "\n\n".join(parts)


def write_csv(rows: list[Row], path: Path) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())
