# Double integrals over two arcs that are close, share an end, or are the same.
#
# The inner integral is the point rule's. As a function of the outer τ it is analytic but for
# terms u ln u at the preimages of the inner arc's two ends, also across a thin gap. So the outer
# interval is halved until those lie outside a Bernstein ellipse, which sets the count of Gauss
# nodes; toward a shared end, u = x⁴ makes the terms smooth enough. From an interval that keeps
# its distance, the inner integrand is smooth too, and a plain Gauss rule takes it at less cost.

cdef double LEAST_ELLIPSE = 2.0  # ρ of an interval; below it, two halves need fewer nodes
cdef double LEAST_END_ELLIPSE = 4.0  # u = x⁴ turns it into about 2
cdef double HALF_DIGITS = 16.0  # ρ to the -2 × this / ln ρ is about 1e-14
cdef index END_NODES = 19  # beyond the cell's own count; x⁷ ln x is then taken to rounding
cdef index MOST_HALVINGS = 60
# The inner ln ρ is a Green's function, and so varies slowly along an interval that is clear of
# the inner ends. Its least value is at least this share of the least at so many of the nodes.
cdef double SAMPLED_SHARE = 0.9
cdef index ELLIPSE_SAMPLES = 4


cdef inline double bernstein(point ends, double width) noexcept:
    """ρ of the ellipse about [0, width] that passes through the point -`ends`."""
    cdef double axis = (modulus(ends) + modulus(ends + width)) / width
    return axis + sqrt(max(axis * axis - 1, 0.0))


