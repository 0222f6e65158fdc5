/* The radial terms a_0 and a_1 of a charge that is spread over the cubic spline of radius h
 * (Springel, Yoshida and White 2001). With u = r / h, each is a polynomial for u < 1/2, has a term
 * in 1 / u as well up to u = 1, and is Laplace's from there on. */
INLINE radial spline_terms(const separation *pair, vec softness)
{
    static const double core[] = {14.0 / 5, 0, -16.0 / 3, 0, 48.0 / 5, -32.0 / 5};
    static const double rim[] = {16.0 / 5, 0, -32.0 / 3, 16, -48.0 / 5, 32.0 / 15};
    static const double core_slope[] = {32.0 / 3, 0, -192.0 / 5, 32};
    static const double rim_slope[] = {64.0 / 3, -48, 192.0 / 5, -32.0 / 3};
    const vec u = pair->squared * pair->inverse * softness, half = v_set((real)0.5), one = v_set(1);
    const vec plain[2] = {pair->inverse, pair->inverse * pair->inverse * pair->inverse};
    const vec scales[2] = {
        v_where_below(v_set(0), pair->inverse, softness, v_set(0)),
        v_where_below(v_set(0), pair->inverse, softness * softness * softness, v_set(0))};
    const vec in_core[2] = {POLYNOMIAL(core, u), POLYNOMIAL(core_slope, u)};
    const vec in_rim[2] = {POLYNOMIAL(rim, u), POLYNOMIAL(rim_slope, u)};
    radial terms = {0};
    EACH (n, 2) {
        const vec outer = v_fma(v_set((real)(-1.0 / 15)), plain[n], scales[n] * in_rim[n]);
        terms.a[n].part[0] =
            v_where_below(u, one, v_where_below(u, half, scales[n] * in_core[n], outer), plain[n]);
    }
    return terms;
}
