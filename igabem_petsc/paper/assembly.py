"""What the paper's assemblies share: the interface, and the right-hand sides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import chunks
from .._types import Indices, Reals
from ..errors import InputError
from ..native import compiled
from ..parallel.communicator import Communicator
from ..validation import as_positive
from .unit_curve import UnitCurve

Data = Callable[[Reals], Reals]
CACHE = 1 << 15  # kernel values worked on at once
_BLOCK = 1 << 20  # matrix entries in a block of rows
_COINCIDENT = 1e-24  # added to r², so that a source within rounding of its target drops out


class Rules(ABC):
    """The quadrature of an assembly.

    Attributes:
        abscissae: (M,) parameters.
        test: (size, M). Row i of the system applies row i of it to values at the abscissae. The
            same functional acts on the kernel and on the data, so its errors cancel.
        charges: (size,) ∫ B_j J ds, by the rule that the matrix applies to a constant kernel.
    """

    abscissae: Reals
    test: sparse.csr_matrix
    charges: Reals

    @abstractmethod
    def fill(self, start: int, stop: int, log_scale: float, out: Reals) -> None:
        """Write rows for the kernel (log_scale - ln(r/unit)) / 2π into `out`, in Fortran order."""

    def functionals(self, start: int, stop: int) -> tuple[Indices, sparse.csr_matrix]:
        """The abscissae (m,) that some rows use, and those rows (stop - start, m) of `test`."""
        test = self.test[start:stop]
        used, columns = np.unique(test.indices, return_inverse=True)
        return used, sparse.csr_matrix((test.data, columns, test.indptr), (stop - start, len(used)))


class Assembly(ABC):
    """Rows of the single layer -(1/2π) ln(r/scale) on one smooth curve.

    Only `share_rules` communicates. Without it, the first use computes all the rules here.
    """

    def __init__(self, unit_curve: UnitCurve, scale: float) -> None:
        self.size: int = unit_curve.basis.size
        self._unit_curve = unit_curve
        self._log_scale: float = np.log(as_positive(scale, "scale")) - np.log(unit_curve.unit)

    @abstractmethod
    def _make_rules(self, communicator: Communicator) -> Rules:
        """The rules for all rows. Collective."""

    @cached_property
    def _rules(self) -> Rules:
        return self._make_rules(Communicator())

    def share_rules(self, communicator: Communicator) -> None:
        """Compute the rules now, each rank a part, and give all of them to all. Collective."""
        self._rules = self._make_rules(communicator)

    def row_blocks(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Cut a range of rows into blocks of bounded memory."""
        step = max(1, _BLOCK // (self.size * compiled.PAPER_BLOCK_ROWS)) * compiled.PAPER_BLOCK_ROWS
        return ((first, min(first + step, stop)) for first in range(start, stop, step))

    def fill(self, start: int, stop: int, out: Reals) -> None:
        """Write the rows into `out` (stop - start, size), which is in Fortran order."""
        self._rules.fill(start, stop, self._log_scale, out)

    def block(self, start: int, stop: int) -> Reals:
        """The rows (stop - start, size)."""
        rows = np.empty((stop - start, self.size), order="F")
        self.fill(start, stop, rows)
        return rows

    def diagonal(self, start: int, stop: int) -> Reals:
        """The diagonal entries (stop - start,), at the cost of their rows."""
        blocks = self.row_blocks(start, stop)
        return np.concatenate([[], *(self.block(i, j).diagonal(i).copy() for i, j in blocks)])

    def charges(self) -> Reals:
        """∫ B_j J ds (size,), by the rule that the matrix applies to a constant kernel."""
        return self._rules.charges.copy()

    def load(self, start: int, stop: int, data: Data) -> Reals:
        """The tested datum (stop - start,); `data` maps parameters (n,) to values (n,)."""
        if start == stop:
            return np.empty(0)
        used, test = self._rules.functionals(start, stop)
        return test @ _sampled(data, self._rules.abscissae[used])

    def double_layer_load(self, start: int, stop: int, data: Data) -> Reals:
        """The tested double layer (stop - start,) of `data`, with the normal to the right.

        The datum at the target is subtracted and put back by Gauss's identity, which removes
        the kernel's cancellation and most of its roughness at the curve's knots.
        """
        if not self._unit_curve.basis.periodic:
            raise InputError("the double-layer right-hand side needs a closed curve")
        if start == stop:
            return np.empty(0)
        curve = self._unit_curve.curve
        breaks, count = self._unit_curve.data_cells()
        t, weights = (x.ravel() for x in self._unit_curve.gauss_rule(breaks, count))
        x, y = curve(t).T.copy()
        dx, dy = curve.derivative(t).T * weights
        orientation = np.sign(x @ dy - y @ dx)
        at_sources = _sampled(data, t)
        used, test = self._rules.functionals(start, stop)
        targets = curve(self._rules.abscissae[used])
        at_targets = _sampled(data, self._rules.abscissae[used])
        values = -orientation / 2 * at_targets
        for cut in chunks(len(used), CACHE // len(t)):
            u = targets[cut, :1] - x
            v = targets[cut, 1:] - y
            kernel = (u * dy - v * dx) / (u * u + v * v + _COINCIDENT)
            differences = at_sources - at_targets[cut, None]
            values[cut] += np.einsum("ij,ij->i", kernel, differences) / (2 * np.pi)
        return test @ values


def _sampled(data: Data, s: Reals) -> Reals:
    """The `data` (n,) at the parameters s (n,). Raises InputError unless they are finite reals."""
    values = np.asarray(data(s))
    if values.dtype.kind not in "biuf" or values.shape not in ((), s.shape):
        raise InputError(
            f"the data must give one real number a point: expected shape {s.shape}, "
            f"got {values.dtype} of shape {values.shape}"
        )
    values = np.full(s.shape, values, dtype=float)
    if not np.isfinite(values).all():
        raise InputError(f"the data are not finite at parameter {s[~np.isfinite(values)][0]:.6g}")
    return values
