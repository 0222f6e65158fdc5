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
 * Tiles. K is cut into tiles of four rows (a "quad") and 16 bytes of columns, and negligible tiles
 * are dropped. A tile is one AVX-512 vector, and is multiplied by 16 broadcast bytes of input, so
 * no lanes idle however small the classes are. Each row then has 16 bytes of partial sums, which
 * `settle` adds up once, after all products.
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

/* A strip is up to four quads of rows, whose sums stay in registers together. A step applies one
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

/* The dense matrices from which a product is packed. Sets of axes are bits, with x the lowest. */
typedef struct fmmd_product_source {
    int n_parts;
    fmmd_matrix matrices[FMMD_MAX_PARTS]; /* all of one size */
    int mirrors[FMMD_MAX_PARTS]; /* the axes whose images are summed; see fmmd_image_axes */
    const int *row_parity;
    const int *column_parity; /* the class of each quad, or FMMD_CLASSES if it has none */
    int mixed;         /* the axes, outside `mirrors`, along which even and odd modes are coupled */
    int flips;         /* the axes in which the matrices are to be mirrored first */
    double scale;      /* a factor for every entry */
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

/* How many numbers a product's `signs` has. */
int fmmd_sign_count(const fmmd_product_shape *shape);

/* The axes in which an image is mirrored: subset number `image` of the bits of `mirrors`. */
int fmmd_image_axes(int mirrors, int image);

typedef struct fmmd_batch {
    int count;
    const void *inputs[FMMD_BATCH][FMMD_MAX_IMAGES]; /* for each image of each part */
    void *sums[FMMD_BATCH];                          /* added to */
} fmmd_batch;

/* Splits values on a surface into their parity classes, by a Hadamard transform of the eight mirror
 * images of each point. The result, the "folded" values, is [component][signs in the three
 * mirrors][row], followed by the polynomial's numbers as they were. Each mode belongs to one class,
 * so a matrix between modes and folded values is seven eighths zeros. */
typedef struct fmmd_parity_transform {
    int (*images)[8];
    int count, row;        /* the points in an octant; the same, rounded up to whole quads */
    int dimension, stride; /* of the values on the surface */
    int polynomials;       /* how many numbers follow those, for the polynomial */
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

    /* Writes `folded` from `values`, or `values` from `folded` if `unfold`. */
    void (*fold_surface)(const fmmd_parity_transform *transform, void *values, void *folded,
                         bool unfold);
} fmmd_multiplier;

const fmmd_multiplier *fmmd_multiplier_for(fmmd_isa isa, fmmd_arithmetic precision);

#endif
