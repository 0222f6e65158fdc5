/* The header that names a request. The daemon repeats it, which shows whose reply it is. */
#ifndef FMMD_CLIENT_REQUEST_ID_H
#define FMMD_CLIENT_REQUEST_ID_H

#include "base/text.h"

typedef struct fmmd_request_id {
    char header[80]; /* the whole line, without its end */
} fmmd_request_id;

/* An id that no other request has, in this process or another. */
fmmd_request_id fmmd_request_id_new(void);

/* Whether this line of a reply's head names some other request. */
bool fmmd_request_id_contradicts(const fmmd_request_id *id, fmmd_bytes line);

#endif
