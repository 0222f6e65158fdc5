#include "workloads.h"

#include "exact.h"
#include "jobs.h"
#include "shapes.h"

#include "base/catalogue.h"
#include "base/fields.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A source or a target while it is made. */
typedef struct node {
    rng *r;
    size_t i, n; /* it is number i of n */
    double x[3];
    double normal[3]; /* on a surface, with the node's area as its length */
    double complex charge, vector[3];
} node;

typedef void step(node *p);

static double length(const double v[3])
{
    return sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
}

static void random_direction(rng *r, double v[3])
{
    for (int a = 0; a < 3; a++)
        v[a] = rng_normal(r);
    const double size = length(v);
    for (int a = 0; a < 3; a++)
        v[a] /= size;
}

static void set(double v[3], double x, double y, double z)
{
    v[0] = x, v[1] = y, v[2] = z;
}

static void move(node *p, double scale, double along_x)
{
    set(p->x, scale * p->x[0] + along_x, scale * p->x[1], scale * p->x[2]);
}

/* ---- Places ---- */

/* The cell's middle in a square grid over [0, 1]^2. */
static void on_grid(const node *p, double *u, double *v)
{
    const size_t side = (size_t)lround(sqrt((double)p->n)), row = p->i / side;
    *u = ((double)(p->i % side) + 0.5) / (double)side;
    *v = ((double)row + 0.5) / (double)side;
}

static void cube(node *p)
{
    for (int a = 0; a < 3; a++)
        p->x[a] = rng_uniform(p->r);
}

static void ball(node *p)
{
    random_direction(p->r, p->x);
    move(p, 0.95 * cbrt(rng_uniform(p->r)), 0);
}

static void cluster(node *p)
{
    random_direction(p->r, p->x);
    move(p, 1 / sqrt(pow(0.999 * rng_uniform(p->r), -2.0 / 3) - 1), 0);
}

/* The sites of a cubic lattice in [-1, 1]^3, whose charges alternate. */
static void lattice(node *p)
{
    const size_t side = (size_t)lround(cbrt((double)p->n));
    size_t rest = p->i, parity = 0;
    for (int a = 0; a < 3; a++, rest /= side) {
        p->x[a] = (2 * (double)(rest % side) + 1) / (double)side - 1;
        parity += rest % side;
    }
    p->charge = parity % 2 ? 1 : -1;
}

static void warm_lattice(node *p)
{
    lattice(p);
    for (int a = 0; a < 3; a++)
        p->x[a] += 0.04 * rng_normal(p->r) / cbrt((double)p->n);
}

/* The unit sphere, by Fejer's rule in latitude, which integrates smooth functions to rounding. */
static void sphere(node *p)
{
    double u, v, weight = 1;
    on_grid(p, &u, &v);
    for (int k = 1; 4.0 * k * k <= (double)p->n; k++)
        weight -= 2 * cos(2 * M_PI * k * v) / (4.0 * k * k - 1);
    set(p->x, sin(M_PI * v) * cos(2 * M_PI * u), sin(M_PI * v) * sin(2 * M_PI * u), cos(M_PI * v));
    for (int a = 0; a < 3; a++)
        p->normal[a] = p->x[a] * weight * 4 * M_PI / (double)p->n;
}

static void flattened(node *p, double thickness)
{
    sphere(p);
    p->x[2] *= thickness;
    set(p->normal, thickness * p->normal[0], thickness * p->normal[1], p->normal[2]);
}

static void pebble(node *p)
{
    flattened(p, 0.5);
}

static void lens(node *p)
{
    flattened(p, 0.1);
}

static void torus_of(node *p, double tube)
{
    double u, v;
    on_grid(p, &u, &v);
    u *= 2 * M_PI, v *= 2 * M_PI;
    const double radius = 1 + tube * cos(v), area = 4 * M_PI * M_PI * tube * radius / (double)p->n;
    set(p->x, radius * cos(u), radius * sin(u), tube * sin(v));
    set(p->normal, area * cos(v) * cos(u), area * cos(v) * sin(u), area * sin(v));
}

static void torus(node *p)
{
    torus_of(p, 0.35);
}

static void ring(node *p)
{
    torus_of(p, 0.1);
}

static void wave(node *p, double u, double v, double height)
{
    const double area = 1 / (double)p->n;
    set(p->x, u, v, height * sin(5 * u + 1) * sin(4 * v));
    set(p->normal, -area * height * 5 * cos(5 * u + 1) * sin(4 * v),
        -area * height * 4 * sin(5 * u + 1) * cos(4 * v), area);
}

static void sheet(node *p)
{
    double u, v;
    on_grid(p, &u, &v);
    wave(p, u, v, 0.01);
}

