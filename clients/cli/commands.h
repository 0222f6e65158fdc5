/* The commands, and what they share. */
#ifndef FMMCTL_COMMANDS_H
#define FMMCTL_COMMANDS_H

#include "arguments.h"

#include <fmmd/client.h>

typedef fmmd_status command(const arguments *given, fmmd_error *error);

/* In eval.c. */
command command_eval;

/* In remote.c. */
command command_plans, command_info, command_ping, command_delete;
fmmd_status connect_to_daemon(const arguments *given, fmmd_client **client, fmmd_error *error);

/* Writes text that may come from a file or a server, with its control characters escaped. */
void print_plain(FILE *out, const char *text);

#endif
