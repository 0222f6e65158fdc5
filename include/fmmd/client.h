/* libfmmd-client: the steps of <fmmd/fmm.h>, carried out by a daemon. Link with `pkg-config --libs
 * fmmd-client`.
 *
 *     fmmd_client *client;
 *     fmmd_client_create("http://127.0.0.1:8642", NULL, &client, &error);
 *
 *     fmmd_client_plan *plan;
 *     fmmd_client_plan_create(client, &options, n, points, 0, NULL, &plan, &error);
 *     fmmd_client_matvec(plan, charges, potential);
 *
 *     fmmd_client_plan_destroy(plan);
 *     fmmd_client_destroy(client);
 *
 * A client is one connection. It and its plans belong to one thread at a time; threads that work at
 * once take a client each. Both sides of a fork may go on using them, and the child opens a
 * connection of its own. After a failure the outputs hold no result. Nothing here prints or exits.
 */
#ifndef FMMD_CLIENT_H
#define FMMD_CLIENT_H

#include <fmmd/types.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A kept-alive connection to one daemon. */
typedef struct fmmd_client fmmd_client;

/* A plan on the daemon, and all that is needed to create it there again. */
typedef struct fmmd_client_plan fmmd_client_plan;

typedef struct fmmd_client_options {
    size_t size;
    double connect_seconds; /* the limit for opening a connection; 10 by default */
    double request_seconds; /* the limit for one request and its reply; 900 by default */
    /* How long to keep trying when a daemon that has answered before is gone, or is busy; 30 by
     * default. Negative means not to wait. */
    double retry_seconds;
    const char
        *token; /* the daemon's bearer token; by default the variable FMMD_TOKEN, if it is set */
    /* A PEM file of the authorities that an https daemon's certificate must come from; by default
     * the variable FMMD_CA_FILE, or else the system's. Both strings are copied. */
    const char *ca_file;
} fmmd_client_options;
#define FMMD_CLIENT_OPTIONS_INIT FMMD_SIZED_INIT(fmmd_client_options)

/* `url` is "http://HOST:PORT", "https://HOST:PORT" or "unix:PATH". If it is NULL, it is taken from
 * the variable FMMD_URL, or else is "http://127.0.0.1:8642". The first request opens the
 * connection. `options` may be NULL. */
FMMD_API fmmd_status fmmd_client_create(const char *url, const fmmd_client_options *options,
                                        fmmd_client **client, fmmd_error *error);

/* The client's plans stay usable; the connection closes with the last of them. NULL is ignored. */
FMMD_API void fmmd_client_destroy(fmmd_client *client);

/* Plans and applies in one request, for points that are used once. The inputs and outputs are those
 * that `arrays` has, and `refine` is on by default. `options` and `report` may be NULL. */
FMMD_API fmmd_status fmmd_client_evaluate(fmmd_client *client, const fmmd_options *options,
                                          size_t n_sources, const double *sources, size_t n_targets,
                                          const double *targets, const fmmd_arrays *arrays,
                                          fmmd_report *report, fmmd_error *error);

/* Copies `sources` [n_sources][3] and `targets` [n_targets][3]. If `targets` is NULL, the targets
 * are the sources. `options` may be NULL. */
FMMD_API fmmd_status fmmd_client_plan_create(fmmd_client *client, const fmmd_options *options,
                                             size_t n_sources, const double *sources,
                                             size_t n_targets, const double *targets,
                                             fmmd_client_plan **plan, fmmd_error *error);

/* Creates the plan again if the daemon has lost it. Outputs must not overlap inputs. `report` may
 * be NULL; its times are the daemon's. A result that misses the tolerance is no failure:
 * `report->tolerance_met` tells. */
FMMD_API fmmd_status fmmd_client_plan_apply(fmmd_client_plan *plan, const fmmd_arrays *arrays,
                                            fmmd_report *report, fmmd_error *error);

/* y = A x, in the shape of a solver's callback. `context` is an fmmd_client_plan. `x` is the plan's
 * inputs end to end, in the order of the table in docs/kernels.md, and `y` is its outputs likewise.
 * Returns an fmmd_status. A failure fills `y` with NaN, so that a solver which ignores it cannot
 * converge.
 *
 * Create a solver's plan with `precision` set to FMMD_PRECISION_FLOAT64. From a tolerance of 1e-6
 * up, a default plan works in float32, and is linear only to about 3e-7. A Krylov solver then
 * stalls, or reports a residual that it has not reached.
 *
 * A matvec neither estimates its error nor refines, so it is always the same operator. To check the
 * solution, give it to fmmd_client_plan_apply, with a report. */
FMMD_API int fmmd_client_matvec(void *context, const double *x, double *y);

/* Why the plan's most recent failed matvec failed, or NULL if none has. The plan owns it. */
FMMD_API const fmmd_error *fmmd_client_matvec_error(const fmmd_client_plan *plan);

FMMD_API void fmmd_client_plan_describe(const fmmd_client_plan *plan, fmmd_plan_info *info);

/* The plan's name in the HTTP API. The plan owns it. */
FMMD_API const char *fmmd_client_plan_id(const fmmd_client_plan *plan);

/* Removes the plan from the daemon's memory and disk, if it is there. `plan` stays usable. */
FMMD_API fmmd_status fmmd_client_plan_evict(fmmd_client_plan *plan, fmmd_error *error);

/* Leaves the daemon's copy for the next program to find. NULL is ignored. */
FMMD_API void fmmd_client_plan_destroy(fmmd_client_plan *plan);

#ifdef __cplusplus
}
#endif

#endif
