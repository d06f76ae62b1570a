# Dense symmetric blocks of a sparse matrix, and the frontal elimination of their variables.
#
# For a block [P C; C' R] with P = s U'U, a front keeps U and Y = U⁻ᵀ C, and leaves R - s Y'Y. If P
# is not definite it keeps the LU factors of P and Y = P⁻¹ C, and leaves R - C'Y.
#
# Only the upper triangle of a block is valid.

from scipy.linalg.cython_blas cimport dsymm, dsymv, dsyrk, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dgetrf, dgetrs, dpotrf

cdef enum:
    TRANSPOSE_TILE = 32  # rows and columns of a tile that is transposed in cache


cdef class Block:
    cdef readonly object variables, matrix
    cdef const index* numbers
    cdef double* entries
    cdef int size

    def __init__(self, variables, matrix):
        cdef const index[::1] numbers = variables
        cdef double[::1, :] entries = matrix
        self.variables, self.matrix, self.size = variables, matrix, numbers.shape[0]
        self.numbers, self.entries = &numbers[0], &entries[0, 0]

    def __reduce__(self):
        return Block, (self.variables, self.matrix)

    def add_transpose(self, index first, index stop):
        cdef index top, left, i, j, size = self.size
        for left in range(first, stop, TRANSPOSE_TILE):
            for top in range(first, left + 1, TRANSPOSE_TILE):
                for j in range(left, min(left + TRANSPOSE_TILE, stop)):
                    for i in range(top, min(top + TRANSPOSE_TILE, j + 1)):
                        self.entries[i + j * size] += self.entries[j + i * size]


def summed_blocks(list blocks, const index[::1] variables, index[::1] place):
    cdef index i, j, row, column, size = variables.shape[0]
    # `variables` must be a whole array, since the sum keeps the object behind the view.
    cdef Block block, total = Block(variables.base, np.zeros((size, size), order="F"))
    cdef const double* entries
    for i in range(size):
        place[variables[i]] = i
    for block in blocks:
        for j in range(block.size):
            column, entries = place[block.numbers[j]], block.entries + j * block.size
            for i in range(j + 1):
                row = place[block.numbers[i]]
                total.entries[min(row, column) + max(row, column) * size] += entries[i]
    return total


def add_block_products(list blocks, const double[:, ::1] x, double[:, ::1] out):
    cdef Block block
    cdef int k = x.shape[1], step = 1, most = 0
    cdef double one = 1, zero = 0
    for block in blocks:
        most = max(most, block.size)
    cdef Scratch scratch = Scratch()
    cdef double* given = scratch.take(<index>most * k)
    cdef double* found = scratch.take(<index>most * k)
    for block in blocks:
        gather_rows(block.size, block.numbers, k, &x[0, 0], given)
        if k == 1:
            dsymv("U", &block.size, &one, block.entries, &block.size, given, &step, &zero, found,
                  &step)
        else:
            dsymm("R", "U", &k, &block.size, &one, block.entries, &block.size, given, &k, &zero,
                  found, &k)
        spread_rows(block.size, block.numbers, k, found, &out[0, 0], True)


def add_absolute_products(list blocks, const double[:, ::1] x, double[:, ::1] out):
    cdef Block block
    cdef index i, j, c, row, column
    cdef double entry
    for block in blocks:
        for j in range(block.size):
            column = block.numbers[j]
            for i in range(j + 1):
                row, entry = block.numbers[i], fabs(block.entries[i + j * block.size])
                for c in range(x.shape[1]):
                    out[row, c] += entry * x[column, c]
                    out[column, c] += entry * x[row, c] * (i < j)


