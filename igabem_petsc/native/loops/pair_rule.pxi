# Double integrals over two arcs that are close, share an end, or are the same.
#
# The inner integral is the point rule's. As a function of the outer τ it is analytic but for
# terms u ln u at the preimages of the inner arc's two ends, also across a thin gap. So the outer
# interval is halved until those lie outside a Bernstein ellipse, which sets the count of Gauss
# nodes; toward a shared end, u = x⁴ makes the terms smooth enough.

cdef double LEAST_ELLIPSE = 2.0  # ρ of an interval; below it, two halves need fewer nodes
cdef double LEAST_END_ELLIPSE = 4.0  # u = x⁴ turns it into about 2
cdef double HALF_DIGITS = 16.0  # ρ to the -2 × this / ln ρ is about 1e-14
cdef index END_NODES = 19  # beyond the cell's own count; x⁷ ln x is then taken to rounding
cdef index MOST_HALVINGS = 60


cdef inline double bernstein(point ends, double width) noexcept:
    """ρ of the ellipse about [0, width] that passes through the point -`ends`."""
    cdef double axis = (modulus(ends) + modulus(ends + width)) / width
    return axis + sqrt(fmax(axis * axis - 1, 0))


cdef class PairRule:
    """Effective values (n, n): the Gauss rules on them give the exact double integral."""

    cdef Modes modes
    cdef Scratch scratch
    cdef int kind
    cdef bint same
    cdef Arc outer, inner
    cdef FineRule fine
    cdef point apart[2][2]  # from each outer end to each inner end
    cdef point singular[2][2]  # for each inner end, ∓1 less its preimage
    cdef bint shared[2][2]  # whether an inner end is an outer end
    cdef double* tests  # at the outer points of one interval
    cdef double* rests
    cdef double* moments
    cdef double* rest_sums
    cdef double* moment_sums

    def __init__(self, index nodes):
        self.modes, self.scratch = Modes(nodes), Scratch()
        self.tests = self.scratch.take(MOST_NODES * self.modes.width)
        self.moments = self.scratch.take(MOST_NODES * self.modes.width)
        self.rests = self.scratch.take(MOST_NODES * MOST_NODES)
        self.rest_sums = self.scratch.take(nodes * MOST_NODES)
        self.moment_sums = self.scratch.take(nodes * self.modes.width)

    cdef int integrate(self, int kind, Arc* outer, Arc* inner, double* out) except -1:
        """Of ln|y - x| or Im y' / (y - x) in padded rows, with x on `outer` along the rows."""
        cdef index i, j, n = self.modes.count, width = self.modes.width, count
        cdef point quotient[MOST_COEFFICIENTS]
        cdef point to_ends[2]
        cdef point ends[2]
        self.kind, self.outer, self.inner = kind, outer[0], inner[0]
        self.same = outer.taylor == inner.taylor
        clear(out, n * width)
        if self.same and kind == DOUBLE and outer.terms == 1:
            return 0
        for j in range(2):
            for i in range(2):
                self.apart[i][j] = (inner.high[j] - outer.high[i]) + (inner.low[j] - outer.low[i])
                self.shared[j][i] = self.apart[i][j] == 0
                to_ends[i] = -self.apart[i][j]
            if not deflate(outer, to_ends, quotient, ends):
                shrink(outer, ends)
            principal_root(outer, ends, self.singular[j])
        set_fine_rule(inner, n, &self.fine)
        count = self.fine.rule.count
        clear(self.rest_sums, n * count)
        clear(self.moment_sums, n * width)
        if self.same and kind == DOUBLE:  # smooth, like the curvature
            self.add_interval(0, 0, 2, self.fine.rule.count // 2 + n // 4, False)
        else:
            self.halve(0, 0, 2, 0)
        add_product(n, n, count, self.rest_sums, count, 1, self.modes.coarsening(self.fine.rule),
                    width, out, width)
        add_product(n, n, n, self.moment_sums, width, 1, self.modes.synthesis, width, out, width)
        for i in range(n):
            for j in range(n):
                out[i * width + j] /= self.modes.rule.weight[i]
        return 0

    cdef void halve(self, index side, double start, double width, index depth) noexcept:
        """Integrate over the τ that are `start` to `start + width` from the end `side`."""
        cdef double rho = 1e3, sign = 1 - 2 * side
        cdef bint near_end = False, far_end = False
        cdef index j, count, n = self.modes.count
        for j in range(2):
            if start == 0 and self.shared[j][side]:
                near_end = True
            elif depth == 0 and self.shared[j][1]:
                far_end = True
            else:
                rho = fmin(rho, bernstein(times(self.singular[j][side], sign) + start, width))
        if depth < MOST_HALVINGS and (
            (near_end and far_end)
            or rho < (LEAST_END_ELLIPSE if near_end or far_end else LEAST_ELLIPSE)
        ):
            self.halve(side, start, width / 2, depth + 1)
            if depth:
                self.halve(side, start + width / 2, width / 2, depth + 1)
            else:
                self.halve(1, 0, 1, 1)
        elif near_end or far_end:
            self.add_interval(1 if far_end else side, 0, width, n + END_NODES, True)
        else:
            # On a short interval the polynomials act like ones of a lower degree.
            count = <index>ceil(
                n / 2.0 * fmin(2 * sqrt(width), 1) + HALF_DIGITS / log(fmax(rho, LEAST_ELLIPSE))
            )
            self.add_interval(side, start, width, count + 1, False)

    cdef void add_interval(
        self, index side, double start, double length, index count, bint graded
    ) noexcept:
        cdef Rule* rule = gauss_rule(count)
        cdef index i, k, end, n = self.modes.count, width = self.modes.width
        cdef index nodes = self.fine.rule.count
        cdef double tau[MOST_NODES]
        cdef double weight[MOST_NODES]
        cdef double unused[MOST_NODES]
        cdef double u, step
        cdef point moved
        cdef point to_ends[2]
        cdef Swapped swapped
        cdef bint close = False, single = self.kind == SINGLE
        for i in range(count):
            u, weight[i] = (1 + rule.node[i]) / 2, rule.weight[i] * length / 2
            if graded:
                u, weight[i] = u * u * u * u, weight[i] * 4 * u * u * u
            end, step = side, start + u * length
            if step > 1:
                end, step = 1 - side, 2 - step
            step *= 1 - 2 * end
            tau[i], moved = 2 * end - 1 + step, step_from(&self.outer, end, step)
            to_ends[0], to_ends[1] = self.apart[end][0] - moved, self.apart[end][1] - moved
            swapped.re = self.rests + i * nodes if single else &unused[0]
            swapped.im = &unused[0] if single else self.rests + i * nodes
            close |= swap_point(
                self.kind, &self.inner, &self.fine, to_ends, n, self.same and not single, &swapped
            )
            for k in range(n):
                moved = swapped.moments[k]
                self.moments[i * width + k] = moved.real if single else moved.imag
        interpolation(self.modes.rule, count, tau, weight, self.tests)
        add_product(n, nodes, count, self.tests, 1, width, self.rests, nodes, self.rest_sums, nodes)
        if close:
            add_product(n, n, count, self.tests, 1, width, self.moments, width, self.moment_sums,
                        width)

    def __call__(self, int kind, ArcTable arcs, const index[:] outer, const index[:] inner):
        cdef index i, n = self.modes.count
        cdef Arc a, b
        result = np.empty((outer.shape[0], n, self.modes.width))
        cdef double[:, :, ::1] out = result
        for i in range(outer.shape[0]):
            a, b = arcs.arc(outer[i]), arcs.arc(inner[i])
            self.integrate(kind, &a, &b, &out[i, 0, 0])
        return result[..., :n]


cdef inline void shrink(Arc* a, point* ends) noexcept:
    """Move a preimage that the chord gave toward the arc, as far as its bend may."""
    cdef point sigma = -1 - ends[0]
    if a.terms > 1:
        sigma = times(sigma, 1 / (1 + modulus(sigma * over(a.taylor[1], a.taylor[0]))))
    ends[0], ends[1] = -1 - sigma, 1 - sigma
