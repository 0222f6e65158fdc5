/* What the name of a column or of an array means. */
#ifndef FMMCTL_NAMES_H
#define FMMCTL_NAMES_H

#include "table.h"

enum { POSITION_STEMS = 10, LONGEST_NAME = 40 };

typedef struct meaning {
    int role;          /* or NO_ROLE */
    int stem;          /* of a position's name, such as "pos" or "target"; below POSITION_STEMS */
    int quality;       /* among the names of that role: "charge" beats "mass", which has 1 */
    unsigned unit;     /* a hash of the unit in the name, or 0 */
    const char *doubt; /* what is wrong with a name that is not to be guessed at, or NULL */
    bool hints_at_charge, numbers_frames, is_scaled_axis; /* of a name without a role */
} meaning;

meaning meaning_of(fmmd_bytes name, const reading *how);

/* What is wrong with passing over a column of this name, or NULL. */
const char *doubt_if_passed(fmmd_bytes name, const reading *how);

/* The components of the quantity that a role belongs to. */
int quantity_width(int role);

/* Whether an array of this width is a scalar, a vector or a 3 x 3 matrix at each point. */
bool is_quantity_width(size_t width);

/* The name of one of an array's `width` columns, as in "dipolex". It is written to `word`. */
fmmd_bytes component_name(fmmd_bytes name, size_t width, size_t component, char word[64]);

/* Refuses an array that has the name of a strength, but `width` columns that do not suit it. The
 * width of one that is not a list, a matrix or [N, 3, 3] is 0. */
fmmd_status check_array_width(fmmd_bytes name, size_t width, const reading *how, fmmd_error *error);

/* Notes an array that has the name of a strength, but is passed over for a `reason`. */
void note_unread_array(fmmd_bytes name, const char *reason, const reading *how, table *notes);

#endif
