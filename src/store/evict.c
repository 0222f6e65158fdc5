#include "store/evict.h"

#include "base/clock.h"
#include "base/memory.h"
#include "store/store.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    SURVEY_SHARE = 32, /* of the files or of the budget, between two surveys */
    TIME_SHARE = 20,
    LONGEST_LIST = 1 << 14 /* of a folder's oldest files: under 5M of memory */
};

/* ---- Under the lock ---- */

static bool is_same_time(struct timespec a, struct timespec b)
{
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

/* Notes the folders' times, and returns whether they had changed. */
static bool note_times(fmmd_evictor *evictor)
{
    bool has_changed = false;
    for (int i = 0; i < 2; i++) {
        struct stat status;
        const struct timespec time =
            stat(evictor->folders[i], &status) == 0 ? status.st_mtim : (struct timespec){0};
        has_changed |= !is_same_time(time, evictor->modified[i]);
        evictor->modified[i] = time;
    }
    return has_changed;
}

static void survey(fmmd_evictor *evictor)
{
    const double start = fmmd_now();
    for (int i = 0; i < 2; i++) {
        fmmd_survey *one = &evictor->surveys[i];
        fmmd_survey_take(one, evictor->folders[i],
                         FMMD_MIN(2 * one->count / SURVEY_SHARE, LONGEST_LIST));
    }
    evictor->generation++;
    evictor->changes = evictor->added = 0;
    evictor->is_outdated = false;
    evictor->rest_until = start + TIME_SHARE * (fmmd_now() - start);
}

static bool is_survey_due(const fmmd_evictor *evictor)
{
    const size_t files = evictor->surveys[0].count + evictor->surveys[1].count;
    return evictor->changes >= files / SURVEY_SHARE ||
           evictor->added >= evictor->budget / SURVEY_SHARE ||
           (evictor->is_outdated && fmmd_now() >= evictor->rest_until);
}

static void subtract_file(fmmd_survey *survey, size_t bytes)
{
    survey->count -= survey->count > 0;
    survey->bytes -= FMMD_MIN(bytes, survey->bytes);
}

static int folder_to_evict_from(const fmmd_survey both[2])
{
    for (int i = 0; i < 2; i++)
        if (both[i].n_oldest > 0 && both[i].oldest[both[i].n_oldest - 1].is_aside)
            return i;
    return both[1].count > 0 && (both[0].count <= 1 || both[1].bytes > both[0].bytes);
}

/* Takes the oldest file off a survey's list, and returns whether it removed the file.
 *
 * A file that was used since the survey stays. One that has gone since an earlier survey frees no
 * room, because another process has probably evicted it for a file of its own. */
static bool evict_oldest(fmmd_survey *survey, const char *folder, bool is_fresh)
{
    const fmmd_surveyed_file *file = &survey->oldest[--survey->n_oldest];
    char path[PATH_MAX];
    struct stat status;
    if (snprintf(path, sizeof path, "%s/%s", folder, file->name) >= PATH_MAX ||
        (lstat(path, &status) == 0 && !is_same_time(status.st_mtim, file->used)))
        return false;
    const bool removed = unlink(path) == 0;
    if (removed || is_fresh || errno != ENOENT)
        subtract_file(survey, file->bytes);
    return removed;
}

static void evict(fmmd_evictor *evictor, bool needs_survey)
{
    fmmd_survey *both = evictor->surveys;
    if (needs_survey)
        survey(evictor);
    bool is_fresh = needs_survey, has_removed = false;
    while (both[0].bytes + both[1].bytes > evictor->budget) {
        const int i = folder_to_evict_from(both);
        if (both[i].n_oldest > 0) {
            has_removed |= evict_oldest(&both[i], evictor->folders[i], is_fresh);
        } else if (is_fresh && !has_removed) {
            break; /* Another survey would find the same files, which cannot be removed. */
        } else {
            survey(evictor);
            is_fresh = true;
            has_removed = false;
        }
    }
    (void)note_times(evictor);
    atomic_store(&evictor->bytes, both[0].bytes + both[1].bytes);
}

/* ---- The evictor ---- */

void fmmd_evictor_start(fmmd_evictor *evictor, const char *first, const char *second, size_t budget)
{
    *evictor = (fmmd_evictor){{first, second}, budget, .lock = PTHREAD_MUTEX_INITIALIZER};
    evict(evictor, true);
}

void fmmd_evictor_stop(fmmd_evictor *evictor)
{
    for (int i = 0; i < 2; i++) {
        fmmd_free(evictor->surveys[i].oldest);
        evictor->surveys[i] = (fmmd_survey){0};
    }
}

void fmmd_evictor_begin(fmmd_evictor *evictor, const char *folder, const char *key,
                        fmmd_file_change *change)
{
    change->folder = strcmp(folder, evictor->folders[0]) != 0;
    if (snprintf(change->path, PATH_MAX, "%s/%s" FMMD_STORE_WHOLE, folder, key) >= PATH_MAX)
        change->path[0] = '\0'; /* The store refuses such a path too. */
    pthread_mutex_lock(&evictor->lock);
    if (evictor->under_way++ == 0)
        evictor->is_outdated |= note_times(evictor);
    change->bytes = fmmd_survey_file_size(change->path);
    change->generation = evictor->generation;
    pthread_mutex_unlock(&evictor->lock);
}

void fmmd_evictor_end(fmmd_evictor *evictor, const fmmd_file_change *change)
{
    pthread_mutex_lock(&evictor->lock);
    fmmd_survey *survey = &evictor->surveys[change->folder];
    const size_t bytes = fmmd_survey_file_size(change->path);
    /* A survey during the change may have seen the file as it was, or as it is. */
    const bool is_certain = change->generation == evictor->generation;
    if (is_certain) {
        if (change->bytes > 0)
            subtract_file(survey, change->bytes);
        survey->count += bytes > 0;
        survey->bytes += bytes;
    }
    evictor->is_outdated |= !is_certain;
    evictor->under_way--;
    evictor->changes++;
    evictor->added += bytes;
    evict(evictor, (!is_certain && bytes > change->bytes) || is_survey_due(evictor));
    pthread_mutex_unlock(&evictor->lock);
}
