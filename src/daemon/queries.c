#include "daemon/queries.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/lease.h"
#include "wire/options.h"

fmmd_status handle_get_plan(http_exchange *exchange, fmmd_error *error)
{
    fmmd_description description;
    if (!plan_cache_describe(exchange->service->plans, exchange->id, &description))
        return refuse_unknown_plan(exchange->id, error);
    return exchange_reply_json(exchange, 200, fmmd_description_to_json(&description), error);
}

fmmd_status handle_delete_plan(http_exchange *exchange, fmmd_error *error)
{
    bool found;
    FMMD_TRY(plan_cache_delete(exchange->service->plans, exchange->id,
                               &(fmmd_control){.threads = 1, .cancel = exchange->cancel}, &found,
                               error));
    if (!found)
        return refuse_unknown_plan(exchange->id, error);
    exchange->status = 204;
    return FMMD_OK;
}

/* What a kernel can do in a cell; null if it takes none. */
static json_t *describe_periodic(const fmmd_kernel_info *kernel)
{
    if (kernel->periodic.fewest_axes == 0)
        return json_null();
    json_t *axes = json_array();
    for (int count = kernel->periodic.fewest_axes; count <= 3; count++)
        axes = fmmd_json_append(axes, json_integer(count));
    return json_pack("{so so so}", "axes", axes, "inputs",
                     fmmd_inputs_to_json(kernel->name, kernel->periodic.inputs), "outputs",
                     fmmd_names_to_json(fmmd_outputs, FMMD_OUTPUT_COUNT, kernel->periodic.outputs));
}

static json_t *describe_kernels(void)
{
    json_t *list = json_array();
    const fmmd_kernel_info *kernel;
    for (int i = 0; (kernel = fmmd_kernel_at(i)); i++) {
        json_t *inputs = fmmd_inputs_to_json(kernel->name, kernel->inputs);
        json_t *outputs = fmmd_names_to_json(fmmd_outputs, FMMD_OUTPUT_COUNT, kernel->outputs);
        list = fmmd_json_append(
            list, json_pack("{ss ss? sb sb so so so}", "name", kernel->name, "parameter",
                            kernel->parameter, "complex", kernel->is_complex, "softening",
                            kernel->takes_softening, "inputs", inputs, "outputs", outputs,
                            "periodic", describe_periodic(kernel)));
    }
    return list;
}

/* Each plan option, with the names that it takes if it is not made of numbers. */
static json_t *describe_options(void)
{
    json_t *list = json_array();
    FMMD_EACH_OPTION (row) {
        json_t *choices = json_array();
        for (int i = 0; fmmd_option_choice(row, i); i++)
            choices = fmmd_json_append(choices, json_string(fmmd_option_choice(row, i)));
        list = fmmd_json_append(list, json_pack("{ss ss so}", "name", row->name, "help", row->help,
                                                "choices", choices));
    }
    return list;
}

/* Adds the shape of each field's value at one point: [] for a scalar, [3, 3] for a matrix, and
 * otherwise [width]. */
static json_t *with_shapes(json_t *shapes, const fmmd_field *table, int rows)
{
    for (const fmmd_field *field = table; field < table + rows; field++)
        shapes = fmmd_json_with(shapes, field->name,
                                field->width == 1   ? json_array()
                                : field->width == 9 ? json_pack("[ii]", 3, 3)
                                                    : json_pack("[i]", field->width));
    return shapes;
}

