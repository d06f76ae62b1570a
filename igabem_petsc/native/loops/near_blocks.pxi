# Blocks between panels that are too close for their weighted rules.
#
# The kernel is taken at the Gauss nodes of the cells, one test cell against a whole panel at a
# time. Between close cells those values give way to effective ones:
#
#   - Within a span, ln|z(s) - z(t)| is ln|s - t| plus a smooth rest, so adding the tabulated error
#     of the Gauss rules for ln|s - t| mends a cell with itself or its neighbour. The double layer
#     is smooth there.
#   - Any other pair takes the pair rule, whose results are kept for the next operator.
#     Between straight cells they depend on the pair's shape alone, but for the logarithm of its
#     size. So similar pairs share them: the cells along any edge, and both copies of an interface.
#   - Between rings no two pairs are alike, and all close ones take the rule of ring_rule.pxi.

cdef double SHAPE_STEPS = 2.0 ** 50  # shapes are similar if they agree to a few roundings
cdef index KEPT_RING_BYTES = 300_000_000  # beyond which a pair is integrated anew for each form

cdef struct PairShape:
    double kind
    double maps[2][3]  # each arc's power and roots
    point vectors[5]  # between the ends, and along the inner arc; over the outer arc's


cdef class NearField:
    cdef PanelTable panels
    cdef PairRule pair_rule
    cdef RingPairRule ring_rule
    cdef public double ring_accuracy
    cdef dict kept, by_shape, kept_rings
    cdef const double[:, ::1] self_correction
    cdef const double[:, :, ::1] neighbour_table
    cdef double most_log_ratio, log_ratio
    cdef Scratch scratch
    cdef Nodes test, trial, own
    cdef double* strip  # (n, padded(nodes of a panel))
    cdef double* block
    cdef double* ring_blocks
    cdef double* neighbour  # the correction at `log_ratio`
    cdef Arc* arcs
    cdef EvenPanels even

    def __init__(self, PanelTable panels, self_correction, neighbour_table, double most_log_ratio):
        cdef index n = panels.modes.count, nodes = n * panels.slots
        self.panels, self.pair_rule, self.kept = panels, PairRule(n), {}
        self.by_shape, self.kept_rings = {}, {}
        self.self_correction, self.neighbour_table = self_correction, neighbour_table
        self.most_log_ratio, self.log_ratio = most_log_ratio, 2 * most_log_ratio
        self.scratch = Scratch()
        self.test, self.trial = take_nodes(self.scratch, n), take_nodes(self.scratch, nodes)
        self.own = take_nodes(self.scratch, nodes)
        self.strip = self.scratch.take(n * padded(nodes))
        self.block, self.neighbour = self.scratch.take(n * padded(n)), self.scratch.take(n * n)
        self.arcs = <Arc*>self.scratch.take(panels.slots * sizeof(Arc) // sizeof(double))
        self.set_neighbour(0)
        following = np.array(<double[:n, :n]>self.neighbour)
        self.even = EvenPanels(panels, self_correction, following)

    cdef int add_tested(
        self, int kind, double scale, Functions test, index row, index column, double* sums
    ) except -1:
        """Add to `sums` (slots, padded nodes of `column`) the kernel, tested on the panel `row`."""
        cdef PanelTable panels = self.panels
        cdef Rule* rule = panels.modes.rule
        cdef index a, b, j, n = rule.count, first = panels.first[column]
        cdef index cells = panels.first[column + 1] - first, width = padded(cells * n)
        cdef Arc arc
        cdef point apart
        cdef bint mapped, rings = kind >= RING_FORMS
        if not rings and self.even.serves(row, column):
            return self.even.add_tested(kind, scale, test, row, column, sums)
        for b in range(cells):
            self.arcs[b] = panels.cells.arc(first + b)
            arc_nodes(&self.arcs[b], rule, self.own.x + b * n, self.own.y + b * n)
            if rings:
                node_radii(&self.arcs[b], n, self.own.x + b * n, self.trial.r + b * n)
            if layer_of(kind) == DOUBLE:
                arc_tangents(&self.arcs[b], rule, self.trial.dx + b * n, self.trial.dy + b * n)
        for a in range(panels.first[row], panels.first[row + 1]):
            arc = panels.cells.arc(a)
            mapped = arc.power > 1 or self.arcs[0].power > 1
            if not mapped:
                arc_nodes(&arc, rule, self.test.x, self.test.y)
                if rings:
                    node_radii(&arc, n, self.test.x, self.test.r)
                if layer_of(kind) == ADJOINT:
                    arc_tangents(&arc, rule, self.test.dx, self.test.dy)
                for b in range(cells):
                    apart = between_centres(&arc, &self.arcs[b])
                    for j in range(b * n, b * n + n):
                        self.trial.x[j] = self.own.x[j] + apart.real
                        self.trial.y[j] = self.own.y[j] + apart.imag
                kernel_tile(kind, scale, n, cells * n, &self.test, &self.trial, self.strip)
            for b in range(cells):
                apart = between_centres(&arc, &self.arcs[b])
                if mapped or not admissible(apart, arc.radius, self.arcs[b].radius, 1):
                    if rings:
                        self.replace_rings(kind, a, first + b, &arc, &self.arcs[b], b * n, width)
                    elif mapped or not self.correct(kind, scale, a, first + b, &arc, b * n, width):
                        self.replace(kind, scale, a, first + b, &arc, &self.arcs[b], b * n, width)
            test.add_tested(row, a - panels.first[row], cells * n, self.strip, width, sums)
        return 0

    cdef bint correct(
        self, int kind, double scale, index a, index b, Arc* arc, index offset, index width
    ) noexcept:
        """Mend the Gauss values of two cells of one span, if the split serves for them."""
        cdef PanelTable panels = self.panels
        cdef index i, j, n = panels.modes.count
        cdef double* out = self.strip + offset
        cdef double ratio
        if panels.span[a] != panels.span[b] or not -1 <= a - b <= 1:
            return False
        if a == b:
            set_diagonal(kind, scale, arc, panels.modes.rule, out, width)
            if kind == SINGLE:
                for i in range(n):
                    for j in range(n):
                        out[i * width + j] += self.self_correction[i, j]
            return True
        ratio = log(panels.width[max(a, b)] / panels.width[min(a, b)])
        if fabs(ratio) > self.most_log_ratio:
            return False
        if kind == SINGLE:
            self.set_neighbour(ratio)
            for i in range(n):
                for j in range(n):
                    out[i * width + j] += self.neighbour[i * n + j if a < b else j * n + i]
        return True

    cdef void set_neighbour(self, double log_ratio) noexcept:
        """Sum the table's Chebyshev series."""
        cdef index k, size = self.panels.modes.count * self.panels.modes.count
        cdef double x = log_ratio / self.most_log_ratio, value = 1, before = x
        if log_ratio == self.log_ratio:
            return
        self.log_ratio = log_ratio
        clear(self.neighbour, size)
        for k in range(self.neighbour_table.shape[0]):
            add_scaled(size, value, &self.neighbour_table[k, 0, 0], self.neighbour)
            value, before = 2 * x * value - before, value

    cdef int replace(
        self, int kind, double scale, index a, index b, Arc* one, Arc* other, index offset,
        index width,
    ) except -1:
        """Write the pair rule's values."""
        cdef index i, j, n = self.panels.modes.count, row = padded(n)
        cdef double* out = self.strip + offset
        cdef double shift = log(scale) if kind == SINGLE else 0
        cdef bint swap = kind == ADJOINT
        cdef const double* values
        cdef bytes found
        cdef bint straight = one.terms == 1 and other.terms == 1
        if kind == SINGLE:  # one order for both, so that a rank's (a, b) is its (b, a)
            swap = one.radius > other.radius or (one.radius == other.radius and a > b)
        elif straight and self.panels.span[a] == self.panels.span[b]:  # on one line, K vanishes
            for i in range(n):
                clear(out + i * width, n)
            return 0
        if swap:
            a, b, one, other = b, a, other, one
        key = 2 * (a * self.panels.width.shape[0] + b) + (kind != SINGLE)
        found = self.kept.get(key)
        if found is None:
            kind = SINGLE if kind == SINGLE else DOUBLE
            found = self.similar(kind, one, other) if straight else self.integrals(kind, one, other)
            self.kept[key] = found
        if straight and kind == SINGLE:
            shift -= log(one.radius)
        values = <const double*><char*>found
        for i in range(n):
            for j in range(n):
                out[i * width + j] = values[j * row + i if swap else i * row + j] - shift
        return 0

    cdef int replace_rings(
        self, int kind, index a, index b, Arc* one, Arc* other, index offset, index width
    ) except -1:
        """Write the ring rule's values. It gives those of V, K and W together."""
        cdef index i, j, n = self.panels.modes.count, row = padded(n), size = 3 * n * row
        cdef bint swap = layer_of(kind) == ADJOINT
        cdef bytes found
        if layer_of(kind) == SINGLE:  # the order of `replace`
            swap = one.radius > other.radius or (one.radius == other.radius and a > b)
        if swap:
            a, b, one, other = b, a, other, one
        key = a * self.panels.width.shape[0] + b
        found = self.kept_rings.get(key)
        if found is None:
            if self.ring_rule is None:
                self.ring_rule = RingPairRule(
                    n, [RING_FORMS, RING_FORMS + DOUBLE, RING_CURRENTS], self.ring_accuracy
                )
                self.ring_blocks = self.scratch.take(size)
            self.ring_rule.integrate_all(one, other, self.ring_blocks)
            found = (<char*>self.ring_blocks)[:size * sizeof(double)]
            if len(self.kept_rings) * len(found) < KEPT_RING_BYTES:
                self.kept_rings[key] = found
        cdef index form = 2 if kind == RING_CURRENTS else min(layer_of(kind), DOUBLE)
        cdef const double* values = <const double*><char*>found + form * n * row
        for i in range(n):
            for j in range(n):
                self.strip[offset + i * width + j] = values[j * row + i if swap else i * row + j]
        return 0

    cdef bytes integrals(self, int kind, Arc* outer, Arc* inner):
        """The pair rule's values."""
        cdef index n = self.panels.modes.count
        self.pair_rule.integrate(kind, outer, inner, self.block)
        return (<char*>self.block)[:n * padded(n) * sizeof(double)]

    cdef bytes similar(self, int kind, Arc* outer, Arc* inner):
        """Those for two straight arcs, scaled so that the outer one has the radius 1."""
        cdef PairShape shape = pair_shape(kind, outer, inner)
        cdef bytes key = (<char*>&shape)[:sizeof(PairShape)], found = self.by_shape.get(key)
        cdef index k, size = self.panels.modes.count * self.panels.modes.width
        cdef double shift = log(outer.radius) if kind == SINGLE else 0
        if found is None:
            self.pair_rule.integrate(kind, outer, inner, self.block)
            for k in range(size):
                self.block[k] -= shift
            found = self.by_shape[key] = (<char*>self.block)[:size * sizeof(double)]
        return found

    def blocks(
        self, int kind, double scale, Functions test, Functions trial, const index[:] rows,
        const index[:] columns, const index[:] mirror, double factor,
    ):
        cdef index pair, i, j, b, cells, width, n = self.panels.modes.count
        cdef index m = test.slots, row = padded(m), nodes = n * self.panels.slots
        cdef Scratch scratch = Scratch()
        cdef double* sums = scratch.take(m * padded(nodes))
        cdef double* turned = scratch.take(nodes * row)
        cdef double* block = scratch.take(trial.slots * row)
        result = np.empty((rows.shape[0], trial.slots, m))
        cdef double[:, :, ::1] out = result
        for pair in range(rows.shape[0]):
            if 0 <= mirror[pair] < pair:
                transpose(m, m, &out[mirror[pair], 0, 0], m, &out[pair, 0, 0], m)
                continue
            PyErr_CheckSignals()
            cells = self.panels.first[columns[pair] + 1] - self.panels.first[columns[pair]]
            width = padded(cells * n)
            clear(sums, m * width)
            clear(block, trial.slots * row)
            self.add_tested(kind, scale, test, rows[pair], columns[pair], sums)
            transpose(m, cells * n, sums, width, turned, row)
            for b in range(cells):
                trial.add_tested(columns[pair], b, m, turned + b * n * row, row, block)
            for j in range(trial.slots):
                for i in range(m):
                    out[pair, j, i] = factor * block[j * row + i]
        return result

    def add_nodal(
        self, int kind, double scale, Functions test, const index[:] rows, const index[:] columns,
        double[:, :, ::1] out,
    ):
        cdef index pair, i, first, nodes, n = self.panels.modes.count
        cdef Scratch scratch = Scratch()
        cdef double* sums = scratch.take(test.slots * padded(n * self.panels.slots))
        for pair in range(rows.shape[0]):
            PyErr_CheckSignals()
            first = self.panels.first[columns[pair]]
            nodes = (self.panels.first[columns[pair] + 1] - first) * n
            clear(sums, test.slots * padded(nodes))
            self.add_tested(kind, scale, test, rows[pair], columns[pair], sums)
            for i in range(test.slots):
                add_scaled(nodes, 1, sums + i * padded(nodes), &out[i, first, 0])


cdef inline void node_radii(Arc* a, index count, const double* x, double* out) noexcept:
    """Write the distances from the axis of the points at the offsets x from an arc's centre."""
    cdef index j
    for j in range(count):
        out[j] = a.high[0].real + ((a.low[0].real - a.start.real) + x[j])


cdef PairShape pair_shape(int kind, Arc* outer, Arc* inner) noexcept:
    """All that the integrals between two straight arcs depend on, rounded for comparison."""
    cdef PairShape shape
    cdef index i, j
    cdef point apart, unit = over(1, outer.taylor[0])
    cdef Arc* a
    shape.kind = kind
    for i in range(2):
        a = inner if i else outer
        shape.maps[i][0] = a.power
        for j in range(2):
            shape.maps[i][1 + j] = a.root[j]
            apart = (inner.high[j] - outer.high[i]) + (inner.low[j] - outer.low[i])
            shape.vectors[2 * i + j] = rounded(apart * unit)
    shape.vectors[4] = rounded(inner.taylor[0] * unit)
    return shape


cdef inline point rounded(point z) noexcept:
    """z to a few roundings of its own size, with no negative zeros."""
    cdef int exponent
    # The factor moves the steps of the exponent off the powers of two, which are common sizes.
    frexp(1.3 * max(fabs(z.real), fabs(z.imag)), &exponent)
    cdef double steps = ldexp(SHAPE_STEPS, -exponent)
    return at(rint(z.real * steps) / steps + 0.0, rint(z.imag * steps) / steps + 0.0)


cdef void set_diagonal(
    int kind, double scale, Arc* a, Rule* rule, double* out, index width
) noexcept:
    """The limits where two points meet: ln|z'| once ln|s - t| is split off, or Im z'' / 2z'."""
    cdef point series[MOST_COEFFICIENTS]
    cdef double x[MOST_MODES]
    cdef double y[MOST_MODES]
    cdef double u[MOST_MODES]
    cdef double v[MOST_MODES]
    cdef index k
    arc_tangents(a, rule, x, y)
    if kind == SINGLE:
        for k in range(padded(rule.count)):
            u[k] = (x[k] * x[k] + y[k] * y[k]) / (scale * scale)
        simd_logs(padded(rule.count), u)
        for k in range(rule.count):
            out[k * width + k] = u[k] / 2
        return
    for k in range(1, a.terms):
        series[k - 1] = times(a.taylor[k], k * (k + 1) / 2)
    polynomial(rule.count, rule.node, a.terms - 1, <double*>series, u, v)
    for k in range(rule.count):
        out[k * width + k] = over(at(u[k], v[k]), at(x[k], y[k])).imag


def block_product(
    const double[:, :, ::1] blocks, const index[::1] starts, const index[::1] columns,
    const double[:, :, ::1] x, double[:, :, ::1] out,
):
    cdef int width = blocks.shape[2], k = x.shape[2], inner, one = 1
    cdef index row, pair, size = x.shape[1] * k
    cdef double unit = 1
    cdef Scratch scratch = Scratch()
    cdef double* gathered = scratch.take(np.diff(starts).max(initial=0) * size)
    cdef double* a
    for row in range(out.shape[0]):
        inner = (starts[row + 1] - starts[row]) * x.shape[1]
        if not inner:
            continue
        for pair in range(starts[row], starts[row + 1]):
            memcpy(gathered + (pair - starts[row]) * size, &x[columns[pair], 0, 0],
                   size * sizeof(double))
        a = <double*>&blocks[starts[row], 0, 0]
        if k == 1:
            dgemv("N", &width, &inner, &unit, a, &width, gathered, &one, &unit, &out[row, 0, 0],
                  &one)
        else:
            dgemm("N", "T", &k, &width, &inner, &unit, gathered, &k, a, &width, &unit,
                  &out[row, 0, 0], &k)
