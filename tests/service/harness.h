/* Runs the real daemon for a test, and talks to it. Anything that goes wrong fails the test.
 *
 * Link libharness.la, and start the daemon inside the test or in a checked fixture: a daemon is
 * killed when the process that started it ends, so a failed test leaves none behind. */
#ifndef FMMD_TESTS_HARNESS_H
#define FMMD_TESTS_HARNESS_H

#include "checks.h"
#include "exact.h"
#include "shapes.h"
#include "suites.h"

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* ---- The daemon ---- */

/* Starts as {0}. */
typedef struct test_daemon {
    pid_t pid;           /* 0 while it is not running */
    char folder[64];     /* temporary; holds "cache", "log" and perhaps "socket" */
    char address[128];   /* where it listens: "http://127.0.0.1:PORT" or "unix:PATH" */
    bool unix_socket;    /* set this before the first start, in place of a TCP port */
    const char *program; /* likewise, in place of the usual one */
} test_daemon;

/* `flags` ends with NULL, or is NULL. A second start keeps the cache and the address. */
void daemon_start(test_daemon *daemon, const char *const *flags);

/* Sends the signal, waits, and returns the exit code, or 128 plus the signal that ended it. */
int daemon_stop(test_daemon *daemon, int signal_number);

/* Stops the daemon if it runs, insists on a clean exit, and removes its folder. */
void daemon_finish(test_daemon *daemon);

/* The path of the program that the build made. */
const char *daemon_program(void);

/* Runs a program to its end, and returns its exit code and the start of all that it printed. */
int run_program(const char *const *arguments, char *output, size_t capacity);

void make_temporary_folder(char path[64]);
void remove_folder(const char *path);

/* ---- HTTP ---- */

typedef struct test_request {
    const char *method; /* by default POST with a body, and GET without */
    const char *path;
    const char *type; /* none by default */
    const char *headers[3];
    const void *body;
    size_t size; /* by default the body is a string */
} test_request;

typedef struct test_reply {
    long status;
    char *head; /* the status line and the headers */
    char *body;
    size_t head_size, size;
    json_t *json;     /* the document, or the header of a frame; otherwise NULL */
    const char *data; /* the data of a frame */
} test_reply;

test_reply http_send(const test_daemon *daemon, test_request request);
void reply_free(test_reply *reply);

/* A member of a document, by a path such as "plan.cache.plan". It must exist. */
json_t *json_at(const json_t *document, const char *path);
const char *string_at(const json_t *document, const char *path);

#endif
