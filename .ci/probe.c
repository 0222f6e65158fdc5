/* Uses the installed libraries, in the language that C99 and C++ share. Usage: probe URL */
#ifndef WITHOUT_CLIENT
#include <fmmd/client.h>
#endif
#ifndef WITHOUT_ENGINE
#include <fmmd/fmm.h>
#endif

#include <stdio.h>

/* Charges of 4 pi and 8 pi, two units apart, see potentials of 1 and 1/2. */
static const double points[] = {0, 0, 0, 0, 0, 2};
static const double charges[] = {4 * 3.141592653589793, 8 * 3.141592653589793};

typedef fmmd_status evaluator(const char *url, const fmmd_arrays *arrays, fmmd_error *error);

#ifndef WITHOUT_ENGINE
static fmmd_status by_engine(const char *url, const fmmd_arrays *arrays, fmmd_error *error)
{
    (void)url;
    fmmd_plan *plan = NULL;
    fmmd_status status = fmmd_plan_create(NULL, NULL, 2, points, 0, NULL, &plan, error);
    if (status == FMMD_OK)
        status = fmmd_plan_apply(plan, arrays, NULL, error);
    fmmd_plan_destroy(plan);
    return status;
}
#endif

#ifndef WITHOUT_CLIENT
static fmmd_status by_client(const char *url, const fmmd_arrays *arrays, fmmd_error *error)
{
    fmmd_client_options options = FMMD_CLIENT_OPTIONS_INIT;
    fmmd_client *client = NULL;
    fmmd_status status = fmmd_client_create(url, &options, &client, error);
    if (status == FMMD_OK)
        status = fmmd_client_evaluate(client, NULL, 2, points, 0, NULL, arrays, NULL, error);
    fmmd_client_destroy(client);
    return status;
}
#endif

static int fails(evaluator *evaluate, const char *url)
{
    double potential[2] = {0, 0};
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    arrays.charges = charges;
    arrays.potential = potential;
    fmmd_error error;
    if (evaluate(url, &arrays, &error) != FMMD_OK) {
        fprintf(stderr, "probe: %s\n", error.message);
        return 1;
    }
    double first = potential[0] - 1, second = potential[1] - 0.5;
    if (first * first + second * second <= 1e-12)
        return 0;
    fprintf(stderr, "probe: the potentials are %g and %g\n", potential[0], potential[1]);
    return 1;
}

int main(int argc, char **argv)
{
    int failures = 0;
    if (argc != 2)
        return 2;
#ifndef WITHOUT_ENGINE
    failures += fails(by_engine, argv[1]);
#endif
#ifndef WITHOUT_CLIENT
    failures += fails(by_client, argv[1]);
#endif
    return failures;
}
