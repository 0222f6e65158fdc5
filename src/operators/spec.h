/* Everything that an operator set depends on, and what follows from it for each size of box.
 *
 * A kernel without a length scale has one level of operators, which serves boxes of all sizes. The
 * others have one for each level of the tree, from the largest boxes with expansions down to those
 * that are so small that the parameter no longer matters.
 */
#ifndef FMMD_OPERATORS_SPEC_H
#define FMMD_OPERATORS_SPEC_H

#include "kernels/translation.h"
#include "lattice/lattice.h"
#include "simd/isa.h"

enum { FMMD_MIN_ORDER = 2, FMMD_MAX_ORDER = 20 };

/* Accuracies are rounded to this many steps in a decade, so that similar plans share a set.
 * Accuracy index i stands for a relative error of 10^(-i / 8). */
enum { FMMD_INDICES_PER_DECADE = 8 };

typedef struct fmmd_operator_spec {
    const fmmd_translation_kernel *translation;
    fmmd_parameter parameter; /* in the frame of the largest boxes */
    int n_levels;
    fmmd_m2l m2l;        /* with FMMD_M2L_AUTO, only levels of a very high rank take the FFT */
    bool resolves_decay; /* whether a box keeps the full accuracy however much its field decays */
    bool coarse_leaves;  /* whether M2L into leaves may be less accurate */
    fmmd_arithmetic precision; /* FMMD_SINGLE or FMMD_DOUBLE */
    bool is_mixed;             /* with FMMD_DOUBLE, whether the small tiles of M2L are in float32 */
    bool narrow_leaves;        /* with that, whether all of M2L into leaves is */
    int sum_bytes;      /* the width of a tile, which suits an instruction set; see fmmd_tiling */
    int accuracy_index; /* M2L is to have a relative error of fmmd_index_error of this */
    int order, rank;    /* as the caller gave them, if `accuracy_index` is 0 */

    /* If this has axes, the set has no levels, and is the table of a lattice's far images for the
     * inner surface of `order`. The lattice and the parameter are in the frame of that surface's
     * box. */
    fmmd_lattice lattice;
    int cubes[3]; /* as in lattice/far_images.h */
} fmmd_operator_spec;

double fmmd_index_error(int accuracy_index);

/* For Laplace, about the relative error of M2L at an order, and the lowest order for an error. */
double fmmd_order_error(int order);
int fmmd_order_for(double error);

/* The order and the rank that an error is expected to need, before any basis is built. `phase` is
 * the wavenumber times the box's half-width. */
int fmmd_expected_order(double error, double phase);
double fmmd_expected_rank(const fmmd_translation_kernel *translation, double error, double phase);

/* Whether the bases that a tolerance leads to are paired, as in operators/pairs.h. */
static inline bool fmmd_has_real_modes(const fmmd_translation_kernel *translation,
                                       fmmd_parameter parameter)
{
    return translation->dimension == 2 && parameter.decay == 0;
}

/* The inverse of fmmd_expected_order: the phase at which an error needs `order`. */
double fmmd_phase_for(double error, double order);

/* The relative error that M2L may have between boxes with this parameter, given that the field has
 * decayed across the gap. From 1 on, M2L is not needed at all. */
double fmmd_screened_error(double error, fmmd_parameter parameter);

/* Sets `parameter` and `n_levels`, for a tree with expansions on `levels` levels, whose largest
 * boxes have `parameter` in their frame. */
void fmmd_spec_set_levels(fmmd_operator_spec *spec, fmmd_parameter parameter, int levels);

/* The parameter in the frame of a level's boxes, or zero where it is too small to matter. A level
 * with zero is the set's last, and serves all smaller boxes too. */
fmmd_parameter fmmd_level_parameter(const fmmd_operator_spec *spec, int level);

/* The relative error that M2L may have on a level of a spec with an accuracy index. float64 gives
 * none finer than fmmd_smallest_error. */
double fmmd_level_error(const fmmd_operator_spec *spec, int level);
extern const double fmmd_smallest_error;

/* A level depends only on its own parameter and error, and on how it is packed. Levels that agree
 * in those are twins. So a deeper tree has twins of a shallower one's levels, and twice the
 * wavenumber has them one level further down. Returns the number of a level's twin in `other`, or
 * -1. */
int fmmd_twin_level(const fmmd_operator_spec *spec, int level, const fmmd_operator_spec *other);

/* How many of a spec's levels have a twin in `other`. */
int fmmd_count_twins(const fmmd_operator_spec *spec, const fmmd_operator_spec *other);

/* A file name that identifies the spec, and the revision of the code that turns it into numbers. */
void fmmd_spec_key(const fmmd_operator_spec *spec, char *key, size_t size);

#endif
