#include "spread.h"
#include "exact.h"
#include "scenes.h"

#include "base/catalogue.h"
#include "base/fields.h"
#include "distributed/net.h"
#include "lattice/lattice.h"

#include <stdlib.h>
#include <string.h>

static size_t start_of(int rank, int size, size_t count, dealing how)
{
    if (how == ALL_ON_LAST)
        return rank == size ? count : 0;
    return how == EVENLY ? count * rank / size : count * ((rank + 1) / 2) / ((size + 1) / 2);
}

static spread deal(spread s, dealing how)
{
    int rank, size;
    MPI_Comm_rank(s.comm, &rank);
    MPI_Comm_size(s.comm, &size);
    s.first_source = start_of(rank, size, s.n, how);
    s.n_sources = start_of(rank + 1, size, s.n, how) - s.first_source;
    s.first_target = s.targets ? start_of(rank, size, s.m, EVERY_OTHER) : s.first_source;
    s.n_targets =
        s.targets ? start_of(rank + 1, size, s.m, EVERY_OTHER) - s.first_target : s.n_sources;
    return s;
}

spread spread_of(MPI_Comm comm, workload w, dealing how)
{
    return deal((spread){comm, w.options, w.n, w.m, w.sources, w.targets, .whole = w.arrays}, how);
}

spread spread_workload(MPI_Comm comm, const char *name, double tolerance, size_t n)
{
    workload w = workload_make(workload_named(name), n, 1);
    w.options.tolerance = tolerance;
    return spread_of(comm, w, EVENLY);
}

spread spread_make(MPI_Comm comm, const char *work, double tolerance, const char *shape, size_t n,
                   size_t m, dealing how)
{
    rng r = {1};
    spread s = {comm, .n = n, .m = m ? m : n, .sources = shape_points(shape_named(shape), &r, n)};
    s.targets = m ? shape_points(shape_named("plummer"), &r, m) : NULL;
    s.options = job_options(job_named(work), tolerance, s.sources, n);
    s.whole = job_arrays(&s.options, n, s.m, &r, -1);
    return deal(s, how);
}

void spread_free(spread *s)
{
    free(s->sources);
    free(s->targets);
    job_arrays_free(&s->whole);
}

static double *slice(const double *array, size_t first, size_t count, size_t width)
{
    return array && count > 0 ? (double *)array + first * width : NULL;
}

fmmd_status spread_plan(const spread *s, fmmd_mpi_engine *engine, fmmd_mpi_plan **plan,
                        fmmd_error *error)
{
    return fmmd_mpi_plan_create(engine, &s->options, s->n_sources,
                                slice(s->sources, s->first_source, s->n_sources, 3), s->n_targets,
                                slice(s->targets, s->first_target, s->n_targets, 3), plan, error);
}

static size_t width_of(const spread *s, const fmmd_field *field)
{
    return (size_t)field->width << fmmd_kernel_find(s->options.kernel)->is_complex;
}

fmmd_arrays spread_arrays(const spread *s)
{
    fmmd_arrays a = s->whole;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        *fmmd_arrays_input(&a, i) = slice(*fmmd_arrays_input(&a, i), s->first_source, s->n_sources,
                                          width_of(s, &fmmd_inputs[i]));
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        *fmmd_arrays_output(&a, i) = slice(*fmmd_arrays_output(&a, i), s->first_target,
                                           s->n_targets, width_of(s, &fmmd_outputs[i]));
    return a;
}

double spread_error(spread *s)
{
    int rank;
    MPI_Comm_rank(s->comm, &rank);
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        double *values = *fmmd_arrays_output(&s->whole, i);
        const size_t width = width_of(s, &fmmd_outputs[i]), end = s->first_target + s->n_targets;
        if (!values)
            continue;
        memset(values, 0, s->first_target * width * sizeof *values);
        memset(values + end * width, 0, (s->m - end) * width * sizeof *values);
        MPI_Allreduce(MPI_IN_PLACE, values, (int)(s->m * width), MPI_DOUBLE, MPI_SUM, s->comm);
    }
    if (rank > 0)
        return 0;
    if (fmmd_cell_axes((const double(*)[3])s->options.cell) == 0)
        return exact_error(&s->options, s->n, s->sources, s->m, s->targets, &s->whole, 100);
    return scene_error(
        &(workload){.options = s->options, s->n, s->m, s->sources, s->targets, s->whole});
}

bool everywhere(MPI_Comm comm, bool condition)
{
    int all = condition;
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_LAND, comm, &request);
    fmmd_net_await(&request);
    return all;
}
