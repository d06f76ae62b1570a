# One arc z(σ) = centre + Σ taylor[k - 1] σᵏ on [-1, 1], with its corner map σ(τ).
#
# Under a map of power q, t is linear in τ and σ is linear in t^q. Differences of powers are
# factored, a^q - b^q = (a - b) H(a, b), so that they keep their digits next to either end.

cdef struct Arc:
    index terms, power
    const point* taylor
    const point* high  # the two ends
    const point* low
    const double* root  # t at the two ends
    point start  # z(-1) less the centre
    double radius

# A point is split off by its preimage if its distances from σ = ±1 sum to less than this.
# Newton's method is safe that far from a resolved arc.
cdef double NEWTON_ELLIPSE = 2.6


cdef class ArcTable:
    cdef const point[:, ::1] taylor, high, low
    cdef const double[:, ::1] root
    cdef const index[::1] power

    def __init__(self, taylor, high, low, power, root):
        self.taylor, self.high, self.low, self.power, self.root = taylor, high, low, power, root

    cdef inline Arc arc(self, index i) noexcept:
        cdef Arc a
        cdef point even = 0, odd = 0
        cdef index k
        a.taylor, a.high, a.low = &self.taylor[i, 0], &self.high[i, 0], &self.low[i, 0]
        a.terms, a.power, a.root = self.taylor.shape[1], self.power[i], &self.root[i, 0]
        while a.terms > 1 and a.taylor[a.terms - 1] == 0:
            a.terms -= 1
        for k in range(a.terms - 1, -1, -1):
            if k % 2:
                even += a.taylor[k]
            else:
                odd += a.taylor[k]
        a.start, a.radius = even - odd, sqrt(max(square(even - odd), square(even + odd)))
        return a

    def centres(self):
        cdef index i, count = self.taylor.shape[0]
        cdef Arc a
        lows, radii = np.empty(count, complex), np.empty(count)
        cdef point[::1] low = lows
        cdef double[::1] radius = radii
        for i in range(count):
            a = self.arc(i)
            low[i], radius[i] = a.low[0] - a.start, a.radius
        return lows, radii

    def sample(self, const double[:, :] tau, bint tangents, bint from_centres=False):
        cdef index i, j, side, count = self.taylor.shape[0]
        cdef Arc a
        cdef double place, step, sigma
        cdef point ends[2]
        result = np.empty((count, tau.shape[1]), complex)
        cdef point[:, ::1] out = result
        if tau.shape[0] != 1 and tau.shape[0] != count:
            raise ValueError("give one row of places for all arcs, or a row for each")
        for i in range(count):
            a = self.arc(i)
            ends[0], ends[1] = a.low[0], a.low[1]
            if from_centres:
                ends[0] = a.start
                ends[1] = a.start + ((a.high[1] - a.high[0]) + (a.low[1] - a.low[0]))
            for j in range(tau.shape[1]):
                place = tau[i if tau.shape[0] > 1 else 0, j]
                side = place > 0
                step = place - (2 * side - 1)
                if tangents:
                    sigma = 2 * side - 1 + sigma_step(&a, side, step)
                    out[i, j] = times(chord_slope(&a, sigma, sigma), sigma_slope(&a, side, step))
                else:
                    out[i, j] = ends[side] + step_from(&a, side, step)
        return result

    def guarded(self, const double[:, :] tau, const point[:, :] corner, const double[:, :] guard):
        cdef index i, j, end, side, count = self.taylor.shape[0]
        cdef Arc a
        cdef double place, step, sigma
        cdef point low, along
        arrays = np.empty((count, tau.shape[1]), complex), np.empty((count, tau.shape[1]), complex)
        cdef point[:, ::1] points = arrays[0], tangents = arrays[1]
        if tau.shape[0] != 1 and tau.shape[0] != count:
            raise ValueError("give one row of places for all arcs, or a row for each")
        for i in range(count):
            a = self.arc(i)
            for j in range(tau.shape[1]):
                place = tau[i if tau.shape[0] > 1 else 0, j]
                side = place > 0
                step = place - (2 * side - 1)
                if j == 0 or a.terms > 1:
                    sigma = 2 * side - 1 + sigma_step(&a, side, step)
                    along = chord_slope(&a, sigma, sigma)
                    along = along if along != 0 else a.taylor[0]
                    along = times(along, 1 / max(fabs(along.real), fabs(along.imag)))
                    along = at(along.real / modulus(along), along.imag / modulus(along))
                low = a.low[side] + step_from(&a, side, step)
                points[i, j], tangents[i, j] = a.high[side] + low, along
                for end in range(2):
                    if is_within((a.high[side] - corner[i, end]) + low, guard[i, end]):
                        points[i, j] = corner[i, end] + times(along, (1 - 2 * end) * guard[i, end])
        return arrays

    def clearances(self, const index[:] one, const index[:] other):
        cdef index i, end
        cdef Arc a, b
        cdef point to_ends[2]
        cdef double place
        result = np.empty(one.shape[0])
        cdef double[::1] out = result
        for i in range(one.shape[0]):
            a, b = self.arc(one[i]), self.arc(other[i])
            for end in range(2):
                to_ends[end] = (b.high[end] - a.high[0]) + (b.low[end] - (a.low[0] - a.start))
            out[i] = nearest_place(&b, to_ends, &place)
        return result


