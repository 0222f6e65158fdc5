/* The capacitance of a sphere and of a cube, by boundary elements.
 *
 * A conductor at potential 1 carries the surface density that solves S density = 1. Its total
 * charge over 4 pi is the capacitance, in units of 4 pi eps0.
 *
 * Usage: capacitance URL [SIZE], for 6 SIZE^2 panels
 */
#include "gmres.h"
#include "layer.h"
#include "mesh.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { DEFAULT_SIZE = 48, LARGEST_SIZE = 256 };

/* For the sums and for the solver alike; well below the error of the mesh. */
static const double tolerance = 1e-6;

typedef struct conductor {
    const char *name;
    void (*mesh)(int n, panel *panels);
    double capacitance;
} conductor;

/* The cube has no closed form. This is the accepted value, to six digits. */
static const conductor conductors[] = {{"sphere", mesh_sphere, 1}, {"cube", mesh_cube, 0.660678}};

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static bool fail(const char *message)
{
    fprintf(stderr, "capacitance: %s\n", message);
    return false;
}

/* Prints one row of the table. `ones` and `x` have room for a value on each panel. */
static bool solve(const conductor *body, layer *s, double *ones, double *x)
{
    for (int i = 0; i < s->n; i++)
        ones[i] = 1;

    int iterations = 0;
    double start = now();
    switch (gmres(layer_matvec, s, s->n, ones, tolerance, x, &iterations)) {
    case GMRES_CONVERGED:
        break;
    case GMRES_STALLED:
        return fail("GMRES did not converge; try a smaller size");
    case GMRES_MATVEC_FAILED:
        return fail(fmmd_client_matvec_error(s->plan)->message);
    case GMRES_NO_MEMORY:
        return fail("there is not enough memory for GMRES; try a smaller size");
    }
    double seconds = now() - start;

    double capacitance = layer_charge(s, x) / (4 * M_PI);
    printf("%-6s %8d %11d %14.1f %12.7f %10.6f %9.1e\n", body->name, s->n, iterations,
           1e3 * seconds / iterations, capacitance, body->capacitance,
           fabs(capacitance / body->capacitance - 1));
    return true;
}

static bool measure(fmmd_client *client, const conductor *body, int size)
{
    int n = 6 * size * size;
    panel *panels = calloc(n, sizeof *panels);
    double *vectors = calloc(n, 2 * sizeof *vectors);
    bool solved;
    if (panels && vectors) {
        layer s;
        fmmd_error error;
        body->mesh(size, panels);
        solved = layer_create(&s, client, n, panels, tolerance, &error)
                     ? fail(error.message)
                     : solve(body, &s, vectors, vectors + n);
        layer_destroy(&s);
    } else {
        solved = fail("there is not enough memory for the mesh; try a smaller size");
    }
    free(panels);
    free(vectors);
    return solved;
}

int main(int argc, char **argv)
{
    char *end = "";
    long size = argc > 2 ? strtol(argv[2], &end, 10) : DEFAULT_SIZE;
    if (argc < 2 || argc > 3 || *end || size < 1 || size > LARGEST_SIZE) {
        fprintf(stderr, "Usage: capacitance URL [SIZE], where SIZE is 1 to %d\n", LARGEST_SIZE);
        return 2;
    }

    fmmd_client *client;
    fmmd_error error;
    if (fmmd_client_create(argv[1], NULL, &client, &error)) {
        fail(error.message);
        return 1;
    }

    puts("         panels  iterations  ms per matvec  capacitance  reference     error");
    bool solved = true;
    for (size_t i = 0; i < sizeof conductors / sizeof *conductors && solved; i++)
        solved = measure(client, &conductors[i], (int)size);
    fmmd_client_destroy(client);
    return solved ? 0 : 1;
}
