#include "distributed/net.h"

#include "base/clock.h"
#include "base/memory.h"

#include <math.h>
#include <string.h>

enum { DATA_TAG, COUNT_TAG };

/* MPI counts in ints, so a long collective goes in pieces of this many elements. */
enum { LARGEST_PIECE = 1 << 27 };

bool fmmd_net_open(fmmd_net *net, MPI_Comm comm)
{
    MPI_Comm_dup(comm, &net->comm);
    MPI_Comm_rank(net->comm, &net->rank);
    MPI_Comm_size(net->comm, &net->size);
    net->sending = fmmd_net_alloc(net, net->size, sizeof *net->sending);
    net->receiving = fmmd_net_alloc(net, net->size, sizeof *net->receiving);
    net->requests = fmmd_net_alloc(net, net->size, 2 * sizeof(MPI_Request));
    return fmmd_net_agree(net);
}

void fmmd_net_close(fmmd_net *net)
{
    MPI_Comm_free(&net->comm);
    fmmd_free(net->sending);
    fmmd_free(net->receiving);
    fmmd_free(net->requests);
}

bool fmmd_net_expect(fmmd_net *net, bool had_memory)
{
    if (!had_memory && !net->failure.status)
        (void)FMMD_FAIL_MEMORY(&net->failure, "this rank's share");
    return had_memory;
}

void *fmmd_net_alloc(fmmd_net *net, size_t count, size_t size)
{
    void *block = fmmd_alloc_zeroed(count, size);
    fmmd_net_expect(net, block);
    return block;
}

void fmmd_net_await(MPI_Request *request)
{
    /* It polls at first. Then each sleep is a fraction of the wait so far, which bounds the delay.
     */
    static const double spin_seconds = 5e-3, sleep_fraction = 1.0 / 64, longest_sleep = 4e-3;
    const double start = fmmd_now();
    for (int done; MPI_Test(request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done;) {
        const double waited = fmmd_now() - start;
        if (waited > spin_seconds)
            nanosleep(
                &(struct timespec){0, (long)(1e9 * fmin(waited * sleep_fraction, longest_sleep))},
                NULL);
    }
}

bool fmmd_net_agree(fmmd_net *net)
{
    if (!net->failure.status)
        (void)fmmd_check_cancelled(&net->control, &net->failure);
    int first = net->failure.status ? net->rank : net->size;
    MPI_Request request;
    MPI_Iallreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, net->comm, &request);
    fmmd_net_await(&request);
    if (first == net->size)
        return true;
    if (first == net->rank && first > 0) {
        const fmmd_error own = net->failure;
        fmmd_error_set(&net->failure, own.status, own.field, "on rank %d, %.480s", first,
                       own.message);
    }
    MPI_Bcast(&net->failure, sizeof net->failure, MPI_BYTE, first, net->comm);
    return false;
}

fmmd_status fmmd_net_take_error(fmmd_net *net, fmmd_error *error)
{
    const fmmd_status status = net->failure.status;
    if (status && error)
        *error = net->failure;
    net->failure.status = FMMD_OK;
    return status;
}

void fmmd_net_reduce(fmmd_net *net, void *values, size_t count, MPI_Datatype type, MPI_Op op)
{
    int size;
    MPI_Type_size(type, &size);
    for (size_t done = 0; done < count; done += LARGEST_PIECE)
        MPI_Allreduce(MPI_IN_PLACE, (char *)values + done * size,
                      (int)FMMD_MIN(count - done, LARGEST_PIECE), type, op, net->comm);
}

int64_t fmmd_net_sum_before(fmmd_net *net, int64_t value)
{
    int64_t sum;
    MPI_Scan(&value, &sum, 1, MPI_INT64_T, MPI_SUM, net->comm);
    return sum - value;
}

void fmmd_net_broadcast(fmmd_net *net, void *data, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += LARGEST_PIECE)
        MPI_Bcast((char *)data + done, (int)FMMD_MIN(bytes - done, LARGEST_PIECE), MPI_BYTE, 0,
                  net->comm);
}

