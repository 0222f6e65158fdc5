/* The engine: a cache of operator sets, and a pool of idle workspaces.
 *
 * `lock` guards the list of sets, their counts and states, and the idle workspaces. It is never
 * held during a build or a load.
 */
#include "engine/engine.h"

#include "base/account.h"
#include "base/memory.h"
#include "base/sized.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <string.h>

enum { IDLE_WORKSPACES = 4, MAX_THREADS = 4096 };

/* A simulation at constant pressure has a new lattice at each step. So only this many unused tables
 * of lattices are kept, and those of one-shot sums are not stored. */
enum { IDLE_LATTICES = 16 };

/* An operator set in the cache. `operators` is the first member, so that a pointer to it can be
 * cast to a pointer to its entry. */
typedef struct entry {
    fmmd_operators operators;
    char key[FMMD_OPERATORS_KEY_SIZE];
    size_t users;
    bool ready; /* false while a thread loads or builds it */
    struct entry *next;
} entry;

struct fmmd_engine {
    atomic_size_t references;
    fmmd_isa isa;
    int threads;
    fmmd_backing backing;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    entry *sets;
    void *idle[IDLE_WORKSPACES];
};

const char *fmmd_version(void)
{
    return PACKAGE_VERSION;
}

const char *fmmd_blas_version(void)
{
    return openblas_get_config();
}

const char *fmmd_blas_core(void)
{
    return openblas_get_corename();
}

void fmmd_blas_claim(void)
{
    const int openmp_threads = omp_get_max_threads(); /* which OpenBLAS may change too */
    openblas_set_num_threads(1);
    omp_set_num_threads(openmp_threads);
}

fmmd_status fmmd_engine_create(const fmmd_engine_options *options, fmmd_engine **engine,
                               fmmd_error *error)
{
    if (!engine)
        return FMMD_FAIL(error, FMMD_INVALID, "engine", "engine is NULL; give a place for it");
    *engine = NULL;
    fmmd_engine_options given;
    fmmd_isa isa;
    fmmd_status status =
        fmmd_sized_read(&given, sizeof given, options, "fmmd_engine_options", error);
    if (status != FMMD_OK || (status = fmmd_isa_choose(given.isa, &isa, error)) != FMMD_OK)
        return status;
    if (given.threads < 0 || given.threads > MAX_THREADS)
        return FMMD_FAIL(error, FMMD_INVALID, "threads", "threads is %d; use 1 to %d",
                         given.threads, MAX_THREADS);

    *engine = fmmd_alloc(1, sizeof **engine);
    if (!*engine)
        return FMMD_FAIL_MEMORY(error, "the engine");
    **engine = (fmmd_engine){.references = 1,
                             .isa = isa,
                             .threads = given.threads ? given.threads : omp_get_max_threads(),
                             .lock = PTHREAD_MUTEX_INITIALIZER,
                             .changed = PTHREAD_COND_INITIALIZER};
    return FMMD_OK;
}

fmmd_engine *fmmd_engine_retain(fmmd_engine *engine)
{
    atomic_fetch_add(&engine->references, 1);
    return engine;
}

void fmmd_engine_destroy(fmmd_engine *engine)
{
    if (!engine || atomic_fetch_sub(&engine->references, 1) > 1)
        return;
    fmmd_engine_trim(engine);
    pthread_mutex_destroy(&engine->lock);
    pthread_cond_destroy(&engine->changed);
    fmmd_free(engine);
}

fmmd_isa fmmd_engine_isa_id(const fmmd_engine *engine)
{
    return engine->isa;
}

const char *fmmd_engine_isa(const fmmd_engine *engine)
{
    return fmmd_isa_name(engine->isa);
}

int fmmd_engine_threads(const fmmd_engine *engine)
{
    return engine->threads;
}

void fmmd_engine_set_backing(fmmd_engine *engine, fmmd_backing backing)
{
    engine->backing = backing;
}

/* ---- Operator sets ---- */

static entry **find(fmmd_engine *engine, const char *key)
{
    entry **link = &engine->sets;
    while (*link && strcmp((*link)->key, key) != 0)
        link = &(*link)->next;
    return link;
}

static void discard(entry **link)
{
    entry *set = *link;
    if (!set)
        return;
    *link = set->next;
    fmmd_operators_free(&set->operators);
    fmmd_free(set);
}

