/* Telling text from binary data, and bringing it to an encoding that extends ASCII. */
#ifndef FMMCTL_ENCODING_H
#define FMMCTL_ENCODING_H

#include "base/error.h"
#include "base/text.h"

/* "UTF-16LE" and the like, or NULL. Any other text is read as it is, since all that matters in it
 * is ASCII. */
const char *wide_encoding(fmmd_bytes file);

/* Converts to UTF-8. Free `text` whatever the outcome. */
fmmd_status narrow(fmmd_bytes file, const char *encoding, fmmd_text *text, fmmd_error *error);

/* Refuses binary data, by the name of its format where that is known. */
fmmd_status expect_text(fmmd_bytes file, fmmd_error *error);

#endif
