"""The exponents around a junction of anisotropic materials, which may be complex.

Each wedge is isotropic in its own mapped plane, where it has the angle ω. The two planes of an
interface measure the distance along it differently. Once round the junction, those factors multiply
to some Λ. If that is not 1 the fan is *twisted*, and the transfer matrix M(λ) of the potential and
its conjugate must meet

    tr M(λ) = 2 cosh(λ ln Λ).

That is no Sturm–Liouville problem. With the twist spread evenly, c = ln Λ / Σ ω, its roots are the
eigenvalues of the periodic system

    y' = λ B y,    y = (φ, ψ),    B = [[-c, 1/k], [-k, -c]].

As in `fan`, each wedge is one spectral element, and the eigenvalues of an integration are the 1/λ.
"""

from __future__ import annotations

import numpy as np

from .._types import Points, Reals


def twisted_exponents(
    integration: Reals, constant: Reals, coefficients: Reals, rate: float
) -> Points:
    """The λ with a positive real part, in ascending order of that.

    Functions have N coefficients, in a basis that is orthonormal with the weight k.

    Args:
        integration: (N, N) from a function to its integral from the start of the fan.
        constant: (N,) the function 1.
        coefficients: (N,) the k of each basis function's wedge.
        rate: c.
    """
    # y = y(0) + λ ∫ B y, from which ∮ B y = 0 eliminates y(0).
    # ψ takes the weight 1/k instead, which leaves no k in B.
    zero = np.zeros_like(integration)
    of_flux = integration * coefficients / coefficients[:, None]
    integrate = np.block([[integration, zero], [zero, of_flux]])
    system = np.kron([[-rate, 1], [-1, -rate]], np.eye(len(constant)))
    ones = np.zeros((2, 2, len(constant)))  # the constant y = (1, 0) and y = (0, 1)
    ones[0, 0], ones[1, 1] = constant, constant / coefficients
    means = ones[::-1, ::-1].reshape(2, -1) @ system  # ∫ B y, which a periodic y makes 0
    constants = ones.reshape(2, -1).T
    matrix = integrate @ system
    matrix -= constants @ np.linalg.solve(means @ constants, means @ matrix)
    inverses = np.linalg.eigvals(matrix)
    found = 1 / inverses[inverses.real > 0].astype(complex)
    return found[np.argsort(found.real, kind="stable")]
