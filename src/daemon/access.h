/* Who may use the daemon: bearer tokens, and the checks that keep other sites' pages out. */
#ifndef FMMD_DAEMON_ACCESS_H
#define FMMD_DAEMON_ACCESS_H

#include "daemon/settings.h"

#include <stdint.h>

/* It does not change once it is read. Only the token's digest is kept. */
typedef struct access_rules {
    bool has_token;
    uint8_t digest[32];
    const char *listen;      /* as it was given, if a request's Host is to be checked; or NULL */
    char *certificate, *key; /* PEM text for TLS, or NULL */
} access_rules;

/* Free the rules whatever the outcome. */
fmmd_status access_read(access_rules *rules, const daemon_settings *settings, fmmd_error *error);
void access_free(access_rules *rules);

/* These take the values of headers, or NULL. */
fmmd_status access_check_site(const access_rules *rules, const char *host, const char *origin,
                              const char *fetch_site, fmmd_error *error);
fmmd_status access_check_token(const access_rules *rules, const char *authorization,
                               fmmd_error *error);

#endif
