#include "operators/blas.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <string.h>

static pthread_mutex_t blas_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t turn_ended = PTHREAD_COND_INITIALIZER;
static int callers, most_callers;

/* How many threads may be inside OpenBLAS at once. Every build of it has 50 buffers or more. But a
 * serial build locks its list of them only if it was compiled with USE_LOCKING. */
static int callers_allowed(void)
{
    const bool is_safe = openblas_get_parallel() != OPENBLAS_SEQUENTIAL ||
                         strstr(openblas_get_config(), "USE_LOCKING");
    return is_safe ? 32 : 1;
}

/* The OpenMP build of OpenBLAS follows the calling thread's own OpenMP setting. At 1 it works
 * alone, and leaves its shared buffers as they are. */
fmmd_blas_turn fmmd_blas_take_turn(void)
{
    pthread_mutex_lock(&blas_lock);
    most_callers = most_callers ? most_callers : callers_allowed();
    while (callers == most_callers)
        pthread_cond_wait(&turn_ended, &blas_lock);
    callers++;
    pthread_mutex_unlock(&blas_lock);
    const fmmd_blas_turn turn = {omp_get_max_threads(),
                                 openblas_get_parallel() == OPENBLAS_THREAD &&
                                     openblas_get_num_threads() > 1};
    omp_set_num_threads(1);
    return turn;
}

void fmmd_blas_end_turn(fmmd_blas_turn turn)
{
    omp_set_num_threads(turn.openmp_threads);
    pthread_mutex_lock(&blas_lock);
    callers--;
    pthread_cond_signal(&turn_ended);
    pthread_mutex_unlock(&blas_lock);
}
