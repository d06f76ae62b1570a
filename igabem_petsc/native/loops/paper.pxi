# The rows of the paper's assembly (Algorithm 3), with all its passes fused over small tiles.
#
# With the outer rule T, the inner rule W, the moments μ and the Gram matrix G of the fit,
#
#     rows = T K₁ Wᵀ + T μ G⁻¹ Cᵀ,    C = Bᵀ J B̄.
#
# BLOCK_ROWS rows are made at a time. K₁ and μ are evaluated a strip of columns at a time and meet
# T while they are in the first cache. The tested strip is then turned, so that W, G⁻¹ and C act on
# all the rows side by side, in the order in which a dense PETSc matrix stores them.

cdef extern from "loops/paper.h" nogil:
    enum:
        BLOCK_ROWS
        SERIES_TERMS
    void log_series(index, const double*, const double*, index, double*)
    void add_sparse_product(
        index, const index*, const index*, const double*, index, const double*, double*
    )
    void band_solve(index, index, const double*, double*)

cdef enum:
    STRIP = 64  # columns of K₁ or μ in a tile; a multiple of BLOCK_ROWS
    BLOCK_COLUMNS = 256  # finished at once; the nodes that two blocks share are evaluated twice

PAPER_BLOCK_ROWS = BLOCK_ROWS
MOMENT_TERMS = SERIES_TERMS


cdef class SparseRows:
    """A CSR matrix, from which a few consecutive rows can be cut with the columns that they use."""

    cdef const index[::1] starts, indices
    cdef const double[::1] entries
    # Of the cut: its used columns, each column's place among them or -1, and its own CSR arrays.
    cdef index[::1] used, place, cut_starts, cut_indices
    cdef index first, height, count

    def __init__(self, matrix):
        self.starts = matrix.indptr.astype(np.intp)
        self.indices = matrix.indices.astype(np.intp)
        self.entries = matrix.data

    cdef index allow_cuts(self, index height, index columns) except -1:
        """Make room for cuts at multiples of `height`, and return the most columns in one."""
        starts = np.asarray(self.starts)
        most = np.diff(np.append(starts[::height], starts[len(starts) - 1])).max()
        self.used = np.empty(most, np.intp)
        self.place = np.full(columns, -1, np.intp)
        self.cut_starts = np.empty(height + 1, np.intp)
        self.cut_indices = np.empty(most, np.intp)
        return min(most, columns)

    cdef void cut(self, index first, index height) noexcept:
        cdef index i, k, column, offset = self.starts[first]
        for i in range(self.count):
            self.place[self.used[i]] = -1
        self.first = first
        self.height = min(height, self.starts.shape[0] - 1 - first)
        self.count = 0
        for i in range(self.height + 1):
            self.cut_starts[i] = self.starts[first + i] - offset
        for k in range(self.cut_starts[self.height]):
            column = self.indices[offset + k]
            if self.place[column] < 0:
                self.place[column] = self.count
                self.used[self.count] = column
                self.count += 1
            self.cut_indices[k] = self.place[column]

    cdef void add_cut_product(self, index width, const double* dense, double* out) noexcept:
        """Add to `out` (height, width) the cut times `dense` (count, width)."""
        add_sparse_product(
            self.height, &self.cut_starts[0], &self.cut_indices[0],
            &self.entries[self.starts[self.first]], width, dense, out,
        )


cdef class MomentSeries:
    cdef const double[:, ::1] table

    def __init__(self, table):
        self.table = table

    cdef void strip(self, const double* target, index first, index count, double* out) noexcept:
        log_series(count, target, &self.table[0, first], self.table.shape[1], out)

    def values(self, const double[:, ::1] targets):
        cdef index first, t, size = self.table.shape[1]
        result = np.empty((targets.shape[0], size))
        cdef double[:, ::1] out = result
        for first in range(0, size, STRIP):
            for t in range(targets.shape[0]):
                self.strip(&targets[t, 0], first, min(<index>STRIP, size - first), &out[t, first])
        return result


cdef class RowTargets:
    cdef SparseRows outer, near
    cdef double[:, ::1] points, phases
    cdef const double[::1] limits
    cdef const index[::1] same
    cdef Scratch scratch
    cdef double* tile  # (targets of a block of rows, STRIP)
    cdef double* tested  # (BLOCK_ROWS, STRIP)

    def __init__(self, outer, points, same, limits, phases, near):
        self.outer = SparseRows(outer)
        self.points = points
        self.same = same
        self.limits = limits
        self.phases = phases
        self.near = SparseRows(near)
        self.scratch = Scratch()
        self.tile = self.scratch.take(self.outer.allow_cuts(BLOCK_ROWS, len(points)) * STRIP)
        self.tested = self.scratch.take(BLOCK_ROWS * STRIP)

    cdef void test_tile(self) noexcept:
        clear(self.tested, BLOCK_ROWS * STRIP)
        self.outer.add_cut_product(STRIP, self.tile, self.tested)

    cdef void copy_column(self, index column, double factor, double* out) noexcept:
        cdef index i
        for i in range(BLOCK_ROWS):
            out[i] = factor * self.tested[i * STRIP + column]


