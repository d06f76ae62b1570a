"""`igabem-petsc capacitance`."""

from __future__ import annotations

from argparse import Namespace
from functools import partial
from typing import Any

import igabem_petsc as ig

from ...api.capacitance import matrix_title
from ...constants import EPSILON_0
from ...errors import InputError
from ...io.drawings import Drawing
from ...io.problem_file.spelling import nearest
from ...io.units import metres_in, quantity
from ...parallel.communicator import Communicator
from ...problem.physics.physics import Physics
from ...validation import as_positive
from ..attempts import Attempts
from ..console import Console
from ..hints import dielectric_notes, offering_dielectrics, skipped_hint
from ..inputs import dielectrics, drawing_physics, open_drawing
from ..outputs import check_outputs, field_writers, requested, write_outputs
from ..report import Report, counted, drawing_notes, figure, gap_warnings, matrix_lines
from ..si import add_physics, add_resistance, capitalised

VACUUM = 1e12 * EPSILON_0  # pF/m


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    """Read the drawing, solve for its matrix, write the files asked for, and return the report."""
    paths = requested(arguments)
    drawing = communicator.on_root(partial(_prepare, arguments, paths))
    names = list(drawing.conductors)
    wants_field = bool(paths.keys() - {"csv"})  # the table holds only the matrix
    # A planar matrix is the same at every scale, but a field in SI units is not.
    scaled = bool(arguments.axisymmetric or (arguments.physics and wants_field))
    physics = drawing_physics(arguments, drawing, scaled)
    if scaled:
        console.note(drawing.describe_scale(arguments.units))
    background = _background(arguments)
    voltages = _voltages(arguments.voltages or [(names[0], 1.0)], names)
    if arguments.voltages and not wants_field:
        console.note("--voltages sets only the field of --plot, --vtk and --save")
    for note in drawing_notes([(arguments.file, drawing)]):
        console.note(note)
    for warning in gap_warnings([(arguments.file, drawing)], "--gap"):
        console.complain(warning, "warning")

    attempts, materials = Attempts(communicator), dielectrics(arguments, drawing)
    with offering_dielectrics(drawing):
        result = attempts.run(
            ig.capacitance,
            drawing.conductors,
            **_filling(physics, background, materials),
            units=physics.units,
            axisymmetric=physics.axisymmetric,
            tolerance=arguments.tolerance,
            progress=console.progress,
        )
    for note in dielectric_notes(drawing):
        console.note(note)
    field = None
    if wants_field and not attempts.failures:
        field = attempts.field(result, voltages)
    report = attempts.report(f"{arguments.file}: {counted(len(names), 'conductor')}")
    _add_matrix(report, names, result, physics, background or 1.0)
    if materials:
        report.data["dielectrics"] = dict(arguments.dielectric)
    add_physics(report, physics)
    if paths:
        write_outputs(
            paths,
            field_writers(field, arguments, arguments.units or drawing.units, capacitance=result),
            report,
            communicator,
            console,
        )
    return report


def _add_matrix(
    report: Report, names: list[str], result: Any, physics: Physics, background: float
) -> None:
    """Put the `result` of `capacitance`, or None, into the JSON and the summary."""
    unit = physics.unit("capacitance") or ("pF" if physics.axisymmetric else "pF/m")
    report.data.update(conductors=names, capacitance=None, units=unit)
    report.data["conductivity" if physics.has("resistance") else "permittivity"] = background
    if len(names) == 2:
        report.data["mutual_capacitance"] = None
    if result is None:
        return
    report.data["capacitance"] = result.matrix
    title = matrix_title(physics) if physics.kind else f"Maxwell capacitance matrix in {unit}"
    filling = physics.name("coefficient") if physics.kind else "relative permittivity"
    report.lines += [
        "",
        f"{title}, at {filling} {background:.12g}:",
        *matrix_lines(names, result.matrix, result.error_estimate),
    ]
    if len(names) == 2:
        mutual = report.data["mutual_capacitance"] = -float(result.matrix[0, 1])
        value = figure(mutual, result.error_estimate)
        name = capitalised(physics.name("capacitance"))
        report.lines += ["", f"{name} between {names[0]} and {names[1]}: {value} {unit}"]
    add_resistance(report, physics, result)


def _background(arguments: Namespace) -> float | None:
    """The coefficient that the flags give the space between the conductors, or None.

    It is the --conductivity for heat and current, and else the relative --permittivity. Raises
    InputError for the flag that does not suit the physics.
    """
    if arguments.physics not in ("heat", "current"):
        if arguments.conductivity is not None:
            raise InputError("--conductivity needs --physics heat or --physics current")
        return arguments.permittivity
    if arguments.permittivity is not None:
        raise InputError(
            f"--physics {arguments.physics} has no --permittivity; give --conductivity"
        )
    if arguments.conductivity is None:
        return None
    kind = "conductivity" if arguments.physics == "current" else "number"
    return as_positive(quantity(arguments.conductivity, kind, "--conductivity"), "--conductivity")


def _filling(physics: Physics, background: float | None, others: list[Any]) -> dict[str, Any]:
    """The arguments of `capacitance` for the materials. With no physics they give picofarads."""
    materials = [ig.Material(None, background), *others] if background else others
    if physics.kind:
        return {"physics": physics.kind, "materials": materials}
    vacuum = VACUUM * (metres_in(physics.units) if physics.axisymmetric else 1)
    if others:
        return {"permittivity": vacuum, "materials": materials}
    return {"permittivity": vacuum * (background or 1)}


def _prepare(arguments: Namespace, paths: dict[str, str]) -> Drawing:
    if arguments.file.lower().endswith(".toml"):
        raise InputError(
            f'{arguments.file} is a problem file; give it report = ["capacitance"] and use `solve`'
        )
    check_outputs(paths, [arguments.file])
    drawing = open_drawing(arguments)
    if len(drawing.conductors) < 2 and not arguments.axisymmetric:
        raise InputError(
            f"{arguments.file} gives one conductor, {next(iter(drawing.conductors))!r}, and in 2D "
            "a single conductor has no capacitance. Draw or select its ground or return conductor "
            "too, on its own layer or with its own id" + skipped_hint(drawing)
        )
    return drawing


def _voltages(given: list[tuple[str, float]], names: list[str]) -> list[float]:
    """The voltage of each of the conductors `names`, in their order, for the field in the files.

    `given` has the pairs (name, volts) of --voltages. Either all have a name, and the other
    conductors are at 0, or none has and there is one for each conductor. Raises InputError
    otherwise.
    """
    if not any(name for name, _ in given) and len(given) == len(names):
        return [volts for _, volts in given]
    if not all(name for name, _ in given):
        raise InputError(
            f"--voltages needs either {len(names)} numbers, for {', '.join(names)}, "
            "or only pairs NAME=V"
        )
    voltages: dict[str, float] = {}
    for name, volts in given:
        alike = [name] if name in names else [n for n in names if n.casefold() == name.casefold()]
        if len(alike) != 1:
            raise InputError(f"--voltages: no conductor is called {name!r}; {nearest(name, names)}")
        if alike[0] in voltages:
            raise InputError(f"--voltages: {name!r} is given twice; keep one")
        voltages[alike[0]] = volts
    return [voltages.get(name, 0.0) for name in names]
