# Integrals of the ring kernels over arcs that are close, by graded Gauss rules.
#
# A ring kernel is singular at the point x and at its mirror image beyond the axis. The factor of
# its logarithm is therefore smooth only within the distance from the axis, and a thin wire's cells
# are far longer than that. So nothing is split off. The inner interval is cut into layers that
# grow away from the place nearest to x, and each layer's Bernstein ellipse through the preimage of
# x sets its count of nodes. The mirror image is never closer. If x lies on the arc, the first layer
# reaches part of the way to the next singular point, and steps that grow like u⁷ make its logarithm
# smooth enough. The outer integral is that of `PairRule`.

cdef double LAYER_GROWTH = 5.0  # needs the fewest nodes for a factor in the distance, or nearly
cdef double LEAST_GAP = 1e-60  # in τ, so that the layers start even from a point on an end
cdef double GRAZING = 1e-8  # of the way from the end; the anchor's rounding hides a smaller gap
cdef double OWN_REACH = 0.4  # of the way to the next singular point, as for LEAST_END_ELLIPSE
cdef double OWN_NODES = 27  # beyond those for the polynomials; u⁶ ln u is then taken to rounding
cdef double LEAST_HALF_DIGITS = 3.0  # for an outer point whose weight is next to nothing
# Legendre's polynomials magnify an error at a cell's end by about the square of their number.
cdef double END_MAGNIFICATION = 1e3

cdef enum:
    MOST_KINDS = 4  # that are integrated together; the parts of a complex kernel count as two


