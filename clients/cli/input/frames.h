/* Picking one frame of a trajectory, one model of a structure or one molecule of a library. */
#ifndef FMMCTL_FRAMES_H
#define FMMCTL_FRAMES_H

#include "lines.h"
#include "table.h"

/* Takes the frame at `at`, and leaves `at` on the start of the next or at the end. It adds rows to
 * the table only if the frame is wanted. A cell may carry over from one frame to the next. */
typedef fmmd_status frame_reader(cursor *at, bool is_wanted, const reading *how, table *out,
                                 fmmd_error *error);

/* Reads nothing after a frame that was asked for, so a simulation may still be writing there. */
fmmd_status read_frame(frame_reader *take, fmmd_bytes text, const reading *how, table *out,
                       fmmd_error *error);

/* Refuses a frame that is asked for beyond the last. */
fmmd_status expect_frame_among(size_t frames, const reading *how, fmmd_error *error);

#endif
