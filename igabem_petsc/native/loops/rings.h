/* The kernels between rings about the axis x = 0, in loops that vectorise; see kernels/rings.py.

   The target ring has the radius r, and the source ring the radius s. The source lies (dr, dz)
   from the target, at the distance d, and R is its distance from the target's mirror image. Like
   Laplace's kernels in simd.h, these leave out the factor -1/2π. */
#include <math.h>

#define IN const double *__restrict
#define OUT double *__restrict

#define RING_BATCH 256 /* pairs at once */
#define RING_BLOCK 16  /* pairs that take their steps of the mean together, to hide latency */

/* A kind is 4 times its family, plus its layer. Laplace's kernels are family 0. */
enum {
    RING_FORMS = 4,        /* single, double and adjoint layer, times the target's 2πr */
    RING_CURRENTS = 8,     /* the single layer of the mode cos φ, likewise */
    RING_POTENTIALS = 12,  /* single, double and Cauchy's layer at a point */
    RING_LOOP_FIELDS = 16, /* double layer of the stream function; Cauchy's layer of a current */
    RING_RATES = 20        /* both parts of the two kernels of derivatives/rings.py */
};

typedef struct {
    double r[RING_BATCH], s[RING_BATCH], dr[RING_BATCH], dz[RING_BATCH];
    double tx[RING_BATCH], ty[RING_BATCH]; /* the tangent that a dipole's kernel holds */
    /* What `ring_means` makes of them: g = -2π G₀, t = T, h, and e = E/(K d²). */
    double g[RING_BATCH], t[RING_BATCH], h[RING_BATCH], e[RING_BATCH];
} Rings;

/* Once c/a is below this, two series end the arithmetic-geometric mean to rounding. */
static const double RING_MODULUS = 0.03;
static const double RING_TINY = 1e-300; /* keeps d² positive where two points coincide */
enum { RING_MOST_STEPS = 12 };          /* which d/R = 1e-150 needs */

/* The arithmetic-geometric mean of R and d, and Gauss's sum for the second elliptic integral. */
CLONED static void ring_means(index_t count, Rings *__restrict p) {
    for (index_t j = count; j % RING_BLOCK; j++) {
        p->r[j] = p->r[count - 1], p->s[j] = p->s[count - 1];
        p->dr[j] = p->dr[count - 1], p->dz[j] = p->dz[count - 1];
    }
    for (index_t first = 0; first < count; first += RING_BLOCK) {
        double a[RING_BLOCK], b[RING_BLOCK], c[RING_BLOCK], term[RING_BLOCK], sum[RING_BLOCK];
        double near[RING_BLOCK], across[RING_BLOCK], inverse[RING_BLOCK];
        for (int j = 0; j < RING_BLOCK; j++) {
            double dr = p->dr[first + j], dz = p->dz[first + j];
            across[j] = fabs(p->r[first + j] * p->s[first + j]);
            near[j] = dr * dr + dz * dz + RING_TINY;
            double d = sqrt(near[j]), mirror = sqrt(near[j] + 4 * across[j]);
            a[j] = (mirror + d) / 2;
            b[j] = mirror * d; /* its square, since the last step needs no root */
            inverse[j] = 1 / a[j];
            c[j] = across[j] * inverse[j];
            sum[j] = term[j] = c[j] * inverse[j] / 2;
        }
        for (int step = 0; step < RING_MOST_STEPS; step++) {
            int64_t apart = 0;
            for (int j = 0; j < RING_BLOCK; j++) apart += c[j] > RING_MODULUS * a[j];
            if (!apart) break;
            for (int j = 0; j < RING_BLOCK; j++) {
                double root = sqrt(b[j]);
                b[j] = a[j] * root;
                a[j] = (a[j] + root) / 2;
                inverse[j] = 1 / a[j];
                double ratio = c[j] * inverse[j] / 4;
                c[j] *= ratio;
                term[j] *= 2 * ratio * ratio;
                sum[j] += term[j];
            }
        }
        for (int j = 0; j < RING_BLOCK; j++) {
            /* Taylor's series in m = (c/a)² of what the remaining steps do: they divide the mean
               by 2K(m)/π, and add `tail` times the last term to the sum. */
            double k = c[j] * inverse[j], m = k * k;
            double mean = 1 + m * (1. / 4 + m * (9. / 64 + m * (25. / 256 + m * (1225. / 16384))));
            double tail = m * (1. / 8 + m * (1. / 16 + m * (41. / 1024 + m * (59. / 2048))));
            double t = sum[j] + term[j] * tail, h = (1 + t) / (near[j] + 4 * across[j]);
            p->g[first + j] = -M_PI * mean * inverse[j];
            p->t[first + j] = t;
            p->h[first + j] = h;
            p->e[first + j] = (1 - 2 * across[j] * h) / near[j];
        }
    }
}

/* Below this d²/R² the difference in `odd_rest` is lost in rounding, and its series serves. */
static const double RING_RATE_SERIES = 1e-8;

/* -2π ((r + s)/2 - 2π r s G₀ E/K) / d², the real factor of O in derivatives/rings.py. The series
   follows from E ≈ 1 + (d/R)² (K - 1/2)/2. */