cdef class GradedRule:
    """The Legendre moments over an arc of some ring kernels, seen from one point."""

    cdef int kinds[MOST_KINDS]
    cdef index kind_count, rows, modes
    cdef Arc* arc
    cdef double* out
    cdef index out_row
    cdef double radius, half_digits
    # The anchor, which is the place on the arc from which the layers grow.
    cdef index side
    cdef double anchor_step, anchor_sigma, anchor_radius
    cdef point to_anchor
    cdef point chord[MOST_COEFFICIENTS]  # (z(σ) - z(anchor)) / (σ - anchor)
    cdef point tangent[MOST_COEFFICIENTS]
    cdef point roots[2]  # the singular τ, less the anchor's
    cdef index count
    cdef double step[RING_BATCH]
    cdef double weight[RING_BATCH]
    cdef double values[MOST_KINDS * RING_BATCH]

    def __init__(self, index modes, kinds):
        self.modes, self.kind_count, self.rows = modes, len(kinds), 0
        for k, kind in enumerate(kinds):
            self.kinds[k] = kind
            self.rows += 1 + is_complex(kind)

    cdef void load(self, Arc* arc) noexcept:
        cdef index k
        self.arc = arc
        for k in range(arc.terms):
            self.tangent[k] = times(arc.taylor[k], k + 1)

    cdef void from_outside(self, const point* to_ends, double* out, index out_row) noexcept:
        """Add the moments, for the point of `radius` from which the arc's ends are `to_ends`."""
        cdef point ends[2]
        cdef point velocity
        nearest_root(self.arc, to_ends, ends)
        cdef index side = ends[0].real + ends[1].real < 0
        cdef double step = -ends[side].real
        if step * (1 - 2 * side) < 0:
            step = 0
        self.set_anchor(side, step, out, out_row)
        self.to_anchor = to_ends[side] + step_from(self.arc, side, step)
        self.roots[0] = self.roots[1] = -ends[side] - step
        if modulus(self.roots[0]) < GRAZING * fabs(step):
            # The anchor's rounding may exceed the gap, so put the point exactly across from it.
            velocity = times(
                chord_slope(self.arc, self.anchor_sigma, self.anchor_sigma),
                sigma_slope(self.arc, side, step),
            )
            self.roots[0] = at(0, over(self.to_anchor, velocity).imag)
            self.to_anchor = self.roots[0] * velocity
            if self.to_anchor == 0:
                self.from_own_point(side, step, out, out_row)
                return
        self.add_layers(max(modulus(self.roots[0]), LEAST_GAP), False)

    cdef void from_own_point(self, index side, double step, double* out, index out_row) noexcept:
        """Likewise for the point of the arc that lies `step` in τ from its end `side`."""
        cdef Arc* a = self.arc
        cdef point ends[2]
        cdef point to_ends[2]
        cdef double t, half = (a.root[1] - a.root[0]) / 2
        self.set_anchor(side, step, out, out_row)
        self.to_anchor = 0
        to_ends[side] = 2 * self.anchor_radius - step_from(a, side, step)
        to_ends[1 - side] = to_ends[side] + (
            (a.high[1 - side] - a.high[side]) + (a.low[1 - side] - a.low[side])
        )
        nearest_root(a, to_ends, ends)
        self.roots[0] = self.roots[1] = -ends[side] - step
        if a.power > 1:  # the point's next preimage under the map
            t = (a.root[side] + step * half) / half
            self.roots[1] = times(at(cos(2 * M_PI / a.power) - 1, sin(2 * M_PI / a.power)), t)
        cdef double reach = OWN_REACH * min(modulus(self.roots[0]), modulus(self.roots[1]))
        self.add_layers(max(reach, LEAST_GAP), True)

    cdef void set_anchor(self, index side, double step, double* out, index out_row) noexcept:
        """Put the anchor `step` in τ from the end `side`, and send the moments to `out`."""
        cdef Arc* a = self.arc
        cdef index k
        self.side, self.anchor_step, self.out, self.out_row = side, step, out, out_row
        self.anchor_sigma = 2 * side - 1 + sigma_step(a, side, step)
        self.anchor_radius = a.high[side].real + (a.low[side] + step_from(a, side, step)).real
        self.chord[a.terms - 1] = a.taylor[a.terms - 1]
        for k in range(a.terms - 2, -1, -1):
            self.chord[k] = a.taylor[k] + times(self.chord[k + 1], self.anchor_sigma)

    cdef void add_layers(self, double first, bint singular) noexcept:
        """Both ways from the anchor. The `first` layer is this wide, and may be `singular`."""
        cdef index way
        cdef double start, stop, length, sign
        cdef double to_end = fabs(self.anchor_step)
        self.count = 0
        if not singular and first > 1:
            self.add_layer(1 - 2 * self.side, -to_end, 2 - to_end, False)
        else:
            for way in range(2):
                sign, length = 2 * way - 1, to_end if way == self.side else 2 - to_end
                start, stop = 0, first if singular else 2 * first
                while start < length:
                    stop = min(stop, length)
                    if singular and not start:
                        self.add_singular_layer(sign, stop)
                    else:
                        self.add_layer(sign, start, stop, singular)
                    start, stop = stop, LAYER_GROWTH * stop
        self.flush()

    cdef inline double for_polynomials(self, double width) noexcept:
        """The nodes that the modes and the radius need on an interval, times two."""
        return (self.modes + 2 * self.arc.power) * fmin(2 * sqrt(width), 1)

    cdef void add_layer(self, double sign, double start, double stop, bint singular) noexcept:
        """Append the nodes of the steps from `start` to `stop`, on the anchor's side `sign`."""
        cdef double width = stop - start, rho = 1e3
        cdef index j
        for j in range(1 + singular):
            rho = min(rho, bernstein(start - times(self.roots[j], sign), width))
        if singular:
            rho = min(rho, bernstein(start, width))
        cdef Rule* rule = self.room_for(
            self.for_polynomials(width) / 2 + self.half_digits / log(fmax(rho, 1.5))
        )
        for j in range(rule.count):
            self.step[self.count + j] = sign * (start + width * (1 + rule.node[j]) / 2)
            self.weight[self.count + j] = rule.weight[j] * width / 2
        self.count += rule.count

    cdef void add_singular_layer(self, double sign, double width) noexcept:
        """Likewise for the steps up to `width`, where the kernel is singular at the anchor."""
        cdef index j
        cdef double u, cube
        cdef Rule* rule = self.room_for(
            self.for_polynomials(width) + OWN_NODES * self.half_digits / HALF_DIGITS
        )
        for j in range(rule.count):
            u = (1 + rule.node[j]) / 2
            cube = u * u * u
            self.step[self.count + j] = sign * width * cube * cube * u
            self.weight[self.count + j] = rule.weight[j] * width * (7 / 2.0) * cube * cube
        self.count += rule.count

    cdef Rule* room_for(self, double nodes) noexcept:
        """The Gauss rule with at least so many nodes, for which the batch then has room."""
        cdef index count = <index>fmin(nodes + 1, MOST_NODES)
        if self.count + count > RING_BATCH:
            self.flush()
        return gauss_rule(count)

    cdef void flush(self) noexcept:
        """Add the moments of the nodes in the batch, and empty it."""
        cdef Arc* a = self.arc
        cdef index j, k, row = 0, count = padded(self.count)
        cdef double half = (a.root[1] - a.root[0]) / 2
        cdef double moved[RING_BATCH]
        cdef double slope[RING_BATCH]
        cdef double place[RING_BATCH]
        if not count:
            return
        for j in range(self.count, count):
            self.step[j], self.weight[j] = self.step[self.count - 1], 0
        mapped_steps(
            count, self.step, a.power, a.root[self.side] + self.anchor_step * half, half,
            power_quotient(a.root[0], a.root[1], a.power), moved, slope,
        )
        for j in range(count):
            place[j] = self.anchor_sigma + moved[j]
        polynomial(count, place, a.terms, <double*>self.chord, RINGS.dr, RINGS.dz)
        polynomial(count, place, a.terms, <double*>self.tangent, RINGS.tx, RINGS.ty)
        for j in range(count):
            RINGS.r[j], RINGS.s[j] = self.radius, self.anchor_radius + RINGS.dr[j] * moved[j]
            RINGS.dr[j] = self.to_anchor.real + RINGS.dr[j] * moved[j]
            RINGS.dz[j] = self.to_anchor.imag + RINGS.dz[j] * moved[j]
            RINGS.tx[j] *= slope[j]
            RINGS.ty[j] *= slope[j]
            place[j] = (2 * self.side - 1 + self.anchor_step) + self.step[j]
        ring_means(count, &RINGS)
        for k in range(self.kind_count):
            ring_kernel(self.kinds[k], count, &RINGS, self.values + row * RING_BATCH,
                        self.values + (row + 1) * RING_BATCH)
            row += 1 + is_complex(self.kinds[k])
        add_legendre_moments(count, place, self.weight, self.rows, self.values, self.modes, RISE,
                             FALL, self.out, self.out_row)
        self.count = 0


