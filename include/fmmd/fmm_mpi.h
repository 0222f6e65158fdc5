/* libfmmd-mpi: the steps of <fmmd/fmm.h>, for points that are spread over MPI ranks. Compile with
 * mpicc, and link with `pkg-config --libs fmmd-mpi`.
 *
 *     fmmd_mpi_engine *engine;
 *     fmmd_mpi_engine_create(MPI_COMM_WORLD, NULL, &engine, &error);
 *
 *     fmmd_mpi_plan *plan;
 *     fmmd_mpi_plan_create(engine, &options, my_count, my_points, 0, NULL, &plan, &error);
 *     fmmd_mpi_plan_apply(plan, &my_arrays, NULL, &error);
 *
 *     fmmd_mpi_plan_destroy(plan);
 *     fmmd_mpi_engine_destroy(engine);
 *
 * Every rank makes the same calls in the same order, but for the two that describe. A failure on
 * one rank is returned on all, and the engine and its plans stay usable.
 *
 * An engine and its plans belong to one thread at a time. Only that thread calls MPI, so
 * MPI_THREAD_FUNNELED is enough. Nothing here prints or exits, but a failure of MPI itself goes to
 * the communicator's error handler.
 */
#ifndef FMMD_FMM_MPI_H
#define FMMD_FMM_MPI_H

#include <fmmd/fmm.h>

#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A copy of a communicator, and what plans on it share. */
typedef struct fmmd_mpi_engine fmmd_mpi_engine;
typedef struct fmmd_mpi_plan fmmd_mpi_plan;

/* One rank's part of a plan. */
typedef struct fmmd_mpi_share {
    size_t size;
    size_t n_sources, n_targets; /* that it works on, which are not those that it gave */
    size_t n_halo;               /* other ranks' sources that it needs */
    double work;                 /* the estimated seconds of one thread, for one apply */
    size_t bytes;                /* of the plan, without its operators and workspace */
    /* What it sent to other ranks in the last apply: to and from the callers' order, and for the
     * halo and the top of the tree. The few small reductions of an apply are not counted. */
    size_t order_messages, order_bytes, halo_messages, halo_bytes, top_messages, top_bytes;
} fmmd_mpi_share;
#define FMMD_MPI_SHARE_INIT FMMD_SIZED_INIT(fmmd_mpi_share)

/* `options` may be NULL, and may differ between ranks. AVX-512 is used only if all ranks use it. */
FMMD_API fmmd_status fmmd_mpi_engine_create(MPI_Comm communicator,
                                            const fmmd_engine_options *options,
                                            fmmd_mpi_engine **engine, fmmd_error *error);

/* The engine's plans stay usable. Destroy it and them before MPI_Finalize. NULL is ignored. */
FMMD_API void fmmd_mpi_engine_destroy(fmmd_mpi_engine *engine);

/* Copies this rank's `sources` [n_sources][3] and `targets` [n_targets][3]: any number, anywhere,
 * in any order. If `targets` is NULL on every rank, the targets are the sources; otherwise NULL
 * means none. `options` must be the same on every rank, and may be NULL. */
FMMD_API fmmd_status fmmd_mpi_plan_create(fmmd_mpi_engine *engine, const fmmd_options *options,
                                          size_t n_sources, const double *sources, size_t n_targets,
                                          const double *targets, fmmd_mpi_plan **plan,
                                          fmmd_error *error);

/* The arrays are for this rank's points, in the order in which it gave them. `rhs`, `verify`,
 * `refine` and `estimate` must be the same on every rank, and so must the outputs on those that
 * have targets. The report has this rank's times, and the error over all ranks' targets. */
FMMD_API fmmd_status fmmd_mpi_plan_apply(fmmd_mpi_plan *plan, const fmmd_arrays *arrays,
                                         fmmd_report *report, fmmd_error *error);

/* The whole plan, on every rank. `bytes` is the most that any rank holds. */
FMMD_API void fmmd_mpi_plan_describe(const fmmd_mpi_plan *plan, fmmd_plan_info *info);
FMMD_API void fmmd_mpi_plan_share(const fmmd_mpi_plan *plan, fmmd_mpi_share *share);

/* NULL is ignored. */
FMMD_API void fmmd_mpi_plan_destroy(fmmd_mpi_plan *plan);

#ifdef __cplusplus
}
#endif

#endif
