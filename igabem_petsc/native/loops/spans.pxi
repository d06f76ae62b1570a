# Pieces of rational Bézier spans as Taylor series, and their end points as sums of two doubles.
#
# A span is written in powers of the signed position about its nearer end, so that a piece keeps
# its relative accuracy however close to that end it lies.

cdef index SERIES_TERMS = 18  # of a rational piece; a resolved one's are below rounding by then
cdef double NEGLIGIBLE_TERM = 2e-17  # of the first


cdef double ALIKE_TURN = 5e-4  # a sum of bends, over which the speed changes by 0.2%


cdef class Spans:
    cdef const point[:, ::1] points
    cdef const double[:, ::1] weights
    cdef index order, loaded
    cdef bint rational
    cdef TwoDouble powers[2][3][MOST_COEFFICIENTS]  # by end: x w, y w and w
    cdef double rounded[2][3][MOST_COEFFICIENTS]

    def __init__(self, points, weights):
        self.points, self.weights = points, weights
        self.order, self.loaded = self.points.shape[1], -1
        if self.order > MOST_COEFFICIENTS - 2:
            raise ValueError(f"a curve's degree must be below {MOST_COEFFICIENTS - 2}")

    cdef void load(self, index span) noexcept:
        """The power form about both ends: C(g, k) times the k-th difference of the points."""
        cdef index end, part, j, k, g = self.order - 1
        cdef double weight
        cdef TwoDouble factor
        cdef TwoDouble* c
        cdef point anchor, z
        if span == self.loaded:
            return
        self.loaded, self.rational = span, False
        for end in range(2):
            anchor = self.points[span, end * g]
            for k in range(g + 1):
                j = g - k if end else k
                z, weight = self.points[span, j], self.weights[span, j] / self.weights[span, 0]
                self.rational |= weight != 1
                self.powers[end][0][k] = two_scaled(exact_sum(z.real, -anchor.real), weight)
                self.powers[end][1][k] = two_scaled(exact_sum(z.imag, -anchor.imag), weight)
                self.powers[end][2][k] = two_double(weight)
            for part in range(3):
                c = self.powers[end][part]
                for j in range(1, g + 1):
                    for k in range(g, j - 1, -1):
                        c[k] = two_difference(c[k], c[k - 1])
            factor = two_double(1)
            for k in range(g + 1):
                for part in range(3):
                    c = self.powers[end][part]
                    c[k] = two_product(c[k], factor)
                    self.rounded[end][part][k] = c[k].high
                factor = two_scaled(factor, (g - k) * (1 - 2 * end))
                factor = two_quotient(factor, two_double(k + 1))

    cdef index series(self, index span, double start, double end, point* out) noexcept:
        """Write the coefficients from the first power up, and return how many count."""
        cdef double shifted[3][MOST_COEFFICIENTS]
        cdef double half, middle, scale
        cdef double* c
        cdef point term[MOST_COEFFICIENTS]
        cdef index part, j, k, count = self.order, needed = 1
        half = signed_width(start, end) / 2
        middle = start + half
        if fabs(middle) > 0.5:
            middle -= 1 if middle > 0 else -1
        self.load(span)
        for part in range(2 + self.rational):
            c, scale = shifted[part], 1
            memcpy(c, self.rounded[signbit(middle) != 0][part], count * sizeof(double))
            for j in range(count):
                for k in range(count - 2, j - 1, -1):
                    c[k] += middle * c[k + 1]
                c[j] *= scale
                scale *= half
        for k in range(count):
            term[k] = at(shifted[0][k], shifted[1][k])
        if self.rational:
            count, c = max(count, SERIES_TERMS), shifted[2]
            for k in range(count):
                if k >= self.order:
                    term[k] = 0
                for j in range(1, min(k + 1, self.order)):
                    term[k] -= times(term[k - j], c[j])
                term[k] = times(term[k], 1 / c[0])
        for k in range(1, count):
            out[k - 1] = term[k]
            if square(term[k]) > NEGLIGIBLE_TERM * NEGLIGIBLE_TERM * square(term[1]):
                needed = k
        return needed

    cdef void place(self, index span, double position, point* high, point* low) noexcept:
        cdef index end = signbit(position) != 0
        cdef TwoDouble x, y, w
        cdef point anchor = self.points[span, end * (self.order - 1)]
        self.load(span)
        x = two_polynomial(self.order, self.powers[end][0], position)
        y = two_polynomial(self.order, self.powers[end][1], position)
        if self.rational:
            w = two_polynomial(self.order, self.powers[end][2], position)
            x = two_quotient(x, w)
            y = two_quotient(y, w)
        x = two_sum(two_double(anchor.real), x)
        y = two_sum(two_double(anchor.imag), y)
        high[0] = at(x.high, y.high)
        low[0] = at(x.low, y.low)

    def measure(self, const index[:] span, const double[:] start, const double[:] end):
        cdef index i, k, count = span.shape[0]
        cdef point taylor[MOST_COEFFICIENTS]
        cdef double bound, ratio, wide, before = 0, turned = 0
        sizes, bends, lengths = np.empty(count), np.zeros(count), np.empty(count, np.intp)
        cdef double[::1] size = sizes, bend = bends
        cdef index[::1] terms = lengths
        for i in range(count):
            # In a fine row of equal pieces, one stands for the next few.
            wide = end[i] - start[i]
            if i and span[i] == span[i - 1] and start[i] == end[i - 1] and turned < ALIKE_TURN:
                if wide > 0 and fabs(wide - before) < 1e-6 * wide:
                    size[i], bend[i] = size[i - 1], bend[i - 1]
                    terms[i], turned = terms[i - 1], turned + bend[i]
                    continue
            terms[i] = self.series(span[i], start[i], end[i], taylor)
            size[i], bound = 2 * modulus(taylor[0]), 1
            for k in range(1, terms[i]):
                bound *= bend[i] * bend[i]
                ratio = square(taylor[k]) / (square(taylor[0]) + 1e-300)
                if ratio > bound:
                    bend[i], bound = pow(ratio, 0.5 / k), ratio
            before, turned = wide, bend[i]
        return sizes, bends, lengths

    def expand(self, const index[:] span, const double[:] start, const double[:] end, index terms):
        cdef index i, needed, count = span.shape[0]
        cdef point series[MOST_COEFFICIENTS]
        arrays = [np.zeros((count, width), complex) for width in (terms, 2, 2)]
        cdef point[:, ::1] taylor = arrays[0], high = arrays[1], low = arrays[2]
        for i in range(count):
            needed = self.series(span[i], start[i], end[i], series)
            memcpy(&taylor[i, 0], series, min(needed, terms) * sizeof(point))
            self.place(span[i], start[i], &high[i, 0], &low[i, 0])
            self.place(span[i], end[i], &high[i, 1], &low[i, 1])
        return arrays


def map_roots(const double[:] start, const double[:] end, const index[:] power):
    cdef index i
    cdef double larger
    result = np.empty((start.shape[0], 2))
    cdef double[:, ::1] root = result
    for i in range(start.shape[0]):
        root[i, 0] = root[i, 1] = 1
        if power[i] > 1:
            larger = max(fabs(start[i]), fabs(end[i]))
            root[i, 0] = pow(fabs(start[i]) / larger, 1.0 / power[i])
            root[i, 1] = pow(fabs(end[i]) / larger, 1.0 / power[i])
            # Two roots that round to one number would make the map's other preimages infinite.
            if root[i, 0] == root[i, 1]:
                root[i, 0] -= 1e-15
    return result
