"""How far the outlines of materials may be welded to other curves, and the error that this leaves.

Welding closes slivers of some width δ, and the material in them may have been any. By Hadamard's
formula, a strip of the coefficient k' beside a face of k changes the energy by

    ∫ δ |k' - k| (|∂u/∂s|² + (k/k') |∂u/∂n|²) ds  ≤  ∫ δ (k_max |∂u/∂s|² + k²/k_min |∂u/∂n|²) ds,

and the potential by δ (k_max/k |∂u/∂s| + k/k_min |∂u/∂n|). A solve starts from a weld that is
likely to be harmless. If these errors then take too much of the tolerance, it starts again from a
smaller one, which leaves the wider slivers to be solved as drawn.
"""

from __future__ import annotations

import numpy as np

from .._types import Reals
from ..geometry import measures
from ..geometry.curves.unbounded import Unbounded
from ..problem.domain import Domain
from ..problem.statement import Statement
from ..system.densities import Densities
from ..system.solved import Solved

_MOST_SHARE = 0.3  # of the tolerance, that welding may take
# The error for a move of one diameter is 25 to 400 on boards with k up to 10. A low guess costs a
# second start, but a high one costs slivers, which take far longer.
_SENSITIVITY = 50
# Of the finest feature. A wider gap may be meant, as an oxide whose share of the energy is wanted.
_WIDEST = 1e-6
_NARROWEST = 1e-14  # of the diameter; a thinner sliver's two sides differ by little but rounding


def first_weld(statement: Statement, tolerance: float | None) -> float | None:
    """The weld to start from; None for the usual reach, if there is no tolerance to go by."""
    outlines = [curve for material in statement.materials for curve in material.shape]
    finite = [c for c in (*statement.curves, *outlines) if not isinstance(c, Unbounded)]
    if tolerance is None or not outlines or not finite:
        return None
    points = [measures.as_complex(curve.control_points) for curve in finite]
    diameter = measures.extent(np.concatenate(points))
    legs = np.abs(np.concatenate([np.diff(z) for z in points]))
    widest = max(_WIDEST * legs.min(where=legs > 0, initial=diameter), measures.WELD * diameter)
    weld = _MOST_SHARE * tolerance * diameter / _SENSITIVITY
    return float(np.clip(weld, _NARROWEST * diameter, widest))


def smaller_weld(domain: Domain, weld: float, share: float) -> float | None:
    """The weld to try next, if the domain's took this `share` of the tolerance; or None to keep it.

    `weld` is the domain's, or any bound on it.
    """
    if not share > _MOST_SHARE:
        return None
    boundary = domain.boundary
    narrowest = _NARROWEST * boundary.diameter
    # The error is proportional to the moves. Aiming at half the share spares a third start.
    fitting = min(float(boundary.moved.max()), weld) * _MOST_SHARE / (2 * share)
    return max(fitting, narrowest) if weld > narrowest else None


def reserved_share(domain: Domain) -> float:
    """The share of the tolerance to keep for welding, until a first solve shows its error."""
    return _MOST_SHARE if domain.boundary.moved.any() else 0.0


def energy_changes(solved: Solved) -> Reals:
    """(k,) a bound on how much welding has changed the energy of each potential.

    At a corner |∇u|² need not be integrable along the curve. But a strip cannot change more energy
    than lies within δ of it, so each node's share of the curve counts as at least δ long.
    """
    nodes = solved.nodes
    moved = nodes.domain.boundary.moved[nodes.cells.span, None]
    weights = nodes.rule.weights
    k = nodes.domain.medium.coefficient
    slopes = np.array([nodes.slope(dipole) for dipole in solved.dipole])
    squares = (nodes.coefficient * solved.charge) ** 2 / k.min() + k.max() * slopes**2
    squares *= nodes.domain.boundary.stretch**3  # a tensor's range, and the strip's mapped width
    return (nodes.times_girth(squares) * weights**2 * moved / (weights * nodes.speed + moved)).sum(
        axis=(1, 2)
    )


def potential_change(densities: Densities, reach: float) -> float:
    """How much welding has changed a potential, on average over any length of `reach`."""
    nodes = densities.nodes
    k = nodes.domain.medium.coefficient
    here = nodes.coefficient[:, 0]
    change = here / k.min() * nodes.integrals(np.abs(densities.charge))
    change += k.max() / here * np.ptp(densities.trace, axis=1)
    change *= nodes.domain.boundary.stretch**3  # as in `energy_changes`
    moved = nodes.domain.boundary.moved[nodes.cells.span]
    return float((moved * change / np.maximum(nodes.cells.size, reach)).max())