static void calm_sheet(node *p)
{
    double u, v;
    on_grid(p, &u, &v);
    wave(p, u, v, 3e-4);
}

static void unmeshed_sheet(node *p)
{
    const double u = rng_uniform(p->r);
    wave(p, u, rng_uniform(p->r), 0.01);
}

/* The six faces of a cube, with points at random. */
static void box(node *p)
{
    cube(p);
    p->x[p->i % 3] = (double)(p->i / 3 % 2);
    p->normal[p->i % 3] = (2 * p->x[p->i % 3] - 1) * 6 / (double)p->n;
}

static void belt(node *p)
{
    const double radius = p->i ? 2 + rng_uniform(p->r) : 0, angle = 2 * M_PI * rng_uniform(p->r);
    set(p->x, radius * cos(angle), radius * sin(angle), 0.02 * radius * rng_normal(p->r));
}

/* Triples of sites, +1, -2 and +1, with a random bend and orientation. */
static void molecules(node *p)
{
    node centre = {&(rng){p->i / 3}, .i = p->i / 3, .n = p->n / 3};
    double arm[3];
    cube(&centre);
    random_direction(p->r, arm);
    for (int a = 0; a < 3; a++)
        p->x[a] = centre.x[a] - 0.5 + (p->i % 3 ? 0.01 * arm[a] : 0);
    p->charge = p->i % 3 ? 1 : p->i + 2 < p->n ? -2 : p->i + 1 < p->n ? -1 : 0;
}

static void scatter_on_sphere(node *p, double radius)
{
    random_direction(p->r, p->x);
    move(p, radius, 0);
}

static void around(node *p)
{
    scatter_on_sphere(p, 1.6);
}

static void far_around(node *p)
{
    scatter_on_sphere(p, 400);
}

static void beside(node *p)
{
    cube(p);
    p->x[0] = 0.75 + 0.25 * p->x[0];
}

static void next_sphere(node *p)
{
    sphere(p);
    move(p, 1, 4.5);
}

static void sphere_and_microphone(node *p)
{
    sphere(p);
    move(p, 1, p->i ? 0 : 150);
}

/* Eight spheres at the corners of a large cube. */
static void colloids(node *p)
{
    random_direction(p->r, p->x);
    for (int a = 0; a < 3; a++) {
        p->normal[a] = p->x[a] / (double)p->n;
        p->x[a] += p->i >> a & 1 ? 6 : -6;
    }
}

static void few_far_apart(node *p)
{
    colloids(p);
    for (int a = 0; a < 3; a++)
        p->x[a] += (p->i >> a & 1) * (60 + 25.0 * a);
}

static void slice(node *p)
{
    on_grid(p, &p->x[0], &p->x[1]);
    set(p->x, 20 * p->x[0] - 10, 20 * p->x[1] - 10, 1);
}

/* ---- Strengths ---- */

static void as_placed(node *p)
{
    (void)p;
}

static void random_signs(node *p)
{
    p->charge = rng_normal(p->r);
    for (int a = 0; a < 3; a++)
        p->vector[a] = rng_normal(p->r);
}

static void masses(node *p)
{
    p->charge = 0.1 + rng_uniform(p->r);
}

static void one_heavy(node *p)
{
    random_signs(p);
    p->charge *= p->i ? 1e-12 : 1;
    for (int a = 0; a < 3; a++)
        p->vector[a] *= p->i ? 0 : 1;
}

static void aligned(node *p)
{
    p->vector[2] = 1;
}

static void twisting(node *p)
{
    p->charge = sin(3 * p->x[0]) * cos(2 * p->x[1]);
    p->vector[0] = cos(2 * p->x[2]);
    p->vector[1] = sin(2 * p->x[2] + p->x[1]);
}

static void blob(node *p)
{
    const double offset[3] = {p->x[0] - 0.2, p->x[1] - 0.5, p->x[2] - 0.5};
    p->charge = exp(-250 * pow(length(offset), 2));
}

/* A single and a double layer with one density. */
static void layers(node *p, double complex density, double complex single)
{
    p->charge = single * density * length(p->normal);
    for (int a = 0; a < 3; a++)
        p->vector[a] = density * p->normal[a];
}

static void uniform(node *p)
{
    layers(p, 1, 1);
}

static void by_height(node *p)
{
    layers(p, p->x[2], 0.5);
}

static void rippled(node *p)
{
    layers(p, cos(3 * p->x[0] + 1) * cos(2 * p->x[1]), 1);
}

static void plane_wave(node *p)
{
    layers(p, cexp(2 * I * p->x[0]), -2 * I);
}

/* ---- The table ---- */

