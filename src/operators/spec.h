/* Everything that an operator set depends on, and what follows from it for each size of box.
 *
 * A kernel without a length scale needs one stage for all levels. The others need one for each,
 * from the largest box whose far field is not screened away, down to where the parameter no longer
 * matters.
 */
#ifndef FMMD_OPERATORS_SPEC_H
#define FMMD_OPERATORS_SPEC_H

#include "kernels/translation.h"
#include "simd/isa.h"

enum { FMMD_MIN_ORDER = 2, FMMD_MAX_ORDER = 20 };

/* Accuracies come in this many grades to a decade, so that similar plans share a set. */
enum { FMMD_INDICES_PER_DECADE = 8 };

typedef struct fmmd_operator_spec {
    const fmmd_translation_kernel *translation;
    fmmd_parameter parameter; /* in the frame of the first stage's boxes */
    int n_levels;
    fmmd_m2l m2l;        /* with FMMD_M2L_AUTO, only stages of a very high rank take the FFT */
    bool resolves_decay; /* whether a box keeps the full accuracy however much its field decays */
    bool coarse_leaves;  /* whether M2L into leaves may be less accurate */
    fmmd_arithmetic precision; /* FMMD_SINGLE or FMMD_DOUBLE */
    int accuracy_index; /* M2L is to have a relative error of fmmd_index_error(grade); or 0, */
    int order, rank;    /* and these are given */
} fmmd_operator_spec;

double fmmd_index_error(int accuracy_index);

/* For Laplace, about the relative error of M2L at an order, and the lowest order for an error. */
double fmmd_order_error(int order);
int fmmd_order_for(double error);

/* Estimates for any kernel, where waves turn by `phase` over a box's half-width. The last is the
 * phase at which the order would be `order`. */
int fmmd_expected_order(double error, double phase);
double fmmd_expected_rank(const fmmd_translation_kernel *translation, double error, double phase);
double fmmd_phase_for(double error, double order);

/* The relative error that M2L may have between boxes with this parameter, given that the field has
 * decayed across the gap. From 1 on, M2L is not needed at all. */
double fmmd_screened_error(double error, fmmd_parameter parameter);

/* Sets the parameter and the number of stages for `levels` levels, from boxes with `parameter`. */
void fmmd_spec_set_levels(fmmd_operator_spec *spec, fmmd_parameter parameter, int levels);

/* It is zero where it no longer matters. Such a stage is the last, and serves all smaller boxes. */
fmmd_parameter fmmd_level_parameter(const fmmd_operator_spec *spec, int level);

/* Names the recipe and the way in which this release carries it out. */
void fmmd_spec_key(const fmmd_operator_spec *spec, char *key, size_t size);

#endif
