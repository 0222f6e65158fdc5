/* Stokes flow with all its inputs and outputs. Forces that give only a velocity use
 * kernels/stokeslet.c. For a force f, a stresslet S and a torque t, and with a factor of 8 pi,
 *
 *     A = f . r / r^3 + 6 r'S r / r^5,
 *     velocity = f / r + A r + t x r / r^3,        pressure = 2 A - 4 trace S / r^3.
 *
 * A stresslet with a trace is a source of fluid, and no density of forces has a flux. Likewise no
 * velocity tells the constant in a pressure. So the translation kernel has a fourth component: a
 * sink s, whose velocity is -2 s r / r^3, among the densities, and the pressure among the check
 * values.
 */
#include "kernels/pair.h"

enum {
    DIMENSION = 4,
    PARTS = 1,
    FIRST_INPUT = FMMD_FORCES | FMMD_SINKS,
    FIRST_OUTPUT = FMMD_VELOCITY | FMMD_PRESSURE
};

/* 1 / r^2, 1 / r^3 and 6 / r^5. */
typedef struct radial {
    vec square, cube, fifth;
} radial;

INLINE radial radial_terms(const separation *pair, const medium *in)
{
    (void)in;
    const vec square = pair->inverse * pair->inverse, cube = square * pair->inverse;
    return (radial){square, cube, v_set(6) * square * cube};
}

/* What the outputs of one source share. Parts that a loop lacks are zero, and are never used. */
typedef struct flow {
    vec r[3];
    vec by_force, by_stresslet; /* the two terms of A; a sink counts with the force */
    vec outward;                /* their sum */
    vec pulled[3];              /* S r */
    vec swirl[3];               /* t x r */
} flow;

/* Row i of the gradient is the derivative of f_i / r + A r_i + (t x r)_i / r^3. */
INLINE void add_gradient(signature s, const flow *at, const radial *terms, const vec in[],
                         vec out[9])
{
    const vec *stresslet = in + INPUT_AT(s, FMMD_STRESSLETS),
              *torque = in + INPUT_AT(s, FMMD_TORQUES);
    vec falling = v_set(3) * at->by_force, slope[3]; /* `slope` is the gradient of A */
    if (s.inputs & FMMD_STRESSLETS)
        falling = v_fma(v_set(5), at->by_stresslet, falling);
    falling *= terms->square;
    EACH (j, 3) {
        slope[j] = v_fnma(falling, at->r[j], in[j] * terms->cube);
        if (s.inputs & FMMD_STRESSLETS)
            slope[j] = v_fma(
                terms->fifth,
                at->pulled[j] +
                    v_dot((const vec[]){stresslet[j], stresslet[3 + j], stresslet[6 + j]}, at->r),
                slope[j]);
    }
    EACH (i, 3) {
        vec *row = out + (ptrdiff_t)3 * i, across = in[i] * terms->cube;
        if (s.inputs & FMMD_TORQUES) {
            const int j = (i + 1) % 3, k = (i + 2) % 3;
            across = v_fma(v_set((real)0.5) * terms->fifth, at->swirl[i], across);
            row[k] = v_fma(torque[j], terms->cube, row[k]);
            row[j] = v_fnma(torque[k], terms->cube, row[j]);
        }
        row[i] += at->outward;
        EACH (j, 3)
            row[j] = v_fma(at->r[i], slope[j], v_fnma(across, at->r[j], row[j]));
    }
}

