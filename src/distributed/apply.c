#include "distributed/apply.h"

#include "base/clock.h"
#include "base/fields.h"
#include "base/memory.h"
#include "base/sized.h"
#include "distributed/transfer.h"
#include "engine/apply.h"
#include "engine/arrays.h"

#include <math.h>

typedef struct call {
    fmmd_mpi_plan *plan;
    fmmd_net *net;
    fmmd_arrays given, own; /* for the points that this rank gave, and for those that it holds */
    unsigned outputs;
    int parts; /* doubles in a number: 2 if the kernel is complex */
    void *workspace, *route_space;
} call;

static void check_arrays(call *c, const fmmd_arrays *arrays)
{
    const fmmd_options *options = &c->plan->local->options;
    const size_t n = (size_t)c->plan->to_sources.n_owned;
    const size_t m = (size_t)fmmd_route_to_targets(c->plan)->n_owned;
    fmmd_error *failure = &c->net->failure;
    if (fmmd_sized_read(&c->given, sizeof c->given, arrays, "fmmd_arrays", failure) ||
        fmmd_arrays_check(options, n, m, &c->given, &c->outputs, failure))
        return;
    c->given.rhs = FMMD_MAX(c->given.rhs, 1);
    for (int i = 0; i < FMMD_INPUT_COUNT && n > 0; i++) {
        const double *values = *fmmd_arrays_input(&c->given, i);
        const int width = c->parts * fmmd_inputs[i].width;
        for (size_t rhs = 0; values && rhs < c->given.rhs && !failure->status; rhs++)
            (void)fmmd_strengths_check(i, values + rhs * n * width, n, width, rhs, failure);
    }
}

/* Checks that all ranks ask for the same apply. A rank without targets has no output arrays, so
 * it adopts the outputs of the others. */
static void compare_arrays(call *c)
{
    const bool has_targets = fmmd_route_to_targets(c->plan)->n_owned > 0;
    const bool refines = c->given.refine == FMMD_ON, skips_estimate = c->given.estimate == FMMD_OFF;
    uint64_t most[6] = {c->given.rhs, c->given.verify, has_targets ? c->outputs : 0,
                        refines,      skips_estimate,  c->given.refine == FMMD_OFF};
    fmmd_net_reduce(c->net, most, 6, MPI_UINT64_T, MPI_MAX);
    const char *field = c->given.rhs != most[0]                ? "rhs"
                        : c->given.verify != most[1]           ? "verify"
                        : has_targets && c->outputs != most[2] ? "outputs"
                        : refines != most[3]                   ? "refine"
                        : skips_estimate != most[4]            ? "estimate"
                                                               : NULL;
    if (field)
        fmmd_error_set(&c->net->failure, FMMD_INVALID, field, "%s is not the same on every rank",
                       field);
    c->outputs = (unsigned)most[2];
    c->given.refine = most[5] ? FMMD_OFF : c->given.refine;
}

static size_t item_bytes(const call *c, const fmmd_field *field)
{
    return (size_t)c->parts * field->width * sizeof(double);
}

/* Takes one workspace for a batch. The arrays of `own` come first in it, and then the routes'
 * message buffers. */
static void make_room(call *c)
{
    const unsigned inputs = c->plan->local->options.inputs;
    const size_t batch = FMMD_MIN(c->given.rhs, FMMD_MAX_BATCH) * c->parts;
    fmmd_route *in = &c->plan->to_sources, *out = fmmd_route_to_targets(c->plan);
    const int in_width = fmmd_fields_width(fmmd_inputs, inputs);
    const int out_width = fmmd_fields_width(fmmd_outputs, c->outputs);
    const size_t widest = (size_t)c->parts * FMMD_MAX(in_width, out_width) * sizeof(double);
    const size_t count =
        batch * ((size_t)in->n_needed * in_width + (size_t)out->n_needed * out_width);
    const size_t space = FMMD_MAX(fmmd_route_space(in, widest), fmmd_route_space(out, widest));
    double *next = c->workspace =
        fmmd_workspace_acquire(c->plan->engine->local, (count + 1) * sizeof *next + space);
    if (!fmmd_net_expect(c->net, next))
        return;
    c->route_space = next + count;
    for (unsigned left = inputs; left; left &= left - 1) {
        *fmmd_arrays_input(&c->own, __builtin_ctz(left)) = next;
        next += batch * in->n_needed * fmmd_inputs[__builtin_ctz(left)].width;
    }
    for (unsigned left = c->outputs; left; left &= left - 1) {
        *fmmd_arrays_output(&c->own, __builtin_ctz(left)) = next;
        next += batch * out->n_needed * fmmd_outputs[__builtin_ctz(left)].width;
    }
}

/* Row `rhs` of an array of `count` items, which may be NULL if there are none. */
static void *row_of(const double *array, size_t rhs, int32_t count, size_t width)
{
    return count > 0 ? (char *)array + rhs * count * width : NULL;
}

