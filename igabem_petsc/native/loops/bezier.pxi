# Rational Bézier curves, by de Casteljau's algorithm and by the boxes around their control points.

cdef struct Bezier:
    index order
    point z[MOST_COEFFICIENTS]
    double w[MOST_COEFFICIENTS]

cdef struct Box:
    double west, east, south, north


cdef inline int check_order(index order) except -1:
    if not 2 <= order <= MOST_COEFFICIENTS:
        raise ValueError(f"a Bézier curve has 2 to {MOST_COEFFICIENTS} points, not {order}")
    return 0


cdef class Curves:
    """The rows of arrays of control points and of weights."""

    cdef const point[:, :] points
    cdef const double[:, :] weights

    def __init__(self, points, weights):
        self.points, self.weights = points, weights
        check_order(self.points.shape[1])

    cdef int require_rows(self, index count) except -1:
        if count != self.points.shape[0]:
            raise ValueError(f"{count} values are given for {self.points.shape[0]} curves")
        return 0

    cdef inline void load(self, index i, point origin, Bezier* c) noexcept:
        cdef index k
        c.order = self.points.shape[1]
        for k in range(c.order):
            c.z[k], c.w[k] = self.points[i, k] - origin, self.weights[i, k]


cdef inline void blend(const Bezier* c, double t, Bezier* out) noexcept:
    """One step, which may be in place. Equal points stay equal, and t = 0 and 1 are exact."""
    cdef index k
    cdef double right, share
    out.order = c.order - 1
    for k in range(out.order):
        right = t * c.w[k + 1]
        out.w[k] = (1 - t) * c.w[k] + right
        share = right / out.w[k]
        out.z[k] = c.z[k] + times(c.z[k + 1] - c.z[k], share) if share < 1 else c.z[k + 1]


cdef point bezier_point(const Bezier* c, double t, point* velocity, double* weight) noexcept:
    cdef Bezier line, last
    cdef index degree = c.order - 1
    while c.order > 2:
        blend(c, t, &line)
        c = &line
    blend(c, t, &last)
    velocity[0] = times(c.z[1] - c.z[0], degree * ((c.w[0] / last.w[0]) * (c.w[1] / last.w[0])))
    weight[0] = last.w[0]
    return last.z[0]


cdef void split_bezier(const Bezier* c, double t, Bezier* parts) noexcept:
    """Write the part before t, and then that after it."""
    cdef Bezier step
    cdef index k, last, order = c.order
    parts[0].order = parts[1].order = order
    for k in range(order):
        if k:
            blend(c, t, &step)
            c = &step
        last = order - 1 - k
        parts[0].z[k], parts[0].w[k] = c.z[0], c.w[0]
        parts[1].z[last], parts[1].w[last] = c.z[last], c.w[last]


cdef inline double length_of(point z) noexcept:
    """The modulus, also where its square would leave the range of doubles."""
    return hypot(z.real, z.imag)


cdef inline double polygon_length(const point* z, index order) noexcept:
    cdef index k
    cdef double total = 0
    for k in range(order - 1):
        total += length_of(z[k + 1] - z[k])
    return total


cdef inline Box box_of(const point* z, index count, point origin, point turn) noexcept:
    """The box around the points (z - origin) turn."""
    cdef Box box = Box(INFINITY, -INFINITY, INFINITY, -INFINITY)
    cdef index k
    cdef point seen
    for k in range(count):
        seen = (z[k] - origin) * turn
        box.west, box.east = min(box.west, seen.real), max(box.east, seen.real)
        box.south, box.north = min(box.south, seen.imag), max(box.north, seen.imag)
    return box


cdef double hull_distance(const point* z, index order, const point* others, index count) noexcept:
    """A lower bound on the distance from a curve to some points' hull: boxes along its chord."""
    cdef point chord = z[order - 1] - z[0], turn = 1
    cdef double length = length_of(chord)
    if length > 0:
        turn = at(chord.real / length, -chord.imag / length)
    cdef Box a = box_of(z, order, z[0], turn), b = box_of(others, count, z[0], turn)
    return max(a.west - b.east, b.west - a.east, a.south - b.north, b.south - a.north)


cdef inline double distance_from_origin(const Bezier* c) noexcept:
    """That bound for the one point 0."""
    cdef point origin = 0
    return hull_distance(c.z, c.order, &origin, 1)


def bezier_values(points, weights, const double[:] t):
    cdef Curves curves = Curves(points, weights)
    cdef index i, count = curves.points.shape[0]
    cdef Bezier c
    arrays = np.empty(count, complex), np.empty(count, complex), np.empty(count)
    cdef point[::1] z = arrays[0], velocity = arrays[1]
    cdef double[::1] weight = arrays[2]
    curves.require_rows(t.shape[0])
    for i in range(count):
        curves.load(i, 0, &c)
        z[i] = bezier_point(&c, t[i], &velocity[i], &weight[i])
    return arrays


def bezier_parts(points, weights, const double[:] t):
    cdef Curves curves = Curves(points, weights)
    cdef index i, k, side, count = curves.points.shape[0], order = curves.points.shape[1]
    cdef Bezier c
    cdef Bezier parts[2]
    arrays = np.empty((2 * count, order), complex), np.empty((2 * count, order))
    cdef point[:, ::1] z = arrays[0]
    cdef double[:, ::1] w = arrays[1]
    if t.shape[0] != 1:
        curves.require_rows(t.shape[0])
    for i in range(count):
        curves.load(i, 0, &c)
        split_bezier(&c, t[i if t.shape[0] > 1 else 0], parts)
        for side in range(2):
            for k in range(order):
                z[side * count + i, k], w[side * count + i, k] = parts[side].z[k], parts[side].w[k]
    return arrays


def bezier_handles(const point[:, :] points):
    cdef index i, k, last = points.shape[1] - 1
    result = np.zeros((points.shape[0], 2), complex)
    cdef point[:, ::1] out = result
    for i in range(points.shape[0]):
        for k in range(last, 0, -1):
            if points[i, k] != points[i, 0]:
                out[i, 0] = points[i, k] - points[i, 0]
            if points[i, last - k] != points[i, last]:
                out[i, 1] = points[i, last - k] - points[i, last]
    return result


def polygon_lengths(const point[:, :] points):
    cdef index i, k
    result = np.zeros(points.shape[0])
    cdef double[::1] out = result
    for i in range(points.shape[0]):
        for k in range(points.shape[1] - 1):
            out[i] += length_of(points[i, k + 1] - points[i, k])
    return result


def distance_bounds(const point[:, ::1] points, const point[:] z):
    cdef index i
    result = np.empty(points.shape[0])
    cdef double[::1] out = result
    for i in range(points.shape[0]):
        out[i] = hull_distance(&points[i, 0], points.shape[1], &z[i], 1)
    return result
