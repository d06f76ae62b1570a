# The tests from which an arrangement is built: which curves are apart, where a point lies on a
# curve, and whether a ray crosses it.

# A 32nd of a span turns so little that Gauss-Newton from its middle finds its nearest point.
cdef index FOOT_HALVINGS = 5
cdef index FOOT_STEPS = 60  # convergence is only linear toward an end of zero speed
cdef double FOOT_RESOLUTION = 1e-13  # of the parameter
cdef double CLEAR_ANGLE = 5e-6  # radians between sectors, far above the rounding of a direction
cdef index GRAPH_STEPS = 64  # enough for plain bisection
cdef double GRAPH_RESOLUTION = 1e-15  # of the parameter, and of a curve's width
cdef index RAY_HALVINGS = 100  # more than doubles tell apart; only a point on a curve needs all
cdef double CLEAR_OF_HULL = 1e-13  # of its size: a distance from it that rounding cannot explain


def grown_boxes(const point[:, ::1] points, const double[:] margins):
    cdef index i
    cdef Box box
    result = np.empty((points.shape[0], 4))
    cdef double[:, ::1] out = result
    for i in range(points.shape[0]):
        box = box_of(&points[i, 0], points.shape[1], 0, 1)
        out[i, 0], out[i, 1] = box.west - margins[i], box.east + margins[i]
        out[i, 2], out[i, 3] = box.south - margins[i], box.north + margins[i]
    return result


def meeting_boxes(const double[:, ::1] boxes, index below, index above):
    cdef index i, j, found = 0, _
    cdef index[:, ::1] out = None
    for _ in range(2):  # count them, and then list them
        found = 0
        for i in range(below):
            for j in range(max(i + 1, above), boxes.shape[0]):
                if (boxes[i, 0] <= boxes[j, 1] and boxes[j, 0] <= boxes[i, 1]
                        and boxes[i, 2] <= boxes[j, 3] and boxes[j, 2] <= boxes[i, 3]):
                    if out is not None:
                        out[0, found], out[1, found] = i, j
                    found += 1
        if out is None:
            out = result = np.empty((2, found), np.intp)
    return result[0], result[1]


cdef void sector(
    const point* z, index order, bint backwards, point* chord, double* spread
) noexcept:
    """Write the chord from one end, and the least and the greatest angle of a point from it."""
    cdef point apex = z[order - 1 if backwards else 0], turned
    cdef double angle
    cdef index k
    chord[0] = z[0 if backwards else order - 1] - apex
    spread[0] = spread[1] = 0
    for k in range(1, order - 1):
        turned = (z[k] - apex) * chord[0].conjugate()
        angle = atan2(turned.imag, turned.real) if turned != 0 else 0
        spread[0], spread[1] = min(spread[0], angle), max(spread[1], angle)


