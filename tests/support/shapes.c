#include "shapes.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

double rng_uniform(rng *r)
{
    r->state = r->state * 6364136223846793005U + 1442695040888963407U;
    uint64_t mixed = (r->state ^ r->state >> 31) * 0xD6E8FEB86659FD93U;
    return (double)(mixed >> 11) * 0x1p-53;
}

double rng_normal(rng *r)
{
    double radius = sqrt(-2 * log(1 - rng_uniform(r)));
    return radius * cos(2 * M_PI * rng_uniform(r));
}

static double *uniform_values(rng *r, size_t count, double low, double high)
{
    double *values = calloc(count + 1, sizeof *values);
    for (size_t i = 0; values && i < count; i++)
        values[i] = low + (high - low) * rng_uniform(r);
    return values;
}

double *random_values(rng *r, size_t count, double low)
{
    return uniform_values(r, count, low, 1);
}

double *random_numbers(uint64_t seed, size_t count, double low, double high)
{
    return uniform_values(&(rng){seed}, count, low, high);
}

/* A shape makes point i of n, and may look at those before it. */
typedef struct place {
    rng *r;
    size_t i, n;
    double *p;
} place;

static void stretch(double *p, double scale, double shift)
{
    for (int a = 0; a < 3; a++)
        p[a] = scale * p[a] + shift;
}

static void cube(place at)
{
    for (int a = 0; a < 3; a++)
        at.p[a] = rng_uniform(at.r);
}

static void sphere(place at)
{
    double z = 2 * rng_uniform(at.r) - 1, angle = 2 * M_PI * rng_uniform(at.r);
    at.p[0] = sqrt(1 - z * z) * cos(angle);
    at.p[1] = sqrt(1 - z * z) * sin(angle);
    at.p[2] = z;
}

/* A star cluster, cut at 99.9% of its mass. */
static void plummer(place at)
{
    sphere(at);
    stretch(at.p, 1 / sqrt(pow(0.999 * rng_uniform(at.r), -2.0 / 3) - 1), 0);
}

static void wire(place at)
{
    double t = rng_uniform(at.r);
    at.p[0] = cos(30 * t);
    at.p[1] = sin(30 * t);
    at.p[2] = 3 * t;
}

static void disc(place at)
{
    double radius = sqrt(rng_uniform(at.r)), angle = 2 * M_PI * rng_uniform(at.r);
    at.p[0] = radius * cos(angle);
    at.p[1] = radius * sin(angle);
    at.p[2] = 0;
}

static void shells(place at)
{
    sphere(at);
    stretch(at.p, 1 - 0.3 * (double)(at.i % 3), 0);
}

/* Two hundred Gaussian clumps, whose widths span two decades. */
static void clumps(place at)
{
    rng clump = {at.i % 200};
    double width = 0.03 * pow(0.01, rng_uniform(&clump));
    for (int a = 0; a < 3; a++)
        at.p[a] = rng_uniform(&clump) + width * rng_normal(at.r);
}

static void lattice(place at)
{
    size_t side = (size_t)ceil(cbrt((double)at.n)), rest = at.i;
    for (int a = 0; a < 3; a++, rest /= side)
        at.p[a] = (double)(rest % side);
}

static void faces(place at)
{
    cube(at);
    at.p[at.i % 3] = (double)(at.i / 3 % 2);
}

static void line(place at)
{
    cube(at);
    at.p[0] = at.p[2] = 0;
}

static void twins(place at)
{
    cube(at);
    for (int a = 0; a < 3 && at.i % 2; a++)
        at.p[a] = at.p[a - 3] + (at.i % 4 == 1 ? 0 : 1e-10 * rng_normal(at.r));
}

static void stacks(place at)
{
    cube(at);
    if (at.i % 4 == 0)
        stretch(at.p, 0, at.i % 8 ? 0.3 : 0.300001);
}

static void offset(place at)
{
    cube(at);
    stretch(at.p, 1, -1e7);
}

static void nanometres(place at)
{
    cube(at);
    stretch(at.p, 1e-9, 0);
}

static void stray(place at)
{
    cube(at);
    stretch(at.p, at.i == 0 ? 1e12 : 1, 0);
}

static void speck(place at)
{
    cube(at);
    if (at.i % 20)
        stretch(at.p, 1e-5, 0.5);
}

/* Five tight clusters, so that a few pairs of boxes carry the whole far field. */
static void islands(place at)
{
    rng island = {at.i % 5 + at.n};
    for (int a = 0; a < 3; a++)
        at.p[a] = rng_uniform(&island) + 0.01 * rng_uniform(at.r);
}

#define SHAPE(name)                                                                                \
    {                                                                                              \
#name, name                                                                                \
    }
static const struct {
    const char *name;
    void (*make)(place at);
} shapes[ALL_SHAPES] = {
    SHAPE(cube),   SHAPE(sphere),     SHAPE(plummer), SHAPE(wire),  SHAPE(disc),   SHAPE(shells),
    SHAPE(clumps), SHAPE(lattice),    SHAPE(faces),   SHAPE(line),  SHAPE(twins),  SHAPE(stacks),
    SHAPE(offset), SHAPE(nanometres), SHAPE(stray),   SHAPE(speck), SHAPE(islands)};

const char *shape_name(int shape)
{
    return shapes[shape].name;
}

int shape_named(const char *name)
{
    int shape = ALL_SHAPES - 1;
    while (shape >= 0 && strcmp(shapes[shape].name, name) != 0)
        shape--;
    return shape;
}

double *shape_points(int shape, rng *r, size_t count)
{
    double *points = calloc(3 * count + 1, sizeof *points);
    for (size_t i = 0; points && i < count; i++)
        shapes[shape].make((place){r, i, count, points + 3 * i});
    return points;
}
