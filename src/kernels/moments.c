/* kernels/moments.h for one variant. Points fill the lanes, a few vectors of them at a time. */
#include "kernels/moments.h"

#include "base/memory.h"
#include "simd/vector.h"

#include <string.h>

enum {
    MOST_VECTORS = 6, /* L2P keeps two sums for each in the registers */
    DERIVATIVES = 3,  /* the orders 0, 1 and 2 */
    /* In float32, moments are summed over at most this many points before they move to float64. */
    LONGEST_SUM = 512
};

/* One value for each of the points at hand. */
typedef struct row {
    vec of[MOST_VECTORS];
} row;

/* A few points, and the Chebyshev polynomials of their coordinates. */
typedef struct chunk {
    fmmd_span points;
    int vectors, degree;
    row *tables; /* [derivative][axis][n] */
} chunk;

static size_t table_count(int degree)
{
    return (size_t)DERIVATIVES * 3 * (degree + 1);
}

static row *table(const chunk *c, int derivative, int axis)
{
    return c->tables + (ptrdiff_t)(3 * derivative + axis) * (c->degree + 1);
}

/* The scratch holds the tables, a vector of sums for each term, and each term in float64. */
static size_t scratch_bytes(const fmmd_polynomials *polynomials)
{
    return table_count(polynomials->degree) * sizeof(row) +
           polynomials->count * (sizeof(vec) + sizeof(double));
}

/* Sets values[i] = (from[i] - shift) scale for the chunk's points, and 0 in the lanes past them. */
INLINE void load_row(const chunk *c, const double *from, double shift, double scale, real *values)
{
    for (int v = 0; v < c->vectors; v++)
        v_store(values + (ptrdiff_t)v * LANES,
                v_narrow(from + c->points.first + (ptrdiff_t)v * LANES, shift, scale));
    v_store(values + c->points.count, v_set(0));
}

/* From T_n = 2 x T_(n - 1) - T_(n - 2), the dth derivative has the further term 2 d times the
 * (d - 1)th derivative of T_(n - 1). */
INLINE void fill_tables(const int vectors, const chunk *c, int axis, const real *x, int derivatives)
{
    for (int d = 0; d <= derivatives; d++) {
        row *t = table(c, d, axis);
        const row *lower = table(c, d > 0 ? d - 1 : 0, axis);
        vec before[MOST_VECTORS], last[MOST_VECTORS];
        EACH (v, vectors) {
            t[0].of[v] = before[v] = v_set(d == 0);
            last[v] = v_set(d == 1);
            if (d == 0)
                last[v] = v_load(x + (ptrdiff_t)v * LANES);
            t[1].of[v] = last[v];
        }
        for (int n = 2; n <= c->degree; n++)
            EACH (v, vectors) {
                vec next = v_fma(v_load(x + (ptrdiff_t)v * LANES), last[v] + last[v], -before[v]);
                if (d > 0)
                    next = v_fma(v_set((real)(2 * d)), lower[n - 1].of[v], next);
                before[v] = last[v];
                t[n].of[v] = last[v] = next;
            }
    }
}

/* Makes the next of the even shares of `span`, from `done` on, the chunk. */
HOT static void next_chunk(chunk *c, const fmmd_particles *particles, fmmd_frame frame,
                           fmmd_span span, int32_t done, int derivatives)
{
    const int32_t left = span.count - done, vectors_left = (left + LANES - 1) / LANES;
    const int32_t shares = (vectors_left + MOST_VECTORS - 1) / MOST_VECTORS;
    c->vectors = (vectors_left + shares - 1) / shares;
    c->points = (fmmd_span){span.first + done, FMMD_MIN(left, c->vectors * LANES)};
    real x[3][(MOST_VECTORS + 1) * LANES];
    for (int a = 0; a < 3; a++)
        load_row(c, particles->xyz + a * particles->stride, frame.centre[a], 1 / frame.half_width,
                 x[a]);
    EACH (v, MOST_VECTORS)
        for (int a = 0; a < 3 && c->vectors == v + 1; a++)
            fill_tables(v + 1, c, a, x[a], derivatives);
}

static int most_derivatives(const fmmd_components *components)
{
    int most = 0;
    for (int c = 0; c < components->count; c++)
        most = FMMD_MAX(most, components->component[c].derivatives);
    return most;
}