fmmd_status handle_info(http_exchange *exchange, fmmd_error *error)
{
    const fmmd_engine *engine = exchange->service->engine;
    const daemon_settings *settings = exchange->service->settings;
    json_t *blas = json_pack("{ss ss}", "version", fmmd_blas_version(), "core", fmmd_blas_core());
    json_t *limits = json_pack(
        "{sI sI sI sI sI sI}", "max_memory", (json_int_t)settings->max_memory, "max_cache",
        (json_int_t)settings->max_cache, "max_seconds", (json_int_t)settings->max_seconds,
        "max_body", (json_int_t)settings->max_body, "max_json", (json_int_t)settings->max_json,
        "max_queue", (json_int_t)settings->max_queue);
    json_t *info = json_pack("{ss ss si si so so so}", "version", fmmd_version(), "isa",
                             fmmd_engine_isa(engine), "threads", fmmd_engine_threads(engine),
                             "ranks", exchange->service->ranks, "blas", blas, "kernels",
                             describe_kernels(), "limits", limits);
    json_t *shapes = with_shapes(json_object(), fmmd_inputs, FMMD_INPUT_COUNT);
    info = fmmd_json_with(info, "shapes", with_shapes(shapes, fmmd_outputs, FMMD_OUTPUT_COUNT));
    info = fmmd_json_with(info, "options", describe_options());
    return exchange_reply_json(exchange, 200, info, error);
}

static json_t *describe_apply(const metrics_apply *apply)
{
    const fmmd_plan_info *plan = &apply->plan.info;
    json_t *object = json_pack("{ss ss sI sI sI sf so}", "plan", apply->plan.id, "kernel",
                               plan->kernel, "n_sources", (json_int_t)plan->n_sources, "n_targets",
                               (json_int_t)plan->n_targets, "rhs", (json_int_t)apply->rhs,
                               "seconds", apply->report.seconds, "operators",
                               fmmd_operator_seconds_to_json(&apply->report));
    return fmmd_json_with_estimate(object, &apply->report);
}

fmmd_status handle_status(http_exchange *exchange, fmmd_error *error)
{
    daemon_service *service = exchange->service;
    metrics_apply recent[METRICS_RECENT];
    json_t *list = json_array();
    for (int i = 0, count = metrics_recent(&service->metrics, recent); i < count; i++)
        list = fmmd_json_append(list, describe_apply(&recent[i]));
    json_t *status =
        json_pack("{sI sI sI so}", "memory_bytes", (json_int_t)fmmd_memory_in_use(), "cache_bytes",
                  (json_int_t)atomic_load(&service->archive.evictor.bytes), "queued_jobs",
                  (json_int_t)compute_length(service->compute), "recent", list);
    return exchange_reply_json(exchange, 200, status, error);
}

fmmd_status handle_metrics(http_exchange *exchange, fmmd_error *error)
{
    daemon_service *service = exchange->service;
    const plan_cache_totals plans = plan_cache_total(service->plans);
    const struct {
        const char *name, *help;
        size_t value;
    } gauges[] = {
        {"memory_bytes", "Memory that counts against the limit.", fmmd_memory_in_use()},
        {"memory_limit_bytes", "The value of --max-memory.", service->settings->max_memory},
        {"request_bytes", "Memory that requests in flight were admitted with.",
         atomic_load(&service->in_flight)},
        {"plans", "Plans in memory.", plans.count},
        {"plan_bytes", "Their size.", plans.bytes},
        {"operator_sets", "Operator sets in memory.",
         fmmd_engine_operators(service->engine, NULL, 0)},
        {"cache_bytes", "The size of the cache at its last change.",
         atomic_load(&service->archive.evictor.bytes)},
        {"cache_limit_bytes", "The value of --max-cache.", service->settings->max_cache},
        {"queued_jobs", "Jobs in the queue, with the one that runs.",
         compute_length(service->compute)},
        {"connections", "Open connections.", watch_count(service->watcher)},
        {"threads", "The size of the team.", service->settings->threads},
    };
    fmmd_text text = {0};
    metrics_write(&service->metrics, &text);
    metrics_write_value(&text, "plan_evictions_total", "counter",
                        "Plans dropped from memory to make room.", plans.evictions);
    for (size_t i = 0; i < FMMD_COUNT_OF(gauges); i++)
        metrics_write_value(&text, gauges[i].name, "gauge", gauges[i].help, gauges[i].value);
    FMMD_TRY(exchange_reply_text(exchange, 200, text, error));
    exchange->type = "text/plain; version=0.0.4; charset=utf-8";
    return FMMD_OK;
}

fmmd_status handle_probe(http_exchange *exchange, fmmd_error *error)
{
    return exchange_reply_json(exchange, 200, json_pack("{ss}", "status", "ok"), error);
}
