"""Dense assembly against element by element, against the logarithm, and its memory."""

from functools import partial
from typing import Any

import numpy as np
import parabola
from paper_report import measure

import igabem_petsc as ig

from .cases import TUNED_RULES, parabola_mesh, solve_parabola
from .measure import best, fresh, peak_memory, petsc_options
from .report import duration, figure, memory, progress, require, table

_PAPER_RULES = (32, 32, 63)
_EQUAL = 1.1  # between errors
_ROUNDING = 2.5e-12  # what it adds to the error of 7.5e-12 that the rate gives at 2,562 unknowns
_BLOCK = 32_768  # doubles


def run(quick: bool) -> str:
    budget = 0 if quick else 5
    _assemble(22)
    parts = _against_element, _against_logarithm, _growth
    return "\n\n".join(part(quick, budget) for part in parts)


def _assemble(unknowns: int, graded: bool = False, **options: Any) -> None:
    space = ig.Space(parabola.curve, **parabola_mesh(unknowns, graded))
    ig.single_layer(space, mat_type="dense", **options).destroy()


def _error(unknowns: int, **options: Any) -> float:
    with petsc_options(ksp_type="preonly", pc_type="lu"):
        solution = solve_parabola(unknowns, mat_type="dense", **options)
    return measure(solution, parabola.exact_density, unknowns - 2)["relative_error"]


def _against_element(quick: bool, budget: float) -> str:
    small, large = (22, 82) if quick else (642, 2562)
    rows = []
    for unknowns, rules in (small, _PAPER_RULES), (small, TUNED_RULES), (large, TUNED_RULES):
        progress(f"dense: {unknowns:,} unknowns, element by element with {rules}")
        baseline = {"assembly": "element", "element_rules": rules}
        errors = _error(unknowns), _error(unknowns, assembly="paper"), _error(unknowns, **baseline)
        require(
            f"equal accuracy at {unknowns} unknowns", max(errors), _EQUAL * min(errors) + _ROUNDING
        )
        seconds = [
            best(partial(_assemble, unknowns, **options), budget)[0]
            for options in ({}, {"assembly": "paper"}, baseline)
        ]
        ratios = [figure(seconds[2] / faster) for faster in seconds[:2]]
        cells = *map(duration, seconds), *ratios, *(f"{error:.2e}" for error in errors)
        rows.append([unknowns, str(rules), *cells])
    names = "`symmetric`", "`paper`", "`element`"
    header = ["Unknowns", "`element_rules`", *names, *(f"Over {name}" for name in names[:2])]
    return table([*header, *(f"E_R, {name}" for name in names)], rows)


def _logarithms(count: int) -> None:
    block, out = np.linspace(0.1, 4, _BLOCK), np.empty(_BLOCK)
    for start in range(0, count, _BLOCK):
        np.log(block[: count - start], out=out[: count - start])


def assembly_memory(unknowns: int, graded: bool) -> int:
    """The rise of the peak over that of a warm process."""
    _assemble(22)
    before = peak_memory()
    _assemble(unknowns, graded)
    return peak_memory() - before


def _against_logarithm(quick: bool, budget: float) -> str:
    unknowns, rows = 322 if quick else 5122, []
    for graded in False, True:
        name, mesh = "graded" if graded else "uniform", parabola_mesh(unknowns, graded)
        progress(f"dense: {unknowns:,} unknowns, {name}")
        basis = ig.Basis(2, mesh["knots"]) if graded else ig.Basis.uniform(2, mesh["elements"])
        nodes = len(ig.quadrature_nodes(basis))
        ours = best(partial(_assemble, unknowns, graded), budget)[0]
        logs = best(partial(_logarithms, nodes**2), budget / 2)[0]
        peak = fresh(assembly_memory, unknowns, graded)
        times = duration(ours), duration(logs), figure(ours / logs)
        rows.append([name, unknowns, nodes, *times, memory(peak), figure(peak / 8 / unknowns**2)])
    header = ["Knots", "Unknowns", "N_quad", "`symmetric`", "`numpy.log`", "Ratio"]
    return table([*header, "Peak memory", "Peak / matrix"], rows)


def _growth(quick: bool, budget: float) -> str:
    rows = []
    for unknowns in (102, 202) if quick else (1_002, 10_002, 100_002):
        progress(f"dense: the rules for {unknowns:,} unknowns")
        basis = ig.Basis.uniform(2, unknowns - 2)
        paper = best(partial(ig.weighted_rule, basis), budget / 5)[0]
        ours = solve_parabola(unknowns, mat_type="fast").timings["weights"]
        cells = [(duration(time), f"{figure(1e6 * time / unknowns)} µs") for time in (ours, paper)]
        rows.append([unknowns, *cells[0], *cells[1]])
    header = ["Unknowns", "Weights of a solve", "Over N", "`weighted_rule`", "Over N"]
    return table(header, rows)
