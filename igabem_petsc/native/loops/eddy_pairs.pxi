# Integrals of a radial kernel over pairs of arcs, against Legendre polynomials on both.
#
# Distant arcs take a product of Gauss rules. For all others the integral is iterated: the inner
# rule is graded toward the foot of the outer point, and the outer rule toward the feet of the inner
# arc's ends. So the cost grows only as the logarithms of the arcs' length over their gap, and over
# the skin depth. Each panel has the nodes that its Bernstein ellipse asks for.

cdef extern from "loops/eddy.h" nogil:
    enum:
        RADIAL_BATCH
        RADIAL_MODES
    ctypedef struct Radial:
        double scale
        index terms, bins
        const double* series
        const double* table
    void radial_row(
        Radial*, index, double*, double*, double, index, double*, double*, double*, index, double*
    )
    void radial_tile(
        Radial*, index, double*, index, double*, index, double*, index, double*, double*, double*
    )

cdef enum:
    PANEL_NODES = 32  # at most; its square is RADIAL_BATCH
    LOG_RULES = 6

cdef double PANEL_GROWTH = 3  # a panel's length, over the distance from its start to a singularity
cdef double PANEL_STRETCH = 1.3  # the last panel may be longer by this factor
cdef double DISTANT = 1.5  # semi-axis of the ellipse, from which one Gauss rule serves a whole arc
cdef double TOUCHING = 1e-14  # of an arc's half length
cdef double LOG_PANEL = 2  # decay lengths over which the kernel is polynomial + polynomial ln r
cdef double SECTOR = 0.75  # of ln ρ, that is left where exp(-κr) grows off the real axis
cdef double LOG_RULE_RATE = 1.8  # ln ρ for the singularities that a log panel keeps away from
cdef double LOG_RULE_DEGREE = 0.7  # of its nodes
cdef double USUAL_ROWS = 10  # of an outer rule; a lighter row than theirs needs fewer digits
cdef double NEWTON_RANGE = 1.5  # half lengths from an end, within which an arc can be inverted
cdef double FAR_SHRINK = 0.75  # allows for the bend of an arc beyond that range
cdef index INVERSION_STEPS = 5


cdef struct Element:
    const point* taylor
    index terms, modes
    point high[2]
    point low[2]
    point centre  # from the start
    double half  # half the length
    double bend


cdef struct Graded:
    index count
    double offset[RADIAL_BATCH + LANES]
    double weight[RADIAL_BATCH + LANES]


cdef inline point mean_velocity(Element* arc, double base, point t) noexcept:
    """(z(t) - z(base)) / (t - base), without cancellation."""
    cdef index k
    cdef point value = 0, slope = 0
    for k in range(arc.terms - 1, -1, -1):
        value = times(value, base) + arc.taylor[k]
        slope = slope * t + value
    return slope


cdef inline point arc_chord(Element* arc, double base, double offset) noexcept:
    return times(mean_velocity(arc, base, at(base + offset, 0)), offset)


cdef inline point arc_velocity(Element* arc, point t) noexcept:
    cdef index k
    cdef point value = 0
    for k in range(arc.terms - 1, -1, -1):
        value = value * t + times(arc.taylor[k], k + 1)
    return value


cdef inline point between_ends(Element* a, index i, Element* b, index j) noexcept:
    """From the end i of a to the end j of b."""
    return (b.high[j] - a.high[i]) + (b.low[j] - a.low[i])


cdef struct Foot:
    double place  # of the arc's point that is nearest to a given one
    point root  # the complex place of the given point, less that
    point gap  # from the given point to the nearest one


cdef Foot foot_on(Element* arc, point from_start, point from_end) noexcept:
    """The foot of a point, which is given from both ends of the arc."""
    cdef bint later = square(from_end) < square(from_start)
    cdef double end = 1 if later else -1
    cdef point target = from_end if later else from_start, t
    cdef point u = over(target, arc_velocity(arc, at(end, 0)))
    cdef index _
    cdef Foot foot
    if arc.terms > 1 and square(u) > NEWTON_RANGE * NEWTON_RANGE:
        u = times(u, FAR_SHRINK)
    elif arc.terms > 1:
        for _ in range(INVERSION_STEPS):
            t = at(end + u.real, u.imag)
            u -= over(mean_velocity(arc, end, t) * u - target, arc_velocity(arc, t))
    foot.place = min(max(end + u.real, -1.0), 1.0)
    foot.root = at(u.real + (end - foot.place), u.imag)
    foot.gap = arc_chord(arc, end, foot.place - end) - target
    return foot


cdef inline double semi_axis(point z, double start, double end) noexcept:
    """Of the ellipse through z with these foci, over half their distance."""
    return (modulus(at(z.real - start, z.imag)) + modulus(at(z.real - end, z.imag))) / (end - start)


cdef double WEIGHTED_LEGENDRE[PANEL_NODES + 1][PANEL_NODES][RADIAL_MODES]


