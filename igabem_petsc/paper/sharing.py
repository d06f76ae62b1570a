"""Tables that every rank needs whole, and of which each rank computes a share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .._types import Reals
from ..parallel.communicator import Communicator


def shared_table(communicator: Communicator, count: int, rows: Callable[[slice], Reals]) -> Reals:
    """The table (count, ...) of which `rows` computes any non-empty slice. Collective."""
    share = communicator.share(count)
    with communicator.together():
        mine = rows(share) if share.stop > share.start else np.empty(0)
    return communicator.concatenate(mine)


def shared_matrix(
    communicator: Communicator, shape: tuple[int, int], rows: Callable[[slice], sparse.csr_matrix]
) -> sparse.csr_matrix:
    """The sparse matrix of which `rows` computes any non-empty slice of rows. Collective."""
    share = communicator.share(shape[0])
    with communicator.together():
        mine = rows(share) if share.stop > share.start else sparse.csr_matrix((0, shape[1]))
    entries = communicator.concatenate(mine.data)
    columns = communicator.concatenate(mine.indices)
    counts = communicator.concatenate(np.diff(mine.indptr))
    return sparse.csr_matrix((entries, columns, np.append(0, np.cumsum(counts))), shape)
