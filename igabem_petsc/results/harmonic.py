"""What a solve returns."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from .._types import Mask, Points, Reals
from ..errors import InputError
from ..geometry.curves.curve import Curve, same_shape
from ..geometry.curves.foreign import as_curves
from ..geometry.curves.unbounded import Unbounded
from ..system.densities import Densities
from ..system.wall_sources import singular_trace
from ..validation import as_array, as_choice, as_pair
from .conjugate import Conjugate
from .evaluation import Evaluator
from .forces import Load, force_and_torque, interfaces_of
from .integrals import Integrals
from .magnetic_forces import load_on_curves, load_on_material
from .peaks import Peak, peak
from .sides import Copy, as_side, copies, summed_flux
from .transects import flux_through

Which = int | str | Curve | Sequence[int | str | Curve]
_SLACK = 1e-12  # of a curve's interval: a parameter this far beyond its end is still on it


@dataclass(frozen=True)
class SolveReport:
    """How a solve went; `Solution` documents the fields."""

    degree: int
    dofs: int
    iterations: int
    converged: bool
    ranks: int
    seconds: float
    timings: dict[str, float]


class Harmonic:
    """A potential with the report of its solve. A callable `estimate` is called when needed."""

    def __init__(
        self, densities: Densities, report: SolveReport, estimate: float | Callable[[], float]
    ) -> None:
        self._densities = densities
        self._nodes = densities.nodes
        self._estimate = estimate
        self._loads: dict[tuple[int, ...] | str, Load] = {}
        self.curves = self._nodes.domain.curves
        self.domain = "exterior" if self._nodes.domain.boundary.exterior else "interior"
        self.degree = report.degree
        self.dofs = report.dofs
        self.iterations = report.iterations
        self.converged = report.converged
        self.ranks = report.ranks
        self.seconds = report.seconds
        self.timings = report.timings

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return f"<Solution: {self.domain}, {self.dofs} unknowns of degree {self.degree}{state}>"

    @property
    def error_estimate(self) -> float:
        """The estimated largest error of the potential, relative to half its range.

        It also bounds a hundredth of the gradient's relative error, away from true corners and
        down to rounding. On a fixed mesh it is computed when first read, at about the cost of an
        assembly.
        """
        if callable(self._estimate):
            self._estimate = self._estimate()
        return self._estimate

    def potential(self, points: Any, side: Any = None) -> Reals:
        """The potential u at points.

        Args:
            points: (..., 2).
            side: for points on a curve, the side from which to take the limit: "left" or "right"
                of the curve's direction, or a vector (dx, dy) that points to that side. By default
                it is the mean over the sides that have a field.

        Returns:
            u (...), which is NaN outside the domain, and far out among infinite shapes: beyond
            10,000 diameters, or less between parallel plates.
        """
        flat, shape = flat_points(points)
        return self._evaluator.potential(flat, as_side(side)).reshape(shape)[()]

    def gradient(self, points: Any, side: Any = None) -> Reals:
        """The gradient of u at points.

        Args:
            points, side: as for `potential`.

        Returns:
            ∇u (..., 2), which is NaN outside the domain, and at a corner where it is infinite.
        """
        flat, shape = flat_points(points)
        return self._evaluator.gradient(flat, as_side(side)).view(float).reshape(*shape, 2)

    def density(self, s: Any, curve: Which = 0) -> Reals:
        """The flux k ∂u/∂n on a curve, summed over its sides in the domain; for a tensor, n·k∇u.

        Args:
            s: parameters of the curve, in any shape.
            curve: its index, its name, or the curve itself. Where several curves share a name, s
                runs through them one after another.

        Returns:
            The flux, in the shape of s. It is NaN where the curve does not border the domain.
        """
        shape, sides = self._locate(s, curve)
        return summed_flux(self._evaluator.density, sides, int(np.prod(shape))).reshape(shape)[()]

    def jump(self, s: Any, curve: Which = 0) -> Reals:
        """The jump of u across a slit.

        Args:
            s, curve: as for `density`.

        Returns:
            u to the left of the curve's direction less u to the right, in the shape of s.
        """
        nodes = self._nodes
        shape, sides = self._locate(s, curve)
        total = np.zeros(shape).ravel()
        faces = np.zeros(len(total), int)
        for cell, place, present in sides:
            along = np.sign(np.diff(nodes.domain.boundary.parameters[nodes.cells.span[cell]]))
            values = along * nodes.rule.interpolation(place) * self._densities.dipole[cell]
            singular = along * nodes.side[cell] * singular_trace(nodes, cell, place[:, None])
            total += present * (values.sum(axis=1) + singular[:, 0])
            faces += present * (2 - np.abs(nodes.side[cell, 0]))
        if not sides or np.any(faces < 2):
            raise InputError("only a slit has two faces; on a wall, use potential(curve(s))")
        return total.reshape(shape)[()]

    def flux(self, curve: Which = 0) -> float:
        """The integral of `density` over a curve.

        Args:
            curve: an index, a curve, a name for all curves of that name, or a list of those.

        Returns:
            The flux. It is infinite if the Dirichlet data jump where the curve ends, and NaN if
            they jump in both directions.
        """
        return self._integrals.flux(self._cells_of(curve))[0]

    def energy(self) -> float:
        """The energy of the field.

        Returns:
            ∫ k|∇u|² over the domain, with no factor ½. It is infinite with a jump in the data, a
            point source, or growth far away.
        """
        return float(self._integrals.face_energies[0].sum())

    def material_energy(self) -> dict[str, float]:
        """The parts of `energy` in each material.

        Returns:
            The energies by the names of the materials, with "background" for the rest.
        """
        domain = self._nodes.domain
        energies = dict.fromkeys(domain.medium.names, 0.0)
        for material, energy in zip(
            domain.boundary.face_material, self._integrals.face_energies[0], strict=True
        ):
            energies[domain.medium.names[material]] += float(energy)
        return energies

    def integral(self) -> float:
        """The integral of the potential.

        Returns:
            ∫u over the domain, which must be bounded.
        """
        domain = self._nodes.domain
        if domain.boundary.outside >= 0 or domain.cutoff:
            raise InputError("the integral of u needs a bounded domain; enclose it with a curve")
        return self._integrals.integral()[0]

    def force(self, curve: Which = 0) -> Reals:
        """The force on a body, from the stress k (∇u ∇u - ½ |∇u|² I).

        Args:
            curve: the body's curves, as for `flux`.

        Returns:
            (fx, fy). A part is NaN if its stress cannot be integrated, as across a thin strip that
            lies on an interface.
        """
        return self._load(curve).values[:2].copy()

    def torque(self, curve: Which = 0) -> float:
        """The torque on a body, counter-clockwise about the origin.

        Args:
            curve: the body's curves, as for `flux`.

        Returns:
            The torque, which is NaN as for `force`.
        """
        return float(self._load(curve).values[2])

    def material_force(self, material: str) -> Reals:
        """The force on a material: on its interfaces with others, and on its volume source.

        In magnetostatics it is the force on the body as if a thin gap parted it from all others.

        Args:
            material: its name.

        Returns:
            (fx, fy), as for `force`. Conductors in it or on it have forces of their own.
        """
        return self._material_load(material).values[:2].copy()

    def material_torque(self, material: str) -> float:
        """The torque of that force, counter-clockwise about the origin.

        The axes of a tensor turn with their material.

        Args:
            material: its name.

        Returns:
            The torque, which is NaN as for `force`.
        """
        return float(self._material_load(material).values[2])

    def material_peak_field(self, material: str) -> Peak:
        """The largest |∇u| in a material.

        Args:
            material: its name.

        Returns:
            Its `value` and `point`, as for `peak_field`. It is infinite at a point source too.
        """
        return self._material_peak(material, 0.0)[0]

    def peak_field(self, curve: Which = 0) -> Peak:
        """The largest |∇u| on a curve.

        Args:
            curve: as for `flux`.

        Returns:
            Its `value`, which is infinite at a singular corner, and the `point` where it is taken.
        """
        return self._peak(curve, 0.0)[0]

    def floating_potential(self) -> dict[str, float]:
        """The potentials that the floating conductors take.

        Returns:
            The potentials, by the names of the conductors' curves. If an earlier conductor has
            taken a name, the curve's number is added to it, as in "wire (curve 3)".
        """
        nodes = self._nodes
        found: dict[str, float] = {}
        for curves, _ in nodes.domain.floating:
            whole = np.isin(nodes.curve, curves)
            taken = set(found)
            own: set[str] = set()
            for curve in curves:
                # With an applied gradient, the pieces that a periodic cell cuts differ.
                piece = nodes.curve == curve
                value = self._densities.data[(piece if piece.any() else whole).argmax(), 0]
                name = nodes.domain.boundary.names[curve]
                if name not in own:
                    found[f"{name} (curve {curve + 1})" if name in taken else name] = float(value)
                own.add(name)
        return found

    def conjugate(self, points: Any, origin: Any = None) -> Reals:
        """The conjugate function ψ, with ∂ψ/∂y = k ∂u/∂x and ∂ψ/∂x = -k ∂u/∂y.

        For a tensor, (∂ψ/∂y, -∂ψ/∂x) is k∇u. About an axis it is Stokes' stream function, and
        both derivatives hold a factor 2πx.

        Its level lines are the field lines, and ψ(b) - ψ(a) is the flux to the right of a path
        from a to b. Around a curve or a source with a net flux, it jumps by that flux across a cut.

        Args:
            points: (..., 2).
            origin: a point (x, y) of the domain at which ψ is to be zero. Without it, only the
                differences of ψ have a meaning.

        Returns:
            ψ (...). It is NaN outside the domain, at a jump of u, and at a source on a wall.
        """
        flat, shape = flat_points(points)
        if origin is None:
            return self._conjugate_at(flat).reshape(shape)[()]
        values = self._conjugate_at(np.append(flat, complex(*as_pair(origin, "the origin"))))
        if np.isnan(values[-1]):
            raise InputError(
                f"the origin {origin!r:.80} lies outside the domain, at a jump of u or a source; "
                "move it inside"
            )
        return (values[:-1] - values[-1]).reshape(shape)[()]

    def _conjugate_at(self, points: Points) -> Reals:
        values = self._conjugate.values(points)
        sources = self._nodes.domain.excitation
        for jump in np.append(self._integrals.jump_points, sources.points[sources.on_walls]):
            values[np.abs(points - jump) <= 2 * self._evaluator.layers.contact] = np.nan
        return values

    def flux_through(self, curves: Any) -> float:
        """The flux across curves that may be drawn anywhere, and need not be the problem's own.

        Args:
            curves: one or several. They may cross walls and interfaces, and run along them.

        Returns:
            ∫ k ∂u/∂n over their parts in the domain, with n to the right of their direction.
        """
        domain = self._nodes.domain
        jumps = self._integrals.jump_points
        return sum(
            flux_through(domain, self._evaluator, self._conjugate, curve, jumps)
            for curve in as_curves(curves)
        )

    def estimate(self, quantity: str, curve: Which = 0) -> float:
        """The estimated error of a result.

        Args:
            quantity: "potential", "floating_potential", "flux", "flux_through", "conjugate",
                "energy", "material_energy", "integral", "force", "torque", "peak_field",
                "material_force", "material_torque" or "material_peak_field".
            curve: that method's argument, if it has one. The last three need a material's name.

        Returns:
            The absolute error, in the result's unit. It is infinite if `error_estimate` reaches 1.
        """
        error = self.error_estimate
        integrals = self._integrals
        estimates: dict[str, Callable[[], float]] = {
            "potential": lambda: error * self._densities.amplitude,
            "floating_potential": lambda: error * self._densities.amplitude,
            "flux": lambda: integrals.flux_error(self._cells_of(curve), error),
            "flux_through": lambda: error * self._exchanged_flux(),
            "conjugate": lambda: error * self._exchanged_flux(),
            "energy": lambda: error * integrals.face_energies[1],
            "material_energy": lambda: error * integrals.face_energies[1],
            "integral": lambda: error * integrals.integral()[1],
            "force": lambda: np.fmax(*self._load(curve).errors(error)[:2]),
            "torque": lambda: self._load(curve).errors(error)[2],
            "material_force": lambda: np.fmax(*self._material_load(curve).errors(error)[:2]),
            "material_torque": lambda: self._material_load(curve).errors(error)[2],
            "material_peak_field": lambda: self._material_peak(curve, error)[1],
            "peak_field": lambda: self._peak(curve, error)[1],
        }
        chosen = estimates[as_choice(quantity, "the quantity", tuple(estimates))]
        # Each is the relative error times a size that the solution shows, if it has any digit.
        return np.inf if error >= 1 else float(chosen())

    def _peak(self, curve: Which, error: float) -> tuple[Peak, float]:
        """The peak field on some curves, and its absolute error if the solve has this `error`."""
        cells = self._cells_of(curve)
        if not cells.any():
            raise InputError(f"the curve {curve!r:.80} lies inside a union, and borders no field")
        return peak(self._densities, self._evaluator, cells, error)

    def _material_peak(self, material: Any, error: float) -> tuple[Peak, float]:
        """Likewise in a material. |∇u| is subharmonic, so it peaks on the boundary or a source."""
        faces = self._faces_of(material)
        excitation = self._nodes.domain.excitation
        if len(points := excitation.points[faces[excitation.faces] & (excitation.strengths != 0)]):
            return Peak(np.inf, (float(points[0].real), float(points[0].imag))), np.inf
        if not faces.any():
            raise InputError(f"the material {material!r} fills no part of the domain")
        return peak(self._densities, self._evaluator, faces[self._nodes.face], error)

    def _load(self, curve: Which) -> Load:
        """The force and the torque on some curves. They are kept, with what their errors need."""
        key = tuple(self._numbers(curve))
        if key not in self._loads:
            domain = self._nodes.domain
            load = load_on_curves if domain.medium.physics.magnetic else force_and_torque
            self._loads[key] = load(self._densities, np.isin(domain.boundary.curve, key))
        return self._loads[key]

    def _material_load(self, material: Any) -> Load:
        """Likewise on a material."""
        faces = self._faces_of(material)
        if material not in self._loads:
            domain = self._nodes.domain
            if domain.medium.physics.magnetic:
                self._loads[material] = load_on_material(self._densities, faces)
            else:
                spans = interfaces_of(domain, faces)
                self._loads[material] = force_and_torque(self._densities, spans, faces)
        return self._loads[material]

    def _faces_of(self, material: Any) -> Mask:
        """(F,) the faces of the materials with the name that the user gave."""
        domain = self._nodes.domain
        name = as_choice(material, "the material", tuple(dict.fromkeys(domain.medium.names)))
        return (np.array(domain.medium.names) == name)[domain.boundary.face_material]

    def _exchanged_flux(self) -> float:
        """The scale of all fluxes: the sum of the absolute ones through all walls, and a least."""
        nodes = self._nodes
        gross = nodes.totals(np.abs(self._densities.charge)) @ nodes.coefficient[:, 0]
        least = 2 * np.pi * self._densities.amplitude * nodes.coefficient.min()
        return float(gross + least * nodes.domain.depth)

    @cached_property
    def _conjugate(self) -> Conjugate:
        return Conjugate(self._densities, self._evaluator.layers)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._densities)

    @cached_property
    def _integrals(self) -> Integrals:
        return Integrals(self._densities)

    def _cells_of(self, curve: Which) -> Mask:
        """(C,) the cells of the curves that the user's argument names."""
        return np.isin(self._nodes.curve, self._numbers(curve))

    def _numbers(self, curve: Which) -> list[int]:
        """The numbers of the curves that the user's argument names."""
        if isinstance(curve, list | tuple) and curve:
            return [number for one in curve for number in self._numbers(one)]
        names = self._nodes.domain.boundary.names[: len(self.curves)]
        if (
            isinstance(curve, Integral)
            and not isinstance(curve, bool)
            and -len(names) <= int(curve) < len(names)
        ):
            return [int(curve) % len(names)]
        hint = f"; give one of its {len(names)} curves, by index, name or object"
        if isinstance(curve, str) and names:
            found = [k for k, name in enumerate(names) if name == curve]
            # In a capacitance those are the conductors' names, and the curves may have their own.
            found = found or [k for k, one in enumerate(self.curves) if one.name == curve]
            hint = f"; did you mean {difflib.get_close_matches(curve, names, 1, 0)[0]!r}?"
        else:
            found = [k for k, one in enumerate(self.curves) if one is curve]
            # A solution that was loaded or pickled holds copies of the curves.
            found = found or [k for k, one in enumerate(self.curves) if _same_curve(one, curve)]
        name = getattr(curve, "name", curve)
        if not found and isinstance(name, str) and name in self._nodes.domain.medium.names:
            raise InputError(
                f"{name!r} is a material, and this method takes a curve "
                "with a condition; for a material, call material_force, material_torque, "
                "material_peak_field or material_energy, or flux_through with its outline"
            )
        if not found and not names:
            hint = "; it has materials alone, and no curve with a condition"
        if not found:
            raise InputError(f"the solution has no curve {curve!r:.80}{hint}")
        return found

    def _locate(self, s: Any, curve: Which) -> tuple[tuple[int, ...], list[Copy]]:
        """The shape of the parameters, and the `copies` of the curve at them."""
        numbers = self._numbers(curve)
        if len(numbers) == 1:
            s = parameters_of(self.curves[numbers[0]], s)
            return s.shape, copies(self._nodes, numbers[0], s.ravel())
        # Several curves are laid end to end, so that s runs on from the first one's start.
        s = as_array(s, "the parameters")
        lows, highs = np.transpose([self.curves[k].interval for k in numbers])
        stops = lows[0] + np.cumsum(highs - lows)
        if not ((s >= lows[0]) & (s <= stops[-1] + _SLACK * (stops[-1] - lows[0]))).all():
            raise InputError(
                f"{curve!r} is {len(numbers)} curves, whose parameter runs on from {lows[0]:g} to "
                f"{stops[-1]:g}; keep s in that interval, or give one curve"
            )
        piece = np.searchsorted(stops[:-1], s.ravel(), "right")
        sides = []
        for k in np.unique(piece):
            parameters = np.clip(s.ravel() - stops[k] + highs[k], lows[k], highs[k])
            sides += [
                Copy(cell, place, present & (piece == k))
                for cell, place, present in copies(self._nodes, numbers[k], parameters)
            ]
        return s.shape, sides


