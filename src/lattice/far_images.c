/* Ewald's splitting writes exp(-decay r) / r as the integral over t > 0 of
 *
 *     (2 / sqrt(pi)) exp(-r^2 t^2 - decay^2 / (4 t^2)).
 *
 * With the split at t = 3, the part above it has died away at the far images, which are at least 2
 * from any r in the table. So K is the lattice sum of the part below it, the "smooth part", less
 * that part at the near images. The lattice sum is a Fourier series. Along a free axis, each of its
 * terms is still an integral over t, which is taken by quadrature.
 */
#include "lattice/far_images.h"

#include "base/memory.h"

#include <complex.h>
#include <math.h>
#include <string.h>

static const double split = 3, euler_gamma = 0.57721566490153286;

/* Terms below exp(-negligible) are dropped. */
static const double negligible = 38;

/* Below this decay the constant is kept apart. Above it, it is no larger than the rest of K. */
static const double weak_decay = 1;

enum { PANEL = 20, MOST_PANELS = 60, MOST_NODES = PANEL * MOST_PANELS, LONGEST_SIDE = 48 };

/* A term of the Fourier series, which also stands for that of -k. */
typedef struct wave {
    double k[3];
    double weight; /* with three axes */
    int n_nodes;   /* with fewer: how many nodes it needs, */
    size_t first;  /* and the place of their weights */
} wave;

typedef struct far_sum {
    const fmmd_far_request *request;
    int side; /* of the table */
    int n_nodes;
    double nodes[MOST_NODES], weights[MOST_NODES]; /* the weights include all factors but r's */
    double (*near)[3];
    size_t n_near, n_waves, n_wave_weights;
    wave *waves;
    double *wave_weights;
} far_sum;

fmmd_shifts fmmd_near_shifts(const fmmd_lattice *lattice, const int cubes[3])
{
    return fmmd_shifts_near(lattice, (const double[3]){0},
                            (const double[]){2 * cubes[0] + 2, 2 * cubes[1] + 2, 2 * cubes[2] + 2},
                            0);
}

/* A cubic cell has vectors of exactly 4, and rounding must not decide on them. */
bool fmmd_is_near(const double v[3], const int cubes[3])
{
    bool is_near = true;
    for (int x = 0; x < 3; x++)
        is_near &= fabs(v[x]) < 2 * cubes[x] + 2 - 1e-6;
    return is_near;
}

size_t fmmd_far_table_count(const fmmd_far_request *request)
{
    const size_t side = 2 * request->reach + 1;
    return FMMD_FAR_VALUES + fmmd_offset_count(request->cubes) * side * side * side *
                                 request->dimension * request->dimension;
}

/* ---- Quadrature over t ---- */

/* Node i of the Gauss-Legendre rule on [-1, 1], by Newton's method. */
static double legendre_node(int i, double *weight)
{
    double x = cos(M_PI * (i + 0.75) / (PANEL + 0.5)), slope = 1;
    for (int step = 0; step < 6; step++) {
        double before = 1, last = x;
        for (int n = 2; n <= PANEL; n++) {
            const double next = ((2 * n - 1) * x * last - (n - 1) * before) / n;
            before = last;
            last = next;
        }
        slope = PANEL * (x * last - before) / (x * x - 1);
        x -= last / slope;
    }
    *weight = 2 / ((1 - x * x) * slope * slope);
    return x;
}

/* The panels halve, from the split down to where the decay and the longest wave have cut the
 * integrand off, and the block is within one Gaussian. The last reaches 0. */
