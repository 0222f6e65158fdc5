/* For each wave k, the structure factor of each component of the strengths is the sum of strength
 * times exp(-i k . y). A derivative is a factor of -i k at the source, and of i k at the target. */
#include "engine/passes/fourier.h"

#include "base/memory.h"
#include "lattice/spectrum.h"

#include <complex.h>
#include <omp.h>
#include <string.h>

/* The structure factors are cut into about PIECES, first by columns of waves and then by slices of
 * the sources. The cuts do not depend on the number of threads. */
enum { PIECES = 32, FEWEST_ENTRIES = 2048, FEWEST_SOURCES = 2048, TARGETS = 128 };

typedef double entry[4]; /* as in kernels/waves.h */

typedef struct series {
    const fmmd_evaluation *eval;
    const fmmd_wave_loops *loops;
    fmmd_spectrum spectrum;
    int64_t groups, slices;
    entry *in;  /* [slice][component][entry] */
    entry *out; /* [component][entry] */
    char *scratch;
    size_t scratch_bytes; /* for each thread */
} series;

static void *my_scratch(const series *s)
{
    return s->scratch + omp_get_thread_num() * s->scratch_bytes;
}

static void analyse_piece(const series *s, int rhs, int64_t group, int64_t slice)
{
    enum { AT_ONCE = 4096 }; /* between two looks for a cancellation */
    const fmmd_waves *waves = &s->spectrum.waves;
    const int rows = s->eval->context.in.count;
    const int64_t all = s->eval->graph->tree.sources.count, end = all * (slice + 1) / s->slices;
    const int32_t first = (int32_t)(waves->n_columns * group / s->groups);
    const fmmd_span columns = {first,
                               (int32_t)(waves->n_columns * (group + 1) / s->groups) - first};
    fmmd_particles sources = s->eval->context.sources;
    sources.in += (size_t)rhs * rows * sources.stride;
    entry *entries = s->in + slice * rows * waves->count;
    for (int row = 0; row < rows; row++)
        for (int32_t c = columns.first; c < fmmd_span_end(columns); c++)
            memset(entries + row * waves->count + waves->columns[c].first, 0,
                   waves->columns[c].count * sizeof(entry));
    for (int64_t i = all * slice / s->slices; i < end && !fmmd_cancelled(&s->eval->control);
         i += AT_ONCE)
        s->loops->analyse(waves, columns, &sources,
                          (fmmd_span){(int32_t)i, (int32_t)FMMD_MIN(AT_ONCE, end - i)}, rows,
                          entries, my_scratch(s));
}

/* A term's coefficient, times its derivatives of exp(i k . x). */
static double complex derivative(const fmmd_term *term, const double k[3])
{
    double complex factor = term->coefficient;
    for (int x = 0; x < 3; x++)
        for (int n = 0; n < term->order[x]; n++)
            factor *= I * k[x];
    return factor;
}

/* The Stokeslet's smooth part is 2 (1 + k^2 / (4 alpha^2)) (I - k k' / k^2) times Laplace's, with
 * no mean. */
static void apply_stokeslet(double alpha, const double k[3], double complex field[3])
{
    const double squared = fmmd_dot(k, k);
    const double complex along = k[0] * field[0] + k[1] * field[1] + k[2] * field[2];
    for (int x = 0; x < 3; x++)
        field[x] = squared > 0
                       ? (2 + squared / (2 * alpha * alpha)) * (field[x] - along * k[x] / squared)
                       : 0;
}

/* Adds a wave's part to the results' entry. `weight` is 2 if it also stands for -k. */
static void add_wave(const series *s, const int n[3], size_t index, double weight)
{
    const fmmd_eval_context *context = &s->eval->context;
    const size_t count = s->spectrum.waves.count;
    const double sign = n[2] < 0 ? -1 : 1;
    double k[3];
    weight *= fmmd_wave_factor(&s->spectrum, n, k);

    double complex field[FMMD_MAX_DIMENSION] = {0};
    for (const fmmd_term *term = context->in.terms; term->field; term++) {
        const int c = fmmd_component_of(&context->in, term);
        if (c < 0)
            continue;
        const double *sums = s->in[c * count + index];
        const double complex structure = sums[0] - sign * sums[3] + I * (sums[2] + sign * sums[1]);
        field[term->of] += weight * conj(derivative(term, k) * structure);
    }
    if (context->kernel->translation->dimension == 3)
        apply_stokeslet(s->spectrum.alpha, k, field);
    for (const fmmd_term *term = context->out.terms; term->field; term++) {
        const int c = fmmd_component_of(&context->out, term);
        if (c < 0)
            continue;
        const double complex amplitude = derivative(term, k) * field[term->of];
        double *sums = s->out[c * count + index];
        sums[0] += creal(amplitude);
        sums[1] -= sign * cimag(amplitude);
        sums[2] -= cimag(amplitude);
        sums[3] -= sign * creal(amplitude);
    }
}

