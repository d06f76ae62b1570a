"""The inductance matrix of planar magnetostatics.

Let a current Iⱼ in material j have the even density Jⱼ, and make the vector potential Aⱼ. Then
Lᵢⱼ = ∫ Jᵢ Aⱼ / (Iᵢ Iⱼ), which is the mean of Aⱼ over material i when Iⱼ is 1 A.
"""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from typing import Any

import numpy as np

from .._types import Reals
from ..errors import ConvergenceError, InputError
from ..problem.conditions.condition import Condition
from ..problem.conditions.floating import Floating
from ..problem.materials import Material, Medium, as_materials, without_sources
from ..results.measured import mean_potential
from .report import Reported
from .solution import Solution
from .solve import as_conditions, solve


class Inductance(Reported):
    """The result of `inductance`: the mean of A over each material is `matrix` @ currents.

    Attributes:
        matrix: (n, n) in H/m, symmetric. For currents I that sum to zero, I @ matrix @ I is twice
            the stored energy.
        estimates: (n, n) the estimated absolute errors of its entries.
        names: of the n materials, in the order of the rows.
        error_estimate, dofs, iterations: the largest of the n solves, as for a `Solution`.
        converged, seconds, ranks: of those solves together.

    Example:
        >>> wire = ig.Material(ig.circle(name="wire"), current=1)
        >>> result = ig.inductance(ig.Dirichlet(ig.circle(radius=4), 0), materials=wire)
        >>> print(result.names, result.matrix.shape)
        ('wire',) (1, 1)
    """

    def __init__(self, names: tuple[str, ...], solutions: list[Solution]) -> None:
        means = np.array([[mean_potential(one, name) for one in solutions] for name in names])
        errors = np.array([solution.estimate("potential") for solution in solutions])
        # Reciprocity makes the means symmetric, so their asymmetry bounds the error from below.
        self.matrix: Reals = (means + means.T) / 2
        self.estimates: Reals = np.maximum(errors + errors[:, None], np.abs(means - means.T)) / 2
        self.names = names
        self.error_estimate = max(solution.error_estimate for solution in solutions)
        self.dofs = max(solution.dofs for solution in solutions)
        self.iterations = max(solution.iterations for solution in solutions)
        self.converged = all(solution.converged for solution in solutions)
        self.seconds = sum(solution.seconds for solution in solutions)
        self.ranks = solutions[0].ranks

    def __repr__(self) -> str:
        return f"<Inductance of {', '.join(self.names)}:\n{self.matrix}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Reals:
        return np.array(self.matrix, dtype)


def inductance(
    conditions: Condition | Iterable[Condition], domain: str | None = None, **options: Any
) -> Inductance:
    """The inductance matrix per unit length of the materials that have a `current`. Collective.

    Each of them in turn carries 1 A, with all else that drives a field at zero. The current returns
    through the Dirichlet curves. With none it returns at a distance of 1 m, which adds one constant
    to all entries, and drops out of any circuit whose currents sum to zero.

    Args:
        conditions, domain, options: the arguments of `solve`, whose `physics` may be left out.

    Returns:
        An `Inductance`, whose `matrix` is (n, n) for n such materials.

    Raises:
        ConvergenceError: as `solve` does; its `result` is the `Inductance` reached, if any.

    Example:
        >>> wires = [ig.Material(ig.circle((x, 0), 1), current=0) for x in (-2, 2)]
        >>> matrix = ig.inductance([], "exterior", materials=wires, units="mm").matrix
        >>> print(f"{[1, -1] @ matrix @ [1, -1] * 1e9:.3f} nH/m")  # μ0 (ln 4 + ¼) / π
        654.518 nH/m
    """
    physics = options.get("physics") or "magnetostatics"
    if str(physics).lower() != "magnetostatics":
        raise InputError(f'an inductance needs physics="magnetostatics", not {physics!r:.80}')
    walls = [_without_data(condition) for condition in as_conditions(conditions)]
    materials = as_materials(options.get("materials"))
    coils = _coils(materials)
    has_return = any(wall.data_are_potentials and wall.net_flux() is None for wall in walls)
    if not has_return and str(domain).lower() != "exterior":
        raise InputError(
            "an inductance matrix needs a way for each current to return: give some curve a "
            'Dirichlet condition, or take domain="exterior". Without either, ask for the energy of '
            "currents that sum to zero, which is L I²"
        )
    options |= {"physics": physics, "sources": None, "applied_gradient": None}
    solutions = []
    failure = None
    for number in coils.values():
        alone = without_sources(materials)
        alone[number].current = 1.0
        options["materials"] = alone
        try:
            solutions.append(solve(walls, domain, **options))
        except ConvergenceError as error:
            if error.result is None:
                raise
            solutions.append(error.result)
            failure = failure or error
    result = Inductance(tuple(coils), solutions)
    if failure:
        raise ConvergenceError(str(failure), result)
    return result


def _without_data(condition: Condition) -> Condition:
    """A copy of a condition that drives no field."""
    passive = copy(condition)
    passive.data = 0.0
    if isinstance(passive, Floating):
        passive.charge = 0.0
    return passive


def _coils(materials: tuple[Material, ...]) -> dict[str, int]:
    """By name, the places in the user's list of the materials that have a current."""
    names = Medium.of(materials).names
    # A medium lists the background last.
    places = sorted(range(len(materials)), key=lambda k: not materials[k].shape)
    coils = {names[k]: at for k, at in enumerate(places) if materials[at].current is not None}
    if not coils:
        raise InputError(
            "no material has a `current`, so there is no inductance; give each coil one"
        )
    if twice := [name for name in coils if names.count(name) > 1]:
        raise InputError(f"two materials are called {twice[0]!r}; give each its own name")
    return coils
