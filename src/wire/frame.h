/* A frame is a prefix ("FMM1" and the size of the header), a JSON header, and data. The prefix and
 * the header together are its head. The head is made apart from the data, so that arrays travel
 * from and to wherever they already are. */
#ifndef FMMD_WIRE_FRAME_H
#define FMMD_WIRE_FRAME_H

#include "wire/json.h"

enum { FMMD_FRAME_PREFIX = 8 };

/* Writes the head for `header` into an empty text. Releases `header`; NULL counts as a failure. */
void fmmd_frame_write_head(fmmd_text *head, json_t *header);

/* Reads the size of the header from the first FMMD_FRAME_PREFIX bytes. */
fmmd_status fmmd_frame_header_size(const void *prefix, size_t *size, fmmd_error *error);

/* Finds the parts of a whole frame. */
fmmd_status fmmd_frame_split(fmmd_bytes frame, fmmd_bytes *header, fmmd_bytes *data,
                             fmmd_error *error);

#endif
