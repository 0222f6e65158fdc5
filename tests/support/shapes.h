/* Seeded point sets for tests and benchmarks, from the ordinary to the awkward. */
#ifndef FMMD_TESTS_SHAPES_H
#define FMMD_TESTS_SHAPES_H

#include <stddef.h>
#include <stdint.h>

typedef struct rng {
    uint64_t state;
} rng;

double rng_uniform(rng *r);
double rng_normal(rng *r);

/* `count` numbers from malloc, uniform between `low` and 1. */
double *random_values(rng *r, size_t count, double low);

/* The same between `low` and `high`, from a generator of their own. */
double *random_numbers(uint64_t seed, size_t count, double low, double high);

enum { ORDINARY_SHAPES = 7, ALL_SHAPES = 17 };

const char *shape_name(int shape);
int shape_named(const char *name); /* -1 if there is none */

/* [count][3] from malloc. */
double *shape_points(int shape, rng *r, size_t count);

#endif
