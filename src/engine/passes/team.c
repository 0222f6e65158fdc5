#include "engine/passes/team.h"

#include "base/clock.h"

#include <omp.h>

/* About what it costs to sleep and be woken. */
static const double spin_seconds = 1e-4;

void fmmd_team_free(fmmd_team *team)
{
    pthread_mutex_destroy(&team->lock);
    pthread_cond_destroy(&team->changed);
}

/* A sleeper counts itself before its last look at the counter, and a poster looks for sleepers
 * after its store. So at least one of the two sees the other. */
void fmmd_team_await(fmmd_team *team, const atomic_int *counter, int least)
{
    if (atomic_load(counter) >= least)
        return;
    for (const double end = fmmd_now() + spin_seconds; fmmd_now() < end;)
        if (atomic_load(counter) >= least)
            return;
    pthread_mutex_lock(&team->lock);
    atomic_fetch_add(&team->sleepers, 1);
    while (atomic_load(counter) < least)
        pthread_cond_wait(&team->changed, &team->lock);
    atomic_fetch_sub(&team->sleepers, 1);
    pthread_mutex_unlock(&team->lock);
}

void fmmd_team_post(fmmd_team *team, atomic_int *counter, int value)
{
    atomic_store(counter, value);
    if (!team || atomic_load(&team->sleepers) == 0)
        return;
    pthread_mutex_lock(&team->lock);
    pthread_cond_broadcast(&team->changed);
    pthread_mutex_unlock(&team->lock);
}

void fmmd_team_barrier(fmmd_team *team)
{
    const int threads = omp_get_num_threads();
    if (threads == 1)
        return;
    const int round = atomic_load(&team->rounds) + 1;
    if (atomic_fetch_add(&team->arrived, 1) + 1 < threads) {
        fmmd_team_await(team, &team->rounds, round);
        return;
    }
    atomic_store(&team->arrived, 0);
    fmmd_team_post(team, &team->rounds, round);
}
