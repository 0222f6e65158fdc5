/* One row of the table of ranks: what the busiest rank holds and sends, and the best time of an
 * apply. Each rank draws its own points from the whole shape.
 *
 * Usage: mpirun -n RANKS ranks SHAPE POINTS [APPLIES]
 */
#include "shapes.h"

#include "base/clock.h"

#include <fmmd/fmm_mpi.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static int rank, size;

static double over_ranks(double value, MPI_Op op)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, op, MPI_COMM_WORLD);
    return value;
}

static void print_row(const fmmd_mpi_share *s, double plan_seconds, double seconds, double error)
{
    const double mean = over_ranks(s->work, MPI_SUM) / size, least = over_ranks(s->work, MPI_MIN);
    double most[] = {s->work / mean,
                     (double)s->bytes / 1e6,
                     (double)s->order_messages,
                     (double)s->order_bytes / 1e6,
                     (double)s->halo_messages,
                     (double)s->halo_bytes / 1e6,
                     (double)s->top_messages,
                     (double)s->top_bytes / 1e6};
    MPI_Allreduce(MPI_IN_PLACE, most, 8, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    if (rank == 0)
        printf("| %d | %.2f to %.2f | %.1f | %.0f, %.2f | %.0f, %.2f | %.0f, %.2f | %.1e | %.2f | "
               "%.3f |\n",
               size, least / mean, most[0], most[1], most[2], most[3], most[4], most[5], most[6],
               most[7], error, plan_seconds, seconds);
}

static fmmd_status measure(fmmd_mpi_engine *engine, int shape, size_t n, int applies,
                           fmmd_error *error)
{
    rng r = {1000003U * (rank + 1U)};
    double *points = shape_points(shape, &r, n), *charges = random_values(&r, 2 * n, -1);
    fmmd_arrays arrays = {sizeof arrays, .verify = 300, .charges = charges,
                          .potential = charges + n};
    fmmd_report report = FMMD_REPORT_INIT;
    fmmd_mpi_share share = FMMD_MPI_SHARE_INIT;
    fmmd_mpi_plan *plan;
    double start = fmmd_now(), best = INFINITY;
    fmmd_status status = fmmd_mpi_plan_create(engine, NULL, n, points, 0, NULL, &plan, error);
    const double plan_seconds = fmmd_now() - start;
    if (!status)
        status = fmmd_mpi_plan_apply(plan, &arrays, &report, error);
    for (arrays.verify = 0; !status && applies-- > 0;) {
        start = fmmd_now();
        status = fmmd_mpi_plan_apply(plan, &arrays, NULL, error);
        best = fmin(best, over_ranks(fmmd_now() - start, MPI_MAX));
    }
    fmmd_mpi_plan_share(plan, &share);
    if (!status)
        print_row(&share, plan_seconds, best, report.potential_error);
    fmmd_mpi_plan_destroy(plan);
    free(points);
    free(charges);
    return status;
}

int main(int argc, char **argv)
{
    int threading;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    fmmd_error error = {.message = "usage: ranks SHAPE POINTS [APPLIES]"};
    fmmd_mpi_engine *engine = NULL;
    const int failed = argc < 3 || shape_named(argv[1]) < 0 ||
                       fmmd_mpi_engine_create(MPI_COMM_WORLD, NULL, &engine, &error) ||
                       measure(engine, shape_named(argv[1]), (size_t)strtod(argv[2], NULL) / size,
                               argc > 3 ? (int)strtol(argv[3], NULL, 10) : 1, &error);
    if (failed && rank == 0)
        fprintf(stderr, "%s\n", error.message);
    fmmd_mpi_engine_destroy(engine);
    MPI_Finalize();
    return failed;
}
