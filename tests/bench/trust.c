/* How far answers can be trusted on the sums of tests/support/workloads.h: the evidence for the
 * plan's test of itself, and for the estimate of an answer's error. Every error is taken over all
 * the targets, against a direct sum.
 *
 * Usage: trust [POINTS [SEEDS [WORKLOAD [TOLERANCE...]]]]      WORKLOAD may be "all", or a prefix
 *
 * For each tolerance, a cell has the worst seed's error / tolerance with the plan as it is, and
 * then with `refine`; the number of refinements; and a letter for the plan's arithmetic: s for
 * float32, d for float64, D for a direct sum.
 *
 * The last table tries the estimate with the small samples of a large problem. Each answer is
 * judged with many samples, against tolerances that are set beside its true error.
 */
#include "workloads.h"

#include "base/clock.h"
#include "engine/plan.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RATIOS = 6, DRAWS = 3 };
static const double ratios[RATIOS] = {0.25, 0.5, 0.8, 1.25, 2, 4}; /* error / tolerance */
static const char *const usual_tolerances[] = {"1e-3", "1e-6", "1e-9"};

static fmmd_engine *engine;
static fmmd_error error;

typedef struct cell {
    double fixed, refined;
    int refinements;
    char arithmetic;
} cell;

static struct {
    int answers, missed[RATIOS];
    int within_2, within_4, below_half; /* of the first estimates, beside the true errors */
} tally;

static fmmd_status try_estimates(const fmmd_plan *plan, const workload *w, double true_error)
{
    static uint64_t seed;
    fmmd_plan trial = *plan;
    for (int draw = 0; draw < DRAWS; draw++, tally.answers++)
        for (int i = 0; i < RATIOS; i++) {
            fmmd_report report = FMMD_REPORT_INIT;
            trial.sampling = (fmmd_sampling){++seed, true};
            trial.options.tolerance = true_error / ratios[i];
            FMMD_TRY(fmmd_plan_apply(&trial, &w->arrays, &report, &error));
            tally.missed[i] += report.tolerance_met == 0;
            const double ratio = report.estimated_error / true_error;
            tally.within_2 += i == 0 && fabs(log2(ratio)) <= 1;
            tally.within_4 += i == 0 && fabs(log2(ratio)) <= 2;
            tally.below_half += i == 0 && ratio < 0.5;
        }
    return FMMD_OK;
}

static fmmd_status try_plan(const fmmd_plan *plan, const workload *w, const double *exact, cell *c)
{
    const double tolerance = plan->options.tolerance;
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_report report = FMMD_REPORT_INIT;
    fmmd_plan_describe(plan, &info);
    c->arithmetic = "sdD"[info.method == FMMD_METHOD_DIRECT ? 2 : info.is_linear];
    FMMD_TRY(fmmd_plan_apply(plan, &w->arrays, NULL, &error));
    const double fixed = workload_error(w, exact);
    c->fixed = fmax(c->fixed, fixed / tolerance);
    if (info.method != FMMD_METHOD_DIRECT && fixed < 0.02 && !fmmd_has_scale(plan->parameter))
        FMMD_TRY(try_estimates(plan, w, fixed));

    fmmd_arrays refining = w->arrays;
    refining.refine = FMMD_ON;
    FMMD_TRY(fmmd_plan_apply(plan, &refining, &report, &error));
    if (report.tolerance_met) /* Otherwise float64 cannot hold the sum, nor the direct one. */
        c->refined = fmax(c->refined, workload_error(w, exact) / tolerance);
    c->refinements = report.refinements > c->refinements ? report.refinements : c->refinements;
    return FMMD_OK;
}

static fmmd_status try_workload(const workload *w, const char *const *tolerances, int count,
                                cell *cells)
{
    fmmd_options options = w->options;
    options.method = FMMD_METHOD_DIRECT;
    FMMD_TRY(fmmd_evaluate(engine, &options, w->n, w->sources, w->m, w->targets, &w->arrays, NULL,
                           &error));
    double *exact = workload_copy_results(w);
    fmmd_status status = FMMD_OK;
    for (int t = 0; t < count && status == FMMD_OK; t++) {
        fmmd_plan *plan;
        options = w->options;
        options.tolerance = strtod(tolerances[t], NULL);
        status =
            fmmd_plan_create(engine, &options, w->n, w->sources, w->m, w->targets, &plan, &error);
        if (status == FMMD_OK)
            status = try_plan(plan, w, exact, &cells[t]);
        fmmd_plan_destroy(plan);
    }
    free(exact);
    return status;
}

static bool print_row(int index, size_t n, long seeds, const char *const *tolerances, int count)
{
    enum { MOST_TOLERANCES = 12 };
    cell cells[MOST_TOLERANCES] = {{0}};
    workload w = {0};
    bool kept = true;
    const double start = fmmd_now();
    count = count < MOST_TOLERANCES ? count : MOST_TOLERANCES;
    for (long seed = 0; seed < seeds && kept; seed++) {
        w = workload_make(index, n, (uint64_t)seed);
        kept = try_workload(&w, tolerances, count, cells) == FMMD_OK;
        workload_free(&w);
    }
    printf("%-16s", w.name);
    for (const cell *c = cells; c < cells + count; c++)
        printf(" | %7.2g %4.2f %d %c", c->fixed, c->refined, c->refinements,
               c->arithmetic ? c->arithmetic : '-');
    printf(" | %4.1f s %s\n", fmmd_now() - start, kept ? "" : error.message);
    fflush(stdout);
    for (const cell *c = cells; c < cells + count; c++)
        kept &= c->refined <= 1 && (c->fixed <= 1 || w.kind != ORDINARY);
    return kept;
}

static void print_tally(void)
{
    const double percent = 100.0 / tally.answers;
    printf(
        "\nOf %d first estimates, %.1f%% were within a factor of 2 of the error, %.1f%% within 4, "
        "and %.1f%% below half of it.\nerror / tolerance  ",
        tally.answers, percent * tally.within_2, percent * tally.within_4,
        percent * tally.below_half);
    for (int i = 0; i < RATIOS; i++)
        printf(" %6.2f", ratios[i]);
    printf("\n%% called a miss    ");
    for (int i = 0; i < RATIOS; i++)
        printf(" %6.1f", percent * tally.missed[i]);
    printf("\n");
}

int main(int argc, char **argv)
{
    const size_t n = argc > 1 ? strtoul(argv[1], NULL, 10) : 25000;
    const long seeds = argc > 2 ? strtol(argv[2], NULL, 10) : 3;
    const char *prefix = argc > 3 && strcmp(argv[3], "all") != 0 ? argv[3] : "";
    const char *const *tolerances = argc > 4 ? (const char *const *)argv + 4 : usual_tolerances;
    const int count =
        argc > 4 ? argc - 4 : (int)(sizeof usual_tolerances / sizeof *usual_tolerances);
    if (n < 100 || seeds < 1 || fmmd_engine_create(NULL, &engine, NULL) != FMMD_OK) {
        fprintf(stderr, "usage: %s [POINTS [SEEDS [WORKLOAD [TOLERANCE...]]]]\n", argv[0]);
        return EXIT_FAILURE;
    }
    bool kept = true;
    for (int index = 0; index < workload_count(); index++)
        if (strncmp(workload_name(index), prefix, strlen(prefix)) == 0)
            kept &= print_row(index, n, seeds, tolerances, count);
    if (tally.answers > 0)
        print_tally();
    fmmd_engine_destroy(engine);
    return kept ? EXIT_SUCCESS : EXIT_FAILURE;
}
