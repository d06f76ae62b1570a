# Layers at field points: the local expansions of their boxes, and the panels near those.

cdef class PointTable:
    cdef const point[::1] high, low
    cdef const index[::1] first, count

    def __init__(self, high, low, first, count):
        self.high, self.low, self.first, self.count = high, low, first, count

    def local_values(
        self, const index[:] boxes, const point[:] high, const point[:] low,
        const double[:] radius, const index[:] rows, const point[:, :, ::1] fields,
    ):
        """L2P at the points."""
        cdef index i, j, c, box, first, count
        cdef Scratch scratch = Scratch()
        cdef index most = np.take(self.count, boxes).max()
        cdef Nodes nodes = take_nodes(scratch, most), values = take_nodes(scratch, most)
        cdef point offset
        result = np.zeros((fields.shape[1], self.high.shape[0]), complex)
        cdef point[:, ::1] out = result
        for i in range(boxes.shape[0]):
            box = boxes[i]
            first, count = self.first[box], self.count[box]
            for j in range(count):
                offset = (self.high[first + j] - high[box]) + (self.low[first + j] - low[box])
                nodes.x[j], nodes.y[j] = offset.real / radius[box], offset.imag / radius[box]
            for c in range(fields.shape[1]):
                power_series(count, nodes.x, nodes.y, fields.shape[2],
                             <const double*>&fields[rows[i], c, 0], values.x, values.y)
                for j in range(count):
                    out[c, first + j] = at(values.x[j], values.y[j])
        return result

    cdef inline void aim(self, Arc* a, index j, point* to_ends) noexcept:
        to_ends[0] = (a.high[0] - self.high[j]) + (a.low[0] - self.low[j])
        to_ends[1] = (a.high[1] - self.high[j]) + (a.low[1] - self.low[j])

    def add_near(
        self, int kind, double scale, PanelTable panels, const double[:, ::1] density, point factor,
        const index[:] boxes, const index[:] sources, point[::1] out,
    ):
        cdef Modes modes = panels.modes
        cdef index start = 0, stop, pair, cell, j, n = modes.count, row = modes.width
        cdef Scratch scratch = Scratch()
        cdef CellDensity source = CellDensity(kind, modes)
        cdef index most = np.take(self.count, boxes).max(initial=0), first, count, i
        cdef Nodes points = take_nodes(scratch, most), nodes = take_nodes(scratch, n)
        cdef double* tile = scratch.take(n * padded(most))
        cdef double* real = scratch.take(padded(most))
        cdef double* imag = scratch.take(padded(most))
        cdef double* weighted = scratch.take(row)
        cdef double* zeros = scratch.take(row)
        cdef double least, charge
        cdef bint charged
        cdef point to_ends[2]
        cdef point offset, value
        cdef Arc a
        while start < sources.shape[0]:
            PyErr_CheckSignals()
            stop = start
            while stop < sources.shape[0] and sources[stop] == sources[start]:
                stop += 1
            for cell in range(panels.first[sources[start]], panels.first[sources[start] + 1]):
                a, charge, charged = panels.cells.arc(cell), 0, False
                for j in range(n):
                    weighted[j] = density[cell, j] * modes.rule.weight[j]
                    charge += weighted[j]
                    charged |= weighted[j] != 0
                if not charged:
                    continue
                source.load(&a, weighted)
                arc_nodes(&a, modes.rule, nodes.x, nodes.y)
                arc_tangents(&a, modes.rule, nodes.dx, nodes.dy)
                least = SEPARATION * a.radius
                for pair in range(start, stop):
                    first, count = self.first[boxes[pair]], self.count[boxes[pair]]
                    for j in range(count):
                        self.aim(&a, first + j, to_ends)
                        offset = a.start - to_ends[0]
                        points.x[j], points.y[j] = offset.real, offset.imag
                    if a.power == 1:
                        gauss_sums(kind, scale, n, count, &nodes, &points, weighted, zeros, tile,
                                   real, imag)
                    for j in range(count):
                        i, value = first + j, at(real[j], imag[j])
                        if a.power > 1 or square(at(points.x[j], points.y[j])) < least * least:
                            self.aim(&a, i, to_ends)
                            value = source.seen_from(to_ends)
                            if kind == SINGLE:
                                value -= charge * log(scale)
                        out[i] = out[i] + factor * value
            start = stop

    def contacts(
        self, PanelTable panels, const index[:] boxes, const index[:] sources, double reach
    ):
        cdef index pair, cell, j, first, size = self.high.shape[0]
        cdef double found, tau
        cdef point to_ends[2]
        cdef Arc a
        cells, places = np.full(size, -1, np.intp), np.zeros(size)
        cdef index[::1] nearest = cells
        cdef double[::1] place = places, distance = np.full(size, reach)
        for pair in range(sources.shape[0]):
            first = self.first[boxes[pair]]
            for cell in range(panels.first[sources[pair]], panels.first[sources[pair] + 1]):
                a = panels.cells.arc(cell)
                for j in range(first, first + self.count[boxes[pair]]):
                    self.aim(&a, j, to_ends)
                    if square(a.start - to_ends[0]) <= (1.01 * a.radius + reach) ** 2:
                        found = nearest_place(&a, to_ends, &tau)
                        if found <= distance[j]:
                            nearest[j], place[j], distance[j] = cell, tau, found
        return cells, places


