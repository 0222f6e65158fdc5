/* What the daemon has done since it started, in Prometheus's text format. Any thread may call. */
#ifndef FMMD_DAEMON_METRICS_H
#define FMMD_DAEMON_METRICS_H

#include "wire/result.h"

#include <pthread.h>
#include <stdint.h>

enum { METRICS_SERIES = 256, METRICS_BUCKETS = 12, METRICS_RECENT = 10 };

/* What the check of a result found. A plan with an `order` has an estimate, but no tolerance. */
enum { METRICS_MET, METRICS_MISSED, METRICS_NO_TOLERANCE, METRICS_OUTCOMES };

typedef struct metrics_series {
    const char *method, *route; /* static text from the table of routes, never a caller's */
    unsigned status;
    uint64_t count;
} metrics_series;

typedef struct metrics_apply {
    fmmd_description plan;
    size_t rhs;
    fmmd_report report;
} metrics_apply;

typedef struct daemon_metrics {
    pthread_mutex_t lock; /* guards what follows */
    metrics_series requests[METRICS_SERIES];
    int n_series;
    uint64_t sums[METRICS_BUCKETS + 1]; /* requests that compute, by their seconds */
    double sum_seconds;
    uint64_t plans[FMMD_ORIGIN_BUILT + 1];
    double operator_seconds[FMMD_OPERATOR_COUNT];
    uint64_t checked[METRICS_OUTCOMES], refinements;
    uint64_t applies;
    metrics_apply recent[METRICS_RECENT]; /* a ring */
} daemon_metrics;

void metrics_init(daemon_metrics *metrics);
void metrics_count_request(daemon_metrics *metrics, metrics_series request, bool computes,
                           double seconds);
void metrics_count_plan(daemon_metrics *metrics, fmmd_origin origin);
void metrics_count_apply(daemon_metrics *metrics, const metrics_apply *apply);

/* Copies the last applies, the newest first, and returns how many there are. */
int metrics_recent(daemon_metrics *metrics, metrics_apply recent[METRICS_RECENT]);

void metrics_write(daemon_metrics *metrics, fmmd_text *text);

/* `name` gets the prefix "fmmd_". */
void metrics_write_value(fmmd_text *text, const char *name, const char *type, const char *help,
                         size_t value);

#endif
