# A binary tree of discs, and the pairs of boxes of two trees that interact.
#
# Discs of different groups never interact, so the first levels of a tree part the groups.
# Within a group the discs may form bodies. A box then holds whole bodies, or a part of just one.

# Translations divide by the step from a box to its child, so no centre may repeat its child's.
cdef double OFF_CENTRE = 1e-3
# A cut by count would run through the cluster at a corner; this ratio only bounds the depth.
cdef index LOPSIDED = 8
cdef double ALIKE = 0.7  # boxes whose radii are within this ratio are opened together

cdef struct Item:
    point high, low
    double radius, key
    index number, group, body


cdef inline point item_offset(Item* item, Item* origin) noexcept:
    return (item.high - origin.high) + (item.low - origin.low)


cdef void select(Item* items, index count, index rank) noexcept:
    """Hoare's selection: put the `rank` smallest keys first."""
    cdef index i, j, low = 0, high = count - 1
    cdef double pivot
    while low < high:
        pivot, i, j = items[(low + high) // 2].key, low, high
        while i <= j:
            while items[i].key < pivot:
                i += 1
            while items[j].key > pivot:
                j -= 1
            if i <= j:
                items[i], items[j] = items[j], items[i]
                i, j = i + 1, j - 1
        if rank <= j:
            high = j
        elif rank >= i:
            low = i
        else:
            break


cdef index partition(Item* items, index count) noexcept:
    """Put the negative keys first, and count them."""
    cdef index i = 0, j = count
    while i < j:
        if items[i].key < 0:
            i += 1
        elif items[j - 1].key >= 0:
            j -= 1
        else:
            items[i], items[j - 1] = items[j - 1], items[i]
    return i


cdef index halve_box(Item* items, index count) noexcept:
    """Put the negative keys first, or as near to that as the tree's depth allows."""
    cdef index i = partition(items, count), least = max(count // LOPSIDED, 1)
    if not least <= i <= count - least:
        i = least if i < least else count - least
        select(items, count, i)
    return i


cdef index part_groups(Item* items, index count) noexcept:
    """Where the group changes next to the middle, among items sorted by group."""
    cdef index step, middle = count // 2
    for step in range(count):
        if middle - step > 0 and items[middle - step - 1].group != items[middle - step].group:
            return middle - step
        if middle + step < count and items[middle + step - 1].group != items[middle + step].group:
            return middle + step
    return middle


cdef index part_bodies(Item* items, index count, const point[:] places) noexcept:
    """Halve the box around the bodies' `places`, or return 0 if there is only one body."""
    cdef index i, body = items.body
    cdef point place = places[body]
    cdef double west = place.real, east = place.real, south = place.imag, north = place.imag
    cdef double middle
    cdef bint several = False, wide
    for i in range(count):
        place = places[items[i].body]
        west, east = min(west, place.real), max(east, place.real)
        south, north = min(south, place.imag), max(north, place.imag)
        several |= items[i].body != body
    if not several:
        return 0
    wide = east - west >= north - south
    middle = (west + east) / 2 if wide else (south + north) / 2
    for i in range(count):
        place = places[items[i].body]
        if middle > (west if wide else south):
            items[i].key = (place.real if wide else place.imag) - middle
        else:  # all are in one place
            items[i].key = -1 if items[i].body == body else 1
    return partition(items, count)


def build_tree(
    const point[:] highs, const point[:] lows, const double[:] radii, const index[:] groups,
    index leaf, const index[:] bodies=None, const point[:] places=None,
):
    cdef index i, j, box = 0, total = 1, stop = 1, size = radii.shape[0], half
    cdef Scratch scratch = Scratch()
    cdef Item* items = <Item*>scratch.take(size * sizeof(Item) // sizeof(double))
    cdef Item* own
    cdef double west, east, south, north, r
    cdef point offset, middle, centre
    cdef bint mixed
    order = np.argsort(groups, kind="stable")
    cdef index[::1] numbers = order
    for i in range(size):
        j = numbers[i]
        items[i] = Item(highs[j], lows[j], radii[j], 0, j, groups[j], 0)
        if bodies is not None:
            items[i].body = bodies[j]
    arrays = [np.empty(2 * size, kind) for kind in (complex, complex, float, *[np.intp] * 3)]
    cdef point[::1] high = arrays[0], low = arrays[1]
    cdef double[::1] radius = arrays[2]
    cdef index[::1] first = arrays[3], count = arrays[4], child = arrays[5]
    first[0], count[0], levels = 0, size, [0]
    while box < total:
        own = items + first[box]
        west = south = east = north = 0
        for i in range(count[box]):
            offset, r = item_offset(own + i, own), own[i].radius
            west, east = min(west, offset.real - r), max(east, offset.real + r)
            south, north = min(south, offset.imag - r), max(north, offset.imag + r)
        middle = centre = at((west + east) / 2, (south + north) / 2)
        if count[box] > 1:
            r = len(levels)
            centre += times(at(cos(r), sin(r)), OFF_CENTRE * max(east - west, north - south))
        r = 0
        for i in range(count[box]):
            offset = item_offset(own + i, own)
            r = max(r, modulus(offset - centre) + own[i].radius)
            offset -= middle
            own[i].key = offset.real if east - west >= north - south else offset.imag
        high[box], low[box], radius[box], child[box] = own.high, own.low + centre, r, -1
        mixed = own.group != own[count[box] - 1].group
        if mixed or count[box] > leaf:
            half = part_groups(own, count[box]) if mixed else 0
            if not half and bodies is not None:
                half = part_bodies(own, count[box], places)
            half = half or halve_box(own, count[box])
            child[box] = total
            first[total], first[total + 1] = first[box], first[box] + half
            count[total], count[total + 1] = half, count[box] - half
            total += 2
        box += 1
        if box == stop:
            levels.append(box)
            stop = total
    for i in range(size):
        numbers[i] = items[i].number
    return *[array[:total].copy() for array in arrays], np.array(levels), order


cdef class Boxes:
    cdef const point[::1] high, low
    cdef const double[::1] radius, margin
    cdef const index[::1] child
    cdef const index[:, ::1] groups  # the least and the greatest in each box
    cdef const unsigned char[::1] live, wanted

    def __init__(self, high, low, radius, child, groups, margin, live, wanted):
        self.high, self.low, self.radius, self.child = high, low, radius, child
        self.groups = groups
        self.margin, self.live, self.wanted = margin, live.view(np.uint8), wanted.view(np.uint8)


cdef class PairList:
    """Pairs of numbers, in an array that doubles when it is full."""

    cdef index[:, ::1] pairs
    cdef index count

    def __cinit__(self):
        self.pairs = np.empty((1024, 2), np.intp)

    cdef int append(self, index one, index other) except -1:
        if self.count == self.pairs.shape[0]:
            larger = np.empty((2 * self.count, 2), np.intp)
            larger[:self.count] = self.pairs.base
            self.pairs = larger
        self.pairs[self.count, 0], self.pairs[self.count, 1] = one, other
        self.count += 1
        return 0

    cdef listed(self):
        return self.pairs.base[:self.count].T


cdef int visit(Boxes down, Boxes up, index t, index s, PairList distant, PairList close) except -1:
    """List the far and the near pairs below two boxes."""
    if not (down.live[t] and up.live[s] and (down.wanted[t] or up.wanted[s])):
        return 0
    if down.groups[t, 0] > up.groups[s, 1] or up.groups[s, 0] > down.groups[t, 1]:
        return 0
    cdef point apart = (down.high[t] - up.high[s]) + (down.low[t] - up.low[s])
    cdef double one = down.radius[t], other = up.radius[s]
    cdef bint near = not admissible(apart, one, other, max(down.margin[t], up.margin[s]))
    cdef bint open_t = down.child[t] >= 0 and (up.child[s] < 0 or one >= ALIKE * other)
    cdef bint open_s = up.child[s] >= 0 and (down.child[t] < 0 or other >= ALIKE * one)
    cdef index i, j
    if down.groups[t, 0] < down.groups[t, 1] or up.groups[s, 0] < up.groups[s, 1]:
        near, open_t = True, down.groups[t, 0] < down.groups[t, 1]
        open_s = up.groups[s, 0] < up.groups[s, 1]
    if near and (open_t or open_s):
        for i in range(1 + open_t):
            for j in range(1 + open_s):
                visit(down, up, down.child[t] + i if open_t else t,
                      up.child[s] + j if open_s else s, distant, close)
        return 0
    return close.append(t, s) if near else distant.append(t, s)


def interacting_boxes(Boxes down, Boxes up):
    cdef PairList far = PairList(), near = PairList()
    visit(down, up, 0, 0, far, near)
    return far.listed(), near.listed()