/* Acquires the set in memory that has twins of the most levels of `spec`, or returns NULL. */
static const fmmd_operators *acquire_donor(fmmd_engine *engine, const fmmd_operator_spec *spec)
{
    entry *best = NULL;
    int most = 0;
    pthread_mutex_lock(&engine->lock);
    for (entry *set = engine->sets; set; set = set->next) {
        const int twins = set->ready ? fmmd_count_twins(spec, &set->operators.spec) : 0;
        if (twins > most) {
            best = set;
            most = twins;
        }
    }
    if (best)
        best->users++;
    pthread_mutex_unlock(&engine->lock);
    return best ? &best->operators : NULL;
}

/* A donor cannot be freed while it is in use, and memory may suffice only once it is. */
static fmmd_status build(fmmd_engine *engine, fmmd_operators *operators,
                         const fmmd_operator_spec *spec, const fmmd_control *control,
                         fmmd_error *error)
{
    const fmmd_operators *donor = acquire_donor(engine, spec);
    const fmmd_status status = fmmd_operators_build(operators, spec, donor, control, error);
    fmmd_operators_release(engine, donor);
    if (status != FMMD_NO_MEMORY || !donor)
        return status;
    fmmd_operators_free(operators);
    return fmmd_operators_build(operators, spec, NULL, control, error);
}

static fmmd_status load_or_build(fmmd_engine *engine, entry *set, const fmmd_operator_spec *spec,
                                 const fmmd_control *control, fmmd_origin *origin,
                                 fmmd_error *error)
{
    const fmmd_backing *backing = &engine->backing;
    fmmd_record record = {0};
    bool loaded = backing->load && backing->load(backing->context, set->key, &record) &&
                  fmmd_operators_import(&set->operators, spec, &record);
    fmmd_record_clear(&record);
    *origin = loaded ? FMMD_ORIGIN_DISK : FMMD_ORIGIN_BUILT;
    if (loaded)
        return FMMD_OK;

    fmmd_operators_free(&set->operators);
    const fmmd_status status = build(engine, &set->operators, spec, control, error);
    const bool is_passing = spec->lattice.axes > 0 && control->is_one_shot;
    if (status == FMMD_OK && !is_passing && backing->save &&
        fmmd_operators_export(&set->operators, &record))
        backing->save(backing->context, set->key, &record);
    fmmd_record_clear(&record);
    return status;
}

fmmd_status fmmd_operators_acquire(fmmd_engine *engine, const fmmd_operator_spec *spec,
                                   const fmmd_control *control, const fmmd_operators **operators,
                                   fmmd_origin *origin, fmmd_error *error)
{
    char key[FMMD_OPERATORS_KEY_SIZE];
    fmmd_spec_key(spec, key, sizeof key);
    fmmd_status status = FMMD_OK;
    *origin = FMMD_ORIGIN_MEMORY;

    pthread_mutex_lock(&engine->lock);
    entry *set;
    while ((set = *find(engine, key)) && !set->ready && !fmmd_cancelled(control))
        fmmd_wait_briefly(&engine->changed, &engine->lock);
    if (set && !set->ready) {
        status = FMMD_FAIL(error, FMMD_CANCELLED, NULL, "the work was cancelled");
    } else if (set) {
        set->users++;
    } else if ((set = fmmd_alloc_zeroed(1, sizeof *set))) {
        memcpy(set->key, key, sizeof key);
        set->users = 1;
        *find(engine, key) = set;
        pthread_mutex_unlock(&engine->lock);
        status = load_or_build(engine, set, spec, control, origin, error);
        pthread_mutex_lock(&engine->lock);
        set->ready = true;
        if (status != FMMD_OK)
            discard(find(engine, key));
        pthread_cond_broadcast(&engine->changed);
    } else {
        status = FMMD_FAIL_MEMORY(error, "the operators");
    }
    pthread_mutex_unlock(&engine->lock);
    *operators = status == FMMD_OK ? &set->operators : NULL;
    return status;
}

const fmmd_operators *fmmd_operators_find(fmmd_engine *engine, const fmmd_operator_spec *spec)
{
    char key[FMMD_OPERATORS_KEY_SIZE];
    fmmd_spec_key(spec, key, sizeof key);
    pthread_mutex_lock(&engine->lock);
    entry **link = find(engine, key),
          *set = *link && (*link)->ready && (*link)->users ? *link : NULL;
    if (*link && (*link)->users == 0)
        discard(link);
    if (set)
        set->users++;
    pthread_mutex_unlock(&engine->lock);
    return set ? &set->operators : NULL;
}

