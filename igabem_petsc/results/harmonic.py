"""What a solve returns."""

from __future__ import annotations

import difflib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.curve import Curve
from ..model.densities import Densities
from ..model.run import checked_numbers
from .evaluation import Evaluator


@dataclass(frozen=True)
class Report:
    """How a solve went; `Solution` documents the fields."""

    degree: int
    dofs: int
    iterations: int
    converged: bool
    ranks: int
    seconds: float
    timings: dict[str, float]


class Harmonic:
    """A potential with the report of its solve. A callable `estimate` is called on demand."""

    def __init__(
        self, densities: Densities, report: Report, estimate: float | Callable[[], float]
    ) -> None:
        self._densities, self._grid, self._estimate = densities, densities.grid, estimate
        self.curves = self._grid.domain.curves
        self.domain = "exterior" if self._grid.domain.boundary.exterior else "interior"
        self.degree, self.dofs, self.iterations = report.degree, report.dofs, report.iterations
        self.converged, self.ranks = report.converged, report.ranks
        self.seconds, self.timings = report.seconds, report.timings

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return f"<Solution: {self.domain}, {self.dofs} unknowns of degree {self.degree}{state}>"

    @property
    def error_estimate(self) -> float:
        """The estimated largest error of the potential, relative to half its range.

        It also bounds a hundredth of the gradient's relative error, away from corners. On a
        fixed mesh it is computed when first read, at about the cost of an assembly.
        """
        if callable(self._estimate):
            self._estimate = self._estimate()
        return self._estimate

    def potential(self, points: Any) -> Array:
        """u (...) at points (..., 2); NaN outside the domain.

        On a Neumann slit, where u jumps, it is the mean of the two faces.
        """
        flat, shape = _as_points(points)
        return self._evaluator.potential(flat).reshape(shape)[()]

    def gradient(self, points: Any) -> Array:
        """∇u (..., 2) at points (..., 2); on a slit, the mean of the two faces.

        It is NaN outside the domain, and at a corner where it is infinite.
        """
        flat, shape = _as_points(points)
        return self._evaluator.gradient(flat).view(float).reshape(*shape, 2)

    def density(self, s: Any, curve: int | str | Curve = 0) -> Array:
        """The flux ∂u/∂n at parameters s of a curve; on a slit, its sum over the two faces."""
        cell, place = self._locate(s, curve)
        flat = cell.ravel()
        values = self._grid.per_length(self._densities.charge[flat], flat, place.ravel())
        return values.reshape(cell.shape)[()]

    def jump(self, s: Any, curve: int | str | Curve = 0) -> Array:
        """At parameters s of a slit: u to the left of its direction less u to the right."""
        cell, place = self._locate(s, curve)
        if self._grid.side[cell].any():
            raise InputError("only a slit has two faces; on a wall, use potential(curve(s))")
        facing = self._grid.domain.facing[self._grid.panels.cells.span[cell]]
        lagrange = self._grid.panels.rule.interpolation(place)
        return facing * (lagrange * self._densities.dipole[cell]).sum(axis=-1)

    def flux(self, curve: int | str | Curve = 0) -> float:
        """The integral of `density` over a curve, or over all curves of that name.

        It is infinite if the Dirichlet data jump where the curve ends.
        """
        grid, cells = self._grid, self._grid.panels.cells
        own = np.isin(grid.domain.boundary.curve[cells.span], self._numbers(curve))
        # Beside a jump the flux is like 1/r, and positive on the side of the higher potential.
        low, high = self._jumps[:, cells.pieces.vertices[own]]
        ends = self._densities.data[own] @ grid.panels.rule.ends
        strength = ((ends - (low + high) / 2) * (high > low) * ~grid.neumann[own, None]).sum()
        if abs(strength) > 1e-9 * self._densities.amplitude:
            return float(np.copysign(np.inf, strength))
        return float(grid.integrals(self._densities.charge[own]).sum())

    def energy(self) -> float:
        """∫|∇u|² over the domain; infinite if u jumps on the boundary, or grows at infinity."""
        charges = self._grid.integrals(self._densities.charge)
        growth = abs(charges.sum()) > 1e-7 * (np.abs(charges).sum() + self._densities.amplitude)
        if self._jumps.any() or (self._grid.domain.logarithmic and growth):
            return float("inf")
        return self._densities.work

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._densities)

    @cached_property
    def _jumps(self) -> Array:
        """(2, vertices of the cells): the least and greatest Dirichlet data at a jump, else 0."""
        grid, densities = self._grid, self._densities
        vertices = grid.panels.cells.pieces.vertices.ravel()
        ends = (densities.data @ grid.panels.rule.ends).ravel()
        given = np.repeat(~grid.neumann, 2)
        low, high = np.full((2, vertices.max() + 1), [[np.inf], [-np.inf]])
        np.minimum.at(low, vertices[given], ends[given])
        np.maximum.at(high, vertices[given], ends[given])
        variation = np.bincount(vertices, np.repeat(np.ptp(densities.data, axis=1), 2))
        baffled = np.bincount(vertices, ~given & np.repeat(grid.side == 0, 2)) > 0
        jumps = high - low > np.maximum(1e-7 * densities.amplitude, 10 * variation)
        return np.where(jumps & ~baffled, np.stack([low, high]), 0)

    def _numbers(self, curve: int | str | Curve) -> list[int]:
        names = self._grid.domain.boundary.names
        if (
            isinstance(curve, Integral)
            and not isinstance(curve, bool)
            and -len(names) <= int(curve) < len(names)
        ):
            return [int(curve) % len(names)]
        if isinstance(curve, str):
            found = [k for k, name in enumerate(names) if name == curve]
            hint = f"; did you mean {difflib.get_close_matches(curve, names, 1, 0)[0]!r}?"
        else:
            found = [k for k, own in enumerate(self.curves) if own is curve]
            hint = f"; give one of its {len(names)} curves, by index, name or object"
        if not found:
            raise InputError(f"the solution has no curve {curve!r:.80}{hint}")
        return found

    def _locate(self, s: Any, curve: int | str | Curve) -> tuple[Array, Array]:
        """The cells (...) at parameters of a curve, and the places τ in them."""
        number, *others = self._numbers(curve)
        if others:
            raise InputError(f"several curves are called {curve!r}; give an index or the curve")
        s = parameters_of(self.curves[number], s)
        cell, place = self._grid.panels.cells.pieces.locate(number, s.ravel())
        return cell.reshape(s.shape), place.reshape(s.shape)


def densities_of(solution: Harmonic) -> Densities:
    """The densities of a solution, for the writers of files. They are no part of the public API."""
    return solution._densities


def evaluator_of(solution: Harmonic) -> Evaluator:
    """The evaluator of a solution, likewise."""
    return solution._evaluator


def parameters_of(curve: Curve, s: Any) -> Array:
    """Checked parameters, brought into the interval of a closed curve."""
    s, (low, high) = checked_numbers("the parameters", s), curve.interval
    outside = ~(np.abs(s - (low + high) / 2) <= (high - low) * (0.5 + 1e-12))
    if outside.any() and not (curve.closed and np.isfinite(s).all()):
        raise InputError(
            f"the parameter {s[outside][0]:g} is outside the curve's interval [{low:g}, {high:g}]"
        )
    return np.where(outside, low + (s - low) % (high - low), s)


def _as_points(points: Any) -> tuple[Array, tuple[int, ...]]:
    array = checked_numbers("points", points)
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.shape[-1:] != (2,):
        raise InputError(f"points must have shape (..., 2), as in [(x, y), …]; got {array.shape}")
    return np.ascontiguousarray(array).view(complex).ravel(), array.shape[:-1]
