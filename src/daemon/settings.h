/* The daemon's settings, from flags and the environment. They do not change once they are read. */
#ifndef FMMD_DAEMON_SETTINGS_H
#define FMMD_DAEMON_SETTINGS_H

#include <fmmd/types.h>
#include <stdbool.h>
#include <stdio.h>

/* Text points into the arguments, the environment or static storage. */
typedef struct daemon_settings {
    const char *listen, *cache_dir;
    const char *token_file, *tls_cert, *tls_key; /* or NULL */
    const char *isa;                             /* NULL for the best */
    size_t threads;
    unsigned socket_mode;
    size_t max_memory, max_cache, max_body, max_json, max_queue, max_seconds;
    bool no_auth, help, version;
} daemon_settings;

/* A flag overrides its variable. The defaults share the machine among so many `processes`. */
fmmd_status settings_read(int argc, char **argv, int processes, daemon_settings *settings,
                          fmmd_error *error);

void settings_print_help(FILE *out);

#endif
