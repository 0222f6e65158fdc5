#include "unpack.h"
#include "../progress.h"
#include "lines.h"

#include "base/memory.h"

#include <limits.h>
#include <stdint.h>

#define ZLIB_CONST
#include <zlib.h>

/* Real particles compress by a factor of 2 to 20, and a run of one byte by 1000. */
enum { LARGEST_RATIO = 100, ALWAYS_ALLOWED_MIB = 512, MOST_MIB = 4096 };

static uint64_t limit_for(size_t packed)
{
    const uint64_t by_ratio = (uint64_t)packed * LARGEST_RATIO;
    return FMMD_MIN(FMMD_MAX(by_ratio, (uint64_t)ALWAYS_ALLOWED_MIB << 20),
                    (uint64_t)MOST_MIB << 20);
}

fmmd_status expect_modest(size_t unpacked, size_t packed, const char *cure, fmmd_error *error)
{
    if (unpacked <= limit_for(packed))
        return FMMD_OK;
    return FMMD_FAIL(
        error, FMMD_TOO_LARGE, NULL,
        "it unpacks to more than %d MiB, the limit for compressed input of its size; %s",
        (int)(limit_for(packed) >> 20), cure);
}

bool is_gzip(fmmd_bytes file)
{
    return starts_with(file, "\x1F\x8B");
}

/* Tapes and some archivers pad a file with zeros. */
static bool is_padding(fmmd_bytes rest)
{
    const char *bytes = rest.data;
    size_t zeros = 0;
    while (zeros < rest.size && bytes[zeros] == 0)
        zeros++;
    return zeros == rest.size;
}

/* Adds to `out->size`, and to `out->data` unless that is NULL. */
static fmmd_status inflate_all(z_stream *stream, fmmd_bytes file, fmmd_text *out, fmmd_error *error)
{
    unsigned char scratch[1 << 16];
    for (fmmd_bytes rest = file;;) {
        const size_t room = out->data ? fmmd_block_size(out->data) - out->size : sizeof scratch;
        stream->next_in = rest.data;
        stream->avail_in = (unsigned)FMMD_MIN(rest.size, (size_t)1 << 20);
        stream->next_out = out->data ? (unsigned char *)out->data + out->size : scratch;
        const unsigned offered = stream->avail_out = (unsigned)FMMD_MIN(room, (size_t)UINT_MAX);
        const int outcome = inflate(stream, Z_NO_FLUSH);
        rest = text_after(rest, (size_t)(stream->next_in - (const unsigned char *)rest.data));
        out->size += offered - stream->avail_out;
        progress_note(file.size - rest.size, file.size);

        FMMD_TRY(expect_modest(out->size, file.size, "use zcat FILE | fmmctl eval -", error));
        if (outcome == Z_STREAM_END && is_padding(rest))
            return FMMD_OK;
        if (outcome == Z_STREAM_END)
            (void)inflateReset(stream);
        else if (outcome == Z_MEM_ERROR)
            return FMMD_FAIL_MEMORY(error, "unpacking it");
        else if (outcome == Z_BUF_ERROR)
            return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "it is a gzip file that is cut short");
        else if (outcome != Z_OK)
            return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                             "it is a gzip file that is damaged before byte %zu: %s",
                             file.size - rest.size, stream->msg ? stream->msg : "no reason given");
    }
}

/* The first pass only measures, so a file past the limit is refused without taking any memory. */
fmmd_status gunzip(fmmd_bytes file, fmmd_text *out, fmmd_error *error)
{
    enum { GZIP_WRAPPER = 16 };
    z_stream stream = {0};
    if (inflateInit2(&stream, GZIP_WRAPPER + MAX_WBITS) != Z_OK)
        return FMMD_FAIL_MEMORY(error, "unpacking it");
    fmmd_text measure = {0};
    fmmd_status status = inflate_all(&stream, file, &measure, error);
    if (!status) {
        (void)inflateReset(&stream);
        out->data = fmmd_alloc(measure.size + 1, 1);
        status = out->data ? inflate_all(&stream, file, out, error)
                           : FMMD_FAIL_MEMORY(error, "its unpacked contents");
    }
    (void)inflateEnd(&stream);
    return status;
}
