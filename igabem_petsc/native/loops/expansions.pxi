# The passes of the fast multipole method; kernels/laplace.py defines the expansions.

cdef void unit_nodes(Arc* a, Rule* rule, bint tangents, Nodes* nodes) noexcept:
    """A panel's nodes and tangents in units of its radius."""
    cdef index j
    cdef double unit = 1 / a.radius
    arc_nodes(a, rule, nodes.x, nodes.y)
    if tangents:
        arc_tangents(a, rule, nodes.dx, nodes.dy)
    for j in range(padded(rule.count)):
        nodes.x[j] *= unit
        nodes.y[j] *= unit
    if tangents:
        for j in range(padded(rule.count)):
            nodes.dx[j] *= unit
            nodes.dy[j] *= unit


def add_moments(
    int kind, ArcTable arcs, const index[:] panels, const double[:, :, ::1] strengths,
    point factor, const index[:] rows, point[:, :, ::1] moments,
):
    """P2M."""
    cdef index i, j, c, k, q = strengths.shape[2], terms = moments.shape[2], shift = kind != SINGLE
    cdef Rule* rule = gauss_rule(q)
    cdef Scratch scratch = Scratch()
    cdef Nodes nodes = take_nodes(scratch, q), weights = take_nodes(scratch, q)
    cdef point sums[MOST_TERMS]
    cdef point* out
    cdef Arc a
    for i in range(panels.shape[0]):
        a = arcs.arc(panels[i])
        unit_nodes(&a, rule, kind == DOUBLE, &nodes)
        for c in range(strengths.shape[1]):
            if kind == DOUBLE:  # along the normal -i z'
                for j in range(q):
                    weights.x[j] = strengths[i, c, j] * nodes.dy[j]
                    weights.y[j] = -strengths[i, c, j] * nodes.dx[j]
            else:
                for j in range(q):
                    weights.x[j], weights.y[j] = strengths[i, c, j], 0
            power_sums(q, nodes.x, nodes.y, weights.x, weights.y, terms - shift, <double*>sums)
            out = &moments[rows[i], c, 0]
            if kind == SINGLE:
                for k in range(terms):
                    out[k] += times(sums[k], factor.real)
            else:
                for k in range(1, terms):
                    out[k] += sums[k - 1] * times(factor, k / a.radius if kind == CAUCHY else k)


def local_values(
    bint dipole, ArcTable arcs, const index[:] panels, const index[:] rows,
    const point[:, :, ::1] fields, index q,
):
    """L2P at panels' nodes."""
    cdef index i, j, c, k, terms = fields.shape[2]
    cdef Rule* rule = gauss_rule(q)
    cdef Scratch scratch = Scratch()
    cdef Nodes nodes = take_nodes(scratch, q), values = take_nodes(scratch, q)
    cdef point slopes[MOST_TERMS]
    cdef Arc a
    result = np.empty((panels.shape[0], fields.shape[1], q))
    cdef double[:, :, ::1] out = result
    for i in range(panels.shape[0]):
        a = arcs.arc(panels[i])
        unit_nodes(&a, rule, dipole, &nodes)
        for c in range(fields.shape[1]):
            if dipole:
                for k in range(1, terms):
                    slopes[k - 1] = times(fields[rows[i], c, k], k)
                power_series(q, nodes.x, nodes.y, terms - 1, <double*>slopes, values.x, values.y)
                for j in range(q):
                    out[i, c, j] = values.x[j] * nodes.dy[j] + values.y[j] * nodes.dx[j]
            else:
                power_series(q, nodes.x, nodes.y, terms, <const double*>&fields[rows[i], c, 0],
                             values.x, values.y)
                memcpy(&out[i, c, 0], values.x, q * sizeof(double))
    return result


def translate(
    const double[:, ::1] matrix, const index[::1] stages, const index[::1] sources,
    const index[::1] targets, const point[::1] before, const point[::1] after,
    const double[::1] logs, const point[:, :, ::1] given, point[:, :, ::1] out,
):
    """M2M, M2L or L2L, with one expansion in each lane of a vector."""
    cdef index stage, pair, c, lane, count, k, terms = matrix.shape[0], columns = given.shape[1]
    cdef Scratch scratch = Scratch()
    cdef double* scaled = scratch.take(2 * BATCH * terms)
    cdef double* mixed = scratch.take(2 * BATCH * terms)
    cdef double* first = scratch.take(2 * BATCH)
    cdef double* second = scratch.take(2 * BATCH)
    cdef point* places[BATCH]
    cdef double constants[BATCH]
    cdef const point* source
    for stage in range(stages.shape[0] - 1):
        pair, c = stages[stage], 0
        while pair < stages[stage + 1]:
            count = 0
            while count < BATCH and pair < stages[stage + 1]:
                source, places[count] = &given[sources[pair], c, 0], &out[targets[pair], c, 0]
                for k in range(terms):
                    scaled[2 * BATCH * k + count] = source[k].real
                    scaled[2 * BATCH * k + BATCH + count] = source[k].imag
                first[count], first[BATCH + count] = before[pair].real, before[pair].imag
                second[count], second[BATCH + count] = after[pair].real, after[pair].imag
                constants[count] = logs[pair] * source[0].real
                count, c = count + 1, c + 1
                if c == columns:
                    pair, c = pair + 1, 0
            for lane in range(count, BATCH):  # or what is left there would grow without bound
                first[lane] = first[BATCH + lane] = 0
            scale_by_powers(terms, first, scaled)
            clear(mixed, 2 * BATCH * terms)
            add_product(terms, 2 * BATCH, terms, &matrix[0, 0], terms, 1, scaled, 2 * BATCH, mixed,
                        2 * BATCH)
            scale_by_powers(terms, second, mixed)
            for lane in range(count):
                mixed[lane] += constants[lane]
                for k in range(terms):
                    places[lane][k] += at(
                        mixed[2 * BATCH * k + lane], mixed[2 * BATCH * k + BATCH + lane]
                    )