static inline double odd_rest(const Rings *p, index_t j) {
    double r = p->r[j], s = p->s[j], dz = p->dz[j];
    double near = p->dr[j] * p->dr[j] + dz * dz + RING_TINY, mirror = sqrt(near + 4 * fabs(r * s));
    double first_kind = -mirror * p->g[j] / 2;
    double series = dz * dz / (near * (mirror + r + s)) + (first_kind / 2 - 1.25) / mirror;
    double plain = -2 * r * s * p->g[j] * p->e[j] - (r + s) / near;
    return M_PI * (near < RING_RATE_SERIES * mirror * mirror ? series : plain);
}

/* One kind of kernel, after `ring_means`; a kind that is not listed gives NaN. Only Cauchy's layers
   write `im`. With the tangent (tx, ty), TURNING is the plane's double layer times E/K. */
CLONED static void ring_kernel(int kind, index_t count, const Rings *__restrict p, OUT re, OUT im) {
    const double *r = p->r, *s = p->s, *dr = p->dr, *dz = p->dz, *tx = p->tx, *ty = p->ty;
    const double *g = p->g, *h = p->h, *e = p->e;
    count = padded(count);
#define EACH for (index_t j = 0; j < count; j++)
#define FORM (2 * M_PI * r[j] * s[j] * g[j])
#define TURNING (e[j] * (tx[j] * dz[j] - ty[j] * dr[j]))
    switch (kind) {
    /* 2π r s times G₀, its derivatives along the normals at the source and the target, and G₁. */
    case RING_FORMS: EACH re[j] = FORM; break;
    case RING_FORMS + 1: EACH re[j] = FORM * (TURNING - r[j] * h[j] * ty[j]); break;
    case RING_FORMS + 2: EACH re[j] = -FORM * (TURNING + s[j] * h[j] * ty[j]); break;
    case RING_CURRENTS: EACH re[j] = FORM * p->t[j]; break;
    /* s times G₀, its derivative along the source's normal, and -(∂/∂r - i ∂/∂z) G₀. */
    case RING_POTENTIALS: EACH re[j] = s[j] * g[j]; break;
    case RING_POTENTIALS + 1: EACH re[j] = s[j] * g[j] * (TURNING - r[j] * h[j] * ty[j]); break;
    case RING_POTENTIALS + 3:
        EACH {
            re[j] = s[j] * g[j] * (s[j] * h[j] - e[j] * dr[j]);
            im[j] = s[j] * g[j] * e[j] * dz[j];
        }
        break;
    /* The slope along the source's curve of a charged ring's stream function; then the field of a
       ring current, in the form of Cauchy's layer. */
    case RING_LOOP_FIELDS + 1:
        EACH re[j] = r[j] * g[j] * (TURNING + h[j] * (s[j] * ty[j] - dz[j] * tx[j]));
        break;
    case RING_LOOP_FIELDS + 3:
        EACH {
            re[j] = s[j] * g[j] * dz[j] * (e[j] - h[j]);
            im[j] = s[j] * g[j] * (e[j] * dr[j] + h[j] * r[j]);
        }
        break;
    /* The real and imaginary parts of O + s H, and of O - (r + i dz) H. */
    case RING_RATES: EACH re[j] = odd_rest(p, j) * dr[j] + FORM * h[j] * s[j]; break;
    case RING_RATES + 1: EACH re[j] = -odd_rest(p, j) * dz[j]; break;
    case RING_RATES + 2: EACH re[j] = odd_rest(p, j) * dr[j] - FORM * h[j] * r[j]; break;
    case RING_RATES + 3: EACH re[j] = -(odd_rest(p, j) + FORM * h[j]) * dz[j]; break;
    default: EACH re[j] = NAN;
    }
#undef EACH
#undef FORM
#undef TURNING
}

/* For steps in τ from a place with the root t of a corner map: the steps in σ, and dσ/dτ.
   `half` is dt/dτ, and `whole` is H between the arc's two roots; see arcs.pxi. */
CLONED static void mapped_steps(index_t count, IN step, index_t power, double t, double half,
                                double whole, OUT moved, OUT slope) {
    double term = 1;
    count = padded(count);
    for (index_t j = 0; j < count; j++) moved[j] = 1, slope[j] = power / whole;
    for (index_t k = 1; k < power; k++) {
        term *= t;
        for (index_t j = 0; j < count; j++) {
            double there = t + step[j] * half;
            moved[j] = moved[j] * there + term;
            slope[j] *= there;
        }
    }
    for (index_t j = 0; j < count; j++) moved[j] *= step[j] / whole;
}

/* out[i, k] += sum_j values[i, j] weight_j P_k(place_j), for rows of RING_BATCH values.
   The weights' padding is zero, and the values' is finite. */
CLONED static void add_legendre_moments(index_t count, IN place, IN weight, index_t rows, IN values,
                                        index_t modes, IN rise, IN fall, OUT out, index_t out_row) {
    double before[RING_BATCH], now[RING_BATCH];
    count = padded(count);
    for (index_t j = 0; j < count; j++) before[j] = 0, now[j] = weight[j];
    for (index_t k = 0; k < modes; k++) {
        for (index_t i = 0; i < rows; i++) {
            double total = 0;
#pragma omp simd reduction(+ : total)
            for (index_t j = 0; j < count; j++) total += now[j] * values[i * RING_BATCH + j];
            out[i * out_row + k] += total;
        }
        for (index_t j = 0; j < count; j++) {
            double next = rise[k] * place[j] * now[j] - fall[k] * before[j];
            before[j] = now[j], now[j] = next;
        }
    }
}

#undef IN
#undef OUT