cdef class PairRule:
    """Effective values (n, n): the Gauss rules on them give the exact double integral."""

    cdef Modes modes
    cdef Scratch scratch
    cdef int kind
    cdef bint same
    cdef Arc outer, inner
    cdef FineRule fine
    cdef point apart[2][2]  # from each outer end to each inner end
    # The outer integrand's singular points, of which the first two are the inner ends.
    cdef index singular_count
    cdef point singular[4][2]  # ∓1 less the preimage of each
    cdef bint shared[4][2]  # whether it is an outer end
    cdef index degree  # of the outer integrand's polynomial factor, plus one
    cdef double half_digits  # HALF_DIGITS, unless fewer will do
    cdef double* tests  # at the outer points of one interval
    cdef double* rests
    cdef double* moments
    cdef double* rest_sums
    cdef double* moment_sums
    cdef bint swapping  # whether `fine` and those two sums are in use
    cdef double* out
    cdef index count  # of the points on the outer interval in hand
    cdef index ends[MOST_NODES]  # the nearer outer end of each
    cdef double steps[MOST_NODES]  # from that, in τ
    cdef double weights[MOST_NODES]
    cdef point to_ends[MOST_NODES][2]  # from each of them to the inner ends
    cdef Nodes test, trial
    cdef index trial_count
    cdef double* tested

    def __init__(self, index nodes):
        self.modes, self.scratch = Modes(nodes), Scratch()
        self.half_digits = HALF_DIGITS
        self.tests = self.scratch.take(MOST_NODES * self.modes.width)
        self.moments = self.scratch.take(MOST_NODES * self.modes.width)
        self.rests = self.scratch.take(MOST_NODES * MOST_NODES)
        self.rest_sums = self.scratch.take(nodes * MOST_NODES)
        self.moment_sums = self.scratch.take(nodes * self.modes.width)
        self.tested = self.scratch.take(nodes * MOST_NODES)
        self.test = take_nodes(self.scratch, MOST_NODES)
        self.trial = take_nodes(self.scratch, MOST_NODES)

    cdef int integrate(self, int kind, Arc* outer, Arc* inner, double* out) except -1:
        """Of ln|y - x| or Im y' / (y - x) in padded rows, with x on `outer` along the rows."""
        cdef index i, j, n = self.modes.count, width = self.modes.width, count
        clear(out, n * width)
        if outer.taylor == inner.taylor and kind == DOUBLE and outer.terms == 1:
            return 0
        self.set_pair(outer, inner)
        self.kind, self.out, self.swapping, self.trial_count = kind, out, False, 0
        if self.same and kind == DOUBLE:  # smooth, like the curvature
            self.add_interval(0, 0, 2, fine_count(inner, n) // 2 + n // 4, False)
        else:
            self.halve(0, 0, 2, 0)
        if self.swapping:
            count = self.fine.rule.count
            add_product(n, n, count, self.rest_sums, count, 1,
                        self.modes.coarsening(self.fine.rule), width, out, width)
            add_product(n, n, n, self.moment_sums, width, 1, self.modes.synthesis, width, out,
                        width)
        for i in range(n):
            for j in range(n):
                out[i * width + j] /= self.modes.rule.weight[i]
        return 0

    cdef void set_pair(self, Arc* outer, Arc* inner) noexcept:
        """Take the two arcs in hand, with the inner one's ends as the singular points."""
        cdef index i, j
        cdef point to_ends[2]
        self.outer, self.inner = outer[0], inner[0]
        self.same = outer.taylor == inner.taylor
        self.singular_count, self.degree = 2, self.modes.count
        for j in range(2):
            for i in range(2):
                self.apart[i][j] = (inner.high[j] - outer.high[i]) + (inner.low[j] - outer.low[i])
                self.shared[j][i] = self.apart[i][j] == 0
                to_ends[i] = -self.apart[i][j]
            nearest_root(outer, to_ends, self.singular[j])

    cdef int halve(self, index side, double start, double width, index depth) except -1:
        """Integrate over the τ that are `start` to `start + width` from the end `side`."""
        cdef double rho = 1e3, sign = 1 - 2 * side
        cdef bint near_end = False, far_end = False
        cdef index j, count, n = self.degree
        for j in range(self.singular_count):
            if start == 0 and self.shared[j][side]:
                near_end = True
            elif depth == 0 and self.shared[j][1]:
                far_end = True
            else:
                rho = min(rho, bernstein(times(self.singular[j][side], sign) + start, width))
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
            count = n + <index>ceil(END_NODES * (self.half_digits / HALF_DIGITS) ** 2)
            self.add_interval(1 if far_end else side, 0, width, count, True)
        else:
            # On a short interval the polynomials act like ones of a lower degree.
            count = <index>ceil(
                n / 2.0 * fmin(2 * sqrt(width), 1)
                + self.half_digits / log(fmax(rho, LEAST_ELLIPSE))
            )
            self.add_interval(side, start, width, count + 1, False)
        return 0

    cdef int add_interval(
        self, index side, double start, double length, index count, bint graded
    ) except -1:
        cdef Rule* rule = gauss_rule(count)
        cdef index i, end
        cdef double tau[MOST_NODES]
        cdef double* weight = self.weights
        cdef double u, step
        cdef point moved
        self.count = count
        for i in range(count):
            u, weight[i] = (1 + rule.node[i]) / 2, rule.weight[i] * length / 2
            if graded:
                u, weight[i] = u * u * u * u, weight[i] * 4 * u * u * u
            end, step = side, start + u * length
            if step > 1:
                end, step = 1 - side, 2 - step
            step *= 1 - 2 * end
            tau[i], moved = 2 * end - 1 + step, step_from(&self.outer, end, step)
            self.ends[i], self.steps[i] = end, step
            self.to_ends[i][0] = self.apart[end][0] - moved
            self.to_ends[i][1] = self.apart[end][1] - moved
        interpolation(self.modes.rule, count, tau, weight, self.tests)
        return self.add_points(graded)

    cdef int add_points(self, bint graded) except -1:
        """Add the inner integrals from the interval's points, which may be `graded` to an end."""
        cdef index nodes = 0 if graded or self.same else self.plain_nodes()
        if nodes:
            self.add_plain(nodes)
        else:
            self.add_swapped()
        return 0

    cdef index plain_nodes(self) noexcept:
        """How many inner Gauss nodes the interval needs, or 0 if the point rule has fewer."""
        cdef index k, n = self.modes.count
        cdef double rho = 1e3, needed
        cdef point root[2]
        for k in range(ELLIPSE_SAMPLES):
            nearest_root(
                &self.inner, self.to_ends[k * (self.count - 1) // (ELLIPSE_SAMPLES - 1)], root
            )
            rho = min(rho, bernstein(root[0], 2))
        needed = n / 2.0 + HALF_DIGITS / (SAMPLED_SHARE * log(rho) + 1e-300)
        return padded(<index>needed + 1) if needed < fine_count(&self.inner, n) else 0

    cdef int add_plain(self, index nodes) except -1:
        """Add the interval's integrals by the inner Gauss rule of so many nodes."""
        cdef Rule* rule = gauss_rule(nodes)
        cdef Arc* a = &self.inner
        cdef index i, n = self.modes.count, width = self.modes.width
        cdef index side = a.root[1] < a.root[0]  # a corner, beside which distances are tiny
        cdef double step, sigma
        cdef point z
        if nodes != self.trial_count:
            self.trial_count = nodes
            for i in range(nodes):
                step = rule.node[i] - (2 * side - 1)
                z = step_from(a, side, step)
                self.trial.x[i], self.trial.y[i] = z.real, z.imag
                if self.kind == DOUBLE:
                    sigma = 2 * side - 1 + sigma_step(a, side, step)
                    z = times(chord_slope(a, sigma, sigma), sigma_slope(a, side, step))
                    self.trial.dx[i], self.trial.dy[i] = z.real, z.imag
        for i in range(self.count):
            z = self.to_ends[i][side]
            self.test.x[i], self.test.y[i] = -z.real, -z.imag
        kernel_tile(self.kind, 1, self.count, nodes, &self.test, &self.trial, self.rests)
        clear(self.tested, n * nodes)
        add_product(n, nodes, self.count, self.tests, 1, width, self.rests, nodes, self.tested,
                    nodes)
        add_product(n, n, nodes, self.tested, nodes, 1, self.modes.coarsening(rule), width,
                    self.out, width)
        return 0

    cdef void add_swapped(self) noexcept:
        """Add the interval's integrals by the point rule, to the sums of rests and of moments."""
        cdef index i, k, n = self.modes.count, width = self.modes.width, count = self.count
        cdef index nodes = fine_count(&self.inner, n)
        cdef double unused[MOST_NODES]
        cdef point moment
        cdef Swapped swapped
        cdef bint close = False, single = self.kind == SINGLE
        if not self.swapping:
            self.swapping = True
            set_fine_rule(&self.inner, n, &self.fine)
            clear(self.rest_sums, n * nodes)
            clear(self.moment_sums, n * width)
        for i in range(count):
            swapped.re = self.rests + i * nodes if single else &unused[0]
            swapped.im = &unused[0] if single else self.rests + i * nodes
            close |= swap_point(
                self.kind, &self.inner, &self.fine, self.to_ends[i], n, self.same and not single,
                &swapped,
            )
            for k in range(n):
                moment = swapped.moments[k]
                self.moments[i * width + k] = moment.real if single else moment.imag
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


cdef void nearest_root(Arc* a, const point* to_ends, point* tau_ends) noexcept:
    """Write ∓1 - τ₀, for about the nearest preimage of the point that has these `to_ends`."""
    cdef point quotient[MOST_COEFFICIENTS]
    cdef point ends[2]
    if not deflate(a, to_ends, quotient, ends):
        shrink(a, ends)
    principal_root(a, ends, tau_ends)


cdef inline void shrink(Arc* a, point* ends) noexcept:
    """Move a preimage that the chord gave toward the arc, as far as its bend may."""
    cdef point sigma = -1 - ends[0]
    if a.terms > 1:
        sigma = times(sigma, 1 / (1 + modulus(sigma * over(a.taylor[1], a.taylor[0]))))
    ends[0], ends[1] = -1 - sigma, 1 - sigma
