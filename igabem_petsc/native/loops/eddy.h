/* The innermost loops of the layers of a complex kernel that depends on the distance alone.

   It follows simd.h. A point pair yields LANES numbers: the real parts of the four integrands
       G,   G a.b,   -H (d x b) / |d|^2,   H (d x a) / |d|^2,
   and then their imaginary parts. Here d = y - x, a and b are the tangents at x and y, and
   H = -r dG/dr. */

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif
#define IN const double *__restrict
#define OUT double *__restrict

#define RADIAL_BATCH 1024 /* points in one call */
#define WORK (RADIAL_BATCH + 40) /* arrays a power of two apart would evict each other */
#define RADIAL_MODES 16   /* Legendre polynomials on an element */
#define TABLE_TERMS 10    /* of the polynomial in a bin */
#define TABLE_BITS 3      /* an octave has 2^this bins */
#define SHORT_SERIES 6    /* terms that reach rounding below SHORT_RANGE */
#define SHORT_RANGE 1e-3

/* Re G, Im G, Re H and Im H as functions of x = scale r^2. Below 1 they are the sums of
   (series[k][0] ln x + series[k][1]) x^k, from there on a polynomial in each bin, and then zero. */
typedef struct {
    double scale;
    index_t terms, bins;
    const double *series, *table;
} Radial;

INLINE void radial_value(const Radial *kernel, double x, double log_x, OUT value) {
    double sum[8] = {0};
    if (x < 1) {
        index_t terms = kernel->terms;
        if (x < SHORT_RANGE && terms > SHORT_SERIES) terms = SHORT_SERIES;
        for (index_t k = terms - 1; k >= 0; k--) {
#pragma omp simd
            for (int c = 0; c < 8; c++) sum[c] = sum[c] * x + kernel->series[8 * k + c];
        }
#pragma omp simd
        for (int c = 0; c < 4; c++) value[c] = sum[c] * log_x + sum[4 + c];
        return;
    }
    /* The exponent and the leading bits of x are its bin, and the other bits its place there. */
    const uint64_t one = 0x3ff0000000000000;
    uint64_t bits;
    double place;
    memcpy(&bits, &x, 8);
    index_t bin = (bits - one) >> (52 - TABLE_BITS);
    bits = ((bits << TABLE_BITS) & 0x000fffffffffffff) | one;
    memcpy(&place, &bits, 8);
    place = 2 * place - 3;
    if (bin < kernel->bins) {
        const double *row = kernel->table + 4 * TABLE_TERMS * bin;
        for (int k = TABLE_TERMS - 2; k >= 0; k -= 2) {
#pragma omp simd
            for (int c = 0; c < 8; c++) sum[c] = sum[c] * (place * place) + row[4 * k + c];
        }
    }
#pragma omp simd
    for (int c = 0; c < 4; c++) value[c] = sum[c] + sum[4 + c] * place;
}

INLINE void integrands(const Radial *kernel, index_t count, IN dx, IN dy, IN ax, IN ay, IN bx,
                       IN by, OUT out) {
    double x[WORK], log_x[WORK], dot[WORK];
    double at_y[WORK], at_x[WORK], scale = kernel->scale;
    for (index_t j = 0; j < ((count + 3) & -4); j++) {
        double square = dx[j] * dx[j] + dy[j] * dy[j] + 1e-300, inverse = 1 / square;
        x[j] = square * scale;
        log_x[j] = vector_log(x[j]);
        dot[j] = ax[j] * bx[j] + ay[j] * by[j];
        at_y[j] = (dy[j] * bx[j] - dx[j] * by[j]) * inverse;
        at_x[j] = (dx[j] * ay[j] - dy[j] * ax[j]) * inverse;
    }
    if (kernel->terms == 1) { /* Laplace's, which is real */
        const double of_log = kernel->series[0], pole = kernel->series[6];
        for (index_t j = 0; j < count; j++, out += LANES) {
            out[0] = of_log * log_x[j], out[2] = pole * at_y[j], out[3] = pole * at_x[j];
            out[1] = out[4] = out[5] = out[6] = out[7] = 0;
        }
        return;
    }
    /* Two loops, so that the long sums of several points can overlap. */
    for (index_t j = 0; j < count; j++) radial_value(kernel, x[j], log_x[j], out + LANES * j);
    for (index_t j = 0; j < count; j++, out += LANES) {
        const double g[2] = {out[0], out[1]}, h[2] = {out[2], out[3]};
        for (int part = 0; part < 2; part++) {
            out[4 * part] = g[part];
            out[4 * part + 1] = g[part] * dot[j];
            out[4 * part + 2] = h[part] * at_y[j];
            out[4 * part + 3] = h[part] * at_x[j];
        }
    }
}

