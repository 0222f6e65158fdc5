#include "daemon/plan_cache.h"

#include "base/account.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"
#include "daemon/worker.h"

#include <stdio.h>
#include <string.h>

/* Few enough that a look-up can be a plain search. */
enum { MOST_PLANS = 1024 };

/* The least seconds between two updates of a file's modification time, which orders eviction
 * from the disk. */
static const double touch_seconds = 10;

typedef enum storage { ONE_SHOT, UNSTORED, PENDING, WRITING, STORED } storage;

typedef struct entry {
    cached_plan shared; /* first, so that the two convert; fixed once it has a plan */
    struct entry *next;
    size_t holders;
    storage storage;
    double touched;
    bool listed;
} entry;

struct plan_cache {
    daemon_archive *archive;
    size_t budget;

    worker writer;          /* its lock guards what follows, and the entries */
    pthread_cond_t settled; /* a claim or a write has ended */
    entry *first;           /* the most recently used */
    size_t count, bytes, evictions;
    fmmd_account unwritten; /* open while plans wait for the writer, and so cannot be evicted */
};

/* ---- The list, under the lock ---- */

static entry *find(const plan_cache *cache, const char *id)
{
    entry *item = cache->first;
    while (item && strcmp(item->shared.description.id, id) != 0)
        item = item->next;
    return item;
}

static void enlist(plan_cache *cache, entry *item)
{
    item->next = cache->first;
    item->listed = true;
    cache->first = item;
    cache->count++;
    cache->bytes += item->shared.description.info.bytes;
}

static void unlist(plan_cache *cache, entry *item)
{
    for (entry **link = &cache->first; *link; link = &(*link)->next)
        if (*link == item) {
            *link = item->next;
            break;
        }
    item->listed = false;
    cache->count--;
    cache->bytes -= item->shared.description.info.bytes;
}

/* A new claim, held by the caller; or NULL. */
static entry *claim(plan_cache *cache, const char *id)
{
    entry *item = fmmd_alloc_zeroed(1, sizeof *item);
    if (!item)
        return NULL;
    (void)snprintf(item->shared.description.id, sizeof item->shared.description.id, "%s", id);
    item->holders = 1;
    enlist(cache, item);
    return item;
}

/* Called without the lock, since unmapping a large plan takes a while. */
static void destroy(const plan_cache *cache, entry *item)
{
    if (item)
        cache->archive->backend->destroy(item->shared.plan);
    fmmd_free(item);
}

static bool is_unwritten(const entry *item)
{
    return item->storage == PENDING || item->storage == WRITING;
}

/* Releases the lock while it destroys the plan. */
static bool evict(plan_cache *cache, bool only_one_shot)
{
    entry *oldest = NULL;
    for (entry *item = cache->first; item; item = item->next)
        if (item->holders == 0 && (only_one_shot ? item->storage == ONE_SHOT : !is_unwritten(item)))
            oldest = item;
    if (!oldest)
        return false;
    unlist(cache, oldest);
    cache->evictions++;
    pthread_mutex_unlock(&cache->writer.lock);
    destroy(cache, oldest);
    pthread_mutex_lock(&cache->writer.lock);
    return true;
}

static bool awaits_writer(const plan_cache *cache)
{
    const entry *item = cache->first;
    while (item && !(item->holders == 0 && is_unwritten(item)))
        item = item->next;
    return item;
}

/* Evicts down to the budget, as far as it may. Waiting for the writer keeps clients from making
 * plans faster than the disk takes them. */
static void make_room(plan_cache *cache, bool only_one_shot)
{
    while (cache->bytes > cache->budget || cache->count > MOST_PLANS) {
        if (evict(cache, true) || (!only_one_shot && evict(cache, false)))
            continue;
        if (only_one_shot || !awaits_writer(cache))
            return;
        pthread_cond_wait(&cache->settled, &cache->writer.lock);
    }
}

/* ---- The writer ---- */

/* The writer takes no reference, since an entry in the state WRITING is never removed from the
 * list. */
