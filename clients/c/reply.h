/* Takes in a reply as it arrives. A document is collected, up to a limit. The data of a frame go
 * straight to the caller's arrays, whose sizes come from the request and never from the reply. */
#ifndef FMMD_CLIENT_REPLY_H
#define FMMD_CLIENT_REPLY_H

#include "wire/result.h"

/* Starts as {0}, with `outputs` and `arrays` set if results are expected. Clear it afterwards. */
typedef struct fmmd_reply {
    const fmmd_layout *outputs;
    fmmd_arrays *arrays;
    size_t longest; /* of a document; 0 for the usual limit */

    fmmd_text text; /* a whole document, or the head of a frame */
    bool has_result;
    fmmd_result result;
    size_t filled; /* the bytes of data so far */
} fmmd_reply;

/* Takes the next bytes of the body. After a failure, give it no more. */
fmmd_status fmmd_reply_take(fmmd_reply *reply, long http_status, fmmd_bytes bytes,
                            fmmd_error *error);

/* The outcome, once the body has ended. */
fmmd_status fmmd_reply_finish(const fmmd_reply *reply, long http_status, fmmd_error *error);

static inline fmmd_bytes fmmd_reply_text(const fmmd_reply *reply)
{
    return (fmmd_bytes){reply->text.data, reply->text.size};
}

/* Forgets what has arrived, so that the reply can be taken in again. */
void fmmd_reply_clear(fmmd_reply *reply);

#endif
