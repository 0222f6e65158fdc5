/* The plans in memory, by id, and the thread that writes them to the archive. Any thread may call.
 *
 * An entry is counted: it outlives eviction or deletion for as long as a request holds it. An entry
 * without a plan is a claim on its id. Whoever else wants that id waits, so simultaneous requests
 * share one build, and loading, writing and deleting a file never overlap. */
#ifndef FMMD_DAEMON_PLAN_CACHE_H
#define FMMD_DAEMON_PLAN_CACHE_H

#include "daemon/archive.h"

typedef struct plan_cache plan_cache;

/* What the holder of an entry may read. */
typedef struct cached_plan {
    served_plan *plan;
    bool is_draft;                /* fit only for one-shot sums; see fmmd_control */
    fmmd_description description; /* as a request that finds it in memory gets it */
} cached_plan;

/* Past `budget` bytes of plans, the least recently used are evicted. One-shot plans, which
 * nobody has asked to store, are evicted first, and a new one may evict only other one-shot
 * plans. */
fmmd_status plan_cache_start(daemon_archive *archive, size_t budget, plan_cache **cache,
                             fmmd_error *error);

/* Finishes the pending writes. Call when no entry is held. NULL is ignored. */
void plan_cache_stop(plan_cache *cache);

/* Takes a reference to the entry for `id`. If the entry has no plan, the caller now has the claim
 * on that id, and must fill it or release it.
 *
 * A caller who needs a tested plan gives `draft`. If the plan is a draft, it then leaves the cache,
 * and the caller holds it there, beside the claim. */
fmmd_status plan_cache_hold(plan_cache *cache, const char *id, const fmmd_control *control,
                            cached_plan **held, cached_plan **draft, fmmd_error *error);

/* Ends a claim. The cache takes the plan, and replaces a stale file. */
void plan_cache_fill(plan_cache *cache, cached_plan *held, const new_plan *found);

/* Has the plan written in the background, unless it is stored already. */
void plan_cache_store(plan_cache *cache, cached_plan *held);

/* Drops the least recently used plan that is neither held nor unwritten, if there is one. It never
 * waits. */
bool plan_cache_evict(plan_cache *cache, bool only_one_shot);

typedef struct plan_cache_totals {
    size_t count, bytes, evictions;
} plan_cache_totals;

plan_cache_totals plan_cache_total(plan_cache *cache);

/* NULL is ignored. */
void plan_cache_release(plan_cache *cache, cached_plan *held);

/* Removes a plan from memory and from the archive. `found` says whether it was in either. */
fmmd_status plan_cache_delete(plan_cache *cache, const char *id, const fmmd_control *control,
                              bool *found, fmmd_error *error);

/* Looks in memory and then in the archive. It neither loads a plan nor counts as using it. */
bool plan_cache_describe(plan_cache *cache, const char *id, fmmd_description *description);

typedef char plan_key[FMMD_ID_LENGTH + 1];

/* Copies up to `capacity` ids of the plans in memory, the most recently used first. Returns how
 * many there are. */
size_t plan_cache_ids(plan_cache *cache, plan_key *ids, size_t capacity);

#endif
