"""Tiny runs of the benchmarks: their tables and their accuracy, never their times."""

import operator
import re
import sys

import benchmark
import pytest
from bench import SCRIPTS, collocation, dense, derivatives, fast, iterations, peer, reference
from bench.peer_problems import PROBLEMS
from bench.report import BenchmarkError, Page

PAGE = SCRIPTS.parent / "docs" / "performance.md"


def column(rows, title):
    return [float(row[title].replace(",", "")) for row in rows]


def test_dense_is_compared_at_the_published_error(tables):
    element, logarithm, growth = tables(dense.run(quick=True))
    for title in "E_R, `symmetric`", "E_R, `paper`", "E_R, `element`":
        assert column(element, title) == pytest.approx([1.65e-5, 1.65e-5, 2.43e-7], rel=0.05)
    assert [row["Knots"] for row in logarithm] == ["uniform", "graded"]
    assert column(logarithm, "N_quad")[0] == 2 * 320 + 3  # ends, midpoints, and two more
    assert min(column(logarithm, "Peak / matrix")) >= 1
    assert len(growth) == 2


def test_fast_solves_and_fields_are_accurate(tables, monkeypatch):
    monkeypatch.setattr(fast, "fresh", operator.call)  # spares two starts of Python
    products, solves, fields = tables(fast.run(quick=True))
    assert column(products, "Unknowns") == column(solves, "Unknowns") == [240, 2400]
    assert max(column(solves, "Error")) < 1e-10
    assert max(column(fields, "Largest error")) < 2e-4


def test_iterations_tell_the_preconditioners_apart(tables):
    (counts,), times = tables(iterations.run(quick=True))
    for name in "Closed", "Open", "Graded":
        assert int(counts[name]) <= 40 < int(counts[f"{name}, Jacobi"])
    assert int(counts["Mixed"]) <= 100
    assert [row["Problem"] for row in times] == ["Dirichlet", "mixed"]


def test_reference_values_are_met(tables):
    (rows,) = tables(reference.run(quick=True))
    assert len(rows) == 16
    assert max(column(rows, "Error")) < 1e-3


def test_the_comparison_with_finite_elements_checks_our_errors(tables):
    (rows,) = tables(peer.run(quick=True))
    assert len(rows) == len(PROBLEMS)
    assert all(map(operator.le, column(rows, "Our error"), column(rows, "Tolerance")))


def test_derivatives_keep_their_promise_and_their_estimates(tables):
    times, (errors,) = tables(derivatives.run(quick=True))
    assert [row["100 control points"] for row in times] == ["Cubic spline"]
    assert float(errors["In estimates"]) < 1


def test_collocation_needs_a_mesh_like_galerkins(tables):
    (rows,) = tables(collocation.run(quick=True))
    assert [row["Problem"] for row in rows] == ["parabola", "S-shape"]
    for row in rows:
        assert int(row["Collocation's unknowns"]) <= 2 * int(row["Galerkin's unknowns"])


def test_update_fills_its_own_blocks_only(tmp_path, monkeypatch, capsys, tables):
    page = tmp_path / "page.md"
    blocks = [f"<!-- {name} -->\nold {name}\n<!-- /{name} -->" for name in ("machine", "small")]
    page.write_text("\nkept π\n".join([*blocks, "<!-- fast -->old fast<!-- /fast -->"]), "utf-8")
    monkeypatch.setattr(sys, "argv", ["benchmark.py", "small", "--quick", "--update", str(page)])
    assert benchmark.main() == 0
    text = page.read_text("utf-8")
    assert re.findall(r"old \w+|kept π", text) == ["kept π", "kept π", "old fast"]
    assert "NumPy" in text
    assert "`--quick`" in text
    assert tables(text) == tables(capsys.readouterr().out)
    (rows,) = tables(text)
    assert len(rows) == 4
    assert max(column(rows, "Error at (0.2, 0.1)")) < 1e-10
    assert column(rows, "Near the wall")[1] < 1e-10


def test_an_inaccurate_run_gives_no_table(monkeypatch, capsys):
    monkeypatch.setattr(dense, "TUNED_RULES", (3, 3, 5))
    monkeypatch.setattr(sys, "argv", ["benchmark.py", "dense", "--quick"])
    assert benchmark.main() == 1
    output = capsys.readouterr()
    assert "equal accuracy" in output.err
    assert "|" not in output.out


def test_the_page_has_a_block_for_every_table(tmp_path):
    page = tmp_path / "page.md"
    page.write_bytes(PAGE.read_bytes())
    Page(page, [*benchmark.PARTS, "scaling", "solves", "counts", "model"], quick=True)
    before = page.read_bytes()
    with pytest.raises(BenchmarkError, match="needs one <!-- other -->"):
        Page(page, ["other"], quick=True)
    assert page.read_bytes() == before