/* A term's coefficient, times `zoom` to the power `lengths`. */
static double scaled(const fmmd_term *term, double zoom, int lengths)
{
    double factor = term->coefficient;
    for (; lengths > 0; lengths--)
        factor *= zoom;
    return factor;
}

/* ---- P2M ---- */

/* The strengths that multiply a product of polynomials, and its derivatives along x, y and z. */
typedef struct weighting {
    real rows[4][(MOST_VECTORS + 1) * LANES];
    unsigned present; /* a bit for each row that has any term */
} weighting;

INLINE vec weight(const weighting *w, int slot, int v)
{
    return v_load(w->rows[slot] + (ptrdiff_t)v * LANES);
}

/* The sums over the points, lane by lane, for one component. They outgrow the L1 cache at high
 * degrees, so the first pass sets them, and saves a pass to clear them. */
typedef struct term_sums {
    vec *at;               /* each place, for all the components */
    const int32_t *places; /* of this component's terms */
    bool are_set;
} term_sums;

INLINE void add_moment(const int vectors, const bool is_set, const vec *weights, const row *z,
                       vec *to)
{
    vec sum = weights[0] * z->of[0];
    if (is_set)
        sum = v_fma(weights[0], z->of[0], *to);
    EACH (v, vectors - 1)
        sum = v_fma(weights[v + 1], z->of[v + 1], sum);
    *to = sum;
}

/* Adds to the sums of each product T_i T_j T_k. One pass serves the value, and if it is `mixed` the
 * derivatives along x and y too, since those share T_k. With `dz`, it serves that along z alone. */
INLINE void add_moments(const int vectors, const bool mixed, const bool are_set, const chunk *c,
                        int dz, const weighting *w, term_sums to)
{
    const row *x = table(c, 0, 0), *y = table(c, 0, 1), *z = table(c, dz, 2);
    const row *x_slopes = table(c, 1, 0), *y_slopes = table(c, 1, 1);
    const ptrdiff_t degree = c->degree;
    for (ptrdiff_t i = 0; i <= degree; i++) {
        vec along_x[MOST_VECTORS], for_y[MOST_VECTORS];
        EACH (v, vectors) {
            along_x[v] = weight(w, 3 * dz, v) * x[i].of[v];
            if (mixed) {
                along_x[v] = v_fma(weight(w, 1, v), x_slopes[i].of[v], along_x[v]);
                for_y[v] = weight(w, 2, v) * x[i].of[v];
            }
        }
        for (ptrdiff_t j = 0, last = degree - i; last >= 0; to.places += last + 1, j++, last--) {
            vec weights[MOST_VECTORS];
            EACH (v, vectors) {
                weights[v] = along_x[v] * y[j].of[v];
                if (mixed)
                    weights[v] = v_fma(for_y[v], y_slopes[j].of[v], weights[v]);
            }
            vec *even = to.at + to.places[0], *odd = to.at + to.places[last > 0];
            const row *t = z;
            for (; t < z + last; t += 2) {
                add_moment(vectors, are_set, weights, t, even++);
                add_moment(vectors, are_set, weights, t + 1, odd++);
            }
            if (t == z + last)
                add_moment(vectors, are_set, weights, t, even);
        }
    }
}

/* Adds a chunk's points to one component's sums. */
HOT static void add_chunk(const chunk *c, const weighting *w, term_sums *to)
{
    for (int dz = 0; dz < 2; dz++) {
        const bool mixed = dz == 0 && w->present & 6;
        if (!mixed && !(w->present >> 3 * dz & 1))
            continue;
        EACH (v, MOST_VECTORS)
            EACH (kind, 4)
                if (c->vectors == v + 1 && kind == 2 * mixed + to->are_set)
                    add_moments(v + 1, kind / 2, kind % 2, c, dz, w, *to);
        to->are_set = true;
    }
}

