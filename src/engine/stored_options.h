/* A plan's options in its record.
 *
 * Each option that is not zero has an entry "option_<name>", and zero stands for the default. So a
 * record from before an option existed still opens, with that option at its default.
 */
#ifndef FMMD_ENGINE_STORED_OPTIONS_H
#define FMMD_ENGINE_STORED_OPTIONS_H

#include "base/record.h"

#include <fmmd/types.h>

/* `options` must be resolved. A shortage of memory marks the record as failed. */
void fmmd_options_export(const fmmd_options *options, fmmd_record *record);

/* Gives resolved options. A record from a later release, with an option or a kernel that this one
 * lacks, gives FMMD_UNSUPPORTED. A damaged one gives FMMD_MALFORMED. */
fmmd_status fmmd_options_import(const fmmd_record *record, fmmd_options *options,
                                fmmd_error *error);

#endif