/* Counting in items and not in bytes lets a message exceed 2 GB. */
void fmmd_net_post(fmmd_net *net, bool is_send, int rank, void *items, int32_t count, size_t size,
                   MPI_Request *request)
{
    MPI_Datatype item;
    MPI_Type_contiguous((int)size, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    if (is_send)
        MPI_Isend(items, count, item, rank, DATA_TAG, net->comm, request);
    else
        MPI_Irecv(items, count, item, rank, DATA_TAG, net->comm, request);
    MPI_Type_free(&item);
}

/* Fills net->receiving without a dense all-to-all. Each rank sends its non-zero counts
 * synchronously, and enters a non-blocking barrier once they have all been received. It keeps
 * receiving until the barrier completes, when no count can still be in flight. */
static void learn_senders(fmmd_net *net)
{
    int sends = 0;
    memset(net->receiving, 0, net->size * sizeof *net->receiving);
    for (int r = 0; r < net->size; r++)
        if (net->sending[r] > 0)
            MPI_Issend(&net->sending[r], 1, MPI_INT32_T, r, COUNT_TAG, net->comm,
                       &net->requests[sends++]);
    MPI_Request barrier;
    for (int in_barrier = 0, is_over = 0; !is_over;) {
        int has_message;
        MPI_Status message;
        MPI_Iprobe(MPI_ANY_SOURCE, COUNT_TAG, net->comm, &has_message, &message);
        if (has_message)
            MPI_Recv(&net->receiving[message.MPI_SOURCE], 1, MPI_INT32_T, message.MPI_SOURCE,
                     COUNT_TAG, net->comm, MPI_STATUS_IGNORE);
        else if (in_barrier)
            MPI_Test(&barrier, &is_over, MPI_STATUS_IGNORE);
        else if (MPI_Testall(sends, net->requests, &in_barrier, MPI_STATUSES_IGNORE) ==
                     MPI_SUCCESS &&
                 in_barrier)
            MPI_Ibarrier(net->comm, &barrier);
    }
}

static int post_all(fmmd_net *net, bool is_send, char *items, const int32_t *counts, size_t size,
                    int posted)
{
    for (int r = 0; r < net->size; r++)
        if (counts[r] > 0) {
            fmmd_net_post(net, is_send, r, items, counts[r], size, &net->requests[posted++]);
            items += counts[r] * size;
        }
    return posted;
}

void fmmd_net_exchange(fmmd_net *net, const void *sent, const int32_t *sending, void *received,
                       const int32_t *receiving, size_t size)
{
    const int receives = post_all(net, false, received, receiving, size, 0);
    MPI_Waitall(post_all(net, true, (char *)sent, sending, size, receives), net->requests,
                MPI_STATUSES_IGNORE);
}

bool fmmd_net_shuffle(fmmd_net *net, const void *items, size_t size, void *received, int32_t *count)
{
    void *block = NULL;
    memcpy(received, &block, sizeof block);
    *count = 0;
    if (!fmmd_net_agree(net))
        return false;
    learn_senders(net);
    int64_t total = 0;
    for (int r = 0; r < net->size; r++)
        total += net->receiving[r];
    if (total > FMMD_MOST_PER_RANK)
        fmmd_error_set(&net->failure, FMMD_TOO_LARGE, NULL,
                       "one rank would hold 2^31 points or more; use more ranks");
    else
        block = fmmd_alloc(total, size);
    fmmd_net_expect(net, block);
    if (!fmmd_net_agree(net)) {
        fmmd_free(block);
        return false;
    }
    fmmd_net_exchange(net, items, net->sending, block, net->receiving, size);
    memcpy(received, &block, sizeof block);
    *count = (int32_t)total;
    return true;
}

int fmmd_stage_count(int ranks, int radix)
{
    int stages = 1;
    for (; ranks > radix; ranks = (ranks + radix - 1) / radix)
        stages++;
    return stages;
}

fmmd_group fmmd_group_part(fmmd_group group, int radix, int part)
{
    const int first = (int)((int64_t)group.size * part / radix);
    return (fmmd_group){group.first + first,
                        (int)((int64_t)group.size * (part + 1) / radix) - first};
}

int fmmd_part_of(fmmd_group group, int radix, int rank)
{
    return (int)(((int64_t)(rank - group.first + 1) * radix - 1) / group.size);
}

int fmmd_partner(fmmd_group group, int radix, int rank, int part)
{
    const fmmd_group own = fmmd_group_part(group, radix, fmmd_part_of(group, radix, rank));
    const fmmd_group other = fmmd_group_part(group, radix, part);
    return other.first + (rank - own.first) % other.size;
}
