# Weighted rules on a panel's nodes, wᵢₖ = ∫ Bᵢ Lₖ dτ, and their transpose, interpolation.
#
# The Lagrange polynomials Lₖ live on the panel's own, unmapped parameter. So on a corner's cell
# the weights absorb the singular function, and the kernel is still a low-order polynomial.

cdef class PanelTable:
    cdef readonly ArcTable cells, arcs
    cdef const index[::1] first, span
    cdef const double[::1] width
    cdef Modes modes
    cdef Rule* far
    cdef index slots
    cdef Scratch scratch
    cdef double* lagrange  # [node, k]: the effective values of Lₖ at the nodes of a panel's cells
    cdef double* on_fine

    def __init__(self, cells, arcs, first, span, width, index nodes, index far_nodes, index slots):
        self.cells, self.arcs, self.first, self.span, self.width = cells, arcs, first, span, width
        self.modes, self.far, self.slots = Modes(nodes), gauss_rule(far_nodes), slots
        self.scratch = Scratch()
        self.lagrange = self.scratch.take(slots * nodes * padded(far_nodes))
        self.on_fine = self.scratch.take(MOST_NODES * padded(far_nodes))

    cdef int tabulate(self, index panel, bint dipole) except -1:
        """Fill `lagrange`. A dipole's kernel holds dz/dτ, which adds the chain rule's factor."""
        cdef index cell, j, n = self.modes.count, row = padded(self.far.count)
        cdef index first = self.first[panel], last = self.first[panel + 1]
        cdef double whole = 0, before = -1, share
        cdef double place[MOST_MODES]
        cdef double factor[MOST_MODES]
        cdef FineRule fine
        cdef Arc a
        if self.cells.power[first] > 1:
            a = self.cells.arc(first)
            set_fine_rule(&a, n, &fine)
            interpolation(
                self.far, fine.rule.count, fine.sigma, factors(&fine, dipole), self.on_fine
            )
            clear(self.lagrange, n * row)
            add_product(n, row, fine.rule.count, self.modes.coarsening(fine.rule), 1,
                        self.modes.width, self.on_fine, row, self.lagrange, row)
            return 0
        for cell in range(first, last):
            whole += self.width[cell]
        for cell in range(first, last):
            share = self.width[cell] / whole
            for j in range(n):
                place[j] = before + share * (1 + self.modes.rule.node[j])
                factor[j] = share if dipole else 1
            interpolation(self.far, n, place, factor, self.lagrange + (cell - first) * n * row)
            before += 2 * share
        return 0

    def rules(self, Functions functions, const index[:] panels, bint dipole):
        cdef index i, j, cell, first, n = self.modes.count, q = self.far.count, row = padded(q)
        cdef Scratch scratch = Scratch()
        cdef double* sums = scratch.take(functions.slots * row)
        result = np.empty((panels.shape[0], functions.slots, q))
        cdef double[:, :, ::1] out = result
        for i in range(panels.shape[0]):
            self.tabulate(panels[i], dipole)
            clear(sums, functions.slots * row)
            first = self.first[panels[i]]
            for cell in range(self.first[panels[i] + 1] - first):
                functions.add_tested(panels[i], cell, q, self.lagrange + cell * n * row, row, sums)
            for j in range(functions.slots):
                memcpy(&out[i, j, 0], sums + j * row, q * sizeof(double))
        return result

    def interpolate(
        self, const double[:, :, ::1] values, const index[:] panels, bint dipole,
        double[:, :, ::1] out,
    ):
        cdef index i, j, first, nodes, k = values.shape[1], q = self.far.count, row = padded(k)
        cdef index node, n = self.modes.count
        cdef Scratch scratch = Scratch()
        cdef double* columns = scratch.take(q * row)
        cdef double* sums = scratch.take(self.slots * n * row)
        cdef double* target
        for i in range(panels.shape[0]):
            self.tabulate(panels[i], dipole)
            first = self.first[panels[i]]
            nodes = (self.first[panels[i] + 1] - first) * n
            transpose(k, q, &values[i, 0, 0], q, columns, row)
            clear(sums, nodes * row)
            add_product(nodes, k, q, self.lagrange, padded(q), 1, columns, row, sums, row)
            for j in range(k):
                target = &out[j, first, 0]
                for node in range(nodes):
                    target[node] += sums[node * row + j]


cdef class Functions:
    cdef const double[:, :, ::1] values
    cdef const index[::1] start, slot
    cdef readonly index slots

    def __init__(self, values, start, slot, index slots):
        self.values, self.start, self.slot, self.slots = values, start, slot, slots

    cdef inline void add_tested(
        self, index panel, index cell, index columns, const double* rows, index row, double* sums
    ) noexcept:
        """Test the n rows at the nodes of a panel's cell, and add them to the panel's slots."""
        cdef index n = self.values.shape[2]
        cell += self.start[panel]
        add_product(
            self.values.shape[0], columns, n, &self.values[0, cell, 0], self.values.shape[1] * n, 1,
            rows, row, sums + self.slot[cell] * row, row,
        )
