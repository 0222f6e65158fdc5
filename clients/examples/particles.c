/* Evaluates the potential of random charges in a cube, first with nothing prepared and then on the
 * finished plan, and has the daemon measure the error.
 *
 * Usage: particles URL [COUNT]
 */
#include <fmmd/client.h>

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { DEFAULT_COUNT = 1000000, SAMPLES = 400 };
static const double tolerance = 1e-6;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Uniform on [-1, 1), from the high bits of a linear congruential sequence. */
static void fill_randomly(double *values, size_t count)
{
    uint64_t state = 1;
    for (size_t i = 0; i < count; i++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        values[i] = (double)(state >> 11) * 0x1p-52 - 1;
    }
}

static fmmd_status run(const char *url, size_t n, const double *points, fmmd_arrays *arrays,
                       fmmd_error *error)
{
    fmmd_options options = FMMD_OPTIONS_INIT;
    options.tolerance = tolerance;
    fmmd_report report = FMMD_REPORT_INIT;
    fmmd_client *client = NULL;
    fmmd_client_plan *plan = NULL;
    fmmd_status status;

    double start = now();
    if ((status = fmmd_client_create(url, NULL, &client, error)) ||
        (status = fmmd_client_plan_create(client, &options, n, points, 0, NULL, &plan, error)) ||
        (status = fmmd_client_plan_apply(plan, arrays, NULL, error)))
        goto done;
    printf("  cold   %7.2f s   operators, tree and the first sum\n", now() - start);

    start = now();
    if ((status = fmmd_client_plan_apply(plan, arrays, NULL, error)))
        goto done;
    printf("  warm   %7.2f s   each further sum, round trip included\n", now() - start);

    arrays->verify = SAMPLES;
    if ((status = fmmd_client_plan_apply(plan, arrays, &report, error)))
        goto done;
    printf("  error  %9.1e   against a direct sum at sampled targets\n", report.potential_error);

done:
    fmmd_client_plan_destroy(plan);
    fmmd_client_destroy(client);
    return status;
}

int main(int argc, char **argv)
{
    char *end = "";
    long count = argc > 2 ? strtol(argv[2], &end, 10) : DEFAULT_COUNT;
    if (argc < 2 || argc > 3 || *end || count < 1) {
        fprintf(stderr, "Usage: particles URL [COUNT], where COUNT is a positive integer\n");
        return 2;
    }

    /* Three coordinates, a charge and a potential for each particle. */
    size_t n = (size_t)count;
    double *data = calloc(n, 5 * sizeof *data);
    if (!data) {
        fprintf(stderr, "particles: there is not enough memory for %zu particles\n", n);
        return 1;
    }
    fill_randomly(data, 4 * n);
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    arrays.charges = data + 3 * n;
    arrays.potential = data + 4 * n;

    printf("The potential of %zu random charges, to a tolerance of %.0e\n", n, tolerance);
    fmmd_error error;
    fmmd_status status = run(argv[1], n, data, &arrays, &error);
    if (status)
        fprintf(stderr, "particles: %s\n", error.message);
    free(data);
    return status ? 1 : 0;
}
