# The kernels between rings about the axis x = 0, for tiles of points and for lists of pairs.
#
# A point's radius is held beside its offset from a tile's origin. Close to the axis, the sum of
# the origin and the offset would lose the radius's digits.

cdef extern from "loops/rings.h" nogil:
    enum:
        RING_BATCH
        RING_FORMS
        RING_CURRENTS
        RING_POTENTIALS
        RING_LOOP_FIELDS
        RING_RATES
    ctypedef struct Rings:
        double r[RING_BATCH]
        double s[RING_BATCH]
        double dr[RING_BATCH]
        double dz[RING_BATCH]
        double tx[RING_BATCH]
        double ty[RING_BATCH]
    void ring_means(index, Rings*)
    void ring_kernel(int, index, Rings*, double*, double*)
    void mapped_steps(index, double*, index, double, double, double, double*, double*)
    void add_legendre_moments(
        index, double*, double*, index, double*, index, double*, double*, double*, index
    )

RING_FAMILIES = RING_FORMS, RING_CURRENTS, RING_POTENTIALS, RING_LOOP_FIELDS, RING_RATES

cdef Rings RINGS  # the pairs in hand; nothing that uses them calls back into Python


cdef inline int layer_of(int kind) noexcept:
    return kind % (CAUCHY + 1)


cdef inline bint is_complex(int kind) noexcept:
    return kind == RING_POTENTIALS + CAUCHY or kind == RING_LOOP_FIELDS + CAUCHY


cdef void ring_tile(
    int kind, index rows, index columns, Nodes* a, Nodes* b, double* out
) noexcept:
    """As `kernel_tile`. The padding gets zeros."""
    cdef index i, j, count = 0, written = 0, width = padded(columns)
    cdef index row = 0, column = 0
    cdef double values[RING_BATCH]
    cdef bint adjoint = layer_of(kind) == ADJOINT
    clear(out, rows * width)
    for i in range(rows):
        for j in range(columns):
            RINGS.r[count], RINGS.s[count] = a.r[i], b.r[j]
            RINGS.dr[count], RINGS.dz[count] = b.x[j] - a.x[i], b.y[j] - a.y[i]
            RINGS.tx[count] = a.dx[i] if adjoint else b.dx[j]
            RINGS.ty[count] = a.dy[i] if adjoint else b.dy[j]
            count += 1
            if count < RING_BATCH and (i < rows - 1 or j < columns - 1):
                continue
            ring_means(count, &RINGS)
            ring_kernel(kind, count, &RINGS, values, NULL)
            for written in range(count):
                out[row * width + column] = values[written]
                column += 1
                if column == columns:
                    row, column = row + 1, 0
            count = 0


def ring_values(
    int kind, const double[:] r, const double[:] s, const point[:] apart, const point[:] tangent
):
    cdef index j, count, first = 0
    cdef double re[RING_BATCH]
    cdef double im[RING_BATCH]
    cdef bint both = is_complex(kind)
    result = np.empty((r.shape[0], 1 + both))
    cdef double[:, ::1] out = result
    while first < r.shape[0]:
        count = min(RING_BATCH, r.shape[0] - first)
        for j in range(count):
            RINGS.r[j], RINGS.s[j] = r[first + j], s[first + j]
            RINGS.dr[j], RINGS.dz[j] = apart[first + j].real, apart[first + j].imag
            RINGS.tx[j], RINGS.ty[j] = tangent[first + j].real, tangent[first + j].imag
        ring_means(count, &RINGS)
        ring_kernel(kind, count, &RINGS, re, im)
        for j in range(count):
            out[first + j, 0] = re[j]
            if both:
                out[first + j, 1] = im[j]
        first += count
    return (result.view(complex) if both else result)[:, 0]