#define KERNEL(name, in, out) .kernel = #name, .inputs = (in), .outputs = (out)
#define CHARGES(out) KERNEL(laplace, FMMD_CHARGES, out)
#define DIPOLES(out) KERNEL(laplace, FMMD_DIPOLES, out)
#define WAVES(k, out) KERNEL(helmholtz, FMMD_POLES, out), .wavenumber = {k}
#define STOKES KERNEL(stokes, FMMD_FORCES, FMMD_VELOCITY)

static const struct {
    const char *name;
    workload_kind kind;
    step *place, *strengths, *target;
    fmmd_options options;
} table[] = {
    {"random", ORDINARY, cube, random_signs, NULL, {CHARGES(FMMD_POTENTIAL)}},
    {"random-field", ORDINARY, cube, random_signs, NULL, {CHARGES(FMMD_SLOPES)}},
    {"stars", ORDINARY, cluster, masses, NULL, {CHARGES(FMMD_SLOPES)}},
    {"poisson", ORDINARY, lattice, twisting, NULL, {CHARGES(FMMD_POTENTIAL)}},
    {"poisson-field", ORDINARY, lattice, twisting, NULL, {CHARGES(FMMD_GRADIENT)}},
    {"tides", ORDINARY, lattice, twisting, NULL, {CHARGES(FMMD_HESSIAN)}},
    {"single-torus", ORDINARY, torus, by_height, NULL, {CHARGES(FMMD_POTENTIAL)}},
    {"single-ring", ORDINARY, ring, by_height, NULL, {CHARGES(FMMD_POTENTIAL)}},
    {"single-field", ORDINARY, pebble, rippled, NULL, {CHARGES(FMMD_GRADIENT)}},
    {"double-sheet", ORDINARY, sheet, uniform, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"double-calm", ORDINARY, calm_sheet, rippled, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"double-unmeshed", ORDINARY, unmeshed_sheet, uniform, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"double-torus", ORDINARY, torus, by_height, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"double-ring", ORDINARY, ring, by_height, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"double-pebble", ORDINARY, pebble, rippled, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"double-lens", ORDINARY, lens, rippled, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"double-box", ORDINARY, box, rippled, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"double-outside", ORDINARY, torus, by_height, around, {DIPOLES(FMMD_SLOPES)}},
    {"magnet", ORDINARY, lattice, aligned, NULL, {DIPOLES(FMMD_GRADIENT)}},
    {"magnet-twisted", ORDINARY, lattice, twisting, NULL, {DIPOLES(FMMD_SLOPES)}},
    {"ferrofluid", ORDINARY, ball, aligned, NULL, {DIPOLES(FMMD_SLOPES)}},
    {"shaken-ring", ORDINARY, ring, by_height, NULL, {WAVES(0.4, FMMD_POTENTIAL)}},
    {"scatterer", ORDINARY, pebble, plane_wave, NULL, {WAVES(2, FMMD_POTENTIAL)}},
    {"sediment", ORDINARY, ball, aligned, NULL, {STOKES}},
    {"membrane", ORDINARY, torus, by_height, NULL, {STOKES}},
    {"one-star", FAINT, belt, one_heavy, NULL, {CHARGES(FMMD_HESSIAN)}},
    {"one-charge", FAINT, cube, one_heavy, NULL, {CHARGES(FMMD_SLOPES)}},
    {"one-dipole", FAINT, cube, one_heavy, NULL, {DIPOLES(FMMD_POTENTIAL)}},
    {"shell", FAINT, sphere, uniform, ball, {CHARGES(FMMD_GRADIENT)}},
    {"drop", FAINT, sphere, uniform, NULL, {STOKES}},
    {"molecules", FAINT, molecules, as_placed, around, {CHARGES(FMMD_POTENTIAL)}},
    {"crystal", FAINT, warm_lattice, as_placed, NULL, {CHARGES(FMMD_SLOPES)}},
    {"screened-blob",
     FAINT,
     cube,
     blob,
     beside,
     {KERNEL(yukawa, FMMD_CHARGES, FMMD_POTENTIAL), .screening = 35}},
    {"lossy",
     FAINT,
     sphere,
     uniform,
     next_sphere,
     {KERNEL(helmholtz, FMMD_CHARGES, FMMD_POTENTIAL), .wavenumber = {2, 7}}},
    {"microphone", SPREAD_OUT, sphere, plane_wave, sphere_and_microphone, {WAVES(2, FMMD_SLOPES)}},
    {"far-field", SPREAD_OUT, pebble, plane_wave, far_around, {WAVES(2, FMMD_POTENTIAL)}},
    {"incoming", SPREAD_OUT, far_around, random_signs, pebble, {WAVES(2, FMMD_SLOPES)}},
    {"scatterers", SPREAD_OUT, few_far_apart, plane_wave, NULL, {WAVES(1, FMMD_POTENTIAL)}},
    {"colloids",
     SPREAD_OUT,
     colloids,
     uniform,
     slice,
     {KERNEL(yukawa, FMMD_POLES, FMMD_SLOPES), .screening = 7}},
};

