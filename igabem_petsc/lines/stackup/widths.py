"""From a board file and some impedances to the widths on each signal layer."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ...errors import ConvergenceError, InputError
from ...io.boards import read_board
from ...io.units import quantity
from ...parallel.communicator import Communicator
from ...parallel.runtime import enter
from ...validation import as_list, as_positive
from .finish import etch_of, millimetres, with_masks
from .result import Stackup, TraceWidth
from .roles import reference_planes
from .search import SolvedWidth, WidthSearch
from .section import TraceSection, trace_section

Quantity = float | str
_TOLERANCE = 1e-4  # gives widths to about 0.1 µm, a hundredth of what a board house holds
_COARSEST = 1e-2  # a looser tolerance would leave less than the two digits that are printed
_USUAL_IMPEDANCE = 50.0


class _Outcome(NamedTuple):
    """The search for one target: its solve, or else why it has none."""

    solve: SolvedWidth | None
    failure: str | None = None
    converged: bool = True


class _Searched(NamedTuple):
    """The outcome of each target on one section, and all the solves that they took."""

    outcomes: dict[float, _Outcome]
    solves: list[SolvedWidth]


def stackup(
    board: str | os.PathLike[str],
    impedance: Quantity | Iterable[Quantity] | None = None,
    differential: Quantity | Iterable[Quantity] | None = None,
    *,
    spacing: str | None = None,
    gap: str | None = None,
    planes: str | Iterable[str] | None = None,
    layers: str | Iterable[str] | None = None,
    etch: Quantity | None = None,
    mask: Quantity | None = None,
    mask_permittivity: Quantity | None = None,
    mask_loss_tangent: Quantity | None = None,
    tolerance: float | None = None,
    comm: Any = None,
) -> Stackup:
    """Find the widths that give wanted impedances on each signal layer of a board. Collective.

    Lengths are texts with a unit, such as "0.15mm" or "4mil". The ranks share the layers' single
    traces and pairs, and each gets all the results.

    Args:
        board: the path of a KiCad board, or of a TOML table of its layers.
        impedance, differential: in Ω, one or several, of single traces and of pairs. With neither,
            the width for 50 Ω is found.
        spacing: between the feet of a pair's traces.
        gap: between the traces and ground that is poured beside them; by default there is none.
        planes: the names of the layers that are planes, in place of those that the board marks.
        layers: the names of the signal layers; by default all that are no planes.
        etch: by which each side of a trace is narrower at its top: a length, or a share of the
            copper's thickness such as "25%".
        mask, mask_permittivity, mask_loss_tangent: the solder mask's thickness, which may be 0, and
            its material, in place of the board's.
        tolerance: relative, of the impedances; 1e-4 by default, and at most 0.01.
        comm: the communicator, as for `solve`.

    Returns:
        A record whose `rows` have each `layer`, its `planes`, the `target`, and the `width` in mm.
        If a target is out of reach, its row has None and a `failure`. A row's `text()` is its
        problem file. The record's `notes` and `warnings` say what was assumed.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("board.toml").write_text('''layer = [
        ...     { type = "signal", thickness = "1oz" },
        ...     { type = "core", thickness = "1.5mm", permittivity = 4.4 },
        ...     { type = "plane", thickness = "1oz" },
        ... ]''')
        >>> (row,) = ig.stackup("board.toml", impedance=50).rows
        >>> print(row.layer, row.planes, f"{row.width:.2f} mm")
        L1 ('L2',) 2.83 mm
    """
    communicator = enter(comm)
    tolerance = _TOLERANCE if tolerance is None else as_positive(tolerance, "tolerance", 1)
    tolerance = min(tolerance, _COARSEST)
    targets = _targets(impedance, differential, spacing)
    beside = 0.0 if gap is None else _clearance(gap, "the gap")
    read = communicator.on_root(partial(read_board, board))
    mask_values = mask, mask_permittivity, mask_loss_tangent
    stack, notes = with_masks(read, *mask_values)
    names = ([str(name) for name in as_list(given)] for given in (planes, layers))
    references, unmarked = reference_planes(stack, *names)
    sections = []
    for index, its_planes in references.items():
        plain = trace_section(stack, index, its_planes)
        etched = replace(plain, etch=etch_of(stack[index], etch or 0), gap=beside)
        sections += [replace(etched, spacing=between) for between in targets]
    if all(len(section.planes) == 2 for section in sections):
        unused = any(value is not None for value in mask_values)
        notes = ["the mask is unused, since every trace lies between two planes"] * unused

    searched = _shared_searches(sections, targets, tolerance, communicator)
    outcomes = [
        (section, target, outcome)
        for section in sections
        for target, outcome in searched[section].outcomes.items()
    ]
    solves = [solve for one in searched.values() for solve in one.solves]
    failures = [outcome.failure for _, _, outcome in outcomes if not outcome.converged]
    warnings = [
        "the board marks no layer as a plane, so each layer's neighbours are taken as its planes; "
        "name the true ones with --planes"
    ] * (unmarked and sum(layer.is_copper for layer in stack) > 2)
    result = Stackup(
        rows=[_row(*one) for one in outcomes],
        layers=stack,
        notes=notes + _skipped_notes(sections),
        warnings=warnings,
        tolerance=tolerance,
        evaluations=len(solves),
        dofs=max((solve.dofs for solve in solves), default=0),
        iterations=max((solve.iterations for solve in solves), default=0),
        error_estimate=max((solve.error_estimate for solve in solves), default=None),
        converged=not failures,
    )
    if failures:
        raise ConvergenceError(str(failures[0]), result)
    return result


def _clearance(value: Any, what: str) -> float:
    if not (length := millimetres(value, what)):
        raise InputError(f"{what} must be above 0, or the metal touches")
    return length


def _targets(impedance: Any, differential: Any, spacing: Any) -> dict[float, list[float]]:
    """The impedances in Ω by the spacing in mm, which is 0 for single traces."""
    single, paired = (
        [as_positive(quantity(one, "impedance", what), what) for one in as_list(given)]
        for given, what in ((impedance, "an impedance"), (differential, "a differential impedance"))
    )
    if bool(paired) != (spacing is not None):
        raise InputError(
            "a differential impedance and the spacing of its pair go together, as in "
            "--differential 100 --spacing 0.15mm"
        )
    if not paired:
        return {0.0: single or [_USUAL_IMPEDANCE]}
    return ({0.0: single} if single else {}) | {_clearance(spacing, "the spacing"): paired}


def _shared_searches(
    sections: Sequence[TraceSection],
    targets: dict[float, list[float]],
    tolerance: float,
    communicator: Communicator,
) -> dict[TraceSection, _Searched]:
    """Each distinct section is searched by one rank, so no result depends on their number."""
    distinct = list(dict.fromkeys(sections))
    searched = communicator.map(
        lambda one: _search(one, targets[one.spacing], tolerance, communicator.alone), distinct
    )
    return dict(zip(distinct, searched, strict=True))


def _search(
    section: TraceSection, targets: Sequence[float], tolerance: float, comm: Any
) -> _Searched:
    """Find the width of a `section` for each of the `targets` in Ω, on the ranks of `comm`.

    Returns the outcome for each target, also if it is out of reach or does not converge, and all
    the solves.
    """
    search = WidthSearch(section, tolerance, comm)
    outcomes = {}
    for target in targets:
        try:
            solve, reached = search.find(target)
        except ConvergenceError as error:
            outcomes[target] = _Outcome(None, str(error), converged=False)
            continue
        except InputError as error:
            raise InputError(f"{target:g} ohm on {section.layer.title}: {error}") from None
        end = "narrow" if solve.impedance < target else "wide"
        failure = f"a width as {end} as {solve.width:.3g} mm gives {solve.impedance:.4g} ohm"
        outcomes[target] = _Outcome(solve) if reached else _Outcome(None, failure)
    return _Searched(outcomes, search.solves)


def _row(section: TraceSection, target: float, outcome: _Outcome) -> TraceWidth:
    """The table's row for one `target` in Ω. It has no width if the `outcome` is a failure."""
    row = TraceWidth(
        section.layer.name,
        planes=tuple(plane.name for plane in section.planes),
        quantity="differential_impedance" if section.spacing else "impedance",
        target=target,
        spacing=section.spacing or None,
        gap=section.gap or None,
        _section=section,
        failure=outcome.failure,
    )
    if not (solve := outcome.solve):
        return row
    top = solve.width - 2 * section.etch
    return replace(
        row, width=solve.width, top_width=top, impedance=solve.impedance, delay=solve.delay
    )


def _skipped_notes(sections: Sequence[TraceSection]) -> list[str]:
    """A sentence for each layer whose field reaches layers of copper that are no planes."""
    notes = []
    for section in sections:
        if skipped := sorted(one.title for one in section.below.skipped + section.above.skipped):
            notes.append(
                f"the widths on {section.layer.title} hold where there is no copper over or under "
                f"the traces on {', '.join(skipped)}"
            )
    return list(dict.fromkeys(notes))
