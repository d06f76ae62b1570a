# The kernel between the nodes of admissible panels, summed directly in tiles that stay in cache.
#
# Each tile takes the lowest level, that is the fewest nodes, that all its pairs allow. The levels'
# nodes stand side by side along the last axis of every array.

cdef enum:
    TILE = 16  # panels each way


cdef class FarNodes:
    cdef const point[::1] high, low
    cdef const double[::1] radius
    cdef const double[:, ::1] reach
    cdef const point[:, ::1] offsets, tangents
    cdef const index[::1] group

    def __init__(self, high, low, radius, reach, offsets, tangents, group):
        self.high, self.low, self.radius, self.reach = high, low, radius, reach
        self.offsets, self.tangents, self.group = offsets, tangents, group

    cdef void radii(self, index panel, index first, index count, double* out) noexcept:
        """Write the distances from the axis of some of a panel's nodes."""
        cdef index j
        cdef const point* offset = &self.offsets[panel, first]
        for j in range(count):
            out[j] = self.high[panel].real + (self.low[panel].real + offset[j].real)

    cdef index tile_end(self, index first) noexcept:
        """The panel after the tile that starts at `first`. A tile lies within one group."""
        cdef index stop = min(first + TILE, self.group.shape[0])
        while self.group[stop - 1] != self.group[first]:
            stop -= 1
        return stop

    cdef index group_start(self, index group) noexcept:
        """The first panel of a group or of a later one."""
        cdef index middle, low = 0, high = self.group.shape[0]
        while low < high:
            middle = (low + high) // 2
            if self.group[middle] < group:
                low = middle + 1
            else:
                high = middle
        return low


cdef class Constraints:
    cdef const index[::1] starts, indices
    cdef const double[::1] data

    def __init__(self, starts, indices, data):
        self.starts, self.indices, self.data = starts, indices, data


