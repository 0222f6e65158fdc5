/* libfmmd: the fast multipole engine, in-process. Link with `pkg-config --libs fmmd`.
 *
 *     fmmd_options options = FMMD_OPTIONS_INIT;
 *     fmmd_plan *plan;
 *     fmmd_plan_create(NULL, &options, n, points, 0, NULL, &plan, &error);
 *
 *     fmmd_arrays arrays = FMMD_ARRAYS_INIT;
 *     arrays.charges = charges;
 *     arrays.potential = potential;
 *     fmmd_plan_apply(plan, &arrays, NULL, &error);
 *
 *     fmmd_plan_destroy(plan);
 *
 * Any thread may call any function, on the same engine and plan too. Nothing here prints or exits.
 */
#ifndef FMMD_FMM_H
#define FMMD_FMM_H

#include <fmmd/types.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Holds what plans share: operator sets, workspaces, a thread count and an instruction set. */
typedef struct fmmd_engine fmmd_engine;

/* One fixed linear operator from strengths at the sources to fields at the targets. */
typedef struct fmmd_plan fmmd_plan;

typedef struct fmmd_engine_options {
    size_t size;
    const char *isa; /* "avx512", "avx2", "neon" or "generic"; by default the best that runs */
    int threads;     /* OpenMP's default by default */
} fmmd_engine_options;
#define FMMD_ENGINE_OPTIONS_INIT FMMD_SIZED_INIT(fmmd_engine_options)

FMMD_API const char *fmmd_version(void);

/* `options` may be NULL. */
FMMD_API fmmd_status fmmd_engine_create(const fmmd_engine_options *options, fmmd_engine **engine,
                                        fmmd_error *error);

/* The engine's plans stay usable; its memory goes with the last of them. NULL is ignored. */
FMMD_API void fmmd_engine_destroy(fmmd_engine *engine);

/* Copies `sources` [n_sources][3] and `targets` [n_targets][3]. If `targets` is NULL, the targets
 * are the sources, and an exact copy of them is treated the same. With a NULL `engine` the plan
 * gets one of its own. `options` may be NULL. */
FMMD_API fmmd_status fmmd_plan_create(fmmd_engine *engine, const fmmd_options *options,
                                      size_t n_sources, const double *sources, size_t n_targets,
                                      const double *targets, fmmd_plan **plan, fmmd_error *error);

/* The same strengths give the same bits, under any load. Outputs must not overlap inputs. `report`
 * may be NULL. A result that misses the tolerance is no failure: `report->tolerance_met` tells. */
FMMD_API fmmd_status fmmd_plan_apply(const fmmd_plan *plan, const fmmd_arrays *arrays,
                                     fmmd_report *report, fmmd_error *error);

/* Plans and applies in one call, for points that are used once. The inputs and outputs are those
 * that `arrays` has, and `refine` is on by default, in place of the plan's test of itself.
 * `engine`, `options` and `report` may be NULL. */
FMMD_API fmmd_status fmmd_evaluate(fmmd_engine *engine, const fmmd_options *options,
                                   size_t n_sources, const double *sources, size_t n_targets,
                                   const double *targets, const fmmd_arrays *arrays,
                                   fmmd_report *report, fmmd_error *error);

FMMD_API void fmmd_plan_describe(const fmmd_plan *plan, fmmd_plan_info *info);

/* NULL is ignored. */
FMMD_API void fmmd_plan_destroy(fmmd_plan *plan);

#ifdef __cplusplus
}
#endif

#endif
