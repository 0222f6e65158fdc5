/* Properties that the sums of every kernel have: linearity, reciprocity, and invariance under
 * translation and scaling. They need no direct sum, and are tried on seeded random problems with
 * all of a kernel's inputs and outputs.
 *
 * The sources fill one side of the unit cube and the targets the other, with a gap between them. No
 * close pair can then dominate a result, which comes mostly through the expansions.
 */
#include "jobs.h"
#include "problem.h"

#include "base/fields.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum { N = 800, SEEDS = 2 };
static const double tolerance = 1e-2, rounding = 1e-13;

static fmmd_error error;
static fmmd_engine *engine; /* shared, so that operators are built once */

/* The problem at hand. */
static rng r;
static fmmd_options options;
static size_t parts; /* 2 if numbers are complex, and otherwise 1 */
static double sources[3 * N], targets[3 * N];

static void make_problem(int index)
{
    const fmmd_kernel_info *kernel = fmmd_kernel_at(index / SEEDS);
    r = (rng){index + 1};
    parts = 1 + kernel->is_complex;
    options = (fmmd_options){sizeof options,
                             kernel->name,
                             .tolerance = tolerance,
                             .inputs = kernel->inputs,
                             .outputs = kernel->outputs,
                             .depth = 3,
                             .leaf_size = 15,
                             .precision = FMMD_PRECISION_FLOAT64};
    if (kernel->parameter && strcmp(kernel->parameter, "screening") == 0) {
        options.screening = 2;
    } else if (kernel->parameter) {
        options.wavenumber[0] = 3;
        options.wavenumber[1] = 0.5;
    }
    for (int i = 0; i < 3 * N; i++) {
        const double width = i % 3 == 0 ? 0.45 : 1;
        sources[i] = width * rng_uniform(&r);
        targets[i] = 1 - width * rng_uniform(&r);
    }
}

static fmmd_arrays random_strengths(void)
{
    return job_arrays(&options, N, N, &r, -1);
}

/* The real numbers in a field's array. */
static size_t length_of(const fmmd_field *field)
{
    return N * parts * field->width;
}

static void evaluate(const double *from, const double *to, const fmmd_arrays *arrays)
{
    fmmd_plan *plan;
    SUCCEEDS(fmmd_plan_create(engine, &options, N, from, N, to, &plan, &error));
    /* Behind a decay, the self-test for separate targets is stricter. The field of its
     * outward currents cancels. */
    expect_tree(plan, plan->parameter.decay > 0 || options.inputs == FMMD_CURRENTS
                          ? 16
                          : SLIGHT_TIGHTENING);
    SUCCEEDS(fmmd_plan_apply(plan, arrays, NULL, &error));
    fmmd_plan_destroy(plan);
}

static void expect_same_outputs(fmmd_arrays *a, fmmd_arrays *b, double allowed)
{
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        if (!(options.outputs >> i & 1))
            continue;
        const double difference = relative_error(
            length_of(&fmmd_outputs[i]), *fmmd_arrays_output(a, i), *fmmd_arrays_output(b, i));
        ck_assert_msg(difference <= allowed, "%s: the %s differs by %.2e", options.kernel,
                      fmmd_outputs[i].name, difference);
    }
}

static double complex number_at(const double *array, size_t i)
{
    return parts == 2 ? array[i] + I * array[i + 1] : array[i];
}

/* sum = a x + b y. The array of a field that the kernel lacks is NULL. */
static void combine(const fmmd_field *field, double *sum, double complex a, const double *x,
                    double complex b, const double *y)
{
    for (size_t i = 0; sum && i < length_of(field); i += parts) {
        const double complex value = a * number_at(x, i) + b * number_at(y, i);
        sum[i] = creal(value);
        if (parts == 2)
            sum[i + 1] = cimag(value);
    }
}

/* A(a x + b y) = a A x + b A y, to rounding, however loose the tolerance is. */
START_TEST(linearity)
{
    make_problem(_i);
    const double complex a = rng_normal(&r) + (parts == 2 ? 0.7 * I : 0), b = rng_normal(&r);
    fmmd_arrays x = random_strengths(), y = random_strengths(), sum = random_strengths();
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        combine(&fmmd_inputs[i], (double *)*fmmd_arrays_input(&sum, i), a,
                *fmmd_arrays_input(&x, i), b, *fmmd_arrays_input(&y, i));
    evaluate(sources, targets, &x);
    evaluate(sources, targets, &y);
    evaluate(sources, targets, &sum);
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        combine(&fmmd_outputs[i], *fmmd_arrays_output(&x, i), a, *fmmd_arrays_output(&x, i), b,
                *fmmd_arrays_output(&y, i));
    expect_same_outputs(&sum, &x, rounding);
    job_arrays_free(&x);
    job_arrays_free(&y);
    job_arrays_free(&sum);
}
END_TEST

/* The energy of some strengths in a field: the sum of each input times the output that is its
 * adjoint, without complex conjugates. Adds the squares of its terms to `squares`. */
