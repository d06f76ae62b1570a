"""Each rank's work, memory and messages in the fast solve, and a model of very many ranks."""

from collections.abc import Sequence
from math import log2

import numpy as np

from .cases import solve_s_shape
from .measure import fresh, peak_memory
from .report import duration, figure, memory, progress, table
from .standin import Job

# The network of a modest cluster.
LATENCY = 5e-6  # seconds a message
BANDWIDTH = 1e9  # bytes a second
_REDUCTIONS = 4  # in an iteration: three of CG, one of the preconditioner


def counts(unknowns: int, sizes: Sequence[int]) -> str:
    """The table for these rank counts, from building every rank in turn."""
    job, rows = Job(unknowns), []
    for size in sizes:
        ranks = []
        for rank in range(size):
            progress(f"counting rank {rank} of {size}")
            ranks.append(job.rank(rank, size))
        flops, communicators = (
            np.array([rank.flops for rank in ranks]),
            [rank.communicator for rank in ranks],
        )
        sent = sum(communicator.fetched for communicator in communicators) + [
            communicator.pushed.sum() for communicator in communicators
        ]
        rows.append(
            [
                size,
                figure(flops.max() / 1e6),
                f"{flops.max() / flops.mean():.2f}",
                memory(max(rank.own_bytes for rank in ranks)),
                memory(max(rank.replicated_bytes for rank in ranks)),
                memory(sent.max()),
                max(communicator.messages for communicator in communicators),
                memory(max(communicator.summed for communicator in communicators)),
            ]
        )
    header = ["Ranks", "Mflop a product", "Over the mean", "Own arrays", "Replicated"]
    title = f"Counted, not timed: {unknowns:,} unknowns; the largest value over the ranks."
    return f"{title}\n\n{table([*header, 'Sent', 'Messages', 'Summed'], rows)}"


def sample(unknowns: int, size: int, budget: float) -> dict[str, float]:
    """The middle rank of `size`, with the time that its messages would take."""
    Job(48).rank(0, 1)
    job = Job(unknowns)
    rank = job.rank(size // 2, size, budget)
    communicator, steps = rank.communicator, 2 * log2(size)  # up a tree and down again
    messages = communicator.messages + _REDUCTIONS * steps
    volume = communicator.fetched.sum() + communicator.pushed.sum() + communicator.summed * steps
    return {
        "setup": job.seconds + rank.setup_seconds,
        "compute": rank.iteration_seconds,
        "network": messages * LATENCY + volume / BANDWIDTH,
        "peak": peak_memory(),
    }


def model(unknowns: int, sizes: Sequence[int], budget: float) -> str:
    """The table for these rank counts, the first of which is the base of the speed-up."""
    iterations = solve_s_shape(min(unknowns, 2400), preconditioner="multilevel").iterations
    rows, totals = [], []
    for size in sizes:
        progress(f"model: one rank of {size:,}, {unknowns:,} unknowns")
        rank = fresh(sample, unknowns, size, budget)
        totals.append(rank["setup"] + iterations * (rank["compute"] + rank["network"]))
        times = [duration(rank[key]) for key in ("setup", "compute", "network")]
        speedup = figure(totals[0] / totals[-1])
        rows.append([size, *times, duration(totals[-1]), speedup, memory(rank["peak"])])
    header = ["Ranks", "Set-up", "Iteration, arithmetic", "Iteration, network", "Total"]
    title = (
        f"**A model, not a measurement:** {unknowns:,} unknowns, {iterations} iterations, "
        f"{LATENCY * 1e6:g} µs a message and {BANDWIDTH / 1e9:g} GB/s."
    )
    return f"{title}\n\n{table([*header, 'Speed-up', 'Peak a rank'], rows)}"