/* For the arc z = sum taylor[k] t^(k + 1): z(base + offset) - z(base), and the tangent there. */
INLINE void arc_chords(index_t count, IN offset, double base, index_t terms, IN taylorz, OUT x,
                       OUT y, OUT tx, OUT ty) {
    double re = taylorz[2 * terms - 2], im = taylorz[2 * terms - 1];
    for (index_t j = 0; j < count; j++) {
        x[j] = re * offset[j], y[j] = im * offset[j];
        tx[j] = terms * re, ty[j] = terms * im;
    }
    for (index_t k = terms - 2; k >= 0; k--) {
        re = re * base + taylorz[2 * k];
        im = im * base + taylorz[2 * k + 1];
        for (index_t j = 0; j < count; j++) {
            double t = base + offset[j];
            x[j] = x[j] * t + re * offset[j];
            y[j] = y[j] * t + im * offset[j];
            tx[j] = tx[j] * t + (k + 1) * taylorz[2 * k];
            ty[j] = ty[j] * t + (k + 1) * taylorz[2 * k + 1];
        }
    }
}

/* out[m] = the integrands times P_m, summed over a rule on one arc, for one point x with the
   tangent a. The rule's places are base + offset, and z(base) - x = d. */
CLONED static void radial_row(const Radial *kernel, index_t count, IN offset, IN weight,
                              double base, index_t terms, IN taylorz, IN dz, IN az, index_t modes,
                              OUT out) {
    double dx[WORK], dy[WORK], ax[WORK], ay[WORK];
    double bx[WORK], by[WORK], values[LANES * WORK];
    double legendre[RADIAL_MODES * WORK];
    index_t width = (count + 3) & -4;
    arc_chords(width, offset, base, terms, taylorz, dx, dy, bx, by);
    for (index_t j = 0; j < width; j++) {
        dx[j] += dz[0], dy[j] += dz[1], ax[j] = az[0], ay[j] = az[1];
        legendre[j] = weight[j];
        legendre[width + j] = weight[j] * (base + offset[j]);
    }
    for (index_t m = 1; m + 1 < modes; m++) {
        double *row = legendre + m * width, rise = (2. * m + 1) / (m + 1), fall = rise - 1;
#pragma omp simd
        for (index_t j = 0; j < width; j++)
            row[width + j] = rise * (base + offset[j]) * row[j] - fall * row[j - width];
    }
    integrands(kernel, count, dx, dy, ax, ay, bx, by, values);
    memset(out, 0, modes * LANES * sizeof(double));
    add_product(modes, LANES, count, legendre, width, 1, values, LANES, out, LANES);
}

/* out[i, j] = the integrands between the places s_i and t_j of two arcs with centres d apart. */
CLONED static void radial_tile(const Radial *kernel, index_t rows, IN s, index_t row_terms,
                               IN row_taylorz, index_t columns, IN t, index_t column_terms,
                               IN column_taylorz, IN dz, OUT out) {
    double dx[WORK], dy[WORK], ax[WORK], ay[WORK];
    double bx[WORK], by[WORK], a[4][MOST_NODES], b[4][MOST_NODES];
    index_t width = (columns + 3) & -4;
    arc_chords((rows + 3) & -4, s, 0, row_terms, row_taylorz, a[0], a[1], a[2], a[3]);
    arc_chords(width, t, 0, column_terms, column_taylorz, b[0], b[1], b[2], b[3]);
    for (index_t i = 0; i < rows; i++)
        for (index_t first = 0; first < width; first += 4) {
#pragma omp simd
            for (index_t j = first; j < first + 4; j++) {
                index_t k = i * columns + j;
                dx[k] = dz[0] + b[0][j] - a[0][i], dy[k] = dz[1] + b[1][j] - a[1][i];
                ax[k] = a[2][i], ay[k] = a[3][i], bx[k] = b[2][j], by[k] = b[3][j];
            }
        }
    for (index_t k = rows * columns; k & 3; k++) dx[k] = dy[k] = ax[k] = ay[k] = bx[k] = by[k] = 1;
    integrands(kernel, rows * columns, dx, dy, ax, ay, bx, by, out);
}

#undef WORK
#undef IN
#undef OUT
#undef INLINE
