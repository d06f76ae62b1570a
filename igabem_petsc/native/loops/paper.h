/* The vector loops that apply the paper's rules. CLONED and index_t come from simd.h. */

#define BLOCK_ROWS 32 /* matrix rows worked on side by side: their sums fill a few registers */

/* out += A dense for a CSR matrix A. Both arrays have rows of `width`, a multiple of BLOCK_ROWS. */
CLONED static void add_sparse_product(index_t rows, const index_t *starts, const index_t *indices,
                                      const double *entries, index_t width,
                                      const double *__restrict dense, double *__restrict out) {
    for (index_t i = 0; i < rows; i++)
        for (index_t first = 0; first < width; first += BLOCK_ROWS) {
            double sums[BLOCK_ROWS], *row = out + i * width + first;
            for (int j = 0; j < BLOCK_ROWS; j++) sums[j] = row[j];
            for (index_t k = starts[i]; k < starts[i + 1]; k++) {
                const double *term = dense + indices[k] * width + first;
#pragma omp simd simdlen(LANES)
                for (int j = 0; j < BLOCK_ROWS; j++) sums[j] += entries[k] * term[j];
            }
            for (int j = 0; j < BLOCK_ROWS; j++) row[j] = sums[j];
        }
}

/* x = (L L^T)^-1 x for x (size, BLOCK_ROWS), where factor[i * bands + k] is L[i + k, i]. */
CLONED static void band_solve(index_t size, index_t bands, const double *__restrict factor,
                              double *__restrict x) {
    double sums[BLOCK_ROWS];
    for (index_t i = 0; i < size; i++) {
        double *row = x + i * BLOCK_ROWS, inverse = 1 / factor[i * bands];
        for (int j = 0; j < BLOCK_ROWS; j++) sums[j] = row[j];
        for (index_t k = i < bands ? i : bands - 1; k > 0; k--) {
            double entry = factor[(i - k) * bands + k];
#pragma omp simd simdlen(LANES)
            for (int j = 0; j < BLOCK_ROWS; j++) sums[j] -= entry * row[j - k * BLOCK_ROWS];
        }
        for (int j = 0; j < BLOCK_ROWS; j++) row[j] = sums[j] * inverse;
    }
    for (index_t i = size - 1; i >= 0; i--) {
        double *row = x + i * BLOCK_ROWS, inverse = 1 / factor[i * bands];
        for (int j = 0; j < BLOCK_ROWS; j++) sums[j] = row[j];
        for (index_t k = (size - i < bands ? size - i : bands) - 1; k > 0; k--) {
            double entry = factor[i * bands + k];
#pragma omp simd simdlen(LANES)
            for (int j = 0; j < BLOCK_ROWS; j++) sums[j] -= entry * row[j + k * BLOCK_ROWS];
        }
        for (int j = 0; j < BLOCK_ROWS; j++) row[j] = sums[j] * inverse;
    }
}
