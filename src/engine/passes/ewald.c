/* For each chunk of sources, the images of the targets that lie within the cutoff are collected,
 * and one pair loop sums them all. */
#include "engine/passes/ewald.h"

#include "base/memory.h"
#include "kernels/interact.h"

#include <string.h>

/* ---- Preparing ---- */

static fmmd_chunk chunk_of(const fmmd_particles *particles, fmmd_span points)
{
    fmmd_chunk chunk = {.points = points};
    for (size_t x = 0; x < 3; x++) {
        const double *row = particles->xyz + x * particles->stride + points.first;
        double low = row[0], high = row[0];
#pragma omp simd reduction(min : low) reduction(max : high)
        for (int32_t i = 0; i < points.count; i++) {
            low = FMMD_MIN(low, row[i]);
            high = FMMD_MAX(high, row[i]);
        }
        chunk.centre[x] = low / 2 + high / 2;
        chunk.half_widths[x] = high / 2 - low / 2;
    }
    return chunk;
}

/* A chunk is a box, or a few siblings. */
static bool list_chunks(fmmd_ewald *ewald, const fmmd_tree *tree, int32_t index, bool may_join)
{
    const fmmd_box *box = &tree->boxes[index];
    if (box->children && box->sources.count > FMMD_CHUNK_SOURCES) {
        const int32_t before = ewald->n_chunks;
        for (int c = 0; c < fmmd_child_count(box); c++)
            if (!list_chunks(ewald, tree, box->first_child + c, ewald->n_chunks > before))
                return false;
    } else if (may_join && ewald->chunks[ewald->n_chunks - 1].points.count + box->sources.count <=
                               FMMD_CHUNK_SOURCES) {
        ewald->chunks[ewald->n_chunks - 1].points.count += box->sources.count;
    } else if (box->sources.count > 0) {
        if (!fmmd_reserve(&ewald->chunks, ewald->n_chunks + 1U, sizeof *ewald->chunks))
            return false;
        ewald->chunks[ewald->n_chunks++].points = box->sources;
    }
    return true;
}

/* At r = 0 the smooth part has a value, and a second derivative along each axis. Its other
 * derivatives up to the third are zero. A derivative at the source has the opposite sign to one at
 * the target. */
static void find_terms_at_one_point(fmmd_ewald *ewald, const fmmd_eval_context *context)
{
    const double alpha = ewald->splitting.alpha, decay = ewald->sum.decay, b = decay / (2 * alpha);
    const double gaussian = M_2_SQRTPI * alpha * exp(-b * b), value = gaussian - decay * erfc(b);
    const double curvature = (decay * decay * value - 2 * alpha * alpha * gaussian) / 3;
    const double factor = context->kernel->translation->dimension == 3 ? -2 : -1;
    for (const fmmd_term *out = context->out.terms; out->field; out++)
        for (const fmmd_term *in = context->in.terms; in->field; in++) {
            const int row = fmmd_component_of(&context->out, out),
                      column = fmmd_component_of(&context->in, in);
            int order = 0, odd = 0;
            double term = factor * in->coefficient * out->coefficient;
            for (int x = 0; x < 3; x++) {
                order += in->order[x] + out->order[x];
                odd |= (in->order[x] + out->order[x]) % 2;
                term *= in->order[x] % 2 ? -1 : 1;
            }
            if (row >= 0 && column >= 0 && in->of == out->of && !odd)
                ewald->at_one_point[row][column] += term * (order == 0 ? value : curvature);
        }
}

bool fmmd_ewald_prepare(fmmd_ewald *ewald, const fmmd_evaluation *eval)
{
    if (!list_chunks(ewald, &eval->graph->tree, 0, false))
        return false;
    for (fmmd_chunk *chunk = ewald->chunks; chunk && chunk < ewald->chunks + ewald->n_chunks;
         chunk++)
        *chunk = chunk_of(&eval->context.sources, chunk->points);
    if (ewald->splitting.alpha > 0)
        find_terms_at_one_point(ewald, &eval->context);
    return true;
}

/* ---- Summing ---- */

enum { CAPACITY = 128, STRIDE = CAPACITY + 24 };

/* Images of targets that are in range of one chunk. */
typedef struct visitors {
    const fmmd_ewald *ewald;
    const fmmd_evaluation *eval;
    const fmmd_particles *targets;
    const fmmd_chunk *chunk;
    fmmd_arithmetic arithmetic;
    fmmd_eval_context context; /* of the short kernel, with the images as targets */
    int count;
    int32_t originals[CAPACITY];
    double xyz[3][STRIDE], out[FMMD_MAX_BATCH * FMMD_MAX_OUT][STRIDE];
} visitors;

/* In float32, a distance keeps its digits only in a frame that is not much larger than the chunk.
 */
static void sum_visitors(visitors *v)
{
    static const double float32_guard = 0.125, least_share_of_cutoff = 0x1p-10, origin[3] = {0};
    const fmmd_eval_context *context = &v->context;
    const double *half = v->chunk->half_widths;
    fmmd_neighbourhood all = {{origin, context->unit},
                              FMMD_RANGE_GUARD,
                              {0, v->count},
                              v->chunk->points,
                              .control = &v->eval->control};
    if (v->count == 0)
        return;
    if (!fmmd_is_float64(v->arithmetic)) {
        const double least = least_share_of_cutoff * v->ewald->splitting.cutoff * context->unit;
        all.frame =
            (fmmd_frame){v->chunk->centre, fmax(fmax(half[0], half[1]), fmax(half[2], least))};
        all.guard = float32_guard;
    }
    all.guard =
        fmmd_guard_in(context, fmax(all.guard, fmmd_softening_in(context, all.frame)), all.frame);
    fmmd_interactions_for(v->eval->isa, v->arithmetic)
        ->p2p(context,
              fmmd_near_loops_for(context->kernel, v->eval->isa, v->arithmetic, context->in.fields,
                                  context->out.fields),
              &all, fmmd_my_scratch(v->eval)->interact);
    for (size_t row = 0; row < (size_t)context->rhs * context->out.count; row++)
        for (int i = 0; i < v->count; i++) {
            v->targets->out[row * v->targets->stride + v->originals[i]] += v->out[row][i];
            v->out[row][i] = 0;
        }
    v->count = 0;
}

