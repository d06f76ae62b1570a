# Gauss–Legendre rules, each computed on first use by Newton's method on P_n.

cdef struct Rule:
    index count
    double node[MOST_NODES]
    double weight[MOST_NODES]
    double barycentric[MOST_NODES]

cdef index NEWTON_STEPS = 5  # the first guess has two digits, and each step doubles them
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


cdef TwoDouble newton_step(index n, TwoDouble x, TwoDouble* slope) noexcept:
    """x - P_n(x) / P_n'(x). The slope P_n' = n (P_{n-1} - x P_n) / (1 - x²) is written too."""
    cdef index k
    cdef TwoDouble value = x, before = two_double(1), following
    for k in range(1, n):
        following = two_scaled(two_product(x, value), 2 * k + 1)
        following = two_difference(following, two_scaled(before, k))
        before = value
        value = two_quotient(following, two_double(k + 1))
    slope[0] = two_scaled(two_difference(before, two_product(x, value)), n)
    slope[0] = two_quotient(slope[0], one_less_square(x))
    return two_difference(x, two_quotient(value, slope[0]))


cdef inline TwoDouble one_less_square(TwoDouble x) noexcept:
    return two_difference(two_double(1), two_product(x, x))


cdef void find_rule(index n, double* node, double* weight, double* barycentric) noexcept:
    """In plain doubles, the weights 2 / ((1 - x²) P_n'²) near ±1 would lose up to three digits."""
    cdef index i, _
    cdef TwoDouble x, slope, divisor
    for i in range((n + 1) // 2):
        x = two_double(-cos(M_PI * (i + 0.75) / (n + 0.5)))
        for _ in range(NEWTON_STEPS):
            x = newton_step(n, x, &slope)
        node[i], node[n - 1 - i] = x.high, -x.high
        divisor = two_product(one_less_square(x), two_product(slope, slope))
        weight[i] = weight[n - 1 - i] = two_quotient(two_double(2), divisor).high
        barycentric[i] = two_quotient(two_double(1), slope).high
        barycentric[n - 1 - i] = (2 * (n % 2) - 1) * barycentric[i]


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
