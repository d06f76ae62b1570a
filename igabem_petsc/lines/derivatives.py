"""From the derivatives of a line's two capacitance matrices to those of its static results.

L = μ₀ε₀ C₀⁻¹ gives dL = -L dC₀ L / μ₀ε₀. The impedance matrix solves Z C Z = L, so its derivative
solves Sylvester's equation Z C dZ + dZ C Z = dL - Z dC Z. A mode C v = ε C₀ v with vᵀC₀v = 1 has
dε = vᵀ(dC - ε dC₀)v. Among modes of equal ε, that matrix is diagonalised, and its eigenvalues are
the rates at which the ordered modes part as the parameter grows.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..api.derivatives import Derivative
from ..constants import EPSILON_0, LIGHT, MU_0
from ..errors import InputError
from ..io.units import quantity, split_unit
from ..validation import parameter_name
from .network import named_impedances

_EQUAL = 4  # errors, within which two modes have one permittivity


class Spread(NamedTuple):
    """How far a result may be off either way: with all errors at their worst, or independent."""

    worst_case: Any
    root_sum_of_squares: Any


def line_derivatives(
    C: Array,
    L: Array,
    Z: Array,
    impedances: Mapping[str, float],
    estimate: float,
    *rates: Derivative,
) -> dict[str, Derivative]:
    """Those of a line with these matrices (n, n) and `impedances`, by the names of its attributes.

    The `rates` are those of the capacitance matrices (n, n) with the materials and in vacuum, in
    F/m. `estimate` is the relative error of the matrices themselves.
    """
    from scipy.linalg import eigh, solve_sylvester

    (dC, error), (d_empty, empty_error) = rates
    empty = MU_0 * EPSILON_0 * np.linalg.inv(L)
    dL = -L @ d_empty @ L / (MU_0 * EPSILON_0)
    dZ = solve_sylvester(Z @ C, C @ Z, dL - Z @ dC @ Z)
    permittivity, modes = eigh(C, empty)
    d_permittivity, mixing = _mode_rates(
        permittivity, modes.T @ dC @ modes, modes.T @ d_empty @ modes, estimate * np.linalg.cond(L)
    )
    delay = np.sqrt(permittivity) / LIGHT

    # The most by which the errors can change the energy of any voltages, relative to that energy.
    of_filled, of_empty = (
        np.abs(np.linalg.eigvals(np.abs(np.linalg.inv(matrix)) @ errors)).max()
        for matrix, errors in ((C, error), (empty, empty_error))
    )
    relative = float(of_filled + of_empty)
    permittivity_error = relative * permittivity + mixing
    found = {
        "C": Derivative(dC, error),
        "L": Derivative(dL, of_empty * _sizes(L)),
        "effective_permittivity": Derivative(d_permittivity, permittivity_error),
        "delay": Derivative(
            d_permittivity * delay / (2 * permittivity),
            permittivity_error * delay / (2 * permittivity),
        ),
        "impedance_matrix": Derivative((dZ + dZ.T) / 2, relative * _sizes(Z) / 2),
    }
    scalars = {name: float(rate) for name, rate in named_impedances(dZ).items()}
    return found | {n: Derivative(scalars[n], relative * z / 2) for n, z in impedances.items()}


def _mode_rates(values: Array, filled: Array, empty: Array, error: float) -> tuple[Array, Array]:
    """The rates (n,) of the ascending ε `values`, and their errors from the mixing of close modes.

    `filled` and `empty` are dC and dC₀ between the modes, and `error` is the relative one of ε.
    """
    coupling = filled - (values[:, None] + values) / 2 * empty
    group = np.cumsum(np.diff(values, prepend=values[0]) > _EQUAL * error * values)
    blocks = (coupling[np.ix_(group == k, group == k)] for k in range(group[-1] + 1))
    rates = np.concatenate([np.linalg.eigvalsh(block) for block in blocks])
    gaps = np.where(group[:, None] == group, np.inf, np.abs(values[:, None] - values))
    return rates, 2 * error * values * (np.abs(coupling) / gaps).sum(axis=1)


def _sizes(matrix: Array) -> Array:
    """(n, n) the geometric means of a matrix's diagonal entries."""
    return np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def absolute_deviations(
    given: Mapping[str, Any], parameters: Mapping[str, float], units: str, lengths: Collection[str]
) -> dict[str, float]:
    """The user's tolerances of some `parameters`, as numbers in their `units`.

    Only those named in `lengths` may have a unit.
    """
    found = {}
    for key, value in given.items():
        written = value.strip().removeprefix("±") if isinstance(value, str) else value
        name = parameter_name(key)
        if name not in parameters:
            raise InputError(f"there is no parameter {key!r}; choose from {list(parameters)}")
        what = f"the tolerance of {name}"
        number, unit = split_unit(written, what)
        if number < 0:
            raise InputError(f"{what} holds either way; write it without a sign")
        if unit == "%":
            found[name] = number * abs(parameters[name]) / 100
        elif unit and name not in lengths:
            raise InputError(f"{what} has no unit; write {number:g} or {number:g}%")
        else:
            found[name] = quantity(written, "length", what, bare=units, to=units)
    return found


def spreads(rates: Sequence[Mapping[str, Derivative]], sizes: Sequence[float]) -> dict[str, Spread]:
    """By result, its spread when each of some parameters, with these `rates`, is off by a size."""
    found = {}
    for key in rates[0]:
        terms = np.abs([one[key].value * size for one, size in zip(rates, sizes, strict=True)])
        found[key] = Spread(terms.sum(axis=0), np.sqrt((terms**2).sum(axis=0)))
    return found
