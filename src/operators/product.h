/* A sparse, batched matrix product, through which every precomputed matrix is applied.
 *
 * Mirror images. Let K act on the expansion of a box at some offset. The box at a mirrored offset
 * needs D K D, where the diagonal matrix D holds each mode's sign in that mirror. So the sum over
 * up to eight mirror images x_m is
 *
 *     y_i = sum_j K_ij sum_m s_m(i) s_m(j) x_mj,
 *
 * where s_m(i) is the sign of mode i in mirror m. The inner sum depends on i only through its
 * parity class, and for all classes together it is a Hadamard transform of the images. It is
 * written to a scratch array, the "panel", from which each row of K reads its own class's sums. So
 * one product with K does the work of eight. That is what makes M2L and M2M cheap.
 *
 * Orientation. A member of a batch may see the whole product in a mirror, as D K D. Its inputs get
 * those signs on their way to the panel, and its sums get them when they are settled. So one set of
 * matrices serves the boxes of all eight octants.
 *
 * Tiles. K is cut into tiles of four rows (a "quad") and a few bytes of columns, and negligible
 * tiles are dropped. A tile fills whole vectors: it has 16 bytes of columns for AVX-512, and 8 for
 * the other instruction sets. It is multiplied by as many bytes of input, repeated four times, so
 * no lanes idle however small the classes are. Each row then has that many bytes of partial sums,
 * which `settle` adds up once, after all products.
 */
#ifndef FMMD_OPERATORS_PRODUCT_H
#define FMMD_OPERATORS_PRODUCT_H

#include "operators/matrix.h"
#include "simd/isa.h"

#include <stdint.h>

enum {
    FMMD_BATCH = 6,       /* vectors that share the loads of the matrix */
    FMMD_STRIP_TILES = 4, /* the most tiles in the height of a strip */
    FMMD_LINE_BYTES = 64, /* the columns of the panel come in lines of this size */
    FMMD_MAX_PARTS = 9,
    FMMD_MAX_IMAGES = 26
};

/* How a product's numbers are laid out. A strip has up to sum_bytes / 4 tiles in its height, so
 * that the sums of a batch take 24 of AVX-512's 32 registers, or 12 of AVX2's 16. */
typedef struct fmmd_tiling {
    fmmd_arithmetic precision;
    int sum_bytes; /* of a tile's row, and so of a row's partial sums: fmmd_isa_repeated_bytes */
} fmmd_tiling;

/* A strip is a few quads of rows, whose sums stay in registers together. A step applies one
 * column of the strip's tiles, from the top down to the last that is not negligible. Short steps
 * and late columns come first: adding the small terms before the large ones halves the rounding
 * error in float32. */
typedef struct fmmd_strip {
    int32_t height;
    int32_t quads[FMMD_STRIP_TILES];
    int32_t steps[FMMD_STRIP_TILES]; /* how many have 1, 2, 3 and 4 tiles */
} fmmd_strip;

/* A product is a sum of parts, each with a matrix and images of its own. */
typedef struct fmmd_product_shape {
    int32_t n_parts;
    struct {
        int32_t mirrors; /* the axes whose images are summed */
        int32_t columns; /* in use, in whole lines */
    } parts[FMMD_MAX_PARTS];
    int32_t n_strips, n_steps, n_tiles;
} fmmd_product_shape;

typedef struct fmmd_product {
    fmmd_product_shape shape;
    fmmd_strip *strips;
    int32_t *inputs; /* for each step, the byte at which its input starts in the panel */
    void *tiles;
} fmmd_product;

/* The dense matrices from which a product is packed. Sets of axes are bits, with x the lowest. */
typedef struct fmmd_product_source {
    int n_parts;
    fmmd_matrix matrices[FMMD_MAX_PARTS]; /* all of one size */
    int mirrors[FMMD_MAX_PARTS]; /* the axes whose images are summed; see fmmd_image_axes */
    const int *row_parity;       /* of each quad of rows; see fmmd_paired_classes */
    int mixed;         /* the axes, outside `mirrors`, along which even and odd modes are coupled */
    double scale;      /* a factor for every entry */
    double negligible; /* the root mean square of a tile that may be dropped */
} fmmd_product_source;

/* On failure the product must still be freed. */
bool fmmd_product_pack(fmmd_product *product, const fmmd_product_source *source,
                       fmmd_tiling tiling);
bool fmmd_product_copy(fmmd_product *copy, const fmmd_product *product, fmmd_tiling tiling);
void fmmd_product_free(fmmd_product *product);

/* Whether two products are the same, bit for bit. */
bool fmmd_products_are_equal(const fmmd_product *a, const fmmd_product *b, fmmd_tiling tiling);

/* Whether the product has `images` in all, and stays within `rows`, `columns` and its own arrays.
 */
bool fmmd_product_is_sound(const fmmd_product *product, int images, int rows, int columns,
                           fmmd_tiling tiling);

/* The axes in which an image is mirrored: subset number `image` of the bits of `mirrors`. */
int fmmd_image_axes(int mirrors, int image);

/* The sign s_m(j) of each mode j in each mirror m, as 8 rows of `size` numbers. */
typedef struct fmmd_signs {
    void *rows;
    int size;
} fmmd_signs;

typedef struct fmmd_batch {
    int count;
    const void *inputs[FMMD_BATCH][FMMD_MAX_IMAGES]; /* for each image of each part */
    void *sums[FMMD_BATCH];                          /* added to */
    int orientations[FMMD_BATCH];                    /* the axes in which each member is mirrored */
    const fmmd_signs *signs; /* of the inputs; NULL if they have no images and no orientation */
} fmmd_batch;

/* Splits values on a surface into their parity classes, by a Hadamard transform of the eight mirror
 * images of each point. The result, the "folded" values, is [component][signs in the three
 * mirrors][row]. Each mode belongs to one class, so a matrix between modes and folded values is
 * seven eighths zeros. */
typedef struct fmmd_parity_transform {
    int (*images)[8];
    int count, row;        /* the points in an octant; the same, rounded up to whole quads */
    int dimension, stride; /* of the values on the surface */
} fmmd_parity_transform;

static inline int fmmd_folded_count(const fmmd_parity_transform *transform)
{
    return transform->dimension * 8 * transform->row;
}

typedef struct fmmd_multiplier {
    /* `panel` is scratch for FMMD_BATCH x images x columns numbers. */
    void (*multiply)(const fmmd_product *product, const fmmd_batch *batch, void *panel);

    /* Adds up partial sums, multiplies them by `signs` unless that is NULL, and writes or adds them
     * to `out`. It leaves the sums zero. */
    void (*settle)(void *sums, int rows, const void *signs, void *out, bool add);

    /* The same, adding to `out` in float64 whatever the precision of the sums. */
    void (*settle_wide)(void *sums, int rows, const void *signs, double *out);

    /* The transpose of summing images. `parts` is [class c][mode]: K times the part of some x that
     * is in class c. Adds D_m K D_m x, which is D_m sum_c s_m(c) parts[c], to images[m] unless that
     * is NULL. */
    void (*spread)(const void *parts, const fmmd_signs *signs, void *const images[8]);

    /* Writes `folded` from `values`, or `values` from `folded` if `unfold`. */
    void (*fold_surface)(const fmmd_parity_transform *transform, void *values, void *folded,
                         bool unfold);
} fmmd_multiplier;

const fmmd_multiplier *fmmd_multiplier_for(fmmd_isa isa, fmmd_arithmetic precision);

#endif