int workload_count(void)
{
    return sizeof table / sizeof *table;
}

const char *workload_name(int index)
{
    return table[index].name;
}

int workload_named(const char *name)
{
    int index = workload_count() - 1;
    while (index >= 0 && strcmp(table[index].name, name) != 0)
        index--;
    return index;
}

/* Two reflections, which make a rotation. Mirrors of zero leave a vector as it is. */
static void turn(double mirrors[2][3], double *v, size_t stride)
{
    for (int k = 0; k < 2; k++) {
        const double *m = mirrors[k], along = m[0] * v[0] + m[1] * v[stride] + m[2] * v[2 * stride];
        for (size_t a = 0; a < 3; a++)
            v[a * stride] -= 2 * along * m[a];
    }
}

static void store(const workload *w, const node *p, double mirrors[2][3])
{
    const size_t parts = 1 + fmmd_kernel_find(w->options.kernel)->is_complex;
    double *charges = (double *)w->arrays.charges;
    double *vectors = (double *)(w->arrays.forces ? w->arrays.forces : w->arrays.dipoles);
    for (size_t k = 0; k < parts && charges; k++)
        charges[parts * p->i + k] = k ? cimag(p->charge) : creal(p->charge);
    for (size_t k = 0; k < parts && vectors; k++) {
        for (size_t a = 0; a < 3; a++)
            vectors[parts * (3 * p->i + a) + k] = k ? cimag(p->vector[a]) : creal(p->vector[a]);
        turn(mirrors, vectors + parts * 3 * p->i + k, parts);
    }
}

workload workload_make(int index, size_t n, uint64_t seed)
{
    const bool is_cubic = table[index].place == lattice || table[index].place == warm_lattice;
    const double axes = is_cubic ? 3 : 2;
    n = (size_t)lround(pow(round(pow((double)n, 1 / axes)), axes));
    rng r = {seed};
    workload w = {table[index].name,
                  table[index].kind,
                  table[index].options,
                  n,
                  n,
                  .sources = calloc(3 * n, sizeof(double)),
                  .targets = table[index].target ? calloc(3 * n, sizeof(double)) : NULL};
    w.options.size = sizeof w.options;
    w.arrays = job_arrays(&w.options, n, n, &r, 0);
    double mirrors[2][3] = {{0}};
    for (int k = 0; k < 2 && seed > 0; k++)
        random_direction(&r, mirrors[k]);
    for (size_t i = 0; i < n; i++) {
        node source = {&r, i, .n = n}, target = source;
        table[index].place(&source);
        table[index].strengths(&source);
        store(&w, &source, mirrors);
        turn(mirrors, memcpy(w.sources + 3 * i, source.x, sizeof source.x), 1);
        if (!w.targets)
            continue;
        table[index].target(&target);
        turn(mirrors, memcpy(w.targets + 3 * i, target.x, sizeof target.x), 1);
    }
    return w;
}

void workload_free(workload *w)
{
    free(w->sources);
    free(w->targets);
    job_arrays_free(&w->arrays);
}

static size_t output_count(const workload *w, int output)
{
    return (w->options.outputs >> output & 1) * w->m * fmmd_outputs[output].width *
           (1 + fmmd_kernel_find(w->options.kernel)->is_complex);
}

size_t workload_result_count(const workload *w)
{
    size_t count = 0;
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        count += output_count(w, i);
    return count;
}

double *workload_copy_results(const workload *w)
{
    fmmd_arrays arrays = w->arrays;
    double *copy = calloc(workload_result_count(w) + 1, sizeof *copy), *next = copy;
    for (int i = 0; copy && i < FMMD_OUTPUT_COUNT; next += output_count(w, i++))
        if (output_count(w, i) > 0)
            memcpy(next, *fmmd_arrays_output(&arrays, i), output_count(w, i) * sizeof *copy);
    return copy;
}

double workload_error(const workload *w, const double *exact)
{
    fmmd_arrays arrays = w->arrays;
    double worst = 0;
    for (int i = 0; i < FMMD_OUTPUT_COUNT; exact += output_count(w, i++))
        if (output_count(w, i) > 0)
            worst = fmax(
                worst, relative_error(output_count(w, i), *fmmd_arrays_output(&arrays, i), exact));
    return worst;
}
