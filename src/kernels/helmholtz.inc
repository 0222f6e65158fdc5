/* The radial terms of G = exp(-z) / |r|, with z = -i wavenumber |r|. */

/* sum + a z, for z = x - i y */
INLINE number add_times_z(number sum, number a, vec x, vec y)
{
    add_product(false, a, (const vec[]){x, y}, sum.part);
    return sum;
}

INLINE number scaled(number a, vec factor)
{
    return (number){{factor * a.part[0], factor * a.part[1]}};
}

/* a_0 = exp(-z) / r, a_1 = (1 + z) a_0 / r^2, and a_2 = (3 + 3 z + z^2) a_0 / r^4. */
INLINE radial outgoing_terms(const separation *pair, const medium *in)
{
    const vec distance = pair->squared * pair->inverse, square = pair->inverse * pair->inverse;
    const vec x = in->decay * distance, y = in->wavenumber * distance; /* z = x - i y */
    number a0;
    vec size = pair->inverse;
    if (in->decays)
        size *= v_exp2(in->doublings * distance);
    v_rotate(size, in->half_turns * distance, &a0.part[0], &a0.part[1]);

    const number a0_by_r2 = scaled(a0, square),
                 z_a0_by_r2 = add_times_z((number){0}, a0_by_r2, x, y);
    const number a1 = {
        {a0_by_r2.part[0] + z_a0_by_r2.part[0], a0_by_r2.part[1] + z_a0_by_r2.part[1]}};
    return (radial){{a0, a1, scaled(add_times_z(scaled(a1, v_set(3)), z_a0_by_r2, x, y), square)}};
}
