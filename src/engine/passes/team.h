/* How the threads of one OpenMP region wait for each other.
 *
 * Unless the environment says otherwise, OpenMP's own barrier spins for milliseconds. On a shared
 * core that uses up the thread's share of the time, so that it is not running when the others come
 * to need it. Here a thread spins only briefly, and then sleeps.
 */
#ifndef FMMD_ENGINE_PASSES_TEAM_H
#define FMMD_ENGINE_PASSES_TEAM_H

#include <pthread.h>
#include <stdatomic.h>

typedef struct fmmd_team {
    atomic_int arrived, rounds; /* of the barrier */
    atomic_int sleepers;
    pthread_mutex_t lock;
    pthread_cond_t changed;
} fmmd_team;

#define FMMD_TEAM_INIT                                                                             \
    {                                                                                              \
        .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER                     \
    }

/* Call after the region has ended. */
void fmmd_team_free(fmmd_team *team);

/* Waits until `counter` is at least `least`. Another thread raises it with fmmd_team_post. */
void fmmd_team_await(fmmd_team *team, const atomic_int *counter, int least);
void fmmd_team_post(fmmd_team *team, atomic_int *counter, int value);

/* Waits for all the threads of the region. A thread that is alone needs no `team`. */
void fmmd_team_barrier(fmmd_team *team);

#endif
