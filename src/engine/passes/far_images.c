/* Each cube of the far block is treated as a leaf that has the whole block in its V list: P2M, an
 * M2L through the table on the inner surfaces, and L2P.
 *
 * With the table's constant c and bowl b, and the function f of fmmd_far_block, the part
 *
 *     c + b (f(target) + f(source))
 *
 * of the kernel is taken out on the surfaces, and put back exactly through the polynomials.
 */
#include "engine/passes/far_images.h"

#include "base/memory.h"
#include "engine/passes/polynomials.h"
#include "engine/passes/surfaces.h"

#include <string.h>

/* The sources are summed in this many slices, whatever the number of threads. The targets are
 * shared out this many at a time. */
enum { SLICES = 16, TARGETS = 3072 };

typedef struct far_pass {
    const fmmd_evaluation *eval;
    const fmmd_far_block *far;
    const fmmd_level_operators *ops;
    const double *table;
    int cubes, rhs;

    /* The team shares these, each with a row of `width` numbers for each cube. */
    size_t width;
    double *moments; /* [SLICES]; the first slice gets the sum of all. A row ends with the total
                        charge */
    double *densities, *values;
    double *terms, *expansions, *on_surfaces; /* these hold numbers in the operators' precision */
} far_pass;

static size_t width_of(const fmmd_level_operators *ops)
{
    return (size_t)FMMD_MAX(ops->polynomials.count, FMMD_MAX(ops->surface.values, ops->size)) +
           FMMD_WIDEST_VECTOR;
}

size_t fmmd_far_images_bytes(const fmmd_plan *plan)
{
    const fmmd_far_block *far = &plan->images.far;
    return far->table ? sizeof(double[SLICES + 5]) * fmmd_far_cube_count(far) *
                            width_of(fmmd_operators_at(plan, far->level))
                      : 0;
}

static far_pass open_pass(const fmmd_evaluation *eval)
{
    const fmmd_far_block *far = &eval->plan->images.far;
    const fmmd_level_operators *ops = fmmd_operators_at(eval->plan, far->level);
    far_pass pass = {eval,
                     far,
                     ops,
                     far->table->far_table,
                     fmmd_far_cube_count(far),
                     .width = width_of(ops),
                     .moments = eval->far_space};
    const size_t rows = pass.cubes * pass.width;
    pass.densities = pass.moments + SLICES * rows;
    pass.values = pass.densities + rows;
    pass.terms = pass.values + rows;
    pass.expansions = pass.terms + rows;
    pass.on_surfaces = pass.expansions + rows;
    return pass;
}

static void place_of(const fmmd_far_block *far, int cube, int place[3])
{
    for (int x = 0; x < 3; cube /= far->cubes[x++])
        place[x] = cube % far->cubes[x];
}

static fmmd_frame frame_of(const fmmd_far_block *far, int cube, double centre[3])
{
    int place[3];
    place_of(far, cube, place);
    for (int x = 0; x < 3; x++)
        centre[x] = far->first.centre[x] + 2 * place[x] * far->first.half_width;
    return (fmmd_frame){centre, far->first.half_width};
}

static int cube_of(const fmmd_far_block *far, const fmmd_particles *particles, int32_t i)
{
    int cube = 0;
    for (int x = 2; x >= 0; x--) {
        const double place = (particles->xyz[x * particles->stride + i] - far->first.centre[x]) /
                             (2 * far->first.half_width);
        cube = cube * far->cubes[x] + FMMD_MIN((int)(place + 0.5), far->cubes[x] - 1);
    }
    return cube;
}

/* The points from `first` on, and before `end`, that are in the same cube. Several cubes are boxes
 * of the tree, so such runs are long. */
static fmmd_span run_from(const far_pass *pass, const fmmd_particles *particles, int32_t first,
                          int32_t end, int *cube)
{
    int32_t next = pass->cubes > 1 ? first + 1 : end;
    *cube = cube_of(pass->far, particles, first);
    while (next < end && cube_of(pass->far, particles, next) == *cube)
        next++;
    return (fmmd_span){first, next - first};
}

