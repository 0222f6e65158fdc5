/* The sparse matrix that mends the Gauss rule where it fails: close to the panel. */
#ifndef CAPACITANCE_NEAR_H
#define CAPACITANCE_NEAR_H

#include "panel.h"

#include <stdbool.h>
#include <stddef.h>

/* The exact potential of panel `source` at the centre of panel `target`, less the Gauss rule's. */
typedef struct near_entry {
    int target, source;
    double value;
} near_entry;

/* Starts as {0}. The caller frees `entries`. */
typedef struct near_field {
    near_entry *entries;
    size_t count, capacity;
} near_field;

/* The panels lie in [-1, 1]^3, or nearly. False if memory is short. */
bool near_field_build(near_field *near, int n, const panel *panels, const vector *centres);

/* Adds the correction for `density` to `potential`. */
void near_field_add(const near_field *near, const double *density, double *potential);

#endif
