/* The vector loops of the paper's moments and rules. It builds on simd.h. */

#define BLOCK_ROWS 32 /* matrix rows worked on side by side: their sums fill a few registers */
#define SERIES_TERMS 15 /* of a moment's series, after the constant; they reach rounding at 1/8 */

/* The moments' series c[0] + integral ln|x| + sum c[k] (radius y / x)^k at one target, where x and
   y are its two halves times the functions' phases. `table` has rows of `stride`, and holds two
   phases, the radius, the integral and c. */
CLONED static void log_series(index_t count, const double *__restrict target,
                              const double *__restrict table, index_t stride,
                              double *__restrict out) {
    const double *c = table + 4 * stride;
    for (index_t j = 0; j < count; j++) {
        double x = target[0] * table[j] + target[1] * table[stride + j];
        double y = target[2] * table[j] + target[3] * table[stride + j];
        double ratio = y * table[2 * stride + j] / x, square = ratio * ratio;
        double odd = c[SERIES_TERMS * stride + j], even = c[(SERIES_TERMS - 1) * stride + j];
#pragma GCC unroll 8
        for (int k = SERIES_TERMS - 2; k > 0; k -= 2) { /* two short chains, not one long one */
            odd = odd * square + c[k * stride + j];
            even = even * square + c[(k - 1) * stride + j];
        }
        out[j] = odd * ratio + even + table[3 * stride + j] * vector_log(x < 0 ? -x : x);
    }
}

/* Explicit vectors, since with plain arrays GCC interleaves two terms and then gathers them. */
#ifdef __GNUC__
typedef four piece;
#else
typedef double piece;
#endif
#define PIECES ((int)(BLOCK_ROWS * sizeof(double) / sizeof(piece)))
#define EACH_PIECE for (int j = 0; j < PIECES; j++)

/* out += A dense for a CSR matrix A. Both arrays have rows of `width`, a multiple of BLOCK_ROWS. */
CLONED static void add_sparse_product(index_t rows, const index_t *starts, const index_t *indices,
                                      const double *entries, index_t width, const double *dense,
                                      double *out) {
    for (index_t i = 0; i < rows; i++)
        for (index_t first = 0; first < width; first += BLOCK_ROWS) {
            piece sums[PIECES], *row = (piece *)(out + i * width + first);
            EACH_PIECE sums[j] = row[j];
            for (index_t k = starts[i]; k < starts[i + 1]; k++) {
                const piece *term = (const piece *)(dense + indices[k] * width + first);
                EACH_PIECE sums[j] += entries[k] * term[j];
            }
            EACH_PIECE row[j] = sums[j];
        }
}

/* x = (L L^T)^-1 x for x (size, BLOCK_ROWS), where factor[i * bands + k] is L[i + k, i]. */
CLONED static void band_solve(index_t size, index_t bands, const double *factor, double *x) {
    for (index_t i = 0; i < size; i++) {
        piece sums[PIECES], *row = (piece *)(x + i * BLOCK_ROWS);
        double inverse = 1 / factor[i * bands];
        EACH_PIECE sums[j] = row[j];
        for (index_t k = i < bands ? i : bands - 1; k > 0; k--)
            EACH_PIECE sums[j] -= factor[(i - k) * bands + k] * row[j - k * PIECES];
        EACH_PIECE row[j] = sums[j] * inverse;
    }
    for (index_t i = size - 1; i >= 0; i--) {
        piece sums[PIECES], *row = (piece *)(x + i * BLOCK_ROWS);
        double inverse = 1 / factor[i * bands];
        EACH_PIECE sums[j] = row[j];
        for (index_t k = (size - i < bands ? size - i : bands) - 1; k > 0; k--)
            EACH_PIECE sums[j] -= factor[i * bands + k] * row[j + k * PIECES];
        EACH_PIECE row[j] = sums[j] * inverse;
    }
}

#undef PIECES
#undef EACH_PIECE