/* Adds up the terms that the inputs have in one real component of the polynomial. */
HOT static void weigh(const fmmd_eval_context *context, const chunk *c, double zoom, int rhs,
                      int component, weighting *w)
{
    const fmmd_components *in = &context->in;
    w->present = 0;
    for (const fmmd_term *term = in->terms; term->field; term++) {
        const int first = term->of == component / in->parts ? fmmd_component_of(in, term) : -1;
        if (first < 0)
            continue;
        const int slot = term->order[0] + 2 * term->order[1] + 3 * term->order[2];
        const size_t in_row = (size_t)rhs * in->count + first + component % in->parts;
        const bool is_first = !(w->present >> slot & 1);
        real more[(MOST_VECTORS + 1) * LANES];
        load_row(c, context->sources.in + in_row * context->sources.stride, 0,
                 scaled(term, zoom, in->component[first].derivatives),
                 is_first ? w->rows[slot] : more);
        for (ptrdiff_t v = 0; v < c->vectors && !is_first; v++)
            v_store(w->rows[slot] + v * LANES, weight(w, slot, (int)v) + v_load(more + v * LANES));
        w->present |= 1U << slot;
    }
    for (int slot = 0; slot < 3 && w->present & 6; slot++)
        if (!(w->present >> slot & 1))
            memset(w->rows[slot], 0, sizeof w->rows[slot]);
}

/* Adds the sums of all the input's terms, over some sources. */
HOT static void add_sources(const fmmd_eval_context *context, const fmmd_polynomials *polynomials,
                            fmmd_frame frame, fmmd_span sources, int rhs, chunk *c, vec *sums)
{
    const int dimension = context->kernel->translation->dimension;
    const ptrdiff_t n_terms = polynomials->n_terms;
    term_sums components[FMMD_MAX_COMPONENTS];
    for (ptrdiff_t i = 0; i < dimension; i++)
        components[i] = (term_sums){sums, polynomials->places + i * n_terms, false};
    for (int32_t done = 0; done < sources.count; done += c->points.count) {
        next_chunk(c, &context->sources, frame, sources, done, most_derivatives(&context->in));
        for (int component = 0; component < dimension; component++) {
            weighting w;
            weigh(context, c, context->unit / frame.half_width, rhs, component, &w);
            add_chunk(c, &w, &components[component]);
        }
    }
    for (ptrdiff_t i = 0; i < dimension; i++)
        if (!components[i].are_set)
            memset(sums + i * n_terms, 0, n_terms * sizeof *sums);
}

HOT static void take_moments(const fmmd_eval_context *context, const fmmd_polynomials *polynomials,
                             fmmd_frame frame, fmmd_span sources, int rhs, void *moments,
                             void *scratch)
{
    chunk c = {.degree = polynomials->degree, .tables = scratch};
    const ptrdiff_t count = polynomials->count, used = context->kernel->translation->dimension *
                                                       (ptrdiff_t)polynomials->n_terms;
    vec *sums = (vec *)(c.tables + table_count(c.degree));
    double *totals = (double *)(sums + count);
    const bool is_long = sources.count > LONGEST_SUM;
    memset(sums + used, 0, (count - used) * sizeof *sums);
    memset(totals, 0, is_long * count * sizeof *totals);
    int32_t done = 0;
    do {
        const fmmd_span part = {sources.first + done, FMMD_MIN(sources.count - done, LONGEST_SUM)};
        add_sources(context, polynomials, frame, part, rhs, &c, sums);
        for (ptrdiff_t i = 0; i < count; i += LANES) {
            vec total = v_lane_sums(sums + i);
            if (is_long) {
                v_accumulate(totals + i, total, 1, LANES);
                total = v_narrow(totals + i, 0, 1);
            }
            v_store((real *)moments + i, total);
        }
        done += part.count;
    } while (done < sources.count);
}

/* ---- L2P ---- */

/* The derivatives of a polynomial, by their orders along x, y and z. */
typedef row derivative_rows[DERIVATIVES][DERIVATIVES][DERIVATIVES];

/* Adds the terms T_i(x) T_j(y) T_k(z) of one i and j to the derivatives in y and z, up to a total
 * order of `most`. */
INLINE void sum_line(const int vectors, const int most, const chunk *c, int j, int last_k,
                     const real *coefficients, const int32_t *places,
                     row in_yz[DERIVATIVES][DERIVATIVES])
{
    EACH (dz, most + 1) {
        const row *z = table(c, dz, 2);
        vec in_z[MOST_VECTORS];
        EACH (v, vectors)
            in_z[v] = v_set(0);
        for (int k = last_k; k >= dz; k--) {
            const vec coefficient = v_set(coefficients[places[k]]);
            EACH (v, vectors)
                in_z[v] = v_fma(coefficient, z[k].of[v], in_z[v]);
        }
        EACH (dy, most + 1 - dz)
            EACH (v, vectors)
                in_yz[dy][dz].of[v] = v_fma(in_z[v], table(c, dy, 1)[j].of[v], in_yz[dy][dz].of[v]);
    }
}

