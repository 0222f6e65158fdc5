/* Real or complex numbers, as PARTS says, and the radial derivatives of a scalar kernel G(|r|):
 *
 *     a_n = (-1 / |r| d/d|r|)^n G.
 */

typedef struct number {
    vec part[2]; /* real and imaginary */
} number;

/* a_0 to a_3. The compiler drops those that a loop does not use. */
typedef struct radial {
    number a[4];
} radial;

/* sum += a q, or -= if `negate`. A complex `strength` holds the conjugate of q; see
 * kernels/translation.h. */
INLINE void add_product(bool negate, number a, const vec *strength, vec *sum)
{
    sum[0] = v_fma_signed(negate, a.part[0], strength[0], sum[0]);
    if (PARTS == 2) {
        sum[0] = v_fma_signed(negate, a.part[1], strength[PARTS - 1], sum[0]);
        sum[PARTS - 1] = v_fma_signed(negate, a.part[1], strength[0], sum[PARTS - 1]);
        sum[PARTS - 1] = v_fma_signed(!negate, a.part[0], strength[PARTS - 1], sum[PARTS - 1]);
    }
}