/* For the newest visitor, with the same test as fmmd_close_pair has. */
static void undo_equal_pairs(visitors *v)
{
    const fmmd_eval_context *context = &v->context;
    const fmmd_particles *sources = &context->sources;
    for (int32_t j = v->chunk->points.first; j < fmmd_span_end(v->chunk->points); j++) {
        size_t x = 0;
        while (x < 3 && fabs(v->xyz[x][v->count] - sources->xyz[x * sources->stride + j]) <
                            context->coincidence)
            x++;
        for (int row = 0; x == 3 && row < context->rhs * context->out.count; row++)
            for (size_t c = 0, first = (size_t)(row / context->out.count) * context->in.count;
                 c < (size_t)context->in.count; c++)
                v->out[row][v->count] += v->ewald->at_one_point[row % context->out.count][c] *
                                         sources->in[(first + c) * sources->stride + j];
    }
}

static void consider(visitors *v, int32_t target, const double shift[3], double cutoff)
{
    double squared = 0;
    for (size_t x = 0; x < 3; x++) {
        v->xyz[x][v->count] = v->targets->xyz[x * v->targets->stride + target] - shift[x];
        const double gap =
            fabs(v->xyz[x][v->count] - v->chunk->centre[x]) - v->chunk->half_widths[x];
        squared += gap > 0 ? gap * gap : 0;
    }
    if (squared > cutoff * cutoff)
        return;
    if (squared <= 16 * v->context.coincidence * v->context.coincidence)
        undo_equal_pairs(v);
    v->originals[v->count++] = target;
    if (v->count == CAPACITY)
        sum_visitors(v);
}

/* A plain sum of decaying terms is cut off relative to its largest. This bounds the distance from a
 * target to a source that is about the nearest. `hint` is a chunk to try first, and gets the best.
 */
static double distance_to_sources(const visitors *v, int32_t target, double close_enough,
                                  int32_t *hint)
{
    const fmmd_lattice *lattice = &v->eval->plan->cell.lattice;
    double least = INFINITY;
    for (int32_t i = 0, start = *hint; i < v->ewald->n_chunks; i++) {
        const int32_t index = (start + i) % v->ewald->n_chunks;
        const fmmd_chunk *chunk = &v->ewald->chunks[index];
        double r[3];
        for (size_t x = 0; x < 3; x++)
            r[x] = v->targets->xyz[x * v->targets->stride + target] - chunk->centre[x];
        for (int a = lattice->axes - 1; a >= 0; a--) {
            const double cells = rint(fmmd_dot(r, lattice->directions[a]) / lattice->sides[a]);
            for (int x = 0; x < 3; x++)
                r[x] -= cells * lattice->vectors[a][x];
        }
        const double radius = sqrt(fmmd_dot(chunk->half_widths, chunk->half_widths)),
                     distance = sqrt(fmmd_dot(r, r));
        *hint = distance + radius < least ? index : *hint;
        least = fmin(least, distance + radius);
        if (distance < fmax(close_enough, radius))
            break;
    }
    return least;
}

void fmmd_ewald_add_short_part(const fmmd_ewald *ewald, const fmmd_evaluation *eval,
                               const fmmd_eval_context *context, fmmd_arithmetic arithmetic,
                               fmmd_span targets, fmmd_span sources)
{
    visitors v = {ewald, eval, &context->targets, .arithmetic = arithmetic, .context = *context};
    v.context.targets = (fmmd_particles){v.xyz[0], NULL, v.out[0], STRIDE};
    if (ewald->splitting.alpha > 0) {
        v.context.kernel = fmmd_short_kernel(context->kernel);
        v.context.parameter.wavenumber = ewald->splitting.alpha / context->unit;
    }
    double cutoffs[FMMD_EWALD_TARGETS], longest = 0;
    for (int32_t i = 0, hint = 0; i < targets.count; i++) {
        cutoffs[i] = fmax(ewald->splitting.cutoff * context->unit, eval->plan->options.softening);
        if (ewald->splitting.alpha == 0)
            cutoffs[i] += distance_to_sources(&v, targets.first + i, cutoffs[i] / 8, &hint);
        longest = fmax(longest, cutoffs[i]);
    }

    const fmmd_chunk group = chunk_of(&context->targets, targets);
    for (int32_t c = 0; c < ewald->n_chunks; c++) {
        v.chunk = &ewald->chunks[c];
        if (v.chunk->points.first < sources.first ||
            v.chunk->points.first >= fmmd_span_end(sources))
            continue;
        double apart[3], half_widths[3];
        for (int x = 0; x < 3; x++) {
            apart[x] = group.centre[x] - v.chunk->centre[x];
            half_widths[x] = group.half_widths[x] + v.chunk->half_widths[x];
        }
        fmmd_shifts shifts =
            fmmd_shifts_near(&eval->plan->cell.lattice, apart, half_widths, longest);
        while (fmmd_next_shift(&shifts) && !fmmd_cancelled(&eval->control))
            for (int32_t i = 0; i < targets.count; i++)
                consider(&v, targets.first + i, shifts.v, cutoffs[i]);
        sum_visitors(&v);
    }
}
