/* What the engine needs of other ranks, when a plan is one rank's part of a larger one. It knows
 * nothing of how they talk. With a NULL `comm`, the functions here change nothing.
 *
 * Every rank makes the same calls in the same order. So a rank that fails must let the others know
 * before it returns, through fmmd_agree.
 */
#ifndef FMMD_ENGINE_COMM_H
#define FMMD_ENGINE_COMM_H

#include "engine/engine.h"

typedef enum fmmd_combination { FMMD_SUM, FMMD_LARGEST } fmmd_combination;

typedef struct fmmd_comm fmmd_comm;
struct fmmd_comm {
    double n_sources, n_targets; /* on all ranks */
    int rank, size;

    /* These are called through the functions below, which say what they do. */
    void (*combine)(fmmd_comm *comm, double *values, int count, fmmd_combination how);
    double (*sum_before)(fmmd_comm *comm, double count);
    fmmd_status (*agree)(fmmd_comm *comm, fmmd_status status, fmmd_error *error);

    void (*exchange)(fmmd_comm *comm, const double *sent, double *received,
                     int32_t *const counts[2], int width);

    /* Sends sent[r] to each rank r, and puts what that rank sent here in received[r]. */
    void (*exchange_counts)(fmmd_comm *comm, const int32_t *sent, int32_t *received);

    /* fmmd_operators_acquire, but every rank gets a set with exactly the same entries. */
    fmmd_status (*acquire)(fmmd_comm *comm, const fmmd_operator_spec *spec,
                           const fmmd_control *control, const fmmd_operators **operators,
                           fmmd_origin *origin, fmmd_error *error);
};

/* Gives every rank the first failure of any rank, or FMMD_OK if there was none. */
static inline fmmd_status fmmd_agree(fmmd_comm *comm, fmmd_status status, fmmd_error *error)
{
    const fmmd_status first = comm ? comm->agree(comm, status, error) : status;
    return first ? first : status;
}

/* A failure on all ranks, if any of them lacks the memory for `what`. */
static inline fmmd_status fmmd_agree_on_memory(fmmd_comm *comm, bool has_memory, const char *what,
                                               fmmd_error *error)
{
    return fmmd_agree(comm, has_memory ? FMMD_OK : FMMD_FAIL_MEMORY(error, what), error);
}

/* Replaces each value by its sum, or its largest, over all ranks. */
static inline void fmmd_combine(fmmd_comm *comm, double *values, int count, fmmd_combination how)
{
    if (comm)
        comm->combine(comm, values, count, how);
}

static inline int fmmd_rank_count(const fmmd_comm *comm)
{
    return comm ? comm->size : 1;
}

/* Sends counts[0][r] items of `width` numbers to each rank r in turn, and receives counts[1][r]
 * from it. Returns the items that arrived. Alone, those are `sent`, and `received` is not used. */
static inline const double *fmmd_exchange(fmmd_comm *comm, const double *sent, double *received,
                                          int32_t *const counts[2], int width)
{
    if (!comm)
        return sent;
    comm->exchange(comm, sent, received, counts, width);
    return received;
}

/* The sum of a whole number over the lower ranks. */
static inline double fmmd_sum_before(fmmd_comm *comm, double count)
{
    return comm ? comm->sum_before(comm, count) : 0;
}

#endif
