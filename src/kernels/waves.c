/* kernels/waves.h for one instruction set. Points fill the lanes, a block of them at a time. */
#include "kernels/waves.h"

#include "base/memory.h"
#include "simd/elementary.h"

#include <stdlib.h>
#include <string.h>

enum { VECTORS = 16, BLOCK = VECTORS * LANES, AT_ONCE = 4 };

/* A complex number for each point of a block. */
typedef struct phases {
    vec of[VECTORS][2];
} phases;

/* exp(i n t_a), as [axis][n]. */
typedef struct tables {
    phases *along[3];
    int vectors; /* in use */
} tables;

static size_t scratch_bytes(const fmmd_waves *waves)
{
    return ((size_t)waves->most[0] + waves->most[1] + waves->most[2] + 6) * sizeof(phases);
}

/* Copies a row's values at the points, and fills up the block with zeros. */
static void load_block(const double *row, fmmd_span points, vec block[VECTORS])
{
    memset(block, 0, VECTORS * sizeof(vec));
    memcpy(block, row + points.first, points.count * sizeof(double));
}

HOT static tables make_tables(const fmmd_waves *waves, const fmmd_particles *particles,
                              fmmd_span points, phases *next)
{
    tables t = {.vectors = (int)fmmd_round_up(points.count, (size_t)AT_ONCE * LANES) / LANES};
    vec xyz[3][VECTORS];
    for (size_t x = 0; x < 3; x++)
        load_block(particles->xyz + x * particles->stride, points, xyz[x]);
    for (int a = 0; a < 3; next += waves->most[a++] + 2) {
        const double *rate = waves->half_turns[a];
        t.along[a] = next;
        for (int v = 0; v < t.vectors; v++) {
            next[0].of[v][0] = v_set(1);
            next[0].of[v][1] = v_set(0);
            v_rotate(v_set(1),
                     v_fma(xyz[0][v], v_set(rate[0]),
                           v_fma(xyz[1][v], v_set(rate[1]), xyz[2][v] * v_set(rate[2]))),
                     &next[1].of[v][0], &next[1].of[v][1]);
        }
        for (int n = 2; n < waves->most[a] + 2; n++)
            for (int v = 0; v < t.vectors; v++) {
                const vec *p = next[n / 2].of[v], *q = next[n - n / 2].of[v];
                next[n].of[v][0] = v_fnma(p[1], q[1], p[0] * q[0]);
                next[n].of[v][1] = v_fma(p[1], q[0], p[0] * q[1]);
            }
    }
    return t;
}

/* u and v of a column, for one vector of points. */
INLINE void column_phase(const tables *t, const fmmd_wave_column *column, int v, vec uv[2])
{
    const vec *p = t->along[0][column->n[0]].of[v], *q = t->along[1][abs(column->n[1])].of[v];
    const vec sine = column->n[1] < 0 ? -q[1] : q[1];
    uv[0] = v_fnma(p[1], sine, p[0] * q[0]);
    uv[1] = v_fma(p[1], q[0], p[0] * sine);
}

/* Two entries at a time, which makes eight independent sums. */
INLINE void analyse_column(const tables *t, const fmmd_wave_column *column, const vec *strengths,
                           double *entries)
{
    phases weighted;
    for (int v = 0; v < t->vectors; v++) {
        column_phase(t, column, v, weighted.of[v]);
        EACH (part, 2)
            weighted.of[v][part] *= strengths[v];
    }
    for (int n = 0; n < column->count; n += 2, entries += 8) {
        vec sums[8];
        EACH (i, 8)
            sums[i] = v_set(0);
        for (int v = 0; v < t->vectors; v++)
            EACH (i, 8)
                sums[i] =
                    v_fma(weighted.of[v][i / 2 % 2], t->along[2][n + i / 4].of[v][i % 2], sums[i]);
        EACH (i, 8 / LANES) {
            const ptrdiff_t first = (ptrdiff_t)i * LANES;
            v_store(entries + first, v_load(entries + first) + v_lane_sums(sums + first));
        }
    }
}

HOT static void analyse(const fmmd_waves *waves, fmmd_span columns, const fmmd_particles *sources,
                        fmmd_span points, int rows, double (*entries)[4], void *scratch)
{
    for (int32_t done = 0; done < points.count; done += BLOCK) {
        const fmmd_span block = {points.first + done, FMMD_MIN(BLOCK, points.count - done)};
        const tables t = make_tables(waves, sources, block, scratch);
        for (size_t row = 0; row < (size_t)rows; row++) {
            vec strengths[VECTORS];
            load_block(sources->in + row * sources->stride, block, strengths);
            for (int32_t c = columns.first; c < fmmd_span_end(columns); c++)
                analyse_column(&t, &waves->columns[c], strengths,
                               entries[row * waves->count + waves->columns[c].first]);
        }
    }
}

INLINE void synthesise_column(const tables *t, const fmmd_wave_column *column,
                              const double (*entries)[4], vec *results)
{
    for (int first = 0; first < t->vectors; first += AT_ONCE) {
        vec sums[AT_ONCE][2];
        EACH (v, AT_ONCE)
            sums[v][0] = sums[v][1] = v_set(0);
        for (int n = 0; n < column->count; n++)
            EACH (i, 4)
                EACH (v, AT_ONCE)
                    sums[v][i / 2] = v_fma(v_set(entries[n][i]),
                                           t->along[2][n].of[first + v][i % 2], sums[v][i / 2]);
        EACH (v, AT_ONCE) {
            vec uv[2];
            column_phase(t, column, first + v, uv);
            results[first + v] += v_fma(uv[0], sums[v][0], uv[1] * sums[v][1]);
        }
    }
}

HOT static void synthesise(const fmmd_waves *waves, const fmmd_particles *targets, fmmd_span points,
                           int rows, const double (*entries)[4], void *scratch)
{
    for (int32_t done = 0; done < points.count; done += BLOCK) {
        const fmmd_span block = {points.first + done, FMMD_MIN(BLOCK, points.count - done)};
        const tables t = make_tables(waves, targets, block, scratch);
        for (size_t row = 0; row < (size_t)rows; row++) {
            vec results[VECTORS];
            memset(results, 0, sizeof results);
            for (const fmmd_wave_column *column = waves->columns + waves->n_columns;
                 column-- > waves->columns;)
                synthesise_column(&t, column, entries + row * waves->count + column->first,
                                  results);
            double *out = targets->out + row * targets->stride + block.first;
            for (int i = 0; i < block.count; i += LANES)
                v_accumulate(out + i, results[i / LANES], 1, block.count - i);
        }
    }
}

const fmmd_wave_loops VARIANT(fmmd_wave_loops) = {scratch_bytes, analyse, synthesise};
