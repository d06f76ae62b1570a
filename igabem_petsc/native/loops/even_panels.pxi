# The kernel between close panels of one span, if all their cells have one width.
#
# With s and t counted in cells, ln|z(s) - z(t)| is ln|s - t| plus a rest that is smooth across both
# panels. The first part is one table for all such pairs. The rest is interpolated from the panels'
# own few nodes, and so is the whole double layer. That spares 97% of the kernel's values.

cdef index FEWEST_EVEN_CELLS = 3  # of a panel; fewer have hardly more nodes than the panel itself
cdef index FARTHEST_EVEN_PANEL = 2  # up to which a resolved span cannot turn back
cdef double BREAK_ROUNDING = 4e-16  # of a span: what rounding may add to a cell's width


cdef class EvenTables:
    """For a panel of `rows` cells, and one of `columns` cells that starts `shift` cells later."""

    cdef double[:, ::1] logs  # the effective values of ln|s - t| between the cells' nodes
    cdef double[:, ::1] far_logs  # its values between the panels' nodes
    cdef double[:, ::1] from_rows, to_columns  # Lagrange's polynomials at the cells' nodes

    def __init__(self, index n, index q, index rows, index columns, index shift, own, following):
        cell, far = gauss_legendre(n)[0], gauss_legendre(q)[0]
        s, t = [(2 * np.arange(count)[:, None] + 1 + cell).ravel() for count in (rows, columns)]
        steps = np.abs(t + 2 * shift - s[:, None])
        logs = np.log(np.where(steps > 1e-9, steps, 1))
        blocks = logs.reshape(rows, n, columns, n).transpose(0, 2, 1, 3)
        apart = np.arange(columns) + shift - np.arange(rows)[:, None]
        blocks[apart == 0] += own
        blocks[apart == 1] += following
        blocks[apart == -1] += following.T
        steps = np.abs(columns * (1 + far) + 2 * shift - rows * (1 + far[:, None]))
        self.logs = padded_rows(logs)
        self.far_logs = padded_rows(np.log(np.where(steps > 1e-9, steps, rows)))
        self.from_rows = padded_rows(lagrange_values(q, s / rows - 1))
        self.to_columns = padded_rows(lagrange_values(q, t / columns - 1).T)


cdef padded_rows(matrix):
    result = np.zeros((matrix.shape[0], padded(matrix.shape[1])))
    result[:, :matrix.shape[1]] = matrix
    return result


cdef class EvenPanels:
    cdef PanelTable panels
    cdef object own, following  # the corrections within a cell, and toward the next
    cdef dict tables
    cdef Scratch scratch
    cdef Nodes test, trial
    cdef double* rest
    cdef double* work
    cdef index room  # for how many slots `work` suffices

    def __init__(self, PanelTable panels, own, following):
        cdef index q = panels.far.count
        self.panels, self.own, self.following, self.tables = panels, own, following, {}
        self.scratch = Scratch()
        self.test, self.trial = take_nodes(self.scratch, q), take_nodes(self.scratch, q)
        self.rest = self.scratch.take(q * padded(q))

    cdef bint serves(self, index row, index column) noexcept:
        cdef const index* first = &self.panels.first[0]
        cdef index cell, start = first[min(row, column)], stop = first[max(row, column) + 1]
        if (
            max(row - column, column - row) > FARTHEST_EVEN_PANEL
            or first[row + 1] - first[row] < FEWEST_EVEN_CELLS
            or first[column + 1] - first[column] < FEWEST_EVEN_CELLS
            or self.panels.span[start] != self.panels.span[stop - 1]
        ):
            return False
        for cell in range(start, stop):
            if fabs(self.panels.width[cell] - self.panels.width[start]) > BREAK_ROUNDING:
                return False
        return self.panels.width[start] > 1e8 * BREAK_ROUNDING  # or rounding would not be all

    cdef int add_tested(
        self, int kind, double scale, Functions test, index row, index column, double* sums
    ) except -1:
        """As `NearField.add_tested`, for two panels that it `serves`."""
        cdef PanelTable panels = self.panels
        cdef index a, n = panels.modes.count, q = panels.far.count, wide = padded(q)
        cdef index rows = panels.first[row + 1] - panels.first[row]
        cdef index columns = panels.first[column + 1] - panels.first[column]
        cdef index width = padded(columns * n), m = test.slots
        key = n, q, rows, columns, panels.first[column] - panels.first[row]
        cdef EvenTables tables = self.tables.get(key)
        if tables is None:
            tables = self.tables[key] = EvenTables(*key, self.own, self.following)
        if m > self.room:
            self.room, self.work = m, self.scratch.take(2 * m * wide)
        self.set_rest(kind, scale, row, column, tables)
        clear(self.work, 2 * m * wide)
        for a in range(rows):
            test.add_tested(row, a, q, &tables.from_rows[a * n, 0], wide, self.work)
            if kind == SINGLE:
                test.add_tested(row, a, columns * n, &tables.logs[a * n, 0], width, sums)
        add_product(m, q, q, self.work, wide, 1, self.rest, wide, self.work + m * wide, wide)
        add_product(m, width, q, self.work + m * wide, wide, 1, &tables.to_columns[0, 0], width,
                    sums, width)
        return 0

    cdef void set_rest(
        self, int kind, double scale, index row, index column, EvenTables tables
    ) noexcept:
        """The smooth part of the kernel between the panels' nodes."""
        cdef Rule* rule = self.panels.far
        cdef Arc one = self.panels.arcs.arc(row), other = self.panels.arcs.arc(column)
        cdef point apart = between_centres(&one, &other)
        cdef index j, q = rule.count, wide = padded(q), normal = row if kind == ADJOINT else column
        cdef double share = 1.0 / (self.panels.first[normal + 1] - self.panels.first[normal])
        arc_nodes(&one, rule, self.test.x, self.test.y)
        arc_nodes(&other, rule, self.trial.x, self.trial.y)
        for j in range(q):
            self.trial.x[j] += apart.real
            self.trial.y[j] += apart.imag
        if kind == DOUBLE:
            arc_tangents(&other, rule, self.trial.dx, self.trial.dy)
        elif kind == ADJOINT:
            arc_tangents(&one, rule, self.test.dx, self.test.dy)
        kernel_tile(kind, scale, q, q, &self.test, &self.trial, self.rest)
        if row == column:
            set_diagonal(kind, scale, &one, rule, self.rest, wide)
        if kind == SINGLE:
            add_scaled(q * wide, -1, &tables.far_logs[0, 0], self.rest)
        else:  # the tangents are per unit of a cell's parameter
            for j in range(q * wide):
                self.rest[j] *= share
