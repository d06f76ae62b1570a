"""Strong and weak scaling of whole solves inside the S-shape, timed on real ranks."""

from collections.abc import Sequence

import igabem_petsc as ig
from igabem_petsc.parallel.runtime import get_communicator

from .cases import potential_error, solve_s_shape
from .measure import peak_memory
from .ranks import launch, oversubscribed, ranks_label
from .report import Row, duration, memory, progress, require, table

PHASES = ("weights", "assembly", "rhs", "solve")
_STUDIES = ("strong", "weak")
# For each `mat_type`: the unknowns, and the power of them by which the work grows.
CASES = {"dense": (10_000, 2), "shell": (6_000, 2), "fast": (200_000, 1)}


def timed_solve(mat_type: str, unknowns: int) -> Row | None:
    """On each rank: the faster of two solves, as the first meets cold memory. Rank 0 reports."""

    def solve(size: int) -> ig.Solution:
        return solve_s_shape(size, mat_type=mat_type, preconditioner="multilevel")

    communicator = get_communicator(None)
    crowded = oversubscribed(communicator)
    solve(24)
    solution = min((solve(unknowns) for _ in range(2)), key=lambda s: s.seconds)
    peak = max(communicator.allgather(peak_memory()))
    if communicator.rank > 0:
        return None
    return {
        "ranks": solution.ranks,
        "oversubscribed": crowded,
        "unknowns": solution.dofs,
        **{phase: solution.timings[phase] for phase in PHASES},
        "total": solution.seconds,
        "iterations": solution.iterations,
        "peak_bytes": peak,
        "error": potential_error(solution),
    }


def run(
    names: Sequence[str], counts: Sequence[int], launcher: str, scale: float, repeats: int
) -> list[Row]:
    """A row for each case, study and rank count; efficiencies are against the first count."""
    plan = [(name, study, ranks) for name in names for ranks in counts for study in _STUDIES]

    def job(name: str, study: str, ranks: int) -> tuple[str, int, int]:
        unknowns, order = CASES[name]
        growth = ranks / counts[0] if study == "weak" else 1
        return name, round(max(round(unknowns * scale), 50) * growth ** (1 / order)), ranks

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
    row = launch(timed_solve, name, unknowns, ranks=ranks, launcher=launcher)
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
                ranks_label(row),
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