static void make_nodes(far_sum *sum)
{
    const fmmd_lattice *lattice = &sum->request->lattice;
    const double decay = sum->request->decay;
    const int *cubes = sum->request->cubes;
    double least = fmin(decay > 0 ? decay : INFINITY, 4.0 / (cubes[0] + cubes[1] + cubes[2]));
    for (int a = 0; a < lattice->axes; a++)
        least = fmin(least, 2 * M_PI / sqrt(fmmd_dot(lattice->vectors[a], lattice->vectors[a])));
    const int panels =
        (int)fmin(fmax(log2(split * 2 * sqrt(negligible) / least) + 2, 5), MOST_PANELS);
    for (int panel = 0; panel < panels; panel++) {
        const double high = ldexp(split, -panel), low = panel + 1 < panels ? high / 2 : 0;
        for (int i = 0; i < PANEL; i++, sum->n_nodes++) {
            double weight;
            const double t = low + (high - low) * (1 + legendre_node(i, &weight)) / 2;
            sum->nodes[sum->n_nodes] = t;
            sum->weights[sum->n_nodes] =
                M_2_SQRTPI * weight * (high - low) / 2 * exp(-decay * decay / (4 * t * t));
        }
    }
}

/* A node's weight in the Fourier series: the integral of its Gaussian over the periodic axes, for
 * each cell. */
static double series_weight(const far_sum *sum, int node)
{
    const fmmd_lattice *lattice = &sum->request->lattice;
    return sum->weights[node] * pow(sqrt(M_PI) / sum->nodes[node], lattice->axes) / lattice->volume;
}

/* ---- The near images ---- */

static double smooth_scalar(const far_sum *sum, double r)
{
    const double decay = sum->request->decay, b = decay / (2 * split);
    if (decay == 0)
        return r > 0 ? erf(split * r) / r : M_2_SQRTPI * split;
    if (split * r > 1)
        return (exp(-decay * r) * erfc(b - split * r) -
                exp(fmin(decay * r, 700)) * erfc(b + split * r)) /
               (2 * r);
    double value = 0; /* The closed form would cancel here. */
    for (int j = 0; j < sum->n_nodes; j++)
        value += sum->weights[j] * exp(-r * r * sum->nodes[j] * sum->nodes[j]);
    return value;
}

/* The Stokeslet's smooth part is Hasimoto's. */
static void subtract_near(const far_sum *sum, const double x[3], double *value)
{
    for (size_t i = 0; i < sum->n_near; i++) {
        const double r[3] = {x[0] + sum->near[i][0], x[1] + sum->near[i][1],
                             x[2] + sum->near[i][2]};
        const double squared = fmmd_dot(r, r), scalar = smooth_scalar(sum, sqrt(squared));
        if (sum->request->dimension == 1) {
            *value -= scalar;
            continue;
        }
        const double gaussian = M_2_SQRTPI * split * exp(-split * split * squared);
        const double along = squared > 1e-30 ? (scalar - gaussian) / squared : 0;
        for (int c = 0; c < 9; c++)
            value[c] -= (c % 4 == 0 ? scalar + gaussian : 0) + along * r[c / 3] * r[c % 3];
    }
}

static bool list_near(far_sum *sum)
{
    for (fmmd_shifts shifts = fmmd_near_shifts(&sum->request->lattice, sum->request->cubes);
         fmmd_next_shift(&shifts);) {
        if (!fmmd_is_near(shifts.v, sum->request->cubes))
            continue;
        if (!fmmd_reserve(&sum->near, sum->n_near + 1, sizeof *sum->near))
            return false;
        memcpy(sum->near[sum->n_near++], shifts.v, sizeof shifts.v);
    }
    return true;
}

/* ---- The Fourier series ---- */

static bool add_wave(far_sum *sum, const double k[3])
{
    const fmmd_far_request *request = sum->request;
    const double squared = fmmd_dot(k, k), total = squared + request->decay * request->decay;
    wave w = {{k[0], k[1], k[2]}, .first = sum->n_wave_weights};
    w.weight = 8 * M_PI / request->lattice.volume * exp(-total / (4 * split * split)) / total;
    if (request->dimension == 3)
        w.weight *= 2 + squared / (2 * split * split);
    while (request->lattice.axes < 3 && w.n_nodes < sum->n_nodes &&
           squared < 4 * negligible * pow(sum->nodes[w.n_nodes], 2))
        w.n_nodes++;
    if (!fmmd_reserve(&sum->waves, sum->n_waves + 1, sizeof w) ||
        !fmmd_reserve(&sum->wave_weights, w.first + w.n_nodes + 1, sizeof(double)))
        return false;
    for (int j = 0; j < w.n_nodes; j++)
        sum->wave_weights[sum->n_wave_weights++] =
            2 * series_weight(sum, j) * exp(-squared / pow(2 * sum->nodes[j], 2));
    sum->waves[sum->n_waves++] = w;
    return true;
}

