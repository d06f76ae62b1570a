/* The innermost loops, in a form that compilers turn into vector instructions.

   On x86-64 with glibc each is compiled for AVX-512, for AVX2 and for any processor, and the
   loader picks one. Complex numbers are split into arrays of real and of imaginary parts, or,
   where a name ends in `z`, interleaved. Arrays along which a loop vectorises are padded to a
   multiple of LANES, and the results in the padding mean nothing. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(IGABEM_NO_CLONES)
#if !defined(__clang__) && __GNUC__ >= 12
#define CLONED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif !defined(__clang__) || __clang_major__ >= 15
#define CLONED __attribute__((target_clones("avx512f", "avx2", "default")))
#endif
#endif
#ifndef CLONED
#define CLONED
#endif
#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif
#define IN const double *__restrict
#define OUT double *__restrict

#define LANES 8         /* doubles in the widest vector */
#define MOST_NODES 128  /* of any one Gauss rule */
#define MOST_TERMS 32   /* of a multipole expansion */

typedef ptrdiff_t index_t;

INLINE index_t padded(index_t count) { return (count + LANES - 1) & -LANES; }

/* ln x = e ln 2 + 2 atanh((m - 1) / (m + 1)) for x = 2^e m, to about two units in the last place.
   It is meant for positive normal numbers; zero gives about -709. */
INLINE double vector_log(double x) {
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    uint64_t bits, high;
    double exponent, mantissa;
    memcpy(&bits, &x, 8);
    bits += one - root_half;                  /* so that m lies in [1/sqrt 2, sqrt 2) */
    high = (bits >> 52) | 0x4330000000000000; /* AVX2 cannot convert 64-bit integers */
    memcpy(&exponent, &high, 8);
    bits = (bits & 0x000fffffffffffff) + root_half;
    memcpy(&mantissa, &bits, 8);
    double s = (mantissa - 1) / (mantissa + 1), s2 = s * s, s4 = s2 * s2;
    double even = 2 + s4 * (2. / 5 + s4 * (2. / 9 + s4 * (2. / 13 + s4 * (2. / 17))));
    double odd = 2. / 3 + s4 * (2. / 7 + s4 * (2. / 11 + s4 * (2. / 15 + s4 * (2. / 19))));
    return (exponent - (4503599627370496.0 + 1023)) * 0.6931471805599453 + s * (even + s2 * odd);
}

/* The logarithms of any number of values, in place. */
CLONED static void simd_logs(index_t count, OUT values) {
    for (index_t j = 0; j < count; j++) values[j] = vector_log(values[j]);
}

/* out[i, j] = ln(|w_j - z_i| / scale) for z = x + iy and w = u + iv. */
CLONED static void log_tile(index_t rows, index_t columns, IN x, IN y, IN u, IN v, double scale,
                            OUT out) {
    double factor = 1 / (scale * scale);
    columns = padded(columns);
    for (index_t i = 0; i < rows; i++)
        for (index_t j = 0; j < columns; j++) {
            double dx = u[j] - x[i], dy = v[j] - y[i];
            out[i * columns + j] = 0.5 * vector_log((dx * dx + dy * dy) * factor);
        }
}

/* out[i, j] = Im t_j / (w_j - z_i) for the tangents t = a + ib of the columns. */
CLONED static void double_tile(index_t rows, index_t columns, IN x, IN y, IN u, IN v, IN a, IN b,
                               OUT out) {
    columns = padded(columns);
    for (index_t i = 0; i < rows; i++)
        for (index_t j = 0; j < columns; j++) {
            double dx = u[j] - x[i], dy = v[j] - y[i];
            out[i * columns + j] = (b[j] * dx - a[j] * dy) / (dx * dx + dy * dy);
        }
}

/* out[i, j] = Im t_i / (z_i - w_j) for the tangents t = a + ib of the rows. */
CLONED static void adjoint_tile(index_t rows, index_t columns, IN x, IN y, IN u, IN v, IN a, IN b,
                                OUT out) {
    columns = padded(columns);
    for (index_t i = 0; i < rows; i++)
        for (index_t j = 0; j < columns; j++) {
            double dx = u[j] - x[i], dy = v[j] - y[i];
            out[i * columns + j] = (a[i] * dy - b[i] * dx) / (dx * dx + dy * dy);
        }
}

/* C += A B for small matrices. A has any strides; B and C have contiguous, padded rows. */
#ifdef __GNUC__
typedef double four __attribute__((vector_size(32), aligned(8), may_alias));

