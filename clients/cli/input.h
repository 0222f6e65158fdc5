/* From a file to a table: loading it, and finding its format and its encoding. */
#ifndef FMMCTL_INPUT_H
#define FMMCTL_INPUT_H

#include "table.h"

/* "-" is standard input. Messages do not name the file. Free the table whatever the outcome. */
fmmd_status input_load(const char *path, const reading *how, table *out, fmmd_error *error);

/* The same for a file's contents. Of `name`, only the ending counts. */
fmmd_status input_parse(fmmd_bytes file, const char *name, const reading *how, table *out,
                        fmmd_error *error);

bool is_hdf5(fmmd_bytes file);

/* In any letter case. */
bool has_ending(const char *name, const char *ending);

#endif
