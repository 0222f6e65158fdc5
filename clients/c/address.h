/* Where a daemon is: a URL, checked and taken apart. */
#ifndef FMMD_CLIENT_ADDRESS_H
#define FMMD_CLIENT_ADDRESS_H

#include <fmmd/types.h>

#include <stdbool.h>

enum { FMMD_URL_SIZE = 1024 };

typedef struct fmmd_address {
    char url[FMMD_URL_SIZE];  /* as given, for messages */
    char base[FMMD_URL_SIZE]; /* what goes before a route */
    const char *socket;       /* the path of a Unix socket, within `url`; or NULL */
    bool is_local;            /* whether it is on this machine, where no proxy could reach it */
} fmmd_address;

/* A NULL `url` stands for the variable FMMD_URL, or else the daemon's default. */
fmmd_status fmmd_address_parse(fmmd_address *address, const char *url, fmmd_error *error);

#endif