INLINE void product_rows(const int rows, index_t columns, index_t inner, const double *a,
                         index_t a_row, index_t a_inner, const double *b, index_t b_row, double *c,
                         index_t c_row) {
    for (index_t j = 0; j < columns; j += LANES) {
        four left[4], right[4];
        for (int i = 0; i < rows; i++) {
            left[i] = *(four *)(c + i * c_row + j);
            right[i] = *(four *)(c + i * c_row + j + 4);
        }
        for (index_t k = 0; k < inner; k++) {
            four first = *(const four *)(b + k * b_row + j);
            four second = *(const four *)(b + k * b_row + j + 4);
            for (int i = 0; i < rows; i++) {
                left[i] += a[i * a_row + k * a_inner] * first;
                right[i] += a[i * a_row + k * a_inner] * second;
            }
        }
        for (int i = 0; i < rows; i++) {
            *(four *)(c + i * c_row + j) = left[i];
            *(four *)(c + i * c_row + j + 4) = right[i];
        }
    }
}
#else
INLINE void product_rows(const int rows, index_t columns, index_t inner, const double *a,
                         index_t a_row, index_t a_inner, const double *b, index_t b_row, double *c,
                         index_t c_row) {
    for (int i = 0; i < rows; i++)
        for (index_t k = 0; k < inner; k++)
            for (index_t j = 0; j < padded(columns); j++)
                c[i * c_row + j] += a[i * a_row + k * a_inner] * b[k * b_row + j];
}
#endif

CLONED static void add_product(index_t rows, index_t columns, index_t inner, const double *a,
                               index_t a_row, index_t a_inner, const double *b, index_t b_row,
                               double *c, index_t c_row) {
    for (; rows >= 4; rows -= 4, a += 4 * a_row, c += 4 * c_row)
        product_rows(4, columns, inner, a, a_row, a_inner, b, b_row, c, c_row);
    if (rows == 3) product_rows(3, columns, inner, a, a_row, a_inner, b, b_row, c, c_row);
    if (rows == 2) product_rows(2, columns, inner, a, a_row, a_inner, b, b_row, c, c_row);
    if (rows == 1) product_rows(1, columns, inner, a, a_row, a_inner, b, b_row, c, c_row);
}

/* y += factor x, for any count. */
CLONED static void add_scaled(index_t count, double factor, IN x, OUT y) {
    for (index_t j = 0; j < count; j++) y[j] += factor * x[j];
}

/* The sum of x y, which takes in the padding. */
CLONED static double simd_dot(index_t count, IN x, IN y) {
    double sums[LANES] = {0}, total = 0;
    for (index_t j = 0; j < count; j += LANES)
        for (int lane = 0; lane < LANES; lane++) sums[lane] += x[j + lane] * y[j + lane];
    for (int lane = 0; lane < LANES; lane++) total += sums[lane];
    return total;
}

INLINE void horner(index_t count, IN place, index_t terms, IN cz, OUT re, OUT im) {
    count = padded(count);
    for (index_t j = 0; j < count; j++) re[j] = im[j] = 0;
    for (index_t k = terms - 1; k >= 0; k--)
        for (index_t j = 0; j < count; j++) {
            re[j] = re[j] * place[j] + cz[2 * k];
            im[j] = im[j] * place[j] + cz[2 * k + 1];
        }
}

/* A polynomial with complex coefficients, from the constant up, at real places. */
CLONED static void polynomial(index_t count, IN place, index_t terms, IN cz, OUT re, OUT im) {
    horner(count, place, terms, cz, re, im);
}

/* ln|factor Q(sigma) prod (tau - root)| at the nodes (sigma, tau). */
CLONED static void log_rest(index_t count, IN sigma, IN tau, index_t terms, IN qz, double factor,
                            index_t roots, IN rootz, OUT out) {
    double re[MOST_NODES], im[MOST_NODES];
    count = padded(count);
    horner(count, sigma, terms, qz, re, im);
    for (index_t j = 0; j < count; j++) out[j] = factor * factor;
    for (index_t k = 0; k < roots; k++)
        for (index_t j = 0; j < count; j++) {
            double dx = tau[j] - rootz[2 * k], dy = rootz[2 * k + 1];
            out[j] *= dx * dx + dy * dy;
        }
    for (index_t j = 0; j < count; j++)
        out[j] = 0.5 * vector_log(out[j] * (re[j] * re[j] + im[j] * im[j]));
}