cdef class RingPairRule(PairRule):
    """Effective values (kinds, n, n) of several real ring kernels, which share their means.

    They have the relative `accuracy`, or that of rounding.
    """

    cdef GradedRule graded
    cdef double* point_moments  # [outer point, kind, mode]
    cdef double* sums  # [outer node, kind, mode]

    def __init__(self, index nodes, kinds, double accuracy=0):
        PairRule.__init__(self, nodes)
        self.half_digits = fmin(HALF_DIGITS, -log(accuracy + 1e-300) / 2)
        self.graded = GradedRule(nodes, kinds)
        self.point_moments = self.scratch.take(MOST_NODES * MOST_KINDS * self.modes.width)
        self.sums = self.scratch.take(nodes * MOST_KINDS * self.modes.width)

    cdef int integrate_all(self, Arc* outer, Arc* inner, double* out) except -1:
        """One block of padded rows for each kind, with x on `outer` along the rows."""
        cdef index i, j, k, n = self.modes.count, width = self.modes.width
        cdef index rows = self.graded.rows
        cdef point to_ends[2]
        self.set_pair(outer, inner)
        self.degree = n + outer.power  # the kernels hold the outer radius
        # Beside a shared end, the inner integral is singular where the arcs would meet the axis.
        for j in range(2):
            if (self.shared[j][0] or self.shared[j][1]) and inner.high[j].real + inner.low[j].real:
                for i in range(2):
                    to_ends[i] = at(
                        outer.high[i].real + outer.low[i].real, -self.apart[i][j].imag
                    )
                    self.shared[self.singular_count][i] = False
                nearest_root(outer, to_ends, self.singular[self.singular_count])
                self.singular_count += 1
        self.graded.load(&self.inner)
        clear(self.sums, n * rows * width)
        self.halve(0, 0, 2, 0)
        clear(out, rows * n * width)
        for k in range(rows):
            add_product(n, n, n, self.sums + k * width, rows * width, 1, self.modes.synthesis,
                        width, out + k * n * width, width)
            for i in range(n):
                for j in range(n):
                    out[(k * n + i) * width + j] /= self.modes.rule.weight[i]
        return 0

    cdef int add_points(self, bint graded) except -1:
        cdef Arc* a = &self.outer
        cdef index i, end, width = self.modes.width, row = self.graded.rows * width
        cdef double* moments = self.point_moments
        clear(moments, self.count * row)
        for i in range(self.count):
            end = self.ends[i]
            self.graded.radius = a.high[end].real + (
                a.low[end] + step_from(a, end, self.steps[i])
            ).real
            self.graded.half_digits = fmax(
                self.half_digits + log(fmin(END_MAGNIFICATION * self.weights[i], 1)) / 2,
                LEAST_HALF_DIGITS,
            )
            if self.same:
                self.graded.from_own_point(end, self.steps[i], moments + i * row, width)
            else:
                self.graded.from_outside(self.to_ends[i], moments + i * row, width)
        add_product(self.modes.count, row, self.count, self.tests, 1, width, moments, row,
                    self.sums, row)
        return 0

    def between(self, ArcTable arcs, const index[:] outer, const index[:] inner):
        cdef index i, n = self.modes.count
        cdef Arc a, b
        result = np.empty((outer.shape[0], self.graded.rows, n, self.modes.width))
        cdef double[:, :, :, ::1] out = result
        for i in range(outer.shape[0]):
            PyErr_CheckSignals()
            a, b = arcs.arc(outer[i]), arcs.arc(inner[i])
            self.integrate_all(&a, &b, &out[i, 0, 0, 0])
        return result[..., :n]
