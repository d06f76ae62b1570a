"""The problem file or the drawing on the command line, read as the flags say."""

from __future__ import annotations

from argparse import Namespace

from ..errors import InputError
from ..io.drawings import Drawing, read_drawing
from ..io.drawings.scale import stated_unit
from ..io.physics import as_physics
from ..io.problem_file.problem import ProblemFile
from ..io.problem_file.reader import read_problem
from ..problem.materials import Material
from ..problem.physics.physics import Physics

SELECTORS = ("layer", "id", "gap", "encoding", "widths", "all_outlines", "drawing_units")


def open_problem(arguments: Namespace) -> ProblemFile:
    """The problem file on the command line, with what the flags replace in it."""
    names = [name.lower() for name, _ in arguments.set or ()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"--set: {twice[0]!r} is given twice; keep one")
    keys = {key: getattr(arguments, key) for key in ("physics", "units", "axisymmetric")}
    return read_problem(arguments.file, dict(arguments.set or ()), keys)


def drawing_physics(arguments: Namespace, drawing: Drawing, scaled: bool) -> Physics:
    """What the flags say of a drawing. It must have a unit if results are `scaled` by that."""
    if arguments.physics == "magnetostatics":
        raise InputError(
            "--physics magnetostatics needs currents or magnets, which a drawing alone does not "
            "have; name it in the [[material]] tables of a problem file, and use `solve`"
        )
    units = (
        drawing.length_unit(arguments.units) if scaled or arguments.units else stated_unit(drawing)
    )
    return as_physics(arguments.physics, units, bool(arguments.axisymmetric))


def open_drawing(arguments: Namespace) -> Drawing:
    """The drawing on the command line."""
    names = [name for name, _ in arguments.dielectric or ()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"--dielectric: {twice[0]!r} is given twice; keep one")
    selectors = {n: value for n in SELECTORS if (value := getattr(arguments, n)) is not None}
    selectors["axisymmetric"] = bool(getattr(arguments, "axisymmetric", False))
    return read_drawing(arguments.file, dielectrics=names, **selectors)


def dielectrics(arguments: Namespace, drawing: Drawing) -> list[Material]:
    """Those of --dielectric, in that order."""
    return [
        Material(drawing.dielectrics[n], value, name=n) for n, value in arguments.dielectric or ()
    ]