static void convert_column(const series *s, const fmmd_wave_column *column)
{
    const fmmd_eval_context *context = &s->eval->context;
    const size_t count = s->spectrum.waves.count;
    const bool is_central = column->n[0] == 0 && column->n[1] == 0;
    for (int n = 0; n < column->count; n++) {
        const size_t index = column->first + n;
        for (int64_t row = context->in.count; row < s->slices * context->in.count; row++)
            for (int i = 0; i < 4; i++)
                s->in[row % context->in.count * count + index][i] += s->in[row * count + index][i];
        for (int c = 0; c < context->out.count; c++)
            memset(s->out[c * count + index], 0, sizeof(entry));
        add_wave(s, (const int[]){column->n[0], column->n[1], n}, index,
                 is_central && n == 0 ? 1 : 2);
        if (n > 0 && !is_central)
            add_wave(s, (const int[]){column->n[0], column->n[1], -n}, index, 2);
    }
}

/* Every thread of the team calls it. */
static void sum_series(const series *s, fmmd_team *team, int rhs, fmmd_particles targets,
                       int32_t count)
{
    const fmmd_waves *waves = &s->spectrum.waves;
    const int rows = s->eval->context.out.count;
#pragma omp for schedule(dynamic) nowait
    for (int64_t piece = 0; piece < s->groups * s->slices; piece++)
        analyse_piece(s, rhs, piece % s->groups, piece / s->groups);
    fmmd_team_barrier(team);
#pragma omp for schedule(dynamic, 8) nowait
    for (int32_t c = 0; c < waves->n_columns; c++)
        convert_column(s, &waves->columns[c]);
    fmmd_team_barrier(team);
    targets.out += (size_t)rhs * rows * targets.stride;
#pragma omp for schedule(dynamic) nowait
    for (int64_t first = 0; first < count; first += TARGETS)
        if (!fmmd_cancelled(&s->eval->control))
            s->loops->synthesise(
                waves, &targets,
                (fmmd_span){(int32_t)first, (int32_t)FMMD_MIN(TARGETS, count - first)}, rows,
                (const entry *)s->out, my_scratch(s));
    fmmd_team_barrier(team);
}

bool fmmd_add_smooth_part(const fmmd_ewald *ewald, const fmmd_evaluation *eval,
                          fmmd_particles targets, int32_t count)
{
    const fmmd_eval_context *context = &eval->context;
    series s = {eval, .loops = fmmd_wave_loops_for(eval->isa)};
    bool ok = fmmd_spectrum_init(&s.spectrum, &ewald->sum, ewald->splitting, context->unit);
    const fmmd_waves *waves = &s.spectrum.waves;
    s.groups = FMMD_MIN((int64_t)waves->count / FEWEST_ENTRIES + 1,
                        FMMD_MIN(waves->n_columns + 1, PIECES));
    s.slices = FMMD_MIN(PIECES / s.groups, eval->graph->tree.sources.count / FEWEST_SOURCES + 1);
    s.in = fmmd_alloc(s.slices * context->in.count * waves->count, sizeof(entry));
    s.out = fmmd_alloc(context->out.count * waves->count, sizeof(entry));
    s.scratch_bytes = s.loops->scratch_bytes(waves);
    s.scratch = fmmd_alloc(eval->control.threads, s.scratch_bytes);
    ok = ok && s.in && s.out && s.scratch;

    fmmd_team team = FMMD_TEAM_INIT;
#pragma omp parallel num_threads(eval->control.threads)
    {
        const unsigned mode = fmmd_float_mode_enter();
        for (int rhs = 0; ok && rhs < context->rhs; rhs++)
            sum_series(&s, &team, rhs, targets, count);
        fmmd_float_mode_leave(mode);
    }
    fmmd_team_free(&team);
    fmmd_spectrum_free(&s.spectrum);
    fmmd_free(s.in);
    fmmd_free(s.out);
    fmmd_free(s.scratch);
    return ok;
}