cdef void gauss_sums(
    int kind, double scale, index n, index count, Nodes* nodes, Nodes* points, double* weighted,
    double* zeros, double* tile, double* real, double* imag,
) noexcept:
    """The layer of one cell at some points, by its own Gauss rule."""
    cdef index width = padded(count)
    cdef Nodes along = nodes[0]
    clear(real, width)
    clear(imag, width)
    if kind == CAUCHY:  # Re 1 / w = Im i / w
        along.dx, along.dy = ONES, zeros
        kernel_tile(ADJOINT, scale, n, count, &along, points, tile)
        add_product(1, count, n, weighted, 0, 1, tile, width, imag, width)
        along.dx, along.dy = zeros, ONES
    kernel_tile(SINGLE if kind == SINGLE else ADJOINT, scale, n, count, &along, points, tile)
    add_product(1, count, n, weighted, 0, 1, tile, width, real, width)


cdef class CellDensity:
    """One cell's density in the two forms that the point rule needs, made on first use."""

    cdef int kind
    cdef Modes modes
    cdef Arc* arc
    cdef double* weighted
    cdef bint ready
    cdef FineRule fine
    cdef double on_fine[MOST_NODES]
    cdef double coefficients[MOST_MODES]

    def __init__(self, int kind, Modes modes):
        self.kind, self.modes = kind, modes

    cdef inline void load(self, Arc* arc, double* weighted) noexcept:
        self.arc, self.weighted, self.ready = arc, weighted, False

    cdef point seen_from(self, const point* to_ends) except *:
        cdef index k, n = self.modes.count, row = self.modes.width
        cdef double re[MOST_NODES]
        cdef double im[MOST_NODES]
        cdef double* table
        cdef point value = 0
        cdef Swapped swapped
        if not self.ready:
            set_fine_rule(self.arc, n, &self.fine)
            table, self.ready = self.modes.coarsening(self.fine.rule), True
            for k in range(self.fine.rule.count):
                self.on_fine[k] = simd_dot(n, table + k * row, self.weighted)
            for k in range(n):
                self.coefficients[k] = simd_dot(n, self.modes.synthesis + k * row, self.weighted)
        swapped.re, swapped.im = re, im
        if swap_point(self.kind, self.arc, &self.fine, to_ends, n, False, &swapped):
            for k in range(n):
                value += times(swapped.moments[k], self.coefficients[k])
        if self.kind != DOUBLE:
            value.real += simd_dot(self.fine.rule.count, re, self.on_fine)
        if self.kind != SINGLE:
            value.imag += simd_dot(self.fine.rule.count, im, self.on_fine)
        return value.imag if self.kind == DOUBLE else value
