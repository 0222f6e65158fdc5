/* What the engine offers a long-running host, beyond <fmmd/fmm.h>: control of each call, and plans
 * and operator sets as records for storage. These symbols are not exported. */
#ifndef FMMD_ENGINE_HOST_H
#define FMMD_ENGINE_HOST_H

#include "base/catalogue.h"
#include "base/control.h"
#include "base/record.h"

#include <fmmd/fmm.h>

/* Where something came from, for the call at hand. */
typedef enum fmmd_origin {
    FMMD_ORIGIN_NONE,
    FMMD_ORIGIN_MEMORY,
    FMMD_ORIGIN_DISK,
    FMMD_ORIGIN_BUILT
} fmmd_origin;

/* ---- Options ---- */

/* Validates `options` and fills in the defaults, so that equal requests give equal structs. The
 * kernel's name then has static storage. What the engine tunes (`order`, `leaf_size`) stays 0, as
 * does `tolerance` beside an `order`. Resolving twice changes nothing. `kernel` may be NULL. */
fmmd_status fmmd_options_resolve(const fmmd_options *options, fmmd_options *resolved,
                                 const fmmd_kernel_info **kernel, fmmd_error *error);

/* Options that tune the tree get one, however few the points. */
static inline bool fmmd_options_are_tuned(const fmmd_options *options)
{
    return options->order || options->leaf_size || options->m2l != FMMD_M2L_AUTO;
}

/* ---- The engine ---- */

const char *fmmd_engine_isa(const fmmd_engine *engine);
int fmmd_engine_threads(const fmmd_engine *engine);

/* The BLAS library's own words for its version, and the processor core that it chose. */
const char *fmmd_blas_version(void);
const char *fmmd_blas_core(void);

enum { FMMD_OPERATORS_KEY_SIZE = 160 };

/* Storage for operator sets. A key is a valid file name. The functions are called on the thread
 * that needs the set, and never at once for the same key. */
typedef struct fmmd_backing {
    void *context;
    bool (*load)(void *context, const char *key, fmmd_record *record);
    void (*save)(void *context, const char *key, const fmmd_record *record);
} fmmd_backing;

/* Call before the first plan. */
void fmmd_engine_set_backing(fmmd_engine *engine, fmmd_backing backing);

typedef struct fmmd_operators_info {
    char key[FMMD_OPERATORS_KEY_SIZE];
    const char *kernel;
    int order, rank;
    fmmd_m2l m2l;
    size_t bytes;
    size_t plans; /* how many use it */
} fmmd_operators_info;

/* Describes up to `capacity` of the operator sets in memory, and returns how many there are. */
size_t fmmd_engine_operators(fmmd_engine *engine, fmmd_operators_info *list, size_t capacity);

/* Frees idle workspaces and the operator sets that no plan uses. Returns whether there were any. */
bool fmmd_engine_trim(fmmd_engine *engine);

/* ---- Plans ---- */

typedef struct fmmd_geometry {
    size_t n_sources, n_targets;
    const double *sources;
    const double *targets; /* NULL if the targets are the sources */
} fmmd_geometry;

/* fmmd_plan_create and fmmd_plan_apply, under a control. `operators` says where the plan's operator
 * set came from; it is FMMD_ORIGIN_NONE for a direct sum. */
fmmd_status fmmd_plan_build(fmmd_engine *engine, const fmmd_options *options,
                            const fmmd_geometry *geometry, const fmmd_control *control,
                            fmmd_plan **plan, fmmd_origin *operators, fmmd_error *error);
fmmd_status fmmd_plan_run(const fmmd_plan *plan, const fmmd_arrays *arrays,
                          const fmmd_control *control, fmmd_report *report, fmmd_error *error);

/* The estimated seconds of one thread for fmmd_plan_run, good to a small factor. */
double fmmd_plan_cost(const fmmd_plan *plan, size_t rhs, size_t verify);

/* Fills an empty record, which borrows the plan's arrays and must not outlive it. */
fmmd_status fmmd_plan_export(const fmmd_plan *plan, fmmd_record *record, fmmd_error *error);

/* The inverse of fmmd_plan_export. It may take data from the record, which the caller still clears.
 * A record that is not a whole plan gives FMMD_MALFORMED. */
fmmd_status fmmd_plan_import(fmmd_engine *engine, fmmd_record *record, const fmmd_control *control,
                             fmmd_plan **plan, fmmd_origin *operators, fmmd_error *error);

/* Whether importing it means building the plan again, so that a new export would save time. */
bool fmmd_record_is_stale(const fmmd_engine *engine, const fmmd_record *record);

/* Export and import for just the resolved options and the points, which any plan's record has. Such
 * a record is a plan that is yet to be built. Free an imported geometry whatever the outcome. */
fmmd_status fmmd_problem_export(const fmmd_options *options, const fmmd_geometry *geometry,
                                fmmd_record *record, fmmd_error *error);
fmmd_status fmmd_problem_import(fmmd_record *record, fmmd_options *options, fmmd_geometry *geometry,
                                fmmd_error *error);
void fmmd_geometry_free(fmmd_geometry *geometry);

/* The sources or the targets in a plan's record, whichever are more. */
size_t fmmd_record_points(const fmmd_record *record);

#endif
