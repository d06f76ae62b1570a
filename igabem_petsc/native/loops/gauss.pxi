# Gauss–Legendre rules, each computed on first use by Newton's method on P_n.

cdef struct Rule:
    index count
    double node[MOST_NODES]
    double weight[MOST_NODES]
    double barycentric[MOST_NODES]

cdef Rule RULES[MOST_NODES + 1]
# P_{k+1} = RISE[k] x P_k - FALL[k] P_{k-1}
cdef double RISE[MOST_NODES + 1]
cdef double FALL[MOST_NODES + 1]
cdef double ONES[MOST_NODES]


cdef void set_constants() noexcept:
    cdef index k
    for k in range(MOST_NODES + 1):
        RISE[k], FALL[k] = (2.0 * k + 1) / (k + 1), k / (k + 1.0)
    for k in range(MOST_NODES):
        ONES[k] = 1


set_constants()


cdef void find_rule(index n, double* node, double* weight, double* barycentric) noexcept:
    cdef index i, k, _
    cdef long double x, value, before, slope = 1
    for i in range((n + 1) // 2):
        x = -cos(M_PI * (i + 0.75) / (n + 0.5))
        for _ in range(5):
            value, before = x, 1
            for k in range(1, n):
                value, before = ((2 * k + 1) * x * value - k * before) / (k + 1), value
            slope = n * (before - x * value) / (1 - x * x)
            x -= value / slope
        node[i], node[n - 1 - i] = x, -x
        weight[i] = weight[n - 1 - i] = 2 / ((1 - x * x) * slope * slope)
        barycentric[i] = 1 / slope
        barycentric[n - 1 - i] = (2 * (n % 2) - 1) / slope


cdef Rule* gauss_rule(index n) noexcept:
    cdef Rule* rule = &RULES[n]
    if not rule.count:
        find_rule(n, rule.node, rule.weight, rule.barycentric)
        rule.count = n
    return rule


cdef inline void legendre_values(double x, index count, double* out) noexcept:
    cdef index k
    cdef double value = 1, before = 0
    for k in range(count):
        out[k] = value
        value, before = RISE[k] * x * value - FALL[k] * before, value


cdef inline void interpolation(
    Rule* rule, index places, const double* place, const double* factor, double* out
) noexcept:
    """The rule's Lagrange polynomials at some places, times a factor each, in padded rows."""
    lagrange(places, place, factor, rule.count, rule.node, rule.barycentric, out)


def gauss_legendre(index n):
    cdef double[:, ::1] rule = np.empty((3, n))
    find_rule(n, &rule[0, 0], &rule[1, 0], &rule[2, 0])
    return np.array(rule[0]), np.array(rule[1])


def lagrange_values(index n, const double[::1] places):
    if not 0 < n <= MOST_NODES:
        raise ValueError(f"interpolation takes 1 to {MOST_NODES} nodes, not {n}")
    cdef index i, batch, count = places.shape[0]
    result = np.empty((count, padded(n)))
    cdef double[:, ::1] out = result
    for i in range(0, count, MOST_NODES):
        batch = min(count - i, <index>MOST_NODES)
        interpolation(gauss_rule(n), batch, &places[i], ONES, &out[i, 0])
    return result[:, :n]
