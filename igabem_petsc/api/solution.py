"""What a solve returns, with its ways into files and back."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array, Mask, Reals
from ..derivatives.form import EnergyForm
from ..errors import SetupError
from ..io.export.table import boundary_columns, write_csv
from ..io.export.vtk import write_vtk
from ..io.files import as_path
from ..io.plots import plot_solution
from ..io.saved import store
from ..io.saved.migration import migrated
from ..problem.materials import Material
from ..results.energy_form import energy_form
from ..results.harmonic import Harmonic, SolveReport
from ..results.measured import Measured, physics_of
from ..system.densities import Densities
from .derivatives import Differentiable

_WRITTEN_BY = {
    **dict.fromkeys((".csv", ".tsv", ".txt"), "write_csv"),
    **dict.fromkeys((".vtk", ".vtu"), "write_vtk"),
    **dict.fromkeys((".png", ".svg", ".pdf", ".jpg"), "plot"),
}


class Solution(Measured, Differentiable):
    """The result of `solve`: the potential u, and all that follows from it.

    Every rank holds all of it, so no method communicates. With a `physics`, points are in
    `units` and all values in SI. Without one, values are in the units of the coordinates, the data
    and the coefficients. Integrals are per unit of depth, or for the whole body of revolution.

    Attributes:
        curves: the boundary's curves, in the order of the conditions.
        domain: "interior" or "exterior".
        physics, units: as `solve` took them, or None.
        degree: the highest degree of the density.
        dofs: the number of unknowns on the final mesh.
        iterations: of the longest linear solve on the final mesh.
        converged: False only for the `result` of a `ConvergenceError`.
        ranks: how many processes solved.
        seconds: the wall time of the solve.
        timings: its parts, by "weights", "assembly", "rhs", "solve" and "estimate".

    Example:
        >>> solution = ig.solve(ig.Dirichlet(ig.circle(), lambda x, y: x + 2 * y))
        >>> print(solution.gradient((0.3, 0.1)).round(6))
        [1. 2.]
        >>> print(f"{solution.energy():.5f}")  # |∇u|² times the area: 5π
        15.70796
    """

    def __init__(
        self,
        densities: Densities,
        report: SolveReport,
        estimate: float | Callable[[], float],
        materials: Sequence[Material] | None = None,
    ) -> None:
        Harmonic.__init__(self, densities, report, estimate)
        Differentiable.__init__(self, materials)
        self.physics = physics_of(self).kind
        self.units = physics_of(self).units

    @cached_property
    def _form(self) -> EnergyForm:
        return energy_form(self._densities, self._integrals, self.error_estimate)

    def _rates_of_result(self, rates: Reals) -> Reals:
        return physics_of(self).factor("energy") * rates[..., 0, 0][()]

    def _faces_of(self, material: Any) -> Mask:
        """(F,) the faces of a `Material` of this problem, or of those with a name."""
        domain = self._nodes.domain
        if numbers := self._material_numbers(material, domain.medium):
            return np.isin(domain.boundary.face_material % len(domain.medium.names), numbers)
        return super()._faces_of(material)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle what a saved file holds, since the data's functions may not allow it."""
        return _unpickled, (*store.contents(self), self.units)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution to a file that `load` reads back.

        Call it on one rank, or on all with the same path.

        Args:
            path: of the file, which is a zip of NumPy arrays whatever its name; .npz suits it.
        """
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
        quantity: str | None = None,
        window: Any = None,
        units: str | None = None,
        labels: bool = True,
        ax: Any = None,
        format: str | None = None,
    ) -> Any:
        """Draw the field and the boundary's values.

        Args:
            path: a .png, .svg or .pdf file, or a file object.
            background: a uniform gradient (gx, gy) to add, as when u disturbs a uniform flow.
            quantity: "potential", with field lines, or "field": |∇u|, with its peak marked. The
                default is "potential", but "field" in magnetostatics, where it is |B|.
            window: (left, right, bottom, top); by default, where the field is.
            units: of length, for the axes' labels.
            labels: False leaves the names of curves and materials out of the plane.
            ax: matplotlib's axes, in which to draw the field alone.
            format: "png", "svg" or "pdf". By default the suffix of the file's name decides, and
                without one it is PNG.

        Returns:
            matplotlib's figure if there is no `path`, and else None.
        """
        units = units or self.units
        return plot_solution(
            self,
            path,
            background,
            quantity=quantity,
            window=window,
            units=units,
            labels=labels,
            ax=ax,
            format=format,
        )

    def boundary(self) -> dict[str, Array]:
        """Tabulate the solution at the solver's N Gauss nodes on the boundary.

        Returns:
            Arrays (N,) by name. "curve" is the index and "name" the name of each node's curve, and
            "parameter", "arc_length", "x" and "y" say where it is. "potential", "density" and
            "jump" are the values of those methods, with no jump on a wall. "weight" is the
            quadrature weight, so the sum of weight × density over a curve is its flux. With
            materials, "material" names the one beside the node.
        """
        return boundary_columns(self)

    def write_csv(self, path: str | os.PathLike[str], points: Any = None) -> None:
        """Write a table with one header row.

        Args:
            path: of the CSV file.
            points: (..., 2) at which to tabulate u and ∇u. Without them, the table has the columns
                of `boundary`.
        """
        write_csv(self, path, points)

    def write_vtk(self, path: str | os.PathLike[str]) -> None:
        """Write u and ∇u on a triangulation of the domain, and the boundary's flux, for ParaView.

        Args:
            path: a name that ends in .vtk gets the legacy format, and any other the XML one (.vtu).
        """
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
    solution.units = units
    return solution


def load(path: str | os.PathLike[str]) -> Solution:
    """Read a saved solution. This needs no solve and no PETSc, and does not communicate.

    Args:
        path: of a file that `Solution.save` wrote.

    Returns:
        The `Solution`.

    Raises:
        InputError: if the file is damaged, of another kind, or of a newer version.

    Example:
        >>> ig.solve(ig.Dirichlet(ig.circle(), lambda x, y: x * y)).save("saddle.npz")
        >>> print(f"{ig.load('saddle.npz').potential((0.5, 0.4)):.6f}")
        0.200000
    """
    return store.load(path, Solution)
