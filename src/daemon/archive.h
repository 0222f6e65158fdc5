/* The cache folder: plans and operator sets, kept through store/. Trouble with the disk is logged
 * and costs only a rebuild, so it fails no request that can do without the file.
 *
 * Any thread may use an archive. It is the plan cache that keeps two threads from working on one
 * id. */
#ifndef FMMD_DAEMON_ARCHIVE_H
#define FMMD_DAEMON_ARCHIVE_H

#include "daemon/backend.h"
#include "store/evict.h"
#include "wire/description.h"

#include <limits.h>

typedef struct daemon_archive {
    char plans[PATH_MAX], operators[PATH_MAX];
    const daemon_backend *backend;
    fmmd_engine *engine;
    fmmd_evictor evictor;
} daemon_archive;

/* Becomes the engine's backing for operator sets, so it must stay where it is. */
fmmd_status archive_open(daemon_archive *archive, const char *folder, size_t budget,
                         const daemon_backend *backend, fmmd_engine *engine, fmmd_error *error);

/* Call when nothing uses it any more. An archive that is all zeros is ignored. */
void archive_close(daemon_archive *archive);

bool archive_save(daemon_archive *archive, const fmmd_description *description,
                  const served_plan *plan);

/* Marks a stored plan as used now, and returns whether it is still there. */
bool archive_touch(const daemon_archive *archive, const char *id);

/* Describes a stored plan without loading it. False if there is none. */
bool archive_describe(const daemon_archive *archive, const char *id, fmmd_description *description);

/* A plan that was not in memory, and how it came. */
typedef struct new_plan {
    served_plan *plan;
    fmmd_origin origin, operators;
    bool is_draft;
    bool is_stale;    /* its file is from another release or instruction set */
    double softening; /* for its description */
} new_plan;

/* Succeeds with no plan if the file turns out to be unusable. */
fmmd_status archive_load(const daemon_archive *archive, const char *id, const fmmd_control *control,
                         new_plan *loaded, fmmd_error *error);

/* `found` says whether there was a file. */
fmmd_status archive_remove(daemon_archive *archive, const char *id, bool *found, fmmd_error *error);

/* Visits the id of each stored plan, in no particular order, without opening its file. */
typedef void plan_visitor(void *context, const char *id);
void archive_list(const daemon_archive *archive, plan_visitor *visit, void *context);

#endif
