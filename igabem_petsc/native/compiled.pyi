"""The compiled loops. Indices are of NumPy's intp, and points are complex.

A `kind` is a `pde.Layer` of Laplace's, over -1/2π. A cell has n nodes, a panel q nodes and
m slots, a block k columns, and an expansion p terms. "Effective" values at a cell's nodes are those
on which its Gauss rule gives the exact integral against any polynomial of degree below n.
"""

from typing import Any

from .._types import Array

ADMISSIBILITY: float
HIGHEST_POWER: int
MOST_CELL_NODES: int
LONGEST_EXPANSION: int

def gauss_legendre(n: int) -> tuple[Array, Array]:
    """Nodes and weights on [-1, 1]."""

def lagrange_values(n: int, places: Array) -> Array:
    """(K, n): the Lagrange polynomials of those nodes at K places."""

def logarithms(values: Array) -> None:
    """The logarithms of positive numbers, in place."""

class Spans:
    """S rational Bézier spans, by their points and weights (S, g + 1)."""

    def __init__(self, points: Array, weights: Array) -> None: ...
    def measure(self, span: Array, start: Array, end: Array) -> tuple[Array, Array, Array]:
        """The length, the bend and the Taylor terms needed of A pieces."""

    def expand(self, span: Array, start: Array, end: Array, terms: int) -> list[Array]:
        """`taylor`, `high` and `low` of those pieces."""

class ArcTable:
    """The arrays of `spaces.arcs.Arcs`."""

    def __init__(
        self, taylor: Array, high: Array, low: Array, power: Array, root: Array
    ) -> None: ...
    def centres(self) -> tuple[Array, Array]:
        """Each centre less `high[:, 0]`, and each radius."""

    def sample(self, tau: Array, tangents: bool) -> Array:
        """At places (A, K): dz/dτ, or the points less the nearer end's `high`."""

    def clearances(self, one: Array, other: Array) -> Array:
        """The distances from the centres of the arcs `one` to the arcs `other`."""

def point_rule(
    kind: int, nodes: int, arcs: ArcTable, inner: Array, high: Array, low: Array
) -> Array:
    """(K, n) effective values on the arcs `inner` (K,), each seen from its point high + low."""

class PairRule:
    def __init__(self, nodes: int) -> None: ...
    def __call__(self, kind: int, arcs: ArcTable, outer: Array, inner: Array) -> Array:
        """(K, n, n) effective values of the single or double layer between pairs of arcs."""

class Functions:
    """Weighted `values` (alive, cells, n), each panel's first cell, and each cell's first slot."""

    slots: int
    def __init__(self, values: Array, start: Array, slot: Array, slots: int) -> None: ...

class PanelTable:
    """Panels by their `first` cells, of which they have at most `slots`."""

    cells: ArcTable
    arcs: ArcTable
    def __init__(
        self,
        cells: ArcTable,
        arcs: ArcTable,
        first: Array,
        span: Array,
        width: Array,
        nodes: int,
        far_nodes: int,
        slots: int,
    ) -> None: ...
    def rules(self, functions: Functions, panels: Array, dipole: bool) -> Array:
        """(B, m, q) weighted rules on some panels."""

    def interpolate(self, values: Array, panels: Array, dipole: bool, out: Array) -> None:
        """Add the effective values of `values` (B, k, q) to `out` (k, cells, n)."""

class NearField:
    """It takes the tables of `quadrature.same_span`."""

    def __init__(
        self,
        panels: PanelTable,
        self_correction: Array,
        neighbour_table: Array,
        most_log_ratio: float,
    ) -> None: ...
    def blocks(
        self,
        kind: int,
        scale: float,
        test: Functions,
        trial: Functions,
        rows: Array,
        columns: Array,
        mirror: Array,
        factor: float,
    ) -> Array:
        """(K, m', m) transposed blocks; `mirror` is a pair's transpose among them, or -1."""

    def add_nodal(
        self, kind: int, scale: float, test: Functions, rows: Array, columns: Array, out: Array
    ) -> None:
        """Add the kernel, tested on the panels `rows`, to `out` (m, cells, n) on `columns`."""

