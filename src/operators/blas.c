#include "operators/blas.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>

static pthread_mutex_t blas_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t turn_ended = PTHREAD_COND_INITIALIZER;
static int blas_users, blas_threads, callers, most_callers;

/* OpenBLAS's OpenMP build changes OpenMP's own default as well, which is not ours to change. */
static void set_blas_threads(int count)
{
    int openmp_threads = omp_get_max_threads();
    openblas_set_num_threads(count);
    omp_set_num_threads(openmp_threads);
}

void fmmd_blas_enter(void)
{
    pthread_mutex_lock(&blas_lock);
    if (blas_users++ == 0) {
        blas_threads = openblas_get_num_threads();
        set_blas_threads(1);
    }
    pthread_mutex_unlock(&blas_lock);
}

void fmmd_blas_leave(void)
{
    pthread_mutex_lock(&blas_lock);
    if (--blas_users == 0)
        set_blas_threads(blas_threads);
    pthread_mutex_unlock(&blas_lock);
}

/* How many threads may be inside OpenBLAS at once. Every build of it has 50 buffers or more. But a
 * serial build locks its list of them only if it was compiled with USE_LOCKING. */
static int callers_allowed(void)
{
    const bool is_safe = openblas_get_parallel() != OPENBLAS_SEQUENTIAL ||
                         strstr(openblas_get_config(), "USE_LOCKING");
    return is_safe ? 32 : 1;
}

void fmmd_blas_take_turn(void)
{
    pthread_mutex_lock(&blas_lock);
    most_callers = most_callers ? most_callers : callers_allowed();
    while (callers == most_callers)
        pthread_cond_wait(&turn_ended, &blas_lock);
    callers++;
    pthread_mutex_unlock(&blas_lock);
}

void fmmd_blas_end_turn(void)
{
    pthread_mutex_lock(&blas_lock);
    callers--;
    pthread_cond_signal(&turn_ended);
    pthread_mutex_unlock(&blas_lock);
}
