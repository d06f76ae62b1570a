"""Saving a solution, and loading it for evaluation with no new solve."""

from __future__ import annotations

import os
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...geometry.arrangement.arrangement import Arrangement
from ...geometry.curves.curve import Curve
from ...geometry.curves.unbounded import Unbounded
from ...geometry.noding.spans import SMOOTH
from ...problem.conditions.dirichlet import Dirichlet
from ...problem.conditions.neumann import Neumann
from ...problem.domain import Domain
from ...quadrature.panels import Panels
from ...results.harmonic import Harmonic, Report, densities_of
from ...spaces.arcs import Shape
from ...spaces.cells import Cells
from ...spaces.mesh import Mesh
from ...system.boundary_quadrature import BoundaryQuadrature
from ...system.densities import Densities
from ..files import PathLike, as_path
from . import regions
from .archive import MAX_BYTES, oversized, read_array, read_header, write_archive
from .format import (
    ARRAYS,
    FORMAT,
    REGION_ARRAYS,
    SINCE_VERSION_2,
    VERSION,
    check_arrays,
    from_version_1,
    number,
    require,
    typed,
)

H = TypeVar("H", bound=Harmonic)
_TYPES = ARRAYS | REGION_ARRAYS
_SPAN_FIELDS = ("points", "weights", "vertices", "continuity", "curve", "parameters", "chain")
# What zipfile, json and NumPy raise on bytes that are not what they should be.
_DAMAGE = (
    *(ValueError, LookupError, TypeError, ArithmeticError, RuntimeError, EOFError, OSError),
    *(SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)


def save(solution: Harmonic, path: PathLike) -> None:
    """Write the file that `load` reads, at exactly this path."""
    layers = densities_of(solution)
    domain, cells = layers.grid.domain, layers.grid.panels.cells.pieces
    boundary, curves = domain.boundary, domain.curves
    header = {
        "format": FORMAT,
        "version": VERSION,
        "exterior": bool(boundary.exterior),
        "logarithmic": bool(domain.logarithmic),
        "scale": float(domain.scale),
        "constant": number(layers.constant),
        "report": {
            **{k: int(getattr(solution, k)) for k in ("degree", "dofs", "iterations", "ranks")},
            "converged": bool(solution.converged),
            "error_estimate": number(solution.error_estimate),
            "seconds": float(solution.seconds),
            "timings": {phase: float(time) for phase, time in solution.timings.items()},
        },
        "curves": [
            {
                "name": curve.name,
                "label": label,
                "degree": curve.degree,
                "points": len(curve.weights),
                "closed": curve.closed,
                "neumann": kind._unknown == "trace",
                **_corners(curve),
            }
            for curve, label, kind in zip(curves, boundary.names, domain.kinds, strict=False)
        ],
    }
    arrays = {
        "curve_knots": np.concatenate([[], *(curve.knots for curve in curves)]),
        "curve_points": np.concatenate(
            [np.zeros((0, 2)), *(curve.control_points for curve in curves)]
        ),
        "curve_weights": np.concatenate([[], *(curve.weights for curve in curves)]),
        **{f"span_{name}": getattr(boundary, name) for name in _SPAN_FIELDS},
        **{f"chain_{name}": getattr(boundary, name) for name in ("senses", "sides", "parents")},
        **{f"cell_{name}": getattr(cells, name) for name in ("span", "start", "end", "power")},
        **{name: getattr(layers, name) for name in ("data", "charge", "dipole")},
    }
    if boundary.regions is not None:
        header["regions"], more = regions.to_file(domain)
        arrays |= more
    write_archive(path, header, {k: np.asarray(v, _TYPES[k][0]) for k, v in arrays.items()})


def _corners(curve: Curve) -> dict[str, Any]:
    if not isinstance(curve, Unbounded):
        return {}
    return {"corners": [list(map(number, corner)) for corner in curve.corners]}


def load(path: PathLike, kind: type[H]) -> H:
    """The solution in a file, as an instance of `kind`."""
    name = as_path(path)
    try:
        if name.exists() and not name.is_file():
            raise InputError(f"cannot read {name}: it is a folder, pipe or device, not a file")
        with open(name, "rb") as file:
            try:
                return _solution(*_contents(file), kind)
            except _Refusal as refusal:
                raise InputError(f"{name} {refusal}") from None
            except _DAMAGE as error:
                cause = f"{error} is missing" if isinstance(error, KeyError) else error
                raise InputError(
                    f"{name} is damaged or cut short ({cause!s:.200}); copy or save it again"
                ) from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {(error.strerror or str(error)).lower()}") from None


class _Refusal(Exception):
    """A sound file that is not for us; the message follows the file's name."""


def _contents(file: Any) -> tuple[dict[str, Any], dict[str, Array]]:
    foreign = _Refusal("is not a saved solution; make one with --save or Solution.save")
    if file.read(2) != b"PK":
        raise foreign
    with zipfile.ZipFile(file) as archive:
        if oversized(archive, os.fstat(file.fileno()).st_size):
            raise _Refusal(
                f"is too large: it unpacks to over {MAX_BYTES >> 30} GiB, or to far more than a "
                "saved solution of its size does"
            )
        header = read_header(archive)
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise foreign
        if (version := typed(header, "version", int)) > VERSION:
            raise _Refusal(
                f"has format version {version}, and this release reads up to {VERSION}; "
                "upgrade igabem-petsc"
            )
        require(version >= 1, "version")
        names = [name for name in ARRAYS if version > 1 or name not in SINCE_VERSION_2]
        names += list(REGION_ARRAYS) if "regions" in header else []
        arrays = {name: read_array(archive, name, _TYPES[name][0]) for name in names}
        return header, arrays if version > 1 else from_version_1(arrays)


def _solution(header: Mapping[str, Any], arrays: Mapping[str, Array], kind: type[H]) -> H:
    report, entries = typed(header, "report", dict), typed(header, "curves", list)
    converged = typed(report, "converged", bool)
    check_arrays(arrays, len(header.get("regions", header)["curves"]), converged)
    boundary = Arrangement(
        **{name: arrays[f"span_{name}"] for name in _SPAN_FIELDS},
        senses=arrays["chain_senses"],
        sides=arrays["chain_sides"],
        parents=arrays["chain_parents"],
        names=tuple(typed(entry, "label", str) for entry in entries),
        exterior=typed(header, "exterior", bool),
    )
    kinds = tuple(Neumann if typed(entry, "neumann", bool) else Dirichlet for entry in entries)
    domain = Domain(_curves(entries, arrays), boundary, kinds, typed(header, "logarithmic", bool))
    if "regions" in header:
        domain = regions.from_file(domain, typed(header, "regions", dict), arrays)
        require(abs(typed(header, "scale", float) / domain.scale - 1) < 1e-12, "scale")
    cells = _cells(domain.boundary, arrays)
    counts = np.diff(cells.pieces.first)
    require(counts == counts[domain.boundary.twin], "cells of twins")
    grid = BoundaryQuadrature(domain, Panels(cells, arrays["data"].shape[1]))
    constant, scale = typed(header, "constant", float), typed(header, "scale", float)
    require(0 < scale < np.inf and (np.isfinite(constant) or not converged), "scale or constant")
    if scale != domain.scale:
        net = grid.integrals(arrays["charge"]).sum()
        constant += float(net * np.log(scale / domain.scale) / (2 * np.pi))
    layers = Densities(grid, arrays["data"], arrays["charge"], arrays["dipole"], constant)
    timings = typed(report, "timings", dict)
    degree, dofs, steps = (typed(report, name, int) for name in ("degree", "dofs", "iterations"))
    seconds, phases = (
        typed(report, "seconds", float),
        {p: typed(timings, p, float) for p in timings},
    )
    summary = Report(degree, dofs, steps, converged, typed(report, "ranks", int), seconds, phases)
    return kind(layers, summary, typed(report, "error_estimate", float))


def _curves(entries: list[Any], arrays: Mapping[str, Array]) -> tuple[Curve, ...]:
    knots, points, weights = (arrays[f"curve_{name}"] for name in ("knots", "points", "weights"))
    curves = []
    for entry in entries:
        degree, count = typed(entry, "degree", int), typed(entry, "points", int)
        own, knots = np.split(knots, [count + degree + 1])
        closed = typed(entry, "closed", bool)
        curves.append(Curve(degree, own, points[:count], weights[:count], closed, entry["name"]))
        if "corners" in entry:
            corners = np.array(typed(entry, "corners", list), float)
            require(
                corners.ndim == 2 and corners.shape[1] == 2 and not np.isnan(corners).any(),
                "corners",
            )
            curves[-1] = Unbounded(corners, closed, entry["name"])
        points, weights = points[count:], weights[count:]
    require(len(knots) == len(points) == 0, "curves")
    return tuple(curves)


def _cells(boundary: Arrangement, arrays: Mapping[str, Array]) -> Cells:
    """Each cell is its own element: the spline space has no part in evaluation."""
    span, start, end, power = (arrays[f"cell_{k}"] for k in ("span", "start", "end", "power"))
    mesh, shape = (
        Mesh(boundary, span, start, end, np.full(len(span), SMOOTH), power),
        Shape(boundary),
    )
    require(mesh.width > 0, "cell_end")
    one_half = np.abs(np.abs(end) - np.abs(start)) >= mesh.width * (1 - 1e-9)
    require((power == 1) | one_half, "cell_power")
    return Cells(mesh, shape, mesh, np.arange(len(span)), shape.measure(span, start, end)[0])
