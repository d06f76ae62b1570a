"""What a solve returns, with its ways into files and back."""

from __future__ import annotations

import os
import warnings
from typing import Any

from .._types import Array
from ..errors import SetupError
from ..io.export.table import boundary_columns, write_csv
from ..io.export.vtk import write_vtk
from ..io.files import as_path
from ..io.plots import plot_solution
from ..io.saved import store
from ..io.saved.migration import migrated
from ..results.harmonic import Harmonic

_WRITTEN_BY = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), "write_csv"),
    **dict.fromkeys((".vtk", ".vtu"), "write_vtk"),
    **dict.fromkeys((".png", ".svg", ".pdf", ".jpg"), "plot"),
}


class Solution(Harmonic):
    """A harmonic function. Every rank holds all of it, so no method communicates.

    Attributes:
        curves: the boundary's curves, in the order of the conditions.
        domain: "interior" or "exterior".
        degree: of the density.
        dofs: the number of unknowns.
        iterations: of the longest linear solve on the final mesh.
        converged: False only for the `result` of a `ConvergenceError`.
        ranks: how many processes solved.
        seconds: the wall time of the solve.
        timings: its parts, by "weights", "assembly", "rhs", "solve" and "estimate".
    """

    _units: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle what a saved file holds, since the data's functions may not allow it."""
        return _unpickled, (*store.contents(self), self._units)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `load` reads back. Call it on one rank, or on all with one path."""
        if call := _WRITTEN_BY.get(as_path(path).suffix.lower()):
            warnings.warn(
                f"save() writes a zip file for load(), whatever its name; for {os.fspath(path)} "
                f"you probably mean {call}()",
                stacklevel=2,
            )
        store.save(self, path)

    def plot(
        self,
        path: Any = None,
        *,
        background: Any = (0, 0),
        quantity: str = "potential",
        window: Any = None,
        units: str | None = None,
        ax: Any = None,
        format: str | None = None,
    ) -> Any:
        """Draw the field and the boundary's values. With no `path`, return matplotlib's figure.

        Args:
            path: a .png, .svg or .pdf file, or a file object with the `format` PNG by default.
            background: a uniform gradient (gx, gy) to add, as when u disturbs a uniform flow.
            quantity: "potential", with field lines, or "field": |∇u|, with its peak marked.
            window: (left, right, bottom, top); by default, where the field is.
            units: of length, for the axes' labels.
            ax: matplotlib's axes, in which to draw the field alone.
        """
        units = units or self._units
        return plot_solution(
            self,
            path,
            background,
            quantity=quantity,
            window=window,
            units=units,
            ax=ax,
            format=format,
        )

    def boundary(self) -> dict[str, Array]:
        """The columns of `write_csv` on the boundary, as arrays: "x", "y", "density" and more."""
        return boundary_columns(self)

    def write_csv(self, path: str | os.PathLike[str], points: Any = None) -> None:
        """Write the potential and the gradient at `points`, or else the boundary's values."""
        write_csv(self, path, points)

    def write_vtk(self, path: str | os.PathLike[str]) -> None:
        """Write the field for ParaView, as .vtu or .vtk."""
        write_vtk(self, path)

    def _repr_png_(self) -> bytes | None:
        try:
            return self.plot()._repr_png_()
        except SetupError:  # without matplotlib, a notebook shows the text
            return None


def _unpickled(header: dict[str, Any], arrays: dict[str, Array], units: str | None) -> Solution:
    current = migrated(header, arrays, header["version"])
    return in_units(store.restored(*current, Solution), units)


def in_units(solution: Solution, units: str | None) -> Solution:
    """The solution, whose pictures from now on have these units."""
    solution._units = units
    return solution


def load(path: str | os.PathLike[str]) -> Solution:
    """The solution that `Solution.save` wrote. It needs no PETSc, and does not communicate."""
    return store.load(path, Solution)
