/* The reader of text tables. */
#ifndef FMMCTL_READ_TEXT_H
#define FMMCTL_READ_TEXT_H

#include "table.h"

fmmd_status read_text_table(fmmd_bytes file, const reading *how, table *out, fmmd_error *error);

#endif
