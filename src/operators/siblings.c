#include "operators/siblings.h"

#include "operators/basis.h"

/* K at an offset with negative coordinates is D K D, for the mirror in those axes. */
void fmmd_add_sibling_image(fmmd_matrix stack, const int32_t *parity, int mirror,
                            const int offset[3], fmmd_matrix transfer)
{
    const int negative = (offset[0] < 0) | (offset[1] < 0) << 1 | (offset[2] < 0) << 2;
    for (int i = 0; i < transfer.rows && stack.data; i++)
        for (int quad = 0; quad < transfer.columns / FMMD_QUAD; quad++) {
            const int sign = fmmd_mirror_sign(parity[i / FMMD_QUAD], negative) *
                             fmmd_mirror_sign(parity[quad], negative ^ mirror);
            for (int c = 0; c < FMMD_CLASSES; c++) {
                const double factor = sign * fmmd_mirror_sign(c, mirror);
                for (int j = quad * FMMD_QUAD; j < (quad + 1) * FMMD_QUAD; j++)
                    fmmd_row(stack, c * transfer.rows + i)[j] += factor * fmmd_row(transfer, i)[j];
            }
        }
}

int *fmmd_sibling_classes(fmmd_pool *pool, const int32_t *parity, int size)
{
    const int quads = size / FMMD_QUAD;
    int *classes = fmmd_pool_alloc(pool, (size_t)FMMD_CLASSES * quads, sizeof *classes);
    for (int quad = 0; classes && quad < FMMD_CLASSES * quads; quad++)
        classes[quad] = quad / quads + (parity[quad % quads] & FMMD_CLASSES);
    return classes;
}
