"""By how much a block of densities breaks the equations of `faces`, at the nodes.

For the densities that the data fix, these defects are the loads of the linear system. For a
solution they give its residual, on which the error estimates rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Reals
from .faces import LayerValues, Values
from .nodes import BoundaryNodes
from .reaction import condition_derivative


class Defects(NamedTuple):
    """The right sides of both equations less their left sides, as blocks (k, C, n).

    Attributes:
        flux: of the flux's equation, a potential. It is zero where the flux is given.
        trace: of the trace's equation per unit of τ, but for W's main term; None with no traces.
        stream: V dμ/ds, whose slope along the curve is minus that term.
    """

    flux: Reals
    trace: Reals | None
    stream: Values


def defects(
    nodes: BoundaryNodes,
    data: Reals,
    densities: tuple[Reals, Reals],
    constant: Reals,
    values: LayerValues,
    level: Reals | None = None,
) -> Defects:
    """The defects of the `densities` σ and μ, with the `constant` c (k,), for the boundary `data`.

    `values` are the layers of the densities. If a `level` (k, C, 1) is given, which must be
    constant in each face, they are the layers of u less that level.
    """
    charge, dipole = densities
    if level is None:
        of_flux = nodes.mean_trace(data, dipole)
    else:
        of_flux = nodes.mean_trace(data - level, dipole - level * nodes.side)
        constant = constant - level[:, nodes.outside[:, 0].argmax(), 0]
    of_flux = nodes.times_girth(of_flux)
    of_flux -= values.single + values.double
    if constant.any():
        of_flux -= nodes.times_girth(constant[:, None, None] * nodes.outside)
    if not nodes.trace_unknown.any():
        return Defects(of_flux, None, 0.0)
    derivative = condition_derivative(nodes, data, dipole)
    of_trace = (
        nodes.times_girth(derivative - charge * (nodes.side / 2)) - values.adjoint - values.lower
    )
    return Defects(
        flux=of_flux * nodes.flux_unknown[:, None],
        trace=of_trace * nodes.trace_unknown[:, None],
        stream=values.stream,
    )


def residuals(nodes: BoundaryNodes, found: Defects) -> list[Reals]:
    """The defects as potentials (k, C, n): that of the fluxes' equations, then any of the traces'.

    A flux is the slope of the conjugate function. So the trace's defect is integrated along each
    cell, and then counts as an error in a potential does. About an axis that integral is Stokes'
    stream function, and both defects are divided by the girth.
    """
    weighted = _weighted_residuals(nodes, found)
    if not nodes.domain.axisymmetric:
        return weighted
    # The two top modes mean nothing, and the division would spread them over all others.
    resolved = nodes.rule.analysis[:, :-2] @ nodes.rule.legendre[:-2]
    return [part @ resolved / nodes.least_girth for part in weighted]


def _weighted_residuals(nodes: BoundaryNodes, found: Defects) -> list[Reals]:
    """The `residuals` times the girth."""
    if found.trace is None:
        return [found.flux]
    conjugate = found.trace @ nodes.rule.antiderivative + found.stream
    conjugate -= nodes.integrals(conjugate)[..., None] / 2  # its mean, as τ runs from -1 to 1
    domain = nodes.domain
    if domain.tied.any():  # there it is the jump of k ∂u/∂ν that must vanish
        jump = _flux_jump(nodes, conjugate)
        conjugate = np.where(domain.tied[nodes.cells.span, None], jump, conjugate)
    if domain.reaction.any():
        conjugate = _damped(nodes, conjugate)
    return [found.flux, conjugate]


def _flux_jump(nodes: BoundaryNodes, conjugate: Reals) -> Reals:
    """The jump of k times the residual `conjugate` (k, C, n) between twins, as a potential."""
    k = nodes.coefficient
    twin = nodes.cells.pieces.twin
    return (k * conjugate - (k * conjugate)[:, twin]) / (k + k[twin])


def _damped(nodes: BoundaryNodes, conjugate: Reals) -> Reals:
    """The conjugate function's residual (k, C, n), less what a reaction r takes up.

    A wave of number κ in the flux moves u by 1/(k κ + r), and Markov's inequality bounds κ by n²
    over the speed. Between twins only the jump of u is held so. A defect in the sum of their
    fluxes moves both, as on a perfect interface.
    """
    at_contact = nodes.domain.paired[nodes.cells.span, None] & (nodes.reaction > 0)
    undamped = at_contact * _flux_jump(nodes, conjugate)
    damping = 1 + nodes.reaction * nodes.drawn.speed / (nodes.coefficient * nodes.rule.n**2)
    return undamped + (conjugate - undamped) / damping
