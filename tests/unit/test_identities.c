/* Layer potentials on the unit sphere whose values are known in closed form. They fix every sign
 * and factor without a direct sum. */
#include "problem.h"

#include <complex.h>
#include <math.h>

enum { RINGS = 32, N = 2 * RINGS * RINGS, M = 400 };
static const double tolerance = 1e-3;

/* Gauss's rule in the height and the trapezium rule around it. A point is also its own normal. */
static double points[N][3], weights[N];

/* Even targets lie inside, within a radius of 0.6, and odd ones outside, beyond 1.7. */
static double targets[M][3], radii[M];

static void make_ring(int ring)
{
    double z = cos(M_PI * (ring + 0.75) / (RINGS + 0.5)), slope = 0;
    for (int step = 0; step < 8; step++) { /* Newton's method on Legendre's polynomial */
        double value = 1, before = 0;
        for (int n = 1; n <= RINGS; n++) {
            const double next = ((2 * n - 1) * z * value - (n - 1) * before) / n;
            before = value;
            value = next;
        }
        slope = RINGS * (z * value - before) / (z * z - 1);
        z -= value / slope;
    }
    for (int j = 0, i = 2 * RINGS * ring; j < 2 * RINGS; j++, i++) {
        points[i][0] = sqrt(1 - z * z) * cos(M_PI * j / RINGS);
        points[i][1] = sqrt(1 - z * z) * sin(M_PI * j / RINGS);
        points[i][2] = z;
        weights[i] = 2 / ((1 - z * z) * slope * slope) * M_PI / RINGS;
    }
}

static void make_geometry(void)
{
    for (int ring = 0; ring < RINGS; ring++)
        make_ring(ring);
    rng r = {1};
    for (int i = 0; i < M; i++) {
        radii[i] = i % 2 ? 1.7 + 0.3 * rng_uniform(&r) : 0.6 * rng_uniform(&r);
        const double *direction = points[(int)(N * rng_uniform(&r))];
        for (int a = 0; a < 3; a++)
            targets[i][a] = radii[i] * direction[a];
    }
}

/* Evaluates through a tree, and compares `count` numbers of the one output. */
static void expect(fmmd_options options, fmmd_arrays arrays, const void *exact, size_t count)
{
    fmmd_error error;
    fmmd_plan *plan;
    options.size = sizeof options;
    options.tolerance = tolerance;
    options.leaf_size = 60;
    options.depth = 3;
    arrays.size = sizeof arrays;
    SUCCEEDS(fmmd_plan_create(NULL, &options, N, points[0], M, targets[0], &plan, &error));
    expect_tree(plan, SLIGHT_TIGHTENING);
    SUCCEEDS(fmmd_plan_apply(plan, &arrays, NULL, &error));
    fmmd_plan_destroy(plan);
    ck_assert_double_le(
        relative_error(count, arrays.velocity ? arrays.velocity : arrays.potential, exact),
        tolerance);
}

START_TEST(gauss_a_uniform_double_layer_is_minus_one_inside_and_zero_outside)
{
    static double dipoles[N][3], potential[M], exact[M];
    for (int i = 0; i < 3 * N; i++)
        dipoles[i / 3][i % 3] = weights[i / 3] * points[i / 3][i % 3];
    for (int i = 0; i < M; i++)
        exact[i] = i % 2 - 1;
    expect((fmmd_options){.inputs = FMMD_DIPOLES},
           (fmmd_arrays){.dipoles = dipoles[0], .potential = potential}, exact, M);
}
END_TEST

START_TEST(a_screened_shell_of_charge)
{
    static double potential[M], exact[M];
    const double screening = 2.5;
    for (int i = 0; i < M; i++)
        exact[i] = sinh(screening * fmin(radii[i], 1)) * exp(-screening * fmax(radii[i], 1)) /
                   (screening * radii[i]);
    expect((fmmd_options){.kernel = "yukawa", .screening = screening},
           (fmmd_arrays){.charges = weights, .potential = potential}, exact, M);
}
END_TEST

/* The single layer of du/dn, less the double layer of u, is u inside and zero outside. */
START_TEST(green_a_plane_wave_is_made_by_its_traces)
{
    static double complex charges[N], dipoles[N][3], potential[M], exact[M];
    const double complex wavenumber = _i ? -1.5 + 0.5 * I : 2;
    for (int i = 0; i < N; i++) {
        const double height = 0.6 * points[i][0] + 0.8 * points[i][2];
        const double complex u = cexp(I * wavenumber * height);
        charges[i] = weights[i] * I * wavenumber * height * u;
        for (int a = 0; a < 3; a++)
            dipoles[i][a] = -weights[i] * u * points[i][a];
    }
    for (int i = 0; i < M; i++)
        exact[i] = i % 2 ? 0 : cexp(I * wavenumber * (0.6 * targets[i][0] + 0.8 * targets[i][2]));
    expect((fmmd_options){.kernel = "helmholtz",
                          .wavenumber = {creal(wavenumber), cimag(wavenumber)},
                          .inputs = FMMD_CHARGES | FMMD_DIPOLES},
           (fmmd_arrays){.charges = (double *)charges,
                         .dipoles = (double *)dipoles,
                         .potential = (double *)potential},
           exact, (size_t)2 * M);
}
END_TEST

/* A drag of 6 pi U, spread evenly, moves the sphere at U, with Stokes's flow around it. */
START_TEST(stokes_the_drag_on_a_sphere)
{
    static const double speed[3] = {0.3, -1, 0.5};
    static double forces[N][3], velocity[M][3], exact[M][3];
    for (int i = 0; i < 3 * N; i++)
        forces[i / 3][i % 3] = 6 * M_PI * speed[i % 3] * weights[i / 3] / (4 * M_PI);
    for (int i = 0; i < M; i++) {
        const double *x = targets[i], r = fmax(radii[i], 1);
        const double along = (speed[0] * x[0] + speed[1] * x[1] + speed[2] * x[2]) / (r * r);
        for (int a = 0; a < 3; a++)
            exact[i][a] = (0.75 / r + 0.25 / (r * r * r)) * speed[a] +
                          (0.75 / r - 0.75 / (r * r * r)) * along * x[a];
    }
    expect((fmmd_options){.kernel = "stokes"},
           (fmmd_arrays){.forces = forces[0], .velocity = velocity[0]}, exact, (size_t)3 * M);
}
END_TEST

int main(void)
{
    make_geometry();
    TCase *tests = tcase_create("identities");
    tcase_set_tags(tests, "long");
    tcase_add_test(tests, gauss_a_uniform_double_layer_is_minus_one_inside_and_zero_outside);
    tcase_add_test(tests, a_screened_shell_of_charge);
    tcase_add_loop_test(tests, green_a_plane_wave_is_made_by_its_traces, 0, 2);
    tcase_add_test(tests, stokes_the_drag_on_a_sphere);
    return run_tests("identities", tests);
}
