#include "progress.h"

#include "base/clock.h"
#include "base/control.h"

#include <stdio.h>
#include <unistd.h>

static const double patience = 0.5;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t ended = PTHREAD_COND_INITIALIZER;
static pthread_t thread;
static bool is_running;
static const char *current; /* under the lock; NULL to stop */
static atomic_size_t part, whole;

static void *show(void *unused)
{
    const double start = fmmd_now();
    int width = 0;
    pthread_mutex_lock(&lock);
    for (; current; fmmd_wait_briefly(&ended, &lock)) {
        char share[32] = "";
        const size_t total = whole;
        if (total > 0)
            (void)snprintf(share, sizeof share, " %.0f%%", 100.0 * (double)part / (double)total);
        if (fmmd_now() - start > patience)
            width =
                fprintf(stderr, "\r%s%s, %.0f s%*s", current, share, fmmd_now() - start, 12, "");
    }
    pthread_mutex_unlock(&lock);
    if (width > 0)
        (void)fprintf(stderr, "\r%*s\r", width, "");
    return unused;
}

void progress_begin(const char *activity)
{
    pthread_mutex_lock(&lock);
    current = activity;
    whole = 0;
    pthread_mutex_unlock(&lock);
    if (!is_running && isatty(STDERR_FILENO))
        is_running = pthread_create(&thread, NULL, show, NULL) == 0;
}

void progress_note(size_t done, size_t total)
{
    atomic_store_explicit(&part, done, memory_order_relaxed);
    atomic_store_explicit(&whole, total, memory_order_relaxed);
}

void progress_end(void)
{
    if (!is_running)
        return;
    pthread_mutex_lock(&lock);
    current = NULL;
    pthread_cond_signal(&ended);
    pthread_mutex_unlock(&lock);
    pthread_join(thread, NULL);
    is_running = false;
}