static double complex energy(const fmmd_arrays *strengths, const fmmd_arrays *field,
                             double *squares)
{
    const struct {
        const double *in, *out;
        size_t width;
        double sign;
    } pairs[] = {{strengths->charges, field->potential, 1, 1},
                 {strengths->dipoles, field->gradient, 3, 1},
                 {strengths->forces, field->velocity, 3, 1},
                 {strengths->currents, field->field, 3, 1},
                 {strengths->magnetic_currents, field->curl, 3, 1},
                 {strengths->charges, field->divergence, 1, -1}};
    double complex sum = 0;
    for (int k = 0; k < COUNT_OF(pairs); k++)
        for (size_t i = 0; pairs[k].in && pairs[k].out && i < N * parts * pairs[k].width;
             i += parts) {
            const double complex term = number_at(pairs[k].in, i) * number_at(pairs[k].out, i);
            sum += pairs[k].sign * term;
            *squares += creal(term * conj(term));
        }
    return sum;
}

/* The Green's function is symmetric, so strengths y have the same energy in the field of strengths
 * x as x have in that of y. The terms have random signs, so their errors add in squares, to a
 * standard deviation of at most the tolerance times the root of the squared terms. */
START_TEST(reciprocity)
{
    make_problem(_i);
    options.inputs &= ~(unsigned)(FMMD_STRESSLETS | FMMD_TORQUES); /* No output is their adjoint. */
    fmmd_arrays x = random_strengths(), y = random_strengths();
    evaluate(sources, targets, &x);
    evaluate(targets, sources, &y);
    double squares = 0;
    const double complex there = energy(&y, &x, &squares), back = energy(&x, &y, &squares);
    ck_assert_double_lt(cabs(there - back), tolerance * sqrt(squares));
    job_arrays_free(&x);
    job_arrays_free(&y);
}
END_TEST

/* Multiplies a field by `scale` to the power `offset` plus its number of derivatives. */
static void rescale(const fmmd_field *field, double *array, double scale, int offset)
{
    const double factor = pow(scale, offset + field->derivatives);
    for (size_t i = 0; array && i < length_of(field); i++)
        array[i] *= factor;
}

/* Moves every point x to scale x + shift. The Green's function has G(s r; k / s) = G(r; k) / s, and
 * each derivative divides by s once more. With dipoles that are s times as long, an output with n
 * derivatives is therefore divided by s^(1 + n), and does not depend on the shift. */
static void expect_invariance(double scale, const double shift[3], double allowed)
{
    const rng start = r;
    fmmd_arrays before = random_strengths();
    r = start;
    fmmd_arrays after = random_strengths();
    evaluate(sources, targets, &before);

    for (int i = 0; i < 3 * N; i++) {
        sources[i] = scale * sources[i] + shift[i % 3];
        targets[i] = scale * targets[i] + shift[i % 3];
    }
    options.screening /= scale;
    options.wavenumber[0] /= scale;
    options.wavenumber[1] /= scale;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        rescale(&fmmd_inputs[i], (double *)*fmmd_arrays_input(&after, i), scale,
                (int)(fmmd_kernel_find(options.kernel)->differentiated >> i & 1));
    evaluate(sources, targets, &after);
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        rescale(&fmmd_outputs[i], *fmmd_arrays_output(&after, i), scale, 1);

    expect_same_outputs(&after, &before, allowed);
    job_arrays_free(&before);
    job_arrays_free(&after);
}

/* The boxes may fall differently on the moved points, and each answer may be off by the tolerance.
 */
START_TEST(translation)
{
    make_problem(_i);
    double shift[3];
    for (int a = 0; a < 3; a++)
        shift[a] = (_i % 2 ? 1e6 : 1) * rng_normal(&r);
    expect_invariance(1, shift, 2 * tolerance);
}
END_TEST

/* A power of two changes no digit of a coordinate, so it must give the same tree. */
START_TEST(scaling)
{
    static const double no_shift[3];
    make_problem(_i);
    const double exponent = 20 * rng_normal(&r);
    if (_i % 2)
        expect_invariance(exp2(exponent), no_shift, 2 * tolerance);
    else
        expect_invariance(exp2(copysign(1, exponent) + trunc(exponent)), no_shift, rounding);
}
END_TEST

int main(void)
{
    if (fmmd_engine_create(NULL, &engine, NULL) != FMMD_OK)
        return EXIT_FAILURE;
    TCase *tests = tcase_create("properties"), *slow = tcase_create("slow");
    tcase_set_tags(slow, "long");
    for (int k = 0; k < kernel_count(); k++) {
        /* A kernel with a parameter needs operators for each level. */
        TCase *into = fmmd_kernel_at(k)->parameter ? slow : tests;
        tcase_add_loop_test(into, linearity, SEEDS * k, SEEDS * (k + 1));
        tcase_add_loop_test(into, reciprocity, SEEDS * k, SEEDS * (k + 1));
        tcase_add_loop_test(into, translation, SEEDS * k, SEEDS * (k + 1));
        tcase_add_loop_test(into, scaling, SEEDS * k, SEEDS * (k + 1));
    }
    const int status = run_tests("properties", tests) | run_tests("slow", slow);
    fmmd_engine_destroy(engine);
    return status;
}
