/* The operators for the boxes of one level, packed as products.
 *
 * They work in a box's frame, where the kernel is h times its true value for a box of half-width h.
 * So a local expansion holds the field times h. Values on the inner surface pass through a
 * fmmd_parity_transform on their way to and from the modes, and are then called "folded".
 */
#ifndef FMMD_OPERATORS_LEVEL_H
#define FMMD_OPERATORS_LEVEL_H

#include "kernels/interact.h"
#include "operators/chebyshev.h"
#include "operators/convolution.h"
#include "operators/product.h"
#include "operators/transfers.h"

/* The kinds of M2L's products, as bits. */
enum {
    /* Into a leaf. Leaves are most of the boxes, but their V lists hold little of a potential. So
     * with `coarse_leaves` these products drop more tiles, and with `narrow_leaves` all count as
     * small. */
    FMMD_INTO_LEAF = 1,
    /* With `is_mixed`, the many small tiles, in float32. The other kinds then have only the few
     * that are so large that float32 would round them by more than a dropped tile's size. */
    FMMD_SMALL_TILES = 2,
    /* Those of operators/siblings.h, which a level of low rank has beside the others. */
    FMMD_FOR_SIBLINGS = 4,
    FMMD_TRANSFER_KINDS = 6
};

/* The numbers of a level's products. */
enum {
    FMMD_FROM_MOMENTS,    /* P2M */
    FMMD_TO_COEFFICIENTS, /* L2P: a local to a polynomial */
    FMMD_FROM_SURFACE,    /* P2L: check values to a local */
    FMMD_TO_SURFACE,      /* M2P: a multipole to equivalent densities */
    FMMD_FROM_CHILDREN,   /* M2M. Image m is the child in octant 7 - m */
    FMMD_TO_CHILDREN,     /* L2L, up to the multiplier's `spread` */
    FMMD_TRANSFER,        /* + FMMD_GROUPS kind + bundle: M2L */
    FMMD_PRODUCTS = FMMD_TRANSFER + FMMD_TRANSFER_KINDS * FMMD_GROUPS
};

typedef struct fmmd_level_operators {
    /* The caller sets these before fmmd_level_init. */
    fmmd_parameter parameter;  /* in the box's frame */
    fmmd_arithmetic precision; /* of expansions */
    int sum_bytes;             /* see fmmd_tiling */
    fmmd_m2l m2l;              /* FMMD_M2L_SVD or FMMD_M2L_FFT */
    bool coarse_leaves, is_mixed, narrow_leaves;
    bool has_children; /* whether it has M2M and L2L with the level below */
    int32_t order, rank, degree;
    int32_t size; /* of an expansion, with padding */

    int32_t *parity;               /* of each quad; see fmmd_paired_classes */
    fmmd_signs signs, small_signs; /* in the precision of expansions, and in float32 */
    fmmd_polynomials polynomials;
    fmmd_packed_surface surface; /* the inner one */
    fmmd_parity_transform transform;
    int n_bundles;
    fmmd_bundle bundles[FMMD_GROUPS];
    fmmd_bundle *sibling_bundles; /* FMMD_SIBLING_BUNDLES; NULL if mixed or of high rank */
    fmmd_convolution convolution; /* the FFT M2L, in place of bundles */
    fmmd_product products[FMMD_PRODUCTS];
} fmmd_level_operators;

/* Adds what needs no more of the basis than the class of each quad: the signs, the layout of the
 * polynomials, the surface, and M2L's bundles or its grid. On failure the level must still be
 * freed.
 */
bool fmmd_level_init(fmmd_level_operators *ops, const fmmd_translation_kernel *translation,
                     const int32_t *parity);

/* Computes and packs all the products but those of M2L. */
bool fmmd_level_fill(fmmd_level_operators *ops, const fmmd_basis *basis, const fmmd_series *series,
                     const fmmd_basis *child, const fmmd_control *control);

/* Computes and packs only M2M and L2L. */
bool fmmd_level_link(fmmd_level_operators *ops, const fmmd_basis *basis, const fmmd_basis *child,
                     const fmmd_control *control);

/* Copies the products of a twin; see operators/spec.h. M2M and L2L are copied only if `linked`. */
bool fmmd_level_copy(fmmd_level_operators *ops, const fmmd_level_operators *twin, bool linked);

/* Whether a level was packed from these very modes. Another processor or BLAS may give the same
 * request other modes, since singular vectors are not unique. False too if memory is short. */
bool fmmd_level_has_modes(const fmmd_level_operators *ops, const fmmd_basis *basis);

void fmmd_level_free(fmmd_level_operators *ops);
size_t fmmd_level_bytes(const fmmd_level_operators *ops);

static inline int fmmd_transfer_product(int kind, int bundle)
{
    return FMMD_TRANSFER + FMMD_GROUPS * kind + bundle;
}

/* The inverse, for the kind. Products other than M2L's have none of its bits. */
static inline int fmmd_transfer_kind(int product)
{
    return product < FMMD_TRANSFER ? 0 : (product - FMMD_TRANSFER) / FMMD_GROUPS;
}

static inline bool fmmd_has_leaf_products(const fmmd_level_operators *ops)
{
    return ops->coarse_leaves || ops->narrow_leaves;
}

/* The bundle whose images product i reads, or NULL if the level has none. */
static inline const fmmd_bundle *fmmd_bundle_of(const fmmd_level_operators *ops, int i)
{
    const int index = (i - FMMD_TRANSFER) % FMMD_GROUPS;
    if (fmmd_transfer_kind(i) & FMMD_FOR_SIBLINGS)
        return ops->sibling_bundles && index < FMMD_SIBLING_BUNDLES ? &ops->sibling_bundles[index]
                                                                    : NULL;
    return index < ops->n_bundles ? &ops->bundles[index] : NULL;
}

/* The rows of each product of a kind. */
static inline int fmmd_transfer_rows(const fmmd_level_operators *ops, int kind)
{
    return kind & FMMD_FOR_SIBLINGS ? FMMD_CLASSES * ops->size : ops->size;
}

static inline bool fmmd_has_product(const fmmd_level_operators *ops, int i)
{
    if (i < FMMD_TRANSFER)
        return i < FMMD_FROM_CHILDREN || ops->has_children;
    const int kind = fmmd_transfer_kind(i);
    const bool is_small = kind & FMMD_SMALL_TILES;
    if (!fmmd_bundle_of(ops, i) || (is_small && !ops->is_mixed))
        return false;
    return !(kind & FMMD_INTO_LEAF) || (ops->narrow_leaves ? is_small : ops->coarse_leaves);
}

static inline fmmd_tiling fmmd_tiling_of(const fmmd_level_operators *ops, int product)
{
    const bool is_small = fmmd_transfer_kind(product) & FMMD_SMALL_TILES;
    return (fmmd_tiling){is_small ? FMMD_SINGLE : ops->precision, ops->sum_bytes};
}

#endif
