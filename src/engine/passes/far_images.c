/* The far cube is treated as one leaf whose V list is itself: P2M, an M2L through the table on its
 * inner surface, and L2P.
 *
 * With the table's constant c and bowl b, and the function f of fmmd_far_cube, the part
 *
 *     c + b (f(target) + f(source))
 *
 * of the kernel is taken out on the surface, and put back exactly through the polynomials.
 */
#include "engine/passes/far_images.h"

#include "base/memory.h"
#include "engine/passes/surfaces.h"
#include "kernels/moments.h"

#include <string.h>

/* The sources are summed in this many slices, whatever the number of threads, and the targets are
 * taken this many at a time. */
enum { SLICES = 16, TARGETS = 1536 };

typedef struct far_pass {
    const fmmd_evaluation *eval;
    const fmmd_far_cube *far;
    const fmmd_level_operators *ops;
    const fmmd_moment_loops *loops;
    fmmd_frame frame;
    const double *table;
    int rhs;

    /* These are shared by the team. */
    size_t width;    /* of a set of moments, with the total of the first input after them */
    double *moments; /* [SLICES][width]; the first slice gets the sum of all */
    double *densities, *values;
    void *terms, *expansion, *on_surface; /* in the precision of the operators */
} far_pass;

static size_t width_of(const fmmd_level_operators *ops)
{
    return (size_t)ops->polynomials.count + FMMD_WIDEST_VECTOR;
}

size_t fmmd_far_images_bytes(const fmmd_plan *plan)
{
    if (!plan->images.far.table)
        return 0;
    const fmmd_level_operators *ops = fmmd_operators_at(plan, plan->images.far.level);
    return ((SLICES + 1) * width_of(ops) + (size_t)3 * ops->surface.values + ops->size) *
           sizeof(double);
}

static far_pass open_pass(const fmmd_evaluation *eval)
{
    const fmmd_far_cube *far = &eval->plan->images.far;
    const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, far->level);
    far_pass pass = {eval,
                     far,
                     ops,
                     fmmd_moment_loops_for(eval->isa, ops->precision),
                     {far->cube.centre, far->cube.half_width},
                     far->table->far_table,
                     .width = width_of(ops),
                     .moments = eval->far_space};
    pass.densities = pass.moments + SLICES * pass.width;
    pass.values = pass.densities + ops->surface.values;
    pass.on_surface = pass.values + ops->surface.values;
    pass.terms = (double *)pass.on_surface + ops->surface.values;
    pass.expansion = (double *)pass.terms + pass.width;
    return pass;
}

static void take_slice(const far_pass *pass, int64_t slice)
{
    const fmmd_eval_context *context = &pass->eval->context;
    const fmmd_scratch *scratch = fmmd_my_scratch(pass->eval);
    const int64_t all = pass->eval->graph->tree.sources.count;
    const int32_t first = (int32_t)(all * slice / SLICES),
                  end = (int32_t)(all * (slice + 1) / SLICES);
    double *moments = memset(pass->moments + slice * pass->width, 0, pass->width * sizeof(double));
    if (first == end)
        return;
    pass->loops->take_moments(context, &pass->ops->polynomials, pass->frame,
                              (fmmd_span){first, end - first}, pass->rhs, scratch->values,
                              scratch->interact);
    for (int i = 0; i < pass->ops->polynomials.count; i++)
        moments[i] = fmmd_real_get(scratch->values, i, pass->ops->precision);

    const double *charges =
        context->sources.in + (size_t)pass->rhs * context->in.count * context->sources.stride;
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (int32_t i = first; i < end; i++)
        total += charges[i];
    moments[pass->ops->polynomials.count] = context->in.fields & FMMD_CHARGES ? total : 0;
}

static void narrow(const far_pass *pass, const double *from, int count, void *to)
{
    for (int i = 0; i < count; i++)
        fmmd_real_put(to, i, from[i], pass->ops->precision);
}

static void find_densities(const far_pass *pass)
{
    const fmmd_level_operators *ops = pass->ops;
    for (size_t i = pass->width; i < SLICES * pass->width; i++)
        pass->moments[i % pass->width] += pass->moments[i];
    fmmd_combine(pass->eval->plan->comm, pass->moments, (int)pass->width, FMMD_SUM);
    narrow(pass, pass->moments, ops->polynomials.count, pass->terms);
    fmmd_multiply_each(pass->eval, ops, FMMD_FROM_MOMENTS, 1, &pass->terms, ops->size,
                       &pass->expansion, false);
    fmmd_convert(pass->eval, ops, false, 1, &pass->on_surface, &pass->expansion, false);
    for (int i = 0; i < ops->surface.values; i++) {
        pass->densities[i] = fmmd_real_get(pass->on_surface, i, ops->precision);
        pass->values[i] = 0;
    }
}