cdef class FarField:
    cdef int kind
    cdef double scale
    cdef FarNodes test, trial
    cdef const index[::1] levels, near_starts, near_columns
    cdef Scratch scratch
    cdef Nodes rows, columns
    cdef double* values  # (nodes, padded nodes of the tile's sources)
    cdef bint near[TILE][TILE]
    cdef point apart[TILE][TILE]
    cdef index top, left, height, breadth, offset, nodes  # of the tile in hand

    def __init__(self, int kind, double scale, test, trial, levels, near_starts, near_columns):
        self.kind, self.scale, self.test, self.trial = kind, scale, test, trial
        self.levels, self.near_starts, self.near_columns = levels, near_starts, near_columns
        cdef index most = np.diff(levels).max()
        self.scratch = Scratch()
        self.rows = take_nodes(self.scratch, most)
        self.columns = take_nodes(self.scratch, TILE * most)
        self.values = self.scratch.take(most * TILE * most)

    cdef bint enter(self, index top, index left) noexcept:
        """Go to the tile that starts at these panels and choose its level, if there is one."""
        cdef FarNodes test = self.test, trial = self.trial
        cdef index a, b, j, level = 0, highest = self.levels.shape[0] - 2
        cdef double least
        cdef point apart
        if left == trial.group.shape[0] or trial.group[left] != test.group[top]:
            return False
        self.top, self.height = top, test.tile_end(top) - top
        self.left, self.breadth = left, trial.tile_end(left) - left
        memset(self.near, 0, sizeof(self.near))
        for a in range(top, top + self.height):
            for j in range(self.near_starts[a], self.near_starts[a + 1]):
                if 0 <= self.near_columns[j] - left < TILE:
                    self.near[a - top][self.near_columns[j] - left] = True
            for b in range(left, left + self.breadth):
                apart = (trial.high[b] - test.high[a]) + (trial.low[b] - test.low[a])
                self.apart[a - top][b - left] = apart
                while level < highest and not self.near[a - top][b - left]:
                    least = max(test.reach[a, level] + trial.radius[b],
                                trial.reach[b, level] + test.radius[a])
                    if square(apart) >= least * least:
                        break
                    level += 1
        self.offset, self.nodes = self.levels[level], self.levels[level + 1] - self.levels[level]
        if layer_of(self.kind) == DOUBLE:
            for b in range(self.breadth):
                split_points(self.nodes, &trial.tangents[left + b, self.offset], 0,
                             self.columns.dx + b * self.nodes, self.columns.dy + b * self.nodes)
        if self.kind >= RING_FORMS:
            for b in range(self.breadth):
                trial.radii(left + b, self.offset, self.nodes, self.columns.r + b * self.nodes)
        return True

    cdef void evaluate(self, index a) noexcept:
        """`values` for one test panel of the tile, with zeros for the near pairs."""
        cdef index b, i, q = self.nodes, width = padded(self.breadth * q)
        split_points(q, &self.test.offsets[self.top + a, self.offset], 0, self.rows.x, self.rows.y)
        if self.kind >= RING_FORMS:
            self.test.radii(self.top + a, self.offset, q, self.rows.r)
        if layer_of(self.kind) == ADJOINT:
            split_points(q, &self.test.tangents[self.top + a, self.offset], 0, self.rows.dx,
                         self.rows.dy)
        for b in range(self.breadth):
            split_points(q, &self.trial.offsets[self.left + b, self.offset], self.apart[a][b],
                         self.columns.x + b * q, self.columns.y + b * q)
        kernel_tile(self.kind, self.scale, q, self.breadth * q, &self.rows, &self.columns,
                    self.values)
        for b in range(self.breadth):
            if self.near[a][b]:
                for i in range(q):
                    clear(self.values + i * width + b * q, q)

    def potentials(self, const double[:, :, ::1] strengths):
        cdef index top, left, a, b, i, c, q, width, k = strengths.shape[1]
        cdef Scratch scratch = Scratch()
        cdef double* packed = scratch.take(k * TILE * strengths.shape[2])
        result = np.zeros((self.test.radius.shape[0], k, strengths.shape[2]))
        cdef double[:, :, ::1] out = result
        top = 0
        while top < self.test.radius.shape[0]:
            PyErr_CheckSignals()
            left = self.trial.group_start(self.test.group[top])
            while self.enter(top, left):
                q, width = self.nodes, padded(self.breadth * self.nodes)
                clear(packed, k * width)
                for c in range(k):
                    for b in range(self.breadth):
                        memcpy(packed + c * width + b * q, &strengths[left + b, c, self.offset],
                               q * sizeof(double))
                for a in range(self.height):
                    self.evaluate(a)
                    for i in range(q):
                        clear(self.values + i * width + self.breadth * q, width - self.breadth * q)
                        for c in range(k):
                            out[top + a, c, self.offset + i] += simd_dot(
                                width, self.values + i * width, packed + c * width
                            )
                left += self.breadth
            top = self.test.tile_end(top)
        return result

    def fill(
        self, const double[:, :, ::1] test_rules, const double[:, :, ::1] trial_rules,
        const double[:, :, ::1] near, Constraints test, Constraints trial, double[::1, :] out,
        bint mirrored,
    ):
        self.add_entries(test_rules, trial_rules, near, test, trial, &out[0, 0], out.shape[0],
                         out.shape[0], mirrored)
        if mirrored:
            add_transpose(out.shape[0], &out[0, 0])

    def add_packed(
        self, const double[:, :, ::1] test_rules, const double[:, :, ::1] trial_rules,
        const double[:, :, ::1] near, Constraints test, Constraints trial, double[::1] out,
        index height, bint halved,
    ):
        self.add_entries(test_rules, trial_rules, near, test, trial, &out[0], height, 1, halved)

    cdef int add_entries(
        self, const double[:, :, ::1] test_rules, const double[:, :, ::1] trial_rules,
        const double[:, :, ::1] near, Constraints test, Constraints trial, double* out,
        index height, index stride, bint halved,
    ) except -1:
        """Test a tile's rows first, and merge them into the matrix's rows, which are fewer."""
        cdef index top, left, a, b, i, j, q, width, count, tall, runs, slot, last, stop, pair
        cdef index m = test_rules.shape[1], slots = trial_rules.shape[1]
        cdef index every = test_rules.shape[2], most = np.diff(self.levels).max() * TILE
        cdef index room = 0, panels = self.test.radius.shape[0]
        for top in range(panels):
            stop = min(top + TILE, panels)
            room = max(room, padded(test.starts[stop * m] - test.starts[top * m]))
        cdef index[::1] heads = np.empty(room + 1, np.intp)
        cdef index[::1] place = np.full(height, -1), rows = np.empty(room, np.intp)
        cdef Scratch scratch = Scratch()
        cdef double* tested = scratch.take(m * most)
        cdef double* merged = scratch.take(room * most)
        cdef double* turned = scratch.take(room * most)
        cdef double* entries = scratch.take(slots * room)
        cdef double share
        top = 0
        while top < panels:
            PyErr_CheckSignals()
            count, stop = 0, self.test.tile_end(top)
            for j in range(test.starts[top * m], test.starts[stop * m]):
                if place[test.indices[j]] < 0:
                    place[test.indices[j]], rows[count] = count, test.indices[j]
                    count += 1
            tall, runs = padded(count), find_runs(count, &rows[0], &heads[0])
            left = self.trial.group_start(self.test.group[top])
            while not (halved and left > top) and self.enter(top, left):
                share = 0.5 if halved and left == top else 1
                q, width = self.nodes, padded(self.breadth * self.nodes)
                clear(merged, count * width)
                for a in range(top, stop):
                    self.evaluate(a - top)
                    last = used_slots(test, a, m)
                    clear(tested, last * width)
                    add_product(last, width, q, &test_rules[a, 0, self.offset], every, 1,
                                self.values, width, tested, width)
                    for i in range(last):
                        for j in range(test.starts[a * m + i], test.starts[a * m + i + 1]):
                            add_scaled(width, test.data[j], tested + i * width,
                                       merged + place[test.indices[j]] * width)
                transpose(count, self.breadth * q, merged, width, turned, tall)
                for b in range(left, left + self.breadth):
                    last = used_slots(trial, b, slots)
                    clear(entries, last * tall)
                    add_product(last, tall, q, &trial_rules[b, 0, self.offset], every, 1,
                                turned + (b - left) * q * tall, tall, entries, tall)
                    for a in range(top, stop):
                        if self.near[a - top][b - left]:
                            pair = self.near_starts[a]
                            while self.near_columns[pair] != b:
                                pair += 1
                            add_near(&near[pair, 0, 0], last, m, test, a, &place[0], entries, tall)
                    for i in range(last):
                        slot = b * slots + i
                        for j in range(trial.starts[slot], trial.starts[slot + 1]):
                            add_rows(runs, &heads[0], &rows[0], share * trial.data[j],
                                     entries + i * tall, out + stride * trial.indices[j])
                left += self.breadth
            for i in range(count):
                place[rows[i]] = -1
            top = stop
        return 0