static void limit_idle_lattices(fmmd_engine *engine)
{
    entry **oldest = NULL;
    int idle = 0;
    for (entry **link = &engine->sets; *link; link = &(*link)->next)
        if ((*link)->users == 0 && (*link)->operators.spec.lattice.axes > 0 && idle++ == 0)
            oldest = link;
    if (idle > IDLE_LATTICES)
        discard(oldest);
}

void fmmd_operators_release(fmmd_engine *engine, const fmmd_operators *operators)
{
    if (!operators)
        return;
    pthread_mutex_lock(&engine->lock);
    ((entry *)operators)->users--;
    limit_idle_lattices(engine);
    pthread_mutex_unlock(&engine->lock);
}

size_t fmmd_engine_operators(fmmd_engine *engine, fmmd_operators_info *list, size_t capacity)
{
    size_t count = 0;
    pthread_mutex_lock(&engine->lock);
    for (const entry *set = engine->sets; set; set = set->next) {
        if (!set->ready || count++ >= capacity)
            continue;
        const fmmd_operator_spec *spec = &set->operators.spec;
        const fmmd_level_operators *ops = spec->n_levels > 0 ? set->operators.levels : NULL;
        *list = (fmmd_operators_info){.kernel = spec->translation->name,
                                      .order = ops ? ops->order : spec->order,
                                      .rank = ops ? ops->rank : 0,
                                      .m2l = ops ? ops[spec->n_levels - 1].m2l : FMMD_M2L_AUTO,
                                      .bytes = fmmd_operators_bytes(&set->operators),
                                      .plans = set->users};
        memcpy(list++->key, set->key, sizeof set->key);
    }
    pthread_mutex_unlock(&engine->lock);
    return count;
}

/* ---- Workspaces ---- */

/* The slot of the smallest idle workspace with at least `bytes`, or NULL. An empty slot counts as 0
 * bytes. */
static void **smallest(fmmd_engine *engine, size_t bytes)
{
    void **best = NULL;
    for (void **idle = engine->idle; idle < engine->idle + IDLE_WORKSPACES; idle++)
        if (fmmd_block_size(*idle) >= bytes &&
            (!best || fmmd_block_size(*idle) < fmmd_block_size(*best)))
            best = idle;
    return best;
}

static void free_idle_workspaces(fmmd_engine *engine)
{
    for (int i = 0; i < IDLE_WORKSPACES; i++) {
        fmmd_free(engine->idle[i]);
        engine->idle[i] = NULL;
    }
}

void *fmmd_workspace_acquire(fmmd_engine *engine, size_t bytes)
{
    pthread_mutex_lock(&engine->lock);
    void **idle = smallest(engine, bytes), *workspace = idle ? *idle : NULL;
    if (idle)
        *idle = NULL;
    else /* All are too small, and the new one can serve in their place. */
        free_idle_workspaces(engine);
    pthread_mutex_unlock(&engine->lock);
    /* A little more, so that a similar plan fits too. */
    workspace = workspace ? workspace : fmmd_alloc(bytes + bytes / 8, 1);
    workspace = workspace ? workspace : fmmd_alloc(bytes, 1);
    fmmd_account_book(workspace, bytes < FMMD_SMALL_BLOCK ? 0 : bytes);
    return workspace;
}

void fmmd_workspace_release(fmmd_engine *engine, void *workspace)
{
    pthread_mutex_lock(&engine->lock);
    void **place = smallest(engine, 0), *evicted = *place;
    *place = workspace;
    pthread_mutex_unlock(&engine->lock);
    fmmd_free(evicted);
}

bool fmmd_engine_trim(fmmd_engine *engine)
{
    pthread_mutex_lock(&engine->lock);
    bool freed = smallest(engine, 1);
    free_idle_workspaces(engine);
    for (entry **link = &engine->sets; *link;)
        if ((*link)->users == 0) {
            discard(link);
            freed = true;
        } else {
            link = &(*link)->next;
        }
    pthread_mutex_unlock(&engine->lock);
    return freed;
}
