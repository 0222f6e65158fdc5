/* The formats of text, and telling which one a file has. */
#ifndef FMMCTL_FORMATS_H
#define FMMCTL_FORMATS_H

#include "table.h"

/* Of `name`, only the ending counts, and only where the contents do not decide. */
fmmd_status read_any_text(fmmd_bytes text, const char *name, const reading *how, table *out,
                          fmmd_error *error);

#endif
