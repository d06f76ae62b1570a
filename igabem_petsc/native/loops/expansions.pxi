# The passes of the fast multipole method; kernels/laplace.py defines the expansions.

cdef enum:
    TABULATED = 4  # columns from which a table of the nodes' powers repays its making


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


cdef void tabulate_powers(Nodes* nodes, index q, bint dipole, index terms, double* table) noexcept:
    """Rows 2k and 2k + 1 of the padded `table`: both parts of zᵏ, or of its normal derivative."""
    cdef index j, k, width = padded(q)
    for j in range(width):
        table[j], table[width + j] = not dipole, 0
    if dipole:  # along the normal -i z'
        table += 2 * width
        for j in range(width):
            table[j], table[width + j] = nodes.dy[j], -nodes.dx[j]
    for k in range(1, terms - dipole):
        next_powers(width, nodes.x, nodes.y, (k + 1.0) / k if dipole else 1, table,
                    table + 2 * width)
        table += 2 * width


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
    cdef index columns = strengths.shape[1], row = padded(2 * terms)
    cdef double* table = scratch.take(2 * terms * padded(q))
    cdef double* turned = scratch.take(q * row)
    cdef double* block = scratch.take(columns * row)
    for i in range(panels.shape[0]):
        a = arcs.arc(panels[i])
        unit_nodes(&a, rule, kind == DOUBLE, &nodes)
        if columns >= TABULATED and kind != CAUCHY and factor == 1:
            tabulate_powers(&nodes, q, kind == DOUBLE, terms, table)
            transpose(2 * terms, q, table, padded(q), turned, row)
            clear(block, columns * row)
            add_product(columns, row, q, &strengths[i, 0, 0], q, 1, turned, row, block, row)
            for c in range(columns):
                add_scaled(2 * terms, 1, block + c * row, <double*>&moments[rows[i], c, 0])
            continue
        for c in range(columns):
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
    cdef index columns = fields.shape[1], width = padded(q)
    cdef double* table = scratch.take(2 * terms * width)
    cdef double* block = scratch.take(columns * width)
    result = np.empty((panels.shape[0], fields.shape[1], q))
    cdef double[:, :, ::1] out = result
    for i in range(panels.shape[0]):
        a = arcs.arc(panels[i])
        unit_nodes(&a, rule, dipole, &nodes)
        if columns >= TABULATED:
            for j in range(width):  # the real part of b w is the dot product of b and conj w
                nodes.y[j], nodes.dx[j] = -nodes.y[j], -nodes.dx[j]
            tabulate_powers(&nodes, q, dipole, terms, table)
            clear(block, columns * width)
            add_product(columns, width, 2 * terms, <const double*>&fields[rows[i], 0, 0], 2 * terms,
                        1, table, width, block, width)
            for c in range(columns):
                memcpy(&out[i, c, 0], block + c * width, q * sizeof(double))
            continue
        for c in range(columns):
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
    const double[:, ::1] matrix, const index[::1] sources, const index[::1] targets,
    const point[::1] before, const point[::1] after, const double[::1] logs,
    const point[:, :, ::1] given, point[:, :, ::1] out,
):
    """M2M, M2L or L2L, one pair after the other."""
    cdef index pair, terms = matrix.shape[0]
    cdef Scratch scratch = Scratch()
    cdef double* turned = scratch.take(terms * MOST_TERMS)
    transpose(terms, terms, &matrix[0, 0], terms, turned, MOST_TERMS)
    for pair in range(sources.shape[0]):
        translate_columns(
            terms, given.shape[1], turned, <const double*>&before[pair],
            <const double*>&after[pair], logs[pair], <const double*>&given[sources[pair], 0, 0],
            <double*>&out[targets[pair], 0, 0],
        )
