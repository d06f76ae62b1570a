"""The one unit of length of a problem file and of the drawings that it reads."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from ...errors import InputError
from .curves import Entry
from .problem import ProblemFile
from .regions import Filling
from .shapes import NamedCurves

Shaped = TypeVar("Shaped", Entry, Filling)


def with_scale(problem: ProblemFile) -> ProblemFile:
    """The problem, in its drawings' units if it has none of its own.

    Drawings in different units are refused. So is one that contradicts the file's `units`, if a
    result depends on the scale; if none does, the drawing gets a note.
    """
    if not problem.drawings:
        return problem
    from ..drawings.scale import disagreement, same_unit, stated_unit

    declared = [(source, drawing.units) for source, drawing in problem.drawings if drawing.units]
    for source, units in declared[1:]:
        first, first_units = declared[0]
        if not same_unit(first_units, units):
            raise InputError(
                f"{first} is in {first_units} and {source} is in {units}; coordinates are not "
                "converted, so save them in one unit. If a file states the wrong one, write the "
                "right one as `drawing_units` beside `file`"
            )
    if problem.units is None:
        stated = (stated_unit(drawing) for _, drawing in problem.drawings)
        return replace(problem, units=next(filter(None, stated), None))
    if problem.needs_scale:
        for source, drawing in problem.drawings:
            if clash := disagreement(drawing, problem.units):
                raise InputError(
                    f'{source} {clash}. If the drawing is right, write units = "{drawing.units}", '
                    "and give every other length in this file its own unit; if it is wrong, write "
                    f'drawing_units = "{problem.units}" beside `file`'
                )
    return replace(
        problem,
        entries=tuple(_noted(entry, problem.units) for entry in problem.entries),
        fillings=tuple(_noted(filling, problem.units) for filling in problem.fillings),
    )


def _noted(table: Shaped, units: str) -> Shaped:
    """A [[curve]] or a [[material]], with a note on its drawing if that is in other `units`."""
    from ..drawings.scale import disagreement

    shape: NamedCurves | None = table.shape
    if shape is None or shape.drawing is None:
        return table
    if not (clash := disagreement(shape.drawing, units)):
        return table
    notes = (*shape.drawing.notes, f"it {clash}; its coordinates are taken as they stand")
    return replace(table, shape=replace(shape, drawing=replace(shape.drawing, notes=notes)))
