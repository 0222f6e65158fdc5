/* The one form in which every operator is applied: a sparse, batched matrix product.
 *
 * Mirror images. Let K act on a box at some offset. The box at the mirrored offset needs D K D,
 * where D holds the signs of the modes in that mirror. So the sum over up to eight mirror images is
 *
 *     y_i = sum_j K_ij sum_m s_m(i) s_m(j) x_mj,
 *
 * where s_m is a mode's sign in mirror m. The inner sum depends on i only through its class, and is
 * a Hadamard transform of the images. So one product with K does the work of eight, and each class
 * of rows reads whole cache lines of the transform. That is what makes M2L and M2M cheap.
 *
 * Tiles. K is cut into tiles of four rows and 16 bytes of columns, and negligible tiles are
 * dropped. A tile is one AVX-512 vector, and meets 16 broadcast bytes of input, so no lanes idle
 * however small the classes are. Each row then has 16 bytes of partial sums, which `settle` adds up
 * once.
 */
#ifndef FMMD_OPERATORS_PRODUCT_H
#define FMMD_OPERATORS_PRODUCT_H

#include "operators/matrix.h"
#include "simd/isa.h"

#include <stdint.h>

enum {
    FMMD_BATCH = 6,       /* vectors that share the loads of the matrix */
    FMMD_STRIP_TILES = 4, /* tiles in the height of a strip */
    FMMD_TILE_BYTES = 64,
    FMMD_MAX_PARTS = 9,
    FMMD_MAX_IMAGES = 26,
    FMMD_SUM_BYTES = 16 /* of partial sums for a row */
};

/* Quads of rows whose sums stay in registers together. A step applies one column of tiles; it skips
 * the negligible ones at its end. Short steps and late columns come first: adding the small terms
 * before the large ones halves the rounding error in float32. */
typedef struct fmmd_strip {
    int32_t height;
    int32_t quads[FMMD_STRIP_TILES];
    int32_t steps[FMMD_STRIP_TILES]; /* how many have 1, 2, 3 and 4 tiles */
} fmmd_strip;

/* A product is a sum of parts, each with a matrix and images of its own. */
typedef struct fmmd_product_shape {
    int32_t n_parts;
    struct {
        int32_t axes;    /* how many are mirrored */
        int32_t columns; /* in use, in whole vectors */
    } parts[FMMD_MAX_PARTS];
    int32_t n_strips, n_steps, n_tiles;
} fmmd_product_shape;

typedef struct fmmd_product {
    fmmd_product_shape shape;
    fmmd_strip *strips;
    int32_t *inputs; /* for each step, the byte at which its input starts in the panel */
    void *tiles;
    void *signs; /* [part][mirrored axis][column]: s(j) */
} fmmd_product;

typedef struct fmmd_product_source {
    int n_parts;
    fmmd_matrix matrices[FMMD_MAX_PARTS]; /* all of one size */
    int mirrors[FMMD_MAX_PARTS]; /* the axes whose images are summed; see fmmd_image_axes */
    const int *row_parity;
    const int *column_parity; /* of each quad; FMMD_CLASSES for one of no single class */
    int mixed;    /* the axes along which the matrices join even modes to odd ones, unmirrored */
    int flips;    /* the axes in which the matrices are to be mirrored first */
    double scale; /* of all */
    double negligible; /* the root mean square of a tile that may be dropped */
} fmmd_product_source;

/* On failure the product must still be freed. */
bool fmmd_product_pack(fmmd_product *product, const fmmd_product_source *source,
                       fmmd_arithmetic precision);
void fmmd_product_free(fmmd_product *product);

/* Whether the product has `images` in all, and stays within `rows`, `columns` and its own arrays.
 */
bool fmmd_product_is_sound(const fmmd_product *product, int images, int rows, int columns,
                           fmmd_arithmetic precision);

int fmmd_sign_count(const fmmd_product_shape *shape);

/* The axes in which an image is mirrored: subset number `image` of the bits of `mirrors`. */
int fmmd_image_axes(int mirrors, int image);

typedef struct fmmd_batch {
    int count;
    const void *inputs[FMMD_BATCH][FMMD_MAX_IMAGES]; /* for each image of each part */
    void *sums[FMMD_BATCH];                          /* added to */
} fmmd_batch;

/* The mirror symmetry of a surface. Folded, its values are [component][mirrors][row], the Hadamard
 * sums of each point's images, and then its polynomials. A fit to those is seven eighths zeros. */
typedef struct fmmd_parity_transform {
    int (*images)[8];
    int count, row;        /* of points in an octant; the same in whole quads */
    int dimension, stride; /* of the values on the surface */
    int polynomials;       /* the values that follow those */
} fmmd_parity_transform;

static inline int fmmd_folded_count(const fmmd_parity_transform *transform)
{
    return transform->dimension * 8 * transform->row + transform->polynomials;
}

typedef struct fmmd_multiplier {
    /* `panel` is scratch for FMMD_BATCH x images x columns numbers. */
    void (*multiply)(const fmmd_product *product, const fmmd_batch *batch, void *panel);

    /* Adds up partial sums, writes or adds them to `out`, and zeroes them. */
    void (*settle)(void *sums, int rows, void *out, bool add);

    /* Writes `folded` from `values`, or the other way. */
    void (*fold_surface)(const fmmd_parity_transform *transform, void *values, void *folded,
                         bool unfold);
} fmmd_multiplier;

const fmmd_multiplier *fmmd_multiplier_for(fmmd_isa isa, fmmd_arithmetic precision);

#endif