def block_product(blocks: Array, starts: Array, columns: Array, x: Array, out: Array) -> None:
    """Add a block-sparse product with x (sources, m', k) to `out` (targets, m, k)."""

class FarNodes:
    """Panels' discs, their `reach` by level, their nodes on all levels, and ascending groups."""

    def __init__(
        self,
        high: Array,
        low: Array,
        radius: Array,
        reach: Array,
        offsets: Array,
        tangents: Array,
        group: Array,
    ) -> None: ...

class Constraints:
    """A CSR matrix with a row for each slot of each panel."""

    def __init__(self, starts: Array, indices: Array, data: Array) -> None: ...

class FarField:
    """All pairs but the near ones, which come in CSR form. `levels` bounds each level's nodes."""

    def __init__(
        self,
        kind: int,
        scale: float,
        test: FarNodes,
        trial: FarNodes,
        levels: Array,
        near_starts: Array,
        near_columns: Array,
    ) -> None: ...
    def potentials(self, strengths: Array) -> Array:
        """(targets, k, nodes) from (sources, k, nodes)."""

    def fill(
        self,
        test_rules: Array,
        trial_rules: Array,
        near: Array,
        test: Constraints,
        trial: Constraints,
        out: Array,
        mirrored: bool,
    ) -> None:
        """Write dense rows into zeros; if `mirrored`, compute only half of a symmetric matrix."""

    def add_packed(
        self,
        test_rules: Array,
        trial_rules: Array,
        near: Array,
        test: Constraints,
        trial: Constraints,
        out: Array,
        height: int,
        halved: bool,
    ) -> None:
        """Add each entry to `out` at its test index, which is below `height`, plus its trial's.

        If `halved`, it adds only a part whose sum with its own transpose is the symmetric matrix.
        """

def build_tree(
    highs: Array,
    lows: Array,
    radii: Array,
    groups: Array,
    leaf: int,
    bodies: Array | None = None,
    places: Array | None = None,
) -> tuple[Array, ...]:
    """The boxes' high, low, radius, first, count and child; then the levels and the order."""

class Boxes:
    def __init__(
        self,
        high: Array,
        low: Array,
        radius: Array,
        child: Array,
        groups: Array,
        margin: Array,
        live: Array,
        wanted: Array,
    ) -> None: ...

def interacting_boxes(down: Boxes, up: Boxes) -> tuple[Array, Array]:
    """The admissible pairs of boxes (2, F), and the pairs of leaves that are left (2, K)."""

def add_moments(
    kind: int,
    arcs: ArcTable,
    panels: Array,
    strengths: Array,
    factor: complex,
    rows: Array,
    moments: Array,
) -> None:
    """P2M: from `strengths` (B, k, q) into `moments[rows]` (B, k, p)."""

def local_values(
    dipole: bool, arcs: ArcTable, panels: Array, rows: Array, fields: Array, q: int
) -> Array:
    """L2P: from `fields[rows]` (B, k, p) to values (B, k, q)."""

def translate(
    matrix: Array,
    sources: Array,
    targets: Array,
    before: Array,
    after: Array,
    logs: Array,
    given: Array,
    out: Array,
) -> None:
    """M2M, M2L or L2L, as `laplace.PowerTranslation` defines it."""

