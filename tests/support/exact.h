/* Direct sums in extended precision, which share no code with the engine. */
#ifndef FMMD_TESTS_EXACT_H
#define FMMD_TESTS_EXACT_H

#include <fmmd/types.h>

/* Adds the Laplace potential and gradient of n charges, without the factor 1 / (4 pi). */
void add_exact_fields(const double target[3], size_t n, const double *sources,
                      const double *charges, long double field[4]);

/* The Laplace sum for charges. `gradient` may be NULL. */
void direct_sum(size_t n_sources, const double *sources, const double *charges, size_t n_targets,
                const double *targets, double *potential, double *gradient);

/* |computed - exact| / |exact| in the 2-norm. */
double relative_error(size_t count, const double *computed, const double *exact);

/* The largest relative error of the outputs and right-hand sides in `arrays`, over about `sample`
 * of the m targets. `targets` is NULL if they are the sources. */
double exact_error(const fmmd_options *options, size_t n, const double *sources, size_t m,
                   const double *targets, const fmmd_arrays *arrays, size_t sample);

#endif
