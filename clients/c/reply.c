#include "reply.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/frame.h"
#include "wire/problem.h"

#include <string.h>

/* The daemon's documents and headers take about a kilobyte. */
enum { LARGEST_DOCUMENT = 1 << 20 };

static bool is_success(long http_status)
{
    return http_status / 100 == 2;
}

static void advance(fmmd_bytes *bytes, size_t count)
{
    *bytes = (fmmd_bytes){(const char *)bytes->data + count, bytes->size - count};
}

/* Moves bytes to the text until it has `wanted` of them, and says whether it has. */
static bool collect(fmmd_text *text, fmmd_bytes *bytes, size_t wanted)
{
    if (text->size < wanted) {
        size_t count = FMMD_MIN(wanted - text->size, bytes->size);
        fmmd_text_add(text, bytes->data, count);
        advance(bytes, count);
    }
    return text->size >= wanted;
}

static fmmd_status take_head(fmmd_reply *reply, fmmd_bytes *bytes, fmmd_error *error)
{
    if (!collect(&reply->text, bytes, FMMD_FRAME_PREFIX))
        return FMMD_OK;
    size_t size;
    if (fmmd_frame_header_size(reply->text.data, &size, NULL) || size > LARGEST_DOCUMENT)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the reply is not a frame; check that the URL is that of an fmmd");
    if (!collect(&reply->text, bytes, FMMD_FRAME_PREFIX + size))
        return FMMD_OK;

    fmmd_bytes header = {reply->text.data + FMMD_FRAME_PREFIX, size};
    fmmd_status status = fmmd_result_read_header(header, reply->outputs, &reply->result, error);
    reply->has_result = !status;
    return status;
}

static fmmd_status take_data(fmmd_reply *reply, fmmd_bytes bytes, fmmd_error *error)
{
    const fmmd_layout *layout = reply->outputs;
    if (bytes.size > layout->size - reply->filled)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the reply has more than the %zu bytes of results that were asked for",
                         layout->size);
    for (const fmmd_slot *slot = layout->slots; bytes.size > 0; slot++) {
        size_t done = reply->filled - slot->offset;
        if (done >= slot->size)
            continue;
        size_t count = FMMD_MIN(slot->size - done, bytes.size);
        memcpy((char *)*fmmd_arrays_output(reply->arrays, slot->row) + done, bytes.data, count);
        advance(&bytes, count);
        reply->filled += count;
    }
    return FMMD_OK;
}

fmmd_status fmmd_reply_take(fmmd_reply *reply, long http_status, fmmd_bytes bytes,
                            fmmd_error *error)
{
    fmmd_status status = FMMD_OK;
    if (is_success(http_status) && reply->outputs) {
        if (!reply->has_result)
            status = take_head(reply, &bytes, error);
        if (reply->has_result)
            status = take_data(reply, bytes, error);
    } else if (collect(&reply->text, &bytes, FMMD_MAX(reply->longest, LARGEST_DOCUMENT))) {
        status = FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                           "the reply, with HTTP status %ld, is too long for a document; check "
                           "that the URL is that of an fmmd",
                           http_status);
    }
    return reply->text.failed ? FMMD_FAIL_MEMORY(error, "the reply") : status;
}

fmmd_status fmmd_reply_finish(const fmmd_reply *reply, long http_status, fmmd_error *error)
{
    if (!is_success(http_status))
        return fmmd_problem_read(http_status, fmmd_reply_text(reply), error);
    if (reply->outputs && (!reply->has_result || reply->filled < reply->outputs->size))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the reply ends after %zu of the %zu bytes of results that were asked for",
                         reply->filled, reply->outputs->size);
    return FMMD_OK;
}

void fmmd_reply_clear(fmmd_reply *reply)
{
    fmmd_free(reply->text.data);
    *reply =
        (fmmd_reply){.outputs = reply->outputs, .arrays = reply->arrays, .longest = reply->longest};
}
