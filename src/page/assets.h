/* The files that are compiled into the daemon. scripts/embed makes the table. */
#ifndef FMMD_PAGE_ASSETS_H
#define FMMD_PAGE_ASSETS_H

#include <stddef.h>

typedef struct fmmd_asset {
    const char *name;
    const unsigned char *bytes;
    size_t size;
} fmmd_asset;

/* It ends with a NULL name. */
extern const fmmd_asset fmmd_assets[];

#endif