/* Lists one of each pair of waves, k and -k. */
static bool list_waves(far_sum *sum)
{
    const fmmd_lattice *lattice = &sum->request->lattice;
    const double longest = 2 * split * sqrt(negligible), zero[3] = {0};
    double vectors[3][3];
    for (int i = 0; i < 9; i++)
        vectors[i / 3][i % 3] = 2 * M_PI * lattice->duals[i / 3][i % 3];
    fmmd_lattice reciprocal;
    fmmd_lattice_complete(&reciprocal, lattice->axes, (const double(*)[3])vectors);
    for (fmmd_shifts k = fmmd_shifts_near(&reciprocal, zero, zero, longest); fmmd_next_shift(&k);) {
        const int64_t leading = k.n[2] ? k.n[2] : k.n[1] ? k.n[1] : k.n[0];
        if (leading > 0 && fmmd_dot(k.v, k.v) < longest * longest && !add_wave(sum, k.v))
            return false;
    }
    return true;
}

/* With three axes, exp(i k . r) is a product of one factor for each of x, y and z. */
static void add_plane_of_series(const far_sum *sum, const double centre[3], double *values)
{
    const fmmd_far_request *request = sum->request;
    const int side = sum->side, entries = request->dimension * request->dimension;
    for (const wave *w = sum->waves; w < sum->waves + sum->n_waves; w++) {
        double matrix[9] = {w->weight};
        for (int c = 0; c < 9 && entries == 9; c++)
            matrix[c] =
                w->weight * ((c % 4 == 0) - w->k[c / 3] * w->k[c % 3] / fmmd_dot(w->k, w->k));
        double complex phases[2][LONGEST_SIDE];
        for (int x = 0; x < 2; x++) {
            const double complex step = cexp(I * w->k[x] * request->spacing);
            double complex *middle = phases[x] + request->reach;
            middle[0] = 1;
            for (int i = 1; i <= request->reach; i++)
                middle[-i] = conj(middle[i] = middle[i - 1] * step);
        }
        const double complex at_centre = cexp(I * fmmd_dot(w->k, centre));
        double *value = values;
        for (int j = 0; j < side; j++) {
            const double complex row = at_centre * phases[1][j];
            for (int i = 0; i < side; i++, value += entries) {
                const double cosine =
                    creal(row) * creal(phases[0][i]) - cimag(row) * cimag(phases[0][i]);
                for (int c = 0; c < entries; c++)
                    value[c] += cosine * matrix[c];
            }
        }
    }
}

/* The series with a free axis, less its term of k = 0 at r = 0. */
static double series_at(const far_sum *sum, const double *zero_weights, const double r[3])
{
    const fmmd_lattice *lattice = &sum->request->lattice;
    double across = 0, value = 0, gaussians[MOST_NODES] = {0};
    for (int a = lattice->axes; a < 3; a++)
        across += pow(fmmd_dot(r, lattice->vectors[a]), 2);
    for (int j = 0; j < sum->n_nodes; j++) {
        const double less_one = expm1(-across * sum->nodes[j] * sum->nodes[j]);
        gaussians[j] = 1 + less_one;
        value += zero_weights[j] * less_one;
    }
    for (const wave *w = sum->waves; w < sum->waves + sum->n_waves; w++) {
        double amplitude = 0;
#pragma omp simd reduction(+ : amplitude)
        for (int j = 0; j < w->n_nodes; j++)
            amplitude += sum->wave_weights[w->first + j] * gaussians[j];
        value += amplitude * cos(fmmd_dot(w->k, r));
    }
    return value;
}

/* The term of k = 0 at r = 0. Without a decay it diverges, and the convention for each number of
 * axes leaves these values. The Stokeslet has none, since its mean velocity is zero. */
