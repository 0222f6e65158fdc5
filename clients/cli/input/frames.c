#include "frames.h"

fmmd_status expect_frame_among(size_t frames, const reading *how, fmmd_error *error)
{
    if (how->frame <= frames)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_INVALID, NULL, "%s is %zu, but the file has only %zu frame%s",
                     frame_flag(how), how->frame, frames, frames == 1 ? "" : "s");
}

/* `at` is on the second frame. */
static fmmd_status refuse_several(frame_reader *take, cursor at, const reading *how, table *out,
                                  fmmd_error *error)
{
    const size_t second = at.line;
    size_t whole = 1;
    for (; pass_blank_lines(&at); whole++) {
        fmmd_error why;
        if (take(&at, false, how, out, &why))
            return FMMD_FAIL(error, why.status, NULL,
                             "frame %zu is cut short or damaged (%.200s); %s N picks one before it",
                             whole + 1, why.message, frame_flag(how));
    }
    return FMMD_FAIL(
        error, FMMD_INVALID, NULL,
        "it has %zu frames, which would overlap; pick one with %s N, from 1 to %zu. If "
        "they are parts of one system, join them; the first ends before line %zu",
        whole, frame_flag(how), whole, second);
}

fmmd_status read_frame(frame_reader *take, fmmd_bytes text, const reading *how, table *out,
                       fmmd_error *error)
{
    cursor at = cursor_at(text);
    for (size_t passed = 1; passed < how->frame; passed++) {
        FMMD_TRY(take(&at, false, how, out, error));
        if (!pass_blank_lines(&at))
            return expect_frame_among(passed, how, error);
    }
    FMMD_TRY(take(&at, true, how, out, error));
    return how->frame || !pass_blank_lines(&at) ? FMMD_OK
                                                : refuse_several(take, at, how, out, error);
}