def densities_of(solution: Harmonic) -> Densities:
    """The densities of a solution, for the writers of files. They are no part of the public API."""
    return solution._densities


def evaluator_of(solution: Harmonic) -> Evaluator:
    """The evaluator of a solution, likewise."""
    return solution._evaluator


def parameters_of(curve: Curve, s: Any) -> Reals:
    """Checked parameters, brought into the interval of a closed curve."""
    s = as_array(s, "the parameters")
    low, high = curve.interval
    if isinstance(curve, Unbounded) and np.isfinite(s).all():
        return s
    outside = ~(np.abs(s - (low + high) / 2) <= (high - low) * (0.5 + _SLACK))
    if outside.any() and not (curve.closed and np.isfinite(s).all()):
        raise InputError(
            f"the parameter {s[outside][0]:g} is outside the curve's interval [{low:g}, {high:g}]"
        )
    return np.where(outside, low + (s - low) % (high - low), np.clip(s, low, high))


def flat_points(points: Any) -> tuple[Points, tuple[int, ...]]:
    """The user's points (..., 2) as a flat complex array, and their shape (...)."""
    array = as_array(points, "points")
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.shape[-1:] != (2,):
        raise InputError(f"points must have shape (..., 2), as in [(x, y), …]; got {array.shape}")
    return np.ascontiguousarray(array).view(complex).ravel(), array.shape[:-1]


def _same_curve(curve: Curve, other: Any) -> bool:
    """Whether `other` is a curve with the same name, knots, control points and weights."""
    return isinstance(other, Curve) and curve.name == other.name and same_shape(curve, other)