/* The difference 0 is in the middle of the table. */
static void find_value(const far_pass *pass, int point)
{
    const fmmd_packed_surface *surface = &pass->ops->surface;
    const ptrdiff_t dimension = pass->ops->transform.dimension;
    const ptrdiff_t side = 2 * fmmd_surface_edge(FMMD_INNER, pass->ops->order) - 1;
    const int32_t *places = pass->far->places;
    const double *bowl = pass->far->bowl_values, steepness = pass->table[FMMD_FAR_BOWL];
    for (ptrdiff_t entry = 0; entry < dimension * dimension; entry++) {
        const double *kernel = pass->table + FMMD_FAR_VALUES +
                               (side * side * side / 2 + places[point]) * dimension * dimension +
                               entry;
        const double *densities = pass->densities + entry % dimension * surface->stride;
        double sum = 0;
        for (int j = 0; j < surface->count; j++)
            sum +=
                (kernel[-places[j] * dimension * dimension] - steepness * (bowl[point] + bowl[j])) *
                densities[j];
        pass->values[entry / dimension * surface->stride + point] += sum;
    }
}

static double total_of(const far_pass *pass)
{
    return pass->moments[pass->ops->polynomials.count];
}

static void find_polynomial(const far_pass *pass)
{
    const fmmd_level_operators *ops = pass->ops;
    narrow(pass, pass->values, ops->surface.values, pass->on_surface);
    fmmd_convert(pass->eval, ops, true, 1, &pass->on_surface, &pass->expansion, false);
    fmmd_multiply_each(pass->eval, ops, FMMD_TO_COEFFICIENTS, 1, &pass->expansion,
                       ops->polynomials.count, &pass->terms, false);
    for (int i = 0; i < ops->polynomials.count; i++)
        fmmd_real_put(pass->terms, i,
                      fmmd_real_get(pass->terms, i, ops->precision) +
                          pass->table[FMMD_FAR_BOWL] * total_of(pass) * pass->far->bowl_terms[i],
                      ops->precision);
}

/* The constant may be huge, so it goes straight to the potential, in float64. */
static void add_to_targets(const far_pass *pass)
{
    const fmmd_eval_context *context = &pass->eval->context;
    const int32_t count = pass->eval->graph->tree.targets.count;
    double constant = pass->table[FMMD_FAR_CONSTANT] * total_of(pass);
    for (int i = 0; i < pass->ops->polynomials.count; i++)
        constant += pass->table[FMMD_FAR_BOWL] * pass->far->bowl_terms[i] * pass->moments[i];
    constant *= context->unit / pass->frame.half_width;
    double *potential =
        context->targets.out + (size_t)pass->rhs * context->out.count * context->targets.stride;
#pragma omp for schedule(dynamic) nowait
    for (int64_t first = 0; first < count; first += TARGETS) {
        const fmmd_span targets = {(int32_t)first, (int32_t)FMMD_MIN(TARGETS, count - first)};
        if (fmmd_cancelled(&pass->eval->control))
            continue;
        pass->loops->evaluate(context, &pass->ops->polynomials, pass->frame, targets, pass->rhs,
                              pass->terms, fmmd_my_scratch(pass->eval)->interact);
        for (int32_t i = targets.first; i < fmmd_span_end(targets); i++)
            potential[i] += constant;
    }
}

void fmmd_pass_far_images(const fmmd_evaluation *eval)
{
    for (far_pass pass = open_pass(eval); pass.rhs < eval->context.rhs; pass.rhs++) {
#pragma omp for schedule(dynamic) nowait
        for (int slice = 0; slice < SLICES; slice++)
            take_slice(&pass, slice);
        fmmd_team_barrier(eval->team);
#pragma omp master
        find_densities(&pass);
        fmmd_team_barrier(eval->team);
#pragma omp for nowait
        for (int point = 0; point < pass.ops->surface.count; point++)
            find_value(&pass, point);
        fmmd_team_barrier(eval->team);
#pragma omp master
        find_polynomial(&pass);
        fmmd_team_barrier(eval->team);
        add_to_targets(&pass);
        fmmd_team_barrier(eval->team);
    }
}
