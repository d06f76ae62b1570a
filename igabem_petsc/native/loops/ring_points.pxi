# A layer of rings at field points, by direct sums: over the nodes of the panels that are far from
# a point, and by the graded rule over the cells of the others.

def ring_layer(
    int kind, PanelTable panels, FarNodes far, const index[::1] levels, const index[::1] sources,
    const double[:, ::1] strengths, const double[:, ::1] coefficients, const point[:] high,
    const point[:] low, const index[:] faces,
):
    cdef index i, j, k, panel, cell, level, count, modes = panels.modes.count
    cdef index highest = levels.shape[0] - 2
    cdef double distance, radius
    cdef double weights[RING_BATCH]
    cdef double moments[2 * MOST_MODES]
    cdef point apart, offset, total
    cdef point to_ends[2]
    cdef Arc arc
    cdef GradedRule graded = GradedRule(modes, [kind])
    result = np.zeros(high.shape[0], complex)
    cdef point[::1] out = result
    graded.half_digits = HALF_DIGITS
    for i in range(high.shape[0]):
        PyErr_CheckSignals()
        graded.radius = radius = high[i].real + low[i].real
        total, count = 0, 0
        # The far panels come first, since the graded rule needs the batch for itself.
        for k in range(sources.shape[0]):
            panel = sources[k]
            apart = (far.high[panel] - high[i]) + (far.low[panel] - low[i])
            if far.group[panel] != faces[i] or not admissible(apart, far.radius[panel], 0, 1):
                continue
            distance, level = modulus(apart), 0
            while level < highest and far.reach[panel, level] > distance:
                level += 1
            if count + levels[level + 1] - levels[level] > RING_BATCH:
                total += weighted_sum(kind, count, weights)
                count = 0
            for j in range(levels[level], levels[level + 1]):
                offset = far.offsets[panel, j]
                RINGS.r[count] = radius
                RINGS.s[count] = far.high[panel].real + (far.low[panel].real + offset.real)
                RINGS.dr[count] = apart.real + offset.real
                RINGS.dz[count] = apart.imag + offset.imag
                RINGS.tx[count] = far.tangents[panel, j].real
                RINGS.ty[count] = far.tangents[panel, j].imag
                weights[count] = strengths[panel, j]
                count += 1
        total += weighted_sum(kind, count, weights)
        for k in range(sources.shape[0]):
            panel = sources[k]
            apart = (far.high[panel] - high[i]) + (far.low[panel] - low[i])
            if far.group[panel] != faces[i] or admissible(apart, far.radius[panel], 0, 1):
                continue
            for cell in range(panels.first[panel], panels.first[panel + 1]):
                arc = panels.cells.arc(cell)
                for j in range(2):
                    to_ends[j] = (arc.high[j] - high[i]) + (arc.low[j] - low[i])
                clear(moments, 2 * MOST_MODES)
                graded.load(&arc)
                graded.from_outside(to_ends, moments, MOST_MODES)
                for j in range(modes):
                    total += times(at(moments[j], moments[MOST_MODES + j]), coefficients[cell, j])
        out[i] = total
    return result


cdef point weighted_sum(int kind, index count, const double* weights) noexcept:
    """Of a kernel over the first `count` pairs in hand."""
    cdef double re[RING_BATCH]
    cdef double im[RING_BATCH]
    cdef index j
    cdef point total = 0
    if not count:
        return 0
    ring_means(count, &RINGS)
    ring_kernel(kind, count, &RINGS, re, im)
    for j in range(count):
        total.real += re[j] * weights[j]
    if is_complex(kind):
        for j in range(count):
            total.imag += im[j] * weights[j]
    return total
