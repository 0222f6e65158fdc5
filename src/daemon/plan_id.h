/* A plan's id: a hash of everything that decides what the plan computes. */
#ifndef FMMD_DAEMON_PLAN_ID_H
#define FMMD_DAEMON_PLAN_ID_H

#include "base/control.h"
#include "wire/description.h"

/* `options` must be resolved. The id does not depend on the number of threads. */
fmmd_status plan_id_compute(const fmmd_options *options, const fmmd_geometry *geometry,
                            const fmmd_control *control, char id[FMMD_ID_LENGTH + 1],
                            fmmd_error *error);

#endif
