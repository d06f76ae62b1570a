"""The scaling study on tiny sizes, and the counts of the stand-in ranks."""

import csv
import operator
import sys

import numpy as np
import pytest
import scaling
from bench import counting, study
from bench.report import BenchmarkError
from bench.standin import Job, StandIn, stored_bytes


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["scaling.py", *map(str, arguments)])
    return scaling.main()


@pytest.mark.usefixtures("mpiexec")
def test_study_writes_tables_csv_and_plot(tmp_path, monkeypatch, tables):
    page = tmp_path / "page.md"
    page.write_text("<!-- machine --><!-- /machine -->\n<!-- scaling --><!-- /scaling -->")
    assert run(monkeypatch, "--quick", "--scale", 0.25, "--cases", "fast", "--update", page) == 0
    rows = list(csv.DictReader((tmp_path / "images" / "scaling.csv").read_text().splitlines()))
    assert [(row["study"], row["ranks"], row["unknowns"]) for row in rows] == [
        ("strong", "1", "500"),
        ("weak", "1", "500"),
        ("strong", "2", "500"),
        ("weak", "2", "1000"),
    ]
    assert max(float(row["error"]) for row in rows) < 1e-9
    one, _, strong, weak = (float(row["total"]) for row in rows)
    efficiencies = [float(row["efficiency"]) for row in rows]
    assert efficiencies == pytest.approx([1, 1, one / strong / 2, one / weak])
    assert (tmp_path / "images" / "scaling.png").read_bytes().startswith(b"\x89PNG")
    assert [len(table) for table in tables(page.read_text())] == [2, 2]


@pytest.mark.parametrize("name", ["symmetric", "element", "dense", "shell"])
def test_cases_solve_their_problems(name):
    case = study.CASES[name]
    assert case.error(case.solve(24)) < (2e-5 if case.on_parabola else 1e-3)


def test_a_launcher_that_starts_other_ranks_is_refused(monkeypatch):
    monkeypatch.setattr(study, "fresh", lambda *_, **__: {"ranks": 1})
    with pytest.raises(BenchmarkError, match="srun -n 4 gave 1 ranks, not 4"):
        study.run(["fast"], [4], "srun -n {ranks}", 1, 1)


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
