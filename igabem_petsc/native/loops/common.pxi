# Declarations and small helpers that all loops share.

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport M_PI, atan2, ceil, cos, fabs, fmax, fmin, log, pow, signbit, sin, sqrt
from libc.math cimport INFINITY, copysign, frexp, hypot, ldexp, rint
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv

import numpy as np

ctypedef Py_ssize_t index
ctypedef double complex point

cdef extern from "loops/simd.h" nogil:
    enum:
        LANES
        MOST_NODES
        MOST_TERMS
    index padded(index)
    void simd_logs(index, double*)
    void log_tile(index, index, double*, double*, double*, double*, double, double*)
    void double_tile(index, index, double*, double*, double*, double*, double*, double*, double*)
    void adjoint_tile(index, index, double*, double*, double*, double*, double*, double*, double*)
    void add_product(
        index, index, index, const double*, index, index, const double*, index, double*, index
    )
    void add_scaled(index, double, const double*, double*)
    double simd_dot(index, const double*, const double*)
    void polynomial(index, const double*, index, const double*, double*, double*)
    void log_rest(index, double*, double*, index, double*, double, index, double*, double*)
    void rational_rest(
        index, double*, double*, double*, index, double*, double*, index, double*, double*,
        double*, double*,
    )
    void lagrange(index, const double*, const double*, index, double*, double*, double*)
    void power_sums(index, double*, double*, double*, double*, index, double*)
    void power_series(index, double*, double*, index, const double*, double*, double*)
    void next_powers(index, double*, double*, double, double*, double*)
    void translate_columns(
        index, index, const double*, const double*, const double*, double, const double*, double*
    )
    void log_stretch(
        index, double*, double*, double*, double*, double*, double*, double, double, int, double*
    )

cdef enum:
    MOST_COEFFICIENTS = 66  # of a curve's Taylor series; a curve's degree is below 64
    MOST_POWER = 8  # of a corner map
    MOST_MODES = 64  # nodes of a cell

# The kernels between a test point x and a source point y, without their factor -1/2π.
cdef enum:
    SINGLE = 0  # ln(|x - y| / scale)
    DOUBLE = 1  # Im y' / (y - x)
    ADJOINT = 2  # Im x' / (x - y)
    CAUCHY = 3  # 1 / (y - x), for field points only

# Discs are admissible if their centres are this many larger radii, plus the smaller, apart.
# Interpolation on 18 nodes then reaches about 1e-14, and so do 26 terms of a multipole series.
cdef double SEPARATION = 2.8

ADMISSIBILITY, HIGHEST_POWER, LONGEST_EXPANSION = SEPARATION, MOST_POWER, MOST_TERMS
MOST_CELL_NODES = MOST_MODES


cdef inline point at(double x, double y) noexcept:
    cdef point z
    z.real, z.imag = x, y
    return z


cdef inline point times(point z, double factor) noexcept:
    return at(z.real * factor, z.imag * factor)


cdef inline double square(point z) noexcept:
    return z.real * z.real + z.imag * z.imag


cdef inline double modulus(point z) noexcept:
    return sqrt(square(z))


cdef inline point over(point a, point b) noexcept:
    return times(a * b.conjugate(), 1 / square(b))


cdef inline bint admissible(point apart, double one, double other, double margin) noexcept:
    cdef double least = SEPARATION * margin * max(one, other) + min(one, other)
    return square(apart) >= least * least


cdef inline void clear(double* values, index count) noexcept:
    memset(values, 0, count * sizeof(double))


cdef inline void transpose(
    index rows, index columns, const double* a, index a_row, double* b, index b_row
) noexcept:
    cdef index i, j
    for j in range(columns):
        for i in range(rows):
            b[j * b_row + i] = a[i * a_row + j]


cdef class Scratch:
    """Zeroed work arrays that live as long as this object."""

    cdef void** last  # each array starts with the address of the one before

    def __dealloc__(self):
        cdef void** array
        while self.last != NULL:
            array, self.last = self.last, <void**>self.last[0]
            PyMem_Free(array)

    cdef double* take(self, index count) except NULL:
        cdef void** array = <void**>PyMem_Calloc(count + 2 * LANES + 1, sizeof(double))
        if array == NULL:
            raise MemoryError(f"no memory for a work array of {count} numbers")
        array[0], self.last = self.last, array
        cdef double* start = <double*>array + 1
        # On a cache line, since a vector that straddles two is slow.
        return start + (-<index>start & 63) // sizeof(double)
