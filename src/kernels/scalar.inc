/* The plain float64 functions of a fmmd_scalar_kernel, from a kernel's radial_terms and add_field.
 */

INLINE separation separate(double x, double y, double z)
{
    separation pair = {.r = {x, y, z}};
    pair.squared = v_dot(pair.r, pair.r);
    pair.inverse = v_estimate(pair.squared);
    return pair;
}

static void one_pair(unsigned inputs, unsigned outputs, const double r[3], fmmd_parameter parameter,
                     const double *in, double *out)
{
    const signature s = {inputs, outputs, false};
    const medium around = medium_of(parameter);
    separation pair = separate(r[0], r[1], r[2]);
    radial terms = radial_terms(&pair, &around);
    add_field(s, &pair, &terms, false, in, out);
}

#ifdef TRANSLATION
static void green_rows(const double target[3], const double (*sources)[3], int count,
                       fmmd_parameter parameter, double *green, size_t row_stride)
{
    const signature s = {FIRST_INPUT, FIRST_OUTPUT, false};
    const medium around = medium_of(parameter);
    for (int j = 0; j < count; j++) {
        const double *source = sources[j];
        separation pair =
            separate(target[0] - source[0], target[1] - source[1], target[2] - source[2]);
        radial terms = radial_terms(&pair, &around);
        UNROLL
        for (int b = 0; b < DIMENSION; b++) {
            double in[FMMD_MAX_IN] = {0}, out[FMMD_MAX_OUT] = {0};
            in[b] = 1;
            add_field(s, &pair, &terms, false, in, out);
            UNROLL
            for (int a = 0; a < DIMENSION; a++)
                green[a * row_stride + (size_t)b * count + j] = out[a];
        }
    }
}

#define TRANSLATION_KERNEL                                                                         \
    {                                                                                              \
        .dimension = DIMENSION, .green = green_rows, TRANSLATION                                   \
    }
#else
#define TRANSLATION_KERNEL                                                                         \
    {                                                                                              \
        0                                                                                          \
    }
#endif

#ifndef INPUT_TERMS
#define INPUT_TERMS                                                                                \
    {                                                                                              \
        0                                                                                          \
    }
#define OUTPUT_TERMS                                                                               \
    {                                                                                              \
        0                                                                                          \
    }
#endif
static const fmmd_term input_terms[] = {INPUT_TERMS, {0}}, output_terms[] = {OUTPUT_TERMS, {0}};

const fmmd_scalar_kernel EXPORTED(KERNEL, _scalar) = {TRANSLATION_KERNEL, input_terms, output_terms,
                                                      one_pair};
