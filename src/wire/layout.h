/* The inputs or the outputs of one apply, end to end in the order of the kernel table. This is the
 * whole of a raw body, and the data of the frames that are written here. */
#ifndef FMMD_WIRE_LAYOUT_H
#define FMMD_WIRE_LAYOUT_H

#include "wire/array.h"

/* Room for either table. */
enum { FMMD_LAYOUT_ROWS = FMMD_INPUT_COUNT + FMMD_OUTPUT_COUNT };

typedef struct fmmd_slot {
    int row; /* in fmmd_inputs or fmmd_outputs */
    const char *name;
    fmmd_shape shape;
    size_t offset, size; /* in bytes */
} fmmd_slot;

typedef struct fmmd_layout {
    fmmd_slot slots[FMMD_LAYOUT_ROWS];
    int count;
    bool is_complex;
    size_t size; /* of all slots */
} fmmd_layout;

/* A kernel's inputs go from this row of fmmd_inputs on, and then from row 0. */
int fmmd_first_input_row(const char *kernel);

/* An `rhs` of 0 means one right-hand side, and no axis for it. */
fmmd_status fmmd_layout_inputs(const fmmd_plan_info *plan, size_t rhs, fmmd_layout *layout,
                               fmmd_error *error);
fmmd_status fmmd_layout_outputs(const fmmd_plan_info *plan, unsigned outputs, size_t rhs,
                                fmmd_layout *layout, fmmd_error *error);

/* Adds a descriptor for each slot to a frame's header, in the manner of fmmd_json_with. */
json_t *fmmd_layout_describe(json_t *header, const fmmd_layout *layout);

#endif