/* Every loop has forces and the velocity, which come first. */
INLINE void add_field(signature s, const separation *pair, const radial *terms, bool reversed,
                      const vec in[], vec out[])
{
    const vec *stresslet = in + INPUT_AT(s, FMMD_STRESSLETS);
    flow at = {0};
    EACH (a, 3)
        at.r[a] = reversed ? -pair->r[a] : pair->r[a];
    vec half_pressure = at.outward = at.by_force = v_dot(in, at.r) * terms->cube;
    if (s.inputs & FMMD_SINKS)
        at.outward = at.by_force = v_fnma(in[3] + in[3], terms->cube, at.by_force);
    if (s.inputs & FMMD_STRESSLETS) {
        EACH (a, 3)
            at.pulled[a] = v_dot(stresslet + (ptrdiff_t)3 * a, at.r);
        const vec form = v_dot(at.pulled, at.r), trace = stresslet[0] + stresslet[4] + stresslet[8];
        at.by_stresslet = form * terms->fifth;
        at.outward = v_fma(form, terms->fifth, at.by_force);
        half_pressure = v_fnma(trace + trace, terms->cube, at.outward);
    }
    if (s.inputs & FMMD_TORQUES)
        add_cross(false, in + INPUT_AT(s, FMMD_TORQUES), at.r, at.swirl, 1);

    EACH (a, 3) {
        out[a] = v_fma(at.outward, at.r[a], v_fma(in[a], pair->inverse, out[a]));
        if (s.inputs & FMMD_TORQUES)
            out[a] = v_fma(at.swirl[a], terms->cube, out[a]);
    }
    if (s.outputs & FMMD_PRESSURE)
        out[3] = v_fma(v_set(2), half_pressure, out[3]);
    if (s.outputs & FMMD_VELOCITY_GRADIENT)
        add_gradient(s, &at, terms, in, out + OUTPUT_AT(s, FMMD_VELOCITY_GRADIENT));
}

#define KERNEL stokes
#define TRANSLATION                                                                                \
    .name = "stokes_with_pressure", .parity = {1, 2, 4, 0}, .derivatives = {0, 0, 0, 1},           \
    .factor = 1 / (8 * M_PI)

/* A stresslet is the dipoles of force S + S', and a sink of minus its trace. */
/* clang-format off */
#define COLUMN_TERMS(j, x, y, z)                                                          \
    {FMMD_STRESSLETS, j, 0, {x, y, z}, 1}, {FMMD_STRESSLETS, 3 + (j), 1, {x, y, z}, 1},   \
    {FMMD_STRESSLETS, 6 + (j), 2, {x, y, z}, 1},                                          \
    {FMMD_STRESSLETS, 3 * (j), 0, {x, y, z}, 1}, {FMMD_STRESSLETS, 3 * (j) + 1, 1, {x, y, z}, 1}, \
    {FMMD_STRESSLETS, 3 * (j) + 2, 2, {x, y, z}, 1}, {FMMD_STRESSLETS, 4 * (j), 3, {0}, -1}
#define INPUT_TERMS                                                                       \
    VECTOR_TERMS(FMMD_FORCES), CURL_TERMS(FMMD_TORQUES, -0.5),                            \
    COLUMN_TERMS(0, 1, 0, 0), COLUMN_TERMS(1, 0, 1, 0), COLUMN_TERMS(2, 0, 0, 1)
#define OUTPUT_TERMS \
    VECTOR_TERMS(FMMD_VELOCITY), {FMMD_PRESSURE, 0, 3, {0}, 1}, GRADIENT_TERMS(FMMD_VELOCITY_GRADIENT)

#define NEAR_LOOPS(LOOP)                                                             \
    LOOP(layers,   62,  FMMD_FORCES | FMMD_STRESSLETS, FMMD_VELOCITY,         false) \
    LOOP(pressure, 88,  FMMD_LAYERS,           FMMD_VELOCITY | FMMD_PRESSURE, false) \
    LOOP(gradient, 200, FMMD_LAYERS,           FMMD_FLOW,                     false)
#define SOURCE_LOOPS(LOOP)                                 \
    LOOP(layers, 62, FMMD_FORCES | FMMD_STRESSLETS, false) \
    LOOP(all,    88, FMMD_LAYERS,                   false)
#define TARGET_LOOPS(LOOP)                                    \
    LOOP(velocity, 38,  FMMD_VELOCITY,                 false) \
    LOOP(pressure, 42,  FMMD_VELOCITY | FMMD_PRESSURE, false) \
    LOOP(gradient, 110, FMMD_FLOW,                     false)
/* clang-format on */

#include "kernels/kernel.inc"
