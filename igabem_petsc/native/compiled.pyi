"""The compiled loops. Indices are of NumPy's intp, and points are complex.

A `kind` is a `pde.Kernel.kind`, over -1/2π. A cell has n nodes, a panel q nodes and m slots, a
block k columns, and an expansion p terms. "Effective" values at a cell's nodes are those
on which its Gauss rule gives the exact integral against any polynomial of degree below n.
"""

from typing import Any

from .._types import Array

ADMISSIBILITY: float
HIGHEST_POWER: int
MOST_CELL_NODES: int
LONGEST_EXPANSION: int
RING_FAMILIES: tuple[int, int, int, int, int]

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

    def sample(self, tau: Array, tangents: bool, from_centres: bool = False) -> Array:
        """At places (A or 1, K): dz/dτ, or the points from the nearer `high` or the centre."""

    def guarded(self, tau: Array, corner: Array, guard: Array) -> tuple[Array, Array]:
        """The points and unit tangents there, with no point within `guard` of a `corner` (A, 2).

        One that would be is put that far from it along the tangent, toward the arc.
        """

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

class RingPairRule:
    """For up to four real ring `kinds`, to the relative `accuracy`, or else to rounding."""

    def __init__(self, nodes: int, kinds: Any, accuracy: float = 0) -> None: ...
    def between(self, arcs: ArcTable, outer: Array, inner: Array) -> Array:
        """(K, kinds, n, n) effective values between pairs of arcs."""

def ring_values(kind: int, r: Array, s: Array, apart: Array, tangent: Array) -> Array:
    """(K,) a ring kernel between targets of radius r and sources of radius s, `apart` from them."""

def ring_layer(
    kind: int,
    panels: PanelTable,
    far: FarNodes,
    levels: Array,
    sources: Array,
    strengths: Array,
    coefficients: Array,
    high: Array,
    low: Array,
    faces: Array,
) -> Array:
    """(M,) the layer on the panels `sources`, at points that each see the panels of their face.

    The density is given by its `strengths` (P, nodes of all `levels`), and by its Legendre
    `coefficients` (C, n).
    """

def add_ragged_products(
    data: Array,
    starts: Array,
    heights: Array,
    widths: Array,
    transposed: bool,
    sources: Array,
    targets: Array,
    x: Array,
    out: Array,
) -> None:
    """In their order, add K blocks times the rows `x[sources]` (k, p) to `out[targets]`."""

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

    ring_accuracy: float  # of its `RingPairRule`; it must be set before the first ring kernel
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

def ragged(counts: Array) -> tuple[Array, Array]:
    """For groups of these sizes: each item's group, and its place in the group."""

def components(count: int, one: Array, other: Array) -> Array:
    """The lowest member of each node's component, in the graph with the edges `one`-`other`."""

def ranks(labels: Array) -> Array:
    """The rank of each of some whole numbers among the distinct ones."""

def flagged_in_ranges(flags: Array, order: Array, first: Array, count: Array) -> Array:
    """How many of `flags[order]` are set among the `count` from each `first` on."""

def sparse_rows(
    height: int, rows: Array, columns: Array, values: Array
) -> tuple[Array, Array, Array]:
    """The data, indices and row starts of a CSR matrix with these entries, which may repeat."""

def bezier_values(points: Array, weights: Array, t: Array) -> tuple[Array, Array, Array]:
    """The point, the derivative and the weight of rational Bézier curves (K, g + 1) at t (K,)."""

def bezier_parts(points: Array, weights: Array, t: Array) -> tuple[Array, Array]:
    """Their K parts before t, which is (K,) or (1,), and then their K parts after it."""

def bezier_handles(points: Array) -> Array:
    """(K, 2) from each end to the nearest distinct control point."""

def polygon_lengths(points: Array) -> Array:
    """(K,) the lengths of the control polygons."""

def distance_bounds(points: Array, z: Array) -> Array:
    """(K,) lower bounds on the distance from each curve to its own point z (K,)."""

def grown_boxes(points: Array, margins: Array) -> Array:
    """(K, 4) the least and greatest x, and then y, of each row of points, widened by its margin."""

def meeting_boxes(boxes: Array, below: int, above: int) -> tuple[Array, Array]:
    """The pairs i < j of those boxes that meet, with i < `below` and j ≥ `above`."""

def curves_apart(points: Array, vertices: Array, margins: Array) -> Array:
    """Whether pairs of curves (K, 2, g + 1) are clearly beyond both their `margins` (K, 2).

    If they share one of their `vertices` (K, 2, 2), whether they clearly meet nowhere else.
    """

def bezier_feet(points: Array, weights: Array, z: Array, limit: Array) -> tuple[Array, Array]:
    """Each curve's distance from its point z (K,), or inf beyond `limit` (K,); and the foot's t."""