/* factor P(sigma) / Q(sigma) + sum residue / (tau - root) at the nodes; P is one term shorter. */
CLONED static void rational_rest(index_t count, IN sigma, IN tau, IN factor, index_t terms, IN pz,
                                 IN qz, index_t roots, IN rootz, IN residuez, OUT re, OUT im) {
    double a[MOST_NODES], b[MOST_NODES];
    count = padded(count);
    horner(count, sigma, terms, qz, a, b);
    horner(count, sigma, terms - 1, pz, re, im);
    for (index_t j = 0; j < count; j++) {
        double scale = factor[j] / (a[j] * a[j] + b[j] * b[j]), x = re[j], y = im[j];
        re[j] = (x * a[j] + y * b[j]) * scale;
        im[j] = (y * a[j] - x * b[j]) * scale;
    }
    for (index_t k = 0; k < roots; k++)
        for (index_t j = 0; j < count; j++) {
            double dx = tau[j] - rootz[2 * k], dy = -rootz[2 * k + 1];
            double scale = 1 / (dx * dx + dy * dy), x = residuez[2 * k], y = residuez[2 * k + 1];
            re[j] += (x * dx + y * dy) * scale;
            im[j] += (y * dx - x * dy) * scale;
        }
}

/* out[i, j] = factor_i L_j(place_i) by the barycentric formula. The weights' padding is zero. */
CLONED static void lagrange(index_t places, IN place, IN factor, index_t count, IN node, IN weight,
                            OUT out) {
    count = padded(count);
    for (index_t i = 0; i < places; i++, out += count) {
        double sums[LANES] = {0}, total = 0;
        /* The shift is lost in any difference but zero, where it makes that node's term rule. */
        for (index_t j = 0; j < count; j++) out[j] = weight[j] / ((place[i] - node[j]) + 1e-100);
        for (index_t j = 0; j < count; j += LANES)
            for (int lane = 0; lane < LANES; lane++) sums[lane] += out[j + lane];
        for (int lane = 0; lane < LANES; lane++) total += sums[lane];
        total = factor[i] / total;
        for (index_t j = 0; j < count; j++) out[j] *= total;
    }
}

/* outz[k] = sum_j s_j z_j^k for z = x + iy. It overwrites s = a + ib, whose padding is zero. */
CLONED static void power_sums(index_t count, IN x, IN y, OUT a, OUT b, index_t terms, OUT outz) {
    double re[MOST_TERMS][LANES], im[MOST_TERMS][LANES];
    for (index_t k = 0; k < terms; k++) {
        double p[LANES] = {0}, q[LANES] = {0};
        for (index_t j = 0; j < count; j += LANES) {
#pragma omp simd
            for (int lane = 0; lane < LANES; lane++) {
                double s = a[j + lane], t = b[j + lane];
                p[lane] += s;
                q[lane] += t;
                a[j + lane] = s * x[j + lane] - t * y[j + lane];
                b[j + lane] = s * y[j + lane] + t * x[j + lane];
            }
        }
        memcpy(re[k], p, sizeof p);
        memcpy(im[k], q, sizeof q);
    }
    for (index_t k = 0; k < terms; k++) {
        const double *p = re[k], *q = im[k];
        outz[2 * k] = ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]));
        outz[2 * k + 1] = ((q[0] + q[4]) + (q[2] + q[6])) + ((q[1] + q[5]) + (q[3] + q[7]));
    }
}

/* A polynomial with complex coefficients at the complex places x + iy. */
CLONED static void power_series(index_t count, IN x, IN y, index_t terms, IN cz, OUT re, OUT im) {
    count = padded(count);
    for (index_t j = 0; j < count; j++) re[j] = im[j] = 0;
    for (index_t k = terms - 1; k >= 0; k--)
        for (index_t j = 0; j < count; j++) {
            double s = re[j], t = im[j];
            re[j] = s * x[j] - t * y[j] + cz[2 * k];
            im[j] = s * y[j] + t * x[j] + cz[2 * k + 1];
        }
}

/* factor (x + iy) w, where w and the result hold `count` real parts and then the imaginary ones. */
CLONED static void next_powers(index_t count, IN x, IN y, double factor, IN w, OUT out) {
    for (index_t j = 0; j < count; j++) {
        out[j] = factor * (w[j] * x[j] - w[count + j] * y[j]);
        out[count + j] = factor * (w[j] * y[j] + w[count + j] * x[j]);
    }
}

/* The powers of z from the 0th on, up to a multiple of four. */
INLINE void powers_of(index_t width, IN z, OUT re, OUT im) {
    double x = z[0] * z[0] - z[1] * z[1], y = 2 * z[0] * z[1];
    double s = x * x - y * y, t = 2 * x * y;
    double a[4] = {1, z[0], x, x * z[0] - y * z[1]}, b[4] = {0, z[1], y, x * z[1] + y * z[0]};
    for (index_t k = 0; k < width; k += 4) {
#pragma omp simd
        for (int j = 0; j < 4; j++) {
            double p = re[k + j] = a[j], q = im[k + j] = b[j];
            a[j] = p * s - q * t;
            b[j] = p * t + q * s;
        }
    }
}

