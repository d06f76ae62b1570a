"""`igabem-petsc evaluate`."""

from __future__ import annotations

from argparse import Namespace
from functools import partial

import numpy as np

from ..._types import Array
from ...api.solution import load
from ...errors import InputError
from ...io.text import read_text
from ...io.units import coordinates, metres_in
from ...parallel.communicator import Communicator
from ...results.measured import physics_of
from ..console import Console
from ..fields import field_table, field_values
from ..outputs import check_outputs, field_writers, requested, write_outputs
from ..report import NOT_CONVERGED, UNCONVERGED, Report, effort
from ..si import add_physics

_STATISTICS = ("dofs", "iterations", "converged", "error_estimate", "seconds", "ranks")


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    return communicator.on_root(partial(_evaluate, arguments, console))


def _evaluate(arguments: Namespace, console: Console) -> Report:
    """Load the saved solution, write the files asked for, and report its values at the points."""
    paths = requested(arguments)
    check_outputs(paths, [path for path in (arguments.file, arguments.points) if path])
    solution = load(arguments.file)
    points = _points(arguments, solution.units, console)
    data = {name: getattr(solution, name) for name in _STATISTICS}
    physics = physics_of(solution)
    data.update(field_values(solution, points, physics))
    report = Report(data, [f"{arguments.file}: a saved {solution.domain} solution", effort(data)])
    if not solution.converged:
        report.lines.append(UNCONVERGED)
        report.status = NOT_CONVERGED
        report.failure = f"{arguments.file} holds a solve that missed its tolerance"
    if not arguments.json:
        report.lines += field_table(points, data, data["error_estimate"], physics)
    add_physics(report, physics)
    if paths:
        write_outputs(
            paths,
            field_writers(solution, arguments, solution.units, points),
            report,
            Communicator(),
            console,
        )
    return report


def _points(arguments: Namespace, units: str | None, console: Console) -> Array:
    """Those of --point, then those of --points; shape (n, 2), in the solution's `units`."""
    points = coordinates(arguments.point or [], units, "--point").reshape(-1, 2)
    if arguments.points is None:
        return points
    from ...io.drawings.points.table import read_table

    text = read_text(arguments.points)
    try:
        table = read_table(text)
    except InputError as error:
        raise InputError(f"{arguments.points}: {error}") from None
    factor = metres_in(table.units) / metres_in(units) if table.units and units else 1.0
    if factor != 1:
        console.note(f"{arguments.points} is in {table.units}, and is converted to {units}")
    elif table.units and not units:
        console.note(f"the solution has no units, so {arguments.points} is taken as it stands")
    return np.concatenate([points, factor * table.points])
