/* What the Python package needs of the engine beyond <fmmd/fmm.h>: calls that can be cancelled, and
 * options and arrays by their rows in the engine's tables. fmmd/engine/library.py declares the same
 * for ctypes. The two are built together, so this is no public interface. */
#ifndef FMMD_BRIDGE_H
#define FMMD_BRIDGE_H

#include "base/options.h"
#include "engine/host.h"

/* A row of fmmd_option_table, as fmmd_option_get gives it. */
typedef double fmmd_bridge_option[FMMD_OPTION_NUMBERS];

/* What a build and a run have in common. */
typedef struct fmmd_bridge_call {
    atomic_bool cancel; /* another thread sets it to end the call early */
    bool is_one_shot;   /* see fmmd_control */
    fmmd_error error;
} fmmd_bridge_call;

/* One apply. It stands for fmmd_arrays and fmmd_report. */
typedef struct fmmd_bridge_sum {
    size_t rhs, verify;
    fmmd_switch refine, estimate;
    const double *const *inputs; /* for each row of fmmd_inputs, an array or NULL */
    double *const *outputs;      /* likewise */

    double (*errors)[2]; /* for each row of fmmd_outputs, the estimate and the measurement, or -1 */
    double seconds, operator_seconds[FMMD_OPERATOR_COUNT];
    int tolerance_met, refinements;
} fmmd_bridge_sum;

/* fmmd_options_resolve, in place. */
FMMD_API fmmd_status fmmd_bridge_resolve(fmmd_bridge_option *options, fmmd_error *error);

FMMD_API fmmd_status fmmd_bridge_build(fmmd_engine *engine, const fmmd_bridge_option *options,
                                       const fmmd_geometry *geometry, fmmd_plan **plan,
                                       fmmd_origin *operators, fmmd_bridge_call *call);

FMMD_API fmmd_status fmmd_bridge_run(const fmmd_plan *plan, fmmd_bridge_sum *sum,
                                     fmmd_bridge_call *call);

/* fmmd_plan_points, into the caller's arrays. `targets` may be NULL. */
FMMD_API fmmd_status fmmd_bridge_points(const fmmd_plan *plan, double *sources, double *targets,
                                        double *coincidence, fmmd_error *error);

/* Frees the engine's idle workspaces and the operator sets that no plan uses, if those sets have
 * `least_bytes` or more between them. */
FMMD_API void fmmd_bridge_trim(fmmd_engine *engine, size_t least_bytes);

/* Sets OpenBLAS to one thread, with which operators are built fastest, if its file lies in this
 * folder. Such a copy is the package's own, and the host program does not use it. */
FMMD_API void fmmd_bridge_claim_blas(const char *folder);

#endif
