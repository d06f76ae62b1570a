# Arrays of indices: groups, connected components and sparse rows.

def ragged(const index[:] counts):
    cdef index i, j, total = 0
    for i in range(counts.shape[0]):
        if counts[i] < 0:
            raise ValueError("a group cannot have a negative size")
        total += counts[i]
    groups, places = np.empty(total, np.intp), np.empty(total, np.intp)
    cdef index[::1] group = groups, place = places
    total = 0
    for i in range(counts.shape[0]):
        for j in range(counts[i]):
            group[total], place[total] = i, j
            total += 1
    return groups, places


cdef inline index lowest_member(index* leader, index node) noexcept:
    """Follow the leaders from a node, and halve the path on the way."""
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


def components(index count, const index[:] one, const index[:] other):
    cdef index i, a, b
    result = np.arange(count, dtype=np.intp)
    cdef index[::1] leader = result
    if one.shape[0] != other.shape[0]:
        raise ValueError("each edge needs two nodes")
    for i in range(one.shape[0]):
        if not (0 <= one[i] < count and 0 <= other[i] < count):
            raise IndexError(f"an edge leaves the graph of {count} nodes")
        a, b = lowest_member(&leader[0], one[i]), lowest_member(&leader[0], other[i])
        leader[max(a, b)] = min(a, b)
    for i in range(count):
        leader[i] = leader[leader[i]]
    return result


def ranks(const index[::1] labels):
    cdef index i, highest = 0, count = labels.shape[0]
    for i in range(count):
        if labels[i] < 0:
            raise IndexError("a label cannot be negative")
        highest = max(highest, labels[i])
    cdef Scratch scratch = Scratch()
    cdef index* below = <index*>scratch.take(highest + 2)
    result = np.empty(count, np.intp)
    cdef index[::1] out = result
    for i in range(count):
        below[labels[i] + 1] = 1
    for i in range(highest):
        below[i + 1] += below[i]
    for i in range(count):
        out[i] = below[labels[i]]
    return result


def flagged_in_ranges(
    flags, const index[::1] order, const index[::1] first, const index[::1] count
):
    cdef const unsigned char[:] flag = flags.view(np.uint8)
    cdef Scratch scratch = Scratch()
    cdef index* before = <index*>scratch.take(order.shape[0] + 1)
    cdef index i
    result = np.empty(first.shape[0], np.intp)
    cdef index[::1] out = result
    for i in range(order.shape[0]):
        before[i + 1] = before[i] + flag[order[i]]
    for i in range(first.shape[0]):
        out[i] = before[first[i] + count[i]] - before[first[i]]
    return result


def sparse_rows(index height, const index[:] rows, const index[:] columns, const double[:] values):
    cdef index i, place, count = rows.shape[0]
    arrays = np.empty(count), np.empty(count, np.intc), np.zeros(height + 2, np.intc)
    cdef double[::1] data = arrays[0]
    cdef int[::1] indices = arrays[1], starts = arrays[2]
    for i in range(count):
        if not 0 <= rows[i] < height:
            raise IndexError(f"an entry lies outside the {height} rows")
        starts[rows[i] + 2] += 1
    for i in range(height):
        starts[i + 2] += starts[i + 1]
    for i in range(count):
        place = starts[rows[i] + 1]
        starts[rows[i] + 1] += 1
        data[place], indices[place] = values[i], columns[i]
    return arrays[0], arrays[1], arrays[2][:height + 1]
