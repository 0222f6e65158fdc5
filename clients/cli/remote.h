/* The commands that talk to a daemon: fmmctl plans, info, ping and delete. */
#ifndef FMMCTL_REMOTE_H
#define FMMCTL_REMOTE_H

#include "arguments.h"

#include <fmmd/client.h>

fmmd_status command_plans(const arguments *given, fmmd_error *error);
fmmd_status command_info(const arguments *given, fmmd_error *error);
fmmd_status command_ping(const arguments *given, fmmd_error *error);
fmmd_status command_delete(const arguments *given, fmmd_error *error);

/* Makes a client from --url, --token-file and --ca-file. */
fmmd_status connect_to_daemon(const arguments *given, fmmd_client **client, fmmd_error *error);

#endif
