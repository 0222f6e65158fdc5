/* Where an apply's time goes, in-process: each operator's time, and its share of the machine's
 * peak.
 *
 * Usage: profile SHAPE TOLERANCE [potential|gradient|float64|stokes|helmholtz [POINTS [ISA]]]
 *        profile SHAPE points POINTS      writes the shape as float64 to standard output
 *
 * The peak is the rate of vector multiply-adds, measured here with the same instruction set and
 * threads. An operator's work is the vector operations of its inner loop, on lanes that hold data.
 */
#include "shapes.h"

#include "base/clock.h"
#include "base/fields.h"
#include "engine/passes/transfers.h"
#include "engine/tuning/accuracy.h"
#include "engine/tuning/cost.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TRIALS = 5, CHAINS = 12, STEPS = 20000000 };

static volatile double half = 0.5, sink;

/* Independent chains of multiply-adds. Each function returns the float64 lanes that it ran. */
#define CHAINS_OF(name, bytes, attributes)                                                         \
    attributes static double name(void)                                                            \
    {                                                                                              \
        typedef double vector __attribute__((vector_size(bytes)));                                 \
        vector factor = (vector){0} + half, chain[CHAINS];                                         \
        for (int i = 0; i < CHAINS; i++)                                                           \
            chain[i] = factor + (double)i;                                                         \
        for (int step = 0; step < STEPS; step++)                                                   \
            _Pragma("GCC unroll 12") for (int i = 0; i < CHAINS; i++) chain[i] =                   \
                chain[i] * factor + factor;                                                        \
        for (size_t i = 0; i < CHAINS * sizeof(vector) / sizeof(double); i++)                      \
            sink = chain[i % CHAINS][i / CHAINS];                                                  \
        return (double)STEPS * CHAINS * (bytes) / 8;                                               \
    }
CHAINS_OF(generic_chains, 16, )
#if defined(__x86_64__)
CHAINS_OF(avx2_chains, 32, __attribute__((target("avx2,fma"))))
CHAINS_OF(avx512_chains, 64, __attribute__((target("avx512f"))))
static double (*const chains[FMMD_ISA_COUNT])(void) = {generic_chains, avx2_chains, avx512_chains};
#else
static double (*const chains[FMMD_ISA_COUNT])(void) = {
    generic_chains, [FMMD_NEON] = generic_chains};
#endif

/* Operations on float64 lanes in a second. */
static double measure_peak(const fmmd_engine *engine)
{
    double peak = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        double start = fmmd_now(), work = 0;
#pragma omp parallel num_threads(fmmd_engine_threads(engine)) reduction(+ : work)
        work += chains[fmmd_engine_isa_id(engine)]();
        peak = fmax(peak, work / (fmmd_now() - start));
    }
    return peak;
}

/* A tile is one operation on as many bytes as it holds. */
static double product_work(const fmmd_plan *plan, int level, int which)
{
    const fmmd_level_operators *ops = fmmd_operators_at(plan, level);
    return 4.0 * ops->sum_bytes / sizeof(double) * ops->products[which].shape.n_tiles;
}

/* A box that is served with its siblings has an equal share of their products. */
static double transfer_work(const fmmd_plan *plan, const fmmd_box *box)
{
    int32_t cells[FMMD_CELLS];
    fmmd_cells_around(&plan->graph.tree, box->parent, cells);
    const fmmd_level_operators *ops = fmmd_operators_at(plan, box->level);
    const fmmd_box *parent = &plan->graph.tree.boxes[box->parent];
    const bool is_shared = fmmd_serves_siblings(ops, parent);
    const int kind = (ops->coarse_leaves && !box->children ? FMMD_INTO_LEAF : 0) |
                     (is_shared ? FMMD_FOR_SIBLINGS : 0);
    const int octant = is_shared ? 0 : box->octant;
    double work = 0;
    for (int i = 0; i < (is_shared ? FMMD_SIBLING_BUNDLES : ops->n_bundles); i++) {
        const fmmd_bundle *bundle = fmmd_bundle_of(ops, fmmd_transfer_product(kind, i));
        bool used = false;
        for (int m = 0; m < bundle->n_images; m++)
            used |= cells[fmmd_cell_of_child(octant) + bundle->steps[octant][m]] != 0;
        if (used)
            work += product_work(plan, box->level, fmmd_transfer_product(kind, i));
        if (used && ops->is_mixed)
            work +=
                product_work(plan, box->level, fmmd_transfer_product(kind | FMMD_SMALL_TILES, i));
    }
    return is_shared ? work / fmmd_child_count(parent) : work;
}