cdef inline index find_runs(index count, const index* rows, index* heads) noexcept:
    """Write where each run of consecutive `rows` starts, and then `count`."""
    cdef index i, runs = 0
    for i in range(count):
        if i == 0 or rows[i] != rows[i - 1] + 1:
            heads[runs] = i
            runs += 1
    heads[runs] = count
    return runs


cdef inline void add_rows(
    index runs, const index* heads, const index* rows, double factor, double* x, double* out
) noexcept:
    cdef index k
    for k in range(runs):
        add_scaled(heads[k + 1] - heads[k], factor, x + heads[k], out + rows[heads[k]])


cdef void add_transpose(index size, double* a) noexcept:
    cdef index top, left, i, j
    for top in range(0, size, 4 * TILE):
        for left in range(0, top + 1, 4 * TILE):
            for i in range(top, min(top + 4 * TILE, size)):
                for j in range(left, min(left + 4 * TILE, i + 1)):
                    a[i * size + j] = a[j * size + i] = a[i * size + j] + a[j * size + i]


cdef inline void split_points(
    index count, const point* z, point shift, double* x, double* y
) noexcept:
    cdef index j
    for j in range(count):
        x[j], y[j] = z[j].real + shift.real, z[j].imag + shift.imag


cdef inline index used_slots(Constraints c, index panel, index slots) noexcept:
    """How many of a panel's slots come before those that no unknown uses."""
    cdef index used = slots
    while used and c.starts[panel * slots + used - 1] == c.starts[panel * slots + slots]:
        used -= 1
    return used


cdef inline void add_near(
    const double* block, index columns, index m, Constraints test, index panel, const index* place,
    double* entries, index tall,
) noexcept:
    cdef index i, j, c
    for i in range(m):
        for j in range(test.starts[panel * m + i], test.starts[panel * m + i + 1]):
            for c in range(columns):
                entries[c * tall + place[test.indices[j]]] += test.data[j] * block[c * m + i]