def graph_heights(points: Array, weights: Array, x: Array) -> tuple[Array, Array]:
    """The parameter and the y at which each curve, a graph over the x axis, reaches x (K,)."""

def turned_points(points: Array, turn: complex) -> Array:
    """Points (K, m) times `turn`, with equal points rounded alike."""

def odd_crossings(
    points: Array,
    weights: Array,
    loops: Array,
    z: Array,
    order: Array,
    first: Array,
    stop: Array,
    part_of_point: Array,
    part_of_loop: Array,
) -> Array:
    """The pairs that `arrangement.rays.surrounding` finds, each as point × L + loop, ascending."""

def next_darts(order: Array, vertex: Array, heading: Array) -> tuple[Array, Array]:
    """Each dart's successor around its vertex, and the angle up to it; `order` sorts the darts."""

def signed_widths(start: Array, end: Array) -> Array:
    """The distances (K,) between signed positions, as `spaces.mesh` defines them."""

def signed_positions(start: Array, end: Array, power: Array, fraction: Array) -> Array:
    """The positions (K,) at signed fractions of elements, under corner maps of that power."""

def equal_parts(
    start: Array, end: Array, power: Array, pieces: Array
) -> tuple[Array, Array, Array, Array]:
    """Cut each element into `pieces`: each part's element, its number there, its start and end."""

def map_roots(start: Array, end: Array, power: Array) -> Array:
    """(K, 2) the `roots` of `spaces.arcs.Arcs`, for elements between signed positions."""

def chord_distances(ends: Array, chords: Array, points: Array, chosen: Array) -> Array:
    """The distances (K,) from `points[chosen]` to the segments `ends[chords]` (K, 2)."""

def least_ellipses(ends: Array, tree: Boxes) -> Array:
    """(K,) ρ of the least Bernstein ellipse about each segment (K, 2) that holds a tree's point."""

class SpaceTable:
    """A `SplineSpace`, by its basis's `starts`, `patch` and `offset`, and its CSR constraints.

    Its methods take the first `counts` (K,) functions of the basis from each of `elements` (K,) on.
    """

    def __init__(self, patch_starts: Array, patch: Array, offset: Array, matrix: Any) -> None: ...
    def entry_counts(self, elements: Array, counts: Array, low: int, high: int) -> Array:
        """(K,) how many entries their rows have in the columns from `low` up to `high`."""

    def rows(self, elements: Array, counts: Array, slots: int) -> tuple[Array, Array, Array]:
        """Their rows as the arrays of a CSR matrix, filled up with empty ones to K `slots`."""

    def add_tested(
        self, elements: Array, values: Array, weights: Array, nodal: Array, out: Array
    ) -> None:
        """Add to `out` (N, k) the integrals of `values` (alive, K, n) times `nodal` (k, K, n)."""

    def entries(
        self, other: SpaceTable, elements: Array, blocks: Array
    ) -> tuple[Array, Array, Array]:
        """The rows, columns and values between two spaces, of `blocks` (K, alive, alive')."""

class Block:
    """A symmetric matrix (n, n) in Fortran order, on n `variables`. Its upper triangle counts."""

    variables: Array
    matrix: Array
    def __init__(self, variables: Array, matrix: Array) -> None: ...
    def add_transpose(self, first: int, stop: int) -> None:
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

class FaceLayers:
    """The layer operators on E arcs, given as in `Arcs`, that carry polynomials of `degree` (E,).

    `log_rules` (6, 2, n) has the nodes and weights of six rules on [0, 1] for a logarithm at 0,
    and `log_counts` (6,) their lengths. No degree may exceed 15.
    """

    def __init__(
        self,
        taylor: Array,
        high: Array,
        low: Array,
        degree: Array,
        log_rules: Array,
        log_counts: Array,
    ) -> None: ...
    def add(
        self,
        matrix: Array,
        kernel: Any,
        element: Array,
        sign: Array,
        fluxes: Array,
        traces: Array,
        digits: float,
    ) -> None:
        """Add [[V, K], [Kᵀ, -W]] of a `RadialKernel` to the lower triangle of a Fortran `matrix`.

        The face lies to the left (`sign` 1) or right (-1) of each `element` (n,). `fluxes` (n, ·)
        are the rows of P₀, P₁ …, and `traces` (n, ·) those of the hats, the bubbles and, right
        after them, the constant; -1 leaves one out. The entries err by about exp(-digits).
        """

def eliminate_symmetric(matrix: Array, pivots: int) -> bool:
    """Put L Lᵀ's first columns, and their Schur complement, in a Fortran matrix's lower triangle.

    It may be complex symmetric. Returns False if a real one's pivots are not positive.
    """

def add_complement(total: Array, matrix: Array, places: Array, factor: float) -> None:
    """Add a multiple of the last rows and columns of one lower triangle at ascending `places`."""
