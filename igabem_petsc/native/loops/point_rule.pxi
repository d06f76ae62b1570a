# Integrals of the kernel times Legendre polynomials over an arc, from a point however close.
#
# This is singularity swapping, carried through the corner map. With z - x = (σ - σ₀) Q(σ) and
# σ - σ₀ = c Π (τ - τₖ), a product over the q roots of t^q, the kernels are
#
#     ln|z - x|     = ln|c Q| + Σ ln|τ - τₖ|
#     z' / (z - x)  = σ' Q' / Q + Σ 1 / (τ - τₖ)
#     1 / (z - x)   = -(Q - Q₀) / ((σ - σ₀) Q Q₀) + Σ 1 / (Q₀ σ'(τₖ) (τ - τₖ))
#
# The moments of a root close to [-1, 1] follow from the recurrence of the Legendre functions of
# the second kind. All the rest is smooth, and a fine Gauss rule takes it.

# A root is close if its distances from ±1 sum to less than this: the Bernstein ellipse ρ = 1.6.
# The recurrence loses a factor ρᵏ in moment k, and the fine rule converges like ρ to the -2N.
cdef double ROOT_ELLIPSE = 2.225

cdef struct FineRule:
    Rule* rule
    double sigma[MOST_NODES]
    double slope[MOST_NODES]  # dσ/dτ

cdef struct Swapped:
    double* re  # the smooth rest at the fine nodes
    double* im
    point moments[MOST_MODES + 1]  # of the close roots' terms