static void *write_pending(void *argument)
{
    plan_cache *cache = argument;
    pthread_mutex_lock(&cache->writer.lock);
    for (;;) {
        entry *oldest = NULL;
        for (entry *item = cache->first; item; item = item->next)
            if (item->storage == PENDING)
                oldest = item;
        if (!oldest)
            fmmd_account_close(&cache->unwritten);
        if (!oldest && cache->writer.stopping)
            break;
        if (!oldest) {
            pthread_cond_wait(&cache->writer.wanted, &cache->writer.lock);
            continue;
        }
        oldest->storage = WRITING;
        fmmd_account_select(fmmd_account_open(&cache->unwritten, true));
        pthread_mutex_unlock(&cache->writer.lock);
        bool saved = archive_save(cache->archive, &oldest->shared.description, oldest->shared.plan);
        pthread_mutex_lock(&cache->writer.lock);
        oldest->storage = saved ? STORED : UNSTORED;
        pthread_cond_broadcast(&cache->settled);
    }
    pthread_mutex_unlock(&cache->writer.lock);
    return NULL;
}

fmmd_status plan_cache_start(daemon_archive *archive, size_t budget, plan_cache **cache,
                             fmmd_error *error)
{
    plan_cache *made = fmmd_alloc(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the plan cache");
    *made = (plan_cache){.archive = archive, .budget = budget, .settled = PTHREAD_COND_INITIALIZER};
    if (worker_start(&made->writer, "the plan cache", write_pending, made, error)) {
        fmmd_free(made);
        return FMMD_INTERNAL;
    }
    *cache = made;
    return FMMD_OK;
}

void plan_cache_stop(plan_cache *cache)
{
    if (!cache)
        return;
    worker_stop(&cache->writer);
    for (entry *item = cache->first, *next; item; item = next) {
        next = item->next;
        destroy(cache, item);
    }
    fmmd_free(cache);
}

/* ---- Entries ---- */

/* Notes that a held plan is wanted on disk, and has it written if it is not there, or no longer. */
static void keep_stored(plan_cache *cache, entry *item)
{
    if (item->storage == STORED) {
        item->touched = fmmd_now();
        pthread_mutex_unlock(&cache->writer.lock);
        const bool is_there = archive_touch(cache->archive, item->shared.description.id);
        pthread_mutex_lock(&cache->writer.lock);
        if (is_there)
            return;
    }
    if (!is_unwritten(item)) {
        item->storage = PENDING;
        (void)fmmd_account_open(&cache->unwritten, true);
        pthread_cond_signal(&cache->writer.wanted);
    }
}

/* A held plan and its operators cannot be evicted, so they count as the caller's use of memory. */
static void note_use(const cached_plan *held)
{
    if (held->description.info.m2l || held->description.info.bytes >= FMMD_SMALL_BLOCK)
        fmmd_account_add(0);
}

/* As find, once nobody has a claim on the id, and perhaps once it is not being written either. */
static fmmd_status find_settled(plan_cache *cache, const char *id, bool awaits_write,
                                const fmmd_control *control, entry **found, fmmd_error *error)
{
    entry *item;
    while ((item = find(cache, id)) &&
           (!item->shared.plan || (awaits_write && item->storage == WRITING))) {
        if (fmmd_cancelled(control))
            return FMMD_FAIL(
                error, FMMD_BUSY, NULL,
                "another request still worked on this plan after --max-seconds; try again later");
        fmmd_wait_briefly(&cache->settled, &cache->writer.lock);
    }
    *found = item;
    return FMMD_OK;
}

fmmd_status plan_cache_hold(plan_cache *cache, const char *id, const fmmd_control *control,
                            cached_plan **held, cached_plan **draft, fmmd_error *error)
{
    entry *item = NULL;
    pthread_mutex_lock(&cache->writer.lock);
    const fmmd_status status = find_settled(cache, id, false, control, &item, error);
    if (item && item->shared.is_draft && draft) {
        item->holders++;
        unlist(cache, item);
        *draft = &item->shared;
        note_use(*draft);
        item = claim(cache, id);
    } else if (item) {
        item->holders++;
        unlist(cache, item);
        enlist(cache, item);
        note_use(&item->shared);
        if (item->storage == STORED && fmmd_now() > item->touched + touch_seconds)
            keep_stored(cache, item);
    } else if (!status) {
        item = claim(cache, id);
    }
    pthread_mutex_unlock(&cache->writer.lock);
    *held = (cached_plan *)item;
    return status || item ? status : FMMD_FAIL_MEMORY(error, "the plan");
}

void plan_cache_fill(plan_cache *cache, cached_plan *held, const new_plan *found)
{
    const bool is_stored = found->origin == FMMD_ORIGIN_DISK;
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    cache->archive->backend->describe(found->plan, &info);

    pthread_mutex_lock(&cache->writer.lock);
    held->plan = found->plan;
    held->is_draft = found->is_draft;
    held->description.info = info;
    held->description.softening = found->softening;
    held->description.plan = FMMD_ORIGIN_MEMORY;
    held->description.operators = info.m2l ? FMMD_ORIGIN_MEMORY : FMMD_ORIGIN_NONE;
    ((entry *)held)->storage = !is_stored ? ONE_SHOT : found->is_stale ? UNSTORED : STORED;
    cache->bytes += info.bytes;
    note_use(held);
    pthread_cond_broadcast(&cache->settled);
    if (is_stored)
        keep_stored(cache, (entry *)held);
    make_room(cache, !is_stored);
    pthread_mutex_unlock(&cache->writer.lock);
}

void plan_cache_store(plan_cache *cache, cached_plan *held)
{
    pthread_mutex_lock(&cache->writer.lock);
    keep_stored(cache, (entry *)held);
    make_room(cache, false);
    pthread_mutex_unlock(&cache->writer.lock);
}

bool plan_cache_evict(plan_cache *cache, bool only_one_shot)
{
    pthread_mutex_lock(&cache->writer.lock);
    const bool evicted = evict(cache, only_one_shot);
    pthread_mutex_unlock(&cache->writer.lock);
    return evicted;
}

plan_cache_totals plan_cache_total(plan_cache *cache)
{
    pthread_mutex_lock(&cache->writer.lock);
    const plan_cache_totals totals = {cache->count, cache->bytes, cache->evictions};
    pthread_mutex_unlock(&cache->writer.lock);
    return totals;
}

void plan_cache_release(plan_cache *cache, cached_plan *held)
{
    entry *item = (entry *)held;
    if (!item)
        return;
    pthread_mutex_lock(&cache->writer.lock);
    if (!held->plan) {
        unlist(cache, item);
        pthread_cond_broadcast(&cache->settled);
    }
    bool is_last = --item->holders == 0 && !item->listed;
    make_room(cache, true);
    pthread_mutex_unlock(&cache->writer.lock);
    if (is_last)
        destroy(cache, item);
}

fmmd_status plan_cache_delete(plan_cache *cache, const char *id, const fmmd_control *control,
                              bool *found, fmmd_error *error)
{
    entry *item = NULL;
    pthread_mutex_lock(&cache->writer.lock);
    fmmd_status status = find_settled(cache, id, true, control, &item, error);
    /* A claim takes the plan's place, so that nobody loads the file before it is gone. */
    entry *guard = status ? NULL : claim(cache, id);
    if (guard && item) {
        note_use(&item->shared);
        item->holders++;
        unlist(cache, item);
        pthread_cond_broadcast(&cache->settled);
    }
    pthread_mutex_unlock(&cache->writer.lock);
    if (!guard)
        return status ? status : FMMD_FAIL_MEMORY(error, "deleting the plan");

    status = archive_remove(cache->archive, id, found, error);
    *found |= item != NULL;
    plan_cache_release(cache, (cached_plan *)guard);
    plan_cache_release(cache, (cached_plan *)item);
    return status;
}

bool plan_cache_describe(plan_cache *cache, const char *id, fmmd_description *description)
{
    pthread_mutex_lock(&cache->writer.lock);
    const entry *item = find(cache, id);
    bool in_memory = item && item->shared.plan;
    if (in_memory)
        *description = item->shared.description;
    pthread_mutex_unlock(&cache->writer.lock);
    return in_memory || archive_describe(cache->archive, id, description);
}

size_t plan_cache_ids(plan_cache *cache, plan_key *ids, size_t capacity)
{
    size_t count = 0;
    pthread_mutex_lock(&cache->writer.lock);
    for (const entry *item = cache->first; item; item = item->next)
        if (item->shared.plan && count++ < capacity)
            memcpy(ids++, item->shared.description.id, sizeof *ids);
    pthread_mutex_unlock(&cache->writer.lock);
    return count;
}