/* One multiply-add for each term of a polynomial, and each of the kernel's terms that is in use. */
static double polynomial_work(const fmmd_plan *plan, int level, const fmmd_components *components)
{
    const fmmd_level_operators *ops = fmmd_operators_at(plan, level);
    double terms = 0;
    for (const fmmd_term *term = components->terms; term->field; term++)
        terms += fmmd_component_of(components, term) >= 0 ? components->parts : 0;
    return terms * ops->polynomials.n_terms * (double)fmmd_real_size(ops->precision) / 8;
}

static double pair_work(const fmmd_plan *plan, fmmd_arithmetic precision, unsigned outputs,
                        bool mutual)
{
    const int one_way = fmmd_fields_width(fmmd_outputs, outputs) * 5 / 4;
    return (fmmd_pair_operations(plan, precision, outputs) - (mutual ? 0 : one_way)) *
           (double)fmmd_real_size(precision) / 8;
}

static void count_work(const fmmd_plan *plan, double work[FMMD_OPERATOR_COUNT])
{
    const fmmd_tree *tree = &plan->graph.tree;
    const fmmd_lists *lists = &plan->graph.lists;
    const int top = plan->tuning.top;
    const fmmd_components sources = fmmd_components_of(plan->kernel, plan->options.inputs, true),
                          targets = fmmd_components_of(plan->kernel, plan->options.outputs, false);
    const double in =
        pair_work(plan, fmmd_far_precision(plan), fmmd_first(plan->options.outputs), false);
    const double out = pair_work(plan, fmmd_far_precision(plan), plan->options.outputs, false);
    work[FMMD_P2P] =
        plan->pairs * pair_work(plan, fmmd_near_precision(plan), plan->options.outputs, true);
    for (int32_t i = tree->level_start[top]; plan->operators && i < tree->n_boxes; i++) {
        const fmmd_box *box = &tree->boxes[i];
        const int level = box->level;
        if (box->children) {
            work[FMMD_M2M] += product_work(plan, level, FMMD_FROM_CHILDREN);
            work[FMMD_L2L] += product_work(plan, level, FMMD_TO_CHILDREN);
        } else {
            work[FMMD_P2M] += box->sources.count * polynomial_work(plan, level, &sources) +
                              product_work(plan, level, FMMD_FROM_MOMENTS);
            work[FMMD_L2P] += box->targets.count * polynomial_work(plan, level, &targets) +
                              product_work(plan, level, FMMD_TO_COEFFICIENTS);
        }
        work[FMMD_M2L] += transfer_work(plan, box);
        for (int32_t x = lists->x.start[i]; x < lists->x.start[i + 1]; x++) {
            const double far_pairs = (double)tree->boxes[lists->x.items[x]].sources.count *
                                     fmmd_operators_at(plan, level)->surface.count;
            work[FMMD_P2L] += far_pairs * in;
            work[FMMD_M2P] += far_pairs * out;
        }
    }
}

