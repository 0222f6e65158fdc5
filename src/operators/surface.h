/* The two cubic surfaces around a box, and their mirror symmetry.
 *
 * A function on a surface is a vector of [component][point]. It is a sum of eight parts, each of
 * which is even or odd in each of the box's three mirror planes. These are the parity classes: bit
 * a of a class is set if it is odd along axis a. The kernel never mixes classes between concentric
 * surfaces, so every fit splits into eight problems of an eighth of the size. To "fold" a function
 * is to take its coordinates in one class.
 */
#ifndef FMMD_OPERATORS_SURFACE_H
#define FMMD_OPERATORS_SURFACE_H

#include "kernels/translation.h"
#include "operators/matrix.h"

enum { FMMD_CLASSES = 8 };

typedef enum fmmd_side { FMMD_INNER, FMMD_OUTER } fmmd_side;

/* An orbit is a unit vector that is nonzero only in one component, at one point and its mirror
 * images, where it has the signs of a class. The orbits of a class are a basis of that class. */
typedef struct fmmd_orbit {
    int index[8];
    double weight[8];
} fmmd_orbit;

/* Where to find the up to eight orbits of one component at one point. They are numbered by the axes
 * along which their weights change sign. That differs from their class if the component itself
 * changes sign in a mirror, as those of a vector do. */
typedef struct fmmd_orbit_places {
    int parity; /* the class of the one whose signs are all equal */
    int row[8]; /* each one's place in its class; -1 if it is odd in a plane through the point */
} fmmd_orbit_places;

typedef struct fmmd_surface {
    int count, dimension;
    double (*points)[3];
    int (*cells)[3];  /* their places in the grid */
    int n_octant;     /* points with no negative coordinate */
    int (*images)[8]; /* each of those in all mirrors */
    int class_size[FMMD_CLASSES];
    fmmd_orbit *orbits[FMMD_CLASSES]; /* together, an orthonormal basis */
    fmmd_orbit_places *places;        /* [point of the octant][component] */
} fmmd_surface;

/* Points along an edge, and in all. */
int fmmd_surface_edge(fmmd_side side, int order);
int fmmd_surface_count(const fmmd_translation_kernel *translation, fmmd_side side, int order);

/* The distance between neighbouring points of the inner surface. */
double fmmd_inner_spacing(int order);

/* The most modes that an order can have: one for each value on the outer surface. */
static inline int fmmd_full_rank(const fmmd_translation_kernel *translation, int order)
{
    return translation->dimension * fmmd_surface_count(translation, FMMD_OUTER, order);
}

/* A surface for the first `dimension` components of the kernel. Empty after a failure. */
fmmd_surface fmmd_surface_make(fmmd_pool *pool, const fmmd_translation_kernel *translation,
                               int dimension, fmmd_side side, int order);

/* Takes the columns of `a`, which are functions on the surface, to their parts in a class. */
fmmd_matrix fmmd_surface_fold(fmmd_pool *pool, const fmmd_surface *surface, int parity,
                              fmmd_matrix a);

/* The same for all classes at once, a point of the octant at a time: `rows` are one component of
 * the functions at that point's images. It takes a third of the work, and reads each value once. */
void fmmd_surface_split(const fmmd_surface *surface, int point, int component,
                        const double *const rows[8], const fmmd_matrix parts[FMMD_CLASSES]);

/* fmmd_surface_fold for all classes, by way of fmmd_surface_split. */
void fmmd_surface_split_all(fmmd_pool *pool, const fmmd_surface *surface, fmmd_matrix a,
                            fmmd_matrix parts[FMMD_CLASSES]);

/* Adds a function of a class to `values`, whose components are `stride` apart. */
void fmmd_surface_unfold(const fmmd_surface *surface, int parity, const double *folded,
                         double *values, int stride);

/* The kernel between all `targets`, scaled and then shifted, and all `sources`, in as many
 * components as each surface has. */
fmmd_matrix fmmd_green_matrix(fmmd_pool *pool, const fmmd_translation_kernel *translation,
                              fmmd_parameter parameter, const fmmd_surface *targets, double scale,
                              const double shift[3], const fmmd_surface *sources);

/* The kernel at every difference between a point of a box's inner grid and one of the grid of the
 * source box at `offset` box widths, as [target component][source component][z][y][x]. Along each
 * axis, a difference of d grid steps has the index (d + zero) mod (2 edge - 1), where 0 <= zero <
 * edge. */
fmmd_matrix fmmd_green_grid(fmmd_pool *pool, const fmmd_translation_kernel *translation,
                            fmmd_parameter parameter, int order, const int offset[3], int zero);

/* The sign of a function of class `parity` in the mirrors `axes`. */
static inline int fmmd_mirror_sign(int parity, int axes)
{
    return __builtin_parity((unsigned)(parity & axes)) ? -1 : 1;
}

#endif
