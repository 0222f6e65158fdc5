/* An operator set: all that is precomputed for a kernel and an accuracy. It is immutable. */
#ifndef FMMD_OPERATORS_OPERATORS_H
#define FMMD_OPERATORS_OPERATORS_H

#include "base/control.h"
#include "base/record.h"
#include "kernels/interact.h"
#include "operators/convolution.h"
#include "operators/product.h"
#include "operators/transfers.h"

enum { FMMD_MIN_ORDER = 2, FMMD_MAX_ORDER = 20 };

/* Accuracies come in this many grades to a decade, so that similar plans share a set. */
enum { FMMD_GRADES_PER_DECADE = 8 };

/* Everything that an operator set depends on. */
typedef struct fmmd_recipe {
    const fmmd_kernel *kernel;
    fmmd_m2l m2l; /* FMMD_M2L_SVD or FMMD_M2L_FFT */
    bool lenient; /* whether M2L into leaves may be less accurate; see FMMD_LEAF_TRANSFER */
    fmmd_precision precision; /* FMMD_SINGLE or FMMD_DOUBLE */
    int grade;       /* M2L is to have a relative error of fmmd_grade_error(grade); or 0, */
    int order, rank; /* and these are given */
} fmmd_recipe;

enum {
    FMMD_FROM_SURFACE, /* + fmmd_side: folded values on it to a local or a multipole */
    FMMD_TO_SURFACE =
        FMMD_FROM_SURFACE + 2, /* + fmmd_side: a multipole or a local to folded densities */
    FMMD_FROM_CHILDREN = FMMD_TO_SURFACE + 2, /* M2M. Image m is the child in octant 7 - m */
    FMMD_TO_CHILD,                            /* L2L. The parent is given as that same image */
    FMMD_TRANSFER,                            /* + bundle: M2L */
    /* + bundle: M2L into a leaf, in a lenient set. Leaves are most of the boxes, but their V lists
     * hold little of a potential, so they can drop more tiles. */
    FMMD_LEAF_TRANSFER = FMMD_TRANSFER + FMMD_GROUPS,
    FMMD_PRODUCTS = FMMD_LEAF_TRANSFER + FMMD_GROUPS
};

/* The operators for boxes of one size. Locals hold the field times the box's half-width. */
typedef struct fmmd_stage {
    int32_t order, rank;
    int32_t size;         /* of an expansion, with padding */
    fmmd_shell shells[2]; /* by fmmd_side */
    fmmd_folding foldings[2];
    fmmd_product products[FMMD_PRODUCTS];
    int n_bundles;
    fmmd_bundle bundles[FMMD_GROUPS];
    fmmd_convolution convolution; /* the FFT M2L, in place of bundles */
} fmmd_stage;

typedef struct fmmd_operators {
    fmmd_recipe recipe;
    fmmd_stage stage;
} fmmd_operators;

double fmmd_grade_error(int grade);

/* About the relative error of M2L at an order, and the lowest order for an error. */
double fmmd_order_error(int order);
int fmmd_order_for(double error);

/* Names the recipe and the way in which this release carries it out. */
void fmmd_recipe_key(const fmmd_recipe *recipe, char *key, size_t size);

/* The basis that a recipe leads to. Meaningless if the pool has failed. */
fmmd_basis fmmd_basis_for(fmmd_pool *pool, const fmmd_recipe *recipe, int threads);

/* On failure the set must still be freed. */
fmmd_status fmmd_operators_build(fmmd_operators *operators, const fmmd_recipe *recipe,
                                 const fmmd_control *control, fmmd_error *error);
void fmmd_operators_free(fmmd_operators *operators);
size_t fmmd_operators_bytes(const fmmd_operators *operators);

/* Gives a stage what follows from its order and size alone: shells, and bundles or a grid. */
bool fmmd_stage_outline(fmmd_stage *stage, const fmmd_recipe *recipe);

static inline const fmmd_stage *fmmd_stage_at(const fmmd_operators *operators, int level)
{
    (void)level;
    return &operators->stage;
}

/* Whether a set has a stage's product number `i`. */
static inline bool fmmd_has_product(const fmmd_operators *operators, const fmmd_stage *stage, int i)
{
    return i < FMMD_TRANSFER || ((i - FMMD_TRANSFER) % FMMD_GROUPS < stage->n_bundles &&
                                 (i < FMMD_LEAF_TRANSFER || operators->recipe.lenient));
}

/* Whether it worked. A set that was not imported must still be freed. */
bool fmmd_operators_export(const fmmd_operators *operators, fmmd_record *record);
bool fmmd_operators_import(fmmd_operators *operators, const fmmd_recipe *recipe,
                           const fmmd_record *record);

#endif
