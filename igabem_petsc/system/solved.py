"""The densities that solve a block of problems on one mesh."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._types import Reals
from ..parallel.communicator import Communicator
from .densities import Densities
from .faces import LayerValues, layer_values
from .nodes import BoundaryNodes
from .residual import Defects, defects, residuals


class Given(NamedTuple):
    """The blocks of σ and μ that the data fix, and the `values` of their layers."""

    charge: Reals
    dipole: Reals
    values: LayerValues


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved:
    """The k potentials that one solve gives, by their densities at the `nodes`.

    Attributes:
        level: (k,) a constant that is kept out of each potential's arrays, where it would cost
            digits. `densities` adds it back.
        data, charge, dipole: (k, C, n), as in `Densities`; `constant` is (k,).
        dofs: the number of unknowns.
        iterations: of the longest linear solve.
        failure: why a linear solve did not converge, or "".
        response: in an exterior problem, the total charge of the layers that give u = 1 on the
            conductors with c = 0; see `infinity`.
        given: the densities that the data fix, with their layers, so that the residual need not
            evaluate those again; or None.
    """

    nodes: BoundaryNodes
    data: Reals
    level: Reals
    charge: Reals
    dipole: Reals
    constant: Reals
    dofs: int
    iterations: int
    failure: str
    response: float = 0.0
    given: Given | None = None

    @property
    def batches(self) -> list[slice]:
        """The rows that `selected` can give at once: here all, but see `PackedSolved`."""
        return [slice(None)]

    def densities(self, column: int = 0) -> Densities:
        """The one potential with the index `column`, with its level added."""
        nodes = self.nodes
        level = float(self.level[column])
        return Densities(
            nodes=nodes,
            data=self.data[column] + level * nodes.potential_data,
            charge=self.charge[column],
            dipole=self.dipole[column] + level * nodes.side,
            constant=float(self.constant[column]) + level * (nodes.domain.boundary.outside >= 0),
        )

    def superposed(self, weights: Reals) -> Solved:
        """The first m potentials, each plus a combination of the last k - m.

        Row i of `weights` (m, k - m) holds the factors of the combination for potential i.
        """
        count = len(weights)

        def summed(block: Reals) -> Reals:
            return block[:count] + np.tensordot(weights, block[count:], 1)

        given = self.given
        if given:
            given = Given(summed(given.charge), summed(given.dipole), given.values.mapped(summed))
        return replace(
            self,
            data=summed(self.data),
            level=summed(self.level),
            charge=summed(self.charge),
            dipole=summed(self.dipole),
            constant=summed(self.constant),
            given=given,
        )

    def selected(self, rows: slice) -> Solved:
        """The potentials in `rows` alone. Their `given` is None."""
        names = "data", "level", "charge", "dipole", "constant"
        return replace(self, given=None, **{name: getattr(self, name)[rows] for name in names})

    def layer_values(self, communicator: Communicator) -> LayerValues:
        """The layers of the whole densities at the nodes, with the sources' fields. Collective."""
        if self.given is None:
            return layer_values(self.nodes, self.charge, self.dipole, communicator)
        charge = self.charge - self.given.charge
        dipole = self.dipole - self.given.dipole
        rest = layer_values(self.nodes, charge, dipole, communicator, driven=0)
        return self.given.values + rest

    def defects(self, values: LayerValues) -> Defects:
        """By how much the densities break the equations, from the result of `layer_values`."""
        return defects(self.nodes, self.data, (self.charge, self.dipole), self.constant, values)

    def residuals(self, values: LayerValues) -> list[Reals]:
        """Those defects as potentials, as in `residual.residuals`."""
        return residuals(self.nodes, self.defects(values))
