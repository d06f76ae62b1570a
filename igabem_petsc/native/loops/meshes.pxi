# Elements between signed positions in their spans, as `spaces.mesh` defines them.

cdef double TINY_CHORD = 1e-300  # keeps a quotient finite for a chord of no length


cdef inline double signed_width(double start, double end) noexcept:
    return (0.5 + end) + (0.5 - start) if signbit(end) and not signbit(start) else end - start


cdef double signed_position(double start, double end, index power, double fraction) noexcept:
    """The position at a signed fraction of an element's own parameter."""
    cdef double first, last, place
    if power > 1:
        first, last = pow(fabs(start), 1.0 / power), pow(fabs(end), 1.0 / power)
        place = (last if signbit(fraction) else first) + fraction * (last - first)
        return copysign(pow(place, power), last - first)
    place = (end if signbit(fraction) else start) + fraction * signed_width(start, end)
    return place - copysign(1, place) if fabs(place) > 0.5 else place


def signed_widths(const double[:] start, const double[:] end):
    cdef index i
    result = np.empty(start.shape[0])
    cdef double[::1] out = result
    for i in range(start.shape[0]):
        out[i] = signed_width(start[i], end[i])
    return result


def signed_positions(
    const double[:] start, const double[:] end, const index[:] power, const double[:] fraction
):
    cdef index i
    result = np.empty(start.shape[0])
    cdef double[::1] out = result
    for i in range(start.shape[0]):
        out[i] = signed_position(start[i], end[i], power[i], fraction[i])
    return result


def equal_parts(
    const double[:] start, const double[:] end, const index[:] power, const index[:] pieces
):
    cdef index i, own
    parents, places = ragged(pieces)
    cdef index[::1] parent = parents, place = places
    starts, ends = np.empty(parent.shape[0]), np.empty(parent.shape[0])
    cdef double[::1] low = starts, high = ends
    for i in range(parent.shape[0]):
        own = parent[i]
        low[i], high[i] = start[own], end[own]
        if place[i]:
            low[i] = high[i - 1] = signed_position(
                start[own], end[own], power[own], place[i] / <double>pieces[own]
            )
    return parents, places, starts, ends


def chord_distances(
    const point[:, :] ends, const index[:] chords, const point[:] points, const index[:] chosen
):
    cdef index i
    cdef point chord, offset
    cdef double along
    result = np.empty(chords.shape[0])
    cdef double[::1] out = result
    for i in range(chords.shape[0]):
        chord = ends[chords[i], 1] - ends[chords[i], 0]
        offset = points[chosen[i]] - ends[chords[i], 0]
        along = (offset * chord.conjugate()).real / (square(chord) + TINY_CHORD)
        out[i] = length_of(offset - times(chord, min(max(along, 0.0), 1.0)))
    return result


cdef void lower_focal_sum(Boxes tree, index box, const point* foci, double* least) noexcept:
    """Lower `least` to the sum of distances from both foci of any point in a box."""
    cdef point centre = tree.high[box] + tree.low[box]
    cdef double total = length_of(centre - foci[0]) + length_of(centre - foci[1])
    cdef index nearer, child = tree.child[box]
    if child < 0:
        least[0] = min(least[0], total)
    elif total - 2 * tree.radius[box] < least[0]:
        centre = times(foci[0] + foci[1], 0.5)
        nearer = (square(tree.high[child + 1] + tree.low[child + 1] - centre)
                  < square(tree.high[child] + tree.low[child] - centre))
        lower_focal_sum(tree, child + nearer, foci, least)
        lower_focal_sum(tree, child + 1 - nearer, foci, least)


def least_ellipses(const point[:, ::1] ends, Boxes tree):
    cdef index i
    cdef double least, axis
    result = np.empty(ends.shape[0])
    cdef double[::1] out = result
    for i in range(ends.shape[0]):
        least = INFINITY
        lower_focal_sum(tree, 0, &ends[i, 0], &least)
        axis = max(least / (length_of(ends[i, 1] - ends[i, 0]) + TINY_CHORD), 1.0)
        out[i] = axis + sqrt(axis - 1) * sqrt(axis + 1)
    return result
