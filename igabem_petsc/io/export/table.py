"""Results as CSV, with every number in the shortest form that reads back exactly."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._arrays import chunks
from ..._types import Array
from ...problem.conditions import Dirichlet, Neumann
from ...problem.domain import Domain
from ...problem.physics.physics import Physics
from ...results.harmonic import Harmonic, densities_of
from ...results.measured import physics_of
from ...results.traces import traces
from ..files import PathLike, replacing
from ..labels import UNCONVERGED, printable, title, with_unit, words


def write_csv(solution: Harmonic, path: PathLike, points: Any = None) -> None:
    """The potential and gradient at `points` (..., 2); with none, the values on the boundary."""
    columns = boundary_columns(solution) if points is None else _at_points(solution, points)
    count, texts = len(columns["x"]), dict[str, str]()
    for key in columns.keys() & {"name", "material"}:
        texts |= {name: _as_text(name) for name in set(columns[key])}
        columns[key] = np.array([texts[name] for name in columns[key]], object)
    physics = physics_of(solution)
    columns = {_heading(physics, key): column for key, column in columns.items()}
    if not solution.converged:
        columns["warning"] = np.full(count, UNCONVERGED, object)
    rows = (
        row
        for part in chunks(count, 65536)
        for row in zip(*(column[part].tolist() for column in columns.values()), strict=True)
    )
    write_rows(path, list(columns), rows, texts.values())


def write_matrix_csv(names: Sequence[str], matrix: Any, path: PathLike) -> None:
    """A square matrix, with the names above its columns and before its rows."""
    texts, rows = [_as_text(name) for name in names], np.asarray(matrix, float).tolist()
    write_rows(path, ["conductor", *texts], ([t, *row] for t, row in zip(texts, rows, strict=True)))


def _at_points(solution: Harmonic, points: Any) -> dict[str, Array]:
    potential = np.ravel(solution.potential(points))
    x, y = np.asarray(points, float).reshape(-1, 2).T
    vector = words(physics_of(solution)).turn * np.ravel(solution.gradient(points)).view(complex)
    return {
        "x": x,
        "y": y,
        "potential": potential,
        "gradient_x": vector.real,
        "gradient_y": vector.imag,
    }


def _heading(physics: Physics, key: str) -> str:
    """The heading of the column `key`, which with a physics has its name and unit."""
    if physics.kind and key == "weight":
        return with_unit(key, "m²" if physics.axisymmetric else "m")
    if physics.kind and key == "jump":
        return with_unit(key, physics.unit("potential"))
    return array_name(physics, key)


def array_name(physics: Physics, key: str) -> str:
    """What files call a result. With a physics, a "gradient" is the vector of its `Words`."""
    quantity, _, axis = key.partition("_")
    if not physics.kind or quantity not in ("potential", "gradient", "density", "coefficient"):
        return key
    name = words(physics).vector if quantity == "gradient" else title(physics, quantity)
    return with_unit(f"{name}_{axis}" if axis else name, physics.unit(quantity))


def boundary_columns(solution: Harmonic) -> dict[str, Array]:
    """The values at the solver's Gauss nodes on the boundary."""
    nodes = densities_of(solution).nodes
    domain = nodes.domain
    physics = physics_of(solution)
    found = traces(densities_of(solution), wanted=nodes.curve != domain.boundary.enclosure)
    names = np.array(domain.boundary.names, object)
    potential = found.trace.copy()
    if found.slit.any():
        potential[found.slit] = solution.potential(found.point[found.slit, None].view(float))
    weight = found.weight * domain.boundary.girth(found.point)
    materials = np.array(domain.medium.names, object)
    beside = {"material": materials[domain.boundary.face_material[found.face]]}
    return {
        "curve": found.curve,
        "name": names[found.curve],
        "parameter": found.parameter,
        "arc_length": found.length,
        "x": found.point.real,
        "y": found.point.imag,
        "potential": potential,
        "density": found.density * physics.factor("density"),
        "jump": np.where(found.slit, found.trace, 0),
        "weight": weight * physics.factor("flux") / physics.factor("density"),
        **(beside if lists_materials(domain) else {}),
    }


def lists_materials(domain: Domain) -> bool:
    """Whether tables and VTK files name the material beside each value.

    They leave it out for finite curves with nothing but Dirichlet and Neumann data, if the user
    stated no material. Programs that read those files count on their columns.
    """
    others = any(not isinstance(c, Dirichlet | Neumann) for c in domain.conditions)
    return others or domain.medium.stated or domain.driven or domain.boundary.endless


def _as_text(name: str) -> str:
    """An apostrophe stops a spreadsheet from running a name as a formula.

    Where the list separator is a semicolon, one inside a name starts a cell too.
    """
    return re.sub(r"""(^|;)(?=[\s"]*[-+=@－＋＝＠])""", r"\1'", printable(name))


def write_rows(
    path: PathLike, header: list[str], rows: Iterable[Iterable[Any]], texts: Iterable[str] = ()
) -> None:
    """Any table; `texts` are the cells of its rows that are no numbers."""
    # Without a byte-order mark, a spreadsheet takes the file to be in its own code page.
    encoding = "utf-8" if "".join([*header, *texts]).isascii() else "utf-8-sig"
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding, newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
        text.detach()