cdef class PaperRows:
    cdef const double[:, ::1] sources, factor
    cdef double start, end
    cdef bint loop
    cdef SparseRows inner, trial
    cdef MomentSeries series
    cdef const index[::1] position
    cdef Scratch scratch
    cdef double* fitted  # (functions of the fit, BLOCK_ROWS): T μ, and then T μ G⁻¹
    cdef double* smooth  # (sources of a block of columns, BLOCK_ROWS): T K₁
    cdef double* entries  # (BLOCK_COLUMNS, BLOCK_ROWS)

    def __init__(self, sources, interval, loop, inner, series, factor, position, trial):
        self.sources = sources
        self.start, self.end = interval
        self.loop = loop
        self.inner = SparseRows(inner)
        self.series = series
        self.factor = factor
        self.position = position
        self.trial = SparseRows(trial)
        self.scratch = Scratch()
        self.fitted = self.scratch.take(len(position) * BLOCK_ROWS)
        self.smooth = self.scratch.take(
            self.inner.allow_cuts(BLOCK_COLUMNS, len(sources)) * BLOCK_ROWS
        )
        self.entries = self.scratch.take(BLOCK_COLUMNS * BLOCK_ROWS)

    def fill(
        self, RowTargets targets, const double[::1] row_offsets, const double[::1] column_offsets,
        double[::1, :] out, index first_row,
    ):
        cdef index top, left, i, j
        cdef double* column
        for top in range(0, row_offsets.shape[0], BLOCK_ROWS):
            PyErr_CheckSignals()
            targets.outer.cut(top, BLOCK_ROWS)
            self.fit_moments(targets)
            for left in range(0, out.shape[1], BLOCK_COLUMNS):
                self.inner.cut(left, BLOCK_COLUMNS)
                self.test_smooth_kernel(targets)
                clear(self.entries, BLOCK_COLUMNS * BLOCK_ROWS)
                self.inner.add_cut_product(BLOCK_ROWS, self.smooth, self.entries)
                add_sparse_product(
                    self.inner.height, &self.trial.starts[left], &self.trial.indices[0],
                    &self.trial.entries[0], BLOCK_ROWS, self.fitted, self.entries,
                )
                for j in range(self.inner.height):
                    column = &out[first_row + top, left + j]
                    for i in range(targets.outer.height):
                        column[i] = (
                            row_offsets[top + i] * column_offsets[left + j]
                            - self.entries[j * BLOCK_ROWS + i]
                        ) * (0.5 / M_PI)

    cdef void fit_moments(self, RowTargets targets) noexcept:
        """Make `fitted` for the block of rows in hand."""
        cdef SparseRows outer = targets.outer, near = targets.near
        cdef index first, count, t, j, k, size = self.position.shape[0]
        for first in range(0, size, STRIP):
            count = min(<index>STRIP, size - first)
            for t in range(outer.count):
                self.series.strip(
                    &targets.phases[outer.used[t], 0], first, count, targets.tile + t * STRIP
                )
            for j in range(count):
                for k in range(near.starts[first + j], near.starts[first + j + 1]):
                    t = outer.place[near.indices[k]]
                    if t >= 0:
                        targets.tile[t * STRIP + j] = near.entries[k]
            targets.test_tile()
            for j in range(count):
                targets.copy_column(j, 1, self.fitted + self.position[first + j] * BLOCK_ROWS)
        band_solve(size, self.factor.shape[1], &self.factor[0, 0], self.fitted)

    cdef void test_smooth_kernel(self, RowTargets targets) noexcept:
        """Make `smooth` for the blocks of rows and of columns in hand."""
        cdef SparseRows outer = targets.outer, inner = self.inner
        cdef double sources[5][STRIP]
        cdef index first, count, target, same, t, j, k
        for first in range(0, inner.count, STRIP):
            count = min(<index>STRIP, inner.count - first)
            for j in range(padded(count)):  # the last source fills the last vector
                for k in range(5):
                    sources[k][j] = self.sources[inner.used[first + min(j, count - 1)], k]
            for t in range(outer.count):
                target = outer.used[t]
                log_stretch(
                    padded(count), sources[0], sources[1], sources[2], sources[3], sources[4],
                    &targets.points[target, 0], self.start, self.end, self.loop,
                    targets.tile + t * STRIP,
                )
                same = targets.same[target]
                if same >= 0 and first <= inner.place[same] < first + count:
                    targets.tile[t * STRIP + inner.place[same] - first] = targets.limits[target]
            targets.test_tile()
            for j in range(count):  # K₁ is half the logarithm of the squared stretch
                targets.copy_column(j, 0.5, self.smooth + (first + j) * BLOCK_ROWS)
