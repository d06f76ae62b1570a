"""Contact resistance: an imperfect interface, across which the flux goes on but u drops.

Each side keeps a trace of its own, and k ∂u/∂n = (u on the other side - u) / R on both. That adds
∫ [u] [v] / R to the traces' block of the matrix, where [u] is the jump across the curve.
"""

from __future__ import annotations

from collections.abc import Iterable

from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...validation import as_number
from .condition import Affine, Condition, Unknown

_LEAST_RESISTANCE = 1e-100  # its inverse must stay in the range of the other coefficients


class Contact(Condition):
    """Curves across which u falls by `resistance` times the flux that crosses them.

    They may be open or closed, and lie on an interface or within one material. They never bound
    the domain. `Solution.jump` gives the drop.

    Args:
        curves: one curve or a list.
        resistance: R, which must be positive; for heat, in K·m²/W.

    Example:
        >>> disc = ig.circle()
        >>> solution = ig.solve(
        ...     ig.Contact(disc, 0.3),
        ...     "exterior",
        ...     materials=ig.Material(disc, 5),
        ...     applied_gradient=(1, 0),
        ... )
        >>> print(f"{solution.potential((2, 0)):.6f}")  # as for a disc of k / (1 + k R)
        1.833333
    """

    key = "contact"
    legend = "contact"
    unknown = Unknown.TRACE
    two_sided = True
    data_argument = None
    parameters = ("resistance",)
    written_bare = False

    def __init__(self, curves: Curve | Iterable[Curve], resistance: float) -> None:
        super().__init__(curves, 0.0)
        self.resistance = as_number(resistance, "a contact resistance")
        if self.resistance < _LEAST_RESISTANCE:
            raise InputError(
                f"a contact resistance must be positive, not {self.resistance:g}; for a perfect "
                "contact, leave the condition out"
            )

    def flux(self, datum: float, coefficient: float) -> Affine:
        return Affine(reaction=1 / self.resistance)