cdef inline bint is_within(point z, double distance) noexcept:
    return max(fabs(z.real), fabs(z.imag)) < distance and hypot(z.real, z.imag) < distance


cdef inline point between_centres(Arc* a, Arc* b) noexcept:
    """From the centre of a to that of b."""
    return (b.high[0] - a.high[0]) + ((b.low[0] - b.start) - (a.low[0] - a.start))


cdef inline double power_quotient(double a, double b, index power) noexcept:
    """H(a, b)."""
    cdef double total = 1, term = 1
    cdef index _
    for _ in range(power - 1):
        term *= b
        total = total * a + term
    return total


cdef inline point complex_quotient(point a, point b, index power) noexcept:
    cdef point total = 1, term = 1
    cdef index _
    for _ in range(power - 1):
        term *= b
        total = total * a + term
    return total


cdef inline double sigma_step(Arc* a, index side, double step) noexcept:
    """How far σ moves from its start (side 0) or its end when τ moves by `step`."""
    if a.power == 1:
        return step
    cdef double t = a.root[side] + step / 2 * (a.root[1] - a.root[0])
    step *= power_quotient(t, a.root[side], a.power)
    return step / power_quotient(a.root[0], a.root[1], a.power)


cdef inline double sigma_slope(Arc* a, index side, double step) noexcept:
    """dσ/dτ there."""
    if a.power == 1:
        return 1
    cdef double t = a.root[side] + step / 2 * (a.root[1] - a.root[0])
    return power_quotient(t, t, a.power) / power_quotient(a.root[0], a.root[1], a.power)


cdef inline point chord_slope(Arc* a, double first, double second) noexcept:
    """(z(second) - z(first)) / (second - first), free of cancellation."""
    cdef point quotient = a.taylor[a.terms - 1], slope = quotient
    cdef index k
    for k in range(a.terms - 2, -1, -1):
        quotient = times(quotient, first) + a.taylor[k]
        slope = times(slope, second) + quotient
    return slope


cdef inline point step_from(Arc* a, index side, double step) noexcept:
    """How far z moves from an end when τ moves by `step`."""
    cdef double moved = sigma_step(a, side, step), end = 2 * side - 1
    return times(chord_slope(a, end, end + moved), moved)


cdef void arc_nodes(Arc* a, Rule* rule, double* x, double* y) noexcept:
    """The points at the nodes of a rule in σ, from the centre."""
    cdef point series[MOST_COEFFICIENTS]
    series[0] = 0
    memcpy(&series[1], a.taylor, a.terms * sizeof(point))
    polynomial(rule.count, rule.node, a.terms + 1, <double*>series, x, y)


