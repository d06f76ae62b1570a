"""The paper's assembly, and collocation with the same inner rules: their spaces and nodes."""

from __future__ import annotations

import numpy as np

from .._types import Reals
from ..geometry.curves.curve import Curve
from ..parallel.communicator import Communicator
from ..spaces.basis import Basis
from .assembly import Assembly, Rules
from .nodes import exactness_basis, place_nodes
from .unit_curve import UnitCurve
from .weighted_rows import WeightedRules

_EQUAL_WIDTHS = 1.01  # the largest ratio of widths at which elements count as equal
_HIGH_DEGREE = 6  # from which two parts of unequal elements can leave the matrix nearly singular


class _NodalAssembly(Assembly):
    """The inner integrals by the paper's rules, tested by them too or at `collocation` points."""

    def __init__(
        self, curve: Curve, basis: Basis, n_ref: int | None, scale: float, collocation: Reals | None
    ) -> None:
        super().__init__(UnitCurve(curve, basis), scale)
        self._exact = _exactness(self._unit_curve, n_ref)
        self._nodes = place_nodes(self._exact)
        self._collocation = collocation

    def _make_rules(self, communicator: Communicator) -> Rules:
        return WeightedRules(
            self._unit_curve, self._exact, self._nodes, self._collocation, communicator
        )


class PaperAssembly(_NodalAssembly):
    """The Galerkin matrix by the paper's rules. It is not symmetric, and must not be averaged."""

    def __init__(
        self, curve: Curve, basis: Basis, n_ref: int | None = None, scale: float = 1.0
    ) -> None:
        super().__init__(curve, basis, n_ref, scale, None)


class CollocationAssembly(_NodalAssembly):
    """The potentials of the basis functions at the Greville points, by the paper's rules.

    At degree 0 these are the midpoints. Where the basis jumps, two Greville points coincide; each
    moves into its own element, by a third of the element over the degree.
    """

    def __init__(
        self, curve: Curve, basis: Basis, n_ref: int | None = None, scale: float = 1.0
    ) -> None:
        points = basis.greville()
        if basis.degree > 0:
            jumps = basis.multiplicities > basis.degree
            jumps[0] &= basis.periodic
            after = np.flatnonzero(jumps)
            before = after - 1
            inward = basis._widths / (3 * basis.degree)
            points[basis._first[after]] = basis.breaks[:-1][after] + inward[after]
            points[basis._first[after] - 1] = basis.breaks[1:][before] - inward[before]
        super().__init__(curve, basis, n_ref, scale, points)


def _default_n_ref(basis: Basis) -> int:
    """The number of parts into which the exactness space cuts each element."""
    equal = basis._widths.max() < _EQUAL_WIDTHS * basis._widths.min()
    if equal and basis.degree >= 2 and not basis.periodic:
        return 1  # as for the paper's arc
    if not equal and basis.degree >= _HIGH_DEGREE:
        return 3
    return 2


def _exactness(unit_curve: UnitCurve, n_ref: int | None) -> Basis:
    """The exactness basis, made as rough as J where the curve is not twice differentiable."""
    basis = unit_curve.basis
    if n_ref is None:
        n_ref = _default_n_ref(basis)
    rough = unit_curve.smoothness < 2
    if not rough.any():
        return exactness_basis(basis, n_ref)
    knots = unit_curve.snapped(unit_curve.knots[rough], basis.breaks)
    breaks = np.union1d(basis.breaks, knots)
    counts = np.ones(len(breaks) - 1, dtype=int)
    counts[np.searchsorted(breaks, basis.breaks[:-1])] = basis.multiplicities
    np.maximum.at(
        counts, np.searchsorted(breaks, knots), basis.degree + 1 - unit_curve.smoothness[rough]
    )
    return exactness_basis(Basis.from_breaks(basis.degree, breaks, counts, basis.periodic), n_ref)