static void take_slice(const far_pass *pass, int64_t slice)
{
    const fmmd_evaluation *eval = pass->eval;
    const int64_t all = eval->graph->tree.sources.count;
    const int32_t end = (int32_t)(all * (slice + 1) / SLICES);
    void *terms = fmmd_my_scratch(eval)->values;
    double *rows = memset(pass->moments + slice * pass->cubes * pass->width, 0,
                          pass->cubes * pass->width * sizeof(double));
    for (int32_t first = (int32_t)(all * slice / SLICES);
         first < end && !fmmd_cancelled(&eval->control);) {
        int cube;
        const fmmd_span run = run_from(pass, &eval->context.sources, first, end, &cube);
        double centre[3], *moments = rows + cube * pass->width;
        fmmd_take_moments(eval, pass->ops, frame_of(pass->far, cube, centre), run, pass->rhs,
                          terms);
        for (int i = 0; i < pass->ops->polynomials.count; i++)
            moments[i] += fmmd_real_get(terms, i, pass->ops->precision);
        if (eval->context.in.fields & FMMD_CHARGES)
            moments[pass->width - 1] +=
                fmmd_total_strength(eval, (size_t)pass->rhs * eval->context.in.count, run);
        first = fmmd_span_end(run);
    }
}

static void add_slices(const far_pass *pass)
{
    const size_t count = pass->cubes * pass->width;
    for (size_t slice = 1; slice < SLICES; slice++)
        for (size_t i = 0; i < count; i++)
            pass->moments[i] += pass->moments[slice * count + i];
    fmmd_combine(pass->eval->plan->comm, pass->moments, (int)count, FMMD_SUM);
}

static void narrow(const far_pass *pass, const double *from, int count, void *to)
{
    for (int i = 0; i < count; i++)
        fmmd_real_put(to, i, from[i], pass->ops->precision);
}

static void find_densities(const far_pass *pass, size_t row)
{
    const fmmd_level_operators *ops = pass->ops;
    void *terms = pass->terms + row, *multipole = pass->expansions + row,
         *densities = pass->on_surfaces + row;
    narrow(pass, pass->moments + row, ops->polynomials.count, terms);
    fmmd_multiply_each(pass->eval, ops, FMMD_FROM_MOMENTS, 1, &terms, ops->size, &multipole, false);
    fmmd_convert(pass->eval, ops, false, 1, &densities, &multipole, false);
    for (int i = 0; i < ops->surface.values; i++) {
        pass->densities[row + i] = fmmd_real_get(densities, i, ops->precision);
        pass->values[row + i] = 0;
    }
}

/* The difference 0 is in the middle of an offset's table. */
static void add_value(const far_pass *pass, int target, int source, int point)
{
    const fmmd_far_block *far = pass->far;
    const fmmd_packed_surface *surface = &pass->ops->surface;
    const ptrdiff_t dimension = pass->ops->transform.dimension, entries = dimension * dimension;
    const ptrdiff_t side = 2 * fmmd_surface_edge(FMMD_INNER, pass->ops->order) - 1,
                    size = side * side * side;
    int to[3], from[3], offset = 0;
    place_of(far, target, to);
    place_of(far, source, from);
    for (int x = 2; x >= 0; x--)
        offset = offset * (2 * far->cubes[x] - 1) + to[x] - from[x] + far->cubes[x] - 1;
    const double *bowl = far->bowl_values, steepness = pass->table[FMMD_FAR_BOWL];
    for (ptrdiff_t entry = 0; entry < entries; entry++) {
        const double *kernel = pass->table + FMMD_FAR_VALUES +
                               (offset * size + size / 2 + far->places[point]) * entries + entry;
        const double *densities =
            pass->densities + source * pass->width + entry % dimension * surface->stride;
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int j = 0; j < surface->count; j++)
            sum += (kernel[-far->places[j] * entries] - steepness * (bowl[point] + bowl[j])) *
                   densities[j];
        pass->values[target * pass->width + entry / dimension * surface->stride + point] += sum;
    }
}

