/* The daemon's life: it serves until SIGTERM or SIGINT, and stops cleanly. */
#ifndef FMMD_DAEMON_RUN_H
#define FMMD_DAEMON_RUN_H

#include "daemon/backend.h"
#include "daemon/settings.h"

/* Returns the exit code. `status` is that of reading the settings, whose failure is in `error`. */
int daemon_run(const daemon_settings *settings, const daemon_backend *backend, fmmd_status status,
               fmmd_error *error);

#endif
