"""An additive multilevel preconditioner for the single layer and the hypersingular operator.

The hypersingular form is the H^(1/2) inner product, in which hat functions of all sizes are
nearly orthogonal. The single layer is the same form on antiderivatives, so one set of hats on
the trace functions serves both. Three parts add up: local solves for what oscillates between
knots, a diagonal scaling of the hats of every size (as in Bramble, Pasciak and Xu's method), and
a small dense solve that knows where the curves lie in the plane.

A few thousand nodes are *pins*. A rank builds the hats between pins only in a window around its
own functions. All ranks build those on the pins, so the result does not depend on their number.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._types import Reals
from ...kernels.pde import Kernel
from ...kernels.rings import Rings
from ...parallel.communicator import Communicator
from ...spaces.modal import ModalBasis
from ...spaces.splines import SplineSpace
from ..functions import FormSpace
from .coarse import coarse_densities, coarse_size
from .coarse_traces import coarse_traces
from .finest import OVERLAP, Finest
from .hats import Hats
from .lines import Lines
from .nodes import Nodes, Window
from .patches import VertexPatches
from .reaction import MASS_SHARE, decoupled


def multilevel_for(
    functions: FormSpace,
    unweighted: SplineSpace,
    kernel: Kernel,
    communicator: Communicator,
    mass: sparse.csr_matrix | None = None,
) -> Multilevel:
    """The preconditioner of V or W on some `functions`, with the arguments of `Multilevel`.

    About an axis the functions are those of `unweighted` over the root of their girth, on which the
    forms are nearly those of the plane `kernel` on the `unweighted` ones.
    """
    if unweighted is functions.space:
        return Multilevel(functions, kernel, communicator, mass)
    rings = Rings()
    exact = functions, rings.hypersingular[0].kernel if unweighted.trace else rings.single
    model = FormSpace(functions.panels, unweighted, functions.form)
    return Multilevel(model, kernel, communicator, mass, exact)


class Multilevel:
    """An approximate inverse of the `kernel`'s form on `functions`, at O(N) cost. Collective.

    Args:
        functions: the slopes of traces, or densities whose net charge is 1 or 0.
        kernel: the single layer.
        mass: (N, N) a reaction term on the traces or on their jump, whole on every rank.
        exact: other functions and another kernel, whose form it is to invert, and on which the
            solves around the vertices are then exact.
    """

    def __init__(
        self,
        functions: FormSpace,
        kernel: Kernel,
        communicator: Communicator,
        mass: sparse.csr_matrix | None = None,
        exact: tuple[FormSpace, Kernel] | None = None,
    ) -> None:
        self._communicator = communicator
        share = communicator.share(functions.size)
        space = functions.space
        embedding = None
        self._patches: VertexPatches | None = None
        if isinstance(space.basis, ModalBasis):
            space, embedding = space.basis.lowest_order(space)
            self._patches = VertexPatches(*exact or (functions, kernel), share, communicator, mass)
        lines = Lines(
            space if mass is None else decoupled(space, mass), embedding, functions.panels
        )
        pins = lines.pins()
        window = Window(lines, pins, share, margin=OVERLAP * (lines.basis.degree + 1))
        nodes = Nodes(lines, pins, window)
        least = 2 * lines.length.min(where=lines.length > 0, initial=np.inf)
        in_window = at_pins = None
        if mass is not None:
            row_sums = mass @ lines.sum_of_hats()
            in_window = np.abs(window.hats @ row_sums)
            at_pins = np.abs(communicator.sum(nodes.hats[:, share] @ row_sums[share]))

        self._finest = None if self._patches else Finest(lines, window, mass)
        self._fine = Hats(window, window.pinned, least, lumped=in_window)
        self._between_pins = len(pins) < len(lines)
        needed, columns = np.unique(window.hats.indices, return_inverse=True)
        entries = window.hats.data, columns, window.hats.indptr
        self._to_window = sparse.csr_matrix(entries, (len(window), len(needed)))
        self._from_window = window.hats[:, share].T.tocsr()
        self._scatter = communicator.scatter(share.stop - share.start, needed)

        # Where patches meet, a B-spline trace belongs to no hat. W gives it an energy of about 1.
        hatless = np.diff(self._from_window.indptr) == 0
        self._at_vertices = np.flatnonzero(hatless & space.trace & (not self._patches))
        self._vertex_energies = np.ones((len(self._at_vertices), 1))
        if mass is not None:
            self._vertex_energies += MASS_SHARE * mass.diagonal()[share][self._at_vertices, None]

        local_hats = nodes.hats[:, share]
        self._hats = Hats(
            nodes,
            nodes.head,
            least,
            goal=coarse_size(nodes),
            live=np.diff(local_hats.indptr) > 0,
            owners=nodes.owners(communicator.size) if communicator.size > 1 else None,
            lumped=at_pins,
        )
        self._to_pins = local_hats[self._hats.live]
        if space.trace:
            self._coarse = coarse_traces(
                nodes,
                self._hats.survivors,
                constraints=space.constraints,
                scale=kernel.scale,
                mass=mass,
                communicator=communicator,
            )
        else:
            self._coarse = coarse_densities(nodes, self._hats.survivors, kernel.scale, share)

    def __call__(self, residual: Reals) -> Reals:
        """This rank's rows of the correction, for a residual (n,) or (n, k). Collective."""
        block = residual if residual.ndim == 2 else residual[:, None]
        records, shared = self._hats.restrict(self._to_pins @ block)
        sums = self._communicator.sum(np.concatenate([shared, self._coarse.restriction @ block]))
        correction = self._to_pins.T @ self._hats.prolong(records, sums[: len(shared)])
        correction += self._coarse.prolong(sums[len(shared) :])
        if self._patches:
            correction += self._patches(block)
        if self._finest or self._between_pins:
            values = self._to_window @ self._scatter.gather(block)
            fine = self._fine.prolong(*self._fine.restrict(values.copy()))
            if self._finest:
                self._finest.add(values, fine)
            correction += self._from_window @ fine
        correction[self._at_vertices] += block[self._at_vertices] / self._vertex_energies
        return correction.reshape(residual.shape)

    def destroy(self) -> None:
        """Release the communication plans. Collective."""
        self._scatter.destroy()
        if self._patches:
            self._patches.scatter.destroy()
