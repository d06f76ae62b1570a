# Numbers held as the sum of two doubles, which gives about 30 digits on every processor.
#
# They are built on Knuth's exact sum and on the exact product by a fused multiply-add. C's wider
# floating type is no substitute: on some processors it is a plain double.

from libc.math cimport fma


cdef struct TwoDouble:
    double high  # the number, rounded
    double low  # what that rounding left out


cdef inline TwoDouble two_double(double a) noexcept:
    return TwoDouble(a, 0)


cdef inline TwoDouble exact_sum(double a, double b) noexcept:
    cdef double total = a + b
    cdef double part_of_b = total - a
    return TwoDouble(total, (a - (total - part_of_b)) + (b - part_of_b))


cdef inline TwoDouble two_sum(TwoDouble a, TwoDouble b) noexcept:
    """a + b, with an error of about 1e-32 times the larger of them."""
    cdef TwoDouble total = exact_sum(a.high, b.high)
    return exact_sum(total.high, total.low + (a.low + b.low))


cdef inline TwoDouble two_difference(TwoDouble a, TwoDouble b) noexcept:
    return two_sum(a, TwoDouble(-b.high, -b.low))


cdef inline TwoDouble two_product(TwoDouble a, TwoDouble b) noexcept:
    cdef double product = a.high * b.high
    cdef double error = fma(a.high, b.high, -product)
    return exact_sum(product, error + (a.high * b.low + a.low * b.high))


cdef inline TwoDouble two_scaled(TwoDouble a, double factor) noexcept:
    return two_product(a, two_double(factor))


cdef inline TwoDouble two_quotient(TwoDouble a, TwoDouble b) noexcept:
    cdef double quotient = a.high / b.high
    cdef TwoDouble remainder = two_difference(a, two_scaled(b, quotient))
    return exact_sum(quotient, remainder.high / b.high)


cdef inline TwoDouble two_polynomial(index count, const TwoDouble* c, double x) noexcept:
    """The sum of c[k] x^k over k < count, by Horner's rule."""
    cdef index k
    cdef TwoDouble value = c[count - 1]
    for k in range(count - 2, -1, -1):
        value = two_sum(two_scaled(value, x), c[k])
    return value
