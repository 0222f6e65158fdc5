/* Numbers to and from decimal text, with a point whatever the locale of any thread. */
#ifndef FMMD_WIRE_DECIMAL_H
#define FMMD_WIRE_DECIMAL_H

#include "base/text.h"

/* Adds a finite number exactly, as in 0.5, -0.0 or 1e-8. Plan ids are hashes of this spelling, so
 * it must never change. */
void fmmd_decimal_write(fmmd_text *text, double number);

/* Whether the whole string is a finite number. */
bool fmmd_decimal_read(const char *string, double *number);

#endif
