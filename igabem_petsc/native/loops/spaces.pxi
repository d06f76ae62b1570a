# The functions of a spline space on its cells: those of a basis, times a sparse constraint matrix.

cdef class SpaceTable:
    cdef const index[::1] patch_starts, offset
    cdef const int[::1] patch, starts, indices
    cdef const double[::1] data
    cdef index size

    def __init__(self, patch_starts, patch, offset, matrix):
        self.patch_starts, self.patch, self.offset = patch_starts, patch, offset
        self.starts, self.indices = np.asarray(matrix.indptr, np.intc), np.asarray(
            matrix.indices, np.intc
        )
        self.data, self.size = matrix.data, matrix.shape[1]

    cdef inline index number(self, index element, index step) noexcept:
        """That in the basis of the function `step` after an element's first; loops wrap round."""
        cdef index first = self.patch_starts[self.patch[element]]
        cdef index count = self.patch_starts[self.patch[element] + 1] - first
        step += self.offset[element]
        return first + (step if step < count else step % count)

    def entry_counts(self, const index[:] elements, const index[:] counts, index low, index high):
        cdef index i, step, j, row
        result = np.zeros(elements.shape[0], np.intp)
        cdef index[::1] out = result
        for i in range(elements.shape[0]):
            for step in range(counts[i]):
                row = self.number(elements[i], step)
                for j in range(self.starts[row], self.starts[row + 1]):
                    out[i] += low <= self.indices[j] < high
        return result

    def rows(self, const index[:] elements, const index[:] counts, index slots):
        cdef index i, step, j, row, place = 0
        cdef index total = self.entry_counts(elements, counts, 0, self.size).sum()
        arrays = np.empty(total), np.empty(total, np.intc), np.empty(
            elements.shape[0] * slots + 1, np.intc
        )
        cdef double[::1] data = arrays[0]
        cdef int[::1] indices = arrays[1], starts = arrays[2]
        starts[0] = 0
        for i in range(elements.shape[0]):
            for step in range(slots):
                if step < counts[i]:
                    row = self.number(elements[i], step)
                    for j in range(self.starts[row], self.starts[row + 1]):
                        data[place], indices[place] = self.data[j], self.indices[j]
                        place += 1
                starts[i * slots + step + 1] = place
        return arrays

    def add_tested(
        self, const index[:] elements, const double[:, :, ::1] values, const double[::1] weights,
        const double[:, :, :] nodal, double[:, ::1] out,
    ):
        cdef index i, step, j, c, row, k = nodal.shape[0], n = weights.shape[0], width = padded(k)
        cdef index alive = values.shape[0]
        cdef Scratch scratch = Scratch()
        cdef double* weighted = scratch.take(n * width)
        cdef double* moments = scratch.take(alive * width)
        for i in range(elements.shape[0]):
            for c in range(k):
                for j in range(n):
                    weighted[j * width + c] = nodal[c, i, j] * weights[j]
            clear(moments, alive * width)
            add_product(alive, k, n, &values[0, i, 0], values.strides[0] // sizeof(double), 1,
                        weighted, width, moments, width)
            for step in range(alive):
                row = self.number(elements[i], step)
                for j in range(self.starts[row], self.starts[row + 1]):
                    for c in range(k):
                        out[self.indices[j], c] += self.data[j] * moments[step * width + c]

    def entries(self, SpaceTable other, const index[:] elements, const double[:, :, :] blocks):
        cdef index i, a, b, j, k, row, column, total = 0, _
        cdef index[::1] rows = None, columns = None
        cdef double[::1] values = None
        for _ in range(2):  # count them, and then list them
            total = 0
            for i in range(elements.shape[0]):
                for a in range(blocks.shape[1]):
                    row = self.number(elements[i], a)
                    for j in range(self.starts[row], self.starts[row + 1]):
                        for b in range(blocks.shape[2]):
                            if blocks[i, a, b] == 0:
                                continue
                            column = other.number(elements[i], b)
                            for k in range(other.starts[column], other.starts[column + 1]):
                                if rows is not None:
                                    rows[total], columns[total] = self.indices[j], other.indices[k]
                                    values[total] = self.data[j] * blocks[i, a, b] * other.data[k]
                                total += 1
            if rows is None:
                arrays = np.empty(total, np.intp), np.empty(total, np.intp), np.empty(total)
                rows, columns, values = arrays
        return arrays