static double total_charge(const far_pass *pass)
{
    double total = 0;
    for (size_t cube = 1; cube <= (size_t)pass->cubes; cube++)
        total += pass->moments[cube * pass->width - 1];
    return total;
}

static void find_polynomial(const far_pass *pass, size_t row)
{
    const fmmd_level_operators *ops = pass->ops;
    const double bowl = pass->table[FMMD_FAR_BOWL] * total_charge(pass);
    void *terms = pass->terms + row, *local = pass->expansions + row,
         *values = pass->on_surfaces + row;
    narrow(pass, pass->values + row, ops->surface.values, values);
    fmmd_convert(pass->eval, ops, true, 1, &values, &local, false);
    fmmd_multiply_each(pass->eval, ops, FMMD_TO_COEFFICIENTS, 1, &local, ops->polynomials.count,
                       &terms, false);
    for (int i = 0; i < ops->polynomials.count; i++)
        fmmd_real_put(terms, i,
                      fmmd_real_get(terms, i, ops->precision) + bowl * pass->far->bowl_terms[i],
                      ops->precision);
}

/* The constant may be huge, so it goes straight to the potential, in float64. */
static void add_to_targets(const far_pass *pass)
{
    const fmmd_eval_context *context = &pass->eval->context;
    const fmmd_far_block *far = pass->far;
    double constant = pass->table[FMMD_FAR_CONSTANT] * total_charge(pass);
    for (size_t cube = 0; cube < (size_t)pass->cubes; cube++)
        for (int i = 0; i < pass->ops->polynomials.count; i++)
            constant += pass->table[FMMD_FAR_BOWL] * far->bowl_terms[i] *
                        pass->moments[cube * pass->width + i];
    constant *= context->unit / far->first.half_width;
    double *potential =
        context->targets.out + (size_t)pass->rhs * context->out.count * context->targets.stride;
    const int32_t count = pass->eval->graph->tree.targets.count;
#pragma omp for schedule(dynamic) nowait
    for (int64_t start = 0; start < count; start += TARGETS) {
        const int32_t end = (int32_t)FMMD_MIN(start + TARGETS, count);
        for (int32_t first = (int32_t)start;
             first < end && !fmmd_cancelled(&pass->eval->control);) {
            int cube;
            double centre[3];
            const fmmd_span run = run_from(pass, &context->targets, first, end, &cube);
            fmmd_evaluate_polynomial(pass->eval, pass->ops, frame_of(far, cube, centre), run,
                                     pass->rhs, pass->terms + cube * pass->width);
            for (; first < fmmd_span_end(run); first++)
                potential[first] += constant;
        }
    }
}

void fmmd_pass_far_images(const fmmd_evaluation *eval)
{
    for (far_pass pass = open_pass(eval); pass.rhs < eval->context.rhs; pass.rhs++) {
        const int points = pass.ops->surface.count;
#pragma omp for schedule(dynamic) nowait
        for (int slice = 0; slice < SLICES; slice++)
            take_slice(&pass, slice);
        fmmd_team_barrier(eval->team);
#pragma omp master
        {
            add_slices(&pass);
            for (int cube = 0; cube < pass.cubes; cube++)
                find_densities(&pass, cube * pass.width);
        }
        fmmd_team_barrier(eval->team);
        for (int source = 0; source < pass.cubes; source++) {
#pragma omp for schedule(static) nowait /* so each value stays with one thread */
            for (int i = 0; i < pass.cubes * points; i++)
                add_value(&pass, i / points, source, i % points);
        }
        fmmd_team_barrier(eval->team);
#pragma omp for nowait
        for (int cube = 0; cube < pass.cubes; cube++)
            find_polynomial(&pass, cube * pass.width);
        fmmd_team_barrier(eval->team);
        add_to_targets(&pass);
        fmmd_team_barrier(eval->team);
    }
}
