/* From a file to a table: loading it, unpacking it, and finding its encoding and its format.
 *
 * No reader guesses in silence. Every line is understood, or else reported: by a refusal if it may
 * hold a particle, and otherwise by a note. Every count in a header is checked. Where a file can be
 * read in two ways, the refusal gives the cause and the flag that settles it. */
#ifndef FMMCTL_INPUT_H
#define FMMCTL_INPUT_H

#include "table.h"

/* "-" is standard input. Messages do not name the file. Free the table whatever the outcome. */
fmmd_status input_load(const char *path, const reading *how, table *out, fmmd_error *error);

/* The same for a file's contents. Of `name`, only the ending counts. */
fmmd_status input_parse(fmmd_bytes file, const char *name, const reading *how, table *out,
                        fmmd_error *error);

bool is_hdf5(fmmd_bytes file);

#endif
