/* M2L for all the children of a parent at once.
 *
 * The mirrors through a parent's centre permute its children, and also the 208 cells around them,
 * which fall into 26 groups of eight images. Let image m of a group lie at offset t_m from child 0,
 * with the multipole x_m. As in operators/product.h, let D_m hold the modes' signs in mirror m, and
 * s_m(c) be the sign of class c. Child n then gets
 *
 *     D_n sum_m K(t_m) D_m D_(m ^ n) x_(m ^ n),
 *
 * where K is zero for a cell that touches child 0. This is a convolution over the mirrors, which
 * the Hadamard transform makes diagonal. With z_c = sum_m s_m(c) D_m x_m, it equals
 *
 *     D_n sum_c s_n(c) M_c z_c / 8,        M_c = sum_m s_m(c) K(t_m) D_m.
 *
 * So the eight children share one transform of each group, where each box alone needs transforms of
 * 189 multipoles. But the matrices take eight times the memory, and each has the tiles of its
 * nearest offset. The method pays only at a low rank, where the transforms cost the most.
 */
#ifndef FMMD_OPERATORS_SIBLINGS_H
#define FMMD_OPERATORS_SIBLINGS_H

#include "operators/matrix.h"

#include <stdint.h>

/* Adds one image's term to each M_c, which stand one below the other in `stack`. `transfer` is K at
 * the offset's absolute values, and `parity` has the class of each quad of modes. */
void fmmd_add_sibling_image(fmmd_matrix stack, const int32_t *parity, int mirror,
                            const int offset[3], fmmd_matrix transfer);

/* The `row_parity` of such a stack: c for each quad of M_c, plus FMMD_CLASSES for one of imaginary
 * parts. */
int *fmmd_sibling_classes(fmmd_pool *pool, const int32_t *parity, int size);

#endif