/* Sets the derivatives up to a total order of `most`. The terms of the highest degree, which are
 * the smallest, are added first. `places` is just past the last term. */
INLINE void sum_terms(const int vectors, const int most, const chunk *c, const real *coefficients,
                      const int32_t *places, derivative_rows values)
{
    for (int i = c->degree; i >= 0; i--) {
        row in_yz[DERIVATIVES][DERIVATIVES];
        EACH (dy, most + 1)
            EACH (dz, most + 1 - dy)
                EACH (v, vectors)
                    in_yz[dy][dz].of[v] = v_set(0);
        for (int j = c->degree - i; j >= 0; j--) {
            places -= c->degree - i - j + 1;
            sum_line(vectors, most, c, j, c->degree - i - j, coefficients, places, in_yz);
        }
        EACH (dx, most + 1)
            EACH (dy, most + 1 - dx)
                EACH (dz, most + 1 - dx - dy)
                    EACH (v, vectors) {
                        vec *value = &values[dx][dy][dz].of[v];
                        *value = v_fma(in_yz[dy][dz].of[v], table(c, dx, 0)[i].of[v],
                                       i < c->degree ? *value : v_set(0));
                    }
    }
}

HOT static void differentiate(const chunk *c, int most, const real *coefficients,
                              const int32_t *places, derivative_rows values)
{
    EACH (d, DERIVATIVES)
        EACH (v, MOST_VECTORS)
            if (most == d && c->vectors == v + 1)
                sum_terms(v + 1, d, c, coefficients, places, values);
}

/* Adds every term that one real component of the polynomial has in the outputs. */
HOT static void add_outputs(const fmmd_eval_context *context, const chunk *c, double zoom, int rhs,
                            int component, derivative_rows values)
{
    const fmmd_components *out = &context->out;
    for (const fmmd_term *term = out->terms; term->field; term++) {
        const int first = fmmd_component_of(out, term);
        if (first < 0 || term->of != component / out->parts)
            continue;
        const size_t out_row = (size_t)rhs * out->count + first + component % out->parts;
        double *results = context->targets.out + out_row * context->targets.stride;
        const double scale = scaled(term, zoom, 1 + out->component[first].derivatives);
        const row *value = &values[term->order[0]][term->order[1]][term->order[2]];
        for (int v = 0; v < c->vectors; v++)
            v_accumulate(results + c->points.first + (ptrdiff_t)v * LANES, value->of[v], scale,
                         c->points.count - v * LANES);
    }
}

/* The highest derivative that the outputs take of one component, or -1 if they have no use for it.
 */
static int order_needed(const fmmd_components *out, int component)
{
    int most = -1;
    for (const fmmd_term *term = out->terms; term->field; term++)
        if (term->of == component / out->parts && term->field & out->fields)
            most = FMMD_MAX(most, term->order[0] + term->order[1] + term->order[2]);
    return most;
}

HOT static void evaluate(const fmmd_eval_context *context, const fmmd_polynomials *polynomials,
                         fmmd_frame frame, fmmd_span targets, int rhs, const void *coefficients,
                         void *scratch)
{
    const int most = most_derivatives(&context->out);
    chunk c = {.degree = polynomials->degree, .tables = scratch};
    for (int32_t done = 0; done < targets.count; done += c.points.count) {
        next_chunk(&c, &context->targets, frame, targets, done, most);
        for (int i = 0; i < context->kernel->translation->dimension; i++) {
            derivative_rows values;
            const int order = order_needed(&context->out, i);
            if (order < 0)
                continue;
            differentiate(&c, order, coefficients,
                          polynomials->places + (ptrdiff_t)(i + 1) * polynomials->n_terms, values);
            add_outputs(context, &c, context->unit / frame.half_width, rhs, i, values);
        }
    }
}

const fmmd_moment_loops VARIANT(fmmd_moment_loops) = {scratch_bytes, take_moments, evaluate};
