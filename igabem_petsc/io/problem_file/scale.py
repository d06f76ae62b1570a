"""The one unit of length of a problem file and of the drawings that it reads."""

from __future__ import annotations

from dataclasses import replace

from ...errors import InputError
from .problem import ProblemFile
from .shapes import NamedCurves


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
    # A file with a `ground` is a line's, whose loss depends on the scale.
    if problem.depends_on_scale or any(entry.ground for entry in problem.entries):
        for source, drawing in problem.drawings:
            if clash := disagreement(drawing, problem.units):
                raise InputError(
                    f'{source} {clash}. If the drawing is right, write units = "{drawing.units}", '
                    "and give every other length in this file its own unit; if it is wrong, write "
                    f'drawing_units = "{problem.units}" beside `file`'
                )
    return replace(
        problem,
        entries=tuple(replace(e, shape=_noted(e.shape, problem.units)) for e in problem.entries),
        fillings=tuple(
            replace(f, shape=f.shape and _noted(f.shape, problem.units)) for f in problem.fillings
        ),
    )


def _noted(shape: NamedCurves, units: str) -> NamedCurves:
    """A shape, with a note on its drawing if that states other `units`."""
    from ..drawings.scale import disagreement

    if shape.drawing is None or not (clash := disagreement(shape.drawing, units)):
        return shape
    notes = (*shape.drawing.notes, f"it {clash}; its coordinates are taken as they stand")
    return replace(shape, drawing=replace(shape.drawing, notes=notes))