cdef const double* weighted_legendre(index n) noexcept:
    """The n Gauss weights times P₀, P₁ … at their nodes, computed on first use."""
    cdef Rule* gauss = gauss_rule(n)
    cdef index k, m
    if WEIGHTED_LEGENDRE[n][0][0] == 0:
        for k in range(n):
            legendre_values(gauss.node[k], RADIAL_MODES, WEIGHTED_LEGENDRE[n][k])
            for m in range(RADIAL_MODES):
                WEIGHTED_LEGENDRE[n][k][m] *= gauss.weight[k]
    return &WEIGHTED_LEGENDRE[n][0][0]


cdef class PairIntegrals:
    """Holds in `block[i, j]` the integrands of eddy.h against Pᵢ on one arc and Pⱼ on another."""

    cdef Radial kernel
    cdef double wavenumber, decay  # |κ| and Re κ
    cdef const double[:, :, ::1] log_rules
    cdef const index[::1] log_counts
    cdef Graded outer, inner
    cdef double block[RADIAL_MODES * RADIAL_MODES * LANES]
    cdef double tile[RADIAL_BATCH * LANES]
    cdef double partial[RADIAL_MODES * PANEL_NODES * LANES]

    cdef index panel_nodes(
        self, Element* arc, double length, double axis, double degree, double digits
    ) noexcept:
        """For the error exp(-digits) on a panel whose singularities lie on the given ellipse."""
        if arc.terms > 1:
            axis = min(axis, 1.5 / (arc.bend * length + 1e-9))
        cdef double rate = log(axis + sqrt(max(axis * axis - 1, 0.0))) + 1e-9
        if self.wavenumber * arc.half * length > 1:
            rate *= SECTOR
        return <index>min((max(digits, 1.0) / rate + degree) / 2 + 1, <double>PANEL_NODES)

    cdef void grade(
        self, Graded* rule, Element* arc, double length, point one, point other, double degree,
        double digits, double reach,
    ) noexcept:
        """Append a rule from 0 to `length`, of either sign, for singularities at two places.

        Nothing is added beyond the distance `reach`.
        """
        cdef double sign = copysign(1, length), start = 0, end, width, axis
        cdef index k, n, choice = 0
        cdef Rule* gauss
        length = fabs(length)
        one.real *= sign
        other.real *= sign
        if length == 0:
            return
        if square(other) < square(one):
            one, other = other, one
        if square(one) < TOUCHING * TOUCHING:
            start = min(length, LOG_PANEL / (self.wavenumber * arc.half + 1e-300))
            if modulus(other) >= TOUCHING:
                start = min(start, modulus(other) / (1 + (other.real > 0)))
            width = degree / 4 + digits / LOG_RULE_RATE
            while choice < LOG_RULES - 1 and LOG_RULE_DEGREE * self.log_counts[choice] < width:
                choice += 1
            for k in range(self.log_counts[choice]):
                rule.offset[rule.count] = sign * start * self.log_rules[choice, 0, k]
                rule.weight[rule.count] = start * self.log_rules[choice, 1, k]
                rule.count += 1
        while start < min(length, reach):
            width = sqrt(min(square(one - start), square(other - start)))
            end = start + PANEL_GROWTH * max(width, TOUCHING)
            if end + (PANEL_STRETCH - 1) * (end - start) > length:
                end = length
            width = end - start
            axis = semi_axis(one, start, end)
            if other != one:
                axis = min(axis, semi_axis(other, start, end))
            n = self.panel_nodes(arc, width, axis, degree * min(1.0, 0.25 + 2 * width), digits)
            n = min(n, RADIAL_BATCH - rule.count)
            gauss = gauss_rule(max(n, 1))
            for k in range(n):
                rule.offset[rule.count] = sign * (start + width * (1 + gauss.node[k]) / 2)
                rule.weight[rule.count] = width * gauss.weight[k] / 2
                rule.count += 1
            start = end

    cdef void add_rows(self, Element* a, Element* b, double base, double digits) noexcept:
        """Add the inner integrals over b at the outer rule's places on a, and empty that rule."""
        cdef index k, end = base > 0
        cdef double offset, weight, wanted, reach = digits / (self.decay + 1e-300)
        cdef double scale = USUAL_ROWS * max(1.0, self.wavenumber * a.half)
        cdef double legendre[RADIAL_MODES]
        cdef point x, tangent, anchor = arc_chord(a, 2 * end - 1, base - (2 * end - 1))
        cdef point from_start = between_ends(b, 0, a, end) + anchor
        cdef point from_end = between_ends(b, 1, a, end) + anchor
        cdef Foot foot
        for k in range(self.outer.count):
            offset, weight = self.outer.offset[k], self.outer.weight[k]
            wanted = digits + log(min(1.0, scale * weight))
            self.inner.count = 0
            if a == b:
                foot.place, foot.root, foot.gap = base + offset, 0, 0
                self.grade(&self.inner, b, -offset, 0, 0, b.modes - 1, wanted, reach / b.half)
            else:
                x = arc_chord(a, base, offset)
                foot = foot_on(b, from_start + x, from_end + x)
                if square(foot.gap) > reach * reach:
                    continue
                for end in range(2):
                    self.grade(
                        &self.inner, b, 2 * end - 1 - foot.place, foot.root, foot.root, b.modes - 1,
                        wanted, reach / b.half,
                    )
            tangent = arc_velocity(a, at(base + offset, 0))
            radial_row(
                &self.kernel, self.inner.count, self.inner.offset, self.inner.weight, foot.place,
                b.terms, <double*>b.taylor, <double*>&foot.gap, <double*>&tangent, b.modes,
                self.partial,
            )
            legendre_values(base + offset, a.modes, legendre)
            for end in range(a.modes):
                legendre[end] *= weight
            add_product(
                a.modes, b.modes * LANES, 1, legendre, 1, 1, self.partial, 0, self.block,
                b.modes * LANES,
            )
        self.outer.count = 0

    cdef void add_near(self, Element* a, Element* b, double digits) noexcept:
        cdef Foot feet[2]
        cdef index k, way
        cdef double middle, base, stop, degree = a.modes + b.modes - 2
        cdef bint near[2]
        for k in range(2):
            feet[k] = foot_on(a, between_ends(a, 0, b, k), between_ends(a, 1, b, k))
            near[k] = semi_axis(feet[k].root + feet[k].place, -1, 1) < DISTANT
        if feet[1].place < feet[0].place:
            feet[0], feet[1], near[0], near[1] = feet[1], feet[0], near[1], near[0]
        middle = (feet[0].place + feet[1].place) / 2
        if not (near[0] and near[1]):
            middle = -1 if near[1] else 1
        for k in range(2):
            if not near[k] and (k == 1 or near[1]):
                continue
            base = feet[k].place if near[k] else -1
            for way in range(2):
                stop = 2 * k - 1 if way else middle
                self.grade(
                    &self.outer, a, stop - base, feet[0].root + (feet[0].place - base),
                    feet[1].root + (feet[1].place - base), degree, digits, INFINITY,
                )
                self.add_rows(a, b, base, digits)

    cdef void add_distant(self, Element* a, index m, Element* b, index n, point apart) noexcept:
        """By Gauss rules of m and n nodes."""
        cdef index i
        cdef const double* moments = weighted_legendre(n)
        radial_tile(
            &self.kernel, m, gauss_rule(m).node, a.terms, <double*>a.taylor, n, gauss_rule(n).node,
            b.terms, <double*>b.taylor, <double*>&apart, self.tile,
        )
        clear(self.partial, a.modes * n * LANES)
        add_product(
            a.modes, n * LANES, m, weighted_legendre(m), 1, RADIAL_MODES, self.tile, n * LANES,
            self.partial, n * LANES,
        )
        for i in range(a.modes):
            add_product(
                b.modes, LANES, n, moments, 1, RADIAL_MODES, &self.partial[i * n * LANES], LANES,
                &self.block[i * b.modes * LANES], LANES,
            )

    cdef bint integrate(self, Element* a, Element* b, double digits) noexcept:
        """Fill the block to exp(-digits), or return False if it is negligible.

        The arc a must not be the longer one. With itself, an arc gets the half with y before x.
        """
        cdef point apart = between_ends(a, 0, b, 0) + b.centre - a.centre
        cdef double damping = self.decay * (modulus(apart) - a.half - b.half)
        if damping > digits:
            return False
        clear(self.block, a.modes * b.modes * LANES)
        if a == b:
            self.grade(&self.outer, a, 2, 0, 0, 2 * a.modes, digits, INFINITY)
            self.add_rows(a, a, -1, digits)
            return True
        cdef double on_b = axis_through_disc(b, -apart, a.half)
        # The arcs are at least as far apart as that ellipse is from its foci.
        cdef double on_a = (on_b - 1) * b.half / a.half
        on_a = max(sqrt(1 + on_a * on_a), axis_through_disc(a, apart, b.half))
        if on_b < DISTANT:
            self.add_near(a, b, digits)
            return True
        digits -= max(damping, 0.0) / 2
        self.add_distant(
            a, self.panel_nodes(a, 2, on_a, a.modes - 1, digits),
            b, self.panel_nodes(b, 2, on_b, b.modes - 1, digits), apart,
        )
        return True


cdef inline double axis_through_disc(Element* arc, point centre, double radius) noexcept:
    """The least semi-axis of an arc's Bernstein ellipses that meet a disc, seen from its centre."""
    cdef double mean = (modulus(centre - arc.taylor[0]) + modulus(centre + arc.taylor[0])) / 2
    return (mean - radius) / arc.half - 2 * arc.bend