cdef bint in_separate_sectors(
    const point* one, const point* other, index order, index ends
) noexcept:
    """Curves that start at one point meet nowhere else if their hulls fill disjoint sectors."""
    cdef point a, b
    cdef double first[2]
    cdef double second[2]
    sector(one, order, ends // 2, &a, first)
    sector(other, order, ends % 2, &b, second)
    b *= a.conjugate()
    cdef double turn = atan2(b.imag, b.real)
    if turn < 0:
        turn += 2 * M_PI
    return min(turn + second[0] - first[1], 2 * M_PI - turn + first[0] - second[1]) > CLEAR_ANGLE


def curves_apart(
    const point[:, :, ::1] points, const index[:, :, :] vertices, const double[:, :] margins
):
    cdef index i, ends, order = points.shape[2]
    cdef const point* one
    cdef const point* other
    result = np.empty(points.shape[0], bool)
    cdef unsigned char[::1] out = result.view(np.uint8)
    for i in range(points.shape[0]):
        one, other = &points[i, 0, 0], &points[i, 1, 0]
        for ends in range(4):
            if 0 <= vertices[i, 0, ends // 2] == vertices[i, 1, ends % 2]:
                out[i] = in_separate_sectors(one, other, order, ends)
                break
        else:
            out[i] = max(margins[i, 0], margins[i, 1]) < max(
                hull_distance(one, order, other, order), hull_distance(other, order, one, order)
            )
    return result


cdef void find_foot(
    const Bezier* c, double limit, index halvings, double low, double high, double* best
) noexcept:
    """Lower `best`, a distance from the origin and its parameter, on the part from low to high."""
    cdef Bezier parts[2]
    cdef double t = 0.5, before, weight, distance
    cdef point z, velocity
    cdef index _
    if not distance_from_origin(c) <= limit:
        return
    if halvings:
        split_bezier(c, 0.5, parts)
        find_foot(&parts[0], limit, halvings - 1, low, (low + high) / 2, best)
        find_foot(&parts[1], limit, halvings - 1, (low + high) / 2, high, best)
        return
    for _ in range(FOOT_STEPS):
        z, before = bezier_point(c, t, &velocity, &weight), t
        distance = length_of(velocity)
        if distance > 0:
            t -= (z * times(velocity, 1 / distance).conjugate()).real / distance
        t = min(max(t, 0.0), 1.0)
        if fabs(t - before) < FOOT_RESOLUTION:
            break
    distance = length_of(bezier_point(c, t, &velocity, &weight))
    if distance <= limit and distance < best[0]:
        best[0], best[1] = distance, low + t * (high - low)


def bezier_feet(points, weights, const point[:] z, const double[:] limit):
    cdef Curves curves = Curves(points, weights)
    cdef index i
    cdef Bezier c
    result = np.empty((z.shape[0], 2))
    cdef double[:, ::1] best = result
    curves.require_rows(z.shape[0])
    for i in range(z.shape[0]):
        curves.load(i, z[i], &c)
        best[i, 0], best[i, 1] = INFINITY, 0
        find_foot(&c, limit[i], FOOT_HALVINGS if c.order > 2 else 0, 0, 1, &best[i, 0])
    return result[:, 0], result[:, 1]


def graph_heights(points, weights, const double[:] x):
    """Newton's method, with bisection where it leaves the bracket."""
    cdef Curves curves = Curves(points, weights)
    cdef index i, _
    cdef Bezier c
    cdef double t, low, high, width, sign, value, slope, weight
    cdef point z, velocity
    result = np.empty((2, x.shape[0]))
    cdef double[:, ::1] out = result
    curves.require_rows(x.shape[0])
    for i in range(x.shape[0]):
        curves.load(i, x[i], &c)
        width = c.z[c.order - 1].real - c.z[0].real
        sign, low, high = (width > 0) - (width < 0), 0, 1
        t = min(max(c.z[0].real / (-width if sign else 1), 0.0), 1.0)
        z = bezier_point(&c, t, &velocity, &weight)
        for _ in range(GRAPH_STEPS):
            value, slope = sign * z.real, sign * velocity.real
            low, high = t if value < 0 else low, t if value > 0 else high
            if not (fabs(value) > GRAPH_RESOLUTION * fabs(width) and high - low > GRAPH_RESOLUTION):
                break
            t = t - value / slope if slope > 0 else low
            if not low < t < high:
                t = (low + high) / 2
            z = bezier_point(&c, t, &velocity, &weight)
        # A last step along the tangent removes what Newton's method has left.
        slope = velocity.imag / velocity.real if velocity.real != 0 else 0
        out[0, i], out[1, i] = t, z.imag - slope * z.real
    return result[0], result[1]


cdef bint crosses_axis(const Bezier* c, index halvings) noexcept:
    """Whether a curve crosses the positive x axis an odd number of times."""
    cdef Bezier parts[2]
    cdef point a = c.z[0], b = c.z[c.order - 1]
    cdef bint up = b.imag > 0
    # With the origin outside its hull, a curve crosses as its chord does.
    if c.order == 2 or distance_from_origin(c) > CLEAR_OF_HULL * polygon_length(c.z, c.order):
        return (a.imag > 0) != up and (a.real * b.imag > a.imag * b.real) == up
    if not halvings:
        return False
    split_bezier(c, 0.5, parts)
    return crosses_axis(&parts[0], halvings - 1) != crosses_axis(&parts[1], halvings - 1)


def turned_points(const point[:, :] points, point turn):
    cdef index i, k
    result = np.empty((points.shape[0], points.shape[1]), complex)
    cdef point[:, ::1] out = result
    for i in range(points.shape[0]):
        for k in range(points.shape[1]):
            out[i, k] = points[i, k] * turn
    return result


def odd_crossings(
    points, weights, const index[:] loops, const point[:] z, const index[:] order,
    const index[:] first, const index[:] stop, const index[:] part_of_point,
    const index[:] part_of_loop,
):
    """Take one loop at a time, and try only the rays that start within its box."""
    cdef Curves curves = Curves(points, weights)
    cdef index k, j, span, head = 0, tail, count = loops.shape[0], reached
    cdef Scratch scratch = Scratch()
    cdef index* crossings = <index*>scratch.take(z.shape[0])
    cdef index* crossed = <index*>scratch.take(z.shape[0])
    cdef double west, east
    cdef Bezier c
    found = []
    while head < count:
        PyErr_CheckSignals()
        tail, west, east, reached = head, INFINITY, -INFINITY, 0
        while tail < count and loops[tail] == loops[head]:
            for k in range(curves.points.shape[1]):
                west = min(west, curves.points[tail, k].real)
                east = max(east, curves.points[tail, k].real)
            tail += 1
        for span in range(head, tail):
            for j in range(first[span], stop[span]):
                k = order[j]
                if west <= z[k].real <= east and part_of_point[k] != part_of_loop[loops[span]]:
                    curves.load(span, z[k], &c)
                    if crosses_axis(&c, RAY_HALVINGS):
                        if not crossings[k]:
                            crossed[reached] = k
                            reached += 1
                        crossings[k] += 1
        for j in range(reached):
            if crossings[crossed[j]] % 2:
                found.append(crossed[j] * part_of_loop.shape[0] + loops[head])
            crossings[crossed[j]] = 0
        head = tail
    return np.array(sorted(found), np.intp)


def next_darts(const index[:] order, const index[:] vertex, const double[:] heading):
    cdef index i, dart, first = 0, count = order.shape[0]
    cdef bint last
    arrays = np.empty(count, np.intp), np.empty(count)
    cdef index[::1] following = arrays[0]
    cdef double[::1] opening = arrays[1]
    for i in range(count):
        dart = order[i]
        last = i == count - 1 or vertex[order[i + 1]] != vertex[dart]
        following[dart] = order[first if last else i + 1]
        opening[dart] = heading[following[dart]] - heading[dart] + (2 * M_PI if last else 0)
        if last:
            first = i + 1
    return arrays
