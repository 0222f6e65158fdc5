/* What the daemon's own tests share: a daemon for each test, and short ways to call it. */
#ifndef FMMD_TESTS_CALLS_H
#define FMMD_TESTS_CALLS_H

#include "harness.h"

#define JSON_TYPE "application/json"
#define FRAME_TYPE "application/vnd.fmmd.frame"
#define RAW_TYPE "application/octet-stream"

/* A small tree with cheap operators, for tests that need one but do not judge its accuracy. */
#define TREE "'order':3,'leaf_size':30"

extern test_daemon server;

/* A case whose tests each get a running `server`. */
TCase *add_served_case(Suite *suite, const char *name);
void restart_server(const char *const *flags);

/* Formats into one of several buffers of the thread, and turns each ' into ". */
const char *text(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A frame, as a block to free. */
char *make_frame(const char *header, const void *data, size_t data_size, size_t *size);

test_reply get(const char *path);
test_reply post_json(const char *path, const char *body);
test_reply post_frame(const char *path, const char *header, const void *data, size_t size);

/* Posts the `n` random points of a seed and further `fields`; to /v1/evaluate with charges too. */
test_reply post_cloud(const char *path, unsigned seed, size_t n, const char *fields);

typedef struct test_plan {
    char id[65], path[96], apply[96];
} test_plan;

/* Checks a description's status and its cache.plan, and frees the reply. */
test_plan expect_plan(test_reply reply, long status, const char *origin);

/* Each checks the reply and frees it. `field` is NULL if there must be none. */
void expect_status(test_reply reply, long status);
void expect_problem(test_reply reply, long status, const char *code, const char *field);

/* Writes a private file in the server's folder, and returns its path, as `text` does. */
const char *write_file(const char *name, const char *contents);

bool log_has(const char *words);

/* The value of a series in /metrics, or -1. */
double metric(const char *series);

/* The numbers of nested lists, which must be exactly `count`, as a block to free. */
double *numbers_of(const json_t *lists, size_t count);

#endif
