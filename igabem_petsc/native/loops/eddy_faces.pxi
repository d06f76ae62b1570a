# The Galerkin matrix of one face of a line's cross-section, and its symmetric elimination.
#
# A matrix is real or complex symmetric, and only its lower triangle is used, in Fortran's order.

from scipy.linalg.cython_blas cimport dsyrk, dtrsm, zsyrk, ztrsm
from scipy.linalg.cython_lapack cimport dpotrf

cdef index UNBLOCKED_PIVOTS = 16
cdef double MOST_DIGITS = 36  # -ln of the rounding error


cdef struct Triangle:
    double* values
    index size, parts  # parts: 1 if real, and 2 if complex


cdef Triangle triangle_of(matrix) except *:
    cdef double[:, ::1] flat = matrix.T.view(float)
    return Triangle(&flat[0, 0], flat.shape[0], flat.shape[1] // flat.shape[0])


cdef inline void add_entry(Triangle* matrix, index i, index j, double re, double im) noexcept:
    """Add to both (i, j) and (j, i)."""
    if i < 0 or j < 0:
        return
    if i == j:
        re, im = 2 * re, 2 * im
    cdef double* entry = matrix.values + matrix.parts * (min(i, j) * matrix.size + max(i, j))
    entry[0] += re
    if matrix.parts == 2:
        entry[1] += im


cdef inline void to_shapes(point* row, index modes, index stride) noexcept:
    """From moments of P₀ … to those of the two hats, the bubbles and, after them, the constant."""
    cdef index k
    cdef point constant = row[0], linear = row[stride]
    for k in range(modes - 1, 1, -1):
        row[k * stride] = times(row[k * stride] - row[(k - 2) * stride], 1.0 / (2 * k - 1))
    row[0], row[stride] = times(constant - linear, 0.5), times(constant + linear, 0.5)
    row[modes * stride] = constant


cdef struct Side:
    Element* arc
    double sign
    const index* fluxes
    const index* traces


cdef void add_double_layer(
    Triangle* matrix, Side* test, Side* trial, double* block, index test_step, index trial_step
) noexcept:
    cdef point row[RADIAL_MODES + 1]
    cdef index i, j, modes = trial.arc.modes
    cdef double* entry
    for i in range(test.arc.modes - 1):
        for j in range(modes):
            entry = block + i * test_step + j * trial_step
            row[j] = at(trial.sign * entry[0], trial.sign * entry[4])
        to_shapes(row, modes, 1)
        for j in range(modes + 1):
            add_entry(matrix, test.fluxes[i], trial.traces[j], row[j].real, row[j].imag)


cdef void add_pair(Triangle* matrix, Side* a, Side* b, double* block, point kappa2) noexcept:
    """Add V, K and -W between two sides, from the block of their arcs."""
    cdef point form[RADIAL_MODES + 1][RADIAL_MODES + 1]
    cdef index i, j, m = a.arc.modes, n = b.arc.modes
    cdef double factor, sign = -a.sign * b.sign
    cdef double* entry
    for i in range(m - 1):
        for j in range(n - 1):
            entry = block + (i * n + j) * LANES
            add_entry(matrix, a.fluxes[i], b.fluxes[j], entry[0], entry[4])
    add_double_layer(matrix, a, b, block + 2, n * LANES, LANES)
    add_double_layer(matrix, b, a, block + 3, LANES, n * LANES)
    # Maue's form. The hats have the slopes ∓P₀ / 2, and the bubble k has Pₖ₋₁.
    for i in range(m):
        for j in range(n):
            entry = block + (max(i - 1, 0) * n + max(j - 1, 0)) * LANES
            factor = sign * (i - 0.5 if i < 2 else 1) * (j - 0.5 if j < 2 else 1)
            add_entry(matrix, a.traces[i], b.traces[j], factor * entry[0], factor * entry[4])
    if square(kappa2) == 0:
        return
    kappa2 = times(kappa2, sign)
    for i in range(m):
        for j in range(n):
            entry = block + (i * n + j) * LANES
            form[i][j] = kappa2 * at(entry[1], entry[5])
        to_shapes(form[i], n, 1)
    for j in range(n + 1):
        to_shapes(&form[0][j], m, RADIAL_MODES + 1)
        for i in range(m + 1):
            add_entry(matrix, a.traces[i], b.traces[j], form[i][j].real, form[i][j].imag)


cdef double slenderness(Side* sides, index count, index own, double decay) noexcept:
    """The logarithm of an arc's length over its gap to the nearest other arc, or 0."""
    cdef Element* a = sides[own].arc
    cdef Element* b
    cdef double gap = a.half
    cdef point from_start
    cdef index k
    for k in range(count):
        b = sides[k].arc
        from_start = between_ends(b, 0, a, 0) + a.centre
        if b != a and square(from_start - b.centre) < (gap + b.half) * (gap + b.half):
            gap = min(gap, modulus(foot_on(b, from_start, between_ends(b, 1, a, 0) + a.centre).gap))
    return max(log(min(a.half, 1 / (decay + 1e-300)) / (gap + 1e-300)), 0.0)


cdef class FaceLayers(PairIntegrals):
    cdef Element* elements
    cdef Scratch scratch
    cdef object kept

    def __init__(
        self, const point[:, ::1] taylor, const point[:, ::1] high, const point[:, ::1] low,
        const index[::1] degree, const double[:, :, ::1] log_rules, const index[::1] log_counts,
    ):
        cdef index e, k
        cdef Element* arc
        self.kept, self.log_rules, self.log_counts = taylor, log_rules, log_counts
        self.scratch = Scratch()
        self.elements = <Element*>self.scratch.take(len(degree) * sizeof(Element) // sizeof(double))
        for e in range(len(degree)):
            arc = &self.elements[e]
            arc.taylor, arc.modes, arc.terms = &taylor[e, 0], degree[e] + 1, 1
            arc.half = modulus(taylor[e, 0])
            for k in range(1, taylor.shape[1]):
                if modulus(taylor[e, k]) > 1e-15 * arc.half:
                    arc.terms = k + 1
                    arc.bend = max(arc.bend, pow(modulus(taylor[e, k]) / arc.half, 1.0 / k))
            for k in range(2):
                arc.high[k], arc.low[k] = high[e, k], low[e, k]
            arc.centre = arc_chord(arc, -1, 1)

    def add(
        self, matrix, kernel, const index[::1] element, const index[::1] sign,
        const index[:, ::1] fluxes, const index[:, ::1] traces, double digits,
    ):
        cdef const double[:, :, ::1] series = kernel.series, table = kernel.table
        cdef point kappa2 = kernel.kappa2
        cdef Triangle triangle = triangle_of(matrix)
        cdef index i, j, count = len(element)
        cdef Scratch scratch = Scratch()
        cdef Side* sides = <Side*>scratch.take(count * sizeof(Side) // sizeof(double))
        cdef double* extra = scratch.take(count)
        cdef Side* a
        cdef Side* b
        self.kernel = Radial(
            kernel.scale, len(series), len(table), &series[0, 0, 0], &table[0, 0, 0]
        )
        self.wavenumber, self.decay = sqrt(modulus(kappa2)), kernel.decay
        for i in range(count):
            sides[i] = Side(&self.elements[element[i]], sign[i], &fluxes[i, 0], &traces[i, 0])
        # Across a thin face the layers of its two sides cancel, and leave that many fewer digits.
        for i in range(count):
            extra[i] = slenderness(sides, count, i, self.decay)
        for i in range(count):
            PyErr_CheckSignals()
            for j in range(i + 1):
                a, b = &sides[i], &sides[j]
                if a.arc.half > b.arc.half:
                    a, b = b, a
                if self.integrate(a.arc, b.arc, min(digits + extra[i] + extra[j], MOST_DIGITS)):
                    add_pair(&triangle, a, b, self.block, kappa2)
                    if a.arc == b.arc and i != j:  # the two sides of a slit need both halves
                        add_pair(&triangle, b, a, self.block, kappa2)


cdef void complex_pivots(point* a, int size, int pivots, int stride) noexcept:
    """Cholesky's method without conjugation, on the first columns; the rest gets its update."""
    cdef int rest = size - pivots
    cdef point one = 1, minus_one = -1
    complex_cholesky(a, pivots, stride)
    if rest and pivots:
        ztrsm("R", "L", "T", "N", &rest, &pivots, &one, a, &stride, a + pivots, &stride)
        zsyrk(
            "L", "N", &rest, &pivots, &minus_one, a + pivots, &stride, &one,
            a + <index>pivots * (stride + 1), &stride,
        )


cdef void complex_cholesky(point* a, int size, int stride) noexcept:
    cdef index i, j, k, half = size // 2
    cdef double larger
    cdef point root, factor
    cdef point* column
    if size > UNBLOCKED_PIVOTS:
        complex_pivots(a, size, half, stride)
        complex_cholesky(a + half * (stride + 1), size - half, stride)
        return
    for j in range(size):
        column = a + j * stride
        # In this form a tiny imaginary part keeps its relative accuracy.
        larger = sqrt((modulus(column[j]) + fabs(column[j].real)) / 2)
        root = at(larger, column[j].imag / (2 * larger))
        if column[j].real < 0:
            root = at(root.imag, root.real)
        factor = over(1, root)
        for i in range(j, size):
            column[i] = column[i] * factor
        for k in range(j + 1, size):
            for i in range(k, size):
                a[k * stride + i] -= column[i] * column[k]


def eliminate_symmetric(matrix, int pivots):
    cdef Triangle a = triangle_of(matrix)
    cdef int size = a.size, rest = size - pivots, failure = 0
    cdef double one = 1, minus_one = -1
    if a.parts == 2:
        complex_pivots(<point*>a.values, size, pivots, size)
        return True
    dpotrf("L", &pivots, a.values, &size, &failure)
    if rest and not failure:
        dtrsm("R", "L", "T", "N", &rest, &pivots, &one, a.values, &size, a.values + pivots, &size)
        dsyrk(
            "L", "N", &rest, &pivots, &minus_one, a.values + pivots, &size, &one,
            a.values + <index>pivots * (size + 1), &size,
        )
    return not failure


def add_complement(total, matrix, const index[::1] places, double factor):
    cdef Triangle a = triangle_of(total), b = triangle_of(matrix)
    cdef index i, j, first = b.size - len(places)
    cdef double* source
    cdef double* target
    for j in range(len(places)):
        source = b.values + b.parts * ((first + j) * b.size + first)
        target = a.values + a.parts * places[j] * a.size
        for i in range(j, len(places)):
            target[a.parts * places[i]] += factor * source[b.parts * i]
            if b.parts == 2:
                target[2 * places[i] + 1] += factor * source[2 * i + 1]
