/* The operators for the boxes of one level, packed as products.
 *
 * They work in a box's frame, where the kernel is h times its true value for a box of half-width h.
 * So a local expansion holds the field times h. Values on a surface pass through a
 * fmmd_parity_transform on their way to and from the modes, and are then called "folded".
 */
#ifndef FMMD_OPERATORS_LEVEL_H
#define FMMD_OPERATORS_LEVEL_H

#include "operators/convolution.h"
#include "operators/product.h"
#include "operators/transfers.h"

/* The numbers of a level's products. */
enum {
    /* + fmmd_side: check values to a local (inner, P2L) or to a multipole (outer, P2M). */
    FMMD_FROM_SURFACE,
    /* + fmmd_side: a multipole (inner, M2P) or a local (outer, L2P) to equivalent densities. */
    FMMD_TO_SURFACE = FMMD_FROM_SURFACE + 2,
    FMMD_FROM_CHILDREN = FMMD_TO_SURFACE + 2, /* M2M. Image m is the child in octant 7 - m */
    FMMD_TO_CHILD,                            /* L2L. The parent is given as that same image */
    FMMD_TRANSFER,                            /* + bundle: M2L */
    /* + bundle: M2L into a leaf, with `coarse_leaves`. Leaves are most of the boxes, but their V
     * lists hold little of a potential, so these products can drop more tiles. */
    FMMD_LEAF_TRANSFER = FMMD_TRANSFER + FMMD_GROUPS,
    FMMD_PRODUCTS = FMMD_LEAF_TRANSFER + FMMD_GROUPS
};

typedef struct fmmd_level_operators {
    /* The caller sets these before fmmd_level_init. */
    fmmd_parameter parameter; /* in the box's frame */
    fmmd_arithmetic precision;
    fmmd_m2l m2l;       /* FMMD_M2L_SVD or FMMD_M2L_FFT */
    bool coarse_leaves; /* whether it has FMMD_LEAF_TRANSFER */
    bool has_children;  /* whether it has M2M and L2L with the level below */
    int32_t order, rank;
    int32_t size; /* of an expansion, with padding */

    fmmd_packed_surface surfaces[2]; /* by fmmd_side */
    fmmd_parity_transform transforms[2];
    int n_bundles;
    fmmd_bundle bundles[FMMD_GROUPS];
    fmmd_convolution convolution; /* the FFT M2L, in place of bundles */
    fmmd_product products[FMMD_PRODUCTS];
} fmmd_level_operators;

/* Adds what needs no basis: the surfaces, and M2L's bundles or its grid. On failure the level must
 * still be freed. */
bool fmmd_level_init(fmmd_level_operators *ops, const fmmd_translation_kernel *translation);

/* Computes and packs the products. Dropping M2L's tiles may cause a relative error of
 * `tile_error`. */
bool fmmd_level_fill(fmmd_level_operators *ops, const fmmd_basis *basis, const fmmd_basis *child,
                     double tile_error, const fmmd_control *control);

void fmmd_level_free(fmmd_level_operators *ops);
size_t fmmd_level_bytes(const fmmd_level_operators *ops);

static inline bool fmmd_has_product(const fmmd_level_operators *ops, int i)
{
    if (i < FMMD_TRANSFER)
        return i < FMMD_FROM_CHILDREN || ops->has_children;
    return (i - FMMD_TRANSFER) % FMMD_GROUPS < ops->n_bundles &&
           (i < FMMD_LEAF_TRANSFER || ops->coarse_leaves);
}

#endif