class PointTable:
    """M points in a tree's order, with each box's `first` and `count`."""

    def __init__(self, high: Array, low: Array, first: Array, count: Array) -> None: ...
    def local_values(
        self, boxes: Array, high: Array, low: Array, radius: Array, rows: Array, fields: Array
    ) -> Array:
        """L2P: (k, M) from the `fields[rows]` about the leaves `boxes`."""

    def add_near(
        self,
        kind: int,
        scale: float,
        panels: PanelTable,
        density: Array,
        factor: complex,
        boxes: Array,
        sources: Array,
        out: Array,
    ) -> None:
        """Add the layer of `density` (cells, n) for pairs of a leaf and a panel, by panel."""

    def contacts(
        self, panels: PanelTable, boxes: Array, sources: Array, reach: float
    ) -> tuple[Array, Array]:
        """For each point the nearest cell within `reach`, or -1, and its τ there."""

PAPER_BLOCK_ROWS: int
MOMENT_TERMS: int

class MomentSeries:
    """The series c₀ + integral ln|x| + Σ cₖ (radius y / x)ᵏ of N functions.

    `table` (MOMENT_TERMS + 5, N) holds their two phases, the radii, the integrals and c. A target
    is four numbers, and x and y are the products of its first and its last two with the phases.
    """

    def __init__(self, table: Array) -> None: ...
    def values(self, targets: Array) -> Array:
        """The series (T, N) at `targets` (T, 4), whether they converge or not."""

class RowTargets:
    """The T targets that the CSR matrix `outer` (R, T) combines into R rows.

    `points` (T, 5) holds x, y, their rounding errors and the parameter. `same` (T,) is the source
    at that parameter, or -1, and `limits` (T,) is 2 K₁ there. `phases` (T, 4) are the targets of
    the series, whose values the entries of the CSR matrix `near` (N_E, T) replace.
    """

    def __init__(
        self, outer: Any, points: Array, same: Array, limits: Array, phases: Array, near: Any
    ) -> None: ...

class PaperRows:
    """The inner integrals of the paper's assembly for N trial functions.

    K₁ is taken at `sources` (S, 5), laid out like a target's points, and meets the CSR matrix
    `inner` (N, S). Moment j of `series` goes to `position[j]`, then through (L Lᵀ)⁻¹, where
    `factor[i, k]` is L[i + k, i], and meets the CSR matrix `trial` (N, N_E).
    """

    def __init__(
        self,
        sources: Array,
        interval: tuple[float, float],
        loop: bool,
        inner: Any,
        series: MomentSeries,
        factor: Array,
        position: Array,
        trial: Any,
    ) -> None: ...
    def fill(
        self,
        targets: RowTargets,
        row_offsets: Array,
        column_offsets: Array,
        out: Array,
        first_row: int,
    ) -> None:
        """Write (the offsets' outer product - the R rows) / 2π into `out`, in Fortran order."""

class Block:
    """A symmetric matrix (n, n) in Fortran order, on n `variables`. Its upper triangle counts."""

    variables: Array
    matrix: Array
    def __init__(self, variables: Array, matrix: Array) -> None: ...
    def fold(self, first: int, stop: int) -> None:
        """Add the transpose of a square on the diagonal to that square's upper triangle."""

def summed_blocks(blocks: list[Block], variables: Array, place: Array) -> Block:
    """Their sum on `variables`, which include all of theirs. `place` (N,) is work space."""

def add_block_products(blocks: list[Block], x: Array, out: Array) -> None:
    """Add to `out` (N, k) the products of the blocks with x (N, k)."""

def add_absolute_products(blocks: list[Block], x: Array, out: Array) -> None:
    """The same with the absolute values of the blocks' entries."""

class Front:
    """The elimination of a block's first `pivots` variables, whose diagonal block has this `sign`.

    It takes Cholesky's method, or LU if that fails or the sign is 0.
    """

    def __init__(self, block: Block, pivots: int, sign: int) -> None: ...
    def take_complement(self) -> Block:
        """The Schur complement on the other variables, which the front then forgets."""

def substitute_forward(fronts: list[Front], x: Array) -> None:
    """Eliminate the fronts' pivots from the right-hand sides x (N, k), in place."""

def substitute_back(fronts: list[Front], x: Array) -> None:
    """Solve for those pivots in place, once x holds the solution in the variables that are left."""
