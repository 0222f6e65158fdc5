#include "daemon/plan_cache.h"

#include "base/error.h"
#include "base/memory.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

/* Few enough that a look-up can be a plain search. */
enum { MOST_PLANS = 1024 };

typedef enum storage { UNSTORED, PENDING, WRITING, STORED } storage;

typedef struct entry {
    cached_plan shared; /* first, so that the two convert; fixed once it has a plan */
    struct entry *next;
    size_t holders;
    storage storage;
    bool listed;
} entry;

struct plan_cache {
    const daemon_archive *archive;
    size_t budget;
    pthread_t writer;

    pthread_mutex_t lock;   /* guards what follows, and the entries */
    pthread_cond_t settled; /* a claim or a write has ended */
    pthread_cond_t wanted;  /* the writer has work */
    entry *first;           /* the most recently used */
    size_t count, bytes;
    bool stopping;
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
static void destroy(entry *item)
{
    if (item)
        fmmd_plan_destroy(item->shared.plan);
    fmmd_free(item);
}

/* Evicts down to the budget, or until every plan is held. A plan that awaits the writer goes when
 * it is written; waiting for that keeps clients from making plans faster than the disk takes them.
 * Drops the lock on the way. */
static void make_room(plan_cache *cache)
{
    while (cache->bytes > cache->budget || cache->count > MOST_PLANS) {
        entry *oldest = NULL;
        for (entry *item = cache->first; item; item = item->next)
            if (item->holders == 0)
                oldest = item;
        if (!oldest)
            return;
        if (oldest->storage == PENDING || oldest->storage == WRITING) {
            pthread_cond_wait(&cache->settled, &cache->lock);
            continue;
        }
        unlist(cache, oldest);
        pthread_mutex_unlock(&cache->lock);
        destroy(oldest);
        pthread_mutex_lock(&cache->lock);
    }
}

/* ---- The writer ---- */

/* It need not hold what it writes: nothing unlists an entry in the state WRITING. */
static void *write_pending(void *argument)
{
    plan_cache *cache = argument;
    pthread_mutex_lock(&cache->lock);
    for (;;) {
        entry *oldest = NULL;
        for (entry *item = cache->first; item; item = item->next)
            if (item->storage == PENDING)
                oldest = item;
        if (!oldest && cache->stopping)
            break;
        if (!oldest) {
            pthread_cond_wait(&cache->wanted, &cache->lock);
            continue;
        }
        oldest->storage = WRITING;
        pthread_mutex_unlock(&cache->lock);
        bool saved = archive_save(cache->archive, &oldest->shared.description, oldest->shared.plan);
        pthread_mutex_lock(&cache->lock);
        oldest->storage = saved ? STORED : UNSTORED;
        pthread_cond_broadcast(&cache->settled);
    }
    pthread_mutex_unlock(&cache->lock);
    return NULL;
}

fmmd_status plan_cache_start(const daemon_archive *archive, size_t budget, plan_cache **cache,
                             fmmd_error *error)
{
    plan_cache *made = fmmd_alloc(1, sizeof *made);
    if (!made)
        return FMMD_FAIL_MEMORY(error, "the plan cache");
    *made = (plan_cache){.archive = archive,
                         .budget = budget,
                         .lock = PTHREAD_MUTEX_INITIALIZER,
                         .settled = PTHREAD_COND_INITIALIZER,
                         .wanted = PTHREAD_COND_INITIALIZER};
    int failure = pthread_create(&made->writer, NULL, write_pending, made);
    if (failure) {
        fmmd_free(made);
        return FMMD_FAIL(error, FMMD_INTERNAL, NULL, "cannot start the cache's thread: %s",
                         strerror(failure));
    }
    *cache = made;
    return FMMD_OK;
}

void plan_cache_stop(plan_cache *cache)
{
    if (!cache)
        return;
    pthread_mutex_lock(&cache->lock);
    cache->stopping = true;
    pthread_cond_signal(&cache->wanted);
    pthread_mutex_unlock(&cache->lock);
    pthread_join(cache->writer, NULL);

    for (entry *item = cache->first, *next; item; item = next) {
        next = item->next;
        destroy(item);
    }
    fmmd_free(cache);
}

/* ---- Entries ---- */

cached_plan *plan_cache_hold(plan_cache *cache, const char *id)
{
    pthread_mutex_lock(&cache->lock);
    entry *item;
    while ((item = find(cache, id)) && !item->shared.plan)
        pthread_cond_wait(&cache->settled, &cache->lock);
    if (item) {
        item->holders++;
        unlist(cache, item);
        enlist(cache, item);
    } else {
        item = claim(cache, id);
    }
    pthread_mutex_unlock(&cache->lock);
    return (cached_plan *)item;
}

void plan_cache_fill(plan_cache *cache, cached_plan *held, fmmd_plan *plan, bool is_stored)
{
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_plan_describe(plan, &info);

    pthread_mutex_lock(&cache->lock);
    held->plan = plan;
    held->description.info = info;
    held->description.plan = FMMD_ORIGIN_MEMORY;
    held->description.operators = info.m2l ? FMMD_ORIGIN_MEMORY : FMMD_ORIGIN_NONE;
    ((entry *)held)->storage = is_stored ? STORED : UNSTORED;
    cache->bytes += info.bytes;
    pthread_cond_broadcast(&cache->settled);
    make_room(cache);
    pthread_mutex_unlock(&cache->lock);
}

void plan_cache_store(plan_cache *cache, cached_plan *held)
{
    entry *item = (entry *)held;
    pthread_mutex_lock(&cache->lock);
    if (item->storage == UNSTORED) {
        item->storage = PENDING;
        pthread_cond_signal(&cache->wanted);
    }
    pthread_mutex_unlock(&cache->lock);
}

void plan_cache_release(plan_cache *cache, cached_plan *held)
{
    entry *item = (entry *)held;
    if (!item)
        return;
    pthread_mutex_lock(&cache->lock);
    if (!held->plan) {
        unlist(cache, item);
        pthread_cond_broadcast(&cache->settled);
    }
    bool is_last = --item->holders == 0 && !item->listed;
    pthread_mutex_unlock(&cache->lock);
    if (is_last)
        destroy(item);
}

fmmd_status plan_cache_delete(plan_cache *cache, const char *id, bool *found, fmmd_error *error)
{
    pthread_mutex_lock(&cache->lock);
    entry *item;
    while ((item = find(cache, id)) && (!item->shared.plan || item->storage == WRITING))
        pthread_cond_wait(&cache->settled, &cache->lock);
    /* A claim takes the plan's place, so that nobody loads the file before it is gone. */
    entry *guard = claim(cache, id);
    if (guard && item) {
        item->holders++;
        unlist(cache, item);
        pthread_cond_broadcast(&cache->settled);
    }
    pthread_mutex_unlock(&cache->lock);
    if (!guard)
        return FMMD_FAIL_MEMORY(error, "deleting the plan");

    fmmd_status status = archive_remove(cache->archive, id, found, error);
    *found |= item != NULL;
    plan_cache_release(cache, (cached_plan *)guard);
    plan_cache_release(cache, (cached_plan *)item);
    return status;
}

bool plan_cache_describe(plan_cache *cache, const char *id, fmmd_description *description)
{
    pthread_mutex_lock(&cache->lock);
    const entry *item = find(cache, id);
    bool in_memory = item && item->shared.plan;
    if (in_memory)
        *description = item->shared.description;
    pthread_mutex_unlock(&cache->lock);
    return in_memory || archive_describe(cache->archive, id, description);
}

void plan_cache_list(plan_cache *cache, plan_visitor *visit, void *context)
{
    pthread_mutex_lock(&cache->lock);
    for (const entry *item = cache->first; item; item = item->next)
        if (item->shared.plan)
            visit(context, &item->shared.description);
    pthread_mutex_unlock(&cache->lock);
    archive_list(cache->archive, visit, context);
}
