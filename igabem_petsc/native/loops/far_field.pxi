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
    cdef bint omitted[TILE][TILE]  # near, or of different groups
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
        """Go to the tile that starts at these panels and choose its level, unless it is empty."""
        cdef FarNodes test = self.test, trial = self.trial
        cdef index a, b, j, level = 0, highest = self.levels.shape[0] - 2
        cdef double least
        cdef point apart
        self.top, self.height = top, min(<index>TILE, test.radius.shape[0] - top)
        self.left, self.breadth = left, min(<index>TILE, trial.radius.shape[0] - left)
        if (  # the groups ascend
            test.group[top] > trial.group[left + self.breadth - 1]
            or trial.group[left] > test.group[top + self.height - 1]
        ):
            return False
        memset(self.near, 0, sizeof(self.near))
        for a in range(top, top + self.height):
            for j in range(self.near_starts[a], self.near_starts[a + 1]):
                if 0 <= self.near_columns[j] - left < TILE:
                    self.near[a - top][self.near_columns[j] - left] = True
            for b in range(left, left + self.breadth):
                apart = (trial.high[b] - test.high[a]) + (trial.low[b] - test.low[a])
                self.apart[a - top][b - left] = apart
                self.omitted[a - top][b - left] = (
                    self.near[a - top][b - left] or test.group[a] != trial.group[b]
                )
                while level < highest and not self.omitted[a - top][b - left]:
                    least = max(test.reach[a, level] + trial.radius[b],
                                trial.reach[b, level] + test.radius[a])
                    if square(apart) >= least * least:
                        break
                    level += 1
        self.offset, self.nodes = self.levels[level], self.levels[level + 1] - self.levels[level]
        if self.kind == DOUBLE:
            for b in range(self.breadth):
                split_points(self.nodes, &trial.tangents[left + b, self.offset], 0,
                             self.columns.dx + b * self.nodes, self.columns.dy + b * self.nodes)
        return True

    cdef void evaluate(self, index a) noexcept:
        """`values` for one test panel of the tile, with zeros for the omitted pairs."""
        cdef index b, i, q = self.nodes, width = padded(self.breadth * q)
        split_points(q, &self.test.offsets[self.top + a, self.offset], 0, self.rows.x, self.rows.y)
        if self.kind == ADJOINT:
            split_points(q, &self.test.tangents[self.top + a, self.offset], 0, self.rows.dx,
                         self.rows.dy)
        for b in range(self.breadth):
            split_points(q, &self.trial.offsets[self.left + b, self.offset], self.apart[a][b],
                         self.columns.x + b * q, self.columns.y + b * q)
        kernel_tile(self.kind, self.scale, q, self.breadth * q, &self.rows, &self.columns,
                    self.values)
        for b in range(self.breadth):
            if self.omitted[a][b]:
                for i in range(q):
                    clear(self.values + i * width + b * q, q)

    def potentials(self, const double[:, :, ::1] strengths):
        cdef index top, left, a, b, i, c, q, width, k = strengths.shape[1]
        cdef Scratch scratch = Scratch()
        cdef double* packed = scratch.take(k * TILE * strengths.shape[2])
        result = np.zeros((self.test.radius.shape[0], k, strengths.shape[2]))
        cdef double[:, :, ::1] out = result
        for top in range(0, self.test.radius.shape[0], TILE):
            PyErr_CheckSignals()
            for left in range(0, self.trial.radius.shape[0], TILE):
                if not self.enter(top, left):
                    continue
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
        return result

    def fill(
        self, const double[:, :, ::1] test_rules, const double[:, :, ::1] trial_rules,
        const double[:, :, ::1] near, Constraints test, Constraints trial, double[::1, :] out,
        bint mirrored,
    ):
        """Test a tile's rows first, and merge them into the matrix's rows, which are fewer."""
        cdef index top, left, a, b, i, j, q, width, count, tall, runs, slot, last, stop, pair
        cdef index m = test_rules.shape[1], slots = trial_rules.shape[1]
        cdef index every = test_rules.shape[2], most = np.diff(self.levels).max() * TILE
        entries_by_tile = np.diff(np.append(test.starts[::m * TILE], test.data.shape[0]))
        cdef index room = padded(entries_by_tile.max())
        cdef index[::1] heads = np.empty(room + 1, np.intp)
        cdef index[::1] place = np.full(out.shape[0], -1), rows = np.empty(room, np.intp)
        cdef Scratch scratch = Scratch()
        cdef double* tested = scratch.take(m * most)
        cdef double* merged = scratch.take(room * most)
        cdef double* turned = scratch.take(room * most)
        cdef double* entries = scratch.take(slots * room)
        cdef double share
        for top in range(0, self.test.radius.shape[0], TILE):
            PyErr_CheckSignals()
            count, stop = 0, min(top + TILE, self.test.radius.shape[0])
            for j in range(test.starts[top * m], test.starts[stop * m]):
                if place[test.indices[j]] < 0:
                    place[test.indices[j]], rows[count] = count, test.indices[j]
                    count += 1
            tall, runs = padded(count), find_runs(count, &rows[0], &heads[0])
            for left in range(0, top + 1 if mirrored else self.trial.radius.shape[0], TILE):
                if not self.enter(top, left):
                    continue
                share = 0.5 if mirrored and left == top else 1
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
                                     entries + i * tall, &out[0, trial.indices[j]])
            for i in range(count):
                place[rows[i]] = -1
        if mirrored:
            add_transpose(out.shape[0], &out[0, 0])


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
