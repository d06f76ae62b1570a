# The rows of the paper's assembly: its smooth kernel, its moments, and the rules applied to them.

cdef enum:
    STRIP = 256  # functions whose series stay in the first cache


def add_stretches(
    double[:, ::1] targets, double[::1] limits, double[:, ::1] sources, interval, bint loop, outer,
    double[:, ::1] out,
):
    cdef index[::1] starts = outer.indptr.astype(np.intp), rows = outer.indices.astype(np.intp)
    cdef index[::1] same = np.searchsorted(sources[4], targets[:, 4])
    cdef index count = sources.shape[1], t, k
    cdef double[::1] weights = outer.data, values = np.empty(count)
    cdef double a = interval[0], b = interval[1]
    for t in range(targets.shape[0]):
        log_stretch(
            count, &sources[0, 0], &sources[1, 0], &sources[2, 0], &sources[3, 0], &sources[4, 0],
            &targets[t, 0], a, b, loop, &values[0],
        )
        if same[t] < count and sources[4, same[t]] == targets[t, 4]:
            values[same[t]] = limits[t]
        for k in range(starts[t], starts[t + 1]):
            add_scaled(count, weights[k], &values[0], &out[rows[k], 0])


def moment_series(
    double[:, ::1] across, double[:, ::1] along, double[:, ::1] centres, double[::1] radii,
    double[::1] integrals, double[:, ::1] coefficients, double largest, double[:, ::1] out,
):
    cdef index size = out.shape[1], found = 0, strip, first, count, t, j
    cdef index[::1] near = np.empty(out.shape[0] * size, np.intp)
    cdef double x[STRIP]
    cdef double ratio[STRIP]
    cdef double* one
    cdef double* other
    for strip in range((size + STRIP - 1) // STRIP):
        first = strip * STRIP
        count, one, other = min(<index>STRIP, size - first), &centres[0, first], &centres[1, first]
        for t in range(out.shape[0]):
            for j in range(count):
                x[j] = across[t, 0] * one[j] + across[t, 1] * other[j]
                ratio[j] = along[t, 0] * one[j] + along[t, 1] * other[j]
            log_series(
                count, x, ratio, &radii[first], &integrals[first], coefficients.shape[0],
                &coefficients[0, first], size, &out[t, first],
            )
            for j in range(count):
                if not fabs(ratio[j]) <= largest:
                    near[found] = t * size + first + j
                    found += 1
    return np.array(near[:found])


def add_sparse_product(matrix, double[:, ::1] dense, double[:, ::1] out):
    cdef index[::1] starts = matrix.indptr.astype(np.intp), columns = matrix.indices.astype(np.intp)
    cdef double[::1] entries = matrix.data
    cdef index i, k
    for i in range(out.shape[0]):
        for k in range(starts[i], starts[i + 1]):
            add_scaled(out.shape[1], entries[k], &dense[columns[k], 0], &out[i, 0])


def band_solve(double[:, :] factor, double[:, ::1] rows):
    cdef index size = rows.shape[0], width = rows.shape[1], i, k
    for i in range(size):
        divide(width, factor[0, i], &rows[i, 0])
        for k in range(1, min(factor.shape[0], size - i)):
            add_scaled(width, -factor[k, i], &rows[i, 0], &rows[i + k, 0])
    for i in reversed(range(size)):
        for k in range(1, min(factor.shape[0], size - i)):
            add_scaled(width, -factor[k, i], &rows[i + k, 0], &rows[i, 0])
        divide(width, factor[0, i], &rows[i, 0])


cdef inline void divide(index count, double divisor, double* values) noexcept:
    cdef double inverse = 1 / divisor
    cdef index j
    for j in range(count):
        values[j] *= inverse


def transposed(double[:, ::1] matrix):
    result = np.empty((matrix.shape[1], matrix.shape[0]))
    cdef double[:, ::1] out = result
    cdef index strip, i, j
    for strip in range((out.shape[0] + LANES - 1) // LANES):
        for i in range(out.shape[1]):
            for j in range(strip * LANES, min((strip + 1) * LANES, out.shape[0])):
                out[j, i] = matrix[i, j]
    return result