cdef void arc_tangents(Arc* a, Rule* rule, double* x, double* y) noexcept:
    """dz/dσ there."""
    cdef point series[MOST_COEFFICIENTS]
    cdef index k
    for k in range(a.terms):
        series[k] = times(a.taylor[k], k + 1)
    polynomial(rule.count, rule.node, a.terms, <double*>series, x, y)


cdef inline bint in_newton_zone(point sigma) noexcept:
    return modulus(sigma - 1) + modulus(sigma + 1) < NEWTON_ELLIPSE


cdef point preimage(Arc* a, point x) noexcept:
    """The complex σ where the arc's polynomial reaches the offset x, by Newton's method."""
    cdef point root = over(x, a.taylor[0]), value, slope, step
    cdef index k, _
    if a.terms == 1:
        return root
    root = over(x, a.taylor[0] + a.taylor[1] * root)
    for _ in range(8):
        slope = a.taylor[a.terms - 1]
        value = slope * root
        for k in range(a.terms - 2, -1, -1):
            value += a.taylor[k]
            slope = slope * root + value
            value *= root
        step = over(value - x, slope)
        root -= step
        if square(step) < 1e-16:  # the next step would be its square
            break
    return root


cdef bint deflate(Arc* a, const point* to_ends, point* quotient, point* ends) noexcept:
    """Split z(σ) - x = (σ - σ₀) Q(σ), for the x from which the arc's ends are `to_ends`.

    Writes Q, and ∓1 - σ₀. Those come from the end points, which neighbours share, so that no slit
    opens between two arcs. If x is too far for that, it returns False and only estimates them.
    """
    cdef point x = a.start - to_ends[0], root = over(x, a.taylor[0]), first = 0, last = 0
    cdef index k
    if not in_newton_zone(root):
        ends[0], ends[1] = -1 - root, 1 - root
        return False
    root = preimage(a, x)
    quotient[a.terms - 1] = a.taylor[a.terms - 1]
    for k in range(a.terms - 1, -1, -1):
        if k:
            quotient[k - 1] = a.taylor[k - 1] + root * quotient[k]
        first, last = quotient[k] - first, quotient[k] + last
    ends[0], ends[1] = over(to_ends[0], first), over(to_ends[1], last)
    for k in range(2):
        if square(ends[k]) < 1e-280:  # on the end point, where the logarithm must stay finite
            ends[k] = 1e-140
    return True


cdef point principal_root(Arc* a, const point* ends, point* tau_ends) noexcept:
    """From ∓1 - σ₀ to ∓1 - τ₀ for the τ₀ nearest to the arc. Returns its t."""
    cdef index k, side = square(ends[1]) < square(ends[0])
    cdef double whole, angle
    cdef point u, t
    if a.power == 1:
        tau_ends[0], tau_ends[1] = ends[0], ends[1]
        return 0
    whole = power_quotient(a.root[0], a.root[1], a.power)
    u = times(ends[side], (a.root[0] - a.root[1]) * whole / 2)
    u.real += power_quotient(a.root[side], 0, a.power + 1)
    angle = atan2(u.imag, u.real) / a.power
    t = times(at(cos(angle), sin(angle)), pow(square(u), 0.5 / a.power))
    for k in range(2):
        tau_ends[k] = times(over(ends[k], complex_quotient(t, a.root[k], a.power)), whole)
    return t


cdef double nearest_place(Arc* a, const point* to_ends, double* place) noexcept:
    """The distance to the arc from a point close to it, and the τ at its foot."""
    cdef point quotient[MOST_COEFFICIENTS]
    cdef point ends[2]
    cdef point tau_ends[2]
    cdef index side = square(to_ends[1]) < square(to_ends[0])
    cdef double sigma, height
    deflate(a, to_ends, quotient, ends)
    if not ends[0].real < 0 < ends[1].real:
        place[0] = 2 * side - 1
        return modulus(to_ends[side])
    sigma, height = -1 - ends[0].real, fabs(ends[side].imag)
    ends[0], ends[1] = ends[0].real, ends[1].real
    principal_root(a, ends, tau_ends)
    place[0] = 2 * side - 1 - tau_ends[side].real
    return height * modulus(chord_slope(a, sigma, sigma))
