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
from ...geometry.noding.spans import SMOOTH
from ...quadrature.panels import Panels
from ...results.harmonic import Harmonic, SolveReport, densities_of
from ...spaces.arcs import Shape
from ...spaces.cells import Cells
from ...spaces.mesh import Mesh
from ...system.densities import Densities
from ...system.nodes import BoundaryNodes
from ..files import PathLike, as_path
from .archive import MAX_BYTES, oversized, read_array, read_header, write_archive
from .domain import from_file, to_file
from .format import ARRAYS, FORMAT, VERSION, check_arrays, number, require, typed
from .migration import migrated, stored_arrays

H = TypeVar("H", bound=Harmonic)
_SAME_SCALE = 1e-12  # relative; another platform may round the kernel's scale differently
# What zipfile, json and NumPy raise on bytes that are not what they should be.
_DAMAGE = (
    *(ValueError, LookupError, TypeError, ArithmeticError, RuntimeError, EOFError, OSError),
    *(SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)


def save(solution: Harmonic, path: PathLike) -> None:
    """Write the file that `load` reads, at exactly this path."""
    write_archive(path, *contents(solution))


def contents(solution: Harmonic) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays of a solution's file."""
    densities = densities_of(solution)
    domain = densities.nodes.domain
    cells = densities.nodes.cells.pieces
    of_domain, arrays = to_file(domain)
    header = {
        "format": FORMAT,
        "version": VERSION,
        "scale": float(domain.scale),
        "constant": number(densities.constant),
        "report": {
            **{k: int(getattr(solution, k)) for k in ("degree", "dofs", "iterations", "ranks")},
            "converged": bool(solution.converged),
            "error_estimate": number(solution.error_estimate),
            "seconds": float(solution.seconds),
            "timings": {phase: float(time) for phase, time in solution.timings.items()},
        },
        **of_domain,
    }
    arrays |= {f"cell_{name}": getattr(cells, name) for name in ("span", "start", "end", "power")}
    arrays |= {name: getattr(densities, name) for name in ("data", "charge", "dipole")}
    return header, {name: np.asarray(arrays[name], ARRAYS[name][0]) for name in ARRAYS}


def load(path: PathLike, kind: type[H]) -> H:
    """The solution in a file, as an instance of `kind`."""
    name = as_path(path)
    try:
        if name.exists() and not name.is_file():
            raise InputError(f"cannot read {name}: it is a folder, pipe or device, not a file")
        with open(name, "rb") as file:
            try:
                return restored(*_read(file), kind)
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


def _read(file: Any) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays of an open file, in the present version of the format."""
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
        names = stored_arrays(header, version)
        arrays = {name: read_array(archive, name, ARRAYS[name][0]) for name in names}
        return migrated(header, arrays, version)


def restored(header: Mapping[str, Any], arrays: Mapping[str, Array], kind: type[H]) -> H:
    """The solution with these `contents`, as an instance of `kind`."""
    report = typed(header, "report", dict)
    converged = typed(report, "converged", bool)
    check_arrays(arrays, len(typed(header, "labels", list)), converged)
    domain = from_file(header, arrays)
    cells = _cells(domain.boundary, arrays)
    counts = np.diff(cells.pieces.first)
    require(counts == counts[domain.boundary.twin], "cells of twins")
    nodes = BoundaryNodes(domain, Panels(cells, arrays["data"].shape[1]))
    constant = typed(header, "constant", float)
    scale = typed(header, "scale", float)
    require(0 < scale < np.inf and (np.isfinite(constant) or not converged), "scale or constant")
    if len(domain.face_source) > 1 or domain.driven:
        require(abs(scale / domain.scale - 1) < _SAME_SCALE, "scale")
    elif scale != domain.scale:  # in one face, another scale only changes the constant
        net = nodes.integrals(arrays["charge"]).sum()
        constant += float(net * np.log(scale / domain.scale) / (2 * np.pi))
    timings = typed(report, "timings", dict)
    summary = SolveReport(
        degree=typed(report, "degree", int),
        dofs=typed(report, "dofs", int),
        iterations=typed(report, "iterations", int),
        converged=converged,
        ranks=typed(report, "ranks", int),
        seconds=typed(report, "seconds", float),
        timings={phase: typed(timings, phase, float) for phase in timings},
    )
    densities = Densities(nodes, arrays["data"], arrays["charge"], arrays["dipole"], constant)
    return kind(densities, summary, typed(report, "error_estimate", float))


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