static double zero_term(const far_sum *sum)
{
    const int axes = sum->request->lattice.axes;
    const double decay = sum->request->decay, volume = sum->request->lattice.volume;
    const double b = decay / (2 * split);
    if (sum->request->dimension == 3)
        return 0;
    if (axes == 3)
        return (decay > 0 ? 4 * M_PI * exp(-b * b) / (decay * decay) : -M_PI / (split * split)) /
               volume;
    if (axes == 2)
        return (decay > 0 ? 2 * M_PI * erfc(b) / decay : -2 * sqrt(M_PI) / split) / volume;
    if (decay == 0)
        return (euler_gamma + 2 * log(split * volume)) / volume;
    if (b < 1e-9) /* the exponential integral E_1(b^2), for a tiny argument */
        return -(euler_gamma + 2 * log(b)) / volume;
    double value = 0;
    for (int j = 0; j < sum->n_nodes; j++)
        value += series_weight(sum, j);
    return value;
}

/* ---- The table ---- */

static void fill_plane(const far_sum *sum, int plane, double constant, double *values)
{
    const fmmd_far_request *request = sum->request;
    const int side = sum->side, entries = request->dimension * request->dimension;
    double zero_weights[MOST_NODES];
    for (int j = 0; j < sum->n_nodes; j++)
        zero_weights[j] = series_weight(sum, j);
    double centre[3];
    for (int x = 0, offset = plane / side; x < 3; offset /= 2 * request->cubes[x++] - 1)
        centre[x] = 2 * (offset % (2 * request->cubes[x] - 1) - request->cubes[x] + 1);
    centre[2] += request->spacing * (plane % side - request->reach);
    if (request->lattice.axes == 3)
        add_plane_of_series(sum, centre, values);
    for (int i = 0; i < side * side; i++, values += entries) {
        const int across[2] = {i % side - request->reach, i / side - request->reach};
        const double r[3] = {centre[0] + request->spacing * across[0],
                             centre[1] + request->spacing * across[1], centre[2]};
        *values += constant + (request->lattice.axes < 3 ? series_at(sum, zero_weights, r) : 0);
        subtract_near(sum, r, values);
    }
}

/* K is even, so the planes below the middle are copies. */
static void fill_table(const far_sum *sum, double *table, const fmmd_control *control)
{
    const fmmd_far_request *request = sum->request;
    const size_t entries = (size_t)request->dimension * request->dimension;
    const int planes = fmmd_offset_count(request->cubes) * sum->side;
    const size_t in_plane = (size_t)sum->side * sum->side, last = in_plane * planes - 1;
    const double zero = zero_term(sum), decay = request->decay;
    double *values = table + FMMD_FAR_VALUES;
    if (request->dimension == 1 && decay < weak_decay) {
        const bool has_background = decay == 0 && request->lattice.axes == 3;
        table[FMMD_FAR_CONSTANT] = zero;
        table[FMMD_FAR_BOWL] =
            has_background ? 4 * M_PI / request->lattice.volume : zero * decay * decay;
    }
#pragma omp parallel for num_threads(control->threads) schedule(dynamic)
    for (int plane = planes / 2; plane < planes; plane++)
        if (!fmmd_cancelled(control))
            fill_plane(sum, plane, zero - table[FMMD_FAR_CONSTANT],
                       values + plane * in_plane * entries);
    for (size_t i = 0; i < planes / 2 * in_plane; i++)
        memcpy(values + i * entries, values + (last - i) * entries, entries * sizeof *values);
}

bool fmmd_far_table_fill(const fmmd_far_request *request, double *table,
                         const fmmd_control *control)
{
    far_sum *sum = fmmd_alloc_zeroed(1, sizeof *sum);
    if (!sum)
        return false;
    sum->request = request;
    sum->side = 2 * request->reach + 1;
    make_nodes(sum);
    const bool ok = list_near(sum) && list_waves(sum);
    if (ok)
        fill_table(sum, table, control);
    fmmd_free(sum->near);
    fmmd_free(sum->waves);
    fmmd_free(sum->wave_weights);
    fmmd_free(sum);
    return ok;
}
