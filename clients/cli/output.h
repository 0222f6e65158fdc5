/* Where results go. A file is written under another name and then renamed, so it is whole, or else
 * as it was, even if the program is interrupted. There is one output at a time. */
#ifndef FMMCTL_OUTPUT_H
#define FMMCTL_OUTPUT_H

#include "results.h"

#include <limits.h>

/* Starts as {0}. */
typedef struct output {
    results_writer *write;
    FILE *stream;
    char path[PATH_MAX];
} output;

/* NULL or "-" is standard output. Without a `format`, the path's ending gives it. */
fmmd_status output_open(output *out, const char *path, const char *format, fmmd_error *error);
fmmd_status output_write(output *out, const results *r, fmmd_error *error);

/* Removes what was not finished. Call it whatever the outcome. */
void output_close(output *out);

#endif
