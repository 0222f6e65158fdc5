/* Numbers as people and their programs write them: with a point or a comma, with marks between the
 * thousands, with a typographic minus, or with Fortran's exponents. */
#ifndef FMMCTL_NUMBER_H
#define FMMCTL_NUMBER_H

#include "wire/json.h"

typedef struct number {
    double value; /* infinite if it is too large */
    char mark;    /* the decimal mark that it has, or 0 */
    bool is_sure; /* whether that could not also stand between thousands, as in 1,234 */
} number;

/* `decimal` is the mark to expect, or 0 for either. False unless all of `text` is a number. */
bool number_read(fmmd_bytes text, char decimal, number *out);

/* A finite number with a decimal point, as programs write it. */
bool real_read(fmmd_bytes text, double *value);

/* Digits alone. */
bool count_read(fmmd_bytes text, size_t *count);

/* Takes up to `most` words off a text while they are such numbers, and returns how many. */
size_t take_reals(fmmd_bytes *text, double *values, size_t most);

#endif
