"""The scaling studies on tiny sizes, and the counts of the stand-in ranks."""

import csv
import operator
import sys
import time

import numpy as np
import pytest
import scaling
from bench import counting, emulation, ranks, shares, solves
from bench.report import BenchmarkError
from bench.standin import Job, StandIn, stored_bytes


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["scaling.py", *map(str, arguments)])
    return scaling.main()


@pytest.mark.usefixtures("mpiexec")
def test_studies_write_tables_csv_and_plot(tmp_path, monkeypatch, tables):
    page = tmp_path / "page.md"
    page.write_text("".join(f"<!-- {n} --><!-- /{n} -->" for n in ("machine", "scaling", "solves")))
    flags = "--quick --scale 0.25 --cases paper fast --emulate 1 16 --update"
    assert run(monkeypatch, *flags.split(), page) == 0
    rows = list(csv.DictReader((tmp_path / "images" / "scaling.csv").read_text().splitlines()))
    assert [(row["study"], row["ranks"], row["unknowns"], row["timed_ranks"]) for row in rows] == [
        ("emulated", "1", "50", "1"),
        ("real", "1", "50", "1"),
        ("emulated", "2", "50", "2"),
        ("real", "2", "50", "2"),
        ("emulated", "16", "50", "4"),
        ("strong", "1", "500", ""),
        ("weak", "1", "500", ""),
        ("strong", "2", "500", ""),
        ("weak", "2", "1000", ""),
    ]
    assert max(float(row["error"]) for row in rows[5:]) < 1e-9
    totals = np.array([float(row["total"]) for row in rows])
    bases = totals[[0, 1, 0, 1, 0, 5, 5, 5, 5]] / [1, 1, 2, 2, 16, 1, 1, 2, 1]
    assert [float(row["efficiency"]) for row in rows] == pytest.approx(bases / totals)
    assert totals[4] == pytest.approx(sum(float(rows[4][k]) for k in ("setup", "rows", "network")))
    assert (tmp_path / "images" / "scaling.png").read_bytes().startswith(b"\x89PNG")
    assert [len(table) for table in tables(page.read_text())] == [3, 2, 2, 2]
    computing = [float(rows[i]["setup"]) + float(rows[i]["rows"]) for i in (0, 4)]
    printed = float(tables(page.read_text())[0][2]["Without network"])
    assert printed == pytest.approx(computing[0] / computing[1] / 16, abs=0.006)
    assert "**Emulated:**" in page.read_text()


@pytest.mark.parametrize("name", emulation.UNKNOWNS)
def test_emulated_ranks_receive_what_the_others_compute(name):
    recording = shares.record(name, 120)
    replays = [shares.Replay(rank, 3, recording) for rank in range(3)]
    rows = [emulation.emulated_share(name, 120, one, shares.touched(4800)) for one in replays]
    joined = sum(array.nbytes for array in recording.joined)
    assert sum(row["received"] for row in rows) == 2 * joined > 0
    assert all(row["network"] > row["received"] / counting.BANDWIDTH for row in rows)


def test_a_share_with_wrong_entries_gives_no_time():
    recording = shares.record("paper", 120)
    recording.joined[0] *= 1.1
    with pytest.raises(BenchmarkError, match="paper, rank 1 of 3"):
        shares.time_share(
            "paper", 120, shares.Replay(1, 3, recording), shares.touched(4800), time.process_time
        )


def test_the_slowest_rank_counts_at_its_fastest():
    trials = [[{"total": total} for total in of_rank] for of_rank in ((9, 1), (3, 4), (2, 2))]
    assert emulation.slowest_rank(trials) == {"total": 3}


def test_samples_span_the_ranks():
    assert [emulation.sampled_ranks(size) for size in (1, 2, 16)] == [[0], [0, 1], [0, 5, 10, 15]]


@pytest.mark.parametrize("mat_type", ["dense", "shell"])
def test_whole_solves_are_accurate(mat_type):
    assert solves.timed_solve(mat_type, 24)["error"] < 1e-3


def test_a_launcher_that_starts_other_ranks_is_refused(monkeypatch):
    monkeypatch.setattr(ranks, "fresh", lambda *_, **__: {"ranks": 1})
    with pytest.raises(BenchmarkError, match="srun -n 4 gave 1 ranks, not 4"):
        solves.run(["fast"], [4], "srun -n {ranks}", 1, 1)


def test_stand_in_counts_the_rows_of_other_ranks():
    communicator = StandIn(1, 3, unknowns=10, boxes=7)  # the ranks own 0 to 2, 3 to 5 and 6 to 9
    communicator.scatter(3, np.array([2, 3, 5, 6, 9])).gather(np.ones(3))
    communicator.scatter(2, np.array([0, 1, 2])).add(np.ones((3, 4)))
    assert communicator.fetched.tolist() == [8, 0, 16]
    assert communicator.pushed.tolist() == [64, 0, 0]
    assert communicator.messages == 3


def test_an_array_and_its_views_count_once():
    array, seen = np.zeros(100), set()
    assert stored_bytes({"a": [array[:3], array], "b": (np.zeros(5, np.int32),)}, seen) == 820
    assert stored_bytes(array[5:], seen) == 0


def test_ranks_share_work_and_memory():
    job = Job(4800)
    whole, parts = job.rank(0, 1), [job.rank(rank, 4) for rank in range(4)]
    assert whole.communicator.messages == whole.communicator.summed == 0
    assert whole.flops <= sum(part.flops for part in parts) < 1.2 * whole.flops
    assert max(part.own_bytes for part in parts) < whole.own_bytes / 3
    assert {part.replicated_bytes for part in parts} == {whole.replicated_bytes}


def test_counts_and_model_say_what_they_are(tables, monkeypatch):
    monkeypatch.setattr(counting, "fresh", operator.call)
    counts, model = counting.counts(240, [1, 4]), counting.model(2400, [1024], 0)
    assert counts.startswith("Counted, not timed")
    assert [row["Messages"] != "0" for row in tables(counts)[0]] == [False, True]
    assert "A model, not a measurement" in model
    assert [row["Ranks"] for row in tables(model)[0]] == ["1,024"]
