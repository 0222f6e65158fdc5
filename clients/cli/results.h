/* Results as the writers of files take them. A writer leaves the errors of its stream to the
 * caller. */
#ifndef FMMCTL_RESULTS_H
#define FMMCTL_RESULTS_H

#include "base/error.h"
#include "base/fields.h"

#include <stdbool.h>
#include <stdio.h>

typedef struct results {
    size_t count;
    const double *targets;
    const double *outputs[FMMD_OUTPUT_COUNT]; /* NULL where there is none */
    bool is_complex;
} results;

typedef fmmd_status results_writer(FILE *stream, const results *r, fmmd_error *error);

/* What is added to an output's name for one of its components: "_x" for a vector, "_xy" for a
 * symmetric tensor or a 3 x 3 matrix, and the component's number for any other width. */
fmmd_phrase component_suffix(int output, int component);

/* "_real" or "_imag" for part 0 or 1 of complex results, and otherwise "". */
const char *part_suffix(const results *r, int part);

#endif