static fmmd_status profile(const fmmd_plan *plan, fmmd_arrays arrays, fmmd_error *error)
{
    fmmd_report best = {.seconds = INFINITY};
    for (int trial = 0; trial < TRIALS; trial++) {
        fmmd_report report = FMMD_REPORT_INIT;
        FMMD_TRY(fmmd_plan_apply(plan, &arrays, &report, error));
        best = report.seconds < best.seconds ? report : best;
    }
    double work[FMMD_OPERATOR_COUNT] = {0}, peak = measure_peak(plan->engine);
    count_work(plan, work);
    printf("%.0f ms |", 1e3 * best.seconds);
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        printf(" %.1f (%.0f%%) |", 1e3 * best.operator_seconds[i],
               work[i] > 0 ? 100 * work[i] / peak / best.operator_seconds[i] : 0);
    printf(" %.0f\n", 2e-9 * peak);
    return FMMD_OK;
}

static const struct {
    const char *name;
    fmmd_options options;
} sums[] = {{"potential", {sizeof(fmmd_options), .outputs = FMMD_POTENTIAL}},
            {"gradient", {sizeof(fmmd_options), .outputs = FMMD_POTENTIAL | FMMD_GRADIENT}},
            {"float64", {sizeof(fmmd_options), .precision = FMMD_PRECISION_FLOAT64}},
            {"stokes", {sizeof(fmmd_options), .kernel = "stokes"}},
            {"helmholtz", {sizeof(fmmd_options), .kernel = "helmholtz", .wavenumber = {6}}}};

static const fmmd_options *sum_named(const char *name)
{
    for (size_t i = 0; i < sizeof sums / sizeof *sums; i++)
        if (strcmp(sums[i].name, name) == 0)
            return &sums[i].options;
    return NULL;
}

/* `values` has room for three numbers of strengths at each point, and five of results. */
static fmmd_arrays arrays_for(const fmmd_plan *plan, double *values, size_t n)
{
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    if (plan->options.outputs & FMMD_VELOCITY) {
        arrays.forces = values;
        arrays.velocity = values + 3 * n;
    } else {
        arrays.charges = values;
        arrays.potential = values + 3 * n;
        arrays.gradient = plan->options.outputs & FMMD_GRADIENT ? values + 5 * n : NULL;
    }
    return arrays;
}

int main(int argc, char **argv)
{
    const bool dump = argc > 2 && strcmp(argv[2], "points") == 0;
    const fmmd_options *sum = sum_named(argc > 3 && !dump ? argv[3] : "potential");
    if (argc < 3 || shape_named(argv[1]) < 0 || !sum) {
        fprintf(stderr, "usage: %s SHAPE TOLERANCE [SUM [POINTS [ISA]]]\n", argv[0]);
        return EXIT_FAILURE;
    }
    const size_t n = argc > 4 - dump ? strtoul(argv[4 - dump], NULL, 10) : 1000000;
    rng r = {1};
    double *points = shape_points(shape_named(argv[1]), &r, n);
    double *values = dump ? NULL : random_values(&r, 8 * n, -1);
    fmmd_engine *engine = NULL;
    fmmd_plan *plan = NULL;
    fmmd_error error = {FMMD_IO, "", "out of memory, or cannot write"};
    bool ok =
        points && (dump ? fwrite(points, 3 * sizeof(double), n, stdout) == n : values != NULL);
    if (ok && !dump) {
        const fmmd_engine_options machine = {sizeof machine, .isa = argc > 5 ? argv[5] : NULL};
        fmmd_options options = *sum;
        options.tolerance = strtod(argv[2], NULL);
        ok = fmmd_engine_create(&machine, &engine, &error) == FMMD_OK &&
             fmmd_plan_create(engine, &options, n, points, 0, NULL, &plan, &error) == FMMD_OK &&
             profile(plan, arrays_for(plan, values, n), &error) == FMMD_OK;
    }
    if (!ok)
        fprintf(stderr, "%s\n", error.message);
    fmmd_plan_destroy(plan);
    fmmd_engine_destroy(engine);
    free(points);
    free(values);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
