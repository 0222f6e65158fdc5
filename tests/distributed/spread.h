/* A problem that every rank knows whole, and of which each gives the library a slice. */
#ifndef FMMD_TESTS_SPREAD_H
#define FMMD_TESTS_SPREAD_H

#include "jobs.h"
#include "workloads.h"

#include <fmmd/fmm_mpi.h>

#include <stdbool.h>

typedef enum dealing { EVENLY, ALL_ON_LAST, EVERY_OTHER } dealing;

typedef struct spread {
    MPI_Comm comm;
    fmmd_options options;
    size_t n, m;
    double *sources, *targets; /* `targets` is NULL if they are the sources */
    fmmd_arrays whole;
    size_t first_source, n_sources, first_target, n_targets; /* this rank's slice */
} spread;

/* `m` is 0 for no separate targets. */
spread spread_make(MPI_Comm comm, const char *work, double tolerance, const char *shape, size_t n,
                   size_t m, dealing how);

/* Takes over the workload's arrays. */
spread spread_of(MPI_Comm comm, workload w, dealing how);

/* One of tests/support/workloads.h. */
spread spread_workload(MPI_Comm comm, const char *name, double tolerance, size_t n);
void spread_free(spread *s);

fmmd_status spread_plan(const spread *s, fmmd_mpi_engine *engine, fmmd_mpi_plan **plan,
                        fmmd_error *error);

/* This rank's slice of `whole`. */
fmmd_arrays spread_arrays(const spread *s);

/* Gathers the results, and compares a sample with an independent direct sum. */
double spread_error(spread *s);

/* Whether it holds on every rank. */
bool everywhere(MPI_Comm comm, bool condition);

#endif
