#include "operators/pairs.h"

#include <string.h>

int *fmmd_paired_classes(fmmd_pool *pool, const fmmd_basis *basis)
{
    const int parts = fmmd_mode_parts(basis), quads = parts * basis->size / FMMD_QUAD;
    int *classes = fmmd_pool_alloc(pool, quads, sizeof *classes);
    for (int q = 0; classes && q < quads; q++)
        classes[q] = basis->parity[q / parts] + FMMD_CLASSES * (q % parts);
    return classes;
}

fmmd_matrix fmmd_paired_values(fmmd_pool *pool, const fmmd_basis *basis)
{
    const fmmd_matrix modes = basis->on_inner;
    if (!basis->request.is_paired)
        return modes;
    const fmmd_matrix paired = fmmd_zeros(pool, 2 * modes.rows, 2 * modes.columns);
    for (int i = 0; i < paired.rows / 2; i++)
        for (int part = 0; part < 2; part++)
            memcpy(fmmd_row(paired, fmmd_paired_place(basis, i, part)) +
                       (size_t)part * modes.columns,
                   fmmd_row(modes, i), modes.columns * sizeof(double));
    return paired;
}

/* Writes `sign` times `a` between the rows of one part and the columns of another. */
static void put_block(const fmmd_basis *basis, fmmd_matrix paired, int row_part, int column_part,
                      double sign, fmmd_matrix a)
{
    for (int i = 0; i < a.rows && paired.data; i++) {
        double *to = fmmd_row(paired, fmmd_paired_place(basis, i, row_part)) +
                     (size_t)FMMD_QUAD * column_part;
        for (ptrdiff_t quad = 0; quad < a.columns; quad += FMMD_QUAD)
            for (int j = 0; j < FMMD_QUAD; j++)
                to[2 * quad + j] = sign * fmmd_row(a, i)[quad + j];
    }
}

fmmd_matrix fmmd_paired_real(fmmd_pool *pool, const fmmd_basis *basis, fmmd_matrix a)
{
    if (!basis->request.is_paired)
        return a;
    const fmmd_matrix paired = fmmd_zeros(pool, 2 * a.rows, 2 * a.columns);
    put_block(basis, paired, 0, 0, 1, a);
    put_block(basis, paired, 1, 1, 1, a);
    return paired;
}

fmmd_matrix fmmd_paired_complex(fmmd_pool *pool, const fmmd_basis *basis,
                                const fmmd_matrix parts[2])
{
    if (!basis->request.is_paired)
        return parts[0];
    const fmmd_matrix paired = fmmd_unset(pool, 2 * parts->rows, 2 * parts->columns);
    put_block(basis, paired, 0, 0, 1, parts[0]);
    put_block(basis, paired, 0, 1, 1, parts[1]);
    put_block(basis, paired, 1, 0, 1, parts[1]);
    put_block(basis, paired, 1, 1, -1, parts[0]);
    return paired;
}
