/* The command line. The flags and their help come from two tables: fmmctl's own, and that of the
 * plan's options (base/options.h). */
#ifndef FMMCTL_ARGUMENTS_H
#define FMMCTL_ARGUMENTS_H

#include "wire/json.h"

#include <stdio.h>

/* Text points into the program's arguments, and is NULL for a flag that was not given. */
typedef struct arguments {
    const char *command;
    char **operands;
    int n_operands;
    const char *targets, *output, *format, *columns, *target_columns, *dataset, *decimal;
    const char *input_format, *target_format;
    const char *url, *token_file, *ca_file;
    size_t verify, threads, frame, target_frame;
    bool periodic, no_refine, json, help, version;
    json_t *plan; /* the plan's options, as a request would have them */
} arguments;

/* Reorders `argv`. Release `plan` whatever the outcome. */
fmmd_status arguments_read(int argc, char **argv, arguments *given, fmmd_error *error);

void arguments_print_help(FILE *out);

#endif
