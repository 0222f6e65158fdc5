/* Ewald's sum, pair by pair, which shares no code with the engine. */
#ifndef FMMD_TESTS_EWALD_H
#define FMMD_TESTS_EWALD_H

#include "formulas.h"

/* Adds 4 pi times the fields of right-hand side `rhs`, to about 1e-14. A pair takes some 20
 * microseconds, and more if the cell is far from a cube. */
void add_ewald_fields(const fmmd_options *options, size_t n, const double *sources,
                      const double target[3], const fmmd_arrays *arrays, size_t rhs,
                      long double fields[FIELDS]);

#endif
