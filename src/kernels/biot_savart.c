/* The law of Biot and Savart: a current j has the field j x r / (4 pi |r|^3). Its far field is
 * three Laplace sums of dipoles, one for each component. */
#include "kernels/pair.h"

enum { PARTS = 1 };

/* 1 / r^3 and 3 / r^5. */
typedef struct radial {
    vec cube, fifth;
} radial;

INLINE radial radial_terms(const separation *pair, const medium *in)
{
    (void)in;
    const vec square = pair->inverse * pair->inverse, cube = square * pair->inverse;
    return (radial){cube, v_set(3) * square * cube};
}

INLINE void add_field(signature s, const separation *pair, const radial *terms, bool reversed,
                      const vec in[], vec out[])
{
    if (!(s.outputs & FMMD_FIELD_GRADIENT)) { /* Both directions of a pair share r / r^3. */
        const vec scaled[3] = {terms->cube * pair->r[0], terms->cube * pair->r[1],
                               terms->cube * pair->r[2]};
        add_cross(reversed, in, scaled, out, 1);
        return;
    }
    vec swirl[3] = {v_set(0), v_set(0), v_set(0)};
    add_cross(false, in, pair->r, swirl, 1);
    EACH (i, 3) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        vec *row = out + OUTPUT_AT(s, FMMD_FIELD_GRADIENT) + (ptrdiff_t)3 * i;
        out[i] = v_fma_signed(reversed, swirl[i], terms->cube, out[i]);
        row[k] = v_fma(in[j], terms->cube, row[k]);
        row[j] = v_fnma(in[k], terms->cube, row[j]);
        EACH (a, 3)
            row[a] = v_fnma(swirl[i] * terms->fifth, pair->r[a], row[a]);
    }
}

#define KERNEL biot_savart

/* clang-format off */
#define INPUT_TERMS CURL_TERMS(FMMD_CURRENTS, -1)
#define OUTPUT_TERMS VECTOR_TERMS(FMMD_FIELD), GRADIENT_TERMS(FMMD_FIELD_GRADIENT)

#define NEAR_LOOPS(LOOP)                                                     \
    LOOP(field,    29, FMMD_CURRENTS, FMMD_FIELD,                       true) \
    LOOP(gradient, 70, FMMD_CURRENTS, FMMD_FIELD | FMMD_FIELD_GRADIENT, false)
/* clang-format on */

#include "kernels/kernel.inc"
