/* The single-layer operator, from densities on panels to potentials at their centres:
 *
 *     S = (the daemon's point sum over every panel's Gauss nodes) + (a sparse near field).
 *
 * The panels' sizes differ widely, so the solver sees S D^-1, where D is the diagonal of S.
 */
#ifndef CAPACITANCE_LAYER_H
#define CAPACITANCE_LAYER_H

#include "near.h"

#include <fmmd/client.h>

typedef struct layer {
    int n;
    fmmd_client_plan *plan;
    near_field near;
    double *diagonal, *density; /* [n] */
    double *weights, *charges;  /* [n][PANEL_NODES] */
} layer;

/* Call layer_destroy afterwards, also on failure. */
fmmd_status layer_create(layer *s, fmmd_client *client, int n, const panel *panels,
                         double tolerance, fmmd_error *error);

/* y = S D^-1 x, for the layer at `context`. */
int layer_matvec(void *context, const double *x, double *y);

/* The total charge of the density D^-1 x. */
double layer_charge(layer *s, const double *x);

void layer_destroy(layer *s);

#endif