/* u + iv = (x + iy) M, for `count` vectors' worth of M's columns. The sums stay in registers. */
#ifdef __GNUC__
INLINE void mix(const int count, index_t terms, IN matrix, IN x, IN y, OUT u, OUT v) {
    four re[6], im[6];
    for (int j = 0; j < count; j++) re[j] = im[j] = (four){0, 0, 0, 0};
    for (index_t k = 0; k < terms; k++)
#pragma GCC unroll 6
        for (int j = 0; j < count; j++) {
            four row = *(const four *)(matrix + k * MOST_TERMS + 4 * j);
            re[j] += x[k] * row;
            im[j] += y[k] * row;
        }
    for (int j = 0; j < count; j++) *(four *)(u + 4 * j) = re[j], *(four *)(v + 4 * j) = im[j];
}
#else
INLINE void mix(const int count, index_t terms, IN matrix, IN x, IN y, OUT u, OUT v) {
    for (int j = 0; j < 4 * count; j++) u[j] = v[j] = 0;
    for (index_t k = 0; k < terms; k++)
        for (int j = 0; j < 4 * count; j++) {
            u[j] += x[k] * matrix[k * MOST_TERMS + j];
            v[j] += y[k] * matrix[k * MOST_TERMS + j];
        }
}
#endif

INLINE int all_zero(index_t count, IN values) {
    uint64_t bits, any = 0;
    for (index_t j = 0; j < count; j++) memcpy(&bits, values + j, 8), any |= bits;
    return !(any << 1); /* without the signs */
}

/* For several expansions a and b, add after^l sum_k matrix[k, l] before^k a_k to each b_l, and
   `shift` Re a_0 to b_0. The matrix has rows of MOST_TERMS. An expansion of zeros costs nothing. */
CLONED static void translate_columns(index_t terms, index_t columns, IN matrix, IN beforez,
                                     IN afterz, double shift, IN az, OUT bz) {
    double p[MOST_TERMS], q[MOST_TERMS], s[MOST_TERMS], t[MOST_TERMS];
    double x[MOST_TERMS], y[MOST_TERMS], u[MOST_TERMS], v[MOST_TERMS];
    index_t vectors = (terms + 3) / 4;
    powers_of(4 * vectors, beforez, p, q);
    powers_of(4 * vectors, afterz, s, t);
    for (; columns; columns--, az += 2 * terms, bz += 2 * terms) {
        if (az[2] == 0 && all_zero(2 * terms, az)) continue;
        for (index_t k = 0; k < terms; k++) {
            x[k] = az[2 * k] * p[k] - az[2 * k + 1] * q[k];
            y[k] = az[2 * k] * q[k] + az[2 * k + 1] * p[k];
        }
        index_t done = vectors > 6 ? 4 : 0;
        if (done) mix(4, terms, matrix, x, y, u, v);
#define REST(count) \
    if (vectors - done == count) mix(count, terms, matrix + 4 * done, x, y, u + 4 * done, v + 4 * done);
        REST(1) REST(2) REST(3) REST(4) REST(5) REST(6)
#undef REST
        for (index_t k = 0; k < terms; k++) {
            bz[2 * k] += u[k] * s[k] - v[k] * t[k];
            bz[2 * k + 1] += u[k] * t[k] + v[k] * s[k];
        }
        bz[0] += shift * az[0];
    }
}

/* ln(r^2 / (chord / half)^2) from the point and parameter `at` to many, for the paper's kernel.
   A point is (x, y) plus its rounding error (u, v). The chord is the difference of the parameters
   in [a, b], or on a `loop` that of the circle of length b - a. */
CLONED static void log_stretch(index_t count, IN x, IN y, IN u, IN v, IN t, IN at, double a,
                               double b, int loop, OUT out) {
    double half = (b - a) / 2, frequency = 3.141592653589793 / (b - a), s = at[4];
    for (index_t j = 0; j < count; j++) out[j] = t[j] - s;
    if (loop)
        for (index_t j = 0; j < count; j++) {
            double behind = (t[j] - b) + (a - s), ahead = (t[j] - a) + (b - s);
            double apart = out[j] > half ? behind : out[j] < -half ? ahead : out[j];
            double square = apart * frequency * apart * frequency, sinc = 1;
#pragma GCC unroll 11
            for (int k = 11; k > 0; k--) sinc = 1 - sinc * square * (1. / (2 * k * (2 * k + 1)));
            out[j] = apart * sinc;
        }
    for (index_t j = 0; j < count; j++) {
        double dx = (x[j] - at[0]) + (u[j] - at[2]), dy = (y[j] - at[1]) + (v[j] - at[3]);
        out[j] = (dx * dx + dy * dy) * (half * half) / (out[j] * out[j]);
    }
    for (index_t j = 0; j < count; j++) out[j] = vector_log(out[j]);
}

#undef IN
#undef OUT
#undef INLINE