static void fetch_strengths(call *c, size_t first_rhs)
{
    fmmd_route *route = &c->plan->to_sources;
    for (unsigned left = c->plan->local->options.inputs; left; left &= left - 1)
        for (size_t rhs = 0; rhs < c->own.rhs; rhs++) {
            const int i = __builtin_ctz(left);
            fmmd_route_attach(route, item_bytes(c, &fmmd_inputs[i]), c->route_space);
            fmmd_fetch_begin(route, row_of(*fmmd_arrays_input(&c->given, i), first_rhs + rhs,
                                           route->n_owned, route->width));
            fmmd_fetch_end(
                route, row_of(*fmmd_arrays_input(&c->own, i), rhs, route->n_needed, route->width));
            fmmd_route_wait_sends(route);
        }
}

static void deliver_results(call *c, size_t first_rhs)
{
    fmmd_route *route = fmmd_route_to_targets(c->plan);
    for (unsigned left = c->outputs; left; left &= left - 1)
        for (size_t rhs = 0; rhs < c->own.rhs; rhs++) {
            const int i = __builtin_ctz(left);
            fmmd_route_attach(route, item_bytes(c, &fmmd_outputs[i]), c->route_space);
            fmmd_deliver(
                route, row_of(*fmmd_arrays_output(&c->own, i), rhs, route->n_needed, route->width),
                row_of(*fmmd_arrays_output(&c->given, i), first_rhs + rhs, route->n_owned,
                       route->width),
                0);
        }
}

static void add_report(fmmd_report *whole, fmmd_report *part)
{
    whole->seconds += part->seconds;
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        whole->operator_seconds[i] += part->operator_seconds[i];
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        *fmmd_report_error(whole, i) =
            fmax(*fmmd_report_error(whole, i), *fmmd_report_error(part, i));
        *fmmd_report_estimate(whole, i) =
            fmax(*fmmd_report_estimate(whole, i), *fmmd_report_estimate(part, i));
    }
    whole->estimated_error = fmax(whole->estimated_error, part->estimated_error);
    whole->refinements = FMMD_MAX(whole->refinements, part->refinements);
    if (whole->tolerance_met != 0)
        whole->tolerance_met = part->tolerance_met;
}

static fmmd_status run_batches(call *c, fmmd_report *report, fmmd_error *error)
{
    c->own.verify = c->given.verify;
    c->own.refine = c->given.refine;
    c->own.estimate = c->given.estimate;
    for (size_t first = 0; first < c->given.rhs; first += c->own.rhs) {
        fmmd_report part = FMMD_REPORT_INIT;
        fmmd_error why;
        c->own.rhs = FMMD_MIN(c->given.rhs - first, FMMD_MAX_BATCH);
        const double start = fmmd_now();
        fetch_strengths(c, first);
        const double fetched = fmmd_now();
        const fmmd_status status =
            fmmd_plan_run(c->plan->local, &c->own, &c->net->control, &part, &why);
        /* The engine's message has the target's local index, which means nothing to the caller. */
        if (status == FMMD_OVERFLOW)
            return FMMD_FAIL(error, status, why.field,
                             "the %s at a target is beyond the range of float64; use other units, "
                             "or merge points that nearly coincide",
                             why.field);
        if (status)
            return FMMD_FAIL(error, status, why.field, "%s", why.message);
        const double summed = fmmd_now();
        deliver_results(c, first);
        part.seconds += fetched - start + fmmd_now() - summed;
        add_report(report, &part);
    }
    return FMMD_OK;
}

fmmd_status fmmd_mpi_plan_run(fmmd_mpi_plan *plan, const fmmd_arrays *arrays,
                              const fmmd_control *control, fmmd_report *report, fmmd_error *error)
{
    fmmd_net *net = &plan->engine->net;
    call c = {plan, net, .own = FMMD_ARRAYS_INIT,
              .parts = plan->local->kernel->info->is_complex ? 2 : 1};
    fmmd_report own = fmmd_blank_report();
    fmmd_halo *halo = &plan->halo;
    plan->to_sources.sent = plan->to_targets.sent = halo->strengths.route.sent =
        halo->fine.route.sent = halo->top.route.sent = (fmmd_traffic){0};
    net->control = *control;
    check_arrays(&c, arrays);
    if (!fmmd_net_agree(net))
        return fmmd_net_take_error(net, error);
    compare_arrays(&c);
    make_room(&c);
    const fmmd_status status =
        fmmd_net_agree(net) ? run_batches(&c, &own, error) : fmmd_net_take_error(net, error);
    if (c.workspace)
        fmmd_workspace_release(plan->engine->local, c.workspace);
    if (status == FMMD_OK)
        fmmd_sized_write(report, &own, sizeof own);
    return status;
}

fmmd_status fmmd_mpi_plan_apply(fmmd_mpi_plan *plan, const fmmd_arrays *arrays, fmmd_report *report,
                                fmmd_error *error)
{
    if (!plan)
        return FMMD_FAIL(error, FMMD_INVALID, "plan", "plan is NULL; create one first");
    return fmmd_mpi_plan_run(plan, arrays,
                             &(fmmd_control){.threads = fmmd_engine_threads(plan->engine->local)},
                             report, error);
}
