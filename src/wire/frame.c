#include "wire/frame.h"

#include "base/error.h"

#include <stdint.h>
#include <string.h>

static const char magic[4] = {'F', 'M', 'M', '1'};

void fmmd_frame_write_head(fmmd_text *head, json_t *header)
{
    uint32_t size = 0;
    fmmd_text_add(head, magic, sizeof magic);
    fmmd_text_add(head, &size, sizeof size);
    fmmd_text_add_json(head, header);
    fmmd_text_add(head, "       ", -head->size % 8);
    if (head->failed)
        return;
    size = (uint32_t)(head->size - FMMD_FRAME_PREFIX);
    memcpy(head->data + sizeof magic, &size, sizeof size);
}

fmmd_status fmmd_frame_header_size(const void *prefix, size_t *size, fmmd_error *error)
{
    if (memcmp(prefix, magic, sizeof magic) != 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "a frame must start with the bytes FMM1");
    uint32_t stated;
    memcpy(&stated, (const char *)prefix + sizeof magic, sizeof stated);
    *size = stated;
    if (*size % 8 != 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the frame's header has %zu bytes; pad it with spaces to a multiple of 8",
                         *size);
    return FMMD_OK;
}

fmmd_status fmmd_frame_split(fmmd_bytes frame, fmmd_bytes *header, fmmd_bytes *data,
                             fmmd_error *error)
{
    if (frame.size < FMMD_FRAME_PREFIX)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "a frame starts with FMM1 and the size of its header, but this one has "
                         "only %zu bytes",
                         frame.size);
    size_t size, rest = frame.size - FMMD_FRAME_PREFIX;
    fmmd_status status = fmmd_frame_header_size(frame.data, &size, error);
    if (status)
        return status;
    if (size > rest)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the frame promises a header of %zu bytes, but only %zu follow", size,
                         rest);
    const char *start = (const char *)frame.data + FMMD_FRAME_PREFIX;
    *header = (fmmd_bytes){start, size};
    *data = (fmmd_bytes){start + size, rest - size};
    return FMMD_OK;
}
