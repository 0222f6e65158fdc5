#include "daemon/metrics.h"

#include "base/memory.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

static const double bucket_ends[METRICS_BUCKETS] = {0.001, 0.003, 0.01, 0.03, 0.1, 0.3,
                                                    1,     3,     10,   30,   100, 300};

static const char *const outcome_words[METRICS_OUTCOMES] = {"met", "missed", "no_tolerance"};

void metrics_init(daemon_metrics *metrics)
{
    *metrics = (daemon_metrics){.lock = PTHREAD_MUTEX_INITIALIZER};
}

void metrics_count_request(daemon_metrics *metrics, metrics_series request, bool computes,
                           double seconds)
{
    int bucket = 0;
    while (bucket < METRICS_BUCKETS && seconds > bucket_ends[bucket])
        bucket++;
    pthread_mutex_lock(&metrics->lock);
    metrics_series *series = metrics->requests, *end = series + metrics->n_series;
    while (series < end && !(series->method == request.method && series->route == request.route &&
                             series->status == request.status))
        series++;
    if (series == end && metrics->n_series < METRICS_SERIES)
        metrics->requests[metrics->n_series++] = request;
    if (series < metrics->requests + METRICS_SERIES)
        series->count++;
    metrics->sums[bucket] += computes;
    metrics->sum_seconds += computes ? seconds : 0;
    pthread_mutex_unlock(&metrics->lock);
}

void metrics_count_plan(daemon_metrics *metrics, fmmd_origin origin)
{
    pthread_mutex_lock(&metrics->lock);
    metrics->plans[origin]++;
    pthread_mutex_unlock(&metrics->lock);
}

void metrics_count_apply(daemon_metrics *metrics, const metrics_apply *apply)
{
    const fmmd_report *report = &apply->report;
    const int outcome = report->tolerance_met < 0 ? METRICS_NO_TOLERANCE
                        : report->tolerance_met   ? METRICS_MET
                                                  : METRICS_MISSED;
    pthread_mutex_lock(&metrics->lock);
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        metrics->operator_seconds[i] += report->operator_seconds[i];
    metrics->checked[outcome] += !(report->estimated_error < 0);
    metrics->refinements += (uint64_t)report->refinements;
    metrics->recent[metrics->applies++ % METRICS_RECENT] = *apply;
    pthread_mutex_unlock(&metrics->lock);
}

int metrics_recent(daemon_metrics *metrics, metrics_apply recent[METRICS_RECENT])
{
    pthread_mutex_lock(&metrics->lock);
    const int count = (int)FMMD_MIN(metrics->applies, METRICS_RECENT);
    for (int i = 0; i < count; i++)
        recent[i] = metrics->recent[(metrics->applies - 1 - i) % METRICS_RECENT];
    pthread_mutex_unlock(&metrics->lock);
    return count;
}

__attribute__((format(printf, 2, 3))) static void add_line(fmmd_text *text, const char *format, ...)
{
    char line[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    fmmd_text_add_string(text, line);
    fmmd_text_add_string(text, "\n");
}

static void begin_family(fmmd_text *text, const char *name, const char *type, const char *help)
{
    add_line(text, "# HELP fmmd_%s %s", name, help);
    add_line(text, "# TYPE fmmd_%s %s", name, type);
}

void metrics_write_value(fmmd_text *text, const char *name, const char *type, const char *help,
                         size_t value)
{
    begin_family(text, name, type, help);
    add_line(text, "fmmd_%s %zu", name, value);
}

void metrics_write(daemon_metrics *metrics, fmmd_text *text)
{
    pthread_mutex_lock(&metrics->lock);
    const daemon_metrics now = *metrics;
    pthread_mutex_unlock(&metrics->lock);

    begin_family(text, "requests_total", "counter",
                 "Requests that have ended. 499 means that the caller left.");
    for (const metrics_series *s = now.requests; s < now.requests + now.n_series; s++)
        add_line(text, "fmmd_requests_total{method=\"%s\",route=\"%s\",status=\"%u\"} %" PRIu64,
                 s->method, s->route, s->status, s->count);

    begin_family(text, "request_seconds", "histogram",
                 "Plans, applies and evaluations, from head to last byte.");
    uint64_t count = 0;
    for (int i = 0; i < METRICS_BUCKETS; i++)
        add_line(text, "fmmd_request_seconds_bucket{le=\"%g\"} %" PRIu64, bucket_ends[i],
                 count += now.sums[i]);
    count += now.sums[METRICS_BUCKETS];
    add_line(text, "fmmd_request_seconds_bucket{le=\"+Inf\"} %" PRIu64, count);
    add_line(text, "fmmd_request_seconds_sum %.9g", now.sum_seconds);
    add_line(text, "fmmd_request_seconds_count %" PRIu64, count);

    begin_family(text, "plan_uses_total", "counter",
                 "Plans that requests needed, by where they came from.");
    for (int i = FMMD_ORIGIN_MEMORY; i <= FMMD_ORIGIN_BUILT; i++)
        add_line(text, "fmmd_plan_uses_total{origin=\"%s\"} %" PRIu64,
                 fmmd_origin_word((fmmd_origin)i), now.plans[i]);

    begin_family(text, "operator_seconds_total", "counter",
                 "The time of applies in each FMM operator.");
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        add_line(text, "fmmd_operator_seconds_total{operator=\"%s\"} %.9g", fmmd_operator_names[i],
                 now.operator_seconds[i]);

    begin_family(text, "checked_results_total", "counter",
                 "Results whose error was estimated, by whether they met their tolerance.");
    for (int i = 0; i < METRICS_OUTCOMES; i++)
        add_line(text, "fmmd_checked_results_total{outcome=\"%s\"} %" PRIu64, outcome_words[i],
                 now.checked[i]);
    metrics_write_value(text, "refinements_total", "counter",
                        "Sums that were repeated with more accurate operators.", now.refinements);
}