cdef inline index fine_count(Arc* a, index modes) noexcept:
    # 1.6⁻⁷⁰ is rounding. A point just outside Newton's zone has ln ρ = 0.75 / √q in τ.
    cdef index exact = <index>max(70.0, 48 * sqrt(a.power))
    return padded((modes // 2 + exact) // 2)


cdef void set_fine_rule(Arc* a, index modes, FineRule* fine) noexcept:
    cdef index j, side
    cdef double step
    fine.rule = gauss_rule(fine_count(a, modes))
    for j in range(fine.rule.count):
        side = fine.rule.node[j] > 0
        step = fine.rule.node[j] - (2 * side - 1)
        fine.sigma[j] = 2 * side - 1 + sigma_step(a, side, step)
        fine.slope[j] = sigma_slope(a, side, step)


cdef inline double* factors(FineRule* fine, bint dipole) noexcept:
    """The chain rule's dσ/dτ for a dipole, and else ones."""
    return &fine.slope[0] if dipole else &ONES[0]


cdef void add_root(
    int kind, const point* ends, point residue, index modes, point* moments
) noexcept:
    """Add the moments of ln|τ - τ₀| or of residue / (τ - τ₀), where `ends` are ∓1 - τ₀."""
    cdef point cauchy[MOST_MODES + 1]
    cdef point root = -1 - ends[0], turn = ends[1] * ends[0].conjugate()
    cdef double first = log(square(ends[0]))
    cdef index k
    cauchy[0] = at((log(square(ends[1])) - first) / 2, atan2(turn.imag, turn.real))
    cauchy[1] = 2 + root * cauchy[0]
    for k in range(1, modes):
        cauchy[k + 1] = times(root, RISE[k]) * cauchy[k] - times(cauchy[k - 1], FALL[k])
    if kind == SINGLE:
        moments[0].real += (ends[1] * cauchy[0]).real + first - 2
        for k in range(1, modes):
            moments[k].real += (cauchy[k - 1].real - cauchy[k + 1].real) / (2 * k + 1)
    else:
        for k in range(modes):
            moments[k] += residue * cauchy[k]


cdef bint swap_point(
    int kind, Arc* a, FineRule* fine, const point* to_ends, index modes, bint on_arc, Swapped* out
) noexcept:
    """Split the kernel for one point, and return whether any root was close.

    SINGLE writes real parts only; DOUBLE stands for z' / (z - x). With `on_arc` that leaves out
    the roots' terms, whose sum is real.
    """
    cdef point q[MOST_COEFFICIENTS]
    cdef point p[MOST_COEFFICIENTS]
    cdef point roots[MOST_POWER]
    cdef point residues[MOST_POWER]
    cdef point ends[2]
    cdef point tau_ends[2]
    cdef point t, turn = 1, residue = 1, sigma, at_root = 1
    cdef index k, terms = a.terms, count = fine.rule.count, far = 0
    cdef double factor = 1, half = (a.root[1] - a.root[0]) / 2, whole = 1
    cdef bint close = False, split = deflate(a, to_ends, q, ends)
    memset(out.moments, 0, modes * sizeof(point))
    if not split:
        q[0], terms = to_ends[0] - a.start, terms + 1
        memcpy(&q[1], a.taylor, a.terms * sizeof(point))
    if kind == DOUBLE:
        for k in range(1, terms):
            p[k - 1] = times(q[k], k)
    elif kind == CAUCHY and split:
        sigma, at_root = -1 - ends[0], q[terms - 1]
        for k in range(terms - 2, -1, -1):
            p[k], at_root = at_root, q[k] + sigma * at_root
        for k in range(terms - 1):
            p[k] = -over(p[k], at_root)
    elif kind == CAUCHY:
        memset(p, 0, terms * sizeof(point))
        p[0] = 1
    if split and not on_arc:
        t = principal_root(a, ends, tau_ends)
        if a.power > 1:
            whole = power_quotient(a.root[0], a.root[1], a.power)
            factor = power_quotient(half, 0, a.power) / whole
            turn = at(cos(2 * M_PI / a.power), sin(2 * M_PI / a.power))
        for k in range(a.power):
            if k:
                t *= turn
                tau_ends[0] = times(a.root[0] - t, 1 / half)
                tau_ends[1] = times(a.root[1] - t, 1 / half)
            if kind == CAUCHY:
                residue = over(whole, at_root * complex_quotient(t, t, a.power))
            if modulus(tau_ends[0]) + modulus(tau_ends[1]) < ROOT_ELLIPSE:
                add_root(kind, tau_ends, residue, modes, out.moments)
                close = True
            else:
                roots[far], residues[far] = -1 - tau_ends[0], residue
                far += 1
    if kind == SINGLE:
        log_rest(count, fine.sigma, fine.rule.node, terms, <double*>q, factor, far, <double*>roots,
                 out.re)
    else:
        rational_rest(
            count, fine.sigma, fine.rule.node, factors(fine, kind == DOUBLE), terms,
            <double*>p, <double*>q, far, <double*>roots, <double*>residues, out.re, out.im,
        )
    return close


cdef class Modes:
    """Between the n nodal values on a cell, its Legendre moments, and the fine rules' nodes."""

    cdef index count, width
    cdef Rule* rule
    cdef Scratch scratch
    cdef double* synthesis  # [k, j] = (k + ½) Pₖ(τⱼ): from moments to effective values
    cdef double* from_fine[MOST_NODES + 1]

    def __init__(self, index count):
        cdef index j, k
        cdef double values[MOST_MODES]
        if not 0 < count <= MOST_MODES:
            raise ValueError(f"a cell has 1 to {MOST_MODES} nodes, not {count}")
        self.count, self.width, self.rule = count, padded(count), gauss_rule(count)
        self.scratch = Scratch()
        self.synthesis = self.scratch.take(count * self.width)
        for j in range(count):
            legendre_values(self.rule.node[j], count, values)
            for k in range(count):
                self.synthesis[k * self.width + j] = (k + 0.5) * values[k]

    cdef double* coarsening(self, Rule* fine) except NULL:
        """[f, j] = w_f Lⱼ(τ_f) / wⱼ: from values at the fine nodes to effective values."""
        cdef index f, j
        cdef double* table = self.from_fine[fine.count]
        if table == NULL:
            table = self.from_fine[fine.count] = self.scratch.take(fine.count * self.width)
            interpolation(self.rule, fine.count, fine.node, fine.weight, table)
            for f in range(fine.count):
                for j in range(self.count):
                    table[f * self.width + j] /= self.rule.weight[j]
        return table


def point_rule(
    int kind, index nodes, ArcTable arcs, const index[:] inner, const point[:] high,
    const point[:] low,
):
    cdef Modes modes = Modes(nodes)
    cdef index i, j, part, row = modes.width
    cdef double rest[2][MOST_NODES]
    cdef double moments[MOST_MODES]
    cdef double* sums = modes.scratch.take(row)
    cdef point to_ends[2]
    cdef bint close
    cdef FineRule fine
    cdef Swapped swapped
    cdef Arc a
    result = np.zeros((inner.shape[0], nodes, 2))
    cdef double[:, :, ::1] out = result
    swapped.re, swapped.im = rest[0], rest[1]
    for i in range(inner.shape[0]):
        if i == 0 or inner[i] != inner[i - 1]:
            a = arcs.arc(inner[i])
            set_fine_rule(&a, nodes, &fine)
        for j in range(2):
            to_ends[j] = (a.high[j] - high[i]) + (a.low[j] - low[i])
        close = swap_point(kind, &a, &fine, to_ends, nodes, False, &swapped)
        for part in range(kind == DOUBLE, 1 + (kind != SINGLE)):  # real, imaginary or both
            clear(sums, row)
            add_product(1, nodes, fine.rule.count, rest[part], 0, 1, modes.coarsening(fine.rule),
                        row, sums, row)
            if close:
                for j in range(nodes):
                    moments[j] = swapped.moments[j].imag if part else swapped.moments[j].real
                add_product(1, nodes, nodes, moments, 0, 1, modes.synthesis, row, sums, row)
            for j in range(nodes):
                out[i, j, part] = sums[j]
    return result.view(complex)[..., 0] if kind == CAUCHY else result[..., int(kind == DOUBLE)]