cdef class Front:
    cdef object variables, panel
    cdef Block complement
    cdef const index* numbers
    cdef double* factor  # (pivots, pivots), and Y follows it
    cdef double* solved
    cdef int[::1] swaps
    cdef int pivots, rest
    cdef double sign  # 0 for LU

    def __init__(self, Block block, int pivots, int sign):
        self.variables, self.numbers = block.variables, block.numbers
        self.pivots, self.rest, self.sign = pivots, block.size - pivots, sign
        self.panel = np.empty((pivots, block.size), order="F")
        cdef double[::1, :] panel = self.panel
        self.factor = &panel[0, 0]
        self.solved = self.factor + <index>pivots * pivots
        self.complement = Block(
            block.variables[pivots:], np.empty((self.rest, self.rest), order="F")
        )
        cdef index j
        for j in range(self.rest):
            memcpy(self.complement.entries + j * self.rest,
                   block.entries + (pivots + j) * block.size + pivots, (j + 1) * sizeof(double))
        for j in range(pivots, block.size):
            memcpy(self.factor + j * pivots, block.entries + j * block.size,
                   pivots * sizeof(double))
        if not (sign and self.by_cholesky(block)):
            self.by_lu(block)

    cdef bint by_cholesky(self, Block block) noexcept:
        cdef index i, j
        cdef int info
        cdef double one = 1, factor = -self.sign
        for j in range(self.pivots):
            for i in range(j + 1):
                self.factor[i + j * self.pivots] = self.sign * block.entries[i + j * block.size]
        dpotrf("U", &self.pivots, self.factor, &self.pivots, &info)
        if self.rest and not info:
            dtrsm("L", "U", "T", "N", &self.pivots, &self.rest, &one, self.factor, &self.pivots,
                  self.solved, &self.pivots)
            dsyrk("U", "T", &self.rest, &self.pivots, &factor, self.solved, &self.pivots, &one,
                  self.complement.entries, &self.rest)
        return not info

    cdef int by_lu(self, Block block) except -1:
        cdef index i, j
        cdef int info
        cdef double one = 1, less = -1
        self.sign, self.swaps = 0, np.empty(self.pivots, np.intc)
        for j in range(self.pivots):
            for i in range(self.pivots):
                self.factor[i + j * self.pivots] = block.entries[min(i, j) + max(i, j) * block.size]
        # `info` is not needed: a zero pivot gives NaN, which the refinement reports.
        dgetrf(&self.pivots, &self.pivots, self.factor, &self.pivots, &self.swaps[0], &info)
        if self.rest:
            for j in range(self.rest):
                clear(self.complement.entries + j * self.rest + j + 1, self.rest - j - 1)
            dgetrs("N", &self.pivots, &self.rest, self.factor, &self.pivots, &self.swaps[0],
                   self.solved, &self.pivots, &info)
            dgemm("T", "N", &self.rest, &self.rest, &self.pivots, &less,
                  block.entries + <index>self.pivots * block.size, &block.size, self.solved,
                  &self.pivots, &one, self.complement.entries, &self.rest)
        return 0

    def take_complement(self):
        complement, self.complement = self.complement, None
        return complement

    cdef void solve_triangular(self, char* form, int k, double* rows) noexcept:
        """Replace the rows (pivots, k) by U⁻¹ times them if `form` is "N", or by U⁻ᵀ if "T"."""
        cdef int step = 1
        cdef double one = 1
        if k == 1:
            dtrsv("U", form, "N", &self.pivots, self.factor, &self.pivots, rows, &step)
        else:
            dtrsm("R", "U", other_form(form), "N", &k, &self.pivots, &one, self.factor,
                  &self.pivots, rows, &k)

    cdef void multiply_by_y(
        self, char* form, int k, double factor, double* given, double kept, double* out
    ) noexcept:
        """out = factor Y given + kept out if `form` is "N", or the same with Y' if it is "T"."""
        cdef int step = 1
        cdef int rows = self.pivots if form[0] == b"N" else self.rest
        cdef int inner = self.pivots + self.rest - rows
        if not self.rest:
            return
        if k == 1:
            dgemv(form, &self.pivots, &self.rest, &factor, self.solved, &self.pivots, given, &step,
                  &kept, out, &step)
        else:
            dgemm("N", other_form(form), &k, &rows, &inner, &factor, given, &k, self.solved,
                  &self.pivots, &kept, out, &k)

    cdef void forward(self, int k, double* x, double* own, double* others) noexcept:
        gather_rows(self.pivots, self.numbers, k, x, own)
        if self.sign:
            self.solve_triangular("T", k, own)
        self.multiply_by_y("T", k, -self.sign if self.sign else -1, own, 0, others)
        spread_rows(self.rest, self.numbers + self.pivots, k, others, x, True)
        spread_rows(self.pivots, self.numbers, k, own, x, False)

    cdef void back(self, int k, double* x, double* own, double* others) noexcept:
        cdef int info
        cdef index i
        gather_rows(self.pivots, self.numbers, k, x, own)
        if not self.sign:
            transpose(self.pivots, k, own, k, others, self.pivots)
            dgetrs("N", &self.pivots, &k, self.factor, &self.pivots, &self.swaps[0], others,
                   &self.pivots, &info)
            transpose(k, self.pivots, others, self.pivots, own, k)
        gather_rows(self.rest, self.numbers + self.pivots, k, x, others)
        self.multiply_by_y("N", k, -1, others, 1, own)
        if self.sign:
            self.solve_triangular("N", k, own)
            for i in range(<index>self.pivots * k):
                own[i] *= self.sign
        spread_rows(self.pivots, self.numbers, k, own, x, False)


def substitute_forward(list fronts, double[:, ::1] x):
    cdef Scratch scratch = Scratch()
    cdef index room = largest_part(fronts) * x.shape[1]
    cdef double* work = scratch.take(2 * room)
    cdef Front front
    for front in fronts:
        front.forward(x.shape[1], &x[0, 0], work, work + room)


def substitute_back(list fronts, double[:, ::1] x):
    cdef Scratch scratch = Scratch()
    cdef index room = largest_part(fronts) * x.shape[1]
    cdef double* work = scratch.take(2 * room)
    cdef Front front
    for front in reversed(fronts):
        front.back(x.shape[1], &x[0, 0], work, work + room)


cdef index largest_part(list fronts) except -1:
    cdef index most = 0
    cdef Front front
    for front in fronts:
        most = max(most, front.pivots, front.rest)
    return most


cdef inline char* other_form(char* form) noexcept:
    """BLAS sees rows (n, k) as their transpose."""
    if form[0] == b"N":
        return "T"
    return "N"


cdef inline void gather_rows(
    index count, const index* numbers, index k, const double* x, double* out
) noexcept:
    cdef index i, c
    for i in range(count):
        for c in range(k):
            out[i * k + c] = x[numbers[i] * k + c]


cdef inline void spread_rows(
    index count, const index* numbers, index k, const double* rows, double* x, bint added
) noexcept:
    cdef index i, c
    for i in range(count):
        for c in range(k):
            x[numbers[i] * k + c] = rows[i * k + c] + (x[numbers[i] * k + c] if added else 0)
