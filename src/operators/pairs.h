/* Real modes for a complex kernel.
 *
 * With a real wavenumber, the real and the imaginary part of a field each solve the same real
 * equation. So one basis of real functions serves both, and an expansion is a pair of real ones.
 * Such a basis has half as many modes, which makes it several times quicker to find. P2M, M2M, L2L
 * and L2P do not mix the two parts. M2L does, through Im G = sin(k r) / r, but that is so smooth
 * that most of its tiles are dropped.
 *
 * An expansion holds a quad of real parts, then the same quad's imaginary parts, and so on. The
 * functions here lay out a basis's matrices in that order. They change nothing if it is not paired.
 */
#ifndef FMMD_OPERATORS_PAIRS_H
#define FMMD_OPERATORS_PAIRS_H

#include "operators/basis.h"

/* The place in an expansion of a mode's real part (0) or imaginary part (1). */
static inline int fmmd_paired_place(const fmmd_basis *basis, int mode, int part)
{
    return (mode / FMMD_QUAD * fmmd_mode_parts(basis) + part) * FMMD_QUAD + mode % FMMD_QUAD;
}

/* The class of each quad of an expansion, plus FMMD_CLASSES for one of imaginary parts. */
int *fmmd_paired_classes(fmmd_pool *pool, const fmmd_basis *basis);

/* `on_inner`, with a row for each place in an expansion. */
fmmd_matrix fmmd_paired_values(fmmd_pool *pool, const fmmd_basis *basis);

/* [A, 0; 0, A], from a real matrix A between modes. */
fmmd_matrix fmmd_paired_real(fmmd_pool *pool, const fmmd_basis *basis, fmmd_matrix a);

/* [Re K, Im K; Im K, -Re K], as in kernels/translation.h, from the two parts of K. */
fmmd_matrix fmmd_paired_complex(fmmd_pool *pool, const fmmd_basis *basis,
                                const fmmd_matrix parts[2]);

#endif
