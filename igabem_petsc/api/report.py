"""What the results of an energy goal say about their solve."""

from __future__ import annotations

from .._types import Array
from ..adapt.loop import Round
from ..adapt.request import Request
from ..errors import InputError
from ..system.run import Run
from .solve import shortfall


class Reported:
    """How a result was reached; the attributes are those of a `Solution`."""

    dofs: int
    iterations: int
    converged: bool
    error_estimate: float
    seconds: float
    ranks: int

    def _fill(self, last: Round[Array], estimate: float, request: Request, run: Run) -> None:
        solved = last.solved
        self.dofs, self.iterations = solved.dofs, solved.iterations
        self.error_estimate, self.ranks = estimate, run.communicator.size
        self.converged, self.seconds = not (solved.failure or last.reason), run.times()[0]
        if not self.converged:
            raise shortfall(solved.failure, last.reason, request.tolerance, estimate, self)


def energy_request(tolerance: object, degree: object, elements: object, run: Run) -> Request:
    """The checked discretisation of such a solve."""
    if run.settings.assembly != "symmetric":
        raise InputError("capacitances need the symmetric assembly; remove -igabem_assembly")
    return Request.of(tolerance, degree, elements, None, "symmetric")
