/* A plan as a record, for storage. */
#ifndef FMMD_ENGINE_ARCHIVE_H
#define FMMD_ENGINE_ARCHIVE_H

#include "base/geometry.h"
#include "engine/engine.h"

/* Fills an empty record, which borrows the plan's arrays and must not outlive it. */
fmmd_status fmmd_plan_export(const fmmd_plan *plan, fmmd_record *record, fmmd_error *error);

/* The inverse of fmmd_plan_export. It may take data from the record, which the caller still clears.
 * A record that is not a whole plan gives FMMD_MALFORMED. */
fmmd_status fmmd_plan_import(fmmd_engine *engine, fmmd_record *record, const fmmd_control *control,
                             fmmd_plan **plan, fmmd_origin *operators, fmmd_error *error);

/* Whether another revision or instruction set made the record's tree and tuning. Importing it then
 * builds the plan again, and the host should store the new one. */
bool fmmd_record_is_stale(const fmmd_engine *engine, const fmmd_record *record);

/* Export and import for just the resolved options and the points, which any plan's record has. Such
 * a record is a plan that is yet to be built. Free an imported geometry whatever the outcome. */
fmmd_status fmmd_problem_export(const fmmd_options *options, const fmmd_geometry *geometry,
                                fmmd_record *record, fmmd_error *error);
fmmd_status fmmd_problem_import(fmmd_record *record, fmmd_options *options, fmmd_geometry *geometry,
                                fmmd_error *error);

/* A copy of a plan's points, from which a plan for the same sum can be built. Those of a periodic
 * plan are wrapped into its cell. Free `geometry` whatever the outcome. */
fmmd_status fmmd_plan_points(const fmmd_plan *plan, fmmd_geometry *geometry, fmmd_error *error);

/* The number of sources or of targets in a plan's record, whichever is larger. */
size_t fmmd_record_points(const fmmd_record *record);

#endif
