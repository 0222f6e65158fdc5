#include "daemon/archive.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/log.h"
#include "store/store.h"

#include <stdio.h>
#include <string.h>

/* Each format has its own folder, so that versions which share a cache leave each other alone. */
#define FORMAT "v1"

enum { FILE_OVERHEAD = 32 << 10 }; /* bytes, for the seal and HDF5's own tables */

/* Logs why a file could not be used. A damaged one is set aside, since it would fail every time. */
static void discard(const char *folder, const char *key, const fmmd_error *why)
{
    bool moved = why->status == FMMD_MALFORMED && !fmmd_store_set_aside(folder, key, NULL);
    log_warning("%s %s: %s", moved ? "set aside" : "passed over", key, why->message);
}

static bool save(daemon_archive *archive, const char *folder, const char *key, const char *label,
                 const fmmd_record *record)
{
    size_t bytes = FILE_OVERHEAD;
    for (const fmmd_entry *e = record->entries; e < record->entries + record->count; e++)
        bytes += e->rows * e->columns * fmmd_element_size(e->element);
    /* The daemon can rebuild an operator set by itself, but a lost plan needs its client. So a
     * set may not use the plans' half of the budget. */
    const size_t budget = archive->evictor.budget;
    if (bytes > (folder == archive->plans ? budget : budget / 2)) {
        log_warning("%s is kept in memory only: its %zu bytes are too many for --max-cache", key,
                    bytes);
        return false;
    }
    fmmd_error why;
    fmmd_file_change change;
    fmmd_evictor_begin(&archive->evictor, folder, key, &change);
    /* The folder is made again each time, since users do delete caches. */
    const bool saved =
        !fmmd_store_prepare(folder, &why) && !fmmd_store_save(folder, key, label, record, &why);
    if (!saved)
        log_warning("%s is kept in memory only: %s", key, why.message);
    fmmd_evictor_end(&archive->evictor, &change);
    return saved;
}

/* ---- Operator sets ---- */

static bool load_operators(void *context, const char *key, fmmd_record *record)
{
    const daemon_archive *archive = context;
    fmmd_error why;
    if (!fmmd_store_touch(archive->operators, key))
        return false;
    if (!fmmd_store_load(archive->operators, key, record, &why))
        return true;
    discard(archive->operators, key, &why);
    return false;
}

static void save_operators(void *context, const char *key, const fmmd_record *record)
{
    daemon_archive *archive = context;
    (void)save(archive, archive->operators, key, "", record);
}

fmmd_status archive_open(daemon_archive *archive, const char *folder, size_t budget,
                         const daemon_backend *backend, fmmd_engine *engine, fmmd_error *error)
{
    archive->backend = backend;
    archive->engine = engine;
    if (snprintf(archive->plans, PATH_MAX, "%s/" FORMAT "/plans", folder) >= PATH_MAX ||
        snprintf(archive->operators, PATH_MAX, "%s/" FORMAT "/operators", folder) >= PATH_MAX)
        return FMMD_FAIL(error, FMMD_INVALID, "cache-dir", "the path of --cache-dir is too long");

    fmmd_error why;
    if (fmmd_store_prepare(archive->plans, &why) || fmmd_store_prepare(archive->operators, &why))
        log_warning("nothing will outlast a restart; check --cache-dir: %s", why.message);
    fmmd_evictor_start(&archive->evictor, archive->plans, archive->operators, budget);
    fmmd_engine_set_backing(engine, (fmmd_backing){archive, load_operators, save_operators});
    return FMMD_OK;
}

void archive_close(daemon_archive *archive)
{
    fmmd_evictor_stop(&archive->evictor);
}

/* ---- Plans ---- */

/* A plan's label is its description, as a request that finds it on disk gets it. */
static void write_label(fmmd_text *label, fmmd_description description)
{
    description.plan = FMMD_ORIGIN_DISK;
    if (description.operators != FMMD_ORIGIN_NONE)
        description.operators = FMMD_ORIGIN_DISK;
    fmmd_text_add_json(label, fmmd_description_to_json(&description));
    fmmd_text_add(label, "", 1);
}

bool archive_save(daemon_archive *archive, const fmmd_description *description,
                  const served_plan *plan)
{
    fmmd_text label = {0};
    fmmd_record record = {0};
    fmmd_error why;
    write_label(&label, *description);
    fmmd_status status = label.failed ? FMMD_FAIL_MEMORY(&why, "its label")
                                      : archive->backend->save(plan, &record, &why);
    if (status)
        log_warning("%s is kept in memory only: %s", description->id, why.message);
    bool saved = !status && save(archive, archive->plans, description->id, label.data, &record);
    fmmd_record_clear(&record);
    fmmd_free(label.data);
    return saved;
}

bool archive_touch(const daemon_archive *archive, const char *id)
{
    return fmmd_store_touch(archive->plans, id);
}

bool archive_describe(const daemon_archive *archive, const char *id, fmmd_description *description)
{
    char label[FMMD_LABEL_SIZE];
    fmmd_error why;
    if (!fmmd_store_has(archive->plans, id))
        return false;
    if (fmmd_store_label(archive->plans, id, label, &why)) {
        discard(archive->plans, id, &why);
        return false;
    }
    if (!fmmd_description_read((fmmd_bytes){label, strlen(label)}, description, &why))
        return true;
    /* The checksum holds, so a later release wrote this, perhaps for a kernel that this one
     * lacks. */
    log_warning("passed over %s: %s", id, why.message);
    return false;
}

fmmd_status archive_load(const daemon_archive *archive, const char *id, const fmmd_control *control,
                         new_plan *loaded, fmmd_error *error)
{
    const daemon_backend *backend = archive->backend;
    fmmd_record record = {0};
    fmmd_status status = fmmd_store_load(archive->plans, id, &record, error);
    *loaded = (new_plan){.origin = FMMD_ORIGIN_DISK,
                         .is_stale = backend->is_stale(archive->engine, &record)};
    if (!status)
        status = backend->load(archive->engine, &record, control, &loaded->plan, &loaded->operators,
                               error);
    fmmd_record_clear(&record);
    if (status != FMMD_MALFORMED && status != FMMD_IO && status != FMMD_UNSUPPORTED)
        return status;
    discard(archive->plans, id, error);
    loaded->plan = NULL;
    return FMMD_OK;
}

fmmd_status archive_remove(daemon_archive *archive, const char *id, bool *found, fmmd_error *error)
{
    *found = fmmd_store_has(archive->plans, id);
    if (!*found)
        return FMMD_OK;
    fmmd_file_change change;
    fmmd_evictor_begin(&archive->evictor, archive->plans, id, &change);
    const fmmd_status status = fmmd_store_remove(archive->plans, id, error);
    fmmd_evictor_end(&archive->evictor, &change);
    return status;
}

typedef struct listing {
    plan_visitor *visit;
    void *context;
} listing;

static void visit_key(void *context, const char *key)
{
    const listing *list = context;
    if (fmmd_id_is_valid(key))
        list->visit(list->context, key);
}

void archive_list(const daemon_archive *archive, plan_visitor *visit, void *context)
{
    fmmd_store_list(archive->plans, visit_key, &(listing){visit, context});
}
