/* The formats that results are written in. A writer leaves the errors of its stream to the caller.
 */
#ifndef FMMCTL_FORMATS_H
#define FMMCTL_FORMATS_H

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
results_writer write_csv, write_tsv, write_npy, write_hdf5, write_vtk;

/* What is added to an output's name for one of its components, as in "gradient_x". */
const char *component_suffix(int output, int component);
const char *part_suffix(const results *r, int part);

#endif
