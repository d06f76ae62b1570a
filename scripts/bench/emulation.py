"""Strong scaling of the dense assemblies: emulated on many ranks, and checked on real ones.

A rank's rows do not depend on the others', so its share can be timed alone. The time of P ranks
is that of the slowest, plus a model of the network for the weights that they exchange.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from math import log2

import numpy as np

from igabem_petsc._types import Reals
from igabem_petsc.parallel.runtime import get_communicator

from .counting import BANDWIDTH, LATENCY
from .ranks import launch, oversubscribed, ranks_label
from .report import Row, duration, memory, progress, table
from .shares import Replay, record, time_share, touched

# `element` would take over a minute on one rank at the others' size.
UNKNOWNS = {"paper": 20_000, "symmetric": 20_000, "element": 4_000}
_FEWEST_UNKNOWNS = 50
_WARM_UP = 200  # unknowns of an untimed matrix that fills the tables of Gauss rules


def sampled_ranks(size: int) -> list[int]:
    """The ranks to time: a quarter and at least three, evenly spaced from the first to the last."""
    count = min(size, max(3, size // 4))
    return np.linspace(0, size - 1, count).round().astype(int).tolist()


def emulated_share(name: str, unknowns: int, communicator: Replay, storage: Reals) -> Row:
    """One rank's CPU seconds, and those that its exchanges would take on the network."""
    share = time_share(name, unknowns, communicator, storage, time.process_time)
    latency = communicator.collectives * log2(communicator.size) * LATENCY
    network = latency + communicator.received / BANDWIDTH
    total = share.setup + share.rows + network
    return asdict(share) | {"total": total, "network": network, "received": communicator.received}


def real_shares(name: str, unknowns: int) -> Row | None:
    """On each real rank: its wall seconds. Rank 0 reports those of the slowest."""
    communicator = get_communicator(None)
    mine = communicator.share(unknowns)
    communicator.allgather(None)  # the ranks start together
    start = time.perf_counter()
    storage = touched((mine.stop - mine.start) * unknowns)
    first_touch = max(communicator.allgather(time.perf_counter() - start))
    time_share(name, _WARM_UP, communicator, touched(_WARM_UP**2), time.perf_counter)
    share = time_share(name, unknowns, communicator, storage, time.perf_counter)
    slowest = max(communicator.allgather(share), key=lambda share: share.setup + share.rows)
    row = asdict(slowest) | {
        "first_touch": first_touch,
        "total": slowest.setup + slowest.rows,
        "ranks": communicator.size,
        "oversubscribed": oversubscribed(communicator),
    }
    return row if communicator.rank == 0 else None


def run(
    names: Sequence[str],
    *,
    emulated: Sequence[int],
    real: Sequence[int],
    launcher: str,
    scale: float,
    repeats: int,
) -> list[Row]:
    """A row for each assembly and each emulated and real rank count, from its slowest rank."""
    sizes = {name: max(round(UNKNOWNS[name] * scale), _FEWEST_UNKNOWNS) for name in names}
    recordings = {name: record(name, sizes[name]) for name in names}
    storage = touched(max(sizes.values(), default=0) ** 2)
    trials: dict[tuple[str, str, int], dict[int, list[Row]]] = defaultdict(
        lambda: defaultdict(list)
    )
    # Whole rounds repeat, so that a slow spell of the machine cannot hit one job alone.
    for turn in range(repeats):
        for name, unknowns in sizes.items():
            for size in sorted({*emulated, *real}):
                progress(f"round {turn + 1}, {name}: {size} emulated ranks")
                for rank in sampled_ranks(size):
                    communicator = Replay(rank, size, recordings[name])
                    share = emulated_share(name, unknowns, communicator, storage)
                    trials[name, "emulated", size][rank].append(share)
                if size in real:
                    progress(f"round {turn + 1}, {name}: {size} real ranks")
                    share = launch(real_shares, name, unknowns, ranks=size, launcher=launcher)
                    trials[name, "real", size][0].append(share)
    rows = [
        {"case": name, "study": study, "ranks": size, "unknowns": sizes[name]}
        | {"timed_ranks": size if study == "real" else len(by_rank)}
        | slowest_rank(list(by_rank.values()))
        for (name, study, size), by_rank in trials.items()
    ]
    firsts: dict[tuple[str, str], Row] = {}
    for row in rows:
        first = firsts.setdefault((row["case"], row["study"]), row)
        row["efficiency"] = first["ranks"] * first["total"] / (row["ranks"] * row["total"])
    return rows


def slowest_rank(trials: Sequence[Sequence[Row]]) -> Row:
    """Of each rank's fastest trial, the slowest."""
    fastest = [min(of_rank, key=lambda row: row["total"]) for of_rank in trials]
    return max(fastest, key=lambda row: row["total"])


def _computing(row: Row) -> float:
    return row["setup"] + row["rows"]


def tables(rows: list[Row]) -> str:
    """The emulated runs, and then the real ones beside them."""
    emulated = {(row["case"], row["ranks"]): row for row in rows if row["study"] == "emulated"}
    firsts = {row["case"]: row for row in reversed(emulated.values())}

    def without_network(row: Row) -> float:
        first = firsts[row["case"]]
        return first["ranks"] * _computing(first) / (row["ranks"] * _computing(row))

    emulated_cells = [
        [
            f"`{row['case']}`",
            row["unknowns"],
            row["ranks"],
            row["timed_ranks"],
            *(duration(row[key]) for key in ("setup", "rows")),
            memory(row["received"]),
            *(duration(row[key]) for key in ("network", "total")),
            f"{row['efficiency']:.2f}",
            f"{without_network(row):.2f}",
        ]
        for row in emulated.values()
    ]
    emulated_header = ["Assembly", "Unknowns", "Ranks", "Timed", "Set-up", "Rows", "Received"]
    emulated_header += ["Network", "Total", "Efficiency", "Without network"]
    real_cells = [
        [
            f"`{row['case']}`",
            ranks_label(row),
            *(duration(row[key]) for key in ("setup", "rows", "total")),
            f"{row['total'] / emulated[row['case'], row['ranks']]['total']:.2f}",
            f"{row['efficiency']:.2f}",
            duration(row["first_touch"]),
        ]
        for row in rows
        if row["study"] == "real"
    ]
    real_header = ["Assembly", "Ranks", "Set-up", "Rows", "Total", "Over the emulated"]
    real_header += ["Efficiency", "First touch"]
    title = (
        "**Emulated:** each rank is timed alone, and the network is a model of "
        f"{LATENCY * 1e6:g} µs a message and {BANDWIDTH / 1e9:g} GB/s."
    )
    parts = title, table(emulated_header, emulated_cells), "**Real ranks:**"
    return "\n\n".join([*parts, table(real_header, real_cells)])
